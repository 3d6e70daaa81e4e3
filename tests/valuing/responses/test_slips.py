"""Answers as they are exported and mistyped."""

import numpy as np
import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.base.advice import Advice
from tests.simulated import DIMS, UK, states

FIVE = "eq5d5l-england"


def pain(values):
    return pl.DataFrame({name: 1 for name in DIMS if name != "PD"} | {"PD": values})


def refusal(data, vs=UK, **options):
    with pytest.raises(pvs.PolarsVsError) as caught:
        data.vs.score(vs, **options)
    return caught.value


def advice(error):
    return {one.option: one.value for one in error.advice}


def test_either_language_can_hold_a_row_s_answers(faults):
    data = pvs.read(faults / "two_languages.csv")
    sets = [data.columns[1:6], data.columns[6:]]
    assert data.vs.score(FIVE)["utility"].to_list() == [1, 0.322]
    assert data.lazy().vs.score(FIVE, dims=sets).collect()["utility"].to_list() == [1, 0.322]
    for dims in (None, sets):
        assert data.select(pvs.state("eq5d5l", dims=dims))["state"].to_list() == [11111, 12345]
    assert data.vs.check(FIVE).is_empty()
    unanswered = data.extend(data.clear(1)).vs.check(FIVE)
    assert unanswered.select("problem", "first_rows").rows() == [("missing", [2])]
    data = data.head(2)
    assert data.vs.level_frequencies(FIVE).equals(
        pl.DataFrame({"state": [11111, 12345]}).vs.level_frequencies(FIVE)
    )


def test_two_sets_that_disagree_are_refused_and_other_sets_must_be_named():
    data = pl.DataFrame({"state_web": [11111, None, 21232], "state_post": [None, 21232, 21232]})
    both = [one.value for one in refusal(data).advice if isinstance(one.value, list)]
    assert data.vs.score(UK, state=both[0])["utility"].to_list() == [1, 0.088, 0.088]
    assert "different answers" in str(refusal(data.fill_null(22222), state=both[0]))
    assert "twice" in str(refusal(data, state=["state_web", "state_web"]))


def test_items_named_after_the_form_s_grids_are_found(faults):
    data = pvs.read(faults / "sf12_grid_names.csv")
    assert data.select(pvs.state("sf6d12", form="sf12v2")).item() == 222223
    assert data.vs.score("sf6d12-uk", form="sf12v2")["utility"].item() == 0.737
    rows = {1: 0, 2: 0, 3: 10, 4: 4, 5: 3, 6: 0, 7: 0, 8: 0, 9: 9, 10: 0, 11: 4}
    grids = [f"Q{q}_{i}" if n else f"Q{q}" for q, n in rows.items() for i in range(1, (n or 1) + 1)]
    codes = np.random.default_rng(0).integers(1, 4, (50, 36))
    long = pl.DataFrame(codes, schema=grids)
    by_name, in_order = (pvs.state("sf6d", form="sf36v2", items=items) for items in (None, grids))
    assert long.select(by_name).equals(long.select(in_order))


def test_levels_from_zero_warn_when_invalid_answers_are_dropped(faults):
    data = pvs.read(faults / "zero_based.csv")
    profiles = data.select(state=pl.concat_str(pl.all()))
    for run in (
        lambda **o: data.vs.score(FIVE, **o),
        lambda **o: profiles.lazy().vs.score(FIVE, **o).collect(),
        lambda **o: data.vs.level_frequencies(FIVE, **o),
    ):
        with pytest.warns(pvs.PolarsVsWarning) as caught:
            run(on_invalid="null")
        (notice,) = (
            w.message.notice for w in caught if w.message.notice.code == "levels-from-zero"
        )
        run(on_invalid="null", labels=advice(notice)["labels"])
    sound = pl.DataFrame({"state": [*states(np.random.default_rng(0), 50), 11101]})
    sound.vs.score(UK, on_invalid="null")


def test_eighty_3l_answers_under_a_5l_set_warn_and_each_mismatch_offers_another_set_first():
    data = pl.DataFrame({"state": states(np.random.default_rng(0), 80)})
    with pytest.warns(pvs.PolarsVsWarning, match="80 responses have no level above 3") as caught:
        data.vs.score(FIVE)
    for message in (caught[0].message, refusal(pain([4]))):
        assert [one.option for one in message.advice][:2] == ["value_set", "crosswalk"]


@pytest.mark.parametrize(
    ("values", "stray"),
    [
        ([1, 22, 2, 9], 22),
        ([1.0, 2.5, 2.0, 9.0], 2.5),
        (["1", "Some problems", "2", "9"], "Some problems"),
    ],
)
def test_a_stray_answer_can_be_given_a_level_and_the_rest_stay_as_they_were(values, stray):
    assert advice(refusal(pain(values), FIVE))["labels"] == {stray: ...}
    scored = pain(values).vs.score(FIVE, labels={stray: 2})
    assert scored["utility"].to_list() == [1, 0.937, 0.937, None]


def test_following_the_advice_for_a_stray_of_every_level_keeps_the_true_levels():
    data, labels = pain([11, 22, 33, 1, 2, 3]), {}
    for _ in range(3):
        offered = advice(refusal(data, labels=labels))["labels"]
        labels = {code: int(code // 11) if to is ... else to for code, to in offered.items()}
    utilities = data.vs.score(UK, labels=labels)["utility"].to_list()
    assert utilities[:3] == utilities[3:]


def test_a_whole_coding_still_makes_other_numbers_invalid():
    for labels in ({10: 1, 20: 2, 30: 3}, {0: 1}, {1: 3}):
        assert "recodes only" in str(refusal(pain([2]), labels=labels))


def test_the_advice_for_a_new_missing_code_keeps_nine():
    data = pain([9, -99, 1])
    fix = advice(refusal(data))["missing"]
    assert data.vs.score(UK, missing=fix)["utility"].to_list() == [None, None, 1]


@pytest.mark.parametrize(
    ("column", "options", "option"),
    [
        ("utility", {}, "utilities"),
        ("eq5d", {}, "utilities"),
        ("x", {"state": "x"}, "utilities"),
        ("QALYs", {}, "measured"),
    ],
)
def test_numbers_in_place_of_answers_are_offered_as_they_are(column, options, option):
    assert advice(refusal(pl.DataFrame({column: [0.848, 1.0]}), **options))[option] == column


@pytest.mark.parametrize(
    "data", [pain(["Mrs Quill refused"]), pl.DataFrame({"state": ["Mrs Quill"]})]
)
def test_free_text_that_an_error_quotes_can_be_withheld(data):
    error = refusal(data)
    assert "Quill" in str(error)
    assert "quill" not in error.worded(Advice.in_python, private=False).casefold()
    assert "-99" in refusal(pain([-99])).worded(Advice.in_python, private=False)
