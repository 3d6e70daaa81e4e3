"""One table's errors, carried to the entries of another."""

import math
from dataclasses import replace

from polars_vs.base.types import Sparse
from polars_vs.valuing.sets.distribution import SIMULATED_DRAWS, Distribution
from polars_vs.valuing.sets.normal import Combined, Factor, NormalError


def carried(table: Distribution, shares: Sparse) -> tuple[NormalError, ...]:
    """The errors of `shares` · table. Draws give way to a normal error with their covariance."""
    errors = table.errors
    if table.tables:
        count = table.count(None, SIMULATED_DRAWS)
        drawn = replace(table, errors=()).draws(count, 0)
        # Measured from the first draw, a state that never varies has no error at all.
        drawn -= drawn[:, :1].copy()
        drawn -= drawn.mean(axis=1, keepdims=True)
        errors = (Factor(drawn / math.sqrt(max(count - 1, 1))), *errors)
    return tuple(Combined(error, shares) for error in errors)
