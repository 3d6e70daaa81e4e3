"""Typed access to a TOML table, with errors that name the file and the key."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from polars_vs.base.checks import listing, nearest
from polars_vs.base.errors import ValueSetError


@dataclass(frozen=True)
class Section:
    """One table of a TOML file. A getter without a default requires its key."""

    data: Mapping[str, Any]
    file: str
    path: str = ""

    def __contains__(self, key: str) -> bool:
        return key in self.data

    def error(self, key: str, problem: str) -> ValueSetError:
        dotted = ".".join(part for part in (self.path, key) if part)
        return ValueSetError(f"{self.file}: key `{dotted}`: {problem}")

    def only(self, *known: str) -> None:
        for key in self.data:
            if key not in known:
                raise self.error(key, f"this is an unknown key. {nearest(key, known)}")

    def _get(self, key: str, kind: type, wanted: str, default: Any) -> Any:
        if key not in self.data:
            if default is None:
                raise self.error(key, f"this key is missing. Add it, with {wanted}.")
            return default
        value = self.data[key]
        if not isinstance(value, kind) or (isinstance(value, bool) and kind is not bool):
            raise self.error(key, f"found {value!r:.60}. Give {wanted}.")
        return value

    def text(self, key: str, default: str | None = None) -> str:
        return str(self._get(key, str, "text in quotes", default))

    def choice(self, key: str, allowed: Collection[str], default: str | None = None) -> str:
        value = self.text(key, default)
        if value not in allowed:
            raise self.error(key, f'"{value}" is unknown. Give one of {listing(allowed)}.')
        return value

    def integer(self, key: str, low: int, high: int, default: int | None = None) -> int:
        wanted = f"a whole number from {low} to {high}"
        value = int(self._get(key, int, wanted, default))
        if key in self.data and not low <= value <= high:
            raise self.error(key, f"found {value}. Give {wanted}.")
        return value

    def number(self, key: str, default: float | None = None) -> float:
        return self.as_number(key, self._get(key, object, "a number", default))

    def positive(self, key: str, default: float | None = None) -> float:
        value = self.number(key, default)
        if value <= 0:
            raise self.error(key, f"found {value:g}. Give a number above 0.")
        return value

    def as_number(self, key: str, value: object) -> float:
        """`value`, found under `key`, as a float."""
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise self.error(key, f"found {value!r:.60}. Give a number, without quotes.")
        if not -1e12 < value < 1e12 or math.isnan(value):
            raise self.error(key, f"found {value!r:.60}. Give a finite number of ordinary size.")
        return float(value)

    def numbers(self) -> dict[str, float]:
        return {key: self.number(key) for key in self.data}

    def array(self, key: str, default: list[Any] | None = None) -> list[Any]:
        return list(self._get(key, list, "a list in square brackets", default))

    def texts(self, key: str, default: list[str] | None = None) -> list[str]:
        values = self.array(key, default)
        if not all(isinstance(value, str) for value in values):
            raise self.error(key, "give a list of texts, each in quotes.")
        return values

    def section(self, key: str, *, optional: bool = False) -> "Section":
        data = self._get(key, dict, f"a table such as [{key}]", {} if optional else None)
        return self.child(key, data)

    def child(self, key: str, data: object) -> "Section":
        """`data`, found under `key`, as a table."""
        if not isinstance(data, dict):
            raise self.error(key, f"found {data!r:.60}. Give a table of keys and values.")
        return Section(data, self.file, f"{self.path}.{key}".lstrip("."))
