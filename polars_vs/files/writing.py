"""Writing a table, so that a spreadsheet never runs a user's text as a formula."""

import codecs
import datetime as dt
import io
import math
import os
import re
import traceback
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import IO, Any, cast

import polars as pl

from polars_vs.base import unstable
from polars_vs.base.checks import listing, show
from polars_vs.base.errors import FileError, OptionError
from polars_vs.base.extras import require
from polars_vs.files.atomic import atomic, scratch_folder

FORMATS = (".csv", ".tsv", ".parquet", ".xlsx")

_FORMULA = r"^\s*[-=+@]"
_HARMLESS = r"^\s*([-+]?([0-9][0-9.,]*|[.,][0-9]+)([eE][-+]?[0-9]+)?|-[iI]nf|-)\s*$"

# The limits of a sheet, from Microsoft's "Excel specifications and limits".
_ROWS, _COLUMNS, _CHARACTERS, _DIGITS = 1_048_576, 16_384, 32_767, 15


def write(
    frame: pl.DataFrame | pl.LazyFrame, path: str | os.PathLike[str], *, for_excel: bool = False
) -> None:
    """Write `frame` as CSV, TSV, Parquet or xlsx, going by the extension of `path`.

    The file appears whole or not at all, and replaces any that is there. A lazy frame streams,
    except to xlsx. An error in its query is raised as it is.

    With `for_excel`, a CSV or TSV file starts with a byte-order mark. Without one, Excel shows
    Malmö as MalmÃ¶.
    """
    target = Path(path).expanduser()
    suffix = target.suffix.lower()
    if suffix not in FORMATS:
        raise OptionError(f"cannot write {target}: its name must end in one of {listing(FORMATS)}.")
    with atomic(target) as scratch, scratch.open("wb") as stream:
        if suffix == ".parquet":
            _write_parquet(frame.lazy(), stream)
        elif suffix == ".xlsx":
            with scratch_folder(target) as folder:
                _write_workbook(frame.lazy(), stream, folder)
        else:
            stream.write(codecs.BOM_UTF8 if for_excel else b"")
            write_csv_to(frame, stream, separator="\t" if suffix == ".tsv" else ",")


def write_csv_to(
    frame: pl.DataFrame | pl.LazyFrame, stream: IO[bytes], *, separator: str = ","
) -> None:
    """Stream `frame` as UTF-8 CSV. An error of `stream`, such as a broken pipe, is raised as it is.

    Text that a spreadsheet would take for a formula gets an apostrophe in front.
    """
    schema = _flat_schema(frame.lazy())
    if not schema:
        return
    texts = [at for at, dtype in enumerate(schema.dtypes()) if _is_text(dtype)]
    names = _defused(pl.Series(schema.names())).to_frame().transpose()

    def encoded(rows: pl.DataFrame) -> bytes:
        buffer = io.BytesIO()
        # A lone null would be an empty line, which readers skip.
        null = "NA" if len(schema) == 1 else ""
        rows.write_csv(buffer, include_header=False, separator=separator, null_value=null)
        return buffer.getvalue()

    # The header waits for the first batch, so that a query that fails at once writes nothing.
    header = encoded(names)
    for batch in unstable.batches(frame.lazy()):
        # Polars would read a name such as "^a$" as a pattern.
        columns = [column.alias(str(at)) for at, column in enumerate(batch.get_columns())]
        for at in texts:
            columns[at] = _defused(columns[at].cast(pl.String))
        stream.write(header + encoded(pl.DataFrame(columns)))
        header = b""
    stream.write(header)
    stream.flush()


def _is_text(dtype: pl.DataType) -> bool:
    return isinstance(dtype, pl.String | pl.Categorical | pl.Enum)


def _defused(text: pl.Series) -> pl.Series:
    # The least and the greatest text are quick to find, and often show how every one starts.
    ends = f"{str(text.min() or ' ')[0]}{str(text.max() or ' ')[0]}"
    if re.fullmatch("[0-9]{2}|[A-z]{2}", ends):
        return text
    suspects = text.str.contains(_FORMULA).arg_true()
    formulas = suspects.filter(~text.gather(suspects).str.contains(_HARMLESS))
    return text.clone().scatter(formulas, "'" + text.gather(formulas)) if len(formulas) else text


