"""Resource use at one visit: many items, most of them zero for most patients.

To the rest of the model, a visit's items are one variable: their cost. So 60 items add no more
predictors than one cost does. Within the visit, items that the same patients lack form a block,
which is copied whole from one donor. So do the items of a questionnaire that was not returned,
where a few others are known from records.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from polars_vs.analysis.missing.reading.observed import CostCell
from polars_vs.base.types import Bools, Floats, Ints

FEWEST_USERS = 20
"""A regression on fewer would put each of them so far from everyone else that none is matched."""


@dataclass(frozen=True, eq=False)
class Block:
    """Items that the `recipients` lack and the `donors` have. `cell` is their basket's number."""

    cell: int
    items: Ints
    donors: Ints
    recipients: Ints
    cost: Floats | None = None
    """Each patient's known cost of the items. A whole basket has none."""
    elsewhere: Floats | None = None
    """Each patient's mean cost of the items, as observed at their other visits."""
    used_elsewhere: Bools | None = None
    is_bulk: bool = False
    """Whether it is most of the basket, so that even the donors may have some of it imputed."""

    @property
    def is_rare(self) -> bool:
        if self.cost is None or self.is_bulk:
            return False
        return bool(np.count_nonzero(self.cost[self.donors]) < FEWEST_USERS)


@dataclass(frozen=True, eq=False)
class Basket:
    """One group's part of a `CostCell` that has items. `use` is items × patients."""

    use: Floats
    prices: Floats
    missing: Bools

    @classmethod
    def of(cls, cell: CostCell, who: Ints) -> "Basket":
        assert cell.prices is not None
        return cls(cell.parts[:, who], cell.prices, cell.missing_parts[:, who])

    @property
    def known(self) -> Floats:
        """Each patient's cost of the items that they have."""
        return np.asarray(self.prices @ np.nan_to_num(self.use))

    def completed(self, copied: Sequence[tuple[Block, Ints]], chains: int) -> Floats:
        """Chains × missing cells, after each block has been copied from its donors in turn."""
        use, chain = np.repeat(self.use[None], chains, axis=0), np.arange(chains)[:, None, None]
        for block, donor in copied:
            items = block.items[:, None]
            use[:, items, block.recipients] = use[chain, items, donor[:, None]]
        return use[:, self.missing]


def damped(cost: Floats, typical: float) -> Floats:
    """Linear up to about a typical cost and then logarithmic, so that no outlier rules a fit."""
    return np.log1p(np.maximum(cost, 0) / (typical or 1))


def blocks(
    costs: Sequence[CostCell], number: int, who: Ints, giving: Bools, due: Bools
) -> Iterator[Block]:
    """Of the patients who have some of a visit's items, but not all. Any bulk comes last."""
    cell = costs[number]
    assert cell.prices is not None
    use = cell.parts[:, who]
    given = ~np.isnan(use)
    lacking = ~given & given.any(axis=0) & due[who]
    if not lacking.any():
        return
    elsewhere = _elsewhere(costs, cell, who)
    used_elsewhere = elsewhere > 0
    seen = ~np.isnan(elsewhere)
    mean = np.nansum(elsewhere, axis=1) / np.maximum(seen.sum(axis=1), 1)
    elsewhere = np.where(seen, elsewhere, mean[:, None])
    prices = cell.prices

    def block(items: Ints, donors: Bools, recipients: Bools, is_bulk: bool = False) -> Block:
        return Block(
            number,
            items,
            np.flatnonzero(donors & giving[who]),
            np.flatnonzero(recipients),
            prices[items] @ np.nan_to_num(use[items]),
            prices[items] @ elsewhere[items],
            used_elsewhere[items].sum(axis=0) > 0,
            is_bulk,
        )

    returned = cell.mostly_given[who]
    unreturned = lacking.any(axis=0) & ~returned & (returned & giving[who]).any()
    bulk = lacking[:, unreturned].all(axis=1) & unreturned.any()
    lacking[np.ix_(bulk, unreturned)] = False
    alike: dict[bytes, list[int]] = {}
    for item in np.flatnonzero(lacking.any(axis=1)):
        alike.setdefault(given[item].tobytes(), []).append(int(item))
    for items in alike.values():
        yield block(np.array(items), given[items[0]], lacking[items[0]])
    if bulk.any():
        yield block(np.flatnonzero(bulk), returned, unreturned, True)


def _elsewhere(costs: Sequence[CostCell], cell: CostCell, who: Ints) -> Floats:
    """Items × patients: the mean use at other visits in life, or NaN if none is known."""
    place = {name: item for item, name in enumerate(cell.names)}
    total, count = np.zeros((2, len(place), len(who)))
    for other in costs:
        if other.prices is not None and other is not cell:
            for name, use in zip(other.names, other.parts[:, who], strict=True):
                if name in place:
                    seen = ~np.isnan(use) & other.living[who]
                    total[place[name]] += np.where(seen, use, 0)
                    count[place[name]] += seen
    return np.asarray(total / np.where(count, count, np.nan))
