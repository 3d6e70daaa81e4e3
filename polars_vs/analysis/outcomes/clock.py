"""Each patient's own time: their visits, their death and the horizon, counted from their start."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.timing import NO_FLAG
from polars_vs.analysis.outcomes.timing import event_column as event_column
from polars_vs.analysis.outcomes.timing import kind_of as kind_of
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.analysis.review.names import PER_YEAR as PER_YEAR
from polars_vs.base.advice import Advice, private
from polars_vs.base.errors import ColumnError, DataError
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Bools, Floats

Unit: TypeAlias = Literal["days", "weeks", "months", "years"]
_LONGEST_YEARS = 150
_LONGEST_DATED_YEARS = 100
"""So that 1900-01-01, the first date of a spreadsheet, is caught as 2999-01-01 is."""
MICROSECONDS_A_DAY = 86_400e6
MAY_BE_A_FLAG = NoticeKind(
    "death-may-be-a-flag",
    finding='The column "{column}" holds only {values}, so it may be a flag for who died, but it '
    "is read as the time of death.",
    fix="Give {death} the time of death, on the scale of the visits' times, and a blank for the "
    "living.",
    importance="conclusion",
)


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
    def of(
        cls, visits: Visits, unit: Unit | None, horizon: float | None, *, from_zero: bool
    ) -> "Clock":
        """With `from_zero`, numbers count from 0 even if no visit is that early."""
        time, per_year = as_numbers(visits.frame["time"]), PER_YEAR[unit or "days"]
        kind = kind_of(visits.origin["time"])
        if kind != "numbers":
            year = PER_YEAR["days"] * MICROSECONDS_A_DAY
            horizon, per_year = None if horizon is None else horizon * year / per_year, year
        death = deaths(visits, time, kind)
        if "start" in visits.origin or kind == "dates":
            entry = starts(visits) if "start" in visits.origin else time[visits.first]
            # Rounded, so that 0.7 − 0.2 and 0.5 − 0 are one time.
            digits = 9 if kind == "numbers" else 0
            time, death = (
                (time - entry[visits.patient]).round(digits),
                (death - entry).round(digits),
            )
        elif len(time) and not from_zero and (start := time.min()):
            time, death = time - start, death - start
            horizon = None if horizon is None else horizon - start
        if kind == "dates":
            _refuse_coded_dates(visits, time / per_year, sets_horizon=horizon is None)
        if "death" in visits.origin:
            fix = "Give a time within follow-up, and leave it blank for the living."
            visits.refuse((death < 0)[visits.patient], "death", fix, ", before the start,")
        horizon = _horizon(visits, time, horizon, per_year)
        if kind != "dates" and len(time) and time.max() > _LONGEST_YEARS * per_year:
            coded = (time > _LONGEST_YEARS * per_year) & (visits.state >= 0)
            visits.refuse(coded, "time", _NO_CODE, f", over {_LONGEST_YEARS} years on,")
        return cls(time, death, horizon, per_year)

    @property
    def dies(self) -> Bools:
        """The patients who die within follow-up. One who dies later is alive at the horizon."""
        return self.death <= self.horizon


_NO_CODE = "If that is a code for an unknown time, give the true one, or leave the row out."


def _refuse_coded_dates(visits: Visits, years: Floats, *, sets_horizon: bool) -> None:
    far = np.abs(years) > _LONGEST_DATED_YEARS
    if far.any() and not sets_horizon:
        # An empty row beyond the horizon does no harm.
        used = [name for name in ("state", "cost") if name in visits.frame]
        held = visits.frame.select(pl.any_horizontal(pl.col(used).is_not_null())).to_series()
        far &= held.to_numpy() | (years < 0)
    if not far.any():
        return
    row = int(far.argmax())
    name = "start" if "start" in visits.origin else "time"
    entry = visits.constant(name) if name == "start" else visits.frame[name][visits.first]
    ends = [("time", visits.frame["time"][row]), (name, entry[int(visits.patient[row])])]
    usual = visits.frame["time"].dt.year().to_numpy()
    name, date = max(ends, key=lambda end: abs(end[1].year - np.median(usual)))
    patient = private(visits.id_of(visits.any(far)))
    # No visit is in the years of the usual codes, so a document may print those.
    shown = private(date) if 1901 < date.year < 2099 else date
    raise DataError(
        f"{visits.origin[name]} holds {shown} for patient {patient}, which puts a visit "
        f"{abs(years[row]):,.0f} years from their start. {_NO_CODE}"
    )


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
    start = visits.once("start", as_numbers, "Give one start.", " and another time")
    fix = "Give every patient their start, or leave those patients out."
    visits.refuse(~np.isfinite(start)[visits.patient], "start", fix)
    return start


def deaths(visits: Visits, time: Floats, kind: str) -> Floats:
    """Each patient's time of death, which is infinite for the living."""
    if "death" not in visits.origin:
        return np.full(len(visits.first), np.inf)
    if visits.origin["death"].dtype == pl.Null:
        _must_be_blank(visits)
    elif kind == "numbers":
        _must_not_be_a_flag(visits, as_numbers(visits.frame["death"]), time)
    death = visits.once("death", as_numbers, "Give one time of death.", " and another time")
    return np.where(np.isnan(death), np.inf, death)


def refuse_answers_after_death(visits: Visits, time: Floats, death: Floats) -> None:
    after = (visits.state >= 0) & (time > death[visits.patient])
    fix = "Correct the time of death, or remove the response."
    visits.refuse(after, "death", fix, ", before a response,")


def _must_be_blank(visits: Visits) -> None:
    """A lazy query may read other rows at `collect` than it did at the call."""
    if (visits.frame["death"].cast(pl.String).str.strip_chars() != "").any():
        raise ColumnError(f"{visits.origin['death']} is text. {NO_FLAG}")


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
        MAY_BE_A_FLAG.warn(column=found.name, values=held, death=Advice("death"))


def as_numbers(times: pl.Series) -> Floats:
    """Dates and durations become microseconds, and a null becomes NaN."""
    if times.dtype == pl.String:
        return np.full(len(times), np.nan)  # Only an empty column gets this far as text.
    if times.dtype == pl.Duration:
        times = times.dt.total_microseconds()
    elif times.dtype.is_temporal():
        # By the clock on the wall, so that summer time moves no visit by an hour.
        naive = times.dt.replace_time_zone(None) if times.dtype == pl.Datetime else times
        times = naive.dt.epoch("us")
    return times.cast(pl.Float64).to_numpy()
