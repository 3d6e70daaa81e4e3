"""What every frame method does with its frame: eager in, eager out, and lazy in, lazy out."""

import re
import sys
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import polars as pl

from polars_vs.base.advice import Advice, private, show
from polars_vs.base.checks import listing, nearest
from polars_vs.base.errors import ColumnError, OptionError
from polars_vs.base.types import FrameT
from polars_vs.base.unstable import drops_rows as drops_rows

IntoColumn: TypeAlias = str | pl.Expr
By: TypeAlias = IntoColumn | Sequence[IntoColumn] | None
Schema: TypeAlias = Mapping[str, Any]

_MONEY = "Keep one currency in the column, and remove its sign and any marks between the thousands."
_WORDS = (
    ((pl.String, pl.Categorical, pl.Enum), "text"),
    ((pl.Boolean,), "true or false"),
    ((pl.Date, pl.Datetime), "dates"),
    ((pl.Duration,), "lengths of time"),
    ((pl.Time,), "times of day"),
    ((pl.List, pl.Array, pl.Struct), "several values in each cell"),
    ((pl.Binary,), "raw bytes"),
    ((pl.Null,), "blank"),
)


def lazy(data: object) -> pl.LazyFrame:
    """A query on a Polars or pandas frame, an Arrow table or a DuckDB relation."""
    if isinstance(data, pl.DataFrame | pl.LazyFrame):
        return data.lazy()
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(data, pandas.DataFrame):
        return _from_pandas(data).lazy()
    if hasattr(data, "__arrow_c_stream__") and hasattr(data, "columns"):
        return pl.DataFrame(data).lazy()
    kind = f"{type(data).__module__.partition('.')[0]}.{type(data).__name__}"
    raise OptionError(
        "the data must be a Polars DataFrame or LazyFrame, a pandas frame, an Arrow table or a "
        f"DuckDB relation, not {kind.removeprefix('builtins.')}. Convert it with "
        "pl.DataFrame(data), or open a file with pvs.read(path)."
    )


def _from_pandas(data: Any) -> pl.DataFrame:
    """An index that has a name, such as the patient, becomes a column. It needs no pyarrow."""
    named = [name for name in data.index.names if name is not None and name not in data.columns]
    data = data.reset_index(named) if named else data
    must_be_new(map(str, data.columns), [])
    return pl.DataFrame([_pandas_column(str(name), values) for name, values in data.items()])


def _pandas_column(name: str, values: Any) -> pl.Series:
    with suppress(ImportError, TypeError, ValueError):
        return pl.Series(name, values, nan_to_null=True)
    # Without pyarrow, or where numbers and text are mixed, which gives text.
    cells = values.astype(object).where(values.notna(), None).tolist()
    return pl.Series(name, cells, strict=False)


def like(data: FrameT, query: pl.LazyFrame) -> FrameT:
    """`query`, collected if `data` is eager."""
    if isinstance(data, pl.LazyFrame):
        return query
    return query.collect()


def finish(
    data: FrameT,
    query: pl.LazyFrame,
    kernel: Callable[[pl.DataFrame], pl.DataFrame],
    schema: Schema,
) -> FrameT:
    """Apply `kernel` to the whole result of `query`: now, or at `collect` if `data` is lazy."""
    if not isinstance(data, pl.LazyFrame):
        return kernel(query.collect())
    return query.map_batches(
        kernel,
        schema=dict(schema),
        predicate_pushdown=False,
        projection_pushdown=False,
        slice_pushdown=False,
    )


def col(name: str) -> pl.Expr:
    """The column of exactly this name. `pl.col` takes "*" and "^a$" for patterns."""
    pattern = name == "*" or (name.startswith("^") and name.endswith("$"))
    return pl.selectors.by_name(name).as_expr() if pattern else pl.col(name)


def dtype_of(schema: Schema, option: str | Advice, name: object) -> pl.DataType:
    """The type of the column that `option` names."""
    option = Advice(option) if isinstance(option, str) else option
    if not isinstance(name, str):
        raise OptionError(f"{option} takes the name of a column, not {name!r:.80}.")
    if name not in schema:
        hint = nearest(name, schema, f"The columns are {listing(schema)}.")
        raise ColumnError(f'{option} names the column "{name}", which is not in the data. {hint}')
    dtype: pl.DataType = schema[name]
    return dtype


@dataclass(frozen=True, eq=False)
class Column:
    """The column or expression that an option gives."""

    option: str
    name: str
    dtype: pl.DataType
    expr: pl.Expr

    def sources(self, schema: Schema) -> list[str]:
        """The columns that it reads; all of them, where Polars cannot say."""
        if self.expr.meta.eq(col(self.name)):
            return [self.name]
        roots = self.expr.meta.root_names()
        exact = roots and not self.expr.meta.has_multiple_outputs() and set(roots) <= set(schema)
        return roots if exact else [name for name in schema if schema[name] != pl.Object]

    def __str__(self) -> str:
        return f'{Advice(self.option)} column "{self.name}"'


