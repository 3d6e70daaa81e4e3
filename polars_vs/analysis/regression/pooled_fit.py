"""`pooled_fit`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Unpack

import numpy as np
import polars as pl

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.outcomes.follow_up import BASELINE
from polars_vs.analysis.outcomes.repeated import Repeated
from polars_vs.analysis.regression.cautions import warn_of_terms_without_error
from polars_vs.analysis.regression.formulas import Formula
from polars_vs.analysis.regression.least_squares import Sampling
from polars_vs.analysis.regression.models import Function, Model, must_agree
from polars_vs.analysis.regression.sample import Fits, Sample
from polars_vs.analysis.results import columns as results
from polars_vs.analysis.results.columns import Estimates
from polars_vs.analysis.results.rubin import rubin
from polars_vs.analysis.units.analysis import Analysis, AnyOutcome, Variance
from polars_vs.analysis.units.datasets import Datasets, analyse
from polars_vs.analysis.units.grouped import Grouped
from polars_vs.analysis.units.layout import Covariates, Layout
from polars_vs.analysis.units.reviewing import warn_of_few_clusters
from polars_vs.base.advice import Advice
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.frames import IntoColumn, column, dtype_of, lazy, must_be_new
from polars_vs.base.notices import silenced
from polars_vs.base.progress import progress
from polars_vs.base.types import Floats, FrameT
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSets, for_frames


def pooled_fit(
    data: FrameT,
    vs: IntoValueSets,
    model: str | Function,
    *,
    outcome: AnyOutcome | None = None,
    weights: IntoColumn | None = None,
    cluster: str | None = None,
    imputation: Imputation | None = None,
    variance: Variance = "standard",
    draws: int | None = None,
    seed: int = 0,
    conf_level: float = 0.95,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """A regression under each draw of the value set, pooled by Rubin's rules: a row per `term`.

    model: a formula for least squares, or a function from one scored Polars frame to a fitted
        statsmodels result or its `t_test`. A formula runs as Python, so it must not come from an
        untrusted source. A date or duration in it is a number of days, unless inside `C()`.
    outcome: without one, the scored column is `utility`. With `pvs.QALY` or `pvs.Change` the frame
        has a row per patient, with `qaly` or `change`, `baseline_utility` and the columns that are
        constant within every patient. With `pvs.Repeated` it has a row per later visit, with
        `utility` and `baseline_utility`. All of them are rescored under each draw.
    weights: survey weights, for a formula. The errors are then robust.
    cluster: makes the errors cluster-robust, as statsmodels computes them.
    draws: None is all stored draws, or else 100.

    The other options are those of `pooled_mean`. A unit with an incomplete response or a null
    covariate is counted in `n_missing`.

    >>> df = pl.DataFrame({"age": [40, 50, 60, 70], "state": [11111, 11121, 21222, 21232]})
    >>> df.vs.pooled_fit("eq5d3l-uk", "utility ~ age")["term"].to_list()
    ['Intercept', 'age']
    """
    analysis = Analysis(
        outcome=outcome,
        weights=weights,
        cluster=cluster,
        imputation=imputation,
        variance=variance,
        draws=draws,
        seed=seed,
        conf_level=conf_level,
    )
    query = lazy(data)
    scorers = for_frames(vs, query.collect_schema(), responses)
    layout, fitter = _prepare(query, Layout.of(query, analysis), model)
    schema = {"term": pl.String, **results.RESULTS, **results.TESTS, **results.if_imputed(analysis)}

    def estimate(datasets: Datasets) -> pl.DataFrame:
        if not datasets.first.units.weight.any():
            raise DataError(
                "no unit has a complete response and every column of the model, so there is "
                "nothing to fit."
            )
        if cluster is not None or isinstance(fitter, Formula):
            warn_of_few_clusters(analysis, datasets.first.units)
        first, pooled = _pooled(datasets, layout, fitter)
        sizes = datasets.sizes()
        everyone = sizes["n"] + sizes["n_missing"]
        sizes |= {"n": 0 * everyone + first.n, "n_missing": np.maximum(everyone - first.n, 0)}
        counts = {name: np.repeat(size, len(first.terms)) for name, size in sizes.items()}
        terms = pl.DataFrame({"term": first.terms})
        return results.frame(
            schema, terms, {**counts, **pooled.columns(conf_level)}, datasets.scorer
        )

    return analyse(data, layout, scorers, estimate, schema)


def _prepare(query: pl.LazyFrame, layout: Layout, model: object) -> tuple[Layout, Formula | Model]:
    """The layout with the model's columns, and what fits it."""
    schema, analysis = query.collect_schema(), layout.analysis
    scored = [layout.follow_up.name, BASELINE] if layout.follow_up else ["utility"]
    must_be_new(scored, schema, ": it is scored afresh under each draw")
    if isinstance(model, str):
        formula = Formula.parse(model, schema, scored)
        columns = {f"column_{name}": column(query, "model", name) for name in formula.columns}
        categories = frozenset(f"column_{name}" for name in formula.categories)
        needed = Covariates(columns, BASELINE in formula.scored, categories=categories)
        return replace(layout, model=needed), formula
    if not callable(model):
        raise OptionError(f'the model is a formula such as "{scored[0]} ~ arm", or a function.')
    if analysis.weights is not None:
        raise OptionError(
            f"{Advice('weights')} works with a formula. A function gets the column of weights in "
            "its frame, and must use it there, as smf.wls does."
        )
    cluster = None if analysis.cluster is None else layout.design["cluster"].name
    if cluster is not None:
        dtype_of(schema, "cluster", analysis.cluster)
    patient = analysis.outcome.id if isinstance(analysis.outcome, Repeated) else None
    names = [name for name, dtype in schema.items() if dtype != pl.Object]
    carried = {f"column_{i}": column(query, "model", name) for i, name in enumerate(names)}
    needed = Covariates(baseline_utility=layout.follow_up is not None)
    return replace(layout, model=needed, carried=carried), Model(
        model, cluster, patient, analysis.jackknife
    )


