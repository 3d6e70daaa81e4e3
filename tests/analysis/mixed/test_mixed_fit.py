import datetime

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.base.notices import gathered, silence

UK, ENGLAND = pvs.value_set("eq5d3l-uk"), pvs.value_set("eq5d5l-england").fixed()
VISITS, MMRM = {"id": "id", "time": "month"}, {"covariance": "unstructured"}
MONTH, ID = pl.col("month"), pl.col("id")
pytestmark = pytest.mark.usefixtures("skewed")


def figures(data, vs=UK, formula="baseline_utility + arm + age", **options):
    fit = pvs.mixed_fit(data, vs, formula, **VISITS | options)
    return fit.coefficients().select("n", "estimate", "std_error_sampling", "df")


def test_order_laziness_and_the_layout_of_an_export_change_nothing(trial):
    first = pl.when(MONTH == 0)
    exported = pl.concat(
        [
            trial.with_columns(first.then("arm"), first.then("age")),
            trial.head(5).with_columns(arm=None, age=None, state=None),
        ],
        how="vertical_relaxed",
    ).with_columns(month="month " + MONTH.cast(str), id="P" + ID.cast(str))
    times = {f"month {month}": month for month in (0, 3, 6, 12)}
    for options in ({}, MMRM, {"formula": "arm + age"}):
        shuffled = exported.sample(fraction=1, shuffle=True, seed=0).lazy()
        with silence("rows-passed-over"):
            found = figures(shuffled, times=times, **options)
        assert_frame_equal(found, figures(trial, **options))


def test_a_list_of_columns_is_a_formula_whatever_their_names(trial):
    odd = trial.rename({"arm": 'it\'s ~ "x" * 2', "age": "^class$"})
    listed = figures(odd, formula=["baseline_utility", "^class$", ['it\'s ~ "x" * 2', "month"]])
    assert_frame_equal(listed, figures(trial, formula="baseline_utility + age + arm * C(month)"))


def test_ready_utilities_and_other_numbers(trial):
    states = pvs.mixed_fit(trial, UK, "baseline_utility + arm", **VISITS).means("arm")
    ready = pvs.Utilities("u", value_set=UK)
    numbers = pvs.mixed_fit(
        trial.drop("state"), ready, "u ~ baseline_utility + arm", **VISITS
    ).means("arm")
    assert numbers["estimate"].to_list() == pytest.approx(states["estimate"].to_list())
    assert numbers["std_error_value_set"].to_list() == pytest.approx(
        states["std_error_value_set"].to_list(), rel=0.1
    )
    vas = pvs.mixed_fit(
        trial.with_columns(vas=100 * pl.col("u")),
        pvs.Measured("vas"),
        "vas ~ baseline_utility + arm",
        **VISITS,
    )
    assert vas.means("arm")["estimate"].to_list() == pytest.approx(
        (100 * states["estimate"]).to_list()
    )
    assert vas.means("arm")["std_error_value_set"].is_null().all() and vas.psa("arm").height == 2000


@pytest.mark.usefixtures("installed")
def test_the_dsu_mapping_with_its_typical_error(cancer):
    mapping, options = pvs.DSUMapping().with_typical_error(), {"id": "id", "time": "visit"}
    ready = pvs.score(cancer, mapping.fixed())
    errors = []
    for formula in ("status", "status + baseline_utility"):
        found = pvs.mixed_fit(cancer, mapping, formula, **options).means("status")
        plain = pvs.mixed_fit(ready, pvs.Utilities("utility"), formula, **options).means("status")
        assert found["estimate"].to_list() == pytest.approx(plain["estimate"].to_list())
        errors.append(found["std_error_value_set"].to_list())
    pooled = pvs.pooled_mean(cancer, mapping, by="status", cluster="id")["std_error_value_set"]
    assert errors == [pytest.approx(pooled.to_list(), rel=0.15)] * 2


