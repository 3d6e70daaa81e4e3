"""From the arguments of `pvs.report` to a plan."""

import dataclasses
import datetime as dt
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Integral, Real
from typing import Any

import polars as pl

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.outcomes.about import about
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.units.analysis import Analysis
from polars_vs.base.advice import Advice
from polars_vs.base.checks import nearest
from polars_vs.base.errors import OptionError, PolarsVsError
from polars_vs.reporting.plan import Plan
from polars_vs.reporting.plans.fields import CHOICES
from polars_vs.reporting.plans.mistakes import EXPECTED
from polars_vs.reporting.running.sets import valuings
from polars_vs.valuing.registry.catalogue import value_set
from polars_vs.valuing.registry.dsu import DSUMapping, distribution_of_mapping
from polars_vs.valuing.scoring.by_column import ByColumn
from polars_vs.valuing.scoring.numbers import Measured, Utilities
from polars_vs.valuing.scoring.scorer import basis
from polars_vs.valuing.sets.value_set import distribution_of

FROM_PYTHON = "(given in Python)"
"""Stands in a plan for what it cannot say, so that the plan fails and gives no other result."""

_SECTIONS = ("comparison", "responses", "cost")
_PLAIN = {one.option: one for one in CHOICES.values() if one.section in _SECTIONS}
_PLAIN["title"] = CHOICES["title"]
_NOT_OPTIONS = ("data", "vs", "path", "source", "responses", "outcome", "cost", "imputation")


class _NotData(Exception):
    """A value that only Python can give, such as an expression."""


def plan_of(arguments: Mapping[str, Any]) -> tuple[Plan, dict[str, Any]]:
    """The plan, and what must be supplied beside it."""
    shared = {one.name: arguments[one.name] for one in dataclasses.fields(Analysis)}
    Analysis(**shared).must_pair(required=False)
    choices, supplied = _of_outcome(arguments["outcome"]), dict[str, Any]()
    for name, value in arguments.items():
        if name in _NOT_OPTIONS or value is None:
            continue
        if name not in _PLAIN or name in ("total", "upfront", "unit_costs"):
            raise OptionError(
                f"{Advice(name)} is not an option of report. {nearest(name, arguments)}"
            )
        one = _PLAIN[name]
        try:
            choices[one.key] = _as_data(value)
            Plan.of({}).changed({one.key: choices[one.key]})
        except (_NotData, OptionError):
            if name not in shared:
                expected = f"one of {', '.join(one.allowed)}" if one.allowed else EXPECTED[one.kind]
                raise OptionError(
                    f"{Advice(name)} must be {expected}, not {value!r:.80}."
                ) from None
            choices[one.key], supplied[name] = FROM_PYTHON, value
    for name, translated, key in (
        ("cost", _of_cost, "cost.column"),
        ("imputation", _of_imputation, "imputation.covariates"),
    ):
        try:
            choices |= translated(arguments[name]) if arguments[name] is not None else {}
        except _NotData:
            choices[key], supplied[name] = FROM_PYTHON, arguments[name]
    if (source := arguments["source"]) is not None:
        choices["data.file"] = str(getattr(source, "name", source))
    if (named := _of_sets(sets := _listed(arguments["vs"]))) is None:
        named = {"value_set": FROM_PYTHON}
        supplied["sets"] = [value_set(s) if isinstance(s, str | os.PathLike) else s for s in sets]
        if isinstance(sets[0], Measured):
            named["measured"] = sets[0].column
    return Plan.of({}).changed(choices | named), supplied


def _as_data(value: Any) -> Any:
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | bool | dt.date):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, Mapping) and not any(isinstance(key, tuple | None) for key in value):
        return {str(_as_data(key)): _as_data(one) for key, one in value.items()}
    if isinstance(value, Iterable) and not isinstance(value, Mapping | pl.DataFrame | bytes):
        return [_as_data(one) for one in value]
    if isinstance(value, pl.Expr) and value.meta.is_column():
        return value.meta.output_name()
    raise _NotData


