"""`pooled_mean`."""

from typing import Unpack

import polars as pl

from polars_vs.analysis.estimates.closed_form import closed_form
from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.regression.adjusted import adjusted_means
from polars_vs.analysis.results import columns as results
from polars_vs.analysis.units.analysis import Analysis, AnyOutcome, Variance
from polars_vs.analysis.units.datasets import Datasets, analyse
from polars_vs.analysis.units.layout import Layout
from polars_vs.analysis.units.reviewing import warn_of_few_clusters
from polars_vs.base.frames import By, IntoColumn, lazy
from polars_vs.base.types import FrameT
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSets, for_frames


def pooled_mean(
    data: FrameT,
    vs: IntoValueSets,
    *,
    by: By = None,
    outcome: AnyOutcome | None = None,
    weights: IntoColumn | None = None,
    cluster: IntoColumn | None = None,
    counts: IntoColumn | None = None,
    adjust: By = None,
    imputation: Imputation | None = None,
    variance: Variance = "standard",
    draws: int | None = None,
    seed: int = 0,
    conf_level: float = 0.95,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """The mean outcome in each group, with sampling and value-set error. Sorted by the keys.

    vs: a value set, or a list of them for a row each.
    outcome: each row's utility by default. `pvs.QALY` and `pvs.Change` make the patient the unit,
        and `pvs.Repeated` each visit after the first.
    weights, cluster: survey weights and the sampling unit, as in R's `survey::svymean`.
    counts: frequencies, which give the result of the repeated rows.
    adjust: covariates, such as "age" or "baseline_utility". The groups share one regression, and
        each is reported at the whole sample's mean covariates.
    imputation: a `pvs.Imputation`, to fill in missing responses instead of leaving them out.
    variance: "jackknife" gives intervals that hold with few or unequal clusters.
    draws: None is exact where the set has a covariance, and else uses all its draws. A number
        applies Rubin's rules to the first so many.

    An incomplete unit is counted in `n_missing`. A group of one has a null `std_error`.

    >>> df = pl.DataFrame({"state": [11111, 11121, 21232, 22222] * 500})
    >>> result = df.vs.pooled_mean("eq5d3l-uk")
    >>> result.select(pl.col("estimate", "std_error_sampling", "std_error").round(4)).row(0)
    (0.6, 0.0076, 0.0093)
    """
    analysis = Analysis(
        by=by,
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
    query = lazy(data)
    scorers = for_frames(vs, query.collect_schema(), responses)
    layout = Layout.of(query, analysis)
    schema = layout.schema({**results.RESULTS, **results.if_imputed(analysis)})

    def estimate(datasets: Datasets) -> pl.DataFrame:
        warn_of_few_clusters(analysis, datasets.first.units)
        found = (
            adjusted_means(datasets, layout) if layout.adjust else closed_form(datasets, analysis)
        )
        columns = {**datasets.sizes(), **found.columns(conf_level)}
        return results.frame(schema, datasets.first.keys, columns, datasets.scorer)

    return analyse(data, layout, scorers, estimate, schema, means_only=not layout.adjust)
