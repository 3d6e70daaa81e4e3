"""What a tab holds and shows, as its file and its plan change. The jobs run in this process."""

import re

import polars as pl
import pytest

from polars_vs.app import jobs, steps
from polars_vs.app.simulated import simulated_trial
from polars_vs.app.tabs import safe_name
from polars_vs.app.view import View
from tests.app.using import FAULTS, quietly

DIMENSIONS = ("MO", "SC", "UA", "PD", "AD")


def answers(*mobility):
    return pl.DataFrame(
        {name: mobility if name == "MO" else [1] * len(mobility) for name in DIMENSIONS}
    )


def test_another_file_keeps_no_choice_and_no_file(desk):
    desk.load(simulated_trial(20), "trial").choose("visits.horizon", "6")
    desk.choose("cost.currency", "EUR").choose("visits.discount", "abc")
    desk.files.keep(desk.upload(answers(1)), "prices.csv")
    desk.start_on(desk.upload(simulated_trial(30)), "mine.csv")
    plan = desk.check().plan
    assert (plan.value_set, plan.visits.horizon, plan.cost.currency) == (None, None, None)
    assert (desk.drafts, desk.files.names, desk.found.rows) == ({}, ["mine.csv"], 120)
    assert (plan.uncertainty.typical_error, plan.comparison.variance) == (True, "jackknife")


def test_no_message_or_result_outlasts_its_choices(desk):
    desk.load(simulated_trial(20), "trial").choose("visits.discount", "350")
    assert [one.level for one in desk.messages] == ["error"]
    stale = desk.state, desk.found
    desk.set("visits.discount", [["0.035"]])
    desk.looked(*stale)
    assert (desk.messages, desk.is_ready) == ([], False)
    desk.check().analysed(desk.state, outcome := jobs.Outcome())
    desk.set("visits.horizon", [["six"]])
    assert (desk.outcome, desk.is_ready) == (None, False)
    desk.set("visits.horizon", [])
    assert desk.outcome is outcome
    desk.files.keep(desk.upload(answers(1)), "prices.csv")
    assert desk.outcome is None


def test_each_fix_is_undone_alone_and_nine_stays_no_answer(desk):
    desk.load(answers(1, 9, -99, -1, 22, 33))
    for label in ("-99 as no answer", "-1 as no answer", "22 as level 2", "33 as level 3"):
        desk.press(f"Take {label}")
    assert desk.scored()["utility"].to_list() == [1, None, None, None, 0.85, 0.336]
    desk.undo(2)
    desk.undo(0)
    wrong = [re.search(r"holds (\S+),", one.text)[1] for one in desk.check().messages]
    assert sorted(wrong) == ["-99", "22"]
    desk.undo(0)
    desk.undo(0)
    assert (desk.plan.responses.missing or [9], desk.plan.responses.labels) == ([9], None)


def test_the_list_of_invalid_answers_says_where_it_stops(desk):
    assert desk.load(answers(1, *range(11, 31))).messages[-1].text.endswith("settled: 14.")


def test_a_set_of_the_other_version_is_offered_before_anyone_is_dropped(desk):
    first, *_, last = desk.load(answers(1, 2, 4, 5)).messages[0].buttons
    assert (first.changes, last.label) == ({"value_set": ["eq5d5l-uk"]}, "Take 4 as no answer")
    assert desk.press("Use the crosswalk").is_ready
    desk.load(answers(*[1, 2, 3, 1] * 20), value_set="eq5d5l-uk")
    assert desk.messages[0].level == "conclusion"
    assert desk.messages[0].buttons[0].changes == {"value_set": ["eq5d3l-uk"]}


def test_utilities_are_offered_in_place_of_answers(desk):
    desk.load("utilities_trial.csv", "trial", value_set="")
    assert (desk.is_ready, desk.plan.uncertainty.typical_error) == (True, False)
    desk.choose("utilities", "").choose("value_set", "eq5d3l-uk").choose(
        "responses.state", "utility"
    )
    assert len(desk.messages) == 1
    assert desk.press("Analyse “utility” as utilities").is_ready


def test_costs_that_are_blank_at_baseline_have_a_button_that_brings_everyone_back(desk):
    trial = pl.read_csv(FAULTS / "utilities_trial.csv")
    desk.load(trial.with_columns(pl.when(pl.col("month") > 0).then("cost")), "trial")
    assert desk.choose("cost.adjust", "baseline_cost").found.flow[1][:4] == ["new", "12", "0", "12"]
    assert desk.press("Set “Adjust costs for” to none").found.flow[1] == ["new", "12", "12", "0"]


def test_visits_with_unknown_names_are_stacked_and_scored_in_a_row_for_each_patient(desk):
    levels = {"A": [2, 1, 2, 3, 2], "B": [1, 1, 1, 2, 1]}
    wide = pl.DataFrame(
        {f"{v}{at + 1}": [one[at], 1] for v, one in levels.items() for at in range(5)}
    )
    scored = desk.load(wide).scored()
    assert scored.drop("utility_A", "utility_B").equals(wide)
    assert scored.select("utility_A", "utility_B").rows() == [(0.088, 0.796), (1, 1)]


