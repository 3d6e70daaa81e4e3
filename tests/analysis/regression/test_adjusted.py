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

pytestmark = allowing(FEW_CLUSTERS, "looks like a patient's id", "The usual standard error")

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
        ({"by": "arm", "adjust": "site"}, '"site" holds 7 different numbers.*make them text'),
        (
            {"by": "arm", "adjust": pl.when(ID < 30).then(pl.col("age") + 0.5)},
            '180 of the 270 who.*"age"',
        ),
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


def by_numpy(x, y, rows, weights, clusters):
    """The jackknife of `rows` · β, which is NaN where leaving a cluster out loses it."""

    def fit(kept):
        design = (x * weights[:, None] ** 0.5)[kept]
        lost = np.abs(rows @ np.linalg.pinv(design) @ design - rows).max(axis=1) > 1e-8
        return np.where(lost, np.nan, rows @ np.linalg.lstsq(design, (y * weights**0.5)[kept])[0])

    whole, names = fit(clusters >= 0), np.unique(clusters)
    squares = sum((whole - fit(clusters != name)) ** 2 for name in names)
    return whole, np.sqrt(squares * (1 - 1 / len(names)))


@pytest.mark.parametrize("cluster", ["id", "site", "place"])
def test_absorbed_places_give_the_regression_with_a_column_for_each(cluster):
    # One place has a single patient, and `coastal` follows from the place.
    place = pl.when(ID == 0).then(19).otherwise(ID % 19)
    data = DATA.with_columns(place=place, coastal=place % 2 * 0.3, name=place.cast(pl.String))
    frame = data.filter(month=0).with_columns(y=pl.col("state").vs.score(UK), b="cost")
    arms, places = (frame[name].to_dummies().to_numpy() for name in ("arm", "place"))
    rest = [frame[name].to_numpy() for name in ("y", "w", cluster)]
    options = {
        "weights": "w",
        "variance": "jackknife",
        "cluster": None if cluster == "id" else cluster,
    }
    x, fixed = np.c_[arms[:, 1:], places, frame["b"]], pvs.value_set(UK).fixed()
    found = frame.vs.pooled_diff(fixed, **ARMS, adjust=["coastal", "name", "b"], **options)
    expected = by_numpy(x, rest[0], np.eye(x.shape[1])[:2], *rest[1:])
    assert_allclose(found["estimate", "std_error"].to_numpy().T, expected)
    places = np.eye(20)[frame["place"]]
    x = np.c_[places, frame["b"] - np.average(frame["b"], weights=frame["w"])]
    found = frame.vs.pooled_mean(fixed, by="place", adjust="b", **options)
    expected = by_numpy(x, rest[0], np.eye(21)[:20], *rest[1:])
    assert_allclose(found["estimate", "std_error"].to_numpy().T, expected)


def test_providers_means_average_to_the_overall_mean():
    data = trial(400, sites=60)
    found = data.vs.pooled_mean(UK, by="site", outcome=QALY, adjust=["baseline_utility", "age"])
    overall = data.vs.pooled_mean(UK, outcome=QALY)["estimate"].item()
    assert np.average(found["estimate"], weights=found["n"]) == pytest.approx(overall, abs=1e-12)


def test_a_classical_error_far_from_the_robust_one_is_noticed():
    rng, treated = np.random.default_rng(0), np.arange(290) >= 190
    y = rng.normal(0, np.where(treated, 2, 1))
    data = pl.DataFrame({"arm": np.where(treated, "treated", "control"), "y": y})
    data, measured = data.with_columns(age=rng.normal(size=290)), pvs.Measured("y")
    fit = smf.ols("y ~ arm + age", data.to_pandas()).fit()
    errors = f"{fit.bse.iloc[1]:.3g}, but .* {fit.HC2_se.iloc[1]:.3g}.*too narrow.*jackknife"
    with pytest.warns(pvs.PolarsVsWarning, match=f'"treated" against "control" is {errors}'):
        data.vs.pooled_diff(measured, **ARMS, adjust="age")
    with pytest.warns(pvs.PolarsVsWarning, match=errors):
        data.vs.pooled_fit(measured, "y ~ arm + age")
    # With equal arms the usual error of a difference is right, whatever their spreads.
    data[90:].vs.pooled_diff(measured, **ARMS, adjust="age")
    with pytest.warns(pvs.PolarsVsWarning, match='mean of "control".*too wide'):
        data[90:].vs.pooled_mean(measured, by="arm", adjust="age")


