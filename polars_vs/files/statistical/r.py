"""Reading the data frames in R's files: .rds, .rda and .RData.

The `rdata` package parses the file. Its own conversion goes through pandas, and drops dates and
value labels, so the columns are made here.
"""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, must_fit, nearest, show
from polars_vs.base.errors import FileError, OptionError
from polars_vs.base.extras import require
from polars_vs.base.notices import NoticeKind
from polars_vs.files.cells import tidy
from polars_vs.files.labels import labelled
from polars_vs.files.options import Options
from polars_vs.files.source import Contents
from polars_vs.files.statistical import dates
from polars_vs.files.text.header import distinct_names

_INSTEAD = "Save it from R as CSV or Parquet."
_LATIN1, _UTF8 = 1 << 2, 1 << 3
"""R's marks on a string."""

NOT_PLAIN = NoticeKind(
    "r-columns-left-out",
    finding="The columns {columns} of {file} hold lists, matrices or other R objects, and were "
    "left out.",
    fix="To keep them, make them plain columns in R.",
    importance="note",
)


@dataclass(frozen=True)
class _Object:
    """An R object, as `rdata` parses it."""

    parsed: Any
    encoding: str

    def _wrap(self, parsed: Any) -> "_Object":
        return _Object(parsed.referenced_object or parsed, self.encoding)

    @property
    def kind(self) -> str:
        return str(self.parsed.info.type.name)

    @property
    def items(self) -> list["_Object"]:
        return [self._wrap(item) for item in self.parsed.value]

    @property
    def attributes(self) -> dict[str, "_Object"]:
        return self._wrap(self.parsed.attributes).pairs() if self.parsed.attributes else {}

    def pairs(self) -> dict[str, "_Object"]:
        """The named parts of a pairlist, which is what a workspace is."""
        found, rest = {}, self
        while rest.kind == "LIST":
            value, following = rest.items
            if rest.parsed.tag is not None:
                found[self._text(self._wrap(rest.parsed.tag).parsed.value) or ""] = value
            rest = following
        return found

    def attribute(self, name: str) -> list[Any]:
        found = self.attributes.get(name)
        return [] if found is None or (values := found.vector()) is None else values.to_list()

    def vector(self) -> pl.Series | None:
        """The bare values, if they are text, numbers or logicals."""
        value = self.parsed.value
        if self.kind == "STR":
            return pl.Series([self._text(string) for string in value], dtype=pl.String)
        if self.kind not in ("LGL", "INT", "REAL"):
            return None
        if self.kind == "REAL" and "integer64" in self.attribute("class"):
            whole = pl.Series(np.asarray(value, dtype=np.float64).view(np.int64))
            return whole.set(whole == -(2**63), None)
        dtype = {"LGL": np.bool_, "INT": np.int64, "REAL": np.float64}[self.kind]
        values = pl.Series(np.ma.getdata(value).astype(dtype), nan_to_null=True)
        return values.scatter(np.flatnonzero(np.ma.getmaskarray(value)), None)

    def _text(self, string: Any) -> str | None:
        marks = string.info.gp
        encoding = "utf-8" if marks & _UTF8 else "cp1252" if marks & _LATIN1 else self.encoding
        return None if string.value is None else str(string.value, encoding)

    @property
    def is_frame(self) -> bool:
        return self.kind == "VEC" and "data.frame" in self.attribute("class")


def frame_names(source: Contents, options: Options) -> list[str]:
    """The names of the data frames in a workspace or a list."""
    return [name for name in _frames(source, options) if name]


def read_r(source: Contents, options: Options) -> pl.DataFrame:
    """One data frame, with its factors as text."""
    try:
        frame = _choose(_frames(source, options), source, options.member)
        names = distinct_names([name or "" for name in frame.attribute("names")], source.name)
        columns, labels, left_out = [], {}, []
        for name, item in zip(names, frame.items, strict=True):
            if (column := _column(item, name, source.name)) is None:
                left_out.append(name)
                continue
            columns.append(tidy(column, options))
            if (given := item.attributes.get("labels")) is not None:
                labels[name] = dict(
                    zip(item.attribute("labels"), given.attribute("names"), strict=False)
                )
    except UnicodeError as error:
        raise FileError(
            f"the text in {source.name} is not in the encoding expected. Pass the one that it was "
            f"saved in, such as {Advice('encoding', 'cp1252')}."
        ) from error
    if left_out:
        NOT_PLAIN.warn(columns=listing(left_out), file=source.name)
    return labelled(pl.DataFrame(columns), labels)


