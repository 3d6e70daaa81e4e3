"""The parts of Polars that a minor release may change, each with a slower way round.

The way round is taken if a function is gone, or no longer takes our arguments.
"""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from typing import Any, TypeAlias

import polars as pl

Stream: TypeAlias = Callable[
    [list[str] | None, pl.Expr | None, int | None, int | None], Iterator[pl.DataFrame]
]
"""The batches of a source, given the columns, the filter and the most rows that a query needs."""

_ROWS = 2**17


def _call(owner: object, name: str, *args: Any, **named: Any) -> Callable[[], Any] | None:
    """The call, if it can still be made. An error inside it is then never taken for a change."""
    with suppress(AttributeError, TypeError):
        function = getattr(owner, name)
        inspect.signature(function).bind(*args, **named)
        return partial(function, *args, **named)
    return None


def batches(query: pl.LazyFrame, rows: int | None = None) -> Iterator[pl.DataFrame]:
    """The result, some `rows` at a time. Inside another query, use `each_batch`."""
    call = _call(query, "collect_batches", chunk_size=rows)
    return iter(call()) if call else query.collect().iter_slices(rows or _ROWS)


def each_batch(
    query: pl.LazyFrame, take: Callable[[pl.DataFrame], None], rows: int | None = None
) -> None:
    """Hand each batch to `take`. `collect_batches` can wait for ever inside another query."""
    if call := _call(query, "sink_batches", take, chunk_size=rows):
        call()
        return
    for batch in query.collect().iter_slices(rows or _ROWS):
        take(batch)


def source(stream: Stream, schema: Mapping[str, Any], detail: str | None = None) -> pl.LazyFrame:
    """A query whose rows come from `stream` when it is collected. `explain` shows the `detail`."""
    plugins = None
    with suppress(ImportError):
        plugins = import_module("polars.io.plugins")
    for shown in ({"explain_name": "polars-vs", "explain_detail": detail}, {}):
        if call := _call(plugins, "register_io_source", stream, schema=dict(schema), **shown):
            query: pl.LazyFrame = call()
            return query

    def whole(_: pl.DataFrame) -> pl.DataFrame:
        return pl.concat([pl.DataFrame(schema=schema), *stream(None, None, None, None)])

    return pl.LazyFrame({"start": [0]}).map_batches(
        whole,
        schema=dict(schema),
        predicate_pushdown=False,
        projection_pushdown=False,
        slice_pushdown=False,
    )


def drops_rows(expr: pl.Expr) -> bool:
    """As `filter` and `drop_nulls` do. Polars cannot say of an expression with a selector."""
    names = ("is_row_separable", "is_length_preserving", "is_scalar")
    separable, preserving, scalar = (_call(expr.meta, name) for name in names)
    if not (separable and preserving and scalar):
        return bool(re.search(r"\.(filter|drop_nulls|drop_nans)\([^.]*\)$", str(expr)))
    with suppress(pl.exceptions.PolarsError):
        return bool(separable() and not (preserving() or scalar()))
    return False


def runs_python(expr: pl.Expr) -> bool:
    """Whether it calls a function of the user's."""
    return _word_for_python() in str(expr)


@cache
def _word_for_python() -> str:
    """Polars is asked how it prints one. If it prints nothing, every expression counts as one."""
    plain = pl.col("a")
    added = str(plain.map_batches(lambda column: column)).replace(str(plain), "")
    return str(max(re.findall(r"\w+", added), key=len, default=""))
