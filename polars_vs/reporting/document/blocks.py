"""The pieces that a document is made of. All their text is plain, for a renderer to escape."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, Literal, NamedTuple, TypeAlias

import polars as pl

from polars_vs.reporting.document.phrases import capital

ImageKind: TypeAlias = Literal["svg", "png"]


class Heading(NamedTuple):
    """A column's name, and that of the `spanner` which it shares with its neighbours."""

    text: str
    spanner: str = ""


class Row(NamedTuple):
    """`cells[0]` names the row. The rows of one `group` stand under its name.

    The last cell of a short row is a sentence, which runs across the remaining columns.
    """

    cells: Sequence[str]
    group: str = ""


@dataclass(frozen=True)
class Table:
    """The first `words` columns hold words, and the others figures."""

    caption: str
    headings: Sequence[Heading]
    rows: Sequence[Row]
    notes: Sequence[str] = ()
    words: int = 1

    @property
    def spanners(self) -> list[tuple[str, int]]:
        """Each spanner and how many columns it covers, or nothing if no column has one."""
        names = [heading.spanner for heading in self.headings]
        return [(name, len(list(run))) for name, run in groupby(names)] if any(names) else []

    @property
    def groups(self) -> list[tuple[str, list[Sequence[str]]]]:
        runs = groupby(self.rows, key=lambda row: row.group)
        return [(name, [row.cells for row in rows]) for name, rows in runs]


class Image(NamedTuple):
    """`note` says how to read it, outside the image, where that can be read and edited."""

    data: bytes
    note: str


@dataclass(frozen=True, eq=False)
class Figure:
    """A chart that is not drawn until a medium needs it. `name` is its key in `Results.charts`."""

    name: str
    caption: str
    draw: Callable[[], Any]
    images: dict[ImageKind, Image] = field(default_factory=dict)


@dataclass(frozen=True)
class Subheading:
    text: str


@dataclass(frozen=True)
class Items:
    """A list, with numbers or with bullets."""

    texts: Sequence[str]
    numbered: bool = False


@dataclass(frozen=True)
class Facts:
    """Short texts, each after its label."""

    texts: Mapping[str, str]


@dataclass(frozen=True)
class Listing:
    """Text whose lines must stay as they are."""

    text: str


Block: TypeAlias = str | Table | Figure | Subheading | Items | Facts | Listing
"""A text is a paragraph."""


@dataclass(frozen=True)
class Section:
    id: str
    title: str
    blocks: Sequence[Block]


class Sheet(NamedTuple):
    """One of the study's tables with its numbers unrounded, and a line that says what it holds."""

    about: str
    frame: pl.DataFrame


@dataclass(frozen=True, eq=False)
class Document:
    title: str
    subtitle: str
    sections: Sequence[Section]
    sheets: Mapping[str, Sheet]

    @property
    def figures(self) -> list[Figure]:
        blocks = (block for section in self.sections for block in section.blocks)
        return [block for block in blocks if isinstance(block, Figure)]


Cells: TypeAlias = Mapping[Any, str | None]
"""Figures as they are shown, by their `Heading` or its text. None is one that does not apply."""
Line: TypeAlias = tuple[str, str, Cells]
"""A row's group, its name, and some or all of its cells."""


def tabulated(
    caption: str, stub: str, lines: Iterable[Line], notes: Sequence[str] = (), across: int = 12
) -> Iterator[Table]:
    """Lines of one group and name make one row. Columns beyond `across` go into another table."""
    groups: dict[str, dict[str, dict[Heading, str]]] = {}
    spanners: dict[object, dict[Heading, None]] = {}
    for group, name, cells in lines:
        row = groups.setdefault(group, {}).setdefault(name, {})
        for key, cell in cells.items():
            if cell is not None:
                heading = key if isinstance(key, Heading) else Heading(key)
                spanners.setdefault(heading.spanner or heading, {})[heading] = None
                row[heading] = cell
    headings = [heading for under in spanners.values() for heading in under]
    for start in range(0, len(headings), across):
        part = headings[start : start + across]
        rows = [
            Row([name, *(row.get(heading, "") for heading in part)], capital(group))
            for group, named in groups.items()
            for name, row in named.items()
        ]
        yield Table(caption + ", continued" * (start > 0), [Heading(stub), *part], rows, notes)


def pieces(cell: str) -> list[str]:
    """Where a cell of figures may be broken: before a bracket, unless it ends in words.

    >>> pieces("0.073 (0.012 to 0.134)")
    ['0.073', '(0.012 to 0.134)']
    """
    if cell[-1:].isalpha():
        return cell.split(" ")
    estimate, bracket, rest = cell.partition(" (")
    return [estimate, f"({rest}"] if bracket else [cell]
