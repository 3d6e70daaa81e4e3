"""Imputation by item, for `Costing`, and of an upfront cost."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.analysis.decision.cost_table import cost_table
from polars_vs.analysis.missing.completeness import completeness
from polars_vs.analysis.missing.model.chains import Chains
from polars_vs.analysis.outcomes.costing import Costing
from tests.analysis.missing.common import at, completed, holed, options, quietly, where
from tests.simulated import ARMS, QALY, UK, allowing

PRICES = {"gp": 40.0, "nurse": 15.0, "nights": 600.0, "ambulance": 250.0}
UNIT_COSTS = pl.DataFrame({"item": PRICES.keys(), "unit_cost": PRICES.values(), "price_year": 2020})
COSTING, ITEMS = Costing(UNIT_COSTS), list(PRICES)
pytestmark = allowing("are incomplete. With over 40%")
ID, MONTH = pl.col("id"), pl.col("month")
TOTAL = pl.sum_horizontal(pl.col(item) * price for item, price in PRICES.items())


def used(patients=160):
    """Nobody has an ambulance without nights in hospital, and those two are skipped together."""
    rng, size = np.random.default_rng(0), 3 * patients
    nights = (rng.random(size) < 0.1) * rng.integers(1, 9, size)
    use = np.array([rng.poisson(2, size), rng.poisson(1, size), nights, nights > 0], dtype=float)
    use[(rng.random((3, size)) < 0.05)[[0, 1, 2, 2]] | (rng.random(size) < 0.04)] = np.nan
    items = pl.DataFrame(dict(zip(ITEMS, use, strict=True)), nan_to_null=True)
    fee = pl.when(arm="treated").then(500.0 + 10 * (ID % 5)).otherwise(0.0)
    return holed(patients).drop("cost").hstack(items).with_columns(fee=fee)


DATA = used()


def decide(data=DATA, cost=COSTING, call=None, **given):
    return data.vs.cost_effectiveness(
        UK, **ARMS, outcome=QALY, cost=cost, imputation=options(**given), thresholds=20_000,
        resamples=12, draws=2, **call or {},
    )  # fmt: skip


def difference(copies, cost):
    each = copies.group_by("imputation", "arm", "id").agg(cost=cost)
    control, treated = each.group_by("arm").agg(pl.mean("cost")).sort("arm")["cost"]
    return treated - control


def test_known_items_are_kept_and_the_rest_are_some_donor_s():
    copies = completed(DATA, call={"cost": COSTING})
    for item in ITEMS:
        given = pl.concat([DATA[item]] * 3)
        assert copies[item].null_count() == 0 < given.null_count()
        assert (copies[item] == given).all()
        assert copies.join(DATA, on=["arm", "month", item], how="anti").is_empty()


def test_items_that_go_missing_together_come_from_one_donor():
    copies = completed(DATA, call={"cost": COSTING}, imputations=20)
    imputed = copies.filter(pl.concat([DATA["nights"].is_null()] * 20))
    assert ((imputed["nights"] > 0) == (imputed["ambulance"] > 0)).all()
    assert 0.03 < imputed["ambulance"].mean() < 0.2


def test_the_items_add_up_to_the_cost_that_is_analysed_and_only_imputed_use_is_scaled():
    result = decide(cost_scale=[1, 1.5])["incremental_cost"]
    plain, scaled = (completed(DATA, call={"cost": COSTING}, cost_scale=s) for s in (1, 1.5))
    expected = [difference(copies, TOTAL.filter(MONTH > 0).sum()) for copies in (plain, scaled)]
    assert result.to_list() == pytest.approx(expected)
    for item in ITEMS:
        later = pl.concat([DATA[item].is_null()] * 3) & (plain["month"] > 0)
        np.testing.assert_allclose(scaled[item], plain[item] * np.where(later, 1.5, 1))


def test_the_price_year_and_the_table_s_order_move_no_imputation():
    later = Costing(UNIT_COSTS.reverse(), price_year=2024, index={2020: 100, 2024: 117.3})
    assert_frame_equal(*(completed(DATA, call={"cost": cost}) for cost in (COSTING, later)))
    assert decide(cost=later)["incremental_cost"][0] == pytest.approx(
        1.173 * decide()["incremental_cost"][0]
    )


def test_a_patient_s_own_habit_predicts_a_rare_item():
    resident = ID % 20 < 2
    data = DATA.with_columns(nights=pl.when(resident).then(180.0).otherwise(0.0), ambulance=0.0)
    data = data.with_columns(where((MONTH == 6) & (ID < 24), "nights"))
    copies = quietly(data, call={"cost": COSTING}).filter(MONTH == 6, ID < 24, pl.col("imputed"))
    answered = DATA.filter(MONTH == 6, pl.col("gp").is_not_null())["id"].implode()
    assert copies.filter(ID.is_in(answered)).select((pl.col("nights") > 0) == resident)[:, 0].all()


def test_the_same_fee_for_one_arm_adds_exactly_that():
    data = DATA.with_columns(fee=pl.when(arm="treated").then(540).otherwise(0))
    call = {"adjust_cost": "baseline_cost"}
    without = decide(data, call=call)
    paid = decide(data, Costing(UNIT_COSTS, upfront="fee"), call)
    assert paid["incremental_cost"][0] == pytest.approx(without["incremental_cost"][0] + 540)
    assert paid["incremental_qaly"][0] == without["incremental_qaly"][0]


@pytest.mark.parametrize("elsewhere", [None, "fee"])
def test_a_missing_upfront_cost_is_imputed_within_the_arm(elsewhere):
    fee = pl.when(ID < 10).then(None).when(MONTH == 0).then("fee").otherwise(elsewhere)
    data, cost = DATA.with_columns(fee=fee), Costing(UNIT_COSTS, upfront="fee")
    copies = completed(data, call={"cost": cost})
    filled = copies.filter(ID < 10)
    assert filled.filter(arm="treated")["fee"].is_between(500, 540).all()
    assert (filled.filter(arm="control")["fee"] == 0).all() and not filled["fee"].has_nulls()
    expected = difference(copies, TOTAL.filter(MONTH > 0).sum() + pl.max("fee"))
    assert decide(data, cost).select("incremental_cost", "n").row(0) == pytest.approx(
        (expected, 160)
    )


@pytest.mark.parametrize("column", ["fee", "nurse"])
def test_a_column_that_is_blank_for_a_whole_arm_is_refused(column):
    data = DATA.with_columns(where(pl.col("arm") == "control", column))
    with pytest.raises(pvs.DataError, match=f'"{column}".* "control" cannot be imputed.*enter 0'):
        decide(data, Costing(UNIT_COSTS, upfront="fee"))


def test_a_negative_use_is_refused_before_it_is_copied():
    with pytest.raises(pvs.DataError, match=r"-99 for patient 3\. Use cannot be negative"):
        completed(DATA.with_columns(where(at(3, 6), "gp", -99.0)), call={"cost": COSTING})


@pytest.mark.parametrize("month", [6, 12])
def test_the_items_of_the_period_of_death_are_completed(month):
    dead = ID < 4
    data = DATA.filter(~dead | MONTH.is_in([0, month])).with_columns(
        where(dead & (MONTH > 0), "state"),
        where(dead & (MONTH > 0), "nurse"),
        where(dead & (MONTH > 0), "nights", 30.0),
        died=pl.when(dead).then(5),
    )
    copies = quietly(data, outcome=replace(QALY, death="died"), call={"cost": COSTING})
    last = copies.filter(dead, MONTH > 0)
    assert last.height == 12 and not last["nurse"].has_nulls() and (last["nights"] == 30).all()


def test_completeness_counts_each_item_by_visit_and_arm():
    data = DATA.filter(~at(1, 12)).with_columns(where(ID == 3, "fee"))
    cost = Costing(UNIT_COSTS, upfront="fee")
    table = completeness(data.lazy(), UK, outcome=QALY, by="arm", cost=cost).collect()
    whole = pl.all_horizontal(pl.col(ITEMS).is_not_null())
    columns = {"EQ-5D-3L": pl.count("state"), "PD": pl.count("state"), "Total": whole.sum()}
    for item, count in (columns | {item: pl.count(item) for item in ITEMS}).items():
        expected = data.group_by("arm", "month").agg(n=count).sort("arm", "month")["n"]
        assert table.filter(item=item)["n_observed"].to_list() == expected.to_list()
    assert table.filter(kind="upfront").select("visit", "n_missing").rows() == [
        (None, 0),
        (None, 1),
    ]
    assert (table["n"] == 80).all()
    np.testing.assert_allclose(table["share_observed"], table["n_observed"] / 80)


def test_the_dead_owe_no_response():
    dead = ID < 4
    data = DATA.filter(~dead | (MONTH == 0)).with_columns(died=pl.when(dead).then(5))
    table = completeness(data, "eq5d3l", id="id", time="month", death="died")
    assert table.filter(kind="response").select("visit", "n", "n_dead").rows() == [
        ("0", 160, 0),
        ("6", 156, 4),
        ("12", 156, 4),
    ]


def test_a_table_of_costs_adds_up_on_the_decision_s_imputations():
    table = cost_table(DATA, UK, **ARMS, outcome=QALY, cost=COSTING, imputation=options())
    gain = table.filter(arm="treated").select("kind", "difference")
    total = gain.filter(kind="total")["difference"].item()
    assert gain.filter(kind="item")["difference"].sum() == pytest.approx(total)
    assert decide()["incremental_cost"][0] == pytest.approx(total)
    copies = completed(DATA, call={"cost": COSTING})
    nights = table.filter(arm="treated", item="nights")["difference"].item()
    assert nights == pytest.approx(
        difference(copies, 600 * pl.col("nights").filter(MONTH > 0).sum())
    )


def test_a_questionnaire_that_was_not_returned_comes_from_one_donor_beside_the_records():
    gone = (ID < 30) & (MONTH == 12)
    data = DATA.with_columns(*(where(gone, item) for item in ITEMS[1:]), gp=ID.cast(float) % 7)
    copies = completed(data, call={"cost": COSTING})
    keys = ["imputation", "arm", "month", *ITEMS[1:]]
    assert copies.filter(gone).join(copies.filter(~gone), on=keys, how="anti").is_empty()
    assert (copies["gp"] == copies["id"] % 7).all()


def test_the_chains_match_on_the_cost_of_the_very_items_that_they_hand_back(monkeypatch):
    run, checked = Chains.run, []

    def checking(chains, iterations):
        drawn = run(chains, iterations)
        for cell, basket in enumerate(chains.group.baskets):
            for spent, imputed in zip(chains.spent[cell], drawn[cell + 1], strict=True):
                use = basket.use.copy()
                use[basket.missing] = imputed
                np.testing.assert_allclose(spent, basket.prices @ np.nan_to_num(use), atol=1e-12)
                checked.append(cell)
        return drawn

    monkeypatch.setattr(Chains, "run", checking)
    dead, later = ID < 20, MONTH > 0
    data = DATA.filter(~dead | (MONTH < 12)).with_columns(
        *(where(later & (ID % 9 < 2), item) for item in ITEMS[1:]),
        where(dead & later, "state"),
        died=pl.when(dead).then(5),
    )
    quietly(data, outcome=replace(QALY, death="died"), call={"cost": COSTING})
    assert len(checked) == 18
