"""One table's errors, carried to the entries of another."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from polars_vs.base.types import Floats, Ints, Sparse
from polars_vs.valuing.sets.distribution import SIMULATED_DRAWS, Distribution
from polars_vs.valuing.sets.normal import Factor, NormalError


def carried(table: Distribution, shares: Sparse) -> tuple[NormalError, ...]:
    """The errors of `shares` · table. Draws give way to a normal error with their covariance."""
    errors = table.errors
    if table.tables:
        count = table.count(None, SIMULATED_DRAWS)
        drawn = replace(table, errors=()).draws(count, 0)
        # Measured from the first draw, a state that never varies has no error at all.
        drawn -= drawn[:, :1].copy()
        drawn -= drawn.mean(axis=1, keepdims=True)
        errors = (Factor(drawn / math.sqrt(max(count - 1, 1))), *errors)
    return tuple(_Carried(error, shares) for error in errors)


@dataclass(frozen=True, eq=False)
class _Carried:
    source: NormalError
    shares: Sparse

    @property
    def rank(self) -> int:
        return self.source.rank

    @cached_property
    def diagonal(self) -> Floats:
        if np.diff(self.shares.indptr).max(initial=0) <= 1:
            return np.asarray(self.shares.power(2) @ self.source.diagonal, dtype=float)
        return self.source.covariance(self.shares, self.shares)

    def apply(self, z: Floats) -> Floats:
        return np.asarray(self.shares @ self.source.apply(z), dtype=float)

    def covariance(self, a: Sparse, b: Sparse) -> Floats:
        left = a @ self.shares
        return self.source.covariance(left, left if b is a else b @ self.shares)

    def restrict(self, states: Ints) -> NormalError:
        return _Carried(self.source, self.shares[states])

    def mapped(self, matrix: Floats) -> Factor:
        return self.source.mapped(matrix @ self.shares)
