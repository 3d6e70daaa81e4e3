"""`BayesFit`, the result of `ValuationStudy.fit_bayes`."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.blas import one_thread
from polars_vs.base.checks import whole
from polars_vs.base.errors import MissingExtraError
from polars_vs.base.extras import require
from polars_vs.base.notices import Notice, NoticeKind
from polars_vs.base.progress import progress
from polars_vs.base.types import Floats
from polars_vs.valuing.sets.spec import Spec
from polars_vs.valuing.sets.value_set import ValueSet
from polars_vs.valuing.valuation import summaries
from polars_vs.valuing.valuation.bayes import predictive
from polars_vs.valuing.valuation.bayes.prior import Prior
from polars_vs.valuing.valuation.bayes.sampler import Posterior, Run, check, sample_posterior
from polars_vs.valuing.valuation.data.sample import Sample
from polars_vs.valuing.valuation.model import Model

UNCHECKED = NoticeKind(
    "mixing-not-checked", finding="Mixing was not checked.", fix="To check it: {reason}"
)
POOR_MIXING = NoticeKind(
    "chains-mixed-poorly",
    finding="The chains mixed poorly or too briefly: {found}, where R-hat should be at most "
    "{r_hat} and the size at least {size}.",
    fix="See .diagnostics(), and raise {iterations} and {warmup}.",
    importance="conclusion",
)

_HIGHEST_R_HAT, _LOWEST_ESS = 1.05, 200
_ERRORS = {
    "none": "no state-level error, so its uncertainty assumes that the terms are right",
    "independent": "an independent error of SD sigma in each state",
    "spatial": (
        "a state-level error with covariance sigma^2 exp(-theta * the sum of squared "
        "differences in level)"
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class BayesFit:
    """Posterior draws of every state's utility, from `ValuationStudy.fit_bayes`."""

    _sample: Sample
    _model: Model
    _prior: Prior
    _run: Run
    _posterior: Posterior

    def __repr__(self) -> str:
        kind = self._prior.misspecification
        return f'<BayesFit with misspecification "{kind}" to {summaries.size(self._sample)}>'

    def coefficients(self) -> pl.DataFrame:
        """`term`, and its posterior mean, SD and central 95%. A loss is negative.

        The columns are `estimate`, `std_error`, `conf_low` and `conf_high`. With misspecification
        the terms alone do not give the utilities: take those from `value_set`.
        """
        return summaries.summary("term", self._model.terms, self._posterior.beta)

    def parameters(self) -> pl.DataFrame:
        """As `coefficients`, for each other `parameter`.

        They are `respondent_sd`, `residual_sd` and, where the model has them,
        `misspecification_sd` (σ) and `decay` (θ). σ is a prior scale, not the error that is left
        in the fitted table: do not pass it to `ValueSet.with_misspecification`.
        """
        return summaries.summary("parameter", self._scale_names, self._posterior.scales)

    def states(self) -> pl.DataFrame:
        """As `Fit.states`, with the value set's utility as `predicted` and its `std_error`.

        A censored study also has `n_censored` and `predicted_censored`. The latter is the mean
        that censoring would leave, and so the one that `observed` should be near.
        """
        sample, posterior = self._sample, self._posterior
        drawn = posterior.tables[sample.states]
        columns = {"predicted": drawn.mean(axis=1), "std_error": drawn.std(axis=1, ddof=1)}
        if sample.censored_at is not None:
            sd = np.hypot(posterior.scales[..., :1], posterior.scales[..., 1:2])
            means = summaries.recorded_mean(sample, posterior.utilities, sd)
            columns["predicted_censored"] = means.mean(axis=(0, 1))
        return summaries.state_table(sample, self._model, columns)

    def diagnostics(self) -> pl.DataFrame:
        """`parameter`, rank-normalised split `r_hat`, and the effective sample sizes.

        The sizes are `ess_bulk` and `ess_tail`. There is a row for each term, each other parameter
        and each valued state. `r_hat` is null for one chain. Needs the extra "bayes".
        """
        codes = self._model.instrument.codes[self._sample.states]
        r_hat, ess_bulk = self._r_hat_and_ess
        return pl.DataFrame(
            {
                "parameter": [*self._model.terms, *self._scale_names, *map(str, codes)],
                "r_hat": r_hat.copy(),
                "ess_bulk": ess_bulk.copy(),
                "ess_tail": _array_stats().ess(self._chains(), method="tail", prob=(0.05, 0.95)),
            },
            nan_to_null=True,
        )

    def posterior_predictive(self, *, replicates: int = 1000, seed: int = 0) -> pl.DataFrame:
        """Tsui's check: are the states' raw means as near the model as its own replicates' are?

        One row holds the mean `discrepancy_observed` and `discrepancy_replicated`, and `p_value`,
        the share of replicates that are at least as far off as the data. Near 0 means a poor fit.
        """
        count, seed = whole("replicates", replicates, 1), whole("seed", seed, 0)
        observed, replicated = predictive.discrepancies(
            self._sample, self._posterior, count, seed
        ).T
        return pl.DataFrame(
            {
                "discrepancy_observed": [observed.mean()],
                "discrepancy_replicated": [replicated.mean()],
                "p_value": [(replicated >= observed).mean()],
            }
        )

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
        """The draws of every state, whose mean is the table. Any first M are a fair sample."""
        run, tables = self._run, self._posterior.tables
        notes = (
            f"Bayesian random-intercept model with {_ERRORS[self._prior.misspecification]}.",
            f"Priors: {self._prior.describe()}.",
            f"{tables.shape[1]:,} draws, taken in turn from {run.chains} chain(s) of "
            f"{run.iterations:,} iterations after {run.warmup:,} of warm-up, with seed {run.seed}.",
            self._mixing()[0],
        )
        about = summaries.about(self._sample, self._model, citation, country, method, *notes)
        study = summaries.study(len(self._sample.people), protocol, perspective)
        spec = Spec(id, self._model.instrument, about, draws=tables, study=study)
        held = self._prior.misspecification != "none"
        return ValueSet(replace(spec, draws_hold_model_error=held))

    @property
    def _scale_names(self) -> tuple[str, ...]:
        return (*summaries.VARIANCES, *self._prior.names)

    def _chains(self) -> Floats:
        """Parameters × chains × iterations."""
        parts = [self._posterior.beta, self._posterior.scales, self._posterior.utilities]
        return np.moveaxis(np.concatenate(parts, axis=2), 2, 0)

    @cached_property
    def _r_hat_and_ess(self) -> tuple[Floats, Floats]:
        stats, draws = _array_stats(), self._chains()
        r_hat = stats.rhat(draws) if self._run.chains > 1 else np.full(len(draws), np.nan)
        return r_hat, stats.ess(draws, method="bulk")

    def _mixing(self) -> tuple[str, Notice | None]:
        """A sentence on how well the chains mixed, and a notice unless that is well enough."""
        try:
            r_hat, ess = self._r_hat_and_ess
        except MissingExtraError as error:
            return UNCHECKED.finding, UNCHECKED(reason=error.marked)
        good = not (r_hat > _HIGHEST_R_HAT).any() and bool((ess >= _LOWEST_ESS).all())
        found = f"least bulk effective sample size {ess.min():,.0f}"
        if self._run.chains > 1:
            found = f"greatest R-hat {r_hat.max():.3f}, {found}"
        if good:
            return f"Diagnostics: {found}.", None
        notice = POOR_MIXING(
            found=found,
            r_hat=_HIGHEST_R_HAT,
            size=_LOWEST_ESS,
            iterations=Advice("iterations"),
            warmup=Advice("warmup"),
        )
        return str(notice), notice


def _array_stats() -> Any:
    return require("arviz_stats.base", "bayes", "checking that chains have mixed").array_stats


def fit_bayes(sample: Sample, model: Model, prior: Prior, run: Run, draws: int) -> BayesFit:
    with one_thread(), progress(run.steps, "Sampling") as bar:
        check(sample, model, prior)
        posterior = sample_posterior(sample, model, prior, run, draws, bar.update)
    fitted = BayesFit(sample, model, prior, run, posterior)
    if notice := fitted._mixing()[1]:
        notice.give()
    return fitted
