"""Covariates as columns of numbers."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_vs.analysis.units.grouped import Grouped
from polars_vs.analysis.units.layout import Covariates
from polars_vs.base.advice import Advice
from polars_vs.base.checks import must_fit
from polars_vs.base.errors import DataError
from polars_vs.base.frames import is_categorical
from polars_vs.base.types import Floats, Ints

_MOST_COLUMNS = 12


@dataclass(frozen=True, eq=False)
class Design:
    """Units × `columns`: numbers and dates as they are, and categories as indicators but one.

    `absorbed` is each unit's category, numbered from 0, in a covariate that has no columns.
    """

    columns: Floats
    absorbed: Ints | None = None

    @classmethod
    def of(cls, grouped: Grouped, covariates: Covariates, *, absorb: bool = True) -> "Design":
        """The covariate with the most categories is absorbed, if it has many."""
        given = {name: grouped.frame[name] for name in covariates.names}
        levels = {
            name: values.rank("dense").cast(pl.Int64).to_numpy() - 1
            for name, values in given.items()
            if is_categorical(values.dtype)
        }
        largest = max(levels, key=lambda name: levels[name].max(), default="")
        absorbed = None
        if absorb and largest and levels[largest].max() > max(_MOST_COLUMNS, grouped.units.groups):
            absorbed, _ = levels[largest], given.pop(largest)
        columns = [np.empty((len(grouped.units.group), 0))]
        for name, values in given.items():
            if name not in levels:
                columns.append(values.to_physical().cast(pl.Float64).to_numpy()[:, None])
                continue
            size = int(levels[name].max()) + 1
            what = f"adjusting for the {size:,} categories of {covariates.columns[name]}"
            must_fit(64 * len(values) * size, what, "If it holds amounts, make them numbers.")
            columns.append(levels[name][:, None] == np.arange(1, size))
        return cls(np.hstack(columns), absorbed)

    @classmethod
    def for_means(cls, grouped: Grouped, covariates: Covariates) -> "Design":
        """As `of`, but nothing is absorbed if a column follows from the category, as region does.

        That column then bears on the mean of a category that a resample lacks.
        """
        found = cls.of(grouped, covariates)
        if found.absorbed is None:
            return found
        first, x = np.unique(found.absorbed, return_index=True)[1], found.columns
        follows = (x == x[first][found.absorbed]).all(axis=0) & (x != x[:1]).any(axis=0)
        return cls.of(grouped, covariates, absorb=False) if follows.any() else found


def standardised(x: Floats, weights: Floats) -> Floats:
    """Centred at the sample's mean, and on a common scale. A constant becomes exactly 0."""
    shifted = x - x[:1]
    centred = shifted - weights @ shifted / weights.sum()
    scale = centred.std(axis=0)
    return np.asarray(centred / np.where(scale > 0, scale, 1))


def confounded(option: str = "adjust", where: str = "") -> DataError:
    return DataError(
        f"the columns in {Advice(option)} cannot be told apart from the arm or group{where}. "
        "Adjust for fewer columns; if whole sites were randomised, pass them as "
        f"{Advice('cluster')}."
    )
