"""Reading a column of levels for each dimension."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from polars_vs.base.frames import col
from polars_vs.valuing.responses.answers import Answers, Field
from polars_vs.valuing.responses.expressions import (
    LARGEST_CODE,
    is_level,
    is_missing_code,
    is_plain,
    parsed,
)


@dataclass(frozen=True)
class LevelColumns:
    """`columns` are in the order of the instrument's dimensions."""

    answers: Answers
    columns: Mapping[str, pl.DataType]

    def fields(self) -> list[Field]:
        return [self.answers.level_field(d) for d in range(len(self.columns))]

    def index(self) -> pl.Expr:
        instrument = self.answers.instrument
        number = self.number(range(len(self.columns)), instrument.shape)
        return number - sum(instrument.strides)

    def levels(self) -> list[pl.Expr]:
        return [self.number([d], [1]) for d in range(len(self.columns))]

    def number(
        self, dimensions: Sequence[int], bases: Sequence[int], optional: Collection[int] = ()
    ) -> pl.Expr:
        """The number whose digits are these dimensions' levels, each digit in its own base.

        It is null if a level is missing, unless that dimension is `optional`: its digit is then 0.
        """
        coding, names = self.answers.coding, list(self.columns)
        slow = [parsed([col(names[d])], [self.answers.level_field(d)]) for d in dimensions]
        slow = [
            x.fill_null(0) if d in optional else x for d, x in zip(dimensions, slow, strict=True)
        ]
        dtypes = [self.columns[names[d]] for d in dimensions]
        if coding.labels or not all(is_plain(dtype) or dtype == pl.String for dtype in dtypes):
            return _positional(slow, bases)
        quick, valid, answered = [], [], []
        for d in dimensions:
            column, dtype = _as_number(col(names[d]), self.columns[names[d]])
            level = is_level(column, dtype, self.answers.instrument.shape[d])
            known = level | is_missing_code(column, dtype, coding)
            digit = column.cast(pl.Int32, strict=False, wrap_numerical=True)
            quick.append(pl.when(level).then(digit).otherwise(0) if d in optional else digit)
            valid.append(known if d in optional else level)
            answered.append(known)
        # A null needs no branch of its own, since it makes the number null by itself.
        return (
            pl.when(pl.all_horizontal(valid).fill_null(True))
            .then(_positional(quick, bases))
            .when(pl.all_horizontal(answered).fill_null(True))
            .then(None)
            .otherwise(_positional(slow, bases))
        )


def _as_number(column: pl.Expr, dtype: pl.DataType) -> tuple[pl.Expr, pl.DataType]:
    """Text that is no plain integer becomes a number that is neither a level nor a missing code."""
    if dtype != pl.String:
        return column, dtype
    number = column.cast(pl.Int32, strict=False).fill_null(LARGEST_CODE)
    return pl.when(column.is_not_null()).then(number), pl.Int32()


def _positional(digits: Sequence[pl.Expr], bases: Sequence[int]) -> pl.Expr:
    number = digits[0]
    for digit, base in zip(digits[1:], bases[1:], strict=True):
        number = number * base + digit
    return number
