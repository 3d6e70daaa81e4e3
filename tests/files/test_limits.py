"""Small files that ask for too much are refused, in a process with little memory and time."""

import gzip
import re
import struct

import pytest
import xlwt

from polars_vs.base.errors import TooLargeError
from polars_vs.files import limits
from polars_vs.files.reading import read
from tests.files import makers
from tests.files.capped import needs_caps, outcomes

LONG = "a" * 32_000


def xls_of_repeated_text(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for cell in range(10_000):
        sheet.write(*divmod(cell, 100), LONG)
    book.save(path)
    return path.read_bytes()


def r_sequence(length):
    """R's compact form of 1:length."""
    name = b"compact_intseq"
    info = struct.pack(">4i", 2, 1, 9, len(name)) + name + struct.pack(">i", 254)
    return (
        struct.pack(">i", 238) + info + makers.r_vector([length, 1.0, 1.0]) + struct.pack(">i", 254)
    )


@needs_caps
def test_each_limit_is_a_quick_refusal(file, tmp_path):
    one, shared = "<v>1</v></c></row>", '<c t="s"><v>0</v></c>'
    files = {
        "far.xlsx": (makers.xlsx(f'<row><c>{one}<row><c r="XFD1048576">{one}'), "XFD1048576"),
        "low.xlsx": (
            makers.xlsx(f'<row><c r="Z1">{one}<row r="999999"><c>{one}'),
            "A999999 and Z1",
        ),
        "text.xlsx": (makers.xlsx(f"<row>{shared * 100}</row>" * 200, LONG), "characters"),
        "far.xlsb": (makers.xlsb({(0, 0): 1, (1048575, 16383): 1}, "x"), "XFD1048576"),
        "text.xlsb": (makers.xlsb({(row, 0): None for row in range(10_000)}, LONG), "characters"),
        "far.ods": (makers.ods([["x"], [1]], down=1_000_000, across=16_000), "WQJ1000001"),
        "text.ods": (makers.ods([["x"], [LONG]], down=100_000), "characters"),
        "text.xls": (xls_of_repeated_text(tmp_path / "text.xls"), "characters"),
        "long.rds": (makers.rds(makers.r_frame(x=r_sequence(2e9))), "GB"),
        "wide.csv": ("a," * 200_000 + "a\n" + "1," * 200_000 + "1\n", "line 1 .* 50,000 columns"),
        "line.zip": (makers.zipped({"a.csv": "a,b\n" + "1" * 11_000_000}), "line 2 .* characters"),
        "line.csv.gz": (gzip.compress(b"1" * 10**6) * 3_000, "10,000,000 characters"),
        "quote.csv": ('a,b\n1,"' + ("x" * 999 + "\n") * 11_000, "line 2 .* characters"),
    }
    calls = {
        f"pvs.scan({str(file(content, name))!r})": said for name, (content, said) in files.items()
    }
    data = "pl.DataFrame({'state': [11111, 21232]})"
    calls |= {
        f"{data}.vs.bootstrap('eq5d3l-uk', resamples=10**15)": "limit is 10,000,000",
        f"{data}.vs.impute('eq5d3l-uk', draws=10**400)": "limit is 10,000,000",
        "pvs.value_set('eq5d3l-uk').draws(2 * 10**6)": r"half of the [0-2]\.\d GB",
    }
    for outcome, said in zip(outcomes(calls), calls.values(), strict=True):
        assert re.match(f"TooLargeError .*{said}", outcome), outcome


def test_a_file_at_the_limits_is_read(file, monkeypatch):
    monkeypatch.setattr(limits, "COLUMNS", 3)
    monkeypatch.setattr(limits, "LINE", 10)
    assert read(file("a,b,c\n1,2,345678\n")).rows() == [(1, 2, 345678)]
    for text in ("a,b,c,d\n1,2,3,4\n", "a,b,c\n1,2,345678901\n"):
        with pytest.raises(TooLargeError):
            read(file(text))


def test_a_far_cell_that_has_only_a_style_is_no_obstacle(file):
    rows = (
        '<row><c t="s"><v>0</v></c></row><row><c><v>1</v></c></row><row><c r="XFD1048576" '
        's="0"/></row>'
    )
    assert read(file(makers.xlsx(rows, "x"), "a.xlsx")).item() == 1
