"""From a command's flags to its plan and its open data."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import polars as pl
from typer import BadParameter, Option

from polars_vs.base.errors import OptionError
from polars_vs.base.notices import Notice, silence
from polars_vs.cli.flags import Flags
from polars_vs.cli.output.destination import guard
from polars_vs.cli.output.messages import say, tell
from polars_vs.reporting.plan import Plan
from polars_vs.reporting.plans.fields import PlanFields
from polars_vs.reporting.running.runner import noticing
from polars_vs.reporting.running.sets import valuings
from polars_vs.reporting.running.study import open_table
from polars_vs.valuing.registry.spec_file import files_of

SavePlan = Annotated[
    Path | None,
    Option("--save-plan", metavar="PLAN", help="Also write these choices as a plan, in TOML."),
]


def inputs(plan: PlanFields) -> list[Path]:
    """Every file that is read, so that none is written over."""
    paths = [plan.path(name) for name in plan.files()]
    return [
        file for path in paths for file in (files_of(path) if path.suffix == ".toml" else [path])
    ]


def need_one_set(plan: PlanFields, command: str) -> None:
    if len(plan.value_set or ()) > 1:
        raise OptionError(f"{command} takes one --value-set. Run it once for each.")


def opened(flags: Flags, *, as_text: bool = False) -> tuple[Plan, pl.LazyFrame]:
    """The flags are read again once the file's columns are known."""
    first = flags.plan()
    if not (first.value_set or first.utilities or first.measured or first.countries.column):
        raise BadParameter("pass --value-set, or for ready numbers --utilities or --measured.")
    # A mistake in a set's name should not wait for a long file to be read.
    with silence(*first.silence or ()):
        found, table = open_table(first, valuings(first)[0], as_text=as_text)
    return flags.plan(table.collect_schema()).changed({"data.sheet": found.data.sheet}), table


@contextmanager
def telling(plan: PlanFields) -> Iterator[list[Notice]]:
    """Print the block's notices when it ends, the weightiest first."""
    with noticing(plan) as notices:
        yield notices
    for notice in notices:
        tell(notice)


def guard_plan(target: Path | None, plan: PlanFields, *, force: bool) -> None:
    if target is not None:
        guard(target, inputs(plan), (".toml",), force=force, flag="--save-plan")


def save(target: Path | None, plan: Plan) -> None:
    if target is not None:
        say("ok", f"wrote the plan {plan.write(target)}.")
