"""From the replicates of each mean or difference to its figures."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from polars_vs.analysis.estimates.closed_form import closed_form
from polars_vs.analysis.resampling.adjusted_replicates import AdjustedReplicates, adjusted_rows
from polars_vs.analysis.resampling.imputations import is_widened, stretches, warn_of_few_imputations
from polars_vs.analysis.resampling.percentiles import Percentiles
from polars_vs.analysis.resampling.plan import Plan, sampled_units, share_of
from polars_vs.analysis.resampling.replicates import Replicates
from polars_vs.analysis.resampling.resampler import Resampler
from polars_vs.analysis.results.rubin import of_resamples
from polars_vs.analysis.units.arms import Contrasts
from polars_vs.analysis.units.datasets import Datasets
from polars_vs.analysis.units.layout import Layout
from polars_vs.base.checks import must_fit
from polars_vs.base.progress import progress
from polars_vs.base.threads import in_threads
from polars_vs.base.types import Floats, Ints
from polars_vs.valuing.sets.distribution import Distribution

# Many small bootstraps run side by side. A large one would hold too much memory in each thread.
_MANY_ROWS, _FEW_REPLICATES = 16, 2**20
_Each: TypeAlias = Sequence[Replicates | AdjustedReplicates]
_Task: TypeAlias = tuple[int, _Each, bool]


def summary(
    datasets: Datasets, plan: Plan, pairs: Contrasts | None = None, layout: Layout | None = None
) -> dict[str, Floats | Ints]:
    """The result columns of each group, or of each difference in `pairs`. `layout` adjusts them."""
    counts, analysis = datasets.sizes(pairs), plan.analysis
    rows, m, k = len(counts["n"]), datasets.count, plan.draws_of(datasets.table)
    original = np.full((m, rows, k), np.nan)
    within, low, high = np.full((3, rows), np.nan)

    def fill(task: _Task, advance: Callable[[int], object] = lambda _: None) -> None:
        row, imputations, resample = task
        original[:, row] = [one.original() for one in imputations]
        if resample:
            within[row], low[row], high[row] = _spread(imputations, original[:, row], plan, advance)
        if analysis.jackknife and (
            adjusted := [one for one in imputations if isinstance(one, AdjustedReplicates)]
        ):
            within[row] = np.mean([one.jackknife_variance() for one in adjusted])

    each, tasks = plan.resamples * k, _each_row(datasets, plan, pairs, layout)
    with _progress(rows * each) as bar:
        if rows >= _MANY_ROWS and each <= _FEW_REPLICATES and plan.method != "nested":
            from polars_vs.base.blas import one_thread

            with one_thread():
                for _ in in_threads(fill, tasks):
                    bar.update(each)
        else:
            for task in tasks:
                fill(task, bar.update)
    if analysis.jackknife and not (layout and layout.adjust):
        # The replicates are t, whose variance is more than its scale.
        within = closed_form(datasets, replace(analysis, draws=None if k == 1 else k), pairs).within
    found = of_resamples(original, within)
    if layout and layout.adjust and k > 1 and not datasets.scorer.basis.has_states:
        # The estimate is that of the user's own numbers, which the draws would blur.
        given = replace(datasets, table=Distribution(datasets.table.utility))
        for row, each_imputation, _ in adjusted_rows(given, layout, plan, pairs):
            found.estimate[row] = np.mean([one.original() for one in each_imputation])
    warn_of_few_imputations(analysis, found)
    independent = plan.resamples * k if plan.method == "nested" else plan.resamples
    between = 0 if found.between is None else found.between
    error = np.sqrt(within / independent + found.missing / (m + 1) + between / k)
    own = {"conf_low": low, "conf_high": high, "monte_carlo_error": error}
    return {**counts, **found.columns(analysis.conf_level), **own}


def every_replicate(
    datasets: Datasets, plan: Plan, pairs: Contrasts | None, layout: Layout
) -> Floats:
    """Result rows × draws × resamples."""
    rows = len(pairs.arm) if pairs else datasets.first.units.groups
    shape = (rows, plan.draws_of(datasets.table), plan.resamples)
    must_hold(*shape)
    values = np.full(shape, np.nan)
    with _progress(values.size) as bar:
        for row, imputations, resample in _each_row(datasets, plan, pairs, layout):
            for m, first, done, block in _blocks(imputations, plan) if resample else ():
                own = values[row, first : first + len(block), m :: datasets.count]
                own[:, done : done + block.shape[1]] = block
                bar.update(block.size)
    return values


def must_hold(groups: int, draws: int, resamples: int) -> None:
    rows = groups * draws * resamples
    must_fit(64 * rows, f"a frame of {rows:,} replicates", "Ask for fewer resamples or draws.")


def _progress(replicates: int) -> Any:
    return progress(replicates, "bootstrap", " replicates")


def _each_row(
    datasets: Datasets, plan: Plan, pairs: Contrasts | None, layout: Layout | None
) -> Iterator[_Task]:
    """Each result row that has an estimate, its imputations, and whether it can be resampled."""
    if layout and layout.adjust:
        yield from adjusted_rows(datasets, layout, plan, pairs)
        return
    seed, count = plan.analysis.seed, datasets.count
    each = (sampled_units(one, count) for one in datasets)
    tables = datasets.table.draws(plan.draws_of(datasets.table), seed)
    # Imputations differ only in their outcomes, so only those are kept.
    clusters = next(each)
    outcomes = [clusters.rows, *(one.rows for one in each)]
    sampled, every = np.append(clusters.sampled, 0), [[g] for g in range(clusters.groups)]
    for row, groups in enumerate(np.c_[pairs.arm, pairs.reference].tolist() if pairs else every):
        if fewest := sampled[groups].min():
            part, at, imputations = clusters.take(groups), clusters.positions(groups), []
            for m, rows in enumerate(outcomes):
                resampler = (
                    Resampler(replace(part, rows=rows[at]), seed, m)
                    if count > 1
                    else Resampler(part, seed)
                )
                resamples = share_of(plan.resamples, m, count)
                imputations.append(
                    Replicates(resampler, tables, plan.method, resamples, plan.analysis.jackknife)
                )
            yield row, imputations, bool(fewest > 1)


def _blocks(imputations: _Each, plan: Plan) -> Iterator[tuple[int, int, int, Floats]]:
    """Each block of draws × resamples, after its imputation, first draw and first resample."""
    count = len(imputations)
    if widened := is_widened(plan.analysis, count):
        distance = np.array([one.original() for one in imputations])
        distance -= distance.mean(axis=0)
        stretch = stretches(plan.analysis.seed, count, plan.resamples)
    for m, one in enumerate(imputations):
        done: Counter[int] = Counter()
        for first, block in one.blocks():
            (draws, size), start = block.shape, done[first]
            if widened:
                own = stretch[m::count][start : start + size]
                block = block + np.outer(distance[m, first : first + draws], own)
            done[first] += size
            yield m, first, start, block


def _spread(
    imputations: _Each, original: Floats, plan: Plan, advance: Callable[[int], object]
) -> tuple[float, float, float]:
    """W, the mean variance over resamples within an imputation and draw; and the interval."""
    sums, squares = np.zeros((2, *original.shape))
    percentiles = Percentiles(plan.resamples * original.shape[1])
    for m, first, _, block in _blocks(imputations, plan):
        draws = slice(first, first + len(block))
        centred = block - original[m, draws, None]
        sums[m, draws] += centred.sum(axis=1)
        squares[m, draws] += np.einsum("kr,kr->k", centred, centred)
        percentiles.add(block)
        advance(block.size)
    r = np.array([[one.resamples] for one in imputations])
    within, level = float(np.mean((squares - sums**2 / r) / (r - 1))), plan.analysis.conf_level
    low, high = percentiles.at(
        [(1 - level) / 2, (1 + level) / 2],
        lambda: (block for *_, block in _blocks(imputations, plan)),
    )
    return within if within > 1e-28 else 0, low, high
