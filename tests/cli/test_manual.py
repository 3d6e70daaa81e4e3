import re
import shutil
from pathlib import Path

import docx
import pytest

from polars_vs.cli import program

ROOT = Path(__file__).parents[2]
PAGES = {
    name: (ROOT / "docs" / f"{name}.md").read_text(encoding="utf-8")
    for name in ("command-line", "trial", "model-inputs", "plans", "plan-keys")
}
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]+")
# Each block of commands, with what the page says that it prints.
BLOCK = re.compile(r"^```sh\n([^`]*)```\n(?:\n```text\n([^`]*)```)?", re.MULTILINE)
EXAMPLES = [
    pytest.param(line, printed, id=f"{name}: {line.split()[1]}")
    for name, page in PAGES.items()
    for line, printed in BLOCK.findall(page)
    if line.split()[1] != "run"
]


@pytest.mark.parametrize(("line", "printed"), EXAMPLES)
def test_an_example_runs_without_a_warning_and_prints_what_the_page_shows(
    run, visits, line, printed
):
    answers = re.search(r"^```csv.*\n([^`]*)```", PAGES["command-line"], re.MULTILINE)[1]
    Path("answers.csv").write_text(answers, encoding="utf-8")
    shutil.copytree(ROOT / "examples", "examples")
    shutil.copytree(ROOT / "examples" / "exports", ".", dirs_exist_ok=True)
    result = run(line.replace("\\\n", "").removeprefix("polars-vs"), terminal=100)
    assert (result.status, "warning" in result.err) == (0, False), result.err
    assert not printed or result.out == printed
    assert all(Path(name).is_file() for name in re.findall(r" (?:-o|--save-plan) (\S+)", line))


@pytest.mark.slow
def test_the_trials_chapter_has_the_figures_that_its_page_quotes(run):
    shutil.copytree(ROOT / "examples" / "exports", ".", dirs_exist_ok=True)
    line = re.search(r"^polars-vs (run .*)", PAGES["trial"], re.MULTILINE)[1]
    result = run(line)
    assert (result.status, "warning" in result.err) == (0, False), result.err
    tables = docx.Document("chapter.docx").tables
    cells = " ".join(cell.text for table in tables for row in table.rows for cell in row.cells)
    figures = re.compile(r"\d[\d,.]*\d")
    quoted = figures.findall(PAGES["trial"].partition("## Read the result")[2].split("\n\n")[1])
    assert quoted and set(quoted) <= set(figures.findall(cells))


def test_the_manual_names_every_command_and_flag_and_no_other(run):
    table = PAGES["command-line"].partition("\n## ")[0]
    commands = re.findall(r"^\| `([a-z]+)` \|", table, re.MULTILINE)
    assert commands == list(program.COMMANDS)
    helps = [run(f"{command} -h").out for command in ("", *commands)]
    assert set(FLAG.findall(" ".join(PAGES.values()))) == set(FLAG.findall(" ".join(helps)))
