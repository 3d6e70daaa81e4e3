"""Replicates that allow for there being only M imputations.

Resample r uses imputation r mod M, so the replicates hold (M − 1)/M of the variance between the
imputations, where Rubin's rules need (M + 1)/M of it, and their tails are not those of t. With the
jackknife, an imputation's distance from the mean of all is therefore multiplied in a resample by

    √((M + 1)/(M − 1)) × √((M − 1)/χ²), with χ² on M − 1 degrees of freedom.

That is the posterior distribution from which Rubin derives his rules.
"""

import numpy as np

from polars_vs.analysis.missing.imputation import own
from polars_vs.analysis.results.columns import Estimates
from polars_vs.analysis.units.analysis import Analysis
from polars_vs.base.advice import Advice
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Floats

# With fewer, t has tails so heavy that means over replicates, such as the EVPI, never settle.
_FEWEST_TO_WIDEN = 5
_ENOUGH, _NOTICEABLE = 100, 0.03

FEW_IMPUTATIONS = NoticeKind(
    "few-imputations",
    finding="With only {count} imputations, the resampled results are surer than they should be: "
    "an interval is about {narrower:.0%} too narrow.",
    fix="Use {more}. From {fewest} imputations on, {jackknife} also allows for their number.",
)


def is_widened(analysis: Analysis, imputations: int) -> bool:
    return analysis.jackknife and imputations >= _FEWEST_TO_WIDEN


def stretches(seed: int, imputations: int, resamples: int) -> Floats:
    """For each resample, the multiple of its imputation's distance that is to be added to it."""
    chi_squared = np.random.default_rng([seed, imputations, 2]).chisquare(
        imputations - 1, resamples
    )
    return np.sqrt((imputations + 1) / chi_squared) - 1


def warn_of_few_imputations(analysis: Analysis, found: Estimates) -> None:
    """Compare the width of the replicates' interval with that which Rubin's rules give."""
    from scipy.special import ndtri, stdtrit

    m = int(np.max(found.imputations))
    if not 1 < m < _ENOUGH or is_widened(analysis, m):
        return
    total = found.within + found.missing + (0 if found.between is None else found.between)
    share = float(
        np.max(found.missing / np.where(total > 0, total, np.nan), initial=0, where=total > 0)
    )
    level, df = (1 + analysis.conf_level) / 2, (m - 1) / max(share, 1e-3) ** 2
    narrower = 1 - np.sqrt(1 - 2 * share / (m + 1)) * ndtri(level) / stdtrit(df, level)
    if narrower > _NOTICEABLE:
        FEW_IMPUTATIONS.warn(
            count=m,
            narrower=float(narrower),
            more=own("imputations", _ENOUGH),
            fewest=_FEWEST_TO_WIDEN,
            jackknife=Advice("variance", "jackknife"),
        )
