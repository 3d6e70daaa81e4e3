"""The plain random-intercept model, by restricted maximum likelihood.

value − 1 = x(state)′β + u(respondent) + e. Given Var u / Var e, generalised least squares needs
only the cross-products of z = (x, value − 1) within respondents, and those of respondents' totals
for each number of answers n. A refit reweights these and never returns to the rows.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from polars_vs.base.errors import DataError
from polars_vs.base.types import Floats, Ints
from polars_vs.valuing.valuation.data.sample import Sample
from polars_vs.valuing.valuation.likelihood.estimate import Estimate
from polars_vs.valuing.valuation.model import Model
from polars_vs.valuing.valuation.summaries import VARIANCES

_HIGHEST_SHARE = 1 - 1e-7


class Reml:
    """Fits when it is made, and keeps each respondent's sufficient statistics."""

    description = "Random-intercept model by restricted maximum likelihood"

    def __init__(self, sample: Sample, model: Model) -> None:
        self.sample, self.model, self.x = sample, model, model.design[sample.states]
        loss = sample.value - 1
        self.sums = sample.cross_table(loss)
        self.squares = np.bincount(sample.respondent, loss**2)
        self.totals = np.column_stack([sample.counts @ self.x, self.sums.sum(axis=1)])
        self.sizes = np.unique(sample.answers)
        self.members = [np.flatnonzero(sample.answers == size) for size in self.sizes]
        products = self._cross_products(sample.weight)
        if products is None or (ratio := products.best_ratio()) is None:
            raise DataError(
                "the terms and the respondents' own levels fit every value exactly, so the error "
                "cannot be estimated. Give individual valuations, not means or predictions, or "
                "fit fewer terms."
            )
        self.products, self.ratio = products, ratio

    @cached_property
    def estimate(self) -> Estimate:
        beta, inverse, rss = self.products.solve(self.ratio)
        variance = rss / self.products.df
        covariance = (inverse + inverse.T) / 2 * rss / self.products.df
        sds = np.sqrt(variance * np.array([self.ratio, 1]))
        return Estimate(
            coefficients=beta,
            covariance=covariance,
            robust_covariance=self._sandwich(beta, covariance, variance),
            log_likelihood=self.products.greatest_log_likelihood(),
            parameters={"parameter": list(VARIANCES), "estimate": sds},
            respondent_sd=float(sds[0]),
            residual_sd=np.full(len(self.model.design), sds[1]),
        )

    def refit(self, times: Floats) -> Floats | None:
        products = self._cross_products(times * self.sample.weight)
        if products is None or (ratio := products.best_ratio()) is None:
            return None
        return products.solve(ratio)[0]

    def _cross_products(self, weight: Floats) -> "CrossProducts | None":
        """With a `weight` for each respondent; None if they cannot identify β."""
        x, sizes = self.x, self.sizes
        p = x.shape[1]
        n = weight @ self.sample.counts
        if n.sum() - p < 2 or (not n.all() and np.linalg.matrix_rank(x[n > 0]) < p):
            return None
        xy = (weight @ self.sums) @ x
        total = np.block([[(x.T * n) @ x, xy[:, None]], [xy, weight @ self.squares]])
        between = np.array([(self.totals[m].T * weight[m]) @ self.totals[m] for m in self.members])
        between = between.reshape(len(sizes), -1)
        return CrossProducts(
            within=total - ((1 / sizes) @ between).reshape(total.shape),
            between=between,
            sizes=sizes,
            people=np.array([weight[m].sum() for m in self.members]),
            df=n.sum() - p,
            squares=float(total[p, p]),
        )

    def _sandwich(self, beta: Floats, covariance: Floats, variance: float) -> Floats:
        """Clustered on respondent, with the small-sample factor of statsmodels."""
        sample, x = self.sample, self.x
        residuals = sample.cross_table(sample.value - 1 - (x @ beta)[sample.state])
        shrunk = residuals.sum(axis=1) * self.ratio / (1 + sample.answers * self.ratio)
        scores = sample.weight[:, None] * (residuals @ x - shrunk[:, None] * self.totals[:, :-1])
        influence = scores @ covariance / variance
        people, rows = len(scores), len(sample.value)
        factor = people / (people - 1) * (rows - 1) / (rows - x.shape[1])
        return np.asarray(factor * (influence.T @ influence), dtype=float)


@dataclass(frozen=True, eq=False)
class CrossProducts:
    """Of z. `ratio` is Var u / Var e throughout, and `share` is Var u / (Var u + Var e)."""

    within: Floats
    between: Floats
    """A flattened matrix for each of `sizes`, the numbers of answers that respondents gave."""
    sizes: Ints
    people: Floats
    """How many gave each number."""
    df: float
    squares: float
    """Σ (value − 1)²."""

    def solve(self, ratio: float) -> tuple[Floats, Floats, float]:
        """Generalised least squares: β, (X′V⁻¹X)⁻¹ and the residual sum of squares."""
        shrink = 1 / (self.sizes * (1 + self.sizes * ratio))
        gram = self.within + (shrink @ self.between).reshape(self.within.shape)
        inverse = np.asarray(np.linalg.inv(gram[:-1, :-1]), dtype=float)
        beta = inverse @ gram[:-1, -1]
        return beta, inverse, gram[-1, -1] - beta @ gram[:-1, -1]

    def best_ratio(self) -> float | None:
        """None if the fit is exact."""
        exact = self.solve(1 / (1 - _HIGHEST_SHARE))[2] <= 1e-12 * self.squares
        if exact or self._score(_HIGHEST_SHARE) >= 0:
            return None
        share = brentq(self._score, 0, _HIGHEST_SHARE, xtol=1e-12) if self._score(0) > 0 else 0.0
        return float(share / (1 - share))

    def _score(self, share: float) -> float:
        """Twice the restricted log likelihood's slope in the ratio, Var e profiled out."""
        ratio, sizes = share / (1 - share), self.sizes
        beta, inverse, rss = self.solve(ratio)
        slope = ((1 + sizes * ratio) ** -2.0 @ self.between).reshape(self.within.shape)
        v = np.append(-beta, 1)
        spread = self.people @ (sizes / (1 + sizes * ratio))
        return float(self.df * (v @ slope @ v) / rss + (inverse * slope[:-1, :-1]).sum() - spread)

    def greatest_log_likelihood(self) -> float:
        """Of the full likelihood, since restricted ones do not compare across terms."""
        rows = self.people @ self.sizes

        def deviance(share: float) -> float:
            ratio = share / (1 - share)
            variance = self.solve(ratio)[2] / rows
            log_det = self.people @ np.log1p(self.sizes * ratio)
            return float(rows * (np.log(2 * np.pi * variance) + 1) + log_det)

        best = minimize_scalar(deviance, bounds=(0, _HIGHEST_SHARE), options={"xatol": 1e-10})
        return -min(float(best.fun), deviance(0)) / 2
