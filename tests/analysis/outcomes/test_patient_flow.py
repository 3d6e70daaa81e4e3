import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.analysis.descriptive.patient_flow import REASONS, patient_flow
from polars_vs.base.notices import gathered
from tests.simulated import ARMS, MONTHS, UK, trial

ID, MONTH = pl.col("id"), pl.col("month")
NAMES = {"id": "id", "time": "month"}
QALY = pvs.QALY(**MONTHS, death="died")
MI = pvs.Imputation(imputations=2, iterations=1, delta=-0.1, by="arm")

# Patients 1, 3, 5, 7, 9 and 11 are each left out for one reason, 13 dies, and 15 was never seen.
UNANSWERED = (ID == 1) | (ID == 3) & (MONTH == 0) | (ID == 5) & (MONTH == 12)
UNANSWERED |= (ID == 7) & (MONTH == 6) | (ID == 13) & (MONTH == 12)
DATA = pl.concat(
    [
        trial(60)
        .filter(ID != 15)
        .with_columns(
            pl.when(~UNANSWERED).then("state"),
            pl.when((ID != 9) | (MONTH != 6)).then("cost"),
            pl.when(ID != 11).then("age"),
            died=ID.replace_strict({1: 0.5, 13: 8}, default=None, return_dtype=float),
        ),
        pl.DataFrame({"id": 15, "arm": "treated", "site": 7, "age": 50}),
    ],
    how="diagonal",
)


@pytest.fixture(autouse=True)
def _without_notices():
    with gathered():
        yield


def test_every_patient_is_accounted_for():
    options = {"outcome": QALY, "cost": pvs.Cost("cost"), "adjust": "age"}
    control, treated = patient_flow(DATA.lazy(), UK, arm="arm", **options).collect().to_dicts()
    assert (control["randomised"], control["analysed"], control["dead"]) == (30, 30, 0)
    assert treated == dict.fromkeys(REASONS, 1) | {
        "arm": "treated",
        "randomised": 30,
        "analysed": 23,
        "left_out": 7,
        "no_baseline": 2,
        "no_response": 0,
        "dead": 2,
        "dead_analysed": 1,
        "n": 23,
        "n_missing": 7,
        "n_imputed": 0,
        "years": 1,
    }


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"adjust": "age"},
        {"adjust": "baseline_utility"},
        {"weights": "site"},
        {"imputation": MI},
    ],
)
@pytest.mark.parametrize(
    "outcome",
    [
        QALY,
        pvs.QALY(**MONTHS, death="died", baseline=0.2),
        pvs.Change(**NAMES, start=0, end=12, death="died"),
        pvs.Repeated(**NAMES),
        pvs.Repeated(**NAMES, death="died"),
    ],
)
def test_the_sizes_are_the_estimators(outcome, options):
    flow = patient_flow(DATA, UK, arm="arm", outcome=outcome, **options)
    result = DATA.vs.pooled_diff(UK, outcome=outcome, **ARMS, **options)
    sizes = pl.selectors.matches("^n(_missing|_imputed)?$") & pl.selectors.by_name(
        result.columns, require_all=False
    )
    assert flow.select(sizes).sum().equals(result.select(sizes))
    assert flow["randomised"].to_list() == [30, 30]
    assert (flow["analysed"] + flow["left_out"]).to_list() == [30, 30]
    assert flow.select(list(REASONS)).sum_horizontal().to_list() == flow["left_out"].to_list()


@pytest.mark.parametrize("options", [{"adjust_cost": "baseline_cost"}, {"imputation": MI}])
def test_the_sizes_are_the_decisions(options):
    options = {"outcome": QALY, "cost": pvs.Cost("cost"), **options}
    result = DATA.vs.cost_effectiveness(UK, thresholds=0, resamples=4, draws=2, **ARMS, **options)
    flow = patient_flow(DATA, UK, **options, arm="arm")
    assert flow.select("n", "n_missing").sum().equals(result.select("n", "n_missing"))


@pytest.mark.parametrize("options", [{}, {"counts": "site"}, {"adjust": "age"}])
def test_with_no_outcome_a_row_is_a_patient(options):
    data = DATA.filter(month=12)
    flow, means = (
        patient_flow(data, UK, by="arm", **options),
        data.vs.pooled_mean(UK, by="arm", **options),
    )
    assert flow.select("analysed", "left_out").rows() == means.select("n", "n_missing").rows()
    assert flow.select("dead", "years").row(0) == (None, None)
    assert patient_flow(data, UK)["no_response"].item() == 3
