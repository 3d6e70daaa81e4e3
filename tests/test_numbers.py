"""`Utilities` and `Measured`, end to end. The trials are simulated, unless they are PBS's."""

import numpy as np
import polars as pl
import pytest
import statsmodels.formula.api as smf
from polars.testing import assert_frame_equal
from scipy import stats

import polars_vs as pvs
from polars_vs.base.notices import gathered
from polars_vs.valuing.scoring.scorer import basis

UK = "eq5d3l-uk"
U, VAS = pvs.Utilities("u"), pvs.Measured("vas")
QALY = pvs.QALY(id="id", time="month", unit="months")
CHANGE = pvs.Change(id="id", time="month", start=0, end=12)
REPEATED = pvs.Repeated(id="id", time="month")
ARMS = {"arm": "arm", "reference": "usual"}
MI = pvs.Imputation(imputations=3, iterations=2)
LABELS = ["value_set", "uncertainty"]


def simulated(vs, patients=120, lost=0.06):
    rng, shape = np.random.default_rng(0), pvs.value_set(vs).instrument.shape
    id = np.repeat(np.arange(patients), 3)
    illness = rng.normal(size=patients)[id] + 0.3 * (id % 2)
    levels = [
        np.clip(np.rint(1.6 + 0.5 * illness + rng.normal(0, 0.6, len(id))), 1, 3) for _ in shape
    ]
    state = sum(level * 10**place for place, level in enumerate(levels)).astype(int)
    frame = pl.DataFrame(
        {
            "id": id,
            "arm": np.array(["new", "usual"])[id % 2],
            "site": id // 2 % 40,
            "month": np.tile([0, 6, 12], patients),
            "age": rng.uniform(30, 80, patients)[id],
            "w": rng.uniform(0.5, 2, patients)[id],
            "cost": rng.gamma(9, 60, len(id)),
            "state": pl.Series(state).set(pl.Series(rng.random(len(id)) < lost), None),
        }
    )
    return frame.vs.score(vs, name="u")


TRIAL = simulated(UK)
# Under this set no two of the trial's states share a utility, so the numbers lose nothing.
_TABLE = pvs.value_set(UK).table()
ONE_TO_ONE = TRIAL.with_columns(
    pl.when(
        pl.col("u")
        .round(3)
        .is_in(_TABLE["utility"].round(3).filter(_TABLE["utility"].round(3).is_unique()).implode())
    )
    .then(pl.col(name))
    .otherwise(value)
    .alias(name)
    for name, value in (("state", 11111), ("u", 1.0))
)

CALLS = {
    "mean": ("pooled_mean", {"by": ["arm", "month"]}),
    "weighted mean": ("pooled_mean", {"by": "month", "weights": "w"}),
    "clustered mean": ("pooled_mean", {"cluster": "site", "weights": "w"}),
    "jackknife": ("pooled_mean", {"by": "month", "weights": "w", "variance": "jackknife"}),
    "counts": ("pooled_mean", {"by": "month", "counts": "site"}),
    "adjusted mean": ("pooled_mean", {"by": "arm", "outcome": QALY, "adjust": "age"}),
    "difference": ("pooled_diff", {**ARMS, "by": "month"}),
    "spanning clusters": ("pooled_diff", {**ARMS, "cluster": "site", "variance": "jackknife"}),
    "QALYs": ("pooled_diff", {**ARMS, "outcome": QALY, "adjust": "baseline_utility"}),
    "change": ("pooled_diff", {**ARMS, "outcome": CHANGE}),
    "repeated": ("pooled_diff", {**ARMS, "outcome": REPEATED, "adjust": "baseline_utility"}),
    "imputed": ("pooled_diff", {**ARMS, "outcome": QALY, "imputation": MI}),
    "delta": (
        "pooled_diff",
        {**ARMS, "outcome": QALY, "imputation": pvs.Imputation(imputations=3, delta=[0, -0.1])},
    ),
    "fit": ("pooled_fit", {"model": "qaly ~ arm + baseline_utility", "outcome": QALY}),
    "bootstrap": ("bootstrap", {**ARMS, "outcome": QALY, "resamples": 1000}),
    "clustered bootstrap": ("bootstrap", {"cluster": "id", "resamples": 1000}),
    "psa": ("psa", {"by": "arm", "outcome": QALY, "samples": 1000}),
    "decision": (
        "cost_effectiveness",
        {**ARMS, "outcome": QALY, "cost": pvs.Cost("cost"), "resamples": 1000},
    ),
    "arms": (
        "compare_arms",
        {"arm": "arm", "outcome": QALY, "cost": pvs.Cost("cost"), "resamples": 1000},
    ),
    "costs": ("cost_table", {**ARMS, "outcome": QALY, "cost": pvs.Cost("cost")}),
    "flow": ("patient_flow", {"arm": "arm", "outcome": QALY}),
    "assumed baseline": (
        "pooled_mean",
        {"outcome": pvs.QALY(id="id", time="month", unit="months", baseline=0.3)},
    ),
    "qaly": ("qaly", {"id": "id", "time": "month", "unit": "months", "keep": "arm"}),
    "describe": ("describe", {"by": "arm", "weights": "w"}),
    "patterns": ("missing_patterns", {"outcome": QALY, "by": "arm"}),
}


