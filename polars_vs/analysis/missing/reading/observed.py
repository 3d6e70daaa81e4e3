"""What was answered, by whom and when: the data of an imputation, as visits × patients."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polars_vs.analysis.missing.reading.schedule import Schedule
from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class CostCell:
    """One cost of each patient: that of a visit, or with `visit` None one that is given once."""

    names: tuple[str, ...]
    """Its column, or with `prices` the columns of its items."""
    visit: int | None
    parts: Floats
    """`names` × patients, with NaN where it is not given."""
    living: Bools
    dying: Bools
    """Those who died in the period that the cost covers, if the analysis needs their cost."""
    prices: Floats | None = None
    upfront: bool = False

    @cached_property
    def given(self) -> Bools:
        """The patients who have it, or have at least one of its items."""
        return np.asarray((~np.isnan(self.parts)).any(axis=0))

    @cached_property
    def mostly_given(self) -> Bools:
        return np.asarray(2 * (~np.isnan(self.parts)).sum(axis=0) >= len(self.parts))

    @cached_property
    def missing_parts(self) -> Bools:
        return np.isnan(self.parts) & (self.living | self.dying)

    @cached_property
    def missing(self) -> Bools:
        return np.asarray(self.missing_parts.any(axis=0))

    @property
    def much_missing(self) -> Bools:
        """The patients who lack items that make up over a quarter of the mean cost."""
        if self.prices is None:
            return self.missing
        seen = np.maximum((~np.isnan(self.parts)).sum(axis=1), 1)
        mean = self.prices * np.nansum(self.parts, axis=1) / seen
        return np.asarray(mean @ self.missing_parts > mean.sum() / 4)


@dataclass(frozen=True, eq=False)
class Observed:
    instrument: Instrument
    schedule: Schedule
    levels: Ints
    """Visits × patients × dimensions, with 0 for no answer."""
    costs: list[CostCell]

    @cached_property
    def complete(self) -> Bools:
        return self.schedule.alive & (self.levels > 0).all(axis=2)

    @cached_property
    def responded(self) -> Bools:
        """Alive, and answered at least one item."""
        return self.schedule.alive & (self.levels > 0).any(axis=2)

    @cached_property
    def incomplete(self) -> Bools:
        """The responses to impute."""
        return self.schedule.alive & ~self.complete & ~self.schedule.assumed[:, None]

    @cached_property
    def lacks_something(self) -> Bools:
        """For each patient."""
        lacking = np.vstack([self.incomplete, *(cost.missing for cost in self.costs)])
        return np.asarray(lacking.any(axis=0))

    @property
    def lacks_much(self) -> Bools:
        """Among 60 items nearly everyone skips one, which says little of what is known."""
        lacking = np.vstack([self.incomplete, *(cost.much_missing for cost in self.costs)])
        return np.asarray(lacking.any(axis=0))
