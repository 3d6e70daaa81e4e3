"""Resamples of units, as the number of times that each row is in each resample."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polars_vs.analysis.units.units import Units
from polars_vs.base.types import Floats, Ints

# Resamples come in blocks of about this many cells, each block from its own stream. Changing the
# number would change every user's resamples.
_BLOCK_CELLS = 2**19
# A multinomial costs about as much for each row as picking this many units one by one.
_UNITS_A_ROW = 8
# Picks are made so many at a time, to stay in the processor's cache. It changes no resample.
_PIECE = 2**16


@dataclass(frozen=True, eq=False)
class Resampler:
    """Units are drawn within each group; whole clusters, where there are clusters.

    If a cluster spans groups, clusters are drawn from all the groups together. Every group must
    hold a unit. The resamples depend on the seed and on what the groups hold, not on their names,
    so an expression, which knows no names, gives the frame method's result.
    """

    units: Units
    seed: int
    imputation: int | None = None
    """Each imputation has its own resamples, which are the same in every scenario."""

    @cached_property
    def _digest(self) -> int:
        states = self.units.rows.indices if self.imputation is None else [self.imputation]
        parts = (self.units.count, states, self.units.bounds)
        return zlib.crc32(np.concatenate(parts).astype("<i8").tobytes())

    @cached_property
    def _pools(self) -> tuple[list[Ints], Ints | None]:
        """For each pool, the copies of each thing in it; and with clusters, each row's thing."""
        units = self.units
        if units.cluster is None:
            return np.split(units.count.astype(np.int64), units.bounds[1:-1]), None
        names, thing = np.unique(units.cluster, return_inverse=True)
        if len(names) < units.sampled.sum():
            return [np.ones(len(names), dtype=np.int64)], thing
        thing = np.unique(units.group * len(names) + thing, return_inverse=True)[1]
        return [np.ones(size, dtype=np.int64) for size in units.sampled], thing

    @property
    def block(self) -> int:
        return max(_BLOCK_CELLS // (_UNITS_A_ROW * len(self.units.group)), 1)

    def generators(self, resamples: int, stream: int) -> Iterator[tuple[np.random.Generator, int]]:
        """A generator for each block, and its number of resamples."""
        for start in range(0, resamples, self.block):
            rng = np.random.default_rng([self.seed, self._digest, stream, start, 1])
            yield rng, min(self.block, resamples - start)

    def counts(self, resamples: int, stream: int = 0) -> Iterator[Floats]:
        """Blocks of resamples × rows."""
        for rng, size in self.generators(resamples, stream):
            counts = self._counts(rng, size)
            if self._pools[1] is not None:
                # A resample of spanning clusters can miss a group, and is then drawn again.
                while len(empty := np.flatnonzero((self._sizes(counts) == 0).any(axis=1))):
                    counts[empty] = self._counts(rng, len(empty))
            yield counts

    def shares(self, resamples: int, stream: int = 0) -> Iterator[Floats]:
        """As `counts`, but times any survey weights, and summing to 1 in each group."""
        for counts in self.counts(resamples, stream):
            if self._weighted:
                counts *= self.units.weight / self.units.count
            fixed = self.units.cluster is None and not self._weighted
            counts /= (self.units.n if fixed else self._sizes(counts))[..., self.units.group]
            yield counts

    @cached_property
    def _weighted(self) -> bool:
        return not np.array_equal(self.units.weight, self.units.count)

    def means(self, values: Floats, resamples: int, stream: int) -> Floats:
        """Each resample's mean of the rows' `values` in each group, summed over the groups."""
        units = self.units
        # Picking values needs no counts, which halves its cost.
        if (
            units.cluster is not None
            or self._weighted
            or units.n.sum() > 2 * _UNITS_A_ROW * len(values)
        ):
            # Not a BLAS product, whose own threads would compete with the caller's.
            blocks = self.shares(resamples, stream)
            return np.concatenate([np.einsum("ri,i->r", shares, values) for shares in blocks])
        groups = np.split(np.repeat(values, units.count.astype(np.int64)), np.cumsum(units.n)[:-1])
        means, start = np.zeros(resamples), 0
        for rng, size in self.generators(resamples, stream):
            for group in groups:
                pieces = min(size * len(group) // _PIECE + 1, size)
                for piece in np.array_split(means[start : start + size], pieces):
                    picks = rng.integers(len(group), size=(len(piece), len(group)))
                    piece += group.take(picks).mean(axis=1)
            start += size
        return means

    def _sizes(self, counts: Floats) -> Floats:
        return np.add.reduceat(counts, self.units.bounds[:-1], axis=1)

    def _counts(self, rng: np.random.Generator, size: int) -> Floats:
        pools, thing = self._pools
        drawn = np.hstack([_draw(rng, copies, size) for copies in pools], dtype=float)
        return drawn if thing is None else drawn[:, thing] * self.units.count


def _draw(rng: np.random.Generator, copies: Ints, size: int) -> Ints:
    n, things = int(copies.sum()), len(copies)
    if n > _UNITS_A_ROW * things:
        return rng.multinomial(n, copies / n, size)
    step = max(_PIECE // n, 1)
    thing, offsets = np.repeat(np.arange(things), copies), np.arange(step)[:, None] * things
    counts = np.empty((size, things), dtype=np.int64)
    for start in range(0, size, step):
        piece = counts[start : start + step]
        picks = rng.integers(n, size=(len(piece), n))
        if n > things:
            thing.take(picks, out=picks, mode="clip")
        picks += offsets[: len(piece)]
        piece[:] = np.bincount(picks.ravel(), minlength=piece.size).reshape(piece.shape)
    return counts