def _frames(source: Contents, options: Options) -> dict[str, _Object]:
    parser = require("rdata.parser", "files", "reading an R file")
    # A string of a few bytes becomes several Python objects.
    must_fit(30 * source.size, f"reading {source.name}", _INSTEAD)

    def guarded(expand: Any) -> Any:
        def sequence(state: Any) -> Any:
            must_fit(50 * float(state.value[0]), f"reading {source.name}", _INSTEAD)
            return expand(state)

        return sequence

    # R stores 1:n as three numbers, however large n is.
    expansions = {
        name: guarded(expand) if name.startswith(b"compact") else expand
        for name, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    content = source.content()
    extension = ".rda" if content.startswith(b"RD") else ".rds"
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = parser.parse_data(
                content, extension=extension, altrep_constructor_dict=expansions
            )
    except (NotImplementedError, KeyError, RecursionError) as error:
        raise FileError(
            f"{source.name} is damaged, or holds R objects that cannot be read. "
            "Save the data frame by itself, with saveRDS()."
        ) from error
    native = (parsed.extra.encoding or "utf-8").replace("ANSI_X3.4-1968", "utf-8")
    top = _Object(parsed.object, options.encoding or native)
    if top.is_frame:
        return {"": top}
    parts = top.pairs()
    if top.kind == "VEC":
        names = top.attribute("names") or [""] * len(top.items)
        parts = {
            name or str(at): item
            for at, (name, item) in enumerate(zip(names, top.items, strict=True), 1)
        }
    return {name: part for name, part in parts.items() if part.is_frame}


def _choose(frames: dict[str, _Object], source: Contents, member: str | None) -> _Object:
    if not frames:
        raise FileError(f"{source.name} holds no data frame. Save one, with saveRDS().")
    if member is not None:
        if "" in frames:
            raise OptionError(
                f"{source.name} is one data frame, so it takes no {Advice('member')}."
            )
        if member not in frames:
            raise FileError(
                f"{source.name} holds no data frame {show(member)}. {nearest(member, frames)}"
            )
        return frames[member]
    if len(frames) > 1:
        advice = "Unpack it first, and then say which" if source.in_zip else "Say which"
        raise FileError(
            f"{source.name} holds {len(frames)} data frames: {listing(frames)}. {advice}, as in "
            f"{Advice('member', next(iter(frames)))}."
        )
    return next(iter(frames.values()))


def _column(item: _Object, name: str, file: str) -> pl.Series | None:
    values, classes = item.vector(), item.attribute("class")
    if values is None or any(size != 1 for size in item.attribute("dim")[1:]):
        return None
    values = values.alias(name)
    if "factor" in classes:
        return pl.Series(name, item.attribute("levels"), dtype=pl.String).gather(values - 1)
    if "Date" in classes:
        return dates.converted(values, dates.date, "Date", file)
    if "POSIXct" in classes:
        return _zoned(dates.converted(values, dates.moment, "POSIXct", file), item)
    # The user-missing values of SPSS, which the package haven can keep.
    if codes := item.attribute("na_values"):
        values = values.set(
            values.is_in(pl.Series(codes).cast(values.dtype).implode()).fill_null(False), None
        )
    if (span := item.attribute("na_range")) and values.dtype.is_numeric():
        values = values.set(values.is_between(*span).fill_null(False), None)
    return values


def _zoned(moments: pl.Series, item: _Object) -> pl.Series:
    """R holds an instant, and shows it in the column's time zone, or else in the reader's."""
    if moments.dtype != pl.Datetime:
        return moments
    moments = moments.dt.replace_time_zone("UTC")
    with suppress(pl.exceptions.PolarsError):
        return moments.dt.convert_time_zone(next(iter(item.attribute("tzone")), "") or "UTC")
    return moments
