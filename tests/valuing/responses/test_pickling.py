"""A query can be sent to another process, as schedulers do."""

import pickle

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.simulated import UK, trial

QUERIES = {
    "score": lambda data: data.vs.score(UK),
    "pooled_mean": lambda data: data.vs.pooled_mean(UK, by="month"),
    "level_frequencies": lambda data: data.vs.level_frequencies(UK),
    "expression": lambda data: data.select(pl.col("state").vs.score(UK)),
    "aggregation": lambda data: data.select(pl.col("state").vs.pooled_mean(UK)),
}


@pytest.mark.parametrize("name", QUERIES)
def test_a_pickled_query_gives_the_same_result(name):
    cloudpickle = pytest.importorskip("cloudpickle")
    query = QUERIES[name](trial(10).lazy())
    assert_frame_equal(pickle.loads(cloudpickle.dumps(query)).collect(), query.collect())
