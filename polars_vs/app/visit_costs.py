"""In a file with a row for each patient, the columns of costs that go with the visits."""

import re
from collections import defaultdict
from collections.abc import Mapping
from itertools import takewhile
from typing import Any

import polars as pl

from polars_vs.base.frames import several, unused

_SEPARATORS = " _.-"


def costs_by_visit(visits: Mapping[Any, Any], schema: pl.Schema) -> dict[str, dict[Any, str]]:
    """The `columns=` of `stack_visits`: numbers named "cost" and marked as the visits are.

    >>> schema = pl.Schema(dict.fromkeys(["cost_1", "cost_12", "total_cost"], pl.Int64))
    >>> costs_by_visit({1: "state_1", 12: "state_12"}, schema)
    {'cost': {1: 'cost_1', 12: 'cost_12'}}
    """
    names = [
        name for name, dtype in schema.items() if dtype.is_numeric() and "cost" in name.lower()
    ]
    alike: dict[tuple[str, str], dict[Any, str]] = defaultdict(dict)
    for time, mark in zip(visits, _marks(visits), strict=True):
        for name in names if mark else ():
            for found in re.finditer(rf"(?<![0-9]){re.escape(mark)}(?![0-9])", name):
                alike[name[: found.start()], name[found.end() :]][time] = name
    columns: dict[str, dict[Any, str]] = {}
    for (before, after), own in alike.items():
        taken = {name for other in columns.values() for name in other.values()}
        if len(own) > 1 and taken.isdisjoint(own.values()):
            name = (before.rstrip(_SEPARATORS) + after).strip(_SEPARATORS)
            columns[unused(name, [*schema, *columns])] = own
    return columns


def _marks(visits: Mapping[Any, Any]) -> list[str]:
    """The part of each visit's column names that tells it from the others, with numbers whole."""
    names = [
        several(where.values() if isinstance(where, Mapping) else where)[0]
        for where in visits.values()
    ]
    start = _shared(names)
    end = _shared([name[start:][::-1] for name in names])
    return [name[start : len(name) - end] for name in names]


def _shared(names: list[str]) -> int:
    """The length of the start that the names share, short of any digits at its end."""
    same = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return len("".join(letters[0] for letters in same).rstrip("0123456789"))
