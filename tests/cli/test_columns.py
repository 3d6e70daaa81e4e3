"""Finding the columns that the flags name, and the sheet that holds them."""

from pathlib import Path

import pytest
import xlsxwriter

from tests.cli.samples import TRIAL, dolan

SET = "-v eq5d3l-uk"


@pytest.mark.parametrize(
    "line",
    [
        "mean {} --by arm --weights weight --cluster id --dims mo,sc,ua,pd,ad",
        "mean {} --by month --counts weight",
        "diff {} --arm arm --reference new --id id --time month --start 0 --end 12",
        "qaly {} --id id --time month --unit months --keep arm",
    ],
)
def test_a_column_may_be_named_in_another_case_and_a_note_says_so(run, line):
    header, body = TRIAL.split("\n", 1)
    Path("upper.csv").write_text(f"{header.upper()}\n{body}")
    found, expected = (run(f"{line.format(name)} {SET}") for name in ("upper.csv", "trial.csv"))
    assert found.table.rows() == expected.table.rows()
    assert found.err.count('note: There is no column "month", so "MONTH" is used.\n') == (
        "month" in line
    )


def test_of_columns_that_differ_only_in_case_the_exact_one_is_taken_and_none_is_guessed(run):
    Path("a.csv").write_text("ARM,Arm,state\na,x,11111\nb,x,21232\n")
    assert run(f"mean a.csv {SET} --by Arm").table["Arm"].to_list() == ["x"]
    assert '--by names the column "arm"' in run(f"mean a.csv {SET} --by arm").refusal


@pytest.mark.parametrize(
    "dims",
    [
        "--dims 'a,b,work, home,d,e'",
        "--dims 'a, b, work, home, d, e'",
        """--dims 'a,b,"work, home",d,e'""",
        "--dims a,b --dims 'work, home' --dims d,e",
        "--dims 'UA=work, home,MO=a,SC=b,PD=d,AD=e'",
    ],
)
def test_a_columns_own_commas_do_not_split_its_name(run, dims):
    Path("a.csv").write_text('a,b,"work, home",d,e,work\n2,1,3,1,2,1\n')
    found = run(f"score a.csv {SET} {dims}").table["utility"].item()
    assert found == pytest.approx(dolan("21312"))


NOTES = [["Read me"], ["Levels run from 1 to 3.", "See the protocol."], [], ["Ask", "for", "help"]]
CODEBOOK = [["variable", "meaning"], ["state", "the five levels"]]
ANSWERS = [["id", "state"], [1, 21232]]


def workbook(**sheets):
    with xlsxwriter.Workbook("a.xlsx") as book:
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name)
            for at, row in enumerate(cells):
                sheet.write_row(at, 0, row)


@pytest.mark.parametrize(
    ("cells", "flags"),
    [(ANSWERS, ""), ([["id", "q"], [1, 21232]], "--state q")],
)
def test_the_only_sheet_with_responses_is_read_and_named(run, cells, flags):
    workbook(Notes=NOTES, Codebook=CODEBOOK, Blank=cells[:1], Visits=cells)
    result = run(f"score a.xlsx {SET} {flags}")
    assert result.table["utility"].to_list() == [0.088]
    assert result.err == 'note: The sheet "Visits" is read, as the only one with responses.\n'


@pytest.mark.parametrize(
    "other", [ANSWERS, [["id", "state_0", "state_6"], [1, 11111, 11112]], [["state"], [41111]]]
)
def test_a_second_sheet_of_responses_is_never_passed_over_even_if_it_has_faults(run, other):
    workbook(Notes=NOTES, First=ANSWERS, Second=other)
    message = run(f"score a.xlsx {SET}").refusal
    assert all(word in message for word in ('"First"', '"Second"', "--sheet"))
    assert "Notes" not in message
    assert run(f"score a.xlsx {SET} --sheet First").table["utility"].to_list() == [0.088]


def test_a_workbook_with_no_responses_lists_its_sheets(run):
    workbook(Notes=NOTES, Codebook=CODEBOOK)
    message = run(f"mean a.xlsx {SET}").refusal
    assert all(word in message for word in ('"Notes"', '"Codebook"', "--sheet"))