def _flat_schema(frame: pl.LazyFrame) -> pl.Schema:
    schema = frame.collect_schema()
    for name, dtype in schema.items():
        if dtype.is_nested() or isinstance(dtype, pl.Binary | pl.Object | pl.Duration):
            raise FileError(
                f"column {show(name)} has the type {dtype}, which a cell cannot hold. "
                "Write a .parquet file, or convert or drop the column."
            )
    return schema


class _Watched:
    """A stream that keeps its error, which Polars would turn into one of its own."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.stream = stream
        self.error: OSError | None = None

    def write(self, content: bytes) -> int:
        try:
            return self.stream.write(content)
        except OSError as error:
            self.error = error
            raise

    def flush(self) -> None:
        """Closing the stream does it."""


def _write_parquet(query: pl.LazyFrame, stream: IO[bytes]) -> None:
    watched = _Watched(stream)
    try:
        query.sink_parquet(cast(IO[bytes], watched))
    finally:
        if watched.error is not None:
            raise watched.error


def _write_workbook(query: pl.LazyFrame, stream: IO[bytes], folder: Path) -> None:
    library = require("xlsxwriter", "files", "writing an Excel file")
    _flat_schema(query)
    frame = query.head(_ROWS).collect()
    if frame.height >= _ROWS or frame.width > _COLUMNS:
        raise FileError(
            f"a sheet holds at most {_ROWS - 1:,} rows and {_COLUMNS:,} columns, and this table "
            "has more. Write a .csv or .parquet file."
        )
    buffer = io.BytesIO()
    book = library.Workbook(buffer, {"constant_memory": True, "use_zip64": True, "tmpdir": folder})
    sheet = book.add_worksheet()
    try:
        _fill(book, sheet, frame)
        book.close()
    except BaseException as error:
        cause = error.args[0] if isinstance(error, library.exceptions.FileCreateError) else error
        # The unfinished zip file must be let go while its buffer is still open.
        traceback.clear_frames(cause.__traceback__)
        raise cause from None
    finally:
        # xlsxwriter closes its working files only if it succeeds.
        for file in (sheet.row_data_fh, sheet.fh):
            with suppress(OSError):
                file.close()
    stream.write(buffer.getvalue())


def _fill(book: Any, sheet: Any, frame: pl.DataFrame) -> None:
    sheet.freeze_panes(1, 0)
    formats: dict[type, Any] = {
        dt.date: book.add_format({"num_format": "yyyy-mm-dd"}),
        dt.datetime: book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"}),
    }
    for place, column in enumerate(frame):
        width = 19 if column.dtype == pl.Datetime else 11
        sheet.set_column(place, place, min(max(width, len(column.name) + 2), 50))
        _write_text(sheet, 0, place, column.name)
    for row, values in enumerate(frame.iter_rows(), 1):
        for place, value in enumerate(values):
            if value is not None:
                _write_cell(sheet, row, place, value, formats)


def _write_cell(sheet: Any, row: int, place: int, value: Any, formats: dict[type, Any]) -> None:
    """Write `value` as its own type where Excel would keep it intact, and otherwise as text."""
    if isinstance(value, bool):
        sheet.write_boolean(row, place, value)
    elif isinstance(value, dt.date) and value.year > 1900 and not getattr(value, "tzinfo", None):
        sheet.write_datetime(row, place, value, formats[type(value)])
    elif (
        isinstance(value, str | dt.date | dt.time)
        or not math.isfinite(value)
        or _has_too_many_digits(value)
    ):
        _write_text(sheet, row, place, f"{value:f}" if isinstance(value, Decimal) else str(value))
    else:
        sheet.write_number(row, place, value)


def _has_too_many_digits(value: float | Decimal) -> bool:
    """Whether a sheet would round an exact number."""
    if isinstance(value, float):
        return False
    digits = "".join(map(str, Decimal(value).as_tuple().digits))
    return abs(value) >= 10**_DIGITS or len(digits.strip("0")) > _DIGITS


def _write_text(sheet: Any, row: int, place: int, text: str) -> None:
    if len(text) > _CHARACTERS:
        raise FileError(
            f"row {row + 1}, column {place + 1} holds {len(text):,} characters, and a cell of a "
            f"sheet at most {_CHARACTERS:,}. Write a .csv or .parquet file."
        )
    if text.startswith("<r>") and text.endswith("</r>"):
        # xlsxwriter would take this for its own markup, and write it unescaped.
        sheet.write_rich_string(row, place, text[:1], text[1:2], text[2:])
    else:
        sheet.write_string(row, place, text)
