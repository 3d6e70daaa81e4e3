"""The command `check`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import polars as pl
import typer

from polars_vs.base.errors import OptionError
from polars_vs.cli import opening
from polars_vs.cli.commands.plans import in_keys
from polars_vs.cli.flags import SOURCE, Flags, Takes
from polars_vs.cli.output import terminal
from polars_vs.cli.output.destination import Output
from polars_vs.cli.output.messages import Status, say
from polars_vs.cli.output.wording import as_flag
from polars_vs.reporting.plan import Plan
from polars_vs.reporting.plans.wording import as_key
from polars_vs.reporting.running import runner
from polars_vs.reporting.running.scored import answers_checked
from polars_vs.reporting.running.study import Study


def check(
    *,
    flags: Annotated[Flags, Takes((*SOURCE, "-long", "-data.subjects", "-data.keep"))],
    output: Output,
) -> None:
    """Report a file's invalid and missing answers, or review a plan's data.

    Given a plan, it checks the data against the analysis without estimating anything, and says
    who would be left out. The status is 3 if any answer is invalid. first_rows counts the rows of
    data from 1.
    """
    file: Path = flags.typed["data.file"]
    if file.suffix.lower() == ".toml":
        if len(flags.typed) > 1:
            raise OptionError("a plan holds its own choices. Pass it alone, or change it first.")
        return _check_plan(file, output)
    first = flags.plan()
    output.guard(*opening.inputs(first))
    opening.need_one_set(first, "check")
    with opening.telling(first):
        study = Study.on(*opening.opened(flags, as_text=True), {}, from_file=True, streams=True)
        found = answers_checked(study, as_flag)
    _report_answers(found, file, output)
    if found.is_empty():
        say("ok", f"{file} holds no invalid or missing answer.")
    return None


def _report_answers(found: pl.DataFrame, file: Path, output: Output) -> None:
    rows = pl.col("first_rows").list.eval((pl.element() + 1).cast(pl.String)).list.join(" ")
    output.send(found.with_columns(rows))
    if invalid := found.filter(problem="invalid")["count"].sum():
        say(
            "error", f"{file} holds {invalid:,} invalid answer(s). The report says how to fix them."
        )
        raise typer.Exit(Status.INVALID_ANSWERS)


def _check_plan(file: Path, output: Output) -> None:
    plan = Plan.read(file)
    output.guard(file, *opening.inputs(plan))
    with in_keys(plan):
        with opening.telling(plan) as notices:
            study = Study.of(plan)
            if study.basis.has_states and plan.responses.on_invalid == "raise":
                answers = answers_checked(study, as_key)
                if "invalid" in answers["problem"]:
                    _report_answers(answers, Path(plan.data.file or ""), output)
            runner.reviewed(study)
            found = runner.some_tables(study, ["flow"])
        found.notices = notices
        output.send(found.tables["flow"], partial(terminal.shown, found))
    if left_out := found.tables["flow"]["left_out"].sum():
        everyone = found.tables["flow"]["randomised"].sum()
        say(
            "note", f"{left_out:,} of {everyone:,} would be left out, for the reasons in the table."
        )
    elif all(notice.kind.quiet for notice in notices):
        say("ok", f"the review of {file} found nothing to look at.")
