"""The commands `score` and `check`."""

from typing import Annotated

import polars as pl
import typer

from polars_vs.base.frames import col, unused
from polars_vs.cli.flags.answers import tidied
from polars_vs.cli.flags.sets import Uncertainty
from polars_vs.cli.flags.source import Source
from polars_vs.cli.output.destination import Output
from polars_vs.cli.output.messages import Status, say
from polars_vs.cli.output.wording import as_flag
from polars_vs.valuing.scoring import report, utilities
from polars_vs.valuing.scoring.scorer import for_frames


def score(
    *,
    name: Annotated[str, typer.Option(metavar="COLUMN", help="The new column.")] = "utility",
    std_error: Annotated[
        bool, typer.Option("--std-error", help="Add the value set's standard error too.")
    ] = False,
    uncertainty: Uncertainty,
    output: Output,
    source: Source,
) -> None:
    """Add each row's utility to a file's columns."""
    output.guard(*source.paths, *uncertainty.paths)
    data = source.open(uncertainty, as_text=output.is_text)
    query, schema = data.query, data.schema
    scorers = for_frames(data.sets, schema, data.responses)

    # The answers are scored under their own names, which messages quote, and then put back.
    answers = tidied(query, scorers, data.reading)
    aside = {column: unused(f"{at}", [*schema, name]) for at, column in enumerate(answers)}
    query = query.with_columns(
        *answers.values(), *(col(column).alias(kept) for column, kept in aside.items())
    )
    scored = utilities.score(query, data.vs, name=name, std_error=std_error, **data.responses)
    utilities.look_for_3l_answers(query, scorers[0])
    restored = (pl.col(kept).alias(column) for column, kept in aside.items())
    output.send(scored.with_columns(restored).drop(aside.values()))


def check(*, output: Output, source: Source) -> None:
    """Report invalid and missing answers.

    The status is 3 if any answer is invalid. first_rows counts the rows of data from 1.
    """
    output.guard(*source.paths)
    source.need_one_set("check")
    data, file = source.open(as_text=True), source.file
    answers = tidied(data.query, for_frames(data.sets, data.schema, data.responses), data.reading)
    query = data.query.with_columns(**answers)
    found = report.findings(query, data.sets[0], data.responses, as_flag).collect(
        engine="streaming"
    )
    output.send(
        found.with_columns(
            pl.col("first_rows").list.eval((pl.element() + 1).cast(pl.String)).list.join(" "),
        )
    )
    if invalid := found.filter(problem="invalid")["count"].sum():
        say(
            "error", f"{file} holds {invalid:,} invalid answer(s). The report says how to fix them."
        )
        raise typer.Exit(Status.INVALID_ANSWERS)
    if found.is_empty():
        say("ok", f"{file} holds no invalid or missing answer.")
