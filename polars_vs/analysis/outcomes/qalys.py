"""The `QALY` outcome. See docs/methods.md."""

import math
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes import losses
from polars_vs.analysis.outcomes.about import About
from polars_vs.analysis.outcomes.area import trapezoids
from polars_vs.analysis.outcomes.clock import PER_YEAR, Clock, refuse_answers_after_death
from polars_vs.analysis.outcomes.clock import Unit as Unit
from polars_vs.analysis.outcomes.measures import Measures, sparse
from polars_vs.analysis.outcomes.timing import (
    Times,
    check_times,
    event_column,
    kind_of,
    visit_columns,
)
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.advice import Advice
from polars_vs.base.checks import choice, listing, number
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import Column, numeric
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Floats

Gaps: TypeAlias = Literal["exclude", "interpolate"]
PERIOD = NoticeKind(
    "period-covered", finding="The period covered is {words}.", importance="note", quiet=True
)
_ASSUMED = -2
"""Stands for the state of a baseline that is assumed."""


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
    times: each visit's time in `unit`, where `time` holds the visits' names or numbers.
    baseline: a utility to assume at time zero for a patient with no response by then, as in
        critical care. Numbers then count from 0, and dates need `start`.
    """

    id: str
    time: str
    unit: Unit | None = None
    discount: float = 0
    death: str | None = None
    horizon: float | None = None
    gaps: Gaps = "exclude"
    start: str | None = None
    times: Times | None = field(default=None, hash=False)
    baseline: float | None = None

    def __post_init__(self) -> None:
        check_times(self.times)
        if self.times is not None and self.start is not None:
            raise OptionError(
                f"{Advice('times')} are the same for every patient, so they count from the start "
                f"already. Leave out {Advice('start')}."
            )
        if self.baseline is not None:
            number("baseline", self.baseline)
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
            times=self.times,
            has_period=True,
            baseline=self.baseline,
            horizon=self.horizon,
            time_unit=self.unit,
            discount=self.discount,
            interpolates=self.gaps == "interpolate",
        )

    def _columns(self, query: pl.LazyFrame) -> dict[str, Column]:
        found = visit_columns(query, self.id, self.time, self.times)
        kind = kind_of(found["time"], query)
        if kind == "numbers":
            _must_have_unit(self.unit)
            if self.times is None:
                found["time"] = numeric(query, "time", self.time)
        if kind == "dates" and self.baseline is not None and self.start is None:
            raise OptionError(
                f"{Advice('baseline')} is assumed at the start, and {found['time']} holds dates, "
                f"which do not say when that was. Name the starting dates with {Advice('start')}."
            )
        for option, name in (("death", self.death), ("start", self.start)):
            if name is not None:
                found[option] = event_column(query, option, name, found["time"])
        return found

    def _measure(self, visits: Visits, states: int) -> Measures:
        clock = Clock.of(visits, self.unit, self.horizon, from_zero=self.baseline is not None)
        time, horizon, per_year = clock.time, clock.horizon, clock.per_year
        patient, size = visits.patient, len(visits.first)
        dies_at = clock.death[patient] if self.death else np.inf
        answered, alive = visits.state >= 0, time < dies_at
        if self.death:
            refuse_answers_after_death(visits, time, clock.death)
            losses.warn_of_ties(visits, answered & (time == dies_at) & (time <= horizon))
        death = np.where(clock.dies, clock.death, np.inf)
        baseline, early = np.full(size, -1), np.flatnonzero(answered & (time <= 0))
        baseline[patient[early]] = visits.state[early]  # Of several, the latest is kept.
        unasked = (baseline < 0) & (death > 0)

        # The line runs through each answered visit in life, and then to 0 at death.
        node = np.flatnonzero(answered & alive)
        who, when, state = patient[node], time[node], visits.state[node]
        if self.baseline is not None:
            at = np.searchsorted(who, new := np.flatnonzero(unasked))
            who, when = np.insert(who, at, new), np.insert(when, at, 0)
            state = np.insert(state.astype(np.int64), at, _ASSUMED)
        last = np.append(who[1:] != who[:-1], True)[: len(who)]
        following = np.where(last, death[who], np.roll(when, -1))
        reach = np.full(size, -np.inf)
        reach[who[last]] = when[last]
        silent = unasked & clock.dies & (reach <= 0)
        lacks = {"died_before_answering": silent, "no_baseline": unasked}
        lacks = lacks if self.baseline is None else {}
        lacks["no_final_visit"] = (reach < horizon) & ~clock.dies
        if self.gaps == "exclude":
            scheduled = time[alive & (time > 0) & (time <= horizon)]
            schedule = np.sort(pl.Series(scheduled).unique().to_numpy())
            attended = np.bincount(who[(when > 0) & (when <= horizon)], minlength=size)
            lacks["missed_visit"] = attended != np.searchsorted(schedule, death)
        complete = ~np.any(list(lacks.values()), axis=0)

        self._state_the_period(visits, clock)
        losses.warn_of_losses(lacks, complete, self.gaps, self._short_at(clock, reach))
        started = ~unasked | (self.baseline is not None)
        losses.warn_of_near_misses(clock, reach, started & ~clock.dies)
        if self.start is None and kind_of(visits.origin["time"]) == "dates":
            losses.warn_of_late_starts(visits, complete & ~clock.dies)

        # A survivor's last visit starts no line: it is at or past the horizon, or is left out.
        following = np.where(np.isinf(following), when + per_year, following)
        weight, onward = trapezoids(
            when / per_year, following / per_year, horizon / per_year, self.discount
        )
        weight[1:] += np.where(last, 0, onward)[:-1]
        kept, offset, assumed = complete[who] & (weight > 0), None, None
        if self.baseline is not None:
            losses.warn_of_some_assumed(unasked & ~silent & complete, baseline >= 0, self.baseline)
            first = state == _ASSUMED
            offset = np.bincount(who[first], self.baseline * weight[first], size).astype(float)
            kept, assumed = kept & ~first, np.where(unasked, self.baseline, np.nan)
        return Measures(
            sparse(weight[kept], who[kept], state[kept], (size, states)),
            complete,
            baseline,
            clock=clock,
            lacks=lacks,
            dead=clock.dies if self.death else None,
            offset=offset if self.baseline else None,
            assumed=assumed,
        )

    def _short_at(self, clock: Clock, reach: Floats) -> float | None:
        """The latest horizon that anyone reaches, if the given one is past it."""
        last = float(reach.max(initial=0))
        if self.horizon is None or not 0 < last < clock.horizon:
            return None
        short = (clock.horizon - last) / clock.per_year * PER_YEAR[self.unit or "days"]
        # Rounded down, so that the last response still reaches it.
        time = math.floor(round((self.horizon - short) * 100, 6)) / 100
        return int(time) if time.is_integer() else time

    def _state_the_period(self, visits: Visits, clock: Clock) -> None:
        years, unit = clock.horizon / clock.per_year, self.unit or "days"
        length = round(years * PER_YEAR[unit], 2)
        if len(visits.first):
            PERIOD.warn(years=years, words=f"{length:,g} {unit[:-1] if length == 1 else unit}")


def must_be_a_rate(discount: object) -> None:
    if number("discount", discount, 0) >= 1:
        raise OptionError(
            f"{Advice('discount')} is a proportion a year, not {discount}. For 3.5%, pass 0.035."
        )


def _must_have_unit(unit: object) -> None:
    if unit is None:
        raise OptionError(f"QALYs need {Advice('unit')}, one of {listing(PER_YEAR)}.")
    choice("unit", unit, PER_YEAR)
