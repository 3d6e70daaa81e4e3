"""The work that grows with the rows: a lazy query that collapses them, and then `Units`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from polars_vs._checks import show
from polars_vs._frames import Column, IntoColumn, column, must_be_new, numeric, several, unused
from polars_vs._types import Ints, Sparse
from polars_vs.errors import DataError, OptionError
from polars_vs.inference.units import Units
from polars_vs.outcomes.patients import FollowUp
from polars_vs.outcomes.visits import Measures, Visits
from polars_vs.responses.versions import warn_if_too_mild
from polars_vs.scoring.scorer import Scorer

By: TypeAlias = IntoColumn | Sequence[IntoColumn] | None
_ANSWERED = pl.col("state").is_not_null()
_FIXES = {
    "weights": "Give every complete unit a finite weight of 0 or more.",
    "counts": "Counts are whole numbers of 0 or more; for survey weights, pass weights=.",
    "cluster": "Give every complete unit its cluster, or filter those rows out.",
    "arm": "Give every row its arm, or filter those rows out.",
}


@dataclass(frozen=True, eq=False)
class Grouped:
    """`keys` has a row for each of the units' groups, sorted, under the user's column names."""

    keys: pl.DataFrame
    units: Units
    source: Ints
    """For each of the units' rows, its position in the frame that they were made from."""


