"""The `Change` outcome."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.about import About
from polars_vs.analysis.outcomes.measures import Measures, sparse
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, show
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.frames import Column, column
from polars_vs.base.types import Ints


@dataclass(frozen=True, kw_only=True)
class Change:
    """Each patient's utility at `end` minus that at `start`, from a row per visit.

    `id` and `time` name columns. `start` and `end` are values of `time`, of any type. A patient
    without a complete response at both is counted in `n_missing`.
    """

    id: str
    time: str
    start: Any
    end: Any

    def __post_init__(self) -> None:
        if self.start == self.end:
            raise OptionError(
                f"{Advice('start')} and {Advice('end')} are both {show(self.start)}. Give two "
                "times."
            )

    @property
    def _about(self) -> About:
        ends = self.start, self.end
        return About(column="change", unit="patient", id=self.id, time=self.time, ends=ends)

    def _columns(self, query: pl.LazyFrame) -> dict[str, Column]:
        return {"id": column(query, "id", self.id), "time": column(query, "time", self.time)}

    def _measure(self, visits: Visits, states: int) -> Measures:
        before, after = _state_at(visits, "start", self.start), _state_at(visits, "end", self.end)
        complete = (before >= 0) & (after >= 0)
        who = np.flatnonzero(complete)
        pairs = np.column_stack([before[who], after[who]]).ravel()
        rows = sparse(np.tile([-1, 1], len(who)), np.repeat(who, 2), pairs, (len(before), states))
        return Measures(rows, complete, before)


def _state_at(visits: Visits, option: str, when: object) -> Ints:
    state = np.full(len(visits.first), -1)
    if len(state):
        times = visits.frame["time"].unique().sort()
        if when not in (known := times.to_list()):
            raise DataError(
                f"{Advice(option, when)} is not in {visits.origin['time']}. "
                f"Choose from {listing(known)}."
            )
        at = (visits.frame["time"] == times.slice(known.index(when), 1)).to_numpy()
        state[visits.patient[at]] = visits.state[at]
    return state
