import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.analysis.missing.model import running
from tests.analysis.missing.common import at, completed, holed, quietly, where
from tests.simulated import DIMS, MONTHS, UK, states, trial

DATA = holed()
FULL = {"covariates": ["age", "site"], "cost": "cost"}
RESULT = completed(DATA, **FULL)


def as_levels(data, width=5, names=DIMS):
    digits = {name: pl.col("state") // 10 ** (width - 1 - i) % 10 for i, name in enumerate(names)}
    return data.with_columns(**digits).drop("state")


def test_observed_values_never_change_and_nothing_stays_missing():
    assert RESULT.columns == [*DATA.columns, "imputation", "imputed"]
    assert RESULT["imputation"].unique().to_list() == [0, 1, 2]
    for copy in RESULT.partition_by("imputation"):
        assert copy.null_count().sum_horizontal().item() == 0
        for name in DATA.columns:
            assert (copy[name] == DATA[name]).all()
        assert (copy["imputed"] == DATA["state"].is_null() | DATA["cost"].is_null()).all()
        assert copy.vs.qaly(UK, **MONTHS)["qaly"].null_count() == 0
    assert RESULT.select("id", "month", "state").n_unique() > DATA.height


@pytest.mark.parametrize("name", ["state", "cost"])
def test_a_value_is_copied_from_the_same_arm_and_visit(name):
    assert RESULT.join(DATA, on=["arm", "month", name], how="anti").is_empty()


def test_row_order_chunks_laziness_and_the_order_of_covariates_change_nothing():
    shuffled = DATA.sample(fraction=1, shuffle=True, seed=1)
    chunked = pl.concat(shuffled.iter_slices(50), rechunk=False)
    lazy = completed(chunked.lazy(), covariates="site", cost="cost", call={"adjust": "age"})
    assert lazy.collect_schema() == RESULT.schema
    assert_frame_equal(lazy.collect(), RESULT)


def test_an_imputation_depends_on_its_number_and_the_seed_but_not_on_the_others(monkeypatch):
    assert not completed(DATA, **FULL, call={"seed": 1}).equals(RESULT)
    monkeypatch.setattr(running, "_BATCH", 1)
    assert_frame_equal(completed(DATA, **FULL, imputations=5).head(RESULT.height), RESULT)


def test_with_nothing_missing_each_copy_is_the_data():
    result = completed(trial(10), cost="cost")
    assert_frame_equal(result.drop("imputation", "imputed"), pl.concat([trial(10)] * 3))
    assert not result["imputed"].any()
    assert completed(DATA.clear(), **FULL).schema == RESULT.schema


def test_rows_without_an_id_keep_their_order_and_get_the_same_values_in_any_order():
    rows = DATA.filter(month=6).with_columns(age=pl.col("id") * 0.37 % 11)
    given = {"outcome": None, "covariates": "age"}
    with pytest.warns(pvs.PolarsVsWarning, match="Each line of the data was taken for a patient"):
        result = completed(rows.reverse(), **given)
    assert result["id"].head(3).to_list() == [119, 118, 117]
    assert_frame_equal(result.sort("imputation", "id"), quietly(rows, **given))


@pytest.mark.parametrize("source", ["state", "cost", "age"])
def test_other_visits_costs_and_covariates_each_predict_the_state(source):
    """Half are well and half ill, and only one column tells which."""
    ill = pl.col("id") % 4 < 2
    truth = pl.when(ill).then(33333).otherwise(11111)
    data = trial(120).with_columns(
        state=pl.when((pl.col("month") == 12) | (source == "state")).then(truth).otherwise("state"),
        **({} if source == "state" else {source: truth}),
    )
    lost = (pl.col("month") == 12) & (pl.col("id") < 30)
    result = completed(data.with_columns(where(lost, "state")), **FULL)
    assert result.filter(lost).select((pl.col("state") == truth).all()).item()


def test_a_partial_response_keeps_its_answers_and_they_predict_the_rest():
    level = pl.Series(np.random.default_rng(0).integers(1, 4, 360))
    truth = trial().with_columns(state=level * 11111)
    partial = pl.col("id") % 7 == 0
    data = truth.with_columns(
        state=pl.when(partial).then(pl.col("state") % 100 + 99900).otherwise("state")
    )
    result = completed(data, iterations=10, imputations=10)
    assert (result["state"] % 100 == pl.concat([truth["state"] % 100] * 10)).all()
    # A start that disagrees with the answers is like no donor, so the chain leaves it at once.
    assert (result["state"] == pl.concat([truth["state"]] * 10)).mean() > 0.95
    assert result["imputed"].equals(result.select(partial).to_series())


PARTIAL = DATA.with_columns(state=pl.when(pl.col("id") == 3).then(21931).otherwise("state"))
WORDS = {1: "none", 2: "some", 3: "lots"}


@pytest.mark.parametrize(
    ("data", "reading"),
    [
        (as_levels(PARTIAL), {}),
        (as_levels(PARTIAL).cast(dict.fromkeys(DIMS, pl.Float32)), {}),
        (
            as_levels(PARTIAL).with_columns(
                pl.col(DIMS).replace_strict(WORDS, default=None).cast(pl.Categorical)
            ),
            {"labels": {word: level for level, word in WORDS.items()}},
        ),
        (
            as_levels(PARTIAL).with_columns(pl.col(DIMS).replace({1: 3, 3: 1})),
            {"labels": {1: 3, 2: 2, 3: 1}},
        ),
        (PARTIAL.with_columns(pl.col("state").cast(str).cast(pl.Categorical)), {}),
        (PARTIAL.cast({"state": pl.Float64}).fill_null(float("nan")), {}),
        (
            PARTIAL.with_columns(pl.col("state").cast(str).str.replace_many([*"123"], [*"012"])),
            {"labels": {0: 1, 1: 2, 2: 3}},
        ),
    ],
)
def test_every_coding_gets_the_same_imputations_and_is_read_back_by_the_same_options(data, reading):
    result = completed(data.lazy(), call=reading).collect()
    expected = completed(PARTIAL).vs.score(UK)["utility"]
    assert expected.null_count() == 0
    assert result.vs.score(UK, **reading)["utility"].equals(expected)


@pytest.mark.parametrize("vs", ["eq5d5l-england", "eq5d3l-uk-crosswalk", "sf6d-uk"])
def test_other_instruments_and_crosswalks(vs):
    codes = pvs.value_set(vs).table()["state"].sample(360, with_replacement=True, seed=0)
    data = DATA.with_columns(state=pl.when(pl.col("state").is_not_null()).then(codes))
    data = data.with_columns(where(at(3, 6), "state", codes[0] // 10 * 10 + 9))
    result = completed(data, vs).vs.score(vs)
    assert result["utility"].null_count() == 0
    assert (result.filter(at(3, 6))["state"] // 10 == codes[0] // 10).all()


def test_under_the_dsu_mapping_a_recipient_keeps_their_own_age_and_sex(installed):
    mapping, five = pvs.DSUMapping(), states(np.random.default_rng(0), 360, [0.2] * 5)
    data = trial().with_columns(
        state=five,
        age=pl.col("age") + pl.col("month") // 12,
        sex=pl.when(pl.col("id") % 3 == 0).then(pl.lit("male")).otherwise(pl.lit("female")),
    )
    lost = data.filter(~at(4, 12)).with_columns(where(at(5, 6), c) for c in ("state", "age", "sex"))
    result = completed(lost, mapping).vs.score(mapping)
    assert result["utility"].null_count() == 0
    for id in (4, 5):
        own = data.filter(at(id, 0)).select("age", "sex").row(0)
        assert set(result.filter("imputed", id=id).select("age", "sex").rows()) == {own}


def test_delta_and_cost_scale_touch_only_what_is_imputed_after_baseline():
    given = {"delta": {"treated": -0.1}, "cost_scale": {"control": 2}}
    with pytest.warns(pvs.PolarsVsWarning, match='is in the column "delta"'):
        result = completed(PARTIAL, **FULL, **given)
    plain, source = completed(PARTIAL, **FULL), pl.concat([PARTIAL] * 3)
    later, treated = source["month"] > 0, source["arm"] == "treated"
    doubled = source["cost"].is_null() & later & ~treated
    assert result["state"].equals(plain["state"])
    assert (result["delta"] == -0.1 * (source["state"].is_null() & later & treated)).all()
    assert (result["cost"] == plain["cost"] * (1 + doubled.cast(int))).all()


def test_without_visits_there_is_no_baseline_for_delta_to_spare():
    result = quietly(DATA.filter(month=0), outcome=None, delta=-0.1)
    assert result["imputed"].any()
    assert (result["delta"] == -0.1 * result["imputed"]).all()


def test_the_result_overwrites_no_column():
    with pytest.raises(pvs.ColumnError, match='needs the column "imputed"'):
        completed(DATA.with_columns(imputed=0))


def test_a_form_s_items_give_way_to_a_state(reference):
    items = [f"q{number}" for number in range(1, 13)]
    data = pl.read_parquet(reference / "sf6d-items" / "sf6d-items-sf12v2.parquet").tail(400)
    reading = {"form": "sf12v2", "items": items}
    result = quietly(data.select(items), "sf6d12-uk", outcome=None, by=[], call=reading)
    first = result.filter(imputation=0)
    assert "q2" not in result
    assert first["state"].null_count() == 0 < data["state"].null_count()
    assert (first["state"] == data["state"]).all()
    assert first["imputed"].equals(data["state"].is_null())


def test_any_other_column_comes_through_an_added_row():
    odd = DATA.rename({"age": "^a.*$", "site": "*"}).with_columns(position=1, nested=pl.lit([1]))
    result = completed(odd.drop_nulls("state").filter(pl.col("id") != 3))
    assert result.columns == [*odd.columns, "imputation", "imputed"]
    assert result.drop("cost").null_count().sum_horizontal().item() == 0


def test_patients_who_are_sicker_than_any_donor_are_not_given_the_donors_health():
    """Utility falls with age, and the oldest fifth are missing."""
    table, rng = pvs.value_set(UK).table().sort("utility"), np.random.default_rng(0)
    age = np.linspace(0, 1, 1000)
    nearest = table["utility"].search_sorted(pl.Series(0.6 - 0.6 * age + rng.normal(0, 0.01, 1000)))
    data = table[nearest].with_columns(age=age)
    old = pl.col("age") > 0.8
    # A few younger patients are as ill, so there are such states to copy.
    data = pl.concat([data, data.filter(old).gather_every(20).with_columns(age=0.4)])
    given = {"outcome": None, "by": [], "covariates": "age"}
    result = quietly(data.select(where(old, "state"), "age"), **given).vs.score(UK).filter(old)
    assert result["utility"].mean() == pytest.approx(data.filter(old)["utility"].mean(), abs=0.015)
