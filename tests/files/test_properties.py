import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from polars_vs.base.errors import PolarsVsError
from polars_vs.files.reading import read, scan
from polars_vs.files.writing import write

CSV = b'id,note,seen,x\n007,"a, b",13/02/2024,0.5\n012,c,01/03/2024,NA\n013,,,"1,234.5"\n'
PIECES = st.binary(max_size=3) | st.sampled_from(
    [b'"', b",", b";", b"\t", b"\n", b"\r", b" ", b"\xff\xfe", b"\xef\xbb\xbf", b"sep=", b"9" * 20]
)
EDITS = st.lists(st.tuples(st.integers(0, len(CSV)), st.integers(0, 20), PIECES), max_size=5)


@pytest.mark.filterwarnings("ignore::polars_vs.base.errors.PolarsVsWarning")
@settings(max_examples=150)
@given(EDITS)
def test_a_mangled_csv_loads_or_raises_our_error_and_scan_agrees(file, edits):
    content = CSV
    for at, cut, piece in edits:
        content = content[:at] + piece + content[at + cut :]
    path = file(content)
    try:
        frame = read(path)
    except PolarsVsError as error:
        assert path.name in str(error)
        with pytest.raises(type(error)):
            scan(path)
    else:
        assert_frame_equal(scan(path).collect(), frame)


@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_floats_come_back_exactly(tmp_path, values):
    write(pl.DataFrame({"x": values}), tmp_path / "a.csv")
    assert read(tmp_path / "a.csv")["x"].to_list() == values


@given(st.lists(st.text(' a1é",;\t\r\n', min_size=1), min_size=1))
def test_text_comes_back_exactly(tmp_path, values):
    write(pl.DataFrame({"key": "k", "x": values}), tmp_path / "a.csv")
    assert read(tmp_path / "a.csv", as_text=True)["x"].to_list() == values