def test_scored_rows_are_those_kept_with_a_utility_for_each_value_set(desk):
    desk.load(pl.DataFrame({"state": [21232, 11111, 11121], "utility": ["a", "b", "c"]}))
    desk.set("value_set", [["eq5d3l-uk"], ["eq5d3l-us"]])
    scored = desk.choose("data.keep", "utility <> 'b'").scored()
    assert (scored.width, scored["utility"].to_list()) == (4, ["a", "c"])
    assert scored[:, 2].to_list() == [0.088, 0.796]


def test_another_sheet_starts_clean(desk):
    from xlsxwriter import Workbook

    with Workbook(path := desk.upload(answers(1))) as book:
        answers(1, 2).write_excel(book, "First")
        pl.DataFrame({"state": [11111, 21232, 11121]}).write_excel(book, "Second")
    desk.start_on(path, "two.xlsx")
    desk.check().choose("data.sheet", "First").choose("value_set", "eq5d3l-uk")
    assert desk.is_ready
    plan = desk.choose("data.sheet", "Second").plan
    assert (plan.value_set, plan.responses.dims, plan.responses.state) == (None, None, ["state"])


def test_the_nhs_files_vas_is_stacked_with_its_visit(desk, reference):
    nhs = pl.read_csv(reference / "data" / "nhs-hip-2018-19-first-10000.csv", n_rows=300)
    plan = desk.load(nhs).plan
    assert desk.is_ready
    assert list(plan.wide.visits) == ["Pre-Op", "Post-Op"]
    assert plan.wide.columns[plan.responses.vas]["Post-Op"] == "Post-Op Q EQ VAS"


def test_another_job_keeps_the_answers_and_starts_the_rest_afresh(desk):
    desk.load("named_visits.csv", "trial").choose("visits.horizon", "6")
    assert desk.plan.visits.times["6_months_arm_1"] == 6
    desk.choose_job("survey")
    plan = desk.check().plan
    assert (plan.value_set, plan.visits.horizon, plan.comparison.arm) == (["eq5d3l-uk"], None, None)
    assert (desk.is_ready, plan.comparison.by) == (True, ["redcap_event_name"])


def test_an_opened_plan_reads_only_what_was_uploaded(desk, tmp_path):
    answers(1, 2).write_csv(outside := tmp_path / "outside.csv")
    scenario = {"data": {"file": "../outside.csv"}, "value_set": "~/sets/mine"}
    desk.open(
        {"value_set": "eq5d3l-uk", "data": {"file": str(outside)}, "scenarios": {"A": scenario}}
    )
    assert sorted(desk.missing) == ["mine.file", "other outside.csv", "outside.csv"]
    assert not desk.needs_a_look
    desk.set("cost.unit_costs", [[str(tmp_path / "prices.csv")]])
    assert {desk.plan.path(name).parent for name in desk.plan.files()} == {desk.files.folder}


def test_a_name_that_passes_for_an_id_is_not_opened_as_a_file(desk, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine").write_text("age,utility\n60,0.8\n", encoding="utf-8")
    desk.load(answers(1, 2).with_columns(age=60, sex=pl.lit("f")))
    desk.choose("norms.compare", "yes").choose("norms.set", "mine")
    outcome = jobs.analyse(desk.plan, quietly)
    assert not outcome.parts
    assert re.search(r'"mine".*\bid\b|\bid\b.*"mine"', outcome.messages[0].text)


def test_what_goes_wrong_in_a_scenario_alone_is_shown_beside_the_results(desk):
    desk.load(answers(*[1, 2, 3, 1] * 20)).choose("scenarios.0", "Five levels")
    desk.choose("scenarios.0.value_set", "eq5d5l-uk").choose("scenarios.1", "Weighted")
    desk.choose("scenarios.1.comparison.weights", "absent")
    said = " ".join(one.text for one in jobs.analyse(desk.plan, quietly).messages)
    assert "In the scenario “Five levels”: 80 responses have no level above 3" in said
    assert "The scenario “Weighted” has no result." in said


def test_unit_costs_come_from_a_second_upload(desk):
    desk.load("resource_use.csv", "trial").choose("cost.column", "")
    prices = pl.DataFrame({"item": ["visits", "other"], "unit_cost": [40, 1]})
    desk.choose("cost.unit_costs", desk.files.keep(desk.upload(prices), "prices.csv"))
    assert desk.is_ready
    assert "unit costs" in desk.found.statement.choices["Costs"]


@pytest.mark.parametrize(
    ("name", "kept"),
    [("..", "data"), ("C:\\a\\b.csv", "b.csv"), ("~me.csv", "me.csv"), ("nul.csv", "_nul.csv")],
)
def test_a_files_name_means_no_other_place(name, kept):
    assert safe_name(name) == safe_name(kept) == kept


@pytest.mark.parametrize("job", steps.JOBS)
def test_every_step_is_drawn_with_no_python_even_for_a_file_that_cannot_be_read(desk, job):
    view = View(desk)
    desk.load(simulated_trial(20), job)
    for encoding in ("", "utf-16"):
        desk.choose("data.encoding", encoding)
        for step in steps.steps_of(job, desk.plan):
            view.step = step.id
            words = re.sub("<[^>]*>", " ", view.html())
            assert not re.search(r"\w=|\bnull\b|row\(s\)|pvs\.|\bString\b", words), step.id
    assert not desk.is_ready
