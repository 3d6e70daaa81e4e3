"""Adjusted costs, the errors of the increments, weights and lists of sets."""

import numpy as np
import polars as pl
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.simulated import ARMS, MONTHS, QALY, UK, trial

ID, MONTH, COST = pl.col("id"), pl.col("month"), pl.col("cost")
WIDE = pvs.value_set(UK).with_misspecification(0.2, decay=0.3)
DATA = trial(500).with_columns(COST + 10 * pl.col("age") + 300 * (ID % 7), w=1.0 + ID % 5)


def evaluate(data, vs=UK, **options):
    defaults = {"outcome": QALY, "cost": pvs.Cost("cost"), "thresholds": 20_000}
    return data.vs.cost_effectiveness(vs, **ARMS, **defaults | options)


def patients(data):
    costs = data.group_by("id").agg(total=COST.filter(MONTH > 0).sum(), baseline_cost=COST.first())
    return data.vs.qaly(UK, **MONTHS).join(costs, on="id").drop_nulls().to_pandas()


@pytest.mark.parametrize("weights", [None, "w"])
@pytest.mark.parametrize("covariates", [[], ["baseline_cost", "age"], ["baseline_utility"]])
def test_the_incremental_cost_and_its_error_are_a_regressions(covariates, weights):
    frame = patients(DATA)
    formula = " + ".join(["total ~ arm", *covariates])
    model = smf.wls(formula, frame, weights=frame["w"] if weights else 1)
    fit = model.fit(cov_type="HC1")
    estimate, error = fit.params.iloc[1], fit.bse.iloc[1]
    row = evaluate(DATA, WIDE.fixed(), adjust_cost=covariates, weights=weights, resamples=3000)
    assert row["incremental_cost"].item() == pytest.approx(estimate)
    assert row["incremental_cost_std_error"].item() == pytest.approx(error, rel=0.05)
    ends = row["incremental_cost_low", "incremental_cost_high"].row(0)
    assert ends == pytest.approx(estimate + error * np.array([-1.96, 1.96]), abs=0.2 * error)


@pytest.mark.parametrize("options", [{}, {"adjust": "baseline_utility"}, {"weights": "w"}])
def test_the_incremental_qalys_have_both_errors(options):
    exact = DATA.vs.pooled_diff(WIDE, **ARMS, outcome=QALY, draws=200, **options).row(0, named=True)
    row = evaluate(DATA, WIDE, resamples=2000, draws=200, **options).row(0, named=True)
    assert exact["value_set_share"] > 0.15
    assert row["incremental_qaly"] == pytest.approx(
        exact["estimate"], abs=0.02 * exact["std_error"]
    )
    assert row["incremental_qaly_std_error"] == pytest.approx(exact["std_error"], rel=0.04)
    for end in ("low", "high"):
        expected = pytest.approx(exact[f"conf_{end}"], abs=0.2 * exact["std_error"])
        assert row[f"incremental_qaly_{end}"] == expected


def test_a_list_of_sets_gives_the_rows_of_each():
    small = {"resamples": 50, "draws": 5}
    each = [evaluate(trial(), vs, **small) for vs in (UK, "eq5d3l-pk")]
    assert_frame_equal(evaluate(trial(), [UK, "eq5d3l-pk"], **small), pl.concat(each))


def test_adjusting_the_qalys_alone_says_that_costs_are_unadjusted():
    small = {"resamples": 5, "draws": 2}
    with pytest.warns(pvs.PolarsVsWarning, match="costs are unadjusted.*adjust_cost="):
        evaluate(DATA, adjust=["baseline_utility", "age"], **small)
    evaluate(DATA, adjust="baseline_utility", **small)
    evaluate(DATA, adjust="age", adjust_cost=[], **small)


def test_a_null_baseline_cost_loses_the_patient_only_where_it_is_used():
    data = DATA.with_columns(pl.when((ID > 0) | (MONTH > 0)).then(COST))
    for adjust_cost, lost in ((None, 0), ("baseline_cost", 1)):
        assert evaluate(data, adjust_cost=adjust_cost, resamples=5)["n_missing"].item() == lost


@pytest.mark.parametrize("cost", ["cost", pvs.Cost("cost", total=True)])
def test_a_baseline_cost_needs_costs_by_visit(cost):
    with pytest.raises(pvs.OptionError, match=r'"baseline_cost", which needs .*pvs\.Cost'):
        evaluate(DATA, cost=cost, adjust_cost="baseline_cost")


def test_adjusting_the_costs_of_the_pbs_trial_reverses_its_decision(reference):
    pbs = pl.read_csv(reference / "data" / "pbs-trial.csv")
    options = {"adjust": "baseline_utility", "resamples": 4000}
    with pytest.warns(pvs.PolarsVsWarning, match='"intervention" has at least 1,597.*upfront'):
        both = evaluate(pbs, adjust_cost="baseline_cost", **options).row(0, named=True)
    qalys_only = evaluate(pbs, **options).row(0, named=True)
    assert (both["n"], both["n_missing"]) == (169, 75)
    assert both["incremental_cost"] == pytest.approx(1099.88, abs=0.005)
    assert both["incremental_qaly"] == pytest.approx(0.072861, abs=5e-7)
    assert both["incremental_cost_low"] < 0 < both["incremental_qaly_low"]
    assert qalys_only["incremental_cost"] == pytest.approx(2501, abs=0.5)
    chances = [row["probability_cost_effective"] for row in (qalys_only, both)]
    assert_allclose(chances, [0.15, 0.64], atol=0.03)
    # That arm's lowest cost is the same at every visit, so it seems to be the treatment's own.
    treated_at_start = (pl.col("arm") != "control") & (pl.col("month") == 0)
    mended = pbs.with_columns(pl.col("cost") - 1597 * treated_at_start)
    row = evaluate(mended, adjust_cost="baseline_cost", **options).row(0, named=True)
    assert row["incremental_cost"] > qalys_only["incremental_cost"]
