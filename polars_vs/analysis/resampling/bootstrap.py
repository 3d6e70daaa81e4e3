"""`bootstrap`."""

from typing import Unpack

import numpy as np
import polars as pl

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.regression.cautions import warn_if_adjusted_alone
from polars_vs.analysis.resampling.plan import Method, Plan, kept_apart
from polars_vs.analysis.resampling.summary import every_replicate, must_hold, summary
from polars_vs.analysis.results import columns as results
from polars_vs.analysis.units.analysis import Analysis, AnyOutcome, Variance
from polars_vs.analysis.units.arms import contrasts
from polars_vs.analysis.units.datasets import Datasets, analyse
from polars_vs.analysis.units.layout import Layout
from polars_vs.analysis.units.reviewing import warn_of_few_clusters
from polars_vs.base.advice import Advice
from polars_vs.base.frames import By, IntoColumn, Schema, lazy
from polars_vs.base.types import FrameT
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSet, for_frame

RESULTS: Schema = {**results.RESULTS, "monte_carlo_error": pl.Float64}
_REPLICATES: Schema = {"draw": pl.Int64, "resample": pl.Int64, "estimate": pl.Float64}


def bootstrap(
    data: FrameT,
    vs: IntoValueSet,
    *,
    by: By = None,
    arm: IntoColumn | None = None,
    reference: object = None,
    outcome: AnyOutcome | None = None,
    weights: IntoColumn | None = None,
    cluster: IntoColumn | None = None,
    counts: IntoColumn | None = None,
    adjust: By = None,
    imputation: Imputation | None = None,
    variance: Variance = "standard",
    resamples: int = 10_000,
    draws: int | None = None,
    method: Method = "crossed",
    seed: int = 0,
    conf_level: float = 0.95,
    replicates: bool = False,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """The two-stage bootstrap of each group's mean, or with `arm` of each difference.

    Units, or whole clusters, are resampled within each arm, under `draws` draws of the value set
    (None is all stored draws, or else 1,000). Intervals are percentiles, so `df` is null.

    method: "crossed" takes each resample under each draw; "nested" takes fresh resamples for
        each draw, as Gray did; "dirichlet" draws state probabilities, as Kharroubi did.
    weights: each unit takes its survey weight into a resample.
    adjust: the regression of `pooled_mean` or `pooled_diff` is refitted in each resample.
    imputation: of M imputations, resample r uses number r mod M.
    variance: "jackknife" gives replicates with the jackknife's variance and the tails of t.
    replicates: give every replicate, with its `draw` and `resample`, instead of the summary.

    The other options are those of `pooled_mean` and `pooled_diff`.

    >>> df = pl.DataFrame({"state": [11111, 11121, 21232, 22222] * 500})
    >>> df.vs.bootstrap("eq5d3l-uk", resamples=2000, draws=500)["std_error"].round(3).item()
    0.009
    """
    analysis = Analysis(
        by=by,
        arm=arm,
        reference=reference,
        outcome=outcome,
        weights=weights,
        cluster=cluster,
        counts=counts,
        adjust=adjust,
        imputation=imputation,
        variance=variance,
        draws=draws,
        seed=seed,
        conf_level=conf_level,
    )
    analysis.must_pair(required=False)
    query = lazy(data)
    scorer = for_frame(vs, query.collect_schema(), responses)
    layout, plan = kept_apart(Layout.of(query, analysis)), Plan(analysis, resamples, method)
    if method == "dirichlet":
        scorer.basis.must_have_states(f"{Advice('method', 'dirichlet')}")
    must_hold(1 if replicates else 0, plan.draws_of(scorer.distribution), resamples)
    schema = layout.schema(
        {**_REPLICATES, **results.if_borrowed(scorer)}
        if replicates
        else {**RESULTS, **results.if_imputed(analysis)}
    )

    def estimate(datasets: Datasets) -> pl.DataFrame:
        pairs = None if arm is None else contrasts(datasets.first.keys, reference)
        warn_of_few_clusters(analysis, datasets.first.units, pairs)
        warn_if_adjusted_alone(layout)
        keys = (pairs or datasets.first).keys
        if not replicates:
            return results.frame(
                schema, keys, summary(datasets, plan, pairs, layout), datasets.scorer
            )
        values = every_replicate(datasets, plan, pairs, layout)
        row, draw, resample = (index.ravel() for index in np.indices(values.shape))
        keys = keys[row] if keys.width else keys
        columns = {"draw": draw, "resample": resample, "estimate": values.ravel()}
        return results.frame(schema, keys, columns, scorer)

    return analyse(data, layout, [scorer], estimate, schema)
