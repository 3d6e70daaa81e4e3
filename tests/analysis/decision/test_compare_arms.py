from itertools import permutations

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.analysis.decision.frontier import frontier
from tests.simulated import ARMS, QALY, UK, trial

ID = pl.col("id")
WIDE = pvs.value_set(UK).with_misspecification(0.1, decay=0.3)
TWO = trial(300).with_columns(w=1.0 + ID % 5)
THREE = TWO.with_columns(arm=pl.when(ID % 4 == 3).then(pl.lit("other")).otherwise("arm"))
OPTIONS = {"outcome": QALY, "cost": pvs.Cost("cost"), "resamples": 300, "draws": 20}
OPTIONS["thresholds"] = [0, 10_000, 50_000]


def compare(data, vs=WIDE, **options):
    return data.vs.compare_arms(vs, **{"arm": "arm", **OPTIONS, **options})


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=2, max_size=6))
def test_the_frontier_is_that_of_the_definitions(arms):
    def dominated(c, q):
        return any(c2 <= c and q2 >= q and (c2, q2) != (c, q) for c2, q2 in arms)

    def a_mix_is_cheaper(c, q):
        mixes = ((a, b) for a, b in permutations(arms, 2) if a[1] < q < b[1])
        return any((b[0] - a[0]) * (q - a[1]) < (c - a[0]) * (b[1] - a[1]) for a, b in mixes)

    efficient = {arm for arm in arms if not (dominated(*arm) or a_mix_is_cheaper(*arm))}
    cost, qalys = np.array(arms).T
    for (c, q), (status, icer) in zip(arms, frontier(cost * 110.1, qalys / 10), strict=True):
        if (c, q) not in efficient:
            assert (status, icer) == (
                "dominated" if dominated(c, q) else "extendedly dominated",
                None,
            )
            continue
        below = max((arm for arm in efficient if arm[0] < c), default=None)
        ratio = below and pytest.approx(1101 * (c - below[0]) / (q - below[1]))
        assert (status, icer) == ("efficient", ratio)


def test_a_trial_has_the_frontier_that_was_worked_by_hand():
    arms = {"a": (21232, 0), "b": (11121, 7080), "c": (11211, 20_000), "d": (11111, 21_000)}
    arms["e"] = (11112, 30_000)
    rows = [
        (f"{arm}{i}", arm, month, *arms[arm]) for arm in arms for i in (1, 2) for month in (0, 12)
    ]
    data = pl.DataFrame(rows, ["id", "arm", "month", "state", "cost"], orient="row")
    cost = pvs.Cost("cost", total=True)
    found = compare(data, WIDE.fixed(), cost=cost, thresholds=20_000)
    assert found.select("status", pl.col("icer").round(), "probability_best").rows() == [
        ("efficient", None, 0),
        ("efficient", 10_000, 1),
        ("extendedly dominated", None, 0),
        ("efficient", round(13_920 / 0.204), 0),
        ("dominated", None, 0),
    ]


def test_the_summary_is_that_of_the_replicates():
    replicates = compare(THREE, replicates=True)
    cost, qalys = (replicates[c].to_numpy().reshape(3, 20, 300) for c in ("mean_cost", "mean_qaly"))
    found = compare(THREE)
    for (price,), rows in found.group_by("threshold"):
        nb = price * qalys - cost
        assert_allclose(
            rows["probability_best"], np.bincount(nb.argmax(0).ravel(), minlength=3) / 6000
        )
        for name, x in (("evpi", nb.reshape(3, -1)), ("evppi_value_set", nb.mean(axis=2))):
            assert_allclose(rows[name], x.max(axis=0).mean() - x.mean(axis=1).max(), atol=1e-8)
        assert_allclose(rows["net_benefit"], price * rows["mean_qaly"] - rows["mean_cost"])
    assert found["evppi_value_set"].max() > 0
    assert found["probability_best"].is_between(0.05, 0.95).any()


@pytest.mark.parametrize("options", [{}, {"adjust": "baseline_utility"}, {"weights": "w"}])
def test_two_arms_give_the_figures_of_cost_effectiveness(options):
    pairwise = TWO.vs.cost_effectiveness(WIDE, **ARMS, **OPTIONS, **options)
    control, treated = compare(TWO, **options).partition_by("arm")
    assert_allclose(treated["probability_best"], pairwise["probability_cost_effective"])
    for name in ("evpi", "evppi_value_set"):
        assert_allclose(treated[name], pairwise[name], atol=1e-8)
    for name in ("cost", "qaly"):
        gap = treated[f"mean_{name}"] - control[f"mean_{name}"]
        assert_allclose(gap, pairwise[f"incremental_{name}"])


@pytest.mark.parametrize("options", [{}, {"adjust": "baseline_utility"}, {"weights": "w"}])
def test_each_arms_qalys_are_those_of_pooled_mean(options):
    found = compare(THREE, UK, thresholds=0, resamples=2000, draws=None, **options)
    exact = THREE.vs.pooled_mean(UK, by="arm", outcome=QALY, variance="jackknife", **options)
    assert_allclose(found["mean_qaly"], exact["estimate"])
    assert_allclose(found["mean_qaly_std_error"], exact["std_error"], rtol=0.07)


def test_each_arms_cost_is_its_mean_with_the_usual_error():
    totals = THREE.filter(pl.col("month") > 0).group_by("arm", "id").agg(pl.col("cost").sum())
    cost = pl.col("cost")
    expected = (
        totals.group_by("arm").agg(cost.mean(), error=cost.std() / pl.len().sqrt()).sort("arm")
    )
    found = compare(THREE, thresholds=0, resamples=3000)
    assert_allclose(found["mean_cost"], expected["cost"])
    assert_allclose(found["mean_cost_std_error"], expected["error"], rtol=0.05)


def test_by_groups_and_sets_are_each_analysed_alone():
    data = THREE.with_columns(half=ID // 150)
    found = compare(data, [UK, "eq5d3l-pk"], by="half").filter(half=1, value_set="eq5d3l-pk")
    assert_frame_equal(found.drop("half"), compare(data.filter(half=1), "eq5d3l-pk"))


def test_an_arm_of_one_patient_is_left_out_with_a_warning_and_one_arm_is_refused():
    data = TWO.with_columns(arm=pl.when(id=0).then(pl.lit("lone")).otherwise("arm"))
    with pytest.warns(pvs.PolarsVsWarning, match='fewer than two .*: "lone"'):
        found = compare(data, thresholds=0)
    assert found["probability_best"].to_list() == [1, None, 0]
    with pytest.raises(pvs.DataError, match="two or more arms"):
        compare(TWO.filter(arm="control"))
