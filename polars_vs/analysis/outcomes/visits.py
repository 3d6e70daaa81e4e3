"""Rows of visits, checked and arranged by patient."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.joining import Content, Joining, first_of, given, spends, strays
from polars_vs.base.advice import Advice, private
from polars_vs.base.checks import show
from polars_vs.base.errors import DataError
from polars_vs.base.frames import Column
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Bools, Floats, Ints

PASSED_OVER = NoticeKind(
    "rows-passed-over",
    finding="Rows that hold nothing of the analysis and are no visit of their own, such as those "
    "of a repeating form, are passed over. There are {rows:,}.",
    importance="note",
)
UNDATED = NoticeKind(
    "undated-rows-passed-over",
    finding="Rows that have no time and hold nothing of the analysis, such as those of missed "
    "visits, are passed over. There are {rows:,}.",
    importance="note",
    quiet=True,
)
ON_OWN_ROWS = NoticeKind(
    "use-on-rows-of-its-own",
    finding='The column "{column}" is filled in only on rows of its own, as on a repeating form. '
    "At the {visits:,} visits with a response and no such row, it is taken to be unknown, not 0.",
    fix="If no row means no use, say so with {repeating}.",
    importance="conclusion",
)
BETWEEN_VISITS = NoticeKind(
    "use-between-visits",
    finding="Some rows of a repeating form have a time at which nobody has a visit. The other "
    "items are unknown at that time, so those patients' costs are too. There are {rows:,}.",
    fix="Give each such row the time of the visit at which it was reported.",
    importance="conclusion",
)
_CLOCKS = ("time", "visit", "visit_name")


@dataclass(frozen=True, eq=False)
class Visits:
    """`frame` has `id`, `time`, `state` (an index) and other working columns, in patient order.

    `origin` says which of the user's columns each working column came from.
    """

    frame: pl.DataFrame
    origin: Mapping[str, Column]
    carry: Callable[[pl.DataFrame], pl.DataFrame] = lambda columns: columns
    """Arranges the user's own columns, in the order that `of` was given, as `frame` is."""
    unjoined: "Visits | None" = None
    """The same patients with all their rows, if any were joined or passed over."""

    @classmethod
    def of(
        cls,
        frame: pl.DataFrame,
        origin: Mapping[str, Column],
        *,
        once: Collection[str] = (),
        added: Collection[str] = (),
    ) -> "Visits":
        """A row for each visit, from rows as they were exported.

        Of the working columns of costs, `once` have a figure for each patient, and `added` are
        on repeating forms.
        """
        content = Content.of(frame.columns, origin, once, added)
        in_order, order = _sorted(frame, origin, content)
        rows = cls(in_order, origin, lambda columns: columns if order is None else columns[order])
        undated = _blank(rows.frame["time"])
        if undated.any():
            rows._refuse_undated(undated & content.held(rows.frame))
        twice = (pl.col("id") == pl.col("id").shift()) & (pl.col("time") == pl.col("time").shift())
        again = rows.frame.select(twice.fill_null(False)).to_series().to_numpy() & ~undated
        stray = rows._strays(content) & ~undated
        if extra := frame.height - rows.frame.height + int((stray | again).sum()):
            extra -= rows._repeats_that_count(content, again) if again.any() else 0
            if extra:
                PASSED_OVER.warn(rows=extra)
        if undated.any():
            UNDATED.warn(rows=int(undated.sum()))
        if frame.height and (added or (undated | again | stray).any()):
            return rows._joined(content, undated | stray, again)
        return rows

    @cached_property
    def patient(self) -> Ints:
        """Each row's patient, numbered from 0."""
        return self.frame["id"].rle_id().cast(pl.Int64).to_numpy()

    @cached_property
    def first(self) -> Ints:
        """Each patient's first row."""
        return np.flatnonzero(self.frame["id"].rle_id().diff().fill_null(1).cast(bool).to_numpy())

    @cached_property
    def state(self) -> Ints:
        """Each row's state, or -1."""
        return self.frame["state"].fill_null(-1).to_numpy()

    @property
    def every_row(self) -> "Visits":
        return self.unjoined or self

    def id_of(self, patients: Bools) -> str:
        """The first of `patients`, for a message."""
        return show(self.frame["id"][int(self.first[patients.argmax()])])

    def any(self, rows: Bools) -> Bools:
        """The patients who have one of `rows`."""
        return np.bincount(self.patient[rows], minlength=len(self.first)) > 0

    def refuse(self, bad: pl.Series | Bools, name: str, fix: str, detail: str = "") -> None:
        """Raise for the first of the `bad` rows, naming its patient and its value of `name`."""
        if bad.any():
            row = self.frame.row(int(pl.Series(bad).arg_true()[0]), named=True)
            raise DataError(
                f"{self.origin[name]} holds {self._quoted(name, row[name])}{detail} for patient "
                f"{private(show(row['id']))}. {fix}"
            )

    def varies(self, name: str) -> bool:
        """Whether some patient has two values in a column. A blank is no value."""
        return bool(self.every_row._one_each(self.every_row.frame[name])[1].any())

    def constant(self, name: str) -> pl.Series:
        """Each patient's one value of a column, which may be in any of their rows."""
        rows = self.every_row
        values, differs = rows._one_each(rows.frame[name])
        if differs.any():
            other = values[int(rows.patient[differs.argmax()])]
            fix = (
                "A patient has one value of it, in any or all of their rows. If two people share "
                "an id, renumber them."
            )
            rows.refuse(differs, name, fix, f" and also {self._quoted(name, other)}")
        return values

    def once(
        self, name: str, numbers: Callable[[pl.Series], Floats], fix: str, detail: str
    ) -> Floats:
        """As `constant`, for the `numbers` of a column. It is NaN for a patient who has none."""
        rows = self.every_row
        values = numbers(rows.frame[name])
        figure, known = np.full(len(rows.first), np.nan), ~np.isnan(values)
        figure[rows.patient[known]] = values[known]
        rows.refuse(known & (values != figure[rows.patient]), name, fix, detail)
        return figure

    def _one_each(self, column: pl.Series) -> tuple[pl.Series, Bools]:
        """Each patient's first value, and the rows that hold another."""
        changes = column.ne_missing(column.shift()).to_numpy(writable=True)
        changes[self.first] = False
        if not changes.any():
            return column.gather(self.first), changes
        known, row = given(column), self.first
        if not known[row].all():
            row = np.maximum(row, first_of(self.patient, known, len(row)))
        return column.gather(row), known & column.ne_missing(column[row[self.patient]]).to_numpy()

    def _quoted(self, name: str, value: object) -> str:
        if value is None:
            return "nothing"
        label = name in ("arm", "visit", "visit_name") or (
            name == "time" and not self.origin[name].dtype.is_temporal()
        )
        return show(value) if label else private(show(value))

    def _refuse_undated(self, bad: Bools) -> None:
        if "visit_name" in self.frame:
            fix = f"Give that visit its time in {Advice('times')}, or leave its rows out."
            self.refuse(bad, "visit_name", fix, ", a visit with no time,")
        fix = "That row holds a response or a cost, so give it its time, or leave it out."
        self.refuse(bad, "time", fix)

    def _strays(self, content: Content) -> Bools:
        frame, time = self.frame, self.frame["time"]
        ordered = time.dtype.is_numeric() or time.dtype.is_temporal() or time.dtype == pl.Enum
        if not ordered or (filled_in := content.filled_in(frame)).all():
            return np.zeros(frame.height, dtype=bool)
        known = {
            name: self._one_each(frame[name])[0].cast(time.dtype, strict=False)[self.patient]
            for name in ("start", "death")
            if name in frame and self.origin[name].dtype != pl.Null
        }
        since = (time - known["start"] if "start" in known else time).alias("since")
        stray = strays(since, len(self.first), filled_in)
        if "death" in known:
            # A row at the time of death stands for the costs of the last period.
            stray &= time.ne_missing(known["death"]).to_numpy()
        return stray

    def _repeats_that_count(self, content: Content, again: Bools) -> int:
        """How many rows add to another of their visit. Two that clash are refused."""

        def further(rows: Bools) -> Bools:
            at, later = np.flatnonzero(rows), np.zeros_like(rows)
            later[at[1:]] = np.diff(visit[at]) == 0
            return later

        visit, fix = np.cumsum(~again), "Keep one response for each patient and time."
        self.refuse(further(content.answered(self.frame)), "time", fix, " in two rows")
        for name in (name for name in content.costs if name not in content.added):
            found = self.origin[name]
            repeating = self._as_repeating(name)
            fix = (
                f"Both have a figure in {found}. If each is a use of its own, as on a repeating "
                f"form, add them up with {repeating}. If one only repeats the other, blank it."
            )
            self.refuse(further(spends(self.frame[name])), "time", fix, " in two rows")
        return int(further(content.held(self.frame)).sum())

    def _as_repeating(self, name: str) -> Advice:
        return Advice("repeating", True if name == "cost" else [self.origin[name].name])

    def _warn_of_forms(self, content: Content, joined: "Visits") -> None:
        """Either slip would drop patients according to whether they used a service."""
        frame, responded = joined.frame, content.answered(self.frame)
        answered = content.answered(frame)
        later = answered & (np.diff(joined.patient, prepend=-1) == 0)
        plain = [name for name in content.costs if name not in content.added]
        for name in plain:
            apart, there = not (given(self.frame[name]) & responded).any(), given(frame[name])
            if apart and (there & answered).any() and (lacking := int((later & ~there).sum())):
                column, repeating = self.origin[name].name, self._as_repeating(name)
                ON_OWN_ROWS.warn(column=column, visits=lacking, repeating=repeating)
        if content.added and plain:
            visit = replace(content, costs=plain).filled_in(frame)
            elsewhen = ~frame["time"].is_in(frame["time"].filter(visit).implode()).to_numpy()
            if rows := int((elsewhen & content.held(frame)).sum()):
                BETWEEN_VISITS.warn(rows=rows)

    def _joined(self, content: Content, passed: Bools, again: Bools) -> "Visits":
        # A patient with no visit at all keeps one empty row at the start, to be counted as missing.
        empty = self.first[~self.any(~passed)]
        dated = np.flatnonzero(~passed)
        if not len(dated):
            self._refuse_undated(passed)
        earliest = dated[int(self.frame["time"][dated].arg_sort()[0])]
        kept, begins = ~passed, ~passed & ~again
        kept[empty] = begins[empty] = True
        visit, size = np.where(kept, np.cumsum(begins) - 1, -1), int(begins.sum())
        lead = np.maximum(
            np.flatnonzero(begins), first_of(visit, content.answered(self.frame), size)
        )
        took_place = first_of(visit, content.filled_in(self.frame) & ~passed, size) >= 0
        joining = Joining(self.patient, visit, lead, took_place)

        def joined(column: pl.Series, name: str | None) -> pl.Series:
            if name in content.costs:
                return joining.sum_of(column, none_is_zero=name in content.added)
            if name not in _CLOCKS:
                return joining.any_of(column)
            times = column.gather(np.where(passed[lead], earliest, lead))
            if name == "time" and "start" in self.frame and "visit_name" not in self.frame:
                start = joining.any_of(self.frame["start"]).cast(column.dtype, strict=False)
                times = times.zip_with(pl.Series(~passed[lead]) | start.is_null(), start)
            return times

        def carry(columns: pl.DataFrame) -> pl.DataFrame:
            roles = (name for name in (*_CLOCKS, *content.costs) if name in self.origin)
            working = {self.origin[name].name: name for name in roles}
            return pl.DataFrame([joined(c, working.get(c.name)) for c in self.carry(columns)])

        frame = pl.DataFrame([joined(column, column.name) for column in self.frame])
        visits = Visits(frame, self.origin, carry, self if size < self.frame.height else None)
        self._warn_of_forms(content, visits)
        return visits


def _sorted(
    frame: pl.DataFrame, origin: Mapping[str, Column], content: Content
) -> tuple[pl.DataFrame, pl.Series | None]:
    """The rows that have a patient, by patient and time, and their places if those have changed."""
    nameless = _blank(frame["id"])
    if nameless.any() and (lost := nameless & content.held(frame)).any():
        raise DataError(
            f"{origin['id']} is empty in {lost.sum():,} rows, first in row {lost.argmax() + 1:,} "
            "of the data. Give every row its patient, or leave those rows out."
        )
    same = pl.col("id") == pl.col("id").shift()
    onward = (pl.col("id") > pl.col("id").shift()) | (same & (pl.col("time").diff() > 0))
    simple = frame["time"].dtype.is_float() and frame["id"].dtype.is_integer()
    whole = not (nameless.any() or frame["time"].has_nulls())
    if simple and whole and frame.select(onward.all()).item():
        return frame, None
    rows = frame.with_row_index("place")
    rows = (rows.filter(~nameless) if nameless.any() else rows).sort("id", "time")
    return rows.drop("place"), rows["place"]


def _blank(column: pl.Series) -> Bools:
    if column.dtype.is_float():
        return ~column.is_finite().fill_null(False).to_numpy()
    return ~given(column)
