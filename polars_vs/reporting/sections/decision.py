"""Costs and cost-effectiveness: the table of a paper, the plane and the curve."""

import math
from collections.abc import Sequence
from typing import Any

import polars as pl

from polars_vs import plot
from polars_vs.analysis.decision.compare_arms import compare_arms
from polars_vs.analysis.decision.cost_effectiveness import cost_effectiveness
from polars_vs.base.frames import several
from polars_vs.reporting import phrases
from polars_vs.reporting.blocks import Block, Heading, Row, Section, Table
from polars_vs.reporting.run import Run
from polars_vs.reporting.sections import layout
from polars_vs.reporting.sections.layout import Entry

_SHARED = (
    *("arm", "by", "outcome", "cost", "adjust", "adjust_cost", "imputation", "cluster", "weights"),
    *("variance", "resamples", "draws", "seed"),
)
_COST = ("incremental_cost", "incremental_cost_low", "incremental_cost_high")
_QALY = ("incremental_qaly", "incremental_qaly_low", "incremental_qaly_high")
_BENEFIT = ("net_benefit", "conf_low", "conf_high")
_MOST_MARKS = 4
_PLANE_RESAMPLES, _PLANE_DRAWS = 10_000, 100


def options(run: Run) -> dict[str, Any]:
    """Those of `cost_effectiveness`, but for the thresholds."""
    return run.options("arm", "reference", *_SHARED, "conf_level")


def at_prices(run: Run, result: pl.DataFrame) -> pl.DataFrame:
    """The rows at the thresholds that were asked for, without the rest of the curve."""
    return result.filter(pl.col("threshold").is_in([float(p) for p in run.request.prices]))


def section(run: Run) -> Section | None:
    request = run.request
    if request.cost is None:
        return None
    curve = _thresholds(request.prices)
    pairs = run.call("decision", cost_effectiveness, **options(run), thresholds=curve)
    several_arms = pairs[request.keys[-1]].n_unique() > 1
    arms = run.call(
        "arms", compare_arms, **run.options(*_SHARED), thresholds=curve if several_arms else [0]
    )
    points = run.call(
        "replicates", cost_effectiveness, **options(run) | _fewer(run, pairs), replicates=True
    )

    marks = request.prices if len(request.prices) <= _MOST_MARKS else []
    words: dict[str, Any] = {"currency": request.currency} if request.currency else {}
    named: dict[str, Any] = words | {"reference": phrases.label(request.reference)}
    blocks: list[Block] = [
        _increments(run, arms, pairs),
        run.chart(
            "The cost-effectiveness plane",
            pairs["incremental_cost"],
            lambda: plot.plane(points, threshold=marks[0] if marks else None, **named),
        ),
        run.chart(
            "The acceptability curve",
            pairs["incremental_cost"],
            lambda: plot.acceptability(pairs, threshold=marks or None, **named),
        ),
        _benefits(run, pairs),
    ]
    if several_arms:
        blocks += [
            _frontier(run, arms),
            run.chart(
                "The probability that each arm is best",
                arms["probability_best"],
                lambda: plot.acceptability(arms, threshold=marks or None, **words),
            ),
        ]
    run.headlines += _headlines(run, pairs, marks)
    return Section("decision", "Cost-effectiveness", blocks)


