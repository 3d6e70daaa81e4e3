"""The UK study against Gray et al. (2012), Devlin et al. (2023) and an independent prototype."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import polars_vs as pvs
from polars_vs.base.errors import DataError
from polars_vs.valuing.valuation.study import ValuationStudy
from tests.valuing.valuation.simulated import dummies

KINDS = ["none", "independent", "spatial"]


@pytest.fixture(scope="module")
def fit(mvh):
    return mvh.fit(like="eq5d3l-uk")


@pytest.fixture(scope="module")
def posteriors(mvh):
    return {kind: mvh.fit_bayes(like="eq5d3l-uk", misspecification=kind) for kind in KINDS}


def printed(reference, name):
    table = pl.read_csv(reference / "papers" / name)
    if "term" not in table:
        return table
    return table.rename({"intercept": "ANY"}, strict=False).with_columns(
        pl.col("term").replace("intercept", "ANY")
    )


def test_grays_table_1_to_four_decimals(fit, reference):
    both = fit.coefficients().join(
        printed(reference, "gray2012-table1-coefficients.csv"), on="term"
    )
    assert both.height == 12
    assert_allclose(-both["estimate"], both["refit"], rtol=0, atol=5e-5)
    assert_allclose(both["std_error"], both["refit_se"], rtol=0, atol=5e-5)


def test_grays_table_2_to_three_decimals(fit, reference):
    both = fit.states().join(printed(reference, "gray2012-table2-states.csv"), on="state")
    assert both.height == 42
    assert both["n"].to_list() == both["n_right"].to_list()
    for ours, theirs in {
        "observed": "mean",
        "observed_sd": "sd",
        "observed_std_error": "se",
        "predicted": "predicted_right",
        "std_error": "predicted_se",
        "std_error_robust": "predicted_robust_se",
    }.items():
        assert_allclose(both[ours], both[theirs], rtol=0, atol=5e-4, err_msg=ours)


def test_devlins_covariance_to_its_three_figures(fit, reference):
    theirs = printed(reference, "devlin2023-table2-covariance.csv")
    terms = theirs["term"].to_list()
    ours = theirs.select("term").join(fit.covariance(), on="term", maintain_order="left")
    assert_allclose(ours.select(terms), theirs.select(terms), rtol=5e-3)


def test_devlins_state_standard_errors(fit, reference):
    theirs = printed(reference, "devlin2023-table3-states.csv")
    both = fit.value_set("refit").table().join(theirs, on="state")
    assert both.height >= 242
    # The printed errors agree with the printed matrix only to 7e-6.
    assert_allclose(both["std_error"], both["se"], rtol=0, atol=1e-5)


def test_the_bootstrap_agrees_with_the_robust_errors(mvh, fit):
    ours, robust = mvh.bootstrap(like="eq5d3l-uk").coefficients(), fit.coefficients()
    # An SD of 1,000 refits has a relative error of 2.2%, and their mean one of SD / 32.
    assert_allclose(ours["std_error"], robust["std_error_robust"], rtol=0.07)
    assert ((ours["bootstrap_mean"] - robust["estimate"]).abs() < ours["std_error"] / 10).all()
    assert ours["estimate"].to_list() == robust["estimate"].to_list()


@pytest.mark.parametrize(
    ("kind", "valued", "others", "change"),
    [
        ("none", (0.0092, 0.0092), (0.0100, 0.0100), (0.0057, 0.0057)),
        ("independent", (0.0147, 0.0147), (0.065, 0.067), (0.0118, 0.0118)),
        ("spatial", (0.0143, 0.0143), (0.045, 0.051), (0.0085, 0.0096)),
    ],
)
@pytest.mark.slow
def test_posterior_spread_matches_the_prototype(
    posteriors, reference, kind, valued, others, change
):
    def near(found, bounds, slack):
        return bounds[0] * (1 - slack) <= found <= bounds[1] * (1 + slack)

    fitted = posteriors[kind].value_set("fitted")
    seen = pl.col("state").is_in(posteriors[kind].states()["state"].to_list())
    # An SD of 1,000 draws has a relative error of 2.2%, and a median of many SDs less.
    assert near(fitted.table().filter(seen)["std_error"].median(), valued, 0.03)
    assert near(fitted.table().filter(~seen)["std_error"].median(), others, 0.03)
    result = pvs.pooled_mean(
        pl.read_csv(reference / "data" / "nhs-proms-long.csv"),
        fitted,
        outcome=pvs.Change(id="id", time="time", start="Pre-op", end="Post-op"),
    )
    assert near(result["std_error"].item(), change, 0.05)


def test_the_predictive_check_rejects_only_the_model_without_misspecification(posteriors):
    p = {k: f.posterior_predictive(replicates=200)["p_value"].item() for k, f in posteriors.items()}
    assert p["none"] == 0
    assert 0.2 < p["independent"] < 0.8
    assert 0.2 < p["spatial"] < 0.8


@pytest.mark.parametrize(
    ("kind", "covered", "width"),
    [
        ("none", [16], (0.088, 0.090)),
        ("independent", [39], (0.270, 0.277)),
        ("spatial", [38, 39, 40], (0.181, 0.215)),
    ],
)
@pytest.mark.slow
def test_left_out_uk_states_match_the_prototype(mvh, kind, covered, width):
    table = mvh.cross_validate(like="eq5d3l-uk", misspecification=kind, iterations=80, warmup=10)
    assert table.height == 42
    assert table["covered"].sum() in covered
    assert width[0] <= table["width"].median() <= width[1]


@pytest.mark.parametrize(
    ("kind", "covered"), [("none", [76]), ("independent", [80]), ("spatial", [82, 83, 84])]
)
@pytest.mark.slow
def test_left_out_5l_states_match_the_prototype(eqvt_rows, kind, covered):
    rows = eqvt_rows.with_columns(value=1 - pl.col("value"))
    study = ValuationStudy(
        rows, instrument="eq5d5l", respondent="id", state="profile", value="value"
    )
    table = study.cross_validate(
        terms=["main", "ANY"], misspecification=kind, iterations=40, warmup=6
    )
    assert table.height == 86
    assert table["covered"].sum() in covered


def test_the_5l_disutilities_are_refused(eqvt_rows):
    with pytest.raises(DataError, match=r'disutilities.*1 - pl.col\("value"\)'):
        ValuationStudy(
            eqvt_rows, instrument="eq5d5l", respondent="id", state="profile", value="value"
        )


def test_the_bundled_draws_are_those_of_the_spatial_model(posteriors):
    bundled = pvs.value_set("eq5d3l-uk-mi")
    assert bundled.uncertainty == "draws"
    assert bundled.draws()["draw"].n_unique() == 1000
    ours, theirs = posteriors["spatial"].value_set("again").table()[1:], bundled.table()[1:]
    # Another machine's arithmetic may take the chains elsewhere, so allow two runs' error.
    assert ((ours["utility"] - theirs["utility"]).abs() < 0.2 * ours["std_error"]).all()
    assert_allclose(ours["std_error"], theirs["std_error"], rtol=0.15)


def test_the_bundled_set_departs_from_the_tariff_as_its_notes_say():
    bundled, official = pvs.value_set("eq5d3l-uk-mi"), pvs.value_set("eq5d3l-uk")
    gap = np.abs(bundled.table()["utility"] - official.table()["utility"])
    assert gap[0] == 0
    assert gap.max() == pytest.approx(0.14, abs=0.015)
    assert "not the official" in bundled.notes[0]
    assert f"{gap.max():.2f}" in bundled.notes[0]


def test_predictions_follow_from_the_coefficients(fit):
    states, coefficients = fit.states(), fit.coefficients()
    x = dummies(states["state"], coefficients["term"])
    assert_allclose(states["predicted"], 1 + x @ coefficients["estimate"].to_numpy())
