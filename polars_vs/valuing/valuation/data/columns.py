"""Taking the columns that a study names from a frame, with an entry in every row."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, nearest, show
from polars_vs.base.errors import ColumnError, DataError, InvalidResponseError, OptionError
from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Bools, Floats, Ints

Frame = pl.DataFrame | pl.LazyFrame
_FLAGS = ("censored", "chosen")


def select(frame: Frame, what: str, columns: Mapping[str, str]) -> dict[str, pl.Series]:
    """Each option's column. `what` is the plural of what a row holds."""
    if not isinstance(frame, pl.DataFrame | pl.LazyFrame):
        raise OptionError(
            f"the {what} must be a Polars DataFrame or LazyFrame, not a "
            f"{type(frame).__module__}.{type(frame).__name__}. Convert them with pl.DataFrame(...)."
        )
    schema = frame.collect_schema()
    taken: dict[str, str] = {}
    for option, name in columns.items():
        if not isinstance(name, str):
            raise OptionError(f"{Advice(option)} must be the name of one column, not {name!r}.")
        if name not in schema:
            raise ColumnError(
                f"{Advice(option, name)} is not a column of the {what}. {nearest(name, schema)}"
            )
        dtype = schema[name]
        if (
            dtype.is_nested()
            or dtype == pl.Object
            or (dtype == pl.Boolean and option not in _FLAGS)
        ):
            raise ColumnError(f"{Advice(option, name)} is of type {dtype}. Give numbers or text.")
        if name in taken:
            raise ColumnError(
                f"{Advice(taken[name])} and {Advice(option)} must be different columns, but both "
                f"are {show(name)}."
            )
        taken[name] = option
    selected = frame.lazy().select(pl.selectors.by_name(*columns.values())).collect()
    if selected.is_empty():
        raise DataError(f"there are no {what}. Give a row for each, with who gave it.")
    return {option: _complete(selected[name], what) for option, name in columns.items()}


def _complete(column: pl.Series, what: str) -> pl.Series:
    """The column as numbers, Booleans or text, if no row lacks an entry."""
    if column.dtype.is_float():
        column = column.cast(pl.Float64).fill_nan(None)
    elif not column.dtype.is_numeric() and column.dtype != pl.Boolean:
        column = column.cast(pl.String).str.strip_chars().replace("", None)
    if column.has_nulls():
        raise DataError(
            f'column "{column.name}" is null, NaN or blank in '
            f"{rows(column.is_null().to_numpy())} of the {what}. "
            "Fill these rows, or filter them out first."
        )
    return column


def rows(bad: Bools) -> str:
    found = np.flatnonzero(bad)
    return f"{len(found):,} row(s), the first at index {found[0]}"


def state_index(column: pl.Series, instrument: Instrument) -> Ints:
    """The instrument's index of each code, or -1 where it is not a state."""
    digits = column.cast(pl.String).str.extract(r"^([1-9][0-9]{0,17})(?:\.0*)?$")
    return instrument.index(digits.cast(pl.Int64).fill_null(0).to_numpy())


def states(column: pl.Series, instrument: Instrument) -> Ints:
    index = state_index(column, instrument)
    if (bad := index < 0).any():
        found = listing(column.filter(pl.Series(bad)).unique(maintain_order=True), 5)
        raise InvalidResponseError(
            f'column "{column.name}" holds {found} in {rows(bad)}, but '
            f"{instrument.describe_states()}. Check {Advice('instrument')}, and correct or filter "
            "out rows that are not such a state (as dead and unconscious are not)."
        )
    return index


def numbers(column: pl.Series) -> Floats:
    if not column.dtype.is_numeric():
        raise ColumnError(
            f'column "{column.name}" must hold numbers, but holds text such as {show(column[0])}. '
            f'Convert it with pl.col("{column.name}").cast(pl.Float64).'
        )
    value: Floats = column.cast(pl.Float64).to_numpy()
    if (bad := np.isinf(value)).any():
        raise DataError(
            f'column "{column.name}" is infinite in {rows(bad)}. Correct or filter out these rows.'
        )
    return value


def rises_with(first: Floats | Bools, second: Ints) -> float | None:
    """The correlation, if it is positive with a t statistic above 2."""
    if len(first) < 3 or np.ptp(first.astype(float)) == 0 or np.ptp(second) == 0:
        return None
    r = float(np.corrcoef(first, second)[0, 1])
    return r if r > 0 and r**2 * (len(first) - 2) > 4 * (1 - r**2) else None
