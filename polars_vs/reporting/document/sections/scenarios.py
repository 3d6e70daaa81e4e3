"""The plan's scenarios beside its base case."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from polars_vs import plot
from polars_vs.reporting.document import phrases
from polars_vs.reporting.document.blocks import (
    Block,
    Cells,
    Facts,
    Figure,
    Line,
    Row,
    tabulated,
)
from polars_vs.reporting.document.material import (
    Entry,
    Material,
    estimate,
    joined,
    keys_of,
    places,
    title,
)
from polars_vs.reporting.document.privacy import shareable_plan
from polars_vs.reporting.document.sections import decision
from polars_vs.reporting.plans.fields import CHOICES, SECTIONS
from polars_vs.reporting.plans.wording import in_words

_INTERACTION = (
    "The p for interaction tests whether the incremental net benefit differs between a scenario's "
    "subgroups, or between the patients whom it keeps and the others."
)


def section(m: Material) -> Iterator[Block]:
    if "scenarios" not in m:
        return
    yield "Each scenario repeats the base case with these changes."
    changes = shareable_plan(m.study.plan).scenarios
    yield Facts({name: "; ".join(_changes(one)) or "none" for name, one in changes.items()})
    yield from tables(m)
    if "scenario_curves" not in m:
        caption = "The estimate in each scenario"
        yield Figure("forest", caption, lambda: plot.forest(_ran(m), unit=m.effect))
    elif "curve" in m:
        curves, words = decision.unweighted(_ran(m, "scenario_curves")), decision.chart_words(m)
        price = m.study.prices[0]
        yield Figure(
            "forest",
            f"Incremental net benefit in each scenario, at {m.price(price)}",
            lambda: plot.forest(curves, threshold=price, **words),
        )
        yield Figure(
            "scenario_curves",
            "Acceptability curves of the scenarios",
            lambda: plot.acceptability(curves, reference=m.reference, **words),
        )


def _changes(changes: Mapping[str, Any], section: str = "") -> Iterator[str]:
    for name, value in changes.items():
        key = f"{section}.{name}".lstrip(".")
        if key not in SECTIONS:
            said = "none" if value is False and CHOICES[key].default is None else in_words(value)
            yield f"“{CHOICES[key].label}” set to {said}"
        elif isinstance(value, Mapping) and value:
            yield from _changes(value, key)
        else:
            yield f"{'without' if value in (False, None) else 'with'} {SECTIONS[key].lower()}"


def _ran(m: Material, name: str = "scenarios") -> pl.DataFrame:
    """A scenario that has several value sets is named with each."""
    has_several = pl.col("value_set").n_unique().over("scenario") > 1
    named = pl.when(has_several).then(pl.format("{} ({})", "scenario", "value_set"))
    result = m.tables[name].filter(pl.col("error").is_null())
    return result.with_columns(scenario=named.otherwise("scenario"))


def _lines(result: pl.DataFrame) -> Iterator[tuple[str, Entry]]:
    """Each row under the name of its group, which is not said if there is only one."""
    keys = [key for key in keys_of(result)[1:] if result[key].alias("key").n_unique() > 1]
    return ((title(row, keys), row) for row in result.to_dicts())


def tables(m: Material) -> Iterator[Block]:
    result = _ran(m)
    is_a_decision = "net_benefit" in result.columns
    main = decision.once(result) if is_a_decision else result

    def of_an_estimate(row: Entry) -> Cells:
        p = phrases.p_value(row["p_value"]) if "p_value" in row else None
        return {f"Estimate ({m.ci})": estimate(row, places(result)), "p": p}

    cells = decision.totals(m, main) if is_a_decision else of_an_estimate
    lines = [
        (group, row["scenario"], {"n": phrases.count(row["n"]), **cells(row)})
        for group, row in _lines(main)
    ]
    failures = m.found.tables["scenarios"].drop_nulls("error")["scenario", "error"].rows()
    failed = [Row([name, f"Not run. {why}"]) for name, why in failures]
    what = f"Costs and {m.effect}" if is_a_decision else f"{m.subject},"
    for table in tabulated(f"{what} in each scenario", "Scenario", lines, m.lone("scenarios")):
        yield replace(table, rows=[*table.rows, *failed])
    if is_a_decision:
        yield from _benefits(m, m.at_prices(result))


def _benefits(m: Material, result: pl.DataFrame) -> Iterator[Block]:
    cells, lines = decision.benefit(m, result), list[Line]()
    for group, row in _lines(result):
        p = row["interaction_p_value"]
        test = {"p for interaction": None if p is None else phrases.p_value(p)}
        group = joined(group, f"at {m.price(row['threshold'])}")
        lines.append((group, row["scenario"], {**cells(row), **test}))
    notes = [_INTERACTION] * result["interaction_p_value"].is_not_null().any()
    what = "Incremental net benefit" if "incremental_cost" in result.columns else "Net benefit"
    return tabulated(f"{what} in each scenario", "Scenario", lines, notes)
