"""Reading a data file, whatever program saved it."""

import os
from collections.abc import Iterator, Sequence

import polars as pl

from polars_vs.base import unstable
from polars_vs.base.advice import Advice
from polars_vs.base.checks import must_fit
from polars_vs.base.errors import FileError, OptionError
from polars_vs.files.excel.sheets import Workbook, read_excel
from polars_vs.files.options import NULL_VALUES, Options
from polars_vs.files.source import Contents, explained, locate, within_limit, zipped_tables
from polars_vs.files.statistical.r import frame_names, read_r
from polars_vs.files.statistical.readstat import read_statistical
from polars_vs.files.text.csv_table import CsvTable
from polars_vs.files.text.delimited import open_delimited

_INSTEAD = f"{Advice('scan', python='Use pvs.scan, which streams.')}"
_CELLS = 1 << 19
"""Values in a batch of a Parquet file."""


def read(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    member: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    header_row: int | None = None,
    last_row: int | None = None,
    pad_rows: bool = False,
    null_values: Sequence[str] = NULL_VALUES,
    as_text: bool = False,
    max_bytes: int | None = None,
) -> pl.DataFrame:
    """Read a CSV, TSV, Excel, SPSS, Stata, SAS, R or Parquet file, which may be compressed.

    Rows keep their order. A column's type comes from all of its values, and ids with leading zeros
    stay text. A column whose value labels contradict its codes holds the labels. No option is
    needed until a message asks for it.

    Args:
        path: The file. Its format is told from its first bytes.
        sheet: The sheet of a workbook, by name or by position from 1.
        member: The file in a zip file, or the data frame in an R workspace.
        encoding: The encoding of text that has no byte-order mark, such as `"cp1252"`.
        separator: The character between fields.
        decimal: The decimal mark, `"."` or `","`. The other may then set off thousands.
        day_first: Whether 01/02/2024 is in February.
        header_row: The line or sheet row that holds the column names, from 1; 0 if none does.
        last_row: The last line or sheet row to read, to leave out totals and notes.
        pad_rows: Fill the end of a short row with nulls, instead of refusing it.
        null_values: What means missing, besides an empty cell.
        as_text: Keep each cell of a CSV file or sheet as written. Only empty cells become null.
        max_bytes: Refuse a file that is larger than this, packed or unpacked.

    Raises:
        FileError: The file is absent, damaged or ambiguous.
        TooLargeError: It is over `max_bytes` or a stated limit, or would not fit in memory.
        MissingExtraError: Its format needs the extra "files".
    """
    options = Options(
        sheet=sheet,
        member=member,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        day_first=day_first,
        header_row=header_row,
        last_row=last_row,
        pad_rows=pad_rows,
        null_values=null_values,
        as_text=as_text,
        max_bytes=max_bytes,
    )
    source, form = _locate(path, options)
    with explained(source.name):
        return _read(source, form, options)


def scan(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    member: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    header_row: int | None = None,
    last_row: int | None = None,
    pad_rows: bool = False,
    null_values: Sequence[str] = NULL_VALUES,
    as_text: bool = False,
    max_bytes: int | None = None,
) -> pl.LazyFrame:
    """`read`, with the same options and result, but streaming a CSV or Parquet file.

    A CSV file is gone through once now, so its errors and warnings come from this call. Damage
    inside the data pages of a Parquet file raises its `FileError` at `collect`.
    """
    options = Options(
        sheet=sheet,
        member=member,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        day_first=day_first,
        header_row=header_row,
        last_row=last_row,
        pad_rows=pad_rows,
        null_values=null_values,
        as_text=as_text,
        max_bytes=max_bytes,
    )
    return scan_with(path, options)


def scan_with(path: str | os.PathLike[str], options: Options) -> pl.LazyFrame:
    """`scan`, with its options gathered."""
    source, form = _locate(path, options)
    with explained(source.name):
        if form == "text":
            return _scan_text(source, options)
        if form == "parquet":
            return _explaining(_scan_parquet(source, options)[0], source.name)
        return _read(source, form, options).lazy()


