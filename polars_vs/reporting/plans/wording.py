"""The library's advice as a plan's choices: which key it means, and its words for a reader."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from polars_vs.base.advice import Advice, parts, show, with_advice
from polars_vs.base.errors import PolarsVsError
from polars_vs.base.notices import Notice
from polars_vs.reporting.plans.choices import Choice, Kind
from polars_vs.reporting.plans.fields import CHOICES, PlanFields
from polars_vs.reporting.plans.text import written

_BY_OPTION = {one.option: one for one in CHOICES.values()}
_BY_OPTION |= {
    option: CHOICES[key]
    for option, key in {
        "to": "value_set",
        "vs": "value_set",
        "fixed": "uncertainty.fixed",
        "misspecification": "uncertainty.misspecification",
        "keys": "visits.id",
        "time_to_death": "model.bands",
    }.items()
}
BY_ITS_ID = "the crosswalk, by adding -crosswalk to the value set's id"
STEPS = {
    "imputation": "multiple imputation",
    "install": "the command polars-vs install {}",
    "install_file": "the command polars-vs install {} --file FILE",
    "list": "the catalogue",
    "misspecify": "an assumed error",
    "crosswalk": "a crosswalk",
    "pivot": "name their columns of questions and answers",
    "stack_visits": " For a row per patient with several visits, name each visit's columns.",
    "convert_times": "Give the time of each visit.",
    "to_date": "",
    "cast": "Correct the cells that are not numbers, or name them as codes for no value.",
    "dims_mapping": "name each dimension's column",
    "no_answer": "none",
    "own_instrument": "",
    "scan": "",
    "cost_by_visit": "a cost for each visit",
}
"""Advice that is no one choice, in words for any reader."""


def choice_of(advice: Advice) -> Choice | None:
    return _BY_OPTION.get(advice.option)


def changes_of(advice: Advice, plan: PlanFields) -> dict[str, Any] | None:
    """What `plan.changed` takes to follow the advice, if that leaves nothing to choose."""
    if advice.option == "imputation":
        return None if plan.imputation else {"imputation": True}
    if advice.option == "crosswalk" and plan.value_set:
        return {"value_set": [_through_the_crosswalk(name) for name in plan.value_set]}
    one, value = choice_of(advice), advice.value
    if advice.option == "keep" and plan.data.keep and isinstance(value, str):
        value = f"({plan.data.keep}) AND ({value})"
    if one is not None and value is ... and one.kind is Kind.SWITCH and one.default is False:
        value = True
    if one is None or _is_open(value):
        return None
    if isinstance(value, Mapping) and isinstance(old := plan.get(one.key), Mapping):
        value = {**old, **{str(key): item for key, item in value.items()}}
    return {one.key: value}


def _through_the_crosswalk(name: str) -> str:
    table, typical, _ = name.partition("-typical-error")
    return f"{table}-crosswalk{typical}"


def _is_open(value: object) -> bool:
    """Whether some part of it is left for the user to choose."""
    if isinstance(value, Mapping):
        value = list(value.values())
    return any(map(_is_open, value)) if isinstance(value, list) else value is ...


def as_key(advice: Advice) -> str:
    """For someone who edits a plan, as in `visits.unit = "months"`."""
    if advice.option == "imputation":
        return "[imputation]"
    if advice.option == "crosswalk":
        return BY_ITS_ID
    if (one := choice_of(advice)) is None:
        return _as_step(advice)
    value = advice.value
    if isinstance(value, Mapping):
        value = {key: "none" if item is None else item for key, item in value.items()}
    return one.key if value is ... or value is None else f"{one.key} = {written(value)}"


def for_reader(advice: Advice) -> str:
    """For a document or the page, as in “Unit of time” set to months."""
    if (one := choice_of(advice)) is None:
        return _as_step(advice)
    if advice.value is True or _is_open(advice.value):
        return f"“{one.label}”"
    return f"“{one.label}” set to {in_words(advice.value)}"


def in_words(value: object) -> str:
    """A choice's value, with no syntax.

    >>> in_words({"age": [-99, 999]}), in_words("null"), in_words(["baseline_utility"])
    ('age: -99, 999', 'take as missing', 'baseline utility')
    """
    if isinstance(value, Mapping):
        return "; ".join(f"{in_words(key)}: {in_words(one)}" for key, one in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(in_words, value)) or "none"
    if value is None or isinstance(value, bool):
        return {None: "none", True: "yes", False: "no"}[value]
    return _VALUES.get(value, value) if isinstance(value, str) else show(value)


_VALUES = {
    "null": "take as missing",
    "raise": "stop",
    "qaly": "QALYs",
    "baseline_utility": "baseline utility",
    "baseline_cost": "baseline cost",
    "random_intercept": "random intercept",
    "nice": "NICE",
}


def _as_step(advice: Advice) -> str:
    if advice.option in STEPS:
        return STEPS[advice.option].format("" if advice.value is ... else advice.value)
    return f"“{advice.option.replace('_', ' ')}”"


def as_the_plans(error: PolarsVsError, plan: PlanFields, *under: str) -> PolarsVsError:
    """The same error, naming keys in place of arguments, and with the line of the first."""
    pieces = parts(error.marked)
    first = choice_of(pieces[1]) if len(pieces) > 1 and isinstance(pieces[1], Advice) else None
    at_fault = first is not None and not pieces[0] and plan.get(first.key) != first.default
    where = plan.where(*under, *first.key.split(".")) if first and at_fault else ""
    return type(error)(where + with_advice(error.marked, lambda one: format(_keyed(one))))


def in_keys(notice: Notice) -> Notice:
    """The same notice, whose advice Python words as keys."""
    facts = {name: _keyed(f) if isinstance(f, Advice) else f for name, f in notice.facts.items()}
    return replace(notice, facts=facts)


def _keyed(advice: Advice) -> Advice:
    return replace(advice, python=as_key(advice) or " ")


def readable(problem: Notice | PolarsVsError, plan: PlanFields, *, private: bool = False) -> str:
    """For someone who does not program. It names no folder, and no patient unless `private`."""
    # A reader passes no argument.
    text = (
        problem.worded(for_reader, private=private)
        .replace("pass “", "use “")
        .replace("Pass “", "Use “")
        .replace("pass them as “", "give them as “")
        .replace(", pass 0.", ", write 0.")
    )
    for name in plan.files():
        path = plan.path(name)
        for whole in (path.absolute(), path):
            text = text.replace(str(whole), path.name)
    word = text.partition(" ")[0]
    return text[:1].upper() + text[1:] if word.isalpha() else text
