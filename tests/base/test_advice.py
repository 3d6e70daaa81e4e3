import datetime as dt
import pickle

import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.base.advice import Advice, parts, worded
from tests.simulated import UK

BAD = pl.DataFrame({"MO": [1, -99], "SC": 1, "UA": 1, "PD": 1, "AD": 1})


@pytest.mark.parametrize(
    "value", [..., None, True, -99, 0.5, 'say "no"', [], [1, "a"], {0: 1, "mild": ..., 9: None}]
)
def test_a_value_survives_its_journey_in_a_message(value):
    assert parts(f"Pass {Advice('labels', value)}.") == ["Pass ", Advice("labels", value), "."]


def test_a_date_is_worded_as_it_is_written():
    assert worded(f"{Advice('start', dt.date(2024, 1, 2))}") == "start=2024-01-02"


@pytest.mark.parametrize(
    "fail",
    [
        lambda: BAD.vs.score(UK),
        lambda: BAD.lazy().vs.pooled_mean(UK).collect(),
        lambda: BAD.lazy().select(pvs.state("eq5d3l")).collect(engine="streaming"),
    ],
)
def test_advice_crosses_a_query_and_a_pickle_intact(fail):
    with pytest.raises(pvs.InvalidResponseError) as caught:
        fail()
    for error in (caught.value, pickle.loads(pickle.dumps(caught.value))):
        assert error.advice == (Advice("missing", [9, -99]), Advice("labels", {-99: ...}))
        assert "pass missing=[9, -99]." in str(error)
        assert "pass MISSING." in error.worded(lambda advice: advice.option.upper())


def test_a_warning_carries_its_advice():
    with pytest.warns(pvs.NoUncertaintyWarning) as caught:
        BAD.head(1).vs.pooled_mean("eq5d3l-zw")
    assert [advice.option for advice in caught[0].message.advice] == ["typical_error"]
