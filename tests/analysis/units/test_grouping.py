import datetime as dt

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.analysis.units.grouping import stable_order
from tests.simulated import UK, states

KEY = pl.col("key")
KEYS = {
    "close": KEY,
    "with gaps": (KEY * 7 - 300).cast(pl.Int16),
    "unsigned": KEY.cast(pl.UInt32) + 4_000_000_000,
    "highest": KEY + (2**63 - 100),
    "far apart": KEY * 10**15,
    "with nulls": pl.when(KEY > 3).then(KEY),
    "text": pl.when(KEY > 3).then(pl.format("site {}", KEY)),
    "dates": dt.date(2020, 1, 1) + pl.duration(days=KEY),
    "two": [KEY // 10, (KEY % 10).alias("group")],
}


@pytest.fixture(scope="module")
def survey():
    """100 groups, with some missing answers. Group 50 has no complete one."""
    rng = np.random.default_rng(0)
    frame = pl.DataFrame({"key": rng.integers(100, size=6000), "state": states(rng, 6000)})
    missing = (KEY == 50) | (pl.int_range(pl.len()) % 11 == 0)
    return frame.with_columns(state=pl.when(missing).then(99999).otherwise("state"))


@pytest.mark.parametrize("by", KEYS.values(), ids=KEYS)
def test_many_groups_are_counted_alike_in_memory_and_in_a_stream(survey, by):
    result = survey.vs.pooled_mean(UK, by=by)
    assert_frame_equal(result, survey.lazy().vs.pooled_mean(UK, by=by).collect(), check_exact=True)
    utility, keys = pl.col("utility"), result.columns[: result.columns.index("n")]
    by_hand = (
        survey.vs.score(UK)
        .group_by(by)
        .agg(n=utility.count(), n_missing=utility.null_count(), estimate=utility.mean())
        .sort(keys, nulls_last=True)
    )
    assert_frame_equal(result.select(by_hand.columns), by_hand, check_dtypes=False)


def test_many_groups_give_the_same_resamples_and_errors(survey):
    options = {"by": "key", "resamples": 10, "draws": 3}
    lazily = survey.lazy().vs.bootstrap(UK, **options).collect()
    assert_frame_equal(survey.vs.bootstrap(UK, **options), lazily, check_exact=True)
    with pytest.raises(pvs.DataError, match='arm= column "key" holds a blank'):
        survey.vs.pooled_diff(UK, arm=KEYS["with nulls"], reference=5)
    with pytest.raises(pvs.InvalidResponseError, match="11114"):
        survey.with_columns(pl.col("state").replace(11111, 11114)).vs.pooled_mean(UK, by="key")


@pytest.mark.parametrize("name", ["count", "key_0", "arm"])
def test_a_column_of_states_may_have_a_working_name(survey, name):
    options = {"by": KEY % 3, "arm": (KEY % 2).alias("side"), "reference": 0}
    found = survey.rename({"state": name}).vs.pooled_diff(UK, state=name, **options)
    assert_frame_equal(found, survey.vs.pooled_diff(UK, **options))


@pytest.mark.parametrize("scale", [1, 2**40])
def test_the_order_is_stable_however_large_the_ranks(scale):
    ranks = np.random.default_rng(0).integers(4, size=(2, 200)) * scale
    assert stable_order(list(ranks)).tolist() == sorted(range(200), key=lambda i: [*ranks[:, i]])
