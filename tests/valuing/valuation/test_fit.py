"""The conventional fit and its bootstrap, on simulated data."""

import re
import subprocess
import sys

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
import tqdm
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.base.errors import DataError, PolarsVsWarning
from tests.simulated import ARMS, MONTHS, QALY, trial
from tests.valuing.valuation.simulated import dummies, simulate, study_of

TERMS = ["ANY", "main", "N3"]
FITS = {
    "fit": lambda study, **more: study.fit(terms=TERMS),
    "bootstrap": lambda study, **more: study.bootstrap(terms=TERMS, replicates=40, **more),
    "fit_bayes": lambda study, **more: study.fit_bayes(terms=TERMS, draws=40, chains=2, **more),
}


def mixed_lm(frame, terms):
    model = sm.MixedLM(
        frame["value"].to_numpy() - 1, dummies(frame["state"], terms), frame["id"].to_numpy()
    )
    return model.fit(method="bfgs", gtol=1e-9)


def test_estimates_agree_with_mixed_lm(frame):
    fit = study_of(frame).fit(terms=TERMS)
    ours = fit.coefficients()
    theirs = mixed_lm(frame, ours["term"])
    assert ours.columns == ["term", "estimate", "std_error", "std_error_robust"]
    # The limit is the precision of statsmodels' optimiser.
    assert_allclose(ours["estimate"], theirs.fe_params, rtol=0, atol=1e-7)
    assert_allclose(fit.parameters()["estimate"] ** 2, [theirs.cov_re[0, 0], theirs.scale], 1e-5)
    # MixedLM inverts the information of the coefficients and variances together. Gray and Devlin
    # invert the coefficients' block alone.
    information = np.linalg.inv(theirs.cov_params())[:12, :12]
    assert_allclose(ours["std_error"] ** 2, np.linalg.inv(information).diagonal(), rtol=1e-5)


def test_both_covariances_agree_with_least_squares_on_whitened_rows(frame):
    fit = study_of(frame).fit(terms=TERMS)
    between, within = fit.parameters()["estimate"]
    who = frame["id"].to_numpy()
    values, vectors = np.linalg.eigh(
        np.eye(len(who)) + (between / within) ** 2 * (who[:, None] == who)
    )
    whiten = vectors / np.sqrt(values) @ vectors.T
    x = dummies(frame["state"], fit.coefficients()["term"])
    model = sm.OLS(whiten @ (frame["value"].to_numpy() - 1), whiten @ x)
    assert_allclose(fit.covariance().drop("term"), model.fit().cov_params(), rtol=1e-8)
    clustered = model.fit(cov_type="cluster", cov_kwds={"groups": who}).cov_params()
    assert_allclose(fit.covariance(robust=True).drop("term"), clustered, rtol=1e-8)
    table = fit.value_set("robust", robust=True).table()
    every = dummies(table["state"], fit.coefficients()["term"])
    assert_allclose(table["std_error"], np.sqrt((every @ clustered * every).sum(1)), rtol=1e-8)


def test_no_variance_between_respondents_gives_least_squares():
    rows = simulate(respondent_sd=0, seed=3)
    noise = pl.Series(np.random.default_rng(0).normal(0, 0.3, rows.frame.height))
    frame = rows.frame.with_columns(noise=noise).with_columns(
        pl.col("value") + pl.col("noise") - pl.col("noise").mean().over("id")
    )
    fit = study_of(frame).fit(terms="main")
    ols = sm.OLS(frame["value"].to_numpy() - 1, dummies(frame["state"], rows.coefficients)).fit()
    assert fit.parameters()["estimate"][0] == 0
    assert_allclose(fit.coefficients()["estimate"], ols.params, rtol=1e-8)


def test_a_refit_is_the_fit_to_the_resampled_rows(frame):
    drawn = np.random.default_rng(7).integers(120, size=90)
    resample = pl.concat(
        frame.filter(id=person).with_columns(id=pl.lit(copy)) for copy, person in enumerate(drawn)
    )
    expected = study_of(resample).fit(terms=TERMS).value_set("rows").table()["utility"]
    refits = study_of(frame).bootstrap(terms=TERMS, replicates=2, respondents=90, seed=7)
    assert_allclose(refits.value_set("refits").draws(1)["utility"], expected, rtol=0, atol=1e-9)


def test_a_quarter_of_the_respondents_doubles_the_errors():
    study = study_of(simulate(respondents=400).frame)
    whole, quarter = (
        study.bootstrap(terms="main", replicates=300, respondents=n).coefficients()["std_error"]
        for n in (None, 100)
    )
    assert (quarter / whole).mean() == pytest.approx(2, rel=0.06)


def test_resamples_that_lose_a_term_are_redrawn_with_a_warning(frame):
    rare = pl.DataFrame({"id": [7, 15], "state": 33333, "value": -0.5}, schema=frame.schema)
    study = study_of(pl.concat([frame.filter(pl.col("state") != 33333), rare]))
    with pytest.warns(PolarsVsWarning, match=r"resamples, \d+ could.*drawn again"):
        refits = study.bootstrap(terms=["main", "A3"], replicates=60)
    assert refits.coefficients()["std_error"].max() < 0.3
    with pytest.raises(DataError, match="most resamples of 2 respondents"):
        study.bootstrap(terms="main", respondents=2)


