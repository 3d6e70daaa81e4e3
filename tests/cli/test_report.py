"""`report` and `app`. What the pages hold is tested with `pvs.report` and in a browser."""

import warnings
from pathlib import Path

import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.app import serving
from tests.reporting.office import all_text
from tests.reporting.pages import Page

REPORT = "report trial.csv -v eq5d3l-uk --by month"
pytestmark = pytest.mark.usefixtures("without_charts")


def page(name="report.html"):
    return Page(Path(name).read_text(encoding="utf-8"))


def test_from_a_wide_file_the_report_and_its_plan_give_what_decide_does(run, visits):
    data = visits.with_columns(site=pl.col("id") % 5)
    data.pivot("month", index=["id", "arm", "site"], values=["state", "cost"]).write_csv(
        "wide.csv", null_value="skipped"
    )
    flags = (
        "wide.csv -v eq5d3l-uk --null-value skipped --visit 0=state_0 --visit 6=state_6 "
        "--visit 12=state_12 --per-visit cost=cost_0,cost_6,cost_12 --id id --unit months "
        "--arm arm --reference control --cost cost --adjust baseline_utility,site "
        "--categorical site --adjust-cost baseline_cost --resamples 40 --draws 5 --seed 3 "
        "--imputations 2 --iterations 1"
    )
    result = run(f"report {flags} --title 'A simulated trial' --currency EUR")
    assert (result.status, result.out) == (0, "")
    assert result.err.endswith("ok: wrote report.html.\n")
    written, decided = page(), run(f"decide {flags} --threshold 20000").table
    assert all(text in written.html for text in ("A simulated trial", "EUR"))
    assert f"{decided['net_benefit'].item():,.0f}" in written.sections["decision"]

    Path("plan.toml").write_text(written.listings[0], encoding="utf-8")
    with warnings.catch_warnings(action="ignore", category=pvs.PolarsVsWarning):
        again = pvs.Plan.read("plan.toml").run().tables["curve"].filter(threshold=20_000)
    for name in ("incremental_qaly", "incremental_cost", "conf_low"):
        assert again[name].item() == pytest.approx(decided[name].item(), rel=1e-10)


def test_a_warning_from_reading_is_printed_once_and_is_in_the_report(run):
    source = Path(__file__).with_name("faults") / "uncached_formulas.xlsx"
    result = run(f"report '{source}' -v eq5d5l-uk --borrowed --state STATE -o a.htm")
    assert result.status == 0
    assert [result.err.count(text) for text in ("no stored value", "note: ")] == [1, 1]
    written = page("a.htm")
    assert "no stored value" in written.sections["review"]
    assert "borrowed = true" in written.listings[0]


def test_an_earlier_report_is_replaced_only_with_force_and_not_by_a_failure(run):
    Path("report.html").write_text("earlier", encoding="utf-8")
    assert "--force" in run(REPORT).refusal
    assert run(f"{REPORT} --force --weights arm").status == 1
    assert Path("report.html").read_text(encoding="utf-8") == "earlier"
    assert run(f"{REPORT} --force").status == 0
    assert "estimates" in page().sections


@pytest.mark.parametrize("name", ["a.docx", "a.xlsx"])
def test_the_ending_chooses_word_or_excel(run, name):
    assert run(f"{REPORT} --title Knees -o {name}").status == 0
    assert "Knees" in all_text(Path(name))


@pytest.mark.parametrize(
    ("flags", "expected"), [("", (None, True)), ("--port 8123 --no-browser", (8123, False))]
)
def test_app_starts_the_page(run, monkeypatch, flags, expected):
    started = []
    monkeypatch.setattr(serving, "serve", lambda port, browser: started.append((port, browser)))
    assert (run(f"app {flags}").status, started) == (0, [expected])
