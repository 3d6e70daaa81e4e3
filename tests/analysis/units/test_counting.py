"""Counting gives one result, however the rows come in batches and the sums are held."""

import os
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.analysis.units import cell_sums, counting
from polars_vs.analysis.units.cell_sums import CellSums
from polars_vs.analysis.units.numbering import Numbering
from tests.simulated import UK, states

KEY, W, U = pl.col("key"), pl.col("w"), pl.col("utility")
DESIGNS = {
    "plain": {},
    "weights": {"weights": "w"},
    "counts": {"counts": "copies"},
    "all three": {"weights": "w", "counts": "copies", "cluster": "site"},
    "jackknife": {"weights": "w", "variance": "jackknife"},
}
STORES = {"slots": (10**9, 10**9), "sorted": (0, 0), "slots, then sorted": (1500, 10**9)}


@pytest.fixture(scope="module")
def survey():
    """Groups come in falling order, so that each batch brings new ones."""
    rng, rows = np.random.default_rng(0), 3000
    return pl.DataFrame(
        {
            "key": np.sort(rng.integers(12, size=rows))[::-1],
            "state": np.where(rng.random(rows) < 0.1, 99999, states(rng, rows)),
            "site": rng.integers(40, size=rows).astype(str),
            "w": rng.integers(4, size=rows) / 3,
            "copies": rng.integers(3, size=rows),
        }
    )


@pytest.mark.parametrize("options", DESIGNS.values(), ids=DESIGNS)
@pytest.mark.parametrize("store", STORES.values(), ids=STORES)
def test_small_batches_give_the_result_of_one(survey, monkeypatch, options, store):
    whole = survey.vs.pooled_mean(UK, by="key", **options)
    monkeypatch.setattr(counting, "_BATCH", 400)
    monkeypatch.setattr(cell_sums, "_SLOTS", store[0])
    monkeypatch.setattr(cell_sums, "_SLOTS_A_ROW", store[1])
    monkeypatch.setattr(cell_sums, "_WAITING", 700)
    streamed = survey.lazy().vs.pooled_mean(UK, by="key", **options).collect()
    assert_frame_equal(streamed, whole, check_exact=True)
    copies = pl.col("copies") if "counts" in options else pl.repeat(1, pl.len())
    weight = (copies * W if "weights" in options else copies).filter(U.is_not_null())
    by_hand = (
        survey.vs.score(UK)
        .group_by("key")
        .agg(
            n=copies.filter(U.is_not_null()).sum(),
            n_missing=copies.filter(U.is_null()).sum(),
            estimate=(weight * U.drop_nulls()).sum() / weight.sum(),
        )
    )
    assert_frame_equal(streamed.select(by_hand.columns), by_hand.sort("key"), check_dtypes=False)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("w", -1.0, "holds -1"),
        ("w", float("inf"), "holds inf"),
        ("w", float("nan"), "a blank"),
        ("w", None, "a blank"),
        ("copies", 0.5, "holds 0.5"),
        ("site", None, "a blank"),
    ],
)
def test_a_bad_value_in_the_last_batch_is_refused(survey, monkeypatch, column, value, message):
    monkeypatch.setattr(counting, "_BATCH", 400)
    last = pl.int_range(pl.len()) == pl.len() - 1
    bad = survey.with_columns(
        pl.when(last).then(pl.lit(value)).otherwise(column).alias(column), state=11111
    )
    with pytest.raises(pvs.DataError, match=f'"{column}".*{message}'):
        bad.lazy().vs.pooled_mean(UK, **DESIGNS["all three"]).collect()


@pytest.mark.parametrize(
    "columns",
    [
        [KEY],
        [pl.when(KEY % 7 > 0).then(KEY.cast(pl.Int8))],
        [pl.when(KEY < 0).then(KEY)],
        [KEY.cast(pl.Int128) * 2**62 * 8],
        [(KEY + 50).cast(pl.UInt64) + 2**63],
        [(KEY % 2 == 0).alias("even"), KEY.cast(pl.Date)],
        [KEY.cast(pl.String).cast(pl.Categorical)],
        [(KEY % 3).alias("third"), KEY.cast(pl.String)],
        [pl.when(KEY > 0).then(KEY / 2).when(KEY < -9).then(float("nan"))],
        [pl.struct(KEY)],
    ],
)
def test_a_key_keeps_its_number_from_batch_to_batch(columns):
    rng = np.random.default_rng(0)
    spans = [(0, 5), (0, 5), (1, 3), (3, 40), (-50, -45), (-50, 50), (0, 5)]
    batches = [pl.DataFrame({"key": rng.integers(*span, 60)}).select(columns) for span in spans]
    numbering = Numbering(batches[0].schema)
    numbers = np.concatenate([numbering.of(batch) for batch in batches])
    assert_frame_equal(numbering.keys[numbers], pl.concat(batches))
    assert numbering.keys.height == pl.concat(batches).n_unique()


def test_cells_too_many_for_slots_or_for_32_bits_are_summed():
    sums = CellSums(1)
    for cells in ([3, 1, 3], [2**40, 3, 2**40]):
        sums.add(np.array(cells), max(cells) + 1, None, [np.array([1.0, 2.0, 4.0])])
    cells, (count, amount) = sums.result()
    assert (cells.tolist(), count.tolist(), amount.tolist()) == (
        [1, 3, 2**40],
        [1, 3, 2],
        [2, 7, 5],
    )


@pytest.mark.parametrize("engine", ["streaming", "in-memory"])
def test_a_lazy_result_can_be_filtered_cut_and_collected_twice(survey, engine):
    query, eager = survey.lazy().vs.pooled_mean(UK, by="key"), survey.vs.pooled_mean(UK, by="key")
    for then in (
        lambda f: f.filter(KEY > 4).select("estimate"),
        lambda f: f.head(6).filter(KEY > 2),
        lambda f: f.filter(KEY > 2).head(2),
        lambda f: f.tail(2).select("n", "key"),
        lambda f: f.select(pl.len()),
        lambda f: f.join(f, on="key").sort("key"),
    ):
        assert_frame_equal(then(query).collect(engine=engine), then(eager))


NESTED = """
import polars as pl, polars_vs
data = pl.DataFrame({"key": list("abcdef") * 50, "state": [11111, 21232, 22222] * 100})
mean = lambda rows: rows.sort("state").vs.pooled_mean("eq5d3l-uk", by="key")
for engine in ("streaming", "in-memory"):
    assert pl.concat([mean(data.lazy()) for _ in range(4)]).collect(engine=engine).height == 24
    for each in (mean, lambda rows: mean(rows.lazy()).collect()):
        groups = data.lazy().group_by("key").map_groups(each, mean(data).schema)
        assert groups.collect(engine=engine).height == 6
"""


def test_counting_inside_another_query_needs_no_spare_thread():
    one_thread = os.environ | {"POLARS_MAX_THREADS": "1"}
    subprocess.run([sys.executable, "-c", NESTED], env=one_thread, check=True, timeout=120)
