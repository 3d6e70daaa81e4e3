"""Censored, heteroskedastic, hybrid and multiplicative models, by maximum likelihood."""

from functools import cached_property, partial

import numpy as np

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing
from polars_vs.base.errors import DataError
from polars_vs.base.types import Floats
from polars_vs.valuing.valuation.data.pairs import SWAPPED
from polars_vs.valuing.valuation.data.sample import Sample
from polars_vs.valuing.valuation.likelihood.estimate import Estimate, FitOptions
from polars_vs.valuing.valuation.likelihood.joint import JointLikelihood
from polars_vs.valuing.valuation.likelihood.newton import Derivatives, NoMaximum, maximise
from polars_vs.valuing.valuation.model import Model

_NODES = (12, 24, 48, 96, 192, 384)
# Doubling the nodes may move the log likelihood by this, and an estimate by this part of its error.
_QUADRATURE_TOLERANCE = 1e-3


class MaximumLikelihood:
    """Fits when it is made, and raises a `DataError` unless it finds a true maximum.

    The search starts from the result of `near`, a fit of the same model to nearly the same sample.
    """

    def __init__(
        self,
        sample: Sample,
        model: Model,
        options: FitOptions,
        near: "MaximumLikelihood | None" = None,
    ) -> None:
        self.sample, self.model, self.options = sample, model, options
        self.likelihood = JointLikelihood(sample, model, options)
        self.integrates = options.random_intercept and bool(sample.censored.any())
        self._refuse_separation()
        self.point: Floats
        self.nodes: int
        if near and near.likelihood.names == self.likelihood.names:
            self.point, self.nodes = near.point, near.nodes
        else:
            self.point, self.nodes = self.likelihood.start(), _NODES[0]
        self.at_maximum = self._search()
        if self.likelihood.logit and self.point[-1] <= 0:
            raise DataError(
                f"the choices run against the valuations: their scale is {self.point[-1]:.3g}, and "
                f"must be above 0. Unless they were made at random, {SWAPPED}"
            )

    @property
    def description(self) -> str:
        sample, options = self.sample, self.options
        kind = "normal" if sample.censored_at is None else "Tobit"
        text = f"{'Heteroskedastic' if options.heteroskedastic else 'Homoskedastic'} {kind} model"
        text += f" with{'' if options.random_intercept else 'out'} a random intercept"
        if options.hybrid:
            text += ", in a hybrid with a conditional logit model of the choices"
        text += ", by maximum likelihood"
        return text + (f" ({self.nodes} adaptive quadrature nodes)" if self.integrates else "")

    @cached_property
    def estimate(self) -> Estimate:
        """The conventional covariance is −H⁻¹. The robust one is H⁻¹ (Σ ss′) H⁻¹ G / (G − 1)."""
        likelihood, point, top = self.likelihood, self.point, self.at_maximum
        inverse = np.linalg.inv(-top.hessian)
        covariance = (inverse + inverse.T) / 2
        influence, people = top.scores @ covariance, len(top.scores)
        robust = influence.T @ influence * people / (people - 1)

        # The likelihood is the same at −τ, and one residual SD is reported as σ, not log σ.
        values, slopes = point.copy(), np.ones(len(point))
        gamma, tau, own = likelihood.gamma, likelihood.tau, likelihood.coefficients
        if not self.options.heteroskedastic:
            values[gamma] = slopes[gamma] = np.exp(point[gamma])
        others = list(range(own.stop, len(point)))
        if tau is not None:
            values[tau] = abs(point[tau])
            others.sort(key=lambda index: index != tau)
        return Estimate(
            coefficients=point[own],
            covariance=covariance[own, own],
            robust_covariance=robust[own, own],
            log_likelihood=top.log_likelihood,
            parameters={
                "parameter": [likelihood.names[index] for index in others],
                "estimate": values[others],
                "std_error": (slopes * np.sqrt(covariance.diagonal()))[others],
                "std_error_robust": (slopes * np.sqrt(robust.diagonal()))[others],
            },
            respondent_sd=0.0 if tau is None else float(values[tau]),
            residual_sd=np.exp(likelihood.z @ point[gamma]),
        )

    def refit(self, times: Floats) -> Floats | None:
        try:
            point = self._maximise(times * self.sample.weight)
        except NoMaximum:
            return None
        return point[self.likelihood.coefficients]

    def _maximise(self, weight: Floats) -> Floats:
        derivatives = partial(self.likelihood.derivatives, weight=weight, nodes=self.nodes)
        return maximise(derivatives, self.point)

    def _search(self) -> Derivatives:
        """Move `point` to the maximum, with ever more `nodes` until more would change nothing."""
        for nodes in _NODES[_NODES.index(self.nodes) :]:
            self.nodes, failure = nodes, None
            try:
                point = self.point = self._maximise(self.sample.weight)
            except NoMaximum as error:
                point, failure = error.point, error
            top = self.likelihood.derivatives(point, self.sample.weight, nodes)
            if self.integrates:
                finer = self.likelihood.derivatives(point, self.sample.weight, 2 * nodes)
                gap = abs(finer.log_likelihood - top.log_likelihood)
                if gap > _QUADRATURE_TOLERANCE or not (failure or _is_maximum(finer)):
                    continue
                top = finer
            if failure:
                break
            return top
        raise DataError(self._not_converged(failure))

    def _not_converged(self, failure: NoMaximum | None) -> str:
        simpler = [f"fewer {Advice('terms')}"]
        simpler += [
            f"{Advice(option, False)}"
            for option in ("heteroskedastic", "random_intercept", "hybrid")
            if getattr(self.options, option)
        ]
        if failure is None:
            why = (
                f"the integral over the random intercept was still changing at {self.nodes} nodes, "
                "because respondents differ far more than their own answers do"
            )
        else:
            size = np.nan_to_num(np.abs(failure.direction))
            moving = np.array(self.likelihood.names)[size >= size.max() / 3].tolist()
            why = (
                f"the likelihood has no clear maximum in {listing(moving)}. That happens when the "
                "terms fit every value exactly, when all the values behind a term are the same or "
                "censored, and when the answers are too few"
            )
        return f"the fit did not converge: {why}. Try {', or '.join(simpler)}."

    def _refuse_separation(self) -> None:
        """A few certain choices do no harm, since the valuations hold β in place."""
        logit, made = self.likelihood.logit, self.sample.n_choices
        if logit and (certain := logit.separated()) > made / 4:
            raise DataError(
                f"the choices separate perfectly: some coefficients predict {certain:,} of the "
                f"{made:,} with certainty and contradict none, so their scale cannot be "
                f"estimated. Check that {Advice('chosen')} holds what respondents chose. "
                f"Otherwise add choices between closer states, or pass {Advice('hybrid', False)}."
            )


def _is_maximum(here: Derivatives) -> bool:
    """√(g′(−H)⁻¹g) bounds how far Newton's step would move any estimate, in its standard errors."""
    move = abs(here.gradient @ np.linalg.solve(here.hessian, here.gradient)) ** 0.5
    return bool(move < _QUADRATURE_TOLERANCE)
