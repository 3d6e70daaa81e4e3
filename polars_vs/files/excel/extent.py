"""Measuring a sheet before it is loaded.

fastexcel makes room for every cell of a sheet's rectangle, and copies a shared text into each cell
that uses it. A file of a few kilobytes can so ask for terabytes, and that ends the process.
"""

import io
import posixpath
import struct
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import IO, TypeAlias
from xml.parsers import expat

from polars_vs.base.checks import must_fit, show
from polars_vs.base.errors import TooLargeError
from polars_vs.base.extras import require
from polars_vs.files import limits

_Attributes: TypeAlias = dict[str, str]

_MISSING = {"#NULL!": 0x00, "#N/A": 0x2A}
"""The errors that spell a missing value, as in CSV, and their codes in xls and xlsb."""


@dataclass
class Extent:
    """The cells of a sheet that hold a value. Rows and columns count from 1."""

    rows: int = 0
    columns: int = 0
    filled: int = 0
    characters: int = 0
    lowest: tuple[int, int] = (0, 0)
    rightmost: tuple[int, int] = (0, 0)
    uncached: list[tuple[int, int]] = field(default_factory=list)
    """Formulas whose value the file does not hold."""
    zeros: list[tuple[int, int]] = field(default_factory=list)
    """The formulas, if each holds the 0 that a program writes in place of calculating it."""
    errors: list[tuple[int, int]] = field(default_factory=list)
    """Formulas that failed. fastexcel reads them as empty, except in ods, where they are text."""

    def add(self, row: int, column: int, characters: int = 0, times: int = 1) -> None:
        self.filled += times
        self.characters += characters * times
        if row >= self.rows:
            self.rows, self.lowest = row, (row, column)
        if column > self.columns:
            self.columns, self.rightmost = column, (row, column)

    def must_load(self, sheet: str, file: str) -> None:
        """Refuse a sheet that is over a limit."""
        name, cells = f"sheet {show(sheet)} of {file}", self.rows * self.columns
        if cells > limits.EXTENT or cells > max(limits.SPARSE_EXTENT, 100 * self.filled):
            far = " and ".join(dict.fromkeys(address(*at) for at in (self.lowest, self.rightmost)))
            raise TooLargeError(
                f"{name} reaches to {far}, so it spans {cells:,} cells, of which {self.filled:,} "
                f"hold a value. The limit is {limits.EXTENT:,}, or {limits.SPARSE_EXTENT:,} if "
                "nearly all are empty. Delete what lies outside the table, or save it as CSV."
            )
        if self.characters > limits.TEXT:
            raise TooLargeError(
                f"the cells of {name}, down to {address(*self.lowest)}, hold {self.characters:,} "
                f"characters, and the limit is {limits.TEXT:,}. Delete the columns of long text."
            )
        must_fit(80 * cells + 4 * self.characters, f"reading {name}", "Save it as CSV.")


def address(row: int, column: int) -> str:
    """As a spreadsheet names a cell.

    >>> address(1048576, 16384)
    'XFD1048576'
    """
    letters = ""
    while column > 0:
        column, last = divmod(column - 1, 26)
        letters = chr(ord("A") + last) + letters
    return f"{letters}{row}"


def measurer(content: bytes, file: str) -> Callable[[str], Extent]:
    """The function that measures a sheet of this workbook, and refuses it if it is too large."""
    if zipfile.is_zipfile(io.BytesIO(content)) and content.startswith(b"PK"):
        archive = zipfile.ZipFile(io.BytesIO(content))
        parts = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
        if "content.xml" not in parts:
            return _office(lambda part: archive.open(parts[part]), set(parts), file)
        extents = _ods(archive.open(parts["content.xml"]))
    else:
        extents = _xls(content)
    # Every sheet of these formats is loaded as soon as the file is opened.
    for sheet, extent in extents.items():
        extent.must_load(sheet, file)
    return lambda sheet: extents.get(sheet, Extent())


