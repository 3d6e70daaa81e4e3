import numpy as np
import polars as pl
import pytest

import polars_vs as pvs

UK = "eq5d3l-uk"


def vas(values, **options):
    data = pl.DataFrame({"vas": values}).with_columns(state=11111)
    return pvs.describe(data, UK, vas="vas", **options).row(1, named=True)


@pytest.mark.parametrize("n", [1, 2, 3, 4, 5, 6, 37])
def test_quartiles_are_numpys(n):
    values = np.random.default_rng(n).integers(0, 9, n) * 12.5
    row = vas(values)
    assert [row["q1"], row["median"], row["q3"]] == list(np.quantile(values, [0.25, 0.5, 0.75]))


def test_weights_undo_an_uneven_sample():
    rng = np.random.default_rng(0)
    population = 100 * rng.beta(5, 2, 400_000)
    chance = np.where(population < 60, 0.3, 0.05)
    taken = rng.random(len(population)) < chance
    row = vas(population[taken], weights=pl.lit(pl.Series(1 / chance[taken])))
    truth = [population.mean(), population.std(), *np.quantile(population, [0.25, 0.5, 0.75])]
    assert [row[name] for name in ("mean", "sd", "q1", "median", "q3")] == pytest.approx(
        truth, abs=0.3
    )


def test_a_weight_of_zero_moves_no_figure():
    weighted = vas([0, 40, 50, 90], weights=pl.lit(pl.Series([0, 2, 2, 2])))
    assert weighted == pytest.approx(vas([40, 50, 90]) | {"n": 4})


def test_a_constant_has_no_shape_and_one_person_no_spread():
    row = vas([0.1] * 3)
    assert (row["sd"], row["skewness"], row["kurtosis"]) == (0, None, None)
    assert vas([50])["sd"] is None


def test_9_is_a_rating_and_999_is_not():
    for values in ([9, 999, None, 0], ["9", " 999", "", "0"], [9.0, 999.0, np.nan, 0.0]):
        row = vas(values)
        assert (row["n"], row["n_missing"], row["mean"]) == (2, 2, 4.5)


@pytest.mark.parametrize("values", [[70, -99], [70, 101], ["70", "refused"], [70.0, np.inf]])
def test_a_rating_off_the_scale_is_refused_unless_declared(values):
    with pytest.raises(pvs.InvalidResponseError, match=r"runs from 0 to 100.*missing=\[9, "):
        vas(values)
    assert vas(values, missing=[9, values[1]])["n_missing"] == 1
    assert vas(values, on_invalid="null")["mean"] == 70


def test_the_ceiling_is_the_best_state_even_where_it_is_not_worth_1(installed):
    data = pl.DataFrame({"state": [11111, 11111, 21345], "age": [30, 80, 50], "sex": "female"})
    row = pvs.describe(data, pvs.DSUMapping()).row(0, named=True)
    scored = pvs.score(data, pvs.DSUMapping())["utility"]
    assert row["max"] == scored.max() < 1
    assert (row["mean"], row["ceiling_share"]) == pytest.approx((scored.mean(), 2 / 3))
