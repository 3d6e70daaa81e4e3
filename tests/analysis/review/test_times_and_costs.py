"""Data that the rules would read wrongly are named in a warning, and sound data pass in silence."""

import numpy as np
import polars as pl
import pytest

import polars_vs as pvs
from tests.simulated import MONTHS, UK, trial

ID, MONTH, COST = pl.col("id"), pl.col("month"), pl.col("cost")
TRIAL = trial(60)
LATE = TRIAL.with_columns(month=MONTH * (1 + ID / 600))
EARLY = TRIAL.with_columns(month=MONTH - 0.2 * ((ID < 2) & (MONTH == 12)))
DIED = TRIAL.with_columns(died=pl.when(ID < 5).then(7 + ID))
DIED = DIED.with_columns(pl.when((pl.col("died") > MONTH).fill_null(True)).then("state"))
UNEVEN = {"gaps": "interpolate", "horizon": 12}


def qalys(data, **options):
    return data.vs.qaly(UK, **MONTHS | options)["qaly"]


def mean_costs(data, total=False, imputation=None, **options):
    outcome, cost = pvs.QALY(**MONTHS, **options), pvs.Cost("cost", total=total)
    arms = data.vs.compare_arms(
        UK,
        arm="arm",
        outcome=outcome,
        cost=cost,
        imputation=imputation,
        thresholds=0,
        resamples=4,
        draws=2,
    )
    return arms["mean_cost"].to_numpy()


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (TRIAL.filter(MONTH > 0), {}, "starts at 6.*baseline rows are absent"),
        (TRIAL.with_columns(MONTH // 6 + 1), {}, "starts at 1.*only number the visits"),
        (TRIAL.with_columns(MONTH - 6), {}, "starts at -6.*screening"),
        (TRIAL, {"horizon": 1}, "less than halfway"),
        (EARLY, UNEVEN, "2 patient.* up to 7 days before the horizon"),
        (DIED.with_columns(pl.col("died") * 30), {"death": "died"}, "the same unit"),
        (DIED.with_columns(pl.col("died").fill_null(13)), {"death": "died"}, "for every patient"),
    ],
)
def test_times_that_seem_to_mean_something_else_warn(data, options, message):
    with pytest.warns(pvs.PolarsVsWarning, match=message):
        qalys(data, **options)


def test_a_stated_start_calendar_time_and_a_code_for_the_living_are_silent():
    expected = qalys(TRIAL).to_numpy()
    assert np.allclose(qalys(TRIAL.with_columns(MONTH + 1, zero=1), start="zero"), expected)
    assert np.allclose(qalys(TRIAL.with_columns(MONTH + 24_000)), expected)
    coded = DIED.with_columns(pl.col("died").fill_null(999))
    assert qalys(coded, death="died").equals(qalys(DIED, death="died"))


def test_an_absent_visit_among_uneven_times_warns():
    whole = mean_costs(LATE, **UNEVEN)
    with pytest.warns(pvs.PolarsVsWarning, match="no row for a visit of 7 patients"):
        gapped = mean_costs(LATE.filter((ID >= 7) | ~MONTH.is_between(5, 8)), **UNEVEN)
    assert (gapped < whole).all()


def test_a_death_with_no_row_for_its_period_warns_and_the_remedy_counts_it():
    in_life = DIED.drop_nulls("state")
    with pytest.warns(pvs.PolarsVsWarning, match="no row at or after their death"):
        mean_costs(in_life, death="died")
    last = DIED.filter(pl.col("state").is_null()).with_columns(month="died")
    summed = TRIAL.filter(MONTH > 0).group_by("arm").agg(COST.sum() / 30).sort("arm")["cost"]
    assert np.allclose(mean_costs(pl.concat([in_life, last]), death="died"), summed)


def test_a_treatment_that_is_costed_at_the_start_warns():
    surgery = 5000 * ((MONTH == 0) & (pl.col("arm") == "treated"))
    with pytest.warns(pvs.PolarsVsWarning, match='arm "treated" cost more.*upfront'):
        mean_costs(TRIAL.with_columns(COST + surgery))


def test_a_total_that_outlasts_the_qalys_warns():
    totals = TRIAL.with_columns(COST.sum().over("id"))
    with pytest.warns(pvs.PolarsVsWarning, match="counts whole"):
        mean_costs(totals, total=True, horizon=6)
    mean_costs(totals.filter(MONTH <= 6), total=True, horizon=6)


@pytest.mark.parametrize(
    ("cost", "message"), [(COST.sum(), "one figure in all"), (COST.cum_sum(), "running total")]
)
def test_imputed_costs_do_not_hide_a_total(cost, message):
    alike = TRIAL.with_columns(COST - 400 * (ID % 2))
    data = alike.with_columns(cost.over("id")).filter((ID >= 20) | (MONTH != 6 + 6 * (ID // 10)))
    with pytest.warns(pvs.PolarsVsWarning, match=message):
        mean_costs(data, imputation=pvs.Imputation(imputations=2, iterations=1))
