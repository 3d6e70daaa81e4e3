"""The tables under which an adjusted estimate is worked out, and how their results are pooled."""

import math
from dataclasses import dataclass, replace

import numpy as np

from polars_vs.analysis.results.columns import Estimates
from polars_vs.analysis.results.rubin import rubin
from polars_vs.analysis.units.analysis import Analysis
from polars_vs.analysis.units.datasets import Datasets
from polars_vs.base.types import Floats
from polars_vs.valuing.sets.distribution import SIMULATED_DRAWS, Distribution

_MOST_DIRECTIONS = 60


@dataclass(frozen=True, eq=False)
class Tables:
    """`matrix` is states × tables: draws, or if `exact` the set's table and pairs round it.

    With Σ = FF′ of rank r, the pairs μ ± √r F_j have exactly the mean μ and the covariance Σ. So
    they give W and B exactly where the estimate is linear in the table, and to second order where
    it is not, as with baseline utility. Where r is large, the pairs are μ ± a draw's error instead.
    """

    matrix: Floats
    exact: bool
    own_first: bool = False
    """Whether draws follow the table itself, which then gives the estimate."""

    @classmethod
    def of_analysis(cls, datasets: Datasets, analysis: Analysis) -> "Tables":
        """With a column of numbers, the estimate is always that of the numbers as given."""
        table = datasets.table
        found = cls.of(table, analysis.draws, analysis.seed)
        if found.exact or table.is_fixed or datasets.scorer.basis.has_states:
            return found
        return cls(np.c_[table.utility, found.matrix], exact=False, own_first=True)

    @classmethod
    def of(cls, table: Distribution, draws: int | None, seed: int) -> "Tables":
        if table.is_fixed:
            return cls(table.utility[:, None], exact=False)
        if draws is not None or table.tables is not None:
            return cls(table.draws(table.count(draws, SIMULATED_DRAWS), seed), exact=False)
        centre, rank = table.utility[:, None], sum(error.rank for error in table.errors)
        if rank <= _MOST_DIRECTIONS:
            steps = math.sqrt(rank) * np.hstack([e.apply(np.eye(e.rank)) for e in table.errors])
        elif (directions := table.directions(SIMULATED_DRAWS // 2)) is not None:
            steps = math.sqrt(directions.shape[1]) * directions
        else:
            steps = table.draws(SIMULATED_DRAWS // 2, seed) - centre
        return cls(np.hstack([centre, centre + steps, centre - steps]), exact=True)

    def pooled(self, q: Floats, u: Floats, nu: Floats) -> Estimates:
        """Q and U are imputations × quantities × tables."""
        if self.own_first:
            return replace(rubin(q[..., 1:], u[..., 1:], nu), estimate=q[..., 0].mean(axis=0))
        if not self.exact:
            return rubin(q, u, nu)
        by_table = q[..., 1:].mean(axis=0)
        return replace(
            rubin(q[..., 1:], u[..., 1:], nu),
            estimate=q[..., 0].mean(axis=0),
            between=(by_table - by_table[:, :1]).var(axis=1),
            draws=math.inf,
        )
