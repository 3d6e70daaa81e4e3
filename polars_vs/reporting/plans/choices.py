"""How a choice is declared. Its flag, its control, its comment and its reference come from that."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from types import UnionType
from typing import Annotated, Any, Literal, TypeAlias, Union, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field
from pydantic.fields import FieldInfo

NONE = "none"
"""Stands for no level, no sex or no columns, since TOML and a shell have no null."""


class Kind(Enum):
    """What a choice holds, which decides how a flag is parsed and which control it gets."""

    SWITCH = auto()
    ONE_OF = auto()
    WHOLE = auto()
    NUMBER = auto()
    NUMBERS = auto()
    TEXT = auto()
    TEXTS = auto()
    FILE = auto()
    NAMES_OR_FILES = auto()
    """Ids in a registry, or the paths of the user's own files."""
    NAME_OR_FILE = auto()
    COLUMN = auto()
    COLUMNS = auto()
    KEYED_COLUMNS = auto()
    """Columns in order, several sets of those, or each under its dimension's or item's name."""
    VALUE = auto()
    """A value in a column. Text is read in that column's type."""
    CODES = auto()
    PAIRS = auto()
    """A value in the data, and what it stands for."""
    DEPARTURES = auto()
    VISIT_COLUMNS = auto()
    STACKED_COLUMNS = auto()
    COLUMN_CODES = auto()


def _listed(value: object) -> object:
    """One thing may stand where a list is expected."""
    if isinstance(value, tuple | range):
        return list(value)
    return value if value is None or isinstance(value, list) else [value]


def _in_order_or_keyed(value: object) -> object:
    return value if isinstance(value, Mapping) else _listed(value)


def _keys_as_text(value: object) -> object:
    """TOML's keys are text. The runner reads them in the type of the column that they match."""
    if isinstance(value, Mapping):
        return {
            key if isinstance(key, str) else str(key): NONE if one is None else _keys_as_text(one)
            for key, one in value.items()
        }
    return [_keys_as_text(one) for one in value] if isinstance(value, list | tuple) else value


LISTED, KEYS_AS_TEXT = BeforeValidator(_listed), BeforeValidator(_keys_as_text)
Amount: TypeAlias = int | float
Cell: TypeAlias = str | bool | int | float | dt.datetime | dt.date

Switch = Annotated[bool, Kind.SWITCH]
Whole = Annotated[int | None, Kind.WHOLE]
Count = Annotated[int, Kind.WHOLE]
Number = Annotated[Amount | None, Kind.NUMBER]
Numbers = Annotated[list[Amount] | None, Kind.NUMBERS, LISTED]
Text = Annotated[str | None, Kind.TEXT]
Texts = Annotated[list[str] | None, Kind.TEXTS, LISTED]
File = Annotated[str | None, Kind.FILE]
NameOrFile = Annotated[str | None, Kind.NAME_OR_FILE]
NamesOrFiles = Annotated[list[str] | None, Kind.NAMES_OR_FILES, LISTED]
Column = Annotated[str | None, Kind.COLUMN]
Columns = Annotated[list[str] | None, Kind.COLUMNS, LISTED]
KeyedColumns = Annotated[
    list[str] | list[list[str]] | dict[str, str] | None,
    Kind.KEYED_COLUMNS,
    BeforeValidator(_in_order_or_keyed),
]
Value = Annotated[Cell | None, Kind.VALUE]
Codes = Annotated[list[Amount | str] | None, Kind.CODES, LISTED]
Departures = Annotated[
    Amount | dict[str, Amount] | list[Amount | dict[str, Amount]], Kind.DEPARTURES, KEYS_AS_TEXT
]


class Section(BaseModel):
    """A table of a plan. Nothing is converted silently, and an unknown key is refused."""

    model_config = ConfigDict(
        frozen=True, strict=True, extra="forbid", allow_inf_nan=False, defer_build=True
    )


def choice(
    label: str,
    help: str,
    default: Any = None,
    *,
    flag: str | None = None,
    metavar: str | None = None,
    option: str | None = None,
) -> Any:
    """Declare a field of a `Section`.

    flag: by default the field's name. Other spellings may follow, after spaces, and "" is no flag.
    option: what the library's advice calls it, if not by the field's name.
    """
    extra: dict[str, Any] = {"flag": flag, "metavar": metavar, "option": option}
    return Field(default, title=label, description=help, json_schema_extra=extra)


@dataclass(frozen=True)
class Choice:
    """One declared choice. `key` is its place in a plan, as in "visits.horizon"."""

    key: str
    label: str
    help: str
    default: Any
    kind: Kind
    allowed: tuple[str, ...]
    flags: tuple[str, ...]
    metavar: str | None
    option: str

    @property
    def section(self) -> str:
        return self.key.rpartition(".")[0]

    @property
    def name(self) -> str:
        return self.key.rpartition(".")[2]


def declared(model: type[Section], section: str = "") -> Iterator[Choice]:
    """The choices of a model, and those of its sections."""
    for name, field in model.model_fields.items():
        if inner := section_of(field):
            yield from declared(inner, name)
        elif isinstance(extra := field.json_schema_extra, dict):
            given: dict[str, Any] = extra
            allowed = _literals(field.annotation)
            flag = "--" + name.replace("_", "-") if given["flag"] is None else given["flag"]
            yield Choice(
                key=f"{section}.{name}".lstrip("."),
                label=field.title or name,
                help=field.description or "",
                default=field.default,
                kind=next((one for one in field.metadata if isinstance(one, Kind)), Kind.ONE_OF),
                allowed=allowed,
                flags=tuple(flag.split()),
                metavar=given["metavar"],
                option=given["option"] or name,
            )


def section_of(field: FieldInfo) -> type[Section] | None:
    kinds = _alternatives(field.annotation)
    return next((one for one in kinds if isinstance(one, type) and issubclass(one, Section)), None)


def _alternatives(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)


def _literals(annotation: Any) -> tuple[str, ...]:
    literals = (one for one in _alternatives(annotation) if get_origin(one) is Literal)
    return tuple(value for one in literals for value in get_args(one))
