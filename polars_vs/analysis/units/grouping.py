"""Numbering and ordering rows by their keys."""

import math

import numpy as np
import polars as pl

from polars_vs.base.frames import unused
from polars_vs.base.types import Ints


def number_groups(frame: pl.DataFrame, names: list[str]) -> tuple[pl.DataFrame, Ints]:
    """The distinct values of the columns, sorted with nulls last, and each row's place in them."""
    if not names:
        return pl.DataFrame(), np.zeros(frame.height, dtype=np.int64)
    rows = frame.select(names)
    keys = rows.lazy().unique().sort(names, nulls_last=True).collect()
    return keys, places_in(rows, keys).cast(pl.Int64).to_numpy()


def places_in(rows: pl.DataFrame, keys: pl.DataFrame) -> pl.Series:
    """Each row's position in `keys`, or null."""
    place = unused("group", keys.columns)
    places = keys.with_row_index(place).lazy()
    joined = rows.lazy().join(
        places, on=keys.columns, how="left", nulls_equal=True, maintain_order="left"
    )
    return joined.select(place).collect().to_series()


def stable_order(ranks: list[Ints]) -> Ints:
    """The order of the rows by several whole numbers of 0 or more."""
    rows, sizes = len(ranks[0]), [int(rank.max(initial=0)) + 1 for rank in ranks]
    bits = rows.bit_length()
    if math.prod(sizes) << bits >= 2**63:
        return np.lexsort(ranks[::-1])
    # NumPy sorts values several times faster than it finds their order.
    packed = ranks[0].astype(np.int64)
    for rank, size in zip([*ranks[1:], np.arange(rows)], [*sizes[1:], 1 << bits], strict=True):
        packed *= size
        packed += rank
    packed.sort()
    packed &= (1 << bits) - 1
    return packed
