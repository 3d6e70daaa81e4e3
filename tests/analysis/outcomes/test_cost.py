"""One patient's costs, read as the incremental cost of two such patients over two who cost 0."""

import datetime as dt

import numpy as np
import polars as pl
import pytest

import polars_vs as pvs
from tests.simulated import UK, allowing

FIXED = pvs.value_set(UK).fixed()
COST = pvs.Cost("cost")


def patient(times, costs, **more):
    return pl.DataFrame({"time": times, "cost": pl.Series(costs, dtype=float), **more})


def evaluate(*treated, cost=COST, unit="months", **options):
    """The controls have the first patient's visits."""
    free = treated[0].with_columns(cost=0.0)
    rows = [*treated, *(treated if len(treated) == 1 else ()), free, free]
    data = pl.concat(
        one.with_columns(id=i, arm=pl.lit(i < len(rows) - 2)) for i, one in enumerate(rows)
    )
    dead = pl.col("time") >= pl.col("died") if "died" in data else pl.lit(False)
    data = data.with_columns(state=pl.when(dead).then(None).otherwise(11111))
    outcome = pvs.QALY(
        id="id", time="time", unit=unit, death="died" if "died" in data else None, **options
    )
    result = data.vs.cost_effectiveness(
        FIXED, arm="arm", reference=False, outcome=outcome, cost=cost, thresholds=0, resamples=2
    )
    return result.row(0, named=True)


def cost_of(*patients, **options):
    return evaluate(*patients, **options)["incremental_cost"]


LATE = patient([0, 182, 379], [0, 1000, 1000])
TWO_YEARS = patient([0, 24], [0, 1000])


@pytest.mark.parametrize(
    ("visits", "options", "expected"),
    [
        (patient([0, 6, 12], [500, 100, 200]), {}, 300),
        (LATE, {"unit": "days", "horizon": 365}, 1928.9340),
        (TWO_YEARS, {"discount": 0.035}, 983.0918),
        (TWO_YEARS, {"cost": pvs.Cost("cost", discount=0.035)}, 983.0918),
        (TWO_YEARS, {"discount": 0.035, "cost": pvs.Cost("cost", discount=0)}, 1000),
        (patient([0, 6, 12], [None, 100, 200]), {}, 300),
        (patient([3, 9, 15], [500, 100, 200]), {}, 300),
        (patient([0, 6, 12], [500, 100, 200]), {"cost": pvs.Cost(2 * pl.col("cost"))}, 600),
    ],
)
def test_the_worked_costs(visits, options, expected):
    assert cost_of(visits, **options) == pytest.approx(expected, abs=5e-5)


def test_dates_give_the_costs_of_days():
    dated = LATE.with_columns(time=pl.lit(dt.date(2024, 2, 1)) + pl.duration(days="time"))
    assert cost_of(dated, unit="days", horizon=365) == pytest.approx(1928.9340, abs=5e-5)


