import sys
from datetime import date

import pandas as pd
import polars as pl
import pyreadstat
import pytest
import xlsxwriter
import xlwt
from polars.testing import assert_frame_equal

from polars_vs.base.errors import FileError, MissingExtraError, PolarsVsWarning, TooLargeError
from polars_vs.files.reading import read, scan, sheets
from tests.files import makers

TABLE = pl.DataFrame(
    {
        "id": ["007", "012"],
        "mo": [1, None],
        "utility": [0.1234567890123456, 1.5e-12],
        "seen": [date(2024, 2, 1), date(2024, 3, 4)],
    }
)


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 1, row)
    return path


def test_a_sheet_with_a_title_and_empty_rows_reads_exactly(tmp_path):
    rows = [[], ["Trial"], [], TABLE.columns, TABLE.row(0), [], TABLE.row(1)]
    path = workbook(tmp_path / "a.xlsx", Empty=[], Data=rows)
    assert_frame_equal(read(path), TABLE, check_exact=True)
    assert_frame_equal(read(path, header_row=4, last_row=5), TABLE.head(1), check_exact=True)


def test_numbers_typed_as_text_join_the_numbers_of_a_sheet(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Data=[["k", "x"], ["a", 1.234], ["b", "NA"], ["c", "2,5"]])
    assert read(path, decimal=",")["x"].to_list() == [1.234, None, 2.5]


def test_several_sheets_need_a_choice(tmp_path):
    path = workbook(tmp_path / "a.xlsx", One=[["x"], [1]], Two=[["x"], [2]])
    with pytest.raises(FileError, match=r'"One", "Two".*sheet='):
        read(path)
    assert read(path, sheet="Two").item() == read(path, sheet=2).item() == 2
    with pytest.raises(FileError, match='Did you mean "Two"'):
        read(path, sheet="two")


def test_a_public_workbook_matches_its_csv(reference):
    folder = reference / "data"
    assert_frame_equal(read(folder / "eq5d5l_example.xlsx"), read(folder / "eq5d5l_example.csv"))


def test_a_missing_library_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "fastexcel", None)
    with pytest.raises(MissingExtraError, match=r"polars-vs\[files\]"):
        read(workbook(tmp_path / "a.xlsx", One=[["x"], [1]]))


def test_spss_keeps_codes_and_nulls_user_missing_values(tmp_path):
    pyreadstat.write_sav(
        TABLE.with_columns(pl.col("mo").fill_null(9)),
        tmp_path / "a.sav",
        missing_ranges={"mo": [9]},
        variable_value_labels={"mo": {1: "none", 9: "refused"}},
    )
    assert_frame_equal(read(tmp_path / "a.sav"), TABLE, check_exact=True)


def test_stata_extended_missing_values_are_null(tmp_path):
    data = pd.DataFrame({"mo": pd.Series([1, "a", 3], dtype=object)})
    pyreadstat.write_dta(data, tmp_path / "a.dta", missing_user_values={"mo": ["a"]})
    assert read(tmp_path / "a.dta")["mo"].to_list() == [1, None, 3]


def write_xls(table, path):
    book = xlwt.Workbook()
    sheet, dated = book.add_sheet("Data"), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    for row, values in enumerate([table.columns, *table.rows()]):
        for column, value in enumerate(values):
            sheet.write(row, column, value, *[dated] * isinstance(value, date))
    book.save(path)


WRITERS = {
    "xls": write_xls,
    "ods": lambda table, path: path.write_bytes(makers.ods([table.columns, *table.rows()])),
    "zsav": lambda table, path: pyreadstat.write_sav(table, path, compress=True),
    "sav": pyreadstat.write_sav,
    "dta": pyreadstat.write_dta,
    "xpt": pyreadstat.write_xport,
    "parquet": pl.DataFrame.write_parquet,
    "xlsx": lambda table, path: workbook(path, Data=[table.columns, *table.rows()]),
}


@pytest.mark.parametrize("form", WRITERS)
def test_the_content_decides_the_format_and_a_cut_file_is_refused(tmp_path, file, form):
    path = tmp_path / "misnamed[1].csv"
    WRITERS[form](TABLE, path)
    assert_frame_equal(read(path), TABLE)
    assert_frame_equal(scan(path).collect(), TABLE)
    with pytest.raises(FileError):
        read(file(path.read_bytes()[: {"xls": 700, "zsav": -80}.get(form, -45)], f"cut.{form}"))


def test_max_bytes_counts_the_rows_of_a_parquet_file(tmp_path):
    pl.DataFrame({"a": [1] * 100_000}).write_parquet(tmp_path / "a.parquet")
    with pytest.raises(TooLargeError):
        read(tmp_path / "a.parquet", max_bytes=50_000)


def test_damage_inside_a_parquet_file_is_a_file_error_at_collect(tmp_path, file):
    pl.DataFrame({"a": range(50_000)}).write_parquet(tmp_path / "a.parquet")
    content = (tmp_path / "a.parquet").read_bytes()
    query = scan(file(content[:10] + bytes(2_000) + content[2_010:], "damaged.parquet"))
    with pytest.raises(FileError, match=r"damaged\.parquet.*may be damaged"):
        query.collect()


