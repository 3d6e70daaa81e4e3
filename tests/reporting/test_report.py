import hashlib
import warnings
from importlib.metadata import version

import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.reporting.document import phrases
from tests.reporting.pages import assert_is_inert

QALY = pvs.QALY(id="patient", time="month", unit="months", death="month_of_death")
ARMS = {"arm": "arm", "reference": "usual care"}
QUICK = {"resamples": 200, "draws": 20}
SURVEY = pl.DataFrame({"state": [11111, 11121, 21232, 22222] * 50})


def test_the_data_and_a_set_are_enough_for_a_report(report):
    page = report(SURVEY)
    assert " ".join(page.sections) == (
        "summary review patients completeness responses estimates value-set methods plan"
    )
    # The four utilities of the UK tariff are 1, 0.796, 0.088 and 0.516.
    assert "Mean utility: 0.600 (95% CI" in page.sections["summary"]
    assert page.row("responses", "Level 2") == ["100 (50%)"]
    assert "QALY" not in page.sections["methods"]


def test_the_primary_analysis_of_pbs_has_its_known_figures_and_its_plan_gives_them(
    report, reference, tmp_path
):
    file = reference / "data" / "pbs-trial.csv"
    page = report(
        file,
        arm="arm",
        reference="control",
        outcome=pvs.QALY(id="id", time="month", unit="months"),
        cost=pvs.Cost("cost"),
        adjust="baseline_utility",
        adjust_cost="baseline_cost",
        resamples=500,
    )
    increments = page.row("decision", "intervention")
    assert [cell.split()[0] for cell in increments[3:]] == ["1,100", "0.073", "15,096"]
    assert page.sections["summary"].count("0.073") == 1
    assert "estimates" not in page.sections
    assert page.row("patients", "In the data") == ["136", "108", "244"]
    assert page.row("patients", "Analysed")[-1] == "169"

    plan, checksums = page.listings
    assert checksums == f"{hashlib.sha256(file.read_bytes()).hexdigest()}  pbs-trial.csv"
    assert f"polars-vs {version('polars-vs')}" in page.sections["plan"]
    assert "incomplete" not in page.sections["plan"]
    (tmp_path / "plan.toml").write_text(plan, encoding="utf-8")
    with warnings.catch_warnings(action="ignore", category=pvs.PolarsVsWarning):
        again = pvs.Plan.read(tmp_path / "plan.toml").run(file).tables["cost_effectiveness"]
    decision = again.filter(threshold=30_000).row(0, named=True)
    assert decision["incremental_cost"] == pytest.approx(1099.88, abs=0.005)
    assert page.row("decision", "30,000 per QALY")[:2] == [
        "{net_benefit:,.0f} ({conf_low:,.0f} to {conf_high:,.0f})".format(**decision),
        phrases.percent(decision["probability_cost_effective"]),
    ]


def test_every_option_reaches_the_estimates_and_the_methods(report, trial):
    data = trial.with_columns(site=pl.col("patient") % 7, weight=1 + pl.col("patient") % 3)
    qaly = pvs.QALY(**vars(QALY) | {"discount": 0.035, "horizon": 6})
    options = ARMS | {"outcome": qaly, "adjust": ["baseline_utility", "age"], "cluster": "site"}
    options |= {"weights": "weight", "variance": "jackknife", "seed": 5, "conf_level": 0.9}
    options |= {"imputation": pvs.Imputation(imputations=3, iterations=2, delta=-0.1), "draws": 20}
    options |= {"cost": pvs.Cost("cost"), "resamples": 100, "thresholds": 15_000}
    page = report(data, **options)
    with warnings.catch_warnings(action="ignore", category=pvs.PolarsVsWarning):
        expected = data.vs.cost_effectiveness("eq5d3l-uk", **options).row(0, named=True)
    gain = (expected[f"incremental_qaly{end}"] for end in ("", "_low", "_high"))
    assert "{:.3f} (90% CI {:.3f} to {:.3f})".format(*gain) in page.sections["summary"]
    for words in ("Period: 6 months", "3.5% a year for QALYs and costs", "clustered on site"):
        assert words in page.sections["summary"]
    assert "at 15,000 per QALY" in page.sections["summary"]
    for words in (
        *("horizon of 6 months", "discounted at 3.5%", "0 at death", "imputed 3 times"),
        *("shifted by -0.1", "baseline utility and age", "Costs were not adjusted", "“weight”"),
        *("“site”", "jackknife", "100 resamples of whole clusters", "seed 5", "90%", "20 draws"),
        *("Dolan", "Manca", "Barnard", "MacKinnon", "Fenwick"),
    ):
        assert words in page.sections["methods"]
    assert "complete-case" not in page.sections["methods"]


