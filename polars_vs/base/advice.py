"""Advice as data: the option that a message names, and the value to pass.

A message is written as an ordinary f-string with an `Advice` in it. The advice travels inside the
text, between two marks, so that messages can be put together from parts. `worded` then lets each
front end say it in its own way: as an argument, as a flag or as a control.

>>> message = f"If -99 means no answer, pass {Advice('missing', [-99])}."
>>> worded(message)
'If -99 means no answer, pass missing=[-99].'
>>> [(part.option, part.value) for part in parts(message) if isinstance(part, Advice)]
[('missing', [-99])]
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

# Unicode keeps this code for a program's own use, and JSON never holds it unescaped.
_MARK = "\ufdd0"
_PRIVATE = "\ufdd1"


@dataclass(frozen=True)
class Advice:
    """An `option`, and the `value` to pass. `...` is a value that the user must choose.

    A step that is no argument, such as installing a table, has a name in place of the option, and
    its words for a Python user in `python`.
    """

    option: str
    value: Any = ...
    python: str = ""

    def in_python(self) -> str:
        return self.python or f"{self.option}={'' if self.value is ... else _typed(self.value)}"

    def __format__(self, _: str) -> str:
        return _MARK + json.dumps([self.option, _packed(self.value), self.in_python()]) + _MARK


def parts(message: str) -> list[str | Advice]:
    """The message's plain text and its advice, in order."""
    found: list[str | Advice] = []
    for piece in message.split(_MARK) if _MARK in message else ():
        try:
            option, value, python = json.loads(piece)
            plain = Advice(option, _unpacked(value))
            found.append(
                plain if plain.in_python() == python else Advice(option, plain.value, python)
            )
        except (ValueError, TypeError):
            found.append(piece)
    return found or [message]


def private(value: object) -> str:
    """Mark what an error quotes from a patient's row, so that a document can withhold it."""
    return _PRIVATE + str(value).replace(_PRIVATE, "") + _PRIVATE


def worded(
    message: str, word: Callable[[Advice], str] = Advice.in_python, *, private: bool = True
) -> str:
    """The message, with each piece of advice as `word` says it, and what is `private` or not."""
    pieces = message.split(_PRIVATE)
    return with_advice("".join(pieces) if private else "[withheld]".join(pieces[::2]), word)


def with_advice(message: str, word: Callable[[Advice], str]) -> str:
    """The message with only its advice replaced, so that what is private stays marked."""
    return "".join(part if isinstance(part, str) else word(part) for part in parts(message))


def show(value: object) -> str:
    """A value as a user would type it."""
    if isinstance(value, str):
        return f'"{value if len(value) <= 80 else value[:77] + "..."}"'
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return str(value)


def _typed(value: object) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_typed(k)}: {_typed(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_typed, value)) + "]"
    return "..." if value is ... else show(value)


def _packed(value: object) -> object:
    """As JSON can hold it. A mapping's keys need not be text, so it becomes a list of pairs."""
    if isinstance(value, Mapping):
        return {"pairs": [_packed(pair) for pair in value.items()]}
    if isinstance(value, list | tuple):
        return [_packed(item) for item in value]
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    return {} if value is ... else str(value)


def _unpacked(value: object) -> Any:
    if isinstance(value, dict):
        return dict(_unpacked(value["pairs"])) if "pairs" in value else ...
    return [_unpacked(item) for item in value] if isinstance(value, list) else value
