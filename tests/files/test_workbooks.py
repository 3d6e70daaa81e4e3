"""Workbooks that Excel opens, and that the library underneath does not, or not whole."""

import io
import sys
import zipfile

import pytest
import xlwt

import polars_vs as pvs
from tests.files import makers

NUMBERS = "".join(f"<row><c><v>{n}</v></c></row>" for n in (1, 2))


def parts(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def test_a_workbook_with_its_parts_at_the_root_is_scored(faults, file):
    packed = file(makers.zipped({"a.xlsx": (faults / "root_workbook.xlsx").read_bytes()}), "a.zip")
    for path in (faults / "root_workbook.xlsx", packed):
        assert pvs.read(path).vs.score("eq5d3l-uk")["utility"].to_list() == [1, 0.088]


@pytest.mark.parametrize("folder", ["", "book/", "a/b/"])
def test_the_parts_may_be_in_any_folder_and_linked_from_the_root(file, folder):
    moved = {
        name.replace("xl/", folder): part.replace(b"xl/", folder.encode())
        for name, part in parts(makers.xlsx(NUMBERS)).items()
    }
    path = file(makers.zipped({"[Content_Types].xml": "<Types/>", **moved}), "a.xlsx")
    assert pvs.read(path, header_row=0)["column_1"].to_list() == [1, 2]


def test_a_zip_file_of_data_is_no_workbook_for_holding_that_name(file):
    path = file(makers.zipped({"workbook.xml": "<a/>", "a.csv": "a\n1\n"}), "a.zip")
    assert pvs.read(path)["a"].to_list() == [1]


def as_xlsx():
    errors = [f'<c t="e"><v>{error}</v></c>' for error in ("#N/A", "#DIV/0!")]
    cells = ["<c><v>5</v></c>", *errors]
    return makers.xlsx("".join(f"<row><c><v>1</v></c>{cell}</row>" for cell in cells))


def as_xlsb():
    cells = {}
    for row, value in enumerate([5, b"\x2a", b"\x07"]):
        cells |= {(row, 0): 1, (row, 1): value}
    return makers.xlsb(cells, "a")


def as_xls():
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for row in range(3):
        sheet.write(row, 0, 1)
    sheet.write(0, 1, 5)
    sheet.row(1).set_cell_error(1, 0x2A)
    sheet.row(2).set_cell_error(1, 0x07)
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("make", [as_xlsx, as_xlsb, as_xls])
def test_a_failed_formula_is_noticed_in_every_format_without_pyarrow(file, monkeypatch, make):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    path = file(make(), "a." + make.__name__.removeprefix("as_"))
    with pytest.warns(pvs.PolarsVsWarning, match=r"in 1 of the cells.*first in B3"):
        assert pvs.read(path, header_row=0)["column_2"].to_list() == [5, None, None]
