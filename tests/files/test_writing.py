import errno
import io
import re
import zipfile
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from polars_vs.base.errors import DataError, FileError, OptionError
from polars_vs.files.reading import read
from polars_vs.files.writing import FORMATS, write, write_csv_to

TABLE = pl.DataFrame(
    {
        "id": ["007", "Zoë, B"],
        "mo": [1, None],
        "utility": [-0.594, 1.0],
        "done": [True, False],
        "seen": [date(2024, 2, 1), None],
        "at": [datetime(2024, 2, 1, 9, 30), None],
    }
)
FORMULAS = ["=1+1", "+A1", "-1+A1", "@SUM(A1)", "\t=1", "{=A1}", "<r>&</r>"]


def csv_of(frame):
    stream = io.BytesIO()
    write_csv_to(frame, stream)
    return stream.getvalue().decode().splitlines()


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("frame", [TABLE, TABLE.lazy()], ids=["eager", "lazy"])
def test_a_table_comes_back_as_written(tmp_path, frame, suffix):
    write(frame, tmp_path / f"out{suffix}")
    assert_frame_equal(read(tmp_path / f"out{suffix}"), TABLE)


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical])
def test_csv_defuses_formulas_and_leaves_numbers(dtype):
    numbers = ["-0.5", "-9", "+1", "-1e-05"]
    frame = pl.DataFrame({"=name": pl.Series(FORMULAS[:5] + numbers, dtype=dtype)})
    assert csv_of(frame) == ["'=name", *(f"'{text}" for text in FORMULAS[:5]), *numbers]


def test_a_workbook_holds_text_and_no_formula(tmp_path):
    frame = pl.DataFrame({"=name": FORMULAS, "id": 12345678901234567})
    write(frame, tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.xlsx") as book:
        assert not re.search(b"<f[ >]", book.read("xl/worksheets/sheet1.xml"))
    assert_frame_equal(read(tmp_path / "a.xlsx", as_text=True), frame.cast(pl.String))


def test_no_rows_still_give_a_header_and_a_lone_null_a_row():
    assert csv_of(TABLE.clear()) == [",".join(TABLE.columns)]
    assert csv_of(TABLE.select("mo")) == ["mo", "1", "NA"]


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_failing_query_keeps_its_error_and_the_old_file(tmp_path, file, suffix):
    def fail(_):
        raise DataError("bad row")

    path = file("old", f"out{suffix}")
    with pytest.raises(DataError, match="bad row"):
        write(TABLE.lazy().select(pl.col("mo").map_batches(fail, pl.Int64)), path)
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


def test_a_closed_pipe_reaches_the_caller():
    class Closed(io.BytesIO):
        def write(self, _):
            raise BrokenPipeError

    with pytest.raises(BrokenPipeError):
        write_csv_to(TABLE, Closed())


def test_what_cannot_be_written_is_explained(tmp_path):
    with pytest.raises(OptionError, match="parquet"):
        write(TABLE, tmp_path / "a.sav")
    with pytest.raises(FileError, match="folder exists"):
        write(TABLE, tmp_path / "absent" / "a.csv")
    with pytest.raises(FileError, match='column "draws"'):
        write(pl.DataFrame({"draws": [[1.0]]}), tmp_path / "a.csv")
    with pytest.raises(FileError, match="1,048,575 rows"):
        write(pl.select(a=pl.int_range(1_048_576)), tmp_path / "a.xlsx")
    with pytest.raises(FileError, match="32,767"):
        write(pl.DataFrame({"a": ["x" * 40_000]}), tmp_path / "a.xlsx")
    assert not list(tmp_path.iterdir())


def test_a_replaced_file_keeps_its_permissions(tmp_path):
    path = tmp_path / "private.csv"
    path.touch(mode=0o600)
    before = path.stat().st_mode
    write(pl.DataFrame({"a": [1]}), path)
    assert (path.stat().st_mode, path.read_text()) == (before, "a\n1\n")


@pytest.mark.parametrize("extension", ["csv", "parquet", "xlsx"])
def test_a_full_disk_is_explained_and_leaves_nothing(tmp_path, monkeypatch, extension):
    class Full(io.FileIO):
        def write(self, content):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "open", lambda path, mode: Full(path, mode))
    with pytest.raises(FileError, match=r"cannot write .*No space left on device\. Make room"):
        write(pl.DataFrame({"a": range(100)}), tmp_path / f"a.{extension}")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("12345678901234567890", "12345678901234567890"),
        ("0.000000012345678901234567891", "0.000000012345678901234567891"),
        ("12.50000000000000000000", "12.5"),
    ],
)
def test_a_decimal_keeps_its_digits_in_a_sheet(tmp_path, text, cell):
    write(pl.DataFrame({"x": [Decimal(text)]}), tmp_path / "a.xlsx")
    assert read(tmp_path / "a.xlsx", as_text=True).item() == cell
