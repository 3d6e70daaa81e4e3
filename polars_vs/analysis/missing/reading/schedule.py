"""The scheduled visits, and the grid of visits × patients in which each row has its place."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_vs.analysis.missing.reading.timing import Timing, kind, resolution
from polars_vs.analysis.outcomes.clock import as_numbers, deaths, refuse_answers_after_death, starts
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.advice import Advice, private
from polars_vs.base.checks import listing, must_fit, show
from polars_vs.base.errors import DataError
from polars_vs.base.types import Bools, Floats, Ints

SPARSE = 0.2
"""A time that less than this share of the patients attend is not taken for a scheduled visit."""


@dataclass(frozen=True, eq=False)
class Schedule:
    """`row`, `time` and `alive` are visits × patients."""

    labels: pl.Series
    """Each visit's name, in time order."""
    row: Ints
    """The row of the data, or -1 where it is absent."""
    time: Floats
    """The time as a number. An absent row has the time at which it was due."""
    alive: Bools
    follow_up: Bools
    """The visits after baseline."""
    needed: Bools
    """The visits that the outcome reads. The others only help to predict them."""
    assumed: Bools
    """The visits at which the outcome assumes a utility for whoever gave none."""
    costless: Ints
    """Blank rows after a death that close no period. Like absent ones, they cost nothing."""

    @classmethod
    def of(cls, visits: Visits, timing: Timing, group: Ints, blank: Bools) -> "Schedule":
        """`group` is each patient's `by` group, and `blank` is `CostColumns.blank`."""
        frame, patient, size = visits.frame, visits.patient, len(visits.first)
        clock = _clock(visits)
        death = _deaths(visits, clock)
        living = clock < death[patient]
        start = starts(visits) if "start" in frame else None
        labels, visit = _visits(visits, timing, clock, start, living)
        follow_up, needed = _roles(visits, timing, labels, visit, clock, start, living)
        assumed = ~follow_up & (timing.baseline is not None)
        if not (timing.stated or timing.ends):
            dies = np.isfinite(death)
            _must_be_even(visits, timing, labels, visit, living, needed & ~assumed, dies)
        kept = needed | _well_answered(visits, len(labels), visit, living, group)
        visit = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1)[visit]
        must_fit(
            200 * int(kept.sum()) * size,
            f"imputing {size:,} patients at {kept.sum():,} different times",
            f"Name the column of scheduled visits with {timing.own('visit')}.",
        )
        row = np.full((kept.sum(), size), -1)
        placed = np.flatnonzero((visit >= 0) & living)
        row[visit[placed], patient[placed]] = placed
        time = _due(row, clock, start, frame["time"].dtype, "visit" in frame)
        for index in np.flatnonzero(~living & (visit >= 0))[::-1]:
            row[visit[index], patient[index]], time[visit[index], patient[index]] = index, np.inf
        alive = np.logical_and.accumulate(time < death, axis=0)
        costless = _place_last_rows(row, alive, patient, living, blank)
        roles = follow_up[kept], needed[kept], assumed[kept]
        return cls(labels.filter(kept), row, time, alive, *roles, costless)

    @property
    def no_baseline(self) -> bool:
        """Whether the first visit already closes a period of follow-up."""
        return len(self.labels) > 0 and bool(self.follow_up[0])

    def grid(self, values: np.ndarray, absent: float) -> np.ndarray:
        """A value for each row, laid out as visits × patients."""
        found = values[self.row]
        found[self.row < 0] = absent
        return found

    @property
    def dying(self) -> Bools:
        """The rows that close a period in which the patient died. It may have had costs."""
        before = np.vstack([np.full_like(self.alive[:1], self.no_baseline), self.alive[:-1]])
        return np.asarray(before & ~self.alive & (self.row >= 0))


def _clock(visits: Visits) -> Floats:
    """Each row's time as a number. Labels count as their place in order."""
    times = visits.frame["time"]
    return as_numbers(times.rank("dense") if kind(times.dtype) == "labels" else times)


def known_values(visits: Visits, name: str) -> tuple[pl.Series, Bools]:
    """Each patient's value, from any of their rows, and the rows that hold another one."""
    values = visits.frame[name]
    values = values.fill_nan(None) if values.dtype.is_float() else values
    given = np.flatnonzero(values.is_not_null().to_numpy())[::-1]
    row = visits.first.copy()
    row[visits.patient[given]] = given
    differs = values.is_not_null() & values.ne_missing(values.gather(row[visits.patient]))
    return values.gather(row), differs.to_numpy()


