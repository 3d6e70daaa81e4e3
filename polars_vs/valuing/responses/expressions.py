"""The pieces from which every expression that reads responses is built."""

from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from operator import add, or_
from typing import Any

import polars as pl

from polars_vs.base.types import Floats, Ints
from polars_vs.valuing.responses.answers import Field
from polars_vs.valuing.responses.options import Coding

LARGEST_CODE = 2**24
"""From here on a Float32 skips whole numbers, so such a code is left to `Answers`."""


def look_up(
    table: Floats | Ints | Sequence[int] | pl.Series, index: pl.Expr, dtype: Any
) -> pl.Expr:
    """`table[index]`. Unlike a gather from a Series, this lets later filters reach the scan."""
    return pl.lit(pl.Series(table, dtype=dtype)).implode().list.get(index)


def parsed(columns: Sequence[pl.Expr], fields: Sequence[Field]) -> pl.Expr:
    """The sum of what each field reads in its column, as Int32, for columns of any type."""

    def read(batch: Sequence[pl.Series]) -> pl.Series:
        shares = (f.read(series, series.name) for f, series in zip(fields, batch, strict=True))
        total: pl.Series = reduce(add, shares)
        return total.cast(pl.UInt32)

    # Polars assumes that a Python function cannot fail, and would run it on rows that an earlier
    # filter or join removes. It knows that a strict cast can, so this one keeps it in its place.
    return pl.map_batches(columns, read, pl.UInt32, is_elementwise=True).cast(pl.Int32)


def watched(
    result: pl.Expr,
    columns: Iterable[pl.Expr],
    watch: Callable[[pl.Series, Sequence[pl.Series]], None],
) -> pl.Expr:
    """The Int32 `result`. `watch` sees each batch of it and of `columns`, and may warn or raise."""

    def run(batch: Sequence[pl.Series]) -> pl.Series:
        watch(batch[0], batch[1:])
        return batch[0]

    return pl.map_batches([result.alias("state"), *columns], run, pl.Int32, is_elementwise=True)


def is_plain(dtype: pl.DataType) -> bool:
    """Whether Polars alone can read numbers of this type."""
    return dtype.is_integer() or dtype in (pl.Float32, pl.Float64)


def is_level(column: pl.Expr, dtype: pl.DataType, top: int) -> pl.Expr:
    inside = column.is_between(1, top)
    return inside & (column == column.floor()) if dtype.is_float() else inside


def is_missing_code(column: pl.Expr, dtype: pl.DataType, coding: Coding) -> pl.Expr:
    """Whether a number means no answer."""
    codes = [code for code in coding.missing if dtype.is_numeric() and not isinstance(code, str)]
    tests = [column == int(code) for code in codes if abs(code) < LARGEST_CODE and code % 1 == 0]
    tests += [column.is_nan()] if dtype.is_float() else []
    return reduce(or_, tests) if tests else pl.lit(False)
