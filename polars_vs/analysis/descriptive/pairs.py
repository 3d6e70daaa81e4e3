"""Matching each patient's responses at the two times of a `pvs.Change`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_vs.analysis.descriptive.answers import Coded
from polars_vs.analysis.descriptive.tally import Cells, Tally
from polars_vs.analysis.outcomes.change import Change
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, show
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.frames import Column, Schema, lazy
from polars_vs.base.types import FrameT


@dataclass(frozen=True, eq=False)
class Pairs:
    """Patients are matched by id, never by position. Their tally is by `start` and `end` code."""

    coded: Coded
    tally: Tally
    change: Change
    columns: Mapping[str, Column]

    @classmethod
    def of(cls, query: pl.LazyFrame, coded: Coded, tally: Tally, outcome: object) -> "Pairs":
        if not isinstance(outcome, Change):
            raise OptionError(
                f"{Advice('outcome')} must be pvs.Change(...) here, which names the patient and "
                f"the two times, not {outcome!r:.80}."
            )
        if outcome.death is not None:
            raise OptionError(
                f"the dead have no levels, so this table cannot take {Advice('death')}. Leave it "
                "out, for the change in those who answered twice."
            )
        return cls(coded, tally, outcome, outcome._columns(query))

    def table(
        self, data: FrameT, kernel: Callable[[Cells], pl.DataFrame], results: Schema
    ) -> FrameT:
        """Count the pairs and apply `kernel`: now, or at `collect` if `data` is lazy."""
        working = {name: found.expr for name, found in self.columns.items()}
        rows = self.tally.select(lazy(data), **working, state=self.coded.code)
        return self.tally.table(data, rows, self._count, kernel, results)

    def _count(self, rows: pl.DataFrame) -> Cells:
        patients = None
        if not any(_any_blank(rows[name]) for name in ("id", "time", *self.tally.columns)):
            patients = self._match(rows)
        if patients is None:
            patients = self._match(self._arranged(rows))
        assert patients is not None
        counted = self.tally.count(patients.lazy(), "start", "end").collect()
        cells = self.tally.check(counted, self.coded.answered("start") & self.coded.answered("end"))
        self.coded.look_for_3l_answers(cells.frame, "start", "end")
        return cells

    def _at(self, times: pl.Series, option: str) -> pl.Expr:
        when = getattr(self.change, option)
        # The first and last rows nearly always hold both times.
        for part in (pl.concat([times.head(100), times.tail(100)]), times):
            distinct = part.drop_nulls().unique().sort()
            if when in (known := distinct.to_list()):
                return pl.col("time") == pl.lit(distinct.slice(known.index(when), 1)).first()
        if known:
            raise DataError(
                f"{Advice(option, when) if isinstance(when, str | int | float) else show(when)} "
                f"is not in {self.columns['time']}. Choose from {listing(known)}."
            )
        return pl.lit(False)

    def _match(self, rows: pl.DataFrame) -> pl.DataFrame | None:
        """A row per patient, or None if one has a visit twice or changes group or weight."""
        at = [self._at(rows["time"], "start"), self._at(rows["time"], "end")]
        start, end = pl.collect_all(rows.lazy().filter(when).drop("time") for when in at)
        start, end = start.rename({"state": "start"}), end.rename({"state": "end"})
        constant = list(self.tally.columns)
        aligned = start["id"].equals(end["id"])
        if _repeats(start["id"]) or (not aligned and _repeats(end["id"])):
            return None
        if aligned:
            same = all(start[name].equals(end[name]) for name in constant)
            return start.with_columns(end["end"]) if same else None
        both = start.lazy().join(end.lazy(), on="id", suffix="_later").collect()
        if not all(both[name].equals(both[f"{name}_later"]) for name in constant):
            return None
        # Those seen only once keep their groups in the table, and have their weights checked.
        unpaired = [part for part in (start, end) if part.height > both.height and constant]
        kept = [part.select(constant).unique() for part in unpaired]
        return pl.concat([both.select("start", "end", *constant), *kept], how="diagonal")

    def _arranged(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Read as the estimators read them, which pass over empty rows and fill in blanks."""
        if self.coded.partial:
            rows = rows.with_columns(pl.when(pl.col("state") > 0).then("state"))
        # Of the other visits, only a value that the patient lacks at these two is of use.
        times = rows["time"]
        paired = self._at(times, "start") | self._at(times, "end") | pl.col("time").is_null()
        for name in self.tally.columns:
            known = pl.col(name).filter(paired).count().over("id") > 0
            rows = rows.with_columns(pl.when(paired | ~known).then(name))
        rows = rows.filter(
            paired
            | pl.any_horizontal(False, *(pl.col(name).is_not_null() for name in self.tally.columns))
        )
        visits = Visits.of(rows, {**self.columns, **self.tally.columns})
        rows = visits.frame.with_columns(
            visits.constant(name)[visits.patient] for name in self.tally.columns
        )
        return rows.with_columns(pl.col("state").fill_null(0)) if self.coded.partial else rows


def _any_blank(values: pl.Series) -> bool:
    if values.has_nulls():
        return True
    if values.dtype.is_float():
        return not values.is_finite().all()
    return values.dtype == pl.String and bool((values == "").any())


def _repeats(ids: pl.Series) -> bool:
    if ids.dtype in (pl.Int32, pl.Int64, pl.UInt32, pl.UInt64, pl.Float64):
        # Sorting numbers is quicker than hashing them.
        ordered = ids.to_numpy()
        if not (ordered[1:] > ordered[:-1]).all():
            ordered = np.sort(ordered)
        return bool((ordered[1:] == ordered[:-1]).any())
    return ids.n_unique() < len(ids)