def test_draws_and_the_cholesky_factor_have_the_covariance(trial):
    fit, by = (
        pvs.mixed_fit(trial, UK, "arm + C(month)", **VISITS),
        ["arm", "month"],
    )
    covariance, root = fit.covariance(by), fit.cholesky(by)
    assert covariance.columns[:4] == ["arm", "month", "new, 0", "new, 3"] == root.columns[:4]
    covariance, root = covariance[:, 2:].to_numpy(), root[:, 2:].to_numpy()
    assert np.linalg.matrix_rank(root) == 5 and (np.triu(root, 1) == 0).all()
    assert root @ root.T == pytest.approx(covariance)
    assert np.sqrt(np.diag(covariance)) == pytest.approx(fit.means(by)["std_error"].to_numpy())
    with silence("mixed-past-full-health"):
        wide = fit.psa(by, samples=20_000, seed=1, wide=True)[:, 1:].to_numpy()
    assert np.cov(wide.T) == pytest.approx(covariance, abs=0.04 * covariance.max())
    assert wide.mean(axis=0) == pytest.approx(fit.means(by)["estimate"].to_numpy(), abs=0.002)
    long = fit.psa(by, samples=3, seed=1)
    assert long.columns == ["sample", "arm", "month", "estimate"]
    assert long["estimate"].to_numpy() == pytest.approx(wide[:3].ravel())


def test_visits_and_patients_are_counted_in_each_group(trial):
    gappy = trial.with_columns(pl.when((ID % 7 != 0) | (MONTH != 6)).then("state"))
    fit = pvs.mixed_fit(gappy, UK, "baseline_utility + C(month)", **VISITS)
    state = pl.col("state")
    counts = gappy.filter(MONTH > 0).group_by("month").agg(state.count(), n=state.null_count())
    assert (
        fit.means("month").select("month", "n", "n_missing").rows() == counts.sort("month").rows()
    )
    either = gappy.filter(MONTH.is_in([3, 6]), state.is_not_null())
    assert fit.differences("month", 3).select("n", "patients").row(0) == (
        either.height,
        either["id"].n_unique(),
    )


def test_an_arm_without_its_reference_in_a_group_has_no_difference(trial):
    part = trial.filter((MONTH < 12) | (pl.col("arm") == "new"))
    found = pvs.mixed_fit(part, UK, "arm + C(month)", **VISITS).differences("arm", "usual", "month")
    assert found["estimate"].is_null().to_list() == [False, False, False, True]


def test_aic_compares_only_fits_to_the_same_visits(trial):
    fits = [pvs.mixed_fit(trial, UK, f, **VISITS) for f in ("1", "arm * month", "baseline_utility")]
    table = fits[0].compare(fits[1])
    assert table["parameters"].to_list() == [3, 6] and table["aic_difference"][1] == 0
    with pytest.raises(pvs.OptionError, match="leaves out the first visit"):
        fits[0].compare(fits[2])


def normal(rng, patient_sd=1.0, patients=150, drift=0.0):
    shape = (patients, 6)
    y = patient_sd * rng.normal(size=(patients, 1)) + rng.normal(size=shape)
    id, month = (index.ravel() for index in np.indices(shape))
    y += drift * rng.normal(size=shape).cumsum(axis=1)
    return pl.DataFrame({"id": id, "month": month, "y": 50 + y.ravel()})


def test_the_checks_pass_a_true_model_and_find_its_faults():
    def concerns(data, **options):
        checks = pvs.mixed_fit(data, pvs.Measured("y"), "month", **VISITS, **options).checks()
        return " ".join(checks.filter("concern")["check"])

    rng = np.random.default_rng(0)
    assert concerns(normal(rng)) == ""
    assert "successive" in concerns(drifting := normal(rng, drift=2))
    assert "successive" not in concerns(drifting, **MMRM)
    assert "Skewness" in concerns(normal(rng, 0.5).with_columns((pl.col("y") - 50).exp()))


def test_a_variance_at_zero_gives_an_ordinary_regression_and_says_so():
    data = normal(np.random.default_rng(0), 0).with_columns(
        pl.col("y") - 0.5 * pl.col("y").mean().over("id")
    )
    with pytest.warns(pvs.PolarsVsWarning, match='estimated at zero.*Check that "id"'):
        found = pvs.mixed_fit(data, pvs.Measured("y"), "1", id="id").means()
    assert found.select("std_error", "df").row(0) == pytest.approx((data["y"].std() / 30, 899))


def test_a_state_that_few_patients_reach_is_named(trial):
    data = trial.with_columns(
        stage=pl.when(ID < 4, MONTH > 0).then(pl.lit("late")).otherwise(pl.lit("early"))
    )
    with pytest.warns(pvs.PolarsVsWarning, match=r'10 patients .* "late" \(4\) of "stage".*Merge'):
        pvs.mixed_fit(data, UK, "stage", id="id")
    with pytest.warns(pvs.PolarsVsWarning, match=r'"new, 12" \(\d\)'):
        pvs.mixed_fit(
            trial.filter((ID < 18) | (ID % 2 == 0) | (MONTH < 12)), UK, [["arm", "month"]], id="id"
        ).means(["arm", "month"])