def _parse(
    stream: IO[bytes],
    start: Callable[[str, _Attributes], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = text
    with stream:
        while block := stream.read(1 << 20):
            parser.Parse(block)


@cache
def _local(name: str) -> str:
    """A name without its namespace's prefix."""
    return name.rpartition(":")[2]


def _elements(stream: IO[bytes], tag: str) -> list[_Attributes]:
    found = []

    def start(name: str, attributes: _Attributes) -> None:
        if _local(name) == tag:
            found.append({_local(key): value for key, value in attributes.items()})

    _parse(stream, start)
    return found


def _office(
    open_part: Callable[[str], IO[bytes]], parts: set[str], file: str
) -> Callable[[str], Extent]:
    """xlsx, or xlsb, which has the same parts as binary records."""
    kind = "xml" if "xl/workbook.xml" in parts else "bin"
    targets = {
        link["Id"]: posixpath.normpath(posixpath.join("/xl", link["Target"].lower()))[1:].replace(
            "xl/xl/", "xl/"
        )
        for link in _elements(open_part(f"xl/_rels/workbook.{kind}.rels"), "Relationship")
    }
    book, strings = open_part(f"xl/workbook.{kind}"), f"xl/sharedstrings.{kind}"
    uncalculated = False
    if kind == "xml":
        links = {sheet["name"]: sheet["id"] for sheet in _elements(book, "sheet")}
        shared = _xlsx_strings(open_part(strings)) if strings in parts else []
        settings = _elements(open_part("xl/workbook.xml"), "calcPr")
        uncalculated = any(each.get("fullCalcOnLoad") in ("1", "true") for each in settings)
    else:
        links = dict(_xlsb_sheet(data) for number, data in _records(book) if number == 156)
        records = _records(open_part(strings)) if strings in parts else iter(())
        shared = [len(data) // 2 for number, data in records if number == 19]

    @cache
    def measure(sheet: str) -> Extent:
        extent = (_xlsx if kind == "xml" else _xlsb)(open_part(targets[links[sheet]]), shared)
        extent.must_load(sheet, file)
        if not uncalculated:
            extent.zeros.clear()
        return extent

    return measure


def _xlsx_strings(stream: IO[bytes]) -> list[int]:
    """The length of each shared text."""
    lengths = [0]

    def start(name: str, _: _Attributes) -> None:
        if _local(name) == "si":
            lengths.append(0)

    def text(piece: str) -> None:
        lengths[-1] += len(piece)

    _parse(stream, start, text=text)
    return lengths[1:]


@cache
def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _xlsx(stream: IO[bytes], shared: list[int]) -> Extent:
    extent = Extent()
    row = column = 0
    kind, value, formula, stored = "", "", False, False
    calculated = False

    def start(name: str, attributes: _Attributes) -> None:
        nonlocal row, column, kind, value, formula, stored
        tag = _local(name)
        if tag == "c":
            kind, value, formula, stored = attributes.get("t", ""), "", False, False
            column += 1
            if place := attributes.get("r"):
                letters = place.rstrip("0123456789")
                row, column = int(place[len(letters) :]), _column_number(letters)
        elif tag in ("v", "is"):
            value, stored = "", True
        elif tag == "f":
            formula = True
        elif tag == "row":
            row, column = int(attributes.get("r", row + 1)), 0

    def text(piece: str) -> None:
        nonlocal value
        if stored:
            value += piece

    def end(name: str) -> None:
        nonlocal stored, calculated
        if _local(name) == "c":
            if formula and value.strip() == "0":
                extent.zeros.append((row, column))
            elif formula and value.strip():
                calculated = True
            if kind == "e" and value.strip() not in ("", *_MISSING):
                extent.errors.append((row, column))
            if kind == "s" and value.strip().isdigit() and int(value) < len(shared):
                extent.add(row, column, shared[int(value)])
            elif stored and (value or kind in ("str", "inlineStr", "s")):
                extent.add(row, column, len(value))
            elif formula:
                extent.uncached.append((row, column))
            stored = False

    _parse(stream, start, end, text)
    if calculated:
        extent.zeros.clear()
    return extent


def _records(stream: IO[bytes]) -> Iterator[tuple[int, bytes]]:
    """The type and the data of each record in a part of an xlsb file, as [MS-XLSB] lays it out."""

    def number() -> int | None:
        total = 0
        for shift in range(0, 28, 7):
            if not (byte := stream.read(1)):
                return None
            total |= (byte[0] & 0x7F) << shift
            if byte[0] < 0x80:
                break
        return total

    stream = io.BytesIO(stream.read())
    while (kind := number()) is not None:
        yield kind, stream.read(number() or 0)


def _xlsb_sheet(data: bytes) -> tuple[str, str]:
    """A sheet's name and the id of its link, from two counted strings."""
    end = 12 + 2 * struct.unpack_from("<I", data, 8)[0]
    length = struct.unpack_from("<I", data, end)[0]
    return data[end + 4 : end + 4 + 2 * length].decode("utf-16-le"), data[12:end].decode(
        "utf-16-le"
    )


def _xlsb(stream: IO[bytes], shared: list[int]) -> Extent:
    extent, row = Extent(), 0
    for kind, data in _records(stream):
        if kind == 0:
            row = struct.unpack_from("<I", data)[0] + 1
        elif 2 <= kind <= 11:
            # Type 7 is a shared text, and 1 an empty cell with a style.
            size = shared[struct.unpack_from("<I", data, 8)[0]] if kind == 7 else len(data) // 2
            column = struct.unpack_from("<I", data)[0] + 1
            extent.add(row, column, size)
            # Type 3 is an error, and 11 a formula that gave one.
            if kind in (3, 11) and data[8] not in _MISSING.values():
                extent.errors.append((row, column))
    return extent


def _ods(stream: IO[bytes]) -> dict[str, Extent]:
    """A row or a cell may say that it is repeated, any number of times."""
    extents: dict[str, Extent] = {}
    extent = Extent()
    row = column = characters = 0
    down = across = 1
    filled = False
    cells = ("table:table-cell", "table:covered-table-cell")

    def start(name: str, attributes: _Attributes) -> None:
        nonlocal extent, row, column, characters, down, across, filled
        if name in cells:
            across = int(attributes.get("table:number-columns-repeated", 1))
            column += across
            characters = len(attributes.get("office:string-value", ""))
            filled = any(key.startswith("office:") and "value" in key for key in attributes)
            if "table:formula" in attributes and not filled:
                extent.uncached.append((row, column))
        elif name == "text:s":
            characters += int(attributes.get("text:c", 1))
        elif name == "table:table-row":
            down = int(attributes.get("table:number-rows-repeated", 1))
            row, column = row + down, 0
        elif name == "table:table":
            extent, row = extents.setdefault(attributes.get("table:name", ""), Extent()), 0

    def text(piece: str) -> None:
        nonlocal characters
        characters += len(piece)

    def end(name: str) -> None:
        if name in cells and filled:
            extent.add(row, column, characters, down * across)

    _parse(stream, start, end, text)
    return extents


def _xls(content: bytes) -> dict[str, Extent]:
    """xlrd holds only the cells that exist, and shares their text."""
    library = require("xlrd", "files", "reading an xls file")
    extents = {}
    # A file that xlrd cannot make out is left for fastexcel to read or to refuse.
    with suppress(library.XLRDError, library.compdoc.CompDocError):
        book = library.open_workbook(file_contents=content, ragged_rows=True, logfile=io.StringIO())
        for sheet in book.sheets():
            extent = extents[sheet.name] = Extent()
            for row in range(sheet.nrows):
                for column, value in enumerate(sheet.row_values(row), 1):
                    if value != "":
                        extent.add(row + 1, column, len(value) if isinstance(value, str) else 0)
                    failed = sheet.cell_type(row, column - 1) == library.XL_CELL_ERROR
                    if failed and value not in _MISSING.values():
                        extent.errors.append((row + 1, column))
    return extents
