"""One report in the making: its data, and a record of each call to the library."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from polars_vs.analysis.outcomes.change import Change
from polars_vs.base.errors import PolarsVsError
from polars_vs.base.frames import column
from polars_vs.plot.drawing import Chart
from polars_vs.reporting import privacy, script
from polars_vs.reporting.blocks import Block, Figure
from polars_vs.reporting.request import Request
from polars_vs.valuing.registry.dsu import DSUMapping
from polars_vs.valuing.scoring.scorer import Scorer, for_frame
from polars_vs.valuing.sets.value_set import ValueSet

MOST_VISITS = 24
_NAMED = ("outcome", "cost", "imputation")
"""The options that the program gives a variable, since many calls share them."""


@dataclass(eq=False)
class Run:
    """`results` holds each call's result, under the name that it has in `lines` of Python."""

    data: pl.DataFrame
    vs: ValueSet | DSUMapping
    request: Request
    source: script.Source | None
    results: dict[str, pl.DataFrame] = field(default_factory=dict)
    lines: list[str] = field(default_factory=list)
    headlines: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        for name in _NAMED:
            if (value := getattr(self.request, name)) is not None:
                self.lines.append(f"{name} = {script.literal(value)}")
        self.lines += [""] if self.lines else []

    def call(
        self,
        name: str,
        function: Callable[..., Any],
        vs: tuple[str, ValueSet | DSUMapping] | None = None,
        /,
        **options: Any,
    ) -> pl.DataFrame:
        """Call `function` on the data. `vs` is another set than the report's, after its Python."""
        python, chosen = vs or ("vs", self.vs)
        given = script.unusual(function, {**options, **self.request.responses})
        self.results[name] = result = function(self.data, chosen, **given)
        method = f"{name} = data.vs.{function.__name__}"
        self.lines.append(script.call(method, script.Code(python), options=self.named(given)))
        return result  # type: ignore[no-any-return]

    def named(self, options: dict[str, Any]) -> dict[str, Any]:
        """The options, with the program's variable for each that has one."""
        shared = (name for name in _NAMED if options.get(name, ...) is getattr(self.request, name))
        return options | {name: script.Code(name) for name in shared}

    def options(self, *names: str) -> dict[str, Any]:
        """Some of the request's options, to pass on."""
        return {name: getattr(self.request, name) for name in names}

    def chart(self, description: str, figures: pl.Series, draw: Callable[[], Chart]) -> Block:
        """A chart of these `figures`, or the reason why they give none."""
        if figures.null_count() == figures.len():
            return f"{description} is not drawn, since too few of the data are complete."
        try:
            return Figure.of(description, draw())
        except PolarsVsError as error:
            return f"{description} is not drawn: {self.withheld(error)}"

    def withheld(self, problem: BaseException) -> str:
        """A warning or an error, without what could be a patient's."""
        text = privacy.withheld(problem, self._harmless)
        if self.source is not None:
            path = Path(self.source.name)
            for whole in (path.expanduser().absolute(), path.expanduser(), self.source.name):
                text = text.replace(str(whole), path.name)
        return text

    @cached_property
    def scorer(self) -> Scorer:
        return for_frame(self.vs, self.data.collect_schema(), self.request.responses)

    @cached_property
    def groups(self) -> pl.DataFrame:
        """The distinct values of `by` and the arm."""
        query = self.data.lazy()
        options = ["by"] * len(self.request.groups)
        options[-1:] = ["arm"] if self.request.arm is not None else options[-1:]
        found = [column(query, *pair) for pair in zip(options, self.request.groups, strict=True)]
        return self.data.select(one.expr.alias(str(at)) for at, one in enumerate(found)).unique()

    @cached_property
    def visit(self) -> str | None:
        """The column of visits, if patients share a few. A table by date would list patients."""
        outcome, imputation = self.request.outcome, self.request.imputation
        if outcome is None:
            return None
        name = (imputation and imputation.visit) or outcome.time
        times = self.data.select(time=column(self.data.lazy(), "time", name).expr).to_series()
        few = times.n_unique() <= min(MOST_VISITS, times.len() / 2)
        return name if few and name not in self.request.keys else None

    @cached_property
    def visits(self) -> Sequence[object]:
        """The visits in order. Names have none of their own, but for a change's start and end."""
        if self.visit is None:
            return []
        times, outcome = self.data[self.visit].alias("time").drop_nulls(), self.request.outcome
        if times.dtype != pl.String:
            return times.unique().sort().to_list()
        ends = {outcome.start: -1, outcome.end: 1} if isinstance(outcome, Change) else {}
        return sorted(times.unique(maintain_order=True), key=lambda time: ends.get(time, 0))

    @cached_property
    def _harmless(self) -> set[str]:
        """The texts that a report prints anyway."""
        values = [value for row in self.groups.rows() for value in row] + list(self.visits)
        texts = {*self.data.columns, *self.request.keys, *map(str, values), self.vs.id}
        return texts | {"baseline_utility", "baseline_cost"}
