"""Notices about an economic evaluation's choices and costs."""

from collections.abc import Sequence

import numpy as np

from polars_vs.analysis.outcomes.about import about
from polars_vs.analysis.units.grouped import Grouped
from polars_vs.analysis.units.layout import Layout
from polars_vs.base.advice import Advice, show
from polars_vs.base.notices import NoticeKind

_IN_THOUSANDS = 200
_NICE_WEIGHTS = (1, 1.2, 1.7)
# Chosen by benchmarks/interval_coverage.py.
_SMALL_ARM, _SKEWNESS, _SKEWNESS_OF_MEAN = 80, 2.5, 0.42

NOT_DISCOUNTED = NoticeKind(
    "costs-not-discounted",
    finding="The discount rate applies to the QALYs, and costs are summed as given.",
    fix="To discount them too, use {by_visit}.",
)
NOT_ADJUSTED = NoticeKind(
    "costs-not-adjusted",
    finding="The adjustment applies to the QALYs alone, so the costs are unadjusted.",
    fix="Name their covariates with {adjust_cost}, or use {none} to leave them so.",
)
LOW_THRESHOLD = NoticeKind(
    "low-threshold",
    finding="A QALY is taken to be worth at most {highest}, so the decision rests almost wholly on "
    "cost. A threshold is in the same money as the costs, and not in thousands.",
    fix="If thousands were meant, use {thresholds}.",
    importance="conclusion",
)
UNUSUAL_SEVERITY = NoticeKind(
    "unusual-severity",
    finding="The severity weight of {weight} is not one of NICE's, which are 1, 1.2 and 1.7.",
    fix="Check {severity}.",
    importance="note",
)
SKEWED_COSTS = NoticeKind(
    "skewed-costs",
    finding="The arm {arm} has only {n} patients, and a few of them account for much of its cost "
    "(skewness {skewness:.1f}). In such an arm, a 95% interval for cost or net benefit holds the "
    "truth only about 85 to 90 times in 100, whatever the method.",
    fix="Check the highest costs, and report the intervals as approximate.",
)


def warn_of_choices(layout: Layout, prices: Sequence[float], severity: float | None) -> None:
    analysis = layout.analysis
    if about(analysis.outcome).discount and isinstance(cost := analysis.cost, str):
        NOT_DISCOUNTED.warn(by_visit=Advice("cost_by_visit", cost, f'cost=pvs.Cost("{cost}")'))
    if layout.adjust.names and analysis.adjust_cost is None:
        NOT_ADJUSTED.warn(adjust_cost=Advice("adjust_cost"), none=Advice("adjust_cost", []))
    if 0 < max(prices) <= _IN_THOUSANDS:
        meant = Advice("thresholds", [1000 * price for price in prices])
        LOW_THRESHOLD.warn(highest=show(max(prices)), thresholds=meant)
    if severity is not None and severity not in _NICE_WEIGHTS:
        UNUSUAL_SEVERITY.warn(weight=show(severity), severity=Advice("severity"))


def warn_of_skewed_costs(grouped: Grouped) -> None:
    """Of the arm whose mean cost is farthest from normal. Its skewness is the costs' over √n."""
    units = grouped.units
    n, cost = np.maximum(units.n, 1), grouped.frame["cost"].to_numpy()
    centred = cost - units.each(units.total(cost) / n)
    variance, third = (units.total(centred**power) / n for power in (2, 3))
    skewness = third / np.where(variance > 0, variance, np.inf) ** 1.5
    of_mean = np.where((n < _SMALL_ARM) & (skewness > _SKEWNESS), skewness / np.sqrt(n), 0)
    if of_mean.max(initial=0) > _SKEWNESS_OF_MEAN:
        worst = int(of_mean.argmax())
        *by, arm = map(show, grouped.keys.row(worst))
        name = f"{arm} (in the group {', '.join(by)})" if by else arm
        SKEWED_COSTS.warn(arm=name, n=int(n[worst]), skewness=float(skewness[worst]))
