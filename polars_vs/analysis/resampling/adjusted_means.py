"""Each group's adjusted mean, in many resamples and under many tables at once.

It is the analysis of covariance. With the covariates x centred at the whole sample's mean, group a
has the mean ȳ_a − x̄_a′γ. The slopes γ solve S_xx γ = S_xy, where S are the sums of squares and
products within groups. Baseline utility b changes with the table, so its slope is found apart, from
what x leaves unexplained (Frisch and Waugh).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from polars_vs.analysis.regression.covariates import confounded, standardised
from polars_vs.analysis.units.units import Units, narrow, used_states
from polars_vs.base.checks import must_fit
from polars_vs.base.types import Floats, Sparse


@dataclass(frozen=True, eq=False)
class Scored:
    """A value for each unit under each table: `rows` · `tables`."""

    rows: Sparse
    tables: Floats

    @classmethod
    def of(cls, rows: Sparse, tables: Floats) -> "Scored":
        states = used_states(rows) if rows.nnz else np.zeros(1, dtype=np.int64)
        return cls(narrow(rows, states), tables[states])

    @classmethod
    def fixed(cls, values: Floats) -> "Scored":
        """Values that are the same under every table, as costs are."""
        from scipy.sparse import csr_array

        return cls(csr_array(values[:, None]), np.ones((1, 1)))


@dataclass(frozen=True, eq=False)
class AdjustedMeans:
    """`units` has a row for each unit. `option` names the covariates in an error."""

    units: Units
    outcome: Scored
    covariates: Floats
    baseline: Scored | None = None
    option: str = "adjust"

    def at(self, counts: Any, leaving_out: bool = False) -> Floats:
        """Groups × resamples × tables, from the copies of each unit in each resample.

        With `leaving_out`, `counts` is sparse and says which units to take from the sample.
        """
        sums = self._sums(counts)
        if leaving_out:
            sums = [whole - part for whole, part in zip(self._whole, sums, strict=True)]
        groups, p = self.units.groups, self.covariates.shape[1]
        by_group, xx, y, *with_baseline = sums
        by_group = by_group.reshape(len(by_group), groups, 1 + p)
        mass, x_bar = by_group[..., :1], by_group[..., 1:] / by_group[..., :1]
        inverse = self._inverse(xx.reshape(len(xx), p, p), mass, x_bar)

        def parts(v: Floats) -> tuple[Floats, Floats, Floats]:
            """The groups' means of v, S_xv, and those means adjusted for x."""
            mean, s_xv = v[:, :groups] / mass, v[:, groups:] - x_bar.swapaxes(1, 2) @ v[:, :groups]
            return mean, s_xv, mean - x_bar @ inverse @ s_xv if p else mean

        y_bar, s_xy, means = parts(y)
        if with_baseline:
            b, bb, by = with_baseline
            b_bar, s_xb, imbalance = parts(b)
            slopes = inverse @ s_xb
            left = bb - (mass * b_bar**2).sum(axis=1) - (slopes * s_xb).sum(axis=1)
            shared = by - (mass * b_bar * y_bar).sum(axis=1) - (slopes * s_xy).sum(axis=1)
            varies = left > 1e-11 * bb
            if not varies.all() and (np.ptp(imbalance, axis=1)[~varies] > 1e-8).any():
                raise self._confounded()
            slope = np.divide(shared, left, out=np.zeros_like(left), where=varies)
            means = means - (imbalance - self._mean_baseline) * slope[:, None]
        return np.asarray(means.swapaxes(0, 1))

    def alone(self, counts: Any, leaving_out: bool) -> list[Floats]:
        """`at`, as the only outcome of some `Refits`."""
        return [self.at(counts, leaving_out)]

    @property
    def cells(self) -> int:
        """About how many numbers `at` holds for each resample."""
        tables = max(part.tables.shape[1] for part in (self.outcome, self.baseline) if part)
        states = len(self.outcome.tables)
        return max(
            self._terms.shape[1] * max(tables, states, self.covariates.shape[1]), len(self._x)
        )

    def _inverse(self, xx: Floats, mass: Floats, x_bar: Floats) -> Floats:
        """Of S_xx. A resample may lack a rare category, whose slope is then 0."""
        sizes, directions = np.linalg.eigh(xx - x_bar.swapaxes(1, 2) @ (mass * x_bar))
        lost = sizes <= 1e-10 * mass.sum(axis=1)
        if (np.ptp(x_bar @ directions, axis=1)[lost] > 1e-6).any():
            raise self._confounded()
        scaled = directions / np.where(lost, np.inf, sizes)[:, None]
        return np.asarray(scaled @ directions.swapaxes(1, 2))

    def _confounded(self) -> Exception:
        return confounded(self.option, ", in the data or in a resample of them")

    def _sums(self, counts: Any) -> list[Floats]:
        """Weighted sums over each resample's units, of all that the fit needs."""

        def total(columns: Any) -> Floats:
            found = counts @ columns
            return np.asarray(found.toarray() if hasattr(found, "toarray") else found)

        def by_term(on_states: Sparse, tables: Floats) -> Floats:
            sums = total(on_states).reshape(-1, len(tables)) @ tables
            return sums.reshape(counts.shape[0], self._terms.shape[1], -1)

        sums = [total(self._by_group), total(self._xx), by_term(self._y, self.outcome.tables)]
        if self.baseline is not None:
            sums += [by_term(self._b, self.baseline.tables), *map(total, self._products)]
        return sums

    @cached_property
    def _whole(self) -> list[Floats]:
        return self._sums(np.ones((1, len(self._x))))

    @cached_property
    def _x(self) -> Floats:
        return standardised(self.covariates, self.units.weight)

    @cached_property
    def _indicators(self) -> Floats:
        units = self.units
        return np.where(units.group[:, None] == np.arange(units.groups), units.weight[:, None], 0)

    @cached_property
    def _terms(self) -> Floats:
        """Units × terms, weighted: an indicator of each group, and then x."""
        return np.hstack([self._indicators, self._x * self.units.weight[:, None]])

    @cached_property
    def _by_group(self) -> Sparse:
        return _each_times(self._indicators, np.c_[np.ones(len(self._x)), self._x])

    @cached_property
    def _xx(self) -> Floats:
        (n, p), x = self._x.shape, self._x
        must_fit(16 * n * p**2, f"adjusting {n:,} units for {p:,} columns", "Adjust for fewer.")
        return (self._terms[:, self.units.groups :, None] * x[:, None]).reshape(n, p**2)

    @cached_property
    def _y(self) -> Sparse:
        return _each_times(self._terms, self.outcome.rows)

    @cached_property
    def _b(self) -> Sparse:
        assert self.baseline
        return _each_times(self._terms, self.baseline.rows)

    @cached_property
    def _products(self) -> tuple[Floats, Floats]:
        """Units × tables: w b², and w b y."""
        assert self.baseline
        n, tables = len(self._x), self.baseline.tables.shape[1]
        must_fit(
            32 * n * tables,
            f"adjusting {n:,} units under {tables:,} tables",
            "Ask for fewer draws.",
        )
        b = self.baseline.rows @ self.baseline.tables
        weighted = b * self.units.weight[:, None]
        return weighted * b, weighted * (self.outcome.rows @ self.outcome.tables)

    @cached_property
    def _mean_baseline(self) -> Floats:
        assert self.baseline
        weight = self.units.weight
        return np.asarray(weight @ self.baseline.rows @ self.baseline.tables / weight.sum())


def _each_times(columns: Floats, rows: Any) -> Sparse:
    """`rows` times each of `columns`, side by side."""
    from scipy.sparse import csr_array, diags_array, hstack

    return hstack([diags_array(column) @ csr_array(rows) for column in columns.T], format="csr")
