"""Weights and adjustment in resamples, against least squares by NumPy and the closed forms."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal
from scipy.sparse import csr_array

import polars_vs as pvs
from polars_vs.analysis.regression.covariates import Design
from polars_vs.analysis.resampling.adjusted_means import AdjustedMeans, against_first
from polars_vs.analysis.resampling.scored import Drawn
from polars_vs.analysis.units.units import Units, indicators
from tests.simulated import ARMS, QALY, UK, trial

SIZE = {"resamples": 3000, "draws": 40}


def made_up(rank, tables, with_baseline, n=90, sites=15):
    rng = np.random.default_rng(0)
    arm, ones, weight = np.repeat([0, 1, 2], n // 3), np.ones(n), rng.uniform(0.5, 2, n)
    outcome, baseline = (indicators(rng.integers(50, size=n), 50) for _ in range(2))
    units = Units(outcome, arm, ones, weight, weight**2, None, np.zeros(3, int))
    drawn = Drawn(rng.random((50, rank)) @ rng.random((rank, tables)) / rank)
    site, age = np.arange(n) % sites, rng.random((n, 1))
    # Whole sites are absent from some resamples, the first among them.
    absent = np.array([np.isin(site, gone) for gone in ([], [3], [0], [0, 5, 7])])
    counts = (1 + rng.poisson(1, absent.shape)) * ~absent * 1.0
    model = AdjustedMeans.of(units, drawn, Design(age, site), baseline if with_baseline else None)
    columns = Design(np.c_[age, site[:, None] == np.arange(1, sites)])
    return model, replace(model, design=columns), counts, drawn.tables, baseline


@pytest.mark.parametrize("with_baseline", [True, False])
@pytest.mark.parametrize(("rank", "tables"), [(4, 40), (45, 45), (2, 2)])
def test_each_resample_and_table_is_its_own_least_squares_fit(rank, tables, with_baseline):
    absorbed, plain, counts, drawn, baseline = made_up(rank, tables, with_baseline)
    units, expected = plain.units, np.empty((2, len(counts), tables))
    for r, t in np.ndindex(len(counts), tables):
        root, own = np.sqrt(counts[r] * units.weight), with_baseline * baseline @ drawn[:, t]
        x = np.c_[units.group == 1, units.group == 2, units.count, plain.design.columns, own]
        fit = np.linalg.lstsq(x * root[:, None], units.rows @ drawn[:, t] * root)
        expected[:, r, t] = fit[0][:2]
    for model in (absorbed, plain):
        assert_allclose(model.at(counts, False, against_first(3)), expected, atol=1e-10)
    means = plain.at(counts, False, np.eye(3))
    assert_allclose(absorbed.at(counts, False, np.eye(3)), means, atol=1e-10)
    gone = csr_array(counts == 0, dtype=float)
    without = plain.at(1.0 * (counts > 0), False, np.eye(3))
    assert_allclose(absorbed.at(gone, True, np.eye(3)), without, atol=1e-10)


def weighted(patients=300):
    weight = np.random.default_rng(1).lognormal(0, 0.7, patients) * (np.arange(patients) > 2)
    return trial(patients, sites=64).with_columns(w=np.repeat(weight, 3))


@pytest.mark.parametrize("variance", ["standard", "jackknife"])
@pytest.mark.parametrize(
    "options",
    [
        {"weights": "w"},
        {"weights": "w", "cluster": "site"},
        {"adjust": ["baseline_utility", "age"]},
        {"adjust": "baseline_utility", "weights": "w"},
    ],
)
def test_the_bootstrap_agrees_with_the_closed_forms(options, variance):
    data, options = weighted(), options | {"outcome": QALY, "variance": variance}
    for groups, exact in ((ARMS, pvs.pooled_diff), ({"by": "arm"}, pvs.pooled_mean)):
        found = data.vs.bootstrap(UK, **groups, **options, **SIZE)
        with pvs.silence("errors-unlike-robust"):
            expected = exact(data, UK, **groups, **options, draws=40)
        assert_allclose(found["estimate"], expected["estimate"], atol=1e-10)
        assert_allclose(found["n"], expected["n"])
        close = 1e-8 if variance == "jackknife" else 0.1
        assert_allclose(found["std_error_sampling"], expected["std_error_sampling"], rtol=close)
        width, exact_width = (one["conf_high"] - one["conf_low"] for one in (found, expected))
        assert_allclose(width, exact_width, rtol=0.1)


def test_each_unit_of_a_survey_keeps_its_own_weight_whatever_the_order_of_the_rows():
    survey = weighted(600).filter(month=0).select("state", "w", times=pl.col("id") % 3 + 1)
    for options in ({"weights": "w"}, {"weights": "w", "counts": "times"}):
        expected = survey.vs.pooled_mean(UK, **options, draws=40)
        for method in ("crossed", "nested"):
            size = SIZE if method == "crossed" else {"resamples": 100, "draws": 40}
            found = survey.vs.bootstrap(UK, **options, **size, method=method)
            assert found["estimate"].item() == pytest.approx(expected["estimate"].item())
            assert_allclose(found["std_error_sampling"], expected["std_error_sampling"], rtol=0.05)
        samples = survey.vs.psa(UK, **options, samples=2000)
        assert samples["estimate"].mean() == pytest.approx(expected["estimate"].item(), abs=0.003)
        assert samples["estimate"].std() == pytest.approx(expected["std_error"].item(), rel=0.07)
        assert_frame_equal(
            survey.reverse().lazy().vs.psa(UK, **options, samples=2000).collect(), samples
        )


def test_adjusted_replicates_are_those_of_the_summary_and_of_the_decision():
    options = ARMS | {"outcome": QALY, "adjust": "baseline_utility", "resamples": 50, "draws": 5}
    data = trial()
    replicates = data.lazy().vs.bootstrap(UK, **options, replicates=True).collect()["estimate"]
    low = data.vs.bootstrap(UK, **options)["conf_low"].item()
    assert low == pytest.approx(np.quantile(replicates, 0.025))
    with pvs.silence("treatment-costed-at-the-start"):
        decided = data.vs.cost_effectiveness(UK, **options, cost=pvs.Cost("cost"), replicates=True)
    assert_allclose(replicates, decided["incremental_qaly"], atol=1e-12)


@pytest.mark.parametrize(
    ("method", "option"), [("dirichlet", "weights"), ("dirichlet", "adjust"), ("nested", "adjust")]
)
def test_a_method_that_cannot_take_an_option_refuses_it_by_name(method, option):
    with pytest.raises(pvs.OptionError, match=f'method="crossed" with {option}='):
        trial().vs.bootstrap(UK, by="arm", method=method, **{option: "age"})


def test_a_prior_on_states_is_refused_for_a_column_of_numbers():
    with pytest.raises(pvs.OptionError, match='method="dirichlet" needs health states'):
        trial().vs.bootstrap(pvs.Measured("cost"), method="dirichlet")
