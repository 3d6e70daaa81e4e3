"""Sums by cell over a stream of rows, in memory that grows with the cells and not the rows."""

import numpy as np

from polars_vs.analysis.units.grouping import stable_order
from polars_vs.base.types import Bools, Floats, Ints

# The most cells to keep a slot for, in all and for each row seen.
_SLOTS, _SLOTS_A_ROW = 2**23, 16
# How many rows wait to be sorted together. Sorting amounts with them takes four times the memory.
_WAITING = 2**24
# From this many slots on, their floats do not fit in the processor's cache.
_MANY = 2**17


class CellSums:
    """A count, and `amounts` more sums, for each cell. Cells are whole numbers of 0 or more.

    While the cells are few, each has a slot. After that only those that occur are kept, in order.
    Either way rows are added one by one, so the sums do not depend on how they came in batches.
    """

    def __init__(self, amounts: int) -> None:
        self._sums = [np.zeros(0) for _ in range(1 + amounts)]
        self._cells: Ints | None = None
        self._waiting: list[tuple[Ints, Floats | None, list[Floats]]] = []
        self._rows = 0
        self._bytes: Ints | None = np.zeros(0, dtype=np.uint8)
        """Counts that are yet to be added to the slots. None once a byte has proved too small."""
        self._in_bytes = 0

    def add(self, cells: Ints, size: int, count: Floats | None, amounts: list[Floats]) -> None:
        """`cells` are below `size`. Without `count`, each row counts once."""
        self._rows += len(cells)
        if self._cells is None and size <= min(_SLOTS, _SLOTS_A_ROW * self._rows):
            if (held := len(self._sums[0])) < size:
                for number, sums in enumerate(self._sums):
                    self._sums[number] = np.zeros(max(size, min(2 * held, _SLOTS)))
                    self._sums[number][:held] = sums
            if count is None and not amounts and size >= _MANY and self._count_in_bytes(cells):
                return
            for sums, amount in zip(
                self._sums, [1.0 if count is None else count, *amounts], strict=True
            ):
                np.add.at(sums, cells, amount)
            return
        held = len(self._occurring())
        self._waiting.append((cells.astype(np.int32) if size < 2**31 else cells, count, amounts))
        most = _WAITING if count is None and not amounts else _WAITING // 4
        if sum(len(cells) for cells, _, _ in self._waiting) >= max(most, held):
            self._merge()

    def _count_in_bytes(self, cells: Ints) -> bool:
        """Whether it could be done. A byte that overflows shows as a total that is too small."""
        while self._bytes is not None:
            counts = np.pad(self._bytes, (0, len(self._sums[0]) - len(self._bytes)))
            np.add.at(counts, cells, np.uint8(1))
            if counts.sum(dtype=np.uint32) == self._in_bytes + len(cells):
                self._bytes, self._in_bytes = counts, self._in_bytes + len(cells)
                return True
            if self._in_bytes:
                self._empty_bytes()
            else:
                self._bytes = None
        return False

    def _empty_bytes(self) -> None:
        if self._bytes is not None and self._in_bytes:
            self._sums[0][: len(self._bytes)] += self._bytes
            self._bytes, self._in_bytes = self._bytes[:0], 0

    def result(self) -> tuple[Ints, list[Floats]]:
        """The cells with a count above 0, in order; and their counts, then their other sums."""
        if self._waiting:
            self._merge()
        return self._occurring(), self._sums

    def _occurring(self) -> Ints:
        """Give up the slots, if there are any."""
        if self._cells is None:
            if self._bytes is not None and self._in_bytes == self._rows > 0:
                self._cells = np.flatnonzero(self._bytes > 0)
                self._sums = [self._bytes.take(self._cells).astype(float)]
                return self._cells
            self._empty_bytes()
            cells = np.flatnonzero(self._sums[0] > 0)
            self._sums = [sums.take(cells) for sums in self._sums]
            self._cells = cells
        return self._cells

    def _merge(self) -> None:
        held, (cells, amounts) = self._occurring(), self._take_waiting()
        distinct: Ints
        if not len(held) and len(amounts) == 1 and (cells[1:] > cells[:-1]).all():
            distinct, sums = cells.astype(np.int64), amounts
        else:
            cells = np.concatenate([held, cells])
            order = stable_order([cells])
            cells = cells.take(order)
            first = _is_first(cells)
            distinct, place = cells[first], np.cumsum(first) - 1
            sums = [
                np.asarray(np.bincount(place, np.concatenate(pair).take(order)), dtype=float)
                for pair in zip(self._sums, amounts, strict=True)
            ]
        kept = slice(None) if sums[0].all() else sums[0] > 0
        self._cells, self._sums = distinct[kept], [one[kept] for one in sums]

    def _take_waiting(self) -> tuple[Ints, list[Floats]]:
        parts, counts, amounts = zip(*self._waiting, strict=True)
        self._waiting = []
        cells, others = (
            np.concatenate(parts),
            [np.concatenate(one) for one in zip(*amounts, strict=True)],
        )
        if counts[0] is not None:
            return cells, [np.concatenate(counts), *others]
        if others:
            return cells, [np.ones(len(cells)), *others]
        # With nothing to carry along, a plain sort does most of the work.
        cells.sort()
        starts = np.flatnonzero(_is_first(cells))
        return cells.take(starts), [np.diff(starts, append=len(cells)).astype(float)]


def _is_first(cells: Ints) -> Bools:
    """Where each run of equal values starts."""
    first = np.ones(len(cells), dtype=bool)
    np.not_equal(cells[1:], cells[:-1], out=first[1:])
    return first
