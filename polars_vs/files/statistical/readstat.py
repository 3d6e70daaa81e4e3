"""Reading the files of SPSS, Stata and SAS."""

import codecs
import io
import re
from typing import Any

import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import must_fit
from polars_vs.base.errors import FileError
from polars_vs.base.extras import require
from polars_vs.files.cells import tidy
from polars_vs.files.labels import labelled
from polars_vs.files.options import Options
from polars_vs.files.source import Contents
from polars_vs.files.statistical.dates import dated


def read_statistical(source: Contents, form: str, options: Options) -> pl.DataFrame:
    """The codes, unless their labels contradict them, with every kind of missing value as null."""
    library = require("pyreadstat", "files", "reading an SPSS, Stata or SAS file")
    content = source.content()
    if form == "xport" and len(content) % 80:
        raise FileError(f"{source.name} ends inside a record, so it is cut short. Copy it again.")
    encoding = {} if form == "por" else {"encoding": _iconv_name(options.encoding)}
    reader = getattr(library, f"read_{form}")
    try:
        _, about = reader(io.BytesIO(content), metadataonly=True, output_format="dict", **encoding)
        # A compressed file can declare far more cells than it has bytes.
        cells = (about.number_rows or 0) * about.number_columns
        must_fit(40 * cells, f"reading {source.name}", "Save it as CSV or Parquet.")
        values, about = reader(
            io.BytesIO(content), output_format="dict", disable_datetime_conversion=True, **encoding
        )
        labels = about.variable_value_labels or _sas_labels(library, source, form, about, encoding)
    except (UnicodeError, library.ReadstatError) as error:
        if not isinstance(error, UnicodeError) and not re.search(
            "encoding|character set", str(error)
        ):
            raise
        raise FileError(
            f"the text in {source.name} is not in the encoding expected. Pass the one that it was "
            f"saved in, such as {Advice('encoding', 'cp1252')}."
        ) from error
    columns = []
    for name in list(values):
        column = pl.Series(name, values.pop(name))
        display = about.original_variable_types.get(name) or ""
        columns.append(tidy(dated(column, form, display, source.name), options))
    return labelled(pl.DataFrame(columns), labels)


def _iconv_name(encoding: str | None) -> str | None:
    """ReadStat converts text with iconv, which does not know Python's names, such as "latin-1"."""
    if encoding is None:
        return None
    name = codecs.lookup(encoding).name.upper().replace("_", "-").removesuffix("-SIG")
    special = {"MAC-ROMAN": "MACINTOSH", "SHIFT-JIS": "SHIFT_JIS"}
    return special.get(name, name.replace("ISO8859", "ISO-8859"))


def _sas_labels(
    library: Any, source: Contents, form: str, about: Any, encoding: dict[str, str | None]
) -> dict[str, dict[Any, str]]:
    """SAS keeps value labels in a catalogue, which is used if it lies beside the data."""
    if form not in ("sas7bdat", "xport") or source.path is None:
        return {}
    for path in (source.path.with_suffix(".sas7bcat"), source.path.with_name("formats.sas7bcat")):
        if path.is_file():
            try:
                _, catalogue = library.read_sas7bcat(str(path), output_format="dict", **encoding)
            except library.ReadstatError as error:
                raise FileError(
                    f"cannot read {path}, which holds the value labels of {source.name}: {error}. "
                    "Copy it again, or move it to read the codes unchecked."
                ) from error
            formats = {name.upper(): labels for name, labels in catalogue.value_labels.items()}
            return {
                column: formats.get(re.sub(r"[0-9]*\.?[0-9]*$", "", display or "").upper(), {})
                for column, display in about.original_variable_types.items()
            }
    return {}
