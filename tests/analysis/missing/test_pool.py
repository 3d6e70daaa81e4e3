import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.analysis.missing.common import holed, options
from tests.simulated import QALY, UK

MICE = pl.DataFrame({"estimate": [1, 1.4, 0.7, 1.2, 0.8], "std_error": 0.3}, strict=False)
CROSSED = pl.DataFrame(
    {
        "imputation": sorted([0, 1, 2, 3] * 3),
        "draw": [0, 1, 2] * 4,
        "estimate": [1.0, 1.1, 0.8, 1.4, 1.6, 1.3, 0.7, 0.8, 0.5, 1.2, 1.2, 1.1],
        "std_error": 0.3,
    }
)


def headline(result):
    return result.select("estimate", "std_error", "df").row(0)


def test_imputations_have_the_degrees_of_freedom_of_mice_s_pool_scalar():
    result = MICE.vs.pool(df=10, kind="missing")
    assert headline(result) == pytest.approx((1.02, 0.43405069, 3.16865383), abs=1e-7)
    assert result["std_error_missing"][0] ** 2 == pytest.approx(1.2 * MICE["estimate"].var())
    assert not {"std_error_value_set", "value_set_share"} & set(result.columns)
    assert MICE.vs.pool(df=10)["df"][0] == pytest.approx(10.99, abs=0.005)


def test_without_complete_data_degrees_of_freedom_the_rule_is_rubin_s_own():
    result = MICE.vs.pool(kind="missing")
    assert result["df"][0] == pytest.approx(4 / result["missing_share"][0] ** 2)


def test_imputations_that_agree_keep_their_degrees_of_freedom():
    same = MICE.with_columns(estimate=0.1)
    assert headline(same.vs.pool(df=10, kind="missing")) == pytest.approx((0.1, 0.3, 10))


def test_imputations_crossed_with_draws_in_any_order_and_in_groups():
    result = CROSSED.vs.pool(df=10, kind="both")
    assert headline(result) == pytest.approx((1.05833333, 0.49476425, 2.87049811), abs=1e-7)
    other = CROSSED.with_columns(pl.col("estimate") * 2)
    both = pl.concat([other.with_columns(term=1), CROSSED.with_columns(term=2)]).reverse()
    grouped = both.lazy().vs.pool(by="term", df=10, kind="both").collect()
    assert_frame_equal(grouped.drop("term"), pl.concat([other.vs.pool(df=10, kind="both"), result]))


def test_a_null_makes_its_figures_null():
    holed = CROSSED.with_columns(pl.col("std_error").shift())
    assert headline(holed.vs.pool(kind="both")) == (pytest.approx(1.05833333), None, None)


@pytest.mark.parametrize("name", ["imputation", ".imp"])
def test_a_table_of_imputations_is_not_pooled_as_draws_in_silence(name):
    with pytest.warns(pvs.PolarsVsWarning, match='kind="missing"'):
        MICE.with_row_index(name).vs.pool()


@pytest.mark.parametrize(
    ("table", "kind", "error", "message"),
    [
        (MICE, "mice", pvs.OptionError, '"missing"'),
        (MICE, "both", pvs.ColumnError, 'needs the columns "imputation" and "draw"'),
        (MICE.head(1), "missing", pvs.DataError, "2 or more imputations"),
        (CROSSED.head(11), "both", pvs.DataError, "11 rows for 4 imputations and 3 draws"),
        (CROSSED, "missing", pvs.DataError, 'kind="both"'),
        (CROSSED, "value_set", pvs.DataError, 'kind="both"'),
    ],
)
def test_a_table_of_the_wrong_kind_is_refused(table, kind, error, message):
    with pytest.raises(error, match=message):
        table.vs.pool(kind=kind)


def test_complete_impute_and_pool_give_the_one_call():
    data, imputation = holed(), options(id="id", time="month")
    rows = data.vs.complete(UK, outcome=QALY, imputation=imputation).vs.impute(UK, draws=4)
    table = rows.group_by("imputation", "draw", "month").agg(
        estimate=pl.mean("utility"), std_error=pl.std("utility") / pl.len().sqrt(), df=pl.len() - 1
    )
    result = table.vs.pool(by="month", df="df", kind="both")
    expected = data.vs.pooled_mean(UK, by="month", imputation=imputation, draws=4)
    assert_frame_equal(result, expected.select(result.columns), rel_tol=1e-9)


@pytest.mark.parametrize("method", [pvs.impute, pvs.pool])
def test_the_docstrings_send_a_user_of_mice_onward(method):
    assert "`complete`" in method.__doc__
    assert "missing" in method.__doc__
