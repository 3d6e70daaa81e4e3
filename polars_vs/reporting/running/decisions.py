"""The tables of an economic evaluation, all from one run of the bootstrap."""

import math
from collections.abc import Sequence
from typing import Any

import polars as pl

from polars_vs.analysis.decision.compare_arms import compare_arms
from polars_vs.analysis.decision.cost_effectiveness import cost_effectiveness
from polars_vs.analysis.decision.cost_table import cost_table
from polars_vs.analysis.decision.decide import decide
from polars_vs.analysis.decision.evaluation import THRESHOLDS
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.reporting.running import inputs
from polars_vs.reporting.running.study import Study


def options_of(study: Study, thresholds: Sequence[float] | None = None) -> dict[str, Any]:
    """What a decision takes besides the study's `Analysis`."""
    return {
        "thresholds": thresholds or study.plan.cost.thresholds or THRESHOLDS,
        "resamples": study.plan.comparison.resamples,
        "severity": inputs.severity_weight(study),
    }


def against_reference(study: Study, vs: Any = None) -> pl.DataFrame:
    return study.call(cost_effectiveness, vs or study.sets, **options_of(study))


def among_all(study: Study) -> pl.DataFrame:
    return study.call(compare_arms, study.sets, **options_of(study))


def at_prices(study: Study, vs: Any) -> pl.DataFrame:
    return study.call(cost_effectiveness, vs, **options_of(study, study.prices))


def whole(study: Study, curve: Sequence[float]) -> pl.DataFrame:
    function = compare_arms if study.analysis.reference is None else cost_effectiveness
    return study.call(function, study.sets, **options_of(study, curve))


def evaluation(study: Study) -> dict[str, pl.DataFrame | None]:
    """`curve` and `arms_curve` hold every threshold that the charts need."""
    if study.analysis.cost is None:
        return {}
    if study.analysis.reference is None:
        arms = whole(study, whole_curve(study))
        return {"arms": as_asked(study, arms), "arms_curve": arms}
    found = study.result_of(decide, study.sets, **options_of(study, whole_curve(study)))
    return {
        "cost_effectiveness": as_asked(study, found.pairs),
        "curve": found.pairs,
        "arms": as_asked(study, found.arms),
        "arms_curve": found.arms,
        "plane": found.plane,
        "interaction": None if found.interaction is None else as_asked(study, found.interaction),
    }


def costs(study: Study) -> pl.DataFrame | None:
    return study.call(cost_table) if isinstance(study.analysis.cost, Cost) else None


def as_asked(study: Study, result: pl.DataFrame) -> pl.DataFrame:
    """The rows at the plan's thresholds, or at the library's."""
    return at(result, study.plan.cost.thresholds or THRESHOLDS)


def at(result: pl.DataFrame, thresholds: Sequence[float]) -> pl.DataFrame:
    return result.filter(pl.col("threshold").is_in([float(price) for price in thresholds]))


def whole_curve(study: Study) -> list[float]:
    """The plan's thresholds, among round steps from 0 to well beyond the highest."""
    end = max(study.prices) * 5 / 3 or 50_000
    size = 10 ** math.floor(math.log10(end / 20))
    step = next(size * m for m in (1, 2, 2.5, 5, 10) if size * m * 20 >= end)
    steps = {round(step * at, 10) for at in range(math.ceil(end / step) + 1)}
    return sorted(steps.union(study.plan.cost.thresholds or THRESHOLDS))
