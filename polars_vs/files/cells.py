"""The ways in which a cell of text can spell a value."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from polars_vs.files.options import NULL_VALUES, Options

SPACE = " \t\r\n\xa0\u2009\u202f\u3000\u200b\ufeff\x1a"
"""With the invisible marks that pasting leaves, and the end-of-file mark of DOS."""

FEW = 20
"""Python is quicker than a call to Polars for this many cells, which counts in a wide file."""


def clean(text: pl.Expr, null_values: Sequence[str] = NULL_VALUES) -> pl.Expr:
    """`text` without stray spaces, and null where it spells a missing value."""
    trimmed = text.str.strip_chars(SPACE)
    return pl.when(~trimmed.is_in(["", *null_values])).then(trimmed)


def tidy(column: pl.Series, options: Options) -> pl.Series:
    """A column whose file gave its type, with text trimmed and missing values as null."""
    if column.dtype == pl.String and not options.as_text:
        text = column.to_frame("text").select(clean(pl.first(), options.null_values))
        return text.to_series().alias(column.name)
    return narrowed(column)


def narrowed(column: pl.Series) -> pl.Series:
    """Integers, if it holds whole numbers as floats, as SPSS and SAS hold levels and ids."""
    if column.dtype.is_float():
        column = column.fill_nan(None)
        if ((column == column.round()) & (column.abs() <= 2**53)).all() and column.count():
            return column.cast(pl.Int64)
    return column


# Letters need a space, or an id such as EUR12 would be an amount.
_SIGN, _CODE = "[A-Z]{0,2}[$]|[£€¥₹₩]", "GBP|EUR|USD|AUD|NZD|CHF|SEK|NOK|DKK|kr[.]?"
_CURRENCY = (
    f"^([-−]?)(?:(?:{_SIGN})[ \xa0]*|(?:{_CODE})[ \xa0]+)"
    f"|[ \xa0\u202f]*(?:{_SIGN})$|[ \xa0\u202f]+(?:{_CODE})$"
)
_SAME = {"GBP": "£", "EUR": "€", "USD": "US$", "kr.": "kr"}


def currencies(texts: pl.Series) -> set[str]:
    """The signs and codes of the currencies that start or end any of `texts`."""
    if len(texts) > FEW:
        texts = texts.str.extract(f"({_CURRENCY})").drop_nulls().unique()
        ends = (text.strip(f"-−{SPACE}") for text in texts)
    else:
        found = filter(None, (re.search(_CURRENCY, text) for text in texts.to_list()))
        ends = (each[0].strip(f"-−{SPACE}") for each in found)
    return {_SAME.get(end, end) for end in ends}


def without_currency(text: pl.Expr) -> pl.Expr:
    """An amount's number. A space in it sets off thousands, as one that cannot break does."""
    number = text.str.replace(_CURRENCY, "${1}").str.replace_all(" ", "\xa0", literal=True)
    return pl.when(text.str.contains(_CURRENCY)).then(number).otherwise(text)


@dataclass(frozen=True)
class Spelling:
    """A pattern, which Python and Polars read alike, and the value of text that matches it."""

    pattern: str
    value: Callable[[pl.Expr], pl.Expr]
    """Null where there is no such value, as on 30 February."""

    def fits(self, texts: pl.Series) -> bool:
        """Whether each of `texts` matches. Polars compiles the pattern anew for every call."""
        if len(texts) <= FEW:
            return all(re.fullmatch(self.pattern, text) for text in texts.to_list())
        return bool(texts.str.contains(f"^(?:{self.pattern})$").all())

    def values(self, texts: pl.Series) -> pl.Series:
        return texts.to_frame().select(self._of_first).to_series()

    @cached_property
    def _of_first(self) -> pl.Expr:
        return self.value(pl.first())


def _number(decimal: str, thousands: str) -> Spelling:
    # A leading zero or a 16th digit marks an id, which a float would change.
    group = f"[{thousands} '\u2019\xa0\u202f]"
    lead = "[1-9][0-9]{0,2}"
    whole = f"0|[1-9][0-9]{{0,14}}|{lead}({group.replace(' ', '')}[0-9]{{3}}){{1,4}}"
    fraction = f"(0|[1-9][0-9]*|{lead}({group}[0-9]{{3}})+)?[{decimal}][0-9]+"
    # Without a sign or a fraction, as in 12E3, an exponent is more likely part of a code.
    pattern = f"[-+−]?(({whole})([eE][-+][0-9]+)?|{fraction}([eE][-+]?[0-9]+)?|[iI]nf)"

    def value(text: pl.Expr) -> pl.Expr:
        plain = text.str.replace_all(group, "").str.replace_many([decimal, "−"], [".", "-"])
        number = plain.cast(pl.Float64, strict=False)
        return pl.when(number.is_finite() | text.str.ends_with("nf")).then(number)

    return Spelling(pattern, value)


_CLOCK = r"[0-9]{1,2}:[0-9]{2}(:[0-5][0-9](\.[0-9]{1,6}0*)?)?"
_TIME = f"([ T]{_CLOCK}( ?[AaPp][Mm])?)?"
_YEAR = "[12][0-9]{3}"
_PART = "[0-9]{1,2}"


def _moment(pattern: str, *dates: str, zone: str = "") -> Spelling:
    def value(text: pl.Expr) -> pl.Expr:
        day = text.str.replace(f"[ T]{_CLOCK}.*", "").str.replace_all("[-/., ]+", "-")
        time = text.str.extract(f"[ T]({_CLOCK}.*)").fill_null("0:00").str.replace_all(" ", "")
        time = time.str.replace("^([0-9]+:[0-9]+)([^:0-9]|$)", "${1}:00${2}")
        clocks = [f"%H:%M:%S%.f{zone}"] + ([] if zone else ["%I:%M:%S%.f%p"])
        return pl.coalesce(
            (day + " " + time).str.to_datetime(f"{date} {clock}", time_unit="us", strict=False)
            for date in dates
            for clock in clocks
        )

    return Spelling(pattern + (f"[ T]{_CLOCK} ?(Z|[-+][0-9:]{{2,5}})" if zone else _TIME), value)


_YEAR_FIRST = f"{_YEAR}[-/.]{_PART}[-/.]{_PART}"
SHORT_YEAR = f"{_PART}/{_PART}/[0-9]{{2}}|{_PART}-[A-Za-z]{{3}}-[0-9]{{2}}"

SPELLINGS = {
    "integer": Spelling("-?(0|[1-9][0-9]{0,14})", lambda text: text.cast(pl.Int64, strict=False)),
    ".": _number(".", ","),
    ",": _number(",", "."),
    "boolean": Spelling(
        "TRUE|FALSE|True|False|true|false", lambda text: text.str.to_lowercase() == "true"
    ),
    "year first": _moment(_YEAR_FIRST, "%Y-%m-%d"),
    "zoned": _moment(_YEAR_FIRST, "%Y-%m-%d", zone="%#z"),
    "day first": _moment(f"{_PART}[-/.]{_PART}[-/.]{_YEAR}", "%d-%m-%Y"),
    "month first": _moment(f"{_PART}[-/.]{_PART}[-/.]{_YEAR}", "%m-%d-%Y"),
    "named month": _moment(
        f"({_PART}[- ]?[A-Za-z]{{3,9}}[- ]?|[A-Za-z]{{3,9}} {_PART},? ){_YEAR}",
        *("%d-%B-%Y", "%d%B%Y", "%B-%d-%Y"),
    ),
}
