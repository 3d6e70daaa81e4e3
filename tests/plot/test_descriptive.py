import numpy as np
import polars as pl
import pytest

import polars_vs as pvs
from polars_vs import plot
from tests.analysis.descriptive.conftest import studies, study  # noqa: F401
from tests.plot.charts import ARM, UK, data, drawn

CHANGE = pvs.Change(id="id", time="month", start=0, end=12)
# ruff: noqa: F811


def test_level_bars_are_the_shares_end_to_end(trial):
    table = pvs.level_frequencies(trial, UK, by="month")
    chart = plot.level_frequencies(table)
    bars = data(chart)
    np.testing.assert_allclose(bars["end"] - bars["start"], table["share"])
    np.testing.assert_allclose(bars.filter(series="Level 3")["end"], 1)
    assert all(words in drawn(chart)[0] for words in ("Self-care", f"{table['share'][0]:.0%}"))


def test_paretian_bars_have_one_denominator():
    states = [11111, 11111, 21111, 11111, 21111, 11111, 11111, 11112]
    visits = pl.DataFrame({"id": np.arange(8) // 2, "month": [0, 12] * 4, "state": states})
    chart = plot.paretian_change(pvs.paretian_change(visits, UK, outcome=CHANGE, no_problems=True))
    assert data(chart)["share"].to_list() == pytest.approx([0.5, 0.25, 0, 0, 0.25])
    assert "50.0% (2)" in drawn(chart)[0]
    well = pvs.paretian_change(visits.head(2), UK, outcome=CHANGE, no_problems=True)
    assert data(plot.paretian_change(well))["share"].to_list() == [0, 0, 0, 0, 1]


def test_the_density_curve_passes_through_rs_points(study):
    table = pvs.state_frequencies(study.visits, study.vs, by="time")
    rows = data(plot.density_curve(table))
    for time in study.times:
        curve = rows.filter(pl.col("series").str.starts_with(time))
        theirs = study.cells(time, "eq5d_profile_density_curve")
        x, y = (
            [value for (_, column), value in theirs.items() if column == name]
            for name in ("CumPropObservations", "CumPropStates")
        )
        np.testing.assert_allclose(np.interp(x, curve["responses"], curve["states"]), y, atol=1e-9)
        assert f"{study.cells(time, 'hsdi')['all', 'hsdi']:.3f}" in curve["series"][0]
    with pytest.raises(pvs.DataError, match="needs every state"):
        plot.density_curve(table.head(10))


def test_the_histogram_counts_rs_utilities(study):
    time = study.times[0]
    chart = plot.utility_distribution(study.visits.filter(time=time), study.vs, step=0.001)
    theirs = study.cells(time, "eq5d_utility_distribution_plot")
    ours = {round(u, 3): n for u, n in data(chart).filter(part="bar")["bin", "n"].rows()}
    assert ours == {round(float(u), 3): n for (u, _), n in theirs.items()}


@pytest.mark.parametrize(("score", "variant"), [("level_sum", "LSS"), ("level_frequency", "LFS")])
def test_utility_by_severity_is_rs(study, score, variant):
    time = study.times[0]
    rows = data(plot.severity(study.visits.filter(time=time), study.vs, score=score))
    ours = {
        (str(row["score"]), theirs): row[name]
        for row in rows.rows(named=True)
        for name, theirs in (("min", "lowest"), ("median", "median"), ("max", "highest"))
    }
    assert ours == pytest.approx(study.cells(time, "plot_severity_summary", variant), abs=5.1e-4)


def test_the_grid_holds_eq5ds_ranks_with_the_first_time_upwards(study):
    chart = plot.health_profile_grid(study.visits, study.vs, outcome=study.change)
    ours = data(chart).group_by("rank_start", "rank_end").agg(pl.sum("n"))
    theirs = study.rows.drop_nulls("pchc_eq5d").group_by("rank_1_eq5d", "rank_2_eq5d").len()
    assert set(ours.rows()) == set(theirs.rows())
    y = chart.to_dict()["layer"][1]["encoding"]["y"]
    assert (y["field"], y["title"]) == ("rank_start", f'Rank at "{study.times[0]}"')


def test_weights_and_groups_reach_the_charts_of_responses(trial):
    weighted = trial.with_columns(w=pl.col("id") % 3 + 1)
    rows = data(plot.utility_distribution(weighted.lazy(), UK, by=ARM, weights="w"))
    means = pvs.pooled_mean(weighted, UK, by=ARM, weights="w")["estimate"]
    np.testing.assert_allclose(rows.filter(part="mean")["mean"], means)
    assert "lone" in drawn(plot.severity(weighted, UK, by=ARM, counts="w"))[0]
    with pytest.raises(pvs.DataError, match="nothing to draw"):
        plot.severity(trial.with_columns(state=99999), UK)
