"""What `stack_visits` keeps beside whole states."""

from datetime import date

import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.base.notices import gathered
from polars_vs.valuing.scoring.scorer import for_frame
from tests.simulated import DIMS, UK

LATER = pl.DataFrame([(None, 1, 2, 9, 3), (9, None, 9, 9, 9)], schema=DIMS, orient="row")
WIDE = LATER.with_columns(id=pl.Series([1, 2]), first=pl.Series(["21921", "11112"]))
VISITS = {0: "first", 6: DIMS}


def test_partly_answered_responses_keep_their_answers_on_request():
    long = WIDE.vs.stack_visits(UK, visits=VISITS, partial=True)
    assert long["state"].to_list() == [21921, 91293, 11112, None]
    assert long.vs.score(UK)["utility"].to_list() == [None, None, 0.848, None]
    assert long.select(for_frame(UK, long.schema, {}).levels).row(1) == (None, 1, 2, None, 3)


def test_an_imputation_keeps_the_answers_that_were_stacked():
    wide = pl.DataFrame({"id": range(30), "first": 21232, "later": [33933] + [11211] * 29})
    long = wide.vs.stack_visits(UK, visits={0: "first", 6: "later"}, partial=True)
    imputation = pvs.Imputation(by=[], id="id", time="time", imputations=2)
    filled = long.vs.complete(UK, imputation=imputation).filter("imputed")
    assert filled["state"].to_list() == [33233] * 2


@pytest.mark.parametrize("id", ["eq5d5l-england", "eq5dy3l-si", "sf6d-uk", "sf6d12-uk"])
def test_any_code_for_no_answer_is_read_back_by_default(id):
    names = pvs.value_set(id).instrument.dimensions
    wide = pl.DataFrame({name: [1 if d else -1] for d, name in enumerate(names)})
    options = {"missing": [-1], "labels": {0: 1, 1: 2}}
    long = wide.vs.stack_visits(id, visits={0: names}, partial=True, **options)
    levels = long.select(for_frame(id, long.schema, {}).levels)
    assert levels.row(0) == (None, *[2] * (len(names) - 1))


def test_the_default_makes_them_null_and_says_so_once():
    for frame in (WIDE, WIDE.lazy()):
        with pytest.warns(pvs.PolarsVsWarning, match="partial=True") as caught:
            long = frame.vs.stack_visits(UK, visits=VISITS).lazy().collect()
        assert len(caught) == 1
        assert long["state"].to_list() == [None, None, 11112, None]
    assert WIDE.vs.stack_visits(UK, visits=VISITS, partial=False).equals(long)
    assert WIDE[1:].vs.stack_visits(UK, visits=VISITS).equals(long[2:])


def test_different_categories_are_stacked_as_text():
    wide = WIDE[1:].with_columns(a=pl.lit("x", pl.Enum(["x"])), b=pl.lit("y", pl.Enum(["y"])))
    long = wide.vs.stack_visits(UK, visits=VISITS, columns={"mode": {0: "a", 6: "b"}})
    assert long["mode"].to_list() == ["x", "y"]


def test_other_columns_are_stacked_beside_the_states():
    wide = WIDE[1:].with_columns(cost=10, cost_6=2.5, seen=date(2020, 7, 1), note=pl.lit("a"))
    columns = {"cost": {6: "cost_6", 0: "cost"}, "date": {6: "seen"}}
    assert wide.vs.stack_visits(UK, visits=VISITS, columns=columns).rows(named=True) == [
        {"id": 2, "note": "a", "time": 0, "state": 11112, "cost": 10, "date": None},
        {"id": 2, "note": "a", "time": 6, "state": None, "cost": 2.5, "date": date(2020, 7, 1)},
    ]
    for wrong, message in (
        ({"c": {0: "cost", 12: "cost_6"}}, "at the time 12"),
        ({"c": {0: "cost", 6: "cost"}}, "for two visits"),
        ({"c": {0: "cost", 6: "note"}}, '"note" is text'),
        ({"c": {0: "cost_0"}}, "not in the data"),
        ({"id": {0: "cost"}}, '"id".*exists already'),
        ({"c": ["cost", "cost_6"]}, "at each time"),
    ):
        with pytest.raises(pvs.PolarsVsError, match=message):
            wide.lazy().vs.stack_visits(UK, visits=VISITS, columns=wrong)


@pytest.mark.parametrize(
    ("names", "stacked"),
    [
        (["s_0", "s_6", "vas_0", "VAS_6", "q_16"], "vas"),
        (
            ["Pre-Op Q State", "Post-Op Q State", "Pre-Op Q VAS", "Post-Op Q VAS", "Pre-Op Q X"],
            "Q VAS",
        ),
        (["s", "s6", "cost", "cost6", "age"], "cost_at_visit"),
    ],
)
def test_columns_that_are_named_as_the_visits_are_can_be_stacked_with_them(names, stacked):
    wide = pl.DataFrame([[11111, 21232, 60, 80, 1]], schema=names, orient="row")
    visits = {0: names[0], 6: names[1]}
    long = wide.vs.stack_visits("eq5d3l-uk", visits=visits, columns="auto")
    assert long.columns == [*names[2:], "time", "state", stacked]
    assert long[stacked].to_list() == [60, 80]
    with gathered() as notices:
        assert stacked not in wide.vs.stack_visits("eq5d3l-uk", visits=visits)
    assert notices[0].advice[0].value == {stacked: {0: names[2], 6: names[3]}}


def test_the_nhs_files_vas_goes_with_its_visit(reference):
    hips = pvs.read(reference / "data" / "nhs-hip-2018-19-first-10000.csv")
    visits = {when: f"{when} Q EQ5D Index Profile" for when in ("Pre-Op", "Post-Op")}
    long = hips.vs.stack_visits("eq5d3l-uk", visits=visits, columns="auto", partial=False)
    table = long.vs.describe("eq5d3l-uk", vas="Q EQ VAS", by="time").filter(measure="vas")
    assert table["mean"].round(1).to_list() == [79.6, 65.8]