def test_a_blank_state_is_missing_and_a_misspelt_one_is_pointed_out(trial):
    def stage(odd):
        return trial.with_columns(arm=pl.when(MONTH == 3).then(pl.lit(odd)).otherwise("arm"))

    assert pvs.mixed_fit(stage(""), UK, "arm", id="id").means("arm").height == 2
    with pytest.warns(pvs.PolarsVsWarning, match='"New"'):
        pvs.mixed_fit(stage("New"), UK, "arm", id="id")


def test_means_on_a_line_and_draws_past_full_health_are_pointed_out(trial):
    well = trial.with_columns(state=pl.when(ID < 2).then("state").otherwise(11111))
    with gathered() as notices:
        pvs.mixed_fit(well, UK, "month", id="id").psa("month")
    assert {"mixed-straight-line", "mixed-past-full-health"} <= {n.code for n in notices}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.with_columns(MONTH * 30 + ID), "too irregular.*different times"),
        (lambda t: t.filter((MONTH < 12) | (ID < 2)), "too irregular.*of the patients answered at"),
        (
            lambda t: t.filter(MONTH != 3 + 3 * (ID % 2)),
            "none of the patients answered at 3 and 6",
        ),
        (lambda t: pl.concat([t, t.filter(month=3).with_columns(MONTH + 1)]), "did not converge"),
        (lambda t: t.filter((MONTH < 12) | (ID < 4)), "did not converge.*visit 12 has"),
    ],
)
def test_an_unstructured_covariance_that_cannot_be_fitted_says_what_to_do(trial, change, message):
    with pytest.raises(pvs.DataError, match=message) as error:
        pvs.mixed_fit(change(trial), UK, "1", **VISITS, **MMRM)
    assert ("covariance", "random_intercept") in [(a.option, a.value) for a in error.value.advice]


@pytest.mark.parametrize(
    ("change", "formula", "message"),
    [
        (lambda t: t.filter(month=0), "arm", "repeated visits"),
        (lambda t: pl.concat([t, t.head(1)]), "arm", "two answered rows"),
        (lambda t: t.with_columns(state=11121), "arm", "every visit's value exactly"),
        (lambda t: t.with_columns(pl.col("state").first().over("id")), "arm", "no patient's value"),
        (lambda t: t.with_columns(twin="arm"), "arm + twin", r'"twin\[T.usual\]" cannot be'),
        (lambda t: t, "log(month)", "not a finite number in 60 rows"),
        (lambda t: t, "C(age) * C(id)", "the limit is 200"),
        (lambda t: t, "C(arm, Treatment('old'))", 'Choose from "new", "usual"'),
        (lambda t: t.with_columns(pl.when(ID > 0).then(ID)), "arm", "empty in . answered rows"),
        (lambda t: t.clear(), "arm", "nothing to fit"),
    ],
)
def test_data_that_cannot_be_fitted_are_refused(trial, change, formula, message):
    with gathered(), pytest.raises(pvs.DataError, match=message):
        pvs.mixed_fit(change(trial), UK, formula, **VISITS)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("utility ~ arm + (1 | id)", "random intercept"),
        ("np.log(utility) ~ arm", 'must be "utility" alone'),
        ("age ~ arm", 'must be "utility" alone'),
        ("I(baseline_utility**2)", "outside any function"),
        ("utility ~ utility", "is the outcome"),
        ("utility ~ ram", 'Did you mean "arm"'),
        ("utility ~ arm +", "cannot be read"),
        ("utility ~ age^2", "does not take"),
        ("utility ~ bs(age, df=3)", "make a column first"),
        ("utility ~ I(arm * 2)", "holds no numbers"),
        ("utility ~ 0", "no term"),
        ("*".join("abcdefghijklmnop"), "too long"),
        ("(a+b+c+d+e+f+g+h+i+j+k+l+m+n+o+p+q+r+s+t+u)**20", "too long"),
        ([1], "a list of the names"),
    ],
)
def test_a_wrong_formula_is_refused(trial, formula, message):
    with pytest.raises(pvs.PolarsVsError, match=message):
        pvs.mixed_fit(trial, UK, formula, **VISITS)


@pytest.mark.parametrize(
    "form", ["{}", "I({})", "C({})", "Q({})", "C(arm, Treatment({}))", "{} ~ arm"]
)
def test_no_formula_runs_as_code(trial, tmp_path, monkeypatch, form):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(pvs.OptionError):
        pvs.mixed_fit(trial, UK, form.format("open('made', 'w')"), **VISITS)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("option", ["imputation", "weights", "cluster", "counts", "outcome", "by"])
