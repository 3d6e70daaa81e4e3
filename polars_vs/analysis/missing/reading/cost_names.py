"""Which columns of costs are imputed, and what each one's figures cover."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.outcomes.costing import Costing
from polars_vs.base.advice import Advice
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import several


@dataclass(frozen=True)
class CostNames:
    by_visit: frozenset[str]
    totals: frozenset[str]
    upfront: frozenset[str]
    prices: Mapping[str, float]
    """The items of resource use, with their prices as shares of the highest."""
    until_death: frozenset[str]
    """Those by visit that a `Cost` also needs for the period in which a patient dies."""
    repeating: frozenset[str]

    @classmethod
    def of(
        cls, cost: object, own: Sequence[str | Cost] = (), *, strict: bool = True
    ) -> "CostNames":
        """`cost` is the call's, and `own` are `Imputation`'s, whose `Costing` yields to the call's.

        An expression does not say which of its columns are costs, so they must be among `own`.
        Unless `strict`, one that reads none of them is left as it is.
        """
        given, named = several(cost), [one for one in own if isinstance(one, str)]
        if any(isinstance(one, Costing) for one in given):
            own = [one for one in own if not isinstance(one, Costing)]
        every, totals, until_death, upfront, repeating = (set[str]() for _ in range(5))
        prices: dict[str, float] = {}
        for one in (*given, *own):
            if isinstance(one, Costing):
                if prices:
                    raise OptionError(
                        f"{Advice('cost')} takes one pvs.Costing here. Put all the items in one "
                        "table of unit costs."
                    )
                prices = _relative(one.items)
            column = one.column if isinstance(one, Cost) else one
            names = set(prices) if isinstance(one, Costing) else _read_by(column, named)
            if strict and not names:
                raise OptionError(
                    f"{Advice('cost')} takes the names of columns or pvs.Cost(...) here, not "
                    f"{cost!r:.80}. Add a computed cost to the data first, and name that."
                )
            every |= names
            if isinstance(one, Cost):
                (totals if one.total else until_death).update(names)
                upfront.update(several(one.upfront))
                repeating.update(one.repeating_items)
        return cls(
            by_visit=frozenset(every - totals - upfront - set(prices)),
            totals=frozenset(totals),
            upfront=frozenset(upfront),
            prices=prices,
            until_death=frozenset(until_death),
            repeating=frozenset(repeating),
        )

    @property
    def every(self) -> frozenset[str]:
        return self.by_visit | self.totals | self.upfront | set(self.prices)


def _relative(prices: Mapping[str, float]) -> dict[str, float]:
    """So that neither the price year nor the currency moves an imputation."""
    highest = max(map(abs, prices.values())) or 1
    return {name: float(f"{price / highest:.9g}") for name, price in prices.items()}


def _read_by(cost: object, named: Sequence[str]) -> set[str]:
    if not isinstance(cost, pl.Expr):
        return {cost} if isinstance(cost, str) else set()
    roots = set(cost.meta.root_names())
    return roots if cost.meta.undo_aliases().meta.is_column() else roots & set(named)
