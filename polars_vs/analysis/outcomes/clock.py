"""Each patient's own time: their visits, their death and the horizon, counted from their start."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.time_cautions import (
    warn_of_odd_deaths,
    warn_of_odd_origin,
    warn_of_short_horizon,
)
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.advice import Advice
from polars_vs.base.errors import ColumnError, DataError
from polars_vs.base.frames import Column
from polars_vs.base.notices import warn
from polars_vs.base.types import Bools, Floats

Unit: TypeAlias = Literal["days", "weeks", "months", "years"]
PER_YEAR = {"days": 365.25, "weeks": 365.25 / 7, "months": 12.0, "years": 1.0}
NO_FLAG = (
    f"{Advice('death')} needs the time of death, on the scale of the visits' times, and a blank "
    "for the living."
)
_LONGEST_YEARS = 150
MICROSECONDS_A_DAY = 86_400e6


@dataclass(frozen=True, eq=False)
class Clock:
    """`time` has an entry for each visit, and `death` for each patient: infinite for the living.

    A year is `per_year` long.
    """

    time: Floats
    death: Floats
    horizon: float
    per_year: float

    @classmethod
    def of(cls, visits: Visits, unit: Unit | None, horizon: float | None) -> "Clock":
        time, per_year = as_numbers(visits.frame["time"]), PER_YEAR[unit or "days"]
        kind = kind_of(visits.origin["time"])
        if kind != "numbers":
            year = PER_YEAR["days"] * MICROSECONDS_A_DAY
            horizon, per_year = None if horizon is None else horizon * year / per_year, year
        death = deaths(visits, time, kind)
        if "death" in visits.origin:
            warn_of_odd_deaths(visits, death, time, numbers=kind != "dates")
        if "start" in visits.origin or kind == "dates":
            entry = starts(visits) if "start" in visits.origin else time[visits.first]
            # Rounded, so that 0.7 − 0.2 and 0.5 − 0 are one time.
            digits = 9 if kind == "numbers" else 0
            time, death = (
                (time - entry[visits.patient]).round(digits),
                (death - entry).round(digits),
            )
        elif len(time) and (start := time.min()):
            if kind == "numbers":
                warn_of_odd_origin(visits, time)
            time, death = time - start, death - start
            horizon = None if horizon is None else horizon - start
        if "death" in visits.origin:
            fix = "Give a time within follow-up, and null for the living."
            visits.refuse((death < 0)[visits.patient], "death", fix, ", before the start,")
        horizon = _horizon(visits, time, horizon, per_year)
        warn_of_short_horizon(visits, time, horizon)
        return cls(time, death, horizon, per_year)

    @property
    def dies(self) -> Bools:
        """The patients who die within follow-up. One who dies later is alive at the horizon."""
        return self.death <= self.horizon


def _horizon(visits: Visits, time: Floats, horizon: float | None, per_year: float) -> float:
    if horizon is None:
        horizon = time.max() if len(time) else 1
    elif len(near := time[np.abs(time - horizon) <= 1e-7 * abs(horizon)]):
        # A horizon typed as 0.3 means the visit stored as 0.1 + 0.2.
        horizon = near.min()
    if horizon <= 0:
        raise DataError(
            f"follow-up has no length: {visits.origin['time']} needs two or more times, and "
            f"{Advice('horizon')} must be later than the earliest."
        )
    if horizon / per_year > _LONGEST_YEARS:
        raise DataError(
            f"{visits.origin['time']} gives {horizon / per_year:,.0f} years of follow-up. Check "
            f"{Advice('unit')} and {Advice('horizon')}, and look for a code that stands for a "
            "missing time."
        )
    return float(horizon)


def starts(visits: Visits) -> Floats:
    given = as_numbers(visits.frame["start"])
    start = visits.once("start", given, "Give one start.", " and another time")
    fix = "Give every patient their start, or filter those patients out."
    visits.refuse(~np.isfinite(start)[visits.patient], "start", fix)
    return start


def deaths(visits: Visits, time: Floats, kind: str) -> Floats:
    """Each patient's time of death, which is infinite for the living."""
    if "death" not in visits.origin:
        return np.full(len(visits.first), np.inf)
    given = as_numbers(visits.frame["death"])
    if kind == "numbers":
        _must_not_be_a_flag(visits, given, time)
    death = visits.once("death", given, "Give one time of death.", " and another time")
    return np.where(np.isnan(death), np.inf, death)


def _must_not_be_a_flag(visits: Visits, given: Floats, time: Floats) -> None:
    """A column that only says who died would be read as deaths at time 1."""
    blank, found = np.isnan(given), visits.origin["death"]
    if not np.isin(given[~blank], (0, 1, 2)).all():
        return
    values = set(np.unique(given[~blank]).tolist())
    everyone = bool(visits.any(~blank).all())
    answers_later = ((given == 0) & (visits.state >= 0) & (time > 0)).any()
    if values <= {0, 1} and (answers_later or (everyone and len(values) == 2)):
        raise DataError(f"{found} holds only 0s and 1s, so it is a flag. {NO_FLAG}")
    if values in ({1}, {0, 1}) or (values == {1, 2} and everyone):
        held = " and ".join(f"{value:g}s" for value in sorted(values))
        warn(f"{found} holds only {held}, so it may be a flag, but it is read as a time. {NO_FLAG}")


def kind_of(found: Column) -> str:
    if found.dtype.is_numeric():
        return "numbers"
    if found.dtype in (pl.Date, pl.Datetime, pl.Duration):
        return "durations" if found.dtype == pl.Duration else "dates"
    how = 'Convert it, as with .str.to_date() or .replace_strict({"baseline": 0, "follow-up": 6}).'
    raise ColumnError(
        f"{found} is {found.dtype}, but QALYs need times as numbers or dates. "
        f"{Advice('convert_times', python=how)}"
    )


def as_numbers(times: pl.Series) -> Floats:
    """Dates and durations become microseconds, and a null becomes NaN."""
    if times.dtype == pl.Duration:
        times = times.dt.total_microseconds()
    elif times.dtype.is_temporal():
        # By the clock on the wall, so that summer time moves no visit by an hour.
        naive = times.dt.replace_time_zone(None) if times.dtype == pl.Datetime else times
        times = naive.dt.epoch("us")
    return times.cast(pl.Float64).to_numpy()
