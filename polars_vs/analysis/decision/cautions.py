"""Notices about an economic evaluation's choices and costs."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from polars_vs.analysis.outcomes.about import about
from polars_vs.analysis.units.grouped import Grouped
from polars_vs.analysis.units.layout import Layout
from polars_vs.base.advice import Advice, show
from polars_vs.base.notices import NoticeKind

_IN_THOUSANDS = 200
_NICE_WEIGHTS = (1, 1.2, 1.7)
# Chosen by benchmarks/interval_coverage.py.
_SMALL_ARM, _VARIATION = 45, 1.5
_SKEWNESS, _SKEWNESS_IN_LIKE_ARMS = 0.3, 0.5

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
    "(the standard deviation is {variation:.1f} times the mean). With such an arm, a 95% "
    "interval for cost or net benefit can hold the truth as seldom as 8 times in 10, whatever the "
    "method.",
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


def warn_of_skewed_costs(grouped: Grouped, families: Sequence[list[int]]) -> None:
    """Of a small arm with very variable costs, if they skew its difference from another arm.

    Two arms that are skewed alike have a symmetrical difference, and its interval holds.
    """
    units = grouped.units
    n, cost = np.maximum(units.n, 1), grouped.frame["cost"].to_numpy()
    mean = units.total(cost) / n
    # The second and third moments of each arm's mean.
    second, third = (units.total((cost - units.each(mean)) ** k) / n**k for k in (2, 3))
    variation = np.sqrt(n * second) / np.where(mean > 0, mean, np.inf)
    for own, other in (pair for groups in families for pair in permutations(groups, 2)):
        # Between arms of much the same size, one dear patient gives some skew by chance.
        limit = _SKEWNESS if n[other] >= 1.5 * n[own] else _SKEWNESS_IN_LIKE_ARMS
        skewed = third[own] - third[other] > limit * (second[own] + second[other]) ** 1.5
        if n[own] < _SMALL_ARM and variation[own] > _VARIATION and skewed:
            *by, arm = map(show, grouped.keys.row(own))
            name = f"{arm} (in the group {', '.join(by)})" if by else arm
            SKEWED_COSTS.warn(arm=name, n=int(n[own]), variation=float(variation[own]))
            return
