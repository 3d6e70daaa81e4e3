"""How often an invalid answer occurs, and where. The query that met it saw only one batch."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import polars as pl

from polars_vs.base.errors import InvalidResponseError
from polars_vs.base.frames import col, lazy
from polars_vs.valuing.responses.answers import Field, Invalid, complaint

_FIRST_ROWS, _MOST_VALUES = 5, 100_000


@contextmanager
def locating(data: pl.DataFrame | pl.LazyFrame, fields: Mapping[str, Field]) -> Iterator[None]:
    """Add the count and the first rows to an `InvalidResponseError` from reading `fields`."""
    try:
        yield
    except InvalidResponseError as error:
        raise _located(lazy(data), fields) or error from None


def _located(query: pl.LazyFrame, fields: Mapping[str, Field]) -> InvalidResponseError | None:
    found = []
    for name, field in fields.items():
        if field.lenient:
            continue
        values = query.select(value=col(name)).with_row_index("row", 1).drop_nulls()
        first = pl.col("row").bottom_k(_FIRST_ROWS).sort()
        tally = values.group_by("value").agg(pl.len(), first).sort("value").collect()
        for value, count, rows in tally.head(_MOST_VALUES).iter_rows():
            try:
                field.parse(value)
            except Invalid as problem:
                found.append((complaint(name, value, problem), count, rows))
    if not found:
        return None
    (message, count, rows), others = found[0], sum(count for _, count, _ in found[1:])
    listed = ", ".join(f"{row:,}" if len(rows) == 1 else str(row) for row in rows)
    if count == 1:
        where = f"It is in row {listed} of the data."
    else:
        where = f"It is in {count:,} rows of the data: {listed}{' and more' * (count > len(rows))}."
    if others:
        where += f" Invalid answers of other values or columns: {others:,}."
    return InvalidResponseError(f"{message} {where}")
