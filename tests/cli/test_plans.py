"""`plan`, `check`, `run`, `--save-plan`, `model` and `shortfall`."""

from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.reporting.plan import results_of

QALYS = "-v eq5d3l-uk --id id --time month --unit months"
ARMS = f"{QALYS} --arm arm --reference control"


@pytest.mark.parametrize(
    ("line", "name"),
    [
        (f"mean visits.csv {QALYS} --by arm --typical-error", "means"),
        (
            f"diff visits.csv {ARMS} --adjust AGE --imputations 3 --delta treated=-0.1",
            "differences",
        ),
        (
            f"decide visits.csv {ARMS} --cost cost --resamples 40 --imputations 3",
            "cost_effectiveness",
        ),
        ("model visits.csv -v eq5d3l-uk --id id --time month --health-states arm", "model_means"),
        ("describe visits.csv -v eq5d3l-uk --by month", "summary"),
    ],
)
def test_a_saved_plan_gives_what_its_command_gave(run, visits, line, name):
    Path("plans").mkdir()
    printed = run(f"{line} --save-plan plans/a.toml").table
    found = results_of(pvs.Plan.read("plans/a.toml")).tables[name]
    assert_frame_equal(printed, found, check_dtypes=False)
    assert "--force" in run(f"{line} --save-plan plans/a.toml").refusal


@pytest.mark.parametrize(
    ("file", "flags", "column", "right"),
    [
        ("utilities_trial", "--utilities utility --id id --time month --unit months", "icer", 8465),
        ("qalys_per_patient", "--measured qaly", "icer", 8465),
        ("cost_code", f"{QALYS} --code cost=99999", "icer", 7787),
    ],
)
def test_numbers_and_codes_go_to_an_icer(run, faults, file, flags, column, right):
    line = f"decide {faults / file}.csv --arm arm --reference usual --cost cost --resamples 20"
    assert run(f"{line} {flags}").table[column][0] == pytest.approx(right, abs=0.5)


@pytest.mark.parametrize(
    ("file", "flags", "cause"),
    [
        ("covariate_code", f"{QALYS} --by arm --adjust age --missing=-99", "--code age=-99"),
        ("visit_99", "-v eq5d3l-uk --id id --time AVISITN --unit weeks", "99"),
        ("died_before_answering", f"{QALYS} --death died", "died"),
        ("zero_based", "-v eq5d5l-england --on-invalid null --fixed", "--label 0=1"),
    ],
)
def test_a_slip_is_warned_of_in_flags(run, faults, file, flags, cause):
    result = run(f"mean {faults / file}.csv {flags}")
    assert (result.status, result.err[:8], cause in result.err) == (0, "warning:", True)


def test_each_row_is_scored_by_its_own_countrys_set(run, faults):
    sets = "--country country --country-set NL=eq5d3l-nl-2006 --country-set BE=eq5d3l-be-vas"
    data = pl.read_csv(faults / "two_countries.csv")
    own = pvs.ByColumn("country", {"NL": "eq5d3l-nl-2006", "BE": "eq5d3l-be-vas"})
    assert_frame_equal(
        run(f"score {faults / 'two_countries.csv'} {sets}").table, data.vs.score(own)
    )


@pytest.mark.parametrize(
    ("file", "flags", "expected"),
    [
        ("named_visits", "", {"visits.time": "redcap_event_name"}),
        ("qalys_per_patient", None, {"measured": "qaly", "cost.column": "cost"}),
        (
            "wide",
            "--unit months",
            {"cost.column": "cost", "visits.outcome": "qaly"},
        ),
    ],
)
def test_a_starting_plan_names_the_columns_recommends_and_checks(
    run, faults, file, flags, expected
):
    data = pl.read_csv(faults / f"{file.replace('wide', 'resource_use')}.csv")
    if file == "wide":
        data = data.rename({"other": "cost"}).pivot(
            "month", index=["id", "arm"], values=["state", "cost"]
        )
    data.write_csv("a.csv")
    made = run("plan a.csv -o a.toml" + ("" if flags is None else f" -v eq5d3l-uk {flags}"))
    plan = pvs.Plan.read("a.toml")
    assert (made.status, "cannot run" in made.err) == (0, False)
    assert {key: plan.get(key) for key in expected} == expected
    assert (plan.comparison.reference, plan.comparison.variance) == ("usual", "jackknife")
    assert plan.uncertainty.typical_error == (flags is not None)
    assert run("check a.toml").table["arm"].to_list() == ["new", "usual"]


def test_a_value_set_is_never_guessed(run):
    assert "value_set" in run("plan trial.csv -o a.toml").err
    assert "value_set = " in run("run a.toml").refusal


def test_a_plan_is_reviewed_and_advised_by_its_keys(run, faults):
    run(f"plan {faults / 'covariate_code.csv'} -v eq5d3l-uk --adjust age -o a.toml")
    checked = run("check a.toml")
    assert "data.codes = { age = [-99] }" in checked.err
    assert checked.table["randomised"].to_list() == [12, 12]
    text = Path("a.toml").read_text("utf-8").replace('["age"]', '["agee"]')
    Path("a.toml").write_text(text, "utf-8")
    line = text.splitlines().index('adjust = ["agee"]') + 1
    assert f"a.toml, line {line}: comparison.adjust names" in run("run a.toml").refusal


def test_run_prints_the_main_tables_and_never_writes_over_its_inputs(run, faults):
    run(f"plan {faults / 'utilities_trial.csv'} --adjust none --resamples 40 -o a.toml")
    assert "8,465" in run("run a.toml").out
    assert "never" in run("run a.toml -o a.toml --force").refusal


def test_the_shortfall_is_the_librarys_and_other_norms_are_refused(run):
    people = {"age": 60, "female": 0.5, "qalys": 0.4}
    tables = {"norms": "england-dsu-2022", "life_table": "england-2017-2019"}
    flags = " ".join(f"--{k.replace('_', '-')} {v}" for k, v in (people | tables).items())
    names = ["qale", "absolute", "proportional", "weight"]
    assert_frame_equal(
        run(f"shortfall {flags}").table[names], pvs.shortfall(**people, **tables)[names]
    )
    assert "eq5d5l-uk" in run(f"shortfall {flags} -v eq5d5l-uk").refusal


def test_deaths_are_counted_as_zero_or_refused_and_never_passed_over(run, faults):
    line = f"mean {faults / 'dead_as_zero.csv'} -v eq5d3l-uk --by month --death died"
    assert "--id and --time" in run(line).refusal
    assert "--dead-as-zero" in run(f"{line} --id id --time month").refusal
    found = run(f"{line} --id id --time month --dead-as-zero").table["estimate"][-1]
    assert found == pytest.approx(0.6397, abs=5e-5)


def test_an_arm_on_the_first_row_survives_a_condition_that_drops_that_row(run, faults):
    line = f"mean {faults / 'arm_on_first_row.csv'} -v eq5d3l-uk --by arm --keep month=12"
    assert run(line).table["estimate"].to_list() == pytest.approx([0.8462, 0.7048], abs=5e-5)
