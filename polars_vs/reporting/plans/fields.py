"""A plan's fields, and what can be done with them before there are any data."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationError

from polars_vs.base.errors import OptionError
from polars_vs.reporting.plans import mistakes, of_analysis, of_data, of_inputs
from polars_vs.reporting.plans.choices import (
    Choice,
    Column,
    Kind,
    NamesOrFiles,
    Section,
    Text,
    Texts,
    choice,
    declared,
    section_of,
)

FORMAT = 1
BASE_CASE = "Base case"
MOST_SCENARIOS = 200
_NOT_IN_A_SCENARIO = ("format", "title", "scenarios")


@dataclass(frozen=True)
class Origin:
    """The file that a plan was read from, by which errors give lines and paths are found."""

    name: str = "the plan"
    text: str = ""
    folder: Path | None = None


def _on_or_off(value: object) -> object:
    return {} if value is True else None if value is False else value


class PlanFields(Section):
    """The analysis"""

    title: Text = choice("Title", "The document's title.")
    value_set: NamesOrFiles = choice(
        "Value set",
        "The tariff that turns answers into utilities: one from the catalogue, the DSU mapping to "
        "one (as in dsu-eq5d3l-uk), or your own spec's file. Several are compared.",
        flag="--value-set -v",
        metavar="ID",
    )
    utilities: Column = choice(
        "Column of utilities",
        "In place of answers, utilities that are already scored. A value set gives them its error.",
    )
    measured: Column = choice(
        "Column of any number", "In place of answers, any number, such as ready QALYs or the VAS."
    )
    silence: Texts = choice("Notices to leave out", "The codes of notices to drop.", metavar="CODE")
    data: of_data.Data = Field(default_factory=of_data.Data)
    long: of_data.Long = Field(default_factory=of_data.Long)
    wide: of_data.Wide = Field(default_factory=of_data.Wide)
    responses: of_data.Responses = Field(default_factory=of_data.Responses)
    people: of_data.People = Field(default_factory=of_data.People)
    countries: of_data.Countries = Field(default_factory=of_data.Countries)
    uncertainty: of_data.Uncertainty = Field(default_factory=of_data.Uncertainty)
    visits: of_analysis.Visits = Field(default_factory=of_analysis.Visits)
    comparison: of_analysis.Comparison = Field(default_factory=of_analysis.Comparison)
    description: of_analysis.Description = Field(default_factory=of_analysis.Description)
    cost: of_analysis.Costs = Field(default_factory=of_analysis.Costs)
    imputation: Annotated[of_analysis.Imputing | None, BeforeValidator(_on_or_off)] = None
    model: of_inputs.Model = Field(default_factory=of_inputs.Model)
    norms: of_inputs.Norms = Field(default_factory=of_inputs.Norms)
    scenarios: dict[str, dict[str, Any]] = Field(default_factory=dict)
    _origin: Origin = PrivateAttr(default_factory=Origin)

    @classmethod
    def of(cls, tables: Mapping[str, Any], origin: Origin | None = None) -> Self:
        """The plan that these tables and keys describe, with every scenario checked too."""
        plan = cls._checked(tables, origin or Origin(), ())
        if len(plan.scenarios) > MOST_SCENARIOS or BASE_CASE in plan.scenarios:
            raise OptionError(
                f"{plan.where('scenarios')}a plan may have {MOST_SCENARIOS} scenarios, and none "
                f'may be called "{BASE_CASE}", which is the plan itself.'
            )
        for name in plan.scenarios:
            plan.scenario(name)
        return plan

    @classmethod
    def _checked(cls, tables: Mapping[str, Any], origin: Origin, under: tuple[str, ...]) -> Self:
        try:
            plan = cls.model_validate(dict(tables))
        except ValidationError as error:
            path, problem = mistakes.explained(error, CHOICES, SECTIONS)
            where = mistakes.where(origin.name, origin.text, (*under, *path))
            raise OptionError(where + problem) from None
        plan._origin = origin
        return plan

    def tables(self) -> dict[str, Any]:
        """The choices that are not at their defaults, as a file would hold them."""
        found: dict[str, Any] = {"imputation": {}} if self.imputation else {}
        for key, one in CHOICES.items():
            if (value := self.get(key)) != one.default:
                (found.setdefault(one.section, {}) if one.section else found)[one.name] = value
        return found | ({"scenarios": self.scenarios} if self.scenarios else {})

    def get(self, key: str) -> Any:
        """The choice at a key such as "visits.horizon"."""
        one = CHOICES[key]
        section = getattr(self, one.section) if one.section else self
        return one.default if section is None else getattr(section, one.name)

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with other choices, as in `{"visits.horizon": 6}`. None restores a default."""
        return self.of(_merged(self.tables(), nested(changes)), self._origin)

    def scenario(self, name: str) -> Self:
        """The whole plan of one scenario."""
        changes, under = self.scenarios[name], ("scenarios", name)
        for key in set(changes).intersection(_NOT_IN_A_SCENARIO):
            raise OptionError(f"{self.where(*under, key)}a scenario cannot change {key}.")
        tables = _merged(self.tables() | {"scenarios": {}}, changes)
        return self._checked(tables, self._origin, under)

    def where(self, *path: str) -> str:
        """What starts an error about this key: the file and the line, if they are known."""
        return mistakes.where(self._origin.name, self._origin.text, path)

    def path(self, name: str) -> Path:
        """A file that the plan names, which is relative to the plan."""
        given = Path(os.path.expanduser(name))  # noqa: PTH111  (Path's raises for "~nobody")
        return given if self._origin.folder is None else self._origin.folder / given

    def files(self) -> list[str]:
        """Every file that the plan or one of its scenarios names."""
        found: list[str] = []
        self.with_files(lambda name: (found.append(name), name)[1])  # type: ignore[func-returns-value]
        return list(dict.fromkeys(found))

    def with_files(self, renamed: Callable[[str], str]) -> Self:
        """A copy in which each file has another name."""

        def within(tables: Mapping[str, Any], section: str = "") -> dict[str, Any]:
            found = dict(tables)
            for name, value in tables.items():
                key = f"{section}.{name}".lstrip(".")
                if key in SECTIONS and isinstance(value, Mapping):
                    found[name] = within(value, key)
                elif key in CHOICES:
                    found[name] = _renamed(CHOICES[key], value, renamed)
            return found

        scenarios = {name: within(changes) for name, changes in self.scenarios.items()}
        return self.of(within(self.tables()) | {"scenarios": scenarios}, self._origin)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PlanFields) and self.tables() == other.tables()


