"""An arm that is given on each patient's first row, in methods that are not told the patient."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs

UK = "eq5d3l-uk"


@pytest.fixture
def export(faults):
    return pl.read_csv(faults / "arm_on_first_row.csv")


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize(
    "method", ["describe", "pooled_mean", "level_frequencies", "state_frequencies"]
)
def test_later_visits_keep_their_arm(export, method, lazy):
    function, by = getattr(pvs, method), ["month", "arm"]
    with pytest.warns(pvs.PolarsVsWarning, match='"arm" in only one of their rows') as caught:
        ours = function(export.lazy() if lazy else export, UK, by=by).lazy().collect()
    assert len(caught) == 1
    assert_frame_equal(ours, function(export.with_columns(pl.col("arm").forward_fill()), UK, by=by))
    if method == "describe":
        assert ours.filter(month=12)["mean"].round(4).to_list() == [0.8462, 0.7048]


def test_an_event_of_a_few_visits_is_left_as_it_is(export):
    events = export.with_columns(event=pl.when(pl.col("id") < 4, month=6).then(pl.lit("fall")))
    assert events.vs.describe(UK, by="event")["n"].to_list() == [3, export.height - 3]


def test_without_a_patients_column_a_large_blank_group_is_noticed(export):
    with pytest.warns(pvs.PolarsVsWarning, match='"arm" is blank in'):
        table = export.rename({"id": "nummer"}).vs.describe(UK, by="arm")
    assert table["arm"].to_list() == ["new", "usual", None]


@pytest.mark.parametrize("method", ["paretian_change", "level_changes"])
def test_changes_take_the_arm_from_any_visit(export, method):
    change = pvs.Change(id="id", time="month", start=6, end=12)
    filled = export.with_columns(pl.col("arm").forward_fill())
    ours, theirs = (
        getattr(pvs, method)(one, UK, by="arm", outcome=change) for one in (export, filled)
    )
    assert_frame_equal(ours, theirs)
