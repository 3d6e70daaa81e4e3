"""Layouts seen in public data."""

import polars as pl
import pytest

import polars_vs as pvs
from tests.simulated import DIMS, UK

FIVE = "eq5d5l-england"
WORDS = ["mobility", "selfcare", "activity", "pain", "anxiety"]
NHS = ["Mobility", "Self-Care", "Activity", "Discomfort", "Anxiety"]


def levels(*sets):
    rows = [dict(zip(names, [2, 1, 2, 3, 2], strict=False)) for names in sets]
    return pl.DataFrame({name: value for row in rows for name, value in reversed(row.items())})


def named(pattern, words=WORDS):
    return [pattern.format(word) for word in words]


@pytest.mark.parametrize(
    "names",
    [
        DIMS,
        named("eq5d_{}", ["mo", "sc", "ua", "pd", "ad"]),
        named("Pre-Op Q {}", NHS),
        named("t0_{}", ["mobility", "self_care", "usual_activities", "pain_discomfort", "anxiety"]),
        named("eq5d_{}_b", ["mb", "sc", "ua", "pd", "ad"]),
        named("{}3L"),
    ],
)
def test_level_columns_are_found_by_their_usual_names(names):
    others = ["month", "score", "prostate", "statement", "admitted"]
    assert levels(names, others).cast(pl.UInt8).vs.score(UK)["utility"].item() == 0.088


@pytest.mark.parametrize(
    "name", ["state", "Profile", "healthstate", "EQ5D Index Profile", "eqState"]
)
def test_a_column_of_states_is_found(name):
    assert pl.DataFrame({name: [21232]}).vs.score(UK)["utility"].item() == 0.088


def test_before_beside_after_is_an_error_that_lists_both():
    frame = levels(named("Pre-Op Q {}", NHS), named("Post-Op Q {}", NHS))
    with pytest.raises(pvs.ColumnError, match=r'dims=\["Pre-Op Q Mobility.*dims=\["Post-Op Q Mob'):
        frame.lazy().vs.score(UK)
    assert frame.vs.score(UK, dims=named("Post-Op Q {}", NHS))["utility"].item() == 0.088


@pytest.mark.parametrize(
    "frame",
    [
        levels(named("pre_{}"), named("post_{}")[:4]),
        levels(DIMS).with_columns(state=21232),
        levels(WORDS, ["discomfort"]),
    ],
)
def test_a_rival_set_of_columns_is_never_passed_over(frame):
    with pytest.raises(pvs.ColumnError, match="more than one set"):
        frame.vs.score(UK)


def test_3l_answers_beside_5l_ones_are_never_scored_silently_with_a_5l_set():
    frame = levels(WORDS, named("{}5L"))
    with pytest.raises(pvs.ColumnError, match=r"mobility.*mobility5L"):
        frame.lazy().vs.score(FIVE)
    with pytest.warns(pvs.PolarsVsWarning, match="anxiety5L"):
        frame.lazy().vs.score(FIVE, dims=WORDS)
    with pytest.raises(pvs.ColumnError, match="mobility5L"):
        levels(WORDS, ["mobility5L"]).vs.score(FIVE)
    with pytest.raises(pvs.ColumnError, match="another version"):
        levels(named("eq5d3l_{}")).vs.score(FIVE)
    assert frame.vs.score(FIVE, dims=named("{}5L"))["utility"].item() > 0
    assert frame.vs.score(UK, dims=WORDS)["utility"].item() == 0.088


def test_dims_may_be_a_mapping_and_a_list_out_of_order_warns():
    frame = levels(list("abcde"))
    mapping = {"ad": "e", "Mobility": "a", "SC": "b", "UA": "c", "pain": "d"}
    assert frame.vs.score(UK, dims=mapping)["utility"].item() == 0.088
    with pytest.warns(pvs.PolarsVsWarning, match="belong in the order"):
        levels(WORDS).vs.score(UK, dims=sorted(WORDS))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"dims": DIMS[:4]}, pvs.OptionError, "one column for each"),
        ({"dims": [*DIMS[:4], "MO"]}, pvs.OptionError, "one column for each"),
        ({"dims": set(DIMS)}, pvs.OptionError, "in that order"),
        ({"dims": {"MO": "MO"}}, pvs.OptionError, "has the keys"),
        ({"dims": [*DIMS[:4], "ADD"]}, pvs.ColumnError, 'Did you mean "AD"'),
        ({"dims": DIMS, "state": "MO"}, pvs.OptionError, "not both"),
    ],
)
def test_wrong_columns_fail_at_the_call(options, error, message):
    with pytest.raises(error, match=message):
        levels(DIMS).lazy().vs.score(UK, **options)


def test_a_row_per_answer_points_to_a_recipe_that_works():
    long = pl.DataFrame({"id": 1, "question": WORDS, "answer": [2, 1, 2, 3, 2]})
    with pytest.raises(pvs.ColumnError, match="row per answer") as caught:
        long.vs.score(UK)
    assert 'pivot("question", index="id", values="answer")' in str(caught.value)
    assert (
        long.pivot("question", index="id", values="answer").vs.score(UK)["utility"].item() == 0.088
    )


def test_state_makes_codes_from_levels():
    frame = pl.DataFrame([(5, 5, 4, 3, 2), (1, 9, 1, 1, 1)], schema=DIMS, orient="row").cast(
        pl.Int8
    )
    for expression in (pvs.state("eq5d5l"), pvs.state("EQ-5D-5L", dims=DIMS)):
        assert frame.select(expression).to_dict(as_series=False) == {"state": [55432, None]}
    with pytest.raises(pvs.InvalidResponseError, match='"MO" holds 5'):
        frame.select(pvs.state("eq5d3l", dims=DIMS))