@pytest.mark.parametrize("state", [11111, 21122])
@pytest.mark.parametrize("design", DESIGNS, ids=str)
def test_rounding_gives_no_p_value(state, design):
    data, options = DATA.with_columns(state=state), {"outcome": QALY, **design}
    found = [data.vs.pooled_diff(UK, **ARMS, adjust=adjust, **options) for adjust in (ADJUST, None)]
    found.append(data.vs.pooled_fit(UK, "qaly ~ arm + age", **options)[int(state != 11111) :])
    if not design:
        own = data.vs.pooled_fit(UK, lambda f: smf.ols("qaly ~ arm", f).fit(), **options, draws=3)
        found.append(own[1:])
    assert [one["p_value"].drop_nulls().to_list() for one in found] == [[]] * len(found)


@pytest.mark.parametrize("model", ["qaly ~ arm + age", lambda f: smf.ols("qaly ~ age", f).fit()])
def test_each_by_group_has_its_own_fit(model):
    options = {"outcome": QALY, "draws": 3, "cluster": "site"}
    together = DATA.lazy().vs.pooled_fit(UK, model, by="region", **options).collect()
    alone = DATA.filter(region="r1").vs.pooled_fit(UK, model, **options)
    assert together.columns[:2] == ["region", "term"]
    assert_frame_equal(together.filter(region="r1").drop("region"), alone)


def test_a_group_that_cannot_be_fitted_has_no_figures():
    with pytest.warns(pvs.PolarsVsWarning, match="1 of the 2 groups.*In True, the formula has 2"):
        found = DATA.vs.pooled_fit(UK, "qaly ~ age", by=(ID == 0).alias("first"), outcome=QALY)
    assert found["estimate"].is_null().to_list() == [False, False, True, True]
    assert found["n", "n_missing"].row(-1) == (0, 1)


@pytest.mark.parametrize("column", ["utility", "index"])
def test_a_column_of_numbers_is_fitted_under_its_own_name(column):
    data = DATA.filter(month=0).with_columns(pl.col("state").vs.score(UK).alias(column))
    expected = smf.ols(f"{column} ~ age", data.to_pandas()).fit()
    for numbers, model in (
        (pvs.Utilities(column), "utility ~ age"),
        (pvs.Measured(column), f"{column} ~ age"),
        (pvs.Measured(column), lambda frame: smf.ols(f"{column} ~ age", frame).fit()),
    ):
        found = data.vs.pooled_fit(numbers, model)
        assert_allclose(found["estimate", "std_error"], np.c_[expected.params, expected.bse])


def test_a_sets_error_on_a_column_of_utilities_changes_no_adjusted_estimate():
    data = DATA.with_columns(u=pl.col("state").vs.score(UK))
    options = {**ARMS, "outcome": QALY, "adjust": "baseline_utility"}
    expected = data.vs.pooled_diff(pvs.Utilities("u"), **options)["estimate"]
    uncertain = pvs.Utilities("u", value_set=VS)
    for found in (
        data.vs.pooled_diff(uncertain, **options, draws=9),
        data.vs.bootstrap(uncertain, **options, draws=9, resamples=20),
        data.vs.pooled_fit(uncertain, "qaly ~ arm + baseline_utility", outcome=QALY)[1:3],
    ):
        assert_allclose(found["estimate"], expected)
        assert found["std_error_value_set"].min() > 0
