"""Ordinary files that invite a wrong number, misleading advice or a crash."""

import shutil
import zipfile
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter

from polars_vs.cli.shell import quoted
from tests.cli.samples import SCORE

FILES = Path(__file__).with_name("faults")
ENGLAND = "-v eq5d5l-england"
QALYS = "-v eq5d3l-uk --id id --time month --unit months"
COMMAS = (
    "--dims 'MOBILITY,SELF-CARE,USUAL ACTIVITIES (work, home, hobbies),PAIN / DISCOMFORT,"
    "ANXIETY / DEPRESSION'"
)


@pytest.fixture(autouse=True)
def files(folder):
    shutil.copytree(FILES, folder, dirs_exist_ok=True)


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("labels_alphabetical.dta", [1, 0.808, 0.175]),
        ("answers.rds", [1, 0.808, 0.175]),
        ("three_header_rows.csv", [1, 0.808]),
        ("numbered.csv", [0.808]),
        ("region_state.csv", [1, 0.808]),
        ("comma_in_name.csv", [1, 0.808]),
        (f"comma_in_name.csv {COMMAS}", [1, 0.808]),
    ],
)
def test_scored_as_text_and_analysed_as_types_a_file_gives_the_same(run, file, expected):
    assert run(f"score {file} {ENGLAND}").table["utility"].to_list() == pytest.approx(expected)
    mean = run(f"mean {file} {ENGLAND} --fixed").table["estimate"].item()
    assert mean == pytest.approx(sum(expected) / len(expected))


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        (f"score labels_3l.sav {ENGLAND}", "The labels are those of EQ-5D-3L"),
        (f"mean labels_3l.sav {ENGLAND}", "The labels are those of EQ-5D-3L"),
        ("score youth_names.csv -v eq5d3l-de", "EQ-5D-Y"),
        (
            f"score two_anxieties.csv {ENGLAND}",
            f"--dims {quoted('mobility,selfcare,activity,pain,anxiety')}",
        ),
        (f"mean death_flag01.csv {QALYS} --death died", "it is a flag"),
        (f"mean dead_state.csv {QALYS}", "--death"),
        (f"score utilities_only.csv {ENGLAND} --state utility", "--utilities utility"),
        (f"mean utilities_only.csv {ENGLAND} --state utility --fixed", "--utilities utility"),
        (f"score far_cell.xlsx {ENGLAND}", "XFD1048576"),
        ("score numbered.csv -v eq5d3l-nl", 'mean "eq5d3l-nl-'),
        ("score numbered.csv -v eq5d5l-jp", 'mean "eq5d5l-jp-'),
        ("score numbered.csv -v eq5d5l-se", 'mean "eq5d5l-se-'),
        ("score numbered.csv -v UK", 'mean "eq5d3l-uk"'),
        ("score numbered.csv -v Netherlands", 'mean "eq5d3l-nl-'),
        (f"mean trial.csv {QALYS} --draws 1{'0' * 400}", "--draws"),
        (f"decide trial.csv {QALYS} --arm arm --cost weight --resamples {10**15}", "--resamples"),
    ],
)
def test_a_refusal_points_to_the_cause(run, line, hint):
    message = run(line).refusal
    assert hint in message
    assert "--missing" not in message


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        (f"score uncached_formulas.xlsx {ENGLAND}", "no stored value for 2 of the formulas"),
        (f"mean death_flag.csv {QALYS} --death died", "may be a flag"),
    ],
)
def test_a_doubt_gets_a_warning_beside_the_result(run, line, hint):
    result = run(line)
    assert result.table.height
    assert result.err.startswith("warning: ")
    assert hint in result.err


def test_formatted_dates_are_dates(run):
    assert run(f"score formatted_dates.dta {ENGLAND}").table["visit"][0] == "2020-01-02"
    flags = "--id id --time visit --gaps interpolate --horizon 365 --unit days"
    found = run(f"qaly formatted_dates.dta {ENGLAND} {flags}").table["qaly"][0]
    assert found == pytest.approx((1 + 0.73) / 2 * 365 / 365.25)


