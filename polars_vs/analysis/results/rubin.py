"""Rubin's rules, for estimates under each of M imputations and K draws of the value set."""

import math
from dataclasses import replace

import numpy as np

from polars_vs.analysis.results.columns import Estimates
from polars_vs.base.types import Floats


def variance(values: Floats, axis: int) -> Floats:
    """With the divisor n − 1. It is exactly 0 for equal values, and for a single one."""
    centred = values - values.take([0], axis)
    return np.asarray(centred.var(axis=axis, ddof=min(values.shape[axis] - 1, 1)))


def rubin(q: Floats, u: Floats, nu: Floats) -> Estimates:
    """The estimates Q and their variances U are each imputations × quantities × draws.

    W = the mean of U
    A = (1 + 1/M) × the mean over draws of the variance over imputations of Q
    B = (1 + 1/K) × the variance over draws of the mean over imputations of Q

    A single draw is a value set held fixed, and a single imputation is the observed data.
    """
    m, _, k = q.shape
    return Estimates(
        estimate=q.mean(axis=(0, 2)),
        within=u.mean(axis=(0, 2)),
        between=(1 + 1 / k) * variance(q.mean(axis=0), 1) if k > 1 else None,
        nu=nu,
        draws=k if k > 1 else math.inf,
        missing=(1 + 1 / m) * variance(q, 0).mean(axis=1),
        imputations=m,
    )


def of_resamples(q: Floats, within: Floats) -> Estimates:
    """As `rubin`, for a bootstrap, whose B has no small-sample factor and which needs no ν."""
    found = rubin(q, q, np.full(len(within), np.nan))
    between = None if found.between is None else variance(q.mean(axis=0), 1)
    return replace(found, within=within, between=between)
