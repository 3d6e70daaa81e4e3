import csv
import runpy
from dataclasses import asdict
from pathlib import Path

import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.analysis.review.recognising import Recognised, recognise
from polars_vs.analysis.review.visit_names import times_of
from polars_vs.base.notices import gathered
from tests.simulated import DIMS, UK, trial

EXPORTS = Path(__file__).parents[3] / "examples" / "exports"


def guesses(data):
    data = pvs.read(data) if isinstance(data, Path) else data
    return {name: value for name, value in asdict(recognise(data)).items() if value}


def expected(export):
    with (EXPORTS / "expected.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["export"] == export]
    return {(row["quantity"], row["arm"]): pytest.approx(float(row["value"])) for row in rows}


def test_a_plain_trial():
    assert guesses(trial(30).lazy()) == {
        "instrument": "eq5d3l",
        "state": "state",
        "id": "id",
        "time": "month",
        "unit": "months",
        "arm": "arm",
        "reference": "control",
        "cost": "cost",
        "cluster": "site",
        "age": "age",
    }


def test_the_script_makes_the_exports(tmp_path):
    runpy.run_path(str(EXPORTS / "simulate.py"))["main"](tmp_path)
    made = list(tmp_path.iterdir())
    assert len(made) == 5
    for path in made:
        assert path.read_text("utf-8") == (EXPORTS / path.name).read_text("utf-8")


def test_a_redcap_export_is_recognised_well_enough_to_give_its_true_results():
    data = pvs.read(EXPORTS / "simulated-redcap.csv")
    found, truth = recognise(data), expected("redcap")
    assert found.times == {"baseline_arm_1": 0, "6_months_arm_1": 6, "12_months_arm_1": 12}
    outcome = pvs.QALY(id=found.id, time=found.time, unit=found.unit, times=found.times)
    with gathered() as notices:
        means = data.vs.pooled_mean(UK, outcome=outcome, by=found.arm, dims=found.dims)
    assert all(notice.importance == "note" for notice in notices)
    for arm, n, estimate in means.select(found.arm, "n", "estimate").rows():
        assert (n, estimate) == (truth["patients", arm], truth["mean QALYs", arm])


def test_the_redcap_export_s_costs_are_those_that_its_script_works_out():
    data, truth = pvs.read(EXPORTS / "simulated-redcap.csv"), expected("redcap")
    found = recognise(data)
    prices = EXPORTS / "simulated-unit-costs.csv"
    with gathered() as notices:
        result = data.vs.cost_effectiveness(
            pvs.value_set(UK).fixed(),
            arm=found.arm,
            reference=found.reference,
            outcome=pvs.QALY(id=found.id, time=found.time, unit=found.unit, times=found.times),
            cost=pvs.Costing(
                prices, perspective="NHS", upfront="intervention_cost", repeating=["bed_days"]
            ),
            resamples=20,
        )
    assert [notice.code for notice in notices if notice.importance != "note"] == []
    assert result["icer"][0] == truth["ICER", "coaching"]


def test_an_adam_pair_is_recognised_well_enough_to_give_its_true_results():
    answers, subjects = (pvs.read(EXPORTS / f"simulated-{n}.csv") for n in ("adqs", "adsl"))
    data = answers.join(subjects, on=["STUDYID", "USUBJID"]).filter(ANL01FL="Y")
    found, truth = recognise(data), expected("adam")
    assert (found.instrument, found.question, found.reference) == ("eq5d5l", "PARAMCD", "Placebo")
    wide = data.pivot(found.question, index=[found.id, found.time, found.arm], values=found.answer)
    outcome = pvs.QALY(id=found.id, time=found.time, unit=found.unit, times=found.times)
    with pytest.warns(pvs.NoUncertaintyWarning):
        means = wide.vs.pooled_mean(
            "eq5d5l-england", outcome=outcome, by=found.arm, dims=found.questions
        )
    for arm, n, estimate in means.select(found.arm, "n", "estimate").rows():
        assert (n, estimate) == (truth["patients", arm], truth["mean QALYs", arm])


def test_the_visits_of_the_nhs_file_come_with_their_vas(reference):
    found = recognise(pvs.scan(reference / "data" / "nhs-hip-2018-19-first-10000.csv"))
    assert {label: names[0] for label, names in found.visits.items()} == {
        "Pre-Op": "Pre-Op Q Mobility",
        "Post-Op": "Post-Op Q Mobility",
    }
    vas = {"Pre-Op": "Pre-Op Q EQ VAS", "Post-Op": "Post-Op Q EQ VAS"}
    assert (found.visit_columns, found.instrument, found.vas) == ({"vas": vas}, "eq5d3l", None)


def test_a_wide_file_s_visits_get_their_times_and_costs():
    visits = ("bl", "m6", "m12")
    columns = {f"{name}_{visit}": [4] for visit in visits for name in (*DIMS, "cost")}
    found = recognise(pl.DataFrame(columns))
    assert (found.times, found.unit) == ({"bl": 0, "m6": 6, "m12": 12}, "months")
    assert found.visit_columns == {"cost": {visit: f"cost_{visit}" for visit in visits}}


def test_columns_that_are_only_numbered_are_offered_as_visits():
    found = recognise(pl.DataFrame({f"{v}{i}": [1, 2, 5] for v in "AB" for i in range(1, 6)}))
    assert found.visits == {v: tuple(f"{v}{i}" for i in range(1, 6)) for v in "AB"}


@pytest.mark.parametrize(
    ("file", "some"),
    [
        ("utilities_trial.csv", {"utilities": "utility"}),
        ("sf12_grid_names.csv", {"form": "sf12v2", "instrument": "sf6d12"}),
        ("two_languages.csv", {"instrument": "eq5d5l"}),
        ("date_code.csv", {"time": "date", "start": "randomised"}),
        ("dead_as_zero.csv", {"death": "died"}),
    ],
)
def test_other_layouts(faults, file, some):
    assert some.items() <= guesses(faults / file).items()


def test_what_cannot_be_told_is_left_open():
    assert recognise(pl.DataFrame({"state": [11121]})).instrument is None
    assert "weights" not in guesses(pl.DataFrame({"state": [11121], "weight": [72.5]}))
    odd = pl.DataFrame({"state": ["Ohio"], "^a$": [1], "id": [[1]], "arm": [None], "day": [b""]})
    for data in (odd, odd.clear(), pl.DataFrame()):
        assert recognise(data) == Recognised()


def test_visits_names_tell_their_times():
    names = ["Screening", "Baseline", "Visit 2 (Week 6)", "Visit 3, 12 weeks", "1.5 years"]
    assert times_of(names) == (dict(zip(names[1:], [0, 6, 12, 78.27], strict=True)), "weeks")
