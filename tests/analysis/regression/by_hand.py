"""The simulated trial under each draw, for statsmodels to fit, and Rubin's rules."""

import numpy as np
import polars as pl

import polars_vs as pvs
from tests.simulated import UK, tables

VS, M = pvs.value_set(UK).with_misspecification(0.05), 4
PARTS = ["estimate", "std_error_sampling", "std_error_value_set"]


def visits(data, table):
    scored = data.with_columns(utility=pl.col("state").replace_strict(table))
    return scored.with_columns(baseline_utility=pl.col("utility").first().over("id"))


def patients(data, table):
    scored = visits(data, table)
    qaly = scored["utility"].to_numpy().reshape(-1, 3) @ [0.25, 0.5, 0.25]
    return scored.filter(month=0).with_columns(qaly=qaly)


def later_visits(data, table):
    return visits(data, table).filter(pl.col("month") > 0)


def pooled(data, units, fit):
    """PARTS, from a `fit` that takes a pandas frame and gives estimates and their variances."""
    found = [fit(units(data, table).to_pandas()) for table in tables(VS, M)]
    q, u = (np.array(part, dtype=float) for part in zip(*found, strict=True))
    return np.c_[
        q.mean(axis=0), u.mean(axis=0) ** 0.5, ((1 + 1 / M) * q.var(axis=0, ddof=1)) ** 0.5
    ]


def of(result):
    return result.params, np.square(result.bse)


def clustered(frame, name):
    return {"cov_type": "cluster", "cov_kwds": {"groups": frame[name]}}


def refitted(frame, name, estimate):
    """The jackknife, by fitting again without each value of the column `name`."""
    whole = np.asarray(estimate(frame))
    changes = np.array([estimate(frame[frame[name] != g]) - whole for g in frame[name].unique()])
    return whole, (1 - 1 / len(changes)) * (changes**2).sum(axis=0)