def _sample(grouped: Grouped, layout: Layout) -> Sample:
    wanted = {**layout.covariates.columns, **layout.carried}
    kept = [
        grouped.frame[name].alias(found.name)
        for name, found in wanted.items()
        if name in grouped.frame
    ]
    utilities = {layout.follow_up.name if layout.follow_up else "utility": grouped.units.rows}
    if grouped.baseline is not None:
        utilities[BASELINE] = grouped.baseline
    return Sample(
        pl.DataFrame(kept) if kept else pl.DataFrame(height=grouped.frame.height), utilities
    )


def _pooled(datasets: Datasets, layout: Layout, fitter: Formula | Model) -> tuple[Fits, Estimates]:
    """A formula is fitted under every imputation and draw, and a function M + K times in all.

    For a function, each imputation under the draws' mean gives W and A, and each draw on the first
    imputation gives B.
    """
    table, analysis = datasets.table, layout.analysis
    tables = table.draws(1 if table.is_fixed else table.count(analysis.draws, 100), analysis.seed)
    m, k = datasets.count, tables.shape[1]
    crossed = isinstance(fitter, Formula) or m == 1 or k == 1

    def fit(grouped: Grouped, under: Floats, advance: Callable[[int], object]) -> Fits:
        grouped = grouped.weighing()
        if isinstance(fitter, Model):
            return fitter.fit(_sample(grouped, layout), under, advance)
        return fitter.fit(
            _sample(grouped, layout), under, Sampling.of(grouped.units, layout), advance
        )

    fits: list[Fits] = []
    with progress(m * k if crossed else m + k, "pooled_fit", " fits") as bar:
        for number, grouped in enumerate(datasets):
            with silenced(when=number > 0):
                fits.append(
                    fit(
                        grouped,
                        tables if crossed else tables.mean(axis=1, keepdims=True),
                        bar.update,
                    )
                )
            must_agree(fits[0], fits[-1], "imputation", number)
        pooled = _rubin(fits)
        if not crossed:
            between = _rubin([fit(datasets.first, tables, bar.update)]).between
            pooled = replace(pooled, between=between, draws=k)
    if analysis.jackknife:
        warn_of_terms_without_error(fits[0].terms, fits[0].variances)
    return fits[0], pooled


def _rubin(fits: list[Fits]) -> Estimates:
    nu = np.full(len(fits[0].terms), np.mean([one.nu for one in fits]))
    return rubin(
        np.array([one.estimates for one in fits]), np.array([one.variances for one in fits]), nu
    )
