"""Adjustment, the jackknife and imputation in `mean` and `diff`."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.cli.samples import dolan
from tests.simulated import ARMS, MONTHS, QALY

MEAN = "mean visits.csv -v eq5d3l-uk"
DIFF = "diff visits.csv -v eq5d3l-uk --arm arm --reference treated"
PATIENTS = "--id id --time month"
QALYS = f"{PATIENTS} --unit months"
FEW = "--imputations 3 --iterations 2"
VISITS = {"id": "id", "time": "month"}


def imputation(**options):
    return pvs.Imputation(imputations=3, iterations=2, **options)


def assert_same(found, expected):
    assert_frame_equal(found, expected, check_dtypes=False, rel_tol=1e-12)


def test_pbs_gives_its_primary_analysis_and_warns_of_the_naive_one(run, reference):
    line = f"diff {reference / 'data' / 'pbs-trial.csv'} -v eq5d3l-uk --arm arm --reference control"
    adjusted = run(f"{line} {QALYS} --adjust baseline_utility")
    assert adjusted.table.select("n", "estimate").row(0) == pytest.approx((169, 0.072861), abs=5e-7)
    naive, clustered = run(line), run(f"{line} --cluster id")
    assert naive.table["p_value"].item() == pytest.approx(8e-6, abs=5e-7)
    assert clustered.table["p_value"].item() == pytest.approx(0.0014, abs=5e-5)
    assert ("--cluster id" in naive.err, clustered.err, adjusted.err) == (True, "", "")


@pytest.mark.parametrize("codes", [False, True])
def test_a_covariate_of_codes_is_one_slope_with_a_note_or_else_categories(run, visits, codes):
    visits.with_columns(site=pl.col("id") % 5).filter(month=0).write_csv("visits.csv")
    data = pl.read_csv("visits.csv")
    site = data["site"].to_numpy()[:, None]
    x = np.c_[data["arm"] == "control", site == range(5) if codes else site ** [0, 1]]
    expected = np.linalg.lstsq(x * 1.0, [dolan(str(state)) for state in data["state"]])[0][0]
    result = run(f"{DIFF} --adjust site {'--categorical site' * codes}")
    assert result.table["estimate"].item() == pytest.approx(expected)
    assert ("--categorical site" in result.err) != codes


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (
            f"{QALYS} --adjust baseline_utility,AGE --cluster site --variance jackknife",
            {"outcome": QALY, "adjust": ["baseline_utility", "age"]}
            | {"cluster": "site", "variance": "jackknife"},
        ),
        (
            f"{PATIENTS} --repeated --adjust baseline_utility",
            {"outcome": pvs.Repeated(**VISITS), "adjust": "baseline_utility"},
        ),
        (
            f"{QALYS} {FEW} --impute-by arm --impute-covariates age --impute-cost cost --donors 3 "
            "--delta 0,-0.1 --seed 2",
            {
                "outcome": QALY,
                "seed": 2,
                "imputation": imputation(
                    by="arm", covariates="age", cost="cost", donors=3, delta=[0, -0.1]
                ),
            },
        ),
        (
            f"{PATIENTS} --by month {FEW} --impute-by none",
            {"by": "month", "imputation": imputation(by=[], **VISITS)},
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:Without groups, adjustment does not change the mean")
def test_mean_and_diff_equal_the_librarys(run, visits, flags, options):
    assert_same(run(f"{MEAN} {flags}").table, pvs.pooled_mean(visits, "eq5d3l-uk", **options))
    expected = pvs.pooled_diff(visits, "eq5d3l-uk", arm="arm", reference="treated", **options)
    assert_same(run(f"{DIFF} {flags}").table, expected)


def test_scenarios_by_arm_get_a_column_for_each_and_move_only_that_arm(run, visits):
    flags = f"{QALYS} {FEW} --by arm --impute-by arm --delta 0 --delta treated=-0.2,control=0"
    found = run(f"{MEAN} {flags}").table
    moved = found.group_by("arm").agg(pl.col("estimate").sort_by("delta_treated").diff().last())
    # A missed response at 6 months counts for half a year, and one at 12 for a quarter.
    missed = visits.filter(pl.col("state").is_null(), arm="treated")["month"]
    years = missed.replace_strict({6: 0.5, 12: 0.25}, return_dtype=pl.Float64).sum()
    assert dict(moved.rows()) == pytest.approx({"control": 0, "treated": 0.2 * years / 60})


@pytest.mark.parametrize("outcome", ["--start 0 --end 12", "--by month"])
def test_the_dead_are_not_imputed_whatever_the_outcome(run, visits, outcome):
    dead = pl.col("state").is_null() & (pl.col("month") == 12)
    data = visits.with_columns(died=pl.when(dead.any().over("id")).then(9))
    data.write_csv("visits.csv")
    line = f"{MEAN} {PATIENTS} {outcome} {FEW} --impute-by arm"
    counts = [run(f"{line} {flag}").table["n"][-1] for flag in ("", "--death died")]
    assert counts == [120, 120 - data.filter(dead).height]


def test_start_and_schedule_reach_the_library(run, visits):
    late = pl.col("id") % 3
    data = visits.with_columns(
        visit="month", month=pl.col("month") + late, began=late, state=pl.col("state")
    )
    data.write_csv("visits.csv")
    expected = pvs.pooled_mean(visits, "eq5d3l-uk", outcome=QALY)
    assert_same(run(f"{MEAN} {QALYS} --start began").table, expected)
    each = run(f"qaly visits.csv -v eq5d3l-uk {QALYS} --start began").table["qaly"]
    assert each.mean() == pytest.approx(expected["estimate"].item())
    options = {"outcome": pvs.QALY(**MONTHS, start="began"), **ARMS}
    expected = pvs.pooled_diff(data, "eq5d3l-uk", imputation=imputation(visit="visit"), **options)
    line = f"{DIFF.replace('treated', 'control')} {QALYS} --start began --schedule visit {FEW}"
    assert_same(run(line).table, expected)


@pytest.mark.parametrize(("flags", "warns"), [("", True), ("--by time", False)])
def test_stacked_visits_are_warned_of_though_no_column_looks_like_an_id(run, flags, warns):
    Path("a.csv").write_text("a,b\n11111,21232\n11112,11121\n")
    result = run(f"mean a.csv -v eq5d3l-uk --visit 0=a --visit 6=b {flags}")
    assert (result.status, "--by time" in result.err) == (0, warns)
