"""Rows of visits, checked and arranged by patient."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from polars_vs.base.checks import show
from polars_vs.base.errors import DataError
from polars_vs.base.frames import Column
from polars_vs.base.types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Visits:
    """`frame` has `id`, `time`, `state` (an index) and other working columns, in patient order.

    `origin` says which of the user's columns each working column came from.
    """

    frame: pl.DataFrame
    origin: Mapping[str, Column]

    @classmethod
    def of(cls, frame: pl.DataFrame, origin: Mapping[str, Column]) -> "Visits":
        if (blank := _blank(frame["id"])).any():
            raise DataError(
                f"{origin['id']} is empty in {blank.sum():,} rows, first in row {blank.arg_max()} "
                "(from 0). Give every row its patient, or filter those rows out."
            )
        same = pl.col("id") == pl.col("id").shift()
        onward = (pl.col("id") > pl.col("id").shift()) | (same & (pl.col("time").diff() > 0))
        simple = frame["time"].dtype.is_float() and frame["id"].dtype.is_integer()
        if not (simple and frame.select(onward.all()).item()):
            frame = frame.sort("id", "time")
        visits = cls(frame, origin)
        visits.refuse(_blank(frame["time"]), "time", "Give every row its time, or filter it out.")
        twice = frame.select(same & (pl.col("time") == pl.col("time").shift())).to_series()
        visits.refuse(twice, "time", "Keep one row for each patient and time.", " in two rows")
        return visits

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

    def refuse(self, bad: pl.Series | Bools, name: str, fix: str, detail: str = "") -> None:
        """Raise for the first of the `bad` rows, naming its patient and its value of `name`."""
        if bad.any():
            row = self.frame.row(int(pl.Series(bad).arg_true()[0]), named=True)
            value = "nothing" if row[name] is None else show(row[name])
            raise DataError(
                f"{self.origin[name]} holds {value}{detail} for patient {show(row['id'])}. {fix}"
            )

    def varies(self, name: str) -> pl.Series:
        """The rows in which a column differs from the patient's row before."""
        column, id = self.frame[name], self.frame["id"]
        return column.ne_missing(column.shift()) & id.eq_missing(id.shift())

    def constant(self, name: str) -> pl.Series:
        """Each patient's one value of a column."""
        if (varies := self.varies(name)).any():
            other = self.frame[name][int(varies.arg_true()[0]) - 1]
            self.refuse(
                varies,
                name,
                "A patient needs the same value in all their rows. If it is recorded at one visit "
                "only, fill it in over the patient; if two people share an id, renumber them.",
                f" and also {'nothing' if other is None else show(other)}",
            )
        return self.frame[name].gather(self.first)

    def once(self, name: str, values: Floats, fix: str, detail: str) -> Floats:
        """Each patient's one figure, which may be in any of their rows; NaN if it is in none."""
        figure, given = np.full(len(self.first), np.nan), ~np.isnan(values)
        figure[self.patient[given]] = values[given]
        self.refuse(given & (values != figure[self.patient]), name, fix, detail)
        return figure

    def any(self, rows: Bools) -> Bools:
        """The patients who have one of `rows`."""
        return np.bincount(self.patient[rows], minlength=len(self.first)) > 0


def _blank(column: pl.Series) -> pl.Series:
    if column.dtype.is_float():
        return ~column.is_finite().fill_null(False)
    if column.dtype == pl.String:
        return column.is_null() | (column == "")
    return column.is_null()
