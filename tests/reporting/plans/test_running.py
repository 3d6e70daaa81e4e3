"""What a plan gives is what the library gives, from the files as they were exported."""

from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.base.notices import gathered
from polars_vs.reporting.arguments import FROM_PYTHON
from polars_vs.reporting.arguments import plan_of as plan_of_arguments
from tests.reporting.plans.common import (
    ARMS,
    DECISION,
    IMPUTED,
    QALYS,
    SET,
    plan_of,
    quietly,
    table,
    trial,
)
from tests.simulated import QALY, UK

EXPORTS = Path(__file__).parents[3] / "examples" / "exports"
USUAL = ARMS | {"comparison.reference": "usual"}
COSTED = DECISION | {"comparison.reference": "usual", "comparison.draws": None}
SIZE = {"arm": "arm", "reference": "control", "outcome": QALY, "resamples": 40, "draws": 4}
SIZE |= {"cost": pvs.Cost("cost"), "thresholds": [20_000], "adjust_cost": []}


def library(data, vs=UK, **options):
    with gathered():
        return pvs.cost_effectiveness(data, vs, **SIZE | options)


def test_the_decision_is_the_librarys_with_every_option_of_the_design():
    design = {"cluster": "site", "weights": "w", "variance": "jackknife", "seed": 5}
    design |= {"adjust": ["baseline_utility", "age"], "conf_level": 0.9}
    changes = {f"comparison.{name}": value for name, value in design.items()}
    changes |= {"cost.adjust": "baseline_cost", "imputation.covariates": "sex"}
    found = quietly(plan_of(IMPUTED, changes), trial()).tables
    imputation = pvs.Imputation(covariates="sex", imputations=3, iterations=2)
    expected = library(trial(), **design, adjust_cost="baseline_cost", imputation=imputation)
    assert_frame_equal(found["cost_effectiveness"], expected)
    assert found["flow"]["analysed"].sum() == expected["n"].item()


def test_the_errors_side_by_side_are_each_the_librarys():
    found = quietly(plan_of(ARMS, {"comparison.by": "sex"}), trial()).tables
    uk = pvs.value_set(UK)
    for error, vs in {
        "exact": uk.fixed(),
        "published": uk,
        "typical": uk.with_typical_error(),
    }.items():
        with gathered():
            expected = trial().vs.pooled_diff(
                vs, by="sex", outcome=QALY, arm="arm", reference="control"
            )
        assert_frame_equal(
            found["differences_by_error"].filter(error=error).drop("error"), expected
        )
    split = found["variance_split"]
    tariff = (split["tariff_sample"] + split["tariff_model"]).to_list()
    assert tariff == pytest.approx(expected["value_set_share"].to_list())
    own = found["differences"]["std_error_value_set"] ** 2 / expected["std_error"] ** 2
    assert split["tariff_sample"].to_list() == pytest.approx(own.to_list())


@pytest.fixture(scope="module")
def scenarios():
    changes = {
        "Complete cases": {"imputation": False},
        "Wrong": {"comparison": {"adjust": "height"}},
        "German": {"value_set": "eq5d3l-de"},
        "Worse": {"imputation": {"delta": {"treated": -0.2}}},
        "Young": {"data": {"keep": "age < 60"}, "imputation": False},
        "By sex": {"comparison": {"by": "sex"}, "imputation": False},
        "Early": {"data": {"keep": "month <= 6"}, "imputation": False},
        "No costs": {"cost": False},
    }
    results = quietly(plan_of(IMPUTED, {"scenarios": changes}), trial())
    return {row["scenario"]: row for row in results.tables["scenarios"].to_dicts()}, results


def test_each_scenario_is_the_librarys_and_the_base_case_is_first(scenarios):
    rows, results = scenarios
    base = results.tables["cost_effectiveness"]
    assert results.tables["scenarios"].columns[: base.width + 1] == ["scenario", *base.columns]
    assert next(iter(rows)) == "Base case"
    for name, expected in {
        "Base case": base,
        "Complete cases": library(trial()),
        "Young": library(trial().filter(pl.col("age") < 60)),
        "By sex (sex: f)": library(trial(), by="sex").filter(sex="f"),
    }.items():
        for column in ("n", "incremental_cost", "incremental_qaly", "conf_low"):
            assert rows[name][column] == pytest.approx(expected[column].item()), (name, column)


def test_another_value_set_or_delta_does_not_move_the_imputed_costs(scenarios):
    rows, _ = scenarios
    for name in ("German", "Worse"):
        assert rows[name]["incremental_cost"] == rows["Base case"]["incremental_cost"]
        assert rows[name]["incremental_qaly"] != rows["Base case"]["incremental_qaly"]


def test_a_scenario_that_fails_is_a_row_that_says_why(scenarios):
    rows, _ = scenarios
    assert (rows["Wrong"]["n"], rows["German"]["error"]) == (None, None)
    assert '"height"' in rows["Wrong"]["error"] and "adjust=" not in rows["Wrong"]["error"]
    assert "same kind of result" in rows["No costs"]["error"]


