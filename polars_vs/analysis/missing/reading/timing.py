"""Which columns give the patient, the time, the visit and the death, and how times are read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.about import About, about
from polars_vs.analysis.outcomes.clock import MICROSECONDS_A_DAY, PER_YEAR
from polars_vs.analysis.outcomes.follow_up import FollowUp
from polars_vs.analysis.outcomes.timing import event_column
from polars_vs.base.advice import Advice
from polars_vs.base.checks import show
from polars_vs.base.errors import ColumnError, OptionError
from polars_vs.base.frames import Column, column, in_words
from polars_vs.base.types import Floats


@dataclass(frozen=True, eq=False)
class Timing:
    """`columns` holds those of `id`, `time`, `visit`, `death` and `start` that are given."""

    columns: dict[str, Column]
    own: Callable[..., Advice]
    """Words these options, which are `Imputation`'s or the method's own."""
    ends: tuple[Any, Any] | None = None
    """The two times of a change."""
    horizon: float | None = None
    """The end of a QALY's follow-up, in the units of `as_numbers`."""
    stated: bool = False
    """Whether the user has said what the scheduled visits are."""
    named: bool = False
    """Whether the user's column holds the visits' names, to which the outcome gives times."""
    baseline: float | None = None
    """The utility that the outcome assumes at time zero."""

    @classmethod
    def of(
        cls,
        query: pl.LazyFrame,
        outcome: object,
        given: Mapping[str, str | None],
        own: Callable[..., Advice],
    ) -> "Timing":
        """`given` holds the options `id`, `time`, `death` and `visit`."""
        asked = about(outcome)
        names, named = _names(asked, given, own), asked.times is not None
        stated = named or given["visit"] is not None
        columns = {option: column(query, option, name) for option, name in names.items()}
        if "time" not in columns:
            return cls(columns, own)
        if named:
            columns |= FollowUp.of(query, outcome).columns
            columns.pop("visit", None)
        time, horizon = columns["time"], None
        if kind(time.dtype) == "dates" and not (stated or asked.ends):
            raise OptionError(
                f"{time} holds dates, which do not say which visit a patient has missed. Name the "
                f"column of scheduled visits with {own('visit')}."
            )
        for option in sorted(columns.keys() & {"death", "start", "visit"}):
            _must_have_a_clock(columns[option], time)
            if option != "visit":
                columns[option] = event_column(query, option, names[option], time)
        if asked.horizon is not None:
            days = PER_YEAR["days"] / PER_YEAR[asked.time_unit or "days"]
            unit = 1 if kind(time.dtype) == "numbers" else days * MICROSECONDS_A_DAY
            horizon = asked.horizon * unit
        return cls(columns, own, asked.ends, horizon, stated, named, asked.baseline)

    @property
    def in_order(self) -> bool:
        """Whether it is known which visit is the baseline. Text sorts by the alphabet."""
        dtype = self.columns["time"].dtype if "time" in self.columns else None
        return self.ends is not None or dtype not in (pl.String, pl.Categorical)


def _names(
    outcome: About, given: Mapping[str, str | None], own: Callable[..., Advice]
) -> dict[str, str]:
    names = dict(given)
    for option in ("id", "time", "death"):
        # Only QALYs must know of every death. A change may be that of the survivors.
        if (theirs := getattr(outcome, option)) is None and not outcome.has_period:
            continue
        if names[option] not in (None, theirs):
            raise OptionError(
                f"{own(option, names[option])} differs from the outcome, whose {Advice(option)} is "
                f"{show(theirs)}. Give it in the outcome alone."
            )
        names[option] = theirs
    names["start"] = outcome.start
    names["time"] = names["time"] or names["visit"]
    if names["visit"] == names["time"]:
        names["visit"] = None
    if outcome.ends and names["visit"]:
        raise OptionError(f"the times of a change are its visits. Leave out {own('visit')}.")
    for option, needed in (("time", "id"), ("death", "time")):
        if names[option] and not names[needed]:
            raise OptionError(f"{own(option)} needs {own(needed)} too. Name that column.")
    return {option: name for option, name in names.items() if name is not None}


def _must_have_a_clock(found: Column, time: Column) -> None:
    if kind(time.dtype) == "labels":
        convert = Advice("convert_times", python="Or convert it, as with .str.to_date().")
        raise ColumnError(
            f"{found} needs times that are numbers or dates, but {time} is "
            f"{in_words(time.dtype)}. If it names the visits, give each one's time with the "
            f"outcome's {Advice('times')}. {convert}"
        )


def kind(dtype: pl.DataType) -> str:
    if dtype in (pl.Date, pl.Datetime):
        return "dates"
    return "numbers" if dtype.is_numeric() else "durations" if dtype == pl.Duration else "labels"


def resolution(dtype: pl.DataType) -> float:
    """The least step between two times of this type, or 0 if they may have any fraction."""
    if dtype == pl.Date:
        return MICROSECONDS_A_DAY
    return 1000 if dtype.is_temporal() else 1 if dtype.is_integer() else 0


def as_times(numbers: Floats, dtype: pl.DataType) -> pl.Series:
    """The reverse of `as_numbers`."""
    if kind(dtype) == "numbers":
        return pl.Series(numbers).cast(dtype)
    ticks = pl.Series(np.rint(numbers).astype(np.int64))
    if dtype == pl.Duration:
        return ticks.cast(pl.Duration("us")).cast(dtype)
    times = ticks.cast(pl.Datetime("us"))
    if isinstance(dtype, pl.Datetime) and dtype.time_zone:
        # Where summer time skips the hour, take the next one.
        same, later = (
            wall.dt.replace_time_zone(dtype.time_zone, ambiguous="earliest", non_existent="null")
            for wall in (times, times.dt.offset_by("1h"))
        )
        times = same.fill_null(later)
    return times.cast(dtype)
