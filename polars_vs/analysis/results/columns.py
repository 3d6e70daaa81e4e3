"""From the parts of a variance to the result columns that every estimator shares.

In the symbols of docs/methods.md, W is sampling, A missing data and B the value set.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from polars_vs.analysis.units.analysis import Analysis
from polars_vs.base.frames import Schema
from polars_vs.base.types import Floats
from polars_vs.valuing.scoring.scorer import Scorer

ROUNDING = 1e-12
"""A residual or an effect that is no more than this share of the outcome is 0."""

ESTIMATES = dict.fromkeys(
    (
        *("estimate", "std_error", "conf_low", "conf_high"),
        *("std_error_sampling", "std_error_value_set", "value_set_share", "df"),
    ),
    pl.Float64,
)
TESTS = dict.fromkeys(("statistic", "p_value"), pl.Float64)
LABELS = dict.fromkeys(("value_set", "uncertainty"), pl.String)
RESULTS: Schema = {"n": pl.Int64, "n_missing": pl.Int64, **ESTIMATES, **LABELS}
MISSING = dict.fromkeys(("std_error_missing", "missing_share", "monte_carlo_error"), pl.Float64)


def if_imputed(analysis: Analysis) -> Schema:
    """The columns that a result gains with `imputation=`."""
    return {} if analysis.imputation is None else {"n_imputed": pl.Int64, **MISSING}


def if_borrowed(scorer: Scorer) -> Schema:
    """Samples and replicates have no labels, unless the uncertainty is not the set's own."""
    return dict.fromkeys(LABELS, pl.Categorical) if scorer.distribution.must_be_said else {}


@dataclass(frozen=True, eq=False)
class Estimates:
    """Estimates and the parts of their variances. NaN is a figure that the data cannot give.

    `within` is W, on `nu` degrees of freedom. `between` is B, from K = `draws` draws, or None if
    unknown. `missing` is A, from M = `imputations` imputations.
    """

    estimate: Floats
    within: Floats
    between: Floats | None
    nu: Floats
    draws: Floats | float = math.inf
    missing: Floats | float = 0.0
    imputations: Floats | float = math.inf

    def without_rounding(self, scale: float) -> "Estimates":
        """An estimate that is 0 but for rounding, as are its errors, has nothing to test."""
        b = 0 if self.between is None else self.between
        # A variance is a difference of squares, so its rounding is that of a square.
        no_spread = self.within + self.missing + b <= ROUNDING * scale**2
        real = ~(no_spread & (np.abs(self.estimate) <= ROUNDING * scale))
        parts = (self.estimate, self.within, self.missing, b)
        estimate, within, missing, between = (np.where(real, part, 0.0) for part in parts)
        found = replace(self, estimate=estimate, within=within, missing=missing)
        return found if self.between is None else replace(found, between=between)

    def columns(self, conf_level: float) -> dict[str, Floats]:
        """The standard error is √T, with T = W + A + B."""
        from scipy.special import stdtr, stdtrit

        w, a = self.within, self.missing + 0 * self.estimate
        b = np.zeros_like(w) if self.between is None else self.between
        total, unknown = w + a + b, np.full(len(w), np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            std_error, df = np.sqrt(total), self._degrees_of_freedom(w, a, b)
            # An error that is only the estimate's rounding can support no test.
            testable = std_error > ROUNDING * np.abs(self.estimate)
            statistic = np.where(testable, self.estimate / std_error, np.nan)
            shares = {
                "value_set_share": unknown if self.between is None else b / total,
                "missing_share": a / total,
            }
        # SciPy's t functions lose accuracy at vast degrees of freedom, where t is normal.
        finite = np.minimum(df, 1e10)
        margin = stdtrit(finite, (1 + conf_level) / 2) * std_error
        return shares | {
            "estimate": self.estimate,
            "std_error": std_error,
            "conf_low": self.estimate - margin,
            "conf_high": self.estimate + margin,
            "std_error_sampling": np.sqrt(w),
            "std_error_missing": np.sqrt(a),
            "std_error_value_set": unknown if self.between is None else np.sqrt(b),
            "monte_carlo_error": np.sqrt(a / (self.imputations + 1) + b / (self.draws + 1)),
            "df": df,
            "statistic": statistic,
            "p_value": 2 * stdtr(finite, -np.abs(statistic)),
        }

    def _degrees_of_freedom(self, w: Floats, a: Floats, b: Floats) -> Floats:
        """Barnard and Rubin's ν₁ for W + A, and then Satterthwaite's rule to add B.

        λ = A / (W + A)
        1 / ν₁ = λ² / (M − 1) + (ν + 3) / ((ν + 1) ν (1 − λ)), or 1 / ν if A = 0
        1 / df = ((W + A) / T)² / ν₁ + (B / T)² / (K − 1)
        """
        nu, m, k = self.nu, self.imputations, self.draws
        missing_part, value_set_part = a / (w + a), b / (w + a + b)
        observed = np.where(np.isinf(nu), 0, (nu + 3) / ((nu + 1) * nu * (1 - missing_part)))
        nu_1 = np.where(a == 0, nu, 1 / (missing_part**2 / (m - 1) + observed))
        df = 1 / ((1 - value_set_part) ** 2 / nu_1 + value_set_part**2 / (k - 1))
        return np.where(np.isnan(w), np.nan, np.where(b == 0, nu_1, df))


def frame(
    schema: Schema,
    keys: pl.DataFrame,
    columns: Mapping[str, NDArray[Any] | pl.Series],
    scorer: Scorer | None = None,
) -> pl.DataFrame:
    """The columns of `schema`, with NaN as null."""
    series = {name: pl.Series(name, values, nan_to_null=True) for name, values in columns.items()}
    height = len(next(iter(series.values())))
    if scorer:
        for name, text in zip(LABELS, (scorer.id, scorer.uncertainty), strict=True):
            if name in schema:
                series[name] = pl.repeat(text, height, eager=True).alias(name)
    series |= keys.to_dict()
    return pl.DataFrame([series[name].cast(dtype) for name, dtype in schema.items()])
