import polars as pl
import pytest

import polars_vs as pvs
from tests.simulated import DIMS, UK

FIVE = "eq5d5l-england"
NUMBERS = [pl.Int8, pl.UInt8, pl.Int16, pl.UInt16, pl.Int32, pl.UInt32, pl.Int64, pl.UInt64]
NUMBERS += [pl.Int128, pl.Float16, pl.Float32, pl.Float64, pl.Decimal(5, 1)]
TEXTS = [pl.String, pl.Categorical, pl.Enum(["9", "4", "3", "2", "1", "0"])]


def pain(values, dtype=None):
    return pl.DataFrame(
        {name: 1 for name in DIMS if name != "PD"} | {"pain": pl.Series(values, dtype=dtype)}
    )


def level(answer, vs=UK, **options):
    instrument = pvs.value_set(vs).instrument
    state = pain([answer]).select(pvs.state(instrument, **options)).item()
    return state and state // 10 % 10


@pytest.mark.parametrize("dtype", NUMBERS + TEXTS, ids=str)
def test_every_type_of_column_gives_the_same_utilities_and_errors(dtype):
    def typed(rows):
        frame = pl.DataFrame(rows, schema=DIMS, orient="row")
        return (frame.cast(pl.String) if dtype in TEXTS else frame).cast(dtype)

    rows = [(2, 1, 2, 3, 2), (3, 3, 3, 3, 3), (1, 1, 9, 1, 1), (1, None, 1, 1, 1)]
    assert typed(rows).vs.score(UK)["utility"].to_list() == [0.088, -0.594, None, None]
    for bad in (0, 4):
        frame = typed([*rows, (1, 1, None, bad, 1)])
        with pytest.raises(pvs.InvalidResponseError, match=f'"PD" holds "?{bad}'):
            frame.vs.score(UK)
        assert frame.vs.score(UK, on_invalid="null")["utility"].null_count() == 3


@pytest.mark.parametrize(
    ("bad", "fix"),
    [
        (0, r"missing=\[9, 0\].*labels=\{0: 1, 1: 2, 2: 3\}"),
        (4, "EQ-5D-5L"),
        (-1, r"missing=\[9, -1\]"),
        (2.5, "whole numbers"),
        (2**32 + 1, "missing="),
        (float("inf"), "on_invalid"),
    ],
)
def test_an_invalid_level_names_the_column_the_value_and_the_fix(bad, fix):
    message = f'column "pain" holds {bad}, but EQ-5D-3L levels run from 1 to 3.*{fix}'
    frame = pain([bad])
    lazies = [
        frame.lazy().vs.score(UK),
        frame.lazy().vs.pooled_mean(UK),
        frame.lazy().vs.impute(UK),
    ]
    for query in lazies:
        for engine in ("streaming", "in-memory"):
            with pytest.raises(pvs.InvalidResponseError, match=message):
                query.collect(engine=engine)


@pytest.mark.parametrize("good", [21232, 21232.0, "21232", " 21232 ", "21232.0", "2-1-2-3-2"])
def test_a_state_may_be_a_number_or_text(good):
    frame = pl.DataFrame({"state": [good]})
    assert frame.vs.score(UK)["utility"].item() == 0.088
    assert frame.select(pl.col("state").vs.score(UK)).item() == 0.088


@pytest.mark.parametrize("blank", [None, float("nan"), "", " ", 9, 22291, "99999", 22291.0])
def test_no_answer_in_a_state_gives_a_null(blank):
    assert pl.DataFrame({"state": [blank]}).vs.score(UK)["utility"].item() is None


@pytest.mark.parametrize(
    "bad", [2123, 212321, 21242, 21202, -21232, 21232.5, "2123x", "+2123", 49111, 2**32 + 11111, 0]
)
def test_an_invalid_state_is_never_scored(bad):
    frame = pl.DataFrame({"state": [bad]})
    with pytest.raises(pvs.InvalidResponseError, match='column "state" holds'):
        frame.vs.score(UK)
    with pytest.raises(pvs.InvalidResponseError, match='column "state" holds'):
        frame.select(pl.col("state").vs.score(UK))
    assert frame.vs.score(UK, on_invalid="null")["utility"].item() is None


@pytest.mark.parametrize("id", ["sf6d-uk", "sf6d12-uk", FIVE])
def test_every_state_is_found_from_its_code_and_from_its_levels(id):
    vs = pvs.value_set(id)
    table = vs.table().select("state", expected="utility")
    digits = pl.col("state").cast(pl.String).str
    levels = {
        name: digits.slice(d, 1).cast(pl.Int8) for d, name in enumerate(vs.instrument.dimensions)
    }
    for frame in (table, table.cast({"state": pl.String}), table.select("expected", **levels)):
        assert frame.vs.score(vs)["utility"].equals(table["expected"])


