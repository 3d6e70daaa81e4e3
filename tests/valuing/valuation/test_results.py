"""What a fit by maximum likelihood reports and saves, and the comparison of fits."""

import tomllib

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.valuing.valuation.compare_fits import compare_fits
from tests.valuing.valuation.simulated import choices_of, dummies, simulate, study_of

state = pl.col("state")


@pytest.mark.parametrize("terms", ["main", "multiplicative"])
def test_a_real_hybrid_saves_with_its_robust_covariance_and_its_study(eqvt, terms, tmp_path):
    fit = eqvt.fit(terms=terms, hybrid=True, heteroskedastic=True, random_intercept=False)
    assert fit.coefficients().height == {"main": 20, "multiplicative": 8}[terms]
    path = fit.value_set("mine", protocol="EQ-VT 2.1", perspective="hypothetical").save(tmp_path)
    saved = tomllib.loads(path.read_text(encoding="utf-8"))
    assert saved["method"] == "hybrid"
    assert saved["study"] == {
        "respondents": 1031,
        "protocol": "EQ-VT 2.1",
        "perspective": "hypothetical",
    }
    loaded = pvs.value_set(path)
    assert loaded.uncertainty == "covariance"
    expected = fit.states().select("state", utility="predicted", std_error="std_error_robust")
    found = loaded.table().filter(state.is_in(expected["state"].to_list()))
    assert_frame_equal(found.select(expected.columns), expected)
    conventional = fit.value_set("mine", robust=False).table()["std_error"][-1]
    assert conventional == pytest.approx(fit.states()["std_error"][-1])


def test_multiplicative_utilities_are_products_with_the_delta_methods_errors(frame):
    fit = study_of(frame).fit(terms="multiplicative")
    mobility, *_, level_2 = fit.coefficients()["estimate"]
    slopes = np.array([level_2, 0, 0, 0, 0, mobility])
    error = np.sqrt(slopes @ fit.covariance().drop("term").to_numpy() @ slopes)
    row = fit.value_set("x").table().filter(state=21111).row(0)
    assert row[1:3] == pytest.approx((1 + mobility * level_2, error))


def test_multiplicative_terms_need_equal_numbers_of_levels():
    with pytest.raises(pvs.OptionError, match=r'terms="multiplicative".*same number of levels'):
        study_of(simulate("sf6d").frame, "sf6d").fit(terms="multiplicative")


def test_a_robust_covariance_from_few_respondents_warns():
    fit = study_of(simulate(respondents=29).frame, censored_at=0).fit(terms="main")
    for use in (fit.covariance, lambda **options: fit.value_set("x", **options)):
        with pytest.warns(pvs.PolarsVsWarning, match="only 29 respondents.*robust=False"):
            use()
        use(robust=False)
    study_of(simulate(respondents=30).frame, censored_at=0).fit(terms="main").value_set("x")


def test_other_fits_record_their_study_too(frame, tmp_path):
    study = study_of(frame)
    fits = {
        120: study.fit(terms="main"),
        60: study.bootstrap(terms="main", replicates=2, respondents=60),
    }
    for respondents, fit in fits.items():
        path = fit.value_set(f"of-{respondents}").save(tmp_path)
        assert tomllib.loads(path.read_text("utf-8"))["study"] == {"respondents": respondents}
        with pytest.raises(pvs.OptionError, match="perspective= must be one of"):
            fit.value_set("x", perspective="patient")


def test_observed_means_are_near_the_predictions_that_allow_for_partial_censoring():
    rows = simulate(respondents=2000, sd_per_step=0.08).frame
    rows = rows.with_columns(ctto=pl.int_range(pl.len()) % 3 > 0)
    study = study_of(rows, censored_at=0.2, censored="ctto")
    states = study.fit(terms="main", heteroskedastic=True).states()
    assert states["n_censored"].sum() == rows.filter("ctto", pl.col("value") <= 0.2).height
    gap = (states["observed"] - states["predicted_censored"]) / states["observed_std_error"]
    assert gap.abs().max() < 3
    assert (states["observed"] - states["predicted"]).max() > 0.15
    steps = dummies(
        states["state"], [f"{d}{n}" for d in ("MO", "SC", "UA", "PD", "AD") for n in (2, 3)]
    ) @ np.tile([1, 2], 5)
    assert_allclose(states["residual_sd"], 0.2 * np.exp(0.08 * steps), rtol=0.1)


@pytest.mark.parametrize("options", [{}, {"hybrid": True, "heteroskedastic": True}])
def test_a_left_out_state_is_predicted_by_the_fit_to_the_other_rows(both, options):
    rows, choices = both
    out = rows.filter(state.is_in(choices["a"].to_list()))["state"][0]

    def fit(rows, choices):
        study = study_of(rows, choices=choices_of(choices), weights="weight")
        return study.fit(terms="main", **options)

    rest = fit(rows.filter(state != out), choices.filter(pl.col("a") != out, pl.col("b") != out))
    expected = rest.value_set("x").table().filter(state=out)["utility"].item()
    found = fit(rows, choices).cross_validate().filter(state=out)["predicted"].item()
    assert found == pytest.approx(expected, abs=1e-7)


def test_the_comparison_follows_from_each_fit(both):
    rows, choices = both
    plain, censored = study_of(rows), study_of(rows, censored_at=0, choices=choices_of(choices))
    fits = {
        "plain": plain.fit(terms="main"),
        "plain, with N3": study_of(rows.with_columns(-pl.col("id"))).fit(terms=["main", "N3"]),
        "tobit": censored.fit(terms="multiplicative", random_intercept=False),
        "hybrid": censored.fit(terms="main", random_intercept=False, hybrid=True),
    }
    table = compare_fits(fits)
    assert table["model"].to_list() == list(fits)
    assert table["likelihood_group"].to_list() == [1, 1, 2, 3]
    assert table["parameters"].to_list() == [12, 13, 7, 12]
    assert_allclose(table["aic"], -2 * table["log_likelihood"] + 2 * table["parameters"])
    assert (table["left_out_mae"] > table["mae"]).all()
    errors = (
        fits["tobit"].cross_validate().select(pl.col("observed") - pl.col("predicted_censored"))
    )
    assert table["left_out_rmse"][2] == pytest.approx(np.sqrt((errors.to_numpy() ** 2).mean()))


def test_the_comparison_names_disordered_levels_and_withholds_a_partial_error(frame):
    worst = pl.DataFrame({"id": [1, 2], "state": 33333, "value": [-0.9, -1.0]}, schema=frame.schema)
    rows = frame.filter(state != 33333).with_columns(pl.col("value") + 0.3 * (state >= 30000))
    fit = study_of(pl.concat([rows, worst])).fit(terms=["main", "A3"])
    with pytest.warns(pvs.PolarsVsWarning, match=r'1 of the states.*For 33333: without it.*"A3"'):
        row = compare_fits({"x": fit}).row(0, named=True)
    assert (row["left_out_mae"], row["disordered_levels"]) == (None, "MO3")
    assert row["inconsistencies"] >= 80
    with pytest.raises(pvs.OptionError, match="give a name to each"):
        compare_fits([fit])
