"""A plan's choices as flags, and the plan that a command line gives."""

import inspect
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from polars_vs.base.errors import OptionError
from polars_vs.cli.parsing import parsed
from polars_vs.reporting.plan import Plan
from polars_vs.reporting.plans.choices import Choice, Kind
from polars_vs.reporting.plans.fields import CHOICES, SECTIONS

ANSWERS = ("value_set", "utilities", "measured", "silence", "responses", "people", "countries")
SOURCE = (*ANSWERS, "data", "long", "-responses.vas")
PATIENTS = ("visits.id", "visits.time", "visits.times", "wide")
QALYS = ("visits", "wide", "-visits.change_to", "-visits.dead_as_zero")
DESIGN = ("comparison", "-comparison.arm", "-comparison.reference", "-comparison.resamples")
ESTIMATE = (*SOURCE, "uncertainty", "visits", "wide", *DESIGN, "imputation")
EVERYTHING = ("", *SECTIONS)
"""What a command takes: sections and keys of the plan, less those that follow a minus."""

_ONE_VALUE: dict[Kind, Any] = {Kind.SWITCH: bool, Kind.WHOLE: int, Kind.NUMBER: float}
_ONE_VALUE |= dict.fromkeys((Kind.ONE_OF, Kind.TEXT, Kind.FILE, Kind.NAME_OR_FILE), str)
_ONE_VALUE |= dict.fromkeys((Kind.COLUMN, Kind.VALUE), str)
_METAVARS = {Kind.WHOLE: "N", Kind.ONE_OF: "NAME", Kind.DEPARTURES: "SCENARIO"}
_METAVARS |= {Kind.KEYED_COLUMNS: "COLUMNS", Kind.NAME_OR_FILE: "ID", Kind.NAMES_OR_FILES: "ID"}
_HOW_TO_TYPE = {
    Kind.KEYED_COLUMNS: "List them with commas, or give each as NAME=COLUMN.",
    Kind.DEPARTURES: "Write it as -0.1, or as new=-0.1,control=0.",
    Kind.VISIT_COLUMNS: "Write it as 0=before, or as 6=mo6,sc6,ua6,pd6,ad6.",
    Kind.STACKED_COLUMNS: "Write it as cost=c0,c6,c12, in the order of the visits.",
}
_LISTS_OF_COLUMNS = (Kind.COLUMN, Kind.KEYED_COLUMNS, Kind.VISIT_COLUMNS, Kind.STACKED_COLUMNS)
_FILE = Argument(metavar="FILE", help=CHOICES["data.file"].help)
# These have no key of their own. Each is taken by the commands that take the key beside it.
_SHORTHANDS: dict[str, tuple[str, Any, str]] = {
    "sheet_number": ("data.sheet", int, "A sheet by its position, from 1."),
    "repeated": ("visits.outcome", bool, "The outcome is the utility at all the later visits."),
    "impute": ("imputation.by", bool, "Impute what is missing. Any flag here does so too."),
}


@dataclass(frozen=True)
class Takes:
    """Marks a command's parameter of type `Flags`. `spelt` gives a key another flag there."""

    keys: tuple[str, ...]
    required: tuple[str, ...] = ()
    spelt: Mapping[str, str] | None = None

    def choices(self) -> list[Choice]:
        def taken(one: Choice) -> bool:
            verdicts = [k[:1] != "-" for k in self.keys if k.lstrip("-") in (one.key, one.section)]
            return bool(verdicts) and verdicts[-1]

        return [one for one in CHOICES.values() if taken(one)]

    def parameters(self) -> Iterator[tuple[inspect.Parameter, str]]:
        """Each of Typer's parameters, with the heading of its part of --help."""
        for one in self.choices():
            heading = SECTIONS.get(one.section, "The analysis")
            for name, (beside, kind, help) in _SHORTHANDS.items():
                if one.key == beside:
                    flag = Option(f"--{name.replace('_', '-')}", help=help, metavar="N")
                    yield _parameter(name, kind, flag), heading
            flags = (self.spelt or {}).get(one.key, " ".join(one.flags)).split()
            if one.key == "data.file":
                yield _parameter(one.key, Path, _FILE, required=True), heading
            elif flags:
                kind = (
                    list[str] if one.key == "cost.column" else _ONE_VALUE.get(one.kind, list[str])
                )
                metavar = one.metavar or _METAVARS.get(one.kind, one.kind.name)
                flag = Option(*flags, help=_help(one, kind), metavar=metavar, show_default=False)
                yield _parameter(one.key, kind, flag, required=one.key in self.required), heading

    def given(self, values: Mapping[str, Any]) -> "Flags":
        names = (parameter.name for parameter, _ in self.parameters())
        found = {name.replace("__", "."): values[name] for name in names}
        return Flags({key: value for key, value in found.items() if value not in (None, [], ())})


def _parameter(key: str, kind: Any, info: Any, *, required: bool = False) -> inspect.Parameter:
    return inspect.Parameter(
        key.replace(".", "__"),
        inspect.Parameter.KEYWORD_ONLY,
        default=inspect.Parameter.empty if required else None,
        annotation=Annotated[kind if required else kind | None, info],
    )


def _help(one: Choice, kind: Any) -> str:
    words = [one.help, _HOW_TO_TYPE.get(one.kind, "")]
    words += [f"One of {', '.join(one.allowed)}."] * bool(one.allowed)
    words += ["Can repeat."] * (kind == list[str] and one.key != "cost.column")
    words += [f"By default {one.default}."] * bool(one.default)
    return " ".join(filter(None, words))


@dataclass(frozen=True)
class Flags:
    """What was typed, by the keys of the plan."""

    typed: Mapping[str, Any]

    def changes(self, known: Collection[str] | None = None) -> dict[str, Any]:
        """The choices, for a file with the `known` columns, whose names may hold commas.

        Until they are known, a list of columns that cannot be split is left out.
        """
        typed, found = self.typed, dict[str, Any]()
        if typed.get("impute"):
            found["imputation"] = True
        for key in (key for key in CHOICES if key in typed):
            value, visits = typed[key], list(found.get("wide.visits", ()))
            value = str(value) if key == "data.file" else value
            try:
                found[key] = parsed(CHOICES[key], value, known or (), visits)
            except OptionError:
                if known is not None or CHOICES[key].kind not in _LISTS_OF_COLUMNS:
                    raise
        if "sheet_number" in typed:
            if "data.sheet" in typed:
                raise OptionError("pass --sheet or --sheet-number, not both.")
            found["data.sheet"] = typed["sheet_number"]
        if "visits.change_to" in found and typed.get("repeated"):
            raise OptionError(
                "--repeated is for all the visits, and --start and --end are for a change. Pass "
                "one kind."
            )
        if "visits.change_to" in found and "visits.start" in found:
            found["visits.change_from"] = found.pop("visits.start")
        return found | ({"visits.outcome": "repeated"} if typed.get("repeated") else {})

    def plan(self, known: Collection[str] | None = None) -> Plan:
        return Plan.of({}).changed(self.changes(known))
