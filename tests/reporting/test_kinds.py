"""What a document says of numbers, models, norms and the patients who were left out."""

import numpy as np
import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.reporting.document.statement import choices
from polars_vs.reporting.running.study import Study
from tests.reporting import office

SET = {"value_set": "eq5d3l-uk"}
VISITS = {"visits.id": "patient", "visits.time": "month"}
QALYS = VISITS | {"visits.unit": "months", "visits.death": "month_of_death"}
ARMS = {"comparison.arm": "arm", "comparison.reference": "usual care"}
COST = {"cost.column": "cost", "comparison.resamples": 50, "comparison.draws": 5}


@pytest.fixture(scope="module")
def scored(trial):
    return trial.vs.score("eq5d3l-uk").select(
        "patient", "arm", "age", "month", "cost", "month_of_death", u="utility"
    )


def prose(page):
    return " ".join(text for id, text in page.sections.items() if id not in ("plan", "review"))


def test_every_patient_is_accounted_for_in_each_arm(written, trial):
    results, page = written(SET | QALYS | ARMS, trial)
    patients = trial.group_by("patient").first()
    arms = [patients.filter(arm=arm) for arm in ("usual care", "new treatment")] + [patients]
    assert page.row("patients", "In the data") == [str(arm.height) for arm in arms]
    assert page.row("patients", "Died") == [str(arm["month_of_death"].count()) for arm in arms]
    names = [row[0] for row in page.rows["patients"]]
    reasons = page.rows["patients"][names.index("Why they were left out") + 1 :]
    counts = np.array([page.row("patients", "Analysed")] + [row[1:] for row in reasons], int)
    assert counts.sum(axis=0).tolist() == [arm.height for arm in arms]
    assert counts[0, 2] == results.tables["differences"]["n"].item() < patients.height


def test_utilities_have_qalys_and_a_line_for_the_levels_that_they_lack(written, scored):
    _, page = written({"utilities": "u"} | QALYS | ARMS | COST, scored)
    assert "incremental QALYs" in page.sections["summary"]
    assert "no tables of levels or health states, since “u” holds" in page.sections["responses"]
    assert "take them as exact" in page.sections["value-set"]
    _, named = written({"utilities": "u"} | SET | QALYS, scored)
    assert len(named.row("value-set", "Standard error")) == 3


@pytest.mark.parametrize(
    "more", [{}, QALYS | ARMS, QALYS | ARMS | COST | {"comparison.draws": None}]
)
def test_other_numbers_are_never_called_utilities_or_qalys(written, scored, more):
    data = scored.with_columns(score=pl.col("u") * 40).drop("u")
    _, page = written({"measured": "score"} | more, data)
    assert "score" in page.sections["summary"]
    assert "utilit" not in prose(page).lower()
    assert "QALY" not in prose(page)


def test_ready_qalys_are_called_what_the_user_calls_them(written, scored):
    data = scored.filter(month=6).rename({"u": "qaly"})
    _, page = written({"measured": "qaly"} | ARMS | COST | {"comparison.draws": None}, data)
    assert "incremental QALYs" in page.sections["summary"]
    assert "Period: as in the data, and not stated" in page.sections["summary"]


def test_a_mean_that_leaves_out_the_dead_is_called_one_of_survivors(written, trial):
    later = SET | VISITS | {"visits.outcome": "repeated"}
    assert "among survivors" in written(later, trial)[1].sections["summary"]
    with_dead = written(
        later | {"visits.dead_as_zero": True, "visits.death": "month_of_death"}, trial
    )[1].sections["summary"]
    assert "with the dead as 0" in with_dead
    assert "survivors" not in with_dead


def test_arms_with_no_reference_are_ranked_and_so_are_their_scenarios(written, trial):
    scenarios = {"scenarios": {"Short": {"visits": {"horizon": 6}}}}
    results, page = written(SET | QALYS | COST | {"comparison.arm": "arm"} | scenarios, trial)
    best = results.tables["arms"].filter(threshold=20_000).sort("net_benefit")["arm"][-1]
    assert f"At 20,000 per QALY, {best} has the highest net benefit" in page.sections["summary"]
    assert len(page.row("scenarios", "Short")) == 4


def test_subgroups_have_a_test_of_interaction(written, trial):
    data = trial.with_columns(older=pl.col("age") > 64)
    results, page = written(SET | QALYS | ARMS | COST | {"comparison.by": "older"}, data)
    test = results.tables["interaction"].filter(threshold=30_000).row(0, named=True)
    assert page.row("decision", "30,000 per QALY")[:2] == ["2", f"{test['statistic']:.2f}"]


def test_a_model_gives_what_a_modeller_pastes_into_excel(written, trial, tmp_path):
    data = trial.with_columns(
        stage=pl.when(pl.col("month") > 3).then(pl.lit("late")).otherwise(pl.lit("early")),
        sex=pl.when(pl.col("patient") % 4 < 2).then(pl.lit("F")).otherwise(pl.lit("M")),
    )
    choices = SET | VISITS | {"model.states": "stage", "model.adjust": "age", "model.samples": 50}
    choices |= {"norms.set": "england-dsu-2022", "norms.life_table": "england-2017-2019"}
    choices |= {"norms.age": 60, "norms.female": 0.5, "norms.qalys": 0.5, "norms.years": 12}
    choices |= {"norms.compare": True, "scenarios": {"Plain": {"model": {"adjust": False}}}}
    results, page = written(choices, data)
    late = results.tables["model_means"].filter(stage="late")["estimate"].item()
    assert f"(stage: late): {late:.3f} (95% CI" in page.sections["summary"]
    assert "severity weight 1.7, by the rule of NICE" in page.sections["summary"]
    assert page.row("model", "stage: late")
    assert page.row("norms", "0")[-1] == f"{late:.3f}"
    assert [row[0] for row in page.rows["norms"][-4:]] == ["0", "5", "10", "12"]
    for words in ("random intercept", "Laird", "Satterthwaite", "Ara R", "PMG36", "England"):
        assert words in page.sections["methods"]

    sheets = office.sheets(results.write(tmp_path / "inputs.xlsx"))
    covariance, factor, draws = (
        np.array([[cell.value for cell in row[1:]] for row in sheets[f"model_{name}"][1:]])
        for name in ("covariance", "cholesky", "draws")
    )
    assert factor @ factor.T == pytest.approx(covariance)
    assert draws.shape == (50, 2)
    assert {"model_means", "model_checks", "age_adjustment", "norms", "shortfall"} <= set(sheets)


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        ("visits.horizon", 6, "Period: 6 months"),
        ("cost.discount", 0.05, "0% a year for QALYs and 5% a year for costs"),
        ("cost.currency", "EUR", "Currency: EUR"),
        ("comparison.weights", "age", "Survey weights: age"),
        ("data.keep", "age > 50", "only where age > 50"),
        ("visits.gaps", "interpolate", "Missed visits: interpolate"),
        ("imputation.delta", -0.1, "then shifted by −0.1"),
        ("uncertainty.fixed", True, "the table is taken as fixed"),
    ],
)
def test_the_statement_names_a_choice_before_any_run(trial, key, value, said):
    plan = pvs.Plan.of({}).changed(SET | QALYS | ARMS | COST)
    each = (choices(Study.of(one, trial)) for one in (plan, plan.changed({key: value})))
    before, after = ("; ".join(map(": ".join, one.items())) for one in each)
    assert said in after
    assert said not in before
