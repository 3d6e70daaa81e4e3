"""Making several analyses of one trial rest on the same imputations, and compute them once."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.missing.model.reuse import reusing_imputations
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.base.frames import By, IntoColumn, lazy, several
from polars_vs.valuing.scoring.scorer import IntoValueSets, basis

__all__ = ["pinned", "reusing_imputations"]


def pinned(
    imputation: Imputation,
    vs: IntoValueSets,
    *,
    data: pl.DataFrame | pl.LazyFrame,
    arm: IntoColumn | None = None,
    cost: Cost | IntoColumn | None = None,
    adjust: By = None,
    adjust_cost: By = None,
) -> Imputation:
    """`imputation`, naming for itself all that it would take from a call with these options.

    A call with fewer of them, or with another value set, then gets the same imputations.
    """
    first, match_on = vs[0] if isinstance(vs, Sequence) and not isinstance(vs, str) else vs, None
    if basis(first).has_states:
        match_on = first
    schema = lazy(data).collect_schema()
    adjusters = [*several(adjust), *several(adjust_cost)]
    columns = [name for name in adjusters if isinstance(name, str) and name in schema]
    costs = [*several(imputation.cost), *(one for one in [cost] if isinstance(one, str | Cost))]
    return replace(
        imputation,
        by=arm if imputation.by is None and isinstance(arm, str) else imputation.by,
        covariates=[*several(imputation.covariates), *columns],
        cost=costs or None,
        match_on=match_on if imputation.match_on is None else imputation.match_on,
    )
