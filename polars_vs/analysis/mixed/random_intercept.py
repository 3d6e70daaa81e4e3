"""A random intercept: V = σ²I + τ²11′ for each patient.

V's eigenvalues are σ² within patients, and σ² + nτ² for the mean of a patient with n visits. So
the fit needs only the cross-products of z = (X, y) in each of those spaces.
"""

import numpy as np

from polars_vs.analysis.mixed.likelihood import Solution
from polars_vs.base.errors import DataError
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Floats, Ints

ZERO_VARIANCE = NoticeKind(
    "mixed-zero-variance",
    finding="The variance between patients is estimated at zero: two visits of one patient are no "
    "more alike than those of two patients. The results are those of an ordinary regression.",
    fix='Check that "{column}" identifies the patient. If it does, the results can be used, but '
    "report that the variance was zero.",
)


class RandomIntercept:
    """`first` is each patient's first row of `z`."""

    parameters = 2

    def __init__(self, z: Floats, first: Ints, id: str) -> None:
        # It loads SciPy.
        from polars_vs.valuing.valuation.likelihood.reml import CrossProducts

        self.first, self.visits = first, np.diff(first, append=len(z))
        totals, total = np.add.reduceat(z, first), z.T @ z
        sizes, people = np.unique(self.visits, return_counts=True)
        groups = (totals[self.visits == size] for size in sizes)
        between = np.array([(group.T @ group).ravel() for group in groups])
        within = total - ((1 / sizes) @ between).reshape(total.shape)
        df = len(z) - z.shape[1] + 1
        self.products = CrossProducts(
            within, between, sizes, people.astype(float), df, total[-1, -1]
        )
        if (ratio := self.products.best_ratio()) is None:
            raise DataError(
                "the mixed model cannot be fitted, because no patient's value changes from visit "
                "to visit, beyond what the terms explain. Check that the rows are different "
                "visits and not copies, or analyse one row for each patient."
            )
        if ratio == 0:
            ZERO_VARIANCE.warn(column=id)
        self.ratio, self.residual = ratio, float(self.products.solve(ratio)[2] / df)
        self.solution = self._solution()

    def _solution(self) -> Solution:
        products, sizes = self.products, self.products.sizes
        beta, inverse, _ = products.solve(self.ratio)
        phi, v = inverse * self.residual, np.append(-beta, 1)
        means = (products.between / sizes[:, None]).reshape(-1, *products.within.shape)
        spaces = np.concatenate([products.within[None], means])
        dimensions = np.append(products.people @ (sizes - 1), products.people)
        n = np.append(0, sizes)
        eigenvalues = self.residual * (1 + n * self.ratio)
        # Each eigenvalue's slope in σ² and τ², over itself. A τ² of zero is held there.
        d = np.array([np.ones(len(n)), n])[: 2 if self.ratio else 1] / eigenvalues
        q = np.einsum("js,sab->jab", d / eigenvalues, spaces)
        r = np.einsum("js,ks,sab->jkab", d / eigenvalues, d, spaces)
        a, phi_q = (q @ v)[:, :-1], phi @ q[:, :-1, :-1]
        trace = (d * dimensions) @ d.T - 2 * np.einsum("ab,jkab->jk", phi, r[..., :-1, :-1])
        trace += np.einsum("jab,kba->jk", phi_q, phi_q)
        hessian = 2 * (r @ v @ v - a @ phi @ a.T) - trace
        deviance = dimensions @ np.log(eigenvalues) - np.linalg.slogdet(phi)[1] + products.df
        return Solution(beta, phi, q[:, :-1, :-1], hessian, float(deviance))

    def variances(self) -> dict[str, float]:
        return {
            "patient_sd": (self.ratio * self.residual) ** 0.5,
            "residual_sd": self.residual**0.5,
            "correlation": self.ratio / (1 + self.ratio),
        }

    def weigh(self, columns: Floats) -> Floats:
        shrink = self.ratio / (1 + self.visits * self.ratio)
        shared = np.add.reduceat(columns, self.first) * shrink[:, None]
        return (columns - np.repeat(shared, self.visits, axis=0)) / self.residual

    def scale(self, residuals: Floats) -> Floats:
        start = np.repeat(self.first, self.visits)
        before = np.cumsum(residuals) - residuals
        shrink = self.ratio / (1 + (np.arange(len(residuals)) - start) * self.ratio)
        surprise = residuals - shrink * (before - before[start])
        return np.asarray(surprise / np.sqrt(self.residual * (1 + shrink)))

    def greatest_log_likelihood(self) -> float:
        return self.products.greatest_log_likelihood()
