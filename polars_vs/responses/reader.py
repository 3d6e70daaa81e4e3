"""Expressions from response columns to the index of a state.

Plain numbers are read by Polars alone. Anything else, and any batch with an invalid answer, goes
to `answers`, so the two routes cannot disagree on an error.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from operator import add
from typing import Any

import numpy as np
import polars as pl

from polars_vs._frames import Schema
from polars_vs._types import Floats, Ints
from polars_vs.instruments import Instrument
from polars_vs.responses.answers import Answers, Field
from polars_vs.responses.columns import locate
from polars_vs.responses.options import coding

# A look-up marks a missing or an invalid digit by adding one of these, both above any index.
_MISSING, _INVALID = 2**21, 2**26


def look_up(table: Floats | Ints | Sequence[int], index: pl.Expr, dtype: Any) -> pl.Expr:
    """`table[index]`. Unlike a gather from a Series, this lets later filters reach the scan."""
    return pl.lit(pl.Series(table, dtype=dtype)).implode().list.get(index)


def parsed(columns: Sequence[pl.Expr], fields: Sequence[Field]) -> pl.Expr:
    """The sum of each column's share of the index, for columns of any type."""

    def read(batch: Sequence[pl.Series]) -> pl.Series:
        shares = (f.read(series, series.name) for f, series in zip(fields, batch, strict=True))
        total: pl.Series = reduce(add, shares)
        return total

    return pl.map_batches(columns, read, return_dtype=pl.Int32, is_elementwise=True)


@dataclass(frozen=True)
class Reader:
    """The responses of one frame."""

    answers: Answers
    columns: Mapping[str, pl.DataType]

    @classmethod
    def of(cls, instrument: Instrument, schema: Schema, options: Mapping[str, Any]) -> "Reader":
        answers = Answers(instrument, coding(instrument, options))
        names = locate(instrument, schema, options.get("dims"), options.get("state"))
        return cls(answers, {name: schema[name] for name in names})

    @property
    def fields(self) -> list[Field]:
        if len(self.columns) == 1:
            return [self.answers.state_field()]
        return [self.answers.level_field(d) for d in range(len(self.columns))]

    @property
    def codes(self) -> str | None:
        """The one column, if it can spell each state in only one way."""
        (name, dtype), *others = self.columns.items()
        return name if dtype.is_integer() and not (others or self.answers.coding.labels) else None

    def index(self) -> pl.Expr:
        """The state's index as Int32, or null where the response is incomplete."""
        general = parsed([pl.col(name) for name in self.columns], self.fields)
        plain = all(d.is_integer() or d in (pl.Float32, pl.Float64) for d in self.columns.values())
        one = len(self.columns) == 1
        if self.answers.coding.labels or not (
            plain or (one and pl.String in self.columns.values())
        ):
            return general
        index, valid, blank = self._from_state() if one else self._from_levels()
        return pl.when(valid).then(index).when(blank).then(None).otherwise(general)

    def _no_answer(self, name: str) -> pl.Expr:
        column, dtype = pl.col(name), self.columns[name]
        blank = column.is_null() | column.is_nan() if dtype.is_float() else column.is_null()
        for code in self.answers.coding.missing:
            if (
                dtype.is_numeric()
                and not isinstance(code, str)
                and abs(code) < 2**24
                and code % 1 == 0
            ):
                blank |= column == int(code)
        return blank

    def _from_levels(self) -> tuple[pl.Expr, pl.Expr, pl.Expr]:
        instrument = self.answers.instrument
        shares, valid, answered = [], [], []
        for name, top, stride in zip(
            self.columns, instrument.shape, instrument.strides, strict=True
        ):
            column = pl.col(name)
            is_level = (column >= 1) & (column <= top)
            if self.columns[name].is_float():
                is_level &= column == column.floor()
            shares.append(column.cast(pl.Int32, strict=False, wrap_numerical=True) * stride)
            valid.append(is_level)
            answered.append(is_level | self._no_answer(name))
        index = reduce(add, shares) - sum(instrument.strides)
        return index, pl.all_horizontal(valid), pl.all_horizontal(answered)

    def _from_state(self) -> tuple[pl.Expr, pl.Expr, pl.Expr]:
        ((name, dtype),) = self.columns.items()
        instrument, column = self.answers.instrument, pl.col(name)
        width, code = len(instrument.shape), column.cast(pl.Int64, strict=False)
        plausible = (code >= 10 ** (width - 1)) & (code < 10**width)
        if dtype.is_float():
            plausible &= column == column.floor()
        elif dtype == pl.String:
            plausible &= column.str.len_bytes() == width
        # A code that is itself declared missing, such as 11111, must not be read as a state.
        for missing in self.answers.coding.missing:
            if not isinstance(missing, str) and 10 ** (width - 1) <= missing < 10**width:
                plausible &= code != missing
        code = pl.when(plausible).then(code).otherwise(0)
        blanks = tuple(digit for digit in range(1, 10) if digit in self.answers.coding.missing)
        step = width if width <= 5 else 3
        parts = []
        for start in range(0, width, step):
            stop = min(start + step, width)
            table = _digit_table(
                instrument.shape[start:stop], instrument.strides[start:stop], blanks
            )
            digits = code if step == width else code // 10 ** (width - stop) % len(table)
            parts.append(look_up(table, digits, pl.Int32))
        total = reduce(add, parts)
        return total, total < _MISSING, (total < _INVALID) | self._no_answer(name)


@cache
def _digit_table(shape: tuple[int, ...], strides: tuple[int, ...], blanks: tuple[int, ...]) -> Ints:
    """For each number of as many digits as `shape` has dimensions, its share of the index."""
    table = np.zeros(1, dtype=np.int32)
    for top, stride in zip(shape, strides, strict=True):
        share = np.full(10, _INVALID, dtype=np.int32)
        share[list(blanks)] = _MISSING
        share[1 : top + 1] = np.arange(top) * stride
        table = np.add.outer(table, share).ravel()
    return table
