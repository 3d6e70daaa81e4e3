"""The routes that only very many cells take."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from polars_vs.analysis.estimates import closed_form
from polars_vs.analysis.units.cell_sums import CellSums


@pytest.mark.parametrize("repeats", [[1, 1, 1], [200, 200, 1], [1, 256, 1], [512, 1, 1]])
@pytest.mark.parametrize("last_size", [2**18, 2**24])
def test_a_count_that_overflows_a_byte_is_kept(repeats, last_size):
    rng, sums, seen = np.random.default_rng(0), CellSums(0), []
    for size, times in zip([2**17, 2**18, last_size], repeats, strict=True):
        seen.append(np.append(rng.integers(size, size=20_000), [7] * times))
        sums.add(seen[-1], size, None, [])
    cells, (counts,) = sums.result()
    np.testing.assert_array_equal([cells, counts], np.unique(np.hstack(seen), return_counts=True))


@pytest.mark.parametrize(
    "options", [{}, {"weights": "w"}, {"cluster": "site", "variance": "jackknife"}]
)
def test_groups_in_parts_are_as_groups_together(options, monkeypatch):
    rng, group = np.random.default_rng(0), np.arange(2000) % 40
    state = pl.Series(rng.choice([11111, 21232, 11121, 22222], 2000))
    frame = pl.DataFrame({"g": group, "w": rng.random(2000), "site": rng.integers(5, size=2000)})
    frame = frame.with_columns(state=pl.when(pl.col("g") % 13 > 0).then(state))
    together = frame.vs.pooled_mean("eq5d3l-uk", by="g", **options)
    monkeypatch.setattr(closed_form, "_ROWS", 10)
    assert_frame_equal(
        frame.vs.pooled_mean("eq5d3l-uk", by="g", **options), together, rel_tol=1e-12
    )
