import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.analysis.missing.patterns import missing_patterns
from tests.simulated import MONTHS, QALY, UK

ROWS = [
    *[(id, "a", month, 11111, 1.0, None) for id in (1, 2) for month in (0, 6, 12)],
    (3, "a", 0, 11111, 1.0, None),
    (3, "a", 6, 21921, None, None),
    (4, "b", 0, None, 1.0, 3),
    (4, "b", 6, None, None, None),
    (5, "b", 0, 11111, 1.0, None),
    (5, "b", 12, 11111, None, None),
]
COST = pvs.Cost("cost")
DATA = pl.DataFrame(ROWS, ["id", "arm", "month", "state", "cost", "death"], orient="row")


def test_each_visit_is_complete_partial_missed_or_after_death():
    outcome = pvs.QALY(**MONTHS, death="death")
    result = missing_patterns(DATA, UK, outcome=outcome, by="arm", cost=COST)
    assert result.columns == ["arm", "pattern", "visits", "cost_pattern", "n", "share"]
    assert result.drop("visits").rows() == [
        ("a", "ooo", "ooo", 2, 2 / 3),
        ("a", "op.", "o..", 1, 1 / 3),
        ("b", "o.o", "o..", 1, 0.5),
        ("b", ".xx", "o.x", 1, 0.5),
    ]
    assert result["visits"].to_list() == [["0", "6", "12"]] * 4
    bare = missing_patterns(DATA, UK, outcome=outcome, by="arm", cost="cost")
    assert bare["cost_pattern"][3] == "oxx"
    columns = {"id": "id", "time": "month", "death": "death"}
    lazy = missing_patterns(DATA.reverse().lazy(), "eq5d3l", **columns, by="arm", cost=COST)
    assert_frame_equal(lazy.collect(), result)
    assert (
        missing_patterns(DATA.clear(), UK, **columns, by="arm", cost=COST).schema == result.schema
    )


def test_it_needs_the_patient_and_the_time_and_names_its_own_options():
    with pytest.raises(pvs.OptionError, match="Pass outcome=, or id= and time="):
        missing_patterns(DATA, UK)
    with pytest.raises(pvs.OptionError, match="scheduled visits with visit="):
        missing_patterns(DATA.cast({"month": pl.Date}), UK, outcome=QALY)


def test_the_pbs_trial_has_169_complete_patients_and_97_missing_responses(reference):
    result = missing_patterns(pl.read_csv(reference / "data" / "pbs-trial.csv"), UK, outcome=QALY)
    assert result.select("pattern", "n").row(0) == ("ooo", 169)
    assert result["n"].sum() == 244
    assert (result["pattern"].str.count_matches(".", literal=True) * result["n"]).sum() == 97
