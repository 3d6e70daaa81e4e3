"""The job that follows every change: reading the file, and reviewing it against the plan."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import polars as pl

from polars_vs.analysis.descriptive.patient_flow import REASONS
from polars_vs.analysis.review.recognising import recognise
from polars_vs.app import steps
from polars_vs.app.controls import as_text
from polars_vs.app.messages import OVERLOOKED, Message, Wording
from polars_vs.app.value_sets import of_the_same_country, offers
from polars_vs.base.errors import InvalidResponseError, PolarsVsError
from polars_vs.base.instruments import Instrument, built_in
from polars_vs.base.notices import Notice, gathered, silenced
from polars_vs.files import reading
from polars_vs.files.options import Options
from polars_vs.reporting.document.phrases import DIMENSIONS, label
from polars_vs.reporting.document.privacy import refuse_patients_as_groups
from polars_vs.reporting.document.statement import Statement, statement
from polars_vs.reporting.plan import Plan
from polars_vs.reporting.running import runner
from polars_vs.reporting.running.reading import data_file, read_options
from polars_vs.reporting.running.sets import Valuing, valuings
from polars_vs.reporting.running.shaping import responses_of, shaped
from polars_vs.reporting.running.study import Study
from polars_vs.valuing.scoring.report import findings
from polars_vs.valuing.scoring.scorer import basis

MOST_UNPACKED_BYTES = 1000 * 10**6
_MOST_VALUES, _MOST_INVALID = 60, 6
_PREVIEW_ROWS, _PREVIEW_COLUMNS = 5, 40
_catalogue = lru_cache(offers)


@dataclass
class Found:
    """What is in the file. Each field is filled in as far as the plan allows."""

    plan: Plan
    rows: int | None = None
    preview: list[list[str]] = field(default_factory=list)
    columns: dict[str, list[str]] = field(default_factory=dict)
    """Each column's values, if it has few."""
    parts: dict[str, list[str]] = field(default_factory=dict)
    """The file's sheets and members, by their keys in a plan."""
    instrument: str | None = None
    dimensions: Sequence[str] = ()
    statement: Statement | None = None
    flow: list[list[str]] = field(default_factory=list)
    messages: list[Message] = field(default_factory=list)


def within_limits(plan: Plan) -> Plan:
    limit = min(plan.data.max_bytes or MOST_UNPACKED_BYTES, MOST_UNPACKED_BYTES)
    return plan.changed({"data.max_bytes": limit})


@contextmanager
def told(plan: Plan) -> Iterator[list[Notice | PolarsVsError]]:
    """The block's error, which goes no further, and then its notices."""
    problems: list[Notice | PolarsVsError] = []
    with gathered() as before_the_error:
        try:
            with runner.noticing(plan) as notices:
                yield problems
        except PolarsVsError as error:
            problems.append(error)
            notices = before_the_error
    problems += [one for one in notices if not one.kind.quiet or one.code in OVERLOOKED]


def look(plan: Plan, job: str, is_new: bool, starting: Callable[[str], None]) -> Found:
    """If the file `is_new`, the plan that is found has its recognised columns."""
    found, wording = Found(plan), Wording(plan)
    with told(plan) as problems:
        starting("Reading the file")
        table = _table(found)
        if is_new:
            found.plan = plan = steps.started(job, plan, table)
        wording, lacking = Wording(plan), steps.to_choose(job, plan)
        if "value_set" not in lacking:
            starting("Checking the data")
            vs = valuings(plan)[0]
            others = of_the_same_country(
                _catalogue(), "".join(plan.value_set or ()), found.instrument
            )
            visits = found.columns.get(plan.visits.time or "", ())
            wording = Wording(plan, _levels(found, vs), others, visits)
            problems += _in_the_answers(found, table, vs)
            if not problems:
                _describe(found, shaped(plan, table, vs)[1].collect())
            if not (problems or lacking):
                _review(found, Study.on(plan, table, {}, from_file=True))
    found.messages = list(map(wording.message, problems))
    return found


def _table(found: Found) -> pl.LazyFrame:
    plan = within_limits(found.plan)
    path, limit = data_file(plan), plan.data.max_bytes
    stamp = path.stat().st_ino, path.stat().st_mtime_ns
    found.parts = _parts(path, plan.data.member, limit, stamp)
    options = read_options(plan)
    options = replace(options, null_values=options.null_values and tuple(options.null_values))
    frame, notices, found.instrument = _read(path, options, stamp)
    for notice in notices:
        notice.give()
    head = frame[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]
    cells = [["" if one is None else label(one)[:60] for one in row] for row in head.rows()]
    found.rows, found.preview = frame.height, [head.columns, *cells]
    found.dimensions = _named(built_in()[found.instrument or "eq5d3l"])
    _describe(found, frame)
    return frame.lazy()


