"""Zero-mean normal errors in a table, held so that states × states is never built.

An outcome is a sparse row `a` of weights on states, and its error has variance a′Σa.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Protocol

import numpy as np

from polars_vs.base.types import Floats, Ints, Sparse

BLOCK_CELLS = 2**21


def symmetric_root(covariance: Floats) -> Floats:
    """The one positive semi-definite square root. Unlike Cholesky's, it exists when singular."""
    values, vectors = np.linalg.eigh(covariance)
    values[values < 1e-12 * values.max(initial=0)] = 0
    return np.asarray((vectors * np.sqrt(values)) @ vectors.T, dtype=float)


def signed(vectors: Floats) -> Floats:
    """Each column with the sign that makes its first large entry positive.

    LAPACK may return a vector or its negative, and seeded draws must not depend on which.
    """
    sizes = np.abs(vectors)
    first = (sizes >= 0.9 * sizes.max(axis=0)).argmax(axis=0)
    return np.where(vectors[first, np.arange(len(first))] < 0, -vectors, vectors)


def narrow(factor: Floats) -> Floats:
    """A factor of the same covariance with as few columns as its rank."""
    vectors, sizes, _ = np.linalg.svd(factor, full_matrices=False)
    return np.ascontiguousarray((signed(vectors) * sizes)[:, sizes > 1e-9 * sizes[0]])


class NormalError(Protocol):
    """F·z, for a states × `rank` factor F and standard normal z."""

    @property
    def rank(self) -> int: ...

    @property
    def diagonal(self) -> Floats:
        """The variance of each state."""

    def apply(self, z: Floats) -> Floats:
        """F·z."""

    def covariance(self, a: Sparse, b: Sparse) -> Floats:
        """a′Σb for each pair of rows."""

    def restrict(self, states: Ints) -> "NormalError":
        """The error in `states` alone, renumbered in that order."""

    def mapped(self, matrix: Floats) -> "Factor":
        """The error in `matrix` · table."""


