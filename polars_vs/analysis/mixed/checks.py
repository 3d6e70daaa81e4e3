"""Checks of a mixed model's residuals."""

import math

import numpy as np
import polars as pl

from polars_vs.analysis.mixed.cautions import allowed_excess
from polars_vs.analysis.mixed.model import Model
from polars_vs.base.types import Floats

_SCHEMA = {"check": str, "value": float, "expected": float, "concern": bool, "meaning": str}


def checks(model: Model) -> pl.DataFrame:
    """The limits of concern are rules of thumb: with many visits, any test would reject."""
    scaled, sample = model.structure.scale(model.residuals), model.sample
    z = (scaled - scaled.mean()) / scaled.std()
    skewness, far = float(np.mean(z**3)), float(np.mean(np.abs(scaled) > 3))
    ceiling = float(np.mean(model.y >= model.y.max() - 1e-12))
    fitted = (model.y - model.residuals).round(12)
    low, high = np.quantile(fitted, [1 / 3, 2 / 3])
    spread = _root_mean_square(scaled[fitted <= low]) / _root_mean_square(scaled[fitted >= high])
    follows = np.flatnonzero(np.diff(sample.patient) == 0)
    serial = float(np.mean(z[follows] * z[follows + 1])) if sample.visits.width > 1 else math.nan
    ratios = model.error_ratios(model.terms())
    ratio = float(ratios[np.abs(ratios - 1).argmax()])
    rows = [
        (
            "Skewness of the scaled residuals",
            *(skewness, 0.0, abs(skewness) > 1),
            "Utilities are often skewed. That matters little to a mean of many patients, but "
            "makes the interval of a small group too short on one side.",
        ),
        (
            "Share of scaled residuals beyond 3",
            *(far, 0.0027, far > 0.02),
            "Many large residuals point to wrong answers, or to an event that the model lacks.",
        ),
        (
            "Share of visits at the highest value",
            *(ceiling, math.nan, ceiling > 0.5),
            "A linear model has no ceiling, so check that no mean or draw passes full health.",
        ),
        (
            "Spread of residuals, lowest third of predictions over highest",
            *(spread, 1.0, not 2 / 3 < spread < 3 / 2),
            "The model gives every state one spread. If sicker patients vary more, the errors of "
            "their states are too small, and the jackknife's are better.",
        ),
        (
            "Correlation of a patient's successive scaled residuals",
            *(serial, 0.0, abs(serial) > 0.1 + 2 / len(follows) ** 0.5),
            "If near visits are more alike than the model allows, an unstructured covariance or "
            "the jackknife gives better errors.",
        ),
        (
            "Robust standard error over the model's, for the term where they differ most",
            *(ratio, 1.0, bool(abs(ratio - 1) > allowed_excess(len(sample.first)))),
            "Robust errors do not rest on the model's variances. If the two differ, use the "
            "jackknife.",
        ),
    ]
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row").fill_nan(None)


def _root_mean_square(values: Floats) -> float:
    return max(float(np.sqrt(np.mean(values**2))), 1e-12)
