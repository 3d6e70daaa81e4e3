"""`adjust=`, against statsmodels."""

import datetime as dt

import numpy as np
import patsy
import polars as pl
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.analysis.regression import by_hand
from tests.analysis.regression.by_hand import PARTS, VS, M
from tests.simulated import ARMS, FEW_CLUSTERS, QALY, UK, allowing, trial

pytestmark = allowing(FEW_CLUSTERS)

ID = pl.col("id")
DATA = trial(90, sites=7).with_columns(
    arm=pl.when(ID % 6 == 5).then(pl.lit("third")).otherwise("arm"),
    region=pl.format("r{}", ID // 31),
    w=1.0 + ID % 5,
)
ADJUST = ["baseline_utility", "age", "region"]
FORMULA = "qaly ~ arm + baseline_utility + age + region"
DESIGNS = [
    {},
    {"cluster": "site"},
    {"weights": "w"},
    {"weights": "w", "cluster": "site"},
    {"variance": "jackknife"},
    {"variance": "jackknife", "weights": "w", "cluster": "site"},
]


def contrast(rows, design):
    """A fit of `rows` times the coefficients. `rows` is a function of the whole frame."""

    def model(frame):
        return smf.wls(FORMULA, frame, weights=frame["w"] if "weights" in design else 1)

    def fit(frame):
        full, c = model(frame), rows(frame)
        if "variance" in design:
            x, y = full.wexog, full.wendog
            return by_hand.refitted(
                frame,
                design.get("cluster", "id"),
                lambda part: c @ np.linalg.lstsq(x[part.index], y[part.index])[0],
            )
        robust = {"cov_type": "HC1"} if "weights" in design else {}
        result = full.fit(**by_hand.clustered(frame, "site") if "cluster" in design else robust)
        return c @ result.params, np.diag(c @ result.cov_params().to_numpy() @ c.T)

    return fit


@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_an_adjusted_difference_is_the_arms_coefficient(design):
    expected = by_hand.pooled(DATA, by_hand.patients, contrast(lambda _: np.eye(7)[1:3], design))
    options = {"outcome": QALY, "draws": M, **design}
    found = DATA.vs.pooled_diff(VS, **ARMS, adjust=ADJUST, **options)
    assert_allclose(found[PARTS], expected, rtol=1e-7)
    fit = DATA.vs.pooled_fit(VS, FORMULA, **options)[1:3]
    assert_allclose(fit[PARTS], expected, rtol=1e-7)
    assert_allclose(found["df"], fit["df"])


@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_adjusted_means_are_at_the_whole_samples_mean_covariates(design):
    def at_the_mean(frame):
        x = patsy.dmatrix(FORMULA.partition("~")[2], frame)
        rows = np.tile(np.average(x, 0, frame["w"] if "weights" in design else None), (3, 1))
        rows[:, 1:3] = np.eye(3)[:, 1:]
        return rows

    expected = by_hand.pooled(DATA, by_hand.patients, contrast(at_the_mean, design))
    found = DATA.vs.pooled_mean(VS, by="arm", outcome=QALY, adjust=ADJUST, draws=M, **design)
    assert_allclose(found[PARTS], expected, rtol=1e-7)


def test_the_jackknife_without_clusters_is_hc3():
    frame = by_hand.patients(DATA, dict(pvs.value_set(UK).table()[:, :2].rows())).to_pandas()
    hc3 = smf.ols(FORMULA, frame).fit(cov_type="HC3").bse
    found = DATA.vs.pooled_fit(VS.fixed(), FORMULA, outcome=QALY, variance="jackknife")
    assert_allclose(found["std_error"], hc3 * (89 / 90) ** 0.5)
    assert found["df"].unique().to_list() == [89]


@pytest.mark.parametrize("vs", [UK, VS])
def test_without_draws_the_result_is_the_limit_of_many(vs):
    options = {**ARMS, "outcome": QALY, "adjust": ADJUST}
    exact, drawn = (DATA.vs.pooled_diff(vs, **options, draws=k) for k in (None, 4000))
    table = DATA.vs.pooled_diff(pvs.value_set(UK).fixed(), **options)
    assert_allclose(exact["estimate"], table["estimate"], rtol=1e-10)
    assert_allclose(exact["std_error_sampling"], drawn["std_error_sampling"], rtol=0.005)
    assert_allclose(exact["std_error_value_set"], drawn["std_error_value_set"], rtol=0.08)


def test_each_by_group_has_its_own_regression():
    options = {**ARMS, "outcome": QALY, "adjust": "baseline_utility"}
    together = DATA.vs.pooled_diff(UK, by="region", **options)
    alone = DATA.filter(region="r1").vs.pooled_diff(UK, **options)
    assert_frame_equal(together.filter(region="r1").drop("region"), alone)


def test_counts_are_repeated_rows_and_a_null_covariate_is_missing():
    rows = DATA.with_columns(pl.when(ID > 1).then("age"), times=1 + ID % 3)
    repeated = rows.with_columns(pl.col("times").repeat_by("times")).explode("times")
    found = rows.vs.pooled_mean(UK, by="arm", adjust="age", counts="times")
    assert_frame_equal(found, repeated.vs.pooled_mean(UK, by="arm", adjust="age"))
    assert found["n_missing"].to_list() == [3, 0, 6]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "arm", "adjust": "site"}, '"site" holds numbers.*make them text'),
        ({"by": "arm", "adjust": pl.when(ID < 30).then("age")}, '180 of the 270 units.*"age"'),
        ({"adjust": "age"}, "does not change the mean"),
    ],
)
def test_an_adjustment_that_is_likely_a_mistake_warns(options, message):
    with pytest.warns(pvs.PolarsVsWarning, match=message):
        DATA.vs.pooled_mean(UK, **options)


