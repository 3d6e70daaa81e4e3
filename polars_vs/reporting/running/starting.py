"""A plan to start from: the columns that a file seems to hold, and the recommended choices."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from polars_vs.analysis.review.recognising import Recognised, recognise
from polars_vs.files.reading import scan
from polars_vs.reporting.plans.fields import PlanFields
from polars_vs.reporting.running.columns import PlanT
from polars_vs.reporting.running.options import kind_of_outcome

_OF_ANSWERS: tuple[str, ...] = (
    "responses.dims",
    "responses.state",
    "responses.items",
    "wide.visits",
)
_OF_ANSWERS += ("utilities", "measured")


def starting_plan(plan: PlanT, table: pl.LazyFrame, chosen: Mapping[str, Any]) -> PlanT:
    """`plan` with what is recognised, then what the user has `chosen`, then what is recommended.

    A value set is never guessed, since nothing in a file says which country's to use.
    """
    found = recognised(recognise(table))
    if not set(chosen).isdisjoint(_OF_ANSWERS):
        found = {k: v for k, v in found.items() if k not in (*_OF_ANSWERS, "wide.columns")}
    if subjects := chosen.get("data.subjects"):
        of_subjects = recognised(recognise(scan(plan.path(subjects))))
        found |= {key: one for key, one in of_subjects.items() if key.startswith("comparison.")}
    if "cost.unit_costs" in chosen:
        found.pop("cost.column", None)
    plan = plan.changed(found).changed(chosen)
    return plan.changed({k: v for k, v in recommended(plan).items() if k not in chosen})


def recognised(found: Recognised) -> dict[str, Any]:
    """The choices that name these columns. Weights and clusters are the user's to ask for."""
    choices: dict[str, Any] = {
        "utilities": found.utilities,
        "measured": found.qalys,
        "responses.dims": _lists(found.dims or found.questions),
        "responses.state": found.state,
        "responses.form": found.form,
        "responses.vas": found.vas,
        "long.item": found.question,
        "long.value": found.answer,
        "visits.id": found.id,
        "visits.time": found.time,
        "comparison.arm": found.arm,
        "comparison.reference": found.reference,
    }
    has_times = bool(found.time) and (not found.events or set(found.times) == set(found.events))
    if found.visits:
        times = found.times or {visit: int(visit) for visit in found.visits if visit.isdecimal()}
        has_times = set(times) == set(found.visits)

        def by_time(columns: Mapping[str, Any]) -> dict[Any, Any]:
            return {f"{times[v]:g}" if has_times else v: _lists(c) for v, c in columns.items()}

        choices["wide.visits"], choices["visits.time"] = by_time(found.visits), None
        choices["wide.columns"] = {name: by_time(one) for name, one in found.visit_columns.items()}
        choices["responses.vas"] = "vas" if "vas" in found.visit_columns else found.vas
        if not has_times and len(found.visits) == 2:
            choices["visits.change_from"], choices["visits.change_to"] = found.visits
    elif len(found.events) == 2 and not has_times:
        first, last = sorted(found.events, key=lambda visit: found.times.get(visit, 1))
        choices |= {"visits.change_from": first, "visits.change_to": last}
    elif found.events:
        choices["visits.times"] = found.times
    if found.qalys and found.arm:
        choices["cost.column"] = found.cost
    elif (found.visits or found.id) and (has_times or len(found.events) > 2):
        choices |= {"visits.unit": found.unit, "visits.start": found.start}
        choices |= {"visits.death": found.death, "visits.outcome": "qaly"}
        cost = "cost" if "cost" in found.visit_columns else found.cost
        choices["cost.column"] = cost if found.arm else None
    return {key: value for key, value in choices.items() if value not in (None, {}, [])}


def _lists(columns: Any) -> Any:
    return [_lists(one) for one in columns] if isinstance(columns, tuple) else columns


def recommended(plan: PlanFields) -> dict[str, Any]:
    """What we would choose. The library's defaults stay as they were released."""
    has_a_set = not (plan.measured or (plan.utilities and not plan.value_set))
    choices: dict[str, Any] = {"comparison.variance": "jackknife"}
    if has_a_set and "uncertainty" not in plan.tables():
        choices["uncertainty.typical_error"] = True
    is_a_trial = plan.comparison.arm is not None and kind_of_outcome(plan) == "qaly"
    if is_a_trial and plan.visits.baseline is None:
        choices["comparison.adjust"] = ["baseline_utility"]
    if is_a_trial and (plan.cost.column or plan.cost.unit_costs):
        # A baseline cost is often blank, or holds the treatment's own, so it is left to the user.
        choices["cost.adjust"] = []
    return choices


def still_to_choose(plan: PlanFields) -> list[str]:
    """The keys that only the user can fill in."""
    needed = {
        "value_set": not (plan.value_set or plan.utilities or plan.measured or plan.countries.sets),
        "comparison.reference": plan.comparison.arm and plan.comparison.reference is None,
        "visits.unit": kind_of_outcome(plan) == "qaly" and plan.visits.unit is None,
    }
    return [key for key, lacks in needed.items() if lacks]
