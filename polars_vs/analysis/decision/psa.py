"""`psa`: joint samples of group means."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np
import polars as pl

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.regression.covariates import Design
from polars_vs.analysis.resampling.adjusted_means import AdjustedMeans
from polars_vs.analysis.resampling.imputations import is_widened, stretches
from polars_vs.analysis.resampling.jackknife import Jackknife
from polars_vs.analysis.resampling.plan import kept_apart, sampled_units
from polars_vs.analysis.resampling.refits import Refits
from polars_vs.analysis.resampling.resampler import Resampler
from polars_vs.analysis.resampling.scored import Drawn
from polars_vs.analysis.results import columns as results
from polars_vs.analysis.units.analysis import Analysis, AnyOutcome, Variance
from polars_vs.analysis.units.datasets import Datasets, analyse
from polars_vs.analysis.units.grouped import Grouped
from polars_vs.analysis.units.layout import Layout
from polars_vs.analysis.units.reviewing import warn_of_few_clusters
from polars_vs.analysis.units.units import Units, narrow, used_states
from polars_vs.base.checks import must_fit, whole
from polars_vs.base.frames import By, IntoColumn, lazy
from polars_vs.base.notices import NoticeKind
from polars_vs.base.progress import progress
from polars_vs.base.types import Floats, FrameT, Ints
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSet, for_frame

_SAMPLES_A_FIT = 50
NOT_RESAMPLED = NoticeKind(
    "groups-not-resampled",
    finding="{few:,} of {groups:,} groups have fewer than two complete units or clusters, so they "
    "cannot be resampled and their samples are empty.",
    fix="Merge them with others.",
)


def psa(
    data: FrameT,
    vs: IntoValueSet,
    *,
    by: By = None,
    outcome: AnyOutcome | None = None,
    weights: IntoColumn | None = None,
    cluster: IntoColumn | None = None,
    counts: IntoColumn | None = None,
    adjust: By = None,
    imputation: Imputation | None = None,
    variance: Variance = "standard",
    samples: int = 1000,
    seed: int = 0,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """Joint samples of the groups' means, for a decision model: `sample`, the keys and `estimate`.

    Sample k is one resample of the units under draw k of the value set, the same draw in every
    group; stored draws are reused in turn. Use a sample's rows together. If patients appear in
    several groups, pass their id as `cluster`. A group of fewer than two units is null.

    `weights`, `adjust`, `imputation` and `variance` are as in `pooled_mean` and `bootstrap`. Of M
    imputations, sample k uses number k mod M.

    >>> df = pl.DataFrame({"stage": ["early", "late"] * 2, "state": [11111, 21232, 11121, 22222]})
    >>> df.vs.psa("eq5d3l-uk", by="stage", samples=500).pivot("stage", index="sample").shape
    (500, 3)
    """
    analysis = Analysis(
        by=by,
        outcome=outcome,
        weights=weights,
        cluster=cluster,
        counts=counts,
        adjust=adjust,
        imputation=imputation,
        variance=variance,
        seed=seed,
    )
    query = lazy(data)
    scorer = for_frame(vs, query.collect_schema(), responses)
    layout, samples = kept_apart(Layout.of(query, analysis)), whole("samples", samples, 1)
    columns = {"sample": pl.Int64, "estimate": pl.Float64, **results.if_borrowed(scorer)}
    schema = {"sample": pl.Int64, **layout.schema(columns)}

    def sample(datasets: Datasets) -> pl.DataFrame:
        units, keys = datasets.first.units, datasets.first.keys
        warn_of_few_clusters(analysis, units)
        rows = samples * units.groups
        must_fit(48 * rows, f"a frame of {rows:,} samples", "Ask for fewer samples.")
        means = _samples(datasets, layout, samples)
        number, group = (index.ravel() for index in np.indices(means.shape))
        keys = keys[group] if keys.width else keys
        return results.frame(schema, keys, {"sample": number, "estimate": means.ravel()}, scorer)

    return analyse(data, layout, [scorer], sample, schema)


def _samples(datasets: Datasets, layout: Layout, samples: int) -> Floats:
    """Samples × groups."""
    units, table, count = datasets.first.weighing().units, datasets.table, datasets.count
    means, groups = np.full((samples, units.groups), np.nan), np.flatnonzero(units.sampled > 1)
    if few := units.groups - len(groups):
        NOT_RESAMPLED.warn(few=few, groups=units.groups)
    if not len(groups):
        return means
    first = datasets.first
    scored = [first.units.rows, *([] if first.baseline is None else [first.baseline])]
    states = used_states(*scored) if count == 1 else np.arange(len(table.utility))
    draws = 1 if table.is_fixed else min(table.count(None, samples), samples)
    tables = table.draws(draws, layout.analysis.seed, states)
    kept, centres = groups.tolist(), []
    with progress(samples, "sampling", " samples") as bar:
        for m, grouped in zip(range(samples), datasets, strict=False):
            numbers, imputation = np.arange(m, samples, count), m if count > 1 else None
            rest = layout, imputation, states, tables, numbers % draws
            if layout.adjust:
                blocks = _adjusted(grouped.weighing().take(kept), *rest)
            else:
                blocks = _unadjusted(sampled_units(grouped, count).take(kept), *rest)
            for block in blocks:
                at, numbers = np.split(numbers, [len(block)])
                means[at[:, None], groups] = block
                bar.update(len(block))
            if is_widened(layout.analysis, min(count, samples)):
                centres.append(_centre(grouped.weighing().take(kept), layout, table.utility))
    if used := len(centres):
        distance = (centres - np.mean(centres, axis=0))[np.arange(samples) % used]
        means[:, groups] += stretches(layout.analysis.seed, used, samples)[:, None] * distance
    return means


def _centre(part: Grouped, layout: Layout, utility: Floats) -> Floats:
    """Each group's mean in one imputation, at the set's own table."""
    design, units = Design.of(part, layout.adjust), part.units
    model = AdjustedMeans.of(units, Drawn(utility[:, None]), design, part.baseline)
    return model.at(np.ones((1, len(units.group))), False, np.eye(units.groups))[:, 0, 0]


def _unadjusted(
    units: Units,
    layout: Layout,
    imputation: int | None,
    states: Ints,
    tables: Floats,
    draws: Ints,
) -> Iterator[Floats]:
    """Blocks of samples × groups. `tables` covers `states`, and `draws` is each sample's."""
    resampler, rows, start = (
        Resampler(units, layout.analysis.seed, imputation),
        narrow(units.rows, states),
        0,
    )
    source = Jackknife(resampler, joint=False) if layout.analysis.jackknife else resampler
    for shares in source.shares(len(draws)):
        shares *= (rows @ tables[:, draws[start : (start := start + len(shares))]]).T
        yield np.add.reduceat(shares, units.bounds[:-1], axis=1)


def _adjusted(
    part: Grouped,
    layout: Layout,
    imputation: int | None,
    states: Ints,
    tables: Floats,
    draws: Ints,
) -> Iterator[Floats]:
    """As `_unadjusted`. A block is fitted under all its draws, and each sample keeps its own."""
    resampler = Resampler(part.units, layout.analysis.seed, imputation)
    jackknife = Jackknife(resampler, joint=False) if layout.analysis.jackknife else None
    design, each = Design.for_means(part, layout.adjust), np.eye(part.units.groups)
    units = replace(part.units, rows=narrow(part.units.rows, states))
    baseline = None if part.baseline is None else narrow(part.baseline, states)
    for stream, start in enumerate(range(0, len(draws), _SAMPLES_A_FIT)):
        own = tables[:, draws[start : start + _SAMPLES_A_FIT]]
        model = AdjustedMeans.of(units, Drawn(own), design, baseline)
        figures = partial(model.alone, contrasts=each)
        refits = Refits(figures, resampler, model.cells, jackknife, [True], slice(None))
        crossed = np.concatenate(
            [block for (block,) in refits.blocks(own.shape[1], stream)], axis=1
        )
        yield np.diagonal(crossed, axis1=1, axis2=2).T
