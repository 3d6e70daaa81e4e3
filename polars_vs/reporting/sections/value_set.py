"""How much the value set matters: each estimate with the table fixed, and with its uncertainty."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import polars as pl

from polars_vs import plot
from polars_vs.analysis.decision.cost_effectiveness import cost_effectiveness
from polars_vs.analysis.estimates.pooled_diff import pooled_diff
from polars_vs.analysis.estimates.pooled_mean import pooled_mean
from polars_vs.base.errors import PolarsVsError
from polars_vs.reporting import phrases, script
from polars_vs.reporting.blocks import Block, Heading, Items, Row, Section, Table
from polars_vs.reporting.run import Run
from polars_vs.reporting.sections import decision, estimates, layout
from polars_vs.valuing.registry.catalogue import value_set
from polars_vs.valuing.registry.dsu import DSUMapping
from polars_vs.valuing.sets.value_set import ValueSet

_TITLE = "How much the value set matters"
_Other = tuple[str, ValueSet | DSUMapping]
"""A value set, after the Python that gives it."""


def section(run: Run) -> Section:
    vs = run.vs
    is_fixed = vs.uncertainty in ("none", "ignored")
    other = _with_uncertainty(vs) if is_fixed else ("vs.fixed()", vs.fixed())
    notes: list[Block] = []
    if isinstance(vs, ValueSet) and vs.notes:
        notes = [f"Notes on {vs.id}:", Items(vs.notes)]
    if other is None:
        text = (
            f"The uncertainty of {vs.id} is not known here, and none can be borrowed for it. The "
            "intervals in this report take its utilities as exact. They are therefore too narrow, "
            "most of all for means in large samples."
        )
        run.headlines.append("The intervals leave out the value set's uncertainty.")
        return Section("value-set", _TITLE, [text, *notes])

    uncertain = other[1] if is_fixed else vs
    text = (
        "A value set is itself an estimate, yet the usual analysis takes its table as fixed. "
        f"The uncertainty given to {vs.id} here rests on {layout.basis(uncertain)}. "
        f"The rest of this report {'leaves it out' if is_fixed else 'includes it'}."
    )
    if uncertain.uncertainty == "borrowed":
        text += " Borrowing is this package's own method, and has not been peer reviewed."
    pairs = dict(_pairs(run, other, is_fixed))
    verdict = _verdict(pairs, is_fixed)
    opening = f"The intervals {'leave out' if is_fixed else 'include'} the value set's uncertainty."
    run.headlines.append(f"{opening} {verdict}".strip())
    fixed, full = pairs["means"]
    chart = run.chart(
        "The chart of intervals",
        full["estimate"],
        lambda: plot.intervals(
            pl.concat([full, fixed.with_columns(value_set=full["value_set"])]),
            unit=estimates.unit(run),
            title=f"Mean {phrases.quantity(run.request.outcome)}",
        ),
    )
    blocks = [
        f"{text} {verdict}".strip(),
        _table(run, pairs),
        chart,
        *_probabilities(run, other, is_fixed),
        *notes,
    ]
    return Section("value-set", _TITLE, blocks)


def _verdict(pairs: dict[str, tuple[pl.DataFrame, pl.DataFrame]], is_fixed: bool) -> str:
    shares = []
    for name, (_, full) in pairs.items():
        if found := full["value_set_share"].drop_nulls().drop_nans().to_list():
            one = name.removesuffix("s")
            most, whose = ("up to ", f"a {one}") if len(found) > 1 else ("", f"the {one}")
            shares.append(f"{most}{phrases.percent(max(found), 1)} of the variance of {whose}")
    verb = "would be" if is_fixed else "is"
    return f"That uncertainty {verb} {phrases.in_words(shares)}." if shares else ""


def _with_uncertainty(vs: ValueSet | DSUMapping) -> _Other | None:
    """The same table with its own uncertainty, or else with that of like studies."""
    python, found = "vs", vs
    with suppress(PolarsVsError):
        if isinstance(vs, ValueSet) and vs.uncertainty == "ignored":
            python, found = f"pvs.value_set({script.literal(vs.id)})", value_set(vs.id)
            if not found.table()["utility"].equals(vs.table()["utility"]):
                return None
        if found.uncertainty in ("none", "ignored"):
            python, found = f"{python}.borrowed()", found.borrowed()
        return None if found.uncertainty in ("none", "ignored") else (python, found)
    return None


def _pairs(
    run: Run, other: _Other, is_fixed: bool
) -> Iterator[tuple[str, tuple[pl.DataFrame, pl.DataFrame]]]:
    """Each of the report's estimates, fixed and then with the uncertainty."""
    calls = {"means": estimates.options_of_means(run)}
    if run.request.arm is not None:
        calls["differences"] = estimates.options_of_differences(run)
    for name, options in calls.items():
        function: Any = pooled_mean if name == "means" else pooled_diff
        suffix = "uncertain" if is_fixed else "fixed"
        both = run.results[name], run.call(f"{name}_{suffix}", function, other, **options)
        own, theirs = (
            (
                layout.shown(one, layout.keys_of(one))
                if name == "means"
                else layout.compared(run, one)
            )[0]
            for one in both
        )
        yield name, (own, theirs) if is_fixed else (theirs, own)


def _table(run: Run, pairs: dict[str, tuple[pl.DataFrame, pl.DataFrame]]) -> Table:
    request, rows = run.request, []
    groups = {
        "means": phrases.estimand(
            request.outcome, adjust=estimates.options_of_means(run)["adjust"]
        ),
        "differences": phrases.estimand(
            request.outcome, arm=request.arm, reference=request.reference, adjust=request.adjust
        ),
    }
    for name, (fixed, full) in pairs.items():
        decimals = layout.places(fixed)
        for both in zip(layout.by_group(run, fixed), layout.by_group(run, full), strict=True):
            cells = [both[0].whole_name]
            for entry in both:
                cells.append(layout.with_interval(entry, decimals))
                cells.append(phrases.figure(entry["std_error"], decimals + 1))
            rows.append(Row([*cells, phrases.percent(both[1]["value_set_share"], 1)], groups[name]))
    headings = [Heading("")]
    for spanner in ("Table fixed", "With its uncertainty"):
        headings += [Heading(f"Estimate ({request.level} CI)", spanner), Heading("SE", spanner)]
    headings.append(Heading("Value set's share of variance"))
    return Table("Estimates without and with the value set's uncertainty", headings, rows)


def _probabilities(run: Run, other: _Other, is_fixed: bool) -> Iterator[Table]:
    if run.request.cost is None:
        return
    found = run.results["decision"]
    if is_fixed:
        options = decision.options(run) | {"thresholds": run.request.prices}
        found = run.call("decision_uncertain", cost_effectiveness, other, **options)
    rows = [
        Row(
            [
                f"{entry.whole_name}, at {decision.price(run, entry['threshold'])}",
                phrases.percent(entry["probability_cost_effective_fixed"], 1),
                phrases.percent(entry["probability_cost_effective"], 1),
                phrases.money(entry["evppi_value_set"]),
            ]
        )
        for entry in layout.by_group(run, decision.at_prices(run, found))
    ]
    chance = "Probability cost-effective"
    headings = [Heading("Table fixed", chance), Heading("With its uncertainty", chance)]
    yield Table(
        "The decision without and with the value set's uncertainty",
        [Heading(""), *headings, Heading("EVPPI")],
        rows,
        ["EVPPI is what it would be worth, per patient, to know the value set exactly."],
    )
