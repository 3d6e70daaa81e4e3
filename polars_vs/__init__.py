"""Utilities and QALYs from EQ-5D and SF-6D, with the value set's uncertainty.

Importing this package registers `.vs` on DataFrame, LazyFrame and Expr.
"""

import importlib
from typing import TYPE_CHECKING, Any

from polars_vs import expr, plot
from polars_vs import namespace as _namespace  # noqa: F401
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
from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.missing.patterns import missing_patterns
from polars_vs.analysis.mixed.fit import MixedFit
from polars_vs.analysis.mixed.mixed_fit import mixed_fit
from polars_vs.analysis.mixed.time_to_death import TimeToDeath
from polars_vs.analysis.outcomes.change import Change
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.outcomes.costing import Costing
from polars_vs.analysis.outcomes.filling import fill_patients
from polars_vs.analysis.outcomes.patients import qaly
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.analysis.outcomes.repeated import Repeated
from polars_vs.analysis.regression.pooled_fit import pooled_fit
from polars_vs.analysis.resampling.bootstrap import bootstrap
from polars_vs.analysis.resampling.bootstrap_size import bootstrap_size
from polars_vs.analysis.results.pool import pool
from polars_vs.base.errors import (
    ColumnError,
    DataError,
    FileError,
    InvalidResponseError,
    MissingExtraError,
    NoUncertaintyWarning,
    OptionError,
    PolarsVsError,
    PolarsVsWarning,
    TooLargeError,
    ValueSetError,
)
from polars_vs.base.notices import Notice, silence
from polars_vs.files.reading import read, scan
from polars_vs.files.writing import write
from polars_vs.reporting.report import report
from polars_vs.valuing.norms.expectancy import age_adjust, qale
from polars_vs.valuing.norms.life_tables import life_table, life_tables
from polars_vs.valuing.norms.norm_sets import norms
from polars_vs.valuing.norms.severity import shortfall
from polars_vs.valuing.registry.catalogue import value_set, value_sets
from polars_vs.valuing.registry.dsu import DSUMapping
from polars_vs.valuing.registry.installing import install
from polars_vs.valuing.responses.states import state
from polars_vs.valuing.scoring.by_column import ByColumn
from polars_vs.valuing.scoring.numbers import Measured, Utilities
from polars_vs.valuing.scoring.report import check
from polars_vs.valuing.scoring.stacking import stack_visits
from polars_vs.valuing.scoring.utilities import impute, score
from polars_vs.valuing.sets.value_set import ValueSet
from polars_vs.valuing.valuation.choices import Choices
from polars_vs.valuing.valuation.compare_fits import compare_fits
from polars_vs.valuing.valuation.study import ValuationStudy

if TYPE_CHECKING:
    from polars_vs.reporting.plan import Plan
    from polars_vs.reporting.results import Results
    from polars_vs.valuing.valuation.bayes_fit import BayesFit
    from polars_vs.valuing.valuation.bootstrap_fit import BootstrapFit
    from polars_vs.valuing.valuation.fit import Fit

# These need pydantic or SciPy, which a program that only scores should not wait for.
_LATE = {
    "Plan": "polars_vs.reporting.plan",
    "Results": "polars_vs.reporting.results",
    "BayesFit": "polars_vs.valuing.valuation.bayes_fit",
    "BootstrapFit": "polars_vs.valuing.valuation.bootstrap_fit",
    "Fit": "polars_vs.valuing.valuation.fit",
}

__all__ = [
    "QALY",
    "BayesFit",
    "BootstrapFit",
    "ByColumn",
    "Change",
    "Choices",
    "ColumnError",
    "Cost",
    "Costing",
    "DSUMapping",
    "DataError",
    "FileError",
    "Fit",
    "Imputation",
    "InvalidResponseError",
    "Measured",
    "MissingExtraError",
    "MixedFit",
    "NoUncertaintyWarning",
    "Notice",
    "OptionError",
    "Plan",
    "PolarsVsError",
    "PolarsVsWarning",
    "Repeated",
    "Results",
    "TimeToDeath",
    "TooLargeError",
    "Utilities",
    "ValuationStudy",
    "ValueSet",
    "ValueSetError",
    "age_adjust",
    "bootstrap",
    "bootstrap_size",
    "check",
    "compare_arms",
    "compare_fits",
    "compare_norms",
    "compare_subgroups",
    "complete",
    "completeness",
    "cost_effectiveness",
    "cost_table",
    "describe",
    "diversity",
    "expr",
    "fill_patients",
    "impute",
    "install",
    "level_changes",
    "level_frequencies",
    "life_table",
    "life_tables",
    "missing_patterns",
    "mixed_fit",
    "norms",
    "paretian_change",
    "patient_flow",
    "plot",
    "pool",
    "pooled_diff",
    "pooled_fit",
    "pooled_mean",
    "psa",
    "qale",
    "qaly",
    "read",
    "report",
    "review",
    "scan",
    "score",
    "shortfall",
    "silence",
    "stack_visits",
    "state",
    "state_frequencies",
    "value_set",
    "value_sets",
    "write",
]


def __getattr__(name: str) -> Any:
    if name not in _LATE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_LATE[name]), name)
