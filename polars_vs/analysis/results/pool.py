"""`pool`: Rubin's rules for any table of estimates."""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
import polars as pl

from polars_vs.analysis.results import columns as results
from polars_vs.analysis.results.columns import Estimates
from polars_vs.analysis.results.rubin import rubin
from polars_vs.analysis.units.grouping import number_groups
from polars_vs.base.advice import Advice
from polars_vs.base.checks import choice, confidence, number, show
from polars_vs.base.errors import ColumnError, DataError, OptionError
from polars_vs.base.frames import (
    By,
    IntoColumn,
    Schema,
    column,
    finish,
    lazy,
    must_be_new,
    numeric,
    select,
    several,
)
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Floats, FrameT, Ints

_ROWS = {"value_set": ["draw"], "missing": ["imputation"], "both": ["imputation", "draw"]}
_RENAMED = {"std_error_value_set": "std_error_missing", "value_set_share": "missing_share"}
_SCHEMAS: dict[str, Schema] = {
    "value_set": results.ESTIMATES,
    "missing": {_RENAMED.get(name, name): dtype for name, dtype in results.ESTIMATES.items()},
    "both": results.ESTIMATES | results.MISSING,
}
POOLED_AS_DRAWS = NoticeKind(
    "imputations-pooled-as-draws",
    finding='The table has a column "{column}", but its rows are pooled as draws of a value set.',
    fix="For imputations of missing data, use {kind}.",
    importance="conclusion",
)


def pool(
    data: FrameT,
    estimate: IntoColumn = "estimate",
    std_error: IntoColumn = "std_error",
    *,
    by: By = None,
    df: float | IntoColumn | None = None,
    conf_level: float = 0.95,
    kind: Literal["value_set", "missing", "both"] = "value_set",
) -> FrameT:
    """Rubin's rules over a table of estimates, in each `by` group.

    kind: what the rows are. "value_set" is a row per draw of the value set, as from `impute`.
        **For imputations of missing data, as from `complete` or R's mice, pass "missing"**: their
        degrees of freedom follow Barnard and Rubin, and can be several times fewer. "both" is a
        row for each `imputation` and `draw`.
    df: the degrees of freedom of one row's analysis, as a number or a column (which is averaged).
        Without it they are infinite.

    A null in any row makes that figure null.

    >>> draws = pl.DataFrame({"estimate": [0.70, 0.72, 0.74], "std_error": 0.01})
    >>> draws.vs.pool().select(pl.col("estimate", "std_error").round(4)).row(0)
    (0.72, 0.0252)
    """
    query = lazy(data)
    given, level = query.collect_schema(), confidence(conf_level)
    choice("kind", kind, _ROWS)
    keys = {f"key_{i}": column(query, "by", key) for i, key in enumerate(several(by))}
    spread = numeric(query, "std_error", std_error)
    names: list[str] = [key.name for key in keys.values()]
    must_be_new([*names, *_SCHEMAS[kind]], ())
    schema = {**{key.name: key.dtype for key in keys.values()}, **_SCHEMAS[kind]}
    _check_kind(kind, [name for name in given if name not in names])
    numbers = [name for name in _ROWS[kind] if name in given]
    working = select(
        query,
        keys,
        estimate=numeric(query, "estimate", estimate).expr,
        std_error=spread.expr,
        nu=_degrees_of_freedom(query, df),
        **{name: pl.col(name) for name in numbers},
    )

    def combine(table: pl.DataFrame) -> pl.DataFrame:
        # A fixed order of summation makes the result the same whatever the order of the rows.
        table = table.sort(numbers if kind == "both" else ["estimate", "std_error", "nu"])
        groups, group = number_groups(table, list(keys))
        _must_have_a_row_each(table, groups, group, _ROWS[kind])
        q, errors, nu = (table[name].to_numpy() for name in ("estimate", "std_error", "nu"))
        if (errors < 0).any():
            raise DataError(
                f"{spread} holds {show(float(errors[errors < 0][0]))}. Give standard errors."
            )
        if ((nu <= 0) & ~np.isnan(errors)).any():
            raise DataError(
                f"the {Advice('df')} column holds 0 or less. Give each row's degrees of freedom."
            )
        if kind == "both":
            columns = _crossed(table, group, level)
        else:
            found = _one_way(q, errors**2, nu, group)
            columns = (found if kind == "value_set" else _as_missing(found)).columns(level)
        return results.frame(schema, groups.rename(dict(zip(keys, names, strict=True))), columns)

    return finish(data, working, combine, schema)


