"""The methods of `Expr.vs`, as typed functions of an expression of state codes."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Unpack

import numpy as np
import polars as pl

from polars_vs.analysis.descriptive.severity import level_frequency, level_sum
from polars_vs.analysis.estimates.closed_form import closed_form
from polars_vs.analysis.resampling.bootstrap import RESULTS as BOOTSTRAP_RESULTS
from polars_vs.analysis.resampling.plan import Method, Plan
from polars_vs.analysis.resampling.summary import summary
from polars_vs.analysis.results import columns as results
from polars_vs.analysis.units import counting
from polars_vs.analysis.units.analysis import Analysis, Variance
from polars_vs.analysis.units.datasets import Datasets
from polars_vs.analysis.units.layout import Layout
from polars_vs.analysis.units.reviewing import warn_of_few_clusters
from polars_vs.base.advice import Advice
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.frames import Column, IntoColumn, Schema, col
from polars_vs.base.types import Floats, Ints
from polars_vs.valuing.responses.options import CodeOptions
from polars_vs.valuing.scoring.scorer import (
    IntoValueSet,
    Scorer,
    for_expression,
    warn_of_uncertainty,
)

__all__ = ["bootstrap", "level_frequency", "level_sum", "pooled_mean", "score"]


def score(states: pl.Expr, vs: IntoValueSet, **codes: Unpack[CodeOptions]) -> pl.Expr:
    """The utility of each state. Like other expressions, it keeps the name of its input.

    >>> pl.DataFrame({"profile": ["21232"]}).select(pl.col("profile").vs.score("eq5d3l-uk")).item()
    0.088
    """
    scorer = for_expression(vs, states, codes)
    if not scorer.is_bound:
        return scorer.index
    table = pl.Series(scorer.distribution.utility)
    return scorer.index.map_batches(table.gather, return_dtype=pl.Float64, is_elementwise=True)


def pooled_mean(
    states: pl.Expr,
    vs: IntoValueSet,
    *,
    weights: IntoColumn | None = None,
    cluster: IntoColumn | None = None,
    counts: IntoColumn | None = None,
    variance: Variance = "standard",
    draws: int | None = None,
    seed: int = 0,
    conf_level: float = 0.95,
    **codes: Unpack[CodeOptions],
) -> pl.Expr:
    """A struct of the frame method's result columns, for `select`, `agg` and `over`.

    >>> df = pl.DataFrame({"site": [1, 1, 1], "state": [11111, 21232, None]})
    >>> by_site = df.group_by("site").agg(pl.col("state").vs.pooled_mean("eq5d3l-uk"))
    >>> by_site.unnest("state").select("n", "n_missing", "estimate").row(0)
    (2, 1, 0.544)
    """
    scorer = for_expression(vs, states, codes)
    analysis = Analysis(
        weights=weights,
        cluster=cluster,
        counts=counts,
        variance=variance,
        draws=draws,
        seed=seed,
        conf_level=conf_level,
    )
    scorer.distribution.count(draws, 2)

    def estimate(datasets: Datasets) -> dict[str, Floats | Ints]:
        return {**datasets.sizes(), **closed_form(datasets, analysis).columns(conf_level)}

    return _aggregate(scorer, analysis, estimate, results.RESULTS)


def bootstrap(
    states: pl.Expr,
    vs: IntoValueSet,
    *,
    cluster: IntoColumn | None = None,
    counts: IntoColumn | None = None,
    variance: Variance = "standard",
    resamples: int = 10_000,
    draws: int | None = None,
    method: Method = "crossed",
    seed: int = 0,
    conf_level: float = 0.95,
    **codes: Unpack[CodeOptions],
) -> pl.Expr:
    """A struct of the frame method's result columns, for `select`, `agg` and `over`."""
    scorer = for_expression(vs, states, codes)
    analysis = Analysis(
        cluster=cluster,
        counts=counts,
        variance=variance,
        draws=draws,
        seed=seed,
        conf_level=conf_level,
    )
    plan = Plan(analysis, resamples, method)
    if method == "dirichlet":
        scorer.basis.must_have_states(f"{Advice('method', 'dirichlet')}")
    plan.draws_of(scorer.distribution)
    return _aggregate(scorer, analysis, lambda datasets: summary(datasets, plan), BOOTSTRAP_RESULTS)


def _aggregate(
    scorer: Scorer,
    analysis: Analysis,
    estimate: Callable[[Datasets], Mapping[str, Floats | Ints]],
    schema: Schema,
) -> pl.Expr:
    """Hand `estimate` the units of many groups at once, each group as a list of its rows."""
    design = {"weights": analysis.weights, "cluster": analysis.cluster, "counts": analysis.counts}
    given = {option: value for option, value in design.items() if value is not None}
    for option, value in given.items():
        if not isinstance(value, str | pl.Expr):
            raise OptionError(
                f"{Advice(option)} takes a column or an expression, not {value!r:.80}."
            )
    warn_of_uncertainty(scorer)

    def run(lists: list[pl.Series]) -> pl.Series:
        lengths = lists[0].list.len().fill_null(0).to_numpy()
        for option, part in zip(given, lists[1:], strict=True):
            if not np.array_equal(part.list.len().fill_null(0).to_numpy(), lengths):
                raise DataError(
                    f"{Advice(option)} needs one value for each state. Filter the frame, or "
                    "filter both expressions alike; for a constant, add it as a column."
                )
        flat = [part.explode(empty_as_null=False, keep_nulls=False) for part in lists]
        rows = pl.LazyFrame(
            {"key_0": np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)}
            | dict(zip(("state", *given), flat, strict=True))
        )
        own = {option: option if option in given else None for option in design}
        as_columns = replace(
            analysis,
            by="key_0",
            weights=own["weights"],
            cluster=own["cluster"],
            counts=own["counts"],
        )
        named = Layout.of(rows, as_columns)
        origin: dict[str, Column] = {
            option: replace(named.design[option], name=part.name)
            for option, part in zip(given, lists[1:], strict=True)
        }
        layout = replace(named, design=origin)
        working = rows.with_columns(found.expr for found in origin.values())
        bound, selected = scorer.bind(working.collect(engine="in-memory"))
        grouped = counting.count(layout, bound, selected, len(lengths))
        # A group with no rows at all is still owed a result.
        present, n_missing = grouped.keys.to_series().to_numpy(), np.zeros(len(lengths), np.int64)
        n_missing[present] = grouped.units.n_missing
        units = replace(grouped.units, group=present[grouped.units.group], n_missing=n_missing)
        warn_of_few_clusters(analysis, units)
        columns = estimate(Datasets.observed(bound, replace(grouped, units=units)))
        return results.frame(schema, pl.DataFrame(), columns, scorer).to_struct()

    columns = (col(value) if isinstance(value, str) else value for value in given.values())
    return pl.map_batches(
        [part.implode() for part in (scorer.index, *columns)],
        lambda lists: run(list(lists)),
        return_dtype=pl.Struct(dict(schema)),
        is_elementwise=True,
    )
