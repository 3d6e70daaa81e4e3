import gzip
import re
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.files.writing import write
from tests.cli.samples import SCORE, TRIAL, dolan, rows, utilities


def test_score_adds_the_published_tariff_to_the_rows_as_they_were_written(run):
    result = run(SCORE)
    assert result.table["utility"].to_list() == pytest.approx(utilities())
    assert [line.rpartition(",")[0] for line in result.out.splitlines()] == TRIAL.splitlines()
    assert result.err == ""


def test_several_sets_a_name_and_standard_errors_equal_the_librarys(run):
    sets = ["eq5d3l-uk", "eq5d3l-uk-mi"]
    found = run(f"{SCORE} -v {sets[1]} --name u --std-error").table
    expected = pvs.score(pvs.read("trial.csv"), sets, name="u", std_error=True)
    assert found.width == 9 + 4
    assert_frame_equal(found.drop("id"), expected.drop("id"), check_exact=True)


def test_other_columns_keep_their_spelling(run):
    Path("a.csv").write_text(
        "state,cost,seen,note\n21232,1.50,01/02/2024,NA\n 11111 ,1e3,03/04/2024,x\n"
    )
    assert run("score a.csv -v eq5d3l-uk").out.splitlines()[1:] == [
        "21232,1.50,01/02/2024,NA,0.088",
        " 11111 ,1e3,03/04/2024,x,1.0",
    ]


@pytest.mark.parametrize("name", ["a.tsv", "a.parquet", "a.xlsx", "a.csv.gz", "utf16.csv"])
def test_each_format_scores_as_the_csv_file_does(run, name):
    if name == "a.csv.gz":
        Path(name).write_bytes(gzip.compress(TRIAL.encode()))
    elif name == "utf16.csv":
        Path(name).write_text("My trial\n\n" + TRIAL.replace(",", ";"), encoding="utf-16")
    else:
        write(pvs.read("trial.csv"), name)
    assert run(f"score {name} -v eq5d3l-uk").out == run(SCORE).out


@pytest.mark.parametrize(
    ("content", "flags", "states"),
    [
        ("a,b,c,d,e\n2,1,2,3,2\n", "--dims a,b,c,d,e", ["21232"]),
        ("a,b,c,d,e\n2,1,2,3,2\n", "--dims SC=a,MO=b,UA=c,PD=d,AD=e", ["12232"]),
        ("before,after\n21232,33333\n", "--state after", ["33333"]),
        ("mo,sc,ua,pd,ad\n0,1,2,1,0\n", "--label 0=1 --label 1=2 --label 2=3", ["12321"]),
        ("id,state\n1,-9\n2,99\n3,11112\n", "--missing -9,99", ["9", "9", "11112"]),
        ("id,state\n1,41111\n2,11112\n", "--on-invalid null", ["9", "11112"]),
        ("id,state\n1,NA\n2,.\n3,21232.0\n", "", ["9", "9", "21232"]),
        ("id,state\n1,?\n2,11112\n", "--null-value ?", ["9", "11112"]),
        ('id,state\n1,"21,232"\n', "", ["21232"]),
        ("mo;sc;ua;pd;ad\n2,0;1,0;2,0;3,0;2,0\n", "", ["21232"]),
        ("mo,sc,ua,pd,ad\n2 - some problems,1,1,1,1\n", "", ["21111"]),
        ("state\t1,2\n21232\t3,4\n", "--separator tab", ["21232"]),
    ],
)
def test_flags_say_how_to_read_the_answers(run, content, flags, states):
    Path("a.csv").write_text(content)
    found = run(f"score a.csv -v eq5d3l-uk {flags}").table["utility"]
    assert found.to_list() == pytest.approx([dolan(state) for state in states])


@pytest.mark.parametrize("output", ["", "-o out.parquet"])
def test_the_flags_that_an_error_offers_work_when_pasted(run, output):
    Path("a.csv").write_text("mo,sc,ua,pd,ad\n0,1,2,1,0\n1,1,1,1,1\n")
    line = "score a.csv -v eq5d3l-uk"
    missing, labels = re.findall(r"pass (--.*?)\.(?:\s|$)", run(f"{line} {output}").refusal)
    assert run(f"{line} {missing}").table["utility"].to_list() == [None, 1.0]
    found = run(f"{line} {labels}").table["utility"].to_list()
    assert found == pytest.approx([dolan("12321"), dolan("22222")])


def test_3l_beside_5l_is_never_chosen_silently(run):
    names = ["mobility", "selfcare", "activity", "pain", "anxiety"]
    header = ",".join(names + [f"{name}5L" for name in names])
    Path("a.csv").write_text(f"{header}\n1,1,1,1,2,1,1,1,1,4\n")
    message = run("score a.csv -v eq5d5l-no").refusal
    assert all(word in message for word in ("mobility", "mobility5L", "--dims"))


def test_a_large_5l_sample_with_no_level_above_3_gets_one_warning(run):
    Path("a.csv").write_text("id,state\n" + "1,21232\n" * 2_000)
    for command in ("score", "mean"):
        result = run(f"{command} a.csv -v eq5d5l-no")
        assert result.status == 0
        assert re.fullmatch(r"warning: .*3L.*\n", result.err)
    Path("a.csv").write_text("id,state\n" + "1,21232\n" * 2_000 + "1,41111\n")
    assert run("score a.csv -v eq5d5l-no").err == ""


def test_a_file_with_no_rows_gives_its_header(run):
    Path("a.csv").write_text("id,state\n")
    assert run("score a.csv -v eq5d3l-uk").out == "id,state,utility\n"


def test_check_reports_every_problem_with_its_rows_and_status_3(run):
    Path("a.csv").write_text("mo,sc,ua,pd,ad\n1,1,1,1,1\n7,1,1,1,9\n7,1,x,1,1\n")
    result = run("check a.csv -v eq5d3l-uk")
    found = {tuple(row.values())[:5] for row in rows(result.out)}
    assert found == {
        ("mo", "invalid", "7", "2", "2 3"),
        ("ua", "invalid", "x", "1", "3"),
        ("ad", "missing", "9", "1", "2"),
    }
    assert "--missing 7" in result.out
    assert result.status == 3
    assert "3 invalid" in result.err


def test_check_passes_missing_answers_and_says_when_there_is_nothing(run):
    assert run("check trial.csv -v eq5d3l-uk").table["problem"].to_list() == ["missing"]
    pl.DataFrame({"state": [11111]}).write_parquet("a.parquet")
    result = run("check a.parquet -v eq5d3l-uk")
    assert result.table.is_empty()
    assert result.err.startswith("ok: ")


def test_a_column_that_starts_as_whole_numbers_keeps_a_late_spelling(run, monkeypatch):
    monkeypatch.setattr("polars_vs.files.text.delimited.BLOCK", 200)
    rows = ["1,1,1,1,1,21232"] * 100 + ["007,-0,+1,9223372036854775808, 2,21232.0", "1,1,1,,1,NA"]
    Path("a.csv").write_text("\n".join(["a,b,c,d,e,state", *rows]))
    written = [line.rpartition(",") for line in run("score a.csv -v eq5d3l-uk").out.splitlines()]
    assert [line[0] for line in written[1:]] == rows
    assert [line[2] for line in written[-3:]] == ["0.088", "0.088", ""]
