"""Blocks of plain numbers take a quicker route, which must miss nothing that comes after them."""

import pytest

from polars_vs.errors import FileError
from polars_vs.files import delimited
from polars_vs.files.reading import read, scan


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
