"""The rows in order of patient and time, which is all that the checks of patterns need."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from polars_vs.analysis.review.names import PER_YEAR
from polars_vs.analysis.review.study import OverTime
from polars_vs.base.types import Floats, Ints

TELLING_PATIENTS = 20
"""Fewer patients than this show no pattern."""
_SAMPLED_ROWS = 200_000


@dataclass(frozen=True, eq=False)
class Timeline:
    """Rows with no patient or no time are passed over. Of a long table, it holds some patients."""

    frame: pl.DataFrame
    qalys: OverTime

    @classmethod
    def of(cls, rows: pl.DataFrame, qalys: OverTime) -> "Timeline":
        rows = rows.select(
            name for name in ("id", "time", "start", "death", "cost", "arm") if name in rows
        )
        if (one_in := rows.height // _SAMPLED_ROWS) > 1:
            rows = rows.filter(rows["id"].hash() % one_in == 0)
        known = rows["id"].is_not_null() & pl.Series(np.isfinite(as_numbers(rows["time"])))
        return cls(rows.filter(known).sort("id", "time"), qalys)

    @cached_property
    def patient(self) -> Ints:
        return self.frame["id"].rle_id().cast(pl.Int64).to_numpy()

    @cached_property
    def first(self) -> Ints:
        """Each patient's first row."""
        return np.flatnonzero(np.diff(self.patient, prepend=-1))

    @property
    def patients(self) -> int:
        return len(self.first)

    @property
    def in_numbers(self) -> bool:
        return self.frame["time"].dtype.is_numeric()

    @property
    def dated(self) -> bool:
        return self.frame["time"].dtype in (pl.Date, pl.Datetime)

    @cached_property
    def given(self) -> Floats:
        """Each row's time as the user gave it. Dates and durations are in days."""
        return as_numbers(self.frame["time"])

    @cached_property
    def start(self) -> Floats:
        """Each patient's time zero, on the scale of `given`."""
        if "start" in self.frame:
            return self.once("start")
        if self.dated:
            return self.given[self.first]
        return np.full(self.patients, 0 if self.assumes_baseline else self.given.min())

    @property
    def assumes_baseline(self) -> bool:
        return getattr(self.qalys, "baseline", None) is not None

    @property
    def named(self) -> bool:
        """Whether the user gave each visit's time, so that the column's name says nothing."""
        return getattr(self.qalys, "times", None) is not None

    @cached_property
    def time(self) -> Floats:
        """Each row's time since the patient's start."""
        return np.asarray((self.given - self.start[self.patient]).round(9))

    @property
    def per_year(self) -> float:
        return PER_YEAR[self.qalys.unit or "days"] if self.in_numbers else PER_YEAR["days"]

    @cached_property
    def horizon(self) -> float:
        """The length of follow-up, on the scale of `time`."""
        if self.qalys.horizon is None:
            return float(np.nan_to_num(self.time).max())
        horizon = self.qalys.horizon * self.per_year / PER_YEAR[self.qalys.unit or "days"]
        return horizon if self.dated or "start" in self.frame else horizon - self.start[0]

    def once(self, name: str) -> Floats:
        """Each patient's figure, from whichever of their rows holds it; NaN if none does."""
        values, figure = as_numbers(self.frame[name]), np.full(self.patients, np.nan)
        figure[self.patient[~np.isnan(values)]] = values[~np.isnan(values)]
        return figure


def as_numbers(values: pl.Series) -> Floats:
    """Dates and durations become days, and a blank becomes NaN."""
    if values.dtype == pl.Duration:
        values = values.dt.total_seconds() / 86_400
    elif values.dtype in (pl.Date, pl.Datetime):
        values = values.dt.epoch("s") / 86_400
    return values.cast(pl.Float64, strict=False).to_numpy()
