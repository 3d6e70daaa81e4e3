"""The typical error on real data, against figures that were worked out apart from this code."""

import numpy as np
import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.valuing.registry.variants import error_parts
from polars_vs.valuing.sets.value_set import distribution_of
from tests.valuing.sets.dense import model_covariance

COLUMNS = {"respondent": "id", "state": "state", "value": "value"}


def example_mean(data, vs):
    return pl.read_csv(data / "eq5d5l_example.csv").vs.pooled_mean(vs)


def example_difference(data, vs):
    rows = pl.read_csv(data / "eq5d5l_example.csv")
    return rows.vs.pooled_diff(vs, arm="Group", reference="Group1")


def before_operation(data, vs):
    return pvs.read(data / "nhs-proms-long.csv").filter(time="Pre-op").vs.pooled_mean(vs)


def pbs_qalys(data, vs):
    qalys = pvs.QALY(id="id", time="month", unit="months")
    rows = pl.read_csv(data / "pbs-trial.csv")
    return rows.vs.pooled_diff(vs, arm="arm", reference="control", outcome=qalys)


@pytest.mark.filterwarnings("ignore::polars_vs.PolarsVsWarning")
@pytest.mark.parametrize(
    ("analysis", "id", "respondents", "expected"),
    [
        (example_mean, "eq5d5l-uk", None, (0.01101, 0.01381, 0.01766)),
        (example_difference, "eq5d5l-uk", None, (0.00615, 0.00460, 0.00768)),
        (before_operation, "eq5d3l-uk", None, (0.01912, 0.00685, 0.02031)),
        (before_operation, "eq5d3l-de", 339, (0.01445, 0.01923, 0.02406)),
        (pbs_qalys, "eq5d3l-uk", None, (0.00897, 0.00162, 0.00912)),
    ],
)
def test_the_worked_figures(reference, analysis, id, respondents, expected):
    vs = pvs.value_set(id).with_typical_error(respondents)
    parts = error_parts(vs)
    results = [analysis(reference / "data", one) for one in (parts.model, parts.sampling, vs)]
    found = [result["std_error_value_set"].item() for result in results]
    assert found == pytest.approx(expected, abs=5e-6)
    assert results[2]["uncertainty"].item() == "typical"


@pytest.mark.slow
def test_the_example_difference_by_the_whole_matrix(reference):
    rows, vs = pl.read_csv(reference / "data" / "eq5d5l_example.csv"), pvs.value_set("eq5d5l-uk")
    states = (rows.drop("Group").to_numpy() - 1) @ 5 ** np.arange(5)[::-1]
    gap = np.bincount(states, np.where(rows["Group"] == "Group2", 0.01, -0.01), 3125)
    assert np.sqrt(gap @ model_covariance(vs) @ gap) == pytest.approx(0.00615, abs=5e-6)


def test_the_sf6ds_median_error_is_near_what_kharroubi_found():
    model = error_parts(pvs.value_set("sf6d-uk")).model
    assert model.table()["std_error"].median() == pytest.approx(0.027, abs=5e-4)


def uk_study(data):
    rows = pl.read_csv(data / "mvh-tto.csv").select(id="ID", state="healthstate", value="tto")
    return rows, "eq5d3l", ["N3"]


def practice_study(data):
    rows = pl.read_csv(data / "eqvt-tto.csv", schema_overrides={"profile": pl.Int64})
    return rows.select("id", state="profile", value=1 - pl.col("value")), "eq5d5l", []


def observed_means(rows):
    """Each state's mean and its variance, allowing for the general level of those who valued it."""
    states, state = np.unique(rows["state"].to_numpy(), return_inverse=True)
    person, value = (
        np.unique(rows["id"].to_numpy(), return_inverse=True)[1],
        rows["value"].to_numpy(),
    )
    counts, answers = np.bincount(state), np.bincount(person)
    residual = value - (np.bincount(state, value) / counts)[state]
    own = residual - (np.bincount(person, residual) / answers)[person]
    within = (own**2).sum() / (len(value) - len(answers))
    between = residual.var() - within
    valued = np.zeros((len(answers), len(states)))
    np.add.at(valued, (person, state), 1)
    shrunk = valued.T * between / (within + answers * between)
    inverse = np.linalg.inv(np.diag(counts) - shrunk @ valued)
    means = inverse @ (np.bincount(state, value) - shrunk @ np.bincount(person, value))
    return list(zip(states, means, within * inverse.diagonal(), strict=True))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::polars_vs.PolarsVsWarning")
@pytest.mark.parametrize(
    ("study", "expected"), [(uk_study, (16, 38, 42)), (practice_study, (76, 80, 86))]
)
def test_left_out_states_are_covered_only_with_model_error(reference, study, expected):
    rows, instrument, more = study(reference / "data")
    levels = "23" if instrument == "eq5d3l" else "2345"
    terms = ["ANY", *(d + level for d in ("MO", "SC", "UA", "PD", "AD") for level in levels), *more]
    seen = observed_means(rows)
    alone = together = 0
    for state, mean, variance in seen:
        rest = rows.filter(pl.col("state") != state)
        fit = pvs.ValuationStudy(rest, instrument=instrument, **COLUMNS)
        vs = fit.fit(terms=terms).value_set("refit", method="TTO")
        index = vs.instrument.index_of(state)
        own, typical = (distribution_of(one) for one in (vs, vs.with_typical_error()))
        miss = abs(own.utility[index] - mean) / 1.96
        alone += miss**2 <= own.std_error()[index] ** 2 + variance
        together += miss**2 <= typical.std_error()[index] ** 2 + variance
    assert (alone, together, len(seen)) == expected
