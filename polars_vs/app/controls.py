"""One control for each kind of choice.

Every control is rows of boxes, and every box holds text. So one template draws them all, and a
control says only which boxes it has and how its rows become a plan's value, and back.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from polars_vs.base.errors import OptionError
from polars_vs.reporting.plans.choices import Choice, Kind

Rows: TypeAlias = list[list[str]]
NOTHING = "(none)"
"""Stands for an empty list, which is not always the default."""


@dataclass(frozen=True)
class Box:
    """A "name" box only shows what an opened plan calls a column. A "value" is one in the data."""

    holds: Literal["tick", "option", "text", "number", "column", "value", "file", "id", "name"]
    label: str = ""
    optional: bool = False


@dataclass(frozen=True)
class Control:
    """With `many` it has any number of rows, and with `grows` its last box repeats in a row."""

    boxes: tuple[Box, ...]
    read: Callable[[Rows], Any]
    show: Callable[[Any], Rows]
    many: bool = True
    grows: bool = False


def value_of(choice: Choice, rows: Rows) -> Any:
    """None if every box is blank. An `OptionError` says why the rows make no value."""
    rows = [row for row in rows if any(row)]
    if not rows:
        return None
    control = control_of(choice, pairs=len(rows[0]) > 1)
    if control.grows:
        rows = [_without_last_blanks(row, len(control.boxes)) for row in rows]
    for row in rows:
        boxes = [*control.boxes, *[control.boxes[-1]] * len(row)]
        if not all(text or box.optional for text, box in zip(row, boxes, strict=False)):
            raise OptionError("Fill in the rest of the row, or remove it.")
    return control.read(rows)


def rows_of(choice: Choice, value: Any) -> Rows:
    return [] if value is None else control_of(choice, isinstance(value, Mapping)).show(value)


def control_of(choice: Choice, pairs: bool = False) -> Control:
    """An opened plan may hold `pairs` in place of a small file, as for a price index."""
    if choice.kind is Kind.SWITCH and choice.default is None:
        return _one(Box("option"), _is_yes)
    return CONTROLS[Kind.PAIRS if pairs and choice.kind is Kind.FILE else choice.kind]


def as_text(value: object) -> str:
    """A value as it stands in a box."""
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)


def _without_last_blanks(row: list[str], least: int) -> list[str]:
    return _without_last_blanks(row[:-1], least) if len(row) > least and not row[-1] else row


def _is_yes(text: str) -> bool:
    return text == "yes"


def _number(text: str) -> int | float:
    """A comma is refused, since 1,500 is one number in Britain and another in Germany."""
    plain = text.strip().replace("−", "-")
    if re.fullmatch("[-+]?[0-9]{1,18}", plain):
        return int(plain)
    is_decimal = re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?", plain)
    if is_decimal and math.isfinite(float(plain)):
        return float(plain)
    raise OptionError(
        f"“{text}” is not a number. Write it with no comma or unit, as in 20000 or 0.035."
    )


def _whole(text: str) -> int:
    if isinstance(number := _number(text), int):
        return number
    raise OptionError(f"“{text}” is not a whole number.")


def _code(text: str) -> int | float | str:
    """A number only if it would be spelt in the same way again, so that 007 stays as it is."""
    try:
        return number if str(number := _number(text)) == text.strip().replace("−", "-") else text
    except OptionError:
        return text


def _cell(text: str) -> int | str:
    """The runner reads text in the type of its column."""
    return code if isinstance(code := _code(text), int) else text


def _one(box: Box, read: Callable[[str], Any] = str) -> Control:
    return Control((box,), lambda rows: read(rows[0][0]), lambda one: [[as_text(one)]], many=False)


def _several(box: Box, read: Callable[[str], Any] = str) -> Control:
    return Control(
        (box,),
        lambda rows: [read(text) for (text,) in rows if text != NOTHING],
        lambda items: [[as_text(item)] for item in items or [NOTHING]],
    )


def _mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys = [key for key, _ in pairs]
    if repeated := [key for key in keys if keys.count(key) > 1]:
        raise OptionError(f"“{repeated[0]}” is given twice. Give it once.")
    return dict(pairs)


def _grouped(rows: Rows) -> dict[str, Rows]:
    """The rest of each row, under its first box."""
    return {key: [row[1:] for row in rows if row[0] == key] for key, *_ in rows}


def _read_pairs(rows: Rows) -> dict[str, Any]:
    return _mapping([(key, _code(text)) for key, text in rows])


def _read_columns(rows: Rows) -> Any:
    if all(name for name, *_ in rows):
        return _mapping([(name, column) for name, column, *_ in rows])
    sets = [columns for _, *columns in rows]
    return sets[0] if len(sets) == 1 else sets


def _show_columns(value: Any) -> Rows:
    if isinstance(value, Mapping):
        return [[name, column] for name, column in value.items()]
    if isinstance(value, str):
        return [["", value]]
    return [["", *one] for one in (value if value and isinstance(value[0], list) else [value])]


def _read_visits(rows: Rows) -> dict[str, Any]:
    _mapping([(time, None) for time, name, *_ in rows if not name])
    visits = {time: _read_columns(own) for time, own in _grouped(rows).items()}
    return {t: c[0] if isinstance(c, list) and len(c) == 1 else c for t, c in visits.items()}


def _read_departures(rows: Rows) -> Any:
    """Each number for everyone is a result, and so is each numbered set of groups."""
    results: dict[object, list[tuple[str, Any]]] = {}
    for at, (amount, group, result) in enumerate(rows):
        results.setdefault((result or "1") if group else at, []).append((group, _number(amount)))
    found = [_mapping(pairs) if pairs[0][0] else pairs[0][1] for pairs in results.values()]
    return found[0] if len(found) == 1 else found


def _show_departures(value: Any) -> Rows:
    rows: Rows = []
    for result, one in enumerate(value if isinstance(value, list) else [value], start=1):
        if isinstance(one, Mapping):
            rows += [[as_text(amount), group, str(result)] for group, amount in one.items()]
        else:
            rows.append([as_text(one), "", ""])
    return rows


_NAME = Box("name", optional=True)
CONTROLS: dict[Kind, Control] = {
    Kind.SWITCH: _one(Box("tick"), _is_yes),
    Kind.ONE_OF: _one(Box("option")),
    Kind.WHOLE: _one(Box("number"), _whole),
    Kind.NUMBER: _one(Box("number"), _number),
    Kind.TEXT: _one(Box("text")),
    Kind.FILE: _one(Box("file")),
    Kind.NAME_OR_FILE: _one(Box("id")),
    Kind.COLUMN: _one(Box("column")),
    Kind.VALUE: _one(Box("value"), _cell),
    Kind.NUMBERS: _several(Box("number"), _number),
    Kind.TEXTS: _several(Box("text")),
    Kind.NAMES_OR_FILES: _several(Box("id")),
    Kind.COLUMNS: _several(Box("column")),
    Kind.CODES: _several(Box("text"), _code),
    Kind.KEYED_COLUMNS: Control((_NAME, Box("column")), _read_columns, _show_columns, grows=True),
    Kind.VISIT_COLUMNS: Control(
        (Box("text", "Time or name of the visit"), _NAME, Box("column")),
        _read_visits,
        lambda visits: [[time, *row] for time, one in visits.items() for row in _show_columns(one)],
        grows=True,
    ),
    Kind.PAIRS: Control(
        (Box("value", "In the data"), Box("text", "Stands for")),
        _read_pairs,
        lambda pairs: [[key, as_text(one)] for key, one in pairs.items()],
    ),
    Kind.DEPARTURES: Control(
        (
            Box("number", "Amount"),
            Box("value", "Only for this group", optional=True),
            Box("number", "In result number", optional=True),
        ),
        _read_departures,
        _show_departures,
    ),
    Kind.STACKED_COLUMNS: Control(
        (Box("text", "New name"), Box("value", "Visit"), Box("column", "Column")),
        lambda rows: {name: _read_columns(own) for name, own in _grouped(rows).items()},
        lambda columns: [
            [name, *row] for name, own in columns.items() for row in _show_columns(own)
        ],
    ),
    Kind.COLUMN_CODES: Control(
        (Box("column", "Column"), Box("text", "Code")),
        lambda rows: {
            name: [_code(code) for (code,) in own] for name, own in _grouped(rows).items()
        },
        lambda codes: [[name, as_text(code)] for name, own in codes.items() for code in own],
    ),
}
