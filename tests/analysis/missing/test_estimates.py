"""`complete`, and then the analysis by hand, equals the one call."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.analysis.missing.by_hand import (
    DRAWS,
    assert_agrees,
    effect,
    later_visits,
    mean,
    patients,
    pooled,
    scored,
    under_mean_table,
    welch,
)
from tests.analysis.missing.common import at, holed, options, where
from tests.simulated import ARMS, QALY, UK, states

pytestmark = pytest.mark.filterwarnings("ignore:the imputation uses each cluster's mean")

ID, MONTH = pl.col("id"), pl.col("month")
DATA = holed().with_columns(site=ID % 31, weight=1 + ID % 3)
DATA = DATA.with_columns(where(at(3, 6), "state", 21931)).filter(~at(4, 12))
MI = options(covariates="age", cost="cost")
CHANGE = pvs.Change(id="id", time="month", start=0, end=12)
REPEATED = pvs.Repeated(id="id", time="month")
ONE_CALL = {"imputation": MI, "draws": DRAWS}


def frames(data=DATA, vs=UK, imputation=MI, outcome=QALY, seed=0, **call):
    copies = data.vs.complete(vs, imputation=imputation, outcome=outcome, seed=seed, **call)
    return scored(copies, vs, seed)


def treated(rows):
    return rows.filter(arm="treated")


PLAIN = frames()


@pytest.mark.parametrize(("outcome", "name"), [(QALY, "qaly"), (CHANGE, "change")])
def test_a_mean_and_a_difference(outcome, name):
    means = DATA.vs.pooled_mean(UK, by="arm", outcome=outcome, **ONE_CALL)
    assert_agrees(treated(means), pooled(PLAIN, lambda rows: mean(treated(patients(rows))[name])))
    difference = DATA.vs.pooled_diff(UK, **ARMS, outcome=outcome, **ONE_CALL)
    assert_agrees(difference, pooled(PLAIN, lambda rows: welch(patients(rows), name)), welch=True)


def test_everyone_is_counted_and_so_are_those_whose_outcome_was_imputed():
    lost = DATA.vs.pooled_mean(UK, by="arm", outcome=QALY)["n_missing"]
    result = DATA.vs.pooled_mean(UK, by="arm", outcome=QALY, imputation=MI)
    assert result.select("n", "n_missing").rows() == [(60, 0), (60, 0)]
    assert result["n_imputed"].to_list() == lost.to_list()
    assert result.columns[-4:] == [
        *("n_imputed", "std_error_missing", "missing_share", "monte_carlo_error")
    ]
    lost = DATA.vs.pooled_diff(UK, **ARMS, outcome=CHANGE)["n_missing"].item()
    assert DATA.vs.pooled_diff(UK, **ARMS, outcome=CHANGE, **ONE_CALL)["n_imputed"].item() == lost


def test_the_exact_form_has_each_copy_s_w_and_the_covariance_of_their_states():
    copies = treated(DATA.vs.complete(UK, outcome=QALY, imputation=MI))
    copies = copies.with_columns(id=ID * 3 + pl.col("imputation"))
    each = copies.vs.pooled_mean(UK, by="imputation", outcome=QALY)
    gaps = [
        copies.filter(pl.col("imputation").is_in(pair))
        .vs.pooled_diff(UK, arm="imputation", reference=pair[0], outcome=QALY)
        .item(0, "std_error_value_set")
        for pair in combinations(range(3), 2)
    ]
    # A covariance is half the mean square of the differences between pairs.
    a = (1 + 1 / 3) * (each["estimate"].var() + np.mean(np.square(gaps)) / 2)
    expected = {
        "estimate": each["estimate"].mean(),
        "std_error_sampling": (each["std_error_sampling"] ** 2).mean() ** 0.5,
        "std_error_missing": a**0.5,
        "std_error_value_set": copies.vs.pooled_mean(UK, outcome=QALY)["std_error_value_set"][0],
        "monte_carlo_error": (a / 4) ** 0.5,
    }
    assert_agrees(treated(DATA.vs.pooled_mean(UK, by="arm", outcome=QALY, imputation=MI)), expected)


def test_means_by_visit_need_no_outcome():
    given = {"imputation": replace(MI, id="id", time="month"), "draws": DRAWS}
    result = DATA.vs.pooled_mean(UK, by=["arm", "month"], **given).filter(arm="control", month=12)
    expected = pooled(PLAIN, lambda rows: mean(rows.filter(arm="control", month=12)["utility"]))
    assert_agrees(result, expected | {"n": 60})


@pytest.mark.filterwarnings("ignore:Each line of the data was taken for a patient")
def test_a_survey_needs_no_patient_or_time():
    survey, given = DATA.filter(month=6).drop("id", "month"), options(covariates="age")
    result = survey.vs.pooled_diff(UK, **ARMS, adjust="age", imputation=given, draws=3)
    each = frames(survey, imputation=given, outcome=None)
    assert_agrees(result, pooled(each, lambda rows: effect(rows, "utility", "age")))


@pytest.mark.parametrize("cluster", [None, "site"])
def test_an_adjusted_difference_and_its_regression(cluster):
    given = {"imputation": options(cost="cost"), "outcome": QALY, "cluster": cluster, "seed": 7}
    expected = pooled(
        frames(**given, adjust="age"),
        lambda rows: effect(patients(rows), "qaly", "baseline_utility", "age", cluster=cluster),
    )
    adjust = ["age", "baseline_utility"]
    assert_agrees(DATA.vs.pooled_diff(UK, **ARMS, adjust=adjust, draws=DRAWS, **given), expected)
    fit = DATA.vs.pooled_fit(UK, "qaly ~ arm + baseline_utility + age", draws=DRAWS, **given)
    assert_agrees(fit.filter(term="arm[T.treated]"), expected | {"n": 120, "n_missing": 0})


def test_an_adjusted_mean_is_at_the_whole_sample_s_mean_baseline():
    def adjusted(rows):
        units = patients(rows)
        base = units["baseline_utility"]
        x = np.column_stack(
            [units["arm"] == "treated", units["arm"] == "control", base - base.mean()]
        )
        fit = sm.OLS(units["qaly"].to_numpy(), x).fit()
        return fit.params[0], fit.bse[0] ** 2, fit.df_resid

    result = DATA.vs.pooled_mean(UK, by="arm", outcome=QALY, adjust="baseline_utility", **ONE_CALL)
    assert_agrees(treated(result), pooled(PLAIN, adjusted))


@pytest.mark.parametrize("cluster", [None, "site"])
def test_repeated_visits_are_clustered_on_the_patient_or_the_site(cluster):
    given = {"outcome": REPEATED, "cluster": cluster}
    expected = pooled(
        frames(**given),
        lambda rows: effect(
            later_visits(rows), "utility", "baseline_utility", cluster=cluster or "id"
        ),
    )
    expected["n"] = 240
    result = DATA.vs.pooled_diff(UK, **ARMS, adjust="baseline_utility", **given, **ONE_CALL)
    assert_agrees(result, expected)
    fit = DATA.vs.pooled_fit(UK, "utility ~ arm + baseline_utility", **given, **ONE_CALL)
    assert_agrees(fit.filter(term="arm[T.treated]"), expected)


@pytest.mark.parametrize("option", ["weights", "cluster", "jackknife"])
def test_the_design_s_variance_is_that_of_each_copy(option):
    call = {"weights": {"weights": "weight"}, "cluster": {"cluster": "site"}, "jackknife": {}}[
        option
    ]

    def survey_mean(rows):
        units = treated(patients(rows))
        y, w = units["qaly"].to_numpy(), units["weight"].to_numpy() ** (option == "weights")
        within = units["id" if option == "weights" else "site"].rank("dense").to_numpy() - 1
        z, g = np.bincount(within, w * (y - np.average(y, weights=w))), within.max() + 1
        if option == "jackknife":
            return y.mean(), (g - 1) / g * ((z / (len(y) - np.bincount(within))) ** 2).sum(), g - 1
        return np.average(y, weights=w), g / (g - 1) * (z**2).sum() / w.sum() ** 2, g - 1

    call, variance = call or {"cluster": "site"}, "standard" if call else "jackknife"
    result = DATA.vs.pooled_mean(UK, by="arm", outcome=QALY, variance=variance, **call, **ONE_CALL)
    assert_agrees(treated(result), pooled(frames(**call), survey_mean))


def test_a_model_function_is_fitted_once_for_each_imputation_and_each_draw():
    fitted = []

    def model(units):
        fitted.append(units.height)
        x = np.column_stack([units["arm"] == "treated", np.ones(120), units["baseline_utility"]])
        return sm.OLS(units["qaly"].to_numpy(), x).fit()

    def analysis(rows):
        return effect(patients(rows), "qaly", "baseline_utility")

    result = DATA.vs.pooled_fit(UK, model, outcome=QALY, **ONE_CALL).head(1)
    assert fitted == [120] * (3 + DRAWS)
    q, u, _ = np.transpose([analysis(under_mean_table(copy)) for copy in PLAIN])
    expected = {
        "estimate": q.mean(),
        "std_error_sampling": u.mean() ** 0.5,
        "std_error_missing": (4 / 3 * q.var(ddof=1)) ** 0.5,
        "std_error_value_set": (4 / 3 * np.var([analysis(r)[0] for r in PLAIN[0]], ddof=1)) ** 0.5,
    }
    assert_agrees(result, expected)
    assert result["std_error"][0] == pytest.approx(pooled(PLAIN, analysis)["std_error"], rel=0.01)


def test_the_dead_stay_in_and_gain_nothing_after_death():
    death = pl.when(ID < 8).then(3).when(ID < 20).then(9)
    data = DATA.with_columns(where(death < MONTH, "state"), death=death).filter(ID != 4)
    data = data.with_columns(where(MONTH == 0, "state", 11211), where(at(11, 6), "cost"))
    data = data.with_columns(where(at(11, 6), "state"))
    outcome, given = replace(QALY, death="death"), replace(MI, delta=-0.2)
    with pytest.warns(pvs.PolarsVsWarning, match='column "delta"'):
        each = frames(data, imputation=given, outcome=outcome)
    result = data.vs.pooled_mean(UK, by="arm", outcome=outcome, imputation=given, draws=DRAWS)
    expected = pooled(each, lambda rows: mean(treated(patients(rows))["qaly"]))
    assert_agrees(treated(result), expected | {"n": 60})


def in_instrument(vs):
    """The same holes and the same partial response, among the states of another instrument."""
    codes = pvs.value_set(vs).table()["state"].sample(DATA.height, with_replacement=True, seed=0)
    data = DATA.with_columns(state=pl.when(pl.col("state").is_not_null()).then(codes))
    return data.with_columns(where(at(3, 6), "state", codes[0] // 10 * 10 + 9))


@pytest.mark.filterwarnings("ignore::polars_vs.NoUncertaintyWarning")
@pytest.mark.parametrize(
    "vs", ["eq5d3l-uk-mi", "eq5d5l-nl", "eq5dy3l-es", "eq5d3l-uk-crosswalk", "sf6d-uk", "sf6d12-uk"]
)
def test_every_instrument_and_crosswalk(vs):
    data, given = in_instrument(vs), replace(MI, delta={"treated": -0.1})
    result = data.vs.pooled_diff(vs, **ARMS, outcome=QALY, imputation=given, draws=DRAWS)
    with pytest.warns(pvs.PolarsVsWarning, match='column "delta"'):
        each = frames(data, vs, given)
    expected = pooled(each, lambda rows: welch(patients(rows), "qaly"))
    if result["std_error_value_set"][0] is None:
        assert expected.pop("std_error_value_set") < 1e-12 > expected.pop("value_set_share")
    assert_agrees(result, expected, welch=True)


def test_under_the_dsu_mapping_each_state_is_scored_for_its_recipient(installed):
    five = pl.Series(states(np.random.default_rng(0), DATA.height, [0.2] * 5))
    data = DATA.with_columns(
        state=pl.when(pl.col("state").is_not_null()).then(five),
        sex=pl.when(ID % 3 == 0).then(pl.lit("male")).otherwise(pl.lit("female")),
    )
    mapping = pvs.DSUMapping().borrowed()
    result = data.vs.pooled_diff(mapping, **ARMS, outcome=QALY, **ONE_CALL)
    expected = pooled(frames(data, mapping), lambda rows: welch(patients(rows), "qaly"))
    assert_agrees(result, expected | {"n": 120}, welch=True)
    ageless = data.with_columns(where(ID == 4, "age"))
    with pytest.warns(pvs.PolarsVsWarning, match="1 patient still incomplete"):
        result = ageless.vs.pooled_diff(mapping, **ARMS, outcome=QALY, **ONE_CALL)
    assert result.select("n", "n_missing").row(0) == (119, 1)


def test_a_list_of_sets_is_matched_on_the_first():
    result = DATA.vs.pooled_mean([UK, "eq5d3l-pk"], by="arm", outcome=QALY, **ONE_CALL)
    assert result["value_set"].to_list() == [UK, "eq5d3l-pk"] * 2
    each = scored(DATA.vs.complete(UK, outcome=QALY, imputation=MI), "eq5d3l-pk")
    assert_agrees(result[3], pooled(each, lambda rows: mean(treated(patients(rows))["qaly"])))


def test_the_arm_of_the_call_is_the_default_group():
    given = {**ARMS, "outcome": QALY}
    default = DATA.vs.pooled_diff(UK, **given, imputation=replace(MI, by=None))
    assert_frame_equal(default, DATA.vs.pooled_diff(UK, **given, imputation=MI))
    with pytest.raises(pvs.OptionError, match=r"Imputation\(by=\[\]\) if there are no arms"):
        DATA.lazy().vs.pooled_mean(UK, by="arm", outcome=QALY, imputation=replace(MI, by=None))
