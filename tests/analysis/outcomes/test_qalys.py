from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.simulated import ARMS, MONTHS, QALY, UK, trial


def visits(states, months, **more):
    return pl.DataFrame({"id": "a", "month": months, "state": states} | more)


def qalys(frame, **options):
    return frame.vs.qaly(UK, **MONTHS | options)["qaly"].to_list()


@pytest.mark.parametrize(
    ("frame", "options", "expected"),
    [
        (visits([11111, 11211, 11112], [0, 6, 12]), {}, 0.9035),
        (visits([11111, 11211], [0, 6], died=9), {"death": "died", "horizon": 12}, 0.581125),
        (visits([11111, 11111], [0, 24]), {"discount": 0.035}, 1.966184),
    ],
)
def test_the_worked_examples(frame, options, expected):
    assert qalys(frame, **options) == [pytest.approx(expected, abs=5e-7)]


def test_discounting_and_death_match_numerical_integration():
    frame = visits([21232, 11111, 33333, 11211], [3, 10, 31, 40], died=60.0)
    t = (np.arange(600_000) + 0.5) / 120_000
    line = np.interp(t, (np.array([3, 10, 31, 40, 60]) - 3) / 12, [0.088, 1, -0.594, 0.883, 0])
    expected = (line * 1.05 ** -np.floor(t)).mean() * 5
    assert qalys(frame, death="died", horizon=63, discount=0.05) == [
        pytest.approx(expected, abs=1e-9)
    ]


def test_the_horizon_is_interpolated_and_never_extrapolated():
    frame = visits([11111, 11211], [0, 12])
    assert qalys(frame, horizon=6) == [pytest.approx(0.5 * (1 + (1 + 0.883) / 2) / 2)]
    with pytest.warns(pvs.PolarsVsWarning, match="1 of 1 patients.*horizon="):
        assert qalys(frame, horizon=13) == [None]


def test_gaps_exclude_a_patient_or_are_interpolated():
    frame = pl.concat(
        visits(states, [0, 6, 12], id=id)
        for id, states in enumerate(
            [[11111] * 3] * 3 + [[11111, None, 11211], [None, 11111, 11111]]
        )
    )
    assert qalys(frame)[3:] == [None, None]
    assert qalys(frame, gaps="interpolate")[3:] == [pytest.approx(0.9415), None]
    assert frame.vs.pooled_mean(UK, outcome=QALY).select("n", "n_missing").row(0) == (3, 2)
    with pytest.warns(pvs.PolarsVsWarning, match='2 of 3 patients.*gaps="interpolate"'):
        qalys(frame[6:])


def test_the_dead_stay_in_and_their_later_rows_ask_nothing_of_others():
    frame = pl.concat(
        [
            visits([11111] * 3, [0, 6, 12], id=1, died=None),
            visits([11111, None, None], [0, 3, 12], id=2, died=[None, 3, None]),
            visits([None], [0], id=3, died=0),
            visits([11111, 11211], [0, 6], id=4, died=6),
        ],
        how="vertical_relaxed",
    )
    with pytest.warns(pvs.PolarsVsWarning, match=" 1 response.*patient 4"):
        assert qalys(frame, death="died") == [1, 0.125, 0, 0.25]


@pytest.mark.parametrize("kind", [pl.Date, pl.Datetime("ms"), pl.Datetime("us", "Europe/London")])
def test_dates_count_from_each_patients_first_row(kind):
    def patient(id, start):
        days = [start + timedelta(days) for days in (0, 100, 200)]
        return visits([11111, 11211, None], days, id=id, died=start + timedelta(150))

    frame = pl.concat([patient(1, datetime(2020, 2, 1)), patient(2, datetime(2021, 9, 1))])
    times = pl.col("month", "died")
    zone = getattr(kind, "time_zone", None)
    frame = frame.with_columns(times.dt.replace_time_zone(zone).cast(kind))
    expected = pytest.approx([(94.15 + 50 * 0.883 / 2) / 365.25] * 2)
    assert qalys(frame, unit=None, death="died") == expected
    assert qalys(frame, unit="weeks", horizon=25, death="died") == expected


def test_constant_columns_come_too():
    data = trial(6)
    eager = data.reverse().vs.qaly(UK, **MONTHS)
    assert eager.columns == ["id", "arm", "site", "age", "qaly", "baseline_utility"]
    assert eager["baseline_utility"].equals(data.filter(month=0).vs.score(UK)["utility"])
    lazy = data.lazy().vs.qaly(UK, **MONTHS).collect()
    assert_frame_equal(lazy.drop("cost"), eager)
    assert lazy["cost"].null_count() == 6
    with pytest.raises(pvs.DataError, match='keep= column "cost"'):
        data.vs.qaly(UK, **MONTHS, keep="cost")


