"""The units of each imputation, under one value set and one scenario."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from polars_vs.analysis.missing.completions import Completions
from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.missing.scenarios import Scenario, departs
from polars_vs.analysis.outcomes.about import about
from polars_vs.analysis.units import counting
from polars_vs.analysis.units.constant_state import with_constant_state
from polars_vs.analysis.units.grouped import Grouped
from polars_vs.analysis.units.layout import Layout
from polars_vs.analysis.units.one_by_one import Accounted, cost_series, one_by_one, patient_costs
from polars_vs.base.frames import Column, select
from polars_vs.base.types import Ints, Sparse
from polars_vs.valuing.scoring.scorer import Scorer
from polars_vs.valuing.sets.distribution import Distribution


@dataclass(frozen=True, eq=False)
class Completed:
    """A unit's weight on each of its visits is the same in every imputation.

    So the rows are collapsed once with a placeholder for each imputed state, and an imputation only
    has to put its own states in their places, and add up its own costs.
    """

    given: Layout
    scorer: Scorer
    completions: Completions
    scenario: Scenario

    @cached_property
    def table(self) -> Distribution:
        table = self.scorer.distribution
        constant = self._shifted or about(self.given.analysis.outcome).baseline
        return with_constant_state(table) if constant else table

    def as_observed(self) -> Grouped:
        """Where nothing is missing, the very units of the analysis without imputation."""
        layout, working = self._layout, self._working(0, self._states(0))
        if layout.can_count:
            return counting.count(layout, self.scorer, working)
        return one_by_one(layout, self.scorer, working)

    @cached_property
    def first(self) -> Grouped:
        return self._collapsed(0, self._states(0), self.scorer)

    def other(self, m: int) -> Grouped:
        if self._reads_imputed_costs and not self._only_sums_costs:
            return self._collapsed(m, self._states(m), self.scorer)
        size, held = len(self.scorer.distribution.utility), self._with_placeholders
        imputed = self.completions.imputed_states[m] + self._imputed_strata
        # The last is the constant state, if there is one.
        states = np.concatenate([np.arange(size), imputed, [size]])
        width = len(self.table.utility)
        units = replace(held.units, rows=_renumbered(held.units.rows, states, width))
        baseline = None if held.baseline is None else _renumbered(held.baseline, states, width)
        frame = held.frame.with_columns(self._costs(m)) if self._reads_imputed_costs else held.frame
        return replace(held, units=units, baseline=baseline, frame=frame)

    def _costs(self, m: int) -> list[pl.Series]:
        """Each unit's cost, baseline cost and any parts of them."""
        held, cost = self._with_placeholders, self.given.analysis.cost
        assert held.listed.visits is not None and cost is not None
        spent = select(self._frame(m).lazy(), self.given.cost_columns).collect()
        # Unlike `replace`, a copy keeps what has been worked out of the patients' rows.
        visits = copy(held.listed.visits)
        object.__setattr__(visits, "frame", visits.frame.with_columns(visits.carry(spent)))
        costs = cost_series(patient_costs(self._layout, cost, visits, held.listed.measures))
        return pl.DataFrame(costs)[held.order].get_columns()

    @property
    def _imputation(self) -> Imputation:
        assert self.given.analysis.imputation
        return self.given.analysis.imputation

    @cached_property
    def _shifted(self) -> bool:
        return departs(self._imputation, "delta")

    @cached_property
    def _layout(self) -> Layout:
        return self.given if self._imputation.visit is None else self.given.with_uneven_visits()

    @cached_property
    def _reads_imputed_costs(self) -> bool:
        return self._reads_them(self.given.columns.values())

    @cached_property
    def _only_sums_costs(self) -> bool:
        """Whether imputed costs enter nothing but each patient's sum over their visits."""
        layout = self.given
        others = (
            found for name, found in layout.columns.items() if name not in layout.cost_columns
        )
        if not about(layout.analysis.outcome).has_period or self._reads_them(others):
            return False
        visits = self._with_placeholders.listed.visits
        return visits is not None and visits.unjoined is None

    def _reads_them(self, columns: Iterable[Column]) -> bool:
        schema = self.completions.frame.schema
        read = {name for found in columns for name in found.sources(schema)}
        return any(len(cost.rows) and cost.name in read for cost in self.completions.imputed_costs)

    @cached_property
    def _stratum(self) -> pl.Series:
        return self.completions.frame.with_columns(stratum=self.scorer.stratum)["stratum"]

    @cached_property
    def _imputed_strata(self) -> Ints:
        return self._stratum.gather(self.completions.state_rows).fill_null(0).to_numpy()

    def _states(self, m: int) -> pl.Series:
        return self.completions.states(m) + self._stratum

    @cached_property
    def _with_placeholders(self) -> Accounted:
        size, rows = len(self.scorer.distribution.utility), self.completions.state_rows
        states = self._states(0)
        # A response with no stratum has no utility, imputed or not.
        scored = states.gather(rows).is_not_null().to_numpy()
        states = states.cast(pl.Int64).scatter(rows[scored], size + np.flatnonzero(scored))
        longer = replace(self.scorer.distribution, utility=np.zeros(size + len(rows)))
        return self._collapsed(0, states, replace(self.scorer, distribution=longer))

    def _frame(self, m: int) -> pl.DataFrame:
        return self.completions.frame.with_columns(self.completions.costs(m, self.scenario))

    def _working(self, m: int, states: pl.Series) -> pl.DataFrame:
        return select(self._frame(m).lazy(), self.given.columns, state=pl.lit(states)).collect()

    def _collapsed(self, m: int, states: pl.Series, scorer: Scorer) -> Accounted:
        done = self.completions
        imputed = (done.imputed if self._reads_imputed_costs else done.response_imputed).copy()
        imputed[done.unread_rows] = False
        more = [pl.Series("imputed", imputed)]
        if self._shifted:
            more.append(pl.Series("shift", done.shift(self.scenario)))
        return one_by_one(self._layout, scorer, self._working(m, states).with_columns(more))


def _renumbered(rows: Sparse, states: Ints, width: int) -> Sparse:
    """The weight on state i moves to `states[i]`."""
    parts = (rows.data.copy(), states[rows.indices], rows.indptr.copy())
    moved = type(rows)(parts, shape=(rows.shape[0], width))
    moved.sum_duplicates()
    return moved
