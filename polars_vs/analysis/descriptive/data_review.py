"""`review`: what an analysis would find wrong with the data, without estimating anything."""

from typing import Unpack, get_args

import polars as pl

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.units.analysis import Analysis, AnyOutcome
from polars_vs.analysis.units.datasets import analyse
from polars_vs.analysis.units.layout import Layout
from polars_vs.analysis.units.reviewing import review_of
from polars_vs.base.frames import By, IntoColumn, lazy, select
from polars_vs.base.notices import Importance, Notice, gathered, silence
from polars_vs.valuing.responses.locating import locating
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSets, for_frames


def review(
    data: pl.DataFrame | pl.LazyFrame,
    vs: IntoValueSets,
    *,
    by: By = None,
    arm: IntoColumn | None = None,
    reference: object = None,
    outcome: AnyOutcome | None = None,
    cost: Cost | IntoColumn | None = None,
    adjust: By = None,
    adjust_cost: By = None,
    weights: IntoColumn | None = None,
    cluster: IntoColumn | None = None,
    counts: IntoColumn | None = None,
    imputation: Imputation | None = None,
    **responses: Unpack[ResponseOptions],
) -> list[Notice]:
    """The notices that these data earn under this analysis, the most important first.

    It looks for codes such as -99 in every column that is used, for implausible times and costs,
    for columns that should perhaps have been named, and for patients with several rows. The
    estimators give the same notices as warnings. This reads the data at once, even if they are
    lazy, and estimates and imputes nothing. The options are those of `cost_effectiveness`.

    >>> df = pl.DataFrame({"state": [11111, 21232] * 3, "age": [61, 48, -99, 55, 70, 66]})
    >>> [(found.code, found.facts["count"]) for found in pvs.review(df, "eq5d3l-uk", adjust="age")]
    [('likely-code-in-column', 1)]
    """
    query = lazy(data)
    analysis = Analysis(
        by=by,
        arm=arm,
        reference=reference,
        outcome=outcome,
        cost=cost,
        adjust=adjust,
        adjust_cost=adjust_cost,
        weights=weights,
        cluster=cluster,
        counts=counts,
        imputation=imputation,
    )
    with gathered() as found:
        scorer = for_frames(vs, query.collect_schema(), responses)[0]
        layout = Layout.of(query, analysis)
        checks = review_of(query, layout, scorer)
        with locating(query, scorer.fields):
            rows = select(query, {**checks.more, **layout.columns}, state=scorer.index).collect()
        checks.give(rows, thorough=True)
        # Collapsing the rows shows who is left out. With imputation, that is not yet known.
        if imputation is None:
            with silence("patients-have-several-rows", "patients-in-both-arms"):
                analyse(query, layout, [scorer], lambda _: pl.DataFrame({"n": [0]}), _N).collect()
    distinct = {notice.marked(): notice for notice in found}
    return sorted(distinct.values(), key=lambda one: get_args(Importance).index(one.importance))


_N = {"n": pl.Int64}
