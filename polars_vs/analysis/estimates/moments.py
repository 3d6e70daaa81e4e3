"""W for means and differences, without a pass over the draws. See docs/methods.md.

Unit i has the weight wᵢ and the outcome yᵢ = xᵢ′t, where xᵢ holds its weights on states and the
table t has mean μ and covariance Σ. A sampling variance is a sum of products of such outcomes, and

    E[(a′t)(b′t)] = (a′μ)(b′μ) + a′Σb.

So W, its average over the value set, is its value at μ plus terms in Σ.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polars_vs.analysis.estimates.spread import Spread
from polars_vs.analysis.units.units import Units, combine
from polars_vs.base.types import Floats, Ints, Sparse


@dataclass(frozen=True, eq=False)
class Linear:
    """Estimates x̄′μ, with their `rows` x̄, their W and ν, and x̄′Σx̄ as `over_tables`."""

    estimate: Floats
    rows: Sparse
    within: Floats
    nu: Floats
    over_tables: Floats


@dataclass(frozen=True, eq=False)
class Means:
    """Each group's mean outcome, from G = `sampled` clusters or units.

    Where there are clusters, `units` has a row for each, holding its mean and its total weight.
    """

    units: Units
    sampled: Ints
    spread: Spread
    jackknife: bool = False

    @cached_property
    def sum_w(self) -> Floats:
        """Σw in each group, or NaN for a group that has no mean."""
        total = self.units.total(self.units.weight)
        return np.where(total > 0, total, np.nan)

    @cached_property
    def share(self) -> Floats:
        """w / Σw."""
        return self.units.each(np.nan_to_num(1 / self.sum_w)) * self.units.weight

    @cached_property
    def x_bar(self) -> Sparse:
        """x̄ = Σwx / Σw: each group's mean, as weights on states."""
        return self.units.combine(self.share)

    @cached_property
    def y_bar(self) -> Floats:
        """ȳ = x̄′μ."""
        return np.where(np.isnan(self.sum_w), np.nan, self.x_bar @ self.spread.centre)

    @cached_property
    def residual(self) -> Floats:
        """y − ȳ at μ."""
        residual: Floats = self.units.rows @ self.spread.centre
        residual -= self.units.each(self.y_bar)
        # Rounding must not give a group of like outcomes a variance.
        residual[~((residual > 1e-14) | (residual < -1e-14))] = 0
        return residual

    @cached_property
    def over_tables(self) -> Floats:
        """x̄′Σx̄."""
        return self.spread.covariance(self.x_bar, self.x_bar)

    @cached_property
    def influence(self) -> Floats:
        """c in z = c (y − ȳ), for a cluster or for each unit that a row stands for.

        It is w / Σw. In the jackknife it is w / (Σw − w), since leaving that one out moves the mean
        by exactly −z.
        """
        units = self.units
        w = units.weight / units.count if units.cluster is None else units.weight
        rest = self.sum_w[units.group] - (w if self.jackknife else 0)
        return np.asarray(w / np.where(rest > 1e-12 * w, rest, np.nan))

    @cached_property
    def sum_z_squared(self) -> Floats:
        """E[Σz²] = Σc² (y − ȳ)² + Σc² x′Σx − 2 (Σc²x)′Σx̄ + (Σc²) x̄′Σx̄."""
        units, spread = self.units, self.spread
        # The standard c² is w² / (Σw)², and the divisor is left to the end.
        c2, divisor = units.square, self.sum_w**2
        if self.jackknife:
            copies = units.count if units.cluster is None else 1
            c2, divisor = copies * self.influence**2, self.sum_w / self.sum_w
        total = units.total(self.residual**2 * c2)
        if spread.errors:
            own = units.total(c2 * spread.covariance(units.rows, units.rows))
            if c2 is units.weight:
                # Where w² = w, Σc²x is x̄ Σw, and the last two terms merge.
                trace = own - self.sum_w * self.over_tables
            else:
                cross = spread.covariance(units.combine(c2), self.x_bar)
                trace = own - 2 * cross + units.total(c2) * self.over_tables
            total += np.where(trace > 1e-12 * own, trace, 0)
        return total / divisor

    def _scaled(self, sum_z_squared: Floats, g: Ints) -> tuple[Floats, Floats]:
        """W = G/(G − 1) Σz², or in the jackknife (G − 1)/G Σz²; and ν = G − 1."""
        nu = np.where(g > 1, g - 1.0, np.nan)
        return (sum_z_squared * nu / g if self.jackknife else sum_z_squared * g / nu), nu

    def each(self) -> Linear:
        within, nu = self._scaled(self.sum_z_squared, self.sampled)
        return Linear(self.y_bar, self.x_bar, within, nu, self.over_tables + 0 * self.y_bar)

    def differences(self, arm: Ints, reference: Ints) -> Linear:
        """Each of `arm` minus its `reference`, which is -1 where there is none.

        Independent arms add their W, with Welch's ν, or G − 2 in the jackknife. If a cluster spans
        them, its z is that in the arm minus that in the reference, and G counts it once.
        """
        estimate = np.where(reference >= 0, self.y_bar[arm] - self.y_bar[reference], np.nan)
        w, v = self._scaled(self.sum_z_squared, self.sampled)
        within = w[arm] + w[reference]
        with np.errstate(invalid="ignore"):
            welch = within**2 / (w[arm] ** 2 / v[arm] + w[reference] ** 2 / v[reference])
        nu = np.where((within == 0) | self.jackknife, v[arm] + v[reference], welch)
        if self.units.cluster is not None:
            shared, products = self._sum_of_products(self.units.cluster, arm, reference)
            squares = self.sum_z_squared[arm] + self.sum_z_squared[reference]
            net = np.where(squares - 2 * products > 1e-12 * squares, squares - 2 * products, 0)
            spans = (shared > 0) & ~np.isnan(within)
            g = self.sampled[arm] + self.sampled[reference] - shared
            within[spans], nu[spans] = self._scaled(net[spans], g[spans])
        gap, unknown = self.x_bar[arm] - self.x_bar[np.maximum(reference, 0)], estimate * 0
        over_tables = self.spread.covariance(gap, gap)
        return Linear(estimate, gap, within + unknown, nu, over_tables + unknown)

    def _sum_of_products(self, cluster: Ints, arm: Ints, reference: Ints) -> tuple[Ints, Floats]:
        """For each contrast, how many clusters span it, and E[Σ z(arm) z(reference)] over them.

        With a and b a cluster's rows in the two groups, and k the product of their c, that is
        Σk (y_a − ȳ_a)(y_b − ȳ_b) + Σk a′Σb − (Σka)′Σb̄ − ā′Σ(Σkb) + (Σk) ā′Σb̄.
        """
        units, covariance, size = self.units, self.spread.covariance, len(arm)
        in_arm, in_reference, contrast = _spanning(units, cluster, arm, reference)
        k = self.influence[in_arm] * self.influence[in_reference]
        a, b = units.rows[in_arm], units.rows[in_reference]
        a_bar, b_bar = self.x_bar[arm], self.x_bar[np.maximum(reference, 0)]
        bounds = np.searchsorted(contrast, np.arange(size + 1))
        pairs = self.residual[in_arm] * self.residual[in_reference] + covariance(a, b)
        products = (
            np.bincount(contrast, k * pairs, size)
            - covariance(combine(a, k, bounds), b_bar)
            - covariance(a_bar, combine(b, k, bounds))
            + np.bincount(contrast, k, size) * covariance(a_bar, b_bar)
        )
        return np.diff(bounds), products


def _spanning(units: Units, cluster: Ints, arm: Ints, reference: Ints) -> tuple[Ints, Ints, Ints]:
    """For each cluster that spans a contrast: its row in each group, and the contrast."""
    contrast_of = np.full(units.groups, -1)
    contrast_of[arm] = np.where(reference >= 0, np.arange(len(arm)), -1)
    in_arm = np.flatnonzero(contrast_of[units.group] >= 0)
    contrast, clusters = contrast_of[units.group[in_arm]], int(cluster.max(initial=0)) + 1
    cells = units.group * clusters + cluster
    wanted = reference[contrast] * clusters + cluster[in_arm]
    in_reference = np.minimum(np.searchsorted(cells, wanted), len(cells) - 1)
    found = cells[in_reference] == wanted
    return in_arm[found], in_reference[found], contrast[found]
