import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal
from scipy.stats import norm

import polars_vs as pvs
from tests.simulated import ARMS, BARE_COST, FEW_CLUSTERS, MONTHS, QALY, UK, allowing, trial

pytestmark = allowing(BARE_COST, FEW_CLUSTERS, "costs are unadjusted")

WIDE = pvs.value_set(UK).with_misspecification(0.1, decay=0.3)


def analyse(data, vs=UK, **options):
    defaults = {**ARMS, "outcome": QALY, "cost": "cost", "resamples": 200, "draws": 20}
    return data.vs.cost_effectiveness(vs, **defaults | options)


def expected_loss(mean, sd):
    z = abs(mean) / sd
    return sd * (norm.pdf(z) - z * norm.sf(z))


def test_a_large_trial_agrees_with_normal_theory():
    # Ill health is costly here, so resampling costs apart from QALYs would show.
    data = trial(3000).vs.score(UK).with_columns(pl.col("cost") + 5000 * (1 - pl.col("utility")))
    data = data.with_columns(pl.col("cost") + 150 * (pl.col("arm") == "treated")).drop("utility")
    patients = data.vs.qaly(UK, **MONTHS).join(
        data.group_by("id").agg(pl.col("cost").sum()), on="id"
    )
    exact = data.vs.pooled_diff(WIDE, **ARMS, outcome=QALY).row(0, named=True)
    icer = analyse(data, thresholds=0)["icer"].item()
    result = analyse(data, WIDE, thresholds=[0.9 * icer, 1.1 * icer], resamples=3000, draws=None)
    for row in result.iter_rows(named=True):
        price = row["threshold"]
        benefit, qaly = price * pl.col("qaly") - pl.col("cost"), pl.col("qaly")
        arms = (
            patients.group_by("arm")
            .agg(mean=benefit.mean(), variance=benefit.var() / pl.len(), qaly=qaly.var() / pl.len())
            .sort("arm")
        )
        mean, sampling = arms["mean"][1] - arms["mean"][0], arms["variance"].sum()
        more = price**2 * (exact["std_error_sampling"] ** 2 - arms["qaly"].sum())
        value_set = price * exact["std_error_value_set"]
        total = (sampling + more + value_set**2) ** 0.5
        assert 0.2 < abs(mean) / total < 1.5
        assert row["net_benefit"] == pytest.approx(mean)
        assert row["conf_high"] - row["conf_low"] == pytest.approx(3.92 * total, rel=0.05)
        assert row["probability_cost_effective"] == pytest.approx(norm.cdf(mean / total), abs=0.025)
        fixed = norm.cdf(mean / sampling**0.5)
        assert row["probability_cost_effective_fixed"] == pytest.approx(fixed, abs=0.025)
        assert row["evpi"] == pytest.approx(expected_loss(mean, total), abs=0.02 * total)
        assert row["evppi_value_set"] == pytest.approx(
            expected_loss(mean, value_set), abs=0.03 * value_set
        )


def test_the_summary_is_that_of_the_replicates():
    # The value set can change the decision only near the ICER, so the trial must have one.
    icer = analyse(data := trial(400), WIDE, thresholds=0)["icer"].item()
    result = analyse(data, WIDE, thresholds=icer * np.geomspace(0.2, 5, 9))
    replicates = analyse(data, WIDE, replicates=True)
    cost, qalys, fixed = (
        replicates[name].to_numpy().reshape(20, 200) for name in replicates.columns[3:]
    )
    for row in result.iter_rows(named=True):
        nb = row["threshold"] * qalys - cost
        evpi, evppi = (np.maximum(x, 0).mean() - max(x.mean(), 0) for x in (nb, nb.mean(axis=1)))
        expected = [
            *np.quantile(nb, [0.025, 0.975]),
            (nb > 0).mean(),
            (row["threshold"] * fixed > cost).mean(),
        ]
        assert_allclose(list(row.values())[9:15], [*expected, evpi, evppi], atol=1e-9)
    assert result["evppi_value_set"].max() > 0
    assert (result["evppi_value_set"] <= result["evpi"]).all()


def test_evppi_is_zero_for_a_fixed_set_and_null_where_nothing_is_published():
    fixed = analyse(trial(), pvs.value_set(UK).fixed())
    assert fixed["evppi_value_set"].unique().to_list() == [0]
    assert fixed["probability_cost_effective"].equals(fixed["probability_cost_effective_fixed"])
    assert analyse(trial())["probability_cost_effective_fixed"].equals(
        fixed["probability_cost_effective"]
    )
    with pytest.warns(pvs.NoUncertaintyWarning):
        assert analyse(trial(), "eq5d3l-us")["evppi_value_set"].unique().to_list() == [None]


@pytest.mark.parametrize(
    ("state", "cost", "icer", "note"),
    [
        (11111, 304, 2000, "cost per QALY gained"),
        (11111, -100, None, "dominates the reference"),
        (11111, 0, None, "dominates the reference"),
        (11121, 100, None, "dominated by the reference"),
        (11121, -104, 2000, "saving per QALY lost"),
        (11112, 100, None, "no QALY difference"),
    ],
)
def test_an_icer_is_null_where_it_has_no_meaning(state, cost, icer, note):
    treated = pl.col("arm") == "treated"
    data = trial(6).with_columns(
        state=pl.when(treated).then(state).otherwise(11112), cost=treated * cost / 3
    )
    row = (
        analyse(data, pvs.value_set(UK).fixed(), thresholds=20_000)
        .select("icer", "icer_note")
        .row(0)
    )
    assert row == (icer and pytest.approx(icer), note)


