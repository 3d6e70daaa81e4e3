import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.analysis.descriptive import changes, frequencies, summary

DESCRIBE = "describe trial.csv -v eq5d3l-uk"
CHANGE = "--id id --time month --start 0 --end 12"
OUTCOME = {"outcome": pvs.Change(id="id", time="month", start=0, end=12)}


@pytest.mark.parametrize(
    ("flags", "function", "options"),
    [
        ("--vas month", summary.describe, {"vas": "month"}),
        ("--time month --by arm", summary.describe, {"by": ["arm", "month"]}),
        ("--table levels --complete", frequencies.level_frequencies, {"complete": True}),
        ("--table states --weights weight", frequencies.state_frequencies, {"weights": "weight"}),
        ("--table diversity --counts weight", frequencies.diversity, {"counts": "weight"}),
        (f"{CHANGE} --no-problems", changes.paretian_change, OUTCOME | {"no_problems": True}),
        (f"{CHANGE} --table changes --by arm", changes.level_changes, OUTCOME | {"by": "arm"}),
    ],
)
def test_each_table_is_the_librarys_and_has_a_form_for_the_terminal(run, flags, function, options):
    expected = function(pvs.read("trial.csv"), "eq5d3l-uk", **options)
    assert_frame_equal(run(f"{DESCRIBE} {flags}").table, expected, check_dtypes=False)
    shown = run(f"{DESCRIBE} {flags}", terminal=60)
    assert shown.status == 0
    assert 0 < max(map(len, shown.out.splitlines())) <= 60


def test_visits_that_are_counted_together_are_warned_of(run):
    assert "--time" in run(f"{DESCRIBE} --table levels").err
    assert run(f"{DESCRIBE} --table levels --time month").err == ""
