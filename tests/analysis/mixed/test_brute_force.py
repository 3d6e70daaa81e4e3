"""Against the model written out with its whole covariance matrix, and against statsmodels."""

import numpy as np
import patsy
import polars as pl
import pytest
import statsmodels.formula.api as smf
from scipy.optimize import minimize

import polars_vs as pvs

UK = pvs.value_set("eq5d3l-uk")
VISITS = {"id": "id", "time": "month"}
pytestmark = pytest.mark.usefixtures("skewed")
both = pytest.mark.parametrize("covariance", ["random_intercept", "unstructured"])


def later(trial, table=None):
    """The visits after the first, scored by `table`, which maps states to utilities."""
    scored = trial.with_columns(utility=pl.col("state").replace_strict(table) if table else "u")
    start = pl.col("utility").first().over("id")
    return scored.with_columns(baseline_utility=start).filter(pl.col("month") > 0)


def sigma_of(fit, months):
    found = dict(fit.variances().rows())
    if "patient_sd" in found:
        return found["patient_sd"] ** 2 + found["residual_sd"] ** 2 * np.eye(len(months))
    sd = np.array([found[f"sd {a}"] for a in months])
    r = [[found.get(f"correlation {min(a, b)}, {max(a, b)}", 1) for a in months] for b in months]
    return np.outer(sd, sd) * r


def whole(rows, sigma):
    visit, id = rows["month"].rank("dense").to_numpy() - 1, rows["id"].to_numpy()
    return sigma[np.ix_(visit, visit)] * (id[:, None] == id)


def design(formula, rows):
    return np.asarray(patsy.dmatrix(formula, rows.to_dict(as_series=False))), rows[
        "utility"
    ].to_numpy()


def gls(x, y, inverse):
    phi = np.linalg.inv(x.T @ inverse @ x)
    return phi @ x.T @ inverse @ y, phi


def test_the_random_intercept_is_statsmodels(trial):
    formula = "utility ~ C(arm, Treatment('usual')) * month + I(age**2 / 100) + np.log(age)"
    fit = pvs.mixed_fit(trial, UK.fixed(), formula, id="id")
    frame = trial.rename({"u": "utility"}).to_pandas()
    reml, ml = (
        smf.mixedlm(formula, frame, groups="id").fit(reml=r, gtol=1e-8) for r in (True, False)
    )
    ours = dict(fit.coefficients().select("term", "estimate").rows())
    assert ours == pytest.approx(reml.fe_params.to_dict(), abs=1e-6)
    summary = fit.summary().select("reml_log_likelihood", "log_likelihood", "aic").row(0)
    assert summary == pytest.approx((reml.llf, ml.llf, ml.aic), abs=1e-5)


@pytest.mark.parametrize("restricted", [True, False])
def test_the_unstructured_fit_has_the_greatest_likelihood(trial, restricted):
    formula, rows = "baseline_utility + arm * C(month)", later(trial)
    fit = pvs.mixed_fit(trial, UK.fixed(), formula, **VISITS, covariance="unstructured")
    x, y = design(formula, rows)

    def loss(entries):
        root = np.zeros((3, 3))
        root[np.tril_indices(3)] = entries
        v = whole(rows, root @ root.T)
        beta, phi = gls(x, y, inverse := np.linalg.inv(v))
        e, extra = y - x @ beta, np.linalg.slogdet(2 * np.pi * phi)[1] * restricted
        return (np.linalg.slogdet(2 * np.pi * v)[1] + e @ inverse @ e - extra) / 2

    ours = np.linalg.cholesky(sigma_of(fit, [3, 6, 12]))[np.tril_indices(3)]
    best = minimize(loss, ours * 1.05, method="L-BFGS-B", tol=1e-11)
    name = "reml_log_likelihood" if restricted else "log_likelihood"
    assert fit.summary()[name].item() == pytest.approx(-best.fun, abs=1e-6)
    assert not restricted or ours == pytest.approx(best.x, abs=1e-4)


