"""Utility over time, and the means and differences of the report's outcome."""

from typing import Any

import polars as pl

from polars_vs import plot
from polars_vs.analysis.estimates.pooled_diff import pooled_diff
from polars_vs.analysis.estimates.pooled_mean import pooled_mean
from polars_vs.analysis.outcomes.change import Change
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.base.frames import several
from polars_vs.reporting import phrases
from polars_vs.reporting.blocks import Block, Heading, Row, Section, Table
from polars_vs.reporting.run import Run
from polars_vs.reporting.sections import layout
from polars_vs.reporting.sections.layout import Entry

_SHARED = ("weights", "cluster", "counts", "variance", "draws", "seed", "conf_level")
_MOST_HEADLINES = 4


def options_of_means(run: Run) -> dict[str, Any]:
    """With arms, the means are left as observed and the difference is what is adjusted."""
    adjust = run.request.adjust if run.request.arm is None else None
    return {"by": run.request.groups or None, "adjust": adjust, **_of_the_outcome(run)}


def options_of_differences(run: Run) -> dict[str, Any]:
    return run.options("arm", "reference", "by", "adjust") | _of_the_outcome(run)


def _of_the_outcome(run: Run) -> dict[str, Any]:
    imputation = run.request.imputation_of_responses
    return {**run.options("outcome"), "imputation": imputation, **run.options(*_SHARED)}


def unit(run: Run) -> str:
    return "QALYs" if isinstance(run.request.outcome, QALY) else "utility"


def over_time(run: Run) -> Section | None:
    if (visit := run.visit) is None:
        return None
    request = run.request
    found = run.call("over_time", pooled_mean, by=[visit, *request.groups], **run.options(*_SHARED))
    keys = layout.keys_of(found)
    found, notes = layout.shown(layout.in_order_of_visits(run, found), keys)
    if found.is_empty():
        return None
    notes.append("“Left out” counts rows with no complete response, and not absent rows.")
    if isinstance(request.outcome, QALY) and request.outcome.death:
        notes.append("The dead give no response, so these are means among the living.")
    if request.imputation is not None:
        notes.append("These are the observed responses, with none imputed.")
    entries = list(layout.entries(found, keys, keys[-1]))
    table = _table(
        run, "Mean utility at each visit", keys[-1], entries, layout.places(found), notes
    )
    # Only a change says which of its named visits comes first.
    named = found[visit].dtype == pl.String and isinstance(request.outcome, Change)
    order = [one for one in run.visits if one in found[visit].to_list()] if named else None
    chart = run.chart(
        "Utility over time",
        found["estimate"],
        lambda: plot.utility_over_time(found, time=visit, order=order),
    )
    return Section("time", "Utility over time", [chart, table])


def section(run: Run) -> Section:
    request, outcome = run.request, run.request.outcome
    options = options_of_means(run)
    means = run.call("means", pooled_mean, **options)
    means, notes = layout.shown(means, layout.keys_of(means))
    said = phrases.estimand(outcome, adjust=options["adjust"], imputation=request.imputation)
    entries, first = layout.by_group(run, means), (request.keys or [""])[-1]
    blocks: list[Block] = [_table(run, said, first, entries, layout.places(means), notes)]
    if request.arm is not None:
        blocks += _differences(run)
    else:
        for entry in entries if len(entries) <= _MOST_HEADLINES else ():
            where = layout.title(entry.figures, layout.keys_of(means))
            run.headlines.append(_headline(run, said, where, entry))
        if len(entries) > _MOST_HEADLINES:
            run.headlines.append(f"{said} is given for each {phrases.names(request.by)} below.")
    titles: dict[type, str] = {QALY: "QALYs", Change: "Change in utility"}
    return Section("estimates", titles.get(type(outcome), "Mean utility"), blocks)


def _differences(run: Run) -> list[Block]:
    request, options = run.request, options_of_differences(run)
    results = {}
    if several(request.adjust):
        results["unadjusted"] = options | {"adjust": None}
    results["differences"] = options
    blocks: list[Block] = []
    for name, given in results.items():
        found, notes = layout.compared(run, run.call(name, pooled_diff, **given))
        shared = {key: given[key] for key in ("arm", "reference", "adjust", "imputation")}
        entries = layout.by_group(run, found)
        only = entries[0].name if len({entry.name for entry in entries}) == 1 else None
        caption = phrases.estimand(request.outcome, compared=only, **shared)
        caption += ", unadjusted" * (name == "unadjusted")
        blocks.append(_table(run, caption, request.keys[-1], entries, layout.places(found), notes))
    for entry in entries if len(entries) <= _MOST_HEADLINES else ():
        said = phrases.estimand(request.outcome, compared=entry.name, **shared)
        run.headlines.append(_headline(run, said, entry.group, entry))
    if len(entries) > _MOST_HEADLINES:
        run.headlines.append(f"{caption}: {len(entries)} comparisons are given below.")
    if set(layout.keys_of(found)) - set(request.keys):
        blocks.append(
            run.chart(
                "The chart of scenarios",
                found["estimate"],
                lambda: plot.tipping_point(found, unit=unit(run)),
            )
        )
    return blocks


def _headline(run: Run, said: str, where: str, entry: Entry) -> str:
    said += f" ({where})" if where else ""
    if entry["estimate"] is None:
        return f"{said}: there are too few complete data for an estimate."
    decimals = phrases.decimals(entry["std_error"])
    ends = phrases.interval(entry["conf_low"], entry["conf_high"], decimals)
    details = [] if entry["conf_low"] is None else [f"{run.request.level} CI {ends}"]
    if (p := entry.figures.get("p_value")) is not None:
        details.append(f"p = {phrases.p_value(p)}".replace("= <", "<"))
    details.append(layout.size(entry))
    return f"{said}: {phrases.figure(entry['estimate'], decimals)} ({'; '.join(details)})."


def _table(
    run: Run, caption: str, first: str, entries: list[Entry], decimals: int, notes: list[str]
) -> Table:
    """The estimates, with each part of their standard error that there is."""

    def known(*columns: str) -> list[str]:
        return [name for name in columns if any(e.figures.get(name) is not None for e in entries)]

    counts = {"n": "n", "n_imputed": "Imputed", "n_missing": "Left out"}
    parts = {
        "std_error": "Total",
        "std_error_sampling": "Sampling",
        "std_error_missing": "Missing data",
        "std_error_value_set": "Value set",
    }
    errors, tested = known(*parts), known("p_value")
    headings = [Heading(first), *(Heading(counts[name]) for name in known(*counts))]
    headings.append(Heading(f"Estimate ({run.request.level} CI)"))
    if len(errors) > 2:
        headings += [Heading(parts[name], "Standard error") for name in errors]
    else:
        errors = ["std_error"]
        headings.append(Heading("Standard error"))
    rows = [
        Row(
            [
                entry.name,
                *(layout.count(entry[name]) for name in known(*counts)),
                layout.with_interval(entry, decimals),
                *(phrases.figure(entry[name], decimals) for name in errors),
                *(phrases.p_value(entry[name]) for name in tested),
            ],
            entry.group,
        )
        for entry in entries
    ]
    if tested:
        notes = ["n counts both arms.", *notes]
    return Table(caption, headings + [Heading("p")] * len(tested), rows, notes)
