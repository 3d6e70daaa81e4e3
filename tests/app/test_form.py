"""The controls, with no browser."""

import pytest

from polars_vs import OptionError, Plan
from polars_vs.app.controls import CONTROLS
from polars_vs.app.form import plan_of, values_of, with_rows
from polars_vs.app.steps import JOBS, steps_of
from polars_vs.app.value_sets import matching, offers
from polars_vs.reporting.plans.choices import Kind
from polars_vs.reporting.plans.fields import CHOICES


def test_every_kind_has_a_control_and_every_choice_a_step():
    assert set(CONTROLS) == set(Kind)
    shown = {key for job in JOBS for step in steps_of(job, Plan.of({})) for key in step.keys}
    assert shown == {*CHOICES, "imputation"} - {"data.file"}


def test_a_job_shows_another_jobs_section_only_if_the_plan_uses_it():
    def keys(tables):
        return [key for step in steps_of("survey", Plan.of(tables)) for key in step.keys]

    assert "cost.column" not in keys({})
    assert "cost.column" in keys({"cost": {"column": "cost"}})


@pytest.mark.parametrize(
    "changes",
    [
        {"value_set": ["eq5d3l-uk", "mine.toml"], "data.day_first": False, "data.separator": " "},
        {"responses.dims": [["a", "b"], ["c", "d"]], "responses.items": {"PF02": "x", "RP3": "y"}},
        {"responses.missing": [9, -99, "007", 2.5], "responses.labels": {"22": 2, "?": "none"}},
        {"responses.missing": [], "cost.adjust": [], "comparison.by": ["none", "a, b"]},
        {"wide.visits": {"6": ["a", "b"], "0": "state", "12": {"MO": "c", "SC": "d"}}},
        {"wide.columns": {"cost": {"0": "a", "6": "b"}}, "data.codes": {"age": [-99, "?"]}},
        {"imputation.delta": [0, {"new": -0.1}, {"old": -1e-05}], "imputation.cost_scale": 1.1},
        {"cost.index": {"2020": 100, "2021": 103.5}, "comparison.reference": 0},
        {
            "scenarios": {
                "A.b": {"imputation": False, "visits": {"horizon": False}},
                "C": {"cost": False},
            }
        },
    ],
)
def test_a_plan_comes_back_from_its_controls(changes):
    plan = Plan.of({}).changed(changes)
    assert plan_of(values_of(plan)) == plan


@pytest.mark.parametrize(
    ("name", "rows", "reason"),
    [
        ("cost.thresholds", [["20,000"]], "is not a number"),
        ("visits.discount", [["3.5%"]], "is not a number"),
        ("visits.horizon", [["1e999"]], "is not a number"),
        ("comparison.seed", [["1.5"]], "not a whole number"),
        ("responses.dims", [["", "a", "", "c"]], "Fill in the rest"),
        ("wide.visits", [["0", "", "a"], ["0", "", "b"]], "given twice"),
        ("visits.times", [["baseline", "soon"]], "cannot be used here"),
        ("scenarios.0", [["Base case"]], "a name of its own"),
    ],
)
def test_rows_that_make_no_value_are_refused_in_plain_words(name, rows, reason):
    with pytest.raises(OptionError, match=reason):
        with_rows(Plan.of({}), name, rows)


def test_a_value_set_is_found_by_the_words_that_people_use():
    every = offers()
    for words, instrument, first in [
        ("EQ-5D-5L England", None, "eq5d5l-england"),
        ("USA", "eq5d5l", "eq5d5l-us"),
        ("Britain", "eq5d3l", "eq5d3l-uk"),
        ("dolan", "eq5d5l", "eq5d3l-uk-crosswalk"),
    ]:
        assert matching(every, words, instrument)[0].id == first
    assert matching(every, "EQ-5D-3L")[0].reads == "eq5d3l"
    assert "Dolan 1997 · eq5d3l-uk · the usual choice" in matching(every, "UK", "eq5d3l")[0].label
