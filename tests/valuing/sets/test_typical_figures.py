"""The typical error on real data, against figures that were worked out apart from this code."""

import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.valuing.registry.variants import error_parts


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
        (example_difference, "eq5d5l-uk", None, (0.00798, 0.00460, 0.00921)),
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
