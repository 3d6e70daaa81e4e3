"""Assumed baselines, visits' times, the dead as 0, filling in, and `about`."""

import datetime as dt

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.analysis.outcomes.about import about
from polars_vs.analysis.outcomes.filling import given_once
from polars_vs.base.advice import worded
from polars_vs.base.notices import gathered
from tests.simulated import ARMS, MONTHS, QALY, UK, trial

ID, MONTH = pl.col("id"), pl.col("month")
NAMES = {"id": "id", "time": "month"}
DATA = trial(50)
LATER = DATA.filter(MONTH > 0)
MI = pvs.Imputation(by="arm", imputations=2, iterations=1, delta=-0.1)


def test_an_assumed_baseline_is_the_first_corner_of_the_area():
    data = pl.DataFrame({"id": [1, 1, 2], "month": [6, 12, 6], "state": [11111, 11211, None]})
    data = data.with_columns(died=pl.when(id=2).then(3))
    found = data.vs.qaly(UK, **MONTHS, death="died", baseline=-0.4)
    assert found["qaly"].to_list() == pytest.approx([(-0.4 + 2 + 0.883) / 4, -0.4 / 8])
    assert found["baseline_utility"].to_list() == [-0.4, -0.4]


@pytest.mark.parametrize(
    "run",
    [
        lambda data, **o: data.vs.pooled_mean(UK, **o),
        lambda data, **o: data.vs.pooled_mean(UK, imputation=MI, **o),
        lambda data, **o: data.vs.bootstrap(UK, resamples=5, draws=3, **o),
        lambda data, **o: data.vs.pooled_fit(UK, "qaly ~ 1", draws=3, **o),
    ],
)
def test_an_assumed_baseline_shifts_an_estimate_and_adds_no_error(run):
    data = LATER.with_columns(pl.when((ID > 3) | (MONTH == 12)).then("state"))
    less, more = (run(data, outcome=pvs.QALY(**MONTHS, baseline=u)) for u in (0.1, 0.5))
    assert more["estimate"].item() == pytest.approx(less["estimate"].item() + 0.1)
    assert more["std_error"].item() == pytest.approx(less["std_error"].item())


def test_a_baseline_of_full_health_equals_answers_of_full_health():
    lost = (MONTH == 0) & (ID < 10)
    answered = DATA.with_columns(state=pl.when(lost).then(11111).otherwise("state"))
    options = {"adjust": "baseline_utility", "variance": "jackknife", **ARMS}
    with pytest.warns(pvs.PolarsVsWarning, match="assumed at the start for 10 patients"):
        found = DATA.filter(~lost).vs.pooled_diff(
            UK, outcome=pvs.QALY(**MONTHS, baseline=1), **options
        )
    assert_frame_equal(found, answered.vs.pooled_diff(UK, outcome=QALY, **options))
    with pytest.raises(pvs.DataError, match="nothing to adjust for"):
        LATER.vs.pooled_diff(UK, outcome=pvs.QALY(**MONTHS, baseline=0), **options)


