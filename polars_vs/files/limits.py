"""The most that a file may hold. Each limit is far above real use, and docs/files.md states it."""

from polars_vs.base.errors import TooLargeError

COLUMNS = 50_000
"""Of a CSV file. Excel has 16,384, and the widest biobank exports about 30,000."""

LINE = 10_000_000
"""Characters in a row of a CSV file."""

EXTENT = 100_000_000
"""Cells in the rectangle from a sheet's first row to its last, empty or not."""

SPARSE_EXTENT = 2_000_000
"""The same, where under one cell in a hundred holds a value."""

TEXT = 250_000_000
"""Characters in a sheet, with a repeated text counted in each of its cells."""


def too_many_columns(name: str, line: int) -> TooLargeError:
    return TooLargeError(
        f"line {line} of {name} has more than the limit of {COLUMNS:,} columns. Check that it is "
        "the right file and that its lines end, or export only the columns that you need."
    )


def line_too_long(name: str, line: int | None = None) -> TooLargeError:
    row = "a row" if line is None else f"the row on line {line}"
    return TooLargeError(
        f"{row} of {name} is longer than the limit of {LINE:,} characters. Check "
        "that it is a CSV file, and that no quote is left unclosed."
    )
