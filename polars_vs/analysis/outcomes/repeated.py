"""The `Repeated` outcome."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.about import About
from polars_vs.analysis.outcomes.measures import Measures, of_states
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.advice import Advice
from polars_vs.base.errors import ColumnError, DataError
from polars_vs.base.frames import Column, column
from polars_vs.base.notices import warn


@dataclass(frozen=True, kw_only=True)
class Repeated:
    """Each visit after the start is a unit, with its `utility` and the `baseline_utility`.

    `id` and `time` name columns. The start is the earliest time in the data, or with dates each
    patient's first row. Errors are clustered on the patient, unless the call names a `cluster`.
    A patient with no response at the start is left out only if the analysis uses their baseline.
    """

    id: str
    time: str

    @property
    def _about(self) -> About:
        return About(unit="visit", id=self.id, time=self.time)

    def _columns(self, query: pl.LazyFrame) -> dict[str, Column]:
        time = column(query, "time", self.time)
        if not (time.dtype.is_numeric() or time.dtype.is_temporal() or time.dtype == pl.Enum):
            how = "Give the times as numbers, or as an Enum in their order."
            raise ColumnError(
                f"{time} is {time.dtype}, which does not say which visit is the first. "
                f"{Advice('convert_times', python=how)}"
            )
        return {"id": column(query, "id", self.id), "time": time}

    def _measure(self, visits: Visits, states: int) -> Measures:
        time = visits.frame["time"].to_physical()
        if visits.origin["time"].dtype in (pl.Date, pl.Datetime):
            at_start = np.isin(np.arange(len(time)), visits.first)
            if len(np.unique(np.bincount(visits.patient))) > 1:
                warn(
                    f"{visits.origin['time']} holds dates, so each patient's first row is taken as "
                    "their baseline, even if the true one is absent. To be sure, give the visit's "
                    "number as the time."
                )
        else:
            at_start = (time == time.min()).to_numpy() if len(time) else np.zeros(0, bool)
        if 2 * at_start.sum() < len(visits.first):
            warn(
                f"only {at_start.sum():,} of {len(visits.first):,} patients have a row at the "
                f"earliest time in {visits.origin['time']}, which is taken as the baseline. If it "
                "is a screening visit, filter it out."
            )
        if len(time) and at_start.all():
            raise DataError(f"{visits.origin['time']} holds no visit after the start.")
        baseline = np.full(len(visits.first), -1)
        baseline[visits.patient[at_start]] = visits.state[at_start]
        later = np.flatnonzero(~at_start)
        state = visits.state[later]
        return Measures(
            of_states(state, states), state >= 0, baseline[visits.patient[later]], later
        )
