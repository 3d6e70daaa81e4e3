"""The options that every reader shares."""

from collections.abc import Sequence
from dataclasses import dataclass

from polars_vs.base.advice import Advice
from polars_vs.base.checks import choice, whole
from polars_vs.base.errors import OptionError

NULL_VALUES = ("NA", "N/A", "n/a", ".", "#N/A", "#NULL!", "NULL", "null", "NaN", "nan")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The checked arguments of `read`, which documents them."""

    sheet: str | int | None = None
    member: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    header_row: int | None = None
    last_row: int | None = None
    pad_rows: bool = False
    null_values: Sequence[str] = NULL_VALUES
    as_text: bool = False
    max_bytes: int | None = None
    keep_integers: bool = False
    """With `as_text`, a CSV column is still integers if writing them gives back its very text."""

    def __post_init__(self) -> None:
        for name, least in (("header_row", 0), ("last_row", 1), ("max_bytes", 0)):
            if getattr(self, name) is not None:
                whole(name, getattr(self, name), least)
        if not isinstance(self.sheet, str | None):
            whole("sheet", self.sheet, 1)
        if self.decimal is not None:
            choice("decimal", self.decimal, (".", ","))
        for name in ("day_first", "pad_rows", "as_text"):
            if not isinstance(value := getattr(self, name), bool | None):
                raise OptionError(f"{Advice(name)} must be True or False, not {value!r}.")
        if not isinstance(self.member, str | None):
            raise OptionError(
                f"{Advice('member')} must be the name of a file, not {self.member!r}."
            )
        if self.separator is not None and not is_separator(self.separator):
            raise OptionError(
                f'{Advice("separator")} must be one ASCII character, such as ";" or "\\t", not '
                f"{self.separator!r}."
            )
        if not isinstance(self.null_values, list | tuple) or not all(
            isinstance(value, str) for value in self.null_values
        ):
            raise OptionError(
                f'{Advice("null_values")} must be a list of text, such as ["NA"], not '
                f"{self.null_values!r}."
            )
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, TypeError, ValueError) as error:
                raise OptionError(
                    f'{Advice("encoding")} must name an encoding, such as "cp1252", not '
                    f"{self.encoding!r}."
                ) from error


def is_separator(value: object) -> bool:
    """Whether `value` could stand between the fields of a row."""
    return isinstance(value, str) and len(value) == 1 and value.isascii() and value not in '"\r\n\0'
