"""The columns of costs and of resource use, and the reading of them into cells."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_vs.analysis.missing.reading.cost_names import CostNames
from polars_vs.analysis.missing.reading.observed import CostCell
from polars_vs.analysis.missing.reading.schedule import Schedule, one_each
from polars_vs.analysis.outcomes.cost import upfront_costs
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.errors import DataError
from polars_vs.base.frames import Column, numeric
from polars_vs.base.types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class CostColumns:
    """Each mapping is from working names to the user's columns."""

    names: CostNames
    by_visit: Mapping[str, Column]
    items: Mapping[str, Column]
    totals: Mapping[str, Column]
    upfront: Mapping[str, Column]

    @classmethod
    def of(cls, query: pl.LazyFrame, names: CostNames) -> "CostColumns":
        kinds = {
            "cost": names.by_visit,
            "item": names.prices,
            "total": names.totals,
            "upfront": names.upfront,
        }
        found = (
            {f"{kind}_{i}": numeric(query, "cost", name) for i, name in enumerate(sorted(given))}
            for kind, given in kinds.items()
        )
        return cls(names, *found)

    @property
    def periodic(self) -> dict[str, Column]:
        """Those with a figure for each visit."""
        return {**self.by_visit, **self.items}

    @property
    def once(self) -> dict[str, Column]:
        return {**self.totals, **self.upfront}

    @property
    def columns(self) -> dict[str, Column]:
        return self.periodic | self.once

    @property
    def repeating(self) -> dict[str, Column]:
        return {
            k: found for k, found in self.periodic.items() if found.name in self.names.repeating
        }

    def blank(self, visits: Visits) -> Bools:
        """Columns × rows: where a cost that is needed until death is not given."""
        needed = [k for k, found in self.periodic.items() if found.name in self.names.until_death]
        blank = [np.isnan(visits.frame[name].to_numpy()) for name in needed]
        return np.array(blank, dtype=bool).reshape(len(needed), visits.frame.height)

    def cells(self, visits: Visits, schedule: Schedule, group: Ints) -> Iterator[CostCell]:
        for name, found in self.columns.items():
            if visits.frame[name].is_infinite().any():
                raise DataError(f"{found} holds an infinity. Correct it, or leave it blank.")
        for name in self.items:
            fix = "Use cannot be negative. If that is a code for an unknown amount, make it blank."
            visits.every_row.refuse(visits.every_row.frame[name].to_numpy() < 0, name, fix)
        for name, found in self.by_visit.items():
            yield from self._by_visit({name: found}, None, visits, schedule, group)
        if self.items:
            prices = np.array([self.names.prices[found.name] for found in self.items.values()])
            yield from self._by_visit(self.items, prices, visits, schedule, group)
        everyone = np.ones(len(visits.first), dtype=bool)
        for name, found in self.totals.items():
            total = one_each(visits, name, "A total cost is one figure for each patient.")
            yield CostCell((found.name,), None, total.to_numpy()[None], everyone, ~everyone)
        for name, found in self.upfront.items():
            paid = upfront_costs(visits, name)[None]
            yield CostCell((found.name,), None, paid, everyone, ~everyone, upfront=True)

    def _by_visit(
        self,
        columns: Mapping[str, Column],
        prices: Floats | None,
        visits: Visits,
        schedule: Schedule,
        group: Ints,
    ) -> Iterator[CostCell]:
        names = np.array([found.name for found in columns.values()], dtype=object)
        grid = np.array([schedule.grid(visits.frame[name].to_numpy(), np.nan) for name in columns])
        dying = schedule.dying & (names[0] in self.names.until_death)
        for visit, alive in enumerate(schedule.alive):
            # Many trials collect no cost at baseline, and no sum needs it.
            summed = schedule.needed[visit] and schedule.follow_up[visit]
            given = ~np.isnan(grid[:, visit]) & alive
            kept = np.array([summed or np.bincount(group, donors).all() for donors in given])
            if kept.any():
                priced = None if prices is None else prices[kept]
                parts = grid[kept, visit]
                yield CostCell(tuple(names[kept]), visit, parts, alive, dying[visit], priced)