@dataclass(frozen=True, eq=False)
class Factor:
    """An error whose factor is small enough to hold."""

    matrix: Floats

    @property
    def rank(self) -> int:
        return int(self.matrix.shape[1])

    @cached_property
    def diagonal(self) -> Floats:
        return np.asarray(np.einsum("sr,sr->s", self.matrix, self.matrix), dtype=float)

    def apply(self, z: Floats) -> Floats:
        return self.matrix @ z

    def covariance(self, a: Sparse, b: Sparse) -> Floats:
        # Many draws of few states, or of few coefficients, span few directions.
        factor = self._narrow if a.nnz > 20 * len(self.matrix) and self.rank > 50 else self.matrix
        result = np.empty(a.shape[0])
        step = max(BLOCK_CELLS // max(factor.shape[1], 1), 1)
        for start in range(0, len(result), step):
            rows = slice(start, start + step)
            left = a[rows] @ factor
            result[rows] = np.einsum("ir,ir->i", left, left if b is a else b[rows] @ factor)
        return result

    @cached_property
    def _narrow(self) -> Floats:
        return narrow(self.matrix)

    def restrict(self, states: Ints) -> "Factor":
        return Factor(self.matrix[states])

    def mapped(self, matrix: Floats) -> "Factor":
        return Factor(matrix @ self.matrix)


@dataclass(frozen=True, eq=False)
class Combined:
    """The error in `weights` · table, where the weights are sparse."""

    source: NormalError
    weights: Sparse

    @property
    def rank(self) -> int:
        return self.source.rank

    @cached_property
    def diagonal(self) -> Floats:
        return np.maximum(self.source.covariance(self.weights, self.weights), 0)

    def apply(self, z: Floats) -> Floats:
        return np.asarray(self.weights @ self.source.apply(z), dtype=float)

    def covariance(self, a: Sparse, b: Sparse) -> Floats:
        left = a @ self.weights
        return self.source.covariance(left, left if b is a else b @ self.weights)

    def restrict(self, states: Ints) -> "Combined":
        return Combined(self.source, self.weights[states])

    def mapped(self, matrix: Floats) -> Factor:
        return self.source.mapped(np.asarray(matrix @ self.weights, dtype=float))


def level_correlation(levels: int, decay: float | None) -> Floats:
    """One dimension's factor of the kernel: exp(−θ (s − t)²), or none without a `decay`."""
    steps = np.arange(levels)
    if decay is None:
        return np.eye(levels)
    return np.exp(-decay * np.subtract.outer(steps, steps) ** 2.0)


def kronecker(factors: list[Floats], columns: Floats) -> Floats:
    """(factors[0] ⊗ factors[1] ⊗ …) · columns, one dimension at a time."""
    result, before = columns, 1
    for factor in factors:
        result = factor @ result.reshape(before, len(factor), -1)
        before *= len(factor)
    return result.reshape(columns.shape)


@dataclass(frozen=True, eq=False)
class Misspecification:
    """A state-level error: Cov[δ(s), δ(t)] = σ² exp(−θ Σ (s − t)²), or independent.

    `sd` holds σ for each of `states`, and 0 for one that is anchored. `decay` is θ, for all
    dimensions or for each.
    """

    shape: tuple[int, ...]
    decay: float | tuple[float, ...] | None
    states: Ints
    sd: Floats

    @property
    def rank(self) -> int:
        return int(np.prod(self.shape))

    @property
    def diagonal(self) -> Floats:
        return self.sd**2

    @cached_property
    def kernels(self) -> list[Floats]:
        decays = self.decay if isinstance(self.decay, tuple) else [self.decay] * len(self.shape)
        return list(map(level_correlation, self.shape, decays))

    @cached_property
    def _roots(self) -> list[Floats]:
        return [symmetric_root(kernel) for kernel in self.kernels]

    def apply(self, z: Floats) -> Floats:
        return self.sd[:, None] * kronecker(self._roots, z)[self.states]

    def covariance(self, a: Sparse, b: Sparse) -> Floats:
        if self.decay is None:
            return np.asarray(a.multiply(b) @ self.diagonal, dtype=float)
        if b is a and np.diff(a.indptr).max(initial=0) ** 2 < self.rank:
            return self._pairwise(a)
        result = np.empty(a.shape[0])
        step = max(BLOCK_CELLS // 16 // self.rank, 1)
        for start in range(0, len(result), step):
            rows = slice(start, start + step)
            left = self.on_grid(a[rows].toarray())
            right = left if b is a else self.on_grid(b[rows].toarray())
            result[rows] = np.einsum("si,si->i", kronecker(self.kernels, left), right)
        return result

    def on_grid(self, rows: Floats) -> Floats:
        """All states × rows, from weights on `states`, each times its σ."""
        grid = np.zeros((self.rank, len(rows)))
        grid[self.states] = (rows * self.sd).T
        return grid

    def _pairwise(self, a: Sparse) -> Floats:
        """a′Σa pair of states by pair, which is cheaper where each row holds few."""
        lengths = np.diff(a.indptr)
        row = np.repeat(np.arange(len(lengths)), lengths)
        weight = a.data * self.sd[a.indices]
        first, second = self._halves
        high, low = (place[a.indices] for place in np.divmod(self.states, len(second)))
        products = weight**2
        for lag in range(1, lengths.max(initial=0)):
            i = np.flatnonzero(row[lag:] == row[:-lag])
            j = i + lag
            kernel = first.take(high[i] * len(first) + high[j])
            kernel *= second.take(low[i] * len(second) + low[j])
            products[i] += 2 * weight[i] * weight[j] * kernel
        return np.zeros(len(lengths)) + np.bincount(row, products, len(lengths))

    @cached_property
    def _halves(self) -> tuple[Floats, Floats]:
        """Two small matrices whose Kronecker product is the kernel."""

        def product(kernels: Sequence[Floats]) -> Floats:
            return np.asarray(reduce(lambda a, b: np.kron(a, b).astype(float), kernels, np.eye(1)))

        cut = int(np.abs(np.log(np.cumprod(self.shape) / self.rank**0.5)).argmin()) + 1
        return product(self.kernels[:cut]), product(self.kernels[cut:])

    def restrict(self, states: Ints) -> "Misspecification":
        return replace(self, states=self.states[states], sd=self.sd[states])

    def mapped(self, matrix: Floats) -> Factor:
        return Factor(np.ascontiguousarray(kronecker(self._roots, self.on_grid(matrix)).T))
