"""Means and differences with all three parts of their variance, in closed form."""

import numpy as np

from polars_vs.analysis.estimates.moments import Linear, Means
from polars_vs.analysis.estimates.spread import Spread
from polars_vs.analysis.results.columns import Estimates
from polars_vs.analysis.results.rubin import variance
from polars_vs.analysis.units.analysis import Analysis
from polars_vs.analysis.units.arms import Contrasts
from polars_vs.analysis.units.datasets import Datasets
from polars_vs.analysis.units.units import Units
from polars_vs.base.progress import progress
from polars_vs.base.threads import in_threads
from polars_vs.base.types import Floats

_ROWS = 2**16
"""Many groups are worked out in parts of about this size, which fit in the processor's cache."""


def closed_form(
    datasets: Datasets, analysis: Analysis, pairs: Contrasts | None = None
) -> Estimates:
    """Each group's mean, or each difference of `pairs`.

    With x̄(m) the estimate's weights on states in imputation m, x̄ their mean and C their covariance,
    the estimate is x̄′μ, B = x̄′Σx̄, and A = (1 + 1/M)(μ′Cμ + tr CΣ).
    """

    def linear(units: Units, spread: Spread) -> Linear:
        sampled = units.n if units.cluster is None else np.diff(units.bounds)
        means = Means(units, sampled, spread, analysis.jackknife)
        return means.differences(pairs.arm, pairs.reference) if pairs else means.each()

    table, m = datasets.table, datasets.count
    if m == 1:
        narrowed, states = datasets.first.units.by_cluster.narrowed()
        spread = Spread.of(table, analysis.draws, analysis.seed, states)

        def of_part(units: Units) -> list[Floats]:
            one = linear(units, spread)
            return [one.estimate, one.within, one.over_tables, one.nu]

        parts = [narrowed] if pairs else narrowed.parts(_ROWS)
        found = in_threads(of_part, parts) if parts[1:] else [of_part(narrowed)]
        estimate, within, over_tables, nu = np.hstack(list(found))
        return Estimates(estimate, within, spread.between(over_tables), nu, spread.draws)

    spread = Spread.of(table, analysis.draws, analysis.seed, np.arange(len(table.utility)))
    figures, x_bar = [], None
    with progress(m, "pooling", " imputations") as bar:
        for grouped in datasets:
            one = linear(grouped.units.by_cluster, spread)
            figures.append((one.estimate, one.within, one.nu, one.over_tables))
            x_bar = one.rows / m if x_bar is None else x_bar + one.rows / m
            bar.update()
    q, u, nu, over_tables = np.swapaxes(figures, 0, 1)
    shared = spread.covariance(x_bar, x_bar) + 0 * q[0]
    # tr CΣ = Σ (x̄(m) − x̄)′Σ(x̄(m) − x̄) / (M − 1)
    trace = (over_tables.mean(axis=0) - shared) * m / (m - 1)
    trace = np.where(trace > 1e-12 * shared, trace, 0)
    missing = (1 + 1 / m) * (variance(q, 0) + trace)
    between = spread.between(shared)
    return Estimates(
        q.mean(axis=0), u.mean(axis=0), between, nu.mean(axis=0), spread.draws, missing, m
    )
