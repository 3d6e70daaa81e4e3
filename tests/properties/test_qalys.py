import polars as pl
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from polars_vs import testing
from tests.properties.common import QALY, tiny_trials

pytestmark = tiny_trials

visits = testing.visits("eq5d3l", times=[0, 6, 18, 30])
options = st.fixed_dictionaries(
    {"discount": st.sampled_from([0, 0.035]), "gaps": st.sampled_from(["exclude", "interpolate"])}
)


def assert_same_qalys(one, other, options, **changes):
    found = other.vs.qaly("eq5d3l-uk", **QALY | options | changes, keep=[])
    expected = one.vs.qaly("eq5d3l-uk", **QALY | options, keep=[])
    assert_frame_equal(found, expected, rel_tol=0, abs_tol=1e-12)


@given(visits, options)
def test_time_units_agree(frame, options):
    for unit, per_year in {"days": 365.25, "weeks": 365.25 / 7, "years": 1}.items():
        converted = frame.with_columns(pl.col("time", "death") * (per_year / 12))
        assert_same_qalys(frame, converted, options, unit=unit)


@given(
    testing.visits("eq5d3l", times=[0, 6, 18, 30], gaps=False, deaths=False),
    options,
    st.integers(7, 17),
)
def test_a_visit_between_two_equal_states_changes_nothing(frame, options, time):
    earlier = pl.col("state").shift()
    level = frame.with_columns(state=pl.when(time=18).then(earlier).otherwise("state"))
    extra = level.filter(time=6).with_columns(time=pl.lit(time, pl.Int64))
    assert_same_qalys(level, pl.concat([level, extra]), options)


@given(visits, options)
def test_an_absent_visit_equals_a_null_one(frame, options):
    grid = frame.select("id", "death").unique().join(frame.select("time").unique(), how="cross")
    padded = grid.join(frame.select("id", "time", "state"), on=["id", "time"], how="left")
    assert_same_qalys(frame, padded, options)
