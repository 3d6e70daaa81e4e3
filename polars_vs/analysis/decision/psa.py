"""`psa`: joint samples of group means."""

from collections.abc import Iterator
from typing import Unpack

import numpy as np
import polars as pl

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.regression.covariates import as_numbers
from polars_vs.analysis.resampling.adjusted_means import AdjustedMeans, Scored
from polars_vs.analysis.resampling.jackknife import Jackknife
from polars_vs.analysis.resampling.refits import Refits
from polars_vs.analysis.resampling.resampler import Resampler
from polars_vs.analysis.results import columns as results
from polars_vs.analysis.units.analysis import Analysis, AnyOutcome, Variance
from polars_vs.analysis.units.cautions import warn_of_few_clusters
from polars_vs.analysis.units.datasets import Datasets, analyse
from polars_vs.analysis.units.grouped import Grouped
from polars_vs.analysis.units.layout import Layout
from polars_vs.analysis.units.units import narrow, used_states
from polars_vs.base.checks import must_fit, whole
from polars_vs.base.frames import By, IntoColumn, lazy
from polars_vs.base.notices import warn
from polars_vs.base.types import Floats, FrameT, Ints
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSet, for_frame

_SAMPLES_A_FIT = 50


def psa(
    data: FrameT,
    vs: IntoValueSet,
    *,
    by: By = None,
    outcome: AnyOutcome | None = None,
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

    `adjust`, `imputation` and `variance` are as in `pooled_mean` and `bootstrap`. Of M imputations,
    sample k uses number k mod M.

    >>> df = pl.DataFrame({"stage": ["early", "late"] * 2, "state": [11111, 21232, 11121, 22222]})
    >>> df.vs.psa("eq5d3l-uk", by="stage", samples=500).pivot("stage", index="sample").shape
    (500, 3)
    """
    analysis = Analysis(
        by=by,
        outcome=outcome,
        cluster=cluster,
        counts=counts,
        adjust=adjust,
        imputation=imputation,
        variance=variance,
        seed=seed,
    )
    query = lazy(data)
    scorer = for_frame(vs, query.collect_schema(), responses)
    layout, samples = Layout.of(query, analysis), whole("samples", samples, 1)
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
    units, table, count = datasets.first.units, datasets.table, datasets.count
    means, groups = np.full((samples, units.groups), np.nan), np.flatnonzero(units.sampled > 1)
    if few := units.groups - len(groups):
        warn(
            f"{few:,} of {units.groups:,} groups have fewer than two complete units or clusters, "
            "so they cannot be resampled and their samples are null. Merge them with others."
        )
    if not len(groups):
        return means
    first = datasets.first
    scored = [first.units.rows, *([] if first.baseline is None else [first.baseline])]
    states = used_states(*scored) if count == 1 else np.arange(len(table.utility))
    draws = 1 if table.is_fixed else min(table.count(None, samples), samples)
    tables = table.draws(draws, layout.analysis.seed, states)
    for m, grouped in zip(range(samples), datasets, strict=False):
        numbers = np.arange(m, samples, count)
        each = _adjusted if layout.adjust else _unadjusted
        blocks = each(
            grouped,
            groups.tolist(),
            layout,
            m if count > 1 else None,
            states,
            tables,
            numbers % draws,
        )
        means[numbers[:, None], groups] = np.vstack(list(blocks))
    return means


def _unadjusted(
    grouped: Grouped,
    groups: list[int],
    layout: Layout,
    imputation: int | None,
    states: Ints,
    tables: Floats,
    draws: Ints,
) -> Iterator[Floats]:
    """Blocks of samples × groups. `tables` covers `states`, and `draws` is each sample's."""
    units = grouped.units.by_cluster.take(groups)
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
    grouped: Grouped,
    groups: list[int],
    layout: Layout,
    imputation: int | None,
    states: Ints,
    tables: Floats,
    draws: Ints,
) -> Iterator[Floats]:
    """As `_unadjusted`. A block is fitted under all its draws, and each sample keeps its own."""
    part = grouped.take(groups)
    resampler = Resampler(part.units, layout.analysis.seed, imputation)
    jackknife = Jackknife(resampler, joint=False) if layout.analysis.jackknife else None
    covariates = as_numbers(part, layout.adjust)
    for stream, start in enumerate(range(0, len(draws), _SAMPLES_A_FIT)):
        own = tables[:, draws[start : start + _SAMPLES_A_FIT]]
        outcome = Scored.of(narrow(part.units.rows, states), own)
        baseline = None if part.baseline is None else Scored.of(narrow(part.baseline, states), own)
        model = AdjustedMeans(part.units, outcome, covariates, baseline)
        refits = Refits(model.alone, resampler, model.cells, jackknife, [True])
        crossed = np.concatenate(
            [block for (block,) in refits.blocks(own.shape[1], stream)], axis=1
        )
        yield np.diagonal(crossed, axis1=1, axis2=2).T
