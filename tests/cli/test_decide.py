import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.simulated import MONTHS, QALY

FLAGS = "-v eq5d3l-uk --arm arm --id id --time month --unit months --cost cost --resamples 40"
DECIDE = f"decide visits.csv {FLAGS} --draws 5"
SIZE = {"arm": "arm", "resamples": 40, "draws": 5}


def test_pbs_gives_its_adjusted_costs_and_qalys(run, reference):
    line = f"decide {reference / 'data' / 'pbs-trial.csv'} {FLAGS} --reference control"
    result = run(f"{line} --adjust baseline_utility --adjust-cost baseline_cost")
    row = result.table.row(0, named=True)
    assert (round(row["incremental_qaly"], 4), round(row["incremental_cost"], 2)) == (
        0.0729,
        1099.88,
    )
    assert (row["n"], result.err.count("\n")) == (169, 1)
    assert 'every patient in the arm "intervention" has at least 1,597' in result.err
    assert result.table["threshold"].to_list() == list(range(0, 50_001, 2_500))


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (
            "--adjust baseline_utility --adjust-cost baseline_cost,age --weights age --seed 4",
            {"adjust": "baseline_utility", "adjust_cost": ["baseline_cost", "age"]}
            | {"weights": "age", "seed": 4},
        ),
        (
            "--discount 0.03 --cost-discount 0.5 --unit years --cluster site --variance jackknife",
            {
                "outcome": pvs.QALY(**MONTHS | {"unit": "years"}, discount=0.03),
                "cost": pvs.Cost("cost", discount=0.5),
                "cluster": "site",
                "variance": "jackknife",
            },
        ),
        (
            "--imputations 2 --iterations 1 --delta 0 --delta -0.1 --cost-scale 1.5",
            {
                "imputation": pvs.Imputation(
                    imputations=2, iterations=1, delta=[0, -0.1], cost_scale=1.5
                )
            },
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:By its name the column")
def test_with_and_without_a_reference_it_equals_the_librarys(run, visits, flags, options):
    data = visits.with_columns(pl.when(pl.col("state").is_not_null()).then("cost"))
    data.write_csv("visits.csv")
    options = {"outcome": QALY, "cost": pvs.Cost("cost"), "thresholds": [5, 9e3], **SIZE} | options
    paired = pvs.cost_effectiveness(
        data, "eq5d3l-uk", reference="control", conf_level=0.8, **options
    )
    ranked = pvs.compare_arms(data, "eq5d3l-uk", **options)
    for more, expected in (("--reference control --conf-level 0.8", paired), ("", ranked)):
        found = run(f"{DECIDE} {flags} --thresholds 5,9e3 {more}").table
        assert_frame_equal(found, expected, check_dtypes=False, rel_tol=1e-10)


def test_the_remedies_that_its_warnings_offer_work(run, visits):
    totals = visits.with_columns(pl.col("cost").sum().over("id"), pl.col("state").fill_null(11111))
    totals.write_csv("visits.csv")
    line = f"{DECIDE} --reference control --adjust age"
    assert all(flag in run(line).err for flag in ("--cost-total", "--adjust-cost none"))
    mended = run(f"{line} --cost-total --adjust-cost none")
    means = dict(totals.group_by("arm").agg(pl.mean("cost")).rows())
    assert mended.table["incremental_cost"][0] == pytest.approx(means["treated"] - means["control"])
    assert mended.err == ""


@pytest.mark.parametrize("width", [40, 120])
def test_three_arms_are_ranked_and_a_reference_gets_a_note_that_says_how(run, visits, width):
    arm = pl.when(pl.col("id") % 4 == 0).then(pl.lit("third")).otherwise("arm")
    visits.with_columns(arm=arm).write_csv("visits.csv")
    line = f"{DECIDE} --threshold 20000 --fixed"
    shown, table = run(line, terminal=width).out, run(line).table
    assert max(map(len, shown.splitlines())) <= width
    assert {f"{value:.3f}" for value in table["mean_qaly"]} <= set(shown.split())
    assert "EVPPI" not in shown
    assert "leave out --reference" in run(f"{line} --reference control", terminal=width).err