def test_a_scanned_parquet_file_answers_queries_across_batches(tmp_path, monkeypatch):
    monkeypatch.setattr("polars_vs.files.reading._CELLS", 14)
    frame = pl.DataFrame({"a": range(30), "b": range(30, 60)})
    frame.write_parquet(tmp_path / "a.parquet")
    for ask in (
        lambda query: query.head(17),
        lambda query: query.filter(pl.col("a") % 2 == 0).select("b").head(9),
        lambda query: query.head(9).filter(pl.col("a") > 4),
        lambda query: query.select(pl.len()),
    ):
        assert_frame_equal(ask(scan(tmp_path / "a.parquet")).collect(), ask(frame))


def test_a_failed_formula_is_missing_with_a_warning(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(1, 0, ["id", 1, 2, 3])
        sheet.write_column(1, 1, ["x", 5])
        sheet.write_formula(3, 1, "=NA()", None, "#N/A")
        sheet.write_formula(4, 1, "=1/0", None, "#DIV/0!")
    with pytest.warns(PolarsVsWarning, match=r"in 1 of the cells.*first in B5"):
        assert read(tmp_path / "a.xlsx")["x"].to_list() == [5, None, None]
    assert read(tmp_path / "a.xlsx", last_row=4)["x"].to_list() == [5, None]


def test_the_memory_asked_for_a_csv_file_counts_its_short_values(file, monkeypatch):
    asked = []
    monkeypatch.setattr("polars_vs.files.reading.must_fit", lambda size, *_: asked.append(size))
    typed = read(file("mo,sc,ua\n" + "1,2,3\n" * 1_000))
    assert max(asked) >= typed.estimated_size() + 16 * typed.height * typed.width


def test_a_wide_sheet_keeps_its_shape(tmp_path):
    rows = [[f"c{at}" for at in range(1_100)], list(range(1_100)), [0.5] * 1_100]
    frame = read(workbook(tmp_path / "a.xlsx", Data=rows))
    assert [frame.columns, *map(list, frame.rows())] == rows


def test_an_xlsb_file_is_read(file):
    path = file(makers.xlsb({(0, 0): None, (1, 0): 0.25, (2, 0): 2}, "x"), "a.xlsb")
    assert read(path).to_dict(as_series=False) == {"x": [0.25, 2]}


@pytest.mark.parametrize("stored", ["", "<v></v>", "<v/>"])
def test_a_formula_with_no_stored_value_is_missing_with_a_warning(file, stored):
    header = '<row><c t="s"><v>0</v></c><c t="inlineStr"><is><t>x</t></is></c></row>'
    cells = [
        "<c><f>1</f><v>1</v></c>",
        '<c t="str"><f>""</f><v></v></c>',
        f"<c><f>2</f>{stored}</c>",
    ]
    rows = "".join(f"<row><c><v>7</v></c>{cell}</row>" for cell in cells)
    path = file(makers.xlsx(header + rows, "id"), "a.xlsx")
    with pytest.warns(PolarsVsWarning, match="no stored value for 1 .*the first in B4"):
        assert read(path)["x"].to_list() == [1, None, None]
    assert read(path, last_row=3).height == 2


@pytest.mark.parametrize(
    "notes", [[["A long sentence on the trial, and on its data."]] * 40, [["name", "meaning"]] * 40]
)
def test_the_sheet_most_like_a_table_is_suggested(tmp_path, file, notes):
    contents = {"Read me": notes, "Empty": [], "Visits": [["id", "state"], [1, 11111]]}
    path = workbook(tmp_path / "a.xlsx", **contents)
    assert sheets(path) == ["Visits", "Read me"]
    assert sheets(file("a,b\n1,2\n")) == []
    with pytest.raises(FileError, match='sheet="Visits"'):
        read(path)


def test_the_questions_in_a_qualtrics_workbook_are_not_data(tmp_path):
    rows = [["ResponseId", "mo"], ["Response ID", "Walking today"], ["R_1", 2]]
    assert read(workbook(tmp_path / "a.xlsx", Data=rows)).rows() == [("R_1", 2)]


@pytest.mark.parametrize("encoding", ["latin-1", "latin_1", "L1", "iso8859_15", "cp1252"])
def test_python_s_names_for_encodings_work_for_stata(tmp_path, encoding):
    pd.DataFrame({"name": ["Zoë"]}).to_stata(tmp_path / "a.dta", version=114, write_index=False)
    assert read(tmp_path / "a.dta", encoding=encoding).item() == "Zoë"


def test_formulas_that_hold_a_placeholder_get_a_warning(tmp_path):
    def saved(*values):
        with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write(0, 0, "cost")
            for row, value in enumerate(values, 1):
                sheet.write_formula(row, 0, "=2*3", value=value)
        return tmp_path / "a.xlsx"

    with pytest.warns(PolarsVsWarning, match="placeholder of 0 for 2 .*the first in A2"):
        read(saved(0, 0))
    assert read(saved(0, 6))["cost"].to_list() == [0, 6]