def test_each_scenario_of_imputation_is_reported_and_a_cost_scale_moves_only_costs(report, trial):
    few = {"imputations": 2, "iterations": 1, "delta": [0, {"new treatment": -0.3}]}
    options = {"outcome": QALY, **ARMS, "draws": 5}
    scaled = pvs.Imputation(**few, cost_scale=1.5)
    page = report(trial, **options, imputation=scaled, cost=pvs.Cost("cost"), resamples=20)
    with warnings.catch_warnings(action="ignore", category=pvs.PolarsVsWarning):
        unscaled = pvs.Imputation(**few, cost="cost")
        gains = trial.vs.pooled_diff("eq5d3l-uk", **options, imputation=unscaled)
    for delta, gain in zip((0, -0.3), gains["estimate"], strict=True):
        after = page.sections["summary"].partition(f"values: {delta} in new treatment)")[2]
        assert after.partition("incremental QALYs ")[2].startswith(f"{gain:.3f}")
    assert "multiplied by 1.5" in page.sections["methods"]
    assert "data to be missing at random" not in page.sections["methods"]


def test_the_summary_says_why_there_is_no_cost_effectiveness(report, trial):
    later = trial.with_columns(cost=pl.when(pl.col("month") > 0).then("cost"))
    options = {"cost": pvs.Cost("cost"), "adjust_cost": "baseline_cost", **QUICK}
    said = report(later, **ARMS, outcome=QALY, **options).sections["summary"]
    assert "too few patients have complete costs, QALYs and baseline cost" in said


def test_frequencies_count_in_every_table(report):
    visits = {"id": [1, 1, 2, 2], "*": [0, 1, 0, 1], "state": [21232, 11111, 11111, 11121]}
    data = pl.DataFrame(visits | {"people": [30, 30, 10, 10]})
    page = report(data, outcome=pvs.Change(id="id", time="*", start=0, end=1), counts="people")
    # (30 × 0.912 − 10 × 0.204) / 40
    assert "from 0 to 1: 0.633" in page.sections["summary"]
    assert [page.row("responses", kind) for kind in ("Better", "Worse")] == [
        ["30 (75%)"],
        ["10 (25%)"],
    ]


def test_the_methods_claim_nothing_that_was_not_done(report, trial):
    methods = report(trial, pvs.value_set("eq5d3l-uk").fixed(), outcome=QALY).sections["methods"]
    assert "taken as fixed" in methods
    assert "complete-case" in methods
    for words in ("imputed", "adjusted", "jackknife", "bootstrap", "Cost", "Gray", "weighted"):
        assert words not in methods


def test_the_methods_say_how_gaps_were_filled_and_who_was_left_out(report, trial):
    outcome = pvs.QALY(**vars(QALY) | {"gaps": "interpolate"})
    imputation = pvs.Imputation(imputations=2, iterations=1, visit="month", delta=[0])
    data = trial.with_columns(age=pl.when(pl.col("patient") > 2).then("age"))
    page = report(data, **ARMS, outcome=outcome, adjust="age", imputation=imputation)
    assert "still incomplete were left out" in page.sections["methods"]
    for words in ("interpolation", "departure"):
        assert words not in page.sections["methods"]


def test_three_arms_in_subgroups_get_the_frontier(written, trial):
    third = pl.when(pl.col("patient") % 3 == 0).then(pl.lit("other")).otherwise("arm")
    data = trial.with_columns(arm=third, older=pl.col("age") > 64)
    choices = {"value_set": "eq5d3l-uk", "comparison": {"by": "older", **ARMS, **QUICK}}
    choices["visits"] = {"id": "patient", "time": "month", "unit": "months"}
    results, page = written(choices | {"cost.column": "cost"}, data)
    other = (
        results.tables["arms"].filter(older=True, arm="other", threshold=30_000).row(0, named=True)
    )
    shown = page.row("decision", "other")
    assert (shown[0], shown[3]) == (
        other["status"].capitalize(),
        phrases.percent(other["probability_best"]),
    )