def column(query: pl.LazyFrame, option: str, value: IntoColumn) -> Column:
    if not isinstance(value, pl.Expr):
        found = Column(option, value, dtype_of(query.collect_schema(), option, value), col(value))
    else:
        try:
            ((name, dtype),) = query.select(value).collect_schema().items()
        except (pl.exceptions.PolarsError, ValueError) as error:
            reason = str(error).split("\n")[0]
            raise ColumnError(
                f"{Advice(option)} must give one column of the data: {reason}"
            ) from None
        if drops_rows(value):
            raise ColumnError(
                f"{Advice(option)} must give a value for every row. Filter the frame, not the "
                "expression."
            )
        found = Column(option, name, dtype, value)
    if found.dtype == pl.Object:
        raise ColumnError(f"{found} holds Python objects. Cast it to numbers or text.")
    return found


def select(query: pl.LazyFrame, columns: Mapping[str, Column], **more: pl.Expr) -> pl.LazyFrame:
    """The columns under their working names, which cannot clash with the user's."""
    return query.select(**more, **{name: found.expr for name, found in columns.items()})


def numeric(query: pl.LazyFrame, option: str, value: IntoColumn) -> Column:
    """A column of numbers, as floats."""
    found = column(query, option, value)
    if not (found.dtype.is_numeric() or found.dtype == pl.Null):
        if not _is_blank_text(query, found):
            raise ColumnError(_not_numbers(query, found))
        found = replace(found, dtype=pl.Null())
    return Column(option, found.name, found.dtype, found.expr.cast(pl.Float64))


def _is_blank_text(query: pl.LazyFrame, found: Column) -> bool:
    """A file gives an empty column no type, so it is read as text."""
    if found.dtype != pl.String:
        return False
    rows, filled = query.select(rows=pl.len(), filled=found.expr.count()).collect().row(0)
    return bool(rows and not filled)


def _not_numbers(query: pl.LazyFrame, found: Column) -> str:
    """Text is searched for the cell that makes it so. The call fails anyway, so it may read."""
    fix = f"{Advice('cast', python='Cast it to a numeric type.')}"
    if found.dtype == pl.String:
        if query.select(found.expr).head(1).collect().is_empty():
            return f"the data have no rows, so {found} holds no numbers."
        if stray := _first_unlike(query, found, _as_number):
            fix = _MONEY if re.search("[£$€¥]", stray[1]) else fix
            return f"{found} is text, not numbers: {_place(*stray)}. {fix}"
    return f"{found} is {in_words(found.dtype)}, not numbers. {fix}"


def stray_time(query: pl.LazyFrame, found: Column) -> str:
    """In a text column that starts with mostly numbers or dates, where one cell is neither."""
    if found.dtype == pl.String:
        cells = query.select(cell=found.expr).drop_nulls().head(1000).collect()
        for read in (_as_number, _as_date):
            mostly = 2 * cells.select(read(pl.col("cell")).count()).item() > cells.height
            if mostly and (stray := _first_unlike(query, found, read)):
                return _place(*stray)
    return ""


def _as_number(text: pl.Expr) -> pl.Expr:
    return text.str.strip_chars().cast(pl.Float64, strict=False)


def _as_date(text: pl.Expr) -> pl.Expr:
    return text.str.strip_chars().str.to_date("%Y-%m-%d", strict=False)


def _first_unlike(
    query: pl.LazyFrame, found: Column, read: Callable[[pl.Expr], pl.Expr]
) -> tuple[int, str] | None:
    cells = query.select(cell=found.expr).with_row_index().drop_nulls()
    unread = cells.filter(read(pl.col("cell")).is_null()).head(1).collect()
    return next(iter(unread.rows()), None)


def _place(row: int, cell: str) -> str:
    return f"row {row + 1:,} of the data holds {private(show(cell))}"


def in_words(dtype: pl.DataType) -> str:
    """What a column holds, for a reader who knows no Polars. It follows "is"."""
    if dtype.is_numeric():
        return "numbers"
    return next((words for kinds, words in _WORDS if dtype.base_type() in kinds), "of another kind")


def is_categorical(dtype: pl.DataType) -> bool:
    """Whether a model takes a column's values as names, and not as amounts."""
    return not (dtype.is_numeric() or dtype.is_temporal())


def known(column: pl.Series) -> pl.Series:
    """Where a column is neither null nor NaN."""
    return (column.fill_nan(None) if column.dtype.is_float() else column).is_not_null()


def several(value: Any) -> list[Any]:
    """An option that takes nothing, one thing or a list, as a list."""
    if value is None:
        return []
    one = isinstance(value, str | bytes | pl.Expr) or not isinstance(value, Iterable)
    return [value] if one else list(value)


def must_be_new(names: Iterable[str], taken: Collection[str], fix: str = "") -> None:
    """Refuse to give a result a column whose name is in use."""
    seen = set(taken)
    for name in names:
        if name in seen:
            raise ColumnError(
                f'the result needs the column "{name}", and that name exists already. '
                f"Rename or drop the existing column{fix}."
            )
        seen.add(name)


def unused(name: str, taken: Collection[str]) -> str:
    """A working name that is none of the user's."""
    while name in taken:
        name += "_"
    return name