def test_adjustment_is_the_regression_of_pooled_fit():
    data = trial(300).with_columns(region=(pl.col("id") % 3).cast(pl.String))
    options = {"adjust": ["baseline_utility", "age", "region"], "draws": 200, "resamples": 2000}
    formula = "qaly ~ arm + baseline_utility + age + region"
    fit = data.vs.pooled_fit(UK, formula, outcome=QALY, draws=200).row(1, named=True)
    qalys = (
        analyse(data, replicates=True, **options)
        .group_by("draw")
        .agg(mean=pl.col("incremental_qaly").mean(), sd=pl.col("incremental_qaly").std())
    )
    assert qalys["sd"].mean() == pytest.approx(fit["std_error_sampling"], rel=0.06)
    assert qalys["mean"].std() == pytest.approx(fit["std_error_value_set"], rel=0.06)
    estimate = analyse(data, thresholds=0, **options)["incremental_qaly"].item()
    assert estimate == pytest.approx(fit["estimate"], abs=1e-5)


def test_clusters_are_resampled_whole():
    doubled = pl.concat(
        trial(200).with_columns(pair="id", id=pl.col("id") + 1000 * i) for i in (0, 1)
    )
    spreads = [
        analyse(data, replicates=True, resamples=3000, draws=2, **options)
        .select(pl.col("incremental_cost", "incremental_qaly").std())
        .row(0)
        for data, options in ((trial(200), {}), (doubled, {"cluster": "pair"}))
    ]
    assert spreads[1] == pytest.approx(spreads[0], rel=0.05)


def test_costs_stop_at_the_horizon_and_a_null_makes_the_patient_missing():
    month, id = pl.col("month"), pl.col("id")
    data = trial(20).with_columns(
        cost=pl.when((id != 0) | (month != 6)).then((1.0 + month) * (id % 2))
    )
    data = data.with_columns(pl.when((id != 2) | (month != 12)).then("cost"))
    result = analyse(data, outcome=pvs.QALY(**MONTHS, horizon=6), thresholds=0)
    assert result.select("n", "n_missing", "incremental_cost").row(0) == (19, 1, 8)


def test_the_dead_are_not_lost_to_a_blank_cost_after_death():
    gone = (pl.col("id") == 0) & (pl.col("month") == 12)
    data = trial(20).with_columns(
        pl.when(~gone).then(pl.col("state", "cost")), died=pl.when(id=0).then(9)
    )
    assert analyse(data, outcome=pvs.QALY(**MONTHS, death="died"))["n_missing"].max() == 0


def test_each_by_group_is_analysed_alone():
    data = trial(81).with_columns(half=pl.col("id") // 40)
    result = analyse(data.with_columns(pl.col("arm").shift(-3, fill_value="treated")), by="half")
    alone = analyse(data.with_columns(pl.col("arm").shift(-3, fill_value="treated")).filter(half=1))
    assert_frame_equal(result.filter(half=1).drop("half"), alone)
    assert result.filter(half=2).select("net_benefit", "icer_note").unique().rows() == [
        (None, "too few patients")
    ]


def test_discounted_qalys_with_a_plain_cost_column_warn():
    outcome = pvs.QALY(**MONTHS, discount=0.035)
    longer = trial(20).with_columns(pl.col("month") * 2)
    with pytest.warns(pvs.PolarsVsWarning, match="costs are summed as given"):
        analyse(longer, outcome=outcome)
    analyse(longer, outcome=outcome, cost=pl.col("cost"))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"adjust": pl.col("site").cast(pl.String)}, pvs.DataError, "told apart from the arm"),
        ({"adjust": "cost"}, pvs.DataError, 'adjust= column "cost".*patient 0'),
        ({"cost": "arm"}, pvs.ColumnError, "not numbers"),
        ({"thresholds": [-1]}, pvs.OptionError, "at least 0"),
        ({"thresholds": []}, pvs.OptionError, "empty"),
        ({"outcome": None}, pvs.OptionError, r"pvs\.QALY"),
        ({"resamples": 10**10}, pvs.TooLargeError, "GB"),
    ],
)
def test_wrong_options_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        analyse(trial(40), **options)


def test_the_pbs_trial_runs_end_to_end(reference):
    pbs = pl.read_csv(reference / "data" / "pbs-trial.csv")
    cost = pl.when(pl.col("month") > 0).then("cost").otherwise(0)
    result = analyse(
        pbs, cost=cost, adjust="baseline_utility", cluster="site", resamples=1000, draws=None
    )
    complete = pbs.filter(pl.col("state").is_not_null().all().over("id"))
    means = complete.group_by("arm").agg(cost.sum() / pl.col("id").n_unique()).sort("arm")["cost"]
    assert result["incremental_cost"][0] == pytest.approx(means[1] - means[0])
    assert result["incremental_qaly"][0] == pytest.approx(0.073, abs=5e-4)
    assert result["probability_cost_effective"].is_sorted()
    assert (
        result["probability_cost_effective"][0]
        < 0.05
        < 0.6
        < result["probability_cost_effective"][-1]
    )
