import polars as pl

from polars_vs.reporting.document import phrases


def test_rounding_hides_neither_a_small_figure_nor_an_absent_one():
    assert phrases.figure(-0.00004) == "0.000"
    assert phrases.figure(0.00004, phrases.decimals(0.00002)) == "0.000040"
    assert list(map(phrases.money, (1099.88, -2.5, 0, None))) == ["1,100", "−2.50", "0", "–"]
    assert phrases.p_value(0.0496) == "0.050"
    assert phrases.interval(None, 1) == "–"


def test_columns_and_expressions_are_named_in_words():
    columns = ["baseline_utility", "site", pl.col("age") > 65]
    assert phrases.names(columns) == "baseline utility, site and age"
