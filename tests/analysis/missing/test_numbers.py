"""Imputing utilities and other numbers, when the answers are gone."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.base.notices import gathered
from tests.analysis.missing.common import completed, holed, options, where
from tests.simulated import ARMS, QALY, UK, trial

STATES = holed()
DATA = STATES.vs.score(UK).drop("state")
UTILITIES = pvs.Utilities("utility")
FIGURES = ["estimate", "std_error_sampling", "n", "n_imputed"]


def test_a_scored_column_is_imputed_as_its_states_are():
    theirs = completed(STATES, cost="cost").vs.score(UK).drop("state")
    assert_frame_equal(completed(DATA, UTILITIES, cost="cost"), theirs, check_column_order=False)


@pytest.mark.parametrize("call", [{}, {"adjust": "baseline_utility"}])
def test_and_gives_the_same_estimates_under_every_delta_eager_or_lazy(call):
    call = {**ARMS, **call, "outcome": QALY, "imputation": options(delta=[0, {"treated": -0.1}])}
    theirs = STATES.vs.pooled_diff(pvs.value_set(UK), **call)
    ours = DATA.lazy().vs.pooled_diff(pvs.Utilities("utility", value_set=UK), **call).collect()
    assert_frame_equal(ours[FIGURES], theirs[FIGURES], rel_tol=0.01)
    ratio = ours["std_error_value_set"] / theirs["std_error_value_set"]
    assert ratio.is_between(0.7, 1.3).all()


def test_every_imputed_number_is_a_donor_s_whatever_its_scale():
    noise = np.random.default_rng(0).normal(0, 0.05, DATA.height)
    data = DATA.with_columns(score=pl.col("utility") + noise)
    assert data["score"].n_unique() > 256
    small = completed(data, pvs.Measured("score"))
    large = completed(data.with_columns(pl.col("score") * 2**20), pvs.Measured("score"))
    assert (large["score"] == small["score"] * 2**20).all()
    keys = ["arm", "month", "score"]
    assert small.join(data, on=keys, how="anti").is_empty()


def test_a_code_for_no_answer_is_imputed():
    coded = DATA.with_columns(pl.col("utility").fill_null(-99))
    assert_frame_equal(
        completed(coded, UTILITIES, call={"missing": [-99]}), completed(DATA, UTILITIES)
    )


def test_delta_is_in_the_units_of_a_measured_column():
    data = DATA.with_columns(vas=(50 + 50 * pl.col("utility")).round())
    mi = options(id="id", time="month", delta=[0, -10])
    means = data.vs.pooled_mean(pvs.Measured("vas"), by="month", imputation=mi)["estimate"]
    share = data.group_by("month").agg(pl.col("vas").is_null().mean()).sort("month")["vas"]
    np.testing.assert_allclose(means[3:] - means[:3], -10 * share * pl.Series([0, 1, 1]), atol=1e-9)
    with pytest.raises(pvs.OptionError, match="delta= must be from -2 to 2"):
        data.vs.pooled_mean(UTILITIES, by="month", imputation=mi)
    with gathered() as found:
        data.vs.pooled_mean(pvs.Measured("vas"), by="month", imputation=replace(mi, delta=90))
    assert [notice.code for notice in found] == ["large-delta"]


def test_patterns_are_those_of_the_states():
    call = {"outcome": QALY, "by": "arm", "cost": "cost"}
    assert_frame_equal(
        DATA.vs.missing_patterns(UTILITIES, **call), STATES.vs.missing_patterns(UK, **call)
    )


@pytest.mark.parametrize("cost", ["total", pvs.Cost("total", total=True)])
def test_a_row_for_each_patient_goes_to_an_icer(cost):
    full = trial().vs.qaly(UK, id="id", time="month", unit="months")
    totals = trial().group_by("id").agg(total=pl.sum("cost"))
    data = (
        full.join(totals, on="id", maintain_order="left")
        .select("id", "arm", "age", "qaly", "total")
        .with_columns(where(pl.col("id") % 7 == 0, "qaly"), where(pl.col("id") % 9 == 0, "total"))
    )
    qalys, mi = pvs.Measured("qaly"), options(covariates="age")
    result = data.vs.cost_effectiveness(
        qalys, **ARMS, cost=cost, imputation=replace(mi, delta=[0, {"treated": -0.1}]),
        thresholds=20_000, resamples=30,
    )  # fmt: skip
    copies = data.vs.complete(qalys, cost=cost, imputation=mi)
    control, treated = copies.group_by("arm").agg(pl.mean("qaly", "total")).sort("arm").rows()
    lacking = data.filter(arm="treated")["qaly"].is_null().mean()
    gain = treated[1] - control[1]
    assert result["incremental_qaly"].to_list() == pytest.approx([gain, gain - 0.1 * lacking])
    assert result["incremental_cost"].to_list() == pytest.approx([treated[2] - control[2]] * 2)
    assert result.select("n", "n_missing", "n_imputed").row(0) == (120, 0, 30)
    patterns = data.vs.missing_patterns(qalys, cost=cost).select("pattern", "cost_pattern", "n")
    assert patterns.rows() == [("o", "o", 90), (".", "o", 16), ("o", ".", 12), (".", ".", 2)]
