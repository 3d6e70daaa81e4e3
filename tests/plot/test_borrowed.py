import polars as pl
import pytest

import polars_vs as pvs
from polars_vs import plot
from tests.plot.charts import ARM, QALY, notes

CHANGE = pvs.Change(id="id", time="month", start=0, end=12)
WITHOUT_A_VALUE_SET = {
    "density_curve",
    "error_sources",
    "funnel_limits",
    "level_frequencies",
    "missing_patterns",
    "observed_predicted",
    "paretian_change",
}


@pytest.mark.parametrize("kind", ["borrowed", "typical"])
@pytest.mark.parametrize("cost", [pvs.Cost("cost"), pl.col("cost") * (pl.col("month") > 0)])
def test_every_chart_of_a_borrowed_or_typical_error_says_so(trial, cost, kind):
    vs = pvs.value_set("eq5d5l-uk")
    vs = vs.borrowed() if kind == "borrowed" else vs.with_typical_error()
    trial = trial.filter(pl.col(ARM) != "lone").with_columns(state=pl.col("state") + 2)
    means = pvs.pooled_mean(trial, vs, by="month")
    design = {"arm": ARM, "outcome": QALY, "cost": cost, "resamples": 20, "draws": 5}
    pairs = {"reference": "control", "thresholds": 1000, **design}
    scenarios = pvs.Imputation(imputations=2, delta=[0, -0.1])
    calls = [
        (plot.intervals, means, {}),
        (plot.forest, means, {}),
        (plot.funnel, means, {}),
        (plot.variance_split, means, {}),
        (plot.utility_over_time, means, {"time": "month"}),
        (plot.states, vs.table().head(9), {}),
        (plot.plane, pvs.cost_effectiveness(trial, vs, replicates=True, **pairs), {}),
        (plot.acceptability, pvs.cost_effectiveness(trial, vs, **pairs), {}),
        (plot.acceptability, pvs.compare_arms(trial, vs, **design), {}),
        (plot.tipping_point, pvs.cost_effectiveness(trial, vs, imputation=scenarios, **pairs), {}),
        (plot.utility_distribution, trial, {"vs": vs}),
        (plot.severity, trial, {"vs": vs}),
        (plot.health_profile_grid, trial, {"vs": vs, "outcome": CHANGE}),
    ]
    assert {draw.__name__ for draw, *_ in calls} == set(plot.__all__) - WITHOUT_A_VALUE_SET
    for draw, given, options in calls:
        assert f" {kind} " in notes(draw(given, **options)), draw
