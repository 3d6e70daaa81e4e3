import polars as pl
import pytest

import polars_vs as pvs
from polars_vs import plot
from tests.plot.charts import ARM, UK, WITH, WITHOUT, data, drawn, notes


def analyse(trial, vs=UK, **options):
    qaly = pvs.QALY(id="id", time="month", unit="months")
    options = {"resamples": 100, "draws": 30, "thresholds": [0, 2000, 20_000]} | options
    return trial.vs.cost_effectiveness(
        vs, arm=ARM, reference="control", outcome=qaly, cost="cost", **options
    )


def test_the_plane_draws_real_replicates_for_each_arm(trial):
    replicates = analyse(trial, replicates=True)
    chart = plot.plane(replicates, currency="GBP", points=200)
    for which, name in ((WITH, "incremental_qaly"), (WITHOUT, "incremental_qaly_fixed")):
        points = data(chart).filter(series=which).select("label", "cost", "qaly").rows()
        assert set(points) <= set(replicates.select(ARM, "incremental_cost", name).rows())
    text, points = drawn(chart)
    assert points == 2 * 2 * 200
    assert "Incremental cost per patient (GBP)" in text
    assert "Not drawn, for want of an estimate: lone." in text


def test_shares_count_all_of_a_million_replicates(trial):
    two = trial.filter(pl.col(ARM).is_in(["control", "low"]))
    size = {"resamples": 1000, "draws": 1000, "thresholds": 2000}
    chart = plot.plane(analyse(two.lazy(), replicates=True, **size), threshold=2000, points=10)
    row = analyse(two, **size).row(0, named=True)
    assert data(chart).height == 20
    assert "A random 10 of 1,000,000" in notes(chart)
    assert f"{row['probability_cost_effective']:.1%} with value-set" in notes(chart)
    assert f"{row['probability_cost_effective_fixed']:.1%} sampling error" in notes(chart)


def test_the_seed_fixes_the_points(trial):
    replicates = analyse(trial, replicates=True)
    first, again, other = (data(plot.plane(replicates, points=9, seed=s)) for s in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_the_curves_are_the_reported_probabilities(trial):
    result = analyse(trial)
    chart = plot.acceptability(result.lazy(), currency="CAD")
    for which, suffix in ((WITH, ""), (WITHOUT, "_fixed")):
        expected = result.select(ARM, "threshold", f"probability_cost_effective{suffix}")
        assert (
            data(chart).filter(series=which).drop("series").rows() == expected.drop_nulls().rows()
        )
    text, points = drawn(chart)
    assert points == 2 * 2 * 3
    assert "Threshold (CAD per QALY)" in text


def test_a_fixed_set_never_claims_value_set_uncertainty(trial):
    curve = plot.acceptability(analyse(trial, UK.fixed(), draws=None))
    plane = plot.plane(analyse(trial, UK.fixed(), draws=None, replicates=True))
    assert set(data(curve)["series"]) == set(data(plane)["series"]) == {WITHOUT}


def test_each_decision_plot_names_the_call_that_it_needs(trial):
    with pytest.raises(pvs.ColumnError, match=r"cost_effectiveness\(\.\.\., replicates=True\)"):
        plot.plane(analyse(trial))
    with pytest.raises(pvs.ColumnError, match="without replicates=True"):
        plot.acceptability(analyse(trial, replicates=True))


def test_a_result_with_no_estimate_is_an_error(trial):
    with pytest.raises(pvs.DataError, match="nothing to draw"):
        plot.acceptability(analyse(trial).filter(pl.col(ARM) == "lone"))


def test_too_many_panels_are_refused(trial):
    result = analyse(trial).drop_nulls("net_benefit")
    with pytest.raises(pvs.TooLargeError, match="60 panels"):
        plot.acceptability(pl.concat(result.with_columns(site=i) for i in range(30)))
