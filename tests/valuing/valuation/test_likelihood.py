"""Fits by maximum likelihood, against reference results, statsmodels and brute force."""

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import special

from polars_vs.base.errors import DataError
from tests.valuing.valuation.simulated import DIMENSIONS, choices_of, dummies, simulate, study_of

MAIN = [f"{dimension}{level}" for dimension in DIMENSIONS["eq5d3l"] for level in (2, 3)]


@pytest.mark.parametrize(
    "name",
    [
        "tobit",
        "tobit_heteroskedastic",
        "tobit_random_intercept",
        "hybrid",
        "hybrid_heteroskedastic",
    ],
)
def test_the_five_reference_models(eqvt, reference, name):
    options = {
        option: option in name for option in ("random_intercept", "heteroskedastic", "hybrid")
    }
    fit = eqvt.fit(terms="main", **options)
    ours = fit.coefficients()
    theirs = pl.read_csv(reference / "expected-valuation.csv").filter(model=name)
    assert ours["term"].equals(theirs["term"])
    assert_allclose(ours["estimate"], theirs["estimate"], rtol=0, atol=1e-6)
    errors = ["std_error", "std_error_robust"]
    assert_allclose(ours.select(errors), theirs.select(errors), rtol=1e-5)
    assert fit.log_likelihood == pytest.approx(theirs["log_likelihood"][0], abs=1e-3)


def test_without_a_random_intercept_or_censoring_the_fit_is_least_squares(frame):
    fit = study_of(frame).fit(terms="main", random_intercept=False)
    model = sm.OLS(frame["value"].to_numpy() - 1, dummies(frame["state"], MAIN))
    ols = model.fit()
    assert_allclose(fit.coefficients()["estimate"], ols.params, rtol=1e-8)
    assert fit.log_likelihood == pytest.approx(ols.llf, abs=1e-8)
    # statsmodels does not count the residual SD among the parameters.
    assert (fit.aic, fit.bic) == pytest.approx((ols.aic + 2, ols.bic + np.log(ols.nobs)))
    clusters = {"groups": frame["id"].to_numpy(), "use_correction": False}
    sandwich = model.fit(cov_type="cluster", cov_kwds=clusters).cov_params()
    assert_allclose(fit.covariance().drop("term"), sandwich * 120 / 119, rtol=1e-6)


@pytest.mark.parametrize("censored_at", [None, -4])
def test_the_log_likelihood_with_a_random_intercept_is_that_of_mixed_lm(frame, censored_at):
    fit = study_of(frame, censored_at=censored_at).fit(terms="main")
    y, x = frame["value"].to_numpy() - 1, dummies(frame["state"], MAIN)
    theirs = sm.MixedLM(y, x, frame["id"].to_numpy()).fit(reml=False, method="bfgs", gtol=1e-8)
    found = fit.log_likelihood, fit.aic, fit.bic
    assert found == pytest.approx((theirs.llf, theirs.aic, theirs.bic), abs=1e-6)


def valuations_log_likelihood(who, value, censored, mean, sd, respondent_sd, points):
    """Each respondent's, by the trapezoidal rule."""
    v, step = np.linspace(-7, 7, points, retstep=True)
    e = ((value - mean)[:, None] - respondent_sd * v) / sd[:, None]
    rows = -(e**2) / 2 - np.log(sd[:, None] * np.sqrt(2 * np.pi))
    rows[censored] = special.log_ndtr(e[censored])
    given_v = (np.arange(who.max() + 1)[:, None] == who) @ rows - v**2 / 2
    peak = given_v.max(axis=1)
    return peak + np.log(np.exp(given_v - peak[:, None]).sum(axis=1) * step / np.sqrt(2 * np.pi))


def test_every_option_at_once_agrees_with_brute_force(both):
    """Multiplicative with a constant, heteroskedastic, hybrid, weighted and partly censored."""
    rows, choices = both
    study = study_of(
        rows, censored_at=0.1, censored="ctto", weights="weight", choices=choices_of(choices)
    )
    fit = study.fit(terms=["ANY", "multiplicative"], heteroskedastic=True, hybrid=True)
    table = pl.concat([fit.coefficients(), fit.parameters().rename({"parameter": "term"})])
    sds = [f"log_sd_{term}" for term in ["intercept", *MAIN]]
    names = [*DIMENSIONS["eq5d3l"], "L2", "ANY", "respondent_sd", *sds, "choice_scale"]
    assert table["term"].to_list() == names

    x, a, b = (dummies(s, [*MAIN, "ANY"]) for s in (rows["state"], choices["a"], choices["b"]))
    censored = (rows["ctto"] & (rows["value"] <= 0.1)).to_numpy()
    value, who = np.where(censored, 0.1, rows["value"]), rows["id"].to_numpy()
    chose_b, chooser = (choices["chosen"] == "B").to_numpy(), choices["id"].to_numpy()
    weight = (1 + np.arange(90) % 3) / 2

    def by_person(p):
        beta = np.append(np.outer(p[:5], [p[5], 1]), p[6])
        sd = np.exp(p[8] + x[:, :10] @ p[9:19])
        valued = valuations_log_likelihood(who, value, censored, 1 + x @ beta, sd, p[7], 57)
        chance_of_b = special.expit(p[19] * (-a @ beta + b @ beta))
        chosen = np.log(np.where(chose_b, chance_of_b, 1 - chance_of_b))
        return weight * (valued + np.bincount(chooser, chosen, 90))

    top, h = table["estimate"].to_numpy(), 1e-4
    steps = h * np.eye(len(top))
    assert fit.log_likelihood == pytest.approx(by_person(top).sum(), abs=1e-4)
    scores = np.array([by_person(top + s) - by_person(top - s) for s in steps]).T / (2 * h)
    assert np.abs(scores.sum(axis=0) * table["std_error"]).max() < 1e-3

    def second(step):
        return (by_person(top + step) + by_person(top - step)).sum()

    middle, along = 2 * by_person(top).sum(), [second(step) for step in steps]
    hessian = np.empty((len(top), len(top)))
    for i, j in zip(*np.triu_indices(len(top)), strict=True):
        cross = second(steps[i] + steps[j]) - along[i] - along[j] + middle
        hessian[i, j] = hessian[j, i] = cross / (2 * h**2)
    conventional = np.linalg.inv(-hessian)
    robust = conventional @ scores.T @ scores @ conventional * 90 / 89
    assert_allclose(table["std_error"], np.sqrt(conventional.diagonal()), rtol=1e-3)
    assert_allclose(table["std_error_robust"], np.sqrt(robust.diagonal()), rtol=1e-3)
    assert_allclose(fit.covariance().drop("term"), robust[:7, :7], atol=1e-6)
    assert fit.bic == pytest.approx(-2 * fit.log_likelihood + 20 * np.log(len(rows) + len(choices)))


