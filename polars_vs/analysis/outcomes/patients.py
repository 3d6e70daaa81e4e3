"""`qaly`: a row per patient, with the table's QALYs."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.filling import fill_for_scoring
from polars_vs.analysis.outcomes.follow_up import BASELINE, FollowUp
from polars_vs.analysis.outcomes.losses import warn_if_the_dead_are_favoured
from polars_vs.analysis.outcomes.qalys import QALY, Gaps, Unit
from polars_vs.analysis.outcomes.timing import Times
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.analysis.review.review import Review
from polars_vs.analysis.review.study import Study
from polars_vs.base.frames import column, finish, lazy, must_be_new, select, several
from polars_vs.base.types import Floats, FrameT
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSet, for_frame


def qaly(
    data: FrameT,
    vs: IntoValueSet,
    *,
    id: str,
    time: str,
    unit: Unit | None = None,
    discount: float = 0,
    death: str | None = None,
    horizon: float | None = None,
    gaps: Gaps = "exclude",
    start: str | None = None,
    times: Times | None = None,
    baseline: float | None = None,
    keep: str | Sequence[str] | None = None,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """A row per patient, sorted by `id`, with `qaly` and `baseline_utility`. See `pvs.QALY`.

    `qaly` is null for a patient who is left out. The columns in which no patient has two values
    come too, and those that are given in only some of a patient's rows come last. A LazyFrame
    cannot know which those are before it is read, so there the others come as all null; `keep=`
    names the columns instead, and refuses one that varies.

    With `pvs.Measured` the names stay: `qaly` is then the area under that column, in its units
    times years, and `baseline_utility` is its value at the start.

    These are the table's values, without its uncertainty: to analyse them, pass `pvs.QALY` as the
    `outcome=` of an estimator.

    >>> visits = pl.DataFrame({"id": 1, "month": [0, 6, 12], "state": [11111, 11211, 11112]})
    >>> visits.vs.qaly("eq5d3l-uk", id="id", time="month", unit="months")["qaly"].round(6).item()
    0.9035
    """
    query = lazy(data)
    schema = query.collect_schema()
    scorer = for_frame(vs, schema, responses)
    query = fill_for_scoring(query, id, [scorer.basis])
    outcome = QALY(
        id=id,
        time=time,
        unit=unit,
        discount=discount,
        death=death,
        horizon=horizon,
        gaps=gaps,
        start=start,
        times=times,
        baseline=baseline,
    )
    unasked = (name for name, dtype in schema.items() if dtype != pl.Object)
    rest = [name for name in unasked if name != time and name not in scorer.responses]
    names = dict.fromkeys(name for name in (rest if keep is None else several(keep)) if name != id)
    others = {f"other_{i}": column(query, "keep", name) for i, name in enumerate(names)}
    follow_up = FollowUp.of(query, outcome)
    read = {**follow_up.columns, **others}
    kept = {id: schema[id]} | {found.name: found.dtype for found in others.values()}
    must_be_new(["qaly", BASELINE], kept)
    eager = not isinstance(data, pl.LazyFrame)
    review = Review(Study.of(data, follow_up.columns, scorer, outcome=outcome))

    def patients(selected: pl.DataFrame) -> pl.DataFrame:
        bound, selected = scorer.bind(selected)
        visits = Visits.of(selected, read)
        measures = follow_up.measure(visits, bound)
        review.give(selected)
        warn_if_the_dead_are_favoured(measures.clock, measures.complete)
        columns: list[pl.Series] = [visits.frame["id"].gather(visits.first).alias(id)]
        given_once: list[pl.Series] = []
        for name, found in others.items():
            if keep is not None or not visits.varies(name):
                last = eager and keep is None and _is_partly_blank(visits.every_row, name)
                (given_once if last else columns).append(visits.constant(name).alias(found.name))
            elif not eager:
                columns.append(visits.frame[name].clear(len(visits.first)).alias(found.name))
        table, offset = bound.distribution.utility, measures.offset
        area = measures.rows @ table + (0 if offset is None else offset)
        started = measures.complete | (measures.baseline >= 0)
        at_start = np.where(started, measures.baseline_rows @ table, np.nan)
        if (assumed := measures.assumed) is not None:
            at_start = np.where(np.isnan(assumed), at_start, assumed)
        values: dict[str, Floats] = {
            "qaly": np.where(measures.complete, area, np.nan),
            BASELINE: at_start,
        }
        return pl.DataFrame([*columns, *pl.DataFrame(values, nan_to_null=True), *given_once])

    result = kept | {"qaly": pl.Float64(), BASELINE: pl.Float64()}
    working = select(query, {**review.more, **read}, state=scorer.index)
    return finish(data, working, patients, result)


def _is_partly_blank(rows: Visits, name: str) -> bool:
    """Such a column goes last, since programs read the other columns by position."""
    blank = rows.frame[name].is_null().to_numpy()
    return bool((rows.any(blank) & rows.any(~blank)).any())