def _same_names(section: str, given: Any, *but: str) -> dict[str, Any]:
    """The fields that a class of the library and a section of the plan share, if they are set."""
    found = {}
    for one in CHOICES.values():
        if one.section == section and one.name not in but and hasattr(given, one.name):
            found[one.key] = _as_data(getattr(given, one.name))
    return {key: value for key, value in found.items() if value is not None}


def _of_outcome(outcome: Any) -> dict[str, Any]:
    kind = about(outcome)
    if kind.has_period:
        return _same_names("visits", outcome) | {"visits.outcome": "qaly"}
    if not kind.follows_patients:
        return {"visits.outcome": "utility"}
    choices = _same_names("visits", outcome, "start") | {"visits.dead_as_zero": bool(kind.death)}
    if kind.ends is None:
        return choices | {"visits.outcome": "repeated"}
    ends = dict(zip(("visits.change_from", "visits.change_to"), _as_data(kind.ends), strict=True))
    return choices | ends | {"visits.outcome": "change"}


def _of_cost(cost: Any) -> dict[str, Any]:
    if type(cost) is Cost:
        choices = _same_names("cost", cost, "repeating")
        return choices | {"cost.repeating": [choices["cost.column"]] if cost.repeating else None}
    if not isinstance(cost, str):
        raise _NotData
    return {"cost.column": cost, "cost.as_given": True}


def _of_imputation(imputation: Any) -> dict[str, Any]:
    if not isinstance(imputation, Imputation):
        raise OptionError(
            f"{Advice('imputation')} takes pvs.Imputation(...), not {imputation!r:.80}."
        )
    if getattr(imputation, "match_on", None) is not None:
        raise _NotData
    visits = {f"visits.{name}": getattr(imputation, name) for name in ("id", "time", "death")}
    named = {key: column for key, column in visits.items() if column is not None}
    return {"imputation": True} | _same_names("imputation", imputation) | named


def _listed(vs: Any) -> list[Any]:
    given = list(vs) if isinstance(vs, list | tuple | pl.Series) else [vs]
    if not given:
        raise OptionError("the list of value sets is empty. Name at least one.")
    return given


def _of_sets(given: list[Any]) -> dict[str, Any] | None:
    """The choices that give these very sets, or None if they were built in Python."""
    if all(isinstance(one, str | os.PathLike) for one in given):
        return {"value_set": [os.fspath(one) for one in given]}
    first, tariffs = given[0], [tariff for one in given for tariff in basis(one).sets]
    choices: dict[str, Any] = {"value_set": [one.id for one in tariffs] or None}
    if isinstance(first, Utilities | Measured):
        choices[type(first).__name__.lower()] = first.column
    elif isinstance(first, ByColumn):
        sets = {str(key): value_set(one).id for key, one in first.sets.items()}
        choices = {"countries.column": first.column, "countries.sets": sets}
    for mapping in (one for one in tariffs if isinstance(one, DSUMapping)):
        choices |= _same_names("people", mapping)
    choices["uncertainty.fixed"] = any(one.uncertainty == "ignored" for one in tariffs)
    with suppress(PolarsVsError):
        if list(map(_fingerprint, valuings(Plan.of({}).changed(choices)))) == list(
            map(_fingerprint, given)
        ):
            return choices
    return None


def _fingerprint(vs: Any) -> object:
    """Two sets of one id may still differ, since a user can change a set and keep its name."""
    tables = [
        (distribution_of_mapping(one) if isinstance(one, DSUMapping) else distribution_of(one))
        for one in basis(vs).sets
    ]
    columns = [(one.age, one.sex) for one in basis(vs).sets if isinstance(one, DSUMapping)]
    draws = [table.draws(2, 0).tobytes() for table in tables]
    return basis(vs).id, basis(vs).uncertainty, basis(vs).is_utility, columns, draws