def test_the_quadrature_grows_until_it_is_right():
    """Respondents who differ far more than their answers do, many with every answer censored."""
    rows = simulate(respondents=60, respondent_sd=0.8, residual_sd=0.1).frame
    fit = study_of(rows, censored_at=0.3).fit(terms="main")
    assert "(12 adaptive" not in " ".join(fit.value_set("x").notes)
    between, within = fit.parameters()["estimate"]
    value = rows["value"].to_numpy()
    mean = 1 + dummies(rows["state"], MAIN) @ fit.coefficients()["estimate"].to_numpy()
    arguments = np.maximum(value, 0.3), value <= 0.3, mean, np.full(len(value), within), between
    exact = valuations_log_likelihood(rows["id"].to_numpy(), *arguments, 2001).sum()
    assert fit.log_likelihood == pytest.approx(exact, abs=1e-3)


def test_a_quadrature_that_does_not_settle_is_an_error():
    rows = simulate(respondents=12, states=8, each=4, respondent_sd=1, residual_sd=0.002, worst=1)
    with pytest.raises(DataError, match=r"did not converge.*random_intercept=False"):
        study_of(rows.frame, censored_at=0.9).fit(terms=["ANY"])


def test_no_variance_between_respondents_gives_the_model_without_it():
    noise = pl.Series(np.random.default_rng(0).normal(0, 0.3, 720))
    rows = simulate(respondent_sd=0, seed=3).frame.with_columns(noise=noise)
    rows = rows.with_columns(pl.col("value") + pl.col("noise") - pl.col("noise").mean().over("id"))
    study = study_of(rows, censored_at=0)
    fit, plain = study.fit(terms="main"), study.fit(terms="main", random_intercept=False)
    assert fit.parameters()["estimate"][0] == pytest.approx(0, abs=1e-8)
    assert_allclose(fit.coefficients().drop("term"), plain.coefficients().drop("term"), rtol=1e-6)


def test_a_variance_that_runs_to_zero_is_an_error(frame):
    same = pl.DataFrame({"id": range(30), "state": 33333, "value": -0.5}, schema=frame.schema)
    study = study_of(pl.concat([frame.filter(pl.col("state") != 33333), same]))
    with pytest.raises(DataError, match=r"did not converge.*log_sd_A3.*heteroskedastic=False"):
        study.fit(terms=["main", "A3"], heteroskedastic=True, random_intercept=False)


@pytest.mark.parametrize("random_intercept", [True, False])
def test_values_without_error_are_an_error(frame, random_intercept):
    exact = frame.with_columns(value=1 - pl.col("state") // 10000 * 0.1)
    with pytest.raises(DataError, match=r"did not converge.*fit every value exactly"):
        study_of(exact, censored_at=-1).fit(
            terms=["ANY", "main"], random_intercept=random_intercept
        )


@pytest.mark.parametrize("terms", ["main", "multiplicative"])
def test_the_truth_is_recovered_and_covered(terms):
    """40 studies each. `benchmarks/valuation_coverage.py` runs more, of more models."""
    errors = []
    for seed in range(40):
        simulated = simulate(respondents=150, worst=-1, sd_per_step=0.08, seed=seed)
        study = study_of(simulated.frame, censored_at=-0.3, choices=choices_of(simulated.choices))
        fit = study.fit(terms=terms, heteroskedastic=True, hybrid=True)
        truth = list(simulated.coefficients.values()) if terms == "main" else [-0.4] * 5 + [0.5]
        truth += [0.15, np.log(0.2), *[0.08, 0.16] * 5, 3]
        table = pl.concat([fit.coefficients().drop("term"), fit.parameters().drop("parameter")])
        errors.append(
            ((table["estimate"] - pl.Series(truth)) / table["std_error_robust"]).to_numpy()
        )
    # The mean of 40 standard normal errors has an SD of 0.16.
    assert np.abs(np.mean(errors, axis=0)).max() < 0.55
    assert (np.abs(errors) < 1.96).mean() == pytest.approx(0.95, abs=0.025)
