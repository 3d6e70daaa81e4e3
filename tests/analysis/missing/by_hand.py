"""The analysis of completed data, written out with NumPy and statsmodels."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from scipy import stats

DRAWS = 3


def scored(copies, vs, seed=0, draws=DRAWS):
    """A list of lists of frames: for each imputation, for each draw."""
    rows = copies.vs.impute(vs, draws=draws, seed=seed)
    if "delta" in rows:
        rows = rows.with_columns(pl.col("utility") + pl.col("delta"))
    return [copy.partition_by("draw") for copy in rows.partition_by("imputation")]


def under_mean_table(copy):
    return copy[0].with_columns(utility=sum(rows["utility"] for rows in copy) / len(copy))


def patients(rows):
    """From rows at 0, 6 and 12 months, in order. Utility falls in a line to 0 at a death."""
    u = rows["utility"].fill_null(0).to_numpy().reshape(-1, 3)
    cost = rows["cost"].fill_null(0).to_numpy().reshape(-1, 3)
    first = rows.gather_every(3)
    death = first["death"].fill_null(12).to_numpy() if "death" in rows else 12
    months = np.minimum(death, 6), np.maximum(death - 6, 0)
    qaly = (months[0] * (u[:, 0] + u[:, 1]) + months[1] * (u[:, 1] + u[:, 2])) / 24
    return first.with_columns(
        qaly=qaly,
        change=u[:, 2] - u[:, 0],
        baseline_utility=u[:, 0],
        cost=cost[:, 1] + cost[:, 2],
        baseline_cost=cost[:, 0],
    )


def later_visits(rows):
    return rows.with_columns(baseline_utility=pl.first("utility").over("id")).filter(
        pl.col("month") > 0
    )


def mean(values):
    """Q, U and ν, as from each analysis here."""
    values = np.asarray(values)
    return values.mean(), values.var(ddof=1) / len(values), len(values) - 1


def welch(units, name):
    (a, u, m), (b, v, n) = (mean(units.filter(arm=arm)[name]) for arm in ("treated", "control"))
    return a - b, u + v, (u + v) ** 2 / (u**2 / m + v**2 / n)


def effect(units, name, *covariates, cluster=None):
    """The arm's coefficient in least squares."""
    x = np.column_stack([units["arm"] == "treated", np.ones(units.height), *units[:, covariates]])
    robust = cluster and {"cov_type": "cluster", "cov_kwds": {"groups": units[cluster].to_numpy()}}
    fit = sm.OLS(units[name].to_numpy(), x).fit(**robust or {})
    return (
        fit.params[0],
        fit.bse[0] ** 2,
        units[cluster].n_unique() - 1 if cluster else fit.df_resid,
    )


def pooled(frames, analysis):
    """Every result column, by the formulas of docs/methods.md."""
    q, u, nu = np.moveaxis([[analysis(frame) for frame in copy] for copy in frames], 2, 0)
    (m, k), nu, w = q.shape, nu.mean(), u.mean()
    a = (1 + 1 / m) * q.var(axis=0, ddof=1).mean()
    b = (1 + 1 / k) * q.mean(axis=0).var(ddof=1)
    total, share = w + a + b, a / (w + a)
    nu_1 = 1 / (share**2 / (m - 1) + (nu + 3) / ((nu + 1) * nu * (1 - share)))
    df = total**2 / ((w + a) ** 2 / nu_1 + b**2 / (k - 1))
    assert a > 0
    return {
        "estimate": q.mean(),
        "std_error": total**0.5,
        "conf_low": q.mean() - stats.t.ppf(0.975, df) * total**0.5,
        "std_error_sampling": w**0.5,
        "std_error_missing": a**0.5,
        "std_error_value_set": b**0.5,
        "missing_share": a / total,
        "value_set_share": b / total,
        "monte_carlo_error": (a / (m + 1) + b / (k + 1)) ** 0.5,
        "df": df,
    }


def assert_agrees(result, expected, *, welch=False):
    """Welch's ν is that of the mean variances over draws, which is near the mean of each ν."""
    (row,) = result.rows(named=True)
    for name, value in expected.items():
        loose = welch and name in ("df", "conf_low")
        assert row[name] == pytest.approx(value, rel=1e-3 if loose else 1e-8), name
