"""The tables that describe the responses."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from polars_vs import plot
from polars_vs.analysis.descriptive.changes import paretian_change
from polars_vs.analysis.descriptive.frequencies import level_frequencies, state_frequencies
from polars_vs.analysis.descriptive.summary import describe
from polars_vs.analysis.outcomes.change import Change
from polars_vs.reporting import phrases
from polars_vs.reporting.blocks import Block, Heading, Row, Section, Table
from polars_vs.reporting.run import Run
from polars_vs.reporting.sections import layout

_COLUMNS = 6
"""The groups that fit side by side on a page."""
_MOST_COLUMNS = 24
_COMMONEST = 10


def section(run: Run) -> Section:
    blocks: list[Block] = []
    if run.request.outcome is not None and run.visit is None:
        blocks.append("Patients share no schedule of visits, so these tables pool all visits.")
    if run.request.weights is not None:
        blocks.append("Shares and summaries are weighted, and counts are not.")
    blocks += [_summary(run), *_levels(run), *_states(run), *_changes(run)]
    return Section("responses", "The responses", blocks)


def _keys(run: Run) -> list[str]:
    return [*filter(None, [run.visit]), *run.request.keys]


def _options(run: Run) -> dict[str, Any]:
    by = [*filter(None, [run.visit]), *run.request.groups]
    return {"by": by or None, **run.options("weights", "counts")}


def _summary(run: Run) -> Table:
    keys = _keys(run)
    found = run.call("summary", describe, vas=run.request.vas, **_options(run))
    found, notes = layout.shown(layout.in_order_of_visits(run, found), [*keys, "measure"])
    if run.request.outcome is not None:
        notes.append("“Missing” counts rows with no complete response, and not absent rows.")
    rows = []
    for measure, name, decimals in (("utility", "Utility", 3), ("vas", "VAS", 1)):
        for entry in layout.entries(found.filter(measure=measure), keys, layout.last(keys)):
            mean, sd, median = (
                phrases.figure(entry[name], decimals) for name in ("mean", "sd", "median")
            )
            cells = [entry.name, layout.count(entry["n"]), layout.count(entry["n_missing"])]
            cells += [mean, sd, median, phrases.interval(entry["q1"], entry["q3"], decimals)]
            group = [name] if run.request.vas else []
            group += [entry.group] if entry.group else []
            rows.append(Row([*cells, phrases.percent(entry["ceiling_share"])], "; ".join(group)))
    names = (keys or [""])[-1], "n", "Missing", "Mean", "SD", "Median", "Quartiles", "At ceiling"
    caption = "Utility and the visual analogue scale (VAS)" if run.request.vas else "Utility"
    return Table(f"{caption}, as observed", [Heading(name) for name in names], rows, notes)


def _levels(run: Run) -> Iterator[Block]:
    keys = _keys(run)
    found = run.call("levels", level_frequencies, **_options(run))
    found, notes = layout.shown(layout.in_order_of_visits(run, found), [*keys, "dimension"])
    if found.is_empty():
        return
    if run.visit and run.groups.height * len(run.visits) > _MOST_COLUMNS:
        ends = run.visits[0], run.visits[-1]
        found = found.filter(pl.Series([visit in ends for visit in found[run.visit]]))
        notes.append("Only the first and the last visit are shown.")
    cells: dict[Heading, dict[tuple[str, int], str]] = {}
    for entry in layout.entries(found, keys, layout.last(keys)):
        name = entry.name if run.request.keys or not keys else f"{keys[-1]}: {entry.name}"
        text = f"{layout.count(entry['n'])} ({phrases.percent(entry['share'])})"
        cells.setdefault(Heading(name, entry.group), {})[entry["dimension"], entry["level"]] = text
    levels = found.select("dimension", "level").unique(maintain_order=True).rows()
    headings = list(cells)
    for start in range(0, len(headings), _COLUMNS):
        part = headings[start : start + _COLUMNS]
        rows = [
            Row(
                [f"Level {level}", *(cells[one].get((d, level), phrases.ABSENT) for one in part)],
                phrases.DIMENSIONS.get(d, d),
            )
            for d, level in levels
        ]
        yield Table(
            "Answers at each level" + ", continued" * (start > 0),
            [Heading(""), *part],
            rows,
            ["Level 1 is the best. Each dimension counts its own valid answers.", *notes],
        )
    if len(headings) <= _COLUMNS * 2:
        yield run.chart(
            "The chart of levels", found["share"], lambda: plot.level_frequencies(found)
        )


def _states(run: Run) -> Iterator[Block]:
    found = run.call("states", state_frequencies, **run.options("weights", "counts"))
    rows = [
        Row([str(state), layout.count(n), phrases.percent(share, 1), phrases.percent(total, 1)])
        for state, n, share, total in found["state", "n", "share", "cumulative_share"]
        .head(_COMMONEST)
        .rows()
        if n > 1
    ]
    if rows:
        headings = [Heading(name) for name in ("State", "n", "Share", "Cumulative share")]
        note = f"All rows together. They hold {found.height:,} different states."
        yield Table("The commonest states", headings, rows, [note])


def _changes(run: Run) -> Iterator[Block]:
    request, change = run.request, run.request.outcome
    if change is None:
        return
    if not isinstance(change, Change):
        if run.visit is None or len(run.visits) < 2:
            return
        change = Change(id=change.id, time=run.visit, start=run.visits[0], end=run.visits[-1])
    found = run.call(
        "changes",
        paretian_change,
        outcome=change,
        by=request.groups or None,
        **run.options("weights", "counts"),
    )
    found, notes = layout.shown(found, request.keys)
    if not found["n"].sum():
        return
    cells: dict[tuple[str, str], list[str]] = {}
    for entry in layout.entries(found, request.keys, layout.last(request.keys)):
        text = f"{layout.count(entry['n'])} ({phrases.percent(entry['share'])})"
        cells.setdefault((entry.group, entry.name), []).append(text)
    kinds = [str(kind).capitalize() for kind in found["change"].unique(maintain_order=True)]
    yield Table(
        f"Change in health state, {change.time} {phrases.label(change.start)} to "
        f"{phrases.label(change.end)}",
        [Heading(name) for name in ((request.keys or [""])[-1], *kinds)],
        [Row([name, *texts], group) for (group, name), texts in cells.items()],
        [
            "Patients with a complete response at both visits. Better means better on some "
            "dimension and worse on none, and mixed means both.",
            *notes,
        ],
    )
