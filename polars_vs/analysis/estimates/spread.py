"""The value set's distribution as the closed forms need it: a mean table μ and a covariance Σ."""

import math
from dataclasses import dataclass

import numpy as np

from polars_vs.base.types import Floats, Ints, Sparse
from polars_vs.valuing.sets.distribution import SIMULATED_DRAWS, Distribution
from polars_vs.valuing.sets.normal import Factor, NormalError


@dataclass(frozen=True, eq=False)
class Spread:
    """μ is `centre`, and Σ the covariance of the `errors`: exactly, or over K = `draws` draws."""

    centre: Floats
    errors: tuple[NormalError, ...]
    draws: float = math.inf

    @classmethod
    def of(cls, table: Distribution, draws: int | None, seed: int, states: Ints) -> "Spread":
        if table.is_fixed or (draws is None and table.tables is None):
            return cls(table.utility[states], tuple(e.restrict(states) for e in table.errors))
        k = table.count(draws, SIMULATED_DRAWS)
        drawn = table.draws(k, seed, states)
        # Measured from the first draw, a state that never varies has no error at all.
        shifts = drawn - drawn[:, :1]
        mean = shifts.mean(axis=1, keepdims=True)
        return cls((drawn[:, :1] + mean)[:, 0], (Factor((shifts - mean) / math.sqrt(k)),), k)

    def covariance(self, a: Sparse, b: Sparse) -> Floats:
        """a′Σb for each pair of rows; over draws, Σ has the divisor K."""
        if a is b and a.nnz == a.shape[0] and np.diff(a.indptr).max(initial=0) == 1:
            diagonal = sum((error.diagonal for error in self.errors), np.zeros(a.shape[1]))
            return np.asarray(a.data**2 * diagonal[a.indices], dtype=float)
        return sum((error.covariance(a, b) for error in self.errors), np.zeros(a.shape[0]))

    def between(self, variance: Floats) -> Floats | None:
        """B: x̄′Σx̄, or (1 + 1/K) times the sample variance of the K estimates."""
        if not self.errors:
            return None
        return np.maximum(variance, 0) * (1 + 1 / self.draws) / (1 - 1 / self.draws)