@pytest.fixture(scope="module")
def fits(frame):
    return {method: fit(study_of(frame)) for method, fit in FITS.items()}


@pytest.mark.parametrize("method", FITS)
def test_every_method_agrees_on_a_fitted_set(fits, method):
    vs, visits = fits[method].value_set("simulated"), trial()
    options = {**ARMS, "outcome": QALY, "draws": 20}
    pooled = visits.vs.pooled_diff(vs, **options).row(0, named=True)
    imputed = visits.vs.impute(vs, draws=20).with_columns(
        area=pl.col("utility") * pl.col("month").replace_strict({0: 0.25, 6: 0.5, 12: 0.25})
    )
    control, treated = imputed.group_by("arm").agg(pl.sum("area") / 60 / 20).sort("arm")["area"]
    decision = visits.vs.cost_effectiveness(vs, **options, cost=pvs.Cost("cost"), resamples=20)
    estimates = [
        treated - control,
        visits.vs.bootstrap(vs, **options, resamples=20)["estimate"][0],
        visits.vs.pooled_fit(vs, "qaly ~ arm", outcome=QALY, draws=20)["estimate"][1],
        decision["incremental_qaly"][0],
    ]
    assert estimates == pytest.approx([pooled["estimate"]] * 4)
    mean = visits.vs.qaly(vs, **MONTHS)["qaly"].mean()
    assert visits.vs.psa(vs, outcome=QALY)["estimate"].mean() == pytest.approx(mean, abs=0.01)
    assert visits.vs.check(vs).is_empty()
    assert vs.crosswalk().table()["std_error"].max() > 0


@pytest.mark.parametrize("method", FITS)
def test_a_fit_saves_and_works_in_a_trial(frame, fits, method, tmp_path):
    fit = fits[method]
    fitted = fit.value_set("simulated", citation="A simulated study", method="TTO")
    path = fitted.save(tmp_path)
    loaded = pvs.value_set(path)
    assert loaded.uncertainty == ("covariance" if method == "fit" else "draws")
    assert (loaded.citation, loaded.notes) == ("A simulated study", fitted.notes)
    assert_frame_equal(loaded.draws(5), fitted.draws(5))
    assert loaded.table().row(0)[:3] == (11111, 1, 0)

    raw = frame.group_by("state").agg(
        n=pl.len().cast(pl.Int64),
        observed=pl.col("value").mean(),
        observed_std_error=pl.col("value").std() / pl.len().sqrt(),
    )
    expected = raw.join(
        loaded.table().select("state", "std_error", predicted="utility"), on="state"
    )
    assert_frame_equal(fit.states().select(expected.columns), expected.sort("state"))

    arms = pl.DataFrame({"arm": ["a", "a", "b", "b"], "state": [21111, 22322, 11111, 11122]})
    utility = pvs.score(arms, path)["utility"]
    result = pvs.pooled_diff(arms, path, arm="arm", reference="a")
    assert result["std_error_value_set"].item() > 0
    # A bootstrap's draws centre on its table only to within their Monte Carlo error.
    difference = utility[2:].mean() - utility[:2].mean()
    assert result["estimate"].item() == pytest.approx(
        difference, abs=0.01 * (method == "bootstrap") + 1e-12
    )


@pytest.mark.filterwarnings("ignore:The chains mixed poorly")
@pytest.mark.parametrize(
    ("method", "brief"), [("bootstrap", {}), ("fit_bayes", {"iterations": 20, "warmup": 4})]
)
def test_draws_depend_on_the_seed_and_not_on_row_order(frame, method, brief):
    def draws(rows, **seed):
        return FITS[method](study_of(rows), **brief, **seed).value_set("x").draws()

    shuffled = frame.sample(fraction=1, shuffle=True, seed=1)
    assert draws(frame).equals(draws(shuffled, seed=0))
    assert not draws(frame).equals(draws(frame, seed=1))


def test_refits_show_their_progress_on_a_terminal(frame, monkeypatch, capsys):
    class Impatient(tqdm.tqdm):
        def __init__(self, **options):
            super().__init__(**options | {"delay": 0, "mininterval": 0, "miniters": 1})

    monkeypatch.setattr(tqdm, "tqdm", Impatient)
    study = study_of(frame, censored_at=0)
    study.bootstrap(terms="main", replicates=3)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    study.bootstrap(terms="main", replicates=3)
    assert re.findall(r"Refitting.*?(\d)/3", capsys.readouterr().err) == list("0123")


def test_importing_the_study_leaves_the_heavy_libraries_alone():
    code = (
        "import sys, polars_vs.valuing.valuation.study\n"
        "heavy = 'scipy.linalg scipy.optimize scipy.sparse scipy.special scipy.stats "
        "statsmodels pandas arviz_stats'.split()\n"
        "print([name for name in heavy if name in sys.modules])"
    )
    found = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert found.stdout.strip() == "[]"
