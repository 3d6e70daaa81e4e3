"""From rows of visits to the units of an outcome."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.about import about
from polars_vs.analysis.outcomes.cost import roles
from polars_vs.analysis.outcomes.deaths import with_rows_for_the_dead
from polars_vs.analysis.outcomes.measures import Measures, Outcome
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.checks import number
from polars_vs.base.frames import Column
from polars_vs.base.notices import silenced
from polars_vs.base.types import Floats
from polars_vs.valuing.responses.versions import warn_if_too_mild
from polars_vs.valuing.scoring.scorer import Scorer

BASELINE = "baseline_utility"


@dataclass(frozen=True, eq=False)
class FollowUp:
    """An outcome, with the columns that it reads under their working names."""

    outcome: Outcome
    columns: Mapping[str, Column]

    @classmethod
    def of(cls, query: pl.LazyFrame, outcome: object) -> "FollowUp":
        about(outcome)
        assert isinstance(outcome, Outcome)
        return cls(outcome, outcome._columns(query))

    @property
    def name(self) -> str:
        """The outcome's column in a frame of units."""
        return self.outcome._about.column

    def visits(self, rows: pl.DataFrame, origin: Mapping[str, Column], cost: object) -> Visits:
        """`rows` has the working columns of `origin`, those of `cost` among them."""
        once, added = roles(cost)
        visits, facts = Visits.of(rows, origin, once=once, added=added), about(self.outcome)
        return with_rows_for_the_dead(visits) if facts.death and not facts.per_patient else visits

    def measure(self, visits: Visits, scorer: Scorer) -> Measures:
        states, assumed = visits.frame["state"], about(self.outcome).baseline
        if assumed is not None and scorer.basis.is_utility:
            number("baseline", assumed, -2, 1)
        if scorer.instrument.id == "eq5d5l":
            warn_if_too_mild(
                scorer.instrument, states.count(), states.unique().drop_nulls().to_numpy()
            )
        return self.outcome._measure(visits, len(scorer.distribution.utility))

    def of_values(self, visits: Visits, values: Floats) -> Floats:
        """Each unit's outcome, if each answered visit had one of `values` as its utility."""
        own_state = pl.when(pl.col("state").is_not_null()).then(pl.int_range(pl.len()))
        numbered = replace(visits, frame=visits.frame.with_columns(state=own_state))
        with silenced():
            return np.asarray(self.outcome._measure(numbered, len(values)).rows @ values)
