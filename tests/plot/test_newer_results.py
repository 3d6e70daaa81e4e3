"""Severity weights, columns of numbers, a value set for each row, and awkward names of arms."""

import re

import polars as pl
import pytest

import polars_vs as pvs
from polars_vs import plot
from polars_vs.analysis.decision.decide import decide
from tests.plot.charts import ARM, QALY, UK, data, drawn, notes

CHANGE = pvs.Change(id="id", time="month", start=0, end=12)
DESIGN = {"arm": "arm", "cost": pvs.Cost("cost"), "outcome": QALY, "resamples": 50}
VAS = pvs.Measured("vas")


@pytest.fixture(scope="module")
def coded(trial):
    rows = trial.filter(pl.col(ARM).is_in(["control", "low"]))
    rows = rows.join(UK.table().select(pl.col("state").cast(int), u="utility"), on="state")
    return rows.with_columns(
        arm=(pl.col(ARM) == "low").cast(int),
        vas=(60 + 40 * pl.col("u")).round(),
        country=pl.col("id") % 2,
    ).sort("id", "month")


def test_a_severity_weight_has_its_own_panel_and_is_never_taken_for_an_arm(coded):
    options = DESIGN | {"severity": 1.2, "thresholds": [0, 20_000], "draws": 5}
    arms = coded.vs.compare_arms(UK, **options)
    rows = data(plot.acceptability(arms))
    assert set(rows["series"]) == {"0", "1"}
    expected = arms.filter(severity=1.2)["probability_best"]
    assert rows.filter(label="1.2")["probability"].to_list() == expected.to_list()
    pairs = coded.vs.cost_effectiveness(UK, reference=0, **options)
    replicates = coded.vs.cost_effectiveness(UK, reference=0, replicates=True, **options)
    for chart in (plot.acceptability(pairs), plot.plane(replicates, points=5)):
        assert "arm 1, severity weight 1.2" in drawn(chart)[0]
    forest = data(plot.forest(pairs, threshold=20_000))
    assert forest["estimate"].to_list() == pairs.filter(threshold=20_000)["net_benefit"].to_list()


def test_coded_arms_and_a_currency_sign_read_as_in_a_sentence(coded):
    options = DESIGN | {"thresholds": 1344, "draws": 5}
    pairs = coded.vs.cost_effectiveness(UK, reference=0, **options)
    caption = notes(plot.acceptability(pairs, threshold=1344, currency="£"))
    assert "The comparator is arm 0." in caption
    assert "At £1,344 it is" in caption
    caption = notes(plot.acceptability(coded.vs.compare_arms(UK, **options), threshold=1344))
    assert re.search("% for arm 0, .*% for arm 1.", caption)


def test_long_names_are_drawn_whole(coded):
    name = "Positive behaviour support by trained staff, with treatment as usual"
    named = coded.with_columns(arm=pl.when(arm=1).then(pl.lit(name)).otherwise(pl.lit("usual")))
    for chart in (
        plot.intervals(named.vs.pooled_mean(UK, by="arm")),
        plot.level_frequencies(named.vs.level_frequencies(UK, by="arm")),
        plot.utility_distribution(named, UK, by="arm"),
    ):
        assert name in " ".join(drawn(chart)[0].split())


def test_a_measured_column_is_never_called_a_utility_or_a_qaly(coded):
    means = coded.vs.pooled_mean(VAS, by=["arm", "month"])
    last = coded.filter(month=12)
    design = {"arm": "arm", "reference": 0, "cost": "cost", "resamples": 50, "thresholds": 5000}
    pairs = last.vs.cost_effectiveness(VAS, **design)
    gaps = coded.with_columns(
        vas=pl.when((pl.col("id") % 7 > 0) | (pl.col("month") == 0)).then("vas")
    )
    scenarios = pvs.Imputation(by="arm", imputations=2, delta=[0, -5])
    for chart in (
        plot.intervals(means),
        plot.variance_split(means),
        plot.utility_over_time(means, time="month"),
        plot.funnel(means),
        plot.forest(means),
        plot.forest(pairs),
        plot.acceptability(pairs),
        plot.plane(decide(last, VAS, **design).plane, threshold=5000),
        plot.tipping_point(gaps.vs.pooled_mean(VAS, outcome=CHANGE, imputation=scenarios)),
        plot.utility_distribution(last, VAS),
    ):
        words = drawn(chart)[0]
        assert "vas" in words
        assert not re.search("utilit|qaly", words, re.IGNORECASE), words
    assert "per QALY" in notes(plot.forest(pairs, unit="QALYs"))


def test_the_bars_of_a_measured_column_suit_its_range(coded):
    bars = data(plot.utility_distribution(coded, pvs.Measured("cost"))).filter(part="bar")
    assert 10 < bars.height <= 31
    assert bars["n"].sum() == coded.height
    assert "Bars are 10 wide" in notes(plot.utility_distribution(coded, VAS, step=10))
    for vs, step in ((VAS, 1e-6), (pvs.Utilities("u"), 10)):
        with pytest.raises(pvs.OptionError, match="step"):
            plot.utility_distribution(coded, vs, step=step)


def test_ready_utilities_and_a_set_for_each_row_draw_as_the_value_set_does(coded):
    expected = data(plot.utility_distribution(coded, UK))["bin", "n"]
    for vs in (pvs.Utilities("u", value_set=UK), pvs.ByColumn("country", {0: UK, 1: UK})):
        assert data(plot.utility_distribution(coded, vs))["bin", "n"].equals(expected)
        assert "Utilities are from" in notes(plot.intervals(coded.vs.pooled_mean(vs)))
    assert data(plot.severity(coded, vs)).equals(data(plot.severity(coded, UK)))


@pytest.mark.parametrize("vs", [VAS, pvs.Utilities("u")])
def test_charts_of_states_refuse_numbers_by_name(coded, vs):
    with pytest.raises(pvs.OptionError, match=f'severity needs health states, but "{vs.column}"'):
        plot.severity(coded, vs)
    with pytest.raises(pvs.OptionError, match="health_profile_grid needs health states"):
        plot.health_profile_grid(coded, vs, outcome=CHANGE)
