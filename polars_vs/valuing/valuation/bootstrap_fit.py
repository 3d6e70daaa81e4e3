"""`BootstrapFit`, the result of `ValuationStudy.bootstrap`."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.blas import one_thread
from polars_vs.base.checks import must_fit
from polars_vs.base.errors import DataError
from polars_vs.base.notices import NoticeKind
from polars_vs.base.progress import progress
from polars_vs.base.types import Floats
from polars_vs.valuing.sets.spec import Spec
from polars_vs.valuing.sets.value_set import ValueSet
from polars_vs.valuing.valuation import summaries
from polars_vs.valuing.valuation.data.sample import Sample
from polars_vs.valuing.valuation.fit import Fit, fit_of
from polars_vs.valuing.valuation.likelihood.estimate import FitOptions
from polars_vs.valuing.valuation.likelihood.estimators import fit_model, is_plain
from polars_vs.valuing.valuation.model import Model

REDRAWN = NoticeKind(
    "valuation-resamples-redrawn",
    finding="Of the resamples, {count:,} could not {lacking} and were drawn again, so the spread "
    "is that of the studies that could.",
    fix="Draw more {respondents}, or fit fewer terms.",
)


@dataclass(frozen=True, eq=False, repr=False)
class BootstrapFit:
    """Refits to resampled respondents, from `ValuationStudy.bootstrap`."""

    whole_study: Fit
    """The same model's fit to every respondent, with its conventional and robust covariances."""
    _sample: Sample
    _model: Model
    _replicates: Floats
    """Refits × coefficients."""
    _respondents: int
    _note: str

    def __repr__(self) -> str:
        size = summaries.size(self._sample)
        return f"<BootstrapFit of {len(self._replicates):,} refits to {size}>"

    @property
    def log_likelihood(self) -> float:
        """Of the whole study's fit."""
        return self.whole_study.log_likelihood

    @property
    def aic(self) -> float:
        """Of the whole study's fit."""
        return self.whole_study.aic

    @property
    def bic(self) -> float:
        """Of the whole study's fit."""
        return self.whole_study.bic

    def coefficients(self) -> pl.DataFrame:
        """`term`, the whole study's `estimate`, and the refits' spread and mean.

        The other columns are `std_error`, `conf_low` and `conf_high` (the central 95%) and
        `bootstrap_mean`.
        """
        return summaries.summary("term", self._model.form.names, self._replicates).with_columns(
            estimate=self.whole_study.coefficients()["estimate"], bootstrap_mean="estimate"
        )

    def covariance(self) -> pl.DataFrame:
        """Of the refits' coefficients, as `term` and a column for each term."""
        covariance = np.atleast_2d(np.cov(self._replicates, rowvar=False))
        return summaries.matrix_table(self._model.form.names, covariance)

    def states(self) -> pl.DataFrame:
        """As `Fit.states`, with `std_error` from the refits and no `std_error_robust`."""
        x = self._model.design[self._sample.states]
        spread = pl.Series((self._betas() @ x.T).std(axis=0, ddof=1))
        return self.whole_study.states().drop("std_error_robust").with_columns(std_error=spread)

    def value_set(
        self,
        id: str,
        *,
        citation: str | None = None,
        country: str = "",
        method: str = "",
        protocol: str = "",
        perspective: str = "",
    ) -> ValueSet:
        """The whole study's table, with each refit's table as a draw.

        Its `[study]` gives the number of respondents that each refit drew, since the draws have
        the uncertainty of a study of that size.
        """
        model, count = self._model, len(self._replicates)
        must_fit(
            16 * model.instrument.size * count,
            f"{count:,} draws of {model.instrument.size:,} states",
            f"Ask for fewer {Advice('replicates')}.",
        )
        notes = self._note, summaries.ASSUMES
        about = summaries.about(self._sample, model, citation, country, method, *notes)
        study = summaries.study(self._respondents, protocol, perspective)
        estimates = self.whole_study.coefficients()["estimate"].to_numpy()
        formula = model.formula(model.form.beta(estimates))
        draws = formula.tables(self._betas().T)
        spec = Spec(id, model.instrument, about, formula, draws=draws, study=study)
        return ValueSet(replace(spec, draws_hold_model_error=False))

    def _betas(self) -> Floats:
        """Refits × terms."""
        return np.array([self._model.form.beta(replicate) for replicate in self._replicates])


def bootstrap(
    sample: Sample, model: Model, options: FitOptions, replicates: int, respondents: int, seed: int
) -> BootstrapFit:
    """Each refit draws `respondents` people with replacement, with all their answers."""
    people, terms = len(sample.people), len(model.form.names)
    must_fit(
        8 * (respondents + replicates * terms),
        f"{replicates:,} resamples of {respondents:,} respondents",
        "Ask for fewer.",
    )
    plain = is_plain(sample, model, options)
    lacking = "identify every term" if plain else "identify every term, or did not converge,"
    rng, refits, done, failed = np.random.default_rng(seed), np.empty((replicates, terms)), 0, 0
    with one_thread(), progress(replicates, "Refitting", "refit") as bar:
        estimator = fit_model(sample, model, options)
        whole_study = fit_of(sample, model, options, estimator)
        while done < replicates:
            times = np.bincount(rng.integers(people, size=respondents), minlength=people)
            if (coefficients := estimator.refit(times.astype(float))) is not None:
                refits[done], done = coefficients, done + 1
                bar.update(1)
            elif (failed := failed + 1) > max(done, 50):
                raise DataError(
                    f"most resamples of {respondents:,} respondents cannot identify all "
                    f"{terms} terms. Draw more {Advice('respondents')}, or fit fewer terms."
                )
    note = (
        f"{'Random-intercept model' if plain else estimator.description}, refitted to "
        f"{replicates:,} resamples of {respondents:,} respondents with seed {seed}."
    )
    if failed:
        note += f" {failed:,} resample(s) could not {lacking} and were drawn again."
        REDRAWN.warn(count=failed, lacking=lacking, respondents=Advice("respondents"))
    return BootstrapFit(whole_study, sample, model, refits, respondents, note)
