"""What one answer means. Every verdict on an answer, and every message, comes from here."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice, private
from polars_vs.base.checks import listing, show
from polars_vs.base.errors import ColumnError, InvalidResponseError
from polars_vs.base.frames import in_words
from polars_vs.base.instruments import Instrument
from polars_vs.base.notices import NoticeKind
from polars_vs.base.words import severity
from polars_vs.valuing.responses.options import Answer, Coding, normalise

_NUMBERED = re.compile(r"[(\[]?(-?[0-9]{1,9})[\s.,:;=)\]_–—-]+\(?([^\W\d_]\D*)")
_DEAD = re.compile(r"(?<![a-z])(dead|death|died|deceased)(?![a-z])")
_SEPARATED = re.compile(r"[0-9]([ ,;|/_-]+[0-9])+")
_NAME_THE_STATES = (
    f"If the data have the states too, name their column with {Advice('state')}, or the level "
    f"columns with {Advice('dims')}."
)
_LONGEST_CODE = 6
DEATH_AS_ANSWER = NoticeKind(
    "death-read-as-no-answer",
    finding='A word for death in the column "{column}" is read as no answer. That leaves the dead '
    "out and overstates health.",
    example="It is {value}.",
    fix="Give their times of death with {death}.",
    importance="conclusion",
    private=("value",),
)


class Invalid(Exception):
    """The reason and the fix, as they follow `column "x" holds 0, but`."""


class Death(Invalid):
    """The cell says that the patient had died."""


class Utility(Invalid):
    """The cell may hold a utility."""


def ask_for_utilities(column: str) -> str:
    python = f"pvs.Utilities({show(column)}) in place of the value set"
    return f"To analyse utilities as they are, use {Advice('utilities', column, python)}."


def _of_row(value: object, text: object = None) -> str:
    """`text`, or the value as shown: private, unless the value is a short number."""
    number = normalise(value)
    code = not isinstance(number, str) and len(show(number)) <= _LONGEST_CODE
    said = show(value) if text is None else f"{text}"
    return said if code else private(said)


def is_readable(dtype: pl.DataType) -> bool:
    return dtype.is_numeric() or dtype in (pl.String, pl.Categorical, pl.Enum, pl.Null)


def readable(name: str, dtype: pl.DataType) -> None:
    if not is_readable(dtype):
        raise ColumnError(
            f'column "{name}" is {in_words(dtype)}, which cannot hold responses. '
            "Name a column of numbers or text."
        )


@dataclass(frozen=True, eq=False)
class Field:
    """How to read one column: `parse` gives a value's number, or None if it is missing."""

    parse: Callable[[object], int | None]
    lenient: bool
    _seen: dict[object, int | None] = field(default_factory=dict)

    def read(self, column: pl.Series, name: str) -> pl.Series:
        """Parse each distinct value once."""
        readable(name, column.dtype)
        # A Series named like a pattern, "^a$", cannot be worked on.
        column = column.alias("answer")
        if (seen := _small_numbers(column)) is not None:
            table = pl.repeat(None, seen[-1] + 1, dtype=pl.Int32, eager=True)
            found = pl.Series([self._share(value, name) for value in seen], dtype=pl.Int32)
            return table.scatter(seen, found).gather(column)
        if not (column.dtype.is_integer() or column.dtype in (pl.Float32, pl.Float64)):
            column = column.cast(pl.String)
        values = column.unique().drop_nulls().sort()
        if values.is_empty():
            return pl.repeat(None, len(column), dtype=pl.Int32, eager=True)
        shares = pl.Series([self._share(value, name) for value in values], dtype=pl.Int32)
        return column.replace_strict(values, shares, default=None, return_dtype=pl.Int32)

    def _share(self, value: object, name: str) -> int | None:
        if value in self._seen:
            return self._seen[value]
        try:
            share = self.parse(value)
        except Invalid as problem:
            if not self.lenient:
                raise InvalidResponseError(complaint(name, value, problem)) from None
            share = None
            if isinstance(problem, Death):
                self._seen[value] = None
                DEATH_AS_ANSWER.warn(column=name, value=show(value), death=Advice("death"))
        if len(self._seen) < 100_000:
            self._seen[value] = share
        return share


