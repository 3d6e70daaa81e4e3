"""Which columns of costs are imputed, and what each one's figures cover."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.base.advice import Advice
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import several


@dataclass(frozen=True)
class CostNames:
    by_visit: frozenset[str]
    totals: frozenset[str]
    until_death: frozenset[str]
    """Those of `by_visit` that a `Cost` also needs for the period in which a patient dies."""

    @classmethod
    def of(cls, cost: object, named: Sequence[str] = (), *, strict: bool = True) -> "CostNames":
        """`cost` is the call's, and `named` are `Imputation`'s own.

        An expression does not say which of its columns are costs, so they must be among `named`.
        Unless `strict`, one that reads none of them is left as it is.
        """
        every, totals, until_death = set(named), set[str](), set[str]()
        for one in several(cost):
            names = _read_by(one.column if isinstance(one, Cost) else one, named)
            if strict and not names:
                raise OptionError(
                    f"{Advice('cost')} takes the names of columns or pvs.Cost(...) here, not "
                    f"{cost!r:.80}. Add a computed cost to the data first, and name that."
                )
            every |= names
            if isinstance(one, Cost):
                (totals if one.total else until_death).update(names)
        return cls(frozenset(every - totals), frozenset(totals), frozenset(until_death))

    @property
    def every(self) -> frozenset[str]:
        return self.by_visit | self.totals


def _read_by(cost: object, named: Sequence[str]) -> set[str]:
    if not isinstance(cost, pl.Expr):
        return {cost} if isinstance(cost, str) else set()
    roots = set(cost.meta.root_names())
    return roots if cost.meta.undo_aliases().meta.is_column() else roots & set(named)
