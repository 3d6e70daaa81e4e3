"""The data: what was read, the check of its answers, and the patterns of missing visits."""

import polars as pl

from polars_vs.analysis.missing.patterns import missing_patterns
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.base.errors import PolarsVsError
from polars_vs.base.frames import col
from polars_vs.reporting import phrases, privacy
from polars_vs.reporting.blocks import Block, Heading, Row, Section, Table
from polars_vs.reporting.run import Run
from polars_vs.reporting.sections import layout
from polars_vs.valuing.scoring.report import check

_MOST_PATTERNS = 8
_MARKS = {"o": "●", "p": "◐", ".": "○", "x": "×"}


def section(run: Run) -> Section:
    blocks = [_what_was_read(run), _problems(run), *_patterns(run)]
    return Section("data", "The data", blocks)


def _what_was_read(run: Run) -> str:
    scorer = run.scorer
    text = f"The data have {run.data.height:,} rows"
    if (outcome := run.request.outcome) is not None and run.request.counts is None:
        text += f", from {run.data[outcome.id].n_unique():,} patients"
    columns = phrases.in_words(f"“{name}”" for name in scorer.responses)
    plural = "s" * (len(scorer.responses) > 1)
    return f"{text}. The {scorer.instrument.name} responses are in the column{plural} {columns}."


def _problems(run: Run) -> Block:
    problems = run.call("problems", check)
    if problems.is_empty():
        return "The check of the responses found no missing or invalid answer."
    rows: dict[tuple[str, str, str], int] = {}
    for column, problem, value, count in problems["column", "problem", "value", "count"].rows():
        answer = "blank" if value is None else value if privacy.is_code(value) else "other text"
        if problem == "missing" and _is_partial(run, answer):
            # Most of these are one patient's answers, which a report must not list.
            answer = "partly answered"
        key = (column, problem, answer if problem in ("missing", "invalid") else "")
        rows[key] = rows.get(key, 0) + count
    notes = ["A response with a missing answer has no utility."]
    if "invalid" in problems["problem"]:
        notes.append("Invalid answers are treated as missing.")
    return Table(
        "Check of the responses",
        [Heading(text) for text in ("Column", "Problem", "Answer", "Rows")],
        [Row([*key, layout.count(count)]) for key, count in rows.items()],
        notes,
    )


def _is_partial(run: Run, answer: str) -> bool:
    """Whether a missing answer is a state with some of its levels, such as 21921."""
    is_state = answer.isdigit() and len(answer) == len(run.scorer.instrument.shape)
    return is_state and len(set(answer)) > 1


def _patterns(run: Run) -> list[Block]:
    request = run.request
    # The patterns count ids, which are not patients where rows have frequencies.
    if request.outcome is None or run.visit is None or request.counts is not None:
        return []
    options: dict[str, object] = {"outcome": request.outcome, "by": request.groups or None}
    options |= {"cost": request.cost} if isinstance(request.cost, Cost) else {}
    options |= {"visit": run.visit} if run.visit != request.outcome.time else {}
    try:
        found = run.call("patterns", missing_patterns, **options)
    except PolarsVsError as error:
        return [f"The patterns of missing visits are not shown: {run.withheld(error)}"]
    found, notes = layout.shown(found, request.keys)
    if found.is_empty():
        return []
    spelt = [name for name in ("pattern", "cost_pattern") if name in found.columns]
    visits = found["visits"][0].to_list()
    rows: list[Row] = []
    for _, part in found.group_by([*map(col, request.keys), pl.lit(0)], maintain_order=True):
        group = layout.title(part.row(0, named=True), request.keys)
        for row in part.head(_MOST_PATTERNS).iter_rows(named=True):
            marks = [" ".join(_MARKS[mark] for mark in row[name]) for name in spelt]
            rows.append(Row([*marks, layout.count(row["n"]), phrases.percent(row["share"])], group))
        if (rest := part.slice(_MOST_PATTERNS)).height:
            figures = (
                layout.count(int(rest["n"].sum())),
                phrases.percent(float(rest["share"].sum())),
            )
            rows.append(Row([f"{rest.height} more", *[""] * len(spelt[1:]), *figures], group))
    names = (*("Responses", "Costs")[: len(spelt)], "Patients", "Share")
    key = (
        f"There is a mark for each visit ({run.visit}: {', '.join(visits)}): ● complete, "
        "◐ partly answered, ○ missing, × after death."
    )
    return [Table("Patterns of missing data", list(map(Heading, names)), rows, [key, *notes])]
