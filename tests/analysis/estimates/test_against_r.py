"""Every row of the reference's expected-results.csv, and the PBS trial's primary analysis."""

import polars as pl
import pytest
from numpy.testing import assert_allclose

import polars_vs as pvs
from tests.simulated import ARMS, QALY, UK

CANADA, FIXED = "eq5d5l-ca-mi", pvs.value_set(UK).fixed()
EXAMPLE, PROMS, PBS = "eq5d5l_example.csv", "nhs-proms-long.csv", "pbs-trial.csv"
WEIGHTED = {"by": "time", "weights": 1 + pl.col("id") % 3}
CHANGE = pvs.Change(id="id", time="time", start="Pre-op", end="Post-op")
CASES = {
    "canada_mean": (EXAMPLE, lambda f: f.vs.pooled_mean(CANADA)),
    "canada_mean_by_group": (EXAMPLE, lambda f: f.vs.pooled_mean(CANADA, by="Group")),
    "canada_diff": (EXAMPLE, lambda f: f.vs.pooled_diff(CANADA, arm="Group", reference="Group1")),
    "canada_ols": (EXAMPLE, lambda f: f.vs.pooled_fit(CANADA, "utility ~ Group")),
    "uk_mean_by_time": (PROMS, lambda f: f.vs.pooled_mean(UK, by="time")),
    "uk_fixed_mean_by_time": (PROMS, lambda f: f.vs.pooled_mean(FIXED, by="time")),
    "uk_change": (PROMS, lambda f: f.vs.pooled_mean(UK, outcome=CHANGE)),
    "uk_fixed_weighted": (PROMS, lambda f: f.vs.pooled_mean(FIXED, **WEIGHTED)),
    "uk_fixed_weighted_clustered": (
        PROMS,
        lambda f: f.vs.pooled_mean(FIXED, **WEIGHTED, cluster="providercode"),
    ),
    "pbs_qaly": (PBS, lambda f: f.vs.pooled_mean(UK, by="arm", outcome=QALY)),
    "pbs_qaly_diff": (PBS, lambda f: f.vs.pooled_diff(UK, **ARMS, outcome=QALY)),
}


@pytest.mark.parametrize("case", CASES)
def test_results_agree_with_r(case, reference, installed):
    everything = pl.read_csv(reference / "expected-results.csv")
    assert set(everything["case"]) == set(CASES)
    file, analyse = CASES[case]
    result = analyse(pvs.read(reference / "data" / file))
    for group, *expected in (
        everything.filter(case=case).select("group", "n", "estimate", "std_error").rows()
    ):
        row = result.filter(pl.nth(0).str.contains(group, literal=True)) if group else result
        assert_allclose(row.select("n", "estimate", "std_error"), [expected], rtol=0, atol=1e-8)


def test_the_pbs_trial_adjusted_for_a_baseline_that_is_rescored(reference):
    pbs = pl.read_csv(reference / "data" / PBS)
    fit = pbs.vs.pooled_fit(UK, "qaly ~ arm + baseline_utility", outcome=QALY, draws=1000)
    arm = fit.row(1, named=True)
    assert (arm["term"], arm["n"], arm["n_missing"]) == ("arm[T.intervention]", 169, 75)
    assert (arm["estimate"], arm["std_error"]) == pytest.approx((0.073, 0.031), abs=5e-4)
    assert arm["std_error_value_set"] == pytest.approx(0.0007, abs=1e-4)
