"""The replicates of an adjusted mean or difference, which is refitted in each resample."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from polars_vs.analysis.regression.covariates import Design
from polars_vs.analysis.resampling.adjusted_means import AdjustedMeans, against_first
from polars_vs.analysis.resampling.jackknife import Jackknife
from polars_vs.analysis.resampling.plan import Plan, share_of
from polars_vs.analysis.resampling.refits import Refits
from polars_vs.analysis.resampling.resampler import Resampler
from polars_vs.analysis.resampling.scored import Drawn
from polars_vs.analysis.units.arms import Contrasts
from polars_vs.analysis.units.datasets import Datasets
from polars_vs.analysis.units.layout import Layout
from polars_vs.base.types import Floats


@dataclass(frozen=True, eq=False)
class AdjustedReplicates:
    """As `Replicates`, for one row of `contrasts` of the model's groups."""

    model: AdjustedMeans
    contrasts: Floats
    resampler: Resampler
    resamples: int
    jackknife: Jackknife | None

    @property
    def _refits(self) -> Refits:
        """Made afresh, so that no imputation keeps its jackknife in memory."""
        return Refits(
            partial(self.model.alone, contrasts=self.contrasts),
            self.resampler,
            self.model.cells,
            self.jackknife,
            [True],
            self.contrasts.argmax(axis=1),
        )

    def original(self) -> Floats:
        return np.asarray(self._refits.original[0][0, 0])

    def blocks(self) -> Iterator[tuple[int, Floats]]:
        return ((0, block[0].T) for (block,) in self._refits.blocks(self.resamples))

    def jackknife_variance(self) -> float:
        return float((self._refits.changes[0][0] ** 2).sum(axis=0).mean())


def adjusted_rows(
    datasets: Datasets, layout: Layout, plan: Plan, pairs: Contrasts | None
) -> Iterator[tuple[int, list[AdjustedReplicates], bool]]:
    """Each result row that can be resampled, and its imputations.

    The groups are those of `pooled_mean` and `pooled_diff`, but for any of one unit or cluster.
    """
    usable, count = datasets.first.weighing().units.sampled > 1, datasets.count
    every, seed = np.flatnonzero(usable).tolist(), plan.analysis.seed
    drawn = Drawn(datasets.table.draws(plan.draws_of(datasets.table), seed))
    for rows, groups in pairs.families(usable) if pairs else [(every, every)] if every else []:
        parts = (one.weighing().take(groups) for one in datasets)
        models = [
            AdjustedMeans.of(part.units, drawn, Design.of(part, layout.adjust), part.baseline)
            for part in parts
        ]
        wanted = against_first(len(groups)) if pairs else np.eye(len(groups))
        for row, contrast in zip(rows, wanted, strict=True):
            each = []
            for m, model in enumerate(models):
                resampler = Resampler(model.units, seed, m if count > 1 else None)
                jackknife = Jackknife(resampler, bool(pairs)) if plan.analysis.jackknife else None
                resamples = share_of(plan.resamples, m, count)
                each.append(
                    AdjustedReplicates(model, contrast[None], resampler, resamples, jackknife)
                )
            yield row, each, True
