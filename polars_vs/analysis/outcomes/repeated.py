"""The `Repeated` outcome."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.about import About
from polars_vs.analysis.outcomes.deaths import times_and_deaths
from polars_vs.analysis.outcomes.measures import Measures, of_states
from polars_vs.analysis.outcomes.timing import Times, check_times, event_column, visit_columns
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.advice import Advice
from polars_vs.base.errors import ColumnError, DataError
from polars_vs.base.frames import Column, in_words
from polars_vs.base.notices import NoticeKind

DATED = NoticeKind(
    "first-row-is-baseline",
    finding='The column "{column}" holds dates, so each patient\'s first row is taken as their '
    "baseline, even if the true one is absent.",
    fix="To be sure, give the visit's number as {time}.",
)
FEW_AT_THE_START = NoticeKind(
    "few-at-baseline",
    finding="Only {started:,} of {patients:,} patients have a row at the earliest time in the "
    'column "{column}", which is taken as the baseline.',
    fix="If it is a screening visit, leave it out.",
    importance="conclusion",
)


@dataclass(frozen=True, kw_only=True)
class Repeated:
    """Each visit after the start is a unit, with its `utility` and the `baseline_utility`.

    `id` and `time` name columns. The start is the earliest time in the data, or with dates each
    patient's first row. Errors are clustered on the patient, unless the call names a `cluster`.
    A patient with no response at the start is left out only if the analysis uses their baseline.

    times: each visit's time, by its name in `time`.
    death: a column with the time of death, null for the living. The dead then have a utility of
        0 at every later scheduled visit, with or without a row. Without it, a mean is that of
        survivors.
    """

    id: str
    time: str
    times: Times | None = field(default=None, hash=False)
    death: str | None = None

    def __post_init__(self) -> None:
        check_times(self.times)

    @property
    def _about(self) -> About:
        return About(unit="visit", id=self.id, time=self.time, death=self.death, times=self.times)

    def _columns(self, query: pl.LazyFrame) -> dict[str, Column]:
        found = visit_columns(query, self.id, self.time, self.times)
        time = found["time"]
        if not (time.dtype.is_numeric() or time.dtype.is_temporal() or time.dtype == pl.Enum):
            how = "Or give the times as numbers."
            raise ColumnError(
                f"{time} is {in_words(time.dtype)}, which does not say which visit is the "
                f"first. Give each one's time with {Advice('times')}. "
                f"{Advice('convert_times', python=how)}"
            )
        if self.death is not None:
            found["death"] = event_column(query, "death", self.death, time)
        return found

    def _measure(self, visits: Visits, states: int) -> Measures:
        time = visits.frame["time"].to_physical()
        if visits.origin["time"].dtype in (pl.Date, pl.Datetime):
            at_start = np.isin(np.arange(len(time)), visits.first)
            if len(np.unique(np.bincount(visits.patient))) > 1:
                DATED.warn(column=self.time, time=Advice("time"))
        else:
            at_start = (time == time.min()).to_numpy() if len(time) else np.zeros(0, bool)
        if 2 * at_start.sum() < len(visits.first):
            started, patients = int(at_start.sum()), len(visits.first)
            FEW_AT_THE_START.warn(started=started, patients=patients, column=self.time)
        if len(time) and at_start.all():
            raise DataError(f"{visits.origin['time']} holds no visit after the start.")
        baseline = np.full(len(visits.first), -1)
        baseline[visits.patient[at_start]] = visits.state[at_start]
        later = np.flatnonzero(~at_start)
        state, dead = visits.state[later], None
        complete = state >= 0
        if self.death:
            when, death = times_and_deaths(visits)
            dead = (when >= death[visits.patient])[later]
            complete |= dead
        rows, lacks = of_states(state, states), {"no_response": ~complete}
        return Measures(
            rows, complete, baseline[visits.patient[later]], later, lacks=lacks, dead=dead
        )
