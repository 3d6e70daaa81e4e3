"""From a plan's value sets, and what it assumes of their uncertainty, to what estimators take."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeAlias

from polars_vs.base.advice import Advice
from polars_vs.base.errors import OptionError
from polars_vs.base.notices import NoticeKind
from polars_vs.reporting.plans.choices import NONE
from polars_vs.reporting.plans.fields import PlanFields, is_file
from polars_vs.valuing.registry.catalogue import value_set
from polars_vs.valuing.registry.dsu import DSUMapping
from polars_vs.valuing.registry.names import is_mapping, named
from polars_vs.valuing.registry.variants import Tariff
from polars_vs.valuing.scoring.by_column import ByColumn
from polars_vs.valuing.scoring.numbers import Measured, Utilities
from polars_vs.valuing.scoring.scorer import basis
from polars_vs.valuing.sets.value_set import BORROWED_SUFFIX, table_id

Valuing: TypeAlias = Tariff | ByColumn | Utilities | Measured

NOTHING_TO_BORROW = NoticeKind(
    "nothing-to-borrow",
    finding="The value set {id} has an uncertainty already, so it borrows none.",
    importance="note",
)


def valuings(plan: PlanFields) -> list[Valuing]:
    """What turns each row into a number: one thing, or several to compare."""
    countries, names = plan.countries, plan.value_set or []
    _refuse_what_is_unused(plan)
    if plan.measured is not None:
        return [Measured(plan.measured)]
    if countries.column is not None and countries.sets:
        sets = {value: _tariff(plan, name) for value, name in countries.sets.items()}
        return [ByColumn(countries.column, sets)]  # type: ignore[arg-type]
    tariffs = [_tariff(plan, name) for name in names]
    if plan.utilities is not None:
        if len({table_id(one.id) for one in tariffs}) > 1:
            raise OptionError(
                f"{Advice('utilities')} were scored with one {Advice('value_set')}, and others "
                "cannot be compared without the answers. Name that one."
            )
        each: list[Tariff | None] = [*tariffs] or [None]
        return [Utilities(plan.utilities, value_set=one) for one in each]
    if not tariffs:
        raise OptionError(
            f"no value set is named. Use {Advice('value_set', 'eq5d3l-uk')} or another from "
            f"{Advice('list', python='pvs.value_sets()')}. For numbers that are already scored, "
            f"use {Advice('utilities')} or {Advice('measured')}."
        )
    return [*tariffs]


def with_each_tariff(vs: Valuing, other: Callable[[Tariff], Tariff | None]) -> Valuing | None:
    """`vs` with another in place of each set behind it; None unless each has one."""
    others = [other(one) for one in basis(vs).sets]
    if not others or None in others:
        return None
    if isinstance(vs, ByColumn):
        sets: Any = {key: other(value_set(one)) for key, one in vs.sets.items()}
        return replace(vs, sets=sets)
    return replace(vs, value_set=others[0]) if isinstance(vs, Utilities) else others[0]


def sex_codes(plan: PlanFields) -> dict[str, str | None]:
    codes = plan.people.sex_codes or {}
    return {code: None if sex.casefold() == NONE else sex for code, sex in codes.items()}


def _tariff(plan: PlanFields, name: str) -> Tariff:
    people, assumed = plan.people, plan.uncertainty
    vs = named(
        _located(plan, name),
        age=people.age or "age",
        sex=people.sex or "sex",
        sex_codes=sex_codes(plan),
    )
    if assumed.typical_error:
        return vs.with_typical_error(assumed.respondents)
    if _borrows(plan):
        lent = vs.borrowed(assumed.like and _located(plan, assumed.like), assumed.respondents)
        if lent is vs and not vs.id.endswith(BORROWED_SUFFIX):
            NOTHING_TO_BORROW.warn(id=vs.id)
        vs = lent
    if assumed.misspecification is None:
        return vs.fixed() if assumed.fixed else vs
    if isinstance(vs, DSUMapping):
        raise OptionError(
            f"the DSU mapping does not take {Advice('misspecification')}. Use "
            f"{Advice('typical_error', True)}, {Advice('borrowed', True)} or "
            f"{Advice('fixed', True)}."
        )
    return vs.with_misspecification(assumed.misspecification, assumed.decay)


def _located(plan: PlanFields, name: str) -> str:
    return str(plan.path(name)) if is_file(name) else name


def _borrows(plan: PlanFields) -> bool:
    assumed = plan.uncertainty
    sized = assumed.respondents is not None and not assumed.typical_error
    return assumed.borrowed or assumed.like is not None or sized


def _refuse_what_is_unused(plan: PlanFields) -> None:
    assumed, countries = plan.uncertainty, plan.countries
    names = [*(plan.value_set or ()), *(countries.sets or {}).values()]
    borrowing = "like" if assumed.like else "borrowed" if assumed.borrowed else "respondents"
    exclusive: list[dict[str, object]] = [
        {"measured": plan.measured, "utilities": plan.utilities, "country": countries.column},
        {"measured": plan.measured, "value_set": plan.value_set, "country": countries.column},
        {"fixed": assumed.fixed, "typical_error": assumed.typical_error, borrowing: _borrows(plan)},
        {
            "fixed": assumed.fixed,
            "typical_error": assumed.typical_error,
            "misspecification": assumed.misspecification is not None,
        },
    ]
    for options in exclusive:
        if len(given := [Advice(option) for option, value in options.items() if value]) > 1:
            raise OptionError(f"{given[0]} cannot be used with {given[1]}. Keep one of them.")
    if (countries.column is None) != (not countries.sets):
        raise OptionError(f"{Advice('country')} and {Advice('sets')} need each other.")
    if assumed.decay is not None and assumed.misspecification is None:
        raise OptionError(
            f"{Advice('decay')} needs {Advice('misspecification')}, the size of the errors."
        )
    if assumed.respondents is not None and len(names) > 1:
        raise OptionError(
            f"{Advice('respondents')} is the size of one study. Name one {Advice('value_set')}."
        )
    if not names and (plan.utilities or plan.measured):
        for option in plan.tables().get("uncertainty", {}):
            raise OptionError(
                f"{Advice(option)} is for a value set, and none is named. For utilities, name the "
                f"set that scored them with {Advice('value_set')}."
            )
    if "people" in plan.tables() and not (plan.norms.compare or any(map(is_mapping, names))):
        raise OptionError(
            f"{Advice('age')}, {Advice('sex')} and {Advice('sex_codes')} are for the DSU mapping "
            f"and for {Advice('compare')}. Leave them out, or use "
            f"{Advice('value_set', 'dsu-eq5d3l-uk')} for EQ-5D-5L responses."
        )
