"""`pooled_fit`."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
import polars as pl

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.outcomes.about import about
from polars_vs.analysis.outcomes.follow_up import BASELINE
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
from polars_vs.base.advice import Advice, show
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.frames import By, IntoColumn, Schema, column, dtype_of, lazy, must_be_new
from polars_vs.base.notices import NoticeKind, silenced
from polars_vs.base.progress import progress
from polars_vs.base.types import Floats, FrameT
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSets, Scorer, for_frames

_NOBODY = (
    "no unit has a complete response and every column of the model, so there is nothing to fit."
)
NOT_FITTED = NoticeKind(
    "groups-not-fitted",
    finding="The model cannot be fitted in {count:,} of the {groups:,} groups, which have no "
    "figures.",
    example="In {group}, {reason}",
    private=("reason",),
)


def pooled_fit(
    data: FrameT,
    vs: IntoValueSets,
    model: str | Function,
    *,
    by: By = None,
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
    by: each group has a fit of its own. One that cannot be fitted has null figures.
    outcome: without one, the scored column is `utility`, or the column that `pvs.Utilities` or
        `pvs.Measured` names. With `pvs.QALY` or `pvs.Change` the frame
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
        by=by,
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
    layout = Layout.of(query, analysis)
    scored = _scored(layout, scorers, query.collect_schema())
    layout, fitter = _prepare(query, layout, model, scored)
    columns = {"term": pl.String, **results.RESULTS, **results.TESTS}
    schema = layout.schema({**columns, **results.if_imputed(analysis)})

    def estimate(datasets: Datasets) -> pl.DataFrame:
        if cluster is not None or isinstance(fitter, Formula):
            warn_of_few_clusters(analysis, datasets.first.units)
        found, keys, parts = _each_group(datasets, layout, fitter, scored), datasets.first.keys, []
        for group in range(datasets.first.units.groups):
            first, pooled = found.get(group) or _unfitted(next(iter(found.values()))[0].terms)
            sizes = {name: size[group] for name, size in datasets.sizes().items()}
            everyone, rows = sizes["n"] + sizes["n_missing"], len(first.terms)
            sizes |= {"n": first.n, "n_missing": max(everyone - first.n, 0)}
            own = {name: np.full(rows, size) for name, size in sizes.items()}
            own |= {"term": np.array(first.terms), **pooled.columns(conf_level)}
            named = keys[np.full(rows, group)] if keys.width else keys
            parts.append(results.frame(schema, named, own, datasets.scorer))
        return pl.concat(parts)

    return analyse(data, layout, scorers, estimate, schema)


def _scored(layout: Layout, scorers: Sequence[Scorer], schema: Schema) -> list[str]:
    """The names under which the model finds the outcome."""
    name, read = about(layout.analysis.outcome).column, {one.basis.column for one in scorers}
    own = [one for one in read if one and len(read) == 1 and name == "utility"]
    is_utility = all(one.basis.is_utility for one in scorers)
    if name == "utility" and not (own or is_utility):
        raise OptionError("a model names one column of numbers, so fit one at a time.")
    ours = [] if own and (name in schema or not is_utility) else [name]
    new = [*ours, *([BASELINE] if layout.follow_up else [])]
    must_be_new(new, schema, ": it is scored afresh under each draw")
    return own + ours


def _prepare(
    query: pl.LazyFrame, layout: Layout, model: object, outcome: list[str]
) -> tuple[Layout, Formula | Model]:
    """The layout with the model's columns, and what fits it."""
    schema, analysis = query.collect_schema(), layout.analysis
    scored = [*outcome, *([BASELINE] if layout.follow_up else [])]
    if isinstance(model, str):
        formula = Formula.parse(model, schema, scored)
        columns = {f"column_{name}": column(query, "model", name) for name in formula.columns}
        categories = frozenset(f"column_{name}" for name in formula.categories)
        plain = frozenset(f"column_{term.strip()}" for term in re.split(r"[~+*:]|\w\(.*?\)", model))
        needed = Covariates(
            columns, BASELINE in formula.scored, categories=categories, as_they_are=plain
        )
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
    patient = about(analysis.outcome).cluster
    names = [name for name, dtype in schema.items() if dtype != pl.Object and name not in scored]
    carried = {f"column_{i}": column(query, "model", name) for i, name in enumerate(names)}
    needed = Covariates(baseline_utility=layout.follow_up is not None)
    return replace(layout, model=needed, carried=carried), Model(
        model, cluster, patient, analysis.jackknife
    )


