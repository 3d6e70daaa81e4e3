"""Files as they are exported give the imputations of the same trial in a tidy file."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.base.notices import gathered, silence
from tests.analysis.missing.common import at, completed, holed, options, quietly, where
from tests.simulated import ARMS, QALY, UK

ID, MONTH = pl.col("id"), pl.col("month")
DATA = holed().filter(~at(5, 12), ~at(8, 6))
NAMES = {"start": 0, "half": 6, "end": 12}


def decide(data, outcome=QALY, vs=UK, **given):
    with gathered():
        return data.vs.cost_effectiveness(
            vs, **ARMS, outcome=outcome, cost=pvs.Cost("cost"), adjust="age", adjust_cost=[],
            imputation=options(**{"delta": -0.1} | given), thresholds=20_000, resamples=12, draws=2,
        )  # fmt: skip


@pytest.fixture(scope="module")
def tidy():
    return decide(DATA)


def named(data):
    return data.with_columns(MONTH.replace_strict({when: name for name, when in NAMES.items()}))


def on_first_row(data):
    return data.with_columns(pl.when(MONTH == 0).then(pl.col("arm", "age")))


def with_repeats(data):
    forms = data.filter(ID % 3 == 0, MONTH == 6).select("id", "month")
    return pl.concat([forms, data, forms, data.select("id").head(4)], how="diagonal")


@pytest.mark.parametrize("export", [on_first_row, with_repeats])
def test_blanks_and_repeating_forms_change_nothing(export, tidy):
    assert_frame_equal(decide(export(DATA)), tidy)


def test_named_visits_change_nothing_and_an_absent_one_gets_its_name(tidy):
    outcome = replace(QALY, times=NAMES)
    assert_frame_equal(decide(named(with_repeats(on_first_row(DATA))), outcome), tidy)
    assert_frame_equal(completed(named(DATA), outcome=outcome), named(completed(DATA)))


def test_an_arm_that_is_given_once_groups_every_visit():
    call = {"by": ["arm", "month"], "imputation": options(id="id", time="month")}
    assert_frame_equal(*(d.vs.pooled_mean(UK, **call) for d in (on_first_row(DATA), DATA)))


def test_a_missed_visit_with_no_date_is_an_absent_one():
    day = pl.lit(date(2024, 1, 1)) + pl.duration(days=ID + 30 * MONTH)
    dated = holed().with_columns(date=day)
    missed = at(5, 12) | at(8, 6)
    undated = dated.with_columns(where(missed, name) for name in ("date", "state", "cost"))
    outcome = pvs.QALY(id="id", time="date", unit="days", horizon=360)
    result = decide(undated, outcome, visit="month")
    assert_frame_equal(result, decide(dated.filter(~missed), outcome, visit="month"))
    assert result["n_missing"][0] == 0


@pytest.mark.parametrize("baseline", [0, -0.402])
@pytest.mark.parametrize("rows", ["absent", "blank", "few"])
def test_an_assumed_baseline_is_not_imputed_and_every_later_visit_is_follow_up(rows, baseline):
    data = {
        "absent": DATA.filter(MONTH > 0),
        "blank": DATA.with_columns(where(MONTH == 0, "state")),
        "few": DATA.filter((MONTH > 0) | (ID < 10)),
    }[rows]
    outcome, call = replace(QALY, baseline=baseline), {"cost": pvs.Cost("cost"), "adjust": "age"}
    copies = quietly(data, outcome=outcome, call=call, delta=-0.1).vs.score(UK)
    assert (
        copies.filter(MONTH == 0)["state"].count() == 3 * data.filter(MONTH == 0)["state"].count()
    )
    later = copies.filter(MONTH > 0)
    assert later.height == 720 and not later["state"].has_nulls()
    assert (later["delta"] < 0).sum() == 3 * (240 - data.filter(MONTH > 0)["state"].count())
    utility = pl.col("utility") + pl.col("delta")
    area = (utility * pl.when(month=6).then(0.5).otherwise(0.25)).filter(MONTH > 0).sum()
    start = utility.filter(MONTH == 0).first().fill_null(baseline)
    each = copies.group_by("imputation", "arm", "id").agg(
        qaly=area + start / 4, cost=pl.col("cost").filter(MONTH > 0).sum()
    )
    expected = each.group_by("arm").agg(pl.mean("qaly", "cost")).sort("arm")
    mi = options(cost=pvs.Cost("cost"), covariates="age", delta=-0.1)
    with gathered():
        means = data.vs.pooled_mean(UK, by="arm", outcome=outcome, imputation=mi)
    np.testing.assert_allclose(means["estimate"], expected["qaly"])
    assert decide(data, outcome)["incremental_cost"][0] == pytest.approx(expected["cost"].diff()[1])


def test_the_dead_count_as_zero_and_are_not_imputed():
    dead = ID < 12
    data = DATA.filter(~dead | (MONTH == 0)).with_columns(died=pl.when(dead).then(5))
    outcome = pvs.Repeated(id="id", time="month", death="died")
    with gathered():
        result = data.vs.pooled_mean(UK, by="month", outcome=outcome, imputation=options())
    living = quietly(data, outcome=outcome).vs.score(UK).filter(MONTH > 0)
    expected = living.group_by("month").agg(pl.sum("utility") / 360).sort("month")["utility"]
    assert living.height == 3 * 2 * 108 and result["n"].to_list() == [120, 120]
    np.testing.assert_allclose(result["estimate"], expected)


def test_a_blank_form_long_after_a_death_is_as_an_absent_one():
    dead, outcome = ID < 4, replace(QALY, death="died")
    blanked = (where(dead & (MONTH > 0), name) for name in ("state", "cost"))
    data = DATA.with_columns(*blanked, died=pl.when(dead).then(5))
    result = decide(data.filter(~(dead & (MONTH == 6))), outcome)
    assert_frame_equal(result, decide(data.filter(~(dead & (MONTH > 0))), outcome))
    assert result.select("n", "n_missing").row(0) == (120, 0)


def test_an_absent_visit_is_scored_by_the_patient_s_own_country():
    data = DATA.with_columns(country=pl.when(ID % 4 < 2).then(pl.lit("UK")).otherwise(pl.lit("DE")))
    own = pvs.ByColumn("country", {"UK": UK, "DE": "eq5d3l-de-typical-error"})
    mi = options(id="id", time="month")
    result = data.vs.pooled_mean(own, by="month", imputation=mi)
    copies = data.vs.complete(own, imputation=mi).vs.score(own)
    assert result["n"].to_list() == [120] * 3 and not copies["utility"].has_nulls()
    expected = copies.group_by("month").agg(pl.mean("utility")).sort("month")["utility"]
    np.testing.assert_allclose(result["estimate"], expected)
    matched = data.vs.complete(UK, imputation=replace(mi, match_on=own))
    assert_frame_equal(matched, copies.drop("utility"))


@pytest.mark.parametrize("column", ["site", "age", "cost", "state", "arm", "month", "id"])
@pytest.mark.parametrize("name", ["^a$", "^.*$"])
def test_a_column_may_have_a_name_that_looks_like_a_pattern(column, name):
    def run(names):
        outcome = replace(QALY, id=names("id"), time=names("month"))
        call = {"state": names("state"), "cost": names("cost")}
        given = {"by": names("arm"), "covariates": names("age")}
        return completed(DATA.rename(names), outcome=outcome, call=call, **given)

    odd = run(lambda old: name if old == column else old)
    assert odd.rows() == run(str).rows()


@pytest.mark.parametrize(
    ("given", "codes", "advice"),
    [
        ({"delta": 0.9}, ["large-delta"], -0.1),
        ({"delta": [0, {"treated": -0.9}]}, ["large-delta"], -0.1),
        ({"cost_scale": 0.1}, ["unusual-cost-scale"], 1.1),
        ({"cost_scale": [1, 20]}, ["unusual-cost-scale"], 1.2),
        ({"cost_scale": 110}, ["unusual-cost-scale"], 1.1),
        ({"delta": [0, -0.2, -0.9], "cost_scale": [0.25, 0.5, 2]}, [], None),
    ],
)
def test_a_departure_that_looks_like_a_slip_gets_a_notice(given, codes, advice):
    with gathered() as found, silence("period-covered"):
        DATA.vs.pooled_mean(UK, outcome=QALY, imputation=options(cost="cost", **given))
    assert [notice.code for notice in found] == codes
    assert [notice.advice[0].value for notice in found] == [advice] * len(codes)


def test_completing_reviews_the_data_as_an_estimator_does():
    data = DATA.with_columns(
        where(ID == 3, "age", -99), month_of_death=pl.when(ID == 5).then(9), cost=None
    )
    with gathered() as found:
        completed(data, covariates="age")
    text = " ".join(map(str, found))
    assert "deaths-imputed-alive" in [notice.code for notice in found] and "-99" in text


def test_answers_in_two_languages_are_completed_as_one_state():
    data = DATA.with_columns(en=pl.when(ID < 50).then("state"), de=pl.when(ID >= 50).then("state"))
    both = completed(data.drop("state"), call={"state": ["en", "de"]})
    assert_frame_equal(both, completed(DATA), check_column_order=False)


@pytest.mark.parametrize(
    ("kind", "ends"), [(pvs.Change, {"start": 0, "end": 12}), (pvs.Repeated, {})]
)
def test_every_outcome_takes_named_visits(kind, ends):
    call = {**ARMS, "imputation": options(delta=-0.1)}
    by_name = kind(id="id", time="month", times=NAMES, **ends)
    by_time = kind(id="id", time="month", **ends)
    assert_frame_equal(
        named(DATA).vs.pooled_diff(UK, outcome=by_name, **call),
        DATA.vs.pooled_diff(UK, outcome=by_time, **call),
    )


def test_a_blank_column_of_deaths_means_that_nobody_died(tidy):
    data = DATA.with_columns(died=pl.lit(None, pl.String))
    assert_frame_equal(decide(data, replace(QALY, death="died")), tidy)


def test_costs_on_a_repeating_form_are_added_up_and_imputed_only_at_a_missed_visit():
    visits = DATA.with_columns(cost=pl.when(pl.col("state").is_not_null()).then(ID % 3 * 100.0))
    form = visits.filter(pl.col("cost") > 0).select("id", "month", pl.col("cost") / 2)
    export = pl.concat([form, visits.drop("cost"), form], how="diagonal")
    call = {**ARMS, "outcome": QALY, "imputation": options(), "resamples": 12, "draws": 2}
    with gathered():
        assert_frame_equal(
            export.vs.cost_effectiveness(UK, cost=pvs.Cost("cost", repeating=True), **call),
            visits.vs.cost_effectiveness(UK, cost=pvs.Cost("cost"), **call),
        )
