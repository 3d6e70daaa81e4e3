import datetime as dt
import tomllib

import polars as pl
import pytest

import polars_vs as pvs
from tests.reporting.conftest import run
from tests.reporting.office import all_text
from tests.reporting.pages import SCRIPT, assert_is_inert

QALY = pvs.QALY(id="patient", time="month", unit="months", death="month_of_death")


@pytest.mark.parametrize(
    "id", [pl.col("patient") + 77_412_000, pl.format('77412 "Smith", {}', "patient")]
)
def test_a_warning_that_names_a_patient_is_printed_without_them(report, trial, id):
    dies_at_a_visit = pl.when(patient=1).then(12.0).otherwise("month_of_death")
    page = report(trial.with_columns(patient=id, month_of_death=dies_at_a_visit), outcome=QALY)
    assert any("77412" in warning for warning in page.warnings)
    assert "same time as the patient's death" in page.sections["review"]
    assert "77412" not in page.html
    assert "Smith" not in page.html


def test_no_cell_or_folder_of_a_file_is_quoted(report, tmp_path):
    (folder := tmp_path / "ward-nine").mkdir()
    rows = ["name,state", *["Ann,11111", "Bo,21232"] * 5, "Cy,ask Dr Patel", "Total for Okafor,"]
    (folder / "survey.csv").write_text("\n".join(rows))
    page = report(folder / "survey.csv", on_invalid="null")
    assert any("Okafor" in warning for warning in page.warnings)
    assert "survey.csv" in page.sections["review"]
    assert ["state", "invalid", "other text", "1"] in page.rows["completeness"]
    assert not [word for word in ("Okafor", "Patel", "ward-nine") if word in page.html]


def test_partly_answered_states_are_counted_and_not_listed(report):
    page = report(pl.DataFrame({"state": [11111, 11121, 21921, 93333, 99999, None]}))
    assert ["state", "missing", "partly answered", "2"] in page.rows["completeness"]
    assert ["state", "missing", "99999", "1"] in page.rows["completeness"]
    assert "21921" not in page.html


def test_a_group_of_one_patient_is_not_shown(report):
    states = {"state": [11111, 11121, 11111, 11121, 33333], "sex": [*"ffmm", "x"]}
    page = report(pl.DataFrame(states), by="sex")
    assert "0.594" not in page.html
    assert "Such groups hold 1 in all" in page.sections["patients"]
    assert "33333" not in page.html
    assert "A group of one patient is not shown" in page.sections["estimates"]


def test_an_arm_of_one_patient_has_no_difference_that_would_give_their_utility(report):
    states = {"state": [11111, 11111, 11121, 11121, 33333], "arm": [*"aabb", "c"]}
    page = report(pl.DataFrame(states), arm="arm", reference="a")
    assert "-0.204" in page.sections["summary"]
    assert "1.594" not in page.html + "".join(page.charts)


def test_a_quoted_line_is_withheld_whole_even_if_it_holds_quotes(report, tmp_path):
    rows = ["id;name;note;state", '4711;"Müller";Hans Meier;11111', "4712;Bo;;21232"]
    (tmp_path / "old.csv").write_bytes("\n".join(rows).encode("cp1252"))
    assert "is not UTF-8" in (page := report(tmp_path / "old.csv")).sections["review"]
    assert "Müller" not in page.html


def test_the_dates_of_visits_are_not_listed(report, trial):
    day = pl.lit(dt.date(1987, 1, 1)) + pl.duration(days=pl.col("patient") + 31 * pl.col("month"))
    outcome = pvs.QALY(id="patient", time="day", unit="days", horizon=365, gaps="interpolate")
    page = report(trial.with_columns(day=day), outcome=outcome)
    assert "Patterns of missing" not in page.html
    assert "1987" not in page.html
    assert "pool all visits" in page.sections["responses"]


@pytest.mark.parametrize(("by", "message"), [("patient", "holds no id"), ("cost", "has room for")])
def test_groups_that_would_be_patients_are_refused(report, trial, by, message):
    with pytest.raises(pvs.OptionError, match=message):
        report(trial, by=by)


def test_a_script_in_a_name_or_a_label_stays_text_in_tables_charts_and_the_plan(report, trial):
    label = pl.col("arm").replace({"usual care": SCRIPT, "new treatment": f"new\n{SCRIPT}"})
    data = trial.with_columns(label.alias(SCRIPT))
    options = {"arm": SCRIPT, "reference": SCRIPT, "outcome": QALY, "cost": pvs.Cost("cost")}
    page = report(
        data, charts=True, **options, resamples=50, draws=5, title=SCRIPT, currency=SCRIPT
    )
    assert_is_inert(page)
    assert len(page.charts) == 4
    assert all(chart.startswith("<svg") for chart in page.charts)
    assert [SCRIPT, "n", f"ICER, {SCRIPT}"] == [page.rows["decision"][1][at] for at in (0, 1, -1)]
    assert tomllib.loads(page.listings[0])["title"] == SCRIPT


@pytest.mark.parametrize("ending", ["html", "docx", "xlsx"])
def test_no_format_holds_a_patient(ending, trial, tmp_path, without_charts):
    """Patient 5 is alone in a region and in an occupation, and has a state of their own."""
    is_alone = pl.col("patient") == 5
    data = trial.with_columns(
        patient=pl.col("patient") + 77_412_000,
        region=pl.when(is_alone).then(pl.lit("Lundy")).otherwise(pl.lit("mainland")),
        job=pl.when(pl.col("patient") == 6).then(pl.lit("Bishop")).otherwise(pl.lit("clerk")),
        mobility=pl.when(patient=7, month=3).then(pl.lit("ask Patel")).otherwise("mobility"),
    )
    (folder := tmp_path / "ward-nine").mkdir()
    data.write_csv(folder / "trial.csv")
    choices = {"value_set": "eq5d3l-uk", "data.file": str(folder / "trial.csv")}
    choices |= {"visits.id": "patient", "visits.time": "month", "visits.unit": "months"}
    choices |= {"data.keep": "patient <> 77412009", "responses.on_invalid": "null"}
    choices |= {"comparison.by": "region", "description.characteristics": ["job", "patient"]}
    choices["scenarios"] = {"Fewer": {"data": {"keep": "PATIENT NOT IN (77412011, 77412012)"}}}
    text = all_text(run(choices).write(tmp_path / f"shared.{ending}"))
    assert not [
        word for word in ("774120", "Lundy", "Bishop", "Patel", "ward-nine") if word in text
    ]
    assert all(word in text for word in ("mainland", "clerk", "trial.csv", "names patients"))


def test_a_patient_alone_in_a_group_is_hidden_however_many_visits_they_have(report, trial):
    data = trial.with_columns(site=pl.when(patient=5).then(pl.lit("Lundy")).otherwise(pl.lit("b")))
    page = report(data, by="site", outcome=pvs.Repeated(id="patient", time="month"))
    assert "Lundy" not in "".join(text for id, text in page.sections.items() if id != "review")


def test_a_health_state_of_one_patient_takes_the_joint_tables_with_it(written, trial):
    stage = pl.when(patient=5).then(pl.lit("rare")).otherwise(pl.col("month").gt(5).cast(str))
    choices = {"value_set": "eq5d3l-uk", "visits.id": "patient", "model.states": "stage"}
    results, page = written(choices, trial.with_columns(stage=stage))
    assert "rare" in results.tables["model_means"]["stage"]
    assert "rare" not in page.sections["model"] + page.sections["summary"]
    assert "A group of one patient is not shown" in page.sections["model"]
