"""The bootstrap, `psa` and the decisions: impute first, and then resample."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import polars_vs as pvs
from tests.analysis.missing.by_hand import (
    DRAWS,
    effect,
    mean,
    patients,
    pooled,
    scored,
    under_mean_table,
    welch,
)
from tests.analysis.missing.common import at, holed, options, where
from tests.simulated import ARMS, QALY, TREATED_AT_THE_START, UK, allowing

pytestmark = pytest.mark.filterwarnings(
    "ignore:the imputation uses each cluster", "ignore:.*are incomplete", "ignore:.*is copied to"
)

ID, MONTH = pl.col("id"), pl.col("month")
DATA = holed().with_columns(site=ID % 31)
DATA = DATA.filter((MONTH == 0) | (ID % 11 > 0))
MI, COST, PRICE = options(), pvs.Cost("cost"), 20_000
TRIAL = {"outcome": QALY, "cost": COST, "thresholds": PRICE, "draws": DRAWS, "resamples": 1500}
ADJUST = {"adjust": "baseline_utility", "adjust_cost": ["baseline_cost", "age"]}


def frames(imputation=MI, **call):
    return scored(DATA.vs.complete(UK, outcome=QALY, imputation=imputation, **call), UK)


def assert_errors(row, expected):
    """A is exact, B has no small-sample factor, and W has the resamples' noise of 2%."""
    assert row["std_error_missing"] == pytest.approx(expected["std_error_missing"])
    assert row["std_error_value_set"] == pytest.approx(expected["std_error_value_set"] * 0.75**0.5)
    assert row["std_error_sampling"] == pytest.approx(expected["std_error_sampling"], rel=0.07)
    parts = [row[f"std_error_{part}"] for part in ("sampling", "missing", "value_set")]
    assert row["std_error"] == pytest.approx(np.linalg.norm(parts))


def assert_in_turn(values, centres):
    """Resample r is centred on imputation r mod 3, and the imputations can be told apart."""
    own = np.reshape(values, (-1, 3))
    noise = 3.5 * own.std(axis=0).max() / len(own) ** 0.5
    assert np.ptp(centres) > 2 * noise
    assert own.mean(axis=0) == pytest.approx(centres, abs=noise)


def test_the_bootstrap_crosses_each_imputation_s_resamples_with_the_draws():
    given = {**ARMS, "outcome": QALY, "imputation": MI, "draws": DRAWS, "resamples": 30_000}
    row, each = DATA.vs.bootstrap(UK, **given).row(0, named=True), frames()
    expected = pooled(each, lambda rows: welch(patients(rows), "qaly"))
    assert row["estimate"] == pytest.approx(expected["estimate"])
    assert_errors(row, expected)
    replicates = DATA.vs.bootstrap(UK, **given, replicates=True)
    ends = np.quantile(replicates["estimate"], [0.025, 0.975])
    assert (row["conf_low"], row["conf_high"]) == pytest.approx(ends)
    centres = [welch(patients(copy[1]), "qaly")[0] for copy in each]
    assert_in_turn(replicates.filter(draw=1)["estimate"], centres)


@pytest.mark.parametrize(
    "more",
    [
        {"method": "nested"},
        {"cluster": "site"},
        {"cluster": "site", "variance": "jackknife"},
        {"outcome": pvs.Repeated(id="id", time="month")},
    ],
)
def test_each_kind_of_bootstrap_agrees_with_the_closed_form(more):
    given = {**ARMS, "outcome": QALY, "imputation": MI, "draws": DRAWS} | more
    row = DATA.vs.bootstrap(UK, **given, resamples=1500).row(0, named=True)
    given.pop("method", None)
    expected = DATA.vs.pooled_diff(UK, **given).row(0, named=True)
    for name in ("estimate", "n", "n_imputed"):
        assert row[name] == pytest.approx(expected[name])
    assert_errors(row, expected)


@pytest.mark.filterwarnings("ignore::polars_vs.NoUncertaintyWarning")
@pytest.mark.parametrize("adjust", [None, "baseline_utility"])
def test_psa_takes_the_imputations_in_turn(adjust):
    vs, given = "eq5d3l-au", {"by": "arm", "outcome": QALY, "adjust": adjust}
    samples = DATA.vs.psa(vs, **given, imputation=MI, samples=4500 if adjust else 30_000).filter(
        arm="treated"
    )
    copies = DATA.vs.complete(vs, outcome=QALY, imputation=MI).partition_by("imputation")
    each = pl.concat(copy.vs.pooled_mean(vs, **given).filter(arm="treated") for copy in copies)
    assert_in_turn(samples["estimate"], each["estimate"].to_numpy())
    spread = each["estimate"].var(ddof=0) + (each["std_error"] ** 2).mean()
    assert samples["estimate"].std() == pytest.approx(spread**0.5, rel=0.1)


def net_benefit(rows):
    return patients(rows).with_columns(benefit=PRICE * pl.col("qaly") - pl.col("cost"))


