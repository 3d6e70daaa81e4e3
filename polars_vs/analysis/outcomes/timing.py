"""The columns that say whose visit a row is, and when it was."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import number, show
from polars_vs.base.errors import ColumnError, OptionError
from polars_vs.base.frames import Column, column, in_words, stray_time

Times: TypeAlias = Mapping[Any, float]
NO_FLAG = (
    f"{Advice('death')} needs the time of death, on the scale of the visits' times, and a blank "
    "for the living."
)


def check_times(times: object) -> None:
    if times is None:
        return
    if not isinstance(times, Mapping) or not times:
        example = Advice("times", {"baseline": 0, "follow-up": 6})
        raise OptionError(
            f"{Advice('times')} gives each visit's time, as in {example}, not {times!r:.80}."
        )
    for time in times.values():
        number("times", time)


def visit_columns(
    query: pl.LazyFrame, id: str, time: str, times: Times | None
) -> dict[str, Column]:
    """With `times`, the visit's name stays in `visit_name`, and one with no time has null."""
    found = {"id": column(query, "id", id), "time": column(query, "time", time)}
    if times is None:
        return found
    named = found["time"]
    if named.dtype.is_temporal():
        raise ColumnError(f"{named} holds times already. Leave out {Advice('times')}.")
    kind = pl.Float64 if named.dtype.is_numeric() else pl.String
    # A plan's keys are text, even where the visits are numbered.
    names = pl.Series([str(name) for name in times]).cast(kind, strict=False)
    if names.has_nulls() or names.is_duplicated().any():
        name = list(times)[int((names.is_null() | names.is_duplicated()).arg_true()[0])]
        raise OptionError(
            f"{Advice('times')} names the visit {show(name)}, which is given twice or cannot be in "
            f"{named}. Name each visit once, as the data do."
        )
    values = pl.Series([float(time) for time in times.values()])
    timed = named.expr.cast(kind).replace_strict(names, values, default=None)
    return found | {"time": replace(named, dtype=pl.Float64(), expr=timed), "visit_name": named}


def event_column(query: pl.LazyFrame, option: str, name: str, time: Column) -> Column:
    """A time of `death` or `start`, which must be given as the visits' times are."""
    found, kind = column(query, option, name), kind_of(time)
    if found.dtype in (pl.String, pl.Categorical, pl.Boolean):
        # A file gives an empty column no type. Any other is refused, so reading costs nothing.
        filled = (found.expr.cast(pl.String).str.strip_chars() != "").any()
        if not query.select(filled).collect().item():
            return replace(found, dtype=pl.Null(), expr=found.expr.cast(pl.String))
    if option == "death" and found.dtype == pl.Boolean:
        raise ColumnError(f"{found} is true or false, so it is a flag. {NO_FLAG}")
    if found.dtype != pl.Null and kind_of(found, query) != kind:
        raise ColumnError(
            f"{found} holds {kind_of(found)}, but {time} holds {kind}. Give the time of {option} "
            "in the same way as the visits' times."
        )
    return found


def kind_of(found: Column, query: pl.LazyFrame | None = None) -> str:
    """Given the `query`, a refusal points to the one cell that made a column of times text."""
    if found.dtype.is_numeric():
        return "numbers"
    if found.dtype in (pl.Date, pl.Datetime, pl.Duration):
        return "durations" if found.dtype == pl.Duration else "dates"
    if query is not None and (stray := stray_time(query, found)):
        raise ColumnError(
            f"{found} is text, but times are needed as numbers or dates: {stray}. Correct it, or "
            "leave it blank if the time is unknown."
        )
    convert = Advice("convert_times", python="Convert it, as with .str.to_date().")
    named = f"If it names the visits, give each one's time with {Advice('times')}. "
    raise ColumnError(
        f"{found} is {in_words(found.dtype)}, but times are needed as numbers or dates. "
        f"{named if found.option == 'time' else ''}{convert}"
    )
