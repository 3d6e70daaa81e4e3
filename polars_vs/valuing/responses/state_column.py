"""Reading one column of states, such as 21232."""

from dataclasses import dataclass
from functools import cache, reduce
from operator import add

import numpy as np
import polars as pl

from polars_vs.base.frames import col
from polars_vs.base.types import Ints
from polars_vs.valuing.responses.answers import Answers, Field
from polars_vs.valuing.responses.expressions import is_missing_code, is_plain, look_up, parsed

# A look-up marks a missing or an invalid digit by adding one of these, both above any index.
_MISSING, _INVALID = 2**21, 2**26


@dataclass(frozen=True)
class StateColumn:
    answers: Answers
    name: str
    dtype: pl.DataType

    def fields(self) -> list[Field]:
        return [self.answers.state_field()]

    def index(self) -> pl.Expr:
        general = parsed([col(self.name)], self.fields())
        if not self._is_quick():
            return general
        total = self._total(self._code())
        answered = (total < _INVALID) | self._no_answer()
        return pl.when(total < _MISSING).then(total).when(answered).then(None).otherwise(general)

    def levels(self) -> list[pl.Expr]:
        levels = levels_of(col(self.name), self.answers)
        if not self._is_quick():
            return levels
        code, shape = self._code(), self.answers.instrument.shape
        spelt = self._total(code) < _INVALID
        for d, top in enumerate(shape):
            digit = (code // 10 ** (len(shape) - 1 - d) % 10).cast(pl.Int32)
            levels[d] = (
                pl.when(spelt)
                .then(pl.when(digit <= top).then(digit))
                .when(~self._no_answer())
                .then(levels[d])
            )
        return levels

    def _is_quick(self) -> bool:
        return not self.answers.coding.labels and (is_plain(self.dtype) or self.dtype == pl.String)

    def _no_answer(self) -> pl.Expr:
        column = col(self.name)
        return column.is_null() | is_missing_code(column, self.dtype, self.answers.coding)

    def _code(self) -> pl.Expr:
        """The state as an integer where it has a digit for each dimension, and else 0."""
        column, width = col(self.name), len(self.answers.instrument.shape)
        code = column.cast(pl.Int64, strict=False)
        plausible = (code >= 10 ** (width - 1)) & (code < 10**width)
        if self.dtype.is_float():
            plausible &= column == column.floor()
        elif self.dtype == pl.String:
            plausible &= column.str.len_bytes() == width
        # A code that is itself declared missing, such as 11111, must not be read as a state.
        for missing in self.answers.coding.missing:
            if not isinstance(missing, str) and 10 ** (width - 1) <= missing < 10**width:
                plausible &= code != missing
        return pl.when(plausible).then(code).otherwise(0)

    def _total(self, code: pl.Expr) -> pl.Expr:
        """The state's index, plus a mark for each digit that is missing or invalid."""
        instrument, width = self.answers.instrument, len(self.answers.instrument.shape)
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
        return reduce(add, parts)


def levels_of(states: pl.Expr, answers: Answers) -> list[pl.Expr]:
    """Each dimension's level, from states of any type."""
    dimensions = range(len(answers.instrument.shape))
    return [parsed([states], [answers.digit_field(d)]) for d in dimensions]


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