def test_a_date_is_a_number():
    dated = DATA.with_columns(age=pl.lit(dt.date(1950, 1, 1)) + pl.duration(days="age"))
    assert_frame_equal(*(f.vs.pooled_diff(UK, **ARMS, adjust="age") for f in (DATA, dated)))


@pytest.mark.parametrize("variance", ["standard", "jackknife"])
def test_adjusted_samples_have_the_adjusted_means_and_their_errors(variance):
    data = trial(600).with_columns(pl.col("age") + 15 * (pl.col("arm") == "treated"))
    options = {"outcome": QALY, "adjust": ["baseline_utility", "age"]}
    means = data.vs.pooled_mean(UK, by="arm", **options, variance="jackknife")
    gap = data.vs.pooled_diff(UK, **ARMS, **options, variance="jackknife")
    samples = data.vs.psa(UK, by="arm", samples=1500, variance=variance, **options)
    control, treated = samples.pivot("arm", index="sample")[:, 1:]
    assert_allclose([control.mean(), treated.mean()], means["estimate"], atol=0.0015)
    assert (treated - control).std() == pytest.approx(gap["std_error"].item(), rel=0.06)
    assert_allclose([control.std(), treated.std()], means["std_error"], rtol=0.07)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"adjust": pl.col("arm") == "third"}, pvs.DataError, "told apart from the arm"),
        ({"adjust": "baseline_utility"}, pvs.OptionError, "needs an outcome="),
        ({"adjust": "baseline_cost", "outcome": QALY}, pvs.OptionError, r"pvs\.Cost"),
        ({"adjust": "cost", "outcome": QALY}, pvs.DataError, "patient 0"),
        ({"adjust": "agee"}, pvs.ColumnError, '"age"'),
        ({"variance": "robust"}, pvs.OptionError, "jackknife"),
    ],
)
def test_wrong_adjustments_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        DATA.vs.pooled_diff(UK, **ARMS, **options)


@pytest.mark.parametrize(
    ("method", "option"), [("bootstrap", "adjust"), ("bootstrap", "weights"), ("psa", "weights")]
)
def test_an_option_that_a_method_lacks_is_refused_by_name(method, option):
    with pytest.raises(pvs.OptionError, match=f"{option}="):
        getattr(DATA.vs, method)(UK, **{option: "age"})