def sheets(
    path: str | os.PathLike[str], *, member: str | None = None, max_bytes: int | None = None
) -> list[str]:
    """A workbook's sheets that hold data, from the one most like a table; none for another file."""
    source, form = locate(path, Options(member=member, max_bytes=max_bytes))
    with explained(source.name):
        return Workbook(source).with_data() if form == "excel" else []


def members(path: str | os.PathLike[str], *, max_bytes: int | None = None) -> list[str]:
    """What `member=` can choose: a zip file's data files, or an R workspace's data frames."""
    options = Options(max_bytes=max_bytes)
    if tables := zipped_tables(path, options):
        return tables
    source, form = locate(path, options)
    with explained(source.name):
        return frame_names(source, options) if form == "r" else []


def _locate(path: str | os.PathLike[str], options: Options) -> tuple[Contents, str]:
    source, form = locate(path, options)
    if options.sheet is not None and form != "excel":
        raise OptionError(f"{Advice('sheet')} is for workbooks, and {source.name} is not one.")
    if form not in ("text", "excel") and (options.header_row, options.last_row) != (None, None):
        raise OptionError(
            f"{Advice('header_row')} and {Advice('last_row')} are for CSV and Excel, not "
            f"{source.name}."
        )
    return source, form


def _read(source: Contents, form: str, options: Options) -> pl.DataFrame:
    if form == "excel":
        return read_excel(source, options)
    if form == "parquet":
        query, size = _scan_parquet(source, options)
        must_fit(size, f"reading {source.name}", _INSTEAD)
        return query.collect()
    if form == "r":
        return read_r(source, options)
    if form != "text":
        return read_statistical(source, form, options)
    must_fit(4 * source.size, f"reading {source.name}", _INSTEAD)
    file = open_delimited(source, options)
    # Short values take more: each is held as a 16-byte view of text, and then as 8 bytes.
    head = source.head(1 << 20)
    cells = (head.count(file.separator.encode()) + head.count(b"\n")) * source.size // len(head)
    must_fit(24 * cells, f"reading {source.name}", _INSTEAD)
    return CsvTable(file, keep=True).whole()


def _scan_parquet(source: Contents, options: Options) -> tuple[pl.LazyFrame, int]:
    """The query, and its size in bytes if each value took eight."""
    query = pl.scan_parquet(source.path or source.content(), glob=False, hive_partitioning=False)
    size = 8 * len(query.collect_schema()) * query.select(pl.len()).collect().item()
    within_limit(source.name, size, options)
    return query, size


def _explaining(query: pl.LazyFrame, name: str) -> pl.LazyFrame:
    """`query`, raising a `FileError` for the damage that it meets at `collect`."""
    step = max(_CELLS // max(len(query.collect_schema()), 1), 1)

    def stream(
        columns: list[str] | None, predicate: pl.Expr | None, rows: int | None, _: int | None
    ) -> Iterator[pl.DataFrame]:
        wanted = query if columns is None else query.select(pl.selectors.by_name(columns))
        with explained(name):
            batches = unstable.batches(wanted.slice(0, rows), step)
        while True:
            # Only the reading is explained: the predicate's errors are not the file's.
            with explained(name):
                batch = next(batches, None)
            if batch is None:
                return
            yield batch if predicate is None else batch.filter(predicate)

    return unstable.source(stream, query.collect_schema())


def _scan_text(source: Contents, options: Options) -> pl.LazyFrame:
    def stamp() -> tuple[int, int] | None:
        status = source.path.stat() if source.path else None
        return (status.st_size, status.st_mtime_ns) if status else None

    before = stamp()
    table = CsvTable(open_delimited(source, options), keep=False)

    def stream(
        columns: list[str] | None, predicate: pl.Expr | None, rows: int | None, _: int | None
    ) -> Iterator[pl.DataFrame]:
        # The types were chosen for the values that the file held then.
        if stamp() != before:
            raise FileError(f"{source.name} has changed since it was scanned. Scan it again.")
        for whole in table.batches():
            batch = whole.slice(0, rows)
            rows = None if rows is None else rows - batch.height
            if predicate is not None:
                batch = batch.filter(predicate)
            yield batch if columns is None else pl.DataFrame([batch[name] for name in columns])
            if rows == 0:
                return

    return unstable.source(stream, table.empty().schema)
