"""All that a tab holds: its files and one plan. Everything on the page is derived from them.

What the worker finds is stamped with the `State` that it was found for, and is shown only in that
state. So no message or figure can outlast the choices that it came from.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from polars_vs.app import fixes, form, steps
from polars_vs.app.controls import Rows
from polars_vs.app.jobs import Outcome
from polars_vs.app.looking import Found
from polars_vs.app.messages import Message
from polars_vs.app.tabs import Files, safe_name
from polars_vs.base.errors import OptionError
from polars_vs.reporting.plan import Plan
from polars_vs.reporting.plans.fields import CHOICES, Origin, is_file

VALUES_FROM = {
    "comparison.reference": "comparison.arm",
    "visits.change_from": "visits.time",
    "visits.change_to": "visits.time",
    "visits.times": "visits.time",
    "people.sex_codes": "people.sex",
    "countries.sets": "countries.column",
}
"""Choices that hold values of a column, and the choice that names it."""


@dataclass(frozen=True)
class State:
    plan: Plan
    job: str
    uploads: int
    is_new: bool


class Desk:
    def __init__(self, files: Files) -> None:
        self.files, self.job = files, "survey"
        self._begin({}, is_new=True)

    def _begin(self, tables: Mapping[str, Any], *, is_new: bool) -> None:
        self.plan = _confined(Plan.of(tables, Origin(folder=self.files.folder)))
        self.is_new = is_new
        """Whether the file's columns are still to be recognised."""
        self.drafts: dict[str, tuple[Rows, str]] = {}
        """Each control whose rows make no value yet, and why. Nothing is run while there is one."""
        self.fixes: list[fixes.Fix] = []
        self.seen = Found(self.plan)
        """The last look at this file, whose columns fill the lists until the next one ends."""
        self._looked: State | None = None
        self._analysed: tuple[State, Outcome] | None = None

    @property
    def state(self) -> State:
        return State(self.plan, self.job, self.files.count, self.is_new)

    @property
    def missing(self) -> list[str]:
        """The files that the plan names and the user has not given."""
        return [name for name in self.plan.files() if name not in self.files.names]

    @property
    def needs_a_look(self) -> bool:
        return bool(self.plan.data.file) and not self.missing and self._looked != self.state

    @property
    def found(self) -> Found | None:
        return self.seen if self._looked == self.state else None

    @property
    def outcome(self) -> Outcome | None:
        is_current = self._analysed and self._analysed[0] == self.state and not self.drafts
        return self._analysed[1] if self._analysed and is_current else None

    @property
    def messages(self) -> list[Message]:
        latest = self.outcome or self.found
        return latest.messages if latest else []

    @property
    def is_ready(self) -> bool:
        """Whether the review has passed."""
        return bool(self.found and self.found.statement and not self.drafts)

    def looked(self, state: State, found: Found) -> None:
        if state != self.state:
            return
        if self.is_new and found.rows is not None:
            self.plan, self.is_new = found.plan, False
        self.seen, self._looked = found, self.state

    def analysed(self, state: State, outcome: Outcome) -> None:
        self._analysed = state, outcome

    def start_on(self, upload: Path, name: str, choices: Mapping[str, Any] = {}) -> None:
        """A new data file keeps no choice and no other file."""
        self.files.clear()
        self._begin({"data": {"file": self.files.keep(upload, name)}, **choices}, is_new=True)

    def open(self, tables: Mapping[str, Any]) -> None:
        """A plan that names no data file is for the present one."""
        file = self.plan.data.file
        self._begin(tables, is_new=False)
        self.plan = self.plan.changed({"data.file": self.plan.data.file or file})
        self.job = steps.job_of(self.plan)

    def supply(self, wanted: str, name: str) -> None:
        """Let an uploaded file stand for one that the plan names."""
        self.plan = _confined(self.plan.with_files(lambda one: name if one == wanted else one))

    def choose_job(self, job: str) -> None:
        if job in steps.JOBS and job != self.job:
            self.job, self.is_new, self.drafts = job, True, {}
            self._change(steps.without_the_analysis(self.plan))

    def set(self, name: str, rows: Rows) -> None:
        try:
            plan = form.with_rows(self.plan, name, rows)
        except OptionError as error:
            self.drafts[name] = [row for row in rows if any(row)], str(error)
        else:
            self.drafts.pop(name, None)
            self._change(plan)

    def remove(self, name: str) -> None:
        """Take away a scenario, or one of its changes. The scenarios may then be renumbered."""
        self.drafts = {k: one for k, one in self.drafts.items() if form.place_of(k)[0] is None}
        self._change(form.without(self.plan, name))

    def fix(self, label: str, changes: Mapping[str, Any]) -> None:
        old, earlier = self.plan, self.fixes
        self._change(old.changed(changes))
        if made := fixes.differences(old, self.plan):
            self.fixes = [*earlier, fixes.Fix(label, made)]

    def undo(self, at: int) -> None:
        self.plan, self.fixes = fixes.undone(self.plan, self.fixes, at)

    def _change(self, plan: Plan) -> None:
        old = self.plan
        changed = fixes.differences(old, plan)
        if {"data.sheet", "data.member"} & changed.keys() and self.seen.rows is not None:
            # Another sheet is another table, so it starts as clean as another file.
            self._begin({"data": _of_reading(plan)}, is_new=True)
            return
        if self.seen.instrument is None and {"data.header_row", "data.separator"} & changed.keys():
            self.is_new = True
        if "data.subjects" in changed and plan.data.subjects and plan.comparison.arm is None:
            # The arm may be in that file.
            self.is_new = self.is_new or self.job == "trial"
        lost = [key for key, column in VALUES_FROM.items() if changed.get(column, [None])[0]]
        plan = plan.changed(dict.fromkeys(key for key in lost if key not in changed))
        self.plan = _confined(steps.following_on(old, plan))
        changed = fixes.differences(old, self.plan)
        self.fixes = [one for one in self.fixes if changed.keys().isdisjoint(one.changes)]
        self.drafts = {key: one for key, one in self.drafts.items() if key not in changed}
        if not self.plan.imputation:
            kept = (
                k for k in self.drafts if k not in CHOICES or CHOICES[k].section != "imputation"
            )
            self.drafts = {key: self.drafts[key] for key in kept}


def _of_reading(plan: Plan) -> dict[str, Any]:
    return {name: plan.get(f"data.{name}") for name in ("file", "sheet", "member")}


def _confined(plan: Plan) -> Plan:
    """The plan with no folder in any file's name, so that it can read only what was uploaded."""
    names = {name: name for name in plan.files() if safe_name(name) == name}
    for name in (name for name in plan.files() if name not in names):
        new = safe_name(name)
        # With no point it could pass for an id.
        new += "" if is_file(new) else ".file"
        while new in names.values():
            new = f"other {new}"
        names[name] = new
    return plan.with_files(names.__getitem__)
