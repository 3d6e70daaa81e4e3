"""`completeness`: how many patients gave each answer and each cost, at each visit."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any, TypeAlias, Unpack

import numpy as np
import polars as pl

from polars_vs.analysis.missing.patterns import labelled, sources_of, visit_names
from polars_vs.analysis.missing.reading.observed import Observed
from polars_vs.analysis.missing.reading.sources import Sources
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.frames import By, Schema, finish, lazy, must_be_new
from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Bools, FrameT
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSet

_RESULTS: dict[str, Any] = {
    **dict.fromkeys(("kind", "item", "visit"), pl.String),
    **dict.fromkeys(("n", "n_observed", "n_missing", "n_dead"), pl.Int64),
    "share_observed": pl.Float64,
}
_Line: TypeAlias = tuple[str, str, int | None, Bools, Bools]
"""The kind, item and visit, the patients from whom it was due, and those who gave it."""


def completeness(
    data: FrameT,
    vs: IntoValueSet | Instrument,
    *,
    outcome: object = None,
    by: By = None,
    cost: str | Cost | Sequence[str | Cost] | None = None,
    id: str | None = None,
    time: str | None = None,
    death: str | None = None,
    visit: str | None = None,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """A row for each group, `item` and `visit`: of the `n` patients who owed it, how many gave it.

    `kind` is "response" for the whole questionnaire, "dimension" for one of its questions, "cost"
    for a whole cost, "item" for an item of a `pvs.Costing`, and "upfront". An absent row is a
    missed visit. The dead, `n_dead`, owe nothing but the cost of the period in which they died, if
    it has a row. A cost that is given once has no `visit`, and one that was not collected at
    baseline has no row there. The options are those of `missing_patterns`; without any, a row is a
    patient.

    >>> visits = pl.DataFrame({"id": [1, 1, 2, 2, 3], "month": [0, 6, 0, 6, 0]})
    >>> visits = visits.with_columns(state=pl.Series([11111, 11211, 21232, 21932, 11111]))
    >>> table = completeness(visits, "eq5d3l", id="id", time="month")
    >>> table.filter(visit="6").select("item", "n", "n_observed").rows()[:2]
    [('EQ-5D-3L', 3, 1), ('MO', 3, 2)]
    """
    query, given = lazy(data), {"id": id, "time": time, "death": death, "visit": visit}
    sources: Sources = sources_of(query, vs, outcome, by, cost, given, responses)
    must_be_new([*(key.name for key in sources.by.values()), *_RESULTS], [])
    schema = {key.name: key.dtype for key in sources.by.values()} | _RESULTS
    return finish(data, sources.select(query, []), partial(_count, sources, schema), schema)


def _count(sources: Sources, schema: Schema, selected: pl.DataFrame) -> pl.DataFrame:
    if selected.is_empty():
        return pl.DataFrame(schema=schema)
    _, visits = sources.arrange(selected)
    groups, group = sources.groups(visits)
    observed, size = sources.observe(visits, group), np.bincount(group)
    names = _names(observed, visits)
    lines = [*_responses(observed), *_costs(observed, sources.costs.names.prices)]
    rows = []
    for number, patients in enumerate(size):
        for kind, item, visit, due, given in lines:
            due = due & (group == number)
            n, seen = int(due.sum()), int((due & given).sum())
            when = None if visit is None else names[visit]
            rows.append(
                (kind, item, when, n, seen, n - seen, patients - n, seen / n if n else None)
            )
    counts = pl.DataFrame(rows, schema=_RESULTS, orient="row")
    return labelled(groups, np.repeat(np.arange(len(size)), len(lines)), counts)


def _names(observed: Observed, visits: Visits) -> Sequence[str | None]:
    return visit_names(observed.schedule) if "time" in visits.origin else [None]


def _responses(observed: Observed) -> Iterator[_Line]:
    instrument, alive = observed.instrument, observed.schedule.alive
    for visit, due in enumerate(alive):
        yield "response", instrument.name, visit, due, observed.complete[visit]
    for number, name in enumerate(instrument.dimensions if len(instrument.shape) > 1 else ()):
        for visit, due in enumerate(alive):
            yield "dimension", name, visit, due, observed.levels[visit, :, number] > 0


def _costs(observed: Observed, order: Iterable[str]) -> Iterator[_Line]:
    items: dict[str, list[_Line]] = {name: [] for name in order}
    for cell in observed.costs:
        due, name = cell.living | cell.dying, cell.names[0] if cell.prices is None else "Total"
        yield "upfront" if cell.upfront else "cost", name, cell.visit, due, ~cell.missing
        for item, missing in zip(cell.names, cell.missing_parts, strict=True):
            if cell.prices is not None:
                items[item].append(("item", item, cell.visit, due, ~missing))
    for lines in items.values():
        yield from lines
