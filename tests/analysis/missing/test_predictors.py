"""Covariates, clusters, and the warnings about them and the donors."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.analysis.missing.common import completed, holed, quietly, where
from tests.simulated import UK, trial

DATA = holed()
ID, MONTH = pl.col("id"), pl.col("month")
LOST = (MONTH == 12) & (ID < 24)


def share_right(ill, column, **given):
    """How often the last state is recovered, when `ill` decides it and `column` is called x."""
    truth = pl.when(ill).then(33333).otherwise(11111)
    data = trial().with_columns(state=pl.when(MONTH == 12).then(truth).otherwise("state"), x=column)
    result = quietly(data.with_columns(where(LOST, "state")), imputations=10, **given)
    return result.filter(LOST).select((pl.col("state") == truth).mean()).item()


@pytest.mark.parametrize(
    "column",
    [
        ID % 3 == 1,
        (ID % 3).cast(pl.String),
        pl.when(ID % 3 != 1).then(ID),
        pl.when(ID % 3 != 1).then(pl.lit("given")),
        pl.when(MONTH == 0).then(ID % 3 == 1),
        date(2020, 1, 1) + pl.duration(days=(ID % 3 == 1) * 1),
    ],
)
def test_flags_categories_nulls_and_dates_all_predict(column):
    assert share_right(ID % 3 == 1, column, covariates="x") == 1


@pytest.mark.parametrize("option", ["by", "arm", "adjust", "weights", "cluster"])
def test_the_analysis_s_own_columns_predict(option):
    """A group's number is a name, so the middle group can be the odd one."""
    column = ID % 3 if option in ("by", "arm", "cluster") else 1 + (ID % 3 == 1)
    assert share_right(ID % 3 == 1, column, call={option: "x"}) == 1
    assert share_right(ID % 3 == 1, column) < 0.7


def test_a_null_covariate_stays_null_in_the_data():
    data = DATA.with_columns(where(ID < 9, "age"))
    assert completed(data, covariates="age")["age"].null_count() == 3 * 27


def test_the_time_and_the_patient_are_no_predictors_and_the_patient_is_no_cluster():
    data = DATA.with_columns(label=MONTH.cast(pl.String), person=ID + 1)
    call = {"by": ["month", "label"], "adjust": ["id", "baseline_utility"], "cluster": "person"}
    assert_frame_equal(completed(data, call=call), completed(data))


def test_a_column_of_the_analysis_that_changes_between_visits_is_reported():
    data = DATA.with_columns(progressed=MONTH > ID % 13)
    with pytest.warns(pvs.PolarsVsWarning, match='does not use "progressed"'):
        assert_frame_equal(completed(data, call={"by": "progressed"}), completed(data))


def test_clusters_that_are_also_covariates_do_not_shrink_the_spread_of_imputed_values():
    """The other donors' mean would give each donor's value away. It halves the SD if it is kept."""
    data = trial(400).with_columns(pl.col("site").cast(pl.String), where(ID % 5 == 0, "cost"))
    call = {"cluster": "site", "adjust": "site"}
    costs = completed(data, cost="cost", call=call).filter(arm="control")
    assert costs.filter("imputed")["cost"].std() == pytest.approx(costs["cost"].std(), rel=0.15)


@pytest.mark.parametrize(
    ("data", "given", "message"),
    [
        (holed(30), {}, r"values of only 1\d patients"),
        (
            DATA.with_columns(ward=(ID // 2 % 25).cast(pl.String)),
            {"covariates": "ward"},
            "26 predictors. That is under 3 patients for each",
        ),
        (
            trial(160).with_columns(where((MONTH == 6) & (ID % 4 == 1), "state")),
            {},
            '40 of 80 patients in the group "treated" are incomplete',
        ),
        (DATA.with_columns(where(ID < 2, "state")), {}, "2 patients have no response at any"),
        (
            trial(90).with_columns(where((MONTH == 6) & (ID % 8 == 1), "state")),
            {},
            'at 6 in the group "treated" is copied to 12 patients from only 33 others',
        ),
        (DATA, {"call": {"cluster": "site"}}, "no multilevel model"),
    ],
)
def test_thin_data_give_a_warning_and_are_still_completed(data, given, message):
    with pytest.warns(pvs.PolarsVsWarning, match=message):
        assert completed(data, **given)["state"].null_count() == 0


def test_with_fewer_donors_than_asked_for_all_are_used():
    data = pl.DataFrame({"arm": 1, "state": [11111, 22222, 33333, None], "age": [1, 2, 3, 1]})
    result = quietly(data, outcome=None, covariates="age", imputations=300, iterations=1)
    shares = result.filter("imputed")["state"].value_counts(normalize=True)["proportion"]
    np.testing.assert_allclose(shares, [1 / 3] * 3, atol=0.08)


def test_a_covariate_that_is_missing_with_the_response_sends_nobody_to_the_average_donors():
    scored = trial(400).filter(month=0).vs.score(UK, name="score")
    data = scored.with_columns(where(ID % 3 == 0, name) for name in ("state", "score"))
    result = quietly(data, outcome=None, covariates="score").vs.score(UK).filter("imputed")
    assert result["utility"].std() == pytest.approx(scored["score"].std(), rel=0.15)
