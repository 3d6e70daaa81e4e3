"""A small run of benchmarks/imputation_coverage.py, whose truth is known."""

import sys
from pathlib import Path

import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::polars_vs.PolarsVsWarning")


@pytest.fixture
def study(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    import imputation_coverage

    monkeypatch.setattr(imputation_coverage, "POPULATION", 100_000)
    yield imputation_coverage
    del sys.modules["imputation_coverage"]


def test_imputation_removes_the_bias_of_dropout_and_its_intervals_cover(study):
    incomplete, bias, coverage = study.simulate(study.CASES[0], 30)
    _, complete_cases, imputed = zip(bias[:, 0], coverage[:, 0], strict=True)
    assert 0.22 < incomplete < 0.28
    assert complete_cases[0] > 0.05 and complete_cases[1] < 0.3
    # Over 30 trials the bias has a standard error of 0.0025, and the coverage one of 4 points.
    assert abs(imputed[0]) < 0.01 and imputed[1] > 0.85


def test_the_simulation_s_own_analysis_is_that_of_the_estimators(study):
    case, rng = study.CASES[5], np.random.default_rng(0)
    people = study.Patients.simulated(case, rng)
    data, vs = people.observed(rng), case.value_set
    given = {"outcome": study.QALY, "imputation": study.IMPUTATION}
    copies = data.vs.complete(vs, cost=study.COST, **given)
    mean, adjusted, cost = study.analysed(
        people, copies, study.drawn(case, 5, 0), np.ones(300, bool)
    )
    arms = {"arm": "arm", "reference": "control", "draws": 5}
    for expected, result in (
        (mean, data.vs.pooled_mean(vs, by="arm", draws=5, **given)[1]),
        (adjusted, data.vs.pooled_diff(vs, **arms, adjust="baseline_utility", **given)),
    ):
        estimate, high = result.select("estimate", "conf_high").row(0)
        assert (estimate, high - estimate) == pytest.approx(expected)
    result = data.vs.cost_effectiveness(vs, **arms, cost=study.COST, resamples=20, **given)
    assert result["incremental_cost"][0] == pytest.approx(cost[0])


@pytest.mark.slow
def test_the_total_of_60_imputed_items_is_unbiased_and_its_interval_covers(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    import imputation_items

    bias, _, coverage = imputation_items.simulate("both, with 5 items from records", 60)
    # Over 60 trials the bias has a standard error of 0.5% for the arm and 0.9% for the difference.
    assert (np.abs(bias[2]) < [0.02, 0.03]).all() and (coverage[2] > 0.8).all()
