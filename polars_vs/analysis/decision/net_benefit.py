"""From replicates of cost and QALYs to the figures of a decision."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polars_vs.base.types import Bools, Floats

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


@dataclass(frozen=True, eq=False)
class Cloud:
    """Replicates of incremental cost and QALYs, as resamples × runs × the replicates in each.

    The replicates of a run are alike, so its least and greatest settle on which side of a limit
    they all fall. Only the few runs that straddle it are looked into, and the figures are exact.
    """

    cost: Floats
    qalys: Floats
    in_order: bool

    @classmethod
    def of(cls, cost: Floats, qalys: Floats) -> "Cloud":
        """From resamples × draws. Where a resample has one cost, its QALYs are sorted in place."""
        resamples, draws = qalys.shape
        size = next((size for size in range(125, 31, -1) if draws % size == 0), draws)
        if cost.shape[1] > 1 or size == draws:
            return cls(cost[:, None], qalys[:, None], in_order=False)
        qalys.sort()
        runs = qalys.reshape(resamples, -1, size)
        return cls(cost[:, None].repeat(runs.shape[1], axis=1), runs, in_order=True)

    @cached_property
    def _ends(self) -> list[tuple[Floats, Floats, Floats]]:
        """For cost and for QALYs, each run's least, greatest and mean."""
        return [
            (v[..., 0].copy(), v[..., -1].copy(), v.mean(axis=2))
            if self.in_order
            else (v.min(axis=2), v.max(axis=2), v.mean(axis=2))
            for v in (self.cost, self.qalys)
        ]

    def _bounds(self, price: float, costed: bool = True) -> tuple[Floats, Floats]:
        (cheap, dear, _), (few, many, _) = self._ends
        return price * few - costed * dear, price * many - costed * cheap

    def _values(self, runs: Bools, price: float, costed: bool = True) -> Floats:
        values = self.qalys[runs]
        values *= price
        values -= costed * self.cost[runs]
        return values.ravel()

    def interval(self, price: float, conf_level: float, *, costed: bool = True) -> list[float]:
        """The percentile interval (type 7) of `price` × QALYs, less the cost if `costed`."""
        (low, high), size, found = self._bounds(price, costed), self.qalys.shape[2], []
        for probability in ((1 - conf_level) / 2, (1 + conf_level) / 2):
            rank, fraction = divmod(probability * (self.qalys.size - 1), 1)
            first, last = int(rank) // size, min(int(rank + 1) // size, low.size - 1)
            least, most = (
                np.partition(low, first, None)[first],
                np.partition(high, last, None)[last],
            )
            values = self._values((high >= least) & (low <= most), price, costed)
            at = int(rank) - size * np.count_nonzero(high < least)
            values.partition(at)
            following = values[at + 1 :].min() if fraction else values[at]
            found.append(float(values[at] + fraction * (following - values[at])))
        return found

    def choice(self, threshold: float) -> tuple[float, float]:
        """The share of replicates whose net benefit is above 0, and the EVPI."""
        (low, high), size = self._bounds(threshold), self.qalys.shape[2]
        means = threshold * self._ends[1][2] - self._ends[0][2]
        open_ = self._values((low <= 0) & (high > 0), threshold)
        wins = size * np.count_nonzero(low > 0) + np.count_nonzero(open_ > 0)
        wrong, whole = (np.minimum, high <= 0) if means.mean() > 0 else (np.maximum, low > 0)
        loss = size * means[whole].sum() + wrong(open_, 0, out=open_).sum()
        return wins / self.qalys.size, abs(float(loss)) / self.qalys.size


def against_reference(
    cloud: Cloud, by_draw: Sequence[Floats], fixed: Sequence[Floats], threshold: float, level: float
) -> dict[str, float]:
    """Cost and QALYs: `by_draw` is their mean under each draw, and `fixed` at the set's table."""
    (probability, evpi), (low, high) = cloud.choice(threshold), cloud.interval(threshold, level)
    return {
        "conf_low": low,
        "conf_high": high,
        "probability_cost_effective": probability,
        "probability_cost_effective_fixed": float(np.mean(threshold * fixed[1] - fixed[0] > 0)),
        "evpi": evpi,
        # Jensen's inequality holds exactly; the minimum removes only rounding.
        "evppi_value_set": min(value_of_information(threshold * by_draw[1] - by_draw[0]), evpi),
    }


def among_all(
    cost: Floats, qalys: Floats, thresholds: Sequence[float]
) -> Iterator[tuple[Floats, float, float]]:
    """At each threshold: each arm's probability of being best, the EVPI, and the set's EVPPI.

    `cost` and `qalys` are arms × resamples × draws. EVPI = mean max NB − max mean NB, and the EVPPI
    is the same on NB averaged within each draw. Arms that tie share the replicate.
    """
    arms, resamples, draws = qalys.shape
    (cheap, dear), (few, many) = (_gaps(values) for values in (cost, qalys))
    means = [(cost.mean(axis=axis), qalys.mean(axis=axis)) for axis in (1, 2)]
    step = max(_BLOCK_CELLS // (arms * draws), 1)
    for threshold in thresholds:
        by_draw, by_resample = (threshold * q - c for c, q in means)
        # In most resamples one arm is the best under every draw.
        low, high = threshold * few - dear, threshold * many - cheap
        margin = 1e-9 * np.abs(by_resample).max()
        settled = np.count_nonzero(high >= low.max(axis=0) - margin, axis=0) == 1
        wins = draws * np.bincount(low.argmax(axis=0)[settled], minlength=arms).astype(float)
        of_best, rest = draws * by_resample.max(axis=0)[settled].sum(), np.flatnonzero(~settled)
        for at in np.split(rest, range(step, len(rest), step)):
            net_benefit = threshold * qalys[:, at] - cost[:, at]
            highest = net_benefit.max(axis=0)
            best = net_benefit == highest
            won = np.array([np.count_nonzero(arm) for arm in best])
            wins += won if won.sum() == highest.size else (best / best.sum(axis=0)).sum(axis=(1, 2))
            of_best += highest.sum()
        chosen, size = by_draw.mean(axis=1).argmax(), resamples * draws
        evpi = max(float(of_best / size - by_draw[chosen].mean()), 0) * (wins[chosen] != size)
        evppi = float((by_draw.max(axis=0) - by_draw[chosen]).mean())
        yield wins / size, float(evpi), min(evppi, evpi)


def _gaps(values: Floats) -> tuple[Floats, Floats]:
    """Arms × resamples: the least and the most by which an arm exceeds the first, over draws."""
    low, high = np.zeros((2, *values.shape[:2]))
    for arm in range(1, len(values)):
        gap = values[arm] - values[0]
        low[arm], high[arm] = gap.min(axis=1), gap.max(axis=1)
    return low, high
