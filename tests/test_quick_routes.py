"""Each route that is taken only for speed gives what the plain one does."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.simulated import UK

DIMS = ["MO", "SC", "UA", "PD", "AD"]
LEVELS = np.random.default_rng(0).choice([1, 2, 3, 9], (6000, 5), p=[0.5, 0.3, 0.19, 0.01])
DATA = pl.DataFrame(LEVELS, schema=DIMS).with_columns(site=pl.int_range(pl.len()) % 20)


@pytest.mark.parametrize("vs", [UK, "eq5d5l-no"])
def test_an_expression_on_pvs_state_equals_the_frame_method(vs, monkeypatch):
    monkeypatch.setattr("polars_vs.valuing.responses.states._PIECE", 500)
    data = DATA if vs == UK else DATA.head(39)
    found = data.group_by("site").agg(pvs.state("eq5d3l").vs.pooled_mean(vs))
    expected = data.vs.pooled_mean(vs, by="site")
    assert_frame_equal(found.unnest("state").sort("site"), expected, rel_tol=1e-10)


def test_an_expression_s_own_options_apply_to_the_codes_of_pvs_state():
    rows, state = DATA.head(1).with_columns(**dict.fromkeys(DIMS, 1)), pvs.state("eq5d3l")
    assert rows.select(state.vs.score(UK)).item() == 1
    assert rows.select(state.vs.score(UK, missing=[11111])).item() is None
    assert rows.select((state + 10121).vs.score(UK)).item() == 0.088


@pytest.mark.parametrize("dtype", [pl.UInt16, pl.Int32, pl.UInt64, pl.Int128])
def test_many_whole_numbers_are_read_as_their_text_is(dtype):
    states = pl.DataFrame({"state": LEVELS.clip(1, 3) @ 10 ** np.arange(5)}).cast(dtype)
    states = pl.concat([states, states.clear(1), states], rechunk=False)
    state = pl.col("state")
    found, expected = (states.select(one.vs.score(UK)) for one in (state, state.cast(pl.String)))
    assert_frame_equal(found, expected)
    with pytest.raises(pvs.InvalidResponseError, match='column "state" holds 0'):
        pl.concat([states, states.head(1).with_columns(state * 0)]).select(state.vs.score(UK))


def test_bootstraps_side_by_side_equal_those_run_one_at_a_time():
    options = {"by": "site", "resamples": 300, "draws": 4}
    alone = (part.vs.bootstrap(UK, **options) for part in DATA.partition_by("site"))
    assert_frame_equal(DATA.vs.bootstrap(UK, **options), pl.concat(alone), rel_tol=1e-12)