CHOICES: dict[str, Choice] = {one.key: one for one in declared(PlanFields)}
SECTIONS: dict[str, str] = {
    name: section.__doc__ or ""
    for name, field in PlanFields.model_fields.items()
    if (section := section_of(field))
}
"""Each table's heading."""


def is_file(name: str) -> bool:
    """Whether something that could be an id in a registry is a file's name instead."""
    return any(mark in name for mark in "./\\:~")


def _renamed(one: Choice, value: Any, renamed: Callable[[str], str]) -> Any:
    may_be_an_id = one.kind in (Kind.NAME_OR_FILE, Kind.NAMES_OR_FILES)
    if isinstance(value, Mapping) and one.key == "countries.sets":
        return {key: _renamed(CHOICES["value_set"], id, renamed) for key, id in value.items()}
    if isinstance(value, list) and may_be_an_id:
        return [_renamed(one, item, renamed) for item in value]
    if isinstance(value, str) and (one.kind is Kind.FILE or (may_be_an_id and is_file(value))):
        return renamed(value)
    return value


def nested(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Dotted keys, as tables."""
    tables: dict[str, Any] = {}
    for key, value in changes.items():
        section, _, name = key.rpartition(".")
        if not section:
            tables[name] = {} if value is True and name in SECTIONS else value
        elif isinstance(tables.setdefault(section, {}), dict):
            tables[section] = tables[section] | {name: value}
    return tables


def _merged(tables: Mapping[str, Any], changes: Mapping[str, Any], section: str = "") -> Any:
    """A change replaces a whole choice. False takes away a table, or a choice that is no switch."""
    found = dict(tables)
    for name, value in changes.items():
        key = f"{section}.{name}".lstrip(".")
        takes_false = key in CHOICES and CHOICES[key].kind in (Kind.SWITCH, Kind.VALUE)
        is_known = key in CHOICES or key in SECTIONS or key == "scenarios"
        if is_known and (value is None or (value is False and not takes_false)):
            found.pop(name, None)
        elif key in SECTIONS and (value is True or isinstance(value, Mapping)):
            found[name] = _merged(found.get(name, {}), {} if value is True else value, key)
        else:
            found[name] = value
    return found
