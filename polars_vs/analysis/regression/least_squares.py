"""Least squares for many draws at once. See docs/methods.md.

X is the design, e the residuals, n the number of units, k of terms and G of clusters. X_g and e_g
are the rows of cluster g. Without clusters, each unit is its own. Survey weights w multiply each
row of X and y by √w.
"""

from dataclasses import dataclass

import numpy as np

from polars_vs.analysis.results.columns import ROUNDING
from polars_vs.analysis.units.layout import Layout
from polars_vs.analysis.units.units import Units
from polars_vs.base.checks import must_fit
from polars_vs.base.types import Floats, Ints


@dataclass(frozen=True, eq=False)
class Sampling:
    """How the units were sampled, and so how the variance is estimated. `cluster` is numbered."""

    weights: Floats | None = None
    cluster: Ints | None = None
    jackknife: bool = False

    @classmethod
    def of(cls, units: Units, layout: Layout) -> "Sampling":
        weights = units.weight / units.weight.mean() if "weights" in layout.design else None
        cluster = (
            None if units.cluster is None else np.unique(units.cluster, return_inverse=True)[1]
        )
        return cls(weights, cluster, layout.analysis.jackknife)

    @property
    def classical(self) -> bool:
        """Whether every unit is taken to have the same variance."""
        return self.weights is None and self.cluster is None and not self.jackknife

    @property
    def clusters(self) -> int | None:
        return None if self.cluster is None else int(self.cluster.max()) + 1

    def nu(self, n: int, k: int) -> int:
        """G − 1 with clusters or the jackknife, and else n − k."""
        return (self.clusters or n) - 1 if self.clusters or self.jackknife else n - k

    def by_cluster(self, values: Floats) -> Floats:
        """From draws × units × terms to draws × clusters × terms, by summing."""
        if self.cluster is None:
            return values
        order = np.argsort(self.cluster, kind="stable")
        starts = np.flatnonzero(np.diff(self.cluster[order], prepend=-1))
        in_order = values if (np.diff(self.cluster) >= 0).all() else values[:, order]
        return np.add.reduceat(in_order, starts, axis=1)


def collinear(x: Floats) -> int | None:
    """The first column that the columns before it explain, if any."""
    left = np.abs(np.diag(np.linalg.qr(x, mode="r")))
    lost = np.flatnonzero(left <= 1e-9 * np.linalg.norm(x, axis=0)[: len(left)])
    return int(lost[0]) if len(lost) else None


def whitening(x: Floats, sampling: Sampling) -> Floats:
    """A matrix that makes the weighted `x` orthonormal, for accurate normal equations."""
    weighted = x if sampling.weights is None else x * np.sqrt(sampling.weights)[:, None]
    return np.asarray(np.linalg.inv(np.linalg.qr(weighted, mode="r")), dtype=float)


def fit(x: Floats, y: Floats, whiten: Floats, sampling: Sampling) -> tuple[Floats, Floats]:
    """β = (X′X)⁻¹X′y and the diagonal of its covariance, each draws × terms.

    `x` is draws × units × terms, or 1 × units × terms if the draws share it, and `y` is draws ×
    units. The work is done on Z = X · `whiten`, whose coefficients γ give β = `whiten` · γ.
    """
    n, k = x.shape[1:]
    z = x @ whiten
    if sampling.weights is not None:
        z, y = z * np.sqrt(sampling.weights)[:, None], y * np.sqrt(sampling.weights)
    inverse = np.asarray(np.linalg.inv(z.swapaxes(1, 2) @ z), dtype=float)
    if len(z) == 1:
        gamma = y @ z[0] @ inverse[0]
        e = y - gamma @ z[0].T
    else:
        gamma = (y[:, None] @ z @ inverse)[:, 0]
        e = y - (z @ gamma[..., None])[..., 0]
    g, beta = sampling.clusters or n, gamma @ whiten.T
    rounding = ROUNDING**2 * np.einsum("mi,mi->m", y, y)
    if (exact := np.einsum("mi,mi->m", e, e) <= rounding).any():
        e[exact] = 0
        beta[exact[:, None] & (beta**2 <= rounding[:, None] * (whiten**2).sum(axis=1))] = 0
    if sampling.classical:
        # e′e / (n − k) × (X′X)⁻¹
        scale = np.einsum("mi,mi->m", e, e) / (n - k)
        return beta, scale[:, None] * np.einsum("mjl,jl->mj", whiten @ inverse, whiten)
    if sampling.jackknife:
        factor, changes = (g - 1) / g, _leaving_out(z, e, inverse, whiten, sampling)
    else:
        # The sandwich Σ ((X′X)⁻¹ X_g′e_g)², with the correction of Stata and statsmodels.
        factor = g / (g - 1) * (n - 1) / (n - k)
        changes = sampling.by_cluster(z * e[..., None]) @ inverse @ whiten.T
    return beta, factor * np.einsum("mgj,mgj->mj", changes, changes)


def _leaving_out(
    z: Floats, e: Floats, inverse: Floats, whiten: Floats, sampling: Sampling
) -> Floats:
    """β − β(−g) = (X′X − X_g′X_g)⁻¹ X_g′e_g, as draws × clusters × terms.

    It is NaN for a term that cannot be estimated without cluster g.
    """
    if sampling.cluster is None:
        # For one unit, with the leverage h = x′(X′X)⁻¹x, that is (X′X)⁻¹x e / (1 − h).
        pull = z @ inverse
        free = 1 - np.einsum("mij,mij->mi", pull, z)[..., None]
        pull = pull @ whiten.T
        needed = np.abs(pull) > 1e-7 * np.linalg.norm(pull, axis=1, keepdims=True)
        changes = pull * e[..., None] / np.where(free > 1e-9, free, np.inf)
        return np.where(needed & (free <= 1e-9), np.nan, changes)
    k, g = z.shape[2], sampling.clusters or 0
    what = f"the jackknife of {k:,} terms over {g:,} clusters"
    must_fit(32 * len(z) * g * k**2, what, "Use fewer terms, or the standard variance.")
    own = np.stack([sampling.by_cluster(z * z[..., j, None]) for j in range(k)], axis=-1)
    rest, scores = own.sum(axis=1, keepdims=True) - own, sampling.by_cluster(z * e[..., None])
    if np.linalg.eigvalsh(rest[0]).min() > 1e-6 and len(z) > 1:
        return np.asarray(np.linalg.solve(rest, scores[..., None])[..., 0] @ whiten.T, dtype=float)
    sizes, directions = np.linalg.eigh(rest)
    lost, terms = sizes < 1e-9, whiten @ directions
    solved = (scores[..., None, :] @ directions)[..., 0, :] / np.where(lost, np.inf, sizes)
    unknown = np.linalg.norm(terms * lost[..., None, :], axis=-1) > 1e-6 * np.linalg.norm(
        whiten, axis=1
    )
    return np.where(unknown, np.nan, (terms @ solved[..., None])[..., 0])
