"""Splitting CSV text into batches of rows, with every row accounted for.

Polars pads a short row and forgives a stray quote without a word, so it gets only blocks of lines
that are plainly regular. The `csv` module takes the others, and knows the line of a fault.
"""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice, repeat

import polars as pl

from polars_vs.base.advice import Advice, private
from polars_vs.base.checks import show
from polars_vs.base.errors import FileError, TooLargeError
from polars_vs.files import limits
from polars_vs.files.cells import SPACE
from polars_vs.files.options import Options, is_separator
from polars_vs.files.source import Contents
from polars_vs.files.text.encoding import encoding_of
from polars_vs.files.text.header import LOOK_AT, Header, Row, find_header

BLOCK = 1 << 21
"""Characters in a batch."""

SEPARATORS = "\t;,|"

_HEAD = 1 << 20
"""The characters that are enough to find a header, once there are twenty rows."""


@dataclass(frozen=True)
class Delimited:
    """A CSV file whose layout is known."""

    source: Contents
    encoding: str
    separator: str
    header: Header
    start: int
    """The lines above the data."""
    options: Options

    def batches(self, routine_lines: Callable[[int, bytes], int]) -> Iterator[pl.DataFrame | bytes]:
        """The rows as text, in columns named by position.

        `routine_lines` sees each block, with its place, and counts its lines if it can vouch that
        they are whole rows. Such a block is given as it stands, for `split`.
        """
        width = len(self.header.names)
        schema = {str(place): pl.String for place in range(width)}
        line, last = self.start, self.options.last_row
        # Each column costs something in each batch. The first is small, as it is never routine.
        size = BLOCK * max(1, width // 2_000)
        sizes = chain([size if width > 100 else min(size, 1 << 16)], repeat(size))
        with _text(self.source, self.encoding) as text:
            for _ in islice(text, line):
                pass
            for place, size in enumerate(sizes):
                if last is not None and line >= last:
                    return
                if not (block := text.read(size) + text.readline()):
                    return
                content = block.encode()
                if last is None and (count := routine_lines(place, content)):
                    line += count
                    yield content
                    continue
                if last is None and (count := self._plain_rows(content)):
                    line += count
                    yield self.split([content])
                    continue
                lines = io.StringIO(block, newline="").readlines()
                lines = lines if last is None else lines[: last - line]
                if self._regular(lines):
                    line += len(lines)
                    yield self.split(["".join(lines).encode()])
                    continue
                # A quoted field may run past the block, so the reader can draw on later lines.
                cells, end = [], line + len(lines)
                for row in _rows(chain(lines, text), self.separator, line, self.source.name):
                    cells.append(self._fitted(row))
                    line = row.line
                    if line >= end:
                        break
                yield pl.DataFrame(cells, schema=schema, orient="row")

    def split(
        self,
        blocks: list[bytes],
        dtypes: Mapping[int, pl.DataType] | None = None,
        nulls: Sequence[str] = (),
    ) -> pl.DataFrame:
        """Lines that are known to be whole rows, as text but for the columns in `dtypes`."""
        width = len(self.header.names)
        schema = {str(place): (dtypes or {}).get(place, pl.String()) for place in range(width)}
        # Polars could take these for a compressed file or a byte-order mark, so an empty row leads.
        lead = any(block.startswith((b"x", codecs.BOM_UTF8)) for block in blocks)
        if lead:
            blocks = [b"".join([f"{self.separator * (width - 1)}\n".encode(), *blocks])]
        rows = pl.scan_csv(
            blocks,
            has_header=False,
            separator=self.separator,
            schema=schema,
            null_values=list(nulls) or None,
        )
        return rows.collect().slice(int(lead))

    def _plain_rows(self, content: bytes) -> int:
        """The number of lines, if each is a whole row and there is no quote; otherwise 0."""
        mark = self.separator.encode()
        if len(self.header.names) == 1 or b'"' in content or not content.endswith(b"\n"):
            return 0
        if b"\r" in content:
            content = content.replace(b"\r\n", b"\n")
        skeleton = content.translate(None, bytes(set(range(256)) - set(mark + b"\r\n")))
        row = mark * (len(self.header.names) - 1) + b"\n"
        count = len(skeleton) // len(row)
        return count if skeleton == row * count else 0

    def _regular(self, lines: list[str]) -> bool:
        """Whether each line is one whole row, with quotes only round whole fields."""
        mark = f"\\x{ord(self.separator):02x}"
        field = f'(?:"(?:[^"\r\n]|"")*"|[^"{mark}\r\n]*)'
        text = pl.Series(lines, dtype=pl.String)
        if len(self.header.names) == 1 or not (
            text.str.contains(f"^{field}(?:{mark}{field})*(?:\r?\n)?$").all()
        ):
            return False
        marks = text.str.replace_all('"[^"]*"', "").str.count_matches(self.separator, literal=True)
        return bool((marks == len(self.header.names) - 1).all())

    def _fitted(self, row: Row) -> list[str]:
        cells, width = row.cells, len(self.header.names)
        if len(cells) == width:
            return cells
        lost = any(cell.strip(SPACE) for cell in cells[width:])
        short = any(self.header.cells[len(cells) :]) and not self.options.pad_rows
        if lost or (short and row.filled):
            advice = (
                f"Put quotes round text that holds the separator, or pass {Advice('separator')} "
                f"or {Advice('header_row')}."
                if lost
                else (
                    "The file may be cut short. If the missing fields are the last ones and are "
                    f"empty, pass {Advice('pad_rows', True)}; if the table ends above, pass "
                    f"{Advice('last_row', row.line - 1)}."
                )
            )
            raise FileError(
                f"line {row.line} of {self.source.name} has {len(cells)} "
                f"field{'s' * (len(cells) != 1)}, but the header on line {self.header.line} has "
                f"{width}: {private(show(self.separator.join(cells)))}. {advice}"
            )
        return cells[:width] + [""] * (width - len(cells))


def open_delimited(source: Contents, options: Options) -> Delimited:
    """Work out the encoding, the separator and the header of `source`."""
    encoding = encoding_of(source, options.encoding)
    with _text(source, encoding) as text:
        declared = re.fullmatch(r'\ufeff?"?sep=(.)"?\1*\s*', text.readline(100), re.IGNORECASE)
    above = max(int(bool(declared)), (options.header_row or 1) - 1)

    def head(separator: str, strict: bool) -> list[Row]:
        with _text(source, encoding) as text:
            lines = islice(text, above, options.last_row)
            rows = _rows(lines, separator, above, source.name, strict)
            found: list[Row] = []
            size = 0
            for row in (row for row in rows if row.filled):
                found.append(row)
                size += len(row.cells) + sum(map(len, row.cells))
                if (
                    len(found) == LOOK_AT
                    or (size > _HEAD and len(found) >= 20)
                    or len(row.cells) > limits.COLUMNS
                ):
                    break
            return found

    def merit(separator: str) -> tuple[float, float]:
        """The share of rows that it splits, then the share that it splits alike."""
        with suppress(FileError, TooLargeError):
            widths = [len(row.cells) for row in head(separator, strict=False)]
            split = Counter(width for width in widths if width > 1)
            if split and (split.total() >= len(widths) / 2 or widths[-1] > 1 < split.total()):
                return split.total() / len(widths), max(split.values()) / len(widths)
        return 0, int(separator == ("\t" if source.suffix in (".tsv", ".tab") else ","))

    separator = options.separator or (
        declared[1] if declared and is_separator(declared[1]) else max(SEPARATORS, key=merit)
    )
    header = find_header(head(separator, strict=True), source.name, options)
    return Delimited(source, encoding, separator, header, max(header.end, above), options)


@contextmanager
def _text(source: Contents, encoding: str) -> Iterator[io.TextIOWrapper]:
    with source.open() as stream, io.TextIOWrapper(stream, encoding, newline="") as text:
        yield text


def _rows(
    lines: Iterable[str], separator: str, above: int, name: str, strict: bool = True
) -> Iterator[Row]:
    split = partial(csv.reader, delimiter=separator, skipinitialspace=separator != " ")
    after_quote = re.compile(f'" +(?={re.escape(separator)}|\r|\n|$)')
    taken: list[str] = []
    # The limit is the whole process's, so it is only ever raised.
    csv.field_size_limit(max(csv.field_size_limit(), limits.LINE + 2))

    def noted() -> Iterator[str]:
        size = 0
        for text in lines:
            size = len(text) + (size if taken else 0)
            if size > limits.LINE + 2:
                raise limits.line_too_long(name, line + 1)
            taken.append(text)
            yield text

    line = above
    try:
        for cells in split(noted()):
            if strict and len(cells) > limits.COLUMNS:
                raise limits.too_many_columns(name, line + 1)
            raw = "".join(taken)
            if strict and '"' in raw:
                # Strict parsing finds an unclosed quote, but would refuse a space after one.
                next(split([raw if separator == " " else after_quote.sub('"', raw)], strict=True))
            if raw.startswith(" ") or f"{separator} " in raw:
                # Spaces are skipped only to find a quote behind them. Otherwise they are data.
                spaced = next(csv.reader(taken, delimiter=separator))
                if [cell.lstrip(" ") for cell in spaced] == [cell.lstrip(" ") for cell in cells]:
                    cells = spaced
            line += len(taken)
            taken.clear()
            yield Row(line, cells)
    except csv.Error as error:
        raise FileError(
            f"the row on line {line + 1} of {name} cannot be split ({error}): "
            f"{private(show(taken[0].strip()))}. A quote may be unclosed, or the file cut short. "
            'Inside quoted text, write a quote twice ("").'
        ) from error
