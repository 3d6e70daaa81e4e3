"""A document as a workbook: its words on a few sheets, and then a sheet for each table."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from polars_vs.base.errors import TooLargeError
from polars_vs.base.extras import require
from polars_vs.reporting.document.blocks import (
    Document,
    Facts,
    Items,
    Listing,
    Section,
    Subheading,
)

_IN_WORDS = {"about": ("summary", "review"), "methods": ("methods",), "plan": ("plan",)}
"""The sheets of words, and the sections that each holds."""
_LABELS, _TEXT, _WIDEST = 30, 110, 60
_ROWS = 1 << 20


def write(document: Document, path: Path) -> None:
    library = require("xlsxwriter", "report", "a workbook")
    for name, sheet in document.sheets.items():
        if sheet.frame.height >= _ROWS:
            raise TooLargeError(
                f"the table {name} has {sheet.frame.height:,} rows, and a sheet holds fewer than "
                f"{_ROWS:,}. Ask for fewer draws or groups."
            )
    # Through an open file, so that a failure to write is an OSError and not the library's own.
    with path.open("wb") as file, library.Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"title": document.title})
        contents = Facts({name: sheet.about for name, sheet in document.sheets.items()})
        opening = [Section("", document.title, [document.subtitle])]
        first, *others = _IN_WORDS
        sections = {
            name: [one for one in document.sections if one.id in ids]
            for name, ids in _IN_WORDS.items()
        }
        _words(book, first, [*opening, *sections[first], Section("", "The sheets", [contents])])
        for name, sheet in document.sheets.items():
            _table(book, name, sheet.frame)
        for name in others:
            _words(book, name, sections[name])


def _words(book: Any, name: str, sections: list[Section]) -> None:
    sheet = book.add_worksheet(name)
    wrapped = {"text_wrap": True, "valign": "top"}
    sheet.set_column(0, 0, _LABELS, book.add_format(wrapped | {"bold": True}))
    sheet.set_column(1, 1, _TEXT, book.add_format(wrapped))
    for row, cells in enumerate(line for section in sections for line in _lines(section)):
        for column, text in enumerate(cells):
            if text:
                sheet.write_string(row, column, text)


def _lines(section: Section) -> Iterator[tuple[str, str]]:
    yield section.title, ""
    for block in section.blocks:
        match block:
            case str():
                yield "", block
            case Subheading(text):
                yield text, ""
            case Items(texts, numbered):
                yield from (("", f"{at}. " * numbered + text) for at, text in enumerate(texts, 1))
            case Facts(facts):
                yield from facts.items()
            case Listing(text):
                yield from (("", line) for line in text.splitlines())
    yield "", ""


def _table(book: Any, name: str, frame: pl.DataFrame) -> None:
    """The names are in the first row. Text is written as text, so that none can be a formula."""
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 0)
    heading = book.add_format({"bold": True, "bottom": 1})
    for column, series in enumerate(frame):
        sheet.write_string(0, column, series.name, heading)
        is_number = series.dtype.is_numeric()
        width = 12
        for row, value in enumerate(series, 1):
            if isinstance(value, bool):
                sheet.write_boolean(row, column, value)
            elif is_number and value is not None and math.isfinite(value):
                sheet.write_number(row, column, value)
            elif value is not None and not (is_number and math.isnan(value)):
                sheet.write_string(row, column, str(value))
                width = max(width, len(str(value)))
        sheet.set_column(column, column, min(max(width, len(series.name)), _WIDEST) + 2)
