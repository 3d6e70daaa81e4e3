"""The options that say how to read responses, shared by every method that reads states."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any, Literal, TypeAlias, TypedDict, cast, get_args

from polars_vs.base.advice import Advice
from polars_vs.base.checks import choice, nearest, show
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import several
from polars_vs.base.instruments import Instrument
from polars_vs.valuing.responses.items.forms import Form, ask_for_form, form_for

Dims: TypeAlias = Sequence[str] | Mapping[str, str]
Items: TypeAlias = Sequence[str] | Mapping[str, str]
FormName: TypeAlias = Literal["sf12v1", "sf12v2", "sf36v1", "sf36v2"]
FORM_NAMES: tuple[FormName, ...] = get_args(FormName)
Answer: TypeAlias = float | str | None
"""An answer in the one form in which it is compared: a number, folded text, or None if blank."""

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)")


class CodeOptions(TypedDict, total=False):
    """How answers are coded.

    missing: the codes that mean no answer, also inside a profile; by default 9 alone.
        Null, NaN and blank always do.
    labels: a mapping from answer text or code to level, or to None for no answer. Strays such as
        {22: 2} leave the true levels valid. If the numbers in it cover every level, or one of them
        is 0 or a level, it is the whole coding, and any other number is invalid.
    on_invalid: "raise" an `InvalidResponseError` (the default), or give "null".
    """

    missing: Iterable[float | str] | float | str
    labels: Mapping[Any, int | None] | None
    on_invalid: Literal["raise", "null"]


class ResponseOptions(CodeOptions, total=False):
    """Where the answers are. Unless they are named, the columns are found by their usual names.

    dims: level columns in the instrument's order, or a mapping from dimension to column.
        A list of such sets says that any of them can hold a row's answers, as with translations.
    state: one column of codes such as 21232, or a list of columns of which any can hold it.
    form: for SF-6D from a questionnaire's items, which one was answered: "sf12v1", "sf12v2",
        "sf36v1" or "sf36v2". `missing` and `labels` then apply to the items' codes.
    items: with `form`, all 12 or 36 columns in order, or a mapping from item name ("PF02") to
        column. Only the 7 or 11 items that SF-6D needs must be in the data.
    """

    dims: Dims | Sequence[Dims] | None
    state: str | Sequence[str] | None
    form: FormName | None
    items: Items | None


def normalise(value: object) -> Answer:
    if value is None:
        return None
    if isinstance(value, Real | Decimal) and not isinstance(value, bool):
        if isinstance(value, int):
            return value
        return None if math.isnan(value) else float(value)
    text = " ".join(str(value).split()).casefold()
    if _NUMBER.fullmatch(text):
        return int(text) if text.isdigit() and len(text) < 20 else float(text)
    return None if text in ("", "nan") else text


@dataclass(frozen=True)
class Coding:
    """`CodeOptions`, checked and normalised."""

    missing: tuple[float | str, ...]
    labels: Mapping[float | str, int | None]
    lenient: bool
    recodes: bool = False
    """Whether numbers are codes to look up in `labels`, not levels."""


@dataclass(frozen=True)
class Responses:
    """`ResponseOptions`, checked once."""

    coding: Coding
    dims: Dims | Sequence[Dims] | None
    state: str | Sequence[str] | None
    form: Form | None
    items: Items | None

    @classmethod
    def of(cls, instrument: Instrument, options: ResponseOptions) -> "Responses":
        dims, state, items = options.get("dims"), options.get("state"), options.get("items")
        if (id := options.get("form")) is None:
            if items is not None:
                raise OptionError(
                    f"{Advice('items')} needs the form that was answered, which its codes cannot "
                    f"safely show. Pass {ask_for_form(instrument)}."
                    if ask_for_form(instrument)
                    else f"{Advice('items')} is for SF-6D. Name the columns of {instrument.name} "
                    f"with {Advice('dims')}."
                )
            return cls(coding(instrument, options), dims, state, None, None)
        form = form_for(instrument, id)
        if dims is not None or state is not None:
            raise OptionError(
                f"with {Advice('form')} the columns hold items: name them with {Advice('items')}. "
                f"{Advice('dims')} and {Advice('state')} are for SF-6D's own levels and states."
            )
        return cls(coding(form.as_instrument, options), None, None, form, items)


def with_codes(columns: ResponseOptions, codes: CodeOptions) -> ResponseOptions:
    """For a method that has its own arguments for the columns, and takes `CodeOptions` too."""
    _only(CodeOptions, codes)
    return cast(ResponseOptions, {**columns, **codes})


def _only(allowed: type[Any], options: Iterable[str]) -> None:
    """Refuse an option that the `allowed` dictionary does not have."""
    for name in options:
        if name not in allowed.__optional_keys__:
            hint = nearest(name, allowed.__optional_keys__, "See the method's docstring.")
            if name in ("form", "items"):
                hint = "Make the states first, with pvs.state, which takes it."
            raise OptionError(f"{Advice(name)} is not an option of this method. {hint}")


def coding(
    instrument: Instrument, options: CodeOptions, allowed: type[Any] = ResponseOptions
) -> Coding:
    """Check `options`, whose names are those of the `allowed` dictionary."""
    _only(allowed, options)
    choice("on_invalid", on_invalid := options.get("on_invalid", "raise"), ("raise", "null"))
    codes = (normalise(code) for code in several(options.get("missing", 9)))
    labels = _labels(instrument, options.get("labels"))
    result = Coding(
        tuple(code for code in codes if code is not None),
        labels,
        on_invalid == "null",
        _recodes(labels, max(instrument.shape)),
    )
    levels = () if result.recodes else range(1, max(instrument.shape) + 1)
    for code in result.missing:
        if result.labels.get(code) or code in levels:
            raise OptionError(
                f"{Advice('missing')} holds {show(code)}, which is also a level of "
                f"{instrument.name} or a key of {Advice('labels')}. Pass {Advice('missing')} "
                f"without it, as {Advice('missing', [])} if no code means no answer."
            )
    return result


def _recodes(labels: Mapping[float | str, int | None], top: int) -> bool:
    """A few strays, as in {22: 2}, leave the true levels as they are. Another coding does not."""
    numbers = {code: level for code, level in labels.items() if level and not isinstance(code, str)}
    return len(set(numbers.values())) == top or any(code in range(top + 1) for code in numbers)


def _labels(instrument: Instrument, given: object) -> dict[float | str, int | None]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise OptionError(
            f'{Advice("labels")} maps each answer to its level, as in {{"mild": 2}} or {{0: 1}}.'
        )
    labels: dict[float | str, int | None] = {}
    top = max(instrument.shape)
    for answer, level in given.items():
        if level is not None and (isinstance(level, bool) or level not in range(1, top + 1)):
            raise OptionError(
                f"{Advice('labels')} maps {show(answer)} to {level!r}, but {instrument.name} "
                f"levels run from 1 to {top}. Map each answer to its level, or to "
                f"{Advice('no_answer', python='None')} for no answer."
            )
        key, level = normalise(answer), None if level is None else int(level)
        if key is None and level is not None:
            raise OptionError(
                f"{Advice('labels')} gives a level to a blank, which always means no answer."
            )
        if key is not None and labels.setdefault(key, level) != level:
            raise OptionError(
                f"{Advice('labels')} gives {show(answer)} two levels. Case and spacing are ignored."
            )
    return labels
