"""Finding the row of column names among the first rows of a CSV file or a sheet."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count, pairwise

from polars_vs.base.advice import Advice, private
from polars_vs.base.checks import listing, show
from polars_vs.base.errors import FileError
from polars_vs.base.notices import NoticeKind
from polars_vs.files.cells import SPACE
from polars_vs.files.options import Options

LOOK_AT = 200
"""The rows that are enough to find a header or a separator."""

_NUMBER = re.compile(r"[-+]?[.,]?[0-9][0-9.,]*([eE][-+]?[0-9]+)?")
_IMPORT_ID = re.compile(r"""\{\s*["']ImportId["']\s*:""")
_QUALTRICS_OWN = {("ResponseId", "Response ID"), ("StartDate", "Start Date")}

ROWS_ABOVE = NoticeKind(
    "rows-above-header",
    finding="The column names of {file} were taken from row {row}, and what is above was left out.",
    example="That starts with {cells}.",
    fix="Use {header_row} if that is right, or else the number of the row that holds the names.",
    private=("cells",),
)
LIKE_DATA = NoticeKind(
    "header-like-data",
    finding="Row {row} of {file} was taken for column names, but looks like data.",
    fix="Use {header_row} if it holds the names, or {no_header} if no row does.",
)
SECOND_HEADER = NoticeKind(
    "second-header",
    finding="Row {row} of {file} holds words above numbers, like labels or units, and was read as "
    "data.",
    example="It holds {cells}.",
    fix="Delete it, or use {header_row} if it holds the column names.",
    private=("cells",),
)
REPEATED_NAMES = NoticeKind(
    "column-names-repeated",
    finding="There is more than one column named {names} in {file}. They were numbered from the "
    "left, so {first} became {numbered}.",
    fix="Rename them in the file.",
)


@dataclass(frozen=True)
class Row:
    """A row that is not empty, and the line that it ends on."""

    line: int
    cells: list[str]

    @property
    def first_line(self) -> int:
        return self.line - len(re.findall("\r\n?|\n", ",".join(self.cells)))

    @cached_property
    def filled(self) -> list[str]:
        return [text for cell in self.cells if (text := cell.strip(SPACE))]

    @cached_property
    def numbers(self) -> list[bool]:
        return [bool(_NUMBER.fullmatch(cell.strip(SPACE))) for cell in self.cells]


@dataclass(frozen=True)
class Header:
    """The column names, and where the data start."""

    line: int
    cells: list[str]
    """As in the file, trimmed."""
    names: list[str]
    """Distinct, and never blank."""
    end: int
    """The last line above the data."""


def find_header(rows: Sequence[Row], name: str, options: Options) -> Header:
    """The header that `header_row=` points to, or else the first row that is not a title."""
    if options.header_row:
        rows = [row for row in rows if row.line >= options.header_row]
        if not rows:
            raise FileError(f"{name} ends before {Advice('header_row', options.header_row)}.")
    if not rows:
        raise FileError(f"{name} is empty. Save or copy it again.")
    if options.header_row == 0:
        cells = [""] * max(len(row.cells) for row in rows)
        return Header(0, cells, distinct_names(cells, name), 0)
    if survey := _qualtrics(rows[: 3 if options.header_row else 12]):
        row, end = survey
    else:
        row = end = rows[0] if options.header_row else _below_titles(rows, name, options)
    cells = [cell.strip(SPACE) for cell in row.cells]
    return Header(row.line, cells, distinct_names(cells, name), end.line)


def _qualtrics(rows: Sequence[Row]) -> tuple[Row, Row] | None:
    """The first and last of the rows that head such an export: names, questions and import ids."""
    for at, row in enumerate(rows[1:], 1):
        if all(_IMPORT_ID.match(cell) for cell in row.filled):
            names = at > 1 and len(rows[at - 2].filled) >= len(row.filled)
            return rows[at - 1 - names], row
    # A workbook has no row of import ids.
    for names_row, questions in pairwise(rows):
        if not _QUALTRICS_OWN.isdisjoint(zip(names_row.cells, questions.cells, strict=False)):
            return names_row, questions
    return None


def _below_titles(rows: Sequence[Row], name: str, options: Options) -> Row:
    at = _position(rows, options)
    row, below = rows[at], rows[at + 1 :]
    header_row, no_header = Advice("header_row", row.line), Advice("header_row", 0)
    if sum(row.numbers) == len(row.filled):
        raise FileError(
            f"row {row.line} of {name} holds only numbers ({private(listing(row.filled, 4))}), "
            f"where column names were expected. Pass {header_row} if it holds the names, or "
            f"{no_header} if no row does."
        )
    plain_titles = all(len(title.filled) == 1 for title in rows[:at])
    if at and not (plain_titles and _heads_numbers(row, below, options)):
        cells = listing(rows[0].filled, 4)
        ROWS_ABOVE.warn(file=name, row=row.line, cells=cells, header_row=header_row)
    elif below and any(row.numbers) and row.numbers == below[0].numbers:
        LIKE_DATA.warn(file=name, row=row.line, header_row=header_row, no_header=no_header)
    elif len(below) > 2 and _is_second_header(below, options):
        line, cells = below[0].line, listing(below[0].filled, 4)
        SECOND_HEADER.warn(file=name, row=line, cells=cells, header_row=Advice("header_row", line))
    return row


def _is_second_header(rows: Sequence[Row], options: Options) -> bool:
    first = rows[0]
    numbers = any(first.numbers) or any(re.fullmatch("[-+]?[iI]nf", cell) for cell in first.filled)
    return not numbers and _heads_numbers(first, rows[1:], options)


def _position(rows: Sequence[Row], options: Options) -> int:
    """The place of the first row that is as wide as the table."""
    # The later rows, because a long preamble may outnumber a short table.
    width = Counter(len(row.cells) for row in rows[len(rows) // 2 :]).most_common(1)[0][0]
    used = max(len(row.filled) for row in rows if len(row.cells) == width)
    for at, row in enumerate(rows):
        filled, below = len(row.filled), rows[at + 1 :]
        # R and pandas leave the first name blank.
        narrow = filled <= used / 2 and not (used == 2 and row.cells[0] == "" and width == 2)
        if narrow and (filled == 1 or not _heads_numbers(row, below, options)):
            continue
        if len(below) > 1 and _heads_numbers(below[0], below[1:], options):
            apart = below[0].first_line > row.line + 1 and used > 1 < len(below[0].filled)
            fuller = filled + (row.cells[0] == "") < len(below[0].filled) == used
            if (apart or fuller) and not any(below[0].numbers):
                continue
        if at and sum(row.numbers) == filled:
            return at - 1
        return at
    return 0


def _heads_numbers(row: Row, below: Sequence[Row], options: Options) -> bool:
    """Whether some word in `row` stands above a column of numbers."""
    blank = {"", *options.null_values}
    for place, (cell, number) in enumerate(zip(row.cells, row.numbers, strict=True)):
        if not number and cell.strip(SPACE) not in blank:
            column = {r.cells[place].strip(SPACE) for r in below if place < len(r.cells)} - blank
            if column and all(_NUMBER.fullmatch(text) for text in column):
                return True
    return False


def distinct_names(cells: list[str], name: str) -> list[str]:
    """The names in `cells`, with the blank and the repeated ones numbered."""
    # No copy keeps a repeated name, so that none of them is picked by accident.
    repeated = [cell for cell, times in Counter(cells).items() if cell and times > 1]
    numbering = {cell: count(1) for cell in repeated}
    taken, names = set(cells), []
    for place, cell in enumerate(cells, 1):
        new = cell
        if not cell or cell in numbering:
            new = f"{cell}_{next(numbering[cell])}" if cell else f"column_{place}"
            while new in taken:
                new += "_"
            taken.add(new)
        names.append(new)
    if repeated:
        first = [new for new, cell in zip(names, cells, strict=True) if cell == repeated[0]]
        REPEATED_NAMES.warn(
            file=name, names=listing(repeated), first=show(repeated[0]), numbered=listing(first)
        )
    return names
