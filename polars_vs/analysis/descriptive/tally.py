"""What every table starts from: the number and the weight of the people in each cell.

Polars does this part, which grows with the rows. Each table is then worked out from the tally.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_vs.analysis.review.groups import warn_of_lookalikes
from polars_vs.analysis.units.grouping import number_groups
from polars_vs.base.advice import Advice
from polars_vs.base.checks import show
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.frames import (
    By,
    Column,
    IntoColumn,
    Schema,
    column,
    finish,
    must_be_new,
    numeric,
    several,
)
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import FrameT

SHARES = {"n": pl.Int64, "share": pl.Float64}
_COPIES = NoticeKind(
    "completed-copies-described",
    finding='The data have the columns "imputation" and "imputed", so they seem to hold several '
    "completed data sets, and each person is counted once in each.",
    fix="Describe the incomplete data, use {by}, or drop that column if these rows are one data "
    "set.",
    importance="conclusion",
)


@dataclass(frozen=True, eq=False)
class Cells:
    """A checked tally.

    `frame` has `group` (a row of `keys`), what was counted, and three sums: `n` people, their
    `weight`, and the `sampled` ones among them, whose weight is above 0.
    """

    keys: pl.DataFrame
    frame: pl.DataFrame

    @property
    def groups(self) -> int:
        return self.keys.height if self.keys.width else 1

    def each_group(self, rows: pl.DataFrame) -> pl.DataFrame:
        """`rows` once for every group, so that a table shows its empty cells too."""
        groups = pl.DataFrame({"group": np.arange(self.groups)})
        return groups.join(rows, how="cross", maintain_order="left_right")

    def totals(self, rows: pl.DataFrame, counted: pl.DataFrame) -> pl.DataFrame:
        """`each_group(rows)`, with the `n` and `weight` of the cells of `counted` that match."""
        names, sums = ["group", *rows.columns], pl.col("n", "weight")
        found = counted.group_by(names).agg(sums.sum())
        table = self.each_group(rows).join(found, on=names, how="left", maintain_order="left")
        return table.with_columns(sums.fill_null(0))


def flag(option: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise OptionError(f"{Advice(option)} must be True or False, not {value!r:.80}.")
    return value


def share(*within: str | pl.Expr) -> pl.Expr:
    """Each row's part of the weight in its group."""
    return pl.col("weight") / pl.col("weight").sum().over("group", *within)


@dataclass(frozen=True, eq=False)
class Tally:
    """The options that every table takes, checked. `keys` are under working names."""

    keys: Mapping[str, Column]
    weights: Column | None
    counts: Column | None

    @classmethod
    def of(
        cls, query: pl.LazyFrame, by: By, weights: IntoColumn | None, counts: IntoColumn | None
    ) -> "Tally":
        keys = {f"key_{i}": column(query, "by", key) for i, key in enumerate(several(by))}
        names = [key.name for key in keys.values()]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise OptionError(f'"{repeated[0]}" is given twice in {Advice("by")}. Give it once.')
        if counts is None and {"state", *SHARES, "cumulative_share"} <= {*query.collect_schema()}:
            raise OptionError(
                "these data are a table of frequencies, and each state would be counted once. "
                f"Give the responses themselves, or pass {Advice('counts', 'n')}."
            )
        if {"imputation", "imputed"} <= {*query.collect_schema()} and "imputation" not in names:
            _COPIES.warn(by=Advice("by", [*names, "imputation"]))
        return cls(
            keys,
            None if weights is None else numeric(query, "weights", weights),
            None if counts is None else numeric(query, "counts", counts),
        )

    @property
    def columns(self) -> dict[str, Column]:
        amounts = {"weights": self.weights, "counts": self.counts}
        return {**self.keys, **{name: found for name, found in amounts.items() if found}}

    def select(self, query: pl.LazyFrame, **values: pl.Expr) -> pl.LazyFrame:
        """The rows, with `values` and the working columns alone."""
        working = {name: found.expr for name, found in self.columns.items()}
        return query.with_columns(**values, **working).select(*values, *working)

    def count(self, selected: pl.LazyFrame, *values: str) -> pl.LazyFrame:
        """A row for each group and combination of `values`, with what `check` needs."""
        counts, weights = pl.col("counts"), pl.col("weights").fill_null(np.nan)
        sums = {"n": counts.sum() if self.counts else pl.len()}
        if self.counts:
            whole = counts.is_finite() & (counts >= 0) & (counts == counts.floor())
            sums["bad_count"] = pl.when(whole).then(None).otherwise(counts.fill_null(np.nan)).min()
        if self.weights:
            sums["weight"] = (weights * counts if self.counts else weights).sum()
            sums["sampled"] = ((weights > 0) * counts if self.counts else weights > 0).sum()
            sums["least_weight"] = weights.min()
        return selected.group_by(*self.keys, *values).agg(**sums)

    def check(self, counted: pl.DataFrame, used: pl.Expr) -> Cells:
        """Someone who gave no answer that is `used` needs no weight."""
        if self.counts and len(bad := counted["bad_count"].drop_nulls()):
            raise DataError(
                f"{self.counts} holds {_shown(bad)}. Counts are whole numbers of 0 or more; for "
                f"survey weights, pass {Advice('weights')}."
            )
        if self.weights:
            negative = counted.filter(pl.col("least_weight") < 0)["least_weight"]
            unknown = counted.filter(used, ~pl.col("weight").is_finite())["weight"]
            if len(bad := pl.concat([negative.alias("weight"), unknown])):
                raise DataError(
                    f"{self.weights} holds {_shown(bad)}. Give everyone who answered a finite "
                    "weight of 0 or more."
                )
        else:
            counted = counted.with_columns(weight="n", sampled="n")
        keys, group = number_groups(counted, list(self.keys))
        for name, key in self.keys.items():
            warn_of_lookalikes(keys[name], key.name)
        frame = counted.with_columns(
            pl.col("n", "sampled").cast(pl.Int64),
            pl.col("weight").cast(pl.Float64),
            group=pl.Series(group),
        )
        working = [*self.keys, "bad_count", "least_weight"]
        return Cells(keys, frame.filter(pl.col("n") > 0).drop(working, strict=False))

    def table(
        self,
        data: FrameT,
        query: pl.LazyFrame,
        check: Callable[[pl.DataFrame], Cells],
        kernel: Callable[[Cells], pl.DataFrame],
        results: Schema,
    ) -> FrameT:
        """The keys, then the `results` that `kernel` gives by `group`. NaN becomes null."""
        schema = {key.name: key.dtype for key in self.keys.values()}
        must_be_new(results, schema)

        def tabulate(collected: pl.DataFrame) -> pl.DataFrame:
            cells = check(collected)
            rows = kernel(cells)
            columns = [
                cells.keys[name].gather(rows["group"]).alias(key.name)
                for name, key in self.keys.items()
            ]
            figures = rows.select(pl.col(name).cast(dtype) for name, dtype in results.items())
            return pl.DataFrame(columns + figures.fill_nan(None).get_columns())

        return finish(data, query, tabulate, schema | dict(results))


def _shown(bad: pl.Series) -> str:
    value = bad.sort()[0]
    return "a blank" if np.isnan(value) else show(value)
