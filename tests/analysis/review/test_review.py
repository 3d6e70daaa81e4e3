"""Each ordinary slip earns its notice: alone, and inside the estimators, eager and lazy."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.analysis.descriptive.data_review import review
from polars_vs.analysis.review.codes import likely_codes
from polars_vs.analysis.review.repeats import warn_of_repeats
from polars_vs.base.advice import Advice
from polars_vs.base.notices import gathered
from tests.simulated import ARMS, MONTHS, QALY, UK, trial

ID, MONTH, COST, AGE = map(pl.col, ("id", "month", "cost", "age"))
TRIAL = trial(80)
BY_VISIT = {"outcome": QALY, "cost": pvs.Cost("cost")}
FEW = pvs.Imputation(imputations=2, iterations=1)
DIED = TRIAL.with_columns(month_of_death=pl.when(ID < 5).then(7.5)).with_columns(
    pl.when((ID >= 5) | (MONTH < 7)).then("state")
)


def found(data, vs=UK, **options):
    return {one.code: one for one in review(data, vs, **options) if not one.kind.quiet}


def notes(data, **options):
    return {one.code: one for one in review(data, UK, **options) if one.kind.quiet}


def given(run):
    with gathered() as notices:
        result = run()
        if isinstance(result, pl.LazyFrame):
            assert not notices, "a lazy query reads nothing until it is collected"
            result.collect()
    return [one.code for one in notices]


def advice(notice):
    return {one.option: one.value for one in notice.advice}


def coded(column, code, where=ID < 2):
    return TRIAL.with_columns(pl.when(where).then(code).otherwise(column).alias(column))


def qalys(**options):
    return pvs.QALY(**MONTHS | options)


def test_a_clean_trial_earns_nothing():
    assert not found(TRIAL, **ARMS, **BY_VISIT, adjust=["age", "baseline_utility"], weights="age")


@pytest.mark.parametrize("missing", [9, [-99], [9, -99]])
def test_a_code_in_a_covariate_is_counted_and_its_fix_gives_the_right_result(faults, missing):
    data = pvs.read(faults / "covariate_code.csv")
    options = {"arm": "arm", "reference": "usual", "outcome": QALY, "adjust": "age"}
    (notice,) = found(data, **options, missing=missing).values()
    assert notice.code == ("likely-code-in-column" if missing == 9 else "listed-code-in-column")
    assert (notice.facts["count"], advice(notice)) == (6, {"codes": {"age": [-99]}})
    mended = eval(notice.advice[0].python, {"df": data, "pl": pl})
    assert not found(mended, **options)
    with gathered():
        assert mended.vs.pooled_diff(UK, **options)["estimate"][0] == pytest.approx(0.102, abs=5e-5)


@pytest.mark.parametrize("missing", [9, 99999])
def test_a_code_in_a_cost_is_named(faults, missing):
    (notice,) = found(pvs.read(faults / "cost_code.csv"), **BY_VISIT, missing=missing).values()
    assert (notice.facts["count"], advice(notice)) == (1, {"codes": {"cost": [99999]}})


def test_a_visit_numbered_99_is_named_and_leaving_it_out_gives_the_right_result(faults):
    data, outcome = pvs.read(faults / "visit_99.csv"), qalys(time="AVISITN", unit="weeks")
    notice = found(data, outcome=outcome)["code-among-times"]
    mended = data.filter(pl.sql_expr(advice(notice)["keep"]))
    assert mended.vs.pooled_mean(UK, outcome=outcome)["estimate"][0] == pytest.approx(
        0.3514, abs=5e-5
    )
    assert not found(data, outcome=qalys(time="AVISITN", unit="weeks", horizon=24))


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([*range(40, 80), -99, -98, 999], [-99, -98, 999]),
        ([*range(18, 60), 99], [99]),
        ([value for age in range(40, 64, 2) for value in (age, 99, age + 26)], [99]),
        ([*range(30, 88, 2), 88, 88, 88, 50, 88, 88, 88], []),
        ([*range(50, 90, 2), 99, 99, 99], []),  # One old patient's three rows.
        ([*range(40, 90), -1], [-1]),
        ([0, 1] * 20 + [-9], [-9]),
        ([1, 2] * 20 + [9], [9]),
        ([*np.linspace(-2, 2, 30), -999], [-999]),
        ([*range(100, 30000, 70), 9999, 5, 9999, 80, 9999], [9999]),
        ([*range(40, 98), 99], []),  # The oldest patient.
        ([*range(101)] * 3, []),  # A VAS.
        ([-1, 0, 1] * 20, []),  # A contrast.
        ([*range(-30, 30)], []),  # Age, centred.
        ([0, 99, 198, 297] * 20, []),  # Visits at 99 each.
        ([*range(10)] * 5, []),
        ([*range(-150, 150, 3)], []),
    ],
)
@pytest.mark.parametrize("dtype", [pl.Float64, pl.Float32])
def test_a_number_is_a_code_only_if_it_does_not_belong_with_the_others(values, codes, dtype):
    assert likely_codes(pl.Series([*map(float, values), None], dtype=dtype), scale=True) == codes


ESTIMATORS = {
    "adjusted": lambda f, **o: f.vs.pooled_diff(UK, **ARMS, outcome=QALY, adjust="age", **o),
    "formula": lambda f, **o: f.vs.pooled_fit([UK, UK], "qaly ~ age", outcome=QALY, draws=2, **o),
    "counted weights": lambda f, **o: f.vs.pooled_mean([UK, UK], by="month", weights="age", **o),
    "bootstrap": lambda f, **o: f.vs.bootstrap(
        UK, by="month", weights="age", resamples=4, draws=2, **o
    ),
    "imputed": lambda f, **o: f.vs.pooled_mean(
        UK, outcome=QALY, imputation=pvs.Imputation(by="arm", covariates="age", imputations=2), **o
    ),
    "item of a cost": lambda f, **o: f.vs.compare_arms(
        UK, arm="arm", outcome=QALY, cost=pvs.Cost(COST + 45 * AGE), resamples=4, draws=2, **o
    ),
}


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("name", ESTIMATORS)
def test_every_route_gives_a_code_s_notice_once(name, lazy):
    data = coded("age", 999)
    data = data.lazy() if lazy else data
    assert given(lambda: ESTIMATORS[name](data)).count("likely-code-in-column") == 1
    assert given(lambda: ESTIMATORS[name](data, missing=999)).count("listed-code-in-column") == 1


def test_a_listed_code_is_reported_however_well_it_fits():
    assert "listed-code-in-column" in found(
        coded("age", 77), outcome=QALY, adjust="age", missing=77
    )
    text = coded("site", 55).cast({"site": pl.String})
    assert "listed-code-in-column" in found(text, outcome=QALY, by="site", missing=55)
    assert "listed-code-in-column" in found(coded("age", 0), outcome=QALY, adjust="age", missing=0)
    counts = TRIAL.with_columns(admissions=ID % 4)
    assert not found(counts, outcome=QALY, adjust="admissions", missing=0)
    digit = notes(counts, outcome=QALY, adjust="admissions", missing=0)["listed-code-among-values"]
    assert digit.facts["count"] == 60


def test_a_code_in_resource_use_or_in_an_upfront_cost_names_its_own_column():
    data = coded("age", 99999).with_columns(gp=pl.when(ID == 3).then(99).otherwise(ID % 6))
    prices = pl.DataFrame({"item": ["gp", "cost"], "unit_cost": [45, 1]})
    notices = review(data, UK, outcome=QALY, cost=pvs.Costing(prices, upfront="age"))
    codes = [advice(one)["codes"] for one in notices if one.code == "likely-code-in-column"]
    assert sorted(codes, key=str) == [{"age": [99999]}, {"gp": [99]}]


def test_one_code_among_many_streamed_weights_is_found():
    weights = np.random.default_rng(0).uniform(0.5, 3, 700_000)
    data = pl.LazyFrame({"state": pl.repeat(11111, len(weights), eager=True), "w": weights})
    assert not given(lambda: data.vs.pooled_mean(UK, weights="w"))
    spoilt = data.with_columns(w=pl.when(pl.row_index() == 650_000).then(999).otherwise("w"))
    assert given(lambda: spoilt.vs.pooled_mean(UK, weights="w")) == ["likely-code-in-column"]


@pytest.mark.parametrize(
    ("time", "times", "unit", "code"),
    [
        ("month", MONTH, "years", "time-named-in-another-unit"),
        ("month", MONTH, "days", "time-named-in-another-unit"),
        ("ADY", MONTH * 30, "weeks", "time-named-in-another-unit"),
        ("visit", MONTH // 6, "months", "times-number-the-visits"),
        ("visit", MONTH // 6, "years", "times-number-the-visits"),
        ("time", MONTH // 6, "months", "times-number-the-visits"),
        ("time", MONTH, "days", "unlikely-follow-up"),
        ("time", MONTH, "years", "unlikely-follow-up"),
        ("time", MONTH * 30, "months", "unlikely-follow-up"),
        ("month", MONTH / 12, "years", None),
        ("month", MONTH * 30, "days", None),
        ("month", MONTH // 6, "months", None),
        ("time", MONTH // 6, "years", None),
        ("visit", MONTH, "months", None),
    ],
)
def test_times_on_another_scale_warn(time, times, unit, code):
    data = TRIAL.with_columns(times.alias(time))
    assert list(found(data, outcome=qalys(time=time, unit=unit))) == ([code] if code else [])


def test_the_unit_that_a_name_gives_is_the_advice_and_the_period_is_stated():
    notice = found(TRIAL, outcome=qalys(unit="years"))["time-named-in-another-unit"]
    assert advice(notice) == {"unit": "months"} and "cover 12 years" in str(notice)


def test_follow_up_of_over_a_year_with_no_discount_is_noted():
    longer = TRIAL.with_columns(MONTH * 2)
    assert advice(notes(longer, outcome=QALY)["not-discounted"]) == {"discount": 0.035}
    assert "not-discounted" not in notes(longer, outcome=qalys(discount=0.035))
    assert "not-discounted" not in notes(longer, outcome=qalys(horizon=12))


@pytest.mark.parametrize(
    ("options", "code"),
    [({}, "deaths-not-used"), ({"imputation": FEW}, "deaths-imputed-alive")],
)
def test_a_column_of_deaths_that_is_not_passed_is_named(options, code):
    notice = found(DIED, **ARMS, outcome=QALY, **options)[code]
    assert (notice.facts["count"], advice(notice)) == (5, {"death": "month_of_death"})
    for data in (DIED, DIED.lazy()):
        assert code in given(lambda: data.vs.pooled_diff(UK, **ARMS, outcome=QALY, **options))  # noqa: B023
    assert code not in found(DIED, **ARMS, outcome=qalys(death="month_of_death"), **options)
    assert code not in found(DIED, **ARMS, outcome=qalys(horizon=6), **options)


@pytest.mark.parametrize(
    ("name", "dead", "living"),
    [
        ("DTHFL", "Y", None),
        ("died", 1, 0),
        ("Deceased", True, False),
        ("dod", date(2024, 5, 1), None),
    ],
)
def test_other_records_of_death_are_noticed_but_not_offered_as_times(name, dead, living):
    def with_deaths(count):
        marks = pl.when(count > ID).then(pl.lit(dead)).otherwise(pl.lit(living))
        return found(DIED.drop("month_of_death").with_columns(marks.alias(name)), outcome=QALY)

    assert advice(with_deaths(5)["deaths-not-used"]) == {"death": ...}
    assert "deaths-not-used" not in with_deaths(0)


def test_a_mean_of_survivors_says_so_unless_the_dead_count_as_zero(faults):
    data = pvs.read(faults / "dead_as_zero.csv")
    assert given(lambda: data.lazy().vs.pooled_mean(UK, by="month")) == ["dead-counted-as-missing"]
    assert advice(found(data, by="month")["dead-counted-as-missing"]) == {"death": "died"}
    assert "means-of-survivors" in notes(data.drop_nulls("state"), by="month")
    outcome = pvs.Repeated(id="id", time="month", death="died")
    assert not {*found(data, outcome=outcome), *notes(data, outcome=outcome)} & {
        "dead-counted-as-missing",
        "means-of-survivors",
    }


def test_a_code_for_the_living_within_follow_up_warns():
    days = DIED.with_columns(day=MONTH * 30, died=(pl.col("month_of_death") * 30).fill_null(99))
    days = days.with_columns(pl.when(MONTH == 0).then("state"))
    notices = found(days, outcome=qalys(time="day", unit="days", death="died"))
    assert advice(notices["code-among-deaths"]) == {"codes": {"died": [99]}}


def test_a_date_of_randomisation_that_is_not_passed_is_named_where_it_matters():
    start = pl.lit(date(2024, 1, 1))
    dated = TRIAL.with_columns(randomised=start, date=start + pl.duration(days=MONTH * 30))
    outcome = pvs.QALY(id="id", time="date")
    assert not found(dated, outcome=outcome)
    notice = found(dated.filter((ID > 2) | (MONTH > 0)), outcome=outcome)["start-not-used"]
    assert (notice.facts["count"], advice(notice)) == (3, {"start": "randomised"})


def test_clusters_weights_and_a_treatment_s_cost_that_are_not_passed_are_noted():
    data = TRIAL.with_columns(survey_weight=1.5, intervention_cost=100, weight=70)
    noted = notes(data, **ARMS, **BY_VISIT)
    assert advice(noted["cluster-not-used"]) == {"cluster": "site"}
    assert advice(noted["weights-not-used"]) == {"weights": "survey_weight"}
    with pytest.warns(pvs.PolarsVsWarning, match='upfront="intervention_cost"'):
        data.vs.cost_effectiveness("eq5d3l-uk", **ARMS, **BY_VISIT, resamples=10, draws=2)
    assert "cluster-not-used" not in notes(trial(80, sites=7), **ARMS, outcome=QALY)


@pytest.mark.parametrize("lazy", [False, True])
def test_several_rows_for_a_patient_warn_unless_the_analysis_knows(lazy):
    data, code = TRIAL.lazy() if lazy else TRIAL, "patients-have-several-rows"
    assert given(lambda: data.vs.pooled_diff(UK, **ARMS)) == [code]
    assert advice(found(data)[code])["cluster"] == "id" and found(data)[code].facts["rows"] == 240
    for knows in ({"cluster": "id"}, {"by": "month"}, {"outcome": QALY}):
        assert code not in given(lambda: data.vs.pooled_mean(UK, **knows))  # noqa: B023
    with pvs.silence(code):
        data.lazy().vs.pooled_mean(UK).collect()
    assert "patients-in-both-arms" in notes(data, arm="month", reference=0)


def test_a_patient_s_rows_are_found_however_far_apart():
    ids = np.arange(100_000)
    once = pl.DataFrame({"patient_id": ids, "state": 11111})
    assert not given(lambda: once.vs.pooled_mean(UK))
    twice = pl.concat([once, once])
    assert given(lambda: twice.vs.pooled_mean(UK)) == ["patients-have-several-rows"]
    assert list(found(twice.lazy())) == ["patients-have-several-rows"]
    assert given(lambda: warn_of_repeats(twice.lazy(), [])) == ["patients-have-several-rows"]
    assert given(lambda: warn_of_repeats(twice.lazy(), [], described=True)) == [
        "patients-counted-twice"
    ]
    assert not given(lambda: warn_of_repeats(TRIAL.lazy(), ["month"], "arm"))


def test_the_treatment_in_a_baseline_cost_names_its_arm_and_comes_first():
    data = coded("cost", COST + 300, pl.col("arm") == "treated")
    first = review(data, UK, **ARMS, **BY_VISIT, adjust_cost=["baseline_cost", "site"])[0]
    assert (first.code, first.importance) == ("treatment-in-baseline-cost", "conclusion")
    assert first.facts["arm"] == "treated" and [one.option for one in first.advice] == ["upfront"]


def test_one_enormous_cost_warns_without_quoting_it_in_a_document():
    notice = found(coded("cost", 1234567, (ID == 0) & (MONTH == 6)), **BY_VISIT)[
        "one-enormous-cost"
    ]
    assert "1234567" in str(notice)
    assert "1234567" not in notice.worded(Advice.in_python, private=False)


def test_levels_that_run_backwards_warn_and_the_advice_restores_them():
    turned = TRIAL.with_columns(state=44444 - pl.col("state"))
    assert "levels-run-backwards" in given(lambda: turned.vs.pooled_mean(UK, by="month"))
    fix = advice(found(turned, outcome=QALY)["levels-run-backwards"])
    assert turned.vs.pooled_mean(UK, by="month", **fix).equals(TRIAL.vs.pooled_mean(UK, by="month"))


def test_an_invalid_answer_is_refused_with_its_count_and_rows():
    data = pl.DataFrame({"state": [11111, 11141, 21111, 11141, 11115]})
    with pytest.raises(pvs.InvalidResponseError, match=r"11115.*row 5 of.*columns: 2\."):
        review(data.lazy(), UK)
    with pytest.raises(pvs.InvalidResponseError, match=r"It is in 2 rows of the data: 2, 4\.$"):
        review(data.head(4), UK)


def test_the_review_leaves_a_scan_its_pushdown(tmp_path):
    TRIAL.write_parquet(tmp_path / "trial.parquet")
    scan = pl.scan_parquet(tmp_path / "trial.parquet").filter(AGE > 40)
    plan = scan.vs.pooled_mean(UK, outcome=QALY).explain()
    assert "PROJECT 4/7 COLUMNS" in plan and "SELECTION" in plan


DAY = pl.lit(date(2024, 1, 1)) + pl.duration(days=MONTH * 30)
AWKWARD = {
    "decimals": TRIAL.cast(
        {"age": pl.Decimal(9, 2), "month": pl.Decimal(9, 2), "cost": pl.Float32}
    ),
    "small integers": TRIAL.cast({"age": pl.UInt8, "month": pl.Int8, "cost": pl.UInt16}),
    "categories": TRIAL.cast(
        {"id": pl.String, "arm": pl.Enum(["treated", "control"])}
    ).with_columns(AGE.cast(pl.String).cast(pl.Categorical)),
    "given once": TRIAL.with_columns(pl.when(MONTH == 0).then(pl.col("arm", "age"))),
    "blank rows": pl.concat([TRIAL, TRIAL.clear(5)]).sample(fraction=1, shuffle=True, seed=0),
    "nobody died": TRIAL.with_columns(died=None, dod=pl.lit(None, pl.String), dead=[1]),
    "durations": TRIAL.with_columns(
        month=pl.duration(days=MONTH * 30), died=pl.when(ID < 0).then(1)
    ),
    "dates": TRIAL.with_columns(
        month=DAY.cast(pl.Datetime("ms", "UTC")), dod=pl.when(ID < 1).then(DAY.max())
    ),
    "not a number": coded("cost", float("nan")).with_columns(
        age=pl.when(ID < 1).then(np.nan).otherwise(AGE)
    ),
    "no rows": TRIAL.clear(),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_sound_data_of_any_type_pass(name):
    options = {**ARMS, **BY_VISIT, "adjust": "age"}
    assert not found(AWKWARD[name], **options, imputation=FEW, missing=[9, -99, "refused"])
