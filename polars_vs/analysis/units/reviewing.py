"""Where an analysis meets its review."""

from typing import Literal

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.review.groups import ENOUGH_CLUSTERS, warn_of_cluster_counts
from polars_vs.analysis.review.review import Review
from polars_vs.analysis.review.study import Study
from polars_vs.analysis.units.analysis import Analysis
from polars_vs.analysis.units.arms import Contrasts
from polars_vs.analysis.units.layout import Layout
from polars_vs.analysis.units.units import Units
from polars_vs.base.frames import Column, column, several
from polars_vs.base.types import Ints
from polars_vs.valuing.scoring.scorer import Scorer


def review_of(data: pl.DataFrame | pl.LazyFrame, layout: Layout, scorer: Scorer) -> Review:
    analysis = layout.analysis
    # A model that is a function sees every column, and may well allow for repeated rows.
    knows = layout.follow_up or layout.carried or layout.design.keys() & {"cluster", "counts"}
    columns = {name: found for name, found in layout.columns.items() if name not in layout.carried}
    study = Study.of(
        data,
        columns,
        scorer,
        outcome=analysis.outcome,
        costs=_costs(analysis.cost),
        adjusts_baseline_cost=layout.covariates.baseline_cost,
        categories=layout.covariates.categories,
        as_they_are=layout.covariates.as_they_are,
        imputed=_imputed(data.lazy(), analysis),
        rows_are_people=not knows,
    )
    return Review(study)


def _costs(cost: object) -> Literal["by visit", "total", "as given"] | None:
    if isinstance(cost, Cost):
        return "total" if cost.total else "by visit"
    return None if cost is None else "as given"


def _imputed(query: pl.LazyFrame, analysis: Analysis) -> dict[str, Column] | None:
    """The columns that the imputation names. It says itself what is wrong with a name."""
    if (imputation := analysis.imputation) is None:
        return None
    schema, found = query.collect_schema(), {}
    for option in ("id", "time", "death", "visit", "covariates", "cost"):
        for number, name in enumerate(several(getattr(imputation, option, None))):
            if isinstance(name, str) and name in schema:
                working = (
                    f"imputed_{option}_{number}" if option in ("covariates", "cost") else option
                )
                found[working] = column(query, option, name)
    return found


def warn_of_few_clusters(analysis: Analysis, units: Units, pairs: Contrasts | None = None) -> None:
    """For each group's mean, or with `pairs` for each difference."""
    if units.cluster is None or analysis.jackknife:
        return
    clusters = units.sampled
    if pairs is not None and (clusters < ENOUGH_CLUSTERS).any():
        clusters = _clusters_in(units.by_cluster, pairs)
    warn_of_cluster_counts(clusters)


def _clusters_in(units: Units, pairs: Contrasts) -> Ints:
    """How many clusters the two groups of each contrast have between them."""
    from scipy.sparse import csr_array

    assert units.cluster is not None
    shape = (units.groups, int(units.cluster.max(initial=0)) + 1)
    has = csr_array((np.ones(len(units.cluster)), units.cluster, units.bounds), shape)
    paired = pairs.reference >= 0
    return np.asarray(np.diff((has[pairs.arm[paired]] + has[pairs.reference[paired]]).indptr))
