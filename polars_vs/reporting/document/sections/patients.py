"""Who the patients were, what became of them, and how complete their data are."""

from collections.abc import Iterator

import polars as pl

from polars_vs.analysis.descriptive.patient_flow import REASONS
from polars_vs.reporting.document import phrases
from polars_vs.reporting.document.blocks import (
    Block,
    Heading,
    Line,
    Row,
    Table,
    tabulated,
)
from polars_vs.reporting.document.material import Entry, Material, joined, title
from polars_vs.reporting.plans.wording import readable

ACROSS = 6
"""The groups that fit side by side on a page."""
_MOST_PATTERNS = 8
_MARKS = {"o": "●", "p": "◐", ".": "○", "x": "×"}


def section(m: Material) -> Iterator[Block]:
    yield _what_was_read(m)
    yield from flow(m) if "flow" in m else why_not(m, "flow", "The account of the patients")
    if "baseline" in m:
        yield from _baseline(m)
    yield from why_not(m, "baseline", "The table of characteristics")


def why_not(m: Material, name: str, what: str) -> Iterator[str]:
    if error := m.found.left_out.get(name):
        yield f"{what} is left out. {readable(error, m.study.plan)}"


def _what_was_read(m: Material) -> str:
    study = m.study
    text = f"The data have {phrases.counted(study.frame.height, 'row')}"
    if (id := study.plan.visits.id) and study.analysis.counts is None:
        text += f", from {phrases.counted(len(set(study.frame[id]) - {None}), 'patient')}"
    instrument, columns = study.basis.instrument, study.scorer.responses
    what = f"{instrument.name} responses" if instrument else "values"
    return (
        f"{text}. The {what} are in the column{'s' * (len(columns) > 1)} {phrases.quoted(columns)}."
    )


def column_of(m: Material, row: Entry, keys: list[str]) -> Heading:
    """A group as a column of a table."""
    if not keys:
        return Heading("All")
    stub = m.stub(keys)
    spanner = title(row, [key for key in keys if key != stub])
    return Heading(phrases.named(stub, row[stub]), phrases.capital(spanner))


def counts_patients(m: Material) -> bool:
    """Whether the account is of patients, and not of rows that may share one."""
    return m.study.plan.visits.id is not None or m.study.analysis.cost is not None


def counts_units(m: Material) -> bool:
    """Whether it is of the very units that an estimate's n counts."""
    return m.study.outcome.per_patient or m.study.plan.visits.id is None


def flow(m: Material) -> Iterator[Block]:
    table = m["flow"]
    keys = [key for key in m.study.keys if key in table.columns]
    rows = {"randomised": "In the data", "analysed": "Analysed", "left_out": "Left out"}
    reasons = {name: words for name, words in REASONS.items() if table[name].sum()}
    among = {"n": "Visits analysed"} if m.study.outcome.unit == "visit" else {}
    if table["n_imputed"].sum():
        among["n_imputed"] = f"{'Analysed' if counts_units(m) else 'Visits'} with imputed data"
    if table["dead"].is_not_null().any():
        among |= {"dead": "Died", "dead_analysed": "Died, and analysed"}
    columns = [(column_of(m, row, keys), row) for *_, row in m.entries(table, keys)]
    if len(columns) > 1 and not m.lone("flow"):
        everyone = {name: table[name].sum() for name in (*rows, *reasons, *among)}
        columns.append((Heading("Total"), everyone))
    lines = [
        (group, words, {heading: phrases.count(row[name]) for heading, row in columns})
        for group, part in (("", rows | among), ("Why they were left out", reasons))
        for name, words in part.items()
    ]
    notes = ["Each is counted under the first reason that holds."] * bool(reasons)
    if not counts_units(m):
        notes.append("A patient who gave any visit that can be used counts as analysed.")
    if lost := sum(m.found.tables["flow"]["randomised"]) - sum(table["randomised"]):
        notes += [*m.lone("flow"), f"Such groups hold {phrases.count(lost)} in all."]
    caption = f"Account of every {'patient' if counts_patients(m) else 'response'}"
    return tabulated(caption, "", lines, notes, ACROSS + 1)


