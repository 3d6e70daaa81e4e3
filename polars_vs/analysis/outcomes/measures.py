"""What an outcome is: a way to turn rows of visits into units, each a weighted sum of states."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.about import About
from polars_vs.analysis.outcomes.clock import Clock
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.frames import Column
from polars_vs.base.types import Bools, Floats, Ints, Sparse


@dataclass(frozen=True, eq=False)
class Measures:
    """The outcome of each unit, as weights on states. `baseline` is the state at the start, or -1.

    The units are the patients, unless `visit` gives the row of visits that each one is.
    """

    rows: Sparse
    complete: Bools
    baseline: Ints
    visit: Ints | None = None
    clock: Clock | None = None
    lacks: Mapping[str, Bools] = field(default_factory=dict)
    """Why units are incomplete. The first reason that holds is the one to report."""
    dead: Bools | None = None
    """The units whose patient died in the time that they cover, if deaths are known."""
    offset: Floats | None = None
    """What an assumed baseline adds to each outcome."""
    assumed: Floats | None = None
    """Each unit's assumed baseline utility, and NaN where none is assumed."""

    @property
    def baseline_rows(self) -> Sparse:
        """Baseline utility as weights on states. A patient who died at the start has none, so 0."""
        return of_states(self.baseline, self.rows.shape[1])


@runtime_checkable
class Outcome(Protocol):
    @property
    def _about(self) -> About: ...

    def _columns(self, query: pl.LazyFrame) -> dict[str, Column]:
        """The working columns that it needs, `id` and `time` among them."""

    def _measure(self, visits: Visits, states: int) -> Measures: ...


def of_states(state: Ints, states: int) -> Sparse:
    """A row for each of `state`, with a weight of 1 on it; an empty row for -1."""
    who = np.flatnonzero(state >= 0)
    return sparse(np.ones(len(who)), who, state[who], (len(state), states))


def sparse(weights: Any, rows: Ints, states: Ints, shape: tuple[int, int]) -> Sparse:
    """A matrix from its entries, in order of row. Entries for one cell are summed."""
    from scipy.sparse import csr_array

    starts = np.concatenate([[0], np.cumsum(np.bincount(rows, minlength=shape[0]))])
    matrix = csr_array((np.array(weights, dtype=float), np.array(states), starts), shape=shape)
    matrix.sum_duplicates()
    return matrix