RESAMPLED = {
    "bootstrap": lambda table: (table["estimate"], table["std_error"]),
    "clustered bootstrap": lambda table: (table["estimate"], table["std_error"]),
    "psa": lambda table: (table["estimate"].mean(), table["estimate"].std()),
    "decision": lambda table: (table["net_benefit"], table["incremental_qaly_std_error"]),
    "arms": lambda table: (table["net_benefit"], table["mean_qaly_std_error"]),
}


def run(data, vs, name):
    method, options = CALLS[name]
    # Few imputations and the like are beside the point here.
    with gathered():
        return getattr(pvs, method)(data, vs, **options).lazy().collect()


@pytest.mark.parametrize("name", CALLS)
def test_scored_states_give_the_conventional_analysis_of_those_states(name):
    ours = run(TRIAL.drop("state"), U, name)
    assert_frame_equal(run(TRIAL.drop("state").lazy(), U, name), ours)
    theirs = run(TRIAL.drop("u"), pvs.value_set(UK).fixed(), name)
    unlike = [*LABELS, "evppi_value_set"]
    if name in RESAMPLED:
        # Resamples are seeded by the data, so the two differ by chance in all that they give.
        ours, theirs = (RESAMPLED[name](table) for table in (ours, theirs))
        np.testing.assert_allclose(ours[0], theirs[0], rtol=0.02 if name == "psa" else 1e-8)
        np.testing.assert_allclose(ours[1], theirs[1], rtol=0.1)
        return
    assert_frame_equal(
        ours.drop(unlike, strict=False), theirs.drop(unlike, strict=False), rel_tol=1e-8
    )


@pytest.mark.parametrize("vs", [UK, f"{UK}-typical-error"])
@pytest.mark.parametrize(
    "name", [name for name, call in CALLS.items() if "pooled_" in call[0] and name != "fit"]
)
def test_with_their_set_utilities_have_the_error_of_their_states(name, vs):
    ours = run(ONE_TO_ONE.drop("state"), pvs.Utilities("u", value_set=vs), name)
    theirs = run(ONE_TO_ONE.drop("u"), vs, name)
    assert (ours["std_error_value_set"] > 0).all()
    assert_frame_equal(ours.drop("value_set"), theirs.drop("value_set"), rel_tol=2e-3)


@pytest.mark.parametrize("vs", [UK, "eq5d3l-uk-mi", f"{UK}-typical-error"])
@pytest.mark.parametrize("name", ["fit", "bootstrap", "decision", "clustered mean"])
def test_a_set_changes_no_estimate(name, vs):
    carrying = run(TRIAL.lazy(), pvs.Utilities("u", value_set=vs), name)
    column = "estimate" if "estimate" in carrying else "incremental_qaly"
    assert_frame_equal(carrying.select(column), run(TRIAL, U, name).select(column))


