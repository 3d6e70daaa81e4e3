"""From the form's values to a plan, and back. No browser is needed.

A control is named by its key, as in "visits.horizon". The first scenario's name is in
"scenarios.0", and what it changes in "scenarios.0.visits.horizon".

>>> plan = plan_of({"visits.horizon": [["6"]], "comparison.by": [["sex"], ["site"]]})
>>> plan.tables()
{'visits': {'horizon': 6}, 'comparison': {'by': ['sex', 'site']}}
>>> values_of(plan)["visits.horizon"]
[['6']]
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from polars_vs.app.controls import Rows, rows_of, value_of
from polars_vs.base.errors import OptionError
from polars_vs.reporting.plan import Plan
from polars_vs.reporting.plans.choices import Choice, Kind
from polars_vs.reporting.plans.fields import BASE_CASE, CHOICES, MOST_SCENARIOS, SECTIONS, nested

Values: TypeAlias = Mapping[str, Rows]
SWITCHES = {
    name: Choice(name, heading, "", False, Kind.SWITCH, (), (), None, name)
    for name, heading in SECTIONS.items()
}
SWITCHES["imputation"] = replace(
    SWITCHES["imputation"],
    label="Impute missing data",
    help="Keep the patients who lack some responses or costs, instead of leaving them out.",
)
"""A whole table can be on or off: the imputation's in a plan, and any in a scenario."""
FIELDS = SWITCHES | CHOICES


def plan_of(values: Values) -> Plan:
    plan = Plan.of({})
    for name, rows in values.items():
        plan = with_rows(plan, name, rows)
    return plan


def values_of(plan: Plan) -> dict[str, Rows]:
    """The rows of every control that the plan has."""
    keys = [key for key, one in CHOICES.items() if plan.imputation or one.section != "imputation"]
    values = {key: rows_of(FIELDS[key], value_at(plan, key)) for key in ("imputation", *keys)}
    for at, (name, changes) in enumerate(plan.scenarios.items()):
        values[f"scenarios.{at}"] = [[name]]
        for key, value in flat(changes).items():
            is_taken_away = value is False and FIELDS[key].kind not in (Kind.SWITCH, Kind.VALUE)
            values[f"scenarios.{at}.{key}"] = [] if is_taken_away else rows_of(FIELDS[key], value)
    return values


def value_at(plan: Plan, key: str) -> Any:
    return key in plan.tables() if key in SWITCHES else plan.get(key)


def with_rows(plan: Plan, name: str, rows: Rows) -> Plan:
    """The plan, once one control holds these rows. An `OptionError` says why it cannot."""
    at, key = place_of(name)
    if at is not None and not key:
        return _with_name(plan, at, rows[0][0].strip() if rows else "")
    value = value_of(FIELDS[key], rows)
    try:
        if at is None:
            return plan.changed({key: value})
        if value is None and FIELDS[key].kind is not Kind.VALUE:
            value = False
        return _with_changes(plan, at, flat(list(plan.scenarios.values())[at]) | {key: value})
    except OptionError:
        raise OptionError("This cannot be used here. Check it against the note above.") from None


def without(plan: Plan, name: str) -> Plan:
    """The plan without a scenario, or without one of a scenario's changes."""
    at, key = place_of(name)
    scenarios = list(plan.scenarios.items())
    assert at is not None
    if not key:
        return plan.changed({"scenarios": dict(scenarios[:at] + scenarios[at + 1 :])})
    return _with_changes(plan, at, {k: v for k, v in flat(scenarios[at][1]).items() if k != key})


def place_of(name: str) -> tuple[int | None, str]:
    """The number of a control's scenario, if it is in one, and its key."""
    if not name.startswith("scenarios."):
        return None, name
    at, _, key = name.removeprefix("scenarios.").partition(".")
    return int(at), key


def flat(tables: Mapping[str, Any]) -> dict[str, Any]:
    """Tables, as dotted keys."""
    found: dict[str, Any] = {}
    for name, value in tables.items():
        if name in SECTIONS and isinstance(value, Mapping):
            found |= {f"{name}.{key}": one for key, one in value.items()} or {name: True}
        else:
            found[name] = value
    return found


def _with_name(plan: Plan, at: int, name: str) -> Plan:
    scenarios = list(plan.scenarios.items())
    if name in ("", BASE_CASE, *(other for i, (other, _) in enumerate(scenarios) if i != at)):
        raise OptionError(f"Give the scenario a name of its own, other than “{BASE_CASE}”.")
    if at >= MOST_SCENARIOS:
        raise OptionError(f"A plan may have {MOST_SCENARIOS} scenarios.")
    scenarios[at : at + 1] = [(name, scenarios[at][1] if at < len(scenarios) else {})]
    return plan.changed({"scenarios": dict(scenarios)})


def _with_changes(plan: Plan, at: int, changes: Mapping[str, Any]) -> Plan:
    # A table's switch goes first, or it would empty the table.
    ordered = dict(sorted(changes.items(), key=lambda change: change[0] not in SWITCHES))
    return plan.changed({"scenarios": plan.scenarios | {list(plan.scenarios)[at]: nested(ordered)}})
