"""`.vs` on DataFrame, LazyFrame and Expr. Each method only forwards to its typed twin."""

import functools
from collections.abc import Callable
from typing import Any

import polars as pl

from polars_vs import expr
from polars_vs.analysis.decision.compare_arms import compare_arms
from polars_vs.analysis.decision.cost_effectiveness import cost_effectiveness
from polars_vs.analysis.decision.cost_table import cost_table
from polars_vs.analysis.decision.interaction import compare_subgroups
from polars_vs.analysis.decision.psa import psa
from polars_vs.analysis.descriptive.changes import level_changes, paretian_change
from polars_vs.analysis.descriptive.data_review import review
from polars_vs.analysis.descriptive.frequencies import (
    diversity,
    level_frequencies,
    state_frequencies,
)
from polars_vs.analysis.descriptive.patient_flow import patient_flow
from polars_vs.analysis.descriptive.summary import describe
from polars_vs.analysis.estimates.compare_norms import compare_norms
from polars_vs.analysis.estimates.pooled_diff import pooled_diff
from polars_vs.analysis.estimates.pooled_mean import pooled_mean
from polars_vs.analysis.missing.complete import complete
from polars_vs.analysis.missing.completeness import completeness
from polars_vs.analysis.missing.patterns import missing_patterns
from polars_vs.analysis.mixed.mixed_fit import mixed_fit
from polars_vs.analysis.outcomes.filling import fill_patients
from polars_vs.analysis.outcomes.patients import qaly
from polars_vs.analysis.regression.pooled_fit import pooled_fit
from polars_vs.analysis.resampling.bootstrap import bootstrap
from polars_vs.analysis.results.pool import pool
from polars_vs.valuing.scoring.report import check
from polars_vs.valuing.scoring.stacking import stack_visits
from polars_vs.valuing.scoring.utilities import impute, score


class _Namespace:
    def __init__(self, subject: pl.DataFrame | pl.LazyFrame | pl.Expr) -> None:
        self._subject = subject


def _method(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function` as a method, with its own signature and docstring."""

    @functools.wraps(function)
    def method(self: _Namespace, /, *args: Any, **kwargs: Any) -> Any:
        return function(self._subject, *args, **kwargs)

    return method


@pl.api.register_dataframe_namespace("vs")
@pl.api.register_lazyframe_namespace("vs")
class FrameNamespace(_Namespace):
    """Value-set methods of a frame. `df.vs.f(...)` is `pvs.f(df, ...)`."""

    score = _method(score)
    impute = _method(impute)
    pooled_mean = _method(pooled_mean)
    pooled_diff = _method(pooled_diff)
    qaly = _method(qaly)
    bootstrap = _method(bootstrap)
    pooled_fit = _method(pooled_fit)
    pool = _method(pool)
    psa = _method(psa)
    cost_effectiveness = _method(cost_effectiveness)
    compare_arms = _method(compare_arms)
    stack_visits = _method(stack_visits)
    check = _method(check)
    missing_patterns = _method(missing_patterns)
    complete = _method(complete)
    describe = _method(describe)
    state_frequencies = _method(state_frequencies)
    level_frequencies = _method(level_frequencies)
    diversity = _method(diversity)
    paretian_change = _method(paretian_change)
    level_changes = _method(level_changes)
    completeness = _method(completeness)
    patient_flow = _method(patient_flow)
    cost_table = _method(cost_table)
    compare_subgroups = _method(compare_subgroups)
    compare_norms = _method(compare_norms)
    fill_patients = _method(fill_patients)
    mixed_fit = _method(mixed_fit)
    review = _method(review)


@pl.api.register_expr_namespace("vs")
class ExprNamespace(_Namespace):
    """Value-set methods of an expression of states. `e.vs.f(...)` is `pvs.expr.f(e, ...)`."""

    score = _method(expr.score)
    pooled_mean = _method(expr.pooled_mean)
    bootstrap = _method(expr.bootstrap)
    level_sum = _method(expr.level_sum)
    level_frequency = _method(expr.level_frequency)
