"""Health states by the time that is left until death."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.clock import MICROSECONDS_A_DAY, as_numbers
from polars_vs.analysis.outcomes.timing import kind_of
from polars_vs.base.advice import Advice, private, show
from polars_vs.base.checks import choice, listing, number
from polars_vs.base.errors import ColumnError, DataError, OptionError
from polars_vs.base.frames import Column, column, several
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Bools, Floats

NAME, CENSORED = "time_to_death", "censored"

CENSORED_VISITS = NoticeKind(
    "mixed-censored-visits",
    finding="The time to death is unknown at {visits:,} visits of {patients:,} patients, who were "
    "last known to be alive less than {farthest} later, on the scale of the visits' times. "
    "Those visits are {fate}.",
    fix="{fix}",
    importance="note",
)
EMPTY_BAND = NoticeKind(
    "mixed-empty-band",
    finding="No analysed visit has a time to death of {bands}, so there is no mean for it.",
    fix="Check that the cut-offs in {option} are in the unit of the visits' times, or widen them.",
)
OTHER_UNIT = NoticeKind(
    "mixed-deaths-in-another-unit",
    finding='Most times in "{death}" are more than three times the latest in "{time}", so the two '
    "may be in different units. The states by time to death would then be wrong.",
    fix="Give {option} a time that is in the unit of the deaths.",
    importance="conclusion",
)


@dataclass(frozen=True, kw_only=True)
class TimeToDeath:
    """Health states by time to death, which a formula calls `time_to_death`.

    death: the column with each patient's time of death, which is blank for the living.
    bands: the cut-offs, in the unit of the times, or in days with dates. `[30, 90]` gives "under
        30", "30 to under 90" and "90 or more".
    time: the column with each visit's time, on the scale of `death`. By default it is the fit's.
    last_seen: the column with the time at which a patient was last known to be alive. By default
        that is their last answered visit.
    censored: a living patient's visit is in the last band if they were seen alive at least that
        long afterwards. Otherwise its band is unknown: "exclude" leaves it out, and "separate"
        makes it a state of its own. Either way it is counted.
    """

    death: str
    bands: Sequence[float]
    time: str | None = None
    last_seen: str | None = None
    censored: Literal["exclude", "separate"] = "exclude"

    def __post_init__(self) -> None:
        choice("censored", self.censored, ("exclude", "separate"))
        cuts = tuple(number("bands", cut) for cut in several(self.bands))
        if not cuts or any(low >= high for low, high in pairwise((0, *cuts))):
            raise OptionError(
                f"{Advice('bands')} takes cut-offs that are above 0 and rise, such as 30, 90, 180."
            )
        object.__setattr__(self, "bands", cuts)

    @property
    def _labels(self) -> list[str]:
        cuts = [show(cut) for cut in self.bands]
        middle = [f"{low} to under {high}" for low, high in pairwise(cuts)]
        return [f"under {cuts[0]}", *middle, f"{cuts[-1]} or more"]


def states(
    rule: TimeToDeath, data: pl.DataFrame, id: str, time: Column, answered: Bools
) -> tuple[pl.Series, pl.Series]:
    """Each row's state, and the answered rows whose band is unknown because of censoring."""
    clock = _Clock(data, id, time)
    now, death = clock.numbers(clock.time), clock.once("death", rule.death)
    seen = clock.latest(np.where(answered, now, np.nan))
    if rule.last_seen is not None:
        seen = np.fmax(seen, clock.once("last_seen", rule.last_seen))
    clock.refuse(
        answered & (now > death),
        f'answered after their death in "{rule.death}". That column needs the time of death, on '
        "the scale of the visits' times, and a blank for the living",
    )
    if not (dead := ~np.isnan(death)).any():
        raise DataError(f'"{rule.death}" holds no death, so there is no time to death.')
    if kind_of(clock.time) == "numbers" and np.median(death[dead]) > 3 * np.nanmax(now):
        OTHER_UNIT.warn(death=rule.death, time=time.name, option=Advice("time_to_death"))
    # Rounded, so that 0.7 − 0.2 reaches a cut-off of 0.5.
    left = (np.where(dead, death, seen) - now).round(9)
    band = np.searchsorted(rule.bands, left, side="right").astype(float)
    censored = ~dead & (left < rule.bands[-1])
    labels = [*rule._labels, *([CENSORED] if rule.censored == "separate" else [])]
    band[censored] = len(labels) - 1 if rule.censored == "separate" else np.nan
    band[~(left >= 0)] = np.nan
    position = pl.Series(band, nan_to_null=True).cast(pl.UInt32)
    names = pl.Series(NAME, labels, pl.Enum(labels))
    return names.gather(position), pl.Series(censored & answered)


def report(rule: TimeToDeath, analysed: pl.Series, visits: int, patients: int) -> None:
    """Say how many visits were censored, and which bands have none."""
    if visits:
        apart = rule.censored == "separate"
        fix = f"If survival was followed for longer, give {Advice('last_seen')}."
        fix = "" if rule.last_seen else fix
        fix += "" if apart else f" To keep them as a state, use {Advice('censored', 'separate')}."
        CENSORED_VISITS.warn(
            visits=visits,
            patients=patients,
            farthest=show(rule.bands[-1]),
            fate="a state of their own" if apart else "left out",
            fix=fix,
        )
    reached = set(analysed.unique().to_list())
    if empty := [label for label in rule._labels if label not in reached]:
        EMPTY_BAND.warn(bands=listing(empty), option=Advice("bands"))


@dataclass(frozen=True, eq=False)
class _Clock:
    data: pl.DataFrame
    id: str
    time: Column

    def numbers(self, found: Column) -> Floats:
        """Dates and durations are in days."""
        values = self.data.select(values=found.expr).to_series()
        if values.null_count() == len(values):
            return np.full(len(values), np.nan)
        if (kind := kind_of(found)) != kind_of(self.time):
            raise ColumnError(
                f"{found} holds {kind}, but {self.time} holds {kind_of(self.time)}. Give both on "
                "one scale."
            )
        return as_numbers(values) / (1 if kind == "numbers" else MICROSECONDS_A_DAY)

    def latest(self, values: Floats) -> Floats:
        """In each row, the greatest of the patient's values."""
        rows = pl.DataFrame({"id": self.data[self.id], "value": values}, nan_to_null=True)
        return rows.select(pl.col("value").max().over("id")).to_series().to_numpy()

    def once(self, option: str, name: str) -> Floats:
        """In each row, the patient's one time, which may be in any of their rows."""
        given = self.numbers(column(self.data.lazy(), option, name))
        latest = self.latest(given)
        self.refuse(given < latest, f'has two different times in "{name}". Give one')
        return latest

    def refuse(self, bad: Bools, problem: str) -> None:
        if bad.any():
            patient = private(show(self.data[self.id][int(bad.argmax())]))
            raise DataError(f"patient {patient} {problem}.")
