"""Blocks as lines of a given width. Long text wraps, and columns that do not fit go on below."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from polars_vs.reporting.document.blocks import Block, Facts, Items, Listing, Subheading, Table
from polars_vs.reporting.document.phrases import MINUS

_GAP = "  "
_NARROWEST = 20
_WRAPPED = 32
"""The least room that long text needs, to stay beside the columns before it."""
_SIDE_BY_SIDE = 6
# With the marks that reverse the direction of text, and those that XML forbids.
_CONTROLS = (range(0x20), range(0x7F, 0xA0), range(0x202A, 0x202F), range(0x2066, 0x206A))
_NOT_XML = (range(0xD800, 0xE000), range(0xFFFE, 0x10000))
_SPELT = {code: ascii(chr(code))[1:-1] for run in (*_CONTROLS, *_NOT_XML) for code in run}


def printable(text: str) -> str:
    """`text` with its control characters spelt out, so that a file cannot drive the terminal."""
    return text.translate(_SPELT)


def rendered(blocks: Iterable[Block], width: int) -> str:
    """Figures are left out."""
    return joined(*(_block(block, max(width, _NARROWEST)) for block in blocks))


def joined(*parts: str) -> str:
    return "\n\n".join(filter(None, parts))


def paragraph(text: str, width: int, opening: str = "", indent: str = "") -> str:
    first, *others = wrap(_plain(text), width - len(indent))
    return "\n".join([opening + first, *(indent + line for line in others)])


def _plain(text: str) -> str:
    """With the hyphen for a minus, so that a figure can be pasted into a program."""
    return printable(text).replace(MINUS, "-")


def _block(block: Block, width: int) -> str:
    match block:
        case str(text) | Subheading(text):
            return paragraph(text, width)
        case Items(texts):
            return "\n".join(paragraph(text, width, "- ", "  ") for text in texts)
        case Facts(facts):
            return "\n".join(paragraph(f"{a}: {b}", width, indent="  ") for a, b in facts.items())
        case Listing(text):
            return "\n".join(map(printable, text.splitlines()))
        case Table():
            caption, notes = (
                paragraph(one, width) for one in (block.caption, " ".join(block.notes))
            )
            return joined(caption, _table(block, width), notes)
        case _:
            return ""


@dataclass(frozen=True)
class Column:
    cells: list[str]
    """The name, then the values."""
    numeric: bool
    wraps_name: bool = False

    @property
    def width(self) -> int:
        name = self.cells[0].split() if self.wraps_name else self.cells[:1]
        return max([1, *map(width_of, [*name, *self.cells[1:]])])


def _table(table: Table, width: int) -> str:
    """A few rows that are too wide are turned, to give a line for each figure."""
    whole = [row for row in table.rows if len(row.cells) == len(table.headings)]
    short = [": ".join(row.cells) for row in table.rows if row not in whole]
    names = [_plain(": ".join(filter(None, reversed(heading)))) for heading in table.headings]
    rows, groups = [list(map(_plain, row.cells)) for row in whole], [row.group for row in whole]
    indented = [["  " * bool(group) + a, *b] for group, (a, *b) in zip(groups, rows, strict=True)]
    columns = [
        Column(list(cells), at >= table.words, wraps_name=True)
        for at, cells in enumerate(zip(names, *indented, strict=True))
    ]
    body = lay_out(columns, width, groups=groups)
    if len(rows) == 1 or ("\n\n" in body and len(rows) <= _SIDE_BY_SIDE):
        turned = [Column(names, numeric=False)]
        for group, (name, *cells) in zip(groups, rows, strict=True):
            name = f"{name} ({_plain(group)})" if group else name
            turned.append(Column([name, *cells], numeric=True, wraps_name=True))
        if sum(column.width + len(_GAP) for column in turned) <= width + len(_GAP):
            body = lay_out(turned, width)
    return joined(body, *(paragraph(line, width) for line in short))


def lay_out(columns: list[Column], width: int, groups: Sequence[str] = ()) -> str:
    """Where columns go on below, they repeat the first of them, or else number the rows."""
    width = max(width, _NARROWEST)
    blocks, height = _blocks(columns, width), len(columns[0].cells) - 1 if columns else 0
    if len(blocks) > 1 and height > 1:
        first, *rest = columns
        distinct = len(set(zip_longest(first.cells[1:], groups)))
        if distinct < height or first.width > width // 3:
            first, rest = Column(["", *map(str, range(1, height + 1))], True), columns
        room = width - first.width - len(_GAP)
        blocks = [[(first, first.width), *block] for block in _blocks(rest, room)]
    return joined(*("\n".join(_lines(block, groups, width)) for block in blocks))


def _blocks(columns: list[Column], width: int) -> list[list[tuple[Column, int]]]:
    """The columns that go side by side, each with its width."""
    blocks: list[list[tuple[Column, int]]] = []
    room = 0
    for column in columns:
        if room < (column.width if column.numeric else min(column.width, _WRAPPED)):
            blocks.append([])
            room = width
        blocks[-1].append((column, min(column.width, room)))
        room -= column.width + len(_GAP)
    return blocks


def _lines(block: list[tuple[Column, int]], groups: Sequence[str], whole: int) -> list[str]:
    lines, above = [], ["", *groups]
    for row in range(len(block[0][0].cells)):
        if groups and row and above[row] != above[row - 1]:
            lines.append(paragraph(above[row], whole))
        wrapped = [wrap(column.cells[row], width) for column, width in block]
        if row == 0:
            wrapped = [[""] * (max(map(len, wrapped)) - len(one)) + one for one in wrapped]
        for parts in zip_longest(*wrapped, fillvalue=""):
            padded = (
                _padded(part, width, column.numeric)
                for part, (column, width) in zip(parts, block, strict=True)
            )
            lines.append(_GAP.join(padded).rstrip())
        if row == 0:
            lines.append(_GAP.join("-" * width for _, width in block))
    return lines


def _padded(text: str, width: int, right: bool) -> str:
    padding = " " * (width - width_of(text))
    return padding + text if right else text + padding


def wrap(text: str, width: int) -> list[str]:
    """Break at spaces, and inside a word only if it is longer than a line."""
    lines = [""]
    for at, word in enumerate(text.split(" ")):
        spaced = " " * (at > 0) + word
        for piece in [spaced] if width_of(word) <= width else spaced:
            if width_of(lines[-1] + piece) > width:
                lines.append(piece.lstrip(" "))
            else:
                lines[-1] += piece
    return lines


def width_of(text: str) -> int:
    """The places that `text` takes: none for an accent, and two for an East Asian character."""
    if text.isascii():
        return len(text)
    marks = (mark for mark in text if not unicodedata.combining(mark))
    return sum(2 if unicodedata.east_asian_width(mark) in "WF" else 1 for mark in marks)