@pytest.mark.parametrize("vs", [U, pvs.Utilities("u", value_set=UK)])
def test_a_mixed_model_of_utilities_is_that_of_their_states(vs):
    states = UK if vs.value_set else pvs.value_set(UK).fixed()
    ours, theirs = (
        pvs.mixed_fit(ONE_TO_ONE.drop(other), one, "utility ~ arm", id="id").coefficients()
        for other, one in (("state", vs), ("u", states))
    )
    assert_frame_equal(ours.drop(LABELS), theirs.drop(LABELS), rel_tol=1e-5)


def test_a_number_takes_the_mean_error_of_its_states_or_interpolates():
    table = _TABLE.with_columns(pl.col("utility").round(3))
    shared = table.filter(pl.col("utility").is_duplicated())["utility"][0]
    # No state lies between 0.883 and 1.
    frame = pl.DataFrame({"u": [shared, 0.883, 0.922, 1.0, -0.9, 0.0, None]})
    errors = frame.vs.score(pvs.Utilities("u", value_set=UK), std_error=True)["utility_std_error"]
    states = table.filter(pl.col("utility") == shared).select("state")
    own = dict(table.select("utility", "std_error").rows())
    expected = [states.vs.pooled_mean(UK)["std_error_value_set"].item(), own[0.883]]
    expected += [own[0.883] * 2 / 3, 0, own[-0.594], 0, None]
    assert errors.to_list() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("file", "vs", "arm"),
    [
        ("eq5d5l_example.csv", "eq5d5l-uk-typical-error", "Group"),
        ("eq5d5l_example.csv", "eq5d5l-uk-borrowed", "Group"),
        ("pbs-trial.csv", UK, "arm"),
        ("pbs-trial.csv", "eq5d3l-uk-mi", "arm"),
    ],
)
def test_real_states_scored_to_three_decimals_and_dropped(reference, file, vs, arm):
    data = pvs.read(reference / "data" / file).drop("id", strict=False)
    numbers = data.vs.score(vs).select(arm, u=pl.col("utility").round(3).cast(pl.Float32))
    arms = {"arm": arm, "reference": data[arm][0]}
    # By brute force: in each draw, a number moves as its states do on average.
    table, drawn = pvs.value_set(vs).table(), pvs.value_set(vs).draws(400)["utility"].to_numpy()
    alike = np.abs(numbers["u"].drop_nulls().to_numpy()[:, None] - table["utility"].to_numpy())
    shares = (alike < 0.0005001) / (alike < 0.0005001).sum(axis=1, keepdims=True)
    error = numbers.vs.pooled_mean(pvs.Utilities("u", value_set=vs))["std_error_value_set"].item()
    assert error == pytest.approx((drawn.reshape(400, -1) @ shares.mean(axis=0)).std(), rel=0.1)
    for method, options in ((pvs.pooled_mean, {}), (pvs.pooled_diff, arms)):
        ours = method(numbers, pvs.Utilities("u", value_set=vs), **options).row(0, named=True)
        theirs = method(data, vs, **options).row(0, named=True)
        assert 0.7 < ours["std_error_value_set"] / theirs["std_error_value_set"] < 1.02
        assert ours["uncertainty"] == theirs["uncertainty"]


def test_the_wrong_set_and_two_decimals_are_noticed():
    with pytest.warns(pvs.PolarsVsWarning, match=f'They fit "{UK}"') as caught:
        TRIAL.select("u").vs.pooled_mean(pvs.Utilities("u", value_set="eq5d3l-de-typical-error"))
    assert caught[0].message.notice.advice[0].value == UK
    with pytest.warns(pvs.PolarsVsWarning, match="only two decimals"):
        TRIAL.select(pl.col("u").round(2)).vs.pooled_mean(pvs.Utilities("u", value_set=UK))


