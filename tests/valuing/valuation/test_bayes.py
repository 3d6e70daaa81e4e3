"""The Bayesian fit and cross-validation, on simulated studies with a known truth."""

import sys

import numpy as np
import polars as pl
import pytest

from polars_vs.base.errors import MissingExtraError, PolarsVsWarning
from tests.valuing.valuation.simulated import simulate, study_of

STUDIES = {
    "eq5d5l": {"respondents": 1000, "states": 86, "each": 10, "worst": -1.2, "respondent_sd": 0.25,
               "residual_sd": 0.3, "sd": 0.06, "decay": 0.3},
    "sf6d": {"respondents": 611, "states": 125, "each": 6, "worst": 0.3, "respondent_sd": 0.2,
             "residual_sd": 0.15, "sd": 0.05, "decay": 0.3},
}  # fmt: skip
# Long enough that a fit does not warn of its mixing.
BRIEF = {"draws": 400, "chains": 2, "iterations": 350, "warmup": 30}


def inside(table, truth):
    return (table["conf_low"].to_numpy() <= truth) & (truth <= table["conf_high"].to_numpy())


@pytest.mark.parametrize(
    ("instrument", "censored_at", "repeats"), [("eq5d5l", -1, 5), ("sf6d", None, 2)]
)
@pytest.mark.slow
def test_the_truth_is_recovered_and_covered(instrument, censored_at, repeats):
    truth = STUDIES[instrument]
    scales = [truth[name] for name in ("respondent_sd", "residual_sd", "sd", "decay")]
    errors, valued, others = [], [], []
    for seed in range(repeats):
        simulated = simulate(instrument, seed=seed, **truth)
        study = study_of(simulated.frame, instrument, censored_at=censored_at)
        fit = study.fit_bayes(terms="main", **BRIEF)
        for table, known in (
            (fit.coefficients(), list(simulated.coefficients.values())),
            (fit.parameters(), scales),
        ):
            errors.extend((table["estimate"].to_numpy() - known) / table["std_error"].to_numpy())
        covered = inside(fit.value_set("simulated").table(), simulated.utility)
        valued.extend(covered[simulated.valued])
        others.extend(np.delete(covered, simulated.valued))
    assert np.abs(errors).max() < 3.5
    assert np.std(errors) == pytest.approx(1, abs=0.25)
    # The states of one study err together, so a few studies pin coverage only to a few points.
    assert np.mean(valued) == pytest.approx(0.95, abs=0.03)
    assert np.mean(others) == pytest.approx(0.95, abs=0.03)


def test_ignoring_censoring_or_misspecification_loses_coverage():
    simulated = simulate("eq5d5l", **STUDIES["eq5d5l"])
    floored = simulated.frame.with_columns(pl.col("value").clip(-0.5))
    severe = simulated.utility < -0.5

    def coverage(kind, **censoring):
        study = study_of(floored, "eq5d5l", **censoring)
        fit = study.fit_bayes(terms="main", misspecification=kind, **BRIEF)
        return inside(fit.value_set("simulated").table(), simulated.utility)

    assert coverage("none", censored_at=-0.5).mean() < 0.7
    assert coverage("spatial")[severe].mean() < 0.5


def test_checks_of_a_censored_study_compare_like_with_like():
    simulated = simulate(respondents=400, sd=0.03, worst=-0.5)
    study = study_of(simulated.frame, censored_at=0)
    options = {"terms": "main", "misspecification": "independent"}
    fit = study.fit_bayes(chains=2, iterations=900, warmup=50, draws=400, **options)
    states = fit.states().filter(pl.col("n_censored") < 0.9 * pl.col("n"))
    assert fit.states()["n_censored"].sum() == (simulated.frame["value"] <= 0).sum()
    gap = (states["observed"] - states["predicted_censored"]) / states["observed_std_error"]
    assert gap.abs().max() < 3
    assert (states["observed"] - states["predicted"]).max() > 0.15
    assert 0.05 < fit.posterior_predictive(replicates=200)["p_value"].item() < 0.95
    assert study.cross_validate(iterations=40, warmup=20, **options)["covered"].mean() >= 0.85


