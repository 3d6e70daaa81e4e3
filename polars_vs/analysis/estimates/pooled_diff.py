"""`pooled_diff`."""

from typing import Unpack

import polars as pl

from polars_vs.analysis.estimates.closed_form import closed_form
from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.regression.adjusted import adjusted_differences
from polars_vs.analysis.results import columns as results
from polars_vs.analysis.units.analysis import Analysis, AnyOutcome, Variance
from polars_vs.analysis.units.arms import contrasts
from polars_vs.analysis.units.datasets import Datasets, analyse
from polars_vs.analysis.units.layout import Layout
from polars_vs.analysis.units.reviewing import warn_of_few_clusters
from polars_vs.base.frames import By, IntoColumn, lazy
from polars_vs.base.types import FrameT
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSets, for_frames


def pooled_diff(
    data: FrameT,
    vs: IntoValueSets,
    *,
    arm: IntoColumn,
    reference: object,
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
    """Each other arm's mean minus the `reference` arm's, with `statistic` and `p_value`.

    The options are those of `pooled_mean`, and `n` counts both arms. Both arms are scored with
    the same draw of the value set, so its error cancels as far as they are alike. Arms are taken
    as independent unless a `cluster` spans them. With `adjust`, the difference is that of a
    regression on the arm and the covariates, within each `by` group.

    >>> df = pl.DataFrame({"arm": ["a", "b"] * 4, "state": [11111, 11111, 21232, 21232] * 2})
    >>> df.vs.pooled_diff("eq5d3l-uk", arm="arm", reference="a")["std_error_value_set"].item()
    0.0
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
    analysis.must_pair()
    query = lazy(data)
    scorers = for_frames(vs, query.collect_schema(), responses)
    layout = Layout.of(query, analysis)
    schema = layout.schema({**results.RESULTS, **results.TESTS, **results.if_imputed(analysis)})

    def estimate(datasets: Datasets) -> pl.DataFrame:
        pairs = contrasts(datasets.first.keys, reference)
        warn_of_few_clusters(analysis, datasets.first.units, pairs)
        if layout.adjust:
            found = adjusted_differences(datasets, layout, pairs)
        else:
            found = closed_form(datasets, analysis, pairs)
            found = found.without_rounding(abs(datasets.table.utility).max(initial=0))
        columns = {**datasets.sizes(pairs), **found.columns(conf_level)}
        return results.frame(schema, pairs.keys, columns, datasets.scorer)

    return analyse(data, layout, scorers, estimate, schema, means_only=not layout.adjust)
