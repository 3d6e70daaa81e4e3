"""Giving Typer a command whose parameters stand for many flags.

A parameter that is marked with `Takes` stands for choices of the plan. One whose type is a
dataclass stands for its fields, and that class's `TITLE` is their heading in `--help`.
"""

import inspect
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from typing import Any, get_args

import typer
from typer.core import TyperCommand
from typer.models import OptionInfo

from polars_vs.cli.flags import Takes

_OWN = "Options"


def add(app: typer.Typer, name: str, command: Callable[..., None]) -> None:
    """Give `app` the command, with each group replaced by its flags."""
    flags = sorted(_flags(command, _OWN), key=lambda flag: _is_option(flag[0]))
    parameters = [one.replace(kind=one.KEYWORD_ONLY) for one, _ in flags]
    titles = {one.name: title for one, title in flags}

    def run(**values: object) -> None:
        _call(command, values)

    vars(run)["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {one.name: one.annotation for one in parameters}
    run.__doc__ = command.__doc__
    app.command(name, cls=type("Command", (_InSections,), {"titles": titles}))(run)


def _flags(owner: Any, title: str) -> Iterator[tuple[inspect.Parameter, str]]:
    for parameter in inspect.signature(owner).parameters.values():
        if takes := _takes(parameter):
            yield from takes.parameters()
        elif is_dataclass(parameter.annotation):
            yield from _flags(parameter.annotation, getattr(parameter.annotation, "TITLE", title))
        else:
            yield parameter, title


def _is_option(parameter: inspect.Parameter) -> bool:
    return any(isinstance(part, OptionInfo) for part in get_args(parameter.annotation))


def _call(owner: Any, values: dict[str, object]) -> Any:
    def argument(one: inspect.Parameter) -> object:
        if takes := _takes(one):
            return takes.given(values)
        return _call(one.annotation, values) if is_dataclass(one.annotation) else values[one.name]

    return owner(
        **{name: argument(one) for name, one in inspect.signature(owner).parameters.items()}
    )


def _takes(parameter: inspect.Parameter) -> Takes | None:
    return next((part for part in get_args(parameter.annotation) if isinstance(part, Takes)), None)


class _InSections(TyperCommand):
    """A command whose help has a section for each group of flags."""

    titles: dict[str, str]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = defaultdict(list, {"Arguments": [], _OWN: []})
        for parameter in sorted(self.get_params(ctx), key=lambda one: not one.required):
            if record := parameter.get_help_record(ctx):
                title = self.titles.get(parameter.name or "", _OWN)
                is_flag = parameter.param_type_name == "option"
                sections[title if is_flag else "Arguments"].append(record)
        for title, records in sections.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)
