"""Resource use, costs and cost-effectiveness: the tables of a paper, the plane and the curve."""

from collections.abc import Callable, Iterator
from typing import Any

import polars as pl

from polars_vs import plot
from polars_vs.base.frames import several
from polars_vs.reporting.document import phrases
from polars_vs.reporting.document.blocks import Block, Cells, Figure, Heading, Line, tabulated
from polars_vs.reporting.document.material import (
    Entry,
    Material,
    joined,
    keys_of,
    places,
    sizes,
    title,
)
from polars_vs.reporting.document.sections.estimates import departures_vary

_MOST_MARKS = 4
_ROUNDING = 1e-6
"""An error below this is that of a cost which is the same for everyone in an arm."""
_EVPI = (
    "EVPI, the expected value of perfect information, is what it would be worth for each patient "
    "to remove all the uncertainty."
)


def costs(m: Material) -> Iterator[Block]:
    """Each item's use and cost. A total that a decision also gives unadjusted has no interval."""
    if "costs" not in m:
        return
    table, given, arm = m["costs"], m.study.analysis, m.study.keys[-1]
    studies = (m.study, *(one.study for one in m.found.scenarios if one.study))
    is_adjusted = all(several(study.analysis.adjust_cost) for study in studies)
    if table["item"].n_unique() <= 2:
        table = table.filter(kind="total") if is_adjusted else table.clear()
    items = (pl.col("kind") == "item").sum().over("category")
    is_the_only_item = items == (pl.col("kind") == "category").sum().over("category")
    table = table.filter((pl.col("kind") != "category") | ~is_the_only_item)
    if table.is_empty():
        return
    keys = [key for key in keys_of(table, "kind") if key not in ("item", arm)]
    decimals = money_places(table, "mean_cost")
    uses: list[Line] = []
    sums: list[Line] = []
    order = {item: at for at, item in enumerate(dict.fromkeys(table["kind", "item"].rows()))}
    entries = (row for *_, row in m.entries(table, [arm]))
    for row in sorted(entries, key=lambda row: order[row["kind"], row["item"]]):
        who = m.arm(row[arm]) + f" (n\u00a0=\u00a0{row['n']:,})" * (not keys)
        is_total = row["kind"] == "total"
        group = joined(title(row, keys), "All items" if is_total else row["category"] or "")
        name = "Subtotal" if row["kind"] == "category" else row["item"]
        if row["mean_use"] is not None:
            use = phrases.with_error(row["mean_use"], row["mean_use_std_error"], 2)
            cells = {
                m.in_money("Unit cost"): phrases.money(row["unit_cost"], decimals=2),
                Heading("Any use", who): phrases.percent(row["share_using"]),
                Heading("Mean use (SE)", who): use,
            }
            uses.append((group, name, cells))
        if is_total and not is_adjusted:
            row = {**row, **dict.fromkeys(("mean_cost_std_error", "conf_low"))}
        mean = phrases.with_error(row["mean_cost"], row["mean_cost_std_error"], decimals)
        sums.append((group, name, {Heading(who, m.in_money("Mean cost") + " (SE)"): mean}))
        if row["difference"] is not None:
            if (row["difference_std_error"] or 0) < _ROUNDING:
                row = {**row, "conf_low": None}
            gap = phrases.with_interval(*figures(row, "difference", "conf"), decimals)
            heading = Heading(m.arm(row[arm]), f"Difference from {m.reference} ({m.ci})")
            sums.append((group, name, {heading: gap}))
    notes = ["These are the patients of the base case, without adjustment. SE, standard error."]
    notes += ["Missing values are imputed."] * (given.imputation is not None) + m.lone("costs")
    yield from tabulated("Resource use per patient", "Item", uses, notes, across=7)
    totals = ["The totals' errors are with the cost-effectiveness results."] * (not is_adjusted)
    yield from tabulated("Costs per patient", "Item", sums, [*notes, *totals], across=5)


def figures(row: Entry, name: str, ends: str = "") -> tuple[Any, Any, Any]:
    return row[name], row[f"{ends or name}_low"], row[f"{ends or name}_high"]


