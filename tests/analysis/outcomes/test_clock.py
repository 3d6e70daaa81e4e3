"""When follow-up starts and ends for each patient."""

import datetime as dt

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.simulated import MONTHS, QALY, UK, allowing, trial

ID, MONTH = pl.col("id"), pl.col("month")
DATED = trial(12).with_columns(entry=pl.lit(dt.date(2023, 5, 1)) + pl.duration(days=11 * ID))
DATED = DATED.with_columns(date=pl.col("entry") + pl.duration(days=30 * MONTH))
DAYS = {"id": "id", "time": "date", "unit": "days", "horizon": 180, "gaps": "interpolate"}


def test_a_death_after_the_horizon_does_not_make_a_dropout_complete():
    data = trial(6).with_columns(pl.when((ID > 0) | (MONTH < 12)).then("state"), died=40 + ID)
    options = {**MONTHS, "gaps": "interpolate"}
    found = data.vs.qaly(UK, **options, death="died")["qaly"]
    assert found[0] is None
    assert found.equals(data.vs.qaly(UK, **options)["qaly"])


def test_with_a_start_an_absent_baseline_equals_a_null_one():
    lost = (ID == 3) & (MONTH == 0)
    absent, null = DATED.filter(~lost), DATED.with_columns(pl.when(~lost).then("state"))
    found = absent.vs.qaly(UK, **DAYS, start="entry")
    assert found["qaly"].is_null().arg_true().to_list() == [3]
    assert_frame_equal(found, null.vs.qaly(UK, **DAYS, start="entry"))


def test_dates_without_a_start_warn_of_a_patient_who_may_lack_a_baseline():
    with pytest.warns(pvs.PolarsVsWarning, match="first patient 3.*start="):
        DATED.filter((ID != 3) | (MONTH > 0)).vs.qaly(UK, **DAYS)


def test_numbers_count_from_the_start_too():
    staggered = trial(12).with_columns(entry=ID / 10, month=MONTH + ID / 10)
    outcome = pvs.QALY(**MONTHS, start="entry")
    assert_frame_equal(
        staggered.vs.pooled_mean(UK, outcome=outcome), trial(12).vs.pooled_mean(UK, outcome=QALY)
    )


def test_a_response_before_the_start_is_interpolated_to_it():
    data = pl.DataFrame({"id": 1, "month": [-3, 9], "state": [11111, 21232], "entry": 0})
    row = data.vs.qaly(UK, **MONTHS, start="entry").row(0, named=True)
    at_start = 0.75 * 1 + 0.25 * 0.088
    assert row["qaly"] == pytest.approx(0.75 * (at_start + 0.088) / 2)
    assert row["baseline_utility"] == 1


@pytest.mark.parametrize(
    ("entry", "error", "message"),
    [
        (pl.when(ID != 2).then("entry"), pvs.DataError, "nothing for patient 2"),
        (pl.col("date"), pvs.DataError, "another time for patient 0"),
        (pl.lit(0), pvs.ColumnError, "holds numbers, but .* holds dates"),
    ],
)
def test_a_wrong_start_is_refused(entry, error, message):
    with pytest.raises(error, match=message):
        DATED.with_columns(entry=entry).vs.qaly(UK, **DAYS, start="entry")


DIES = trial(20).with_columns(
    pl.when((ID > 0) | (MONTH < 12)).then("state"), died=pl.when(id=0).then(8)
)
WITH_DEATH = pvs.QALY(**MONTHS, death="died")


@pytest.mark.parametrize(
    "run",
    [
        lambda f: f.vs.qaly(UK, **MONTHS, death="died"),
        lambda f: f.vs.pooled_mean(UK, outcome=WITH_DEATH),
        lambda f: f.vs.pooled_fit(UK, "qaly ~ arm", outcome=WITH_DEATH, draws=2),
        lambda f: f.vs.bootstrap(UK, outcome=WITH_DEATH, resamples=2, draws=2),
    ],
)
def test_deaths_with_excluded_survivors_warn_and_either_alone_does_not(run):
    dropout = DIES.filter((ID != 5) | (MONTH < 12))
    with pytest.warns(pvs.PolarsVsWarning, match=r"1 incomplete survivor.*imputation="):
        run(dropout)
    run(DIES), run(dropout.filter(ID > 0))


@pytest.mark.parametrize("flag", [(ID == 0).cast(int), ID == 0, (ID == 0).cast(float)])
def test_a_flag_is_not_taken_for_a_time_of_death(flag):
    with pytest.raises(pvs.PolarsVsError, match=r"it is a flag.*needs the time of death"):
        DIES.with_columns(died=flag).vs.pooled_mean(UK, outcome=WITH_DEATH)


@allowing("left out")
def test_a_column_of_ones_may_be_a_flag():
    data = DIES.with_columns(
        pl.when((ID > 0) | (MONTH == 0)).then("state"), died=pl.when(id=0).then(1)
    )
    with pytest.warns(pvs.PolarsVsWarning, match="only 1s, so it may be a flag"):
        data.vs.pooled_mean(UK, outcome=WITH_DEATH)
