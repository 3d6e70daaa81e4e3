"""Warnings of times that do not seem to mean what `QALY` takes them to mean."""

import numpy as np

from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.advice import Advice
from polars_vs.base.checks import show
from polars_vs.base.notices import warn
from polars_vs.base.types import Floats

_TELLING_PATIENTS = 20
"""Fewer patients than this show no pattern."""
_FAR_LATER = 4


def warn_of_odd_origin(visits: Visits, time: Floats) -> None:
    """For numbers whose earliest is not 0. Calendar years pass in silence."""
    first = time.min()
    if len(visits.first) < _TELLING_PATIENTS or first > np.ptp(time):
        return
    numbered = first == 1 and np.array_equal(np.unique(time), np.arange(1, time.max() + 1))
    fix = (
        "If the times only number the visits, give the time since the start instead."
        if numbered
        else "If that is a screening visit, filter it out."
        if first < 0
        else "If the baseline rows are absent, add them."
    )
    warn(
        f"{visits.origin['time']} starts at {show(float(first))}, so that visit is the baseline, "
        f"and QALYs count from it and not from 0. {fix} To confirm the start, give it in a column "
        f"as {Advice('start')}."
    )


def warn_of_short_horizon(visits: Visits, time: Floats, horizon: float) -> None:
    """A horizon of 1, meant as a year, is a month where the unit is months."""
    later = time[time > 0]
    if len(visits.first) >= _TELLING_PATIENTS and len(later) and 2 * horizon < later.min():
        warn(
            f"{Advice('horizon')} is less than halfway to the first follow-up visit. It is "
            f"counted in the {Advice('unit')}, so check that it is not meant in another."
        )


def warn_of_odd_deaths(visits: Visits, death: Floats, time: Floats, *, numbers: bool) -> None:
    """`death` is infinite for the living."""
    if len(death) < _TELLING_PATIENTS:
        return
    found, times = visits.origin["death"], np.unique(death[np.isfinite(death)])
    # One far time, such as 999, is a code for the living and does no harm.
    far = times > _FAR_LATER * time.max() if numbers else np.zeros(len(times), bool)
    if far.sum() > max(len(times) / 2, 1):
        warn(
            f"most times in {found} are over {_FAR_LATER} times the latest in "
            f"{visits.origin['time']}, so those patients count as alive throughout. Check that "
            "both columns have the same unit."
        )
    elif np.isfinite(death).all() and not far.any() and (death < time.max()).any():
        warn(
            f"{found} holds a time for every patient, so all of them are taken to have died. If "
            "it also holds the time at which the living were last seen, make those null."
        )
