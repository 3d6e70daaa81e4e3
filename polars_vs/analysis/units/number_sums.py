"""Collapsing a stream of exact numbers to sums, however many distinct ones there are.

A mean and its variance need only n, Σw, Σw², ȳ and S = Σw²(y − ȳ)² of each group and cluster. Two
units at ȳ ± √(S / Σw²), each with half the count and weight, have the same five figures, so the
closed form takes them in place of the rows.
"""

import numpy as np
import polars as pl

from polars_vs.analysis.review.codes import review_column
from polars_vs.analysis.units.grouped import Grouped, named, refuse_bad
from polars_vs.analysis.units.grouping import number_groups
from polars_vs.analysis.units.layout import Layout
from polars_vs.analysis.units.numbering import Numbering
from polars_vs.analysis.units.units import Units, indicators
from polars_vs.base.types import Floats, Ints
from polars_vs.valuing.scoring.scorer import Scorer
from polars_vs.valuing.sets.distribution import Distribution

_BLOCK = 2**15
"""Rows summed at a time, few enough for the processor's cache."""


def can_sum(layout: Layout, scorer: Scorer) -> bool:
    """Not where the effect of leaving a unit out depends on its own weight."""
    design = layout.design.keys()
    one_by_one = layout.analysis.jackknife and design & {"weights", "cluster"} == {"weights"}
    exact = scorer.numbers is not None and not scorer.basis.sets
    return exact and layout.can_count and "counts" not in design and not one_by_one


def review_measured(scorer: Scorer, numbers: pl.Series) -> None:
    """A code among utilities is out of range, but among other numbers it can only stand out."""
    if not scorer.basis.is_utility:
        review_column(numbers, scorer.basis.measure)


class NumberSums:
    """A cell is a group and cluster. Each is measured from one of its own numbers, as d = y − c."""

    def __init__(self, layout: Layout, schema: pl.Schema) -> None:
        self._layout = layout
        self._apart = [*layout.keys, *layout.design.keys() & {"cluster"}]
        self._numbering = Numbering(pl.Schema({name: schema[name] for name in self._apart}))
        self._centre, self._missing = np.full(1, np.nan), np.zeros(1)
        # n, Σw, Σw², Σwd, Σw²d and Σw²d², as the real and imaginary parts of three sums, since
        # NumPy adds a complex number to a cell as quickly as a real one.
        self._sums = np.zeros((3, 1), dtype=complex)

    def add(self, batch: pl.DataFrame) -> None:
        """`state` holds the numbers themselves, checked."""
        refuse_bad(self._layout, batch)
        if self._apart:
            batch = batch.with_columns(cell=self._numbering.of(batch.select(self._apart)))
            self._make_room(self._numbering.keys.height)
        if lost := batch["state"].null_count():
            null = batch["state"].is_null()
            if self._apart:
                np.add.at(self._missing, batch["cell"].filter(null).to_numpy(), 1.0)
            else:
                self._missing += lost
            batch = batch.drop(self._apart).filter(~null)
        y = batch["state"].to_numpy()
        w, cell = (batch[k].to_numpy() if k in batch else None for k in ("weights", "cell"))
        for start in range(0, len(y), _BLOCK):
            rows = slice(start, start + _BLOCK)
            weights = None if w is None else w[rows]
            if cell is None:
                self._add_to_one(y[rows], weights)
            else:
                self._add_to_cells(y[rows], weights, cell[rows])

    def _make_room(self, cells: int) -> None:
        if cells > (held := len(self._centre)):
            more = (0, max(cells, 2 * held) - held)
            self._centre = np.pad(self._centre, more, constant_values=np.nan)
            self._missing = np.pad(self._missing, more)
            self._sums = np.pad(self._sums, ((0, 0), more))

    def _add_to_one(self, y: Floats, w: Floats | None) -> None:
        if np.isnan(self._centre[0]):
            self._centre[0] = y[0]
        d = y - self._centre[0]
        if w is None:
            self._sums[:2, 0] += len(y) + 1j * _dot(d, d), 1j * np.einsum("i->", d)
            return
        d *= w
        self._sums[:, 0] += (
            len(y) + 1j * _dot(d, d),
            np.einsum("i->", w) + 1j * np.einsum("i->", d),
            _dot(w, w) + 1j * _dot(w, d),
        )

    def _add_to_cells(self, y: Floats, w: Floats | None, cell: Ints) -> None:
        d = y - self._centre.take(cell)
        if np.isnan(d.min()):
            new = np.isnan(d)
            self._centre[cell[new]] = y[new]
            d = y - self._centre.take(cell)
        if w is not None:
            d *= w
        pair = np.empty(len(y), dtype=complex)
        pair.real = 1
        np.multiply(d, d, out=pair.imag)
        np.add.at(self._sums[0], cell, pair)
        if w is None:
            np.add.at(self._sums[1].imag, cell, d)
            return
        pair.real, pair.imag = w, d
        np.add.at(self._sums[1], cell, pair)
        pair *= w
        np.add.at(self._sums[2], cell, pair)

    def result(self) -> tuple[Distribution, Grouped]:
        """The two numbers of each cell, and the units that hold them."""
        layout, found, order = self._layout, self._numbering.keys, np.zeros(1, dtype=np.int64)
        if self._apart:
            order = found.select(pl.arg_sort_by(self._apart, nulls_last=True)).to_numpy()[:, 0]
            found = found[order]
        keys, group = number_groups(found, list(layout.keys))
        group = group if self._apart else order
        n_missing = np.bincount(group, self._missing[order], keys.height if layout.keys else 1)
        kept = self._sums[0].real[order] > 0
        sums, centre = self._sums[:, order[kept]], self._centre[order[kept]]
        (n, w, w2), (w2d2, wd, w2d) = sums.real, sums.imag
        if "weights" not in layout.design:
            w, w2, w2d = n, n, wd
        shift = wd / np.where(w > 0, w, 1)
        s = np.maximum(w2d2 - 2 * shift * w2d + shift**2 * w2, 0)
        reach = np.sqrt(s / np.where(w2 > 0, w2, 1))
        numbers = ((centre + shift)[:, None] + reach[:, None] * [-1, 1]).ravel()
        cluster = number_groups(found, ["cluster"])[1] if "cluster" in layout.design else None
        units = Units(
            indicators(np.arange(len(numbers)), len(numbers) + 1),
            np.repeat(group[kept], 2),
            np.repeat(n / 2, 2),
            np.repeat(w / 2, 2),
            np.repeat(w2 / 2, 2),
            None if cluster is None else np.repeat(cluster[kept], 2),
            np.rint(n_missing).astype(np.int64),
        )
        # One more entry, so that the table is never empty.
        return Distribution(np.append(numbers, 0)), Grouped(named(layout, keys), units)


def _dot(a: Floats, b: Floats) -> float:
    """Not by BLAS, whose own threads would compete with those of Polars."""
    return float(np.einsum("i,i->", a, b))
