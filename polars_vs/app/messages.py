"""Errors and notices as the page shows them: in plain words, with a button for each fix."""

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
    """`levels` are those of an answer, and `other_sets` would suit the answers better."""

    plan: Plan
    levels: int = 0
    other_sets: Sequence[Offer] = ()

    def message(self, problem: Notice | PolarsVsError) -> Message:
        text = readable(problem, self.plan, private=True)
        # What is left of the folder is in the name of a file that a spec names.
        for folder in (str(self.plan.path("x"))[:-1], str(self.plan.path(""))):
            text = text.replace(folder, "") if len(folder) > 1 else text
        advice = sorted(problem.advice, key=lambda one: one.option in _DROP_PEOPLE)
        is_error = isinstance(problem, PolarsVsError)
        buttons = {one.label: one for each in advice for one in self._buttons(each, is_error)}
        level: Any = "error" if isinstance(problem, PolarsVsError) else problem.importance
        return Message(text, level, list(buttons.values()))

    def _buttons(self, advice: Advice, is_error: bool) -> Iterator[Button]:
        choice = choice_of(advice)
        if advice.option == "value_set":
            for offer in self.other_sets:
                yield Button(f"Use {offer.label}", {"value_set": [offer.id]})
        if advice.option == "labels":
            yield from self._meanings(advice.value)
        changes = None if advice.option in _ONLY_EXAMPLES else changes_of(advice, self.plan)
        if changes and advice.option in ("utilities", "measured"):
            others = ("utilities",) if advice.option == "utilities" else ("utilities", "value_set")
            changes = dict.fromkeys([*_OF_ANSWERS, "measured", *others]) | changes
        if changes and self._differs(changes):
            yield Button(self._label(advice, choice), changes)
        elif choice is not None:
            yield go_to(choice.key)
            is_set = self.plan.get(choice.key) != choice.default
            if is_error and is_set and choice.section and choice.key != "data.file":
                yield Button(f"Clear “{choice.label}”", {choice.key: None})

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
