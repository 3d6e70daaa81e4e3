"""A value set with one more state, whose utility is exactly 1 under every draw.

An outcome plus an offset, such as `delta`, is then still a weighted sum of states, so that no
estimator needs to know of offsets.
"""

from dataclasses import dataclass, replace

import numpy as np

from polars_vs.base.types import Floats, Ints, Sparse
from polars_vs.valuing.sets.distribution import Distribution, Tables
from polars_vs.valuing.sets.normal import Factor, NormalError


def with_constant_state(table: Distribution) -> Distribution:
    return replace(
        table,
        utility=np.append(table.utility, 1.0),
        tables=_TablesAndOne(table.tables) if table.tables else None,
        errors=tuple(_ErrorAndZero(error) for error in table.errors),
    )


def _and_row(matrix: Floats, value: float) -> Floats:
    return np.vstack([matrix, np.full(matrix.shape[1], value)])


@dataclass(frozen=True, eq=False)
class _TablesAndOne:
    source: Tables

    @property
    def stored(self) -> int | None:
        return self.source.stored

    def block(self, block: int, seed: int) -> Floats:
        return _and_row(self.source.block(block, seed), 1)


@dataclass(frozen=True, eq=False)
class _ErrorAndZero:
    source: NormalError

    @property
    def rank(self) -> int:
        return self.source.rank

    @property
    def diagonal(self) -> Floats:
        return np.append(self.source.diagonal, 0.0)

    def apply(self, z: Floats) -> Floats:
        return _and_row(self.source.apply(z), 0)

    def covariance(self, a: Sparse, b: Sparse) -> Floats:
        left = a[:, :-1]
        return self.source.covariance(left, left if b is a else b[:, :-1])

    def restrict(self, states: Ints) -> NormalError:
        real = states[states < len(self.source.diagonal)]
        error = self.source.restrict(real)
        return error if len(real) == len(states) else _ErrorAndZero(error)

    def mapped(self, matrix: Floats) -> Factor:
        return self.source.mapped(matrix[:, :-1])
