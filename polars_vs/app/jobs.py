"""The work on a tab's files. Each job is sent to the tab's own process, and called there."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from polars_vs.app.looking import told, within_limits
from polars_vs.app.messages import Message, Wording
from polars_vs.base.frames import col, unused
from polars_vs.base.notices import silenced
from polars_vs.files.writing import write
from polars_vs.reporting.document import html
from polars_vs.reporting.document.statement import Statement, statement
from polars_vs.reporting.plan import Plan, results_of
from polars_vs.reporting.results import Results
from polars_vs.reporting.running.runner import in_order
from polars_vs.reporting.running.scored import scored
from polars_vs.reporting.running.sets import valuings
from polars_vs.reporting.running.study import Study, open_table

Starting = Callable[[str], None]
_latest: list[tuple[Plan, Results]] = []
"""Kept for the downloads. The page offers those only while the plan and its files are unchanged."""


@dataclass
class Outcome:
    """The document's `parts`, or none if a message says why not."""

    statement: Statement | None = None
    parts: Sequence[html.Part] = ()
    messages: list[Message] = field(default_factory=list)


def analyse(plan: Plan, starting: Starting) -> Outcome:
    outcome, wording = Outcome(), Wording(plan)
    _latest.clear()
    with told(plan) as problems:
        results = _results(plan, starting)
        starting("Drawing the charts")
        # The page shows the notices itself, with their buttons.
        outcome.parts = [one for one in html.parts(results._document) if one.id != "review"]
        outcome.statement = statement(results._findings.study, results.notices)
        for notice in results.notices:
            notice.give()
        outcome.messages = list(_of_scenarios(results, wording))
    outcome.messages[:0] = map(wording.message, problems)
    return outcome


def _of_scenarios(results: Results, wording: Wording) -> Iterator[Message]:
    """What the base case has not said. A button would change the base case, so they have none."""
    said = set(map(str, results.notices))
    for one in results._findings.scenarios:
        if one.error is not None:
            why = wording.message(one.error).text
            yield Message(f"The scenario “{one.name}” has no result. {why}", "caution")
        for notice in in_order(one.notices):
            if not notice.kind.quiet and str(notice) not in said:
                text = wording.message(notice).text
                yield Message(f"In the scenario “{one.name}”: {text}", notice.importance)


def _results(plan: Plan, starting: Starting) -> Results:
    if not _latest or _latest[0][0] != plan:
        found = results_of(
            within_limits(plan),
            starting=lambda name, done, steps: starting(f"{name} (step {done + 1} of {steps})"),
        )
        _latest[:] = [(plan, found)]
    return _latest[0][1]


def document(plan: Plan, ending: str, starting: Starting) -> bytes:
    results = _results(plan, starting)
    starting("Writing the document")
    return _written(results.write, ending)


def scored_rows(plan: Plan, ending: str, starting: Starting) -> bytes:
    """The file's own rows that the plan keeps, each with its utility or one for each visit."""
    starting("Writing the scored file")
    with silenced():
        vs = valuings(plan)[0]
        plan_read, table = open_table(within_limits(plan), vs)
        rows = table.collect()
        number = unused("row_of_the_file", rows.columns)
        study = Study.on(plan_read, rows.lazy().with_row_index(number), {}, from_file=True)
        name = unused("utility", [*rows.columns, *study.frame.columns])
        found = scored(study, name=name).collect()
        if "long" in plan.tables():
            rows = found.drop(number, strict=False)
        else:
            if ending == ".csv":
                # The analysis reads 250.10 as a number and NA as a blank. The user's cells stay.
                text = open_table(plan_read, vs, as_text=True)[1].collect()
                rows = text if text.height == rows.height else rows
            added = _by_row(study, found, number)
            added = added.rename({n: unused(n, rows.columns) for n in added.columns})
            rows = rows.with_row_index(number).join(added, number, maintain_order="left")
            rows = rows.drop(number)
        return _written(lambda path: write(rows, path, for_excel=True), ending)


def _by_row(study: Study, found: pl.DataFrame, number: str) -> pl.DataFrame:
    new, time = found.columns[study.frame.width :], study.plan.visits.time
    if not study.plan.wide.visits or time is None:
        return found.select(number, *new)
    at_each = (
        col(name).filter(col(time) == visit).first().alias(f"{name}_{visit}")
        for visit in found[time].drop_nulls().unique(maintain_order=True)
        for name in new
    )
    return found.group_by(number).agg(at_each)


def _written(writer: Callable[[Path], object], ending: str) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        writer(path := Path(folder, f"download{ending}"))
        return path.read_bytes()
