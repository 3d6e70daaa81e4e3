"""The PBS trial against R's mice 3.15, which imputed utilities, each with 1,000 imputations.

The two match donors by different rules, so estimates need only agree within a tenth of a standard
error, and standard errors within 5%.
"""

import numpy as np
import polars as pl
import pytest

import polars_vs as pvs
from tests.simulated import QALY, TREATED_AT_THE_START, UK, allowing

pytestmark = pytest.mark.filterwarnings("ignore:.*no response at any visit")

MI = pvs.Imputation(by="arm", covariates="age", cost="cost", imputations=1000)


@pytest.fixture(scope="module")
def pbs(reference):
    return pl.read_csv(reference / "data" / "pbs-trial.csv")


@pytest.fixture(scope="module")
def results(reference):
    parts = pl.read_csv(reference / "mice-results.csv").partition_by("utilities")
    return {part[0, 0]: part.rows_by_key("quantity", named=True, unique=True) for part in parts}


@pytest.fixture(scope="module")
def mice(results):
    return results["state"]


def assert_near(estimate, std_error, theirs):
    assert estimate == pytest.approx(theirs["estimate"], abs=0.1 * theirs["std_error"])
    assert std_error == pytest.approx(theirs["std_error"], rel=0.05)


@pytest.mark.parametrize("source", ["state", "reported"])
def test_every_result_of_mice(pbs, results, source):
    vs, mice = UK if source == "state" else pvs.Utilities("reported_utility"), results[source]
    copies = pbs.vs.complete(vs, outcome=QALY, imputation=MI).vs.score(vs)
    u, cost = (copies[name].to_numpy().reshape(1000, 244, 3) for name in ("utility", "cost"))
    treated = (pbs.sort("id")["arm"] == "intervention").to_numpy()[::3]
    found = {}
    for name, y, baseline in (
        ("qaly", u @ [0.25, 0.5, 0.25], u[..., 0]),
        ("cost", cost[..., 1:].sum(axis=2), cost[..., 0]),
    ):
        for arm, who in (("control", ~treated), ("intervention", treated)):
            found[f"mean_{name}_{arm}"] = y[:, who].mean(1), y[:, who].var(1, ddof=1) / who.sum()
        (a, a_variance), (b, b_variance) = list(found.values())[-2:]
        found[f"{name}_difference"] = b - a, a_variance + b_variance
        x = np.stack(np.broadcast_arrays(treated, 1, baseline), axis=2)
        inverse = np.linalg.inv(x.mT @ x)
        slopes = inverse @ x.mT @ y[..., None]
        residual = ((y - (x @ slopes)[..., 0]) ** 2).sum(axis=1) / 241
        found[f"{name}_difference_adjusted"] = slopes[:, 0, 0], residual * inverse[:, 0, 0]
    assert found.keys() == mice.keys()
    for name, (estimate, variance) in found.items():
        table = pl.DataFrame({"estimate": estimate, "std_error": variance**0.5})
        row = table.vs.pool(df=mice[name]["df_complete"], kind="missing").row(0, named=True)
        assert_near(row["estimate"], row["std_error"], mice[name])
        assert row["df"] == pytest.approx(mice[name]["df"], rel=0.05)


@allowing(TREATED_AT_THE_START)
def test_the_evaluation_of_all_244_patients_in_one_call(pbs, mice):
    row = pbs.vs.cost_effectiveness(
        UK,
        arm="arm",
        reference="control",
        outcome=QALY,
        cost=pvs.Cost("cost"),
        adjust="baseline_utility",
        adjust_cost="baseline_cost",
        imputation=pvs.Imputation(covariates="age", imputations=40),
        thresholds=20_000,
        resamples=2000,
        draws=50,
    ).row(0, named=True)
    assert (row["n"], row["n_missing"], row["n_imputed"]) == (244, 0, 75)
    assert row["std_error_sampling"] > row["std_error_missing"] > row["std_error_value_set"] > 0
    assert row["icer"] == pytest.approx(row["incremental_cost"] / row["incremental_qaly"])
    for name in ("cost", "qaly"):
        theirs = mice[f"{name}_difference_adjusted"]
        noise = 3 * theirs["std_error_missing"] / 40**0.5
        assert row[f"incremental_{name}"] == pytest.approx(theirs["estimate"], abs=noise)
