"""Standard column names, and columns that only look like responses."""

import polars as pl
import pytest

import polars_vs as pvs
from tests.simulated import DIMS, UK
from tests.valuing.responses.test_columns import FIVE, WORDS, levels, named

YOUTH = "eq5dy3l-si"
NUMBERS = [1, 2, 3, 4, 5]
HEADINGS = [
    "MOBILITY",
    "SELF-CARE",
    "USUAL ACTIVITIES",
    "PAIN / DISCOMFORT",
    "ANXIETY / DEPRESSION",
]
EXAMPLES = "work, study, housework, family or leisure activities"


def state(frame, vs=UK):
    """The state that `score` finds."""
    utility = frame.vs.score(vs, name="found")["found"].item()
    assert utility == pl.DataFrame({"state": [21232]}).vs.score(vs)["utility"].item()
    return frame.select(pvs.state(pvs.value_set(vs).instrument)).item()


@pytest.mark.parametrize(
    "names",
    [
        *(
            named(p, NUMBERS)
            for p in ("eq5d{}", "EQ5D_Q{}", "bl_eq5d5l_{}", "eq5d_0{}_12m", "EQ{}")
        ),
        named("EQ5D020{}", NUMBERS),
        named("LQ_{}EQL", NUMBERS),
        named("{}17", ["Mobil", "SelfCa", "UsualA", "Pain", "Anxiet"]),
        [f"{n}. {text}" for n, text in enumerate(HEADINGS, 1)],
        [f"Q{n} {text}" for n, text in enumerate(HEADINGS, 8)],
        [f"{letter}) {text}" for letter, text in zip("abcde", WORDS, strict=True)],
        [*HEADINGS[:2], f"USUAL ACTIVITIES (e.g. {EXAMPLES})", *HEADINGS[3:]],
        named("{} (week 6)", [*HEADINGS[:2], "Usual activities (work, hobbies)", *HEADINGS[3:]]),
        [*WORDS[:2], f"usual_activities_e_g_{EXAMPLES}".replace(" ", "_"), *WORDS[3:]],
        [*HEADINGS[:2], "USUAL ACTIVITIES e.g. work, study", *HEADINGS[3:]],
        ["MO", "SC", "UA", "PA", "AD"],
        [*WORDS[:4], "depression"],
    ],
)
def test_standard_names_are_found(names):
    assert state(levels(names, ["eq5d6", "EQ5D0206", "age"]), FIVE) == 21232


@pytest.mark.parametrize(
    "frame",
    [
        levels(WORDS, ["depression"]),
        levels(WORDS, ["depressed"]),
        levels(WORDS, ["eq5d_pain"]),
        levels(WORDS, ["anxiety_EQ"]),
        levels(DIMS, named("eq5d{}", NUMBERS)),
        levels(named("eq5d{}_pre", NUMBERS), named("eq5d{}_post", NUMBERS)),
        levels(named("eq5d{}_pre", NUMBERS), named("eq5d{}_post", NUMBERS[:4])),
        levels(named("{} (week 0)"), named("{} (week 6)")),
    ],
)
def test_two_columns_that_could_be_the_item_are_refused(frame):
    with pytest.raises(pvs.ColumnError, match="more than one set"):
        frame.lazy().vs.score(UK)


@pytest.mark.parametrize("other", ["depression", "PA"])
def test_a_loosely_named_column_is_no_rival_to_the_dimension_s_own_name(other):
    assert state(levels(DIMS, [other])) == 21232


@pytest.mark.parametrize(
    "names",
    [
        named("q{}", NUMBERS),
        named("eq5d_{}_mo", NUMBERS),
        named("eq5d_vas_{}", NUMBERS),
        [*named("eq5d_{}", NUMBERS), "eq5d_0"],
        named("eq{}", range(1, 41)),
    ],
)
def test_numbers_that_may_count_something_else_are_not_taken_for_items(names):
    with pytest.raises(pvs.ColumnError, match="found no"):
        pl.DataFrame({name: [1] for name in names}).vs.score(UK)


@pytest.mark.parametrize(
    ("names", "right", "wrong"),
    [
        *(
            (named(p, DIMS), YOUTH, UK)
            for p in ("eq5dy_{}", "EQ-5D-Y-3L {}", "youth_{}", "eq5dy{}")
        ),
        (named("eq5dy{}", NUMBERS), YOUTH, FIVE),
        (named("eq5d3l_{}"), UK, YOUTH),
        (named("EQ5D010{}", NUMBERS), UK, FIVE),
        (named("EQ5D01-{}", HEADINGS), UK, FIVE),
        (named("eqy_{}"), YOUTH, UK),
        (named("EQ5D020{}", NUMBERS), "eq5d3l-uk-crosswalk", UK),
    ],
)
def test_the_names_of_another_version_are_refused_unless_they_are_given(names, right, wrong):
    assert state(levels(names), right) == 21232
    with pytest.raises(pvs.ColumnError, match="another version"):
        levels(names).lazy().vs.score(wrong)
    with pytest.warns(pvs.PolarsVsWarning, match="another version"):
        levels(names).lazy().vs.score(wrong, dims=names)


