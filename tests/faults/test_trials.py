"""Trial files as they are exported, each with its right result."""

from pathlib import Path

import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.base.notices import gathered
from tests.simulated import MONTHS, QALY, UK

ARMS = {"arm": "arm", "reference": "usual"}
EVENTS = {"baseline_arm_1": 0, "6_months_arm_1": 6, "12_months_arm_1": 12}
NAMED = {"id": "id", "time": "redcap_event_name", "times": EVENTS}
DATED = {"id": "id", "time": "date", "start": "randomised", "gaps": "interpolate"}
A_YEAR = pvs.QALY(**DATED, horizon=365, unit="days")


def read(name):
    return pvs.read(Path(__file__).parent / f"{name}.csv")


def estimate(result):
    return round(result["estimate"].item(), 4)


def test_an_arm_on_the_first_row_holds_for_all():
    data = read("arm_on_first_row")
    assert estimate(data.vs.pooled_diff(UK, outcome=QALY, **ARMS)) == 0.0800
    assert data.vs.qaly(UK, **MONTHS)["arm"].null_count() == 0
    filled = pvs.fill_patients(data, id="id", columns="arm").filter(month=12)
    by_visit = data.vs.pooled_mean(
        UK, outcome=pvs.Repeated(id="id", time="month"), by=["month", "arm"], variance="jackknife"
    )
    for means in (filled.vs.pooled_mean(UK, by="arm"), by_visit.filter(month=12)):
        assert means["estimate"].to_list() == pytest.approx([0.8462, 0.7048], abs=5e-5)


@pytest.mark.parametrize("kind", [pl.String, pl.Categorical])
def test_named_visits_take_their_times(kind):
    data = read("named_visits").cast({"redcap_event_name": kind})
    outcome = pvs.QALY(**NAMED, unit="months")
    assert estimate(data.lazy().vs.pooled_diff(UK, outcome=outcome, **ARMS).collect()) == 0.0800
    numbered = read("arm_on_first_row")
    assert data.vs.qaly(UK, **NAMED, unit="months")["qaly"].equals(
        numbered.vs.qaly(UK, **MONTHS)["qaly"]
    )
    for make, ends in ((pvs.Change, {"start": 0, "end": 12}), (pvs.Repeated, {})):
        found, expected = (
            frame.vs.pooled_diff(UK, outcome=make(**names, **ends), variance="jackknife", **ARMS)
            for frame, names in ((data, NAMED), (numbered, {"id": "id", "time": "month"}))
        )
        assert found.equals(expected)


def test_named_visits_without_their_times_name_the_way_in():
    with pytest.raises(pvs.ColumnError, match="give each one's time with times="):
        read("named_visits").vs.qaly(UK, id="id", time="redcap_event_name", unit="months")
    some = {**NAMED, "times": {"baseline_arm_1": 0, "12_months_arm_1": 12}}
    with pytest.raises(pvs.DataError, match=r'"6_months_arm_1", a visit with no time.*times='):
        read("named_visits").vs.qaly(UK, **some, unit="months")


def test_the_rows_of_a_repeating_form_are_passed_over_and_counted():
    with pytest.warns(pvs.PolarsVsWarning, match=r"passed over\. There are 3\."):
        result = read("repeat_rows").vs.pooled_diff(UK, outcome=QALY, **ARMS)
    assert (estimate(result), result["n"].item()) == (0.0800, 24)


def test_a_missed_visit_needs_no_date():
    with gathered() as found:
        result = read("missed_visit_no_date").vs.pooled_mean(UK, outcome=A_YEAR)
    assert (estimate(result), *result.select("n", "n_missing").row(0)) == (0.7438, 20, 4)
    facts = {notice.code: notice.facts for notice in found}
    assert facts["undated-rows-passed-over"] == {"rows": 4}
    assert facts["period-covered"] == {"years": pytest.approx(365 / 365.25), "words": "365 days"}


@pytest.mark.parametrize("start", [None, "zero"])
def test_a_baseline_can_be_assumed(start):
    outcome = pvs.QALY(**MONTHS, start=start, baseline=0)
    assert estimate(read("no_baseline").vs.pooled_mean(UK, outcome=outcome)) == 0.5980


def test_where_nobody_has_a_baseline_the_advice_helps():
    with pytest.warns(pvs.PolarsVsWarning, match="24 of 24 patients.*baseline=0"):
        read("no_baseline").vs.pooled_mean(UK, outcome=pvs.QALY(**MONTHS, start="zero"))


@pytest.mark.parametrize("outcome", [A_YEAR, pvs.QALY(**DATED)])
def test_a_code_for_a_date_is_refused(outcome):
    with pytest.raises(pvs.DataError, match='"date" holds 2999-01-01'):
        read("date_code").vs.pooled_mean(UK, outcome=outcome)