def section(m: Material) -> Iterator[Block]:
    if "arms" not in m:
        return
    yield from tables(m)
    marks = m.study.prices if len(m.study.prices) <= _MOST_MARKS else None
    words, currency = chart_words(m), m.study.plan.cost.currency
    if "curve" in m and m["curve"]["incremental_cost"].is_not_null().any():
        first = m.study.prices[0]
        against: dict[str, Any] = {**words, "reference": m.reference}
        yield Figure(
            "plane",
            "Cost-effectiveness plane",
            lambda: plot.plane(m["plane"], threshold=first, **against),
        )
        yield Figure(
            "acceptability",
            "Cost-effectiveness acceptability curve",
            lambda: plot.acceptability(m["curve"], threshold=marks, **against),
        )
        if departures_vary(m["curve"]):
            yield Figure(
                "tipping_point",
                "Sensitivity of net benefit to the missing data",
                lambda: plot.tipping_point(unweighted(m["curve"]), threshold=first, unit=currency),
            )
    if _ranks(m):
        yield Figure(
            "best_arm",
            "Probability that each arm is the best",
            lambda: plot.acceptability(m["arms_curve"], threshold=marks, **words),
        )


def chart_words(m: Material) -> dict[str, Any]:
    currency = m.study.plan.cost.currency
    return {"unit": m.effect} | ({"currency": currency} if currency else {})


def _ranks(m: Material) -> bool:
    """Whether the arms are also ranked together, which a pair of them does not need."""
    if "arms" not in m:
        return False
    return "cost_effectiveness" not in m or len(m.arms) > 2


def tables(m: Material) -> Iterator[Block]:
    yield from _base_case(m)
    if "cost_effectiveness" in m:
        notes = [f"Per patient. {_EVPI}", *m.lone("cost_effectiveness")]
        caption = f"Incremental net benefit of {m.compared} against {m.reference}"
        yield from by_threshold(m, caption, m["cost_effectiveness"], notes)
    if _ranks(m):
        notes = ["Each ICER is against the next cheaper efficient arm.", _EVPI, *m.lone("arms")]
        yield from by_threshold(m, "All the arms together", m["arms"], notes)
    if "interaction" in m:
        yield from _interaction(m)


def unweighted(result: pl.DataFrame) -> pl.DataFrame:
    """The rows without a severity weight."""
    if "severity" not in result.columns:
        return result
    return result.filter(pl.col("severity").fill_null(1) == 1).drop("severity")


def once(result: pl.DataFrame) -> pl.DataFrame:
    """The figures that no threshold changes."""
    return unweighted(result).filter(pl.col("threshold") == pl.col("threshold").min())


def money_places(result: pl.DataFrame, name: str) -> int:
    return phrases.money_decimals(result.select(pl.col(name).abs().max()).item())


def icer(m: Material, row: Entry) -> str:
    if row["icer"] is None:
        return phrases.capital(row["icer_note"] or phrases.ABSENT)
    lost = f" saved {m.per_effect} lost" if row["incremental_qaly"] < 0 else ""
    return phrases.money(row["icer"]) + lost


def totals(m: Material, result: pl.DataFrame) -> Callable[[Entry], Cells]:
    """The cells of an arm's mean cost and effect, or of their differences from the reference's."""
    cost, effect = m.in_money("Cost"), phrases.capital(m.effect)
    is_a_pair = "incremental_cost" in result.columns
    kind = "incremental" if is_a_pair else "mean"
    money = money_places(result, "incremental_cost_high" if is_a_pair else "mean_cost")
    columns = {cost: (f"{kind}_cost", money)}
    columns[effect] = f"{kind}_qaly", places(result, f"{kind}_qaly_std_error")

    def means(row: Entry) -> Cells:
        spanner = "Mean per patient (SE)"
        return {
            Heading(text, spanner): phrases.with_error(row[name], row[f"{name}_std_error"], digits)
            for text, (name, digits) in columns.items()
        }

    def increments(row: Entry) -> Cells:
        spanner = f"Against {m.reference} ({m.ci})"
        found: dict[object, str] = {
            Heading(text, spanner): phrases.with_interval(*figures(row, name), digits)
            for text, (name, digits) in columns.items()
        }
        return found | {m.in_money("ICER"): icer(m, row)}

    return increments if is_a_pair else means