def test_subgroups_get_a_test_of_interaction_and_a_shorter_follow_up_gets_none(scenarios):
    rows, _ = scenarios
    options = {name: value for name, value in SIZE.items() if name != "resamples"}
    for name, by in (("Young", (pl.col("age") < 60).alias("young")), ("By sex (sex: m)", "sex")):
        with gathered():
            expected = pvs.compare_subgroups(trial(), UK, by=by, **options)
        assert rows[name]["interaction_p_value"] == pytest.approx(expected["p_value"].item())
    assert rows["Early"]["interaction_p_value"] is None


def test_a_condition_on_a_baseline_field_keeps_all_of_a_patients_rows():
    once = trial().with_columns(pl.when(month=0).then(pl.col("age", "arm")).name.keep())
    plan = plan_of(ARMS, {"data.keep": "age < 60"})
    assert_frame_equal(table(plan, "differences", once), table(plan, "differences", trial()))


def test_notices_are_given_once_weightiest_first_and_can_be_silenced(faults):
    plan = plan_of(
        USUAL, {"data.file": str(faults / "covariate_code.csv"), "comparison.adjust": "age"}
    )
    with pytest.warns(pvs.PolarsVsWarning) as caught:
        notices = plan.run().notices
    loud = [notice for notice in notices if notice.importance != "note"]
    assert [warning.message.notice for warning in caught] == loud
    assert (notices[0].importance, "-99" in str(notices[0])) == ("conclusion", True)
    assert len({str(notice) for notice in notices}) == len(notices)
    assert notices[0].code in [notice.code for notice in plan.check()]
    silent = plan.changed({"silence": [notice.code for notice in notices]})
    assert not silent.run().notices
    with pytest.raises(pvs.OptionError, match=notices[0].code):
        plan.changed({"silence": notices[0].code[:-1]}).run()


TIMES = {"baseline_arm_1": 0, "6_months_arm_1": 6, "12_months_arm_1": 12}
NAMED = {"visits.time": "redcap_event_name", "visits.times": TIMES}
DATED = {"visits.time": "date", "visits.start": "randomised", "visits.unit": "days"}
DATED |= {"visits.gaps": "interpolate", "visits.horizon": 365}
ADJUSTED = USUAL | {"comparison.adjust": "age", "data.codes": {"age": -99}}
READY = COSTED | {"measured": "qaly", "value_set": None, "visits": False, "comparison.draws": None}
SCORED = COSTED | {"utilities": "utility", "value_set": None, "comparison.draws": None}
DEAD = SET | {"visits.id": "id", "visits.time": "month", "visits.death": "died"}
DEAD |= {"visits.outcome": "repeated", "visits.dead_as_zero": True, "comparison.by": "month"}
WEEKS = QALYS | {"visits.time": "AVISITN", "visits.unit": "weeks", "data.keep": "AVISITN <> 99"}


@pytest.mark.parametrize(
    ("file", "changes", "name", "column", "right"),
    [
        ("utilities_trial", SCORED, "cost_effectiveness", "icer", 8465),
        ("qalys_per_patient", READY, "cost_effectiveness", "icer", 8465),
        ("arm_on_first_row", USUAL, "differences", "estimate", 0.0800),
        ("arm_on_first_row", USUAL, "over_time", "estimate", 0.7048),
        ("named_visits", USUAL | NAMED, "differences", "estimate", 0.0800),
        ("repeat_rows", USUAL, "differences", "estimate", 0.0800),
        ("missed_visit_no_date", QALYS | DATED, "means", "estimate", 0.7438),
        ("no_baseline", QALYS | {"visits.baseline": 0}, "means", "estimate", 0.5980),
        ("covariate_code", ADJUSTED, "differences", "estimate", 0.1020),
        ("cost_code", COSTED | {"data.codes": {"cost": 99999}}, "cost_effectiveness", "icer", 7787),
        ("visit_99", WEEKS, "means", "estimate", 0.3514),
        ("dead_as_zero", DEAD, "means", "estimate", 0.6397),
    ],
)
def test_an_awkward_file_gives_its_right_value_from_a_plan(
    faults, file, changes, name, column, right
):
    found = quietly(plan_of(changes), faults / f"{file}.csv").tables[name][column][-1]
    assert found == pytest.approx(right, abs=0.5 if right > 1 else 5e-5)


def expected(export):
    rows = pl.read_csv(EXPORTS / "expected.csv").filter(export=export)
    return {(quantity, arm): value for _, quantity, arm, value in rows.rows()}


