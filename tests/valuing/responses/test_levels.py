"""Each dimension's level, which a partly answered response keeps."""

import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.valuing.scoring.scorer import for_expression, for_frame
from tests.simulated import DIMS, UK

ROWS = [(2, 1, 2, 3, 2), (2, 1, None, 2, 1), (None, 3, 3, 3, None), (None,) * 5, (None,) * 5]
STATES = pl.DataFrame({"state": [21232, 21921, 93339, 9, None]})
LEVELS = pl.DataFrame(ROWS, schema=DIMS, orient="row")


@pytest.mark.parametrize("dtype", [pl.Int64, pl.Float32, pl.String])
@pytest.mark.parametrize("frame", [STATES, LEVELS, LEVELS.fill_null(9)])
@pytest.mark.parametrize("options", [{}, {"labels": {"none": 1}}])
def test_a_partly_answered_response_keeps_its_answers(frame, dtype, options):
    frame = frame.cast(dtype)
    levels = frame.select(for_frame(UK, frame.schema, options).levels)
    assert levels.rows() == ROWS
    assert levels.schema == dict.fromkeys(DIMS, pl.Int32)


def test_an_expression_has_levels_too():
    assert STATES.select(for_expression(UK, pl.col("state"), {}).levels).rows() == ROWS


@pytest.mark.parametrize(
    ("frame", "kept"),
    [(STATES[:1] + 20, (None,) * 5), (LEVELS[:1].with_columns(PD=5), (2, 1, 2, None, 2))],
)
def test_levels_are_validated(frame, kept):
    with pytest.raises(pvs.InvalidResponseError, match="run from 1 to 3"):
        frame.select(for_frame(UK, frame.schema, {}).levels)
    assert frame.select(for_frame(UK, frame.schema, {"on_invalid": "null"}).levels).row(0) == kept


@pytest.mark.usefixtures("installed")
def test_the_index_is_the_states_index_plus_the_stratum():
    frame = pl.DataFrame({"state": 11112, "age": [20, 70, None], "sex": ["f", "m", "f"]})
    for vs, own in ((UK, [1, 1, 1]), (pvs.DSUMapping(), [1, 1, None])):
        scorer = for_frame(vs, frame.schema, {})
        assert frame.select(scorer.index - scorer.stratum).to_series().to_list() == own