def _check_kind(kind: str, columns: list[str]) -> None:
    imputations = [name for name in columns if name.casefold() in ("imputation", ".imp", "imp")]
    if kind == "value_set" and imputations and "draw" not in columns:
        POOLED_AS_DRAWS.warn(column=imputations[0], kind=Advice("kind", "missing"))
    if kind == "both" and not {"imputation", "draw"} <= set(columns):
        raise ColumnError(
            f'{Advice("kind", "both")} needs the columns "imputation" and "draw", outside '
            f"{Advice('by')}. Keep them in the table of estimates."
        )


def _degrees_of_freedom(query: pl.LazyFrame, df: float | IntoColumn | None) -> pl.Expr:
    if isinstance(df, str | pl.Expr):
        return numeric(query, "df", df).expr
    if df is None or df == math.inf:
        return pl.lit(math.inf)
    if number("df", df) <= 0:
        raise OptionError(f"{Advice('df')} must be above 0, not {df}.")
    return pl.lit(float(df))


def _must_have_a_row_each(
    table: pl.DataFrame, groups: pl.DataFrame, group: Ints, numbers: list[str]
) -> None:
    rows, each = np.bincount(group, minlength=0 if groups.width else 1), " and ".join(numbers)
    if (rows < 2).any():
        where = f" for {show(groups.row(int(rows.argmin())))}" if groups.width else ""
        raise DataError(
            f"pool needs 2 or more {numbers[0]}s, and found {rows.min()}{where}. Give it a row per "
            f"{each}, and leave the {each} out of {Advice('by')}."
        )
    if numbers[-1] in table and table.select(*groups.columns, *numbers).is_duplicated().any():
        raise DataError(
            f'column "{numbers[-1]}" repeats, so the table holds more than one estimate for each '
            f"{each}. Name the columns that tell them apart with {Advice('by')}; for imputations "
            f"crossed with draws, pass {Advice('kind', 'both')}."
        )


def _one_way(q: Floats, u: Floats, nu: Floats, group: Ints) -> Estimates:
    """W is the mean of U over a group's M rows, and B is (1 + 1/M) times the variance of Q."""
    m, first = np.bincount(group), q[np.unique(group, return_index=True)[1]]
    mean = first + np.bincount(group, q - first[group]) / m
    between = (1 + 1 / m) * np.bincount(group, (q - mean[group]) ** 2) / (m - 1)
    return Estimates(
        mean, np.bincount(group, u) / m, between, np.bincount(group, nu) / m, m.astype(float)
    )


def _as_missing(found: Estimates) -> Estimates:
    assert found.between is not None
    return replace(
        found, between=None, draws=math.inf, missing=found.between, imputations=found.draws
    )


def _crossed(table: pl.DataFrame, group: Ints, level: float) -> dict[str, Floats]:
    parts = []
    for rows in (
        table.with_columns(group=group).sort("group", maintain_order=True).partition_by("group")
    ):
        m, k = rows["imputation"].n_unique(), rows["draw"].n_unique()
        if rows.height != m * k or m < 2:
            raise DataError(
                f"{Advice('kind', 'both')} needs a row for each of 2 or more imputations under "
                f"each draw, but found {rows.height:,} rows for {m:,} imputations and {k:,} draws."
            )
        q, errors, nu = (
            rows[name].to_numpy().reshape(m, 1, k) for name in ("estimate", "std_error", "nu")
        )
        parts.append(rubin(q, errors**2, nu.mean(axis=(0, 2))).columns(level))
    return {name: np.array([part[name][0] for part in parts]) for name in _SCHEMAS["both"]}
