"""Turning the text of a flag into the value that the library takes."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import overload

import polars as pl

from polars_vs.base.checks import listing, show
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import Schema, dtype_of
from polars_vs.cli.output.messages import note
from polars_vs.cli.output.wording import NONE


@overload
def column(name: str, known: Collection[str]) -> str: ...
@overload
def column(name: str | None, known: Collection[str]) -> str | None: ...
def column(name: str | None, known: Collection[str]) -> str | None:
    """`name`, or the one column that differs from it only in case. The library refuses the rest."""
    if name is None or name in known:
        return name
    alike = [other for other in known if other.casefold() == name.casefold()]
    if len(alike) != 1:
        return name
    note(f"there is no column {show(name)}, so {show(alike[0])} is used.")
    return alike[0]


def columns(given: Sequence[str] | None, known: Collection[str]) -> list[str]:
    """The columns of a flag that repeats or lists."""
    return [column(name, known) for name in names(given, known)]


def columns_or_none(given: Sequence[str] | None, known: Collection[str]) -> list[str] | None:
    """As `columns`, but the word none says that there are none, and None that nothing was said."""
    if not given:
        return None
    return [] if list(given) in ([""], [NONE]) and given[0] not in known else columns(given, known)


def names(given: Sequence[str] | None, known: Collection[str]) -> list[str]:
    """The items of a flag that repeats or lists. A column's own commas do not split its name.

    >>> names(["mo,work, home", 'PD="pain, aches"'], ["mo", "work, home", "pain, aches"])
    ['mo', 'work, home', 'PD=pain, aches']
    """
    folded = {name.casefold() for name in known}

    def whole(text: str) -> str | None:
        """`text` as it would name a column, alone or after KEY=."""
        key, mark, rest = text.partition("=")
        for before, name in (("", text), (key.strip() + mark, rest)):
            for form in (name, name.strip(), name.strip().strip('"')):
                if form and form.casefold() in folded:
                    return before + form
        return None

    found: list[str] = []
    for text in given or []:
        pieces = text.split(",")
        while pieces:
            runs = ((end, whole(",".join(pieces[:end]))) for end in range(len(pieces), 0, -1))
            end, name = next(((end, name) for end, name in runs if name), (1, pieces[0].strip()))
            found.append(name)
            del pieces[:end]
    return found


def keyed_columns(
    flag: str, key: str, given: Sequence[str], known: Collection[str]
) -> list[str] | dict[str, str]:
    """The columns of a flag that lists them in order, or gives each as KEY=COLUMN."""
    items = names(given, known)
    folded = {name.casefold() for name in known}
    if not any("=" in item and item.casefold() not in folded for item in items):
        return [column(item, known) for item in items]
    mapping = dict(item.partition("=")[::2] for item in items)
    if len(mapping) < len(items) or not all(mapping.values()):
        raise OptionError(
            f"{flag} has {listing(items)}. Give each {key} once as {key.upper()}=COLUMN, or give "
            "only the columns, in order."
        )
    return {key: column(name, known) for key, name in mapping.items()}


def numbers(flag: str, given: Sequence[str]) -> list[float]:
    """The numbers of a flag that repeats or lists."""
    found = []
    for text in given:
        if re.search(r"[0-9],[0-9]{3}(?![0-9])", text):
            raise OptionError(
                f"{flag} has {show(text)}, which could be one number or a list. Leave out the "
                "commas that set off thousands, or repeat the flag for each number."
            )
        found += [number(flag, item) for item in text.split(",")]
    return found


def number(flag: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise OptionError(f"{flag} takes a number, not {show(text)}.") from None


def pairs(flag: str, given: Sequence[str], example: str) -> dict[str, str | None]:
    """KEY=VALUE pairs. A key may hold "=" itself, and a value of "none" or nothing is None."""
    found: dict[str, str | None] = {}
    for text in given:
        key, mark, value = text.rpartition("=")
        if not mark:
            raise OptionError(f"{flag} takes a pair such as {example}, not {show(text)}.")
        target = None if value.strip().lower() in ("", "none") else value.strip()
        if found.setdefault(key, target) != target:
            raise OptionError(f"{flag} gives {show(key)} two meanings. Keep one of them.")
    return found


def like_column(text: str, schema: Schema, option: str, column: str) -> object:
    """`text` in the type of a column; unchanged if it has no such value, for the error to show."""
    dtype, cell = dtype_of(schema, option, column), pl.Series([text.strip()])
    if dtype == pl.Boolean:
        return {"true": True, "1": True, "false": False, "0": False}.get(cell[0].lower(), text)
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
    return text