@pytest.mark.parametrize("lazy", [False, True])
def test_many_distinct_numbers_far_from_zero_agree_with_the_textbook(lazy):
    rng, n = np.random.default_rng(1), 600_000
    y, w, g = 1e9 + rng.normal(size=n), rng.uniform(0, 2, n), rng.integers(3, size=n)
    y[g == 2], lost = 0.1, rng.random(n) < 0.1
    frame = pl.DataFrame({"vas": np.where(lost, np.nan, y), "w": w, "g": g})
    data = frame.lazy() if lazy else frame
    grouped = data.vs.pooled_mean(VAS, by="g", weights="w").lazy().collect()
    alone = data.filter(g=0).vs.pooled_mean(VAS, weights="w").lazy().collect()
    for group, row in [*enumerate(grouped.rows(named=True)[:2]), (0, alone.row(0, named=True))]:
        d, v = y[~lost & (g == group)] - 1e9, w[~lost & (g == group)]
        mean, k = np.average(d, weights=v), len(d)
        error = np.sqrt(k / (k - 1) * np.sum((v * (d - mean)) ** 2)) / v.sum()
        assert (row["n"], row["n_missing"]) == (k, (lost & (g == group)).sum())
        assert (row["estimate"] - 1e9, row["std_error"]) == pytest.approx((mean, error), abs=3e-7)
    assert grouped.select("estimate", "std_error").row(2) == (pytest.approx(0.1, rel=1e-14), 0)


def test_a_measured_column_gives_welchs_test_and_least_squares():
    first = TRIAL.filter(month=0).select("arm", "age", vas="cost")
    new, usual = (first.filter(arm=arm)["vas"] for arm in ("new", "usual"))
    ours, welch = first.vs.pooled_diff(VAS, **ARMS), stats.ttest_ind(new, usual, equal_var=False)
    assert ours.select("statistic", "p_value", "df").row(0) == pytest.approx((*welch, welch.df))
    assert ours.select(LABELS).row(0) == ("vas", "none")
    fit, ols = first.vs.pooled_fit(VAS, "vas ~ age"), smf.ols("vas ~ age", first.to_pandas()).fit()
    np.testing.assert_allclose(fit["estimate", "std_error"], np.c_[ols.params, ols.bse])
    assert first.vs.describe(VAS).select("measure", "ceiling_share").row(0) == ("vas", None)
    assert first.vs.score(VAS).columns == first.columns


def test_a_column_called_utility_can_be_regressed_and_scored():
    first, own = TRIAL.filter(month=0).select("age", "state", utility="u"), pvs.Utilities("utility")
    theirs = first.drop("utility").vs.pooled_fit(pvs.value_set(UK).fixed(), "utility ~ age")
    assert_frame_equal(first.vs.pooled_fit(own, "utility ~ age").drop(LABELS), theirs.drop(LABELS))
    assert_frame_equal(first.vs.score(own), first)


def test_a_list_may_mix_numbers_and_value_sets():
    sets = [UK, U, pvs.Measured("cost")]
    result = TRIAL.filter(month=0).vs.pooled_mean(sets, state="state")
    assert result["value_set"].to_list() == [UK, "u", "cost"]
    assert result["estimate"][0] == pytest.approx(result["estimate"][1])
    with pytest.raises(pvs.OptionError, match="one at a time"):
        TRIAL.vs.pooled_diff(sets, **ARMS, outcome=QALY, imputation=MI)


@pytest.mark.parametrize("vs", [U, pvs.Utilities("u", value_set=UK), pvs.Measured("u")])
@pytest.mark.parametrize("method", ["pooled_mean", "bootstrap"])
def test_the_expressions_agree_with_the_frame_methods(vs, method):
    options = {"weights": "w"} if method == "pooled_mean" else {"resamples": 50, "draws": 10}
    expression = getattr(pl.col("u").vs, method)(vs, **options)
    ours = TRIAL.lazy().group_by("month").agg(expression).unnest("u").sort("month").collect()
    assert_frame_equal(ours, getattr(TRIAL.vs, method)(vs, by="month", **options))
    assert_frame_equal(TRIAL.select(pl.col("u").vs.score(vs)), TRIAL.select("u"))
    with pytest.raises(pvs.OptionError, match="same column"):
        pl.col("cost").vs.pooled_mean(vs)