def test_each_dimension_has_its_own_top_level():
    with pytest.raises(pvs.InvalidResponseError, match="RL levels run from 1 to 4"):
        pl.DataFrame({"state": [151111]}).vs.score("sf6d-uk")


def test_zero_is_no_answer_in_one_file_and_the_first_level_in_another():
    assert level(0, missing=[0]) is None
    from_zero = {0: 1, 1: 2, 2: 3}
    levels = pl.DataFrame([(1, 0, 1, 2, 1), (0, 0, 0, 0, 0)], schema=DIMS, orient="row")
    for frame in (
        levels,
        pl.DataFrame({"state": [10121, 0]}),
        pl.DataFrame({"state": ["10121", "00000"]}),
    ):
        assert frame.vs.score(UK, labels=from_zero)["utility"].to_list() == [0.088, 1]
    with pytest.raises(pvs.InvalidResponseError, match="recodes only 0, 1, 2"):
        level(3, labels=from_zero)


def test_other_codes_for_no_answer_replace_the_default():
    assert pain([99, -9, 2]).vs.score(UK, missing=[99, -9])["utility"].to_list() == [
        None,
        None,
        0.796,
    ]
    with pytest.raises(pvs.InvalidResponseError, match=r"missing=\[99, -9, 9\]"):
        pain([9]).vs.score(UK, missing=[99, -9])
    assert pain([1], pl.UInt8).vs.score(UK, missing=[-9, 999])["utility"].item() == 1
    assert pl.DataFrame({"state": [11111]}).vs.score(UK, missing=[11111])["utility"].item() is None


@pytest.mark.parametrize(
    ("answer", "vs", "expected"),
    [
        ("2 - some problems", UK, 2),
        ("3. Extreme", UK, 3),
        ("(2) quelques soucis", UK, 2),
        ("9 - not answered", UK, None),
        ("I have no problems with it", UK, 1),
        ("Not anxious", UK, 1),
        ("MODERATELY low or anxious", UK, 2),
        ("moderate", FIVE, 3),
        ("Slight problems", FIVE, 2),
        ("severely depressed", FIVE, 4),
        ("unable to walk", FIVE, 5),
        ("a lot of problems", "eq5dy3l-si", 3),
    ],
)
def test_a_leading_number_or_a_severity_word_gives_the_level(answer, vs, expected):
    assert level(answer, vs) == expected


@pytest.mark.parametrize(
    ("answer", "vs"),
    [
        *[(text, UK) for text in ("no answer", "Not answered", "None", "NA", "unable to say")],
        *[(text, UK) for text in ("1 - some problems", "0 - no problems", "1 or 2", "1-2", "2,5")],
        *[(text, UK) for text in ("slight problems", "3 - moderate problems", "no extreme pain")],
        *[(text, FIVE) for text in ("some problems", "2 - some problems", "moderately severe")],
    ],
)
def test_doubtful_text_is_never_guessed_at(answer, vs):
    with pytest.raises(pvs.InvalidResponseError, match='column "pain" holds'):
        level(answer, vs)


def test_text_beside_plain_numbers_is_never_taken_for_a_missing_code():
    good = pain(["2", " 2", "+2", "2.0", "", "0", None]).vs.score(UK, missing=[0, 2**24])
    assert good["utility"].to_list() == [0.796] * 4 + [None] * 3
    with pytest.raises(pvs.InvalidResponseError, match='holds "x"'):
        pain(["2", "x"]).vs.score(UK, missing=[0, 2**24])


def test_labels_take_any_other_text():
    labels = {"Keine": 1, "mäßig ": 2, "k.A.": None}
    assert [level(text, labels=labels) for text in ("keine", "MÄSSIG", "k.a.", "3")] == [
        1,
        2,
        None,
        3,
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"missing": [3]}, "also a level"),
        ({"labels": {"bad": 4}}, "run from 1 to 3"),
        ({"labels": {"a": 1, "A": 2}}, "two levels"),
        ({"labels": ["a"]}, "maps each answer"),
        ({"on_invalid": "skip"}, '"raise", "null"'),
        ({"mising": [0]}, 'Did you mean "missing"'),
    ],
)
def test_wrong_options_fail_at_the_call(options, message):
    with pytest.raises(pvs.OptionError, match=message):
        pain([1]).lazy().vs.score(UK, **options)


def test_a_column_that_cannot_hold_answers_fails_at_the_call():
    with pytest.raises(pvs.ColumnError, match='"pain" is true or false'):
        pain([True]).lazy().vs.score(UK)