def test_checks_of_a_partly_censored_study_compare_like_with_like():
    rows = simulate(respondents=400, states=14, worst=-0.5).frame
    rows = rows.with_columns(ctto=pl.int_range(pl.len()) % 2 == 0)
    study = study_of(rows, censored_at=0.3, censored="ctto")
    options = {"terms": "main", "misspecification": "none"}
    fit = study.fit_bayes(chains=1, iterations=800, warmup=20, draws=2, **options)
    states = fit.states()
    gap = (states["observed"] - states["predicted_censored"]) / states["observed_std_error"]
    assert gap.abs().max() < 3
    assert 0.05 < fit.posterior_predictive(replicates=100)["p_value"].item() < 0.95
    assert study.cross_validate(iterations=40, warmup=10, **options)["covered"].mean() >= 0.85


@pytest.mark.filterwarnings("ignore:The chains mixed poorly")
def test_draws_take_the_chains_in_turn(frame):
    def draws(chains):
        fit = study_of(frame).fit_bayes(
            terms="main", chains=chains, draws=5 * chains, iterations=20, warmup=4
        )
        return fit.value_set("x").draws()["utility"].to_numpy().reshape(-1, 243)

    assert (draws(2)[::2] == draws(1)).all()


def test_full_health_is_estimated_where_the_terms_do_not_fix_it(frame):
    best = pl.DataFrame({"id": range(60), "state": 11111, "value": 0.8}, schema=frame.schema)
    study = study_of(pl.concat([frame, best]))
    row = study.fit_bayes(terms=["CONSTANT", "main"], chains=2).value_set("x").table().row(0)
    assert row[1] == pytest.approx(0.8, abs=0.05)
    assert 0.01 < row[2] < 0.05


def test_a_narrow_prior_holds_sigma_down(frame):
    fit = study_of(frame).fit_bayes(terms="main", prior_scale=0.002, chains=2)
    # The data say next to nothing at this scale, so σ keeps the half-normal's mean.
    assert fit.parameters()["estimate"][2] == pytest.approx(0.002 * np.sqrt(2 / np.pi), rel=0.15)
    assert "half-normal with scale 0.002" in " ".join(fit.value_set("x").notes)


def test_poor_mixing_warns_and_is_recorded_in_the_set(frame):
    with pytest.warns(PolarsVsWarning, match="mixed poorly.*R-hat.*iterations="):
        fit = study_of(frame, censored_at=0.3).fit_bayes(
            terms="main", draws=8, iterations=8, warmup=0
        )
    table = fit.diagnostics()
    assert table.columns == ["parameter", "r_hat", "ess_bulk", "ess_tail"]
    assert table.height == 10 + 4 + frame["state"].n_unique()
    assert table["r_hat"].max() > 1.2
    assert "mixed poorly" in fit.value_set("x").notes[-1]


def test_without_the_extra_a_fit_says_that_mixing_was_not_checked(frame, monkeypatch):
    monkeypatch.setitem(sys.modules, "arviz_stats.base", None)
    with pytest.warns(PolarsVsWarning, match="not checked.*bayes"):
        fit = study_of(frame).fit_bayes(terms="main", draws=8, iterations=8)
    with pytest.raises(MissingExtraError, match="bayes"):
        fit.diagnostics()


def test_states_that_cannot_be_left_out_are_null_and_named(frame):
    extra = pl.DataFrame(
        {"id": [1, 2, 3], "state": [33333, 33333, 11112], "value": [-0.5, -0.6, 0.9]}
    )
    rows = pl.concat([frame.filter(~pl.col("state").is_in([33333, 11112])), extra])
    options = {"terms": ["main", "A3"], "misspecification": "none", "iterations": 10, "warmup": 2}
    with pytest.warns(PolarsVsWarning, match="2 of the states.*11112, 33333.*valued once"):
        table = study_of(rows).cross_validate(**options)
    assert table.filter(pl.col("covered").is_null())["state"].to_list() == [11112, 33333]
    assert table["width"].null_count() == 2


def test_cross_validation_warns_of_unsettled_chains_and_wholly_censored_states():
    study = study_of(simulate(respondents=400, sd=0.03, worst=-1).frame, censored_at=0)
    with pytest.warns(PolarsVsWarning) as caught:
        table = study.cross_validate(terms="main", misspecification="none", iterations=8, warmup=0)
    assert "all its values are censored" in str(caught[0].message)
    assert "mixed poorly" in str(caught[1].message)
    assert (table["covered"].is_null() == (table["n_censored"] == table["n"])).all()