def test_change_is_the_paired_difference():
    data = trial(30).with_columns(pl.when(pl.int_range(pl.len()) != 2).then("state"))
    wide = data.vs.score(UK).pivot("month", index="id", values="utility")
    change = wide["12"] - wide["0"]
    labelled = data.cast({"month": pl.String}).cast({"month": pl.Categorical})
    outcome = pvs.Change(id="id", time="month", start="0", end="12")
    result = labelled.vs.pooled_mean(pvs.value_set(UK).fixed(), outcome=outcome)
    expected = (29, 1, change.mean(), change.std() / 29**0.5)
    assert result.select("n", "n_missing", "estimate", "std_error").row(0) == pytest.approx(
        expected
    )
    with pytest.raises(pvs.DataError, match=r'start="0" is not in.*0, 6, 12'):
        data.vs.pooled_mean(UK, outcome=outcome)


def in_row_4(name, value):
    """Row 4 is patient 1's second visit."""
    return pl.when(pl.int_range(pl.len()) == 4).then(pl.lit(value)).otherwise(name).alias(name)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (in_row_4("month", 0), {}, '"month" holds 0 in two rows for patient 1'),
        (in_row_4("month", None), {}, '"month" holds nothing for patient 1'),
        (in_row_4("month", float("nan")), {}, '"month" holds nan for patient 1'),
        (in_row_4("id", None), {}, '"id" is empty in 1 rows, first in row 5 of the data'),
        (in_row_4("arm", "control"), {}, '"arm" holds "control" and also "treated" for patient 1'),
        (pl.when(pl.col("id") != 1).then("arm"), {}, '"arm" holds nothing for patient 1'),
        (in_row_4("died", 7), {}, '"died" holds .*before a response, for patient 1'),
        (in_row_4("died", -99), {}, '"died" holds .*before the start, for patient 1'),
        (
            pl.col("month").add(20).alias("died"),
            {},
            '"died" holds 20 and another time for patient 0',
        ),
        (in_row_4("age", -1), {"weights": "age"}, '"age" holds -1 and also 82 for patient 1'),
        (-pl.col("age"), {"weights": "age"}, r'"age" holds -\d+ for patient 0'),
        (in_row_4("site", 77), {"cluster": "site"}, '"site" holds 77 and also 1 for patient 1'),
        (pl.col("month") * 1000, {}, "1,000 years of follow-up"),
        (
            pl.col("id"),
            {"reference": "placebo"},
            'reference="placebo".*"arm".*"control", "treated"',
        ),
    ],
)
def test_bad_rows_name_the_column_and_a_patient(change, options, message):
    data = trial(8).with_columns(died=pl.lit(None, pl.Int64)).with_columns(change)
    outcome = pvs.QALY(**MONTHS, death="died")
    query = data.lazy().vs.pooled_diff(UK, outcome=outcome, **ARMS | options)
    with pytest.raises(pvs.DataError, match=message):
        query.collect()


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"unit": "month"}, pvs.OptionError, '"months"'),
        ({"unit": None}, pvs.OptionError, '"months"'),
        ({"discount": 3.5}, pvs.OptionError, "pass 0.035"),
        ({"gaps": "drop"}, pvs.OptionError, '"interpolate"'),
        ({"time": "arm"}, pvs.ColumnError, "numbers or dates"),
        ({"death": "day"}, pvs.ColumnError, "holds dates, but"),
        ({"death": "dead"}, pvs.ColumnError, "true or false"),
        ({"id": "ID"}, pvs.ColumnError, 'Did you mean "id"'),
    ],
)
def test_wrong_options_fail_at_the_call(options, error, message):
    with pytest.raises(error, match=message):
        qalys(trial(4).lazy().with_columns(day=date(2020, 1, 1), dead=False), **options)


def test_a_response_at_the_time_of_death_is_not_dropped_in_silence():
    with pytest.warns(pvs.PolarsVsWarning, match='same time as the patient\'s death.*patient "a"'):
        assert qalys(visits([11111, 11111], [0, 12], died=12), death="died") == [0.5]
    assert qalys(visits([11111, 11111], [0, 12], died=12.01), death="died") == [1]


def test_an_anniversary_that_just_misses_the_horizon_warns_with_the_fix():
    ends = [date(2022, 1, 1), date(2022, 1, 9), date(2022, 2, 1)]
    frame = pl.concat(visits(11111, [date(2021, 1, 1), end], id=i) for i, end in enumerate(ends))
    with pytest.warns(pvs.PolarsVsWarning, match=" 1 patient.*less than a day.*horizon=365"):
        assert qalys(frame, gaps="interpolate", horizon=12) == [None, 1, 1]
    found = qalys(frame, gaps="interpolate", horizon=365, unit="days")
    assert found == pytest.approx([365 / 365.25] * 3)
