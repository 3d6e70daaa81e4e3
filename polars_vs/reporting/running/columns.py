"""Matching what a plan says, which is often text, to the data's columns and their types."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any, TypeVar

import polars as pl

from polars_vs.base.frames import Schema, dtype_of
from polars_vs.base.notices import NoticeKind
from polars_vs.reporting.plans.choices import Kind
from polars_vs.reporting.plans.fields import CHOICES, PlanFields

PlanT = TypeVar("PlanT", bound=PlanFields)

OTHER_CASE = NoticeKind(
    "column-in-other-case",
    finding='There is no column "{given}", so "{found}" is used.',
    importance="note",
)
_HOLD_COLUMNS = (
    *(Kind.COLUMN, Kind.COLUMNS, Kind.KEYED_COLUMNS),
    *(Kind.VISIT_COLUMNS, Kind.STACKED_COLUMNS),
)


def matched(plan: PlanT, known: Collection[str]) -> PlanT:
    """The plan, with the one column that differs only in case for each name that is absent."""

    def within(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: within(one) for key, one in value.items()}
        if isinstance(value, list):
            return list(map(within, value))
        return value and in_any_case(value, known)

    given = {key: plan.get(key) for key, one in CHOICES.items() if one.kind in _HOLD_COLUMNS}
    changes = {key: new for key, old in given.items() if (new := within(old)) != old}
    return plan.changed(changes) if changes else plan


def in_any_case(name: str, known: Collection[str]) -> str:
    alike = [other for other in known if other.casefold() == name.casefold()]
    if name in known or len(alike) != 1:
        return name
    OTHER_CASE.warn(given=name, found=alike[0])
    return alike[0]


def like_column(value: Any, schema: Schema, option: str, column: str) -> Any:
    """A value in the type of a column; unchanged if it has no such value, for the error to show."""
    dtype = dtype_of(schema, option, column)
    if not isinstance(value, str):
        is_text = dtype == pl.String or isinstance(dtype, pl.Categorical | pl.Enum)
        return str(value) if is_text and type(value) is int else value
    cell = pl.Series([value.strip()])
    if dtype == pl.Boolean:
        return {"true": True, "1": True, "false": False, "0": False}.get(cell[0].lower(), value)
    with suppress(pl.exceptions.PolarsError):
        if dtype.is_integer():
            return cell.str.replace(r"\.0*$", "").cast(dtype).item()
        if dtype.is_numeric():
            return cell.cast(dtype).item()
        # Only the ISO form, in which day and month cannot be confused.
        if dtype == pl.Date:
            return cell.str.to_date("%Y-%m-%d").item()
        if isinstance(dtype, pl.Datetime) and cell.str.contains("^[0-9]{4}-").item():
            return cell.str.to_datetime(time_zone=dtype.time_zone).item()
    return value


def as_times(texts: Sequence[str]) -> list[Any]:
    """Numbers, if they all are."""
    if all(re.fullmatch("-?[0-9]{1,15}", text) for text in texts):
        return [int(text) for text in texts]
    if all(re.fullmatch(r"-?[0-9]*\.?[0-9]+", text) for text in texts):
        return [float(text) for text in texts]
    return list(texts)
