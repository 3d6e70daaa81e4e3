"""From a plan's choices to the library's `Analysis`. A choice that would go unused is refused."""

import inspect
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NoReturn

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.outcomes.change import Change
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.outcomes.costing import Costing
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.analysis.outcomes.repeated import Repeated
from polars_vs.analysis.units.analysis import Analysis, AnyOutcome
from polars_vs.base.advice import Advice, with_advice
from polars_vs.base.checks import number, show
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import Schema, several
from polars_vs.reporting.plans.fields import CHOICES, PlanFields
from polars_vs.reporting.running.columns import like_column

_OF_QALYS = ("unit", "discount", "horizon", "gaps", "start", "baseline")
_OF_UNIT_COSTS = ("perspective", "price_year", "index")


def analysis_of(plan: PlanFields, schema: Schema, supplied: Mapping[str, Any]) -> Analysis:
    """`supplied` holds the options that only Python can give, such as expressions."""
    outcome = outcome_of(plan, schema)
    options = _shared(plan.tables().get("comparison", {}), Analysis)
    options |= {"outcome": outcome, "cost": _cost(plan), "adjust_cost": plan.cost.adjust}
    options |= {"imputation": _imputation(plan, schema, outcome), **supplied}
    if isinstance(arm := options.get("arm"), str) and "reference" in options:
        options["reference"] = like_column(options["reference"], schema, "arm", arm)
    analysis = Analysis(**options)
    if analysis.reference is not None or analysis.cost is None:
        analysis.must_pair(required=False)
    if analysis.cost is not None:
        _check_the_decision(plan, analysis)
    return analysis


def _shared(given: Mapping[str, Any], kind: Any) -> dict[str, Any]:
    """The choices that a class of the library takes under the same names."""
    return {name: given[name] for name in inspect.signature(kind).parameters if name in given}


def _refuse(key: str, because: str) -> NoReturn:
    raise OptionError(f"{Advice(CHOICES[key].option)} {because}")


def kind_of_outcome(plan: PlanFields) -> str:
    visits, given = plan.visits, plan.tables().get("visits", {})
    if visits.outcome is not None:
        return visits.outcome
    if "change_from" in given or "change_to" in given:
        return "change"
    if not set(given).isdisjoint(_OF_QALYS):
        return "qaly"
    if visits.dead_as_zero:
        return "repeated"
    by_visit = _is_by_visit(plan)
    is_a_model = "model" in plan.tables() and "cost" not in plan.tables()
    return "qaly" if visits.id and visits.time and not (by_visit or is_a_model) else "utility"


def _is_by_visit(plan: PlanFields) -> bool:
    return not {plan.visits.time, plan.get("imputation.visit")}.isdisjoint(plan.comparison.by or ())


def outcome_of(plan: PlanFields, schema: Schema) -> AnyOutcome | None:
    visits, kind = plan.visits, kind_of_outcome(plan)
    given = plan.tables().get("visits", {})
    for name in (name for name in _OF_QALYS if name in given and kind != "qaly"):
        _refuse(f"visits.{name}", "is for QALYs, and another outcome is chosen. Keep one kind.")
    for name in (n for n in ("change_from", "change_to") if n in given and kind != "change"):
        _refuse(f"visits.{name}", "is for a change, and another outcome is chosen. Keep one kind.")
    if visits.dead_as_zero and (visits.death is None or kind == "utility"):
        needs = f"{Advice('death')}, and {Advice('outcome', 'repeated')} or a change"
        _refuse("visits.dead_as_zero", f"needs {needs}.")
    leaves_out_the_dead = _is_by_visit(plan) if kind == "utility" else kind != "qaly"
    if visits.death and leaves_out_the_dead and not (visits.dead_as_zero or plan.imputation):
        _refuse(
            "visits.death",
            f"would go unused with this outcome. To count the dead as 0, use "
            f"{Advice('dead_as_zero', True)}. For a mean of the survivors, leave it out.",
        )
    if kind == "utility":
        return None
    if visits.id is None or visits.time is None:
        what = {"qaly": "QALYs need", "change": "a change needs"}.get(kind, "later visits need")
        raise OptionError(f"{what} both {Advice('id')} and {Advice('time')}.")
    if kind == "qaly":
        if visits.start is not None and visits.start not in schema:
            _refuse(
                "visits.start",
                f"has {show(visits.start)}, which is not a column. It names the column of each "
                f"patient's time zero. A change needs {Advice('change_from')} and {Advice('end')}.",
            )
        return QALY(**_shared(given, QALY))
    shared: dict[str, Any] = {"id": visits.id, "time": visits.time, "times": visits.times}
    shared["death"] = visits.death if visits.dead_as_zero else None
    if kind == "repeated":
        return Repeated(**shared)
    if visits.change_from is None or visits.change_to is None:
        raise OptionError(
            f"a change needs both {Advice('change_from')} and {Advice('end')}, two values of "
            f"{Advice('time')}."
        )
    start, end = (
        like_column(when, schema, "time", visits.time)
        for when in (visits.change_from, visits.change_to)
    )
    return Change(**shared, start=start, end=end)


