"""The arms' mean costs and QALYs, and their increments, in any resample of a trial."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from polars_vs.analysis.regression.covariates import as_numbers
from polars_vs.analysis.resampling.adjusted_means import AdjustedMeans, Scored
from polars_vs.analysis.units.grouped import Grouped
from polars_vs.analysis.units.layout import Layout
from polars_vs.analysis.units.units import Units
from polars_vs.base.types import Floats, Sparse


@dataclass(frozen=True, eq=False)
class Trial:
    """A row of `units` for each patient, any reference arm first, and `tables` as states × tables.

    QALYs are regressed on arm, `covariates` and, if given, the `baseline` utility. Costs have
    covariates of their own.
    """

    units: Units
    cost: Floats
    covariates: Floats
    baseline: Sparse | None
    tables: Floats
    cost_covariates: Floats | None = None
    cost_baseline: Sparse | None = None

    @classmethod
    def of(cls, grouped: Grouped, layout: Layout, tables: Floats) -> "Trial":
        return cls(
            grouped.units,
            grouped.frame["cost"].to_numpy(),
            as_numbers(grouped, layout.adjust),
            grouped.baseline if layout.adjust.baseline_utility else None,
            tables,
            as_numbers(grouped, layout.adjust_cost),
            grouped.baseline if layout.adjust_cost.baseline_utility else None,
        )

    @cached_property
    def parts(self) -> tuple[AdjustedMeans, AdjustedMeans]:
        """The regressions of cost and of QALYs."""

        def scored(rows: Sparse | None) -> Scored | None:
            return None if rows is None else Scored.of(rows, self.tables)

        units, covariates = self.units, self.cost_covariates
        covariates = np.empty((len(self.cost), 0)) if covariates is None else covariates
        return (
            AdjustedMeans(
                units,
                Scored.fixed(self.cost),
                covariates,
                scored(self.cost_baseline),
                "adjust_cost",
            ),
            AdjustedMeans(
                units, Scored.of(units.rows, self.tables), self.covariates, scored(self.baseline)
            ),
        )

    def means(self, counts: Any, leaving_out: bool = False) -> tuple[Floats, Floats]:
        """Costs and QALYs as arms × resamples × tables, from resamples × patients.

        Costs have one table, unless they are adjusted for baseline utility.
        """
        cost, qalys = self.parts
        return cost.at(counts, leaving_out), qalys.at(counts, leaving_out)

    def increments(self, counts: Any, leaving_out: bool = False) -> tuple[Floats, Floats]:
        """As `means`, for each later arm minus the first."""
        cost, qalys = self.means(counts, leaving_out)
        return cost[1:] - cost[0], qalys[1:] - qalys[0]
