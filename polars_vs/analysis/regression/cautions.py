"""Notices about a regression and its standard errors."""

from collections.abc import Sequence

import numpy as np

from polars_vs.analysis.units.layout import Layout
from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Floats

MOST_COMPARED = 50
_A_TENTH, _BY_CHANCE, _FEWEST_UNITS = 0.1, 0.02, 10

ADJUSTED_ALONE = NoticeKind(
    "adjust-without-groups",
    finding="Without groups, adjustment does not change the mean. It only shrinks the error, to "
    "that of a population with exactly these covariates.",
    fix="Name the groups with {by}, or leave out {adjust}.",
)
NOT_ROBUST = NoticeKind(
    "errors-unlike-robust",
    finding="The usual standard error for {result} is {classical:.3g}, but one that lets patients "
    "differ in spread is {robust:.3g}. So the usual interval is too {width}.",
    fix="Use {jackknife}.",
    importance="conclusion",
)
WITHOUT_ERROR = NoticeKind(
    "terms-without-error",
    finding="The jackknife gives no standard error for {terms}, which cannot be estimated once one "
    "cluster or unit is left out. The other terms are not affected.",
)


def warn_if_adjusted_alone(layout: Layout) -> None:
    if layout.adjust and not layout.keys:
        ADJUSTED_ALONE.warn(by=Advice("by"), adjust=Advice("adjust"))


def warn_if_not_robust(names: Sequence[str], pulls: Floats, e: Floats, leverage: Floats) -> None:
    """Warn of a classical error that differs from the robust one (HC2) by more than a tenth.

    `pulls` is units × results. The classical variance is mean(e²) Σp² and the robust one Σp²e², so
    they differ by Σ(p² − mean p²)e². A gap that chance would give once in 50 analyses, if all
    units had one spread, is passed over.
    """
    from scipy.special import ndtri

    free = 1 - leverage
    u, p2 = e[free > 1e-9] ** 2 / free[free > 1e-9], pulls[free > 1e-9] ** 2
    if not (u.any() and names):
        return
    p2[:, ~p2.any(axis=0)] = np.nan
    classical, robust = e @ e / free.sum() * p2.sum(axis=0), u @ p2
    centred = p2 - p2.mean(axis=0)
    noise = u.std() * np.linalg.norm(centred, axis=0)
    # Squares are skewed, which Cornish and Fisher's first term allows for.
    z = -ndtri(_BY_CHANCE / 2 / len(names))
    third = np.mean((u - u.mean()) ** 3) * (centred**3).sum(axis=0)
    gap = u @ centred
    skew = np.maximum(np.sign(gap) * third, 0) / np.where(noise > 0, noise, np.inf) ** 2
    beyond_chance = np.abs(gap) > z * noise + (z**2 - 1) / 6 * skew
    enough = p2.sum(axis=0) ** 2 >= _FEWEST_UNITS * (p2**2).sum(axis=0)
    apart = np.where(beyond_chance & enough, np.abs(np.sqrt(robust / classical) - 1), 0)
    if apart[at := int(apart.argmax())] > _A_TENTH:
        NOT_ROBUST.warn(
            result=names[at],
            classical=float(np.sqrt(classical[at])),
            robust=float(np.sqrt(robust[at])),
            width="narrow" if robust[at] > classical[at] else "wide",
            jackknife=Advice("variance", "jackknife"),
        )


def warn_of_terms_without_error(terms: list[str], variances: Floats) -> None:
    if lost := [term for term, row in zip(terms, variances, strict=True) if np.isnan(row).any()]:
        WITHOUT_ERROR.warn(terms=listing(lost, 5))
