"""A plan as the text of a TOML file."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import tomli_w

from polars_vs.base.errors import OptionError
from polars_vs.base.toml_text import tables_in
from polars_vs.reporting.plans import mistakes
from polars_vs.reporting.plans.choices import Choice, Kind
from polars_vs.reporting.plans.fields import CHOICES, FORMAT, SECTIONS, Origin, PlanFields

MOST_BYTES = 200_000
_OPENING = (
    "# A plan for polars-vs. Run it with: polars-vs run PLAN -o FILE\n"
    "# A key that is left out, or that stands behind a #, has its default."
)
_SCENARIOS = """\
# Each scenario changes some choices, and is run beside the base case. False takes a choice away.
# [scenarios."Complete cases"]
# imputation = false"""


def tables_of(origin: Origin) -> dict[str, Any]:
    """The tables of a plan's text, if this release reads its format."""
    tables = tables_in(origin.text, origin.name, "plan", OptionError)
    version, where = (
        tables.pop("format", None),
        mistakes.where(origin.name, origin.text, ["format"]),
    )
    if type(version) is not int or version < 1:
        raise OptionError(
            f"{where or origin.name + ': '}a plan must start with the line format = {FORMAT}."
        )
    if version > FORMAT:
        raise OptionError(
            f"{where}format {version} is newer than the {FORMAT} that this polars-vs reads. "
            "Upgrade polars-vs."
        )
    return tables


def as_text(plan: PlanFields, *, commented: bool = True) -> str:
    """Every choice under its help, or without comments only those that have a value."""
    parts = [_OPENING] * commented + [f"format = {FORMAT}"]
    if plan.imputation is None and not commented:
        parts.append("imputation = false")
    for section in ("", *SECTIONS):
        own = [one for one in CHOICES.values() if one.section == section]
        is_on = section != "imputation" or plan.imputation is not None
        values = {one.key: plan.get(one.key) if is_on else None for one in own}
        heading = [f"{'' if is_on else '# '}[{section}]"] if section else []
        if commented:
            off = "" if is_on else ". It is off: to turn it on, remove the # from the next line."
            heading = [f"# {SECTIONS[section]}{off}", *heading] if section else []
            lines = [line for one in own for line in _explained(one, values[one.key])]
            parts.append("\n".join([*heading, *lines]))
        elif is_on and (section in ("", "comparison", *plan.tables())):
            given = [one for one in own if values[one.key] is not None]
            stated = [one for one in given if one.kind is not Kind.SWITCH or values[one.key]]
            stated += [one for one in given if one.default is None and values[one.key] is False]
            lines = [f"{one.name} = {written(values[one.key])}" for one in dict.fromkeys(stated)]
            parts.append("\n".join([*heading, *lines]))
    for name, changes in plan.scenarios.items():
        parts.append("\n".join([f"[scenarios.{written(name)}]", *_dotted(changes)]))
    parts += [_SCENARIOS] * (commented and not plan.scenarios)
    return "\n\n".join(filter(None, parts)) + "\n"


def _explained(one: Choice, value: object) -> Iterator[str]:
    allowed = f" One of {', '.join(one.allowed)}." if one.allowed else ""
    yield from textwrap.wrap(one.help + allowed, 98, initial_indent="# ", subsequent_indent="# ")
    yield f"# {one.name} =" if value is None else f"{one.name} = {written(value)}"


def _dotted(changes: Mapping[str, Any]) -> Iterator[str]:
    for name, value in changes.items():
        if name in SECTIONS and isinstance(value, Mapping) and value:
            yield from (f"{name}.{line}" for line in _dotted(value))
        else:
            yield f"{name} = {written(False if value is None else value)}"


def written(value: object) -> str:
    """A value as TOML, on one line.

    >>> print(written({"0": ["a b", 1.5], "new": True}))
    { "0" = ["a b", 1.5], new = true }
    """
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_key(str(key))} = {written(one)}" for key, one in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(written, value))}]"
    return "..." if value is ... else tomli_w.dumps({"v": value}).removeprefix("v = ").strip()


def _key(key: str) -> str:
    return key if re.fullmatch("[A-Za-z_][A-Za-z0-9_]*", key) else written(key)
