"""Each group's adjusted mean, in many resamples and under many tables at once.

It is the analysis of covariance. With the covariates x centred at the whole sample's mean, level a
has the mean ȳ_a − x̄_a′γ. The slopes γ solve S_xx γ = S_xy, where S are the sums of squares and
products within levels. Baseline utility b changes with the table, so its slope is found apart, from
what x leaves unexplained (Frisch and Waugh).

The levels are the groups, unless a covariate has many categories, as sites do. Those are then the
levels, and need no column each, and the groups are columns of x.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from polars_vs.analysis.regression.covariates import Design, confounded, standardised
from polars_vs.analysis.resampling.scored import Drawn, Products, Scored, Sums, total
from polars_vs.analysis.units.units import Units
from polars_vs.base.checks import must_fit
from polars_vs.base.types import Floats, Ints, Sparse

_MOST_SCORES = 2**23


@dataclass(frozen=True, eq=False)
class AdjustedMeans:
    """`units` has a row for each unit. `option` names the covariates in an error."""

    units: Units
    outcome: Scored
    design: Design
    baseline: Scored | None = None
    option: str = "adjust"

    @classmethod
    def of(cls, units: Units, drawn: Drawn, design: Design, baseline: Sparse) -> "AdjustedMeans":
        """For the units' own outcome. `baseline` is weights on states, or None."""
        if baseline is None:
            return cls(
                units, drawn.scored(units.rows, factored=design.absorbed is not None), design
            )
        y, b = (drawn.scored(rows, factored=True) for rows in (units.rows, baseline))
        return cls(units, y, design, b)

    def at(self, counts: Any, leaving_out: bool, contrasts: Floats) -> Floats:
        """Contrasts of the groups × resamples × tables, from each unit's copies in each resample.

        With `leaving_out`, `counts` is sparse and says which units to take from the sample.
        """
        sums = self._sums(counts, leaving_out)
        if leaving_out:
            sums = [whole - part for whole, part in zip(self._whole, sums, strict=True)]
        x_sum, xx, y_sum, xy, *with_baseline = sums
        mass, x_sum, p = x_sum[..., :1], x_sum[..., 1:], self._x.shape[1]
        present = mass > 1e-9 * self.units.weight.min()
        per_unit = present / np.where(present, mass, 1)
        x_bar, shares = x_sum * per_unit, self._shares(present[..., 0])

        def of_groups(of_levels: Floats) -> Floats:
            return of_levels if shares is None else shares @ of_levels

        distance = of_groups(x_bar) - self._position
        inverse = self._inverse(xx[..., 1:] - x_bar.swapaxes(1, 2) @ x_sum, mass, distance)

        def parts(v_sum: Floats, xv: Floats) -> tuple[Floats, Floats, Floats]:
            """The levels' means of v, S_xv, and the groups' means adjusted for x."""
            mean, s_xv = v_sum * per_unit, xv - x_bar.swapaxes(1, 2) @ v_sum if p else xv
            return mean, s_xv, of_groups(mean) - distance @ inverse @ s_xv if p else mean

        def contrasted(means: Floats, scored: Scored, by: Floats = contrasts) -> Floats:
            found = (by @ means).swapaxes(0, 1)
            return found if self._scored_early else found @ scored.tables

        _, s_xy, means = parts(y_sum, xy)
        result = contrasted(means, self.outcome)
        if self.baseline is None:
            return result
        (b_sum, xb, bb, by), (squares, products) = with_baseline, self._products
        b_bar, s_xb, imbalance = parts(b_sum, xb)
        bb, by = bb - squares.of(b_bar, b_sum), by - products.of(b_bar, y_sum)
        if p:
            slopes = inverse @ s_xb
            bb, by = bb - squares.of(slopes, s_xb), by - products.of(slopes, s_xy)
        left, slope = squares.under_tables(bb), products.under_tables(by)
        if (constant := left <= self._rounding).any():
            each = contrasted(imbalance, self.baseline, np.eye(self.units.groups))
            if (np.ptp(each, axis=0)[constant] > 1e-8).any():
                raise self._confounded()
            left[constant] = np.inf
        slope /= left
        correction = contrasted(imbalance - self._mean_baseline, self.baseline)
        correction *= slope
        return np.subtract(result, correction, out=correction)

    def alone(self, counts: Any, leaving_out: bool, contrasts: Floats) -> list[Floats]:
        """`at`, as the only outcome of some `Refits`."""
        return [self.at(counts, leaving_out, contrasts)]

    @property
    def cells(self) -> int:
        """About how many numbers `at` holds for each resample."""
        parts = [part for part in (self.outcome, self.baseline) if part]
        tables, p = max(part.tables.shape[1] for part in parts), self._x.shape[1]
        width = max(tables * self._scored_early, *(len(part.tables) for part in parts), p)
        return max((int(self._level.max()) + 1 + p) * width, 4 * tables, len(self._x))

    def _inverse(self, s_xx: Floats, mass: Floats, distance: Floats) -> Floats:
        """A resample may lack a rare category, whose slope is then 0."""
        sizes, directions = np.linalg.eigh(s_xx)
        lost = sizes <= 1e-10 * mass.sum(axis=1)
        if lost.any() and (np.ptp(distance @ directions, axis=1)[lost] > 1e-6).any():
            raise self._confounded()
        scaled = directions / np.where(lost, np.inf, sizes)[:, None]
        return np.asarray(scaled @ directions.swapaxes(1, 2))

    def _shares(self, present: Any) -> Floats | None:
        """Resamples × 1 × levels: each category's share of the whole sample.

        The result is that of a standardised column for each. So a category that a resample lacks
        is taken to be like the first, and the first like the rest, by their columns' variances.
        """
        if (level := self.design.absorbed) is None:
            return None
        weight = self.units.weight
        share, part = np.bincount(level, weight / weight.sum()), np.bincount(level) / len(level)
        like = np.where(present[:, :1], np.arange(len(part)) == 0, present * part * (1 - part))
        lacking = (~present @ share)[:, None]
        return np.asarray(present * share + lacking * like / like.sum(axis=1)[:, None])[:, None]

    def _confounded(self) -> Exception:
        return confounded(self.option, ", in the data or in a resample of them")

    def _sums(self, counts: Any, leaving_out: bool) -> list[Floats]:
        """Weighted sums over each resample's units, of all that the fit needs."""
        sums = self._of_x.at(counts)
        for summed, tables in self._of_few if leaving_out else self._of_values:
            sums += [
                part if tables is None else np.tensordot(part, tables, 1)
                for part in summed.at(counts)
            ]
        return sums + [total(counts, each) for each in self._of_products]

    @cached_property
    def _whole(self) -> list[Floats]:
        return self._sums(np.ones((1, len(self._x))), True)

    @property
    def _level(self) -> Ints:
        return self.units.group if self.design.absorbed is None else self.design.absorbed

    @property
    def _scored_early(self) -> bool:
        """Sums are scored last of all, unless they must first be multiplied under each table."""
        return self.baseline is not None and not self.baseline.factored

    @cached_property
    def _x(self) -> Floats:
        units, x = self.units, self.design.columns
        if self.design.absorbed is not None:
            x = np.c_[x, units.group[:, None] == np.arange(1, units.groups)]
        return standardised(x, units.weight)

    @cached_property
    def _position(self) -> Floats:
        """Groups × columns: the x at which each group is reported."""
        own = np.arange(self._x.shape[1]) >= self.design.columns.shape[1]
        return np.asarray(self._x[self.units.bounds[:-1]] * own)

    def _summed(self, rows: Any) -> Sums:
        return Sums(rows, self._level, self.units.weight, self._x * self.units.weight[:, None])

    @cached_property
    def _of_x(self) -> Sums:
        n, p = self._x.shape
        must_fit(16 * n * p**2, f"adjusting {n:,} units for {p:,} columns", "Adjust for fewer.")
        return self._summed(np.c_[np.ones(n), self._x])

    @cached_property
    def _of_values(self) -> list[tuple[Sums, Floats | None]]:
        """For y and b: what sums them, and the tables that then score the sums."""
        if self._scored_early and self.design.absorbed is not None:
            return self._of_scores
        parts = [part for part in (self.outcome, self.baseline) if part]
        return [(self._summed(p.rows), p.tables if self._scored_early else None) for p in parts]

    @property
    def _of_few(self) -> list[tuple[Sums, Floats | None]]:
        """A few units are summed faster from their own scores than by way of all the states."""
        if self.baseline is None or not self._scored_early:
            return self._of_values
        cells = (len(self._x) + self._x.size) * self.baseline.tables.shape[1]
        return self._of_scores if cells <= _MOST_SCORES else self._of_values

    @cached_property
    def _of_scores(self) -> list[tuple[Sums, Floats | None]]:
        return [(self._summed(scores), None) for scores in self._scores]

    @cached_property
    def _scores(self) -> list[Floats]:
        """Each unit's y and b, under each table unless they are factored."""
        parts = [part for part in (self.outcome, self.baseline) if part]
        return [part.rows @ part.tables if self._scored_early else part.rows for part in parts]

    @cached_property
    def _products(self) -> tuple[Products, Products]:
        assert self.baseline
        return Products(self.baseline, self.baseline), Products(self.baseline, self.outcome)

    @cached_property
    def _of_products(self) -> list[Floats]:
        """Each unit's w b², and w b y."""
        if self.baseline is None:
            return []
        n, tables = len(self._x), self.baseline.tables.shape[1]
        what = f"adjusting {n:,} units under {tables:,} tables"
        must_fit(32 * n * tables, what, "Ask for fewer draws.")
        y, b = (scores[:, None] for scores in self._scores)
        weighted = b * self.units.weight[:, None, None]
        return [self._products[0].of(weighted, b), self._products[1].of(weighted, y)]

    @cached_property
    def _rounding(self) -> Floats:
        """The sum of squares of b under each table that is no more than rounding."""
        return 1e-11 * self._products[0].under_tables(self._of_products[0].sum(axis=0))

    @cached_property
    def _mean_baseline(self) -> Floats:
        assert self.baseline
        mean = self.units.weight @ self.baseline.rows / self.units.weight.sum()
        return np.asarray(mean @ self.baseline.tables if self._scored_early else mean)


def against_first(groups: int) -> Floats:
    """The contrasts of each later group with the first."""
    return np.eye(groups)[1:] - np.eye(groups)[:1]
