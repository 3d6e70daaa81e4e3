"""Repeated visits, and the kinds of term and of model that `pooled_fit` takes."""

import datetime as dt

import numpy as np
import polars as pl
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.analysis.regression import by_hand
from tests.analysis.regression.by_hand import PARTS, VS, M, later_visits, of, patients, visits
from tests.simulated import ARMS, FEW_CLUSTERS, QALY, UK, allowing, trial

pytestmark = allowing("looks like a patient's id", "The usual standard error")

ID, MONTH = pl.col("id"), pl.col("month")
DATA = trial(90, sites=7)
REPEATED = pvs.Repeated(id="id", time="month")
BY_VISIT = "utility ~ arm * C(month) + baseline_utility"


@allowing(FEW_CLUSTERS)
@pytest.mark.parametrize("model", [BY_VISIT, lambda f: smf.ols(BY_VISIT, f.to_pandas()).fit()])
@pytest.mark.parametrize("cluster", [None, "site"])
def test_repeated_visits_are_clustered_on_the_patient_or_the_cluster(model, cluster):
    def fit(frame):
        return of(smf.ols(BY_VISIT, frame).fit(**by_hand.clustered(frame, cluster or "id")))

    found = DATA.vs.pooled_fit(VS, model, outcome=REPEATED, cluster=cluster, draws=M)
    assert_allclose(found[PARTS], by_hand.pooled(DATA, later_visits, fit), rtol=1e-8)
    assert found["n"][0] == 180


def test_a_mixed_model_gets_the_baseline_and_keeps_its_own_errors():
    def mixed(frame):
        return smf.mixedlm(BY_VISIT, frame, groups="id").fit()

    def fit(frame):
        result = mixed(frame)
        return result.fe_params, result.bse_fe**2

    # Half of the patients keep one state, so that they differ more than their baselines say.
    data = DATA.with_columns(
        pl.when((ID % 4 < 2) & (MONTH == 12)).then(pl.col("state").shift()).otherwise("state")
    )
    found = data.vs.pooled_fit(VS, lambda f: mixed(f.to_pandas()), outcome=REPEATED, draws=M)
    assert_allclose(found[PARTS], by_hand.pooled(data, later_visits, fit), rtol=1e-5)


def test_repeated_visits_in_a_mean_are_the_later_rows_clustered():
    found = DATA.vs.pooled_diff(UK, **ARMS, outcome=REPEATED)
    assert_frame_equal(found, DATA.filter(MONTH > 0).vs.pooled_diff(UK, **ARMS, cluster="id"))


def test_a_missing_baseline_loses_the_patient_only_where_it_is_used():
    data = DATA.filter((ID > 0) | (MONTH > 0))
    for model, counts in ((BY_VISIT, (178, 2)), ("utility ~ arm", (180, 0))):
        found = data.vs.pooled_fit(UK, model, outcome=REPEATED, draws=2)
        assert found.select("n", "n_missing").row(0) == counts


def test_a_screening_visit_that_would_pass_for_the_baseline_warns():
    screened = pl.concat([DATA, DATA.head(1).with_columns(MONTH - 1)])
    with pytest.warns(pvs.PolarsVsWarning, match="Only 1 of 90 patients have a row"):
        screened.vs.pooled_mean(UK, outcome=REPEATED)


def test_visits_named_in_words_need_an_order():
    words = DATA.with_columns(MONTH.replace_strict({0: "start", 6: "mid", 12: "end"}))
    with pytest.raises(pvs.ColumnError, match="which visit is the first"):
        words.vs.pooled_mean(UK, outcome=REPEATED)
    ordered = words.cast({"month": pl.Enum(["start", "mid", "end"])})
    assert_frame_equal(*(f.vs.pooled_mean(UK, outcome=REPEATED) for f in (ordered, DATA)))


@pytest.mark.parametrize(
    "when",
    [
        pl.lit(dt.date(1970, 1, 1)) + pl.duration(days="age"),
        pl.lit(dt.datetime(1970, 1, 1)) + pl.duration(days="age"),
        pl.duration(days="age"),
    ],
)
def test_a_date_or_a_duration_is_a_number_of_days(when):
    found, days = (
        f.vs.pooled_fit(UK, "utility ~ age", draws=2) for f in (DATA.with_columns(age=when), DATA)
    )
    assert_frame_equal(found, days)


