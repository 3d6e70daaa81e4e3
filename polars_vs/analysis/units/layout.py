"""The columns that an analysis reads, found in the data and given working names."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import polars as pl

from polars_vs.analysis.outcomes.about import about
from polars_vs.analysis.outcomes.cost import BASELINE_COST, Cost, cost_columns
from polars_vs.analysis.outcomes.follow_up import BASELINE, FollowUp
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.analysis.units.analysis import Analysis
from polars_vs.base.advice import Advice
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import By, Column, Schema, column, must_be_new, numeric, several


@dataclass(frozen=True, eq=False)
class Covariates:
    """What an outcome is adjusted for: the user's columns, and the baselines that we work out."""

    columns: Mapping[str, Column] = field(default_factory=dict)
    baseline_utility: bool = False
    baseline_cost: bool = False
    categories: frozenset[str] = frozenset()
    """Those of `columns` that are categories, whatever their type."""
    as_they_are: frozenset[str] = frozenset()
    """Those of `columns` that a formula has as a term, outside any function."""

    def __bool__(self) -> bool:
        return bool(self.columns) or self.baseline_utility or self.baseline_cost

    @property
    def names(self) -> list[str]:
        """The working names of those that do not change with the value set."""
        return [*self.columns, *([BASELINE_COST] if self.baseline_cost else [])]

    @classmethod
    def of(cls, query: pl.LazyFrame, analysis: Analysis, option: str, given: By) -> "Covariates":
        schema, cost = query.collect_schema(), analysis.cost
        computed = {
            BASELINE: analysis.outcome is not None,
            BASELINE_COST: analysis.outcome is not None
            and isinstance(cost, Cost)
            and not cost.total,
        }
        baselines, columns = set(), {}
        for number, name in enumerate(several(given)):
            if isinstance(name, str) and computed.get(name):
                must_be_new([name], schema, ": it is worked out from the first visit")
                baselines.add(name)
            elif isinstance(name, str) and name in computed and name not in schema:
                raise OptionError(f'{Advice(option)} names "{name}", which needs {_NEEDS[name]}.')
            else:
                columns[f"{option}_{number}"] = column(query, option, name)
        return cls(columns, BASELINE in baselines, BASELINE_COST in baselines)


_NEEDS = {
    BASELINE: (
        f"an {Advice('outcome')} that follows each patient: QALYs, a change or repeated visits"
    ),
    BASELINE_COST: "costs by visit, given as "
    f"{Advice('cost_by_visit', ..., 'cost=pvs.Cost(column)')}",
}


@dataclass(frozen=True, eq=False)
class Layout:
    """`keys` make the groups, the arm last. `design` has the weights, counts and cluster."""

    analysis: Analysis
    keys: Mapping[str, Column]
    design: Mapping[str, Column]
    follow_up: FollowUp | None = None
    adjust: Covariates = field(default_factory=Covariates)
    cost_columns: Mapping[str, Column] = field(default_factory=dict)
    adjust_cost: Covariates = field(default_factory=Covariates)
    model: Covariates | None = None
    """The columns that a regression needs of every unit."""
    carried: Mapping[str, Column] = field(default_factory=dict)
    """Columns that come too, if each unit has only one value of them."""

    @classmethod
    def of(cls, query: pl.LazyFrame, analysis: Analysis) -> "Layout":
        keys = {f"key_{i}": column(query, "by", key) for i, key in enumerate(several(analysis.by))}
        if analysis.arm is not None:
            keys["arm"] = column(query, "arm", analysis.arm)
        names = [key.name for key in keys.values()]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise OptionError(
                f'"{repeated[0]}" is given twice in {Advice("by")} and {Advice("arm")}. Give it '
                "once."
            )
        design = {
            option: numeric(query, option, value)
            for option, value in (("weights", analysis.weights), ("counts", analysis.counts))
            if value is not None
        }
        outcome = analysis.outcome
        follow_up = None if outcome is None else FollowUp.of(query, outcome)
        patient = about(outcome).cluster
        if analysis.cluster is not None:
            design["cluster"] = column(query, "cluster", analysis.cluster)
        elif patient is not None:
            design["cluster"] = column(query, "id", patient)
        if patient is not None and "counts" in design:
            raise OptionError(
                f"{Advice('counts')} cannot be used with repeated visits, since each patient is a "
                "cluster. Give every patient their own rows."
            )
        return cls(
            analysis,
            keys,
            design,
            follow_up,
            Covariates.of(query, analysis, "adjust", analysis.adjust),
            cost_columns(query, analysis.cost),
            Covariates.of(query, analysis, "adjust_cost", analysis.adjust_cost),
        )

    @property
    def cost(self) -> Column | None:
        return self.cost_columns.get("cost")

    @property
    def covariates(self) -> Covariates:
        """All that a unit needs in order to be complete."""
        parts = [self.adjust, self.adjust_cost, *([] if self.model is None else [self.model])]
        return Covariates(
            {name: found for part in parts for name, found in part.columns.items()},
            any(part.baseline_utility for part in parts),
            any(part.baseline_cost for part in parts),
            frozenset(name for part in parts for name in part.categories),
            frozenset(name for part in parts for name in part.as_they_are),
        )

    @property
    def columns(self) -> dict[str, Column]:
        """Every column that is read, but for the responses."""
        return {
            **(self.follow_up.columns if self.follow_up else {}),
            **self.keys,
            **self.design,
            **self.cost_columns,
            **self.covariates.columns,
            **self.carried,
        }

    @property
    def can_count(self) -> bool:
        """Whether units in one group and state are alike, so that counting them is enough."""
        return self.follow_up is None and self.model is None and not (self.adjust or self.cost)

    def with_uneven_visits(self) -> "Layout":
        """For imputed data in which everyone has every visit, though not at the same time."""
        outcome = self.analysis.outcome
        if self.follow_up is None or not isinstance(outcome, QALY):
            return self
        follow_up = replace(self.follow_up, outcome=replace(outcome, gaps="interpolate"))
        return replace(self, follow_up=follow_up)

    def schema(self, results: Schema) -> Schema:
        """The keys, then `results`."""
        keys = {key.name: key.dtype for key in self.keys.values()}
        must_be_new(results, keys)
        return keys | dict(results)