@pytest.mark.parametrize("keys", [[1, 2, 3], ["1", "2", "3"]])
def test_numbered_visits_take_their_times_with_imputation_too(keys):
    data = DATA.filter((ID > 3) | (MONTH != 6)).with_columns(visit=MONTH // 6 + 1)
    times = dict(zip(keys, (0, 6, 12), strict=True))
    outcome = pvs.QALY(id="id", time="visit", unit="months", times=times)
    for imputation in (None, MI):
        found, expected = (
            data.vs.pooled_mean(UK, outcome=one, imputation=imputation) for one in (outcome, QALY)
        )
        assert_frame_equal(found, expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": [0, 6]}, "gives each visit's time"),
        ({"times": {0: "early"}}, "must be a finite number"),
        ({"times": {"baseline": 0}}, 'visit "baseline", which'),
        ({"times": {0: 0}, "start": "age"}, "Leave out start="),
        ({"times": {0: 0}, "time": "date"}, "holds times already"),
        ({"baseline": 0, "time": "date"}, "starting dates with start="),
        ({"baseline": 50}, "from -2 to 1"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(pvs.PolarsVsError, match=message):
        DATA.with_columns(date=dt.date(2020, 1, 1)).vs.qaly(UK, **MONTHS | options)


def test_the_dead_as_zero_need_scheduled_times():
    data = DATA.filter((ID > 0) | (MONTH == 0)).with_columns(
        MONTH * (1 + ID / 100), died=pl.when(id=0).then(3)
    )
    with pytest.raises(pvs.DataError, match="differ between patients"):
        data.vs.pooled_mean(UK, outcome=pvs.Repeated(**NAMES, death="died"))


def test_a_visits_own_covariate_is_not_filled_from_other_visits():
    data = DATA.with_columns(event=pl.when((ID < 5) & (MONTH == 12)).then(True))
    outcome = pvs.Repeated(**NAMES)
    means = data.vs.pooled_mean(UK, outcome=outcome, by="event", variance="jackknife")
    assert means["n"].to_list() == [5, 95]


def test_a_row_that_is_passed_over_cannot_hide_a_contradiction():
    extra = pl.DataFrame({"id": 2, "arm": "treated"})
    with pytest.raises(pvs.DataError, match=r'"arm" holds .* and also .* for patient 2') as caught:
        pl.concat([DATA, extra], how="diagonal").vs.pooled_diff(UK, outcome=QALY, **ARMS)
    assert "patient [withheld]" in worded(caught.value.marked, private=False)


def test_an_empty_row_stays_where_it_may_be_a_missed_visit():
    uneven = DATA.with_columns(
        MONTH * (1 + ID / 1000), pl.when((ID > 0) | (MONTH != 6)).then(pl.col("state", "cost"))
    )
    outcome = pvs.QALY(**MONTHS, gaps="interpolate", horizon=12)
    with gathered():
        result = uneven.vs.cost_effectiveness(
            UK, outcome=outcome, cost=pvs.Cost("cost"), thresholds=0, resamples=2, draws=2, **ARMS
        )
    assert result["n_missing"].item() == 1


def test_filling_copies_only_what_belongs_to_the_patient():
    data = pl.DataFrame(
        {
            "id": [1, 2, 1, 2, None, None, 3],
            "arm": ["", "b", "a", None, "c", None, ""],
            "age": [50.0, float("nan"), None, 60, None, None, None],
            "pulse": [70, 80, 75, None, None, None, None],
        }
    )
    filled = pvs.fill_patients(data.lazy(), id="id", columns=["arm", "age", "pulse"]).collect()
    assert filled["arm"].to_list() == ["a", "b", "a", "b", "c", None, ""]
    assert filled["age"].to_list() == [50, 60, 50, 60, None, None, None]
    assert filled["pulse"].equals(data["pulse"])
    assert given_once(data, "id", data.columns) == ["arm", "age"]


@pytest.mark.parametrize(
    ("outcome", "unit", "words"),
    [
        (None, "response", "utility, among survivors"),
        (QALY, "patient", "QALYs per patient"),
        (
            pvs.Change(**NAMES, start=0, end=12.0),
            "patient",
            "change in utility from 0 to 12, among survivors",
        ),
        (
            pvs.Repeated(**NAMES, death="died"),
            "visit",
            "utility at the visits after the start, with the dead as 0",
        ),
    ],
)
def test_an_outcome_describes_itself(outcome, unit, words):
    assert (about(outcome).unit, about(outcome).quantity(survivors=True)) == (unit, words)


def test_the_column_that_chooses_a_value_set_may_be_given_once():
    data = DATA.with_columns(country=ID % 2)
    sets = pvs.ByColumn("country", {0: UK, 1: "eq5d3l-de"})
    once = data.with_columns(pl.when(month=0).then("country"))
    assert_frame_equal(once.vs.qaly(sets, **MONTHS), data.vs.qaly(sets, **MONTHS))
