from pathlib import Path
from statistics import fmean

import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import polars_vs as pvs
from tests.cli.samples import utilities

# The library's own calls below take the sample's rows for different people.
pytestmark = pytest.mark.filterwarnings('ignore:The column "id" looks like a patient')
MEAN = "mean trial.csv -v eq5d3l-uk"
DIFF = "diff trial.csv -v eq5d3l-uk --arm arm --reference control"
VISITS = {"id": "id", "time": "month"}


def answered(**where):
    return [value for value in utilities(**where) if value is not None]


def per_patient(arm, outcome):
    pairs = zip(utilities(arm=arm, month="0"), utilities(arm=arm, month="12"), strict=True)
    return [outcome(*pair) for pair in pairs if None not in pair]


def test_a_fixed_mean_has_students_interval(run):
    found = run(f"{MEAN} --by arm --fixed --conf-level 0.9").table
    assert found.select("arm", "n", "n_missing").rows() == [("control", 6, 0), ("new", 7, 1)]
    for row in found.iter_rows(named=True):
        values = answered(arm=row["arm"])
        expected = (fmean(values), *stats.ttest_1samp(values, 0).confidence_interval(0.9))
        assert (row["estimate"], row["conf_low"], row["conf_high"]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("flags", "outcome"),
    [
        ("--unit months", lambda first, last: (first + last) / 2),
        ("--start 0 --end 12", lambda first, last: last - first),
    ],
)
def test_a_fixed_difference_in_qalys_or_change_is_welchs_test(run, flags, outcome):
    row = run(f"{DIFF} --fixed --id id --time month {flags}").table.row(0, named=True)
    new, control = per_patient("new", outcome), per_patient("control", outcome)
    welch = stats.ttest_ind(new, control, equal_var=False)
    assert (row["estimate"], row["statistic"], row["df"], row["p_value"]) == pytest.approx(
        (fmean(new) - fmean(control), welch.statistic, welch.df, welch.pvalue)
    )


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--by month --weights weight", {"by": "month", "weights": "weight"}),
        ("--cluster id --variance jackknife", {"cluster": "id", "variance": "jackknife"}),
        ("--counts weight --draws 20 --seed 3", {"counts": "weight", "draws": 20, "seed": 3}),
        (
            "--id id --time month --unit months --discount 0.035 --horizon 6 --gaps interpolate",
            {
                "outcome": pvs.QALY(
                    **VISITS, unit="months", discount=0.035, horizon=6, gaps="interpolate"
                )
            },
        ),
    ],
)
def test_mean_and_diff_equal_the_librarys(run, flags, options):
    data = pvs.read("trial.csv")
    mean = pvs.pooled_mean(data, "eq5d3l-uk", **options)
    diff = pvs.pooled_diff(data, "eq5d3l-uk", arm="arm", reference="control", **options)
    for line, expected in ((MEAN, mean), (DIFF, diff)):
        assert expected["std_error_value_set"].min() > 0
        assert_frame_equal(
            run(f"{line} {flags}").table, expected, check_dtypes=False, rel_tol=1e-12
        )


def test_a_misspecification_is_applied_to_each_set(run):
    ids = ["eq5d3l-uk", "eq5d3l-us"]
    found = run(f"{MEAN} -v {ids[1]} --misspecification 0.05 --decay 0.5").table
    sets = [pvs.value_set(id).with_misspecification(0.05, 0.5) for id in ids]
    expected = pvs.pooled_mean(pvs.read("trial.csv"), sets)
    assert_frame_equal(found, expected, check_dtypes=False, rel_tol=1e-12)


@pytest.mark.parametrize(
    ("flags", "id", "options"),
    [
        ("--borrowed", "eq5d5l-england", {}),
        ("--respondents 400", "eq5d5l-england", {"respondents": 400}),
        (
            "--like eq5d3l-uk --respondents 400",
            "eq5d3l-us",
            {"like": "eq5d3l-uk", "respondents": 400},
        ),
    ],
)
def test_a_borrowed_uncertainty_is_the_librarys(run, flags, id, options):
    expected = pvs.pooled_mean(pvs.read("trial.csv"), pvs.value_set(id).borrowed(**options))
    assert expected["std_error_value_set"].item() > 0
    found = run(f"mean trial.csv -v {id} {flags}").table
    assert_frame_equal(found, expected, check_dtypes=False, rel_tol=1e-12)


def test_the_uks_5l_set_borrows_the_documented_error(run, reference):
    line = f"mean {reference / 'data' / 'eq5d5l_example.csv'} -v eq5d5l-uk --borrowed"
    assert run(line).table["std_error_value_set"].item() == pytest.approx(0.0138, abs=5e-5)
    assert "like studies" in run(line, terminal=200).out


def test_a_set_with_no_uncertainty_warns_in_flags_and_still_answers(run):
    result = run("mean trial.csv -v eq5d3l-us --by month")
    assert result.table.select("uncertainty", "std_error_value_set").row(0) == ("none", None)
    assert result.err.startswith("warning: ")
    assert result.err.count("\n") == 1
    assert "--typical-error" in result.err


@pytest.mark.parametrize(
    ("first", "second"),
    [("0", "1"), ("0.5", "1.5"), ("FALSE", "TRUE"), ("2024-01-31", "2024-02-29"), ("01", "02")],
)
def test_the_reference_is_read_in_the_type_of_its_column(run, first, second):
    lines = [f"{first},11111", f"{second},21232"] * 2
    Path("a.csv").write_text("\n".join(["arm,state", *lines]))
    found = run(f"diff a.csv -v eq5d3l-uk --arm arm --reference {first}").table
    assert found["estimate"].item() == pytest.approx(0.088 - 1)


def test_dates_need_no_unit_and_an_unclear_order_is_asked_for(run):
    Path("a.csv").write_text("id,seen,state\n1,01/01/2023,11111\n1,01/07/2023,11111\n")
    line = "mean a.csv -v eq5d3l-uk --id id --time seen"
    message = run(line).refusal
    for flag, days in (("--day-first", 181), ("--month-first", 6)):
        assert flag in message
        assert run(f"{line} {flag}").table["estimate"].item() == pytest.approx(days / 365.25)
