"""The replicates of the two-stage bootstrap, by each method."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polars_vs.analysis.resampling.jackknife import Jackknife
from polars_vs.analysis.resampling.plan import Method
from polars_vs.analysis.resampling.resampler import Resampler
from polars_vs.analysis.units.units import Units, narrow, used_states
from polars_vs.base.threads import in_threads
from polars_vs.base.types import Floats

_BLOCK_CELLS = 2**20


@dataclass(frozen=True, eq=False)
class Replicates:
    """The mean of one group, or the first of two groups minus the second.

    `tables` holds states × K draws. `blocks` gives the R × K replicates piece by piece, as the
    first draw of a piece and an array of draws × resamples.
    """

    resampler: Resampler
    tables: Floats
    method: Method
    resamples: int
    jackknife: bool = False

    @property
    def units(self) -> Units:
        return self.resampler.units

    @cached_property
    def _sign(self) -> Floats:
        return np.where(self.units.group == 0, 1.0, -1.0)

    @cached_property
    def _source(self) -> Resampler | Jackknife:
        return Jackknife(self.resampler, joint=True) if self.jackknife else self.resampler

    @cached_property
    def _concentration(self) -> Floats:
        """Kharroubi's posterior for each group: Dirichlet(counts + 1/K)."""
        counts = self.units.combine(self.units.count).toarray()
        return np.asarray(counts + 1 / counts.shape[1], dtype=float)

    def original(self) -> Floats:
        """The original sample's estimate under each draw."""
        units = self.units
        if self.method == "dirichlet":
            means = self._concentration / self._concentration.sum(axis=1, keepdims=True)
        else:
            means = units.combine(units.weight / units.each(units.total(units.weight))).toarray()
        return np.asarray((means[0] - means[1:].sum(axis=0)) @ self.tables, dtype=float)

    def blocks(self) -> Iterator[tuple[int, Floats]]:
        return self._nested() if self.method == "nested" else self._crossed()

    def _crossed(self) -> Iterator[tuple[int, Floats]]:
        dirichlet, rows = self.method == "dirichlet", self.units.rows
        states = slice(None) if dirichlet else used_states(rows)
        tables = np.ascontiguousarray(self.tables[states].T)
        if isinstance(states, slice):
            means = self._dirichlet()
        else:
            signed = narrow(rows, states).multiply(self._sign[:, None]).tocsr()
            means = (shares @ signed for shares in self._source.shares(self.resamples))
        step = max(_BLOCK_CELLS // len(tables), 1)
        for block in means:
            for start in range(0, len(block), step):
                yield 0, tables @ block[start : start + step].T

    def _dirichlet(self) -> Iterator[Floats]:
        for rng, size in self.resampler.generators(self.resamples, 0):
            step = max(_BLOCK_CELLS // len(self.tables), 1)
            for start in range(0, size, step):
                drawn = [rng.dirichlet(a, min(step, size - start)) for a in self._concentration]
                yield drawn[0] - sum(drawn[1:])

    def _nested(self) -> Iterator[tuple[int, Floats]]:
        """Gray's steps: draw a value set, then resample the patients afresh."""

        def under(draw: int) -> tuple[int, Floats]:
            outcomes = self._sign * (self.units.rows @ self.tables[:, draw])
            return draw, self._source.means(outcomes, self.resamples, draw + 1)[None]

        return in_threads(under, range(self.tables.shape[1]))