def one_each(visits: Visits, name: str, fix: str) -> pl.Series:
    values, differs = known_values(visits, name)
    visits.refuse(differs, name, fix, " and also another value")
    return values


def _deaths(visits: Visits, clock: Floats) -> Floats:
    death = deaths(visits, clock, kind(visits.frame["time"].dtype))
    refuse_answers_after_death(visits, clock, death)
    return death


def _since(visits: Visits, clock: Floats, start: Floats | None) -> Floats:
    """Each row's time on a scale that the patients share."""
    if start is None and "visit" in visits.frame and kind(visits.frame["time"].dtype) == "dates":
        start = clock[visits.first]
    return clock if start is None else np.round(clock - start[visits.patient], 9)


def _visits(
    visits: Visits, timing: Timing, clock: Floats, start: Floats | None, living: Bools
) -> tuple[pl.Series, Ints]:
    """The visits that the living attend, in order, and each row's place among them or -1."""
    frame, since = visits.frame, _since(visits, clock, start)
    times = frame["time"] if start is None else pl.Series(since)
    label = frame.get_column("visit", default=times)
    rows = pl.DataFrame({"label": label, "since": since})
    if "visit" in frame:
        blank = label.is_nan().fill_null(True) if label.dtype.is_float() else label.is_null()
        fix = "Give every row its scheduled visit, or leave it out."
        visits.refuse(blank.to_numpy() & living, "visit", fix)
    usual = pl.col("since").median(), pl.col("since").max().alias("latest")
    labels = (
        rows.filter(living).group_by("label").agg(usual).sort("since", "latest", "label")["label"]
    )
    if timing.ends and kind(labels.dtype) == "labels":
        rank = {timing.ends[0]: 0, timing.ends[1]: 2}
        labels = labels.gather(np.argsort([rank.get(name, 1) for name in labels], stable=True))
    places = labels.to_frame().with_row_index("place")
    found = rows.join(places, on="label", how="left", maintain_order="left")["place"]
    visit = found.cast(pl.Int64).fill_null(-1).to_numpy()
    if "visit" in frame:
        known = np.flatnonzero(visit >= 0)
        backward = np.zeros(len(visit), dtype=bool)
        backward[known[1:]] = (np.diff(visits.patient[known]) == 0) & (np.diff(visit[known]) <= 0)
        fix = f"Keep one row for each visit, in the order {listing(labels)}."
        visits.refuse(backward, "visit", fix, " twice, or out of order in time,")
    return labels, visit


def _roles(
    visits: Visits,
    timing: Timing,
    labels: pl.Series,
    visit: Ints,
    clock: Floats,
    start: Floats | None,
    living: Bools,
) -> tuple[Bools, Bools]:
    """Which visits follow baseline, and which the outcome needs."""
    place = np.arange(len(labels))
    if timing.ends:
        known = labels.to_list()
        for option, when in zip(("start", "end"), timing.ends, strict=True):
            if known and when not in known:
                raise DataError(
                    f"{Advice(option, when)} is not in {visits.origin['time']}. "
                    f"Choose from {private(listing(known))}."
                )
        first, last = (known.index(when) if known else 0 for when in timing.ends)
        return place > min(first, last), (place == first) | (place == last)
    rows = pl.DataFrame({"visit": visit, "since": _since(visits, clock, start)}).filter(living)
    spread = rows.group_by("visit").agg(usual=pl.median("since"), earliest=pl.min("since"))
    _, usual, earliest = spread.sort("visit").to_numpy().T
    baseline = int((usual <= 0).sum()) - 1
    if timing.baseline is None:
        baseline = 0 if start is None else max(baseline, 0)
    last = len(labels) if timing.horizon is None else (earliest < timing.horizon * (1 - 1e-7)).sum()
    return (place > baseline) | (len(labels) == 1), (baseline <= place) & (place <= last)


