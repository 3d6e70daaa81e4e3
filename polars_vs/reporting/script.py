"""The Python that reproduces a report: the very calls that it made, written out.

Whatever came from the user's file is written as a literal, so that it can only ever be text.
"""

import dataclasses
import datetime as dt
import inspect
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from pathlib import PurePath

import numpy as np
import polars as pl

from polars_vs.base.errors import PolarsVsError
from polars_vs.valuing.registry.catalogue import value_set
from polars_vs.valuing.registry.dsu import DSUMapping, distribution_of_mapping
from polars_vs.valuing.scoring.scorer import IntoValueSet
from polars_vs.valuing.sets.value_set import ValueSet

_WIDTH = 88
_YOURS = "..."


@dataclass(frozen=True)
class Source:
    """Where a report's data came from.

    name: the file's.
    read: the options given to `pvs.read`.
    stack: the options given to `stack_visits`, if the file had a row per patient.
    warnings: those that reading it gave.
    numbered: the column that was added before stacking, to number the patients.
    categories: the columns of numbers that were then made text, since they are codes.
    """

    name: str
    read: Mapping[str, object] = dataclasses.field(default_factory=dict)
    stack: Mapping[str, object] | None = None
    warnings: Sequence[Warning] = ()
    numbered: str | None = None
    categories: Sequence[str] = ()


@dataclass(frozen=True)
class Code:
    """Python that is written as it is."""

    text: str


def call(function: str, *arguments: object, options: Mapping[str, object]) -> str:
    """A call, on one line if it fits."""
    words = [*map(literal, arguments), *(f"{k}={literal(v)}" for k, v in options.items())]
    if len(line := f"{function}({', '.join(words)})") <= _WIDTH:
        return line
    return "\n".join([f"{function}(", *(f"    {word}," for word in words), ")"])


def unusual(function: Callable[..., object], options: Mapping[str, object]) -> dict[str, object]:
    """The options that differ from the function's defaults."""
    defaults = {name: one.default for name, one in inspect.signature(function).parameters.items()}

    def usual(name: str, value: object) -> bool:
        default = defaults.get(name, inspect.Parameter.empty)
        return type(value) is type(default) and bool(value == default)

    return {name: value for name, value in options.items() if not usual(name, value)}


def literal(value: object) -> str:
    """Python that gives `value`, or `...` for an object that only the user's own code can make."""
    match value:
        case Code():
            return value.text
        case None | bool():
            return repr(value)
        case str():
            quoted = repr(str(value))
            return quoted if '"' in value or "'" in value else f'"{quoted[1:-1]}"'
        case Integral():
            return f"{int(value):_}" if abs(int(value)) >= 10_000 else str(int(value))
        case Real():
            return repr(float(value)) if math.isfinite(value) else f'float("{float(value)}")'
        case Decimal():
            return f'decimal.Decimal("{value}")'
        case dt.datetime():
            return f'datetime.datetime.fromisoformat("{value.isoformat()}")'
        case dt.date() | dt.timedelta():
            return repr(value)
        case range():
            return f"range({literal(value.start)}, {literal(value.stop)}, {literal(value.step)})"
        case pl.Expr():
            # The text of an expression is no Python, and could hold a patient's id.
            return (
                f"pl.col({literal(value.meta.output_name())})" if value.meta.is_column() else _YOURS
            )
        case Mapping():
            return "{" + ", ".join(f"{literal(k)}: {literal(v)}" for k, v in value.items()) + "}"
        case Iterable():
            return "[" + ", ".join(map(literal, value)) + "]"
    if dataclasses.is_dataclass(value):
        kind = type(value)
        fields = {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.init}
        given = {k: v for k, v in unusual(kind, fields).items() if not _is_empty_mapping(v)}
        return f"pvs.{kind.__name__}({', '.join(f'{k}={literal(v)}' for k, v in given.items())})"
    return _YOURS


def _is_empty_mapping(value: object) -> bool:
    return isinstance(value, Mapping) and not value


def of_value_set(given: IntoValueSet, vs: ValueSet | DSUMapping) -> str:
    """Python that gives `vs`, which the user named as `given`."""
    if isinstance(given, str | os.PathLike) and isinstance(vs, ValueSet):
        return f"pvs.value_set({literal(PurePath(given).name)})"
    if isinstance(vs, DSUMapping):
        plain = dataclasses.replace(vs)
        if vs.uncertainty in ("none", "ignored"):
            return literal(plain) + ".fixed()" * (vs.uncertainty == "ignored")
        own, usual = (distribution_of_mapping(one).draws(2, 0) for one in (vs, plain.borrowed()))
        return f"{literal(plain)}.borrowed()" if np.array_equal(own, usual) else _YOURS
    with suppress(PolarsVsError):
        listed = value_set(vs.id)
        for step, same in {"": listed, ".fixed()": listed.fixed()}.items():
            if same.uncertainty == vs.uncertainty and same.table().equals(vs.table()):
                return f"pvs.value_set({literal(vs.id)}){step}"
    return _YOURS


def script(source: Source | None, vs: str, lines: Sequence[str]) -> str:
    """The whole program. `vs` is Python for the value set, and `lines` are the calls."""
    body = [f"vs = {vs}"]
    if source is None:
        body.append(f"data = {_YOURS}")
    else:
        body.append(call("data = pvs.read", PurePath(source.name).name, options=source.read))
        if source.numbered is not None:
            body.append(call("data = data.with_row_index", source.numbered, 1, options={}))
        if source.stack is not None:
            body.append(call("data = data.vs.stack_visits", Code("vs"), options=source.stack))
        if source.categories:
            body.append(f"codes = pl.selectors.by_name({literal(source.categories)})")
            body.append("data = data.with_columns(codes.fill_nan(None).cast(pl.String))")
    text = "\n".join([*body, "", *lines])
    imports = [f"import {name}" for name in ("datetime", "decimal") if f"{name}." in text]
    imports += ["import polars as pl"] if re.search(r"\bpl\.", text) else []
    yours = any(f"{mark}{_YOURS}" in text for mark in ("= ", "=", "[", ", "))
    note = ["# Put your own data, value set or expression in place of each three dots."] * yours
    return "\n".join([*imports, "import polars_vs as pvs", "", *note, text, ""])