def test_a_change_between_named_visits_keeps_them_in_order(report):
    states = {"state": [11111, 21232, 11121, 22222] * 10, "visit": ["after", "before"] * 20}
    data = pl.DataFrame(states).with_columns(id=pl.int_range(40) // 2)
    page = report(data, outcome=pvs.Change(id="id", time="visit", start="before", end="after"))
    assert [row[0] for row in page.rows["responses"][1:3]] == ["before", "after"]
    assert "from before to after: 0.596" in page.sections["summary"]
    assert page.row("responses", "Better") == ["20 (100%)"]


def test_a_set_without_uncertainty_is_shown_three_ways(report):
    survey = SURVEY.with_columns(pl.col("state").replace(22222, 45244))
    page = report(survey, "eq5d5l-uk")
    own = pvs.value_set("eq5d5l-uk")
    each = survey.vs.pooled_mean([own.fixed(), own.borrowed(), own.with_typical_error()])
    assert page.rows["value-set"][0][1:] == [
        "Taken as exact (as reported)",
        "Borrowed error",
        "Typical error",
    ]
    assert page.row("value-set", "Standard error") == [f"{one:.4f}" for one in each["std_error"]]
    assert "not been peer reviewed" in page.sections["value-set"]
    assert f"would be {each['value_set_share'][2]:.1%} of the" in page.sections["summary"]
    assert "No uncertainty is published" in page.sections["review"]


def test_an_assumed_error_stands_beside_the_three(report):
    vs = pvs.value_set("eq5d3l-uk").with_misspecification(0.1)
    page = report(SURVEY, vs)
    assert page.rows["value-set"][0][2:] == ["Published error", "Typical error", "As reported"]
    expected = SURVEY.vs.pooled_mean(vs)["std_error"].item()
    assert page.row("value-set", "Standard error")[-1] == f"{expected:.4f}"


def test_a_typical_error_that_is_an_extrapolation_is_called_one(report):
    assert "extrapolation" in report(SURVEY, "eq5d3l-uk-vas").sections["value-set"]
    assert "extrapolation" not in report(SURVEY).html


def test_the_first_of_several_sets_is_reported_and_the_others_stand_beside_it(report):
    sets = ["eq5d3l-uk", "eq5d3l-de"]
    page = report(SURVEY, sets)
    with warnings.catch_warnings(action="ignore", category=pvs.PolarsVsWarning):
        german = f"{SURVEY.vs.pooled_mean(sets[1])['estimate'].item():.3f}"
    assert page.row("value-set", "eq5d3l-de")[2].startswith(german)
    assert german not in page.sections["estimates"] + page.sections["summary"]
    assert "repeated with the value set eq5d3l-de" in page.sections["methods"]


def test_a_columns_name_is_no_pattern(report, trial):
    data = trial.rename({"patient": "^p$", "arm": "^a$", "month": "*", "age": "^.*$"})
    options = {"arm": "^a$", "reference": "usual care", "adjust": "^.*$", "cost": pvs.Cost("cost")}
    page = report(data, outcome=pvs.QALY(id="^p$", time="*", unit="months"), **options, **QUICK)
    assert page.rows["decision"][1][0] == "^a$"
    assert page.row("patients", "Mean (SD)")


def test_a_frame_is_not_passed_off_as_the_file_that_it_came_from(report):
    page = report(SURVEY, source="survey.csv")
    assert "Data: a table in memory, given for survey.csv" in page.sections["summary"]
    assert "lacks the data themselves" in page.sections["plan"]


def test_a_plan_says_when_python_gave_what_it_cannot_hold(report):
    page = report(SURVEY, by=(pl.col("state") > 20_000).alias("ill"))
    assert "incomplete, and lacks some choices that were given as Python" in page.sections["plan"]


def test_repeated_patients_are_warned_of_in_the_report_and_in_python(report, trial):
    page = report(trial.lazy(), **ARMS)
    assert "“Cluster” set to patient" in page.sections["review"]
    assert sum("looks like a patient's id" in warning for warning in page.warnings) == 1
    assert_is_inert(page)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"thresholds": 20_000}, "thresholds= is for cost-effectiveness"),
        ({"adjust_cost": "age"}, "adjust_cost= is for cost-effectiveness"),
        ({"cost": "cost", **ARMS}, "needs arm=, and either QALYs"),
        ({"cost": "cost", "outcome": QALY, "thresholds": [], **ARMS}, "thresholds= is empty"),
        ({"arm": "arm"}, "needs both"),
        ({"outcome": "qaly"}, "outcome= takes"),
        ({"clusters": "site"}, "clusters= is not an option"),
    ],
)
def test_an_option_that_cannot_be_used_is_refused_and_nothing_is_written(
    options, message, trial, tmp_path
):
    with pytest.raises(pvs.OptionError, match=message):
        pvs.report(trial, "eq5d3l-uk", tmp_path / "report.html", **options)
    assert not list(tmp_path.iterdir())


def test_the_data_cannot_be_overwritten_by_mistake(tmp_path):
    SURVEY.write_csv(path := tmp_path / "survey.csv")
    with pytest.raises(pvs.OptionError, match=r"must end in \.html"):
        pvs.report(path, "eq5d3l-uk", path)
    with pytest.raises(pvs.FileError, match="no folder"):
        pvs.report(path, "eq5d3l-uk", tmp_path / "absent" / "report.html")
    assert pl.read_csv(path).equals(SURVEY)