def test_an_evaluation_imputes_costs_with_the_states():
    row = DATA.vs.cost_effectiveness(UK, **ARMS, **TRIAL, imputation=MI).row(0, named=True)
    each = frames(cost=COST)
    expected = pooled(each, lambda rows: welch(net_benefit(rows), "benefit"))
    assert row["net_benefit"] == pytest.approx(expected["estimate"])
    assert_errors(row, expected)
    cost, qalys = (pooled(each, lambda r, y=y: welch(patients(r), y)) for y in ("cost", "qaly"))
    assert row["incremental_qaly"] == pytest.approx(qalys["estimate"])
    assert row["incremental_cost_std_error"] == pytest.approx(cost["std_error"], rel=0.07)
    assert (row["n"], row["n_missing"]) == (120, 0)
    lacks = pl.any_horizontal(pl.col("state", "cost").is_null()).any() | (pl.len() < 3)
    assert row["n_imputed"] == DATA.group_by("id").agg(lacks=lacks)["lacks"].sum()

    given = TRIAL | {"imputation": MI, "replicates": True}
    replicates = DATA.vs.cost_effectiveness(UK, **ARMS, **given)
    benefit = PRICE * replicates["incremental_qaly"] - replicates["incremental_cost"]
    assert row["probability_cost_effective"] == pytest.approx((benefit > 0).mean())
    assert row["evpi"] == pytest.approx(benefit.clip(0).mean() - max(benefit.mean(), 0))
    centres = [welch(patients(copy[0]), "cost")[0] for copy in each]
    assert_in_turn(replicates.filter(draw=0)["incremental_cost"], centres)


@pytest.mark.parametrize("cluster", [None, "site"])
@allowing(TREATED_AT_THE_START)
def test_adjusted_costs_and_qalys_in_each_scenario(cluster):
    departures = {"delta": {"treated": -0.2}, "cost_scale": {"control": 1.5}}
    given = {**ADJUST, "cluster": cluster, "imputation": replace(MI, **departures)}
    with pytest.warns(pvs.PolarsVsWarning, match='column "delta"'):
        each = frames(**given, cost=COST)

    def increments(rows):
        units = patients(rows)
        return (
            effect(units, "cost", "baseline_cost", "age", cluster=cluster),
            effect(units, "qaly", "baseline_utility", cluster=cluster),
        )

    row = DATA.vs.cost_effectiveness(UK, **ARMS, **TRIAL, **given).row(0, named=True)
    arms = DATA.vs.compare_arms(UK, arm="arm", **TRIAL, **given)
    for part, name in enumerate(("cost", "qaly")):
        expected = pooled(each, lambda rows, part=part: increments(rows)[part])
        point = np.mean([increments(under_mean_table(copy))[part][0] for copy in each])
        assert row[f"incremental_{name}"] == pytest.approx(point)
        assert row[f"incremental_{name}_std_error"] == pytest.approx(expected["std_error"], rel=0.1)
        assert arms[f"mean_{name}"].diff()[1] == pytest.approx(point)
    assert arms["probability_best"][1] == pytest.approx(row["probability_cost_effective"])


def test_each_of_three_arms_has_its_own_three_errors():
    data = DATA.with_columns(where(ID % 3 == 0, "arm", "other"))
    result = data.vs.compare_arms(UK, arm="arm", **TRIAL, imputation=replace(MI, by=None))
    copies = data.vs.complete(UK, outcome=QALY, cost=COST, imputation=MI)
    assert result["n"].to_list() == [40] * 3
    for row in result.rows(named=True):
        own = scored(copies.filter(arm=row["arm"]), UK)
        expected = pooled(own, lambda rows: mean(net_benefit(rows)["benefit"]))
        assert row["net_benefit"] == pytest.approx(expected["estimate"])
        assert_errors(row, expected)


def by_hand_cost(data, imputation, cost, outcome=QALY):
    """Each copy is evaluated as it stands."""
    given = TRIAL | {**ARMS, "cost": cost, "outcome": outcome, "resamples": 6}
    row = data.vs.cost_effectiveness(UK, **given, imputation=imputation).row(0, named=True)
    copies = data.vs.complete(UK, outcome=outcome, cost=cost, imputation=imputation)
    each = pl.concat(
        c.vs.cost_effectiveness(UK, **given) for c in copies.partition_by("imputation")
    )
    assert (row["n"], each["n"].min()) == (120, 120)
    assert each["incremental_cost"].std() > 0
    assert row["incremental_cost"] == pytest.approx(each["incremental_cost"].mean())


DEATHS = pytest.param("deaths", marks=allowing("no row at or after their death"))


@pytest.mark.parametrize("kind", ["sum", "total", "converted total", "discounted", DEATHS])
def test_every_kind_of_cost(kind):
    cost, data, mi, outcome = pl.col("cost"), DATA, MI, QALY
    if kind == "sum":
        data, mi = DATA.with_columns(drugs=cost.shift(7)), replace(MI, cost=["cost", "drugs"])
        given = pvs.Cost(cost + pl.col("drugs"))
    elif kind.endswith("total"):
        data = DATA.with_columns(cost=pl.when(MONTH == 12).then(cost))
        mi = replace(MI, cost="cost")
        given = pvs.Cost(cost if kind == "total" else 1.2 * cost, total=True)
    elif kind == "discounted":
        given, outcome = COST, replace(QALY, discount=0.1)
        data = DATA.with_columns(MONTH * 3)
    else:
        death = pl.when(ID < 30).then(9)
        data = DATA.with_columns(
            where(death < MONTH, "state"), where(at(2, 12), "cost"), death=death
        )
        given, outcome = COST, replace(QALY, death="death")
    by_hand_cost(data, mi, given, outcome)


def test_a_computed_cost_whose_columns_are_not_named_is_not_dropped_in_silence():
    given = TRIAL | {"cost": pvs.Cost(2 * pl.col("cost")), "resamples": 6}
    with pytest.warns(pvs.PolarsVsWarning, match="still incomplete.*the costs that it is given"):
        result = DATA.vs.cost_effectiveness(UK, **ARMS, **given, imputation=MI)
    assert result["n_missing"].item() > 0
