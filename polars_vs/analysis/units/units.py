"""The collapsed data that every estimator works on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from polars_vs.base.types import Floats, Ints, Sparse


@dataclass(frozen=True, eq=False)
class Units:
    """The complete units. Each of `rows` is an outcome, as weights on states, in order of `group`.

    A row stands for `count` units, whose survey weights sum to `weight` and their squares to
    `square`. `n_missing` has an entry for each group.
    """

    rows: Sparse
    group: Ints
    count: Floats
    weight: Floats
    square: Floats
    cluster: Ints | None
    n_missing: Ints

    @property
    def groups(self) -> int:
        return len(self.n_missing)

    @cached_property
    def bounds(self) -> Ints:
        """Group g has the rows from bounds[g] to bounds[g + 1]."""
        return np.searchsorted(self.group, np.arange(self.groups + 1))

    @cached_property
    def n(self) -> Ints:
        return np.rint(self.total(self.count)).astype(np.int64)

    @cached_property
    def sampled(self) -> Ints:
        """How many independent draws each group holds: its clusters, or else its units."""
        return self.n if self.cluster is None else np.diff(self.by_cluster.bounds)

    def total(self, values: Floats) -> Floats:
        """The sum in each group."""
        sums, filled = np.zeros(self.groups), np.diff(self.bounds) > 0
        sums[filled] = np.add.reduceat(values, self.bounds[:-1][filled])
        return sums

    def each(self, values: Floats) -> Floats:
        """A value for each group, repeated for each of its rows."""
        return np.repeat(values, np.diff(self.bounds))

    def combine(self, shares: Floats) -> Sparse:
        """Groups × states: the sum of each group's rows, each times its share."""
        return combine(self.rows, shares, self.bounds)

    @cached_property
    def by_cluster(self) -> "Units":
        """A row for each cluster in each group, holding its mean."""
        if self.cluster is None:
            return self
        edge = np.ones(len(self.group) + 1, dtype=bool)
        np.not_equal(self.cluster[1:], self.cluster[:-1], out=edge[1:-1])
        edge[self.bounds] = True
        bounds = np.flatnonzero(edge)
        starts = bounds[:-1]
        weight = np.add.reduceat(self.weight, starts)
        shares = np.repeat(np.where(weight > 0, weight, 1), np.diff(bounds))
        return Units(
            combine(self.rows, np.divide(self.weight, shares, out=shares), bounds),
            self.group[starts],
            np.add.reduceat(self.count, starts),
            weight,
            weight**2,
            self.cluster[starts],
            self.n_missing,
        )

    def positions(self, groups: Sequence[int]) -> Ints:
        """The rows of `groups`, in that order."""
        return np.concatenate([np.arange(self.bounds[g], self.bounds[g + 1]) for g in groups])

    def take(self, groups: Sequence[int]) -> "Units":
        """Only `groups`, renumbered from 0 in that order."""
        sizes = [self.bounds[g + 1] - self.bounds[g] for g in groups]
        return replace(
            self.only(self.positions(groups)),
            group=np.repeat(np.arange(len(groups)), sizes),
            n_missing=self.n_missing[list(groups)],
        )

    def parts(self, rows: int) -> list["Units"]:
        """Runs of whole groups, of about so many rows, each with its groups numbered from 0."""
        if len(self.group) < 2 * rows:
            return [self]
        edges = np.unique([0, *self.group[rows::rows], self.groups]).tolist()
        return [self._run(first, stop) for first, stop in pairwise(edges)]

    def _run(self, first: int, stop: int) -> "Units":
        at = slice(self.bounds[first], self.bounds[stop])
        held = slice(self.rows.indptr[at.start], self.rows.indptr[at.stop])
        starts = self.rows.indptr[at.start : at.stop + 1] - held.start
        entries = (self.rows.data[held], self.rows.indices[held], starts)
        count = self.count[at]
        weight = count if self.weight is self.count else self.weight[at]
        return Units(
            type(self.rows)(entries, shape=(len(count), self.rows.shape[1])),
            self.group[at] - first,
            count,
            weight,
            weight if self.square is self.weight else self.square[at],
            None if self.cluster is None else self.cluster[at],
            self.n_missing[first:stop],
        )

    def only(self, rows: Ints) -> "Units":
        return Units(
            self.rows[rows],
            self.group[rows],
            self.count[rows],
            self.weight[rows],
            self.square[rows],
            None if self.cluster is None else self.cluster[rows],
            self.n_missing,
        )

    def narrowed(self) -> tuple["Units", Ints]:
        """The same units on only the states that they use, and those states."""
        states = used_states(self.rows)
        if len(states) == self.rows.shape[1]:
            return self, states
        return replace(self, rows=narrow(self.rows, states)), states


def indicators(states: Ints, size: int) -> Sparse:
    """A row for each of `states`, with a weight of 1 on it."""
    from scipy.sparse import csr_array

    starts = np.arange(len(states) + 1, dtype=np.int32 if len(states) < 2**31 else np.int64)
    return csr_array((np.ones(len(states)), states, starts), (len(states), size))


def used_states(*matrices: Sparse) -> Ints:
    used = np.zeros(matrices[0].shape[1], dtype=bool)
    for matrix in matrices:
        used[matrix.indices] = True
    return np.flatnonzero(used)


def narrow(matrix: Sparse, states: Ints) -> Sparse:
    """`matrix[:, states]`, where `states` are in order and include all that it uses."""
    number = np.zeros(matrix.shape[1], dtype=matrix.indices.dtype)
    number[states] = np.arange(len(states))
    parts = (matrix.data, number[matrix.indices], matrix.indptr)
    return type(matrix)(parts, shape=(matrix.shape[0], len(states)))


def combine(rows: Sparse, shares: Floats, bounds: Ints) -> Sparse:
    """Sum each run of rows between `bounds`, each row times its share."""
    if rows.nnz == rows.shape[0] > 0 and (rows.indptr[1:] > rows.indptr[:-1]).all():
        # Counts by group and state need only be laid end to end.
        parts = (shares * rows.data, rows.indices, rows.indptr[bounds])
        joined = type(rows)(parts, shape=(len(bounds) - 1, rows.shape[1]))
        if joined.has_canonical_format:
            return joined
    shape = (len(bounds) - 1, rows.shape[0])
    return type(rows)((shares, np.arange(shape[1]), bounds), shape=shape) @ rows
