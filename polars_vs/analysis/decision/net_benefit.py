"""From replicates of cost and QALYs to the figures of a decision."""

from collections.abc import Iterator, Sequence

import numpy as np

from polars_vs.analysis.resampling import percentiles
from polars_vs.base.types import Floats

_BLOCK_CELLS = 2**16


def icer(cost: float, qalys: float) -> tuple[float | None, str | None]:
    """The ratio where it has a meaning, and a note on how to read it."""
    if abs(qalys) < 1e-12:
        return None, "no QALY difference"
    if qalys > 0 >= cost:
        return None, "dominates the reference"
    if qalys < 0 <= cost:
        return None, "dominated by the reference"
    return cost / qalys, "saving per QALY lost" if qalys < 0 else "cost per QALY gained"


def value_of_information(net_benefit: Floats) -> float:
    """mean max(NB, 0) − max(mean NB, 0), as the mean loss of the choice that is best on average."""
    wrong = np.minimum if net_benefit.mean() > 0 else np.maximum
    return abs(float(wrong(net_benefit, 0).mean()))


def interval(values: Floats, conf_level: float) -> list[float]:
    """The percentile interval. It may reorder `values`."""
    return percentiles.of_array(values, [(1 - conf_level) / 2, (1 + conf_level) / 2])


def against_reference(
    drawn: Sequence[Floats], fixed: Sequence[Floats], thresholds: Sequence[float], conf_level: float
) -> Iterator[dict[str, float]]:
    """`drawn` holds incremental cost and QALYs as resamples × draws, and `fixed` at the table."""
    (cost, qalys), net_benefit = drawn, np.empty(drawn[1].shape)
    cost_by_draw, qalys_by_draw = cost.mean(axis=0), qalys.mean(axis=0)
    for threshold in thresholds:
        np.multiply(qalys, threshold, out=net_benefit)
        net_benefit -= cost
        evpi = value_of_information(net_benefit)
        # Jensen's inequality holds exactly; the minimum removes only rounding.
        evppi = min(value_of_information(threshold * qalys_by_draw - cost_by_draw), evpi)
        probability = float(np.count_nonzero(net_benefit > 0) / net_benefit.size)
        low, high = interval(net_benefit.ravel(), conf_level)
        yield {
            "conf_low": low,
            "conf_high": high,
            "probability_cost_effective": probability,
            "probability_cost_effective_fixed": float(np.mean(threshold * fixed[1] - fixed[0] > 0)),
            "evpi": evpi,
            "evppi_value_set": evppi,
        }


def among_all(cost: Floats, qalys: Floats, threshold: float) -> tuple[Floats, float, float]:
    """Each arm's probability of being best, the EVPI, and the value set's EVPPI.

    `cost` and `qalys` are arms × resamples × draws. EVPI = mean max NB − max mean NB, and the EVPPI
    is the same on NB averaged within each draw. Arms that tie share the replicate.
    """
    arms, resamples, draws = qalys.shape
    wins, by_draw, of_best = np.zeros(arms), np.zeros((arms, draws)), 0.0
    step = max(_BLOCK_CELLS // (arms * draws), 1)
    for start in range(0, resamples, step):
        net_benefit = threshold * qalys[:, start : start + step] - cost[:, start : start + step]
        highest = net_benefit.max(axis=0)
        best = net_benefit == highest
        won = np.array([np.count_nonzero(arm) for arm in best])
        wins += won if won.sum() == highest.size else (best / best.sum(axis=0)).sum(axis=(1, 2))
        by_draw += net_benefit.sum(axis=1) / resamples
        of_best += highest.sum() / (resamples * draws)
    chosen = by_draw.mean(axis=1).argmax()
    always_best = wins[chosen] == resamples * draws
    evpi = 0.0 if always_best else max(float(of_best - by_draw[chosen].mean()), 0)
    evppi = float((by_draw.max(axis=0) - by_draw[chosen]).mean())
    return wins / (resamples * draws), evpi, min(evppi, evpi)
