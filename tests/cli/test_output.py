import errno
import os
import sys
import zipfile
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.cli.output import destination
from polars_vs.files.text import delimited
from tests.cli.samples import SCORE, TRIAL, rows

FORMATS = ["csv", "tsv", "parquet", "xlsx"]
FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1+1", "\t=1+1"]


def test_a_terminal_gets_an_aligned_table_and_a_pipe_gets_csv(run):
    Path("a.csv").write_text("name,state\n日本,21232\nAnn Lee,33333\nBo,\n", encoding="utf-8")
    assert run("score a.csv -v eq5d3l-uk", terminal=80).out.splitlines() == [
        "name     state  utility",
        "-------  -----  -------",
        "日本     21232    0.088",
        "Ann Lee  33333   -0.594",
        "Bo",
    ]
    assert run("score a.csv -v eq5d3l-uk").out == (
        "name,state,utility\n日本,21232,0.088\nAnn Lee,33333,-0.594\nBo,,\n"
    )


@pytest.mark.parametrize("width", [40, 80])
def test_a_wide_table_fits_the_terminal_and_loses_no_column(run, width):
    line = f"{SCORE} -v eq5d3l-uk-mi --std-error"
    shown, table = run(line, terminal=width).out, run(line).table
    assert max(map(len, shown.splitlines())) <= width
    last = (f"{value:.6f}" for value in table[:, -1].drop_nulls())
    assert {*table.columns, *last} <= set(shown.split())


def test_a_terminal_gets_the_first_rows_but_all_are_checked(run):
    Path("a.csv").write_text("id,state\n" + "1,21232\n" * 1_000)
    shown = run("score a.csv -v eq5d3l-uk", terminal=80).out
    assert shown.count("21232") == 200
    assert "of 1,000 rows" in shown
    Path("a.csv").write_text("id,state\n" + "1,21232\n" * 1_000 + "1,41111\n")
    assert "41111" in run("score a.csv -v eq5d3l-uk", terminal=80).refusal


def test_control_characters_in_a_file_do_not_reach_the_terminal(run):
    Path("a.csv").write_text("note,state\n\x1b[2Jhello,11111\n")
    assert "\\x1b[2Jhello" in run("score a.csv -v eq5d3l-uk", terminal=80).out
    assert "\x1b" not in run("score a.csv -v eq5d3l-uk --state note").refusal


@pytest.mark.parametrize(
    ("name", "start"),
    [("a.csv", b"id,arm"), ("a.TSV", b"id\tarm"), ("a.parquet", b"PAR1"), ("a.xlsx", b"PK")],
)
def test_the_extension_chooses_the_format(run, folder, name, start):
    result = run(f"{SCORE} --output {name}", terminal=80)
    assert (result.status, result.out, result.err) == (0, "", "")
    assert Path(name).read_bytes().startswith(start)
    assert_frame_equal(pvs.read(name), pvs.score(pvs.read("trial.csv"), "eq5d3l-uk"))
    assert {path.name for path in folder.iterdir()} == {name, "trial.csv"}


def test_an_existing_file_is_replaced_only_with_force_and_keeps_its_mode(run):
    target = Path("out.csv")
    target.write_text("earlier")
    target.chmod(0o600)
    mode = target.stat().st_mode
    assert "--force" in run(f"{SCORE} -o out.csv").refusal
    assert target.read_text() == "earlier"
    assert run(f"{SCORE} -o out.csv --force").status == 0
    assert (target.read_text(), target.stat().st_mode) == (run(SCORE).out, mode)


