"""What a result assumes, in sentences for its heading."""

from collections.abc import Iterator, Mapping

import polars as pl

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.missing.scenarios import departs, entries
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.analysis.outcomes.repeated import Repeated
from polars_vs.analysis.units.analysis import Analysis
from polars_vs.reporting import phrases

_DEPARTURES = {
    "delta": "Imputed utilities after the start are then moved by {}.",
    "cost_scale": "Imputed costs after the start are then multiplied by {}.",
}


def of(analysis: Analysis) -> str:
    """Nothing is said of an option that is left at its default."""
    return " ".join([*_of_follow_up(analysis), *_of_sample(analysis), *_of_missing(analysis)])


def without_lone_arm(result: pl.DataFrame, analysis: Analysis) -> tuple[pl.DataFrame, object]:
    """If one arm is set against the reference, its name moves from the rows to the heading."""
    if not isinstance(arm := analysis.arm, str) or result[arm].n_unique() != 1:
        return result, None
    return result.drop(pl.selectors.by_name(arm)), result[arm][0]


def _of_follow_up(analysis: Analysis) -> Iterator[str]:
    outcome, cost = analysis.outcome, analysis.cost
    if not isinstance(outcome, QALY):
        return
    if outcome.horizon is not None:
        yield f"Follow-up ends at {phrases.label(outcome.horizon)} {outcome.unit}."
    rates = {"QALYs": outcome.discount}
    if isinstance(cost, Cost):
        own = outcome.discount if cost.discount is None else cost.discount
        rates["costs"] = 0 if cost.total else own
    if any(rates.values()):
        each = (f"{rate * 100:.10g}% for {name}" for name, rate in rates.items())
        yield f"The yearly discount rate is {phrases.in_words(each)}."


def _of_sample(analysis: Analysis) -> Iterator[str]:
    if analysis.weights is not None:
        yield f"The sample is weighted by {analysis.weights}."
    cluster = analysis.cluster
    if cluster is None and isinstance(analysis.outcome, Repeated):
        cluster = analysis.outcome.id
    errors = [] if cluster is None else [f"are clustered on {cluster}"]
    errors += ["come from the jackknife"] if analysis.jackknife else []
    if errors:
        yield f"The errors {phrases.in_words(errors)}."


def _of_missing(analysis: Analysis) -> Iterator[str]:
    if (imputation := analysis.imputation) is None:
        return
    yield f"Missing data are imputed {imputation.imputations:,} times, as missing at random."
    for option, sentence in _DEPARTURES.items():
        if departs(imputation, option):
            yield sentence.format(_departure(imputation, option))


def _departure(imputation: Imputation, option: str) -> str:
    first, *others = entries(imputation, option)
    if others:
        return f"each {option}"
    if isinstance(first, Mapping):
        return phrases.in_words(f"{phrases.label(n)} in {group}" for group, n in first.items())
    return phrases.label(first)