def _small_numbers(column: pl.Series) -> list[int] | None:
    """The distinct values in order, if they are whole numbers so small that none needs hashing."""
    low, high = (column.min(), column.max()) if column.dtype.is_integer() else (None, None)
    if not (isinstance(low, int) and isinstance(high, int) and 0 <= low <= high < 8 * len(column)):
        return None
    seen = np.zeros(high + 1, dtype=bool)
    for chunk in column.drop_nulls().cast(pl.Int64).get_chunks():
        seen[chunk.to_numpy()] = True
    return list(map(int, np.flatnonzero(seen)))


def complaint(name: str, value: object, problem: Invalid) -> str:
    message = f'column "{name}" holds {_of_row(value)}, but {problem}'
    if isinstance(problem, Utility):
        message += f" {ask_for_utilities(name)} {_NAME_THE_STATES}"
    return message


def _refuse_a_death(answer: Answer) -> None:
    if isinstance(answer, str) and _DEAD.search(answer):
        raise Death(
            "a death is neither a response nor a missing one: leaving the dead out overstates "
            f"health. For QALYs, name a column of times of death with {Advice('death')}, "
            "which counts each patient as 0 from then on, and leave these cells empty."
        )


@dataclass(frozen=True)
class Answers:
    instrument: Instrument
    coding: Coding

    def level_field(self, dimension: int) -> Field:
        """From a column of levels to the level."""
        return Field(lambda value: self.level(value, dimension), self.coding.lenient)

    def digit_field(self, dimension: int) -> Field:
        """From a column of states to one dimension's level."""
        return Field(lambda value: self.levels(value)[dimension], self.coding.lenient)

    def state_field(self) -> Field:
        """From a column of states to the index."""
        return Field(self.index, self.coding.lenient)

    def level(self, value: object, dimension: int) -> int | None:
        answer, coding = normalise(value), self.coding
        if answer is None or answer in coding.missing:
            return None
        if answer in coding.labels:
            level = coding.labels[answer]
            if level is not None and level > self.instrument.shape[dimension]:
                raise Invalid(f"{Advice('labels')} makes it {level}, and {self._range(dimension)}.")
            return level
        if isinstance(answer, str):
            return self._worded(answer, str(value), dimension)
        if coding.recodes:
            raise Invalid(
                f"{Advice('labels')} recodes only {listing(coding.labels)}. Give its level "
                f"with {self._label(answer)}, or if it means no answer, pass "
                f"{self._missing(answer)}."
            )
        if answer in range(1, self.instrument.shape[dimension] + 1):
            return int(answer)
        raise Invalid(f"{self._range(dimension)}. {self._fix(answer, dimension)}")

    def level_or_none(self, value: object, dimension: int) -> int | None:
        try:
            return self.level(value, dimension)
        except Invalid:
            return None

    def index(self, value: object) -> int | None:
        """The index of the state that a profile such as 21232 spells."""
        levels = self.levels(value)
        shares = zip(levels, self.instrument.strides, strict=True)
        return None if None in levels else sum(((lv or 1) - 1) * stride for lv, stride in shares)

    def levels(self, value: object) -> list[int | None]:
        """The levels in a profile, with None for each that is not answered."""
        answer, coding, width = normalise(value), self.coding, len(self.instrument.shape)
        if answer is None or answer in coding.missing:
            return [None] * width
        if width == 1:
            return [self.level(value, 0)]
        digits = self.digits(value)
        if len(digits) != width:
            if coding.labels.get(answer, 0) is None:
                return [None] * width
            _refuse_a_death(answer)
            if not isinstance(answer, str) and -2 < answer <= 1 and answer not in (-1, 0):
                raise Utility("that looks like a utility, which cannot be scored again.")
            zero = f" {self._fix(0, 0)}" if "0" in digits else ""
            zero += " Or it may be a utility." if answer == 0 else ""
            raise (Utility if answer == 0 else Invalid)(
                f"{self.instrument.describe_states()}. If {_of_row(value)} means no answer, pass "
                f"{self._missing(value)}; if this is not the column of states, name that with "
                f"{Advice('state')}.{zero}"
            )
        levels = []
        for dimension, digit in enumerate(digits):
            try:
                levels.append(self.level(int(digit), dimension))
            except Invalid as problem:
                where = self.instrument.dimensions[dimension]
                raise Invalid(f"its {where} digit is {digit}, and {problem}") from None
        return levels

    def digits(self, value: object) -> str:
        """A profile's digits, or nothing if it is not made of digits."""
        answer, width = normalise(value), len(self.instrument.shape)
        if isinstance(answer, str):
            return re.sub("[^0-9]", "", answer) if _SEPARATED.fullmatch(answer) else ""
        if answer is None or not 0 <= answer < 1e19 or answer % 1:
            return ""
        if isinstance(value, str) and len(value.strip()) == width and value.strip().isdigit():
            return value.strip()
        # A number has lost its leading zeros, which matters only where 0 has a meaning.
        padded = 0 in self.coding.missing or 0 in self.coding.labels
        return str(int(answer)).zfill(width if padded else 0)

    def _worded(self, text: str, original: str, dimension: int) -> int | None:
        numbered = _NUMBERED.fullmatch(text)
        if not (numbered and int(numbered[1]) in self.coding.missing):
            _refuse_a_death(text)
        worded = severity(numbered[2] if numbered else text, self.instrument)
        if worded == 0:
            raise Invalid(
                f"that is not the wording of {self.instrument.name}. Use "
                f"{Advice('value_set', python='a value set of the instrument that was answered')}, "
                f"or give its level with {self._label(original)}."
            )
        if numbered:
            level = self.level(int(numbered[1]), dimension)
            if worded not in (None, level):
                raise Invalid(
                    f"its number and its words disagree: the words mean level {worded} of "
                    f"{self.instrument.name}. Check the instrument, or give its level with "
                    f"{self._label(original)}."
                )
            return level
        if worded is None or worded > self.instrument.shape[dimension]:
            raise Invalid(
                f"{self._range(dimension)}, and this text names none of them. Give its level with "
                f"{self._label(original)}, or if it means no answer, pass "
                f"{self._missing(original)}."
            )
        return worded

    def _range(self, dimension: int) -> str:
        shape = self.instrument.shape
        which = f" {self.instrument.dimensions[dimension]}" if len(set(shape)) > 1 else ""
        return f"{self.instrument.name}{which} levels run from 1 to {shape[dimension]}"

    def _missing(self, code: object) -> str:
        """The option with `code` added. It replaces the default, so that is repeated."""
        return _of_row(code, Advice("missing", [*self.coding.missing, code]))

    def _label(self, answer: object) -> str:
        """The option with `answer` added. With it, the strays must not pass for a whole coding."""
        labels: dict[object, object] = dict(self.coding.labels.items())
        top = max(self.instrument.shape)
        strays = {level for code, level in labels.items() if level and not isinstance(code, str)}
        if not (self.coding.recodes or isinstance(answer, str)) and len(strays) >= top - 1:
            labels |= {level: level for level in range(1, top + 1)}
        return _of_row(answer, Advice("labels", {**labels, answer: ...}))

    def _fix(self, number: float, dimension: int) -> str:
        fix = f"If {_of_row(number)} means no answer, pass {self._missing(number)}."
        top = max(self.instrument.shape)
        if number == 0:
            recode = {level: level + 1 for level in range(top)}
            return f"{fix} If the levels are counted from 0, pass {Advice('labels', recode)}."
        if number in (4, 5) and self.instrument.id == "eq5d3l":
            value_set = Advice("value_set", python='a 5L value set, such as "eq5d5l-uk"')
            crosswalk = Advice("crosswalk", True, 'a crosswalk, such as "eq5d3l-uk-crosswalk"')
            return f"If these are EQ-5D-5L answers, use {value_set}, or {crosswalk}. {fix}"
        if number % 1:
            return (
                f"Levels are whole numbers: give its level with {self._label(number)}, or leave "
                f"such answers out with {Advice('on_invalid', 'null')}."
            )
        return f"{fix} If it is a slip for a level, give that with {self._label(number)}."
