"""Each unstable part of Polars is taken away or changed, and the results must stay."""

import sys

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.base import unstable

FRAME = pl.DataFrame({"arm": ["a", "b"] * 50, "state": [11111, 21232, 11121, 22222] * 25})


@pytest.fixture(params=["removed", "changed"])
def later_polars(request, monkeypatch):
    def take_away():
        meta = type(pl.first().meta)
        for owner, name in [
            (pl.LazyFrame, "collect_batches"),
            (pl.LazyFrame, "sink_batches"),
            (sys.modules["polars.io.plugins"], "register_io_source"),
            (meta, "is_row_separable"),
            (meta, "is_length_preserving"),
            (meta, "is_scalar"),
        ]:
            if request.param == "removed":
                monkeypatch.delattr(owner, name)
            else:
                monkeypatch.setattr(owner, name, lambda self, *, new_argument: 1 / 0)
        if request.param == "removed":
            monkeypatch.setitem(sys.modules, "polars.io.plugins", None)

    return take_away


@pytest.mark.parametrize("name", ["a.csv", "a.parquet"])
def test_files_are_still_scanned_and_written(later_polars, tmp_path, name):
    later_polars()
    pvs.write(FRAME.lazy(), tmp_path / name)
    query = pvs.scan(tmp_path / name)
    assert_frame_equal(query.collect(), FRAME)
    part = query.filter(arm="b").select("state").head(2)
    assert part.collect()["state"].to_list() == [21232, 22222]


def test_a_lazy_estimate_is_the_same(later_polars):
    def means():
        query = FRAME.lazy().vs.pooled_mean("eq5d3l-uk", by=pl.col("arm").str.to_uppercase())
        return query.filter(arm="B").collect()

    expected = means()
    later_polars()
    assert expected.height == 1
    assert_frame_equal(means(), expected)


def test_batches_can_be_taken_inside_another_query(later_polars):
    def count(*_):
        sizes = []
        unstable.each_batch(FRAME.lazy(), lambda batch: sizes.append(batch.height), 40)
        yield pl.DataFrame({"rows": sizes})

    later_polars()
    assert unstable.source(count, {"rows": pl.Int64}, "").collect()["rows"].sum() == 100


def test_an_expression_that_drops_rows_is_still_known(later_polars):
    a = pl.col("a")
    expressions = [a.drop_nulls(), a.filter(pl.col("b") > 1), a + 1, a.drop_nulls().mean()]
    assert list(map(unstable.drops_rows, expressions)) == [True, True, False, False]
    later_polars()
    assert list(map(unstable.drops_rows, expressions)) == [True, True, False, False]


def test_a_python_function_is_known_under_any_word(monkeypatch):
    old = pl.Expr.__str__
    monkeypatch.setattr(pl.Expr, "__str__", lambda self: old(self).replace("python_udf", "call"))
    unstable._word_for_python.cache_clear()
    try:
        assert unstable.runs_python(pl.col("x").map_elements(repr, pl.String) + "a")
        assert not unstable.runs_python(pl.col("x").cast(pl.String))
    finally:
        unstable._word_for_python.cache_clear()
