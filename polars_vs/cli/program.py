"""The list of commands."""

from collections.abc import Callable, Sequence
from functools import cache
from importlib.metadata import version
from typing import Annotated

import typer

from polars_vs.cli import registering
from polars_vs.cli.commands import analyses, catalogue, checking, plans, rows, specs

COMMANDS: dict[str, Callable[..., None]] = {
    "app": plans.app,
    "plan": plans.plan,
    "check": checking.check,
    "run": plans.run,
    "report": plans.report,
    "score": rows.score,
    "describe": analyses.describe,
    "mean": analyses.mean,
    "diff": analyses.diff,
    "decide": analyses.decide,
    "model": analyses.model,
    "shortfall": plans.shortfall,
    "qaly": rows.qaly,
    "stack": rows.stack,
    "list": catalogue.list_sets,
    "show": catalogue.show,
    "new": specs.new,
    "validate": specs.validate,
    "install": catalogue.install,
}


def program(args: Sequence[str]) -> typer.Typer:
    """The program to run `args`. Typer is slow to build a parser, so it gets only their command."""
    return _with(args[0]) if args and args[0] in COMMANDS else app


@cache
def _with(*names: str) -> typer.Typer:
    made = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    made.callback()(_top)
    for name in names:
        registering.add(made, name, COMMANDS[name])
    return made


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"polars-vs {version('polars-vs')}")
        raise typer.Exit


def _top(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Utilities and QALYs from EQ-5D and SF-6D, with the value set's uncertainty.

    Results are rounded for reading on a terminal, and are full CSV when piped. Start with:

    polars-vs score trial.csv --value-set eq5d3l-uk
    """


app = _with(*COMMANDS)
