import re
from pathlib import Path

PAGE = (Path(__file__).parents[2] / "docs" / "command-line.md").read_text(encoding="utf-8")
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]+")


def block(kind):
    return re.search(rf"^```{kind}.*?\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)[1]


def test_the_first_example_prints_what_the_page_shows(run):
    Path("trial.csv").write_text(block("csv"))
    assert run(block("sh").removeprefix("polars-vs"), terminal=80).out == block("text")


def test_the_examples_with_visits_run(run):
    Path("trial.csv").rename("visits.csv")
    lines = re.findall(r"^polars-vs (\w+ visits.csv[^#\n]*)", PAGE.replace("\\\n", ""), re.M)
    assert [run(line).table["arm"].to_list() for line in lines] == [["new"], ["control", "new"]]


def test_the_page_names_every_flag_and_no_other(run):
    commands = re.findall(r"^\| `([a-z]+)[ `]", PAGE, re.MULTILINE)
    flags = {flag for command in commands for flag in FLAG.findall(run(f"{command} -h").out)}
    assert set(FLAG.findall(PAGE)) == flags
