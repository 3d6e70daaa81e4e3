"""Warnings about a regression's standard errors."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from polars_vs.analysis.units.layout import Layout
from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing
from polars_vs.base.notices import NoticeKind, warn
from polars_vs.base.types import Floats

_MOST_GROUPS, _FEWEST_UNITS = 50, 10

ADJUSTED_ALONE = NoticeKind(
    "adjust-without-groups",
    finding="Without groups, adjustment does not change the mean. It only shrinks the error, to "
    "that of a population with exactly these covariates.",
    fix="Name the groups with {by}, or leave out {adjust}.",
)


def warn_if_adjusted_alone(layout: Layout) -> None:
    if layout.adjust and not layout.keys:
        ADJUSTED_ALONE.warn(by=Advice("by"), adjust=Advice("adjust"))


def warn_of_unlike_groups(x: Floats, y: Floats, factors: Mapping[str, pl.Series]) -> None:
    """Classical errors fail where groups differ much in both size and variance.

    "Much" is twice in each, with the variances more than two standard errors apart.
    """
    squares = (y - x @ np.linalg.lstsq(x, y)[0]) ** 2
    for name, values in factors.items():
        if values.n_unique() > _MOST_GROUPS:
            continue
        square = pl.col("square")
        groups = (
            pl.DataFrame({"group": values, "square": squares})
            .group_by("group")
            .agg(n=pl.len(), variance=square.mean(), noise=square.var() / pl.len())
            .filter(pl.col("n") >= _FEWEST_UNITS)
            .sort("group")
        )
        n, variance, noise = (groups[part].to_numpy() for part in ("n", "variance", "noise"))
        high, low = np.maximum.outer(variance, variance), np.minimum.outer(variance, variance)
        unlike = (high > 2 * low + 1e-20) & ((high - low) ** 2 > 4 * np.add.outer(noise, noise))
        for large, small in np.argwhere(unlike & (n[:, None] >= 2 * n))[:1]:
            warn(
                f"two groups of {name} differ much in both size ({n[large]:,} and {n[small]:,} "
                f"units) and spread (residual SD {variance[large] ** 0.5:.3g} and "
                f"{variance[small] ** 0.5:.3g}), so the usual standard errors are wrong. Pass "
                f"{Advice('variance', 'jackknife')}."
            )
            return


def warn_of_terms_without_error(terms: list[str], variances: Floats) -> None:
    if lost := [term for term, row in zip(terms, variances, strict=True) if np.isnan(row).any()]:
        warn(
            f"the jackknife gives no standard error for {listing(lost, 5)}, which cannot be "
            "estimated once one cluster or unit is left out. The other terms are not affected."
        )
