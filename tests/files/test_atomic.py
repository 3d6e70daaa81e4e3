"""A write that fails or is stopped says why, and leaves nothing."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.files import writing
from polars_vs.files.writing import FORMATS

FRAME = pl.DataFrame({"^a$": ["=1", "Malmö"], "*": [1, 2], "^.*$": ["x", None]})

# The text "stop" takes the place of a row that is being written when the signal comes.
STOPPED = """
import signal, sys, time
import polars as pl
from polars_vs.cli.signals import until_stopped
from polars_vs.files import writing

def stop(*_, **__):
    signal.raise_signal(signal.SIGINT)
    time.sleep(120)

writing._write_cell = writing.write_csv_to = stop
signal.signal(signal.SIGINT, signal.default_int_handler)
until_stopped(lambda: writing.write(pl.DataFrame({"a": [1]}), sys.argv[1]))
"""

# Python ignores SIGXFSZ, so a write over the limit fails as it does on a full disk.
OVER_THE_LIMIT = """
import resource, sys
import polars as pl, polars_vs as pvs, xlsxwriter

resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))
for rows in (1, 5000):
    try:
        pvs.write(pl.DataFrame({"a": range(rows)}), sys.argv[1])
    except pvs.FileError as error:
        print(error)
"""


@pytest.fixture(autouse=True)
def _one_folder_for_everything(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("TMPDIR", str(tmp_path))


def left_in(folder):
    """On Windows, an open file goes a moment after its process."""
    deadline = time.monotonic() + 60 * (sys.platform == "win32")
    while (left := [p for p in folder.rglob("*") if p.is_file()]) and time.monotonic() < deadline:
        time.sleep(0.1)
    return left + list(folder.glob(".*"))


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_name_like_a_pattern_is_written(tmp_path, suffix):
    pvs.write(FRAME, tmp_path / f"a{suffix}")
    back = pvs.read(tmp_path / f"a{suffix}")
    assert (back.columns, back.row(1)) == (FRAME.columns, ("Malmö", 2, None))


def test_only_a_file_for_excel_starts_with_a_byte_order_mark(tmp_path):
    pvs.write(FRAME, tmp_path / "plain.csv")
    pvs.write(FRAME, tmp_path / "excel.csv", for_excel=True)
    plain = (tmp_path / "plain.csv").read_bytes()
    assert plain.startswith(b"^a$,")
    assert (tmp_path / "excel.csv").read_bytes() == b"\xef\xbb\xbf" + plain
    assert pvs.read(tmp_path / "excel.csv").equals(pvs.read(tmp_path / "plain.csv"))


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_the_longest_legal_name_is_written(tmp_path, suffix):
    length = 258 - len(str(tmp_path)) if sys.platform == "win32" else 255
    path = tmp_path / suffix.rjust(length, "a")
    pvs.write(FRAME, path)
    assert pvs.read(path).height == 2


def test_a_scratch_path_is_within_the_limit_of_windows_if_the_file_is(tmp_path):
    (folder := tmp_path / ("d" * (252 - len(str(tmp_path))))).mkdir()
    with writing.atomic(folder / "a.csv") as scratch:
        scratch.touch()
    assert len(str(scratch)) <= len(str(folder / "a.csv")) == 259


def test_a_file_that_is_open_elsewhere_is_named_and_kept(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    (path := tmp_path / "a.csv").write_bytes(b"earlier")
    if sys.platform != "win32":
        monkeypatch.setattr(Path, "replace", refuse)
    with path.open("rb") as held:
        with pytest.raises(pvs.FileError, match="Close it in Excel"):
            pvs.write(FRAME, path)
        assert held.read() == b"earlier"
    assert list(tmp_path.iterdir()) == [path]


def test_a_workbook_that_is_interrupted_leaves_no_rows(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(writing, "_write_cell", interrupt)
    with pytest.raises(KeyboardInterrupt):
        pvs.write(FRAME, tmp_path / "a.xlsx")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
def test_ctrl_c_has_a_status_of_its_own_and_leaves_nothing(tmp_path, name):
    done = subprocess.run([sys.executable, "-c", STOPPED, tmp_path / name], capture_output=True)
    assert (done.returncode, done.stderr) == (130 if sys.platform == "win32" else -2, b"")
    assert not left_in(tmp_path)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a file's size")
def test_a_workbook_that_finds_no_room_says_so_and_leaves_nothing(tmp_path):
    command = [sys.executable, "-c", OVER_THE_LIMIT, tmp_path / "a.xlsx"]
    done = subprocess.run(command, capture_output=True)
    assert (done.stdout.count(b"Make room"), done.stderr) == (2, b"")
    assert not left_in(tmp_path)
