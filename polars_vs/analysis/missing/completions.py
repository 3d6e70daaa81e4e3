"""The completed data sets, held as the observed data and the imputed cells alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from polars_vs.analysis.missing.reading.added_rows import unnamed
from polars_vs.analysis.missing.reading.observed import Observed
from polars_vs.analysis.missing.scenarios import Scenario
from polars_vs.base.types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class ImputedCost:
    """The imputed cells of one column: `values` is imputations × `rows`."""

    name: str
    rows: Ints
    values: Floats
    scaled: Bools
    """The cells that `cost_scale` applies to, which are all but those at baseline."""


def imputed_costs(
    names: Sequence[str],
    observed: Observed,
    imputed: Sequence[Floats],
    row: Ints,
    patient: Ints,
    count: int,
) -> list[ImputedCost]:
    """By column, from the `count` imputations × missing parts of each of `observed.costs`."""
    nothing = np.empty(0, dtype=np.int64), np.empty((count, 0)), np.empty(0, dtype=bool)
    pieces: dict[str, list[tuple[Ints, Floats, Bools]]] = {name: [nothing] for name in names}
    for cell, drawn in zip(observed.costs, imputed, strict=True):
        by_part = np.split(drawn, np.cumsum(cell.missing_parts.sum(axis=1))[:-1], axis=1)
        for name, missing, values in zip(cell.names, cell.missing_parts, by_part, strict=True):
            if cell.visit is None:
                rows = np.flatnonzero(missing[patient])
                values = values[:, (np.cumsum(missing) - 1)[patient[rows]]]
            else:
                rows = row[cell.visit, missing]
            later = cell.visit is None or observed.schedule.follow_up[cell.visit]
            pieces[name].append((rows, values, np.full(len(rows), later)))
    return [ImputedCost(name, *map(np.hstack, zip(*pieces[name], strict=True))) for name in names]


@dataclass(frozen=True, eq=False)
class Completions:
    """`frame` is sorted by patient and time, and every array by row follows it."""

    count: int
    frame: pl.DataFrame
    groups: pl.DataFrame
    """The `by` columns, with a row for each group."""
    group: Ints
    """Each row's group."""
    observed_states: pl.Series
    state_rows: Ints
    imputed_states: Ints
    """Imputations × `state_rows`."""
    shifted_rows: Ints
    """Those whose response was imputed whole, after baseline."""
    imputed_costs: list[ImputedCost]
    unread_rows: Ints
    """Those of visits that only help to predict the ones that the outcome reads."""

    @property
    def nothing_missing(self) -> bool:
        return not self.imputed.any()

    @cached_property
    def response_imputed(self) -> Bools:
        imputed = np.zeros(self.frame.height, dtype=bool)
        imputed[self.state_rows] = True
        return imputed

    @cached_property
    def imputed(self) -> Bools:
        """The rows in which a response or a cost was imputed."""
        imputed = self.response_imputed.copy()
        for cost in self.imputed_costs:
            imputed[cost.rows] = True
        return imputed

    def states(self, m: int) -> pl.Series:
        """Each row's index among the instrument's states, or null where it has none."""
        return self.observed_states.clone().scatter(self.state_rows, self.imputed_states[m])

    def costs(self, m: int, scenario: Scenario) -> list[pl.Series]:
        """Each cost column, completed."""
        scale, completed = scenario.by_group("cost_scale", self.groups), []
        for cost, (given, numbers) in zip(self.imputed_costs, self._given_costs, strict=True):
            values = cost.values[m] * np.where(cost.scaled, scale[self.group[cost.rows]], 1)
            if numbers is None:
                completed.append(given.clone().scatter(cost.rows, values).alias(cost.name))
            else:
                filled = numbers.copy()
                filled[cost.rows] = values
                completed.append(pl.Series(cost.name, filled, nan_to_null=True))
        return completed

    @cached_property
    def _given_costs(self) -> list[tuple[pl.Series, Floats | None]]:
        """NumPy fills a column ten times as fast, but cannot tell a user's NaN from a null."""
        given = (unnamed(self.frame, cost.name).cast(pl.Float64) for cost in self.imputed_costs)
        return [(one, None if one.is_nan().any() else one.to_numpy()) for one in given]

    def shift(self, scenario: Scenario) -> Floats:
        """What to add to each row's utility."""
        shift, rows = np.zeros(self.frame.height), self.shifted_rows
        shift[rows] = scenario.by_group("delta", self.groups)[self.group[rows]]
        return shift
