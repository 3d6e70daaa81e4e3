"""`Costing`, `upfront=` and `cost_table`, against sums worked out with plain Polars."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import polars_vs as pvs
from tests.simulated import ARMS, MONTHS, QALY, UK, trial

ID, MONTH = pl.col("id"), pl.col("month")
PRICES = pl.DataFrame(
    {
        "item": ["gp", "nights", "travel"],
        "unit_cost": [40.0, 300.0, 1.0],
        "category": ["Primary care", "Hospital", "Hospital"],
        "perspective": ["NHS", " nhs.", "Patient"],
        "price_year": [2020, 2022, 2022],
    }
)
INDEX = {2020: 100, 2022: 110, 2024: 121}
COSTING = {"price_year": 2024, "index": INDEX}
EACH = {"gp": 48.4, "nights": 330, "travel": 1.1}
ROW_COST = sum(price * pl.col(item) for item, price in EACH.items())
MI = pvs.Imputation(imputations=3, iterations=2)


def use(patients=80):
    rng, data = np.random.default_rng(1), trial(patients)
    return data.with_columns(
        cost=rng.gamma(2, 200, data.height),
        gp=rng.poisson(2, data.height),
        nights=rng.poisson(0.3, data.height),
        travel=rng.gamma(2, 10, data.height),
        fee=pl.when(arm="treated").then(540).otherwise(0),
    )


USE = use()
GAPS = USE.with_columns(
    pl.when((ID % 9 > 0) | (MONTH < 12)).then("gp"),
    pl.when((ID % 13 > 0) | (MONTH != 6)).then("state"),
)


def decide(data, cost, outcome=QALY, **options):
    result = data.vs.cost_effectiveness(
        UK, outcome=outcome, cost=cost, thresholds=20_000, resamples=6, draws=2, **ARMS, **options
    )
    return result.lazy().collect().row(0, named=True)


def increment(*args, **options):
    return decide(*args, **options)["incremental_cost"]


def test_unit_costs_are_repriced_and_chosen_by_perspective():
    every = pvs.Costing(PRICES, **COSTING)
    assert every.items == pytest.approx(EACH)
    assert (every.perspectives, every.price_year) == (("NHS", "Patient"), 2024)
    assert list(pvs.Costing(PRICES, perspective="nhs", **COSTING).items) == ["gp", "nights"]
    assert pvs.Costing(PRICES, perspective=["Patient"]).price_year == 2022


def test_unit_costs_and_the_index_can_be_files(tmp_path):
    prices, index = tmp_path / "prices.csv", tmp_path / "index.csv"
    prices.write_text("Item,Unit cost,Price year\ngp ,40,2019/20\n,,\n", encoding="utf-8")
    index.write_text("year,index\n2019/20,100\n2022/23,110\n", encoding="utf-8")
    assert pvs.Costing(prices, price_year="2022/23", index=index).items == pytest.approx({"gp": 44})
    PRICES.write_excel(workbook := tmp_path / "prices.xlsx")
    assert pvs.Costing(workbook, **COSTING).items == pytest.approx(EACH)


@pytest.mark.parametrize("options", [{}, {"adjust_cost": "baseline_cost", "adjust": []}])
def test_a_costing_follows_the_rules_of_a_cost(options):
    data = GAPS.with_columns(MONTH * 2, cost=ROW_COST)
    options = {**options, "outcome": pvs.QALY(**MONTHS, discount=0.035, horizon=20)}
    found = decide(data.lazy(), pvs.Costing(PRICES, **COSTING), **options)
    assert found == pytest.approx(decide(data, pvs.Cost("cost"), **options))
    assert found["n_missing"] == 15


@pytest.mark.parametrize("imputation", [None, MI])
@pytest.mark.parametrize("adjust_cost", [None, "baseline_cost"])
@pytest.mark.parametrize(
    "make", [lambda **o: pvs.Cost("cost", **o), lambda **o: pvs.Costing(PRICES, **COSTING, **o)]
)
def test_an_upfront_cost_adds_exactly_itself(make, adjust_cost, imputation):
    data = GAPS.with_columns(MONTH * 2)
    options = {"adjust_cost": adjust_cost, "imputation": imputation}
    options["outcome"] = pvs.QALY(**MONTHS, discount=0.035)
    more = increment(data, make(upfront="fee"), **options) - increment(data, make(), **options)
    assert more == pytest.approx(540)


@pytest.mark.parametrize("elsewhere", [None, 0])
@pytest.mark.parametrize("month", [0, 12])
def test_an_upfront_cost_may_be_in_any_one_row(month, elsewhere):
    data = USE.with_columns(pl.when(month=month).then("fee").otherwise(elsewhere))
    cost = pvs.Cost("cost", upfront="fee")
    assert decide(data, cost) == decide(USE, cost)


def test_an_unknown_upfront_cost_is_not_taken_for_none():
    with pytest.warns(pvs.PolarsVsWarning, match='"fee" is blank for 2 patients'):
        row = decide(USE.with_columns(pl.when(ID > 1).then("fee")), pvs.Cost("cost", upfront="fee"))
    assert row["n_missing"] == 2


def test_a_row_for_each_patient_takes_a_costing():
    data = USE.filter(month=12).with_columns(qaly=pl.col("age") / 100)
    table = pvs.cost_table(
        data, pvs.Measured("qaly"), cost=pvs.Costing(PRICES, **COSTING, upfront="fee"), **ARMS
    )
    expected = data.group_by("arm").agg((ROW_COST + pl.col("fee")).mean().alias("mean")).sort("arm")
    assert table.filter(item="Total")["mean_cost"].to_list() == pytest.approx(expected["mean"])


@pytest.mark.parametrize("imputation", [None, MI])
def test_a_row_for_each_patient_agrees_with_the_decision(imputation):
    data, qalys = GAPS.filter(month=12).with_columns(qaly=pl.col("age") / 100), pvs.Measured("qaly")
    options = {"cost": pvs.Costing(PRICES, **COSTING, upfront="fee"), "imputation": imputation}
    result = data.vs.cost_effectiveness(qalys, thresholds=0, resamples=6, **ARMS, **options)
    total = pvs.cost_table(data, qalys, **ARMS, **options).filter(item="Total")
    assert total["difference"].sum() == pytest.approx(result["incremental_cost"].item())
    flow = pvs.patient_flow(data, qalys, arm="arm", **options)
    assert flow.select("n", "no_cost").sum().row(0) == result.select("n", "n_missing").row(0)


def edited(**columns):
    return PRICES.with_columns(**{name: pl.Series(values) for name, values in columns.items()})


@pytest.mark.parametrize(
    ("prices", "options", "message"),
    [
        (edited(unit_cost=[40, None, 1]), COSTING, '"nights" has no price'),
        (edited(unit_cost=["40", "tbc", "1"]), COSTING, 'unit cost of "nights" is "tbc"'),
        (edited(unit_cost=[40, -1, 1]), COSTING, 'unit cost of "nights" is -1'),
        (edited(item=["gp", "night", "travel"]), COSTING, 'for "night", but.*mean "nights"'),
        (edited(item=["gp", "gp ", "travel"]), COSTING, '"gp" more than once'),
        (edited(item=["gp", None, "travel"]), COSTING, "has no item"),
        (edited(price_year=[2019, 2022, 2022]), COSTING, '"gp" is 2019, which is not in'),
        (edited(price_year=[None, 2022, 2022]), COSTING, 'no price year for "gp"'),
        (PRICES, {**COSTING, "price_year": 2030}, "price_year= is 2030, which is not in"),
        (PRICES, {}, "prices of 2020, 2022. Choose the year"),
        (PRICES, {"price_year": 2022}, "needs a price index"),
        (PRICES, {**COSTING, "index": {**INDEX, 2020: 0}}, "index for 2020 is 0"),
        (PRICES, {**COSTING, "perspective": "society"}, 'Choose from "NHS", "Patient"'),
        (PRICES.drop("perspective"), {**COSTING, "perspective": "NHS"}, "give no perspective"),
        (PRICES.drop("unit_cost"), {}, 'column called "unit_cost"'),
        (PRICES.clear(), {}, "has no rows"),
        ({"gp": 40}, {}, "a frame or a file"),
        (PRICES, {**COSTING, "upfront": "gp"}, "count twice"),
        (PRICES, {**COSTING, "upfront": 540}, "the name of a column"),
        (PRICES, {**COSTING, "repeating": "night"}, 'no item.*mean "nights"'),
    ],
)
def test_wrong_unit_costs_are_refused_at_the_call(prices, options, message):
    with pytest.raises(pvs.PolarsVsError, match=message):
        USE.lazy().vs.cost_effectiveness(
            UK, outcome=QALY, cost=pvs.Costing(prices, **options), **ARMS
        )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            pl.when(id=3).then(-99).otherwise("gp").alias("gp"),
            '"gp" holds -99 for patient 3.*negative',
        ),
        (pl.col("fee") + MONTH, '"fee" holds 6 and another figure for patient 0'),
    ],
)
def test_wrong_use_names_its_patient(change, message):
    with pytest.raises(pvs.DataError, match=message):
        decide(USE.with_columns(change), pvs.Costing(PRICES, **COSTING, upfront="fee"))


def with_stays(data):
    """Each night on a row of its own, as a repeating form is exported."""
    stays = data.select("id", "month", nights=pl.lit(1).repeat_by("nights")).filter(
        data["nights"] > 0
    )
    return pl.concat([data.drop("nights"), stays.explode("nights")], how="diagonal")


@pytest.mark.parametrize("imputation", [None, MI])
def test_use_on_a_repeating_form_is_added_up(imputation):
    found = decide(
        with_stays(GAPS), pvs.Costing(PRICES, **COSTING, repeating="nights"), imputation=imputation
    )
    assert found == pytest.approx(
        decide(GAPS, pvs.Costing(PRICES, **COSTING), imputation=imputation)
    )


def test_an_upfront_cost_is_imputed_afresh_beside_a_repeating_form():
    data = GAPS.with_columns(fee=pl.when(ID > 3).then(10 * pl.col("age")))
    plain, repeating = (
        pvs.Costing(PRICES, **COSTING, upfront="fee", repeating=items) for items in ([], "nights")
    )
    found = decide(with_stays(data), repeating, imputation=MI)
    assert found == pytest.approx(decide(data, plain, imputation=MI))
    table = pvs.cost_table(data, UK, cost=plain, outcome=QALY, imputation=MI, **ARMS)
    assert table["difference"][-1] == pytest.approx(found["incremental_cost"])


def test_use_on_a_repeating_form_is_never_lost_or_doubled_in_silence():
    with pytest.raises(pvs.DataError, match=r'in two rows.*repeating=\["nights"\]'):
        decide(with_stays(USE), pvs.Costing(PRICES, **COSTING))
    again = USE.filter(id=3, month=6).select("id", "month", "cost")
    twice = pl.concat([USE, again], how="diagonal")
    with pytest.raises(pvs.DataError, match=r"in two rows for patient 3.*repeating=True"):
        decide(twice, pvs.Cost("cost"))
    more = increment(twice, pvs.Cost("cost", repeating=True)) - increment(USE, pvs.Cost("cost"))
    assert more == pytest.approx(again["cost"].item() / 40)
    with pytest.raises(pvs.DataError, match=r"holds nothing for patient 3.*a cost"):
        decide(
            pl.concat([USE, again.drop("month")], how="diagonal"), pvs.Cost("cost", repeating=True)
        )


@pytest.mark.parametrize("imputation", [None, MI])
def test_a_cost_on_a_row_of_its_own_joins_its_visit(imputation):
    apart = pl.concat([GAPS.drop("cost"), GAPS.select("id", "month", "cost")], how="diagonal")
    with pytest.warns(pvs.PolarsVsWarning, match="There are 7"):
        found = decide(apart, pvs.Cost("cost"), imputation=imputation)
    assert found == decide(GAPS, pvs.Cost("cost"), imputation=imputation)


def test_the_table_is_that_of_each_patients_sums():
    cost = pvs.Costing(PRICES, **COSTING, upfront="fee", discount=0.05)
    table = pvs.cost_table(USE.with_columns(MONTH * 2), UK, cost=cost, outcome=QALY, **ARMS)
    lines = ["gp", "nights", "travel", "fee", "Primary care", "Hospital", "Upfront", "Total"]
    assert table["item"].to_list() == np.repeat(lines, 2).tolist()
    worth = pl.when(month=12).then(1 / 1.05).otherwise(1)
    each = (
        USE.filter(MONTH > 0)
        .group_by("id", "arm")
        .agg(pl.sum("nights"), cost=(330 * worth * pl.col("nights")).sum())
    )
    treated, control = (each.filter(arm=arm) for arm in ("treated", "control"))
    welch = stats.ttest_ind(treated["cost"], control["cost"], equal_var=False).confidence_interval()
    expected = {"n": 40, "unit_cost": 330, "conf_low": welch.low, "conf_high": welch.high}
    figures = {
        "share_using": treated["nights"] > 0,
        "mean_use": treated["nights"],
        "mean_cost": treated["cost"],
    }
    for name, values in figures.items():
        expected |= {name: values.mean(), f"{name}_std_error": stats.sem(values.cast(float))}
    row = table.filter(item="nights", arm="treated").select(list(expected)).row(0, named=True)
    assert row == pytest.approx(expected)
    assert table.filter(arm="control")["difference"].null_count() == len(lines)
    assert table["mean_use"].count() == 6


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"imputation": MI},
        {"imputation": pvs.Imputation(imputations=3, iterations=2, cost_scale=1.2), "seed": 4},
        {"weights": "age", "cluster": "site", "variance": "jackknife"},
    ],
)
@pytest.mark.parametrize(
    "cost", [pvs.Costing(PRICES, **COSTING, upfront="fee"), pvs.Cost("gp", upfront="fee")]
)
def test_the_table_adds_up_to_the_decisions_cost(cost, options):
    table = pvs.cost_table(GAPS.lazy(), UK, cost=cost, outcome=QALY, **ARMS, **options).collect()
    sums = table.group_by("kind", "arm").agg(pl.sum("mean_cost", "difference")).sort("arm")
    for part in sums.partition_by("kind", include_key=False):
        assert_frame_equal(part, sums.filter(kind="total").drop("kind"))
    total, row = table.filter(item="Total"), decide(GAPS, cost, **options)
    assert total["difference"].sum() == pytest.approx(row["incremental_cost"])
    assert total["n"].sum() == row["n"]


def test_the_table_has_each_groups_rows_together():
    data = USE.with_columns(old=pl.col("age") > 60)
    options = {"cost": pvs.Costing(PRICES, **COSTING), "outcome": QALY, **ARMS}
    alone = [pvs.cost_table(data.filter(old=old), UK, **options) for old in (False, True)]
    assert_frame_equal(pvs.cost_table(data, UK, by="old", **options).drop("old"), pl.concat(alone))
    with pytest.raises(pvs.OptionError, match=r"must be pvs\.QALY"):
        pvs.cost_table(data, UK, cost="cost", arm="arm")


@pytest.mark.parametrize("imputation", [None, MI])
def test_having_no_row_on_a_repeating_form_is_not_taken_for_unknown_in_silence(imputation):
    data = with_stays(USE.with_columns(nights=(ID > 9).cast(int)))
    with pytest.warns(pvs.PolarsVsWarning, match=r'At the 20 visits.*repeating=\["nights"\]'):
        decide(data, pvs.Costing(PRICES, **COSTING), imputation=imputation)
    assert decide(data, pvs.Cost("nights", repeating=["nights"]))["n"] == 80


def test_a_repeating_form_with_times_of_its_own_drops_nobody_in_silence():
    stay = pl.DataFrame({"id": 3, "month": 4, "nights": 2})
    data, outcome = pl.concat([USE, stay], how="diagonal"), pvs.QALY(**MONTHS, gaps="interpolate")
    with pytest.warns(pvs.PolarsVsWarning, match="a time at which nobody has a visit"):
        row = decide(data, pvs.Costing(PRICES, **COSTING, repeating="nights"), outcome)
    assert row["n_missing"] == 1
