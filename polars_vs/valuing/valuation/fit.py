"""`Fit`, the result of `ValuationStudy.fit`."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.blas import one_thread
from polars_vs.base.errors import OptionError
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Floats
from polars_vs.valuing.sets.spec import Spec
from polars_vs.valuing.sets.value_set import ValueSet
from polars_vs.valuing.valuation import summaries
from polars_vs.valuing.valuation.data.sample import Sample
from polars_vs.valuing.valuation.likelihood.estimate import Estimate, Estimator, FitOptions
from polars_vs.valuing.valuation.likelihood.estimators import fit_model, is_plain
from polars_vs.valuing.valuation.likelihood.left_out import predict_left_out
from polars_vs.valuing.valuation.model import Model

FEW_RESPONDENTS = NoticeKind(
    "few-respondents",
    finding="The robust covariance rests on only {count} respondents. With fewer than {enough}, "
    "its intervals are too narrow.",
    fix="Use {robust} for the conventional one, which is rough too.",
)
FEW_BY_WEIGHT = NoticeKind(
    "few-respondents-by-weight",
    finding="The robust covariance rests on only {count} of the respondents in effect, since a few "
    "hold most of the weight. With fewer than {enough}, its intervals are too narrow.",
    fix="Check {weights}, and trim the largest.",
)
UNRELATED_CHOICES = NoticeKind(
    "choices-unrelated",
    finding="The choices are hardly related to the valuations: their scale is {scale:.2g}, with a "
    "standard error of {std_error:.2g}. They add next to nothing to this fit.",
    fix="Check that {chosen} is in step with the rows of the two states.",
    importance="conclusion",
)

_ENOUGH_RESPONDENTS = 30


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """A fitted model, from `ValuationStudy.fit`.

    Where `robust` is left out it is True, except for the plain random-intercept model: the one
    with no censoring, weights, heteroskedasticity, choices or multiplicative terms. A robust
    covariance from fewer than 30 respondents warns.
    """

    _sample: Sample
    _model: Model
    _options: FitOptions
    _estimator: Estimator
    _estimate: Estimate

    def __repr__(self) -> str:
        return f"<Fit of {len(self._model.form.names)} terms to {summaries.size(self._sample)}>"

    @property
    def log_likelihood(self) -> float:
        """The maximum of the full log likelihood, also where the estimates are restricted ones."""
        return self._estimate.log_likelihood

    @property
    def aic(self) -> float:
        """−2 log likelihood + 2k, where k counts the rows of `coefficients` and `parameters`."""
        return -2 * self.log_likelihood + 2 * self._estimate.size

    @property
    def bic(self) -> float:
        """−2 log likelihood + k log n, where n counts the valuations and choices that were used."""
        answers = len(self._sample.value) + self._sample.n_choices
        return -2 * self.log_likelihood + math.log(answers) * self._estimate.size

    def coefficients(self) -> pl.DataFrame:
        """`term`, `estimate` (a loss is negative), `std_error` and `std_error_robust`.

        Multiplicative terms have a row for each dimension's weight and for each level's (`L2`).
        """
        return pl.DataFrame(
            {
                "term": self._model.form.names,
                "estimate": self._estimate.coefficients.copy(),
                "std_error": np.sqrt(self._estimate.covariance.diagonal()),
                "std_error_robust": np.sqrt(self._estimate.robust_covariance.diagonal()),
            }
        )

    def covariance(self, *, robust: bool | None = None) -> pl.DataFrame:
        """`term` and a column for each term; `robust` is clustered on respondent."""
        covariance = self._covariance(self._is_robust(robust))
        return summaries.matrix_table(self._model.form.names, covariance)

    def parameters(self) -> pl.DataFrame:
        """Each other `parameter` that the model has, and its `estimate`.

        They are `respondent_sd`; `residual_sd`, or if heteroskedastic the coefficients of its log
        (`log_sd_intercept`, `log_sd_MO2` and so on); and a hybrid's `choice_scale`. Models fitted
        by full maximum likelihood add `std_error` and `std_error_robust`.
        """
        return pl.DataFrame(dict(self._estimate.parameters)).clone()

    def states(self) -> pl.DataFrame:
        """Each valued state's `observed` mean against the `predicted` one: Gray's Table 2.

        The columns are `state`, `n`, `observed`, `observed_sd`, `observed_std_error`,
        `predicted`, and the prediction's `std_error` and `std_error_robust`. A censored study adds
        `n_censored` and `predicted_censored`, which is the mean that `observed` should be near. A
        heteroskedastic model adds the state's `residual_sd`.
        """
        sample, estimate = self._sample, self._estimate
        x = self._model.design[sample.states]
        columns = {
            "predicted": 1 + x @ self._beta,
            "std_error": np.sqrt((x @ self._beta_covariance(False) * x).sum(axis=1)),
            "std_error_robust": np.sqrt((x @ self._beta_covariance(True) * x).sum(axis=1)),
        }
        if sample.censored_at is not None:
            columns["predicted_censored"] = summaries.recorded_mean(
                sample, columns["predicted"], estimate.total_sd[sample.states]
            )
        if self._options.heteroskedastic:
            columns["residual_sd"] = estimate.residual_sd[sample.states]
        return summaries.state_table(sample, self._model, columns)

    def cross_validate(self) -> pl.DataFrame:
        """As `states`, up to `predicted`, with each state predicted by a refit that leaves it out.

        Its valuations are left out, and so is every choice that shows it. A censored study also
        has `predicted_censored`. Both are null, with a warning, if that refit fails.
        """
        with one_thread():
            columns = predict_left_out(self._sample, self._model, self._options, self._estimator)
        return summaries.state_table(self._sample, self._model, columns)

    def value_set(
        self,
        id: str,
        *,
        robust: bool | None = None,
        citation: str | None = None,
        country: str = "",
        method: str = "",
        protocol: str = "",
        perspective: str = "",
    ) -> ValueSet:
        """The coefficients with their covariance, which `robust` clusters on respondent.

        `protocol`, `perspective` ("hypothetical" or "experience") and the number of respondents
        make up the spec's `[study]`.
        """
        sample, model, robust = self._sample, self._model, self._is_robust(robust)
        kind = "respondent-clustered" if robust else "conventional"
        notes = [f"{self._estimator.description}, with {kind} covariance.", summaries.ASSUMES]
        if model.multiplicative:
            weights = zip(model.form.names, self._estimate.coefficients, strict=True)
            notes.append(
                "Each level's coefficient is its dimension's weight times its level's, from "
                f"{', '.join(f'{name} = {value:.6f}' for name, value in weights)}."
            )
        spec = Spec(
            id,
            model.instrument,
            summaries.about(sample, model, citation, country, method, *notes),
            model.formula(self._beta),
            covariance=self._beta_covariance(robust),
            study=summaries.study(len(sample.people), protocol, perspective),
        )
        return ValueSet(spec)

    def _is_robust(self, robust: bool | None) -> bool:
        if robust is None:
            plain = is_plain(self._sample, self._model, self._options)
            robust = not plain or self._sample.weights is not None
        if not isinstance(robust, bool):
            raise OptionError(f"{Advice('robust')} must be True or False, not {robust!r}.")
        weight, terms = self._sample.weight, len(self._model.form.names)
        # Kish's effective number, which is the real one if the weights are equal.
        people = round(weight.sum() ** 2 / (weight**2).sum())
        # The scores sum to zero, so the sandwich is singular without more people than terms.
        if robust and people < (enough := max(_ENOUGH_RESPONDENTS, terms + 1)):
            if len(weight) >= enough:
                FEW_BY_WEIGHT.warn(count=people, enough=enough, weights=Advice("weights"))
            else:
                FEW_RESPONDENTS.warn(count=people, enough=enough, robust=Advice("robust", False))
        return robust

    def _covariance(self, robust: bool) -> Floats:
        return self._estimate.robust_covariance if robust else self._estimate.covariance

    @property
    def _beta(self) -> Floats:
        return self._model.form.beta(self._estimate.coefficients)

    def _beta_covariance(self, robust: bool) -> Floats:
        """Of each term's β, by the delta method."""
        jacobian = self._model.form.jacobian(self._estimate.coefficients)
        covariance = jacobian @ self._covariance(robust) @ jacobian.T
        return np.asarray((covariance + covariance.T) / 2)


def fit(sample: Sample, model: Model, options: FitOptions) -> Fit:
    with one_thread():
        return fit_of(sample, model, options, fit_model(sample, model, options))


def fit_of(sample: Sample, model: Model, options: FitOptions, estimator: Estimator) -> Fit:
    """The result for a whole study, with a warning if its choices say nothing of the states."""
    fitted = Fit(sample, model, options, estimator, estimator.estimate)
    if options.hybrid:
        scale = fitted.parameters().row(by_predicate=pl.col("parameter") == "choice_scale")
        _, theta, std_error, _ = scale
        if theta < 3 * std_error:
            UNRELATED_CHOICES.warn(scale=theta, std_error=std_error, chosen=Advice("chosen"))
    return fitted
