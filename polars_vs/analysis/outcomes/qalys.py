"""The `QALY` outcome. See docs/methods.md."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.about import About
from polars_vs.analysis.outcomes.area import trapezoids
from polars_vs.analysis.outcomes.clock import NO_FLAG, PER_YEAR, Clock, kind_of
from polars_vs.analysis.outcomes.clock import Unit as Unit
from polars_vs.analysis.outcomes.measures import Measures, sparse
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.advice import Advice
from polars_vs.base.checks import choice, listing, number, show
from polars_vs.base.errors import ColumnError, OptionError
from polars_vs.base.frames import Column, column, numeric
from polars_vs.base.notices import warn
from polars_vs.base.types import Bools, Floats

Gaps: TypeAlias = Literal["exclude", "interpolate"]
_VISIT_WINDOW = 0.08
"""A response within this share of follow-up from its end is an early final visit, not a dropout.

It is just under a month in a year, so that a monthly schedule's last visit but one is outside it.
"""


@dataclass(frozen=True, kw_only=True)
class QALY:
    """The area under each patient's utilities, in years, from a row per visit.

    id: the patient's column.
    time: numbers in `unit`, or dates.
    unit: "days", "weeks", "months" or "years". With dates, only `horizon` needs it.
    discount: an annual rate, such as 0.035, applied from the second year of follow-up.
    death: a column with the time of death, null for the living. Utility falls in a straight
        line to 0 at death, and the dead stay in the analysis.
    horizon: the time at which follow-up ends; by default the latest in the data.
    gaps: with "exclude", a patient needs every time that occurs in the data within follow-up,
        until death. With "interpolate", they need the start, and the horizon or death.
    start: a column with each patient's time zero, such as the date of randomisation. They then
        need a response at or before it. Without it, numbers count from the earliest in the data,
        and dates from each patient's first row.
    """

    id: str
    time: str
    unit: Unit | None = None
    discount: float = 0
    death: str | None = None
    horizon: float | None = None
    gaps: Gaps = "exclude"
    start: str | None = None

    def __post_init__(self) -> None:
        if self.unit is not None or self.horizon is not None:
            _must_have_unit(self.unit)
        choice("gaps", self.gaps, ("exclude", "interpolate"))
        must_be_a_rate(self.discount)
        if self.horizon is not None:
            number("horizon", self.horizon)

    @property
    def _about(self) -> About:
        return About(
            column="qaly",
            unit="patient",
            id=self.id,
            time=self.time,
            death=self.death,
            start=self.start,
            has_period=True,
            horizon=self.horizon,
            time_unit=self.unit,
            discount=self.discount,
            interpolates=self.gaps == "interpolate",
        )

    def _columns(self, query: pl.LazyFrame) -> dict[str, Column]:
        found = {"id": column(query, "id", self.id), "time": column(query, "time", self.time)}
        kind = kind_of(found["time"])
        if kind == "numbers":
            _must_have_unit(self.unit)
            found["time"] = numeric(query, "time", self.time)
        for option, name in (("death", self.death), ("start", self.start)):
            if name is not None:
                found[option] = times = column(query, option, name)
                if option == "death" and times.dtype == pl.Boolean:
                    raise ColumnError(f"{times} is Boolean, so it is a flag. {NO_FLAG}")
                if times.dtype != pl.Null and kind_of(times) != kind:
                    raise ColumnError(
                        f"{times} holds {kind_of(times)}, but {found['time']} holds {kind}. Give "
                        f"the time of {option} in the same way as the visits' times."
                    )
        return found

    def _measure(self, visits: Visits, states: int) -> Measures:
        clock = Clock.of(visits, self.unit, self.horizon)
        time, horizon, per_year = clock.time, clock.horizon, clock.per_year
        patient, state, size = visits.patient, visits.state, len(visits.first)
        dies_at = clock.death[patient] if self.death else np.inf
        answered, alive = state >= 0, time < dies_at
        if self.death:
            fix = "Correct the time of death, or remove the response."
            visits.refuse(answered & (time > dies_at), "death", fix, ", before a response,")
            _warn_of_ties(visits, answered & (time == dies_at) & (time <= horizon))
        death = np.where(clock.dies, clock.death, np.inf)

        # The line runs through each answered visit in life, and then to 0 at death.
        node = np.flatnonzero(answered & alive)
        who, when = patient[node], time[node]
        last = np.append(who[1:] != who[:-1], True)[: len(node)]
        following = np.where(last, death[who], np.roll(when, -1))
        reach = np.full(size, -np.inf)
        reach[who[last]] = when[last]
        baseline, early = np.full(size, -1), np.flatnonzero(answered & (time <= 0))
        baseline[patient[early]] = state[early]  # Of several, the latest is kept.
        complete = ((baseline >= 0) | (death == 0)) & ((reach >= horizon) | clock.dies)
        if self.gaps == "exclude":
            scheduled = time[alive & (time > 0) & (time <= horizon)]
            schedule = np.sort(pl.Series(scheduled).unique().to_numpy())
            attended = np.bincount(who[(when > 0) & (when <= horizon)], minlength=size)
            complete &= attended == np.searchsorted(schedule, death)
        self._warn_of_losses(complete)
        _warn_of_near_misses(clock, reach, (baseline >= 0) & ~clock.dies)
        if self.start is None and kind_of(visits.origin["time"]) == "dates":
            _warn_of_late_starts(visits, complete & ~clock.dies)

        # A survivor's last visit starts no line: it is at or past the horizon, or is left out.
        following = np.where(np.isinf(following), when + 1, following)
        weight, onward = trapezoids(
            when / per_year, following / per_year, horizon / per_year, self.discount
        )
        weight[1:] += np.where(last, 0, onward)[:-1]
        kept = complete[who] & (weight > 0)
        rows = sparse(weight[kept], who[kept], state[node[kept]], (size, states))
        return Measures(rows, complete, baseline, clock=clock)

    def _warn_of_losses(self, complete: Bools) -> None:
        if 2 * (lost := int((~complete).sum())) > len(complete):
            interpolate, horizon = Advice("gaps", "interpolate"), Advice("horizon")
            fix = (
                f"With {Advice('gaps', 'exclude')} each needs every time that occurs in the data: "
                f"pass {interpolate}, and a {horizon} that most have reached."
                if self.gaps == "exclude"
                else f"With {interpolate} each needs a response at the start, and one at or "
                f"after the horizon. Check the first visits, or pass an earlier {horizon}."
            )
            warn(f"{lost:,} of {len(complete):,} patients have no QALYs and are left out. {fix}")


def must_be_a_rate(discount: object) -> None:
    if number("discount", discount, 0) >= 1:
        raise OptionError(
            f"{Advice('discount')} is a proportion a year, not {discount}. For 3.5%, pass 0.035."
        )


def warn_if_the_dead_are_favoured(clock: Clock | None, complete: Bools) -> None:
    """The dead need fewer visits to be complete, so complete cases hold too many of them."""
    if clock is None:
        return
    dead, lost = int((clock.dies & complete).sum()), int((~clock.dies & ~complete).sum())
    if dead and lost:
        warn(
            f"{lost:,} incomplete survivor(s) are left out, while {dead:,} patient(s) who died "
            "stay in. The dead are then over-represented, which biases mean QALYs and can bias a "
            f"difference. Keep everyone in the analysis with {Advice('imputation')}."
        )


def _must_have_unit(unit: object) -> None:
    if unit is None:
        raise OptionError(f"QALYs need {Advice('unit')}, one of {listing(PER_YEAR)}.")
    choice("unit", unit, PER_YEAR)


def _warn_of_ties(visits: Visits, tied: Bools) -> None:
    if tied.any():
        warn(
            f"{tied.sum():,} response(s) have the same time as the patient's death, first for "
            f"patient {show(visits.frame['id'][int(tied.argmax())])}. Utility is 0 at death, "
            "so they are not used. To use them, give a slightly later time of death."
        )


def _warn_of_near_misses(clock: Clock, reach: Floats, survivors: Bools) -> None:
    days_short = (clock.horizon - reach) * PER_YEAR["days"] / clock.per_year
    if nearly := int((survivors & (days_short > 0) & (days_short < 1)).sum()):
        warn(
            f"{nearly:,} patient(s) are left out because their last response is less than a day "
            "before the horizon. A year is 365.25 days, so most anniversaries fall short of one. "
            f"Give the horizon in whole days, as in {Advice('horizon', 365)}, "
            f"{Advice('unit', 'days')}."
        )
    early = survivors & (days_short >= 1) & (reach >= (1 - _VISIT_WINDOW) * clock.horizon)
    # Where most are lost, another warning has named the horizon.
    if 0 < 2 * early.sum() <= len(early):
        warn(
            f"{early.sum():,} patient(s) are left out because their last response came up to "
            f"{np.ceil(days_short[early].max()):,.0f} days before the horizon. If that is their "
            f"final visit, pass a {Advice('horizon')} that much earlier, or give the scheduled "
            "times of the visits in place of the actual ones."
        )


def _warn_of_late_starts(visits: Visits, included: Bools) -> None:
    """Dates alone cannot show that a first row is no baseline, but too few rows hint at it."""
    rows = np.bincount(visits.patient)
    if len(rows) and (short := included & (rows < np.median(rows))).any():
        first = visits.frame["id"][int(visits.first[short.argmax()])]
        warn(
            f"{short.sum():,} patient(s) have fewer rows than most, first patient {show(first)}. "
            "Dates count from each patient's first row, so one with no baseline row is measured "
            f"from their first follow-up. Name the column of starting dates with {Advice('start')}."
        )
