"""Reading a sheet of a workbook."""

import math
import re
from typing import Any

import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, nearest, show
from polars_vs.base.errors import FileError, TooLargeError
from polars_vs.base.extras import require
from polars_vs.base.notices import NoticeKind
from polars_vs.files.excel.extent import Extent, address, measurer
from polars_vs.files.excel.layout import in_usual_layout
from polars_vs.files.options import Options
from polars_vs.files.source import Contents
from polars_vs.files.text.column_types import ColumnTypes
from polars_vs.files.text.header import LOOK_AT, Row, find_header
from polars_vs.files.text.rows import DataRows

_ABOUT = re.compile(
    r"read.?me|note|about|info|instruction|content|code.?book|dictionary|cover", re.I
)

UNCALCULATED = NoticeKind(
    "formulas-not-calculated",
    finding="There is {fault} for {count:,} of the formulas in {file}, the first in {place}. They "
    "were read as {reading}.",
    fix="Open the file in a spreadsheet, recalculate it and save it.",
    importance="conclusion",
)
ERROR_CELLS = NoticeKind(
    "error-cells",
    finding="There is an error such as #DIV/0! or #REF! in {count:,} of the cells of {file}, the "
    "first in {place}. They were read as missing.",
    fix="Mend the formulas, or clear them.",
)


class Workbook:
    """A workbook, none of whose sheets is loaded before it has been measured."""

    def __init__(self, source: Contents) -> None:
        library = require("fastexcel", "files", "reading an Excel file")
        content = in_usual_layout(source.content())
        self.name = source.name
        self.extent = measurer(content, source.name)
        self._book = library.read_excel(content)

    def load(self, sheet: str, dtype: str) -> Any:
        self.extent(sheet)
        # skip_rows=0 keeps the empty rows at the top, so that rows have Excel's numbers.
        return self._book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=dtype)

    def with_data(self) -> list[str]:
        """The sheets that are not empty, from the one that is most like a table."""
        likeness = {sheet: self._likeness(sheet) for sheet in self._book.sheet_names}
        return sorted(filter(likeness.get, likeness), key=lambda sheet: -likeness[sheet])

    def _likeness(self, sheet: str) -> float:
        """Its number of values, which counts for less in a list, in prose or under such a name."""
        try:
            extent = self.extent(sheet)
        except TooLargeError:
            return 1
        prose = extent.characters > 30 * extent.filled or min(extent.rows, extent.columns) < 2
        return extent.filled / (100 if prose else 1) / (100 if _ABOUT.search(sheet) else 1)

    def choose(self, sheet: str | int | None) -> str:
        sheets: list[str] = self._book.sheet_names
        if isinstance(sheet, str):
            if sheet not in sheets:
                raise FileError(f"{self.name} has no sheet {show(sheet)}. {nearest(sheet, sheets)}")
            return sheet
        if sheet is not None:
            if sheet > len(sheets):
                raise FileError(f"{self.name} has no sheet {sheet}. Choose from {listing(sheets)}.")
            return sheets[sheet - 1]
        filled = self.with_data() if len(sheets) > 1 else sheets
        if not filled:
            raise FileError(f"every sheet of {self.name} is empty. Save or copy it again.")
        if len(filled) > 1:
            raise FileError(
                f"{self.name} has {len(filled)} sheets with data: "
                f"{listing(each for each in sheets if each in filled)}. Say which, as in "
                f"{Advice('sheet', filled[0])}."
            )
        return filled[0]


def read_excel(source: Contents, options: Options) -> pl.DataFrame:
    """One sheet, under the rules for CSV: people type numbers as text and mix in words."""
    book = Workbook(source)
    sheet = book.choose(options.sheet)
    name = f"sheet {show(sheet)} of {source.name}"
    texts = book.load(sheet, "string")
    cells = _cells(texts.to_polars(), book.load(sheet, "float").to_polars(), options.decimal or ".")
    cells = cells.slice(0, options.last_row)
    _warn_of_formulas(book.extent(sheet), name, options)
    rows = []
    for line, values in enumerate(cells.iter_rows(), 1):
        if line >= (options.header_row or 0) and any(values):
            row = Row(line, [value or "" for value in values])
            rows += [row] if row.filled else []
        if len(rows) == LOOK_AT:
            break
    header = find_header(rows, name, options)
    last = options.last_row or math.inf
    if failed := [at for at in book.extent(sheet).errors if header.end < at[0] <= last]:
        ERROR_CELLS.warn(file=name, count=len(failed), place=address(*failed[0]))
    data, types = DataRows(header, name), ColumnTypes(header, name, ",", options)
    body = data.of(cells.slice(header.end))
    data.report()
    types.see(body)
    return types.settle()(body)


def _warn_of_formulas(extent: Extent, name: str, options: Options) -> None:
    first, last = options.header_row or 0, options.last_row
    for formulas, fault, reading in (
        (extent.uncached, "no stored value", "missing"),
        (extent.zeros, "no stored value but a placeholder of 0", "0"),
    ):
        if cells := [at for at in formulas if first <= at[0] and (last is None or at[0] <= last)]:
            UNCALCULATED.warn(
                file=name, count=len(cells), fault=fault, place=address(*cells[0]), reading=reading
            )


def _cells(texts: pl.DataFrame, numbers: pl.DataFrame, decimal: str) -> pl.DataFrame:
    """Every cell as text. fastexcel rounds a number that it writes out, so those are read again."""
    if not texts.width:
        return texts
    text, number = pl.col("text"), pl.col("number")
    rounded = text.cast(pl.Float64, strict=False)
    exact = pl.when(rounded != number).then(number.cast(pl.String)).otherwise(text)
    cell = pl.when(rounded.is_not_null()).then(exact.str.replace(".", decimal, literal=True))
    # The columns go end to end, so that a wide sheet takes one query.
    pairs = pl.DataFrame(
        {"text": pl.concat(texts.get_columns()), "number": pl.concat(numbers.get_columns())}
    )
    joined = pairs.select(pl.coalesce(cell, text)).to_series().rechunk()
    height = texts.height
    return pl.DataFrame(
        [joined.slice(at * height, height).alias(str(at)) for at in range(texts.width)]
    )