def _baseline(m: Material) -> Iterator[Block]:
    table, keys = m["baseline"], m.study.keys
    order = {name: at for at, name in enumerate(dict.fromkeys(table["characteristic"]))}
    rows = sorted(
        (row for *_, row in m.entries(table, keys)), key=lambda r: order[r["characteristic"]]
    )
    lines: list[Line] = []
    for row in rows:
        name, heading = phrases.capital(row["characteristic"]), column_of(m, row, keys)
        if row["category"] is not None:
            lines.append((name, row["category"], {heading: with_share(row["count"], row["share"])}))
        elif row["mean"] is not None:
            is_wide = (table.filter(characteristic=row["characteristic"])["sd"] > 3).any()
            decimals = 1 if is_wide else 2
            lines.append(
                (name, "Mean (SD)", {heading: phrases.with_error(row["mean"], row["sd"], decimals)})
            )
    for row in rows:
        name, heading = phrases.capital(row["characteristic"]), column_of(m, row, keys)
        if table.filter(characteristic=row["characteristic"])["n_missing"].sum():
            lines.append((name, "Not known", {heading: phrases.count(row["n_missing"])}))
    notes = ["Each patient's first known value. Shares are of those known. SD, standard deviation."]
    notes += ["The figures are not weighted."] * (m.study.analysis.weights is not None)
    return tabulated("Characteristics at baseline", "", lines, notes + m.lone("baseline"), ACROSS)


def with_share(n: float | None, share: float | None, decimals: int = 0) -> str:
    return f"{phrases.count(n)} ({phrases.percent(share, decimals)})"


def completeness(m: Material) -> Iterator[Block]:
    if "completeness" in m:
        yield from _by_item(m)
    if "patterns" in m:
        yield from _patterns(m)
    yield from why_not(m, "patterns", "The table of missing visits")
    if "problems" in m:
        yield _problems(m)


def _by_item(m: Material) -> Iterator[Block]:
    """A dimension that is answered exactly when the whole questionnaire is has no row."""
    table, keys = m.tables["completeness"], m.study.keys
    whole = table.filter(kind="response")["n_observed"].sum()
    is_same = (pl.col("kind") == "dimension") & (
        pl.col("n_observed").sum().over("kind", "item") == whole
    )
    shown = table.filter(~is_same)
    lines: list[Line] = []
    for group, _, row in m.entries(shown, keys):
        when = "Once" if row["visit"] is None else m.when(row["visit"])
        who = joined(group, phrases.named(m.stub(keys), row[m.stub(keys)]) if keys else "")
        item = str(row["item"])
        names = {"dimension": phrases.DIMENSIONS.get(item, item), "cost": "Whole cost"}
        item = names.get(row["kind"], item)
        cell = with_share(row["n_observed"], row["share_observed"])
        lines.append((who, item, {phrases.capital(when): cell}))
    notes = ["The number observed, and their share of the living patients from whom it was due."]
    if shown.height < table.height:
        notes.append("A dimension that is not listed is as complete as the whole questionnaire.")
    caption = "Completeness of the data at each visit"
    return tabulated(caption, "Item", lines, notes + m.lone("completeness"), ACROSS)


def _patterns(m: Material) -> Iterator[Block]:
    found, keys = m["patterns"], m.study.keys
    if found.is_empty():
        return
    spelt = [name for name in ("pattern", "cost_pattern") if name in found.columns]
    groups: dict[str, list[Entry]] = {}
    for *_, row in m.entries(found, keys):
        groups.setdefault(phrases.capital(title(row, keys)), []).append(row)
    rows: list[Row] = []
    for group, part in groups.items():
        for row in part[:_MOST_PATTERNS]:
            marks = [" ".join(_MARKS[mark] for mark in row[name]) for name in spelt]
            rows.append(Row([*marks, with_share(row["n"], row["share"])], group))
        if rest := part[_MOST_PATTERNS:]:
            total = with_share(*(sum(row[name] for row in rest) for name in ("n", "share")))
            rows.append(Row([f"{len(rest)} more", *[""] * len(spelt[1:]), total], group))
    headings = list(map(Heading, (*("Responses", "Costs")[: len(spelt)], "Patients")))
    key = (
        f"There is a mark for each visit ({m.visit}: {', '.join(found['visits'][0])}): "
        "● complete, ◐ partly answered, ○ missing, × after death."
    )
    yield Table("Patterns of missing data", headings, rows, [key, *m.lone("patterns")], len(spelt))


def _problems(m: Material) -> Block:
    problems = m["problems"]
    if problems.is_empty():
        return "Among the responses in the data, no answer is missing or invalid."
    notes = ["A response with a missing answer has no utility."]
    notes += ["Invalid answers are treated as missing."] * ("invalid" in problems["problem"])
    return Table(
        "Check of the responses",
        [Heading(text) for text in ("Column", "Problem", "Answer", "Rows")],
        [Row([*words, phrases.count(n)]) for *words, n in problems.rows()],
        notes,
        words=3,
    )
