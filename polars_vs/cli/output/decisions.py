"""The result of `decide`, as a terminal shows it: the arms first, and then each threshold."""

from collections.abc import Callable

import polars as pl

from polars_vs.analysis.units.analysis import Analysis
from polars_vs.base.frames import several
from polars_vs.cli.output import assumptions, blocks
from polars_vs.cli.output.blocks import Cells, Row
from polars_vs.cli.output.estimates import counted
from polars_vs.reporting import phrases

_EVPI = "EVPI is what it would be worth, for each patient, to remove all the uncertainty."
_EVPPI = "EVPPI is the same for the value set's uncertainty alone."
_MOST_PANELS = 4


def against_reference(result: pl.DataFrame, analysis: Analysis, width: int) -> str:
    """The result of `cost_effectiveness`."""
    result, compared = assumptions.without_lone_arm(result, analysis)
    other = "each arm" if compared is None else phrases.label(compared)
    heading = f"Cost-effectiveness of {other} against {phrases.label(analysis.reference)}"
    level, places = blocks.level(analysis.conf_level), _places(result, "incremental_qaly")
    money = phrases.money_decimals(
        _largest(result, "incremental_cost_high", "incremental_cost_low")
    )

    def increments(row: Row) -> Cells:
        shown = {}
        for name, what, decimals in (("cost", "cost", money), ("qaly", "QALYs", places)):
            estimate, low, high, error = (
                row[f"incremental_{name}{part}"] for part in ("", "_low", "_high", "_std_error")
            )
            shown[f"Incremental {what}"] = phrases.figure(estimate, decimals)
            shown[f"  {level} of the {what}"] = phrases.interval(low, high, decimals)
            shown[f"  standard error of the {what}"] = phrases.figure(error, decimals)
        shown |= {"ICER": phrases.money(row["icer"]), "  note on the ICER": row["icer_note"]}
        return shown | counted(row, "Patients")

    def at_threshold(row: Row) -> Cells:
        shown = {
            "Net benefit": phrases.figure(row["net_benefit"], money),
            f"  {level}": phrases.interval(row["conf_low"], row["conf_high"], money),
            "Chance cost-effective": phrases.percent(row["probability_cost_effective"]),
        }
        if uncertain:
            shown["  with the set fixed"] = phrases.percent(row["probability_cost_effective_fixed"])
        return shown | _information(row, uncertain, money)

    uncertain = _is_uncertain(result)
    return _block(heading, result, analysis, increments, at_threshold, width)


def among_all(result: pl.DataFrame, analysis: Analysis, width: int) -> str:
    """The result of `compare_arms`."""
    places, uncertain = _places(result, "mean_qaly"), _is_uncertain(result)
    money = phrases.money_decimals(_largest(result, "mean_cost"))

    def means(row: Row) -> Cells:
        return {
            "Mean cost": phrases.figure(row["mean_cost"], money),
            "  standard error of the cost": phrases.figure(row["mean_cost_std_error"], money),
            "Mean QALYs": phrases.figure(row["mean_qaly"], places),
            "  standard error of the QALYs": phrases.figure(row["mean_qaly_std_error"], places),
            "Status": row["status"] or phrases.ABSENT,
            "ICER against the next cheaper": phrases.money(row["icer"]),
            **counted(row, "Patients"),
        }

    def at_threshold(row: Row) -> Cells:
        return {
            "Net benefit": phrases.figure(row["net_benefit"], money),
            "Chance of being best": phrases.percent(row["probability_best"]),
            **_information(row, uncertain, money),
        }

    heading = "Cost-effectiveness of all the arms together"
    return _block(heading, result, analysis, means, at_threshold, width)


def _block(
    heading: str,
    result: pl.DataFrame,
    analysis: Analysis,
    of_arm: Callable[[Row], Cells],
    at_threshold: Callable[[Row], Cells],
    width: int,
) -> str:
    if several(analysis.by):
        heading += f", by {phrases.names(analysis.by)}"
    if result.is_empty():
        return blocks.paragraph(f"{heading}: there are no rows to estimate it from.", width)
    keys = blocks.keys_of(result, "threshold")
    arms = result.filter(pl.col("threshold") == pl.col("threshold").min())
    curve = result.with_columns(pl.Series("threshold", map(_price, result["threshold"])))
    lines = [heading, f"{_adjustment(analysis)} {assumptions.of(analysis)}".strip()]
    return blocks.joined(
        blocks.head(lines, result, width),
        blocks.of_rows(arms, keys, of_arm, width, panels=_MOST_PANELS),
        blocks.of_rows(curve, [*keys, "threshold"], at_threshold, width),
        blocks.paragraph(f"{_EVPI} {_EVPPI}" if _is_uncertain(result) else _EVPI, width),
    )


def _adjustment(analysis: Analysis) -> str:
    qalys, costs = (
        f"adjusted for {phrases.names(given)}" if several(given) else "unadjusted"
        for given in (analysis.adjust, analysis.adjust_cost)
    )
    if qalys == costs:
        return f"QALYs and costs are {costs}."
    return f"QALYs are {qalys}. Costs are {costs}."


def _information(row: Row, uncertain: bool, decimals: int) -> dict[str, str]:
    names = {"EVPI": "evpi"} | ({"EVPPI": "evppi_value_set"} if uncertain else {})
    return {label: phrases.figure(row[name], decimals) for label, name in names.items()}


def _is_uncertain(result: pl.DataFrame) -> bool:
    return not result["uncertainty"].is_in(["none", "ignored"]).all()


def _places(result: pl.DataFrame, name: str) -> int:
    return phrases.decimals(result.select(pl.median(f"{name}_std_error")).item())


def _largest(result: pl.DataFrame, *names: str) -> float | None:
    largest: float | None = result.select(pl.max_horizontal(pl.col(names).abs().max())).item()
    return largest


def _price(threshold: float) -> str:
    return f"{threshold:,.15g}"
