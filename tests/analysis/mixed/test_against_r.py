"""mmrm, lme4 with lmerTest, and emmeans. Their own optimisers set the tolerances."""

import polars as pl
import pytest

import polars_vs as pvs

ENGLAND = pvs.value_set("eq5d5l-england").fixed()
pytestmark = pytest.mark.usefixtures("skewed")


@pytest.fixture
def r(reference):
    return {row[:2]: row[2:] for row in pl.read_csv(reference / "expected-mixed.csv").rows()}


def agree(r, case, found, label):
    assert found.height > 1
    for row in found.to_dicts():
        estimate, error, df = r[case, label.format(**row)]
        assert row["estimate"] == pytest.approx(estimate, abs=1e-5)
        assert row["std_error"] == pytest.approx(error, rel=1e-3)
        assert row["df"] == pytest.approx(df, rel=1e-3)


def test_the_mmrm_of_pbs(reference, r):
    fit = pvs.mixed_fit(
        pl.read_csv(reference / "data" / "pbs-trial.csv"),
        pvs.Utilities("reported_utility"),
        "utility ~ baseline_utility + arm * C(month)",
        id="id",
        time="month",
        covariance="unstructured",
    )
    assert fit.summary().select("n", "patients", "n_missing").row(0) == (423, 219, 65)
    agree(r, "pbs_by_visit", fit.means(["arm", "month"]), "{arm} {month}")
    agree(r, "pbs_by_visit", fit.differences("arm", "control", by="month"), "difference {month}")


def test_the_health_states_of_the_cancer_trial(cancer, r):
    fit = pvs.mixed_fit(cancer, ENGLAND, "utility ~ status", id="id")
    agree(r, "oncology_states", fit.means("status"), "{status}")
    ours = dict(fit.variances().rows(), covariance=fit.covariance("status")["progressed"][1])
    for name in ("covariance", "patient_sd", "residual_sd"):
        assert ours[name] == pytest.approx(r["oncology_states", name][0], rel=1e-5)


def test_the_adjusted_states_of_the_cancer_trial(cancer, r):
    formula = "utility ~ status + baseline_utility + adverse_event"
    fit = pvs.mixed_fit(cancer, ENGLAND, formula, id="id", time="visit")
    assert fit.summary().select("n", "patients").row(0) == (2218, 294)
    agree(r, "oncology_fit", fit.coefficients(), "{term}")
    agree(r, "oncology_adjusted", fit.means("status"), "{status}")
    covariance = fit.covariance("status")["progressed"][1]
    assert covariance == pytest.approx(r["oncology_adjusted", "covariance"][0], rel=1e-5)