def _must_be_even(
    visits: Visits,
    timing: Timing,
    labels: pl.Series,
    visit: Ints,
    living: Bools,
    needed: Bools,
    dies: Bools,
) -> None:
    """Refuse a time that few attend, or that nobody attends as well as the time before it."""
    patient, visit, size = visits.patient[living], visit[living], len(labels)
    last = np.full(len(dies), -1)
    last[patient] = visit
    gone = np.cumsum(np.bincount(last[dies] + 1, minlength=size + 1))[:-1]
    odd = np.bincount(visit, minlength=size) < SPARSE * (len(dies) - gone)
    onward = (np.diff(patient) == 0) & (np.diff(visit) == 1)
    odd[1:] |= (np.bincount(visit[1:][onward], minlength=size)[1:] == 0) & needed[:-1]
    if (odd := odd & needed).any():
        time = visits.origin["time"]
        raise DataError(
            f"the times in {time} differ between patients, as "
            f"{private(show(labels[int(odd.argmax())]))} does, so they do not say which visit a "
            "patient has missed. Name the column of "
            f"scheduled visits with {timing.own('visit')}. If each of these {size:,} times is a "
            f"scheduled visit, pass {timing.own('visit', time.name)}."
        )


def _well_answered(visits: Visits, size: int, visit: Ints, living: Bools, group: Ints) -> Bools:
    """The visits at which every group has enough complete responses for them to be predictors."""
    answered, patients = living & (visits.state >= 0), np.bincount(group)
    cell = visit[answered] * len(patients) + group[visits.patient[answered]]
    counts = np.bincount(cell, minlength=size * len(patients)).reshape(size, len(patients))
    return np.asarray((counts >= SPARSE * patients).all(axis=1))


def _due(
    row: Ints, clock: Floats, start: Floats | None, dtype: pl.DataType, uneven: bool
) -> Floats:
    """Each slot's time. That of an absent row is the visit's median time since baseline."""
    time = np.where(row >= 0, clock[row], np.nan)
    if not time.size:
        return time
    if not uneven and start is None:
        return np.repeat(np.nanmin(time, axis=1, keepdims=True), time.shape[1], axis=1)
    origin = time[0].copy() if start is None else start
    if start is None and kind(dtype) != "dates":
        origin[np.isnan(origin)] = np.nanmedian(origin)
    usual = np.zeros(len(time))
    for visit, times in enumerate(time):
        if len(since := (times - origin)[~np.isnan(times - origin)]):
            usual[visit] = np.median(since)
        else:
            usual[visit] = usual[visit - 1] + 1
        # Without a baseline date, count back from the first visit that the patient attended.
        origin = np.where(np.isnan(origin), times - usual[visit], origin)
    step = resolution(dtype)
    following = np.fmin.accumulate(time[::-1], axis=0)[::-1]
    for visit, times in enumerate(time):
        due = origin + usual[visit]
        before = time[visit - 1] if visit else np.full_like(due, -np.inf)
        gap = usual[visit] - usual[visit - 1] if visit else usual[min(1, len(usual) - 1)] - usual[0]
        # A visit that came very late or early must not change places with the absent one.
        due = np.where(due <= before, before + gap, due)
        between = np.maximum((before + following[visit]) / 2, following[visit] - gap)
        due = np.where(due >= following[visit], between, due)
        due = np.floor(due / step + 0.5) * step if step else due
        time[visit] = np.where(np.isnan(times), due, times)
    return time


def _place_last_rows(row: Ints, alive: Bools, patient: Ints, living: Bools, blank: Bools) -> Ints:
    """A row at the time of death stands for the next visit, since it holds that period's cost.

    So does a later visit's row that has some of its costs, if the next visit has no row. Where it
    has none, it is only an empty form. The rows of such forms are returned.
    """
    dead = np.flatnonzero(~living)
    who, first = np.unique(patient[dead], return_index=True)
    visit = alive[:, who].sum(axis=0)
    unplaced = ~np.isin(dead[first], row[:, who]) & (visit < len(row))
    row[visit[unplaced], who[unplaced]] = dead[first][unplaced]
    if not blank.size:
        return np.empty(0, dtype=np.int64)
    skipped = (visit < len(row)) & (row[np.minimum(visit, len(row) - 1), who] < 0)
    last, who, visit = dead[first][skipped], who[skipped], visit[skipped]
    empty = blank[:, last].all(axis=0)
    partial = blank[:, last].any(axis=0) & ~empty
    row[np.isin(row, last[partial])] = -1
    row[visit[partial], who[partial]] = last[partial]
    return np.asarray(last[empty])