@lru_cache(maxsize=1)
def _parts(path: Path, member: str | None, limit: int, stamp: object) -> dict[str, list[str]]:
    parts = {}
    with suppress(PolarsVsError), silenced():
        parts["data.member"] = reading.members(path, max_bytes=limit)
        parts["data.sheet"] = reading.sheets(path, member=member, max_bytes=limit)
    return parts


@lru_cache(maxsize=1)
def _read(
    path: Path, options: Options, stamp: object
) -> tuple[pl.DataFrame, list[Notice], str | None]:
    """The last table is kept, since each change looks at it again. `stamp` tells a new file."""
    with gathered() as notices:
        frame = reading.scan_with(path, options).collect()
    return frame, notices, recognise(frame).instrument


def _describe(found: Found, frame: pl.DataFrame) -> None:
    for name in frame.columns:
        # Polars would read a name such as "^a$" as a pattern.
        column = frame[name].alias("values")
        few = not column.dtype.is_nested() and column.head(1000).n_unique() <= _MOST_VALUES
        values = column.unique().drop_nulls().sort() if few else column.clear()
        found.columns[name] = list(map(_spelt, values)) if len(values) <= _MOST_VALUES else []


def _spelt(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _named(instrument: Instrument) -> list[str]:
    return [DIMENSIONS.get(name, name) for name in instrument.dimensions]


def _levels(found: Found, vs: Valuing) -> int:
    if (instrument := basis(vs).instrument) is None:
        return 0
    found.dimensions = _named(instrument)
    return max(instrument.shape)


def _in_the_answers(found: Found, table: pl.LazyFrame, vs: Valuing) -> list[PolarsVsError]:
    """Every invalid answer with its count and rows, where scoring would stop at the first."""
    plan = found.plan
    if not basis(vs).has_states:
        return []
    if plan.wide.visits:
        codes = responses_of(plan.changed({"wide": None}), vs)
        each = [codes | _naming(plan, columns) for columns in plan.wide.visits.values()]
    else:
        with silenced():
            plan, table = shaped(plan, table, vs)
        _describe(found, table.collect())
        each = [responses_of(plan, vs)]
    with silenced():
        every = pl.concat(findings(table, vs, one, format).collect() for one in each)
    invalid = every.filter(problem="invalid").partition_by("value")
    if not invalid:
        return []
    has_the_files_rows = "long" not in plan.tables() and plan.data.keep is None
    # A coding from 0 explains every invalid answer, so it comes first.
    texts = every.filter(problem="likely 0-based coding")["advice"].to_list()[:1]
    texts += [_with_places(one, has_the_files_rows) for one in invalid[:_MOST_INVALID]]
    if (more := len(invalid) - _MOST_INVALID) > 0:
        texts.append(f"Other invalid values, which appear here once these are settled: {more:,}.")
    errors: list[PolarsVsError] = list(map(InvalidResponseError, texts))
    # So does a column of utilities.
    of_utilities = [one for one in errors if "utilities" in (a.option for a in one.advice)]
    return of_utilities[:1] or errors


def _naming(plan: Plan, columns: Any) -> dict[str, Any]:
    if isinstance(columns, list) and len(columns) == 1:
        (columns,) = columns
    option = "state" if isinstance(columns, str) else "items" if plan.responses.form else "dims"
    return {option: columns}


def _with_places(cells: pl.DataFrame, with_rows: bool) -> str:
    count, rows = int(cells["count"].sum()), sorted({r for own in cells["first_rows"] for r in own})
    text = f"{cells['advice'][0]} It is in {count:,} {'cell' if count == 1 else 'cells'}"
    text += f" of {cells.height} columns" * (cells.height > 1)
    first = ", ".join(str(row + 1) for row in rows[:5])
    where = f"in row {first}" if len(rows) == 1 else f"first in rows {first}"
    return f"{text}, {where} of the data." if with_rows else f"{text}."


def _review(found: Found, study: Study) -> None:
    runner.reviewed(study)
    refuse_patients_as_groups(study)
    found.statement = statement(study)
    # As in the document, a table that only describes must not cost the user their results.
    with suppress(PolarsVsError), silenced():
        found.flow = _flow(runner.some_tables(study, ["flow"]).tables["flow"])


def _flow(flow: pl.DataFrame) -> list[list[str]]:
    counted = {"randomised": "In the data", "analysed": "Analysed", "left_out": "Left out"}
    counted |= {name: words for name, words in REASONS.items() if flow[name].sum()}
    keys = flow.columns[: flow.columns.index("randomised")]
    rows = [[*keys, *counted.values()]]
    for row in flow.iter_rows(named=True):
        groups = ["blank" if row[key] is None else as_text(row[key]) for key in keys]
        rows.append([*groups, *(f"{row[name]:,.0f}" for name in counted)])
    return rows