@pytest.mark.parametrize("seed", range(6))
def test_costs_equal_a_sum_over_days(seed):
    rng = np.random.default_rng(seed)
    times = [0, *np.sort(rng.choice(np.arange(1, 1400), 4, replace=False)).tolist()]
    costs, horizon = rng.gamma(2, 500, 5), int(rng.integers(times[2], times[4]))
    died = int(rng.integers(times[1] + 1, times[2] + 1)) if seed % 2 else None
    expected = 0.0
    for begins, ends, cost in zip(times, times[1:], costs[1:], strict=False):
        if died is None or begins < died:
            # In quarters of a day, since a year has 365.25 days.
            moments = np.arange(4 * begins, 4 * min(ends, died or ends)) / 4
            worth = (moments < horizon) / 1.05 ** (moments // 365.25)
            expected += cost * worth.mean()
    blank = [None if died and t >= died else c for t, c in zip([0, *times], costs, strict=False)]
    visits = patient(times, blank, died=pl.Series([died] * 5, dtype=int))
    found = cost_of(visits, unit="days", horizon=horizon, discount=0.05)
    assert found == pytest.approx(expected)


WHOLE = patient([0, 3, 6, 9, 12], [0, 1000, 1000, 1000, 1000])


@pytest.mark.parametrize(
    "third", [WHOLE.filter(pl.col("time") != 6), WHOLE.with_columns(pl.when(time=0).then("cost"))]
)
def test_an_absent_visit_or_a_null_cost_makes_the_patient_incomplete(third):
    row = evaluate(WHOLE, WHOLE, third, gaps="interpolate")
    assert (row["n"], row["n_missing"], row["incremental_cost"]) == (4, 1, 4000)


def test_a_visit_that_few_patients_have_is_not_scheduled():
    extra = pl.concat([WHOLE, patient([7], [300])])
    row = evaluate(WHOLE, WHOLE, extra, gaps="interpolate")
    assert (row["n_missing"], row["incremental_cost"]) == (0, pytest.approx(4100))


@allowing("over-represented")
def test_the_period_of_a_death_needs_its_cost_and_later_ones_do_not():
    def dying(*costs):
        return patient([0, 6, 12, 18], costs, died=8)

    row = evaluate(dying(0, 100, 50, None), dying(0, 100, 50, None), dying(0, 100, None, None))
    assert (row["n_missing"], row["incremental_cost"]) == (1, 150)


@pytest.mark.parametrize("costs", [[900, 900, 900], [None, 900, None]])
def test_a_total_is_given_once_or_repeated(costs):
    assert cost_of(patient([0, 6, 12], costs), cost=pvs.Cost("cost", total=True)) == 900


def test_totals_that_differ_within_a_patient_are_refused():
    with pytest.raises(pvs.DataError, match="another figure for patient 0"):
        cost_of(patient([0, 6, 12], [0, 900, 900]), cost=pvs.Cost("cost", total=True))


def test_a_total_is_not_discounted_and_says_so():
    visits, total = patient([0, 24], [900, 900]), pvs.Cost("cost", total=True)
    with pytest.warns(pvs.PolarsVsWarning, match="QALYs are discounted, but"):
        assert cost_of(visits, cost=total, discount=0.035) == 900
    assert cost_of(visits, cost=pvs.Cost("cost", total=True, discount=0), discount=0.035) == 900


def test_a_repeated_total_taken_for_costs_by_visit_warns():
    with pytest.warns(pvs.PolarsVsWarning, match="total=True"):
        assert cost_of(patient([0, 6, 12], [900] * 3)) == 1800


@pytest.mark.parametrize(
    ("patients", "message"),
    [
        ([patient([0, 6, 12], [900, 0, 0])], "only at the start.*total=True"),
        ([patient([0, 6, 12], [None, None, 900])] * 3, "3 of the 5.*total=True"),
        ([patient([0, 6, 12], [0, -99, 200])], "-99.*make it blank"),
        ([patient([0, 6, 12], [0, 500, 500 + i]) for i in range(30)], "running total"),
    ],
)
def test_a_column_that_does_not_look_like_costs_by_visit_warns(patients, message):
    with pytest.warns(pvs.PolarsVsWarning, match=message):
        evaluate(*patients)


@pytest.mark.parametrize("cost", ["cost", pl.col("cost") * 1])
@pytest.mark.parametrize(
    ("patients", "options", "expected", "fault"),
    [
        ([patient([0, 6, 12], [500, 100, 200])], {}, 800, "a cost at the start"),
        ([patient([0, 6, 12], [900] * 3)], {}, 2700, "one total that is repeated.*total=True"),
        ([LATE], {"unit": "days", "horizon": 365}, 1000, "drops a row past the horizon"),
        ([WHOLE, WHOLE.filter(pl.col("time") != 6)], {"gaps": "interpolate"}, 3500, "an absent"),
    ],
)
def test_a_bare_column_keeps_its_sum_and_warns(patients, options, expected, fault, cost):
    with pytest.warns(pvs.PolarsVsWarning, match=fault) as caught:
        assert cost_of(*patients, cost=cost, **options) == expected
    assert 'cost=pvs.Cost("cost"' in str(caught[0].message)


def test_a_bare_column_that_needs_no_rule_is_silent():
    assert cost_of(patient([0, 6, 12], [0, 100, 200]), cost="cost") == 300


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"discount": 3.5}, "pass 0.035"),
        ({"total": "yes"}, "True or False"),
        ({"total": True, "discount": 0.035}, "cannot be discounted"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(pvs.OptionError, match=message):
        pvs.Cost("cost", **options)


def test_an_infinite_cost_names_its_patient():
    with pytest.raises(pvs.DataError, match="holds inf for patient 0"):
        cost_of(patient([0, 12], [0, np.inf]))
