"""The completed data sets, held as the observed data and the imputed cells alone."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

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
        for cost in self.imputed_costs:
            values = cost.values[m] * np.where(cost.scaled, scale[self.group[cost.rows]], 1)
            observed = self.frame[cost.name].cast(pl.Float64).clone()
            completed.append(observed.scatter(cost.rows, values))
        return completed

    def shift(self, scenario: Scenario) -> Floats:
        """What to add to each row's utility."""
        shift, rows = np.zeros(self.frame.height), self.shifted_rows
        shift[rows] = scenario.by_group("delta", self.groups)[self.group[rows]]
        return shift
