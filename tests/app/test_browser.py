"""The page in a real browser, from the upload to the download."""

import docx
import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.app.simulated import REFERENCE, simulated_trial
from polars_vs.app.tabs import MOST_BYTES
from polars_vs.base.notices import silenced
from tests.app.driving import until

pytestmark = pytest.mark.browser
in_chromium_alone = pytest.mark.parametrize("browser", ["chromium"], indirect=True)
"""Each job is tested in Firefox too. The rest would double the time for little."""
SCRIPT = '</script><img src=x onerror=alert(1)><script>alert("2")</script>{{7*7}}\''


def begin(page, job, path, value_set=None):
    page.click("step-file")
    page.click(f"job-{job}")
    page.upload("data-file", path)
    page.click("next")
    if value_set:
        page.choose("value_set", value_set)


def analyse(page):
    page.click("step-review")
    page.click("analyse")
    assert page.all("#report"), page.text("checks")


def barriers_throughout(page):
    """Those of each step with its folds open, and of each part of the results, at both widths."""
    found = []

    def visit(selector):
        for id in [one.get_attribute("id") for one in page.all(selector)]:
            page.click(id)
            page.driver.execute_script(
                "for (const one of document.querySelectorAll('details')) one.open = true"
            )
            for width in (1280, 375):
                page.resize(width, 800)
                found.extend((id, width, one) for one in page.barriers())

    visit("#steps button")
    assert page.all("#report")
    visit("#parts button:not([aria-current])")
    return found


def with_health_states(trial):
    later = pl.when(pl.col("month") > 2 + pl.col("patient") % 9).then(pl.lit("progressed"))
    return trial.with_columns(status=later.otherwise(pl.lit("stable")))


def test_a_survey_is_mended_described_and_then_replaced_by_a_file_that_starts_clean(page, tmp_path):
    rows = [
        "1,1,1,1,1,1,250.10,NA",
        "2,1,2,3,2,3,7,NO",
        "1,1,-99,1,1,1,0.50,NA",
        "1,1,1,22,1,2,1,SE",
    ]
    survey = "\n".join(["MO,SC,UA,PD,AD,weight,price,country", *rows * 5, ""])
    (tmp_path / "survey.csv").write_text(survey, encoding="utf-8")
    begin(page, "survey", tmp_path / "survey.csv")
    page["search"].send_keys("britain EQ-5D-3L")
    page.settle()
    page.press("United Kingdom · Dolan 1997")
    assert "It is in 5 cells, first in rows 3, 7, 11, 15, 19" in page.text("checks")
    assert page.barriers() == []
    page.press("Take -99 as no answer")
    page.press("Take 22 as level 2")
    page.press("Undo")
    assert "-99" in page.text("checks")
    assert "holds 22" not in page.text("checks")
    page.press("Take -99 as no answer")
    page.click("next")
    page.choose("comparison.weights", "weight")
    analyse(page)
    assert "weight" in page.text("statement")
    # Dolan's tariff gives 21232 a utility of 0.088, and 11121 one of 0.796.
    assert f"{(1 + 3 * 0.088 + 2 * 0.796) / 6:.3f}" in page.text("report")
    scored = page.download("download-scored.csv").read_text(encoding="utf-8-sig").splitlines()
    assert [line.rpartition(",")[0] for line in scored] == survey.splitlines()
    assert [line.rpartition(",")[2] for line in scored[1:5]] == ["1.0", "0.088", "", "0.796"]

    kilograms = pl.DataFrame({"state": [11111, 21232] * 10, "weight": [50, 150] * 10})
    kilograms.write_csv(tmp_path / "survey.csv")
    begin(page, "survey", tmp_path / "survey.csv")
    assert (page.value("value_set-0-0"), page.all("#fixes")) == ("", [])
    page.click("step-results")
    assert "There are no results" in page.text("main")
    page.press("Go to “Value set”")
    assert page.focus.get_attribute("id") == "search"
    page.choose("value_set", "eq5d3l-uk")
    analyse(page)
    assert "0.544" in page.text("report")