@pytest.mark.parametrize("lazy", [False, True])
def test_draws_of_utilities_average_to_the_numbers_and_vary_as_their_states_do(lazy):
    frame = pl.DataFrame({"u": [1.0, 0.883, None]})
    data, vs = frame.lazy() if lazy else frame, pvs.Utilities("u", value_set=UK)
    drawn = data.vs.impute(vs, draws=2000).lazy().collect()["utility"].to_numpy().reshape(3, -1)
    np.testing.assert_allclose(drawn.mean(axis=1), frame["u"])
    error = _TABLE.filter(state=11211)["std_error"].item()
    np.testing.assert_allclose(drawn.std(axis=1)[:2], [0, error], rtol=0.05)


@pytest.mark.parametrize("lazy", [False, True])
def test_completed_numbers_are_donors_numbers_and_give_the_estimators_result(lazy):
    frame = TRIAL.select("id", "arm", "month", vas=pl.col("u") * 50 + pl.col("cost") / 100)
    options = {"outcome": QALY, "arm": "arm", "imputation": MI}
    with gathered():
        copies = pvs.complete(frame.lazy() if lazy else frame, VAS, **options).lazy().collect()
        pooled = frame.vs.pooled_diff(VAS, reference="usual", **options)
    assert frame["vas"].n_unique() > 300
    assert set(copies["vas"]) == set(frame["vas"].drop_nulls())
    areas = copies["vas"].to_numpy().reshape(3, -1, 3) @ [0.25, 0.5, 0.25]
    assert pooled["estimate"].item() == pytest.approx((areas[:, ::2] - areas[:, 1::2]).mean())


@pytest.mark.parametrize(
    ("values", "message", "advice"),
    [
        ([0.5, 1.2, 0.7, 1.04], "holds 1.2, 1.04 in rows 2, 4 of the data", "measured"),
        (
            [50, 85, 100, 1],
            "rows 1, 2, 3 of the data, so it seems to run from 0 to 100",
            "measured",
        ),
        ([0.5, -99, 0.7, 9], r"in rows 2, 4 of the data.*missing=\[-99, 9\]", "missing"),
        (["0.5", "n/a", "0.7", ""], 'holds text in row 2 of the data: "n/a"', None),
        (["85%", "1"], "Remove the sign", None),
        (["0,5", "1"], "text in row 1 of the data", "decimal"),
        (["0.5", "Died"], "Leaving the dead out", "death"),
        ([11111, 21232, 11121, 11112, 22222, 33333], "look like health states", None),
        ([11111, 21232], "look like health states", None),
        ([0.5, float("inf")], "inf in row 2", None),
    ],
)
@pytest.mark.parametrize("method", ["pooled_mean", "bootstrap", "describe", "score"])
def test_what_cannot_be_a_utility_is_refused_with_its_rows(values, message, advice, method):
    frame = pl.DataFrame({"u": pl.Series(values, strict=False)})
    for data in (frame, frame.lazy()):
        with pytest.raises(pvs.InvalidResponseError, match=message) as caught:
            getattr(pvs, method)(data, U).lazy().collect()
        assert advice is None or advice in [one.option for one in caught.value.advice]
        assert "n/a" not in caught.value.worded(str, private=False)


def test_codes_and_invalid_values_can_be_set_aside_but_another_scale_cannot():
    for values, options in (
        (pl.Series([0.5, -9.9, 1.0], dtype=pl.Float32), {"missing": -9.9}),
        (pl.Series([" 0.5", "N/A", "1"]), {"missing": ["n/a"]}),
        (pl.Series([0.5, 7, 1.0]), {"on_invalid": "null"}),
    ):
        result = pl.DataFrame({"u": values}).vs.pooled_mean(U, **options)
        assert result.select("n", "n_missing", "estimate").row(0) == (2, 1, 0.75)
    with pytest.raises(pvs.InvalidResponseError, match="0 to 100"):
        pl.DataFrame({"u": [0, 1, 50, 60, 70]}).vs.pooled_mean(U, on_invalid="null")


