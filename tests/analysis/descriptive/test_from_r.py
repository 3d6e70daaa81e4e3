"""The lines of Polars in docs/from-r.md give R's results on the hip data."""

import re
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pytest

import polars_vs as pvs
from tests.analysis.descriptive.test_against_r import UTILITY, agree

PAGE = (Path(__file__).parents[3] / "docs" / "from-r.md").read_text(encoding="utf-8")
DIRECTIONS = {-1: "Improve", 0: "No change", 1: "Worsen"}


@pytest.fixture(scope="module")
def hip(studies):
    return studies["hip"]


@pytest.fixture(scope="module")
def page(hip):
    """What the page's blocks make, with the real data in place of the first block's."""
    names = {"pl": pl, "pvs": pvs, "visits": hip.visits, "vs": hip.vs, "change": hip.change}
    for block in re.findall(r"^```python\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)[1:]:
        exec(block, names)
    return SimpleNamespace(**names)


def test_every_function_with_results_to_compare_is_on_the_page(hip):
    functions = {name.removeprefix("eq5d_") for name in hip.oracle["function"]}
    assert [name for name in functions if f"`{name}`" not in PAGE] == []


def test_any_problems(hip, page):
    theirs = hip.cells("paired", "eq5d_profile_change_summary")
    (problems,) = {row for row, _ in theirs if row.startswith("Number reporting any")}
    (change,) = {row for row, _ in theirs if row.startswith("Change in numbers")}
    for dimension, time, n, share, moved in page.problems.rows():
        column = f"{time}_{dimension.lower()}"
        ours = {(problems, f"n_{column}"): n, (problems, f"freq_{column}"): share}
        agree(ours | {(change, f"n_{column}"): moved}, theirs)


def test_the_curve_and_evenness_among_the_states_seen(hip, page):
    points = page.curve["state", "share_of_states"].rows()
    agree({(str(s), "CumulativeState"): y for s, y in points}, hip.cells("pre", "eq5dcf"))
    agree({("profile", "J"): page.evenness}, hip.cells("pre", "shannon", "profile,observed"))


def test_directions_overall_and_within_each_class(hip, page):
    for dimension, direction, n in page.directions.rows():
        theirs = hip.cells("paired", "pchc", f"no.problems=FALSE,{dimension}")
        assert n == theirs[DIRECTIONS[direction], "Number"]
    for change, direction, column in (
        ("better", -1, "post"),
        ("worse", 1, "post"),
        ("mixed", -1, "Improve: post"),
        ("mixed", 1, "Worsen: post"),
    ):
        theirs = hip.cells("paired", f"eq5d_profile_{change}_dimensions_by_group_plot")
        # Our short names and R's long ones sort alike.
        expected = [value for (_, name), value in sorted(theirs.items()) if name == column]
        ours = page.within_class.filter(change=change, direction=direction).sort("dimension")
        assert ours["share"].to_list() == pytest.approx(expected)


def test_each_patients_ranks(hip, page):
    ours = page.ranks.select(pl.col("id") + 1, "pre", "post").drop_nulls().sort("id")
    assert ours.rows() == hip.rows["row", "rank_1_eq5d", "rank_2_eq5d"].drop_nulls().rows()


def test_severity(hip, page):
    names = {"n": "Number", "mean": "Mean", "sd": "Standard Deviation", "median": "Median"}
    rows = page.by_severity.fill_null(0).rows(named=True)
    ours = {(str(row["lss"]), theirs): row[name] for row in rows for name, theirs in names.items()}
    agree(ours, hip.cells("pre", "eq5d_profile_lss_utility_summary"), UTILITY)
    counts = {(score, "Frequency"): n for score, n in page.lfs_counts.rows()}
    agree(counts, hip.cells("pre", "eq5d_profile_lfs_distribution"))
    cells = hip.cells("pre", "eq5d_profile_lfs_mean_utility", "nonzero cells")
    theirs = [(*row.split("|"), n) for (row, _), n in cells.items()]
    assert set(page.lfs_by_utility.rows()) == {(s, round(float(u), 3), n) for s, u, n in theirs}


def test_the_vas_keeps_the_zeros_that_rs_histogram_loses(hip, page):
    theirs = {int(row): n for (row, _), n in hip.cells("pre", "eq5d_vas_histogram").items() if n}
    assert dict(page.vas_counts.rows()) == theirs | {0: 30}
    bins = hip.cells("pre", "eq5d_vas_distribution_table")
    expected = {
        bins[row, "Midpoint"]: bins[row, "Frequency"] for row, _ in bins if row[0].isdigit()
    }
    assert dict(page.vas_bins.rows()) == {midpoint: n for midpoint, n in expected.items() if n}
    for measure, modes in page.modes.items():
        mode = hip.cells("paired", f"eq5d_{measure}_summary")["Mode", "pre"]
        assert modes.to_list() == pytest.approx([mode], abs=UTILITY)
