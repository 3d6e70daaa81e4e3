"""The fixes that were made with a button, each of which can be undone alone."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from polars_vs.app.form import value_at
from polars_vs.app.steps import chosen
from polars_vs.reporting.plan import Plan

_USUAL_CODE = 9


@dataclass(frozen=True)
class Fix:
    """`changes` has each key's value before and after."""

    label: str
    changes: Mapping[str, tuple[Any, Any]]

    def taken_from(self, key: str, value: Any) -> Any:
        """The value without this fix, but with what other fixes have added since."""
        if key not in self.changes:
            return value
        before, after = self.changes[key]
        if key == "responses.missing" and before is None and value != after:
            before = [_USUAL_CODE]
        return _without(value, before, after)


def differences(old: Plan, new: Plan) -> dict[str, tuple[Any, Any]]:
    keys = (key for key in chosen(old) | chosen(new) if key != "scenarios")
    pairs = {key: (value_at(old, key), value_at(new, key)) for key in keys}
    return {key: (before, after) for key, (before, after) in pairs.items() if before != after}


def undone(plan: Plan, fixes: list[Fix], at: int) -> tuple[Plan, list[Fix]]:
    """The plan and its other fixes, as if the one `at` this place had not been made."""
    fix, later = fixes[at], []
    for other in fixes[at + 1 :]:
        pairs = other.changes.items()
        changes = {k: (fix.taken_from(k, was), fix.taken_from(k, now)) for k, (was, now) in pairs}
        later.append(replace(other, changes=changes))
    plan = plan.changed({key: fix.taken_from(key, value_at(plan, key)) for key in fix.changes})
    return plan, fixes[:at] + later


def _without(value: Any, before: Any, after: Any) -> Any:
    if value == after:
        return before
    if isinstance(value, dict) and isinstance(after, dict):
        each = {k: _without(v, (before or {}).get(k), after.get(k)) for k, v in value.items()}
        return {key: one for key, one in each.items() if one is not None} or None
    if isinstance(value, list) and isinstance(after, list):
        return [item for item in value if item in (before or ()) or item not in after]
    if isinstance(value, str) and isinstance(after, str):
        # Conditions are joined as (first) AND (second).
        return value.replace(f"({after}) AND ", f"({before}) AND " if before else "", 1)
    return value
