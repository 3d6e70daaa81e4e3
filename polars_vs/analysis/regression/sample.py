"""The units that a regression is fitted to, ready to be scored under any draw."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from polars_vs.base.types import Floats, Sparse


@dataclass(frozen=True, eq=False)
class Sample:
    """A row of `frame` for each unit. `utilities` holds each scored column as weights on states."""

    frame: pl.DataFrame
    utilities: Mapping[str, Sparse]

    def under(self, table: Floats) -> dict[str, Floats]:
        return {name: weights @ table for name, weights in self.utilities.items()}


@dataclass(frozen=True, eq=False)
class Fits:
    """`estimates` and `variances` are terms × draws, from `n` units."""

    terms: list[str]
    estimates: Floats
    variances: Floats
    n: int
    nu: float
