"""Collapsing a stream of exact numbers to sums, however many distinct ones there are.

A mean and its variance need only n, Σw, Σw², ȳ and S = Σw²(y − ȳ)² of each group and cluster. Two
units at ȳ ± √(S / Σw²), each with half the count and weight, have the same five figures, so the
closed form takes them in place of the rows.
"""

import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_vs.analysis.review.codes import review_column, telling_rows
from polars_vs.analysis.review.review import Review
from polars_vs.analysis.units.counting import each_batch
from polars_vs.analysis.units.grouped import Grouped, named, refuse_bad
from polars_vs.analysis.units.grouping import number_groups
from polars_vs.analysis.units.layout import Layout
from polars_vs.analysis.units.numbering import Numbering
from polars_vs.analysis.units.units import Units, indicators
from polars_vs.base.threads import in_threads
from polars_vs.base.types import Floats, Ints
from polars_vs.valuing.scoring.scorer import Scorer
from polars_vs.valuing.sets.distribution import Distribution

_BATCH = 2**19
_BLOCK = 2**15
"""Rows summed at a time, few enough for the processor's cache."""
_RUN, _ONES = 2**12, np.ones(_BLOCK)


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


@dataclass(frozen=True, eq=False)
class Sums:
    """`cells` has a row for each group and cluster, whose numbers are measured as d = y − `centre`.

    The centre is one of the cell's own numbers, so that no precision is lost far from 0. The rows
    of `totals` are the missing, n, Σw, Σw², Σwd, Σw²d and Σw²d².
    """

    cells: pl.DataFrame
    centre: Floats
    totals: Floats

    @classmethod
    def of(cls, layout: Layout, batch: pl.DataFrame, numbering: Numbering) -> "Sums":
        """`state` holds the numbers themselves, checked."""
        refuse_bad(layout, batch)
        keys = batch.select(numbering.keys.columns)
        rows = batch[[name for name in ("state", "weights") if name in batch]]
        missing = np.array([batch["state"].null_count()])
        if keys.width:
            rows = rows.with_columns(cell=numbering.of(keys) if batch.height else pl.lit(0))
            lost = rows["cell"].filter(rows["state"].is_null()).to_numpy()
            missing = np.bincount(lost, minlength=numbering.keys.height)
        rows = rows.filter(rows["state"].is_not_null()) if missing.any() else rows
        y, w = rows["state"].to_numpy(), rows["weights"].to_numpy() if "weights" in rows else None
        if keys.width:
            centre, totals = _by_cell(y, w, rows["cell"].to_numpy(), len(missing))
        else:
            centre, totals = _in_all(y, w)
        return cls(numbering.keys, centre, np.vstack([missing, totals]))

    @classmethod
    def merged(cls, parts: Sequence["Sums"]) -> "Sums":
        """In order of their cells."""
        centres = np.concatenate([part.centre for part in parts])
        missing, n, w, w2, wd, w2d, w2d2 = np.hstack([part.totals for part in parts])
        cells = parts[0].cells
        cell: Ints = np.zeros(len(n), dtype=np.int64)
        if cells.width:
            cells, cell = number_groups(pl.concat(part.cells for part in parts), cells.columns)
        centre = np.zeros(cells.height if cells.width else 1)
        centre[cell[n > 0]] = centres[n > 0]
        gap = np.where(n > 0, centres - centre[cell], 0)
        moved = wd + gap * w, w2d + gap * w2, w2d2 + 2 * gap * w2d + gap**2 * w2
        totals = [np.bincount(cell, one, len(centre)) for one in (missing, n, w, w2, *moved)]
        return cls(cells, centre, np.array(totals, dtype=float))

    def as_units(self, layout: Layout) -> tuple[Distribution, Grouped]:
        """The two numbers of each of the merged cells, and the units that hold them."""
        keys, group = number_groups(self.cells, list(layout.keys))
        group, kept = group if self.cells.width else np.zeros(1, np.int64), self.totals[1] > 0
        n_missing = np.bincount(group, self.totals[0], keys.height if layout.keys else 1)
        n, w, w2, wd, w2d, w2d2 = self.totals[1:, kept]
        shift = wd / np.where(w > 0, w, 1)
        s = np.maximum(w2d2 - 2 * shift * w2d + shift**2 * w2, 0)
        reach = np.sqrt(s / np.where(w2 > 0, w2, 1))
        numbers = ((self.centre[kept] + shift)[:, None] + reach[:, None] * [-1, 1]).ravel()
        cluster = number_groups(self.cells, ["cluster"])[1] if "cluster" in self.cells else None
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