def _cost(plan: PlanFields) -> Cost | str | None:
    cost, given = plan.cost, plan.tables().get("cost", {})
    try:
        if cost.unit_costs is not None:
            for name in (name for name in ("column", "total", "as_given") if name in given):
                _refuse(f"cost.{name}", f"cannot be used with {Advice('unit_costs')}. Keep one.")
            files = {"unit_costs": plan.path(cost.unit_costs), "index": _index(plan)}
            return Costing(**_shared(given, Costing) | files)
        for name in (name for name in _OF_UNIT_COSTS if name in given and name != "price_year"):
            _refuse(f"cost.{name}", f"needs {Advice('unit_costs')}, a file of prices.")
        if cost.column is None:
            for name in given:
                needs = f"{Advice('cost')} or {Advice('unit_costs')}"
                _refuse(f"cost.{name}", f"is for cost-effectiveness, which needs {needs}.")
            return None
        if cost.as_given:
            for name in (n for n in ("total", "discount", "upfront", "repeating") if n in given):
                _refuse(f"cost.{name}", f"cannot be used with {Advice('as_given')}. Keep one.")
            return cost.column
        if cost.repeating not in (None, [], [cost.column]):
            _refuse("cost.repeating", f"can name only the column of {Advice('cost')}.")
        return Cost(**_shared(given | {"repeating": bool(cost.repeating)}, Cost))
    except OptionError as error:
        raise OptionError(with_advice(error.marked, _of_costs)) from None


def _index(plan: PlanFields) -> Any:
    index = plan.cost.index
    if isinstance(index, Mapping):
        return {int(year) if year.isdecimal() else year: value for year, value in index.items()}
    return index and plan.path(index)


def _of_costs(advice: Advice) -> str:
    """The `discount` that `Cost` names is not the QALYs'."""
    return format(
        replace(advice, option="cost_discount") if advice.option == "discount" else advice
    )


def _check_the_decision(plan: PlanFields, analysis: Analysis) -> None:
    if analysis.arm is None or not (isinstance(analysis.outcome, QALY) or plan.measured):
        raise OptionError(
            f"costs are set against QALYs, arm by arm, so {Advice('cost')} needs {Advice('arm')}, "
            f"and either QALYs from {Advice('id')} and {Advice('time')}, or each patient's ready "
            f"QALYs as {Advice('measured')}."
        )
    if analysis.counts is not None:
        raise OptionError(f"{Advice('counts')} cannot be used with {Advice('cost')}.")
    prices = plan.cost.thresholds
    if prices is not None and not [number("thresholds", price, 0) for price in prices]:
        raise OptionError(f"{Advice('thresholds')} is empty. Give what a QALY is worth.")


def _imputation(plan: PlanFields, schema: Schema, outcome: AnyOutcome | None) -> Imputation | None:
    if plan.imputation is None:
        return None
    visits, options = plan.visits, _shared(plan.tables()["imputation"], Imputation)
    groups = several(options.get("by", plan.comparison.arm))

    def in_the_columns_type(departure: Any) -> Any:
        if isinstance(departure, list):
            return list(map(in_the_columns_type, departure))
        if isinstance(departure, Mapping) and len(groups) == 1 and groups[0] in schema:
            return {like_column(k, schema, "arm", groups[0]): v for k, v in departure.items()}
        return departure

    for name in options.keys() & {"delta", "cost_scale"}:
        options[name] = in_the_columns_type(options[name])
    if outcome is None and (visits.time or visits.death):
        if visits.id is None or visits.time is None:
            raise OptionError(
                f"imputing a patient's visits needs both {Advice('id')} and {Advice('time')}."
            )
        options |= {"id": visits.id, "time": visits.time}
    if not isinstance(outcome, QALY):
        # Whatever the outcome, an imputation must know who has died.
        options["death"] = visits.death
    return Imputation(**options)