@pytest.mark.parametrize("method", ["pooled_mean", "bootstrap", "describe"])
def test_a_code_that_could_be_a_number_is_noticed(method):
    with pytest.warns(pvs.PolarsVsWarning, match="exactly -1"):
        getattr(pvs, method)(pl.DataFrame({"u": [0.5, -1, 0.7]}), U)
    with pytest.warns(pvs.PolarsVsWarning, match="999.*looks like a code"):
        getattr(pvs, method)(pl.DataFrame({"vas": [50, 999, 70, 85, 99]}), VAS)


@pytest.mark.parametrize("vs", [U, pvs.Utilities("u", value_set=UK)])
@pytest.mark.parametrize("values", [[], [None, None]])
def test_a_column_without_a_number_has_no_mean(vs, values):
    frame = pl.DataFrame({"u": values, "g": [1] * len(values)}, {"u": pl.Float64, "g": pl.Int64})
    assert frame.vs.pooled_mean(vs).select("n_missing", "estimate").row(0) == (len(values), None)
    assert frame.vs.pooled_mean(vs, by="g")["estimate"].to_list() == [None] * bool(values)


def test_what_needs_states_is_refused_by_name():
    for call in (
        lambda: TRIAL.vs.level_frequencies(U),
        lambda: TRIAL.vs.state_frequencies(U),
        lambda: TRIAL.vs.check(U),
        lambda: pl.col("u").vs.level_sum(U),
        lambda: pl.col("u").vs.bootstrap(U, method="dirichlet"),
        lambda: pvs.plot.severity(TRIAL, U),
        lambda: pvs.plot.health_profile_grid(TRIAL, U, outcome=CHANGE),
    ):
        with pytest.raises(pvs.OptionError, match='needs health states, but "u" holds utilities'):
            call()
    with pytest.raises(pvs.OptionError, match="state= is for the answers"):
        TRIAL.vs.pooled_mean(U, state="state")
    with pytest.raises(pvs.ColumnError, match=r'pvs\.Measured names the column "vas"'):
        TRIAL.vs.pooled_mean(VAS)


def test_a_column_of_utilities_under_a_value_set_is_shown_the_way_in():
    with pytest.raises(pvs.PolarsVsError, match=r'pvs.Utilities\("u"\)') as caught:
        TRIAL.vs.pooled_mean(UK, state="u")
    assert ("utilities", "u") in [(one.option, one.value) for one in caught.value.advice]


def test_anything_in_place_of_a_value_set_says_what_it_is():
    said = [(b.has_states, b.measure, len(b.sets)) for b in map(basis, (UK, U, VAS))]
    assert said == [(True, "utility", 1), (False, "utility", 0), (False, "vas", 0)]


def test_wide_numbers_are_stacked_and_checked_under_their_own_names():
    wide = pl.DataFrame({"id": [1, 2], "u0": [0.5, -99], "u6": [1, 0]})
    visits = {0: "u0", 6: "u6"}
    long = wide.vs.stack_visits(U, visits=visits, missing=-99)
    assert long.rows() == [(1, 0, 0.5), (1, 6, 1.0), (2, 0, None), (2, 6, 0.0)]
    assert long.columns == ["id", "time", "u"]
    with pytest.raises(pvs.InvalidResponseError, match='"u0" holds -99 in row 2'):
        wide.vs.stack_visits(U, visits=visits)


@pytest.mark.parametrize("lazy", [False, True])
def test_ready_utilities_and_ready_qalys_give_one_icer(faults, lazy):
    read = pl.scan_csv if lazy else pl.read_csv
    options = {**ARMS, "thresholds": 20_000, "resamples": 100}
    with gathered():
        results = [
            read(faults / "utilities_trial.csv").vs.cost_effectiveness(
                pvs.Utilities("utility"), outcome=QALY, cost=pvs.Cost("cost"), **options
            ),
            read(faults / "qalys_per_patient.csv").vs.cost_effectiveness(
                pvs.Measured("qaly"), cost="cost", **options
            ),
        ]
        rows = [result.lazy().collect().row(0, named=True) for result in results]
    for row in rows:
        found = (
            round(row["incremental_cost"], 2),
            round(row["incremental_qaly"], 4),
            round(row["icer"]),
        )
        assert found == (677.58, 0.08, 8465)


