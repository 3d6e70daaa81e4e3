"""The efficiency frontier: which arms could be the best at some threshold."""

import numpy as np

from polars_vs.base.types import Floats


def frontier(cost: Floats, qalys: Floats) -> list[tuple[str, float | None]]:
    """Each arm's status, and an efficient one's ICER against the next cheaper efficient arm.

    An arm is dominated if another costs no more and gives no fewer QALYs, one of them strictly. It
    is extendedly dominated if a mix of two others gives its QALYs for less.

    >>> frontier(np.array([0.0, 900, 1000]), np.array([1.0, 1.25, 1.5]))
    [('efficient', None), ('extendedly dominated', None), ('efficient', 2000.0)]
    """
    # Differences within rounding are ties. [a, b] is arm b minus arm a.
    more_cost, more_qalys = (_differences(values) for values in (cost, qalys))
    beats = (more_cost <= 0) & (more_qalys >= 0) & ((more_cost < 0) | (more_qalys > 0))
    dominated = np.asarray(beats.any(axis=1))
    rest = np.flatnonzero(~dominated)
    result: list[tuple[str, float | None]] = []
    for arm in range(len(cost)):
        if dominated[arm]:
            result.append(("dominated", None))
            continue
        below, above = rest[more_qalys[arm, rest] < 0], rest[more_qalys[arm, rest] > 0]
        # The steepest step up to an arm on the frontier is the one from its neighbour there.
        up_to = max(more_cost[arm, below] / more_qalys[arm, below], default=None)
        onward = min(more_cost[arm, above] / more_qalys[arm, above], default=np.inf)
        if up_to is not None and up_to > onward * (1 + 1e-9):
            result.append(("extendedly dominated", None))
        else:
            result.append(("efficient", None if up_to is None else float(up_to)))
    return result


def _differences(values: Floats) -> Floats:
    differences = values - values[:, None]
    return np.where(np.abs(differences) > 1e-12 * np.abs(values).max(), differences, 0)
