"""Leaving out the rows of a CSV file or a sheet that are not data."""

from collections.abc import Iterable, Iterator

import polars as pl

from polars_vs.errors import warn
from polars_vs.files.cells import SPACE
from polars_vs.files.header import Header


def data_rows(
    batches: Iterable[pl.DataFrame], header: Header, name: str, *, quiet: bool = False
) -> Iterator[pl.DataFrame]:
    """`batches` without their empty rows, or the copies of the header that joining files leaves."""
    repeats = gaps = pending = 0
    for batch in batches:
        empty, repeat = _rows_of(batch, [""] * batch.width), pl.Series([], dtype=pl.UInt32)
        if batch.width > 1 and any(header.cells):
            repeat = _rows_of(batch, header.cells)
            repeats += len(repeat)
        if len(empty) or len(repeat):
            dropped = pl.concat([empty, repeat]).implode()
            kept = batch.with_row_index("row").filter(~pl.col("row").is_in(dropped))
        else:
            kept = batch.with_row_index("row")
        if kept.height:
            gaps += pending + kept["row"][-1] + 1 - kept.height
            pending = batch.height - kept["row"][-1] - 1
        else:
            pending += batch.height
        yield kept.drop("row")
    if repeats and not quiet:
        warn(f"{name} repeats its header in {repeats} later row(s), which were left out.")
    if gaps and len(header.names) == 1 and not quiet:
        warn(
            f"{name} has one column and {gaps} empty row(s), which were left out. "
            "If they are missing values, write NA in them."
        )


def _rows_of(batch: pl.DataFrame, cells: list[str]) -> pl.Series:
    """The numbers of the rows that hold just `cells`."""
    rows = pl.int_range(batch.height, dtype=pl.UInt32, eager=True)
    for column, cell in zip(batch.iter_columns(), cells, strict=True):
        if rows.is_empty():
            break
        rows = rows.filter(column.gather(rows).fill_null("").str.strip_chars(SPACE) == cell)
    return rows