def sum_rows(
    layout: Layout, scorer: Scorer, working: pl.DataFrame | pl.LazyFrame, review: Review | None
) -> Sums:
    """`state` holds the numbers as the user gave them. A LazyFrame is streamed."""
    sums: list[Sums] = []
    kept: list[pl.DataFrame] = []
    sample: list[pl.Series] = []
    schema = working.collect_schema()
    apart = pl.Schema({k: schema[k] for k in (*layout.keys, *layout.design.keys() & {"cluster"})})
    numberings: dict[int, Numbering] = defaultdict(lambda: Numbering(apart))

    def of_batch(batch: pl.DataFrame) -> tuple[Sums, pl.DataFrame]:
        assert scorer.numbers
        batch = batch.with_columns(scorer.numbers.read(batch["state"], whole=False))
        return Sums.of(layout, batch, numberings[threading.get_ident()]), batch

    def add(own: Sums, batch: pl.DataFrame) -> None:
        sums.append(own)
        if sum(len(one.centre) for one in sums[1:]) > max(len(sums[0].centre), _BATCH):
            sums[:] = [Sums.merged(sums)]
        if review:
            kept.append(review.sift(batch))
        if not scorer.basis.is_utility:
            sample.append(telling_rows(batch, ["state"], (), ["state"])["state"])

    add(*of_batch(pl.DataFrame(schema=schema)))
    if isinstance(working, pl.LazyFrame):
        each_batch(working, lambda batch: add(*of_batch(batch)))
    else:
        for found in in_threads(of_batch, working.iter_slices(_BATCH)):
            add(*found)
    if review:
        review.give(pl.concat(kept))
    if sample:
        review_measured(scorer, pl.concat(sample))
    return Sums.merged(sums)


def _blocks(rows: int) -> Iterator[slice]:
    return (slice(start, start + _BLOCK) for start in range(0, rows, _BLOCK))


def _in_all(y: Floats, w: Floats | None) -> tuple[Floats, Floats]:
    centre, totals = y[:1] if len(y) else np.zeros(1), np.zeros(6)
    for rows in _blocks(len(y)):
        d = y[rows] - centre[0]
        if w is None:
            n, total = len(d), _dot(d, _ONES[: len(d)])
            totals += n, n, n, total, total, _dot(d, d)
        else:
            own, ones = w[rows], _ONES[: len(d)]
            d *= own
            totals += (
                len(d),
                _dot(own, ones),
                _dot(own, own),
                _dot(d, ones),
                _dot(own, d),
                _dot(d, d),
            )
    return centre.copy(), totals[:, None]


def _by_cell(y: Floats, w: Floats | None, cell: Ints, cells: int) -> tuple[Floats, Floats]:
    # NumPy adds a complex number to a cell as quickly as a real one, so the sums go in pairs.
    centre, sums = np.full(cells, np.nan), np.zeros((3, cells), dtype=complex)
    for rows in _blocks(len(y)):
        at = cell[rows]
        d = y[rows] - centre.take(at)
        if np.isnan(d.min()):
            new = np.isnan(d)
            centre[at[new]] = y[rows][new]
            d = y[rows] - centre.take(at)
        pair = np.empty(len(d), dtype=complex)
        pair.real = own = 1 if w is None else w[rows]
        np.multiply(d, own, out=pair.imag)
        np.add.at(sums[0], at, pair)
        np.square(pair.imag, out=d)
        if w is not None:
            pair *= own
            np.add.at(sums[1], at, pair)
        pair.real, pair.imag = 1, d
        np.add.at(sums[2], at, pair)
    sums[1] = sums[0] if w is None else sums[1]
    (total, squares, n), (wd, w2d, w2d2) = sums.real, sums.imag
    return centre, np.array([n, total, squares, wd, w2d, w2d2])


def _dot(a: Floats, b: Floats) -> float:
    """In runs too short for BLAS to start threads, which would compete with ours."""
    if len(a) % _RUN:
        return float(np.einsum("i,i->", a, b))
    return float(np.vecdot(a.reshape(-1, _RUN), b.reshape(-1, _RUN)).sum())
