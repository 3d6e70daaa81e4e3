"""Running every group's chains, in batches that are shared among the cores."""

from collections.abc import Mapping
from contextlib import nullcontext

import numpy as np
import polars as pl

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.missing.model.chains import Chains
from polars_vs.analysis.missing.model.group import Group
from polars_vs.analysis.missing.model.reuse import Drawn, Store, fingerprint
from polars_vs.analysis.missing.reading.observed import Observed
from polars_vs.base.progress import progress
from polars_vs.base.threads import in_threads
from polars_vs.base.types import Floats, Ints

_STREAM = 0x6D69
"""Keeps the chains' random numbers apart from those of the value set and the bootstrap."""
_BATCH = 200_000
"""The numbers in a batch of chains, few enough for the processor's cache."""
_SMALL = 20_000
"""With fewer numbers in a batch, threads would mostly wait for Python's lock."""


def run_chains(
    observed: Observed,
    group: Ints,
    ready: Mapping[int, Group],
    imputation: Imputation,
    seed: int,
    store: Store | None = None,
) -> tuple[Ints, list[Floats]]:
    """Imputations × incomplete responses, and for each cost imputations × its missing parts.

    `ready` holds the groups in which something is missing, by their number in `group`.
    """
    options = imputation.imputations, imputation.iterations, imputation.donors, seed
    keys = {n: fingerprint(n, one, options) for n, one in ready.items()} if store else {}
    found = {n: store.kept[key] for n, key in keys.items() if store and key in store.kept}
    for n, drawn in _run({n: one for n, one in ready.items() if n not in found}, *options).items():
        found[n] = drawn
        if store:
            store.keep(keys[n], drawn)

    lacking = [observed.incomplete, *(cost.missing_parts for cost in observed.costs)]
    results: Drawn = []
    for place, cells in enumerate(lacking):
        owner = group[np.nonzero(cells)[1]]
        results.append(np.empty((imputation.imputations, len(owner)), float if place else np.int32))
        for number, drawn in found.items():
            results[-1][:, owner == number] = drawn[place]
    return results[0], results[1:]


def _run(
    groups: Mapping[int, Group], count: int, iterations: int, donors: int, seed: int
) -> dict[int, Drawn]:
    """Chain m of a group has its own stream, so batches and threads change no result."""
    from polars_vs.base.blas import one_thread

    tasks, largest = [], 0
    for number, one in groups.items():
        batches = -(-count // max(_BATCH // one.variables.size, 1))
        if one.variables.size * count >= _BATCH:
            batches = min(max(batches, -(-pl.thread_pool_size() // len(groups))), count)
        tasks += [(number, batch) for batch in np.array_split(np.arange(count), batches)]
        largest = max(largest, one.variables.size * count // batches)

    def run(task: tuple[int, Ints]) -> Drawn:
        number, batch = task
        seeds = (np.random.SeedSequence(seed, spawn_key=(_STREAM, number, int(m))) for m in batch)
        generators = [np.random.default_rng(one) for one in seeds]
        return Chains(groups[number], donors, generators).run(iterations)

    threaded = len(tasks) > 1 and largest >= _SMALL and pl.thread_pool_size() > 1
    parts: dict[int, list[Drawn]] = {number: [] for number in groups}
    with (
        progress(count * len(groups), "imputing", " chains") as bar,
        one_thread() if threaded else nullcontext(),
    ):
        results = in_threads(run, tasks) if threaded else map(run, tasks)
        for (number, batch), drawn in zip(tasks, results, strict=True):
            parts[number].append(drawn)
            bar.update(len(batch))
    return {n: [np.vstack(one) for one in zip(*parts.pop(n), strict=True)] for n in groups}
