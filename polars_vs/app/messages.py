"""Errors and notices as the page shows them: in plain words, with a button for each fix."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from polars_vs.app.value_sets import Offer
from polars_vs.base.advice import Advice
from polars_vs.base.errors import OptionError, PolarsVsError
from polars_vs.base.notices import Importance, Notice
from polars_vs.reporting.plan import Plan
from polars_vs.reporting.plans.choices import NONE, Choice
from polars_vs.reporting.plans.fields import CHOICES
from polars_vs.reporting.plans.wording import changes_of, choice_of, in_words, readable

_DROP_PEOPLE = ("keep", "missing", "on_invalid")
_ONLY_EXAMPLES = ("times", "sex_codes", "file")
"""The values in this advice show the form, and may be false of the user's data."""
_LABELS = {
    "imputation": "Impute the missing data",
    "crosswalk": "Use the crosswalk",
    "on_invalid": "Take every invalid answer as missing",
}
_OF_ANSWERS = ("responses.dims", "responses.state", "responses.items", "responses.form")
_OF_QALYS = ("visits.id", "visits.time", "visits.times")
OVERLOOKED = ("weights-not-used", "cluster-not-used")
"""The library is quiet about these unused columns. Here the user did not name the columns."""


@dataclass(frozen=True)
class Button:
    """It makes the `changes`, or else goes to the control of `key`."""

    label: str
    changes: Mapping[str, Any] | None = None
    key: str | None = None


@dataclass(frozen=True)
class Message:
    text: str
    level: Literal["error"] | Importance = "error"
    buttons: Sequence[Button] = ()


@dataclass(frozen=True)
class Wording:
    """`levels` are those of an answer, and `other_sets` would suit the answers better.

    `visits` are the values in the column of times.
    """

    plan: Plan
    levels: int = 0
    other_sets: Sequence[Offer] = ()
    visits: Sequence[str] = ()

    def message(self, problem: Notice | PolarsVsError) -> Message:
        text = readable(problem, self.plan, private=True)
        # What is left of the folder is in the name of a file that a spec names.
        for folder in (str(self.plan.path("x"))[:-1], str(self.plan.path(""))):
            text = text.replace(folder, "") if len(folder) > 1 else text
        has_a_fix = {one.option for one in problem.advice if self._changes(one)}
        has_a_fix |= {"value_set"} if self.other_sets else set()
        advice = sorted(
            problem.advice,
            key=lambda one: (one.option in _DROP_PEOPLE, one.option not in has_a_fix),
        )
        # Beside a fix, clearing a choice would only lead to the next error.
        may_clear = isinstance(problem, PolarsVsError) and not has_a_fix - set(_DROP_PEOPLE)
        buttons = {one.label: one for each in advice for one in self._buttons(each, may_clear)}
        if isinstance(problem, PolarsVsError):
            return Message(text, "error", [*buttons.values(), *self._without_visits(advice)])
        level = "caution" if problem.code in OVERLOOKED else problem.importance
        return Message(text, level, list(buttons.values()))

    def _buttons(self, advice: Advice, may_clear: bool) -> Iterator[Button]:
        choice = choice_of(advice)
        if advice.option == "value_set":
            for offer in self.other_sets:
                yield Button(f"Use {offer.label}", {"value_set": [offer.id]})
        if advice.option == "labels":
            yield from self._meanings(advice.value)
        if changes := self._changes(advice):
            yield Button(self._label(advice, choice), changes)
        elif choice is not None:
            yield go_to(choice.key)
            is_set = self.plan.get(choice.key) != choice.default
            needed = ("data.file", *_OF_QALYS * (self.plan.visits.outcome == "qaly"))
            if may_clear and is_set and choice.section and choice.key not in needed:
                yield Button(f"Clear “{choice.label}”", {choice.key: None})

    def _changes(self, advice: Advice) -> Mapping[str, Any] | None:
        changes = None if advice.option in _ONLY_EXAMPLES else changes_of(advice, self.plan)
        if changes and advice.option in ("utilities", "measured"):
            others = ("utilities",) if advice.option == "utilities" else ("utilities", "value_set")
            changes = dict.fromkeys([*_OF_ANSWERS, "measured", *others]) | changes
        return changes if changes and self._differs(changes) else None

    def _without_visits(self, advice: Sequence[Advice]) -> Iterator[Button]:
        """Where most visits have a time, one that has none may be unscheduled."""
        given = self.plan.visits
        if given.times and any(one.option == "times" for one in advice):
            for name in self.visits:
                # A condition cannot spell a quotation mark, and would take a number for text.
                is_plain = not re.search(r"['\"\\]", f"{given.time}{name}")
                if name not in given.times and is_plain and any(map(str.isalpha, name)):
                    keep = Advice("keep", f"\"{given.time}\" <> '{name}'")
                    if changes := self._changes(keep):
                        yield Button(f"Leave out the visit “{name}”", changes)

    def _meanings(self, labels: object) -> Iterator[Button]:
        """An answer whose level only the user knows."""
        asked = [k for k, v in labels.items() if v is ...] if isinstance(labels, Mapping) else []
        for level in range(1, self.levels + 1) if len(asked) == 1 else ():
            given = {**(self.plan.responses.labels or {}), str(asked[0]): level}
            yield Button(f"Take {asked[0]} as level {level}", {"responses.labels": given})

    def _differs(self, changes: Mapping[str, Any]) -> bool:
        try:
            return self.plan.changed(changes) != self.plan
        except OptionError:
            return False

    def _label(self, advice: Advice, choice: Choice | None) -> str:
        option, value = advice.option, advice.value
        if option in _LABELS or choice is None:
            return _LABELS.get(option, "Do this")
        if option in ("utilities", "measured"):
            return f"Analyse “{value}” as {'utilities' if option == 'utilities' else 'it is'}"
        if option == "missing" and value:
            new = [code for code in value if code not in (self.plan.responses.missing or [9])]
            return f"Take {in_words(new or value)} as no answer"
        if option == "labels" and len(value) == 1 and next(iter(value.values())) in (None, NONE):
            return f"Take {next(iter(value))} as no answer"
        if value is True or value is ...:
            return f"Turn on “{choice.label}”"
        return f"Set “{choice.label}” to {in_words(value)}"


def go_to(key: str) -> Button:
    return Button(f"Go to “{CHOICES[key].label}”", key=key)
