"""Numbering the distinct rows of a stream of batches."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_vs.analysis.units.grouping import number_groups, places_in
from polars_vs.base.types import Ints

_CODED = (pl.Boolean, pl.Date, pl.Enum, pl.Categorical)


def pieces(column: pl.Series) -> Iterator[tuple[slice, Ints]]:
    """Whole numbers as they lie in memory, with their rows. Joining them would cost a copy."""
    start = 0
    for chunk in column.get_chunks() if column.n_chunks() <= 16 else [column]:
        yield slice(start, start := start + len(chunk)), chunk.to_numpy()


@dataclass(frozen=True)
class _Axis:
    """The whole numbers from `low` to `high`, and then null if there are `nulls`."""

    low: int
    high: int
    nulls: bool

    @classmethod
    def of(cls, column: pl.Series) -> "_Axis | None":
        low, high = (column.min(), column.max()) if column.dtype.is_integer() else (None, None)
        if isinstance(low, int) and isinstance(high, int) and max(-low, high) < 2**62:
            return cls(low, high, column.has_nulls())
        return None

    @property
    def size(self) -> int:
        return self.high - self.low + 1 + self.nulls

    def holds(self, other: "_Axis") -> bool:
        return self.low <= other.low and other.high <= self.high and other.nulls <= self.nulls

    def places(self, column: pl.Series) -> Ints:
        if self.nulls or column.dtype not in (pl.Int32, pl.Int64):
            column = column.cast(pl.Int64).fill_null(self.high + 1)
        places = np.empty(len(column), dtype=np.int64)
        for rows, values in pieces(column):
            np.subtract(values, self.low, out=places[rows], dtype=np.int64)
        return places


class Numbering:
    """Row i of `keys` has the number i.

    Rows are looked up in `keys` by hashing. Where they are close whole numbers, a grid of all their
    combinations remembers each answer, so that a key is hashed once and not once for each row.
    """

    def __init__(self, schema: pl.Schema) -> None:
        self.keys = pl.DataFrame(schema=schema)
        self._axes: list[_Axis] = []
        self._grid: Ints | None = None
        """The number at each place, or -1 if it is not known yet. None if each place is its own."""

    def expect(self, count: int) -> None:
        """Say that the only column holds the numbers themselves, from 0 to below `count`."""
        ((name, dtype),) = self.keys.schema.items()
        self.keys = pl.DataFrame({name: np.arange(count)}).cast(dtype)
        self._axes = [_Axis(0, count - 1, nulls=False)]

    def of(self, batch: pl.DataFrame) -> Ints:
        """Each row's number, in an array that the caller may overwrite."""
        columns = [c.to_physical().cast(pl.Int64) if c.dtype in _CODED else c for c in batch]
        if not self._lay_out(columns):
            return self._by_hashing(batch)
        place = self._axes[0].places(columns[0])
        for axis, column in zip(self._axes[1:], columns[1:], strict=True):
            place *= axis.size
            place += axis.places(column)
        if (grid := self._grid) is None:
            return place
        numbers = grid.take(place)
        if numbers.min() >= 0:
            return numbers
        example, unknown = np.full(len(grid), -1), np.flatnonzero(numbers < 0)
        example[place[unknown]] = unknown
        new = np.flatnonzero(example >= 0)
        grid[new] = self._by_hashing(batch[example[new]])
        if np.array_equal(grid, np.arange(len(grid))):
            self._grid = None
        return grid.take(place)

    def _lay_out(self, columns: list[pl.Series]) -> bool:
        """Whether there is a grid that holds the columns, once a new one is made if need be."""
        axes = [axis for axis in map(_Axis.of, columns) if axis]
        if len(axes) < len(columns):
            return False
        if self._axes and all(map(_Axis.holds, self._axes, axes)):
            return True
        size = math.prod(axis.size for axis in axes)
        if size > 4 * len(columns[0]):
            return False
        self._axes, self._grid = axes, np.full(size, -1)
        return True

    def _by_hashing(self, batch: pl.DataFrame) -> Ints:
        if self.keys.is_empty():
            self.keys, numbers = number_groups(batch, batch.columns)
            return numbers.copy()
        known = places_in(batch, self.keys)
        numbers = known.fill_null(0).to_numpy().astype(np.int64)
        if known.has_nulls():
            keys, place = number_groups(batch.filter(known.is_null()), batch.columns)
            numbers[known.is_null().to_numpy()] = self.keys.height + place
            self.keys = pl.concat([self.keys, keys], rechunk=True)
        return numbers
