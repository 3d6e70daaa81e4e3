"""The public `ValuationStudy`. The fitting code needs SciPy, and is imported on first use."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import polars as pl

from polars_vs.base import instruments
from polars_vs.base.advice import Advice
from polars_vs.base.checks import whole
from polars_vs.base.errors import OptionError
from polars_vs.valuing.valuation import summaries
from polars_vs.valuing.valuation.bayes.prior import Family, Kind, Prior
from polars_vs.valuing.valuation.choices import Choices, select_choices
from polars_vs.valuing.valuation.data import columns
from polars_vs.valuing.valuation.data.pairs import read_pairs
from polars_vs.valuing.valuation.data.people import number_people, read_weights
from polars_vs.valuing.valuation.data.sample import Sample
from polars_vs.valuing.valuation.data.valuations import read_valuations
from polars_vs.valuing.valuation.likelihood.estimate import FitOptions
from polars_vs.valuing.valuation.model import Like, Model, Terms, choose

if TYPE_CHECKING:
    from polars_vs.valuing.valuation.bayes_fit import BayesFit
    from polars_vs.valuing.valuation.bootstrap_fit import BootstrapFit
    from polars_vs.valuing.valuation.fit import Fit

_MOST_RESPONDENTS = 10_000_000


class ValuationStudy:
    """Respondents' valuations of health states, from which to fit a value set.

    `frame` has a row for each valuation, and `respondent`, `state` and `value` name its columns.
    A LazyFrame is collected at once. Values are utilities within `scale`, with full health at 1
    and dead at 0. Every row is used: a null, an invalid state or a value off the scale is an error.

    censored_at: values at or below it mean "this or lower". It is -1 in composite time trade-off.
    censored: a Boolean column that says which rows `censored_at` applies to; by default all.
    choices: the study's discrete `Choices`. Only a fit with `hybrid=True` uses them.
    weights: a column with each respondent's sampling weight. If some respondents only made
        choices, the choices need a column of the same name.

    Each method takes its terms from exactly one of `like`, a value set, and `terms`, a list of
    names in which "main" stands for every level of every dimension but the first. "main" has no
    constant: add "ANY" for one. "multiplicative" is "main" with each coefficient held to a
    dimension's weight × a level's. A seed gives the same result whatever the order of the rows.

    >>> made_up = pl.DataFrame({
    ...     "id": [1, 1, 1, 2, 2, 2, 3, 3, 3],
    ...     "state": [11112, 22222, 33333] * 3,
    ...     "tto": [0.9, 0.6, -0.2, 0.8, 0.4, -0.5, 1.0, 0.5, -0.2],
    ... })
    >>> study = pvs.ValuationStudy(
    ...     made_up, instrument="eq5d3l", respondent="id", state="state", value="tto"
    ... )
    >>> study
    <ValuationStudy of EQ-5D-3L: 9 valuations of 3 states by 3 respondents>
    >>> fit = study.fit(terms=["ANY", "N3"])
    >>> fit.coefficients().select("term", pl.col("estimate").round(3)).rows()
    [('ANY', -0.3), ('N3', -1.0)]
    >>> fit.value_set("made-up")
    <ValueSet made-up: EQ-5D-3L, uncertainty "covariance">
    """

    def __init__(
        self,
        frame: pl.DataFrame | pl.LazyFrame,
        *,
        instrument: str | instruments.Instrument,
        respondent: str,
        state: str,
        value: str,
        censored_at: float | None = None,
        scale: tuple[float, float] | None = None,
        choices: Choices | None = None,
        censored: str | None = None,
        weights: str | None = None,
    ) -> None:
        self._instrument = instruments.instrument(instrument)
        names = {"respondent": respondent, "state": state, "value": value}
        optional = {"censored": censored, "weights": weights}
        names |= {option: name for option, name in optional.items() if name is not None}
        tables = [columns.select(frame, "valuations", names)]
        if choices is not None:
            tables.append(select_choices(choices, weights))
        people = number_people([table["respondent"] for table in tables])
        self._sample = replace(
            read_valuations(tables[0], people[0], self._instrument, scale, censored_at),
            choices=None if choices is None else read_pairs(tables[1], people[1], self._instrument),
            weights=None if weights is None else read_weights(tables, people),
        )

    def __repr__(self) -> str:
        return f"<ValuationStudy of {self._instrument.name}: {summaries.size(self._sample)}>"

    def fit(
        self,
        *,
        like: Like = None,
        terms: Terms = None,
        random_intercept: bool = True,
        heteroskedastic: bool = False,
        hybrid: bool = False,
    ) -> "Fit":
        """Fit the terms by maximum likelihood: a Tobit model if the study has `censored_at`.

        random_intercept: give each respondent's valuations a normal shift of their own.
        heteroskedastic: let the log of the errors' SD depend on the state, through the same terms.
        hybrid: fit the study's `choices` too, by a logit model with the same coefficients.

        An additive model with the default options and no censoring is fitted by restricted maximum
        likelihood. A fit that does not converge is an error.
        """
        from polars_vs.valuing.valuation.fit import fit

        options = FitOptions(random_intercept, heteroskedastic, hybrid)
        return fit(self._answers_for(options), choose(self._instrument, like, terms), options)

    def bootstrap(
        self,
        *,
        like: Like = None,
        terms: Terms = None,
        random_intercept: bool = True,
        heteroskedastic: bool = False,
        hybrid: bool = False,
        replicates: int = 1000,
        respondents: int | None = None,
        seed: int = 0,
    ) -> "BootstrapFit":
        """Gray's first stage: `fit` again on each of `replicates` resamples of whole respondents.

        Each draws `respondents` with replacement, by default as many as the study has. Fewer show
        the uncertainty that a smaller study would have. A respondent brings all their valuations
        and choices, and their weight.
        """
        from polars_vs.valuing.valuation.bootstrap_fit import bootstrap

        options = FitOptions(random_intercept, heteroskedastic, hybrid)
        sample = self._answers_for(options)
        drawn = len(sample.people) if respondents is None else respondents
        return bootstrap(
            sample,
            choose(self._instrument, like, terms),
            options,
            whole("replicates", replicates, 2),
            whole("respondents", drawn, 2, _MOST_RESPONDENTS),
            whole("seed", seed, 0),
        )

    def fit_bayes(
        self,
        *,
        like: Like = None,
        terms: Terms = None,
        misspecification: Kind = "spatial",
        prior: Family = "half-normal",
        prior_scale: float | None = None,
        draws: int = 1000,
        chains: int = 4,
        iterations: int | None = None,
        warmup: int | None = None,
        seed: int = 0,
    ) -> "BayesFit":
        """The Bayesian model, in which each state may depart from the terms by an error of SD σ.

        The errors are "independent" (Kharroubi, Chan), "spatial" and so shared by similar states
        (Shams, Tsui), or "none". The `prior` on σ is half-normal with `prior_scale` (0.1), or
        Kharroubi's "inverse-gamma" (0.001, 0.001) on σ².

        Each of `chains` discards `warmup` iterations and keeps `iterations`, from which `draws`
        whole tables are stored. The defaults are 100 and 500, and more if values are censored or
        `draws` needs it. Poor mixing warns. Choices, weights and multiplicative terms are refused.
        """
        from polars_vs.valuing.valuation.bayes.sampler import MOST_CHAINS, Run
        from polars_vs.valuing.valuation.bayes_fit import fit_bayes

        draws = whole("draws", draws, 2)
        if iterations is None:
            each = math.ceil(draws / whole("chains", chains, 1, MOST_CHAINS))
            iterations = max(self._length(None, 500), each)
        return fit_bayes(
            self._sample,
            self._bayesian_model("fit_bayes", like, terms),
            Prior(misspecification, prior, prior_scale),
            Run(chains, iterations, self._length(warmup, 100), seed),
            draws,
        )

    def cross_validate(
        self,
        *,
        like: Like = None,
        terms: Terms = None,
        misspecification: Kind = "spatial",
        prior: Family = "half-normal",
        prior_scale: float | None = None,
        iterations: int | None = None,
        warmup: int | None = None,
        seed: int = 0,
    ) -> pl.DataFrame:
        """Refit `fit_bayes`'s model without each state in turn, and predict that state's raw mean.

        A row for each state has the columns of `Fit.states` up to `std_error`, and the 95%
        predictive interval (`conf_low`, `conf_high`, `width`), which includes the raw mean's own
        sampling error. `covered` says whether it holds `observed`; it is null, with a warning, for
        a state that cannot be left out.

        Each refit is one chain of `warmup` and then `iterations`: by default 50 and 400, and more
        if values are censored. A large `monte_carlo_error` in `predicted` warns.
        """
        from polars_vs.valuing.valuation.bayes.cross_validation import cross_validate
        from polars_vs.valuing.valuation.bayes.sampler import Run

        return cross_validate(
            self._sample,
            self._bayesian_model("cross_validate", like, terms),
            Prior(misspecification, prior, prior_scale),
            Run(1, self._length(iterations, 400), self._length(warmup, 50), seed),
        )

    def _length(self, asked: int | None, usual: int) -> int:
        """Chains move more slowly the more values they have to impute."""
        if asked is not None:
            return asked
        return usual * (1 + math.ceil(10 * float(self._sample.censored.mean())))

    def _answers_for(self, options: FitOptions) -> Sample:
        if not options.hybrid:
            return replace(self._sample, choices=None)
        if self._sample.choices is None:
            raise OptionError(
                f"{Advice('hybrid', True)} needs discrete choices. Give the study "
                f"{Advice('choices')}pvs.Choices(...)."
            )
        return self._sample

    def _bayesian_model(self, method: str, like: Like, terms: Terms) -> Model:
        model = choose(self._instrument, like, terms)
        unsupported = {
            Advice("choices"): self._sample.choices is not None,
            Advice("weights"): self._sample.weights is not None,
            Advice("terms", "multiplicative"): model.multiplicative,
        }
        for option, asked in unsupported.items():
            if asked:
                other = ".fit()" if method == "fit_bayes" else ".fit(...).cross_validate()"
                raise OptionError(
                    f".{method}() is for the Bayesian model, which cannot honour {option}. Leave "
                    f"that out, or use {other}."
                )
        return model
