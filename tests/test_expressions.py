import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.simulated import FEW_CLUSTERS, UK, allowing, trial

pytestmark = allowing(FEW_CLUSTERS, "looks like a patient's id")

STATE = pl.col("state")
DATA = trial(60).with_columns(pl.when(pl.col("id") > 3).then(STATE))
SMALL = {"resamples": 50, "draws": 7, "seed": 3}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("pooled_mean", {}),
        ("pooled_mean", {"draws": 5, "weights": "age", "cluster": "site"}),
        ("bootstrap", SMALL),
        ("bootstrap", SMALL | {"method": "nested", "cluster": "site"}),
        ("bootstrap", SMALL | {"method": "dirichlet", "counts": "age"}),
    ],
)
@pytest.mark.parametrize("engine", ["streaming", "in-memory"])
def test_expressions_agree_with_the_frame_methods_in_every_context(name, options, engine):
    result, query = getattr(STATE.vs, name)(UK, **options).alias("r"), DATA.lazy().sort("month")
    whole = query.select(result).unnest("r").collect(engine=engine)
    assert_frame_equal(whole, getattr(DATA.vs, name)(UK, **options))
    expected = getattr(DATA.vs, name)(UK, by="month", **options)
    for grouped in (
        query.group_by("month").agg(result),
        query.group_by_dynamic("month", every="6i").agg(result),
        query.select("month", result.over("month")).unique("month"),
    ):
        assert_frame_equal(grouped.unnest("r").sort("month").collect(engine=engine), expected)


def test_a_group_that_a_filter_empties_still_gets_a_result():
    later = STATE.filter(pl.col("month") == 6).vs.pooled_mean(UK)
    result = DATA.group_by("month").agg(later).unnest("state").sort("month")
    assert result["n"].to_list() == [0, 56, 0]
    assert result["estimate"][1] == pytest.approx(
        DATA.filter(month=6).vs.score(UK)["utility"].mean()
    )


def test_several_columns_are_scored_at_once():
    frame = pl.DataFrame({"a": [21232], "b": ["11111"]})
    assert frame.select(pvs.expr.score(pl.all(), UK).name.suffix("_u")).to_dicts() == [
        {"a_u": 0.088, "b_u": 1}
    ]
    means = frame.select(pl.all().vs.pooled_mean(UK))
    assert [means[name].struct["estimate"].item() for name in "ab"] == [0.088, 1]


def test_an_expression_takes_one_set_and_no_columns():
    with pytest.raises(pvs.OptionError, match="one value set"):
        STATE.vs.score([UK])
    with pytest.raises(pvs.OptionError, match="dims= is not an option"):
        STATE.vs.score(UK, dims=["a"])


def test_a_design_column_must_be_filtered_as_the_states_are():
    last = pl.col("month") == 12
    with pytest.raises(pvs.DataError, match="cluster= needs one value for each state"):
        DATA.group_by("arm").agg(STATE.filter(last).vs.pooled_mean(UK, cluster="site"))
    alike = STATE.filter(last).vs.pooled_mean(UK, cluster=pl.col("site").filter(last))
    expected = DATA.filter(last).vs.pooled_mean(UK, cluster="site")
    assert_frame_equal(DATA.select(alike).unnest("state"), expected)
    with pytest.raises(pvs.ColumnError, match="weights= must give a value for every row"):
        DATA.vs.pooled_mean(UK, weights=pl.col("age").filter(last))
