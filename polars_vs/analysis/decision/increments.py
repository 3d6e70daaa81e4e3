"""The arms' mean costs and QALYs, and their increments, in any resample of a trial."""

from dataclasses import dataclass
from typing import Any

from polars_vs.analysis.regression.covariates import Design
from polars_vs.analysis.resampling.adjusted_means import AdjustedMeans
from polars_vs.analysis.resampling.jackknife import Jackknife
from polars_vs.analysis.resampling.refits import Refits
from polars_vs.analysis.resampling.resampler import Resampler
from polars_vs.analysis.resampling.scored import Drawn, Scored
from polars_vs.analysis.units.grouped import Grouped
from polars_vs.analysis.units.layout import Layout
from polars_vs.base.types import Floats


@dataclass(frozen=True, eq=False)
class Trial:
    """The regressions of cost and of QALYs on the arm, each with its own covariates.

    `contrasts` is rows × arms: the means or the differences that are wanted.
    """

    layout: Layout
    cost: AdjustedMeans
    qalys: AdjustedMeans
    contrasts: Floats

    @classmethod
    def of(cls, grouped: Grouped, layout: Layout, drawn: Drawn, contrasts: Floats) -> "Trial":
        units, baseline = grouped.units, grouped.baseline
        design_of = Design.of if (contrasts < 0).any() else Design.for_means
        cost = AdjustedMeans(
            units,
            Scored.fixed(grouped.frame["cost"].to_numpy()),
            design_of(grouped, layout.adjust_cost),
            drawn.scored(baseline, factored=True) if layout.adjust_cost.baseline_utility else None,
            "adjust_cost",
        )
        design, own = design_of(grouped, layout.adjust), layout.adjust.baseline_utility
        qalys = AdjustedMeans.of(units, drawn, design, baseline if own else None)
        return cls(layout, cost, qalys, contrasts)

    def at(self, counts: Any, leaving_out: bool) -> list[Floats]:
        """Costs and QALYs as rows × resamples × tables, from resamples × patients.

        Costs have one table, unless they are adjusted for baseline utility.
        """
        return [part.at(counts, leaving_out, self.contrasts) for part in (self.cost, self.qalys)]

    def refits(self, imputation: int | None, *, jackknife: bool) -> Refits:
        layout = self.layout
        resampler = Resampler(self.qalys.units, layout.analysis.seed, imputation)
        return Refits(
            self.at,
            resampler,
            max(self.cost.cells, self.qalys.cells),
            Jackknife(resampler, joint=True) if jackknife else None,
            [bool(layout.adjust_cost), bool(layout.adjust)],
        )
