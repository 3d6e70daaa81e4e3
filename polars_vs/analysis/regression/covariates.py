"""Covariates as columns of numbers."""

import numpy as np
import polars as pl

from polars_vs.analysis.units.grouped import Grouped
from polars_vs.analysis.units.layout import Covariates
from polars_vs.base.advice import Advice
from polars_vs.base.checks import must_fit
from polars_vs.base.errors import DataError
from polars_vs.base.types import Floats


def as_numbers(grouped: Grouped, covariates: Covariates) -> Floats:
    """Units × columns: numbers and dates as they are, and categories as indicators but one."""
    columns = [np.empty((len(grouped.units.group), 0))]
    for values in (grouped.frame[name] for name in covariates.names):
        if values.dtype.is_numeric() or values.dtype.is_temporal():
            columns.append(values.to_physical().cast(pl.Float64).to_numpy()[:, None])
        else:
            level = values.rank("dense").to_numpy()
            what = (
                f"adjusting for the {level.max():,} categories of {covariates.columns[values.name]}"
            )
            must_fit(64 * len(level) * int(level.max()), what, "If it holds numbers, cast it.")
            columns.append(level[:, None] == np.arange(2, level.max() + 1))
    return np.hstack(columns)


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