@pytest.mark.parametrize("pattern", ["eq5d_y1_{}", "eq5d_year2_{}", "{}.y", "eq5d_{}"])
def test_a_year_or_a_merge_is_no_sign_of_youth(pattern):
    assert state(levels(named(pattern))) == state(levels(named(pattern)), YOUTH) == 21232


@pytest.mark.parametrize(
    "others",
    [
        {"state": "QLD"},
        {"State": 36},
        {"state": "NSW", "state_of_residence": "NSW", "profile_id": 11111},
        {"profile": None},
        {"us_state": "NY", "marital_state": 2},
    ],
)
def test_a_column_that_cannot_hold_states_is_no_candidate(others):
    others = {name: pl.lit(value) for name, value in others.items()}
    for names in (DIMS, named("eq5d{}", NUMBERS)):
        frame = levels(names).with_columns(**others)
        assert state(frame) == 21232
        assert frame.lazy().vs.pooled_mean(UK).collect()["estimate"].item() == pytest.approx(0.088)
        assert frame.vs.check(UK).is_empty()
    frame = pl.DataFrame({"eq5d_profile": [21232]}).with_columns(**others)
    assert frame.vs.pooled_mean(UK)["estimate"].item() == pytest.approx(0.088)


@pytest.mark.parametrize("rival", [11111, 11111.0, "1-1-1-1-1", "21921"])
def test_a_rival_that_does_hold_states_is_refused(rival):
    for frame in (levels(DIMS), pl.DataFrame({"profile": [21232]})):
        for method in (pvs.score, pvs.pooled_mean, pvs.check):
            with pytest.raises(pvs.ColumnError, match=r'more than one set.*state="state"'):
                method(frame.with_columns(state=pl.lit(rival)).lazy(), UK).collect()


def test_states_made_from_numbered_items_may_stand_beside_them():
    frame = levels(named("eq5d{}", NUMBERS))
    assert state(frame.with_columns(state=21232)) == 21232
    with pytest.raises(pvs.ColumnError, match="more than one set"):
        frame.with_columns(state=11111).vs.score(UK)


@pytest.mark.parametrize("word", ["Dead", "DIED", "deceased", "Patient died", "0 - dead"])
def test_a_death_points_to_death_and_never_to_missing(word):
    for frame in (
        pl.DataFrame({"state": ["11111", word]}),
        levels(DIMS).with_columns(MO=pl.lit(word)),
    ):
        with pytest.raises(pvs.InvalidResponseError, match="death=") as caught:
            frame.vs.pooled_mean(UK)
        assert "missing=" not in str(caught.value)
        with pytest.warns(pvs.PolarsVsWarning, match="leaves the dead out"):
            frame.vs.score(UK, on_invalid="null")
        assert frame.vs.score(UK, missing=[word])["utility"][-1] is None


@pytest.mark.parametrize("values", [[0.5, 0.7], [0.0, 1.0, 0.796], ["1", "-0.016"]])
def test_utilities_in_place_of_states_are_named_as_such(values):
    frame = pl.DataFrame({"utility": values})
    for method in (frame.vs.pooled_mean, frame.vs.score, frame.lazy().vs.score, frame.vs.impute):
        with pytest.raises(pvs.InvalidResponseError, match=r"a utility.*pvs.Utilities"):
            method(UK, state="utility")
    with pytest.raises(pvs.ColumnError, match="seems to hold utilities"):
        frame.vs.pooled_mean(UK)


@pytest.mark.parametrize("name", ["*", "^a$", "^.*$"])
@pytest.mark.parametrize("dtype", [pl.Int64, pl.String])
def test_a_name_is_never_taken_for_a_pattern(name, dtype):
    dims = [name, *DIMS[1:]]
    for frame, options in (
        (levels(dims, ["a"]).cast(dtype), {"dims": dims}),
        (pl.DataFrame({name: [21232], "a": 0}).cast(dtype), {"state": name}),
    ):
        assert frame.vs.score(UK, **options)["utility"].item() == 0.088
        assert frame.vs.pooled_mean(UK, **options)["estimate"].item() == pytest.approx(0.088)
        assert frame.vs.impute(UK, draws=2, **options).height == 2
        assert frame.vs.check(UK, **options).is_empty()
        assert frame.vs.stack_visits(UK, visits={0: options.popitem()[1]})["state"].item() == 21232
    assert levels(dims, ["a"]).select(pvs.state("eq5d3l", dims=dims)).item() == 21232
    kept = pl.DataFrame({name: [7], "a": 21232}).vs.stack_visits(UK, visits={0: "a"})
    assert kept.rows(named=True) == [{name: 7, "time": 0, "state": 21232}]


def test_a_region_is_not_preferred_to_a_plain_column_of_states():
    frame = pl.DataFrame({"us_state": ["NY"], "state": [21232]})
    assert frame.vs.score(UK)["utility"].item() == pytest.approx(0.088)
