"""The charts of a plan's tables."""

import polars as pl
import pytest

import polars_vs as pvs
from polars_vs import plot
from tests.plot.charts import ARM, QALY, UK, data, drawn, notes

NAMES = ["Base case", "German"]


@pytest.fixture(scope="module")
def two_arms(trial):
    return trial.rename({ARM: "arm"}).filter(pl.col("arm").is_in(["control", "low"]))


@pytest.fixture(scope="module")
def tables(two_arms):
    plan = {
        "value_set": UK.id,
        "visits": {"id": "id", "time": "month", "unit": "months"},
        "comparison": {"arm": "arm", "reference": "control"},
        "cost": {"column": "cost", "thresholds": [20_000, 30_000]},
        "scenarios": {
            "Broken": {"comparison": {"adjust": "absent"}},
            "German": {"value_set": "eq5d3l-de", "silence": "no-uncertainty"},
        },
    }
    return pvs.Plan.of(plan).run(two_arms).tables


def test_the_forest_has_each_scenarios_net_benefit_and_names_those_that_failed(tables):
    chart = plot.forest(tables["scenarios"].lazy(), threshold=30_000, currency="£")
    expected = tables["scenarios"].filter(threshold=30_000)
    rows = data(chart)["label", "estimate", "conf_low", "conf_high"].rows()
    assert rows == expected["scenario", "net_benefit", "conf_low", "conf_high"].rows()
    assert f"; {expected['probability_cost_effective'][1]:.1%}" in drawn(chart)[0]
    for words in ("at £30,000 per QALY", "analysis failed: Broken.", "The arm is low."):
        assert words in notes(chart)
    with pytest.raises(pvs.OptionError, match="one of the result's thresholds"):
        plot.forest(tables["scenarios"])


def test_the_forest_of_a_plan_without_costs_has_the_estimates(two_arms):
    arms = {"arm": "arm", "reference": "control", "outcome": QALY}
    joined = pl.concat(
        two_arms.vs.pooled_diff(vs, **arms).select(pl.lit(name).alias("scenario"), pl.all())
        for name, vs in zip(NAMES, (UK, UK.with_typical_error()), strict=True)
    )
    chart = plot.forest(joined, unit="QALYs")
    assert data(chart)["label", "estimate"].rows() == joined["scenario", "estimate"].rows()
    assert "Difference (QALYs)" in drawn(chart)[0]
    with pytest.raises(pvs.OptionError, match="has costs"):
        plot.forest(joined, threshold=1)


def test_the_scenarios_curves_share_one_panel(tables):
    curves = tables["scenario_curves"]
    rows = data(plot.acceptability(curves))
    expected = curves["scenario", "threshold", "probability_cost_effective"].drop_nulls()
    assert rows["series", "threshold", "probability"].rows() == expected.rows()
    assert rows["label"].n_unique() == 1


def test_each_source_of_error_has_its_share_of_the_bar(tables):
    split = tables["variance_split"]
    rows = data(chart := plot.error_sources(split))
    shares = split["patients", "tariff_sample", "tariff_model"].row(0)
    assert (rows["end"] - rows["start"]).to_list() == pytest.approx(shares)
    assert rows["end"][-1] == pytest.approx(1)
    assert "Value set's model" in drawn(chart)[0]
    whole = split.select("arm", patients=0.5, missing_data=0.2, tariff=0.3)
    assert data(plot.error_sources(whole))["remark"][0] == "50.0% + 20.0% + 30.0%"


def test_a_sample_of_the_replicates_gives_no_probability(tables, two_arms):
    design = {"arm": "arm", "reference": "control", "outcome": QALY, "cost": pvs.Cost("cost")}
    fixed = two_arms.vs.cost_effectiveness(UK.fixed(), replicates=True, resamples=50, **design)
    assert "share of all" in notes(plot.plane(fixed, threshold=20_000))
    for sample in (tables["plane"], fixed.head(20).with_columns(replicates=50)):
        caption = notes(plot.plane(sample, threshold=20_000, currency="GBP"))
        assert "20,000 GBP per QALY" in caption
        assert "share" not in caption