@dataclass(frozen=True, eq=False)
class Layout:
    """The columns that an analysis reads, under working names. The arm is the last key."""

    scorer: Scorer
    keys: Mapping[str, Column]
    design: Mapping[str, Column]
    follow_up: FollowUp | None

    @classmethod
    def of(
        cls,
        query: pl.LazyFrame,
        scorer: Scorer,
        *,
        by: By = None,
        arm: IntoColumn | None = None,
        outcome: object = None,
        weights: IntoColumn | None = None,
        cluster: IntoColumn | None = None,
        counts: IntoColumn | None = None,
        more: Mapping[str, Column] | None = None,
    ) -> "Layout":
        keys = {f"key_{i}": column(query, "by", key) for i, key in enumerate(several(by))}
        keys |= {} if arm is None else {"arm": column(query, "arm", arm)}
        names = [key.name for key in keys.values()]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise OptionError(f'"{repeated[0]}" is given twice in by= and arm=. Give it once.')
        given = {"weights": weights, "counts": counts, "cluster": cluster}
        design = {
            option: (column if option == "cluster" else numeric)(query, option, value)
            for option, value in given.items()
            if value is not None
        }
        columns = {**keys, **design, **(more or {})}
        follow_up = None if outcome is None else FollowUp.of(query, scorer, outcome, columns)
        return cls(scorer, keys, design, follow_up)

    def schema(self, results: Mapping[str, Any]) -> dict[str, Any]:
        """The keys, then `results`."""
        keys = {key.name: key.dtype for key in self.keys.values()}
        must_be_new(results, keys)
        return keys | dict(results)

    def collapse(self, query: pl.LazyFrame) -> pl.LazyFrame:
        if self.follow_up:
            return self.follow_up.select(query)
        working = (found.expr.alias(name) for name, found in {**self.keys, **self.design}.items())
        return self.tally(query.select(self.scorer.index.alias("state"), *working))

    def tally(self, working: pl.LazyFrame) -> pl.LazyFrame:
        """A row for each group, cluster and state, with an example of any bad weight or count."""
        sums = [amount.sum() for amount in self._amounts()] or [pl.len().alias("count")]
        for name in self.design.keys() & {"weights", "counts"}:
            example = pl.when(self._bad(name, _ANSWERED)).then(pl.col(name).fill_nan(None))
            sums += [
                example.min().alias(name),
                self._bad(name, _ANSWERED).any().alias(f"bad_{name}"),
            ]
        return working.group_by(*self.keys, *self.design.keys() & {"cluster"}, "state").agg(sums)

    def _amounts(self) -> list[pl.Expr]:
        count = pl.col("counts") if "counts" in self.design else pl.repeat(1.0, pl.len())
        if "weights" not in self.design:
            return [count.alias("count")] if "counts" in self.design else []
        weight = count * pl.col("weights")
        square = weight * pl.col("weights")
        return [count.alias("count"), weight.alias("weight"), square.alias("square")]

    def _bad(self, name: str, complete: pl.Expr) -> pl.Expr:
        value = pl.col(name)
        if name == "weights":
            absent = ~value.is_finite().fill_null(False)
            return (value < 0).fill_null(False) | (absent & complete)
        if name == "counts":
            return ~(value.is_finite() & (value >= 0) & (value == value.floor())).fill_null(False)
        found = self.keys.get(name) or self.design[name]
        absent = (value.fill_nan(None) if found.dtype.is_float() else value).is_null()
        return absent & complete if name == "cluster" else absent

    def grouped(self, collapsed: pl.DataFrame) -> Grouped:
        """The result of `collapse`, checked."""
        if self.follow_up:
            return self.patients(*self.follow_up.measure(collapsed))
        from scipy.sparse import csr_array

        for name, found in {**self.keys, **self.design}.items():
            if name in _FIXES:
                flag = pl.col(f"bad_{name}") if f"bad_{name}" in collapsed else None
                bad = collapsed.filter(self._bad(name, _ANSWERED) if flag is None else flag)
                if bad.height:
                    value = bad[name].sort(nulls_last=True)[0]
                    shown = "a null or NaN" if value is None else show(value)
                    raise DataError(f"{found} holds {shown}. {_FIXES[name]}")
        states = collapsed["state"].fill_null(0).to_numpy()
        keys, parts, order = self._arrange(collapsed, collapsed["state"].is_not_null(), ["state"])
        shape = (len(order), len(self.scorer.distribution.utility))
        rows = csr_array((np.ones(len(order)), states[order], np.arange(len(order) + 1)), shape)
        units = Units(rows, **parts)
        warn_if_too_mild(self.scorer.instrument, int(units.n.sum()), rows.indices)
        return Grouped(keys, units, order)

    def patients(self, visits: Visits, measures: Measures) -> Grouped:
        """A unit for each patient."""
        complete = pl.Series(measures.complete)
        for name in (name for name in _FIXES if name in self.keys or name in self.design):
            by_visit = pl.lit(complete.gather(visits.patient)) if name != "arm" else pl.lit(True)
            visits.refuse(
                visits.frame.select(self._bad(name, by_visit)).to_series(), name, _FIXES[name]
            )
        columns = [visits.constant(name) for name in (*self.keys, *self.design)]
        frame = pl.DataFrame([*columns, complete.alias("complete")])
        frame = frame.with_columns(self._amounts() or [pl.lit(1.0).alias("count")])
        keys, parts, order = self._arrange(frame, complete, [])
        rows: Sparse = measures.rows[order]
        return Grouped(keys, Units(rows, **parts), order)

    def _arrange(
        self, frame: pl.DataFrame, complete: pl.Series, within: list[str]
    ) -> tuple[pl.DataFrame, dict[str, Any], Ints]:
        """Number the groups and clusters, and put the complete rows in one fixed order."""
        keys, group = number_groups(frame, list(self.keys))
        count, whole = frame["count"].cast(pl.Float64).to_numpy(), complete.to_numpy()
        n_missing = np.bincount(group[~whole], count[~whole], keys.height if self.keys else 1)
        cluster = number_groups(frame, ["cluster"])[1] if "cluster" in self.design else None
        kept = np.flatnonzero(whole & (count > 0))
        ranks = [group, *([] if cluster is None else [cluster])]
        ranks += [frame[name].fill_null(0).to_numpy() for name in within]
        order = kept[_order([rank[kept] for rank in ranks])]
        count = count[order]
        parts = {
            "group": group[order],
            "count": count,
            "weight": frame["weight"].to_numpy()[order] if "weight" in frame else count,
            "square": frame["square"].to_numpy()[order] if "weight" in frame else count,
            "cluster": None if cluster is None else cluster[order],
            "n_missing": np.rint(n_missing).astype(np.int64),
        }
        return keys.rename({name: key.name for name, key in self.keys.items()}), parts, order


def number_groups(frame: pl.DataFrame, names: list[str]) -> tuple[pl.DataFrame, Ints]:
    """The distinct values of the columns, sorted with nulls last, and each row's place in them."""
    if not names:
        return pl.DataFrame(), np.zeros(frame.height, dtype=np.int64)
    keys = frame.select(names).unique().sort(names, nulls_last=True)
    place = unused("group", names)
    numbered = frame.select(names).join(
        keys.with_row_index(place), on=names, how="left", nulls_equal=True, maintain_order="left"
    )
    return keys, numbered[place].cast(pl.Int64).to_numpy()


def _order(ranks: list[Ints]) -> Ints:
    """A stable sort by several whole numbers."""
    frame = pl.DataFrame({str(i): rank for i, rank in enumerate(ranks)})
    return frame.select(pl.arg_sort_by(frame.columns, maintain_order=True)).to_series().to_numpy()
