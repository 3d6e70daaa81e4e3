"""Each control as the template draws it: its rows of boxes, and what each box may hold."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from polars_vs.app import form
from polars_vs.app.controls import NOTHING, Box, Control, Rows, control_of
from polars_vs.app.desk import VALUES_FROM, Desk
from polars_vs.app.value_sets import Offer, offers
from polars_vs.base.notices import silenced
from polars_vs.reporting.plans.choices import Choice, Kind
from polars_vs.reporting.plans.fields import is_file
from polars_vs.reporting.plans.wording import in_words
from polars_vs.reporting.running.shaping import STACKED_TIME
from polars_vs.valuing.norms.life_tables import life_tables
from polars_vs.valuing.norms.norm_sets import norms

Options: TypeAlias = dict[str, dict[str, str]]
"""Under each group's heading, each value's label."""

_AT_BASELINE = {
    "comparison.adjust": ["baseline_utility"],
    "model.adjust": ["baseline_utility"],
    "cost.adjust": ["baseline_cost", "baseline_utility"],
}
_OF_DIMENSIONS = ("responses.dims", "wide.visits")
_WORDS = {
    "change": "the change between two visits",
    "repeated": "the utility at all later visits",
    "utility": "each row's utility",
}


@dataclass(frozen=True)
class Input:
    """With `options` it is a list. `hints` are offered in a box that takes any text."""

    holds: str
    label: str
    value: str
    options: Options | None = None
    hints: Sequence[str] = ()


@dataclass(frozen=True)
class Field:
    """The last of its `rows` is blank if it may have `many`."""

    name: str
    choice: Choice
    rows: list[list[Input]]
    many: bool
    error: str

    @property
    def takes_a_file(self) -> bool:
        return self.choice.kind in (Kind.FILE, Kind.NAME_OR_FILE, Kind.NAMES_OR_FILES)


class Fields:
    def __init__(self, desk: Desk) -> None:
        self.desk = desk

    @cached_property
    def sets(self) -> list[Offer]:
        return offers()

    @cached_property
    def _shelves(self) -> dict[str, Options]:
        with silenced():
            return {
                "norms.set": _by_country(norms().select("country", "id", "value_set").rows()),
                "norms.life_table": _by_country(life_tables().select("country", "id").rows()),
            }

    def of(self, name: str, rows: Rows) -> Field:
        choice = form.FIELDS[form.place_of(name)[1]]
        rows, error = self.desk.drafts.get(name, (rows, ""))
        control = control_of(choice, pairs=bool(rows) and len(rows[0]) > 1)
        is_one_set = choice.kind is Kind.KEYED_COLUMNS and choice.key != "responses.dims"
        has_room = not rows or (control.many and not (error or is_one_set))
        drawn = [self._row(choice, control, row) for row in [*rows, *[[]] * has_room]]
        return Field(name, choice, drawn, control.many, error)

    def _row(self, choice: Choice, control: Control, row: list[str]) -> list[Input]:
        boxes = list(control.boxes)
        if control.grows:
            fixed = len(boxes) - 1
            is_keyed = bool(row and row[fixed - 1])
            labels = ["Column"] if is_keyed else self._column_labels(choice, row[fixed:])
            boxes[fixed:] = [Box("column", label) for label in labels]
        values = [*row, *[""] * len(boxes)]
        return [self._input(choice, box, value) for box, value in zip(boxes, values, strict=False)]

    def _column_labels(self, choice: Choice, columns: list[str]) -> list[str]:
        names = list(self.desk.seen.dimensions)
        by_dimension = choice.key in _OF_DIMENSIONS and not self.desk.plan.responses.form
        if not (by_dimension and names) or len(columns) > len(names):
            return [f"Column {n + 1}" for n in range(len(list(filter(None, columns))) + 1)]
        if choice.kind is Kind.VISIT_COLUMNS and len(columns) <= 1:
            names[0] += ", or the whole state"
        return names

    def _input(self, choice: Choice, box: Box, value: str) -> Input:
        hints = self.desk.seen.parts.get(choice.key, [])
        options = self._options(choice, box) if len(hints) < 2 else {"": _as_they_are(hints)}
        if options is None:
            return Input(box.holds, box.label, value, hints=self._hints(choice, box))
        if value and not any(value in group for group in options.values()):
            is_absent = box.holds in ("column", "value") and self.desk.seen.rows is not None
            options = {" ": {value: value + " (not in the file)" * is_absent}} | options
        return Input(box.holds, box.label, value, options)

    def _options(self, choice: Choice, box: Box) -> Options | None:
        data = self.desk.plan.data.file
        if box.holds == "option":
            return {"": {v: _WORDS.get(v, in_words(v)) for v in choice.allowed or ("yes", "no")}}
        if box.holds == "column":
            made = {name: in_words(name) for name in _AT_BASELINE.get(choice.key, ())}
            none = {NOTHING: "(none at all)"} if choice.kind is Kind.COLUMNS else {}
            return {"": made | _as_they_are(self._columns()) | none}
        if box.holds == "value":
            return {"": _as_they_are(values)} if (values := self._values(choice)) else None
        if box.holds == "file":
            is_data = choice.key == "data.file"
            return {"": _as_they_are(n for n in self.desk.files.names if is_data or n != data)}
        if box.holds == "id":
            own = _as_they_are(n for n in self.desk.files.names if is_file(n) and n != data)
            listed = self._shelves[choice.key] if choice.section == "norms" else self._value_sets()
            return ({"Your files": own} if own else {}) | listed
        return None

    def _hints(self, choice: Choice, box: Box) -> Sequence[str]:
        if box.holds != "text" or choice.kind is not Kind.PAIRS:
            return ()
        if choice.key == "countries.sets":
            return [offer.id for offer in self.sets]
        return ("male", "female", "none") if choice.key == "people.sex_codes" else ()

    def _columns(self) -> Iterable[str]:
        """The file's own, and those that the plan makes even if it cannot be run yet."""
        plan, columns = self.desk.plan, self.desk.seen.columns
        stacked = [plan.visits.time or STACKED_TIME, *(plan.wide.columns or ())]
        return [*columns, *columns.get(plan.long.item or "", ()), *stacked * bool(plan.wide.visits)]

    def _values(self, choice: Choice) -> list[str]:
        plan = self.desk.plan
        source = "comparison.arm" if choice.kind is Kind.DEPARTURES else VALUES_FROM.get(choice.key)
        if choice.section == "wide" or (source == "visits.time" and plan.wide.visits):
            return list(plan.wide.visits or ())
        if choice.kind is Kind.DEPARTURES and plan.get("imputation.by") is not None:
            return []
        return self.desk.seen.columns.get(plan.get(source) or "", []) if source else []

    def _value_sets(self) -> Options:
        """The groups for the file's own questionnaire come first."""
        groups: Options = {}
        for offer in sorted(self.sets, key=lambda one: one.reads != self.desk.seen.instrument):
            groups.setdefault(offer.group, {})[offer.id] = offer.label
        return groups


def _as_they_are(values: Iterable[str]) -> dict[str, str]:
    return {value: value for value in values}


def _by_country(rows: list[tuple[str, ...]]) -> Options:
    ordered = sorted(rows, key=lambda row: row[0] or "")
    return {"": {row[1]: " · ".join(filter(None, row)) for row in ordered}}
