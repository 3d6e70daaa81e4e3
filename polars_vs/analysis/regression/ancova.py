"""The analysis of covariance under many tables, with no column for each level of one factor.

Each level's mean is taken from y and from the covariates x, which gives the slopes γ of the full
regression (Frisch and Waugh). Baseline utility b changes with the table, so it comes last, as what
the levels and x leave of it. The results are either the levels' means ȳ − x̄′γ, or some of the
slopes.

Every row is multiplied by √w, and the covariates are made orthonormal, as Z. A result is then

    (its level's mean, if it has one) + L′Z′y,  where L is its `loading`.

The variances are those of `least_squares.py`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from polars_vs.analysis.regression.least_squares import Sampling
from polars_vs.analysis.results.columns import ROUNDING
from polars_vs.base.checks import must_fit
from polars_vs.base.types import Bools, Floats, Ints, Sparse


@dataclass(frozen=True, eq=False)
class Fitted:
    """`estimates` are results × tables, and the residuals `e` units × tables.

    `last` holds b's column of Z, as units × tables, and its loadings, as results × tables.
    """

    estimates: Floats
    e: Floats
    last: tuple[Floats, Floats] | None


@dataclass(frozen=True, eq=False)
class Ancova:
    """The results are the slopes of the last `arms` columns of `x`, or else the levels' means."""

    level: Ints
    x: Floats
    arms: int
    sampling: Sampling

    @cached_property
    def _w(self) -> Floats:
        return np.ones(len(self.x)) if self.sampling.weights is None else self.sampling.weights

    @cached_property
    def _mass(self) -> Floats:
        return np.asarray(np.bincount(self.level, self._w), dtype=float)

    @cached_property
    def _to_means(self) -> Sparse:
        return _adding(self.level, self._w / self._mass[self.level])

    def within_levels(self, values: Floats) -> tuple[Floats, Floats]:
        """The levels' means, and √w times what they leave."""
        means = self._to_means @ values
        left = means.take(self.level, axis=0)
        np.subtract(values, left, out=left)
        return means, left if self.sampling.weights is None else left * np.sqrt(self._w)[:, None]

    @cached_property
    def _factored(self) -> tuple[Floats, Floats, Floats]:
        x_bar, left = self.within_levels(self.x)
        return x_bar, *np.linalg.qr(left)

    @property
    def is_collinear(self) -> bool:
        left = np.abs(np.diag(self._factored[2]))
        return bool((left <= 1e-9 * np.linalg.norm(self.x, axis=0)[: len(left)]).any())

    @cached_property
    def _loading(self) -> Floats:
        x_bar, _, r = self._factored
        return np.asarray(
            np.linalg.inv(r)[-self.arms :] if self.arms else -x_bar @ np.linalg.inv(r)
        )

    def regress(self, values: Floats) -> tuple[Floats, Floats]:
        """The results and the residuals of units × tables, leaving b aside."""
        (means, left), z = self.within_levels(values), self._factored[1]
        gamma = z.T @ left
        if z.size:
            left -= z @ gamma
        return self._loading @ gamma + (0 if self.arms else means), left

    def fit(self, y: Floats, baseline: Floats | None) -> Fitted:
        (estimates, e), last = self.regress(y), None
        if baseline is not None:
            imbalance, b = self.regress(baseline - self._w @ baseline / len(y))
            length = np.sqrt(np.einsum("it,it->t", b, b))
            b /= (length := np.where(length > 0, length, np.inf))
            last = b, -imbalance / length
            slope = np.einsum("it,it->t", b, e)
            estimates, e = estimates + last[1] * slope, np.subtract(e, b * slope, out=e)
        # What is only rounding must not be tested, as when everyone is in one state.
        rounding = ROUNDING * max(y.max(), -y.min())
        e[:, np.einsum("it,it->t", e, e) <= len(e) * rounding**2] = 0
        return Fitted(np.where(np.abs(estimates) > rounding, estimates, 0), e, last)

    def terms(self, with_baseline: bool) -> int:
        return len(self._mass) + int(self.x.shape[1]) + with_baseline

    def variances(self, fitted: Fitted) -> Floats:
        """Results × tables."""
        sampling, e = self.sampling, fitted.e
        n, k = len(e), self.terms(fitted.last is not None)
        if sampling.classical:
            return np.asarray(self._sum_of_pulls(fitted) * np.einsum("it,it->t", e, e) / (n - k))
        (z, loading), g, root = self._design(fitted), sampling.clusters or n, np.sqrt(self._w)
        factor = (g - 1) / g if sampling.jackknife else g / (g - 1) * (n - 1) / (n - k)
        unknown = np.zeros(len(loading), dtype=bool)
        if sampling.cluster is None:
            if sampling.jackknife:
                free = 1 - self.leverage(fitted)
                e = e / np.where(free > 1e-9, free, np.inf)
                unknown = self._moved(
                    fitted, self.pulls(fitted, np.flatnonzero(free[:, 0] <= 1e-9))
                )
            level, delta = self.level, z * e[..., None]
            own, at_cell = e * (root / self._mass[level])[:, None], delta
        else:
            cells, cell = np.unique(self.level * g + sampling.cluster, return_inverse=True)
            level, cluster = np.divmod(cells, g)
            own, delta = _adding(cell, root) @ e, _sum(_adding(sampling.cluster), z * e[..., None])
            if sampling.jackknife:
                own, delta, unknown = self._leaving_out(fitted, cell, level, cluster, own, delta)
            else:
                own /= self._mass[level, None]
            at_cell = delta[cluster]
        # A cluster moves a result by L′δ through the slopes, and by `own` through its level's mean.
        products = delta.transpose(1, 2, 0) @ delta.swapaxes(0, 1)
        total = np.sum((loading.swapaxes(0, 1) @ products).swapaxes(0, 1) * loading, axis=2)
        if not self.arms:
            by_level = _adding(level)
            cross = np.sum(_sum(by_level, own[..., None] * at_cell) * loading, axis=2)
            total += by_level @ own**2 + 2 * cross
        return np.where(unknown[:, None], np.nan, factor * np.maximum(total, 0))

    def _leaving_out(
        self, fitted: Fitted, cell: Ints, level: Ints, cluster: Ints, r: Floats, score: Floats
    ) -> tuple[Floats, Floats, Bools]:
        """Each cell's own change and each cluster's δ, and the results that need some cluster.

        A cell is a cluster's part of a level. With t = Σwz and r = Σwe in it, and m the weight of
        the rest of its level, δ = (I − Σzz′ − Σtt′/m)⁻¹(Σze + Σtr/m), and own = (r + t′δ)/m.
        """
        z, loading = self._design(fitted)
        p, of_cells, of_units = z.shape[2], _adding(cluster), _adding(cluster[cell])
        what = f"the jackknife of {p:,} terms over {len(score):,} clusters"
        must_fit(32 * score.size * p, what, "Use fewer terms, or the standard variance.")
        rest = self._mass[level] - np.bincount(cell, self._w)
        rest = np.where(rest > 1e-9 * self._mass[level], rest, np.inf)[:, None]
        t = _sum(_adding(cell, np.sqrt(self._w)), z)
        shift, left = t / rest[..., None], np.tile(np.eye(p), (len(score), z.shape[1], 1, 1))
        for j in range(p):
            left[..., j] -= _sum(of_units, z * z[..., [j]]) + _sum(of_cells, shift * t[..., [j]])
        score = score + _sum(of_cells, shift * r[..., None])
        sizes, directions = np.linalg.eigh(left)
        along = (score[..., None, :] @ directions)[..., 0, :] / np.where(
            sizes < 1e-9, np.inf, sizes
        )
        delta, unknown = (directions @ along[..., None])[..., 0], np.zeros(len(loading), dtype=bool)
        for g in np.flatnonzero((sizes[:, 0] < 1e-9).any(axis=1)):
            without = loading[:, 0].copy()
            if not self.arms:
                without[level[cluster == g]] += shift[cluster == g, 0]
            unknown |= self._moved(fitted, (without @ directions[g, 0][:, sizes[g, 0] < 1e-9]).T)
        return (r + np.sum(t * delta[cluster], axis=2)) / rest, delta, unknown

    def _design(self, fitted: Fitted) -> tuple[Floats, Floats]:
        """Z and the loadings, as units or results × tables × columns; one table if all share it."""
        z, loading = self._factored[1][:, None], self._loading[:, None]
        if fitted.last is None:
            return z, loading
        z, loading = (
            np.concatenate([fixed.repeat(last.shape[1], axis=1), last[..., None]], axis=2)
            for fixed, last in zip((z, loading), fitted.last, strict=True)
        )
        return z, loading

    def _sum_of_pulls(self, fitted: Fitted) -> Floats:
        """Σ pull², which is the diagonal of (X′X)⁻¹."""
        fixed = (self._loading**2).sum(axis=1) + (0 if self.arms else 1 / self._mass)
        return np.asarray(fixed[:, None] + (0 if fitted.last is None else fitted.last[1] ** 2))

    def _moved(self, fitted: Fitted, pulls: Floats) -> Bools:
        """The results that any of `pulls` moves by more than rounding."""
        return np.asarray((pulls**2 > 1e-13 * self._sum_of_pulls(fitted)[:, 0]).any(axis=0))

    def pulls(self, fitted: Fitted, units: Ints) -> Floats:
        """`units` × results: each unit's weight in each result, under the first table."""
        pulls = self._factored[1][units] @ self._loading.T
        if fitted.last is not None:
            pulls += np.outer(fitted.last[0][units, 0], fitted.last[1][:, 0])
        if not self.arms:
            level = self.level[units]
            pulls[np.arange(len(units)), level] += np.sqrt(self._w[units]) / self._mass[level]
        return np.asarray(pulls)

    def leverage(self, fitted: Fitted) -> Floats:
        fixed = self._w / self._mass[self.level] + (self._factored[1] ** 2).sum(axis=1)
        return np.asarray(fixed[:, None] + (0 if fitted.last is None else fitted.last[0] ** 2))


def _adding(into: Ints, weights: Floats | None = None) -> Sparse:
    """The matrix that adds each row, times its weight, `into` a row of the result."""
    from scipy.sparse import csc_array

    ones = np.ones(len(into)) if weights is None else weights
    return csc_array((ones, into, np.arange(len(into) + 1)), (int(into.max()) + 1, len(into)))


def _sum(adding: Sparse, values: Floats) -> Any:
    flat = values.reshape(len(values), values[0].size)
    return (adding @ flat).reshape(adding.shape[0], *values.shape[1:])