def test_many_copies_of_a_complete_trial_give_the_sample_covariance(trial):
    """With enough patients, each pattern's rows are condensed before the fit."""
    complete = trial.filter(pl.len().over("id") == 4)
    many = pl.concat(complete.with_columns(pl.col("id") + 100 * k) for k in range(5))
    fit = pvs.mixed_fit(many, UK.fixed(), "C(month)", **VISITS, covariance="unstructured")
    assert sigma_of(fit, [0, 3, 6, 12]) == pytest.approx(
        np.cov(many["u"].to_numpy().reshape(-1, 4).T), rel=1e-5
    )
    assert fit.means("month")["df"].to_list() == pytest.approx([many.height / 4 - 1] * 4, rel=1e-4)


@both
@pytest.mark.parametrize("formula", ["age + arm", "baseline_utility * arm + age"])
def test_the_value_sets_part_is_the_spread_of_refits_with_the_variances_held(
    trial, covariance, formula
):
    data = trial if "baseline" in formula else trial.filter(pl.col("month") > 0)
    fit = pvs.mixed_fit(data, UK, formula, **VISITS, covariance=covariance, draws=12, seed=4)
    inverse, betas, means = np.linalg.inv(whole(later(trial), sigma_of(fit, [3, 6, 12]))), [], []
    for draw in UK.draws(12, seed=4).partition_by("draw"):
        rows = later(trial, dict(draw.select("state", "utility").rows()))
        betas.append(gls(*design(formula, rows), inverse)[0])
        both_arms = pl.concat(rows.with_columns(arm=pl.lit(arm)) for arm in ("new", "usual"))
        means.append((design(formula, both_arms)[0] @ betas[-1]).reshape(2, -1).mean(axis=1))
    fixed = pvs.mixed_fit(data, UK.fixed(), formula, **VISITS, covariance=covariance)
    for by, drawn in ((None, betas), ("arm", means)):
        between = fit.covariance(by)[:, 1:] - fixed.covariance(by)[:, 1:]
        assert between.to_numpy() == pytest.approx(
            (1 + 1 / 12) * np.cov(np.transpose(drawn)), abs=1e-12
        )
    gap = fit.differences("arm", "usual")["std_error_value_set"].item()
    assert gap**2 == pytest.approx((1 + 1 / 12) * np.var(np.diff(means), ddof=1))


@pytest.mark.parametrize("vs", [UK, UK.with_typical_error()], ids=["own", "typical"])
def test_the_exact_part_of_a_balanced_trial_is_that_of_the_plain_means(trial, vs):
    complete = trial.filter(pl.len().over("id") == 4)
    mixed = pvs.mixed_fit(complete, vs, "arm", id="id").means("arm")
    plain = pvs.pooled_mean(complete, vs, by="arm", cluster="id", variance="jackknife")
    for name in ("estimate", "std_error_value_set"):
        assert mixed[name].to_list() == pytest.approx(plain[name].to_list())
    options = {"formula": "baseline_utility + arm", **VISITS}
    exact, drawn = (
        pvs.mixed_fit(complete, vs, **options, draws=k).means("arm") for k in (None, 3000)
    )
    assert exact["std_error_value_set"].to_list() == pytest.approx(
        drawn["std_error_value_set"].to_list(), rel=0.08
    )


@both
def test_the_jackknife_and_the_scaled_residuals(trial, covariance):
    formula, rows = "baseline_utility + arm", later(trial)
    fit = pvs.mixed_fit(
        trial, UK.fixed(), formula, **VISITS, covariance=covariance, variance="jackknife"
    )
    (x, y), v, id = (
        design(formula, rows),
        whole(rows, sigma_of(fit, [3, 6, 12])),
        rows["id"].to_numpy(),
    )
    beta = gls(x, y, inverse := np.linalg.inv(v))[0]
    kept = [id != one for one in np.unique(id)]
    moves = np.array([gls(x[k], y[k], inverse[np.ix_(k, k)])[0] - beta for k in kept])
    assert fit.covariance()[:, 1:].to_numpy() == pytest.approx(
        (1 - 1 / len(kept)) * moves.T @ moves
    )
    scaled = np.linalg.solve(np.linalg.cholesky(v), y - x @ beta)
    assert fit.residuals()["scaled"].to_numpy() == pytest.approx(scaled)
