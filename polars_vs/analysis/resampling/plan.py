"""The size and kind of a bootstrap."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.units.analysis import Analysis
from polars_vs.analysis.units.grouped import Grouped
from polars_vs.analysis.units.layout import Covariates, Layout
from polars_vs.analysis.units.units import Units
from polars_vs.base.advice import Advice
from polars_vs.base.checks import choice, must_fit, whole
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import several
from polars_vs.valuing.sets.distribution import SIMULATED_DRAWS, Distribution

Method: TypeAlias = Literal["crossed", "nested", "dirichlet"]
METHODS = ("crossed", "nested", "dirichlet")


@dataclass(frozen=True)
class Plan:
    """An analysis with the options of its bootstrap, checked."""

    analysis: Analysis
    resamples: int
    method: Method = "crossed"

    def __post_init__(self) -> None:
        whole("resamples", self.resamples, 2)
        choice("method", self.method, METHODS)
        analysis, crossed = self.analysis, Advice("method", "crossed")
        if self.method == "dirichlet":
            given = [
                name
                for name in ("outcome", "cluster", "imputation", "weights", "adjust")
                if several(getattr(analysis, name))
            ]
            if given or analysis.jackknife:
                raise OptionError(
                    f"{Advice('method', 'dirichlet')} draws the probabilities of single states, "
                    "so it cannot keep a patient's visits or a cluster together, nor be imputed, "
                    f"weighted, adjusted or widened. Use {crossed} with "
                    f"{Advice(given[0] if given else 'variance')}."
                )
        if self.method == "nested" and several(analysis.adjust):
            raise OptionError(
                f"{Advice('method', 'nested')} would refit the regression in every resample of "
                f"every draw. Use {crossed} with {Advice('adjust')}: it estimates the same."
            )
        imputation = analysis.imputation
        if isinstance(imputation, Imputation) and self.resamples < 2 * imputation.imputations:
            raise OptionError(
                f"each of the {imputation.imputations:,} imputations needs two or more resamples. "
                f"Pass at least {Advice('resamples', 2 * imputation.imputations)}."
            )

    def draws_of(self, table: Distribution) -> int:
        """K, the number of draws. A set without uncertainty has one table."""
        count, states = table.count(self.analysis.draws, SIMULATED_DRAWS), len(table.utility)
        count = 1 if table.is_fixed else count
        must_fit(16 * states * count, f"{count:,} draws of {states:,} states", "Ask for fewer.")
        return count


def kept_apart(layout: Layout) -> Layout:
    """A unit takes its own weight into a resample, so such units cannot be counted together."""
    alone = "weights" in layout.design and "cluster" not in layout.design
    return replace(layout, model=Covariates()) if alone else layout


def sampled_units(grouped: Grouped, imputations: int) -> Units:
    """The clusters, or else the units, that weigh anything."""
    units = grouped.units
    if units.cluster is None and imputations == 1 and (units.weight != units.count).any():
        # So that resamples do not depend on the order of the rows.
        outcome = units.rows @ np.arange(units.rows.shape[1])
        units = units.only(np.lexsort([outcome, units.count, units.weight, units.group]))
    units = units.by_cluster
    return units if units.weight.all() else units.only(np.flatnonzero(units.weight))


def share_of(resamples: int, imputation: int, imputations: int) -> int:
    """How many of the resamples use one imputation: resample r uses imputation r mod M."""
    return len(range(imputation, resamples, imputations))
