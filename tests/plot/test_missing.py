"""The charts of missing data, on the PBS trial."""

import polars as pl
import pytest

import polars_vs as pvs
from polars_vs import plot
from tests.plot.charts import FIXED, QALY, UK, WITH, data, drawn, notes

ARMS = {"arm": "arm", "reference": "control", "outcome": QALY}
COSTS = {"cost": pvs.Cost("cost"), "resamples": 40, "draws": 5, **ARMS}
WORSE = [{"intervention": delta} for delta in (0, -0.5, -1, -1.5)]


@pytest.fixture(scope="module")
def answered(pbs):
    return pbs.filter(pl.col("state").is_not_null().any().over("id"))


def imputation(**options):
    return pvs.Imputation(imputations=4, iterations=2, **options)


def difference(trial, **options):
    return trial.vs.pooled_diff(UK, imputation=imputation(**options), **ARMS)


def test_the_result_at_each_tipping_point_is_on_the_line(answered):
    result = difference(answered, delta=[*WORSE, {"intervention": -2}])
    chart = plot.tipping_point(result.lazy(), against=0.02, unit="QALYs")
    curve = data(chart).filter(part="curve").reverse()
    assert curve["estimate", "conf_low"].equals(result["estimate", "conf_low"])
    estimate, limit = sorted(data(chart).filter(part="tip")["at"])
    with pvs.silence("large-delta"):
        again = difference(answered, delta=[{"intervention": at} for at in (limit, estimate)])
    assert again["conf_low"][0] == pytest.approx(0.02, abs=1e-3)
    assert again["estimate"][1] == pytest.approx(0.02)
    assert f"is −{-limit:.3g}, where the lower limit crosses 0.02; another" in notes(chart)
    assert "Delta in intervention (added to imputed utilities)" in drawn(chart)[0]


def test_no_tipping_point_is_made_up_beyond_the_scenarios(answered):
    chart = plot.tipping_point(difference(answered, delta=[0, -0.01]))
    assert data(chart).filter(part="tip").is_empty()
    assert "no tipping point in this range" in notes(chart)


def test_the_other_arms_delta_gets_a_panel_for_each_value(answered):
    grid = [{"control": control, **worse} for control in (0, -0.1) for worse in WORSE]
    result = difference(answered, delta=grid)
    panels = data(plot.tipping_point(result))["label"].unique(maintain_order=True).to_list()
    assert panels == [f"intervention, delta in control {delta}" for delta in ("0", "−0.1")]
    across = data(plot.tipping_point(result, along="control")).filter(part="curve")
    assert (set(across["at"]), across["label"].n_unique()) == ({0, -0.1}, 4)
    with pytest.raises(pvs.OptionError, match='"delta", "control", "intervention"'):
        plot.tipping_point(result, along="placebo")
    with pytest.raises(pvs.DataError, match="no two scenarios differ"):
        plot.tipping_point(result[[0, 5]])
    with pytest.raises(pvs.ColumnError, match="single scenario"):
        plot.tipping_point(result.head(1))


def test_net_benefit_is_drawn_against_the_scale_of_costs_at_one_threshold(answered):
    scenarios = imputation(cost_scale=[1, 2, 3])
    prices = [0, 9000]
    result = answered.vs.cost_effectiveness(UK, imputation=scenarios, thresholds=prices, **COSTS)
    chart = plot.tipping_point(result, threshold=9000, unit="GBP")
    expected = result.filter(threshold=9000)["cost_scale", "net_benefit", "conf_high"]
    assert data(chart).filter(part="curve")["at", "estimate", "conf_high"].rows() == expected.rows()
    assert "Net benefit at 9,000 per QALY (GBP)" in drawn(chart)[0]
    assert "A value of 1 is no departure" in notes(chart)
    with pytest.raises(pvs.OptionError, match="one of the result's thresholds"):
        plot.tipping_point(result)
    assert "net benefit's variance" in notes(split := plot.variance_split(result))
    assert "in currency units" in notes(split)


def test_the_variance_has_three_parts_that_are_the_squared_errors(answered):
    result = answered.vs.pooled_mean(UK, by="arm", outcome=QALY, imputation=imputation(by="arm"))
    chart = plot.variance_split(result)
    parts = {"Value set": "value_set", "Missing data": "missing", "Sampling": "sampling"}
    for name, part in parts.items():
        bars = data(chart).filter(series=name)
        expected = (result[f"std_error_{part}"] / result["std_error"]) ** 2
        assert (bars["end"] - bars["start"]).to_list() == pytest.approx(expected.to_list())
    assert f"{result['missing_share'][0]:.1%} missing data" in drawn(chart)[0]


def test_an_interval_that_holds_missing_data_error_is_not_called_sampling_alone(answered):
    result = difference(answered)
    chart = plot.intervals(result)
    assert data(chart)["series"].to_list() == [WITH, FIXED]
    fixed = answered.vs.pooled_diff(UK.fixed(), imputation=imputation(), **ARMS)
    assert data(chart)["conf_low"][1] == pytest.approx(fixed["conf_low"][0], abs=1e-4)
    assert "Missing data were imputed." in notes(chart)


def test_the_tiles_count_the_patients_who_lack_each_visit(pbs):
    chart = plot.missing_patterns(pbs.vs.missing_patterns(UK, outcome=QALY, by="arm", cost="cost"))
    rows = data(chart)
    people = rows.filter(part="count").select(
        "label", "rank", n=pl.col("people").str.extract(r"\d+", 0).cast(int)
    )
    lacking = rows.filter(series="Missing").join(people, on=["label", "rank"])
    for column, (name, month) in enumerate((n, m) for n in ("state", "cost") for m in (0, 6, 12)):
        for (arm,), visit in pbs.filter(month=month).group_by("arm"):
            assert lacking.filter(label=arm, column=column)["n"].sum() == visit[name].null_count()
    assert "0 6 12 cost 0 cost 6 cost 12" in drawn(chart)[0]


def test_partial_answers_deaths_and_rare_patterns_are_told_apart():
    states = [11111, 11911, None]
    patterns = [(a, b, c) for a in states for b in states for c in states]
    visits = [(i, t, s, None) for i, own in enumerate(patterns) for t, s in enumerate(own)]
    visits += [(i, 0, 11111, 0.5) for i in (-1, -2)]
    frame = pl.DataFrame(visits, ["id", "year", "state", "died"], orient="row")
    chart = plot.missing_patterns(frame.vs.missing_patterns(UK, id="id", time="year", death="died"))
    tiles = data(chart).filter(part="tile")
    assert tiles.filter(rank=0)["series"].to_list() == ["Observed", "Dead", "Dead"]
    assert set(tiles["series"]) == {"Observed", "Partly answered", "Missing", "Dead"}
    assert "13 rarer patterns, of 13 patients, are not drawn." in notes(chart)
