"""`patient_flow`: what became of every patient in an analysis."""

from dataclasses import replace
from typing import Unpack

import numpy as np
import polars as pl

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.units.analysis import Analysis, AnyOutcome
from polars_vs.analysis.units.datasets import Datasets, analyse
from polars_vs.analysis.units.layout import Covariates, Layout
from polars_vs.analysis.units.one_by_one import Accounted, Listed
from polars_vs.base.frames import By, IntoColumn, Schema, known, lazy
from polars_vs.base.types import FrameT
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSet, for_frame

REASONS = {
    "died_before_answering": "Died before giving any response",
    "no_baseline": "No response at the start",
    "no_final_visit": "No response at the end of follow-up",
    "missed_visit": "No response at a visit in between",
    "no_response": "No complete response",
    "no_cost": "Cost not known",
    "no_covariate": "A covariate not known",
}
"""Why a patient is left out, in words. Each counts under the first that holds."""

_COUNTS = ("randomised", "analysed", "left_out", *REASONS, "dead", "dead_analysed")
_RESULTS: Schema = {
    **dict.fromkeys((*_COUNTS, "n", "n_missing", "n_imputed"), pl.Int64),
    "years": pl.Float64,
}
_ANALYSED = -1


def patient_flow(
    data: FrameT,
    vs: IntoValueSet,
    *,
    arm: IntoColumn | None = None,
    by: By = None,
    outcome: AnyOutcome | None = None,
    cost: Cost | IntoColumn | None = None,
    adjust: By = None,
    adjust_cost: By = None,
    weights: IntoColumn | None = None,
    cluster: IntoColumn | None = None,
    counts: IntoColumn | None = None,
    imputation: Imputation | None = None,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """A row for each arm that accounts for every patient in the data, given an estimator's options.

    Those `randomised` are either `analysed` or `left_out`, and the columns after that give the
    first reason for which each is left out. `dead` and `dead_analysed` count deaths within the
    outcome's time, and are null if it has no `death`. `n`, `n_missing` and `n_imputed` are the
    estimator's own, and `years` is the period that QALYs cover.

    With `pvs.Repeated`, `n` counts visits, and a patient is analysed if any of theirs is. With no
    outcome, each row counts as a patient.

    >>> df = pl.DataFrame({"id": [1, 1, 2, 2], "month": [0, 6] * 2, "state": [11111] * 3 + [None]})
    >>> flow = patient_flow(df, "eq5d3l-uk", outcome=pvs.QALY(id="id", time="month", unit="months"))
    >>> flow.select("randomised", "analysed", "no_final_visit", "years").row(0)
    (2, 1, 1, 0.5)
    """
    analysis = Analysis(
        by=by,
        arm=arm,
        outcome=outcome,
        weights=weights,
        cluster=cluster,
        counts=counts,
        adjust=adjust,
        cost=cost,
        adjust_cost=adjust_cost,
        imputation=_briefly(imputation),
    )
    query = lazy(data)
    scorer = for_frame(vs, query.collect_schema(), responses)
    # A model, even of nothing, keeps the units from being counted together.
    layout = replace(Layout.of(query, analysis), model=Covariates())
    schema = layout.schema(_RESULTS)

    def account(datasets: Datasets) -> pl.DataFrame:
        grouped = datasets.first
        assert isinstance(grouped, Accounted)
        flow, clock = _flow(layout, grouped.listed), grouped.listed.measures.clock
        flow = flow.with_columns(years=pl.lit(clock and clock.horizon / clock.per_year))
        flow = flow.rename({name: key.name for name, key in layout.keys.items()})
        return pl.DataFrame([flow[name].cast(dtype) for name, dtype in schema.items()])

    return analyse(data, layout, [scorer], account, schema)


def _briefly(imputation: Imputation | None) -> Imputation | None:
    """Who is analysed is the same in every imputation, and under every departure."""
    if not isinstance(imputation, Imputation):
        return imputation
    return replace(imputation, imputations=2, iterations=1, delta=0, cost_scale=1)


def _flow(layout: Layout, listed: Listed) -> pl.DataFrame:
    keys, reason, count = list(layout.keys), pl.col("reason"), pl.col("count")
    complete = reason == _ANALYSED
    sizes = {
        "n": (count * complete).sum(),
        "n_missing": (count * (~complete & pl.col("is_unit"))).sum(),
        "n_imputed": (complete & pl.col("imputed")).sum(),
    }
    patients = _units(layout, listed).group_by(*keys, "patient")
    each = patients.agg(reason.min(), count.first(), pl.col("dead").any(), **sizes)
    dead = pl.col("dead") if listed.measures.dead is not None else None
    which = {"randomised": pl.lit(True), "analysed": complete, "left_out": ~complete}
    which |= {name: reason == number for number, name in enumerate(REASONS)}
    totals = {name: (count * holds).sum() for name, holds in which.items()}
    for name, holds in (("dead", pl.lit(True)), ("dead_analysed", complete)):
        totals[name] = pl.lit(None) if dead is None else (count * (dead & holds)).sum()
    totals |= {name: pl.col(name).sum() for name in sizes}
    if not keys:
        return each.select(**totals)
    return each.group_by(keys).agg(**totals).sort(keys, nulls_last=True)


def _units(layout: Layout, listed: Listed) -> pl.DataFrame:
    """Each unit's group and patient, and its place in `REASONS` unless it is analysed."""
    frame, measures = listed.frame, listed.measures
    visits = None if measures.visit is None else listed.visits
    lacks = {**measures.lacks, "no_covariate": ~listed.complete}
    if layout.cost:
        lacks["no_cost"] = ~known(frame["cost"]).to_numpy()
    reason = np.full(frame.height, _ANALYSED)
    for number, name in reversed(list(enumerate(REASONS))):
        reason[lacks.get(name, False) & ~listed.complete] = number
    nobody = np.zeros(frame.height, dtype=bool)
    patient = np.arange(frame.height) if visits is None else visits.patient[measures.visit]
    units = pl.DataFrame(
        {
            **{name: frame[name] for name in layout.keys},
            "patient": patient,
            "reason": reason,
            "count": frame["count"].cast(pl.Float64),
            "dead": nobody if measures.dead is None else measures.dead,
            "imputed": frame.get_column("imputed", default=nobody),
            "is_unit": ~nobody,
        }
    )
    if visits is None or any(visits.varies(name) for name in layout.keys):
        return units
    # A patient who was seen only at the start has no visit among the units.
    unseen = np.setdiff1d(np.arange(len(visits.first)), patient)
    others = pl.DataFrame(
        [*(visits.constant(name)[unseen] for name in layout.keys), pl.Series("patient", unseen)]
    ).with_columns(
        reason=list(REASONS).index("no_response"),
        count=1.0,
        dead=False,
        imputed=False,
        is_unit=False,
    )
    return pl.concat([units, others], how="vertical_relaxed")
