"""The names under which the review's findings about groups are still imported."""

import re

import polars as pl

from polars_vs.analysis.review import groups
from polars_vs.analysis.units.layout import Layout
from polars_vs.analysis.units.reviewing import warn_of_few_clusters
from polars_vs.base.types import Bools

__all__ = ["warn_of_covariates", "warn_of_few_clusters", "warn_of_lookalikes"]


def warn_of_lookalikes(values: pl.Series, where: str) -> None:
    groups.warn_of_lookalikes(values, re.sub('.*column "?|"$', "", where))


def warn_of_covariates(
    layout: Layout, frame: pl.DataFrame, needed: list[str], has_outcome: Bools
) -> None:
    groups.warn_of_lacking(layout.columns, frame, needed, has_outcome)