def _base_case(m: Material) -> Iterator[Block]:
    """Each arm's means beside its increments. A command's table has only one or the other."""
    given, lines = m.study.analysis, list[Line]()
    effects = "QALYs" if m.effect == "QALYs" else "Effects"
    names = [name for name in ("arms", "cost_effectiveness") if name in m]
    both = ", in the means too" * (len(names) > 1)
    for name in names:
        result = once(m[name])
        cells = totals(m, result)
        for group, arm, row in m.entries(result, keys_of(result)):
            counts = {"n": phrases.count(row["n"])} if "flow" in m else sizes(row)
            lines.append((group, arm, {**(counts if name == names[0] else {}), **cells(row)}))
    notes = [
        f"{what} are {f'adjusted for {phrases.names(by)}{both}' if several(by) else 'unadjusted'}."
        for what, by in (("Costs", given.adjust_cost), (effects, given.adjust))
    ]
    if "cost_effectiveness" in m:
        notes.append(
            "CI, confidence interval from the bootstrap; ICER, incremental cost-effectiveness "
            f"ratio, the extra cost {m.per_effect} gained."
        )
    notes += ["SE, standard error." if "arms" in m else "n counts both arms.", *m.lone(*names)]
    stub = phrases.capital(m.study.keys[-1])
    yield from tabulated(f"Costs and {m.effect} per patient", stub, lines, notes)


def benefit(m: Material, result: pl.DataFrame) -> Callable[[Entry], Cells]:
    """The cells that depend on the threshold."""
    decimals = money_places(result, "threshold")

    def cells(row: Entry) -> Cells:
        heading = m.in_money("Net benefit")
        if "probability_best" in row:
            return {
                "Status": phrases.capital(row["status"] or phrases.ABSENT),
                m.in_money("ICER"): phrases.money(row["icer"]),
                heading: phrases.figure(row["net_benefit"], decimals),
                "Probability best": phrases.chance(row["probability_best"]),
            }
        return {
            m.in_money("ICER"): icer(m, row) if "severity" in row else None,
            f"{heading} ({m.ci})": phrases.with_interval(
                *figures(row, "net_benefit", "conf"), decimals
            ),
            "Probability cost-effective": phrases.chance(row["probability_cost_effective"]),
        }

    return cells


def by_threshold(
    m: Material, caption: str, result: pl.DataFrame, notes: list[str]
) -> Iterator[Block]:
    """A pair's rows are its thresholds. Ranked arms stand under each threshold instead."""
    result = m.at_prices(result)
    cells, lines = benefit(m, result), list[Line]()
    is_ranked, decimals = "status" in result.columns, money_places(result, "threshold")
    # A document has a whole section on the value set.
    of_the_set = not (m.is_shared or result["uncertainty"].is_in(["none", "ignored"]).all())
    for group, name, row in m.entries(result, keys_of(result)):
        price, arm = m.price(row["threshold"]), _which_arm(m, row)
        place = (joined(group, f"at {price}"), name) if is_ranked else (joined(arm, group), price)
        more = {m.in_money("EVPI"): phrases.figure(row["evpi"], decimals)}
        if of_the_set:
            if not is_ranked:
                fixed = row["probability_cost_effective_fixed"]
                more["Probability with the set exact"] = phrases.chance(fixed)
            more[m.in_money("EVPPI")] = phrases.figure(row["evppi_value_set"], decimals)
        lines.append((*place, {**cells(row), **more}))
    notes = notes + ["EVPPI is the same for the value set's uncertainty alone."] * of_the_set
    if "severity" in result.columns:
        notes = [f"A severity weight multiplies the {m.effect}, and 1 is no weighting.", *notes]
    stub = phrases.capital(m.study.keys[-1]) if is_ranked else "Threshold"
    return tabulated(caption, stub, lines, notes)


def _which_arm(m: Material, row: Entry) -> str:
    """Nothing, if the caption has named the only one."""
    arm = m.arm(row[m.study.keys[-1]])
    return "" if arm == m.compared else arm


def _interaction(m: Material) -> Iterator[Block]:
    result = m.at_prices(m["interaction"])
    lines = [
        (
            joined(_which_arm(m, row), group),
            m.price(row["threshold"]),
            {
                "Subgroups": phrases.count(row["subgroups"]),
                "F": phrases.figure(row["statistic"], 2),
                "p": phrases.p_value(row["p_value"]),
            },
        )
        for group, _, row in m.entries(result, keys_of(result, "threshold"))
    ]
    by = phrases.names(m.study.analysis.by)
    note = "A small p is evidence that the incremental net benefit differs between the subgroups."
    return tabulated(f"Test of interaction between the arm and {by}", "Threshold", lines, [note])
