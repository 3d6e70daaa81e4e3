"""Altair charts. Most take a result frame as it is. See docs/plots.md."""

from polars_vs.plot.decisions import acceptability, plane
from polars_vs.plot.estimates import error_sources, forest, intervals, variance_split
from polars_vs.plot.frequencies import density_curve, level_frequencies, paretian_change
from polars_vs.plot.missing import missing_patterns, tipping_point
from polars_vs.plot.over_time import utility_over_time
from polars_vs.plot.providers import funnel, funnel_limits
from polars_vs.plot.utilities import health_profile_grid, severity, utility_distribution
from polars_vs.plot.value_sets import observed_predicted, states

__all__ = [
    "acceptability",
    "density_curve",
    "error_sources",
    "forest",
    "funnel",
    "funnel_limits",
    "health_profile_grid",
    "intervals",
    "level_frequencies",
    "missing_patterns",
    "observed_predicted",
    "paretian_change",
    "plane",
    "severity",
    "states",
    "tipping_point",
    "utility_distribution",
    "utility_over_time",
    "variance_split",
]
