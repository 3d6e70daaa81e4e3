"""What a terminal gets in place of a result's table."""

from collections import Counter
from pathlib import Path
from statistics import fmean

import polars as pl
import pytest
from scipy import stats

from tests.cli.samples import TRIAL, figures, rows, utilities

DIFF = "diff trial.csv -v eq5d3l-uk --arm arm --reference control"
QALYS = "--id id --time month --unit months"
DECIDE = f"decide visits.csv -v eq5d3l-uk {QALYS} --arm arm --cost cost --resamples 100 --draws 10"
DESCRIBE = "describe trial.csv -v eq5d3l-uk"
CHANGE = "--id id --time month --start 0 --end 12"


def lines(shown):
    return [" ".join(line.split()) for line in shown.splitlines()]


def test_one_estimate_is_a_block_that_says_what_it_is(run):
    new, control = (
        [sum(pair) / 2 for pair in zip(*visits, strict=True) if None not in pair]
        for arm in ("new", "control")
        for visits in [(utilities(arm=arm, month="0"), utilities(arm=arm, month="12"))]
    )
    welch = stats.ttest_ind(new, control, equal_var=False)
    low, high = welch.confidence_interval(0.9)
    estimate = (low + high) / 2
    shown = run(f"{DIFF} {QALYS} --fixed --conf-level 0.9", terminal=120).out
    assert {
        "Period: 12 months",
        "Value set: eq5d3l-uk, whose uncertainty rests on nothing, since the table is taken as "
        "fixed",
        "Difference in mean QALYs per patient, new minus control, unadjusted",
        f"Estimate (90% CI) {estimate:.3f} ({low:.3f} to {high:.3f})",
        f"p {welch.pvalue:.2f}",
        f"Standard error {estimate / welch.statistic:.4f}",
        "n 6",
        "Left out 1",
    } <= set(lines(shown))


def test_each_group_and_set_has_a_row_under_its_name(run):
    line = f"mean trial.csv -v eq5d3l-uk -v eq5d3l-us --by arm {QALYS}"
    shown, table = run(line, terminal=200).out, run(line).table
    before, _, after = shown.rpartition("Value set: eq5d3l-us\n")
    for id, part in (("eq5d3l-uk", before), ("eq5d3l-us", after)):
        for row in table.filter(value_set=id).to_dicts():
            *_, estimate, _, _, error, share = figures(part)[row["arm"]]
            assert estimate.startswith(f"{row['estimate']:.3f} (")
            assert (error == "–") == (share == "–") == (id == "eq5d3l-us")
    assert "eq5d3l-us, whose uncertainty rests on nothing, since none is published" in shown


@pytest.mark.parametrize("width", [30, 80])
def test_many_groups_are_a_table_that_fits_and_loses_none(run, width):
    line = "mean trial.csv -v eq5d3l-uk --by id"
    shown, table = run(line, terminal=width).out, run(line).table
    assert max(map(len, shown.splitlines())) <= width
    assert {f"{value:.3f}" for value in table["estimate"]} <= set(shown.split())


def test_a_very_long_result_says_that_it_is_cut_short(run):
    Path("a.csv").write_text("group,state\n" + "".join(f"{n // 2},11121\n" for n in range(500)))
    assert "The first 200 of 250 rows" in run("mean a.csv -v eq5d3l-uk --by group", 100).out


def test_a_groups_name_cannot_drive_the_terminal(run):
    Path("a.csv").write_text("arm,state\n" + "a\x1b[2J,11111\nb\x1b[2J,21232\n" * 2)
    for line in ("mean --by arm", "diff --arm arm --reference 'a\x1b[2J'", "describe --by arm"):
        shown = run(f"{line} a.csv -v eq5d3l-uk", terminal=80).out
        assert "\x1b" not in shown
        assert "b\\x1b[2J" in shown


@pytest.mark.parametrize(
    ("flags", "warns"),
    [("", True), ("--cluster id", False), ("--by month", False), (QALYS, False)],
)
def test_rows_that_repeat_a_patient_are_warned_of_unless_the_flags_allow_for_it(run, flags, warns):
    result = run(f"{DIFF} {flags}")
    assert (result.status, "--cluster id" in result.err) == (0, warns)


def test_it_says_what_was_assumed_and_gives_the_error_from_missing_data(run, visits):
    line = f"diff visits.csv -v eq5d3l-uk --arm arm --reference treated {QALYS} --imputations 3"
    line += " --iterations 1 --adjust baseline_utility --discount 0.035 --delta treated=-0.1"
    line += " --weights age --horizon 12 --variance jackknife"
    shown, row = run(line, terminal=400).out, run(line).table.row(0, named=True)
    assert {
        "Difference in mean QALYs per patient, control minus treated, adjusted for baseline "
        "utility",
        "Period: 12 months",
        "Discount rate: 3.5% a year for QALYs",
        "Survey weights: age",
        "Standard errors: from the jackknife",
        "Missing data: imputed 3 times, as missing at random, then shifted by -0.1 in treated",
        f"Standard error: Missing data {row['std_error_missing']:.4f}",
        f"Imputed {visits['state'].null_count()}",
    } <= set(lines(shown))


