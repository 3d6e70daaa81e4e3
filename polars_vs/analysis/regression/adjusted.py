"""Means and differences adjusted for covariates, by least squares under each table."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from polars_vs.analysis.regression.ancova import Ancova
from polars_vs.analysis.regression.cautions import (
    MOST_COMPARED,
    warn_if_adjusted_alone,
    warn_if_not_robust,
)
from polars_vs.analysis.regression.covariates import Design, confounded, standardised
from polars_vs.analysis.regression.least_squares import Sampling, collinear
from polars_vs.analysis.regression.tables import Tables
from polars_vs.analysis.results.columns import Estimates
from polars_vs.analysis.units.arms import Contrasts
from polars_vs.analysis.units.datasets import Datasets
from polars_vs.analysis.units.grouped import Grouped
from polars_vs.analysis.units.layout import Layout
from polars_vs.base.advice import show
from polars_vs.base.checks import must_fit
from polars_vs.base.progress import progress
from polars_vs.base.types import Floats

_BLOCK_CELLS = 2**19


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
    tables = Tables.of_analysis(datasets, layout.analysis)
    shape = (datasets.count, size, tables.matrix.shape[1])
    must_fit(32 * int(np.prod(shape)), f"{size:,} adjusted results", "Ask for fewer draws.")
    q, u, nu = np.full(shape, np.nan), np.full(shape, np.nan), np.full(shape[:2], np.nan)
    with progress(shape[0] * len(fits) * shape[2], "adjusting", " fits") as bar:
        for m, grouped in enumerate(one.weighing() for one in datasets):
            for rows, groups in fits:
                whole = groups == list(range(grouped.units.groups))
                part = grouped if whole else grouped.take(groups)
                names = _names(grouped, groups, differences) if m == 0 else []
                found = _fit(part, layout, tables.matrix, differences, names, bar.update)
                if found:
                    q[m, rows], u[m, rows], nu[m, rows] = found
    return tables, q, u, nu.mean(axis=0)


def _names(grouped: Grouped, groups: list[int], differences: bool) -> list[str]:
    """What a notice calls each result, if they are few enough to be checked."""
    if len(groups) > MOST_COMPARED or not grouped.keys.width:
        return []
    names = [", ".join(map(show, row)) for row in grouped.keys[groups].rows()]
    if differences:
        return [f"{name} against {names[0]}" for name in names[1:]]
    return [f"the mean of {name}" for name in names]


def _fit(
    grouped: Grouped,
    layout: Layout,
    tables: Floats,
    differences: bool,
    names: list[str],
    advance: Callable[[int], object],
) -> tuple[Floats, Floats, int] | None:
    """Each group's mean, or each later group's minus the first's; None with too few units."""
    units, baseline, n = grouped.units, grouped.baseline, len(grouped.units.group)
    model = _model(grouped, layout, differences)
    if n <= model.terms(False):
        return None
    if model.is_collinear:
        raise confounded()
    if baseline is not None:
        imbalance, left = model.regress(standardised(baseline @ tables[:, :1], units.weight))
        explained = np.linalg.norm(left) <= 1e-9 * np.sqrt(n)
        baseline = None if explained and np.abs(imbalance).max() < 1e-7 else baseline
        if n <= model.terms(baseline is not None):
            return None
        if explained and baseline is not None:
            raise confounded()

    classical, terms = model.sampling.classical, model.terms(baseline is not None)
    nu = model.sampling.nu(n, terms)
    # One cluster would give a group an error of 0, which is unknown.
    alone = units.sampled < 2
    alone |= differences and alone[0]
    q, u = np.empty((2, units.groups - differences, tables.shape[1]))
    step = max(_BLOCK_CELLS // (n if classical else n * (model.x.shape[1] + 1)), 1)
    for start in range(0, tables.shape[1], step):
        block = tables[:, (at := slice(start, start + step))]
        fitted = model.fit(units.rows @ block, None if baseline is None else baseline @ block)
        q[:, at], u[:, at] = fitted.estimates, model.variances(fitted)
        if names and classical and not start:
            pulls = model.pulls(fitted, np.arange(n))
            warn_if_not_robust(names, pulls, fitted.e[:, 0], model.leverage(fitted)[:, 0])
        advance(block.shape[1])
    if not classical or units.cluster is not None:
        u[alone[int(differences) :]] = np.nan
    return q, u, nu


def _model(grouped: Grouped, layout: Layout, differences: bool) -> Ancova:
    """For means the groups are absorbed; for differences, any covariate with many categories."""
    units, design = grouped.units, Design.of(grouped, layout.adjust, absorb=differences)
    n, sampling = len(units.group), Sampling.of(units, layout)
    sampling = Sampling(sampling.weights) if sampling.clusters == 1 else sampling
    x = standardised(design.columns, units.weight)
    if not differences:
        model = Ancova(units.group, x, 0, sampling)
        return (
            replace(model, x=x[:, _independent(x)])
            if model.is_collinear or n <= x.shape[1]
            else model
        )
    groups = units.groups
    must_fit(48 * n * groups, f"adjusting {groups:,} groups of {n:,} units", "Use fewer groups.")
    level = np.zeros(n, dtype=np.int64) if design.absorbed is None else design.absorbed
    left = Ancova(level, x, 0, sampling).within_levels(x)[1]
    left *= np.linalg.norm(left, axis=0) > 1e-9 * np.sqrt(n)
    arms = units.group[:, None] == np.arange(1, groups)
    return Ancova(level, np.c_[x[:, _independent(left)], arms], groups - 1, sampling)


def _independent(covariates: Floats) -> list[int]:
    """The columns that add something to those before them. Dropping the rest changes no mean."""
    kept = list(range(covariates.shape[1]))
    while kept and (lost := collinear(covariates[:, kept])) is not None:
        del kept[lost]
    return kept
