"""A simulated trial with holes in it, and short ways to complete it."""

import warnings

import numpy as np
import polars as pl

from polars_vs.analysis.missing.complete import complete
from polars_vs.analysis.missing.imputation import Imputation
from tests.simulated import QALY, UK, trial


def holed(patients=120, seed=0):
    """Some responses and costs are null, but every patient has a response."""
    full, rng = trial(patients, seed), np.random.default_rng(seed)
    lost = rng.random((2, patients, 3)) < 0.08
    lost[0, lost[0].all(axis=1), 0] = False
    return full.with_columns(
        state=pl.when(pl.Series(~lost[0].ravel())).then("state"),
        cost=pl.when(pl.Series(~lost[1].ravel())).then("cost"),
    )


def options(**given):
    return Imputation(**{"by": "arm", "imputations": 3, "iterations": 2} | given)


def completed(data, vs=UK, *, outcome=QALY, call=None, **given):
    return complete(data, vs, outcome=outcome, imputation=options(**given), **call or {})


def quietly(*arguments, **given):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return completed(*arguments, **given)


def where(condition, column, value=None):
    """The column, with `value` in the rows that meet the condition."""
    return pl.when(condition).then(pl.lit(value)).otherwise(column).alias(column)


def at(id, month):
    return (pl.col("id") == id) & (pl.col("month") == month)
