"""The error that the form of a tariff's model leaves in its table. See docs/methods.md.

With each dimension's levels placed evenly on 0 to 1 as z, δ is normal with

    Cov[δ(s), δ(t)] = σ² exp(−θ Σ (z_s − z_t)²).

A tariff's fitted terms have absorbed the part of δ that they can, which leaves

    m = δ − X H δ,  where H = (X′ D X)⁻¹ X′ D,  and m = 0 in full health.

X holds ANY and the main effects. D weighs a state by 1 over the number of states with its level
sum, since valuation studies spread their states evenly over severity.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from polars_vs.base.checks import must_fit
from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Floats, Ints, Sparse
from polars_vs.valuing.sets.normal import BLOCK_CELLS, Factor, Misspecification, kronecker, signed


@dataclass(frozen=True, eq=False)
class _Root:
    """R for σ = 1: the Kronecker product of `factors`, with its columns in `order`."""

    factors: list[Floats]
    order: Ints

    @classmethod
    def of(cls, kernels: list[Floats], severity: Ints) -> "_Root":
        factors = []
        for values, vectors in map(np.linalg.eigh, kernels):
            factors.append((signed(vectors) * np.sqrt(np.maximum(values, 0)))[:, ::-1])
        # A dimension's kth vector changes sign k times. Ordering by the sum of those counts, and
        # not by eigenvalues, which tie, gives every machine the same draws.
        return cls(factors, np.argsort(severity, kind="stable"))

    def times(self, z: Floats) -> Floats:
        placed = np.empty(z.shape)
        placed[self.order] = z
        return kronecker(self.factors, placed)

    def after(self, columns: Floats) -> Floats:
        """columns′ · R."""
        return kronecker([factor.T for factor in self.factors], columns)[self.order].T


@dataclass(frozen=True, eq=False)
class ModelError:
    """m, held as δ and three matrices of states × terms.

    With K = R R′ the covariance of δ = R·z, m = δ − X·(H R)·z. Its covariance is K + X G′ + G X′,
    where G = X H K H′ / 2 − K H′. The columns of R are K's eigenvectors, the smoothest first, so
    the first few hundred hold nearly all of m.
    """

    delta: Misspecification
    root: _Root
    x: Floats
    g: Floats
    absorbed: Floats
    """H R, of terms × `rank`."""

    @classmethod
    def of(cls, instrument: Instrument, sd: float, decay: float) -> "ModelError":
        size, shape, levels = instrument.size, instrument.shape, instrument.levels
        terms = 1 + sum(shape) - len(shape)
        what = f"the typical error of {size:,} states"
        must_fit(48 * size * terms, what, "Use a machine with more memory.")
        severity = levels.sum(axis=1, dtype=np.int64)
        effects = [levels[:, [d]] == np.arange(2, top + 1) for d, top in enumerate(shape)]
        x = np.column_stack([severity > len(shape), *effects]).astype(float)
        dx = x / np.bincount(severity)[severity, None]
        # With one dimension, ANY is the sum of the main effects, so the inverse may not exist.
        h = dx @ np.linalg.pinv(x.T @ dx, 1e-12, hermitian=True)
        decays = tuple(decay / (top - 1) ** 2 for top in shape)
        delta = Misspecification(shape, decays, np.arange(size), sd * x[:, 0])
        root = _Root.of(delta.kernels, severity)
        absorbed = sd * root.after(h)
        g = x @ (absorbed @ absorbed.T) / 2 - delta.sd[:, None] * root.times(absorbed.T)
        return cls(delta, root, x, g, absorbed)

    @property
    def rank(self) -> int:
        return self.delta.rank

    @cached_property
    def diagonal(self) -> Floats:
        variance: Floats = self.delta.diagonal + 2 * np.einsum("sp,sp->s", self.x, self.g)
        return np.maximum(variance, 0)

    def apply(self, z: Floats) -> Floats:
        error = self.root.times(z)[self.delta.states]
        error *= self.delta.sd[:, None]
        error -= self.x @ (self.absorbed @ z)
        return error

    def covariance(self, a: Sparse, b: Sparse) -> Floats:
        result = np.empty(a.shape[0])
        step = max(BLOCK_CELLS // 8 // self.x.shape[1], 1)
        for start in range(0, len(result), step):
            rows = slice(start, start + step)
            left = a[rows]
            right = left if b is a else b[rows]
            one = np.einsum("ip,ip->i", left @ self.x, right @ self.g)
            other = one if b is a else np.einsum("ip,ip->i", left @ self.g, right @ self.x)
            result[rows] = self.delta.covariance(left, right) + one + other
        return result

    def restrict(self, states: Ints) -> "ModelError":
        return replace(self, delta=self.delta.restrict(states), x=self.x[states], g=self.g[states])

    def mapped(self, matrix: Floats) -> Factor:
        whole = self.root.after(self.delta.on_grid(matrix))
        return Factor(np.ascontiguousarray(whole - matrix @ self.x @ self.absorbed))
