"""From an export to a result by the page's buttons alone, and the ways back from a mistake."""

import re
from pathlib import Path

import polars as pl
import pytest

from polars_vs.app import steps
from polars_vs.app.simulated import simulated_trial
from polars_vs.app.view import View

EXPORTS = Path(__file__).parents[2] / "examples" / "exports"


def expected(export, quantity):
    rows = pl.read_csv(EXPORTS / "expected.csv").filter(export=export, quantity=quantity)
    return dict(rows.select("arm", "value").rows())


def part(desk, id):
    (html,) = (one.html for one in desk.outcome.parts if one.id == id)
    return re.sub("<[^>]*>", " ", html)


def test_an_adam_pair_asks_for_its_file_of_patients_and_finds_the_arm_there(desk):
    desk.load(EXPORTS / "simulated-adqs.csv", "trial", "eq5d5l-england")
    assert "Go to “File of patients”" in View(desk).html()
    assert steps.comes_first("trial", "data.subjects", desk.plan)
    design = desk.add("data.subjects", EXPORTS / "simulated-adsl.csv").plan.comparison
    assert (design.arm, design.reference) == ("TRT01P", "Placebo")
    assert design.adjust == ["baseline_utility"]
    assert [label for label, one in desk.buttons.items() if one.changes] == [
        "Leave out the visit “Unscheduled”"
    ]
    desk.press("Leave out the visit “Unscheduled”").choose("comparison.adjust", "").analyse()
    for mean in expected("adam", "mean QALYs").values():
        assert f"{mean:.3f}" in part(desk, "estimates")
    assert desk.outcome.statement.choices["File of patients"] == "simulated-adsl.csv"


def test_a_redcap_export_is_told_of_its_repeating_form_and_its_treatments_cost(desk):
    desk.load(EXPORTS / "simulated-redcap.csv", "trial")
    desk.add("cost.unit_costs", EXPORTS / "simulated-unit-costs.csv")
    (fix,) = (label for label, one in desk.buttons.items() if one.changes)
    assert fix == next(iter(desk.buttons)) == "Set “On repeating forms” to bed_days"
    assert desk.press(fix).messages[0].level == "conclusion"
    assert "Set “Upfront cost” to intervention_cost" in desk.buttons
    desk.analyse().press("Set “Upfront cost” to intervention_cost")
    desk.choose("cost.perspective", "NHS").choose("comparison.adjust", "").analyse()
    for mean in expected("redcap", "mean cost").values():
        assert f"{mean:,.0f}" in part(desk, "decision")
    assert f"{expected('redcap', 'ICER')['coaching']:,.0f}" in part(desk, "decision")


@pytest.mark.parametrize("job", ["survey", "model"])
def test_a_trials_file_brings_none_of_a_trials_choices_to_another_job(desk, job):
    desk.load(simulated_trial(20), job)
    if job == "model":
        desk.choose("model.states", "arm")
    assert desk.is_ready
    assert "cost" not in desk.plan.tables()


def test_the_statement_is_a_short_sentence_and_the_choices_that_were_made(desk):
    said = desk.load(simulated_trial(20), "trial").choose("visits.horizon", "6").found.statement
    assert said.sentence == "Cost-effectiveness of new treatment against usual care."
    assert (said.choices["Period"], said.choices["Discount rate"]) == ("6 months", "none")
    assert not {"Perspective", "Price year"} & set(said.choices)
    assert desk.choose("cost.price_year", "2024").found.statement.choices["Price year"] == "2024"


@pytest.mark.parametrize(
    ("name", "value", "first"),
    [
        ("comparison.arm", "site", "Go to “Arm”"),
        ("comparison.adjust", "site", "Go to “Adjust the outcome for”"),
        ("cost.adjust", "site", "Go to “Adjust costs for”"),
        ("visits.discount", "350", "Go to “Discount rate”"),
        ("visits.horizon", "24", "Set “Horizon” to 12"),
    ],
)
def test_a_mistake_leads_to_the_control_that_holds_it(desk, name, value, first):
    place = pl.col("month") if name == "comparison.arm" else pl.col("patient") % 4
    desk.load(simulated_trial(40).with_columns(site=pl.format("s{}", place)), "trial")
    if desk.choose(name, value).plan.comparison.reference is None:
        desk.choose("comparison.reference", "s0")
    if name.endswith(".adjust"):
        # Only the fit shows that each site is in one arm.
        desk.analyse()
    assert desk.messages[0].buttons[0].label == first


def test_a_picture_is_called_no_table_and_is_offered_no_separator(desk, tmp_path):
    (tmp_path / "picture").write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(range(256)))
    desk.start_on(tmp_path / "picture", "picture.png")
    (message,) = desk.check().messages
    assert message.text.startswith("picture.png is not a CSV")
    assert not message.buttons


def test_few_clusters_are_told_of_once_and_no_reader_is_told_to_pass_anything(desk):
    desk.load(simulated_trial(40).with_columns(site=pl.col("patient") % 8), "trial")
    desk.choose("cost.column", "").choose("comparison.cluster", "site")
    desk.choose("comparison.variance", "").analyse()
    assert sum("rests on only" in one.text for one in desk.messages) == 1
    assert desk.choose("visits.discount", "350").messages[0].text.endswith("write 0.035.")
