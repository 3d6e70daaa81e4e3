"""The flags that say how to read the file."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, ClassVar, TypedDict

import polars as pl
from typer import Argument, Option

from polars_vs.base.errors import OptionError
from polars_vs.files.options import NULL_VALUES, Options
from polars_vs.files.reading import scan_with

File = Annotated[
    Path, Argument(metavar="FILE", help="A CSV, TSV, Excel, SPSS, Stata, SAS, R or Parquet file.")
]


class ReadOptions(TypedDict):
    sheet: str | int | None
    member: str | None
    encoding: str | None
    separator: str | None
    decimal: str | None
    day_first: bool | None
    header_row: int | None
    last_row: int | None
    pad_rows: bool
    null_values: Sequence[str]
    max_bytes: int | None


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The options of `scan`."""

    TITLE: ClassVar[str] = "How to read the file (pass these only when a message asks)"

    sheet: Annotated[str | None, Option(metavar="NAME", help="A workbook's sheet.")] = None
    sheet_number: Annotated[
        int | None, Option(metavar="N", min=1, help="A sheet by its position.")
    ] = None
    member: Annotated[
        str | None,
        Option(metavar="NAME", help="The file in a zip file, or data frame in an R file."),
    ] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="Such as cp1252.")] = None
    separator: Annotated[
        str | None, Option(metavar="MARK", help="The character between fields, or tab.")
    ] = None
    decimal: Annotated[str | None, Option(metavar="MARK", help="The decimal mark: . or ,")] = None
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None
    header_row: Annotated[
        int | None, Option(metavar="N", help="The row of column names, from 1; 0 for none.")
    ] = None
    last_row: Annotated[int | None, Option(metavar="N", help="The last row to read.")] = None
    pad_rows: Annotated[bool, Option("--pad-rows", help="Fill short rows with nulls.")] = False
    null_values: Annotated[
        list[str] | None,
        Option(
            "--null-value", metavar="TEXT", help="Text for an empty cell, in place of NA and such."
        ),
    ] = None
    max_bytes: Annotated[int | None, Option(metavar="N", help="Refuse a larger file.")] = None

    @property
    def nulls(self) -> Sequence[str]:
        return self.null_values or NULL_VALUES

    def options(self) -> ReadOptions:
        if self.sheet is not None and self.sheet_number is not None:
            raise OptionError("pass --sheet or --sheet-number, not both.")
        return ReadOptions(
            sheet=self.sheet_number or self.sheet,
            member=self.member,
            encoding=self.encoding,
            separator="\t" if self.separator in ("tab", "\\t") else self.separator,
            decimal=self.decimal,
            day_first=self.day_first,
            header_row=self.header_row,
            last_row=self.last_row,
            pad_rows=self.pad_rows,
            null_values=self.nulls,
            max_bytes=self.max_bytes,
        )

    def scan(self, file: Path, *, as_text: bool = False) -> pl.LazyFrame:
        # Whole numbers that would be written back as they stand are quicker to score than text.
        return scan_with(file, Options(**self.options(), as_text=as_text, keep_integers=as_text))
