"""Collapsing rows by counting them: one row of units for each group, cluster and state."""

from collections.abc import Callable

import numpy as np
import polars as pl

from polars_vs.analysis.units.cell_sums import CellSums
from polars_vs.analysis.units.grouped import Grouped, named, refuse_bad
from polars_vs.analysis.units.grouping import number_groups
from polars_vs.analysis.units.layout import Layout
from polars_vs.analysis.units.numbering import Numbering, pieces
from polars_vs.analysis.units.units import Units, indicators
from polars_vs.base import unstable
from polars_vs.base.frames import Schema, finish
from polars_vs.base.types import FrameT, Ints
from polars_vs.valuing.responses.versions import warn_if_too_mild
from polars_vs.valuing.scoring.scorer import Scorer

_BATCH = 2**19


def streamed(
    data: FrameT, working: pl.LazyFrame, run: Callable[[], pl.DataFrame], schema: Schema
) -> FrameT:
    """The result of `run`, which streams `working`: now, or at `collect` if `data` is lazy."""
    if isinstance(data, pl.DataFrame):
        return run()
    # A query cannot hand its batches to one Python object, so this source runs `working` itself.
    source = unstable.source(lambda *_: iter([run()]), schema, working.explain())
    # `finish` keeps later filters and selections out of the source, which would have to apply them.
    return finish(data, source, lambda result: result, schema)


def count(
    layout: Layout,
    scorer: Scorer,
    working: pl.DataFrame | pl.LazyFrame,
    groups: int = 0,
    watch: Callable[[pl.DataFrame], None] | None = None,
) -> Grouped:
    """The checked units of the working columns and `state`. A LazyFrame is streamed.

    `groups` says that the only key is a group's number, below that count. It saves hashing them.
    """
    tally = _Tally(layout, working.collect_schema(), len(scorer.distribution.utility), groups)

    def add(batch: pl.DataFrame) -> None:
        tally.add(batch)
        if watch:
            watch(batch)

    each_batch(working, add)
    grouped = tally.grouped()
    warn_if_too_mild(scorer.instrument, int(grouped.units.n.sum()), grouped.units.rows.indices)
    return grouped


def each_batch(working: pl.DataFrame | pl.LazyFrame, take: Callable[[pl.DataFrame], None]) -> None:
    if isinstance(working, pl.LazyFrame):
        unstable.each_batch(working, take, _BATCH)
    else:
        for batch in working.iter_slices(_BATCH):
            take(batch)


class _Tally:
    """Rows are numbered by their group and cluster, and summed in the cell number × width + state.

    The last of the `width` states stands for an incomplete response.
    """

    def __init__(self, layout: Layout, schema: pl.Schema, states: int, groups: int) -> None:
        self._layout, self._width = layout, states + 1
        self._apart = [*layout.keys, *layout.design.keys() & {"cluster"}]
        weighted = "weights" in layout.design
        if layout.analysis.jackknife and weighted and "cluster" not in layout.design:
            # The effect of leaving a unit out depends on its own weight.
            self._apart.append("weights")
        self._numbering = Numbering(pl.Schema({name: schema[name] for name in self._apart}))
        if groups and len(self._apart) == 1:
            self._numbering.expect(groups)
        self._sums = CellSums(2 if weighted else 0)
        self._waiting: list[pl.DataFrame] = []

    def add(self, batch: pl.DataFrame) -> None:
        refuse_bad(self._layout, batch)
        self._waiting.append(batch)
        # Numbering a batch hashes every known key, so batches grow when the keys outnumber them.
        if sum(map(len, self._waiting)) >= self._numbering.keys.height:
            self._sum_waiting()

    def _sum_waiting(self) -> None:
        batch, self._waiting = pl.concat(self._waiting), []
        state = batch["state"]
        state = state.fill_null(self._width - 1) if state.has_nulls() else state
        if self._apart:
            cells = self._numbering.of(batch.select(self._apart))
            for rows, states in pieces(state):
                cells[rows] *= self._width
                cells[rows] += states
        else:
            cells = state.to_numpy()
        count = batch["counts"].to_numpy() if "counts" in batch else None
        amounts = []
        # An incomplete response may have any weight, and its sums are never used.
        with np.errstate(invalid="ignore", over="ignore"):
            if "weights" in batch:
                w = batch["weights"].to_numpy()
                weight = w if count is None else count * w
                amounts = [weight, weight * w]
            size = max(self._numbering.keys.height, 1) * self._width
            self._sums.add(cells, size, count, amounts)

    def grouped(self) -> Grouped:
        if self._waiting:
            self._sum_waiting()
        layout, width, found = self._layout, self._width, self._numbering.keys
        order = np.zeros(1, dtype=np.int64)
        if self._apart:
            order = (
                found.select(pl.arg_sort_by(self._apart, nulls_last=True)).to_series().to_numpy()
            )
            order, found = order.astype(np.int64), found[order]
        keys, group = number_groups(found, list(layout.keys))
        group = group if self._apart else order

        # Each number has a run of cells, which ends with its incomplete responses if it has any.
        cells, sums = self._sums.result()
        starts, stops, ends = (
            np.searchsorted(cells, order * width + state) for state in (0, width - 1, width)
        )
        some = ends > stops
        n_missing = np.bincount(
            group[some], sums[0][stops[some]], keys.height if layout.keys else 1
        )
        lengths, at = stops - starts, _runs(starts, stops)
        states = np.empty(lengths.sum(), dtype=np.int32)
        np.remainder(cells[at], width, out=states, casting="unsafe")
        count, *weighted = (one[at] for one in sums)
        weight, square = weighted or (count, count)
        cluster = number_groups(found, ["cluster"])[1] if "cluster" in layout.design else None
        units = Units(
            indicators(states, width - 1),
            np.repeat(group, lengths),
            count,
            weight,
            square,
            None if cluster is None else np.repeat(cluster, lengths),
            np.rint(n_missing).astype(np.int64),
        )
        return Grouped(named(layout, keys), units)


def _runs(starts: Ints, stops: Ints) -> Ints | slice:
    """The positions from each of `starts` up to its stop, end to end."""
    ends = np.cumsum(stops - starts)
    if np.array_equal(ends, stops):
        return slice(stops[-1] if len(stops) else 0)
    at = np.repeat(stops - ends, stops - starts)
    at += np.arange(len(at))
    return at
