"""Notices about the figures that are read from a mixed model."""

import re

import numpy as np

from polars_vs.analysis.mixed.model import Model
from polars_vs.analysis.mixed.wanted import Wanted
from polars_vs.base.advice import Advice, show
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Floats, Ints

ERRORS_DIFFER = NoticeKind(
    "mixed-errors-differ",
    finding="The mixed model's sampling error for {label} may be too small: a robust one, which "
    "does not assume that all patients vary alike, is {excess:.0%} larger.",
    fix="Use {jackknife}.",
)
PAST_FULL_HEALTH = NoticeKind(
    "mixed-past-full-health",
    finding="A linear model has no ceiling, and {count:,} of its {total:,} {what} are above 1, "
    "which is full health.",
    fix="Cap them at 1 in the decision model, and say so.",
)


def allowed_excess(patients: Ints | int) -> Floats:
    """A tenth, or 2.5 times the robust error's own noise, which is about 1 / √(2 patients)."""
    return np.asarray(np.maximum(0.1, 2.5 / np.sqrt(2 * patients)))


def warn_of_errors_that_differ(model: Model, wanted: Wanted) -> None:
    if model.analysis.jackknife:
        return
    excess = np.nan_to_num(model.error_ratios(wanted.combinations) - 1)
    excess[excess <= allowed_excess(wanted.counts["patients"])] = 0
    if excess.any():
        label = show(_plain(wanted.labels[excess.argmax()])) if wanted.keys.width else "the mean"
        jackknife = Advice("variance", "jackknife")
        ERRORS_DIFFER.warn(label=label, excess=float(excess.max()), jackknife=jackknife)


def _plain(label: str) -> str:
    """A coefficient's name without the formula's notation: C(arm)[T.new] is arm = new."""
    return re.sub(r"(?:C\(([^,)]+)[^\[]*|([^:\[]+))\[T\.(.*?)\]", r"\1\2 = \3", label)


def warn_of_passing_full_health(model: Model, means: Floats, what: str) -> None:
    if model.sample.scorer.basis.is_utility and (count := int((means > 1).sum())):
        PAST_FULL_HEALTH.warn(count=count, total=means.size, what=what)
