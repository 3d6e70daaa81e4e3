"""How much the value set matters: the result under each of its errors, and under other sets."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from polars_vs import plot
from polars_vs.reporting.document import phrases
from polars_vs.reporting.document.blocks import Block, Figure, Items, Line, Subheading, tabulated
from polars_vs.reporting.document.material import (
    Entry,
    Material,
    estimate,
    joined,
    keys_of,
    places,
    title,
)
from polars_vs.reporting.document.sections import decision, estimates
from polars_vs.reporting.running.estimates import each_error
from polars_vs.valuing.registry.variants import rests_on
from polars_vs.valuing.scoring.scorer import basis

_TABLES = {
    "decision_by_error": "cost_effectiveness",
    "model_by_error": "model_means",
    "means_by_error": "means",
    "differences_by_error": "differences",
}
"""Each table under the three errors, and the one that is reported."""
_SOURCES = {
    "patients": "Sampling of patients",
    "missing_data": "Missing data",
    "tariff_sample": "Value set's sample",
    "tariff_model": "Value set's model",
    "tariff": "Value set",
}


def headline(m: Material) -> Iterator[str]:
    own = m.study.basis
    if not own.sets:
        return
    verb = "leave out" if own.uncertainty in ("none", "ignored") else "include"
    text = f"The intervals {verb} the value set's uncertainty."
    if "variance_split" in m:
        shares = m["variance_split"].select(
            pl.sum_horizontal(pl.col("^tariff.*$"), ignore_nulls=False)
        )
        if found := shares.to_series().drop_nulls().drop_nans().to_list():
            verb = "is" if own.uncertainty == "typical" else "would be"
            most = "up to " * (len(found) > 1) + phrases.percent(max(found), 1)
            text += f" Its typical error {verb} {most} of the variance of {_split_of(m)}."
    yield text


def _split_of(m: Material) -> str:
    mean = "the mean" if m.study.analysis.reference is None else "the difference in mean"
    return f"{mean} {'change in ' * bool(m.study.outcome.ends)}{m.effect}"


def section(m: Material) -> Iterator[Block]:
    own = m.study.basis
    if not own.sets:
        if own.is_utility:
            yield (
                f"The utilities in “{own.column}” were scored elsewhere, with a value set that "
                "is not named. The intervals take them as exact, and are therefore too narrow, "
                "most of all for means in large samples."
            )
        return
    yield (
        "A value set is itself an estimate, yet the usual analysis takes its table as exact. Here "
        f"the uncertainty of {own.id} rests on {phrases.BASES[own.uncertainty]}."
    )
    lines = [line for name in _TABLES if name in m for line in _three_ways(m, name)]
    notes = ["The estimates rest on one table of utilities, and only its error differs."]
    if "decision_by_error" in m:
        notes.append("EVPPI is what it would be worth, per patient, to know the value set exactly.")
    caption = "The result under each error of the value set"
    yield from tabulated(caption, "", lines, notes + m.lone(*_TABLES))
    if "variance_split" in m:
        yield from _split(m)
    yield from _other_sets(m)
    yield from _what_it_rests_on(m)


def _error(m: Material, row: Entry) -> str:
    kind = row["uncertainty"]
    published = "Borrowed error" if kind == "borrowed" else "Published error"
    names = {"exact": "Taken as exact", "published": published, "typical": "Typical error"}
    if row["error"] is None:
        return "As reported"
    name: str = names[str(row["error"])]
    return name + " (as reported)" * bool(kind == _reported(m))


def _reported(m: Material) -> str:
    return m.study.basis.uncertainty.replace("none", "ignored")


def _three_ways(m: Material, name: str) -> Iterator[Line]:
    result = m.tables[name]
    is_a_decision = name == "decision_by_error"
    if _reported(m) not in result["uncertainty"]:
        result = pl.concat([result, m[_TABLES[name]]], how="diagonal")
    result = decision.unweighted(m.at_prices(result)) if is_a_decision else result
    keys = keys_of(result)
    decimals = places(result, "incremental_qaly_std_error" if is_a_decision else "std_error")
    for group, _, row in m.entries(result, keys):
        share = phrases.percent(row["value_set_share"], 1) if "value_set_share" in row else None
        if is_a_decision:
            pair = joined(f"{m.arm(row[m.study.keys[-1]])} against {m.reference}", group)
            said = phrases.with_interval(*decision.figures(row, "incremental_qaly"), decimals)
            yield pair, f"Incremental {m.effect} ({m.ci})", {_error(m, row): said}
            group = f"{pair}, at {m.price(row['threshold'])}"
            figures = {**decision.benefit(m, result)(row)}
            figures[m.in_money("EVPPI")] = phrases.money(row["evppi_value_set"], decimals=0)
        else:
            what = f"mean {m.study.basis.measure if name == 'model_by_error' else m.quantity}"
            if name == "differences_by_error":
                what = f"difference from {m.reference} in {what}"
            group = joined(what, title(row, keys))
            figures = {
                f"Estimate ({m.ci})": estimate(row, decimals),
                "Standard error": phrases.figure(row["std_error"], decimals + 1),
            }
        for text, cell in (figures | {"Value set's share of variance": share}).items():
            if cell is not None:
                yield group, text, {_error(m, row): cell}


def _split(m: Material) -> Iterator[Block]:
    split = m["variance_split"].fill_nan(None).drop_nulls("patients")
    if split.is_empty():
        return
    sources = {name: text for name, text in _SOURCES.items() if estimates.any_known(split, name)}
    if m.study.analysis.imputation is None:
        del sources["missing_data"]
    caption = f"Sources of the variance of {_split_of(m)}"
    note = "The shares are those under the typical error."
    yield from m.table(
        caption,
        split,
        lambda row: {text: phrases.percent(row[name], 1) for name, text in sources.items()},
        [note],
    )
    yield Figure("error_sources", caption, lambda: plot.error_sources(split))


def _other_sets(m: Material) -> Iterator[Block]:
    if len(m.study.sets) == 1:
        return
    every = replace(m, every_set=True)
    yield Subheading("The result under each value set")
    if "arms" in m:
        yield from decision.tables(every)
    else:
        yield from estimates.means(every)
        yield from estimates.differences(every) if "differences" in m else ()


def _what_it_rests_on(m: Material) -> Iterator[Block]:
    own = m.study.basis
    typical = each_error(m.study).get("typical")
    groups = {"What the reported error rests on": own.sets}
    if typical is not None and basis(typical).uncertainty != own.uncertainty:
        groups["What the typical error rests on"] = basis(typical).sets
    for heading, sets in groups.items():
        named = "{}: " * (len(sets) > 1)
        yield Subheading(heading)
        yield from (named.format(one.id) + " ".join(rests_on(one)) for one in sets)
    for one in own.sets:
        if notes := getattr(one, "notes", ()):
            yield from (Subheading(f"Notes on {one.id}"), Items(notes))
