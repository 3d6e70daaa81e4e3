import sys
from datetime import date

import pandas as pd
import polars as pl
import pyreadstat
import pytest
import xlsxwriter
from polars.testing import assert_frame_equal

from polars_vs.errors import FileError, MissingExtraError, PolarsVsWarning, TooLargeError
from polars_vs.files.reading import read, scan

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


WRITERS = {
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
        read(file(path.read_bytes()[:-45], f"cut.{form}"))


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
    with pytest.warns(PolarsVsWarning, match=r"has 1 cell.*first in row 5"):
        assert read(tmp_path / "a.xlsx")["x"].to_list() == [5, None, None]
    assert read(tmp_path / "a.xlsx", last_row=4)["x"].to_list() == [5, None]


def test_the_memory_asked_for_a_csv_file_counts_its_short_values(file, monkeypatch):
    asked = []
    monkeypatch.setattr("polars_vs.files.reading.must_fit", lambda size, *_: asked.append(size))
    typed = read(file("mo,sc,ua\n" + "1,2,3\n" * 1_000))
    assert max(asked) >= typed.estimated_size() + 16 * typed.height * typed.width