def test_a_trial_goes_from_its_file_to_word_excel_and_a_plan_that_runs(page, tmp_path):
    trial = simulated_trial(80)
    trial.write_csv(tmp_path / "trial.csv")
    begin(page, "trial", tmp_path / "trial.csv", "eq5d3l-uk")
    assert page["uncertainty.typical_error-0-0"].is_selected()
    page.click("next")
    assert page.value("comparison.reference-0-0") == REFERENCE
    page.type("visits.horizon", "1,5")
    assert "is not a number" in page.text("error-visits.horizon")
    assert page.focus.get_attribute("id") == "visits.discount-0-0"
    page.type("visits.horizon", "6")
    page.click("next")
    page.type("cost.thresholds", "25000")
    page.click("step-scenarios")
    page.click("add-scenario")
    page.type("scenarios.0", "A year")
    page["vary-scenarios.0"].send_keys("Horizon")
    page.click("add-scenarios.0")
    page.type("scenarios.0.visits.horizon", "12")
    page.click("next")
    assert "Left out" in page.text("flow")
    analyse(page)
    assert page.barriers() == []

    outcome = pvs.QALY(id="patient", time="month", unit="months", horizon=6, death="month_of_death")
    options = {"arm": "arm", "reference": REFERENCE, "adjust": "baseline_utility"}
    with silenced():
        gain = trial.vs.pooled_diff("eq5d3l-uk", outcome=outcome, **options)["estimate"].item()
    figure = f"{abs(gain):.3f}"
    assert figure in page.text("report")
    assert "6 months" in page.text("statement")
    chapter = docx.Document(page.download("download-report.docx"))
    assert any(figure in paragraph.text for paragraph in chapter.paragraphs)
    sheets = pl.read_excel(page.download("download-report.xlsx"), sheet_id=0, has_header=False)
    assert any("A year" in sheet.write_csv() for sheet in sheets.values())
    saved = pvs.Plan.read(page.download("save-plan").rename(tmp_path / "plan.toml"))
    assert (saved.data.file, saved.visits.horizon) == ("trial.csv", 6)
    assert saved.scenarios == {"A year": {"visits": {"horizon": 12}}}
    with silenced():
        saved.check()

    page.click("step-design")
    page.type("visits.horizon", "3")
    page.click("step-results")
    assert not page.all("#report, [id^=download-report]")


@pytest.mark.slow
def test_a_model_gets_the_utility_of_each_health_state_and_the_shortfall(page, tmp_path):
    data = with_health_states(simulated_trial(80))
    data.write_parquet(tmp_path / "visits.parquet")
    begin(page, "model", tmp_path / "visits.parquet", "eq5d3l-uk")
    page.press("Go to “Health states”")
    page.choose("model.states", "status")
    page.click("next")
    life = pl.DataFrame({"age": range(101)}).with_columns(male=0.03, female=0.02)
    life.write_csv(tmp_path / "life.csv")
    page.upload("upload-norms.life_table", tmp_path / "life.csv")
    norms = pvs.norms().filter(value_set="eq5d3l-uk")["id"][0]
    page.choose("norms.set", norms)
    patients = {"age": 60, "female": 0.5, "qalys": 2}
    for name, value in patients.items():
        page.type(f"norms.{name}", str(value))
    analyse(page)
    page.click("part-model")
    with silenced():
        means = pvs.mixed_fit(data, "eq5d3l-uk", "status", id="patient").means("status")
    report = page.download("download-report.html").read_text(encoding="utf-8")
    for mean in means["estimate"]:
        assert f"{mean:.3f}" in page.text("report")
        assert f"{mean:.3f}" in report
    page.click("part-norms")
    with silenced():
        expected = pvs.shortfall(**patients, norms=norms, life_table=tmp_path / "life.csv")
    assert f"{expected['absolute'].item():.2f}" in page.text("report")


