"""Ways of asking for the same result."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs import testing
from tests.properties.common import QALY, assert_same, effort, tiny_trials

pytestmark = tiny_trials

UK = "eq5d3l-uk"
SETS = st.sampled_from([UK, "eq5d3l-uk-mi", "eq5d3l-pk"])
ARMS = {"arm": "arm", "reference": "control"}
SMALL = {"outcome": pvs.QALY(**QALY), "resamples": 40, "draws": 5, "seed": 3}
ESTIMATORS = [
    lambda df, vs: df.vs.pooled_mean(vs, by=["arm", "time"], cluster="id"),
    lambda df, vs: df.vs.pooled_diff(vs, **ARMS, outcome=pvs.QALY(**QALY)),
    lambda df, vs: df.vs.qaly(vs, **QALY, keep="arm"),
    lambda df, vs: df.vs.bootstrap(vs, **ARMS, **SMALL),
    lambda df, vs: df.vs.bootstrap(vs, by="arm", method="nested", resamples=40, draws=5),
    lambda df, vs: df.vs.psa(vs, by="arm", samples=20),
]
ROW_BY_ROW = [
    lambda df, vs: df.vs.score(vs, std_error=True),
    lambda df, vs: df.vs.impute(vs, draws=3),
]
visits = testing.visits("eq5d3l", min_per_arm=2)
complete = testing.responses("eq5d3l", missing=False, min_size=2)


@effort(0.5)
@given(visits, SETS)
def test_eager_equals_lazy_equals_streaming(frame, vs):
    for method in ESTIMATORS + ROW_BY_ROW:
        eager = method(frame, vs)
        for engine in ("in-memory", "streaming"):
            assert_same(method(frame.lazy(), vs).collect(engine=engine), eager)


@effort(0.5)
@given(visits, SETS, st.integers(0, 99), st.integers(1, 5))
def test_row_order_and_chunking_change_nothing(frame, vs, seed, size):
    shuffled = frame.sample(fraction=1, shuffle=True, seed=seed)
    chunked = pl.concat(shuffled.iter_slices(size), rechunk=False)
    for method in ESTIMATORS:
        assert_same(method(chunked, vs), method(frame, vs))
    for method in ROW_BY_ROW:
        assert_frame_equal(method(chunked, vs), method(frame, vs), check_row_order=False)


@pytest.mark.parametrize("vs", [UK, "eq5d5l-no", "sf6d-uk"])
@pytest.mark.parametrize("layout", ["levels", "state"])
@given(data=st.data())
def test_level_columns_and_state_codes_of_any_type_score_as_the_table_says(vs, layout, data):
    vs = pvs.value_set(vs).fixed()
    frame = data.draw(testing.responses(vs.instrument, layout=layout, truth="truth"))
    expected = frame.join(
        vs.table(), left_on="truth", right_on="state", how="left", maintain_order="left"
    )
    assert frame.vs.score(vs)["utility"].to_list() == expected["utility"].to_list()
    assert_same(frame.vs.pooled_mean(vs), frame.vs.pooled_mean(vs, state="truth"))


@given(complete, SETS, st.integers(2, 30), st.integers(0, 9))
def test_impute_then_pool_equals_pooled_mean(frame, vs, draws, seed):
    utility = pl.col("utility")
    pooled = (
        frame.vs.impute(vs, draws=draws, seed=seed)
        .group_by("draw")
        .agg(estimate=utility.mean(), std_error=utility.std() / pl.len().sqrt())
        .vs.pool(df=frame.height - 1)
    )
    direct = frame.vs.pooled_mean(vs, draws=draws, seed=seed)
    shared = [name for name in pooled.columns if name in direct.columns]
    assert {"estimate", "std_error", "conf_low", "df"} <= set(shared)
    assert_same(pooled.select(shared), direct.select(shared))


@given(complete, testing.value_sets("eq5d3l", uncertainty=["covariance", "draws"]))
def test_identical_arms_have_no_value_set_error_in_their_difference(frame, vs):
    twins = pl.concat(frame.with_columns(arm=pl.lit(arm)) for arm in ("control", "twin"))
    for result in (twins.vs.pooled_diff(vs, **ARMS), twins.vs.bootstrap(vs, **ARMS, resamples=5)):
        found = result.select("estimate", "std_error_value_set").row(0)
        assert found == pytest.approx((0, 0), abs=1e-12)


@effort(0.5)
@given(
    complete,
    testing.value_sets("eq5d3l", uncertainty=["covariance", "standard_errors"], form="additive"),
)
def test_the_exact_form_is_the_limit_of_many_draws(frame, vs):
    draws = 20_000
    exact, drawn = (frame.vs.pooled_mean(vs, draws=m).row(0, named=True) for m in (None, draws))
    # Five Monte Carlo errors: an SD's is 1/√(2M) of itself.
    error = 5 * vs.table()["std_error"].max() / np.sqrt(draws)
    assert drawn["estimate"] == pytest.approx(exact["estimate"], abs=error)
    assert drawn["std_error_sampling"] == pytest.approx(exact["std_error_sampling"], abs=error)
    name = "std_error_value_set"
    assert drawn[name] == pytest.approx(exact[name], rel=5 / np.sqrt(2 * draws), abs=1e-12)


@given(complete, SETS, st.data())
def test_counts_equal_repeated_rows(frame, vs, data):
    counts = data.draw(st.lists(st.integers(0, 4), min_size=frame.height, max_size=frame.height))
    counted = frame.with_columns(count=pl.Series(counts))
    repeated = frame[np.repeat(np.arange(frame.height), counts)]
    assert_same(counted.vs.pooled_mean(vs, counts="count"), repeated.vs.pooled_mean(vs))
    small = {"resamples": 30, "draws": 4}
    assert_same(
        counted.vs.bootstrap(vs, counts="count", **small), repeated.vs.bootstrap(vs, **small)
    )
