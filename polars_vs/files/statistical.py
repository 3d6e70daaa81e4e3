"""Reading the files of SPSS, Stata and SAS."""

import io

import polars as pl

from polars_vs._extras import require
from polars_vs.errors import FileError
from polars_vs.files.cells import clean
from polars_vs.files.options import Options
from polars_vs.files.source import Source


def read_statistical(source: Source, form: str, options: Options) -> pl.DataFrame:
    """The codes, not their labels, with every kind of missing value as null."""
    library = require("pyreadstat", "files", "reading an SPSS, Stata or SAS file")
    content = source.content()
    if form == "xport" and len(content) % 80:
        raise FileError(f"{source.name} ends inside a record, so it is cut short. Copy it again.")
    encoding = {} if form == "por" else {"encoding": options.encoding}
    try:
        frame, _ = getattr(library, f"read_{form}")(
            io.BytesIO(content), output_format="polars", **encoding
        )
    except (UnicodeError, library.ReadstatError) as error:
        if not isinstance(error, UnicodeError) and "encoding" not in str(error):
            raise
        raise FileError(
            f"the text in {source.name} is not in the encoding expected. "
            'Pass the one that it was saved in, such as encoding="cp1252".'
        ) from error
    return pl.DataFrame([_tidy(column, options) for column in frame])


def _tidy(column: pl.Series, options: Options) -> pl.Series:
    if column.dtype == pl.String and not options.as_text:
        text = column.to_frame("text").select(clean(pl.first(), options.null_values))
        return text.to_series().alias(column.name)
    if column.dtype.is_float():
        column = column.fill_nan(None)
        # These formats hold whole numbers, such as levels and ids, as floats.
        if ((column == column.round()) & (column.abs() <= 2**53)).all() and column.count():
            return column.cast(pl.Int64)
    return column
