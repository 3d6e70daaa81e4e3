"""The period that each row's cost covers, and the patients who lack one."""

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.area import trapezoids
from polars_vs.analysis.outcomes.clock import Clock
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.types import Bools, Floats


def beginnings(visits: Visits, clock: Clock) -> Floats:
    """The time at which each row's period begins."""
    previous = np.roll(clock.time, 1)
    previous[visits.first] = np.minimum(clock.time[visits.first], 0)
    return previous


def shares(visits: Visits, clock: Clock, rate: float) -> Floats:
    """The part of each row's cost that falls within follow-up, discounted.

    For a period from a to b, it is ∫ (1 + rate)^−floor(t) dt / (b − a), from 0 to the horizon.
    """
    begins, death = beginnings(visits, clock), clock.death[visits.patient]
    ends = np.where(begins < death, np.minimum(clock.time, death), clock.time)
    share, lasts = np.zeros(len(begins)), ends > begins
    a, b = begins[lasts] / clock.per_year, ends[lasts] / clock.per_year
    share[lasts] = np.add(*trapezoids(a, b, clock.horizon / clock.per_year, rate)) / (b - a)
    return share


def misses_a_visit(visits: Visits, clock: Clock) -> Bools:
    """The patients with no row at a scheduled time in life: one at which half or more have one."""
    patients, time, death = len(visits.first), clock.time, clock.death
    times, rows = pl.Series("time", time).value_counts().sort("time")
    schedule = times.filter((2 * rows >= patients) & (times > 0)).to_numpy()
    within, beyond = schedule[schedule <= clock.horizon], schedule[schedule > clock.horizon]
    attended = np.isin(time, within) & (time < death[visits.patient])
    misses = np.bincount(visits.patient[attended], minlength=patients) < np.searchsorted(
        within, death
    )
    if len(beyond):
        # The next visit holds the costs up to the horizon, unless an earlier row does.
        misses |= (beyond[0] < death) & ~visits.any((time >= clock.horizon) & (time <= beyond[0]))
    return np.asarray(misses)


def skips_a_visit(visits: Visits, clock: Clock, begins: Floats) -> Bools:
    """The patients with a period that spans a visit which others have at about that time.

    The usual times are the medians among patients with a full set of rows.
    """
    later = clock.time > 0
    rows = np.bincount(visits.patient[later], minlength=len(visits.first))
    if not len(rows) or (full := int(np.quantile(rows, 0.75, method="lower"))) < 2:
        return np.zeros(len(rows), dtype=bool)
    usual = np.median(clock.time[later & (rows == full)[visits.patient]].reshape(-1, full), axis=0)
    borders = np.append(0, (usual[1:] + usual[:-1]) / 2)
    ends = np.minimum(clock.time, clock.death[visits.patient])
    passed = np.searchsorted(borders, ends) - np.searchsorted(borders, begins)
    return visits.any((passed > 1) & (begins < clock.horizon)) & (rows < full)
