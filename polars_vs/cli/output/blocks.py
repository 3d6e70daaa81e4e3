"""The names that `destination` and `catalogue` import from here."""

from polars_vs.cli.output.table import MOST_ROWS, cut_short
from polars_vs.reporting.document.text import joined, paragraph

__all__ = ["MOST_ROWS", "cut_short", "joined", "paragraph"]
