"""The manual runs, prints what it shows, and links to what exists."""

import re
import runpy
import shutil
import textwrap
import tomllib
import warnings
from pathlib import Path

import polars as pl
import pytest

import polars_vs as pvs

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r'^```(?P<kind>\w+)(?: title="(?P<file>.+?)(?P<append>, continued)?")?\n(?P<body>.*?)^```\n'
    r"(?:\n```text\n(?P<output>.*?)^```\n)?",
    re.MULTILINE | re.DOTALL,
)


def text(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [p for p in PAGES if "```python" in text(p)], ids=lambda p: p.name)
def test_a_page_runs_and_prints_what_it_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "docs" / "survey.csv", tmp_path)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    names = {"__name__": "page"}
    with pl.Config(), warnings.catch_warnings():
        # A page shows our warnings as part of its output.
        warnings.simplefilter("always", pvs.PolarsVsWarning)
        warnings.showwarning = lambda message, *_: print(textwrap.fill(f"Warning: {message}", 100))
        for block in BLOCK.finditer(text(page)):
            if block["file"]:
                with Path(block["file"]).open(
                    "a" if block["append"] else "w", encoding="utf-8"
                ) as file:
                    file.write(block["body"])
            elif block["kind"] == "python":
                above = "\n" * text(page).count("\n", 0, block.start("body"))
                exec(compile(above + block["body"], page, "exec"), names)
                assert capsys.readouterr().out == (block["output"] or ""), block["body"]


@pytest.mark.parametrize("name", ["catalogue.md", "api.md", "notices.md", "plan-keys.md"])
def test_a_generated_page_is_current(name):
    write = runpy.run_path(ROOT / "scripts" / "make_docs.py")["PAGES"][name]
    assert text(ROOT / "docs" / name) == write(), "run python scripts/make_docs.py"


def test_the_manuals_survey_is_the_one_that_its_script_simulates():
    survey = runpy.run_path(ROOT / "scripts" / "make_survey.py")["simulated_survey"]()
    assert survey.write_csv() == text(ROOT / "docs" / "survey.csv")


def blocks(page, kind):
    return [block["body"] for block in BLOCK.finditer(text(ROOT / page)) if block["kind"] == kind]


def test_the_trials_page_quotes_the_whole_plan_of_the_demo_and_its_prices():
    exports = ROOT / "examples" / "exports"
    quoted = tomllib.loads("".join(blocks("docs/trial.md", "toml")))
    assert quoted == tomllib.loads(text(exports / "redcap.toml"))
    assert blocks("docs/trial.md", "csv") == [text(exports / "simulated-unit-costs.csv")]


def test_each_piece_of_a_plan_is_valid():
    pieces = [tomllib.loads(piece) for piece in blocks("docs/plans.md", "toml")]
    assert pieces and all(pvs.Plan.of(piece).tables() == piece for piece in pieces)


def test_the_readmes_example_prints_what_any_console_can_show():
    printed = [block["output"] for block in BLOCK.finditer(text(PAGES[0])) if block["output"]]
    assert printed and "".join(printed).isascii()


def anchors(page):
    headings = re.findall("^#+ (.+)", text(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere_and_the_readme_lists_the_page(page):
    for target, anchor in re.findall(r"\]\((?!<?http)([^)#]*)#?([^)]*)\)", text(page)):
        path = page.parent / (target or page.name)
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), anchor
    assert page.name == "README.md" or f"(docs/{page.name})" in text(ROOT / "README.md")


def test_the_source_points_only_to_pages_that_exist():
    source = "".join(map(text, (ROOT / "polars_vs").rglob("*.py")))
    named = set(re.findall(r"docs/([\w-]+\.md)", source))
    assert named and named <= {page.name for page in PAGES}
