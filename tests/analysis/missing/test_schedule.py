"""Absent rows, deaths, horizons and uneven times."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.analysis.missing.common import at, completed, holed, quietly, where
from tests.simulated import MONTHS, QALY, UK, allowing, trial

DATA = holed()
MORTAL = replace(QALY, death="death")
BY_VISIT = {"cost": pvs.Cost("cost")}
ID, MONTH = pl.col("id"), pl.col("month")


def test_an_absent_row_is_a_null_row():
    data = DATA.with_columns(
        cost=pl.when(pl.col("state").is_not_null()).then("cost"),
        label=pl.format("month {}", "month"),
        vas=pl.col("state") % 97,
    )
    result = completed(data.drop_nulls("state"), cost="cost")
    assert_frame_equal(result, completed(data, cost="cost"))
    assert result["vas"].null_count() == 3 * data["state"].null_count() > 0


def with_deaths(data):
    """Patients 0 to 19 die at 3 months and 20 to 29 at 9. Only the first row says so."""
    death = pl.when(ID < 20).then(3).when(ID < 30).then(9)
    data = data.with_columns(where(death < MONTH, "state"))
    return data.with_columns(death=pl.when(MONTH == 0).then(death))


def test_the_dead_are_not_imputed_after_death_but_are_before_it():
    data = with_deaths(trial()).with_columns(where(at(25, 6) | at(40, 12), "state"))
    result = completed(data, outcome=MORTAL)
    assert set(result.filter("imputed").select("id", "month").rows()) == {(25, 6), (40, 12)}
    assert result["state"].null_count() == 3 * (2 * 20 + 10)
    absent = completed(data.drop_nulls("state"), outcome=MORTAL)
    assert_frame_equal(absent.drop("cost"), result.drop_nulls("state").drop("cost"))
    qalys = absent.filter(imputation=0).vs.qaly(UK, **MONTHS, death="death")
    assert qalys["qaly"].null_count() == 0


@allowing("is copied to")
def test_a_cost_after_death_is_kept_and_never_given_to_the_living():
    data = with_deaths(trial()).with_columns(where((ID < 20) & (MONTH > 0), "cost", 77.0))
    data = data.with_columns(where(((ID > 100) | (ID == 1)) & (MONTH > 0), "cost"))
    result = completed(data, outcome=MORTAL, call=BY_VISIT, imputations=20)
    assert (result.filter(ID < 20, ID != 1, MONTH > 0)["cost"] == 77).all()
    assert (result.filter(ID > 100)["cost"] != 77).all()
    # The period in which a patient dies has a cost, like that of others who died in it.
    assert (result.filter(at(1, 6))["cost"] == 77).all()
    assert result.filter(at(1, 12))["cost"].is_null().all()
    # Only a pvs.Cost needs that cost, and imputing it changes nothing else.
    plain = completed(data, outcome=MORTAL, cost="cost", imputations=20)
    assert plain.filter(at(1, 6))["cost"].is_null().all()
    assert_frame_equal(plain.filter(~at(1, 6)), result.filter(~at(1, 6)))


def test_it_says_so_when_no_cost_of_dying_is_known():
    data = with_deaths(trial()).with_columns(where((ID < 20) & (MONTH > 0), "cost"))
    with pytest.warns(pvs.PolarsVsWarning, match="blank for all 10 of them"):
        result = completed(data, outcome=MORTAL, call=BY_VISIT)
    assert result.filter(ID < 20, MONTH == 6)["cost"].null_count() == 0
    assert result.filter(ID < 20, MONTH == 12)["cost"].is_null().all()


def test_a_flag_is_not_taken_for_a_time_of_death():
    flagged = DATA.with_columns(death=(ID < 9).cast(int))
    with pytest.raises(pvs.DataError, match="so it is a flag"):
        completed(flagged, outcome=None, id="id", time="month", death="death")


def test_a_row_at_the_time_of_death_is_no_scheduled_visit_but_its_cost_is_imputed():
    data = with_deaths(trial()).filter(~at(1, 12)).with_columns(where(at(1, 6), "cost"))
    data = data.with_columns(where(at(1, 6), "month", 3))
    result = completed(data, outcome=MORTAL, call=BY_VISIT)
    assert result.height == 3 * data.height
    assert set(result.filter("imputed").select("id", "month").rows()) == {(1, 3)}
    assert result["cost"].null_count() == 0


def test_dying_later_predicts_the_state_before():
    data = with_deaths(trial()).with_columns(where(ID.is_between(10, 29), "death", 9))
    data = data.with_columns(where(ID.is_between(10, 29) & (MONTH == 6), "state", 33333))
    result = completed(data.with_columns(where(at(25, 6), "state")), outcome=MORTAL)
    assert (result.filter(at(25, 6))["state"] == 33333).all()


def test_a_death_can_be_given_without_a_qaly():
    change = pvs.Change(id="id", time="month", start=0, end=12)
    for given in ({"outcome": change}, {"outcome": None, "id": "id", "time": "month"}):
        assert not completed(with_deaths(trial()), **given, death="death")["imputed"].any()
        with pytest.raises(pvs.DataError, match="before a response"):
            completed(trial().with_columns(death=3), **given, death="death")


@pytest.mark.parametrize("name", ["state", "cost"])
def test_a_visit_without_donors_is_named(name):
    data = DATA.with_columns(where((MONTH == 6) & (pl.col("arm") == "treated"), name))
    with pytest.raises(pvs.DataError, match='at 6 in the group "treated" cannot be imputed'):
        completed(data, cost="cost")


def test_partial_responses_alone_are_no_donors():
    with pytest.raises(pvs.DataError, match="no living patient has a complete one"):
        completed(DATA.with_columns(where(MONTH == 6, "state", 21931)))


def test_a_cost_that_nobody_has_at_baseline_is_not_missing():
    result = completed(trial().with_columns(where(MONTH == 0, "cost")), cost="cost")
    assert not result["imputed"].any()


def test_a_visit_past_the_horizon_predicts_if_it_can_and_else_is_left_alone():
    half_year = replace(QALY, horizon=6)
    assert_frame_equal(completed(DATA, outcome=half_year), completed(DATA))
    few = DATA.filter((MONTH < 12) | (ID < 3))
    assert quietly(few, outcome=half_year).height == 3 * few.height
    with pytest.raises(pvs.DataError, match="differ between patients, as 12 does"):
        completed(few, outcome=replace(QALY, horizon=9))


def test_the_baseline_of_a_change_is_its_start_whatever_the_alphabet_says():
    named = DATA.with_columns(MONTH.replace_strict({0: "pre", 6: "mid", 12: "post"}))
    change = pvs.Change(id="id", time="month", start="pre", end="post")
    result = quietly(named, outcome=change, delta=-0.1)
    assert set(result.filter(pl.col("delta") != 0)["month"]) == {"mid", "post"}
    assert_frame_equal(
        result.select("id", "state").sort(pl.all()), completed(DATA)["id", "state"].sort(pl.all())
    )
    with pytest.raises(pvs.DataError, match='end="Post" is not in'):
        completed(named, outcome=replace(change, end="Post"))


LATE = np.random.default_rng(0).integers(-10, 11, 360)
UNEVEN = trial().with_columns(day=pl.when(MONTH > 0).then(MONTH * 30 + LATE).otherwise(0))
UNEVEN = UNEVEN.with_columns(date=date(2020, 1, 1) + pl.duration(days=pl.col("day") + 3 * ID))


def by_day(time):
    return pvs.QALY(id="id", time=time, unit="days", horizon=340)


def test_uneven_times_and_dates_need_the_scheduled_visit():
    with pytest.raises(pvs.OptionError, match=r"holds dates.*Imputation\(visit=\)"):
        completed(UNEVEN.lazy(), outcome=by_day("date"))
    two_days = trial().with_columns(day=MONTH * 30 + ((MONTH == 6) & (ID % 4 < 2)))
    for data in (UNEVEN, two_days):
        with pytest.raises(pvs.DataError, match=r"differ between patients.*Imputation\(visit=\)"):
            completed(data, outcome=by_day("day"))


@pytest.mark.parametrize(
    "time",
    [
        pl.col("day"),
        pl.col("day") * 1.0,
        pl.duration(days="day"),
        pl.col("date"),
        pl.col("date").cast(pl.Datetime("ns")).dt.replace_time_zone("Europe/London"),
    ],
)
def test_an_absent_row_takes_the_median_time_since_baseline(time):
    data = UNEVEN.with_columns(time=time).filter(~(at(1, 6) | at(2, 12) | at(3, 0)))
    result = completed(data, outcome=by_day("time"), visit="month").filter(imputation=0)
    assert result["month"].equals(UNEVEN["month"])
    assert result.schema["time"] == data.schema["time"]
    times = result["time"]
    times = times.dt.replace_time_zone(None) if times.dtype == pl.Datetime else times
    since = times - times.gather_every(3).gather(result["id"])
    days = since.dt.total_hours() / 24 if since.dtype == pl.Duration else since
    dated = times.dtype in (pl.Date, pl.Datetime)
    usual = dict(
        data.filter((ID != 3) | (not dated)).group_by("month").agg(pl.median("day")).rows()
    )
    assert (days[1 * 3 + 1], days[2 * 3 + 2]) == pytest.approx((usual[6], usual[12]), abs=0.5)
    # Without a baseline row, dates count back from the next visit, and numbers start at 0.
    assert days[3 * 3 + 1] == pytest.approx(usual[6] if dated else UNEVEN["day"][10], abs=0.5)
    qalys = result.vs.qaly(UK, id="id", time="time", unit="days", horizon=340, gaps="interpolate")
    assert qalys["qaly"].null_count() == 0


def test_a_missed_visit_without_a_date_is_an_absent_row():
    undated = UNEVEN.with_columns(where(at(1, 6), name) for name in ("date", "state"))
    given = {"outcome": by_day("date"), "visit": "month"}
    assert_frame_equal(completed(undated, **given), completed(UNEVEN.filter(~at(1, 6)), **given))


def test_an_absent_row_keeps_its_place_beside_a_very_late_or_early_visit():
    data = UNEVEN.filter(~(at(1, 12) | at(2, 6)))
    data = data.with_columns(where(at(1, 6), "day", 400)).with_columns(where(at(2, 12), "day", 150))
    result = completed(data, outcome=by_day("day"), visit="month").filter(imputation=0)
    assert result["month"].equals(UNEVEN["month"])
    assert result.select((pl.col("day").diff().over("id") > 0).all()).item()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (where(at(7, 12), "month", 6), "holds 6 twice, or out of order in time, for patient 7"),
        (where(at(7, 6), "day", 999), "holds 6 twice, or out of order in time, for patient 7"),
        (where(at(7, 6), "month"), "holds nothing for patient 7"),
    ],
)
def test_visits_that_contradict_the_times_are_refused(change, message):
    with pytest.raises(pvs.DataError, match=message):
        completed(UNEVEN.with_columns(change), outcome=by_day("day"), visit="month")
