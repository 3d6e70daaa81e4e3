"""The commands `qaly` and `stack`."""

from functools import partial
from typing import Annotated

import polars as pl
from typer import Option

from polars_vs.analysis.outcomes import patients
from polars_vs.base.errors import OptionError
from polars_vs.cli.flags import values
from polars_vs.cli.flags.outcome import Qalys
from polars_vs.cli.flags.source import Source
from polars_vs.cli.flags.visits import Visits
from polars_vs.cli.output import blocks
from polars_vs.cli.output.destination import Output, first_rows


def qaly(
    *,
    keep: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMNS",
            help="The columns to keep; by default all that are constant within every patient.",
        ),
    ] = None,
    qalys: Qalys,
    output: Output,
    source: Source,
) -> None:
    """Give each patient's QALYs and baseline utility.

    These are the table's values, without its uncertainty. To analyse them, pass the same flags to
    mean, diff or decide.
    """
    output.guard(*source.paths)
    source.need_one_set("qaly")
    data = source.open(visits=qalys.patients.visits)
    kept = values.columns(keep, data.schema) or None
    options = qalys.options(data.schema)
    # Only a frame in memory can tell which of its columns are constant.
    result = patients.qaly(
        data.query.collect(), data.sets[0], keep=kept, **options, **data.responses
    )
    output.send(result, partial(_shown, result, data.sets[0].id))


def _shown(result: pl.DataFrame, value_set: str, width: int) -> str:
    heading = (
        f"Each patient's QALYs under the value set {value_set}, without its uncertainty. "
        f"{result['qaly'].null_count():,} of {result.height:,} patients are incomplete, and have "
        "none."
    )
    rounded = result.lazy().with_columns(pl.col("qaly", "baseline_utility").round(3))
    return blocks.joined(blocks.paragraph(heading, width), first_rows(rounded, width))


def stack(*, visits: Visits, output: Output, source: Source) -> None:
    """Turn a row per patient into a row per visit.

    Each visit's answers become one state, in which 9 stands for an item with no answer. The other
    commands take the same flags, so this step is needed only to keep the stacked file.
    """
    output.guard(*source.paths)
    source.need_one_set("stack")
    if not visits.visit:
        raise OptionError("stack needs a --visit for each visit, such as --visit 0=before.")
    output.send(source.open(visits=visits).query)
