"""`missing_patterns`: how many patients have each pattern of missed visits."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, Unpack

import numpy as np
import polars as pl

from polars_vs.analysis.missing.reading.cost_names import CostNames
from polars_vs.analysis.missing.reading.observed import Observed
from polars_vs.analysis.missing.reading.schedule import Schedule
from polars_vs.analysis.missing.reading.sources import Sources
from polars_vs.analysis.missing.reading.timing import Timing
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.base import instruments
from polars_vs.base.advice import Advice
from polars_vs.base.checks import show
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import (
    By,
    Column,
    IntoColumn,
    Schema,
    column,
    finish,
    lazy,
    must_be_new,
    several,
)
from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Bools, FrameT, Ints
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.responses.reader import Reader
from polars_vs.valuing.scoring.numbers import Measured, Utilities
from polars_vs.valuing.scoring.scorer import IntoValueSet, for_frame, resolve


def missing_patterns(
    data: FrameT,
    vs: IntoValueSet | Instrument,
    *,
    outcome: object = None,
    by: IntoColumn | Sequence[IntoColumn] | None = None,
    cost: str | Cost | Sequence[str | Cost] | None = None,
    id: str | None = None,
    time: str | None = None,
    death: str | None = None,
    visit: str | None = None,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """The number of patients, `n`, with each `pattern` of visits, and their `share` of the group.

    A pattern has a character for each of `visits`: "o" for a complete response, "p" for a partial
    one, "." for none and "x" after death. An absent row is a missed visit. With `cost`, the column
    `cost_pattern` says the same of the costs, "p" meaning that only some of them are given.

    `vs` is a value set, an instrument or a column of numbers. The patient, time and death come
    from `outcome`, or from `id`, `time` and `death`; with `pvs.Measured` and none of them, a row is
    a patient. Where times differ between patients, `visit` names the column of scheduled visits.
    The commonest pattern of each group comes first.

    >>> visits = pl.DataFrame({"id": [1, 1, 2, 2, 3], "month": [0, 6, 0, 6, 0]})
    >>> visits = visits.with_columns(state=pl.Series([11111, 11211, 21232, 21932, 11111]))
    >>> visits.vs.missing_patterns("eq5d3l", id="id", time="month")["pattern"].to_list()
    ['oo', 'op', 'o.']
    """
    query, given = lazy(data), {"id": id, "time": time, "death": death, "visit": visit}
    if outcome is None and (id is None or (time or visit) is None) and not isinstance(vs, Measured):
        raise OptionError(
            f"a pattern follows a patient over their visits. Pass {Advice('outcome')}, or "
            f"{Advice('id')} and {Advice('time')}."
        )
    sources: Sources = sources_of(query, vs, outcome, by, cost, given, responses)
    keys: list[Column] = [*sources.by.values()]
    results: dict[str, Any] = {"pattern": pl.String, "visits": pl.List(pl.String)}
    results |= {"cost_pattern": pl.String} if sources.costs.columns else {}
    results |= {"n": pl.Int64, "share": pl.Float64}
    must_be_new([*(key.name for key in keys), *results], [])
    schema = {key.name: key.dtype for key in keys} | results
    return finish(data, sources.select(query, []), partial(_count, sources, schema), schema)


def sources_of(
    query: pl.LazyFrame,
    vs: IntoValueSet | Instrument,
    outcome: object,
    by: By,
    cost: object,
    timing: Mapping[str, str | None],
    responses: ResponseOptions,
) -> Sources:
    """The columns that say what is missing. Of a number, only whether it is given is read."""
    schema = query.collect_schema()
    if isinstance(vs, Utilities | Measured):
        scorer = for_frame(vs, schema, responses)
        instrument, levels = scorer.instrument, scorer.levels
    else:
        instrument = _instrument(vs)
        levels = Reader.of(instrument, schema, responses).levels
    return Sources.of(
        query,
        instrument,
        levels,
        Timing.of(query, outcome, timing, Advice),
        by=[column(query, "by", key) for key in several(by)],
        costs=CostNames.of(cost),
        more={},
    )


def _count(sources: Sources, schema: Schema, selected: pl.DataFrame) -> pl.DataFrame:
    if selected.is_empty():
        return pl.DataFrame(schema=schema)
    _, visits = sources.arrange(selected)
    groups, group = sources.groups(visits)
    observed = sources.observe(visits, group)
    patterns = {"pattern": _spelt(observed.complete, observed.responded, observed.schedule.alive)}
    if sources.costs.columns:
        patterns["cost_pattern"] = _cost_patterns(observed)
    # In this order of characters, the fuller of two equally common patterns comes first.
    fullness = (pl.col(name).str.replace_all(".", "q", literal=True) for name in patterns)
    labels = visit_names(observed.schedule)
    tally = (
        pl.DataFrame({"group": group, **patterns})
        .group_by(pl.all())
        .agg(n=pl.len().cast(pl.Int64))
        .sort("group", -pl.col("n"), *fullness)
        .with_columns(
            visits=pl.lit(labels, schema["visits"]), share=pl.col("n") / pl.sum("n").over("group")
        )
    )
    return labelled(groups, tally["group"].to_numpy(), tally.select(list(schema)[groups.width :]))


def labelled(groups: pl.DataFrame, group: Ints, figures: pl.DataFrame) -> pl.DataFrame:
    return groups[group].hstack(figures) if groups.width else figures


def visit_names(schedule: Schedule) -> list[str]:
    return [name if isinstance(name, str) else show(name) for name in schedule.labels]


def _instrument(vs: IntoValueSet | Instrument) -> Instrument:
    if isinstance(vs, Instrument):
        return vs
    if isinstance(vs, str):
        with suppress(OptionError):
            return instruments.instrument(vs)
    return resolve(vs).instrument


def _cost_patterns(observed: Observed) -> pl.Series:
    """A total cost counts at every visit, and an upfront one at the first.

    One that nobody has at baseline is not missed.
    """
    schedule = observed.schedule
    lacks, has = np.zeros_like(schedule.alive), np.zeros_like(schedule.alive)
    due = schedule.alive.copy()
    for cost in observed.costs:
        visits = slice(1 if cost.upfront else None) if cost.visit is None else cost.visit
        due[visits] |= cost.dying
        lacks[visits] |= cost.missing
        has[visits] |= cost.given
    return _spelt(~lacks, has, due)


def _spelt(whole: Bools, some: Bools, alive: Bools) -> pl.Series:
    characters = np.select([~alive, whole, some], ["x", "o", "p"], ".")
    return pl.Series(["".join(patient) for patient in characters.T.tolist()], dtype=pl.String)
