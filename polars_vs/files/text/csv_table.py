"""A CSV file as a typed table: one pass to check it and choose its types, and one to convert it.

Most blocks of a large file are routine: whole rows, whose values are of the kinds already seen. One
regular expression tells that of a block. The first pass then need not split it, and the second lets
Polars parse its numbers directly. Every other block has each of its values looked at.
"""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from polars_vs.files.cells import SPACE
from polars_vs.files.text.column_types import ColumnTypes
from polars_vs.files.text.delimited import SEPARATORS, Delimited
from polars_vs.files.text.rows import DataRows

_WIDEST = 300
"""Beyond this many columns, the regular expression costs more than it saves."""


class CsvTable:
    """Making one is the first pass. With `keep`, it holds the file's text for `whole`."""

    def __init__(self, file: Delimited, *, keep: bool) -> None:
        self._file = file
        self._types = ColumnTypes(file.header, file.source.name, file.separator, file.options)
        self._routine: dict[int, int] = {}
        """The number of lines in each routine block, by its place."""
        self._kept: list[pl.DataFrame | bytes] = []
        rows, last = DataRows(file.header, file.source.name), None
        for part in file.batches(self._routine_lines):
            if isinstance(part, bytes):
                last = part
            else:
                part = rows.of(part)
                self._types.see(part)
                last = None if part.height else last
            if keep:
                self._kept.append(part)
        if last is not None:
            line = last[last.rfind(b"\n", 0, -1) + 1 :]
            self._types.last_row = file.split([line]).row(-1)
        rows.report()
        self._convert = self._types.settle()

    def whole(self) -> pl.DataFrame:
        parts, kept = [], self._kept
        kept.reverse()
        while kept:
            part = kept.pop()
            if isinstance(part, bytes):
                # Polars spreads several blocks over its threads.
                run = [part]
                while kept and len(run) < 16 and isinstance(following := kept[-1], bytes):
                    run.append(following)
                    kept.pop()
                parts.append(self._convert(self._split(run)))
            else:
                parts.append(self._convert(part))
        return pl.concat(parts or [self.empty()])

    def batches(self) -> Iterator[pl.DataFrame]:
        """The table, from the file again."""
        rows = DataRows(self._file.header, self._file.source.name)
        for part in self._file.batches(lambda place, _: self._routine.get(place, 0)):
            yield self._convert(self._split([part]) if isinstance(part, bytes) else rows.of(part))

    def empty(self) -> pl.DataFrame:
        places = range(len(self._file.header.names))
        return self._convert(pl.DataFrame(schema={str(place): pl.String for place in places}))

    def _split(self, blocks: list[bytes]) -> pl.DataFrame:
        return self._file.split(blocks, self._convert.numbers, self._nulls())

    def _nulls(self) -> list[str]:
        """The words for a missing value that a routine block may hold."""
        options = self._file.options
        return [
            word
            for word in (() if options.as_text else options.null_values)
            if re.fullmatch(r"[\w#/!.+-]+", word, re.ASCII)
            and (word in self._types.nulls_seen or re.search("[0-9]", word))
        ]

    def _routine_lines(self, place: int, block: bytes) -> int:
        pattern = self._row_pattern()
        if pattern is None or self._may_repeat_header(block):
            return 0
        # In two halves, for two threads.
        cut = block.rfind(b"\n", 0, len(block) // 2) + 1
        halves = pl.DataFrame({"first": [block[:cut]], "second": [block[cut:]]})
        matches = halves.select(pl.all().cast(pl.String).str.contains(f"^(?:(?:{pattern})\r?\n)*$"))
        if all(matches.row(0)):
            self._routine[place] = int(
                np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))
            )
        return self._routine.get(place, 0)

    def _may_repeat_header(self, block: bytes) -> bool:
        """A copy would have a name in a column of numbers, or else hold the longest name."""
        cells, nulls = self._file.header.cells, self._nulls()
        for cell, column in zip(cells, self._types.columns, strict=True):
            if column.routine is not None and cell[:1].isalpha() and cell not in nulls:
                return False
        longest = max('"'.join(cells).split('"'), key=len)
        return bool(longest) and longest.encode() in block

    def _row_pattern(self) -> str | None:
        """A row that has some value, and that could change the type of no column."""
        separator, columns = self._file.separator, self._types.columns
        if separator not in SEPARATORS or not 1 < len(columns) <= _WIDEST:
            return None
        mark = f"\\x{ord(separator):02x}"
        nulls = ["".join(f"\\x{ord(letter):02x}" for letter in word) for word in self._nulls()]
        text = f'[^"{mark}\r\n]*|"(?:[^"\r\n]|"")*"'
        filled_text = f'[^"{mark}{SPACE}][^"{mark}\r\n]*|"[^"{SPACE}](?:[^"\r\n]|"")*"'
        any_cell, filled = [], []
        for column in columns:
            routine = column.routine if column.wanted else ""
            if routine is None:
                any_cell.append(f"(?:{text})")
                filled.append(filled_text)
            else:
                spelt = "|".join(filter(None, [routine, *(nulls if column.wanted else [])]))
                any_cell.append(f"(?:{spelt})?")
                filled.append(spelt)
        # The first value is in one of the first three columns, so the row is not empty.
        starts = [
            mark * at + mark.join([f"(?:{filled[at]})", *any_cell[at + 1 :]])
            for at in range(min(3, len(columns)))
            if filled[at]
        ]
        return "|".join(starts) or None
