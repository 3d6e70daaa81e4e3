"""A trial's replicates of cost and QALYs."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from polars_vs.analysis.resampling.plan import share_of
from polars_vs.analysis.resampling.refits import Refits
from polars_vs.analysis.results.columns import Estimates
from polars_vs.analysis.results.rubin import of_resamples
from polars_vs.base.types import Floats


@dataclass(frozen=True, eq=False)
class Simulated:
    """Costs and QALYs of some rows: each arm, or each arm minus the reference.

    `cost` and `qalys` are rows × resamples × tables, and the originals imputations × rows × tables.
    The tables are the K draws, then the set's own, and then the one for point estimates. Costs may
    have a single table for all. `within` is each row's W, as a 2 × 2 matrix of cost and QALYs.
    """

    cost: Floats
    qalys: Floats
    original_cost: Floats
    original_qalys: Floats
    within: Floats

    @classmethod
    def of(
        cls, each: Iterable[Refits], count: int, resamples: int, advance: Callable[[int], object]
    ) -> "Simulated":
        """From `each` of `count` imputations. Resample r uses imputation r mod M."""
        originals, within = [], []
        outcomes: list[Floats] = []
        for m, refits in enumerate(each):
            originals.append([part[:, 0] for part in refits.original])
            outcomes = outcomes or [
                np.empty((len(part), resamples, part.shape[2])) for part in refits.original
            ]
            own, done = [outcome[:, m::count] for outcome in outcomes], 0
            for block in refits.blocks(share_of(resamples, m, count)):
                at = slice(done, done := done + block[0].shape[1])
                own[0][:, at], own[1][:, at] = block
                advance(block[0].shape[1])
            within.append(_products(*refits.changes) if refits.jackknife else _covariance(*own))
        cost, qalys = (np.array(part) for part in zip(*originals, strict=True))
        return cls(outcomes[0], outcomes[1], cost, qalys, np.mean(within, axis=0))

    def stretch(self, stretches: Floats) -> None:
        """Add to each resample a multiple of its imputation's distance from the mean."""
        for values, original in (
            (self.cost, self.original_cost),
            (self.qalys, self.original_qalys),
        ):
            for m, distance in enumerate(original - original.mean(axis=0)):
                own = slice(m, None, len(original))
                values[:, own] += stretches[own, None] * distance[:, None]

    def rows(self, at: slice) -> "Simulated":
        originals = self.original_cost[:, at], self.original_qalys[:, at]
        return Simulated(self.cost[at], self.qalys[at], *originals, self.within[at])

    def weighted(self, severity: float) -> "Simulated":
        """With each QALY counted `severity` times."""
        if severity == 1:
            return self
        return replace(
            self,
            qalys=severity * self.qalys,
            original_qalys=severity * self.original_qalys,
            within=self.within * np.outer([1, severity], [1, severity]),
        )

    @property
    def point(self) -> tuple[Floats, Floats]:
        """Each row's cost and QALYs in the original sample, averaged over any imputations."""
        return self.original_cost[..., -1].mean(axis=0), self.original_qalys[..., -1].mean(axis=0)

    @property
    def drawn(self) -> tuple[Floats, Floats]:
        """The replicates under the draws."""
        return _under_draws(self.cost), _under_draws(self.qalys)

    @property
    def fixed(self) -> tuple[Floats, Floats]:
        """The replicates under the set's own table, as rows × resamples."""
        return self.cost[..., -min(self.cost.shape[2], 2)], self.qalys[..., -2]

    def errors(self, per_cost: float, per_qaly: float) -> Estimates:
        """The parts of the variance of `per_cost` × cost + `per_qaly` × QALYs."""
        a = np.array([per_cost, per_qaly])
        q = per_cost * _under_draws(self.original_cost) + per_qaly * _under_draws(
            self.original_qalys
        )
        return of_resamples(q, np.maximum(a @ self.within @ a, 0))


def _under_draws(values: Floats) -> Floats:
    return values if values.shape[-1] == 1 else values[..., :-2]


def _products(cost: Floats, qalys: Floats) -> Floats:
    """Rows × 2 × 2: sums of squares and products over the middle axis, averaged over the draws."""
    both = (_under_draws(cost), _under_draws(qalys))
    sums = [[np.einsum("art,art->at", a, b).mean(axis=1) for a in both] for b in both]
    return np.moveaxis(np.array(sums), 2, 0)


def _covariance(cost: Floats, qalys: Floats) -> Floats:
    r = cost.shape[1]
    means = _products(cost.mean(axis=1, keepdims=True), qalys.mean(axis=1, keepdims=True))
    covariance = (_products(cost, qalys) - r * means) / (r - 1)
    return np.where(np.abs(covariance) > 1e-12 * np.abs(means), covariance, 0)
