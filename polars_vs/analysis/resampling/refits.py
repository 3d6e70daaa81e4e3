"""Replicates of figures that are refitted in each resample, as adjusted means are."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from polars_vs.analysis.resampling.jackknife import Jackknife
from polars_vs.analysis.resampling.resampler import Resampler
from polars_vs.base.checks import must_fit
from polars_vs.base.types import Floats, Ints

Figures: TypeAlias = Callable[[Any, bool], Sequence[Floats]]
"""As `AdjustedMeans.at`, for one or more outcomes: each is rows × resamples × tables."""
_BLOCK_CELLS = 2**20


@dataclass(frozen=True, eq=False)
class Refits:
    """`cells` is the memory that `figures` needs for a resample. `adjusted` is for each outcome.

    `groups` gives the group whose degrees of freedom each row has. In differences they are alike.
    """

    figures: Figures
    resampler: Resampler
    cells: int
    jackknife: Jackknife | None
    adjusted: Sequence[bool]
    groups: Ints | slice = field(default_factory=lambda: slice(1))

    @cached_property
    def original(self) -> Sequence[Floats]:
        return self.figures(np.ones((1, len(self.resampler.units.group))), False)

    @property
    def _step(self) -> int:
        return max(_BLOCK_CELLS // self.cells, 1)

    def blocks(self, resamples: int, stream: int = 0) -> Iterator[Sequence[Floats]]:
        """The replicates of every outcome, some resamples at a time."""
        if self.jackknife is None:
            for counts in _regrouped(self.resampler.counts(resamples, stream), self._step):
                yield self.figures(counts, False)
            return
        for z, widening in self.jackknife.noise(resamples, stream):
            for at in np.array_split(np.arange(len(z)), -(-len(z) // self._step)):
                yield [
                    original + widening[at].T[self.groups, :, None] * (z[at] @ changes)
                    for original, changes in zip(self.original, self.changes, strict=True)
                ]

    @cached_property
    def changes(self) -> list[Floats]:
        """√((G − 1)/G) (θ − θ(−g)) for each outcome, as rows × those left out × tables.

        G is that of the group, as for means, or of the whole sample in a regression.
        """
        from scipy.sparse import csr_array

        assert self.jackknife
        left_out, size = self.jackknife.left_out, self.jackknife.size
        cells = size * sum(part.size for part in self.original)
        must_fit(24 * cells, f"the jackknife of {size:,} units or clusters", "Ask for fewer draws.")
        members = csr_array((np.ones(len(left_out)), (left_out, np.arange(len(left_out)))))
        parts = [
            self.figures(members[at : at + self._step], True) for at in range(0, size, self._step)
        ]
        own = np.empty(size)
        own[left_out] = self.jackknife.g[self.resampler.units.group]
        scales = [
            np.sqrt(1 - 1 / (size if adjusted else own[:, None])) for adjusted in self.adjusted
        ]
        return [
            scale * (original - np.concatenate(without, axis=1))
            for scale, original, without in zip(
                scales, self.original, zip(*parts, strict=True), strict=True
            )
        ]


def _regrouped(blocks: Iterator[Floats], step: int) -> Iterator[Floats]:
    """The same rows, in blocks of about `step`."""
    waiting: list[Floats] = []
    for block in blocks:
        waiting.append(block)
        if (size := sum(map(len, waiting))) >= step:
            yield from np.array_split(np.vstack(waiting), size // step)
            waiting = []
    if waiting:
        yield np.vstack(waiting)
