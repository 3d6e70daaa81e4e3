"""`Cost`, and the columns that a cost reads. See docs/methods.md."""

from collections.abc import Mapping
from copy import copy
from dataclasses import KW_ONLY, dataclass, field
from typing import Self

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.qalys import must_be_a_rate
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.advice import Advice
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import Column, IntoColumn, numeric
from polars_vs.base.types import Floats

BASELINE_COST = "baseline_cost"


@dataclass(frozen=True)
class Cost:
    """Costs by visit: each row's cost covers the time since the patient's previous visit.

    The cost at the start is `baseline_cost`, and is not summed. A period that runs past the
    horizon counts in proportion, and one in which the patient dies ends at death. A null cost, or
    no row at a scheduled visit, makes a living patient incomplete.

    total: the column holds one figure for each patient instead, given once or repeated. It is not
        discounted.
    discount: an annual rate. None takes the rate of the QALYs.
    upfront: a column with a cost that falls once at the start, such as the treatment's, in any or
        all of the patient's rows. It counts in full, is not discounted, and is no part of
        `baseline_cost`.
    repeating: the costs are on a repeating form. A visit's rows are added up, and a visit that
        took place with no such row costs 0.
    """

    column: IntoColumn
    _: KW_ONLY
    total: bool = False
    discount: float | None = None
    upfront: str | None = None
    repeating: bool = False
    itemised: bool = field(default=False, init=False, repr=False, compare=False)
    """Whether each item's use and cost are kept too, as `cost_table` needs."""

    def __post_init__(self) -> None:
        if isinstance(self.repeating, list | tuple) and all(
            n in self._reads for n in self.repeating
        ):
            # As `Costing` takes it, so that one piece of advice serves both.
            object.__setattr__(self, "repeating", bool(self.repeating))
        for option in ("total", "repeating"):
            if not isinstance(value := getattr(self, option), bool):
                raise OptionError(f"{Advice(option)} must be True or False, not {value!r}.")
        if self.discount is not None:
            must_be_a_rate(self.discount)
        if self.total and self.discount:
            raise OptionError(
                f"a cost with {Advice('total', True)} has no dates, so it cannot be discounted. "
                "Give the costs by visit, or discount the totals beforehand."
            )
        if self.total and self.repeating:
            raise OptionError(
                f"a cost with {Advice('total', True)} is one figure for each patient, so its rows "
                f"cannot be added up. Leave out {Advice('repeating')}."
            )
        if self.upfront is not None and not isinstance(self.upfront, str):
            raise OptionError(
                f"{Advice('upfront')} takes the name of a column, not {self.upfront!r:.80}. Put "
                "each patient's figure in the data, with 0 for those who had none."
            )
        if self.upfront is not None and self.upfront in self._reads:
            raise OptionError(
                f"{Advice('upfront', self.upfront)} is also among the other costs, so it would "
                "count twice. Give it a column of its own."
            )

    @property
    def items(self) -> Mapping[str, float]:
        """Each column that is summed, and its unit price. An expression names none."""
        plain = isinstance(self.column, str) or (
            isinstance(self.column, pl.Expr) and self.column.meta.undo_aliases().meta.is_column()
        )
        return dict.fromkeys(self._reads, 1.0) if plain else {}

    @property
    def repeating_items(self) -> tuple[str, ...]:
        """The columns that are on repeating forms."""
        return self._reads if self.repeating else ()

    @property
    def _reads(self) -> tuple[str, ...]:
        if isinstance(self.column, pl.Expr):
            return tuple(dict.fromkeys(self.column.meta.root_names()))
        return (self.column,)

    @property
    def _priced(self) -> Mapping[str, str]:
        """The working name of each column that holds use and not money."""
        return {}

    @property
    def _categories(self) -> Mapping[str, str]:
        """The category of each item that has one."""
        return {}

    def _columns(self, query: pl.LazyFrame) -> dict[str, Column]:
        return _of_money(query, self.column)

    def _by_item(self) -> Self:
        twin = copy(self)
        object.__setattr__(twin, "itemised", True)
        return twin


def cost_columns(query: pl.LazyFrame, cost: Cost | IntoColumn | None) -> dict[str, Column]:
    """The working columns of a cost: `cost`, and any of its parts."""
    if not isinstance(cost, Cost):
        return {} if cost is None else _of_money(query, cost)
    found = cost._columns(query)
    if cost.upfront is not None:
        found["upfront"] = numeric(query, "upfront", cost.upfront)
    return found


def _of_money(query: pl.LazyFrame, cost: IntoColumn) -> dict[str, Column]:
    found = {"cost": numeric(query, "cost", cost)}
    if isinstance(cost, pl.Expr) and (skipped := _skipped_nulls(cost)):
        blank = pl.any_horizontal(skipped)
        found["blank_items"] = Column("items", found["cost"].name, pl.Boolean(), blank)
    return found


def _skipped_nulls(cost: pl.Expr) -> list[pl.Expr]:
    """For each `pl.sum_horizontal` in an expression, the rows in which it takes a null for 0."""
    if "sum_horizontal" not in str(cost):
        return []
    terms = cost.meta.pop()
    found = [rows for term in terms for rows in _skipped_nulls(term)]
    # Polars does not name a node, but one that prints the word more often than its terms is it.
    if str(cost).count("sum_horizontal") > sum(str(t).count("sum_horizontal") for t in terms):
        found.append(pl.any_horizontal(term.is_null() for term in terms) & cost.is_not_null())
    return found


def roles(cost: object) -> tuple[list[str], list[str]]:
    """The working columns that have one figure for each patient, and those whose rows add up."""
    if not isinstance(cost, Cost):
        return [], []
    added = [name for name, item in cost._priced.items() if item in cost.repeating_items]
    # The sum of priced items is worked out afresh once their rows have been joined.
    once = ["cost"] if cost.total or cost._priced else []
    return once, ["cost"] if cost.repeating else added


def upfront_costs(visits: Visits, name: str) -> Floats:
    """Each patient's figure or NaN. It may be given once, repeated, or once beside zeros."""

    def paid(column: pl.Series) -> Floats:
        return np.where(column.to_numpy() == 0, np.nan, column.to_numpy())

    rows = visits.every_row
    figures = rows.frame[name].to_numpy()
    fix = "Give a finite cost of 0 or more, or a blank if it is unknown."
    rows.refuse(np.isinf(figures) | (figures < 0), name, fix)
    figure = visits.once(name, paid, "A patient has one such cost.", " and another figure")
    return np.where(np.isnan(figure) & rows.any(figures == 0), 0, figure)
