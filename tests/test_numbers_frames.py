"""Frames of other libraries, which give a Polars frame back."""

import sys

import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.base.notices import gathered
from tests.test_numbers import CALLS, MI, QALY, TRIAL, UK, U

OTHERS = {
    "score": {},
    "impute": {"draws": 2},
    "check": {},
    "level_frequencies": {"by": "arm"},
    "state_frequencies": {},
    "paretian_change": {"outcome": pvs.Change(id="id", time="month", start=0, end=6)},
    "complete": {"outcome": QALY, "arm": "arm", "imputation": MI},
    "stack_visits": {"visits": {0: "state"}},
}


def as_duckdb(frame):
    pytest.importorskip("pyarrow")
    return pytest.importorskip("duckdb").from_arrow(frame.to_arrow())


@pytest.mark.parametrize("convert", [pl.DataFrame.to_pandas, pl.DataFrame.to_arrow, as_duckdb])
def test_every_function_takes_it(convert):
    pytest.importorskip("pyarrow")
    frame = TRIAL.with_columns(pl.col("state").fill_null(99999))
    given = convert(frame)
    calls = [(method, U, options) for method, options in dict(CALLS.values()).items()]
    for method, vs, options in [*calls, *((name, UK, more) for name, more in OTHERS.items())]:
        with gathered():
            ours, theirs = (getattr(pvs, method)(data, vs, **options) for data in (given, frame))
        assert_frame_equal(ours, theirs)


@pytest.mark.parametrize("pyarrow", [True, False])
def test_a_pandas_frame_keeps_its_named_index_and_its_blanks(pyarrow, monkeypatch):
    frame = pd.DataFrame(
        {
            "arm": pd.Series(["a", None, "b"], dtype=object),
            "site": pd.Categorical(["x", "y", None]),
            "u": [0.5, float("nan"), 1.0],
            "visits": pd.array([1, None, 3], dtype="Int64"),
            "mixed": [1, "n/a", None],
        }
    ).rename_axis("patient")
    if not pyarrow:
        monkeypatch.setattr(
            sys.modules["polars._utils.construction.series"], "_PYARROW_AVAILABLE", False
        )
    assert pvs.score(frame, pvs.Measured("u")).rows() == [
        (0, "a", "x", 0.5, 1, "1"),
        (1, None, "y", None, None, "n/a"),
        (2, "b", None, 1.0, 3, None),
    ]


def test_anything_else_is_refused():
    for data in ({"u": [1.0]}, pl.Series("u", [1.0]), "trial.csv"):
        with pytest.raises(pvs.OptionError, match="a pandas frame, an Arrow table or a DuckDB"):
            pvs.pooled_mean(data, U)