def test_a_redcap_export_goes_to_its_icer_by_a_plan_alone():
    plain = {"imputation": False, "comparison.adjust": [], "cost.adjust": [], "scenarios": None}
    plan = pvs.Plan.read(EXPORTS / "redcap.toml").changed(plain | {"comparison.resamples": 40})
    results, truth = quietly(plan), expected("redcap")
    assert results.tables["cost_effectiveness"]["icer"][0] == pytest.approx(
        truth["ICER", "coaching"]
    )
    for arm, analysed in results.tables["flow"]["allocation", "analysed"].rows():
        assert analysed == truth["patients", arm]


def test_two_adam_files_go_to_their_means_by_a_plan_alone():
    results, truth = pvs.Plan.read(EXPORTS / "adam.toml").run(), expected("adam")
    for week, arm, mean in results.tables["over_time"]["AVISITN", "TRT01P", "estimate"].rows():
        assert mean == pytest.approx(truth[f"mean utility at week {week}", arm])
    for arm, mean in results.tables["means"]["TRT01P", "estimate"].rows():
        assert mean == pytest.approx(truth["mean QALYs", arm])


def test_the_baseline_table_counts_each_patient_once():
    changes = {"description.characteristics": ["age", "sex"]}
    found = table(plan_of(ARMS, changes), "baseline", trial()).filter(arm="treated")
    people = trial().filter(month=0, arm="treated")
    assert found.filter(characteristic="age")["n", "mean", "sd"].row(0) == pytest.approx(
        (40, people["age"].mean(), people["age"].std())
    )
    assert found.filter(category="f")["share"].item() == (people["sex"] == "f").mean()


def arguments(**given):
    defaults = dict.fromkeys(pvs.report.__kwdefaults__) | pvs.report.__kwdefaults__
    return defaults | {"vs": UK, "responses": {}} | given


def test_the_reports_arguments_become_a_plan_that_gives_the_same():
    data = trial().with_columns(arm=(pl.col("arm") == "treated").cast(int))
    imputation = pvs.Imputation(imputations=3, iterations=2, delta={1: -0.1})
    options = SIZE | {"reference": 0, "imputation": imputation, "cluster": pl.col("site")}
    vs = pvs.value_set(UK).with_typical_error()
    plan, supplied = plan_of_arguments(arguments(vs=vs, **options))
    assert not supplied
    found = quietly(plan, data).tables["cost_effectiveness"]
    assert_frame_equal(found, library(data, vs, **options))


@pytest.mark.parametrize(
    "given",
    [{"by": pl.col("age") > 60}, {"vs": pvs.value_set(UK).with_misspecification(0.1)}],
    ids=["an expression", "a changed set"],
)
def test_a_plan_that_lacks_what_python_gave_fails_rather_than_gives_another_result(given):
    plan, supplied = plan_of_arguments(arguments(outcome=QALY, **given))
    assert supplied and FROM_PYTHON in str(plan.tables())
    with pytest.raises(pvs.PolarsVsError):
        plan.run(trial())


def test_a_models_flow_counts_patients_and_their_deaths():
    data = pl.read_csv(EXPORTS.parent / "cancer-simulated.csv")
    data = data.with_columns(pl.when(pl.col("id") != "P002").then("MO"))
    changes = {"value_set": "eq5d5l-uk", "visits.id": "id", "visits.time": "day"}
    changes |= {"visits.death": "death_day", "model.states": "status"}
    found = table(plan_of(changes), "flow", data)["randomised", "analysed", "no_response", "dead"]
    patients, dead = data["id"].n_unique(), data.drop_nulls("death_day")["id"].n_unique()
    assert found.rows() == [(patients, patients - 1, 1, dead)]


def test_a_scenario_cannot_pretend_to_rescore_utilities_and_its_own_notices_are_given(faults):
    changes = {
        "German": {"value_set": "eq5d3l-de"},
        "Typical": {"value_set": "eq5d3l-uk-typical-error"},
        "Years": {"visits": {"unit": "years"}},
    }
    plan = plan_of(USUAL, {"utilities": "utility", "scenarios": changes})
    results = quietly(plan, faults / "utilities_trial.csv")
    errors = results.tables["scenarios"]["error"]
    assert (errors.is_null().to_list(), "already scored" in errors[1]) == (
        [True, False, True, True],
        True,
    )
    (notice,) = (one for one in results.notices if one.code == "time-named-in-another-unit")
    assert str(notice).startswith('In the scenario "Years":')


@pytest.mark.usefixtures("installed", "without_charts")
def test_the_dsu_mapping_with_the_typical_error_goes_from_a_plan_to_a_document(tmp_path):
    changes = {"value_set": "dsu-eq5d5l-england", "uncertainty.typical_error": True}
    results = quietly(plan_of(DECISION, changes), trial())
    mapping = pvs.DSUMapping(to="eq5d5l-england").with_typical_error()
    assert_frame_equal(results.tables["cost_effectiveness"], library(trial(), mapping))
    assert results.tables["decision_by_error"]["error"].to_list()[-1] == "typical"
    page = results.write(tmp_path / "a.html").read_text(encoding="utf-8")
    assert "Decision Support Unit" in page and "peer reviewed" in page