def test_an_option_that_is_not_taken_is_refused_by_name(trial, option):
    with pytest.raises(pvs.OptionError, match=f"does not take {option}="):
        pvs.mixed_fit(trial, UK, "arm", id="id", **{option: "age"})


def test_what_needs_the_time_or_a_term_says_so(trial):
    for formula, options in (("baseline_utility", {}), ("arm", MMRM)):
        with pytest.raises(pvs.OptionError, match="as time="):
            pvs.mixed_fit(trial, UK, formula, id="id", **options)
    with pytest.raises(pvs.ColumnError, match=r'not a column of the model. Choose from "arm"'):
        pvs.mixed_fit(trial, UK, "arm", id="id").means("age")


def by_time_to_death(data, time="day", formula="time_to_death", **options):
    rule = pvs.TimeToDeath(**{"death": "death_day", "bands": [30, 180]} | options)
    with gathered() as notices:
        fit = pvs.mixed_fit(data, ENGLAND, formula, id="id", time=time, time_to_death=rule)
    return fit, {notice.code: notice for notice in notices}


def test_states_by_time_to_death_are_those_made_by_hand(cancer):
    day, death = pl.col("day"), pl.col("death_day")
    state = (
        pl.when(death - day < 30).then(1).when(death - day < 180).then(2)
        .when(death.fill_null(day.max().over("id")) - day >= 180).then(3).otherwise(4)
    )  # fmt: skip
    made = cancer.with_columns(band=state)
    unknown = made.filter(band=4)
    for censored, rows in (("exclude", made.filter(pl.col("band") < 4)), ("separate", made)):
        fit, notices = by_time_to_death(cancer, censored=censored)
        theirs = pvs.mixed_fit(rows, ENGLAND, "C(band)", id="id").means("band")
        assert_frame_equal(fit.means("time_to_death")[:, 1:], theirs[:, 1:])
        counts = (unknown.height, unknown["id"].n_unique(), cancer.height - rows.height)
        assert fit.summary().select("n_censored", "patients_censored", "n_missing").row(0) == counts
        assert notices["mixed-censored-visits"].facts["visits"] == unknown.height > 0
    labels = ["under 30", "30 to under 180", "180 or more", "censored"]
    assert fit.means("time_to_death")["time_to_death"].to_list() == labels
    adjusted, _ = by_time_to_death(cancer, formula="time_to_death + baseline_utility")
    assert adjusted.summary()["n_censored"].item() == unknown.filter(day > 0).height


def test_longer_follow_up_dates_and_a_death_given_once(cancer):
    start = pl.lit(datetime.date(2020, 1, 1)) + pl.duration(days=pl.col("age"))
    dated = cancer.with_columns(
        date=start + pl.duration(days="day"),
        death_day=pl.when(visit=0).then(start + pl.duration(days="death_day")),
        seen=datetime.date(2030, 1, 1),
    )
    rule = {"death": "death_day", "bands": [30, 180], "time": "date"}
    with gathered():
        fit = pvs.mixed_fit(
            dated, ENGLAND, "time_to_death", id="id", time_to_death=pvs.TimeToDeath(**rule)
        )
    assert_frame_equal(fit.coefficients(), by_time_to_death(cancer)[0].coefficients())
    fit, notices = by_time_to_death(dated, time="date", last_seen="seen")
    assert fit.summary()["n"].item() == cancer.height and "mixed-censored-visits" not in notices


def test_deaths_that_do_not_fit_the_visits_are_pointed_out(cancer):
    assert "mixed-deaths-in-another-unit" in by_time_to_death(cancer, time="visit")[1]
    assert "mixed-empty-band" in by_time_to_death(cancer, bands=[30, 5000])[1]
    death = pl.col("death_day")
    for change, message in (
        (death.is_not_null().cast(int), "answered after their death"),
        (death + pl.col("visit"), "two different times"),
        (death * None, "holds no death"),
    ):
        with pytest.raises(pvs.DataError, match=message):
            by_time_to_death(cancer.with_columns(change))
    with pytest.raises(pvs.OptionError, match="above 0 and rise"):
        pvs.TimeToDeath(death="death_day", bands=[90, 30])
    with pytest.raises(pvs.OptionError, match='lacks "time_to_death"'):
        by_time_to_death(cancer, formula="status")
