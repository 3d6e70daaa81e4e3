"""Blocks of plain numbers take a quicker route, which must miss nothing that comes after them."""

import pytest

from polars_vs.base.errors import FileError, PolarsVsWarning
from polars_vs.files.options import Options
from polars_vs.files.reading import read, scan, scan_with
from polars_vs.files.text import delimited


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK", 16)


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("usual", "late", "first", "last"),
    [
        ("1", "2.5", 1.0, 2.5),
        ("1", "007", "1", "007"),
        ("1", " 2 ", 1, 2),
        ("1", "NA", 1, None),
        ("1", "1234567890123456", "1", "1234567890123456"),
        ("", "3", None, 3),
        ("0.5", "1e-04", 0.5, 0.0001),
        ("0.5", "−2.5", 0.5, -2.5),
        ("0.5", "01.5", "0.5", "01.5"),
    ],
)
def test_a_late_value_still_decides_the_type(file, ending, usual, late, first, last):
    path = file(ending.join(["k,x", *[f"1,{usual}"] * 30, f"1,{late}", ""]))
    for column in (read(path)["x"], scan(path).collect()["x"]):
        assert repr((column[0], column[-1], len(column))) == repr((first, last, 31))


def test_a_number_can_be_a_null_value(file):
    path = file("k,x\n" + "1,2\n" * 30 + "1,-99\n")
    assert read(path, null_values=["-99"])["x"].to_list() == [2] * 30 + [None]


@pytest.mark.parametrize("rows", ["1\n1,2,3\n", "1\r1,2\n", '1,"2\n'])
def test_a_bad_row_among_clean_ones_is_found_on_its_line(file, rows):
    with pytest.raises(FileError, match="line 302 "):
        read(file("k,x\n" + "1,2\n" * 300 + rows + "1,2\n" * 5))


@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize(("row", "message"), [("k,x", "comes again"), ("Total,1", "last_row=")])
def test_a_late_row_that_is_not_data_is_noticed(file, as_text, row, message):
    with pytest.warns(PolarsVsWarning, match=message):
        frame = read(file("k,x\n" + "a,1\n,\n" * 3 + "a,1\n" * 30 + f"{row}\n"), as_text=as_text)
    assert frame.height == 33 + (row != "k,x")


def test_text_that_starts_like_a_compressed_file_is_text(file):
    assert read(file("k,x\n" + "x^,1\n" * 30)).rows() == [("x^", 1)] * 30


@pytest.mark.parametrize("late", ["7", "", "-0", "+7", "07", "7.0", " 7", "NA", "9" * 20])
def test_integers_are_kept_only_if_they_would_be_written_the_same(file, late):
    path = file("k,x\n" + "a,1\n" * 30 + f"a,{late}\n")
    column = scan_with(path, Options(as_text=True, keep_integers=True)).collect()["x"]
    assert column.dtype.is_integer() == (late in ("7", ""))
    assert column.cast(str).to_list() == ["1"] * 30 + [late or None]
