"""A plan joined to its data: all that is needed to call an estimator."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import PureWindowsPath
from typing import Any, TypeVar

import polars as pl

from polars_vs.analysis.missing.sharing import pinned
from polars_vs.analysis.outcomes.about import About, about
from polars_vs.analysis.units.analysis import Analysis
from polars_vs.base.frames import IntoColumn, col, lazy, several
from polars_vs.reporting.plans.fields import PlanFields
from polars_vs.reporting.running import reading
from polars_vs.reporting.running.options import analysis_of
from polars_vs.reporting.running.sets import Valuing, valuings
from polars_vs.reporting.running.shaping import responses_of, shaped
from polars_vs.valuing.scoring.basis import Basis
from polars_vs.valuing.scoring.scorer import Scorer, basis, for_frame, for_frames

Result = TypeVar("Result")

MOST_VISITS = 24
PRICES = (20_000, 30_000)
"""The thresholds that a reader is shown, where the plan names none."""


@dataclass(frozen=True, eq=False)
class Study:
    """`table` is the data as they were read, and `query` is the rows that the plan makes of them.

    `plan` names each column as `query` does. `supplied` holds what `pvs.report` was given that no
    plan can say: an expression as an option of `Analysis`, or objects as "sets".
    """

    plan: PlanFields
    table: pl.LazyFrame
    query: pl.LazyFrame
    sets: Sequence[Valuing]
    analysis: Analysis
    from_file: bool
    supplied: Mapping[str, Any] = field(default_factory=dict)
    streams: bool = False
    """Whether the rows stay on disk, for one table of a file that may not fit in memory."""

    @classmethod
    def of(
        cls,
        plan: PlanFields,
        data: Any = None,
        supplied: Mapping[str, Any] | None = None,
        *,
        streams: bool = False,
    ) -> "Study":
        """Check all that can be checked without estimating. `data` replaces the plan's file."""
        supplied = supplied or {}
        # A mistake in a set's name should not wait for a long file to be read.
        first = (supplied.get("sets") or valuings(plan))[0]
        plan, table = (plan, lazy(data)) if data is not None else open_table(plan, first)
        table = table if streams else table.collect().lazy()
        return cls.on(plan, table, supplied, from_file=data is None, streams=streams)

    @classmethod
    def on(
        cls, plan: PlanFields, table: pl.LazyFrame, supplied: Mapping[str, Any], **more: bool
    ) -> "Study":
        """The study of a table that is open already."""
        plan, query = shaped(plan, table, (supplied.get("sets") or valuings(plan))[0])
        options = {name: value for name, value in supplied.items() if name != "sets"}
        analysis = analysis_of(plan, query.collect_schema(), options)
        sets = supplied.get("sets") or valuings(plan)
        return cls(plan, table, query, sets, analysis, supplied=supplied, **more)

    def pinned(self, vs: Valuing | None = None) -> "Study":
        """The study in which every table rests on one set of imputations, matched on `vs`."""
        given = self.analysis
        if given.imputation is None or given.arm is None:
            return self
        named = {name: getattr(given, name) for name in ("arm", "cost", "adjust", "adjust_cost")}
        imputation = pinned(given.imputation, vs or self.vs, data=self.query, **named)
        return replace(self, analysis=replace(given, imputation=imputation))

    def call(self, function: Callable[..., Any], vs: Any = None, /, **options: Any) -> pl.DataFrame:
        """The table that `result_of` gives, collected."""
        table: pl.DataFrame | pl.LazyFrame = self.result_of(function, vs, **options)
        return table.collect(engine="streaming") if isinstance(table, pl.LazyFrame) else table

    def result_of(
        self, function: Callable[..., Result], vs: Any = None, /, **options: Any
    ) -> Result:
        """`function` of the rows, with each option of the analysis that it has a parameter for."""
        taken = inspect.signature(function).parameters
        names = (one.name for one in fields(Analysis) if one.name in taken)
        options = {name: getattr(self.analysis, name) for name in names} | options
        data = options.pop("data") if "data" in options else self._rows
        return function(data, self.vs if vs is None else vs, **self.responses | options)

    @property
    def _rows(self) -> pl.DataFrame | pl.LazyFrame:
        return self.query if self.streams else self.frame

    @cached_property
    def frame(self) -> pl.DataFrame:
        return self.query.collect()

    @property
    def vs(self) -> Valuing:
        """The first set, which is the only one in a table that compares none."""
        return self.sets[0]

    @property
    def basis(self) -> Basis:
        return basis(self.vs)

    @property
    def outcome(self) -> About:
        return about(self.analysis.outcome)

    @cached_property
    def responses(self) -> Any:
        return responses_of(self.plan, self.vs)

    @cached_property
    def scorer(self) -> Scorer:
        return for_frame(self.vs, self.query.collect_schema(), self.responses)

    def has_the_error_of(self, other: Valuing) -> bool:
        """Whether `other`, which has the same table, would give the same results."""
        assumed = self.plan.uncertainty
        is_usual = assumed.like is None and assumed.misspecification is None
        mine, theirs = self.basis, basis(other)
        same = (mine.id, mine.uncertainty) == (theirs.id, theirs.uncertainty)
        return same and is_usual and "sets" not in self.supplied

    @property
    def patient(self) -> pl.Expr:
        """Whose each row is."""
        return pl.int_range(pl.len()) if self.plan.visits.id is None else col(self.plan.visits.id)

    @property
    def groups(self) -> list[IntoColumn]:
        """`by`, and then the arm."""
        return [*several(self.analysis.by), *several(self.analysis.arm)]

    @property
    def keys(self) -> list[str]:
        """The names of the `groups` in a result."""
        return [name_of(group) for group in self.groups]

    @property
    def prices(self) -> list[float]:
        return sorted(set(self.plan.cost.thresholds or PRICES))

    @cached_property
    def visit(self) -> str | None:
        """The column of visits, if patients share a few. A table by date would list patients."""
        name = self.plan.get("imputation.visit") or self.plan.visits.time
        if name is None or name not in self.frame.columns:
            return None
        times = self.frame[name]
        few = times.n_unique() <= min(MOST_VISITS, times.len() / 2)
        return name if few and name not in self.keys else None

    @cached_property
    def visits(self) -> list[Any]:
        """The visits in order. Names have none, but for the times that they are given."""
        if self.visit is None:
            return []
        found = self.frame[self.visit].alias("time").drop_nulls().unique(maintain_order=True)
        if times := self.plan.visits.times:
            return sorted(found, key=lambda visit: times.get(str(visit), float("inf")))
        if found.dtype != pl.String:
            return found.sort().to_list()
        ends = dict(zip(self.outcome.ends or (), (-1, 1), strict=False))
        return sorted(found, key=lambda visit: ends.get(visit, 0))

    @cached_property
    def visit_rows(self) -> pl.DataFrame:
        """The rows without those of other forms, which would count as missing responses."""
        id, time = self.plan.visits.id, self.plan.visits.time
        if id is None or time is None:
            return self.frame
        cells = (col(name).is_not_null() for name in self.scorer.responses)
        answered, visit = pl.any_horizontal(cells), [col(id), col(time)]
        is_the_only = ~answered.any().over(visit) & (pl.int_range(pl.len()).over(visit) == 0)
        return self.frame.filter(answered | (is_the_only & col(time).is_not_null()))

    @property
    def file_name(self) -> str | None:
        """Without its folder, which can name a person."""
        return PureWindowsPath(self.plan.data.file).name if self.plan.data.file else None

    @cached_property
    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each file that the plan names, and of data that were given as a frame."""
        paths = [self.plan.path(name) for name in self.plan.files()]
        found = {path.name: reading.checksum(path) for path in paths if path.is_file()}
        if not self.from_file:
            found.pop(self.file_name or "", None)
            found["the data, as text"] = reading.checksum_of_frame(self.table.collect())
        return found


def open_table(
    plan: PlanFields, vs: Valuing, *, as_text: bool = False
) -> tuple[PlanFields, pl.LazyFrame]:
    """The plan's file, and the plan with the sheet that was read."""

    def try_out(plan: PlanFields, table: pl.LazyFrame) -> None:
        plan, query = shaped(plan, table, vs)
        for_frames(vs, query.collect_schema(), responses_of(plan, vs))

    return reading.opened(plan, try_out, as_text=as_text)


def name_of(column: object) -> str:
    """The name of a column, or of the column that an expression makes."""
    if isinstance(column, pl.Expr):
        return column.meta.output_name(raise_if_undetermined=False) or "an expression"
    return str(column)
