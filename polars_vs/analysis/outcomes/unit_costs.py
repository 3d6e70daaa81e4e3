"""Reading and checking the user's unit costs and price index."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, show
from polars_vs.base.errors import ColumnError, DataError, OptionError
from polars_vs.base.frames import lazy, several

Table: TypeAlias = pl.DataFrame | pl.LazyFrame | str | os.PathLike[str]
Year: TypeAlias = int | str
"""A calendar year, or a label such as "2022/23"."""
Index: TypeAlias = Mapping[Any, float] | Table

_LABELS = ("item", "category", "perspective", "price_year")


def price_list(
    unit_costs: Table,
    perspective: str | Sequence[str] | None,
    price_year: Year | None,
    index: Index | None,
) -> tuple[list[str], pl.DataFrame, Year | None]:
    """Every item, the rows of those that count with their `price`, and the year of that money."""
    table = _read(unit_costs, "unit_costs", ("item", "unit_cost"), _LABELS[1:])
    rows = pl.DataFrame(
        {name: [_label(cell) for cell in table[name]] for name in _LABELS},
        schema=dict.fromkeys(_LABELS, pl.String),
    ).with_columns(row=pl.int_range(pl.len()))
    if rows["item"].has_nulls():
        raise DataError("one of the unit costs has no item. Name the column that holds its use.")
    if len(twice := rows["item"].filter(rows["item"].is_duplicated()).unique(maintain_order=True)):
        raise DataError(
            f"the unit costs list {listing(twice)} more than once. Keep one price for each item."
        )
    # "NHS" and "nhs." are one perspective, or an item would drop out unseen.
    alike = (
        pl.col(name).first().over(_plain(pl.col(name))) for name in ("category", "perspective")
    )
    counted = _of_perspective(rows.with_columns(alike), perspective)
    costs = [
        _unit_cost(item, table["unit_cost"][row]) for item, row in counted["item", "row"].rows()
    ]
    year, factors = _repricing(counted, _label(price_year), index)
    counted = counted.select(
        "item", "category", "perspective", pl.Series("unit_cost", costs), "price_year"
    ).with_columns(price=pl.col("unit_cost") * pl.Series(factors))
    return rows["item"].to_list(), counted, int(year) if year and year.isdecimal() else year


def _read(
    table: Table, option: str, needed: Sequence[str], optional: Sequence[str] = ()
) -> pl.DataFrame:
    """The columns that are asked for, however they are capitalised, without empty rows."""
    if isinstance(table, str | os.PathLike):
        from polars_vs.files.reading import read

        frame = read(table)
    elif isinstance(table, Mapping | list | tuple | int | float | None):
        raise OptionError(
            f"{Advice(option)} takes a frame or a file with the columns {listing(needed)}, not "
            f"{table!r:.80}."
        )
    else:
        frame = lazy(table).collect()
    spelt = {name: "_".join(name.casefold().split()) for name in frame.columns}
    columns = []
    for wanted in (*needed, *optional):
        names = [name for name in spelt if spelt[name] == wanted]
        if len(names) > 1 or (not names and wanted in needed):
            raise ColumnError(
                f'{Advice(option)} needs one column called "{wanted}". Its columns are '
                f"{listing(frame.columns)}."
            )
        blank = pl.Series([None] * frame.height)
        columns.append((frame[names[0]] if names else blank).alias(wanted))
    frame = pl.DataFrame(columns).filter(pl.any_horizontal(pl.col(needed).is_not_null()))
    if frame.is_empty():
        raise DataError(f"{Advice(option)} has no rows. Give it at least one.")
    return frame


def _label(cell: object) -> str | None:
    if cell is None or cell != cell:
        return None
    return (cell.strip() if isinstance(cell, str) else show(cell)) or None


def _plain(text: pl.Expr) -> pl.Expr:
    return text.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"[\s.,;:\p{Cf}]", "")


def _number(cell: Any) -> float:
    try:
        return math.nan if isinstance(cell, bool) else float(cell)
    except (TypeError, ValueError):
        return math.nan


def _unit_cost(item: str, cell: object) -> float:
    if _label(cell) is None:
        raise DataError(
            f'the item "{item}" has no price in the unit costs. Give it one, which may be 0, or '
            "remove its row."
        )
    if not 0 <= (cost := _number(cell)) < math.inf:
        raise DataError(
            f'the unit cost of "{item}" is {show(cell)}. Give a number of 0 or more. For a column '
            "that holds money already, give 1."
        )
    return cost


def _of_perspective(rows: pl.DataFrame, perspective: str | Sequence[str] | None) -> pl.DataFrame:
    if perspective is None:
        return rows
    known = rows["perspective"].drop_nulls().unique(maintain_order=True).to_list()
    if len(unassigned := rows["item"].filter(rows["perspective"].is_null())):
        raise DataError(
            f"{Advice('perspective')} chooses among the items, but the unit costs give no "
            f'perspective for {listing(unassigned)}. Fill in the column "perspective".'
        )
    names = pl.Series([str(name) for name in several(perspective)], dtype=pl.String)
    wanted, plain = (
        pl.select(_plain(pl.lit(names))).to_series().to_list(),
        _plain(pl.col("perspective")),
    )
    if not wanted or set(wanted) - set(rows.select(plain).to_series()):
        raise OptionError(
            f"{Advice('perspective', perspective)} is not among those of the unit costs. Choose "
            f"from {listing(known)}."
        )
    return rows.filter(plain.is_in(wanted))


def _repricing(
    rows: pl.DataFrame, year: str | None, index: Index | None
) -> tuple[str | None, list[float]]:
    """The year of the money, and what each unit cost is multiplied by to be in it."""
    own, levels = rows["price_year"], {} if index is None else _index(index)
    years = own.drop_nulls().unique().sort().to_list()
    if (years or levels) and len(undated := rows["item"].filter(own.is_null())):
        raise DataError(
            f"the unit costs give no price year for {listing(undated)}. Fill in the column "
            '"price_year" for every item, with the year of the data for one that holds money.'
        )
    if year is None and (len(years) > 1 or levels):
        raise OptionError(
            f"the unit costs are in the prices of {', '.join(years)}. Choose the year to state "
            f"them in with {Advice('price_year')}, and give a price index with {Advice('index')}."
        )
    year = year or next(iter(years), None)
    if not levels and set(years) <= {year}:
        return year, [1.0] * rows.height
    if not levels:
        raise OptionError(
            f"the unit costs are in the prices of {', '.join(years)}, and stating them in those "
            f"of {year} needs a price index. Give one with {Advice('index')}."
        )
    whose = {
        when: f'the price year of "{item}"' for item, when in rows["item", "price_year"].rows()
    }
    for when, what in {**whose, year: f"{Advice('price_year')}"}.items():
        if when not in levels:
            raise DataError(
                f"{what} is {when}, which is not in the price index. It has "
                f"{', '.join(sorted(levels))}. Add that year to it."
            )
    assert year is not None
    return year, [levels[year] / levels[when] for when in own]


def _index(index: Index) -> dict[str, float]:
    pairs = (
        index.items()
        if isinstance(index, Mapping)
        else _read(index, "index", ("year", "index")).rows()
    )
    levels: dict[str, float] = {}
    for when, level in pairs:
        if (year := _label(when)) is None or year in levels:
            raise DataError(
                f"the price index has {f'{year} twice' if year else 'a figure with no year'}. Give "
                "one figure for each year."
            )
        levels[year] = _number(level)
        if not 0 < levels[year] < math.inf:
            raise DataError(
                f"the price index for {year} is {'blank' if level is None else show(level)}. Give "
                "the level of prices, such as 104.2, and not the rate of inflation."
            )
    if not levels:
        raise OptionError(f"{Advice('index')} is empty. Give the index of each year.")
    return levels