def _sample(grouped: Grouped, layout: Layout, scored: list[str]) -> Sample:
    wanted = {**layout.covariates.columns, **layout.carried}
    kept = [
        grouped.frame[name].alias(found.name)
        for name, found in wanted.items()
        if name in grouped.frame
    ]
    utilities = dict.fromkeys(scored, grouped.units.rows)
    if grouped.baseline is not None:
        utilities[BASELINE] = grouped.baseline
    return Sample(
        pl.DataFrame(kept) if kept else pl.DataFrame(height=grouped.frame.height), utilities
    )


def _each_group(
    datasets: Datasets, layout: Layout, fitter: Formula | Model, scored: list[str]
) -> dict[int, tuple[Fits, Estimates]]:
    """For each group that can be fitted, its first fit and its pooled estimates.

    A formula is fitted under every imputation and draw, and a function M + K times in all: each
    imputation under the draws' mean gives W and A, and each draw on the first imputation gives B.
    """
    table, analysis, groups = datasets.table, layout.analysis, datasets.first.units.groups
    tables = table.draws(1 if table.is_fixed else table.count(analysis.draws, 100), analysis.seed)
    m, k = datasets.count, tables.shape[1]
    crossed = isinstance(fitter, Formula) or m == 1 or k == 1

    def fit(grouped: Grouped, group: int, under: Floats) -> Fits:
        part = (grouped.take([group]) if layout.keys else grouped).weighing()
        if not len(part.units.group):
            raise DataError(_NOBODY)
        sample = _sample(part, layout, scored)
        if isinstance(fitter, Model):
            return fitter.fit(sample, under, bar.update)
        return fitter.fit(sample, under, Sampling.of(part.units, layout), bar.update)

    fits: dict[int, list[Fits]] = {group: [] for group in range(groups)}
    failures, found = {}, {}
    each = tables if crossed else tables.mean(axis=1, keepdims=True)
    with progress(groups * (m * k if crossed else m + k), "pooled_fit", " fits") as bar:
        for number, grouped in enumerate(datasets):
            for group, own in list(fits.items()):
                try:
                    with silenced(when=number > 0):
                        own.append(fit(grouped, group, each))
                    must_agree(own[0], own[-1], "imputation", number)
                except DataError as error:
                    failures[group] = error
                    del fits[group]
        if not fits:
            raise next(iter(failures.values()), DataError(_NOBODY))
        for group, own in fits.items():
            pooled = _rubin(own)
            if not crossed:
                between = _rubin([fit(datasets.first, group, tables)]).between
                pooled = replace(pooled, between=between, draws=k)
            if k > 1 and not datasets.scorer.basis.has_states:
                # The estimate is that of the user's own numbers, which the draws would blur.
                with silenced():
                    given = [fit(one, group, table.utility[:, None]) for one in datasets]
                pooled = replace(pooled, estimate=_rubin(given).estimate)
            if analysis.jackknife:
                warn_of_terms_without_error(own[0].terms, own[0].variances)
            found[group] = own[0], pooled
    for group, reason in list(failures.items())[:1]:
        name = ", ".join(map(show, datasets.first.keys.row(group)))
        NOT_FITTED.warn(count=len(failures), groups=groups, group=name, reason=str(reason))
    return found


def _unfitted(terms: list[str]) -> tuple[Fits, Estimates]:
    unknown = np.full((len(terms), 1), np.nan)
    empty = Fits(terms, unknown, unknown, 0, np.nan)
    return empty, _rubin([empty])


def _rubin(fits: list[Fits]) -> Estimates:
    nu = np.full(len(fits[0].terms), np.mean([one.nu for one in fits]))
    return rubin(
        np.array([one.estimates for one in fits]), np.array([one.variances for one in fits]), nu
    )
