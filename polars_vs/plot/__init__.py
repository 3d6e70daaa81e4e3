"""Altair charts of results. Each takes a result frame as it is. See docs/plots.md."""

from polars_vs.plot.decisions import acceptability, plane
from polars_vs.plot.estimates import intervals, variance_split
from polars_vs.plot.tables import observed_predicted, states

__all__ = ["acceptability", "intervals", "observed_predicted", "plane", "states", "variance_split"]
