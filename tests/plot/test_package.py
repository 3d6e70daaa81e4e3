import runpy
import subprocess
import sys
from pathlib import Path

import altair as alt
import polars as pl
import pytest

import polars_vs as pvs
from polars_vs import plot
from tests.plot.charts import UK

ROOT = Path(__file__).parents[2]
SCREENSHOT = {"web-page.png"}
CALLS = {
    "intervals": "pooled_mean",
    "variance_split": "pooled_diff",
    "forest": "scenarios",
    "error_sources": "variance_split",
    "funnel": "by=provider",
    "states": r"\.table\(\)",
    "observed_predicted": r"\.states\(\)",
    "plane": "replicates=True",
    "acceptability": "cost_effectiveness",
    "level_frequencies": "level_frequencies",
    "paretian_change": "paretian_change",
    "density_curve": "state_frequencies",
    "missing_patterns": "missing_patterns",
    "tipping_point": "list of deltas",
}


@pytest.mark.parametrize("name", CALLS)
def test_the_wrong_input_names_the_right_call(name):
    with pytest.raises(pvs.ColumnError, match=CALLS[name]):
        getattr(plot, name)(pl.LazyFrame({"state": [11111]}))
    with pytest.raises(pvs.OptionError, match=CALLS[name]):
        getattr(plot, name)(UK)


def test_an_empty_frame_and_text_for_numbers_are_errors():
    with pytest.raises(pvs.DataError, match="no rows"):
        plot.states(UK.table().clear())
    with pytest.raises(pvs.ColumnError, match='"utility" is String'):
        plot.states(UK.table().cast({"utility": pl.String}))


def test_importing_does_not_load_altair():
    code = "import sys, polars_vs.plot; sys.exit('altair' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0


def test_a_missing_altair_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "altair", None)
    with pytest.raises(pvs.MissingExtraError, match=r"polars-vs\[plot\]"):
        plot.states(UK.table())


def test_altairs_row_limit_is_left_in_force():
    plot.states(pvs.value_set("sf6d-uk").table()).to_dict()
    with pytest.raises(alt.MaxRowsError):
        alt.Chart(pl.DataFrame({"x": range(5001)})).mark_point().to_dict()


def test_each_image_in_the_docs_is_made_by_the_script_and_names_its_data():
    charts = runpy.run_path(str(ROOT / "scripts" / "make_figures.py"))["charts"]()
    pages = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    assert set(charts) == {path.name for path in (ROOT / "docs" / "images").iterdir()} - SCREENSHOT
    assert len(charts) == len(set(plot.__all__) - {"funnel_limits"})
    assert [name for name in charts if f"(images/{name})" not in pages] == []
    titles = {name: chart.title["text"] for name, chart in charts.items()}
    assert "eq5d3l-uk-mi" in titles.pop("states.svg")
    assert all("simulated" in title for title in titles.values())
