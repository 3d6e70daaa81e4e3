"""Notices of the patients and responses that QALYs leave out, and of what is assumed for them."""

from collections.abc import Mapping

import numpy as np

from polars_vs.analysis.outcomes.clock import PER_YEAR, Clock
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.advice import Advice
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Bools, Floats

_VISIT_WINDOW = 0.08
"""A response within this share of follow-up from its end is an early final visit, not a dropout.

It is just under a month in a year, so that a monthly schedule's last visit but one is outside it.
"""

MOST_LACK_A_BASELINE = NoticeKind(
    "most-lack-a-baseline",
    finding="In all, {lost:,} of {patients:,} patients have no QALYs and are left out, most of "
    "them because they have no response at the start.",
    fix="If nobody could be asked then, as in critical care, assume a utility with {baseline}. "
    "Otherwise check the first visits.",
    importance="conclusion",
)
MOST_MISS_A_VISIT = NoticeKind(
    "most-miss-a-visit",
    finding="In all, {lost:,} of {patients:,} patients have no QALYs and are left out, because "
    "each needs a response at every time that occurs in the data.",
    fix="Use {gaps}, and a {horizon} that most have reached.",
    importance="conclusion",
)
MOST_FALL_SHORT = NoticeKind(
    "most-fall-short",
    finding="In all, {lost:,} of {patients:,} patients have no QALYs and are left out, because "
    "each needs a response at the start, and one at or after the horizon.",
    fix="Check the first visits, or use an earlier {horizon}.",
    importance="conclusion",
)
HORIZON_TOO_LATE = NoticeKind(
    "horizon-past-the-data",
    finding="In all, {lost:,} of {patients:,} patients have no QALYs and are left out, because the "
    "horizon is later than every response. QALYs are not extrapolated.",
    fix="End at the last time in the data, with {horizon}.",
    importance="conclusion",
)
DIED_BEFORE_ANSWERING = NoticeKind(
    "died-before-answering",
    finding="QALYs are too high, because {patients} who died before giving any response {are} left "
    "out as missing.",
    fix="Keep them in by assuming a utility at the start with {baseline}, or with {imputation}.",
    importance="conclusion",
)
DEAD_FAVOURED = NoticeKind(
    "dead-over-represented",
    finding="With {lost} left out and {dead} who died kept in, the dead are "
    "over-represented, which biases mean QALYs and can bias a difference.",
    fix="Keep everyone in the analysis with {imputation}.",
    importance="conclusion",
)
SOME_ASSUMED = NoticeKind(
    "baseline-assumed-for-some",
    finding="A utility of {baseline:g} is assumed at the start for {patients} with no response "
    "then, while {answered:,} have their own. That is right only if they were too ill to answer.",
    fix="If their forms are only missing, use {imputation} in place of {option}.",
    importance="conclusion",
)
TIES = NoticeKind(
    "response-at-death",
    finding="Utility is 0 at death, so {responses} with the same time as the patient's death {are} "
    "not used.",
    example="The first is of patient {patient}.",
    fix="To use such a response, give a slightly later time of death.",
    private=("patient",),
)
DAY_SHORT = NoticeKind(
    "a-day-short",
    finding="There {are} {patients} left out because their last response is less than a day "
    "before the horizon. A year is 365.25 days, so most anniversaries fall short of one.",
    fix="Give the horizon in whole days, as with {horizon} and {unit}.",
    importance="conclusion",
)
EARLY_FINAL_VISITS = NoticeKind(
    "early-final-visits",
    finding="There {are} {patients} left out because their last response came up to {days:,} "
    "days before the horizon.",
    fix="If that is their final visit, use a {horizon} that much earlier, or give the scheduled "
    "times of the visits in place of the actual ones.",
)
LATE_STARTS = NoticeKind(
    "may-lack-a-baseline-row",
    finding="There {are} {patients} with fewer rows than most. Dates count from each patient's "
    "first row, so one with no baseline row is measured from their first follow-up.",
    example="See first patient {patient}.",
    fix="Name the column of starting dates with {start}.",
    private=("patient",),
)


