"""Leaving out the rows of a CSV file or a sheet that are not data."""

from dataclasses import dataclass

import polars as pl

from polars_vs.base.notices import NoticeKind
from polars_vs.files.cells import SPACE
from polars_vs.files.text.header import Header

REPEATED_HEADER = NoticeKind(
    "header-repeated",
    finding="The header of {file} comes again in {count:,} of its later rows, which were left out.",
    importance="note",
)
EMPTY_ROWS = NoticeKind(
    "empty-rows-in-one-column",
    finding="There is one column in {file}, and its empty rows were left out ({count:,} in all).",
    fix="If they are missing values, write NA in them.",
)


@dataclass
class DataRows:
    """Drops empty rows, and the copies of the header that joining files leaves."""

    header: Header
    name: str
    repeats: int = 0
    gaps: int = 0
    """Empty rows between rows of data."""
    pending: int = 0
    """Empty rows since the last row of data."""

    def of(self, batch: pl.DataFrame) -> pl.DataFrame:
        """The rows of data in the next batch."""
        dropped = _rows_of(batch, [""] * batch.width)
        if batch.width > 1 and any(self.header.cells):
            copies = _rows_of(batch, self.header.cells)
            self.repeats += len(copies)
            dropped.append(copies)
        kept = pl.repeat(True, batch.height, eager=True).scatter(dropped.sort(), False).arg_true()
        if len(kept):
            self.gaps += self.pending + kept[-1] + 1 - len(kept)
            self.pending = batch.height - kept[-1] - 1
        else:
            self.pending += batch.height
        return batch[kept] if len(dropped) else batch

    def report(self) -> None:
        if self.repeats:
            REPEATED_HEADER.warn(file=self.name, count=self.repeats)
        if self.gaps and len(self.header.names) == 1:
            EMPTY_ROWS.warn(file=self.name, count=self.gaps)


def _rows_of(batch: pl.DataFrame, cells: list[str]) -> pl.Series:
    """The numbers of the rows that hold just `cells`."""
    rows = pl.int_range(batch.height, dtype=pl.UInt32, eager=True)
    for column, cell in zip(batch.iter_columns(), cells, strict=True):
        if rows.is_empty():
            break
        if not cell and column.null_count() == batch.height:
            continue  # A stray cell far to the right of a sheet leaves thousands of these.
        rows = rows.filter(column.gather(rows).fill_null("").str.strip_chars(SPACE) == cell)
    return rows
