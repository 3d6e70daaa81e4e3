"""`qaly` and `stack`, and a file with a row per patient in the other commands."""

from pathlib import Path

import polars as pl
import pytest

from tests.cli.samples import DIMS, utilities

SET = "-v eq5d3l-uk"
QALYS = "--id id --time month --unit months"
VISITS = " ".join(f"--visit {t}={','.join(f'{d}_{t}' for d in DIMS)}" for t in (0, 12))


@pytest.fixture
def wide():
    long = pl.read_csv("trial.csv", infer_schema=False)
    frame = long.pivot("month", index=["id", "arm", "weight"], values=DIMS)
    frame.write_csv("wide.csv")


def test_qaly_gives_each_patients_area_and_their_own_columns(run):
    found = run(f"qaly trial.csv {SET} {QALYS}").table
    first, last = utilities(month="0"), utilities(month="12")
    areas = [b and (a + b) / 2 for a, b in zip(first, last, strict=True)]
    assert found.columns == ["id", "arm", "weight", "qaly", "baseline_utility"]
    assert found["qaly"].to_list() == pytest.approx(areas)
    assert found["baseline_utility"].to_list() == pytest.approx(first)
    shown = run(f"qaly trial.csv {SET} {QALYS} --keep arm", terminal=200).out.splitlines()
    assert "1 of 7 patients are incomplete" in " ".join(shown)
    assert ["001", "control", "0.544", "1.000"] in [line.split() for line in shown]


def test_stack_keeps_partial_answers_and_each_visits_cost(run):
    Path("a.csv").write_text(
        "id,before,a,b,c,d,e,c6,note\n007,21232,2,1,,2,1,250.5,x\n008,,1,1,1,1,1,,y\n"
    )
    line = f"stack a.csv {SET} --visit 0=before --visit 6=a,b,c,d,e --time month"
    assert run(f"{line} --per-visit cost=,c6").out.splitlines() == [
        "id,note,month,state,cost",
        "007,x,0,21232,",
        "007,x,6,21921,250.5",
        "008,y,0,,",
        "008,y,6,11111,",
    ]


@pytest.mark.parametrize(
    "line",
    [
        f"diff {{}} --arm arm --reference control {QALYS} --weights weight",
        "mean {} --id id --time month --start 0 --end 12",
        "describe {} --time month --table levels",
        f"qaly {{}} {QALYS}",
    ],
)
def test_a_row_per_patient_gives_the_result_of_a_row_per_visit(run, wide, line):
    found = run(f"{line.format('wide.csv')} {SET} {VISITS}")
    assert (found.out, found.err) == (run(f"{line.format('trial.csv')} {SET}").out, "")


def test_codes_are_recoded_once_and_the_times_need_no_name(run):
    Path("a.csv").write_text("a,b,c,d,e,f,g,h,i,j\n1,0,1,2,1,0,0,0,0,0\n")
    flags = "--visit pre=a,b,c,d,e --visit post=f,g,h,i,j --label 0=1 --label 1=2 --label 2=3"
    found = run(f"mean a.csv {SET} {flags} --by time").table
    assert dict(found.select("time", "estimate").rows()) == pytest.approx({"pre": 0.088, "post": 1})


ITEMS = ("PF02", "RP3", "RE2", "BP2", "VT2", "MH4", "SF2")


@pytest.mark.parametrize("command", ["score --items ", "mean --visit 0="])
def test_sf6d_comes_from_a_forms_items(run, command):
    """The worst answers are the state 345555, which Brazier and Roberts put at 0.345."""
    Path("a.csv").write_text("a,b,c,d,e,f,g\n1,1,1,5,5,1,1\n")
    items = ",".join(f"{item}={name}" for item, name in zip(ITEMS, "abcdefg", strict=True))
    found = run(f"{command}{items} a.csv -v sf6d12-uk --form sf12v2").table
    assert found["utility" if "score" in command else "estimate"].item() == pytest.approx(0.345)
