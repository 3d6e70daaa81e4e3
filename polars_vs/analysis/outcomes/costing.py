"""`Costing`: costs from each item's use and the user's own unit costs. See docs/methods.md."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import polars as pl

from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.outcomes.unit_costs import Index, Table, Year, price_list
from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, nearest
from polars_vs.base.errors import ColumnError, OptionError
from polars_vs.base.frames import Column, col, numeric, several


class Costing(Cost):
    """Costs from resource use: each item's use times its unit cost, in the money of one year.

    A row's cost is the sum over the items, and then follows the rules of `pvs.Cost`. One null item
    makes it null. Imputation fills in the missing items and keeps the known ones.

    unit_costs: a frame or file with `item`, which names a column of the data, and `unit_cost`. It
        may also have `category`, `perspective` and `price_year`.
    perspective: those to count, one or several; by default all.
    price_year: the year whose money the costs are in. A unit cost of another year is multiplied
        by index(`price_year`) / index(its own year).
    index: a price index: a mapping from year to index, or a frame or file with `year` and `index`.
    upfront, discount: as in `pvs.Cost`. The upfront cost is money already, and is not repriced.
    repeating: the items that are on repeating forms. A visit's rows are added up, and a visit
        that took place with no such row used none.

    >>> prices = pl.DataFrame({"item": ["visits"], "unit_cost": [45], "price_year": [2020]})
    >>> Costing(prices, price_year=2024, index={2020: 100, 2024: 120}).items
    {'visits': 54.0}
    """

    prices: pl.DataFrame
    """The items that count, with their `price` in the money of `price_year`."""
    perspectives: tuple[str, ...]
    """Those that count. It is empty if the unit costs name none."""
    price_year: Year | None
    _repeating: tuple[str, ...]

    def __init__(
        self,
        unit_costs: Table,
        *,
        perspective: str | Sequence[str] | None = None,
        price_year: Year | None = None,
        index: Index | None = None,
        upfront: str | None = None,
        discount: float | None = None,
        repeating: str | Sequence[str] = (),
    ) -> None:
        listed, self.prices, self.price_year = price_list(
            unit_costs, perspective, price_year, index
        )
        self.perspectives = tuple(
            self.prices["perspective"].drop_nulls().unique(maintain_order=True)
        )
        for name in several(repeating):
            if not isinstance(name, str) or name not in listed:
                raise OptionError(
                    f"{Advice('repeating')} names {name!r:.80}, which is no item of the unit "
                    f"costs. {nearest(str(name), listed)}"
                )
        self._repeating = tuple(name for name in self.items if name in several(repeating))
        each = (col(name).cast(pl.Float64) * price for name, price in self.items.items())
        total = pl.sum_horizontal(each, ignore_nulls=False).alias("cost")
        super().__init__(total, discount=discount, upfront=upfront)

    __eq__, __hash__ = object.__eq__, object.__hash__

    def __repr__(self) -> str:
        return f"Costing({listing(self.items, 4)})"

    @cached_property
    def items(self) -> Mapping[str, float]:
        """Each item that counts, and its price."""
        return dict(self.prices.select("item", "price").rows())

    @property
    def repeating_items(self) -> tuple[str, ...]:
        return self._repeating

    @property
    def _priced(self) -> Mapping[str, str]:
        return {f"item_{i}": name for i, name in enumerate(self.items)}

    @cached_property
    def _categories(self) -> Mapping[str, str]:
        return dict(self.prices.select("item", "category").drop_nulls().rows())

    def _columns(self, query: pl.LazyFrame) -> dict[str, Column]:
        schema = query.collect_schema()
        if absent := [name for name in self.items if name not in schema]:
            hint = nearest(absent[0], schema, f"The columns are {listing(schema)}.")
            raise ColumnError(
                f"the unit costs give a price for {listing(absent)}, but the data have no such "
                f"column. Each item must be the name of the column that holds its use. {hint}"
            )
        items = {name: numeric(query, "cost", item) for name, item in self._priced.items()}
        return {**items, "cost": numeric(query, "cost", self.column)}
