"""From the rows of an export to one row for each visit.

A data system adds rows that are no visits: one for each repeat of a form, one with no date for a
missed visit, one for enrolment. Those of one visit are joined, and the others are passed over.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_vs.base.frames import Column
from polars_vs.base.types import Bools, Ints

_TELLING_PATIENTS = 20
"""Among fewer, a time that nobody answered may well be a scheduled visit."""


def given(column: pl.Series) -> Bools:
    """Where a column is neither null, NaN nor empty text."""
    if column.dtype.is_float():
        column = column.fill_nan(None)
    return (
        column.ne("").fill_null(False) if column.dtype == pl.String else column.is_not_null()
    ).to_numpy()


def first_of(group: Ints, rows: Bools, size: int) -> Ints:
    """The first of `rows` in each of `size` groups, or -1. A row in the group -1 is in none."""
    first, backward = np.full(size + 1, -1), np.flatnonzero(rows)[::-1]
    first[group[backward]] = backward
    return first[:-1]


@dataclass(frozen=True, eq=False)
class Content:
    """The working columns that belong to a visit. `added` are the costs on repeating forms."""

    answers: list[str]
    costs: list[str]
    added: Collection[str]

    @classmethod
    def of(
        cls,
        names: Collection[str],
        origin: Mapping[str, Column],
        once: Collection[str],
        added: Collection[str],
    ) -> "Content":
        answers = [name for name in names if name == "state" or name.startswith("level_")]
        costs = [n for n in names if n in origin and origin[n].option == "cost" and n not in once]
        return cls(answers, costs, added)

    def answered(self, frame: pl.DataFrame) -> Bools:
        return _in_any(frame, self.answers)

    def filled_in(self, frame: pl.DataFrame) -> Bools:
        return _in_any(frame, [*self.answers, *self.costs])

    def held(self, frame: pl.DataFrame) -> Bools:
        """The rows whose loss would change a result, which a cost of 0 does not."""
        held = [self.answered(frame), *(spends(frame[name]) for name in self.costs)]
        return np.asarray(np.any(held, axis=0))


def spends(cost: pl.Series) -> Bools:
    return np.asarray(np.nan_to_num(cost.to_numpy()) != 0)


def _in_any(frame: pl.DataFrame, names: list[str]) -> Bools:
    found = np.zeros(frame.height, dtype=bool)
    for name in names:
        found |= given(frame[name])
    return found


def strays(since: pl.Series, patients: int, filled_in: Bools) -> Bools:
    """The empty rows that lie off a schedule which the patients share.

    Where each patient has times of their own, an empty row may be a missed visit, so it stays.
    """
    none, empty = np.zeros(len(since), dtype=bool), since.filter(~filled_in).drop_nulls()
    rare = empty.value_counts(name="rows").filter(2 * pl.col("rows") < patients).to_series()
    if patients < _TELLING_PATIENTS or not len(rare) or not filled_in.any():
        return none
    times, rows = since.filter(filled_in).value_counts(name="rows")
    odd = rare.filter(~rare.is_in(times.implode()))
    # A fifth of the patients make a scheduled visit, as they do for imputation.
    if not len(odd) or rows.filter(5 * rows >= patients).sum() < 0.9 * filled_in.sum():
        return none
    return since.is_in(odd.implode()).fill_null(False).to_numpy(writable=True)


@dataclass(frozen=True, eq=False)
class Joining:
    """How rows in the order of patient and time become visits."""

    patient: Ints
    """Each row's patient."""
    visit: Ints
    """Each row's visit, or -1 if it is passed over."""
    lead: Ints
    """Each visit's own row: the one with the response, if there is one."""
    took_place: Bools
    """The visits with a response or a cost."""

    def any_of(self, column: pl.Series) -> pl.Series:
        """Each visit's value, from any of its rows.

        What a patient has only in a row that is passed over goes to their first visit.
        """
        known = given(column)
        if known[self.lead].all():
            return column.gather(self.lead)
        who, size = self.patient[self.lead], int(self.patient[-1]) + 1
        source = np.where(known[self.lead], self.lead, first_of(self.visit, known, len(self.lead)))
        nowhere_else = np.bincount(who[source >= 0], minlength=size) == 0
        takes = nowhere_else[who] & (np.diff(who, prepend=-1) > 0)
        source = np.where(takes, first_of(self.patient, known, size)[who], source)
        return column.gather(np.where(source >= 0, source, self.lead))

    def sum_of(self, column: pl.Series, *, none_is_zero: bool) -> pl.Series:
        """Each visit's total, or null if none of its rows has a figure."""
        rows, size = given(column) & (self.visit >= 0), len(self.lead)
        figures = column.cast(pl.Float64).to_numpy()[rows]
        total = np.bincount(self.visit[rows], figures, size)
        known = np.bincount(self.visit[rows], minlength=size) > 0
        known |= self.took_place & none_is_zero
        return pl.Series(column.name, np.where(known, total, np.nan), nan_to_null=True)
