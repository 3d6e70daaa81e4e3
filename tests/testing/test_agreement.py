import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.testing import assert_scores_agree

UK = "eq5d3l-uk"
LOSSES = [(0.069, 0.314), (0.104, 0.214), (0.036, 0.094), (0.123, 0.386), (0.071, 0.236)]


def from_levels(*levels):
    loss = sum((0, *losses)[level - 1] for losses, level in zip(LOSSES, levels, strict=True))
    return 1 - loss - 0.081 * (max(levels) > 1) - 0.269 * (max(levels) == 3)


def from_state(state):
    return from_levels(*map(int, str(state)))


def from_frame(frame):
    return pl.Series([from_levels(*row) for row in frame.drop("state").rows()])


def failure(function, **options):
    with pytest.raises(AssertionError) as caught:
        assert_scores_agree(function, UK, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("function", "takes"),
    [
        (from_state, "state"),
        (from_levels, "levels"),
        (from_frame, "frame"),
        (lambda frame: from_frame(frame).cast(pl.Float32).to_numpy(), "frame"),
        (lambda frame: frame.with_columns(utility=from_frame(frame)).reverse().lazy(), "frame"),
    ],
)
def test_a_function_agrees_with_its_own_tariff_and_no_other(function, takes):
    assert_scores_agree(function, UK, takes=takes)
    with pytest.raises(AssertionError, match="disagrees with eq5d3l-us on 242 of 243"):
        assert_scores_agree(function, "eq5d3l-us", takes=takes)


def test_the_worst_disagreements_come_first():
    slips = {11112: 0.001, 21232: -0.2, 33333: 0.03}
    lines = failure(lambda state: from_state(state) + slips.get(state, 0)).splitlines()
    assert "3 of 243" in lines[0]
    assert lines[2].split() == ["21232", "0.088000", "-0.112000", "-0.2"]
    assert [line.split()[0] for line in lines[3:5]] == ["33333", "11112"]


def test_a_mistyped_coefficient_is_traced_to_its_level():
    message = failure(lambda *lv: from_levels(*lv) + 0.018 * (lv[3] == 3), takes="levels")
    assert "81 of 243" in message
    assert "has PD at level 3." in message


@pytest.mark.parametrize("nothing", [None, float("nan"), float("inf")])
def test_a_state_without_a_score_disagrees(nothing):
    message = failure(lambda state: nothing if state == 12321 else from_state(state))
    assert "1 of 243" in message
    assert "12321" in message


def test_rounding_passes_with_half_a_unit_of_tolerance():
    def rounded(state):
        return round(from_state(state), 2)

    assert_scores_agree(rounded, UK, tolerance=0.005)
    assert "rounded disagrees" in failure(rounded, tolerance=0.0049)


@pytest.mark.parametrize(
    ("function", "takes", "message"),
    [
        (str, "state", "'11111' for state 11111"),
        (lambda frame: from_frame(frame)[1:], "frame", "shape (242,)"),
        (lambda frame: 1.0, "frame", "one utility for each row"),
        (lambda frame: frame, "frame", 'Name its scores "utility"'),
    ],
)
def test_a_result_that_is_not_one_number_a_state_fails(function, takes, message):
    assert message in failure(function, takes=takes)


def test_an_exception_names_the_state_that_raised_it():
    with pytest.raises(KeyError, match="for state 11112"):
        assert_scores_agree({11111: 1.0}.__getitem__, UK)


def test_swapped_arguments_are_refused():
    with pytest.raises(pvs.OptionError, match="function first"):
        assert_scores_agree(UK, from_state)