def test_a_wide_sheet_keeps_its_shape(run):
    with xlsxwriter.Workbook("a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, [*(f"q{at}" for at in range(1_100)), "state"])
        sheet.write_row(1, 0, [*range(1_100), 21231])
    found = run(f"score a.xlsx {ENGLAND}").table
    assert (found.shape, found["utility"].item()) == ((1, 1_102), pytest.approx(0.808))


@pytest.mark.parametrize(
    ("one", "other"),
    [("control", "CONTROL"), ("control", "control."), ("ab", "\uff41b"), ("\xe9", "e\u0301")],
)
def test_groups_that_look_alike_stay_apart_with_a_warning(run, one, other):
    Path("a.csv").write_text("arm,state\n" + f"{one},11111\n{other},21232\n" * 2, encoding="utf-8")
    for command, rows in (("mean --by arm", 2), (f"diff --arm arm --reference {one}", 1)):
        result = run(f"{command} a.csv -v eq5d3l-uk")
        assert result.table.height == rows
        assert f'"{one}"' in result.err
        assert f'"{other}"' in result.err


@pytest.mark.parametrize("name", ["*", "^a$"])
@pytest.mark.parametrize("command", ["mean --by", "describe --by", "diff --reference x --arm"])
def test_a_columns_name_is_no_pattern(run, command, name):
    Path("a.csv").write_text(f"{name},a,state\n" + "x,1,11111\ny,1,21232\n" * 2)
    line = f"{command} '{name}' a.csv -v eq5d3l-uk"
    assert run(line).table[name][-1] == "y"
    assert "y" in run(line, terminal=100).out.replace(",", " ").split()


@pytest.mark.parametrize(
    ("rows", "hints"), [("11111,1\n11111,1.2 kg\n", ['"1.2 kg"', "row"]), ("", ["no rows"])]
)
def test_weights_that_are_no_numbers_are_shown(run, rows, hints):
    Path("a.csv").write_text(f"state,w\n{rows}")
    message = run("mean a.csv -v eq5d3l-uk --weights w").err
    assert all(hint in message for hint in hints), message


def test_a_very_long_field_and_a_latin_1_stata_file_are_read(run):
    Path("a.csv").write_text(f'state,note\n21231,"{"x" * 200_000}"\n')
    assert run(f"score a.csv {ENGLAND}").table["note"].str.len_chars().item() == 200_000
    found = run(f"score labels_alphabetical.dta {ENGLAND} --encoding latin-1").table
    assert found["utility"].to_list() == pytest.approx([1, 0.808, 0.175])


def test_too_many_columns_and_too_long_a_line_are_refused(run):
    Path("a.csv").write_text(f"{','.join(f'c{at}' for at in range(200_000))}\n{'1,' * 199_999}1\n")
    assert "limit" in run(f"score a.csv {ENGLAND}").refusal
    with zipfile.ZipFile("a.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("a.csv", b"state,note\n11111," + b"x" * 11_000_000)
    assert "limit" in run(f"score a.zip {ENGLAND}").refusal


def test_a_spec_with_a_deep_key_is_refused_alone(run, home):
    shutil.copy("deep_key.toml", home)
    assert run(SCORE).table["utility"][0] == 1
    assert "deep_key.toml" in run("validate deep_key.toml").refusal


def test_the_dsu_mapping_takes_the_first_band_at_17_and_other_countries(run, installed):
    result = run("score age16.csv -v dsu-eq5d3l-uk --age age --sex sex")
    assert result.table["utility"][0] == pytest.approx(0.6717, abs=5e-5)
    assert result.err.startswith("warning: ")
    german = run("score age16.csv -v dsu-eq5d3l-de").table["utility"]
    assert german[1] != result.table["utility"][1]
    borrowed = run("mean age16.csv -v dsu-eq5d3l-uk --borrowed").table
    assert borrowed.select(pl.col("uncertainty"), pl.col("std_error_value_set") > 0).row(0) == (
        "borrowed",
        True,
    )
