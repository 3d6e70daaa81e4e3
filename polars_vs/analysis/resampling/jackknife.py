"""Replicates that are as wide as the jackknife says. See "Few clusters" in docs/methods.md.

Resampling G clusters understates the variance, and has tails that are too light. So replicate r is

    θ + √(ν / χ²_r) × Σ_g z_rg √((G − 1)/G) (θ − θ(−g)),

with z standard normal and χ² on ν degrees of freedom. Every estimate takes the same z and χ², so
together they are multivariate t, with the jackknife's covariance as their scale.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polars_vs.analysis.resampling.resampler import Resampler
from polars_vs.analysis.units.units import Units
from polars_vs.base.types import Floats, Ints


@dataclass(frozen=True, eq=False)
class Jackknife:
    """`joint` is for differences between the groups, and else each group's mean stands alone."""

    resampler: Resampler
    joint: bool

    @property
    def units(self) -> Units:
        return self.resampler.units

    @cached_property
    def left_out(self) -> Ints:
        """The cluster, or else the row, that each row is left out with; numbered from 0."""
        if self.units.cluster is None:
            return np.arange(len(self.units.group))
        return np.unique(self.units.cluster, return_inverse=True)[1]

    @property
    def size(self) -> int:
        return int(self.left_out.max()) + 1

    @property
    def spans(self) -> bool:
        return self.units.cluster is not None and self.size < self.units.sampled.sum()

    @cached_property
    def g(self) -> Ints:
        """G for each group: its own clusters, or all of them in a difference that they span."""
        return (
            np.full(self.units.groups, self.size)
            if self.joint and self.spans
            else self.units.sampled
        )

    @cached_property
    def nu(self) -> Ints:
        """G − 1; for differences between independent groups, the sum of those."""
        nu = self.g - 1
        return np.full(len(nu), nu.sum()) if self.joint and not self.spans else nu

    def noise(self, resamples: int, stream: int = 0) -> Iterator[tuple[Floats, Floats]]:
        """Blocks of z, as resamples × those left out, and of √(ν / χ²), as resamples × groups."""
        from scipy.special import chdtri

        distinct, group = np.unique(self.nu, return_inverse=True)
        for rng, size in self.resampler.generators(resamples, stream):
            chi_squared = chdtri(distinct, 1 - rng.random((size, 1)))
            yield rng.standard_normal((size, self.size)), np.sqrt(distinct / chi_squared)[:, group]

    def shares(self, resamples: int, stream: int = 0) -> Iterator[Floats]:
        """For means, as `Resampler.shares`: there θ − θ(−g) is w (y − ȳ) / (Σw − w)."""
        units, g = self.units, self.g[self.units.group]
        total_weight = units.each(units.total(units.weight))
        # A row of `count` units that are each left out alone moves the mean √count times as far.
        copies = units.count if units.cluster is None else 1.0
        w, share = units.weight / copies, units.weight / total_weight
        pull = np.sqrt(copies * (g - 1) / g) * w / (total_weight - w)
        for z, widening in self.noise(resamples, stream):
            moves = z[:, self.left_out] * pull * widening[:, units.group]
            total = np.add.reduceat(moves, units.bounds[:-1], axis=1)
            yield share + moves - share * total[:, units.group]

    def means(self, values: Floats, resamples: int, stream: int) -> Floats:
        """As `Resampler.means`."""
        return np.concatenate(
            [(shares * values).sum(axis=1) for shares in self.shares(resamples, stream)]
        )
