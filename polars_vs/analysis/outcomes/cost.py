"""`Cost`: each patient's cost over follow-up. See docs/methods.md."""

from dataclasses import KW_ONLY, dataclass

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.area import trapezoids
from polars_vs.analysis.outcomes.clock import Clock
from polars_vs.analysis.outcomes.cost_cautions import (
    repeats_a_total,
    skips_a_visit,
    warn_if_not_by_visit,
    warn_of_negative_costs,
    warn_of_total_past_the_horizon,
    warn_of_treatment_at_the_start,
    warn_of_uncosted_periods,
)
from polars_vs.analysis.outcomes.qalys import must_be_a_rate
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.advice import Advice
from polars_vs.base.checks import show
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import IntoColumn
from polars_vs.base.notices import warn
from polars_vs.base.types import Bools, Floats

BASELINE_COST = "baseline_cost"


@dataclass(frozen=True)
class Cost:
    """Costs by visit: each row's cost covers the time since the patient's previous visit.

    The cost at the start is `baseline_cost`, and is not summed. A period that runs past the
    horizon counts in proportion, and one in which the patient dies ends at death. A null cost, or
    no row at a scheduled visit, makes a living patient incomplete.

    total: the column holds one figure for each patient instead, given once or repeated. It is not
        discounted.
    discount: an annual rate. None takes the rate of the QALYs.
    """

    column: IntoColumn
    _: KW_ONLY
    total: bool = False
    discount: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.total, bool):
            raise OptionError(f"{Advice('total')} must be True or False, not {self.total!r}.")
        if self.discount is not None:
            must_be_a_rate(self.discount)
        if self.total and self.discount:
            raise OptionError(
                f"a cost with {Advice('total', True)} has no dates, so it cannot be discounted. "
                "Give the costs by visit, or discount the totals beforehand."
            )


@dataclass(frozen=True, eq=False)
class Costs:
    """A figure for each patient, or NaN where it is unknown."""

    total: Floats
    baseline: Floats


def costs_of(
    cost: Cost | IntoColumn,
    visits: Visits,
    clock: Clock,
    rate: float,
    included: Bools,
    *,
    every_visit: bool,
) -> Costs:
    """From the working column `cost`. `rate` is the QALYs', and `included` are their patients.

    `every_visit` says that no scheduled visit is absent, as after imputation.
    """
    spent = visits.frame["cost"].to_numpy()
    visits.refuse(np.isinf(spent), "cost", "Give a finite cost, or null if it is unknown.")
    baseline, early = np.full(len(visits.first), np.nan), clock.time <= 0
    baseline[visits.patient[early]] = spent[early]  # Of several, the latest is kept.
    begins, nobody = _previous(visits, clock), np.zeros_like(included)
    absent = nobody if every_visit else _misses_a_visit(visits, clock)
    skips = nobody if every_visit else skips_a_visit(visits, clock, begins)
    if not isinstance(cost, Cost):
        return Costs(_summed_as_given(spent, visits, clock, included, absent | skips), baseline)
    warn_of_negative_costs(spent, visits)
    if cost.total:
        if rate and cost.discount is None and clock.horizon > clock.per_year:
            warn(
                f"the QALYs are discounted, but a cost with {Advice('total', True)} is not. If the "
                f"totals need no more discounting, say so with {_NO_DISCOUNT}."
            )
        warn_of_total_past_the_horizon(visits, begins, clock)
        fix = f"With {Advice('total', True)}, a patient has one figure."
        return Costs(visits.once("cost", spent, fix, " and another figure"), baseline)
    warn_if_not_by_visit(_observed(spent, visits, clock), visits, ~early)
    warn_of_treatment_at_the_start(baseline, visits)
    share = _shares(visits, clock, rate if cost.discount is None else cost.discount)
    after_death = begins >= clock.death[visits.patient]
    counted = (share > 0) & ~(after_death & np.isnan(spent))
    total = np.bincount(visits.patient[counted], (share * spent)[counted], len(visits.first))
    warn_of_uncosted_periods(skips, visits, clock, included & ~absent & ~np.isnan(total))
    return Costs(np.where(absent, np.nan, total), baseline)


_NO_DISCOUNT = Advice("cost_discount", 0, "discount=0 in pvs.Cost")


def _previous(visits: Visits, clock: Clock) -> Floats:
    """The time at which each row's period begins."""
    previous = np.roll(clock.time, 1)
    previous[visits.first] = np.minimum(clock.time[visits.first], 0)
    return previous


def _observed(spent: Floats, visits: Visits, clock: Clock) -> Floats:
    """Without what may have been imputed, which would hide a pattern in the user's figures."""
    if "imputed" not in visits.frame:
        return spent
    # A row that the outcome does not read is never marked as imputed.
    unread = _previous(visits, clock) >= clock.horizon
    return np.where(visits.frame["imputed"].to_numpy() | unread, np.nan, spent)


def _shares(visits: Visits, clock: Clock, rate: float) -> Floats:
    """The part of each row's cost that falls within follow-up, discounted.

    For a period from a to b, it is ∫ (1 + rate)^−floor(t) dt / (b − a), from 0 to the horizon.
    """
    begins, death = _previous(visits, clock), clock.death[visits.patient]
    ends = np.where(begins < death, np.minimum(clock.time, death), clock.time)
    share, lasts = np.zeros(len(begins)), ends > begins
    a, b = begins[lasts] / clock.per_year, ends[lasts] / clock.per_year
    share[lasts] = np.add(*trapezoids(a, b, clock.horizon / clock.per_year, rate)) / (b - a)
    return share


def _misses_a_visit(visits: Visits, clock: Clock) -> Bools:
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


def _summed_as_given(
    spent: Floats, visits: Visits, clock: Clock, included: Bools, absent: Bools
) -> Floats:
    """A bare column: every row up to the horizon. It says where `Cost` would do otherwise."""
    time, death = clock.time, clock.death[visits.patient]
    counted = (time <= clock.horizon) & ~((time > death) & np.isnan(spent))
    total = np.bincount(visits.patient[counted], spent[counted], len(visits.first)).astype(float)
    included, paid = included & ~np.isnan(total), np.nan_to_num(spent) != 0
    straddles = (time > clock.horizon) & (_previous(visits, clock) < clock.horizon)
    found = {
        "sums a cost at the start, from before the trial,": visits.any(paid & (time <= 0)),
        "drops a row past the horizon, which holds costs from before it,": visits.any(
            paid & straddles
        ),
        "passes over an absent visit, as if it cost nothing,": absent,
    }
    faults = [
        f"{what} for {n:,} patient(s)"
        for what, who in found.items()
        if (n := (who & included).sum())
    ]
    name, options = visits.origin["cost"].name, ""
    if repeats_a_total(_observed(spent, visits, clock), visits):
        faults, options = (
            ["adds up one total that is repeated on each of a patient's rows"],
            ", total=True",
        )
    if faults:
        remedy = Advice("cost_by_visit", name, f"cost=pvs.Cost({show(name)}{options})")
        warn(
            f"{visits.origin['cost']} is summed as given, which {', and '.join(faults)}. Pass "
            f"{remedy}."
        )
    return total
