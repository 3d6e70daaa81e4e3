"""A trial's economics chapter from a plan, in each format."""

import re
import struct
import tomllib
import zipfile

import docx
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.plot import saving
from polars_vs.reporting.document import excel, html
from polars_vs.reporting.document.composing import document_of
from tests.reporting import office
from tests.reporting.conftest import run
from tests.reporting.pages import Page

FORMULA = '=HYPERLINK("a", 1)'
PRICES = """item,unit_cost,category,perspective,price_year
visits,40,Community,NHS,2024
calls,5,Community,NHS,2024
days,300,Hospital,NHS,2024
"""
SCENARIOS = {
    "Complete cases": {"imputation": False},
    "Older": {"data": {"keep": "age > 64"}},
    "German": {"value_set": "eq5d3l-de"},
    FORMULA: {"comparison": {"adjust": "absent"}},
}


@pytest.fixture(scope="module")
def data(trial):
    uses = {"visits": pl.col("cost") % 7, "calls": pl.col("cost") % 3, "days": pl.col("cost") % 2}
    arm = pl.col("arm").replace_strict({"usual care": 0, "new treatment": 1})
    return trial.with_columns(**uses, arm=arm, event=pl.format("event_{}", "month"))


@pytest.fixture(scope="module")
def results(data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("chapter")
    data.write_csv(folder / "trial.csv")
    (folder / "prices.csv").write_text(PRICES, encoding="utf-8")
    choices = {"title": "A simulated\x07 trial", "value_set": "eq5d3l-uk", "scenarios": SCENARIOS}
    choices |= {"data.file": str(folder / "trial.csv"), "visits.id": "patient"}
    choices |= {"visits.time": "event", "visits.unit": "months", "visits.discount": 0.035}
    choices["visits.times"] = {f"event_{month}": month for month in data["month"].unique()}
    choices |= {"comparison.arm": "arm", "comparison.reference": 0, "comparison.draws": 10}
    choices |= {"comparison.adjust": ["baseline_utility", "age"], "comparison.resamples": 100}
    choices |= {"cost.unit_costs": str(folder / "prices.csv"), "cost.currency": "£"}
    choices |= {"cost.thresholds": [10_000, 20_000, 30_000, 40_000, 50_000], "cost.severity": 1.2}
    return run(choices | {"imputation.imputations": 2, "imputation.iterations": 1})


@pytest.fixture
def write(results, tmp_path, without_charts):
    return lambda ending: pvs.Results(results._findings).write(tmp_path / f"chapter.{ending}")


@pytest.fixture
def page(write):
    return Page(write("html").read_text(encoding="utf-8"))


def base_case(results, threshold=20_000, severity=1):
    table = results.tables["cost_effectiveness"]
    return table.filter(threshold=threshold, severity=severity).row(0, named=True)


def test_the_sections_stand_in_the_order_that_a_reviewer_expects(page):
    assert " ".join(page.sections) == (
        "summary review patients completeness costs responses decision scenarios value-set "
        "methods cheers plan"
    )
    assert "<h1>A simulated" in page.html


def test_the_summary_states_the_frame_and_each_quantity_once(page, results):
    said, row = page.sections["summary"], base_case(results)
    for words in ("Period: 12 months", "Perspective: NHS", "Price year: 2024", "3.5% a year"):
        assert words in said
    assert "Arm 1 against arm 0: incremental cost" in said
    assert f"incremental cost {'-' * (row['incremental_cost'] < 0)}£" in said
    assert said.count("incremental QALYs") == said.count(f"{row['incremental_qaly']:.3f} (") == 1
    assert said.count("at £50,000 per QALY") == 2
    assert "With a severity weight of 1.2" in said


def test_no_python_shows_outside_the_plan(page):
    text = " ".join(text for id, text in page.sections.items() if id != "plan")
    syntax = r"\w=|\bnull\b|None\b(?! is)|\(s\)|n_missing|pvs\.|String|\bnan\b|baseline_utility"
    assert not re.findall(syntax, text.replace(FORMULA, ""))


def test_named_visits_are_shown_by_their_times(page):
    assert page.rows["completeness"][0][1:] == ["Month 0", "Month 3", "Month 6", "Month 12"]
    assert "event_" not in page.sections["responses"] + page.sections["completeness"]


def test_the_costs_add_up_and_leave_the_totals_interval_to_the_base_case(page, results):
    def mean(name):
        return float(page.row("costs", name)[0].split()[0].replace(",", ""))

    assert mean("visits") + mean("calls") == pytest.approx(mean("Subtotal"), abs=1)
    assert mean("Subtotal") + mean("days") == pytest.approx(mean("Total"), abs=1)
    assert " to " in page.row("costs", "days")[-1]
    assert page.row("costs", "Total")[-1] == f"{base_case(results)['incremental_cost']:,.0f}"
    assert page.row("decision", "0")[1].split()[0] == page.row("costs", "Total")[0]


def test_the_decision_is_given_with_and_without_the_severity_weight(page, results):
    shown = [row[2] for row in page.rows["decision"] if row[0] == "£30,000 per QALY"]
    expected = [base_case(results, 30_000, weight)["net_benefit"] for weight in (1, 1.2)]
    assert [cell.split()[0] for cell in shown] == [f"{value:,.0f}" for value in expected]


def test_each_scenario_has_a_row_and_one_that_failed_says_why(page, results):
    table = results.tables["scenarios"].filter(threshold=50_000, severity=1.2)
    for name, benefit in table["scenario", "net_benefit"].rows():
        assert page.row("scenarios", name)[1].startswith(f"{benefit:,.0f} (")
    p = table.filter(scenario="Older")["interaction_p_value"].item()
    assert float(page.row("scenarios", "Older")[-1]) == pytest.approx(p, abs=0.005)
    assert page.row("scenarios", "German")[-1] == ""
    (why,) = page.row("scenarios", FORMULA)
    assert why.startswith("Not run. ")
    assert '"absent"' in why


def test_a_notice_is_printed_once_however_many_scenarios_give_it(page):
    assert page.sections["review"].count("imputed as if they were alive") == 1
    assert "with other figures, in the scenario “Older”" in page.sections["review"]
    assert "In the scenario “German”: No uncertainty is published" in page.sections["review"]
    headings = re.findall("<h3>(Findings that \\w+|For the record)", page.html)
    assert headings == ["Findings that can", "Findings that deserve", "For the record"]


def test_cheers_names_only_sections_that_are_there(page):
    titles = set(re.findall("<h2>(.*?)</h2>", page.html))
    rows = page.rows["cheers"][1:]
    assert [row[0].partition(".")[0] for row in rows] == [str(n) for n in range(1, 29)]
    assert {title for row in rows for title in row[1].split("; ")} - titles == {"Not here"}
    assert all(left != "Nothing." for _, where, left in rows if where == "Not here")
    assert rows[7][1] == "Summary; Methods"


def test_every_reference_is_cited_and_numbered_in_order(page):
    cited = re.findall(r"\[([\d, ]+)\]", page.sections["methods"])
    numbers = list(dict.fromkeys(int(n) for group in cited for n in group.split(",")))
    listed = page.html.partition("<ol>")[2].partition("</ol>")[0].count("<li>")
    assert numbers == list(range(1, listed + 1))


def test_the_plan_names_its_files_without_their_folders_and_gives_their_checksums(page):
    plan = tomllib.loads(page.listings[0])
    assert (plan["data"]["file"], plan["cost"]["unit_costs"]) == ("trial.csv", "prices.csv")
    assert list(plan["scenarios"]) == list(SCENARIOS)
    assert [line[66:] for line in page.listings[1].splitlines()] == ["trial.csv", "prices.csv"]


def test_word_has_real_headings_tables_and_numbered_captions(write, page):
    path = write("docx")
    assert office.paragraphs(path, "Heading 1") == re.findall("<h2>(.*?)</h2>", page.html)
    assert office.paragraphs(path, "Title") == ["A simulated\\x07 trial"]
    captions = [text.partition(".")[0] for text in office.paragraphs(path, "Caption")]
    assert captions == re.findall(r"<figcaption>(\w+ \d+)", page.html)
    fields = docx.Document(path).element.xpath("//w:fldSimple/@w:instr")
    assert fields == [f"SEQ {caption.split()[0]} \\* ARABIC" for caption in captions]
    rows = [row for table in office.tables(path) for row in table]
    for section in ("decision", "costs", "value-set"):
        shown = ([cell.replace("\u00a0", " ") for cell in row] for row in page.rows[section])
        whole = [row for row in shown if row[0] and len(row) > 2]
        assert whole
        assert not [row for row in whole if row not in rows]
    assert FORMULA in [row[0] for row in rows]


def test_the_workbook_has_the_tables_unrounded_and_no_formula(write, results):
    sheets = office.sheets(write("xlsx"))
    assert {"about", "flow", "costs", "curve", "methods", "plan"} <= set(sheets)
    assert not {"means", "differences"} & set(sheets)
    for name in ("cost_effectiveness", "scenarios"):
        names, *rows = ([cell.value for cell in row] for row in sheets[name])
        assert names == results.tables[name].columns
        read = pl.DataFrame(rows, results.tables[name].schema, orient="row")
        assert_frame_equal(read, results.tables[name], rel_tol=1e-14, abs_tol=0)
    cells = [cell for rows in sheets.values() for row in rows for cell in row]
    assert {cell.data_type for cell in cells} <= set("snb")
    assert FORMULA in [cell.value for cell in cells]


def test_a_table_too_long_for_a_sheet_is_refused_and_not_cut(write, monkeypatch, tmp_path):
    monkeypatch.setattr(excel, "_ROWS", 50)
    with pytest.raises(pvs.TooLargeError, match="a sheet holds fewer than 50"):
        write("xlsx")
    assert not list(tmp_path.iterdir())


def test_words_figures_are_at_print_resolution(tmp_path):
    results = run({"value_set": "eq5d3l-uk"}, pl.DataFrame({"state": [11111, 21232] * 20}))
    path = results.write(tmp_path / "survey.docx")
    shapes = docx.Document(path).inline_shapes
    assert len(shapes) == len(results.charts) == 2
    with zipfile.ZipFile(path) as parts:
        for number, shape in enumerate(shapes, 1):
            (pixels,) = struct.unpack(">I", parts.read(f"word/media/image{number}.png")[16:20])
            assert pixels / shape.width.inches >= 300
            assert shape.width.mm <= 166


def test_the_charts_are_altairs_and_are_named(results):
    wanted = ["over_time", "plane", "acceptability", "forest", "scenario_curves", "error_sources"]
    assert list(results.charts) == wanted
    assert "Complete cases" in results.charts["forest"].to_json(validate=False)


def test_a_limit_on_memory_costs_the_charts_and_not_the_document(results, monkeypatch):
    tried = []

    def refuse(*_):
        tried.append(1)
        raise pvs.TooLargeError("no room")

    monkeypatch.setattr(saving, "rendered", refuse)
    parts = {part.id: part.html for part in html.parts(document_of(results._findings))}
    assert "<img" not in "".join(parts.values())
    assert "“Cost-effectiveness plane” is left out" in parts["decision"]
    assert "limit on memory" in parts["decision"]
    assert len(tried) == 1


def test_results_print_as_their_main_tables(results):
    text = str(results)
    assert text.startswith("Cost-effectiveness of arm 1 against arm 0\n")
    assert f"{base_case(results)['incremental_qaly']:.3f} (" in text
    assert all(name in text for name in SCENARIOS)
    assert max(map(len, text.splitlines())) <= 100