def test_a_code_for_a_start_is_refused():
    first = pl.when(id=3).then(pl.date(1900, 1, 1)).otherwise("randomised")
    with pytest.raises(pvs.DataError, match='"randomised" holds 1900-01-01 for patient 3'):
        read("missed_visit_no_date").with_columns(randomised=first).vs.pooled_mean(
            UK, outcome=A_YEAR
        )


def test_those_who_died_before_answering_are_not_dropped_in_silence():
    data = read("died_before_answering")
    with pytest.warns(pvs.PolarsVsWarning, match="4 patients who died before.*baseline=0"):
        data.vs.pooled_mean(UK, outcome=pvs.QALY(**MONTHS, death="died"))
    result = data.vs.pooled_mean(UK, outcome=pvs.QALY(**MONTHS, death="died", baseline=0))
    assert result["estimate"].item() == pytest.approx(0.7443 * 20 / 24, abs=5e-5)


@pytest.mark.parametrize("rows", [pl.lit(True), pl.col("state").is_not_null()])
def test_the_dead_can_count_as_zero_with_or_without_their_rows(rows):
    data, names = read("dead_as_zero").filter(rows), {"id": "id", "time": "month"}
    for death, expected in ((None, 0.7676), ("died", 0.6397)):
        outcome = pvs.Repeated(**names, death=death)
        with gathered() as found:
            means = data.vs.pooled_mean(UK, outcome=outcome, by="month", variance="jackknife")
        assert any("of survivors" in str(notice) for notice in found) == (death is None)
        assert estimate(means.filter(month=12)) == expected
    change = data.vs.pooled_mean(UK, outcome=pvs.Change(**names, start=0, end=12, death="died"))
    at_start = data.filter(month=0).vs.score(UK)["utility"].mean()
    assert change["estimate"].item() == pytest.approx(0.6397 - at_start, abs=5e-5)


@pytest.mark.parametrize("blank", [pl.lit(None, pl.String), pl.lit(""), pl.lit(None, pl.Boolean)])
def test_a_blank_death_column_means_no_deaths(blank):
    data = read("arm_on_first_row").with_columns(died=blank)
    outcome = pvs.QALY(**MONTHS, death="died")
    assert estimate(data.lazy().vs.pooled_diff(UK, outcome=outcome, **ARMS).collect()) == 0.0800
    with pytest.raises(pvs.ColumnError, match='"died" is text'):
        data.with_columns(died=pl.when(id=2).then(pl.lit("yes"))).vs.pooled_mean(
            UK, outcome=outcome
        )


def decide(data, cost, **options):
    return data.vs.cost_effectiveness(
        UK, outcome=QALY, cost=cost, thresholds=20_000, resamples=2, draws=2, **ARMS, **options
    )


@pytest.mark.parametrize(
    ("cost", "covariate"),
    [(pvs.Cost("total"), "baseline_cost"), (pvs.Cost("total", total=True), "total")],
)
def test_a_total_cannot_be_adjusted_for_itself(cost, covariate):
    data = read("resource_use").with_columns(total=pl.col("other").sum().over("id"))
    with pytest.raises(pvs.DataError, match="would remove the whole difference"), gathered():
        decide(data, cost, adjust_cost=covariate)


def test_resource_use_is_costed():
    prices = pl.DataFrame({"item": ["visits", "other"], "unit_cost": [45, 1]})
    result = decide(read("resource_use"), pvs.Costing(prices))
    assert result["incremental_cost"].item() == pytest.approx(752.58, abs=5e-3)


def test_a_row_sum_that_skips_blank_items_says_so():
    items, whole = [45 * pl.col("visits"), pl.col("other")], read("resource_use")
    data = read("resource_use").with_columns(pl.when(pl.col("id") != 5).then("visits"))
    with pytest.warns(pvs.PolarsVsWarning, match="blank item counts as 0.*pvs.Costing"):
        decide(data, pvs.Cost(pl.sum_horizontal(items)))
    by_name = pvs.Cost(1.2 * pl.sum_horizontal(pl.col("^(visits|other)$")) + 5)
    with pytest.warns(pvs.PolarsVsWarning, match="blank item counts as 0"):
        decide(data, by_name)
    decide(whole.with_columns(note=None), by_name)
    decide(whole, pvs.Cost(pl.sum_horizontal(items)))
    decide(data, pvs.Cost(pl.sum_horizontal(items, ignore_nulls=False)))
    decide(data, pvs.Cost(pl.sum_horizontal(item.fill_null(0) for item in items)))