def test_a_date_inside_c_is_a_category():
    dated = DATA.with_columns(pl.date(2020, 1 + MONTH // 6, 1))
    assert dated.vs.pooled_fit(UK, "utility ~ C(date)", draws=2).height == 3


def test_a_spline_of_utility_is_fitted_under_each_draw():
    formula = "cost ~ bs(utility, df=4)"
    expected = by_hand.pooled(DATA, visits, lambda frame: of(smf.ols(formula, frame).fit()))
    assert_allclose(DATA.vs.pooled_fit(VS, formula, draws=M)[PARTS], expected, rtol=1e-7)


def test_a_cox_model_is_pooled():
    def cox(frame):
        return smf.phreg("cost ~ baseline_utility + age", frame, status=frame["site"] > 1).fit()

    found = DATA.with_columns(pl.col("cost").first().over("id")).vs.pooled_fit(
        VS, lambda f: cox(f.to_pandas()), outcome=QALY, draws=M
    )
    assert found["term"].to_list() == ["baseline_utility", "age"]
    assert_allclose(found[PARTS], by_hand.pooled(DATA, patients, lambda f: of(cox(f))), rtol=1e-6)


def at_twelve_months(frame, robust=True):
    fit = smf.ols(BY_VISIT, frame).fit(**by_hand.clustered(frame, "id") if robust else {})
    return fit.t_test("arm[T.treated] + arm[T.treated]:C(month)[T.12]")


def test_a_t_test_is_pooled():
    def fit(frame):
        return np.ravel(at_twelve_months(frame).effect), np.ravel(at_twelve_months(frame).sd) ** 2

    found = DATA.vs.pooled_fit(
        VS, lambda f: at_twelve_months(f.to_pandas()), outcome=REPEATED, draws=M
    )
    assert_allclose(found[PARTS], by_hand.pooled(DATA, later_visits, fit), rtol=1e-8)


def test_a_t_test_that_takes_repeated_visits_as_independent_warns():
    with pytest.warns(pvs.PolarsVsWarning, match="175 degrees of freedom from 90 patients"):
        DATA.vs.pooled_fit(
            VS, lambda f: at_twelve_months(f, robust=False), outcome=REPEATED, draws=2
        )


@allowing(FEW_CLUSTERS)
@pytest.mark.parametrize(
    "design", [{}, {"cluster": "site"}, {"cluster": "site", "variance": "jackknife"}]
)
def test_a_fit_on_the_polars_frame_equals_the_formula(design):
    formula, options = "qaly ~ age + baseline_utility", {"outcome": QALY, "draws": M, **design}
    found = DATA.vs.pooled_fit(VS, lambda frame: smf.ols(formula, frame).fit(), **options)
    assert_frame_equal(found, DATA.vs.pooled_fit(VS, formula, **options))


def test_a_list_of_sets_gives_the_rows_of_each():
    each = [DATA.vs.pooled_fit(vs, "utility ~ arm", draws=3) for vs in (UK, "eq5d3l-pk")]
    found = DATA.vs.pooled_fit([UK, "eq5d3l-pk"], "utility ~ arm", draws=3)
    assert_frame_equal(found, pl.concat(each))


def test_a_term_that_rests_on_one_cluster_has_no_jackknife_error():
    with pytest.warns(pvs.PolarsVsWarning, match="no standard error for"):
        found = DATA.vs.pooled_fit(
            UK, "utility ~ age + I(site == 3)", cluster="site", variance="jackknife", draws=2
        )
    assert found.filter(pl.col("std_error").is_null())["term"].to_list() == ["I(site == 3)[T.True]"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weights": "age"}, "weights= works with a formula"),
        ({"variance": "jackknife"}, "ols or wls"),
    ],
)
def test_what_a_function_cannot_honour_is_refused_by_name(options, message):
    with pytest.raises(pvs.OptionError, match=message):
        DATA.vs.pooled_fit(UK, lambda f: smf.glm("utility ~ age", f).fit(), draws=2, **options)
