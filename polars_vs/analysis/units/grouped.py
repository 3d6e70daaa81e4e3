"""Units with their groups' names, and what both ways of collapsing rows do to arrive at them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from polars_vs.analysis.review.groups import warn_of_lookalikes
from polars_vs.analysis.units.grouping import number_groups, stable_order
from polars_vs.analysis.units.layout import Layout
from polars_vs.analysis.units.units import Units
from polars_vs.base.advice import Advice
from polars_vs.base.checks import show
from polars_vs.base.errors import DataError
from polars_vs.base.frames import known
from polars_vs.base.types import Ints, Sparse

ANSWERED = pl.col("state").is_not_null()
FIXES = {
    "weights": "Give every complete unit a finite weight of 0 or more.",
    "counts": (
        f"Counts are whole numbers of 0 or more; for survey weights, pass {Advice('weights')}."
    ),
    "cluster": "Give every complete unit its cluster, or leave those rows out.",
    "arm": "Give every row its arm, or leave those rows out.",
}


@dataclass(frozen=True, eq=False)
class Grouped:
    """`keys` has a row for each of the units' groups, sorted, under the user's column names."""

    keys: pl.DataFrame
    units: Units
    frame: pl.DataFrame = field(default_factory=pl.DataFrame)
    """Where the units were not counted together, each one's working columns."""
    baseline: Sparse | None = None
    """Each unit's baseline utility as weights on states, if the analysis uses it."""
    n_imputed: Ints | None = None

    def take(self, groups: Sequence[int]) -> "Grouped":
        """Only `groups`, renumbered from 0 in that order."""
        return self._with(self.units.take(groups), self.units.positions(groups))

    def weighing(self) -> "Grouped":
        """Without the units whose weight is 0, which can inform no regression or resample."""
        rows = np.flatnonzero(self.units.weight > 0)
        return (
            self if len(rows) == len(self.units.weight) else self._with(self.units.only(rows), rows)
        )

    def _with(self, units: Units, rows: Ints) -> "Grouped":
        baseline = None if self.baseline is None else self.baseline[rows]
        return replace(self, units=units, frame=self.frame[rows], baseline=baseline)


def amounts(layout: Layout) -> list[pl.Expr]:
    """What a row adds to its unit's `count`, `weight` and `square`; nothing if that is just 1."""
    count = pl.col("counts") if "counts" in layout.design else pl.repeat(1.0, pl.len())
    if "weights" not in layout.design:
        return [count.alias("count")] if "counts" in layout.design else []
    weight = count * pl.col("weights")
    square = weight * pl.col("weights")
    return [count.alias("count"), weight.alias("weight"), square.alias("square")]


def is_bad(layout: Layout, name: str, complete: pl.Expr) -> pl.Expr:
    """Where one of the columns in FIXES holds what it may not."""
    value = pl.col(name)
    if name == "weights":
        absent = ~value.is_finite().fill_null(False)
        return (value < 0).fill_null(False) | (absent & complete)
    if name == "counts":
        return ~(value.is_finite() & (value >= 0) & (value == value.floor())).fill_null(False)
    absent = (value.fill_nan(None) if layout.columns[name].dtype.is_float() else value).is_null()
    return absent & complete if name == "cluster" else absent


def refuse_bad(layout: Layout, frame: pl.DataFrame, complete: pl.Expr = ANSWERED) -> None:
    for name, found in layout.columns.items():
        if name in FIXES and not _is_plainly_good(name, frame[name]):
            bad = frame.select(pl.col(name).filter(is_bad(layout, name, complete))).to_series()
            if len(bad):
                values = bad.filter(known(bad))
                shown = show(values.min()) if len(values) else "a blank"
                raise DataError(f"{found} holds {shown}. {FIXES[name]}")


def _is_plainly_good(name: str, column: pl.Series) -> bool:
    """A quick test, which may fail a column that `is_bad` passes, but never the reverse."""
    if name == "counts" or column.has_nulls():
        return False
    if name != "weights":
        return not column.dtype.is_float()
    weights = column.to_numpy()
    return bool(weights.min(initial=0) >= 0 and weights.max(initial=0) < np.inf)


def named(layout: Layout, keys: pl.DataFrame) -> pl.DataFrame:
    """The groups under the user's column names."""
    for name, key in layout.keys.items():
        warn_of_lookalikes(keys[name], key.name)
    return keys.rename({name: key.name for name, key in layout.keys.items()})


def arrange(
    layout: Layout,
    frame: pl.DataFrame,
    complete: pl.Series,
    rows: Callable[[Ints], Sparse],
) -> tuple[Grouped, Ints]:
    """The complete rows of `frame` as units, in order of group and cluster.

    `rows` gives the outcomes of the rows that it is asked for. Their order is returned too.
    """
    keys, group = number_groups(frame, list(layout.keys))
    count, whole = frame["count"].cast(pl.Float64).to_numpy(), complete.to_numpy()
    n_missing = np.bincount(group[~whole], count[~whole], keys.height if layout.keys else 1)
    cluster = number_groups(frame, ["cluster"])[1] if "cluster" in layout.design else None
    kept = np.flatnonzero(whole & (count > 0))
    ranks = [group, *([] if cluster is None else [cluster])]
    order = kept[stable_order([rank[kept] for rank in ranks])]
    count = count[order]
    units = Units(
        rows(order),
        group[order],
        count,
        frame["weight"].to_numpy()[order] if "weight" in frame else count,
        frame["square"].to_numpy()[order] if "weight" in frame else count,
        None if cluster is None else cluster[order],
        np.rint(n_missing).astype(np.int64),
    )
    return Grouped(named(layout, keys), units), order
