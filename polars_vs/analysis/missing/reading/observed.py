"""What was answered, by whom and when: the data of an imputation, as visits × patients."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polars_vs.analysis.missing.reading.schedule import Schedule
from polars_vs.base.frames import Column
from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class CostCell:
    """One cost of each patient: that of a visit, or with `visit` None their total."""

    column: Column
    visit: int | None
    values: Floats
    """NaN where it is not given."""
    living: Bools
    dying: Bools
    """Those who died in the period that the cost covers, if the analysis needs their cost."""

    @property
    def missing(self) -> Bools:
        return np.isnan(self.values) & (self.living | self.dying)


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
        return self.schedule.alive & ~self.complete

    @cached_property
    def lacks_something(self) -> Bools:
        """For each patient."""
        lacking = np.vstack([self.incomplete, *(cost.missing for cost in self.costs)])
        return np.asarray(lacking.any(axis=0))
