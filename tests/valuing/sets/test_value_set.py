import dataclasses
import itertools
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.simulated import UK


def matrix(vs, n, seed=0):
    return vs.draws(n, seed)["utility"].to_numpy().reshape(n, -1)


def test_devlins_table_3():
    paper = pl.read_csv(Path(__file__).parents[2] / "data" / "devlin2023-table3-states.csv")
    both = paper.join(pvs.value_set(UK).table(), on="state")
    assert both.height == 242
    assert both["utility"].to_list() == both["value"].to_list()
    assert_allclose(both["std_error"], both["se"], rtol=0, atol=1e-5)


def test_full_health_is_exactly_one_with_no_error():
    assert pvs.value_set(UK).table().row(0) == (11111, 1, 0, 1, 1)


@pytest.mark.filterwarnings("ignore:The value-set error of")
@pytest.mark.parametrize("id", [UK, "eq5d5l-no", "eq5dy3l-id", "eq5d3l-uk-mi"])
def test_draw_k_depends_only_on_the_set_the_seed_and_k(id):
    vs = pvs.value_set(id)
    assert (matrix(vs, 3, seed=5) == matrix(vs, 150, seed=5)[:3]).all()
    assert (matrix(vs, 3, seed=5) != matrix(vs, 3, seed=6)).any() == (vs.uncertainty != "draws")


def test_generated_draws_are_the_same_on_every_machine():
    # Any change here alters every user's seeded results.
    drawn = pvs.value_set(UK).draws(2).filter(state=21232)["utility"]
    assert_allclose(drawn, [0.098189, 0.080856], atol=1e-6)


@pytest.mark.parametrize("id", [UK, "eq5d5l-no", "eq5d5l-be"])
def test_draws_have_the_tables_mean_and_spread(id):
    vs = pvs.value_set(id)
    drawn, table = matrix(vs, 2000), vs.table()
    assert_allclose(drawn.std(axis=0), table["std_error"], rtol=0.07, atol=1e-12)
    assert_allclose(drawn.mean(axis=0), table["utility"], atol=0.003)


def test_more_draws_than_are_stored_is_an_error():
    with pytest.raises(pvs.OptionError, match="stores 1,000"):
        pvs.value_set("eq5d3l-uk-mi").draws(1001)


@pytest.mark.parametrize("decay", [None, 0.3])
def test_misspecification_has_the_stated_kernel(decay):
    vs = pvs.value_set(UK).fixed().with_misspecification(0.05, decay=decay)
    levels = np.array(list(itertools.product([1, 2, 3], repeat=5)))
    distance = ((levels[:, None] - levels) ** 2).sum(axis=2)
    kernel = np.eye(243) if decay is None else np.exp(-decay * distance)
    kernel[0], kernel[:, 0] = 0, 0
    assert vs.uncertainty == "assumed"
    assert_allclose(np.cov(matrix(vs, 8000).T) / 0.05**2, kernel, atol=0.07)
    assert_allclose(vs.table()["std_error"], 0.05 * np.sqrt(np.diag(kernel)))


def test_misspecification_reaches_full_health_where_it_is_not_anchored():
    assert pvs.value_set("eq5d5l-ca").with_misspecification(0.02).table()["std_error"][0] == 0.02


def test_unknown_uncertainty_is_null_and_never_zero():
    for vs, label in ((pvs.value_set("eq5d3l-us"), "none"), (pvs.value_set(UK).fixed(), "ignored")):
        assert vs.uncertainty == label
        assert vs.table().null_count().row(0) == (0, 0, 243, 243, 243)


@pytest.mark.parametrize(
    "id", [UK, "eq5d3l-de-vas", "eq5d3l-si", "eq5d3l-au", "eq5d3l-uk-mi", "eq5d5l-ca-crosswalk"]
)
def test_explained_terms_sum_to_the_utility(id):
    vs = pvs.value_set(id)
    for state, utility in vs.table().gather_every(11).select("state", "utility").iter_rows():
        assert vs.explain(state)["contribution"].sum() == pytest.approx(utility, abs=1e-12)
    assert vs.explain("12133")["contribution"].sum() == pytest.approx(
        vs.table().filter(state=12133)["utility"].item()
    )


def test_explaining_a_code_that_is_no_state_is_an_error():
    with pytest.raises(pvs.OptionError, match="11114 is not a state"):
        pvs.value_set(UK).explain(11114)


@pytest.mark.parametrize("id", [UK, "eq5d3l-lk", "eq5d3l-pt"])
def test_inconsistencies_match_brute_force(id):
    vs = pvs.value_set(id)
    table = dict(vs.table().select("state", "utility").iter_rows())
    expected = {
        (a, b)
        for a, b in itertools.permutations(table, 2)
        if table[b] > table[a] + 1e-12 and all(x <= y for x, y in zip(str(a), str(b), strict=True))
    }
    assert set(vs.inconsistencies().select("better_state", "worse_state").rows()) == expected
    assert bool(expected) == (id != UK)


def test_a_value_set_is_immutable():
    vs = pvs.value_set(UK)
    with pytest.raises(dataclasses.FrozenInstanceError):
        vs.instrument = None
    table = vs.table()
    table[0, "utility"] = 0.0
    assert vs.table()["utility"][0] == 1


def test_a_crosswalk_carries_each_draw_through():
    vs = pvs.value_set(UK).with_misspecification(0.03, decay=0.3)
    target, mapped = (one.draws(3).pivot("state", index="draw") for one in (vs, vs.crosswalk()))
    assert_allclose(mapped["53135"], target["32123"])
    assert_allclose(mapped["21111"], 119 / 671 * target["11111"] + 552 / 671 * target["21111"])
    assert_frame_equal(
        pvs.value_set(f"{UK}-crosswalk").table(), pvs.value_set(UK).crosswalk().table()
    )


@pytest.mark.parametrize("id", ["sf6d-uk", "eq5dy3l-si", f"{UK}-crosswalk"])
def test_a_crosswalk_that_does_not_exist_is_refused(id):
    with pytest.raises(pvs.OptionError, match="crosswalk"):
        pvs.value_set(id).crosswalk()
