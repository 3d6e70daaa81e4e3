"""Units' values under many tables at once, and their sums in each resample."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from polars_vs.analysis.units.units import narrow, used_states
from polars_vs.base.types import Floats, Ints, Sparse

_FEW_TABLES, _MOST_DIRECTIONS = 3, 32


@dataclass(frozen=True, eq=False)
class Drawn:
    """States × tables."""

    tables: Floats

    @cached_property
    def factors(self) -> tuple[Floats, Floats] | None:
        """States × r and r × tables, whose product is the tables; None unless r is small.

        A tariff of 12 coefficients has draws that differ in only 12 directions, however many.
        """
        some = self.tables[:, : _MOST_DIRECTIONS + 1]
        if self.tables.shape[1] <= some.shape[1]:
            return None
        directions, sizes, _ = np.linalg.svd(some, full_matrices=False)
        directions = directions[:, sizes > 1e-13 * sizes[0]]
        if not 0 < directions.shape[1] <= _MOST_DIRECTIONS:
            return None
        coordinates = directions.T @ self.tables
        error = np.abs(directions @ coordinates - self.tables).max()
        return (directions, coordinates) if error < 1e-13 * np.abs(some).max() else None

    def scored(self, rows: Sparse, *, factored: bool) -> "Scored":
        """`rows` are weights on states. To be `factored` pays where values are multiplied."""
        if self.tables.shape[1] <= _FEW_TABLES:
            return Scored(rows @ self.tables, np.eye(self.tables.shape[1]), factored=True)
        if factored and self.factors:
            return Scored(rows @ self.factors[0], self.factors[1], factored=True)
        states = used_states(rows) if rows.nnz else np.zeros(1, dtype=np.int64)
        return Scored(narrow(rows, states), self.tables[states])


@dataclass(frozen=True, eq=False)
class Scored:
    """A value for each unit under each table: `rows` · `tables`. Rows are dense if `factored`."""

    rows: Any
    tables: Floats
    factored: bool = False

    @classmethod
    def fixed(cls, values: Floats) -> "Scored":
        """Values that are the same under every table, as costs are."""
        return cls(values[:, None], np.ones((1, 1)), factored=True)


@dataclass(frozen=True, eq=False)
class Products:
    """Sums of products of two values, held as quadratic forms if both are factored.

    (a′s)(b′t) = Σ aᵢbⱼ sᵢtⱼ, so the sums over units need not be repeated for each table.
    """

    first: Scored
    second: Scored

    def of(self, a: Floats, b: Floats) -> Floats:
        """Σ ab over the middle axis."""
        if not self.first.factored:
            return np.asarray(np.einsum("rit,rit->rt", a, b))
        outer = a.swapaxes(1, 2) @ b
        if self.first.tables is self.second.tables:
            outer = outer + outer.swapaxes(1, 2)
        return np.asarray(outer[:, self._pairs[0], self._pairs[1]])

    def under_tables(self, sums: Floats) -> Floats:
        return sums @ self._tables if self.first.factored else sums

    @cached_property
    def _pairs(self) -> Any:
        s, t = self.first.tables, self.second.tables
        return np.triu_indices(len(s)) if s is t else np.indices((len(s), len(t))).reshape(2, -1)

    @cached_property
    def _tables(self) -> Floats:
        (i, j), s, t = self._pairs, self.first.tables, self.second.tables
        return np.asarray(s[i] * t[j] * np.where((i == j) & (s is t), 0.5, 1)[:, None])


@dataclass(frozen=True, eq=False)
class Sums:
    """The sums of `rows` in a resample: by `level` with `weight`, and with each of `weighted`."""

    rows: Any
    level: Ints
    weight: Floats
    weighted: Floats

    def at(self, counts: Any) -> list[Floats]:
        """Resamples × levels × columns of `rows`, and resamples × `weighted` × the same."""
        size, width = counts.shape[0], self.rows.shape[1]
        if not isinstance(self.rows, np.ndarray):
            own = total(counts, self._by_level).reshape(size, -1, width)
        elif isinstance(counts, np.ndarray):
            own = np.empty((size, len(self._of_each_level), width))
            for level, (at, rows) in enumerate(self._of_each_level):
                own[:, level] = counts[:, at] @ rows
        else:
            own = (self._in_levels(counts) @ self.rows).reshape(size, -1, width)
        if not (columns := self.weighted.shape[1]):
            return [own, np.empty((size, 0, width))]
        return [own, total(counts, self._times).reshape(size, columns, width)]

    def _in_levels(self, counts: Sparse) -> Sparse:
        """Sparse counts, weighted, with a row for each level in each resample."""
        from scipy.sparse import coo_array

        (size, n), units, levels = counts.shape, counts.indices, int(self.level.max()) + 1
        rows = levels * np.repeat(np.arange(size), np.diff(counts.indptr)) + self.level[units]
        return coo_array((counts.data * self.weight[units], (rows, units)), (size * levels, n))

    @cached_property
    def _of_each_level(self) -> list[tuple[Any, Floats]]:
        order = np.argsort(self.level, kind="stable")
        return [
            (
                slice(at[0], at[-1] + 1) if at[-1] - at[0] < len(at) else at,
                self.rows[at] * self.weight[at, None],
            )
            for at in np.split(order, np.cumsum(np.bincount(self.level))[:-1])
        ]

    @cached_property
    def _by_level(self) -> Sparse:
        rows, (n, width) = self.rows, self.rows.shape
        unit = np.repeat(np.arange(n), np.diff(rows.indptr))
        parts = rows.data * self.weight[unit], rows.indices + width * self.level[unit], rows.indptr
        return type(rows)(parts, shape=(n, width * (int(self.level.max()) + 1)))

    @cached_property
    def _times(self) -> Any:
        from scipy.sparse import diags_array, hstack

        if isinstance(self.rows, np.ndarray):
            return (self.weighted[:, :, None] * self.rows[:, None]).reshape(len(self.rows), -1)
        return hstack([diags_array(column) @ self.rows for column in self.weighted.T], format="csr")


def total(counts: Any, columns: Any) -> Floats:
    found = counts @ columns
    return np.asarray(found.toarray() if hasattr(found, "toarray") else found)