@pytest.mark.parametrize("extension", [*FORMATS, None])
def test_a_failure_in_the_last_row_leaves_no_part_of_the_result(
    run, folder, monkeypatch, extension
):
    monkeypatch.setattr(delimited, "BLOCK", 2_000)
    Path("a.csv").write_text("id,state\n" + "1,21232\n" * 2_000 + "1,41111\n")
    target = Path(f"out.{extension}")
    target.write_text("earlier")
    before = set(folder.iterdir())
    message = run("score a.csv -v eq5d3l-uk" + (f" -o {target} --force" if extension else ""))
    assert "41111" in message.refusal
    assert (target.read_text(), set(folder.iterdir())) == ("earlier", before)


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("trial.csv", "trial.csv"),
        ("trial.csv", "sub/../trial.csv"),
        ("trial.csv", "{folder}/trial.csv"),
        ("trial.csv", "~/trial.csv"),
        ("trial.csv", "link.csv"),
        ("link.csv", "trial.csv"),
        ("trial.csv", "hard.csv"),
        ("trial.csv", "here/trial.csv"),
    ],
)
def test_the_input_is_never_written_over(run, folder, monkeypatch, source, target):
    monkeypatch.setenv("HOME", str(folder))
    monkeypatch.setenv("USERPROFILE", str(folder))
    Path("sub").mkdir()
    if {"link.csv", "here"} & {*source.split("/"), *target.split("/")}:
        if sys.platform == "win32":
            pytest.skip("Windows makes symbolic links only with a privilege, and Wine makes none")
        Path("link.csv").symlink_to("trial.csv")
        Path("here").symlink_to(folder)
    os.link("trial.csv", "hard.csv")
    for command in ("score", "mean", "check", "diff --arm arm --reference new"):
        line = f"{command} {source} -v eq5d3l-uk --force -o '{target.format(folder=folder)}'"
        assert "is the input file" in run(line).refusal
    assert Path("trial.csv").read_text() == TRIAL


@pytest.mark.parametrize("key", ["table", "draws", "covariance.matrix"])
def test_nor_is_a_file_that_a_spec_names(run, key):
    Path("sets").mkdir()
    Path("sets/mine.toml").write_text(f'format = 1\nid = "mine"\n{key} = "side.csv"\n')
    Path("sets/side.csv").write_text("earlier")
    for command in ("validate", "show", "score trial.csv -v"):
        line = f"{command} sets/mine.toml --force -o sets/side.csv"
        assert "is the input file" in run(line).refusal
    assert Path("sets/side.csv").read_text() == "earlier"


@pytest.fixture
def formulas():
    notes = pl.DataFrame({"=name": [*FORMULAS, "-0.5", "007"], "state": 33333})
    notes.write_csv("a.csv", quote_style="always")
    return "score a.csv -v eq5d3l-uk"


def test_formulas_in_csv_and_tsv_get_an_apostrophe_and_numbers_do_not(run, formulas):
    assert run(f"{formulas} -o out.tsv").status == 0
    for found in (rows(run(formulas).out), rows(Path("out.tsv").read_text(), "\t")):
        assert [row["'=name"] for row in found] == [*(f"'{f}" for f in FORMULAS), "-0.5", "007"]
        assert {row["utility"] for row in found} == {"-0.594"}


def test_a_workbook_holds_text_and_no_formula(run, formulas):
    assert run(f"{formulas} -o out.xlsx").status == 0
    with zipfile.ZipFile("out.xlsx") as book:
        sheet = book.read("xl/worksheets/sheet1.xml").decode()
    assert "<f>" not in sheet
    assert all(f">{text}</t>" in sheet for text in ("=name", "=1+1", "@SUM(A1)", "007"))
    assert "<v>-0.594</v>" in sheet


def test_a_group_name_is_defused_too(run, formulas):
    found = rows(run("mean a.csv -v eq5d3l-uk --by =name").out)
    assert "'=1+1" in [row["'=name"] for row in found]


@pytest.mark.parametrize(("windows", "status"), [(True, 141), (False, 1)])
def test_einval_is_a_closed_pipe_on_windows_and_an_error_elsewhere(
    run, monkeypatch, windows, status
):
    def refuse(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(destination, "_WINDOWS", windows)
    monkeypatch.setattr(destination.shutil, "copyfileobj", refuse)
    with Path("stdout").open("w") as stdout, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", stdout)
        result = run(SCORE)
    assert (result.status, bool(result.err)) == (status, not windows)
