"""A user's own statsmodels fit, repeated under every draw."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from polars_vs.analysis.regression import least_squares
from polars_vs.analysis.regression.least_squares import Sampling
from polars_vs.analysis.regression.sample import Fits, Sample
from polars_vs.analysis.results.columns import ROUNDING
from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Floats, Ints

Function: TypeAlias = Callable[[pl.DataFrame], Any]

NOT_CLUSTERED = NoticeKind(
    "test-not-clustered",
    finding="The model's test has {nu:,.0f} degrees of freedom from {patients:,} patients, so "
    "it takes a patient's visits as independent and its errors are wrong.",
    fix='A t_test cannot be clustered afterwards: fit with cov_type="cluster", or fit a mixed '
    "model.",
    importance="conclusion",
)


@dataclass(frozen=True)
class Model:
    """`cluster` is the column to cluster on. `patient` is one to use if the model needs it."""

    function: Function
    cluster: str | None
    patient: str | None
    jackknife: bool

    def fit(self, sample: Sample, tables: Floats, advance: Callable[[int], object]) -> Fits:
        fits: list[Fits] = []
        for draw, table in enumerate(tables.T):
            scored = (pl.Series(name, values) for name, values in sample.under(table).items())
            frame = sample.frame.with_columns(scored)
            result = self.function(frame)
            fits.append(self._summary(result, frame.height))
            if draw == 0 and self.patient and hasattr(result, "effect"):
                _warn_if_unclustered(fits[0].nu, frame[self.patient].n_unique())
            must_agree(fits[0], fits[-1], "draw", draw)
            advance(1)
        estimates = np.column_stack([one.estimates for one in fits])
        variances = np.column_stack([one.variances for one in fits])
        return Fits(fits[0].terms, estimates, variances, fits[0].n, min(one.nu for one in fits))

    def _summary(self, result: Any, rows: int) -> Fits:
        found = _of_test(result, rows) if hasattr(result, "effect") else _of_fit(result)
        cluster = self.cluster or (self.patient if _takes_rows_as_independent(result) else None)
        if cluster is not None or self.jackknife:
            variances, nu = _robust(result, cluster, self.jackknife)
            found = replace(found, variances=variances, nu=nu)
        return _without_rounding(found, result)


def _without_rounding(found: Fits, result: Any) -> Fits:
    """Where everyone has the same outcome, the errors and most terms are only rounding."""
    y = np.asarray(getattr(getattr(result, "model", None), "endog", []), dtype=float)
    if not y.size or np.ptp(y) > (rounding := ROUNDING * np.abs(y).max()):
        return found
    estimates = np.where(np.abs(found.estimates) > rounding, found.estimates, 0)
    return replace(found, estimates=estimates, variances=0 * found.variances)


def must_agree(first: Fits, other: Fits, what: str, number: int) -> None:
    if (other.terms, other.n) != (first.terms, first.n):
        raise DataError(
            f"{what} {number} gave the terms {listing(other.terms)} on {other.n} rows, but {what} "
            f"0 gave {listing(first.terms)} on {first.n}. Fit the same model to the same rows "
            f"under every {what}."
        )


def _of_fit(result: Any) -> Fits:
    if not all(hasattr(result, name) for name in ("params", "bse", "model")):
        raise OptionError(
            f"the model function returned {type(result).__name__}. It must return a fitted "
            'statsmodels result, as smf.ols("utility ~ arm", frame).fit() does, or its t_test.'
        )
    # A mixed model's variance components are far from normal, so Rubin's rules do not suit them.
    mixed, cox = hasattr(result, "fe_params"), hasattr(result.model, "surv")
    estimates = np.asarray(result.fe_params if mixed else result.params, dtype=float)
    variances = np.asarray(result.bse_fe if mixed else result.bse, dtype=float) ** 2
    terms = [str(name) for name in result.model.exog_names][: len(estimates)]
    if estimates.shape != (len(terms),):
        raise OptionError("the model must have one equation, with a name for each coefficient.")
    nu = getattr(result, "df_resid_inference", None) or getattr(result, "df_resid", np.inf)
    n = result.nobs if hasattr(result, "nobs") else len(result.model.endog)
    return Fits(terms, estimates, variances, int(n), np.inf if cox else float(nu))


def _of_test(result: Any, rows: int) -> Fits:
    """A `t_test` does not know its sample, so `n` is the number of rows that the function had."""
    estimates, errors = (np.ravel(np.asarray(part, float)) for part in (result.effect, result.sd))
    nu = result.df_denom if result.distribution == "t" else np.inf
    return Fits([str(name) for name in result.c_names], estimates, errors**2, rows, float(nu))


def _warn_if_unclustered(nu: float, patients: int) -> None:
    """A `t_test` does not know its model, but more degrees of freedom than patients show it."""
    if patients <= nu < np.inf:
        NOT_CLUSTERED.warn(nu=nu, patients=patients)


def _takes_rows_as_independent(result: Any) -> bool:
    """A mixed model and GEE have groups, and robust errors are the function's own choice."""
    if hasattr(result, "effect"):
        return False
    grouped = getattr(result.model, "groups", None) is not None
    return not grouped and getattr(result, "cov_type", "nonrobust") == "nonrobust"


def _robust(result: Any, cluster: str | None, jackknife: bool) -> tuple[Floats, int]:
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.regression.linear_model import OLS, WLS

    model: Any = getattr(result, "model", None)
    if jackknife and type(model) not in (OLS, WLS):
        raise OptionError(
            f"{Advice('variance', 'jackknife')} works with a formula, or with a function that fits "
            "ols or wls. For another model, leave it out."
        )
    groups = (
        None
        if cluster is None
        else _clusters(model if type(model) in (OLS, WLS, GLM) else None, cluster)
    )
    sampling = Sampling(None, groups, jackknife)
    if isinstance(model, GLM):
        # GLM's own route allows for the estimated scale.
        robust = model.fit(result.params, cov_type="cluster", cov_kwds={"groups": groups})
        return np.asarray(robust.bse, dtype=float) ** 2, sampling.nu(*model.exog.shape)
    x, y = np.asarray(model.wexog), np.asarray(model.wendog)
    if not jackknife:
        from statsmodels.stats.sandwich_covariance import cov_cluster

        return np.diag(cov_cluster(result, groups)), sampling.nu(*x.shape)
    if least_squares.collinear(x) is not None:
        raise DataError("the model's terms are collinear. Remove one of them.")
    whiten = least_squares.whitening(x, sampling)
    return least_squares.fit(x[None], y[None], whiten, sampling)[1][0], sampling.nu(*x.shape)


def _clusters(model: Any, cluster: str) -> Ints:
    """The function may drop or reorder rows, so the clusters are read from the model's own data."""
    import pandas

    frame: Any = getattr(getattr(model, "data", None), "frame", None)
    if isinstance(frame, pl.DataFrame) and cluster in frame:
        frame = pandas.DataFrame({cluster: frame[cluster].to_list()})
    if not (hasattr(frame, "loc") and cluster in frame and frame.index.is_unique):
        raise OptionError(
            f'errors clustered on "{cluster}" need a formula, or a function that fits ols, wls or '
            "glm from a formula to a frame that keeps that column. For another model, leave "
            f"{Advice('cluster')} out and allow for the clusters inside the function."
        )
    groups, names = frame.loc[model.data.row_labels, cluster].factorize()
    if len(names) < 2:
        raise DataError(
            f'{Advice("cluster")} column "{cluster}" holds one cluster. It needs two or more.'
        )
    return np.asarray(groups)