def test_a_row_per_patient_is_adjusted_and_imputed():
    patients = TRIAL.filter(month=6).select("arm", "age", "cost", qalys="u")
    patients = patients.with_columns(pl.when(pl.int_range(pl.len()) % 11 > 0).then("cost"))
    vs, options = pvs.Measured("qalys"), {**ARMS, "cost": "cost", "thresholds": 1, "resamples": 60}
    options |= {"adjust": "age", "adjust_cost": "age"}
    with gathered():
        observed = patients.vs.cost_effectiveness(vs, **options).row(0, named=True)
        imputed = patients.vs.cost_effectiveness(vs, **options, imputation=MI).row(0, named=True)
        del options["reference"], options["thresholds"], options["resamples"]
        copies = patients.vs.complete(vs, **options, imputation=MI).partition_by("imputation")

    def effect(name, frame):
        return -smf.ols(f"{name} ~ arm + age", frame.to_pandas()).fit().params["arm[T.usual]"]

    assert (observed["n"], imputed["n"]) == (patients.drop_nulls().height, patients.height)
    for column, name in (("incremental_qaly", "qalys"), ("incremental_cost", "cost")):
        assert observed[column] == pytest.approx(effect(name, patients.drop_nulls()))
        assert imputed[column] == pytest.approx(np.mean([effect(name, one) for one in copies]))


@pytest.fixture
def pbs(reference):
    return pl.read_csv(reference / "data" / "pbs-trial.csv").drop("state", "site")


REPORTED, PBS_ARMS = pvs.Utilities("reported_utility"), {"arm": "arm", "reference": "control"}


def test_pbs_complete_cases(pbs):
    plain = pbs.vs.pooled_diff(REPORTED, **PBS_ARMS, outcome=QALY)
    assert plain.select("n", "estimate").row(0) == pytest.approx((204, 0.120702), abs=1e-6)
    with gathered():
        adjusted = pbs.vs.pooled_diff(REPORTED, **PBS_ARMS, outcome=QALY, adjust="baseline_utility")
        decision = pbs.vs.cost_effectiveness(
            REPORTED, **PBS_ARMS, outcome=QALY, cost=pvs.Cost("cost"), resamples=50
        )
    found = adjusted.select("estimate", "std_error").row(0)
    assert found == pytest.approx((0.075948, 0.027313), abs=1e-6)
    assert decision["incremental_cost"][0] == pytest.approx(2663.91, abs=0.005)


def test_pbs_imputed_agrees_with_mice(pbs, reference):
    mice = pl.read_csv(reference / "mice-results.csv").filter(utilities="reported")
    mi = pvs.Imputation(imputations=200, by="arm", covariates="age", cost="cost")
    options = {"outcome": QALY, "imputation": mi}
    with gathered():
        means = pbs.vs.pooled_mean(REPORTED, by="arm", **options)
        plain = pbs.vs.pooled_diff(REPORTED, **PBS_ARMS, **options)
        adjusted = pbs.vs.pooled_diff(REPORTED, **PBS_ARMS, **options, adjust="baseline_utility")
        decision = pbs.vs.cost_effectiveness(
            REPORTED, **PBS_ARMS, **options, cost=pvs.Cost("cost"), resamples=400
        )
    ours = pl.concat(part.select("estimate", "std_error") for part in (means, plain, adjusted))
    theirs = mice.filter(pl.col("quantity").str.contains("qaly"))
    for column in ours.columns:
        assert ((ours[column] - theirs[column]).abs() < 0.1 * theirs["std_error"]).all()
    cost = mice.filter(quantity="cost_difference").row(0, named=True)
    assert decision["incremental_cost"][0] == pytest.approx(
        cost["estimate"], abs=0.1 * cost["std_error"]
    )
