"""Replicates under `variance="jackknife"` have the intervals of the closed form, and they cover."""

import runpy
from pathlib import Path

import polars as pl
import pytest
from numpy.testing import assert_allclose

import polars_vs as pvs
from tests.simulated import ARMS, FEW_CLUSTERS, QALY, UK, allowing, trial

pytestmark = allowing("looks like a patient's id")

FIXED = pvs.value_set(UK).fixed()
ID = pl.col("id")
DATA = trial(100).with_columns(
    spanning=ID.sqrt().cast(int), nested=(ID**0.4).cast(int) * 2 + ID % 2
)
INTERVAL = ["conf_low", "conf_high"]


def assert_same_interval(found, exact):
    assert_allclose(found, exact[INTERVAL], atol=0.1 * exact["std_error"].max())


@pytest.mark.parametrize("cluster", [None, "spanning", "nested"])
@pytest.mark.parametrize("method", ["crossed", "nested"])
def test_the_bootstrap_has_the_jackknifes_t_interval(cluster, method):
    options = {"cluster": cluster, "variance": "jackknife"}
    for exact, groups in ((DATA.vs.pooled_mean, {"by": "arm"}), (DATA.vs.pooled_diff, ARMS)):
        expected = exact(FIXED, **groups, **options)
        found = DATA.vs.bootstrap(FIXED, **groups, **options, method=method, resamples=20_000)
        assert_allclose(found["std_error"], expected["std_error"])
        assert_same_interval(found[INTERVAL], expected)


@pytest.mark.parametrize("cluster", [None, "spanning", "nested"])
@pytest.mark.parametrize("adjust", [None, "baseline_utility"])
def test_a_decision_has_the_jackknifes_errors_and_intervals(cluster, adjust):
    options = {
        **ARMS,
        "outcome": QALY,
        "cluster": cluster,
        "adjust": adjust,
        "variance": "jackknife",
    }
    exact = DATA.vs.pooled_diff(FIXED, **options)
    found = DATA.vs.cost_effectiveness(
        FIXED, **options, cost=pvs.Cost("cost"), thresholds=0, resamples=20_000
    )
    assert_allclose(found["incremental_qaly_std_error"], exact["std_error"])
    assert_same_interval(found["incremental_qaly_low", "incremental_qaly_high"], exact)


def test_samples_have_each_groups_t_interval():
    options = {"by": "arm", "cluster": "nested", "variance": "jackknife"}
    samples = DATA.vs.psa(FIXED, **options, samples=20_000).group_by("arm", maintain_order=True)
    found = samples.agg(pl.col("estimate").quantile(p).alias(str(p)) for p in (0.025, 0.975))
    assert_same_interval(found.drop("arm"), DATA.vs.pooled_mean(FIXED, **options))


def test_the_dirichlet_method_and_a_decision_on_two_clusters_are_refused():
    with pytest.raises(pvs.OptionError, match=r"dirichlet.*variance="):
        DATA.vs.bootstrap(UK, method="dirichlet", variance="jackknife")
    with pytest.raises(pvs.DataError, match="three or more clusters"):
        DATA.vs.cost_effectiveness(
            UK, **ARMS, outcome=QALY, cost=pvs.Cost("cost"), cluster=ID < 50, variance="jackknife"
        )


@allowing(FEW_CLUSTERS)
@pytest.mark.parametrize("method", ["pooled_diff", "pooled_diff, adjusted", "bootstrap"])
def test_intervals_cover_in_simulated_trials_of_six_unequal_clusters(method):
    simulation = runpy.run_path(Path(__file__).parents[3] / "benchmarks" / "cluster_coverage.py")
    trials = simulation["simulated_trials"](6, 1000)
    usual, widened = (simulation["coverage"](method, trials, v) for v in ("standard", "jackknife"))
    assert usual < 92 <= widened < 99
