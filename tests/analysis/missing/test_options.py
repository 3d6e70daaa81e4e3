from dataclasses import replace

import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.analysis.missing.complete import complete
from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.missing.scenarios import Scenario, scenario_keys, scenarios
from tests.analysis.missing.common import completed, holed, where
from tests.simulated import QALY, UK

DATA = holed()
CHANGE = pvs.Change(id="id", time="month", start=0, end=12)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"imputations": 1}, "imputations= must be a whole number of at least 2"),
        ({"iterations": 0}, "iterations="),
        ({"donors": 2.5}, "donors="),
        ({"delta": "-0.1"}, "delta= must be a finite number"),
        ({"delta": [0, {"a": float("nan")}]}, "delta= must be a finite number"),
        ({"delta": []}, "empty list"),
        ({"cost_scale": {"a": -1}}, "cost_scale= must be at least 0"),
        ({"covariates": [pl.col("age")]}, "takes the names of columns"),
        ({"id": ["site", "id"]}, "takes the name of a column"),
    ],
)
def test_bad_options_are_refused_when_they_are_given(given, message):
    with pytest.raises(pvs.OptionError, match=message):
        Imputation(**given)


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ({"by": None}, pvs.OptionError, r"Imputation\(by=\[\]\) if there are no arms"),
        ({"by": "amr"}, pvs.ColumnError, 'Did you mean "arm"'),
        ({"covariates": "agee"}, pvs.ColumnError, 'Did you mean "age"'),
        ({"covariates": "state"}, pvs.ColumnError, "reads already"),
        ({"cost": "arm"}, pvs.ColumnError, "not numbers"),
        ({"cost": "state"}, pvs.ColumnError, "reads already"),
        ({"cost_scale": 1.1}, pvs.OptionError, "no cost is imputed"),
        ({"by": [], "delta": {"treated": -0.1}}, pvs.OptionError, "imputed as one group"),
        ({"id": "site"}, pvs.OptionError, "differs from the outcome"),
        ({"death": "age"}, pvs.OptionError, "Give it in the outcome"),
        ({"outcome": replace(QALY, gaps="interpolate")}, pvs.OptionError, "two ways to fill"),
        ({"outcome": "qaly"}, pvs.OptionError, "outcome= takes"),
        ({"outcome": CHANGE, "visit": "site"}, pvs.OptionError, "are its visits"),
        ({"outcome": None, "time": "month"}, pvs.OptionError, r"needs Imputation\(id=\)"),
        ({"delta": [0, -0.1]}, pvs.OptionError, "one scenario"),
        ({"call": {"adjust": "agee"}}, pvs.ColumnError, "adjust= names"),
        ({"call": {"seed": -1}}, pvs.OptionError, "seed="),
    ],
)
def test_what_the_schema_shows_is_refused_before_any_data_are_read(given, error, message):
    with pytest.raises(error, match=message):
        completed(DATA.lazy(), **given)


def test_a_number_of_imputations_is_not_an_imputation():
    with pytest.raises(pvs.OptionError, match=r"takes pvs.Imputation\(...\), not 20"):
        complete(DATA, UK, imputation=20)


def test_a_departure_needs_to_know_which_visit_is_the_baseline():
    named = pl.col("month").replace_strict({0: "pre", 6: "mid", 12: "end"})
    given = {"outcome": None, "id": "id", "time": "month", "delta": -0.1}
    with pytest.raises(pvs.ColumnError, match="which visit is first"):
        completed(DATA.with_columns(named), **given)
    with pytest.warns(pvs.PolarsVsWarning, match="cannot hold"):
        result = completed(DATA.with_columns(named.cast(pl.Enum(["pre", "mid", "end"]))), **given)
    assert set(result.filter(pl.col("delta") != 0)["month"]) == {"mid", "end"}


@pytest.mark.parametrize(
    ("change", "given", "message"),
    [
        (where(pl.col("id") == 5, "arm"), {}, '"arm" holds nothing for patient 5'),
        (where(pl.col("month") == 6, "arm", "other"), {}, "A patient has one value of it"),
        (where(pl.col("month") == 6, "age", 20), {"covariates": "age"}, "one value for each"),
        (where(pl.col("id") == 5, "cost", float("inf")), {"cost": "cost"}, "an infinity"),
        (pl.col("age") / 0, {"covariates": "age"}, "an infinity"),
        (where(pl.col("month") == 6, "month", 0), {}, "in two rows"),
        ("id", {"outcome": None, "id": "id"}, "several rows for one patient"),
        ("id", {"cost": "cost", "cost_scale": {"Treated": 2}}, 'Choose from "control", "treated"'),
    ],
)
def test_data_that_contradict_the_options_are_refused(change, given, message):
    with pytest.raises(pvs.DataError, match=message):
        completed(DATA.with_columns(change), **given)


def test_lists_are_crossed_and_become_keys():
    given = Imputation(delta=[-0.2, {"a": -0.1}, {2: 0.1}], cost_scale=(1, 1.5))
    assert scenarios(given)[3] == Scenario({"a": -0.1}, 1.5)
    keys = scenario_keys(given)
    assert keys["cost_scale"].to_list() == [1, 1.5] * 3
    assert keys["delta"].struct.unnest().rows()[::2] == [(-0.2,) * 3, (-0.1, 0, 0), (0, 0.1, 0)]
    assert keys["delta"].struct.fields == ["a", "2", "others"]
    assert scenario_keys(Imputation(delta=[-0.1])).rows() == [(-0.1,)]
    assert scenario_keys(Imputation(delta={"a": -0.1})).shape == (1, 0)


def test_a_group_is_named_by_its_value_or_its_text():
    groups = pl.DataFrame({"arm": [0.0, 1.0, 2.0]})
    assert Scenario({1: -0.1, "2": -0.2}).by_group("delta", groups).tolist() == [0, -0.1, -0.2]
    pairs = pl.DataFrame({"arm": ["a", "a"], "old": [False, True]})
    assert Scenario(0, {("a", True): 2}).by_group("cost_scale", pairs).tolist() == [1, 2]


def test_a_list_cannot_change_after_it_is_checked():
    deltas = [0, -0.1]
    given = Imputation(delta=deltas)
    deltas.append("wrong")
    assert len(scenarios(replace(given, donors=3))) == 2
