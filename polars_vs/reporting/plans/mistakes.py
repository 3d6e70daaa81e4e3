"""What is wrong with a plan, where, and what would be right."""

import difflib
import tomllib
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from polars_vs.base.checks import listing, show
from polars_vs.reporting.plans.choices import Choice, Kind

EXPECTED = {
    Kind.SWITCH: "true or false",
    Kind.WHOLE: "a whole number",
    Kind.NUMBER: "a number",
    Kind.NUMBERS: "a list of numbers, as in [20000, 30000]",
    Kind.TEXT: "text in quotes",
    Kind.TEXTS: 'a list of texts, as in ["a", "b"]',
    Kind.FILE: "a file's name in quotes",
    Kind.NAME_OR_FILE: "an id or a file's name, in quotes",
    Kind.NAMES_OR_FILES: "an id or a file's name in quotes, or a list of them",
    Kind.COLUMN: "a column's name in quotes",
    Kind.COLUMNS: 'a list of columns, as in ["age", "sex"]',
    Kind.KEYED_COLUMNS: 'a list of columns, or a table such as { MO = "mobility" }',
    Kind.VALUE: "a value in the data",
    Kind.CODES: "a list of codes, as in [9, -99]",
    Kind.PAIRS: 'a table of pairs, as in { "key" = value }',
    Kind.DEPARTURES: "a number, a table such as { new = -0.1 }, or a list of those",
    Kind.VISIT_COLUMNS: 'a table such as { "0" = "before", "6" = "after" }',
    Kind.STACKED_COLUMNS: 'a table such as { cost = { "0" = "cost_0", "6" = "cost_6" } }',
    Kind.COLUMN_CODES: "a table such as { age = [-99] }",
}


def explained(
    error: ValidationError, choices: Mapping[str, Choice], sections: Collection[str]
) -> tuple[tuple[str, ...], str]:
    """The path of the first key at fault, and a message about it."""
    first = error.errors()[0]
    place = tuple(map(str, first["loc"]))
    path = place[: 2 if place[0] in (*sections, "scenarios") else 1]
    key = ".".join(path)
    if first["type"] == "extra_forbidden":
        return path, f"{show(key)} is not a key of a plan. {_nearest(key, choices, sections)}"
    if key not in choices:
        return path, f"{key} must be a table of keys, under the heading [{key}]."
    one = choices[key]
    expected = f"one of {listing(one.allowed)}" if one.allowed else EXPECTED[one.kind]
    found = first["input"]
    hint = " Put a key that holds a point in quotes." * (
        isinstance(found, dict) and len(place) > len(path) and all(map(str.isdigit, found))
    )
    shown = str(found).lower() if isinstance(found, bool) else show(found)[:80]
    return path, f"{key} must be {expected}, not {shown}.{hint}"


def _nearest(key: str, choices: Mapping[str, Choice], sections: Collection[str]) -> str:
    """The same name in another table, or else the most like it."""
    section, _, name = key.casefold().replace("-", "_").rpartition(".")
    same = [one.key for one in choices.values() if name in (one.name, one.option)]
    if same:
        return f"Did you mean {' or '.join(same)}?"
    beside = [one.name for one in choices.values() if one.section == section]
    beside += [] if section else [*sections, "scenarios"]
    for close in difflib.get_close_matches(name, beside, n=1):
        return f"Did you mean {f'{section}.{close}'.lstrip('.')}?"
    anywhere = {one.name: one.key for one in choices.values()}
    for close in difflib.get_close_matches(name, anywhere, n=1, cutoff=0.75):
        return f"Did you mean {anywhere[close]}?"
    return f"The keys here are {', '.join(beside)}."


def where(name: str, text: str, path: Sequence[str]) -> str:
    """As in "plan.toml, line 7: ", with the scenario if the key is in one."""
    lines = (number for number, key in _keys(text) if key[: len(path)] == tuple(path))
    parents = (n for n, key in _keys(text) if len(key) > 1 and key == tuple(path[: len(key)]))
    line = next(lines, None) or max(parents, default=None)
    words = [name] if text else []
    words += [f"line {line}"] if line else []
    words += [f"scenario {show(path[1])}"] if len(path) > 1 and path[0] == "scenarios" else []
    return ", ".join(words) + ": " if words else ""


def _keys(text: str) -> Iterator[tuple[int, tuple[str, ...]]]:
    """Each line that is a heading or starts a key, with its whole path."""
    table: tuple[str, ...] = ()
    for number, line in enumerate(text.split("\n"), start=1):
        is_heading = line.lstrip().startswith("[")
        try:
            path = _only_path(tomllib.loads(line if is_heading else f"{line.split('=')[0]}= 0"))
        except (ValueError, RecursionError):
            continue
        if is_heading:
            table = path
        if path:
            yield number, path if is_heading else (*table, *path)


def _only_path(tables: Any) -> tuple[str, ...]:
    if isinstance(tables, dict) and len(tables) == 1:
        ((key, inner),) = tables.items()
        return (key, *_only_path(inner))
    return ()
