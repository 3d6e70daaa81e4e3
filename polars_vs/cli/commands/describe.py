"""The command `describe`."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import polars as pl
from typer import Option

from polars_vs.analysis.descriptive import changes, frequencies, summary
from polars_vs.analysis.outcomes.change import Change
from polars_vs.base.checks import show
from polars_vs.base.errors import OptionError
from polars_vs.base.notices import warn
from polars_vs.cli.flags import values
from polars_vs.cli.flags.design import Counts, Sample, SampleOptions
from polars_vs.cli.flags.outcome import Patients
from polars_vs.cli.flags.source import Data, Source
from polars_vs.cli.output import descriptions
from polars_vs.cli.output.descriptions import Table
from polars_vs.cli.output.destination import Output
from polars_vs.cli.output.messages import note
from polars_vs.reporting import phrases

_OF_CHANGE = (Table.PARETIAN, Table.CHANGES)


class Options(SampleOptions):
    """What every table takes."""

    counts: str | None


@dataclass(frozen=True, kw_only=True)
class Tables:
    """Which table to give, and the flags that only some tables take."""

    table: Annotated[
        Table | None,
        Option(
            metavar="NAME",
            help=f"One of {', '.join(Table)}. By default a terminal shows several, and a pipe or "
            "file gets summary, or paretian with --end.",
        ),
    ] = None
    vas: Annotated[
        str | None, Option(metavar="COLUMN", help="For summary: the ratings from 0 to 100.")
    ] = None
    complete: Annotated[
        bool, Option("--complete", help="For levels and changes: count only complete responses.")
    ] = False
    no_problems: Annotated[
        bool, Option("--no-problems", help="For paretian: set apart those always in full health.")
    ] = False
    start: Annotated[
        str | None, Option(metavar="TIME", help="For paretian and changes: from this time.")
    ] = None
    end: Annotated[
        str | None, Option(metavar="TIME", help="For paretian and changes: to this time.")
    ] = None

    @property
    def of_change(self) -> bool:
        return self.start is not None or self.end is not None

    def chosen(self, several: bool) -> list[Table]:
        if self.table:
            tables = [self.table]
        elif several:
            tables = [Table.SUMMARY, Table.LEVELS, Table.STATES, *[Table.PARETIAN] * self.of_change]
        else:
            tables = [Table.PARETIAN if self.of_change else Table.SUMMARY]
        for flag, given, takers in (
            ("--vas", self.vas is not None, [Table.SUMMARY]),
            ("--complete", self.complete, [Table.LEVELS, Table.CHANGES]),
            ("--no-problems", self.no_problems, [Table.PARETIAN]),
            ("--start or --end", self.of_change, _OF_CHANGE),
        ):
            if given and set(takers).isdisjoint(tables):
                raise OptionError(
                    f"the table {tables[0]} does not take {flag}. Leave that out, or pass "
                    f"--table {' or '.join(takers)}."
                )
        return tables

    def of_responses(self, table: Table, data: Data, options: Options) -> pl.LazyFrame:
        query, vs, responses = data.query, data.sets[0], data.responses
        if table is Table.SUMMARY:
            vas = values.column(self.vas, data.schema)
            return summary.describe(query, vs, vas=vas, **options, **responses)
        if table is Table.LEVELS:
            complete = self.complete
            return frequencies.level_frequencies(
                query, vs, complete=complete, **options, **responses
            )
        if table is Table.STATES:
            return frequencies.state_frequencies(query, vs, **options, **responses)
        return frequencies.diversity(query, vs, **options, **responses)

    def of_pairs(self, table: Table, data: Data, change: Change, options: Options) -> pl.LazyFrame:
        query, vs, responses = data.query, data.sets[0], data.responses
        if table is Table.PARETIAN:
            return changes.paretian_change(
                query, vs, outcome=change, no_problems=self.no_problems, **options, **responses
            )
        return changes.level_changes(
            query, vs, outcome=change, complete=self.complete, **options, **responses
        )


def describe(
    *,
    tables: Tables,
    counts: Counts = None,
    sample: Sample,
    patients: Patients,
    output: Output,
    source: Source,
) -> None:
    """Give the tables that describe the responses.

    With --time, each time is described apart.
    """
    output.guard(*source.paths)
    source.need_one_set("describe")
    chosen = tables.chosen(several=output.is_terminal)
    data = source.open(visits=patients.visits)
    options = Options(**sample.options(data.schema), counts=values.column(counts, data.schema))
    time = patients.visits.column(data.schema)
    by = [name for name in options["by"] if name != time]
    by_time = options["by"] if time is None or time in options["by"] else [*by, time]
    if patients.id is not None and time is None:
        raise OptionError("--id needs --time, the column that tells a patient's rows apart.")

    parts = []
    for table in chosen:
        if table in _OF_CHANGE:
            change = patients.change(data.schema, tables.start, tables.end)
            query = tables.of_pairs(table, data, change, options | {"by": by})
            parts.append(descriptions.Part(table, query.collect(engine="streaming"), by, change))
        else:
            query = tables.of_responses(table, data, options | {"by": by_time})
            parts.append(descriptions.Part(table, query.collect(engine="streaming"), by_time))
    if chosen[0] not in _OF_CHANGE and (id := phrases.repeated_id(data.query, by_time)):
        warn(
            f"the column {show(id)} looks like a patient's id, and it repeats, so a patient is "
            "counted more than once. To describe each visit apart, pass --time with its column."
        )
    shown = partial(descriptions.described, parts, data.sets[0].id, options["weights"])
    output.send(parts[0].result, shown)
    if tables.table is None:
        others = [table for table in Table if table not in chosen]
        note(f"for another table, pass --table with one of {', '.join(others)}.")
