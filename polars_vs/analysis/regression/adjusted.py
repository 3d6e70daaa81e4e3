"""Means and differences adjusted for covariates, by least squares under each table."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from polars_vs.analysis.regression import least_squares
from polars_vs.analysis.regression.cautions import warn_if_adjusted_alone, warn_of_unlike_groups
from polars_vs.analysis.regression.covariates import Design, confounded, standardised
from polars_vs.analysis.regression.least_squares import Sampling, collinear
from polars_vs.analysis.regression.tables import Tables
from polars_vs.analysis.results.columns import Estimates
from polars_vs.analysis.units.arms import Contrasts
from polars_vs.analysis.units.datasets import Datasets
from polars_vs.analysis.units.grouped import Grouped
from polars_vs.analysis.units.layout import Layout
from polars_vs.base.checks import must_fit
from polars_vs.base.notices import silenced
from polars_vs.base.progress import progress
from polars_vs.base.types import Floats

_BLOCK_CELLS = 2**20


def adjusted_means(datasets: Datasets, layout: Layout) -> Estimates:
    """One regression on the groups and the centred covariates. The means are the groups' terms."""
    units = datasets.first.weighing().units
    groups = np.flatnonzero(units.n > 0).tolist()
    fits = [(groups, groups)] if groups else []
    warn_if_adjusted_alone(layout)
    tables, q, u, nu = _each_imputation(datasets, layout, fits, units.groups, differences=False)
    if layout.analysis.jackknife and units.cluster is not None:
        # A group's mean rests on its own clusters, however many the others have.
        nu = np.minimum(nu, np.maximum(units.sampled - 1, 1))
    return tables.pooled(q, u, nu)


def adjusted_differences(datasets: Datasets, layout: Layout, pairs: Contrasts) -> Estimates:
    """In each `by` group, one regression on all its arms and the covariates."""
    fits = list(pairs.families(datasets.first.weighing().units.n > 0))
    tables, q, u, nu = _each_imputation(datasets, layout, fits, len(pairs.arm), differences=True)
    return tables.pooled(q, u, nu)


def _each_imputation(
    datasets: Datasets,
    layout: Layout,
    fits: Sequence[tuple[list[int], list[int]]],
    size: int,
    *,
    differences: bool,
) -> tuple[Tables, Floats, Floats, Floats]:
    """Q, U and ν of `size` results. Each of `fits` is the rows that it gives, and its groups."""
    tables = Tables.of(datasets.table, layout.analysis.draws, layout.analysis.seed)
    shape = (datasets.count, size, tables.matrix.shape[1])
    must_fit(32 * int(np.prod(shape)), f"{size:,} adjusted results", "Ask for fewer draws.")
    q, u, nu = np.full(shape, np.nan), np.full(shape, np.nan), np.full(shape[:2], np.nan)
    with progress(datasets.count * len(fits), "adjusting", " fits") as bar:
        for m, grouped in enumerate(one.weighing() for one in datasets):
            for rows, groups in fits:
                with silenced(when=m > 0):
                    found = _fit(grouped.take(groups), layout, tables.matrix, differences)
                if found:
                    q[m, rows], u[m, rows], nu[m, rows] = found
                bar.update()
    return tables, q, u, nu.mean(axis=0)


def _fit(
    grouped: Grouped, layout: Layout, tables: Floats, differences: bool
) -> tuple[Floats, Floats, int] | None:
    """Each group's mean, or each later group's minus the first's; None with too few units."""
    units, baseline = grouped.units, grouped.baseline
    n, groups, weight = len(units.group), units.groups, units.weight
    must_fit(48 * n * groups, f"adjusting {groups:,} groups of {n:,} units", "Use fewer groups.")
    indicators = (units.group[:, None] == np.arange(groups)).astype(float)
    if differences:
        indicators[:, 0] = 1
    covariates = Design.of(grouped, layout.adjust, absorb=False).columns
    if baseline is not None:
        covariates = np.c_[covariates, baseline @ tables[:, 0]]
    covariates = standardised(covariates, weight)
    kept = _independent(covariates)
    x = np.hstack([indicators, covariates[:, kept]])
    if n <= x.shape[1]:
        return None
    if collinear(x) is not None:
        raise confounded()
    sampling = Sampling.of(units, layout)
    if sampling.classical:
        name = " and ".join(
            str(key) for key in list(layout.keys.values())[-1 if differences else 0 :]
        )
        warn_of_unlike_groups(x, units.rows @ tables[:, 0], {name: pl.Series(units.group)})
    # One cluster would give a group an error of 0, which is unknown.
    alone = units.sampled < 2
    alone |= differences and alone[0]
    sampling = Sampling(sampling.weights) if sampling.clusters == 1 else sampling

    baseline = baseline if covariates.shape[1] - 1 in kept else None
    whiten, parts, step = least_squares.whitening(x, sampling), [], max(_BLOCK_CELLS // x.size, 1)
    for start in range(0, tables.shape[1], step):
        block, design = tables[:, start : start + step], x[None]
        if baseline is not None:
            design = np.repeat(design, block.shape[1], axis=0)
            design[:, :, -1] = standardised(baseline @ block, weight).T
        parts.append(least_squares.fit(design, (units.rows @ block).T, whiten, sampling))
    q, u = (np.concatenate(part).T[:groups] for part in zip(*parts, strict=True))
    if not sampling.classical or units.cluster is not None:
        u[alone] = np.nan
    return q[int(differences) :], u[int(differences) :], sampling.nu(*x.shape)


def _independent(covariates: Floats) -> list[int]:
    """The columns that add something to those before them. Dropping the rest changes no mean."""
    kept = list(range(covariates.shape[1]))
    while kept and (lost := collinear(covariates[:, kept])) is not None:
        del kept[lost]
    return kept
