"""The `Change` outcome."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.about import About
from polars_vs.analysis.outcomes.deaths import times_and_deaths
from polars_vs.analysis.outcomes.measures import Measures, sparse
from polars_vs.analysis.outcomes.timing import Times, check_times, event_column, visit_columns
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.advice import Advice, private
from polars_vs.base.checks import listing, show
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.frames import Column
from polars_vs.base.types import Bools, Ints


@dataclass(frozen=True, kw_only=True)
class Change:
    """Each patient's utility at `end` minus that at `start`, from a row per visit.

    `id` and `time` name columns. `start` and `end` are values of `time`, of any type. A patient
    without a complete response at both is counted in `n_missing`.

    times: each visit's time, by its name in `time`. `start` and `end` are then among those times.
    death: a column with the time of death, null for the living. The dead then have a utility of
        0. Without it, the change is that of survivors.
    """

    id: str
    time: str
    start: Any
    end: Any
    times: Times | None = field(default=None, hash=False)
    death: str | None = None

    def __post_init__(self) -> None:
        check_times(self.times)
        if self.start == self.end:
            raise OptionError(
                f"{Advice('start')} and {Advice('end')} are both {show(self.start)}. Give two "
                "times."
            )

    @property
    def _about(self) -> About:
        return About(
            column="change",
            unit="patient",
            id=self.id,
            time=self.time,
            death=self.death,
            times=self.times,
            ends=(self.start, self.end),
        )

    def _columns(self, query: pl.LazyFrame) -> dict[str, Column]:
        found = visit_columns(query, self.id, self.time, self.times)
        if self.death is not None:
            found["death"] = event_column(query, "death", self.death, found["time"])
        return found

    def _measure(self, visits: Visits, states: int) -> Measures:
        before, dead_before = _state_at(visits, "start", self.start)
        after, dead_after = _state_at(visits, "end", self.end)
        lacks = {
            "no_baseline": (before < 0) & ~dead_before,
            "no_final_visit": (after < 0) & ~dead_after,
        }
        complete = ~(lacks["no_baseline"] | lacks["no_final_visit"])
        pairs = np.column_stack([before, after])
        who, end = np.nonzero(complete[:, None] & (pairs >= 0))
        rows = sparse(2 * end - 1, who, pairs[who, end], (len(before), states))
        dead = dead_before | dead_after if self.death else None
        return Measures(rows, complete, before, lacks=lacks, dead=dead)


def _state_at(visits: Visits, option: str, when: object) -> tuple[Ints, Bools]:
    """Each patient's state or -1, and those who had died by then."""
    state, dead = np.full(len(visits.first), -1), np.zeros(len(visits.first), dtype=bool)
    if len(state):
        times = visits.frame["time"].unique().sort()
        if when not in (known := times.to_list()):
            dated = times.dtype.is_temporal()
            raise DataError(
                f"{Advice(option, when)} is not in {visits.origin['time']}. "
                f"Choose from {private(listing(known)) if dated else listing(known)}."
            )
        at = (visits.frame["time"] == times.slice(known.index(when), 1)).to_numpy()
        state[visits.patient[at]] = visits.state[at]
        if "death" in visits.origin:
            time, death = times_and_deaths(visits)
            dead = death <= time[at.argmax()]
    return state, dead