def _fewer(run: Run, pairs: pl.DataFrame) -> dict[str, int]:
    """The plane takes the first of the replicates, since all of them would fill a gigabyte."""
    fewer = {"resamples": min(run.request.resamples, _PLANE_RESAMPLES)}
    if run.vs.uncertainty not in ("none", "ignored"):
        draws = run.scorer.distribution.count(run.request.draws, _PLANE_DRAWS)
        fewer["draws"] = min(draws, max(_PLANE_DRAWS // _once(pairs).height, 10))
    return fewer


def _thresholds(prices: list[float]) -> Sequence[float]:
    """The prices, among round steps from 0 to well beyond the highest."""
    end = max(prices) * 5 / 3 or 50_000
    size = 10 ** math.floor(math.log10(end / 20))
    step = next(size * m for m in (1, 2, 2.5, 5, 10) if size * m * 20 >= end)
    steps = {round(step * at, 10) for at in range(math.ceil(end / step) + 1)}
    if steps.issuperset(prices) and step == int(step):
        return range(0, int(max(steps)) + 1, int(step))
    return [int(price) if price == int(price) else price for price in sorted({*steps, *prices})]


def _once(result: pl.DataFrame) -> pl.DataFrame:
    """The figures that no threshold changes."""
    return result.filter(pl.col("threshold") == pl.col("threshold").min())


def _money(run: Run, text: str) -> str:
    return f"{text}, {run.request.currency}" if run.request.currency else text


def _icer(entry: Entry) -> str:
    if entry["icer"] is None:
        return str(entry["icer_note"] or phrases.ABSENT).capitalize()
    lost = entry["incremental_qaly"] < 0
    return phrases.money(entry["icer"]) + (" saved per QALY lost" if lost else "")


def _adjustment(run: Run) -> list[str]:
    return [
        f"{what} are adjusted for {phrases.names(names)}."
        if several(names)
        else f"{what} are not adjusted."
        for what, names in (
            ("Mean and incremental costs", run.request.adjust_cost),
            ("Mean and incremental QALYs", run.request.adjust),
        )
    ]


def _why_it_differs(run: Run) -> str:
    if run.request.imputation is None:
        return "This table needs both a patient's costs and their QALYs"
    return "This table's imputations also use the costs and their covariates"


def _increments(run: Run, arms: pl.DataFrame, pairs: pl.DataFrame) -> Table:
    request = run.request
    against = {(e.group, e.name): e for e in layout.by_group(run, _once(pairs))}
    arms, notes = layout.shown(_once(arms), layout.keys_of(arms))
    qalys = layout.places(arms, "mean_qaly_std_error")
    costs = phrases.money_decimals(max(map(abs, arms["mean_cost"].drop_nulls()), default=0))
    reference = phrases.label(request.reference)
    rows = []
    for arm in sorted(layout.by_group(run, arms), key=lambda arm: arm.name != reference):
        cells = [arm.name, layout.count(arm["n"])]
        for name, decimals in (("mean_cost", costs), ("mean_qaly", qalys)):
            mean, error = (phrases.figure(arm[name + end], decimals) for end in ("", "_std_error"))
            cells.append(f"{mean} ({error})")
        if pair := against.get((arm.group, arm.name)):
            cells += [layout.with_interval(pair, costs, _COST)]
            cells += [layout.with_interval(pair, qalys, _QALY), _icer(pair)]
        else:
            cells += ["", "", "Reference" if arm.name == reference else ""]
        rows.append(Row(cells, arm.group))
    means, gains = "Mean per patient (SE)", f"Against {reference} ({request.level} CI)"
    headings = [Heading(request.keys[-1]), Heading("n")]
    for spanner in (means, gains):
        headings += [Heading(_money(run, "Cost"), spanner), Heading("QALYs", spanner)]
    notes = [
        *_adjustment(run),
        "The ICER is the extra cost per QALY gained.",
        f"{_why_it_differs(run)}, and its intervals are from the bootstrap, so it can differ from "
        "the analysis of QALYs alone. Quote these QALYs with the ICER.",
        *notes,
    ]
    return Table("Costs and QALYs", [*headings, Heading(_money(run, "ICER"))], rows, notes)


def _by_threshold(run: Run, result: pl.DataFrame) -> list[tuple[Entry, str]]:
    """Each row at the request's prices, with the name of its group of rows."""
    return [
        (
            entry,
            ", ".join(filter(None, [entry.group, f"Threshold {price(run, entry['threshold'])}"])),
        )
        for entry in layout.by_group(run, at_prices(run, result))
    ]


def price(run: Run, threshold: float) -> str:
    """As in "20,000 GBP per QALY"."""
    return " ".join(filter(None, [phrases.money(threshold), run.request.currency, "per QALY"]))


def _benefits(run: Run, pairs: pl.DataFrame) -> Table:
    rows = [
        Row(
            [
                entry.name,
                layout.with_interval(entry, phrases.money_decimals(entry["threshold"]), _BENEFIT),
                phrases.percent(entry["probability_cost_effective"]),
                phrases.figure(entry["evpi"], phrases.money_decimals(entry["threshold"])),
            ],
            group,
        )
        for entry, group in _by_threshold(run, pairs)
    ]
    benefit = f"{_money(run, 'Net benefit')} ({run.request.level} CI)"
    names = (run.request.keys[-1], benefit, "Probability cost-effective", _money(run, "EVPI"))
    return Table(
        f"Incremental net benefit against {phrases.label(run.request.reference)}",
        [Heading(name) for name in names],
        rows,
        ["Per patient. EVPI is the expected value of perfect information about this one choice."],
    )


def _frontier(run: Run, arms: pl.DataFrame) -> Table:
    arms, notes = layout.shown(at_prices(run, arms), [*layout.keys_of(arms), "threshold"])
    rows = [
        Row(
            [
                entry.name,
                entry["status"] or phrases.ABSENT,
                phrases.money(entry["icer"]),
                phrases.money(entry["net_benefit"]),
                phrases.percent(entry["probability_best"]),
            ],
            group,
        )
        for entry, group in _by_threshold(run, arms)
    ]
    names = ("Status", _money(run, "ICER"), _money(run, "Net benefit"), "Probability best")
    return Table(
        "All arms together",
        [Heading(name) for name in (run.request.keys[-1], *names)],
        rows,
        ["Here each ICER is against the next cheaper efficient arm.", *notes],
    )


def _headlines(run: Run, pairs: pl.DataFrame, marks: list[float]) -> list[str]:
    entries = layout.by_group(run, _once(pairs))
    if len(entries) > _MOST_MARKS:
        return []
    priced = layout.by_group(run, at_prices(run, pairs)) if marks else []
    currency = f" {run.request.currency}" if run.request.currency else ""

    def said(entry: Entry, decimals: int, columns: tuple[str, str, str], unit: str) -> str:
        estimate, low, high = (entry[name] for name in columns)
        ends = f"{run.request.level} CI {phrases.interval(low, high, decimals)}"
        return f"{phrases.figure(estimate, decimals)}{unit} ({ends})"

    lines = []
    for entry in entries:
        reference = phrases.label(run.request.reference)
        line = f"Cost-effectiveness of {entry.whole_name} against {reference}: "
        if entry["incremental_cost"] is None:
            needed = ["costs", "QALYs", *several(run.request.adjust_cost)]
            lines.append(f"{line}too few patients have complete {phrases.names(needed)}.")
            continue
        cost = said(entry, phrases.money_decimals(entry[_COST[0]]), _COST, currency)
        qalys = said(entry, phrases.decimals(entry["incremental_qaly_std_error"]), _QALY, "")
        line += f"incremental cost {cost}; incremental QALYs {qalys}; "
        if entry["icer"] is None:
            line += str(entry["icer_note"])
        else:
            lost = "saved per QALY lost" if entry["incremental_qaly"] < 0 else "per QALY gained"
            line += f"ICER {phrases.money(entry['icer'])}{currency} {lost}"
        line += f" ({layout.size(entry)})."
        chances = [
            f"{phrases.percent(one['probability_cost_effective'])} at "
            f"{price(run, one['threshold'])}"
            for one in priced
            if one.whole_name == entry.whole_name
        ]
        if chances:
            line += f" The probability that it is cost-effective is {phrases.in_words(chances)}."
        lines.append(line)
    return lines
