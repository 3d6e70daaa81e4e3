"""The columns that say what is missing, and the reading of them into `Observed`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_vs.analysis.missing.reading.cost_names import CostNames
from polars_vs.analysis.missing.reading.observed import CostCell, Observed
from polars_vs.analysis.missing.reading.schedule import Schedule, one_each
from polars_vs.analysis.missing.reading.timing import Timing
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.errors import DataError
from polars_vs.base.frames import Column, numeric, unused
from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Ints


@dataclass(frozen=True, eq=False)
class Sources:
    """`by`, `costs`, `totals` and `more` map working names to the user's columns."""

    instrument: Instrument
    levels: Sequence[pl.Expr]
    timing: Timing
    by: Mapping[str, Column]
    costs: Mapping[str, Column]
    totals: Mapping[str, Column]
    until_death: frozenset[str]
    more: Mapping[str, Column]
    working: str
    """The name of the struct that holds the working columns, beside the user's own."""

    @classmethod
    def of(
        cls,
        query: pl.LazyFrame,
        instrument: Instrument,
        levels: Sequence[pl.Expr],
        timing: Timing,
        *,
        by: Sequence[Column],
        costs: CostNames,
        more: Mapping[str, Column],
    ) -> "Sources":
        def cost_columns(prefix: str, names: frozenset[str]) -> dict[str, Column]:
            found = (numeric(query, "cost", name) for name in sorted(names))
            return {f"{prefix}_{i}": cost for i, cost in enumerate(found)}

        return cls(
            instrument,
            levels,
            timing,
            {f"by_{i}": found for i, found in enumerate(by)},
            cost_columns("cost", costs.by_visit),
            cost_columns("total", costs.totals),
            costs.until_death,
            more,
            unused("imputation_input", query.collect_schema()),
        )

    @property
    def columns(self) -> dict[str, Column]:
        return {**self.timing.columns, **self.by, **self.costs, **self.totals, **self.more}

    def select(self, query: pl.LazyFrame, keep: Sequence[str]) -> pl.LazyFrame:
        """The user's columns `keep`, and the working columns."""
        levels = (level.alias(f"level_{i}") for i, level in enumerate(self.levels))
        others = (found.expr.alias(name) for name, found in self.columns.items())
        working = query.with_columns(pl.struct(*levels, *others).alias(self.working))
        return working.select(pl.selectors.by_name(*dict.fromkeys([*keep, self.working])))

    def arrange(self, selected: pl.DataFrame) -> tuple[pl.DataFrame, Visits]:
        """The user's columns and the working ones, both in the order of patient and time."""
        levels = [pl.col(f"level_{i}") for i in range(len(self.levels))]
        shares = zip(levels, self.instrument.strides, strict=True)
        state = pl.sum_horizontal(((level - 1) * s for level, s in shares), ignore_nulls=False)
        frame = selected[self.working].struct.unnest().with_row_index("position")
        frame = frame.with_columns(state=state.cast(pl.Int32))
        if "id" not in frame:
            # Sorted by their content, rows get the same imputations in whatever order they come.
            frame = frame.sort(pl.exclude("position"), maintain_order=True)
            frame = frame.with_columns(id=pl.int_range(pl.len()))
        elif "time" not in frame and frame["id"].is_duplicated().any():
            raise DataError(
                f"{self.timing.columns['id']} has several rows for one patient. Name the column "
                f"that tells them apart with {self.timing.own('time')}."
            )
        if "time" not in frame:
            frame = frame.with_columns(time=pl.lit(0))
        elif "visit" in frame:
            frame = _without_undated(frame, [*levels, *map(pl.col, (*self.costs, *self.totals))])
        visits = Visits.of(frame, self.columns)
        return selected.drop(self.working)[visits.frame["position"]], visits

    def groups(self, visits: Visits) -> tuple[pl.DataFrame, Ints]:
        """The `by` groups, sorted and under the user's names, and each patient's."""
        if not self.by:
            return pl.DataFrame(), np.zeros(len(visits.first), dtype=np.int64)
        for name, found in self.by.items():
            values = visits.frame[name]
            null = (values.fill_nan(None) if found.dtype.is_float() else values).is_null()
            fix = "Give every row its group, or filter those rows out."
            if "id" in self.timing.columns:
                visits.refuse(null, name, fix)
            elif null.any():
                raise DataError(f"{found} holds a null or NaN. {fix}")
        keys = pl.DataFrame([visits.constant(name) for name in self.by])
        groups = keys.unique().sort(*self.by)
        numbered = groups.with_row_index("group")
        group = keys.join(numbered, on=list(self.by), how="left", maintain_order="left")["group"]
        names = {name: found.name for name, found in self.by.items()}
        return groups.rename(names), group.cast(pl.Int64).to_numpy()

    def observe(self, visits: Visits, group: Ints) -> Observed:
        schedule = Schedule.of(visits, self.timing, group)
        levels = visits.frame.select("^level_[0-9]+$").fill_null(0).cast(pl.Int8).to_numpy()
        cells, nobody = [], np.zeros(len(visits.first), dtype=bool)
        for name, found in {**self.costs, **self.totals}.items():
            if visits.frame[name].is_infinite().any():
                raise DataError(f"{found} holds an infinity. Correct it, or set it to null.")
        for name, found in self.costs.items():
            grid = schedule.grid(visits.frame[name].to_numpy(), np.nan)
            dying = schedule.dying & (found.name in self.until_death)
            for visit, alive in enumerate(schedule.alive):
                # Many trials collect no cost at baseline, and no sum needs it.
                summed = schedule.needed[visit] and schedule.follow_up[visit]
                donors = np.bincount(group, ~np.isnan(grid[visit]) & alive)
                if summed or donors.all():
                    cells.append(CostCell(found, visit, grid[visit], alive, dying[visit]))
        for name, found in self.totals.items():
            total = one_each(visits, name, "A total cost is one figure for each patient.")
            cells.append(CostCell(found, None, total.to_numpy(), ~nobody, nobody))
        return Observed(self.instrument, schedule, schedule.grid(levels, 0), cells)


def _without_undated(frame: pl.DataFrame, answers: list[pl.Expr]) -> pl.DataFrame:
    """A missed visit has no date. Its empty row is the same as an absent one, which gets a date."""
    undated = pl.col("time").is_null()
    empty = undated & pl.all_horizontal(answer.is_null() for answer in answers)
    if "death" in frame:
        empty &= pl.col("death").is_null() | (pl.col("death").is_not_null() & ~undated).any().over(
            "id"
        )
    return frame.filter(~empty | undated.all().over("id"))