@pytest.mark.slow
@in_chromium_alone
def test_an_opened_plan_asks_for_its_file_and_what_is_in_a_file_stays_text(page, tmp_path):
    states = {"state": ["11111", "21232", "11121", "22222", SCRIPT, "11112"] * 4}
    pl.DataFrame(states | {SCRIPT: [SCRIPT, "other"] * 12}).write_csv(path := tmp_path / "a.csv")
    plan = {"value_set": "eq5d3l-uk", "data": {"file": str(path)}, "comparison": {"by": SCRIPT}}
    page.upload("open-plan", pvs.Plan.of(plan).write(tmp_path / "plan.toml"))
    assert "The plan names “a.csv”" in page.text("checks")
    assert not page.all("#preview")
    page.upload("missing-0", path)
    assert page.all("#preview th")[-1].text == SCRIPT
    page.press("Take")
    analyse(page)
    for part in [one.get_attribute("id") for one in page.all("#parts button")]:
        page.click(part)
        assert not page.all("body [onerror], body script")
    assert SCRIPT in page.text("statement")
    page.upload("open-plan", path)
    assert "nothing has changed. a.csv" in page.text("refusal")
    assert page.all("#report")


@pytest.mark.slow
@in_chromium_alone
def test_every_step_is_free_of_barriers_and_is_reached_by_keyboard(page):
    from selenium.webdriver import ActionChains, Keys

    def tab_to(id):
        for _ in range(200):
            if page.focus.get_attribute("id") == id:
                return page.focus
            ActionChains(page.driver).send_keys(Keys.TAB).perform()
        raise AssertionError(f"the Tab key does not reach {id}")

    assert page.barriers() == []
    tab_to("simulate").send_keys(Keys.ENTER)
    page.settle()
    tab_to("next").send_keys(Keys.ENTER)
    page.settle()
    assert page.focus.text == "Answers"
    page.resize(375, 700)
    for step in ("file", "answers", "design", "costs", "more", "scenarios", "review"):
        page.click(f"step-{step}")
        if step == "more":
            page.click("imputation-0-0")
            page.type("imputation.imputations", "2")
        if step == "scenarios":
            page.click("add-scenario")
        page.driver.execute_script(
            "for (const one of document.querySelectorAll('details')) one.open = true"
        )
        assert page.barriers() == [], step
    tab_to("analyse").send_keys(Keys.ENTER)
    page.settle()
    barriers = []
    for part in [one.get_attribute("id") for one in page.all("#parts button")]:
        page.click(part)
        barriers += [(part, one) for one in page.barriers()]
    assert barriers == []


@pytest.mark.slow
@in_chromium_alone
@pytest.mark.parametrize("job", ["survey", "model"])
def test_the_other_jobs_are_free_of_barriers(page, tmp_path, job):
    with_health_states(simulated_trial(40)).write_csv(tmp_path / "visits.csv")
    begin(page, job, tmp_path / "visits.csv", "eq5d3l-uk")
    if job == "model":
        page.click("next")
        page.choose("model.states", "status")
        page.click("next")
        page.choose("norms.set", pvs.norms().filter(value_set="eq5d3l-uk")["id"][0])
        for name, value in {"age": "60", "female": "0.5", "years": "10"}.items():
            page.type(f"norms.{name}", value)
    analyse(page)
    assert barriers_throughout(page) == []


@pytest.mark.slow
@in_chromium_alone
def test_work_can_be_cancelled_and_closing_the_tab_deletes_its_file(page, server, tmp_path):
    page.click("simulate", wait=False)
    until(lambda: page.all("#cancel"))
    page.click("cancel")
    assert "You cancelled the check" in page.text("checks")
    page.press("Check again")
    page.click("step-review")
    page.click("analyse", wait=False)
    until(lambda: page.all("#cancel"))
    page.click("cancel")
    assert (page.text("status"), page.all("#report")) == ("Cancelled.", [])
    assert pl.read_csv(page.download("download-scored.csv")).height == 1600

    with (tmp_path / "huge.csv").open("wb") as huge:
        huge.truncate(MOST_BYTES + 1)
    page.click("step-file")
    page.upload("data-file", tmp_path / "huge.csv")
    assert "up to 200 MB" in page.text("refusal")
    leaving = "return !dispatchEvent(new Event('beforeunload', {cancelable: true}))"
    assert page.driver.execute_script(leaving)
    (kept,) = server.uploads()
    page.close()
    until(lambda: not kept.parents[1].exists())