def counted(which: Bools, noun: str = "patient") -> str:
    return f"{which.sum():,} {noun}{'s' * int(which.sum() != 1)}"


def _are(which: Bools) -> str:
    return "is" if which.sum() == 1 else "are"


def warn_of_losses(
    lacks: Mapping[str, Bools], complete: Bools, gaps: str, short_at: float | None
) -> None:
    """`short_at` is the time of the last response, if that is before a horizon that was given."""
    lost, nobody = int((~complete).sum()), np.zeros_like(complete)
    sizes, baseline = {"lost": lost, "patients": len(complete)}, Advice("baseline", 0)
    if (silent := lacks.get("died_before_answering", nobody)).any():
        DIED_BEFORE_ANSWERING.warn(
            patients=counted(silent),
            are=_are(silent),
            baseline=baseline,
            imputation=Advice("imputation"),
        )
    if 2 * lost <= len(complete):
        return
    if 2 * lacks.get("no_baseline", nobody).sum() > len(complete):
        MOST_LACK_A_BASELINE.warn(**sizes, baseline=baseline)
    elif short_at is not None:
        HORIZON_TOO_LATE.warn(**sizes, horizon=Advice("horizon", short_at))
    elif gaps == "exclude":
        interpolate = Advice("gaps", "interpolate")
        MOST_MISS_A_VISIT.warn(**sizes, gaps=interpolate, horizon=Advice("horizon"))
    else:
        MOST_FALL_SHORT.warn(**sizes, horizon=Advice("horizon"))


def warn_if_the_dead_are_favoured(clock: Clock | None, complete: Bools) -> None:
    """The dead need fewer visits to be complete, so complete cases hold too many of them."""
    if clock is None:
        return
    dead, lost = clock.dies & complete, ~clock.dies & ~complete
    if dead.any() and lost.any():
        DEAD_FAVOURED.warn(
            lost=counted(lost, "incomplete survivor"),
            dead=counted(dead),
            imputation=Advice("imputation"),
        )


def warn_of_some_assumed(assumed: Bools, answered: Bools, baseline: float) -> None:
    if assumed.any() and answered.any():
        SOME_ASSUMED.warn(
            baseline=baseline,
            patients=counted(assumed),
            answered=int(answered.sum()),
            imputation=Advice("imputation"),
            option=Advice("baseline"),
        )


def warn_of_ties(visits: Visits, tied: Bools) -> None:
    if tied.any():
        first = visits.id_of(visits.any(tied))
        TIES.warn(responses=counted(tied, "response"), are=_are(tied), patient=first)


def warn_of_near_misses(clock: Clock, reach: Floats, survivors: Bools) -> None:
    days_short = (clock.horizon - reach) * PER_YEAR["days"] / clock.per_year
    if (nearly := survivors & (days_short > 0) & (days_short < 1)).any():
        DAY_SHORT.warn(
            patients=counted(nearly),
            are=_are(nearly),
            horizon=Advice("horizon", 365),
            unit=Advice("unit", "days"),
        )
    early = survivors & (days_short >= 1) & (reach >= (1 - _VISIT_WINDOW) * clock.horizon)
    # Where most are lost, another notice has named the horizon.
    if 0 < 2 * early.sum() <= len(early):
        days = int(np.ceil(days_short[early].max()))
        EARLY_FINAL_VISITS.warn(
            patients=counted(early), are=_are(early), days=days, horizon=Advice("horizon")
        )


def warn_of_late_starts(visits: Visits, included: Bools) -> None:
    """Dates alone cannot show that a first row is no baseline, but too few rows hint at it."""
    rows = np.bincount(visits.patient)
    if len(rows) and (short := included & (rows < np.median(rows))).any():
        LATE_STARTS.warn(
            patients=counted(short),
            are=_are(short),
            patient=visits.id_of(short),
            start=Advice("start"),
        )