def test_a_mean_of_the_living_is_called_one_of_survivors(run, visits):
    died = pl.when((pl.col("id") < 5) & (pl.col("month") == 0)).then(13).max().over("id")
    visits.with_columns(month_of_death=died).write_csv("visits.csv")
    shown = run("mean visits.csv -v eq5d3l-uk --by month", terminal=100).out
    assert "Mean utility, among survivors" in lines(shown)


def test_a_decision_has_the_increments_and_then_two_thresholds(run, visits):
    line = f"{DECIDE} --reference control --adjust baseline_utility --adjust-cost baseline_cost"
    shown = run(line, terminal=120).out
    assert shown.startswith("Cost-effectiveness of treated against control\n")
    assert "QALYs adjusted for baseline utility, and costs adjusted for baseline cost" in shown
    found, table = figures(shown), run(line).table
    for threshold in (20_000, 30_000):
        row = table.filter(threshold=threshold).row(0, named=True)
        benefit, chance, *_ = found[f"{threshold:,} per QALY"]
        assert benefit == "{net_benefit:,.0f} ({conf_low:,.0f} to {conf_high:,.0f})".format(**row)
        assert chance == f"{row['probability_cost_effective']:.0%}"
    assert found["Against control (95% CI): Cost"][0].startswith(
        f"{row['incremental_cost']:,.0f} ("
    )
    assert found["Against control (95% CI): QALYs"][0].endswith(
        "({incremental_qaly_low:.3f} to {incremental_qaly_high:.3f})".format(**row)
    )
    assert "EVPPI" in shown


@pytest.mark.parametrize("width", [40, 120])
def test_three_arms_are_ranked(run, visits, width):
    arm = pl.when(pl.col("id") % 4 == 0).then(pl.lit("third")).otherwise("arm")
    visits.with_columns(arm=arm).write_csv("visits.csv")
    line = f"{DECIDE.removesuffix(' --draws 10')} --threshold 20000 --fixed"
    shown, table = run(line, terminal=width).out, run(line).table
    assert max(map(len, shown.splitlines())) <= width
    assert {f"{value:.3f}" for value in table["mean_qaly"]} <= set(shown.split())
    assert "EVPPI" not in shown


def test_an_arm_of_one_patient_is_shown_without_figures(run, visits):
    visits.filter((pl.col("arm") == "control") | (pl.col("id") == 1)).write_csv("visits.csv")
    pair = figures(run(f"{DECIDE} --reference control", terminal=100).out)
    assert pair["Against control (95% CI): Cost"] == ["–"]
    assert "treated 1 0 – –" in lines(run(DECIDE, terminal=100).out)


def test_a_description_has_the_tables_of_a_paper_for_each_time(run):
    shown = lines(run(f"{DESCRIBE} {CHANGE}", terminal=80).out)
    times = ("0", "12")
    means = (fmean(u for u in utilities(month=month) if u is not None) for month in times)
    printed = next(line.split()[1:] for line in shown if line.startswith("Mean"))
    assert list(map(float, printed)) == pytest.approx(list(means), abs=0.00051)
    counts = Counter(row["month"] for row in rows(TRIAL) if row["pd"] == "2")
    level = shown[shown.index("Pain or discomfort") + 2]
    assert level == "Level 2 " + " ".join(f"{counts[t]} ({counts[t] / 7:.1%})" for t in times)
    assert "Better 4 (66.7%)" in shown


def test_each_patients_qalys_come_under_their_period_and_set(run):
    shown = lines(run(f"qaly trial.csv -v eq5d3l-uk {QALYS} --keep arm", terminal=200).out)
    assert "1 of 7 patients are incomplete" in shown[0]
    wanted = {"Period: 12 months", "Value set: eq5d3l-uk, without its uncertainty"}
    assert wanted | {"001 control 0.544 1.000"} <= set(shown)


def test_a_plan_is_checked_and_run_with_an_account_of_its_patients(run):
    assert run(f"{DIFF} {QALYS} --save-plan plan.toml").status == 0
    for command in ("check", "run"):
        shown = lines(run(f"{command} plan.toml", terminal=80).out)
        assert {"In the data 3 4 7", "Analysed 3 3 6", "Period: 12 months"} <= set(shown)
        assert "No response at the end of follow-up 0 1 1" in shown
        assert any(line.startswith("Estimate") for line in shown) == (command == "run")


def test_a_shortfall_is_given_with_what_it_assumes(run):
    line = "shortfall --norms england-dsu-2022 --life-table england-2017-2019 --age 60"
    line += " --female 0.5 --qalys 0.5"
    shown, row = lines(run(line, terminal=200).out), run(line).table.row(0, named=True)
    assert f"Absolute shortfall: {row['absolute']:.2f} QALYs" in "\n".join(shown)
    assert "Severity weight: 1.7, by the rule of NICE" in shown
