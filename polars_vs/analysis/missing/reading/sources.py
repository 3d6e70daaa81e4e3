"""The columns that say what is missing, and the reading of them into `Observed`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from polars_vs.analysis.missing.reading.cost_names import CostNames
from polars_vs.analysis.missing.reading.costs import CostColumns
from polars_vs.analysis.missing.reading.observed import Observed
from polars_vs.analysis.missing.reading.schedule import Schedule
from polars_vs.analysis.missing.reading.timing import Timing
from polars_vs.analysis.outcomes.losses import counted
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.errors import DataError
from polars_vs.base.frames import Column, col, known, unused
from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Ints


@dataclass(frozen=True, eq=False)
class Sources:
    """`by` and `more` map working names to the user's columns."""

    instrument: Instrument
    levels: Sequence[pl.Expr]
    timing: Timing
    by: Mapping[str, Column]
    costs: CostColumns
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
        return cls(
            instrument,
            levels,
            timing,
            {f"by_{i}": found for i, found in enumerate(by)},
            CostColumns.of(query, costs),
            more,
            unused("imputation_input", query.collect_schema()),
        )

    @property
    def columns(self) -> dict[str, Column]:
        return {**self.timing.columns, **self.by, **self.costs.columns, **self.more}

    @property
    def reviewed(self) -> dict[str, Column]:
        """Those that may hold a code or a slip, for a call that has no estimator to review them."""
        predictors = {
            name: replace(found, option="covariates") if found.option == "adjust" else found
            for name, found in self.more.items()
        }
        return {**self.columns, **predictors}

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
        once, added = [*self.costs.once], [*self.costs.repeating]
        visits = Visits.of(frame, self.columns, once=once, added=added)
        own = selected.drop(self.working)
        return visits.carry(own[frame["position"]]) if own.width else own, visits

    def with_groups(self, frame: pl.DataFrame, groups: pl.DataFrame, group: Ints) -> pl.DataFrame:
        """`frame`, with a group that is given once for a patient in all their rows."""
        plain = [one.name for one in self.by.values() if one.expr.meta.eq(col(one.name))]
        if not plain:
            return frame
        return frame.with_columns(list(groups[group].select(pl.selectors.by_name(*plain))))

    def groups(self, visits: Visits) -> tuple[pl.DataFrame, Ints]:
        """The `by` groups, sorted and under the user's names, and each patient's."""
        if not self.by:
            return pl.DataFrame(), np.zeros(len(visits.first), dtype=np.int64)
        keys = pl.DataFrame([visits.constant(name) for name in self.by])
        for name, found in self.by.items():
            if (blank := ~known(keys[name]).to_numpy()).any():
                fix = "Give every patient their group, or leave those patients out."
                if "id" not in self.timing.columns:
                    raise DataError(f"{found} is blank for {counted(blank)}. {fix}")
                visits.refuse(blank[visits.patient], name, fix)
        groups = keys.unique().sort(*self.by)
        numbered = groups.with_row_index("group")
        group = keys.join(numbered, on=list(self.by), how="left", maintain_order="left")["group"]
        names = {name: found.name for name, found in self.by.items()}
        return groups.rename(names), group.cast(pl.Int64).to_numpy()

    def observe(self, visits: Visits, group: Ints) -> Observed:
        schedule = Schedule.of(visits, self.timing, group, self.costs.blank(visits))
        # Numbers are the levels of one dimension, and can be many.
        dtype = pl.Int8 if max(self.instrument.shape) < 128 else pl.Int32
        levels = visits.frame.select("^level_[0-9]+$").fill_null(0).cast(dtype).to_numpy()
        cells = list(self.costs.cells(visits, schedule, group))
        return Observed(self.instrument, schedule, schedule.grid(levels, 0), cells)
