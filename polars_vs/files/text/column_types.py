"""Choosing each column's type from every one of its values, a batch of rows at a time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from polars_vs.base.advice import Advice, private
from polars_vs.base.checks import listing, show
from polars_vs.base.errors import FileError
from polars_vs.base.notices import NoticeKind
from polars_vs.files.cells import (
    FEW,
    SHORT_YEAR,
    SPACE,
    SPELLINGS,
    currencies,
    without_currency,
)
from polars_vs.files.options import Options
from polars_vs.files.text.conversion import MARKS, Conversion, Recipe
from polars_vs.files.text.header import Header

_POINT, _COMMA = Advice("decimal", "."), Advice("decimal", ",")
_ORDERS = {"day first", "month first"}
_WHOLE = "(0|-?[1-9][0-9]{0,14})"
"""An integer as it would be written."""
_PLAIN = f"{SPELLINGS['integer'].pattern}([.][0-9]+)?"
_FLOAT = f"{_PLAIN}([eE][-+][0-9]{{1,2}})?"
_THOUSANDS = re.compile("-?[1-9][0-9]{0,2}[.][0-9]{3}")
_FOOTER = re.compile(r"(grand )?totals?\b|sum$|(source|note|exported|generated)s?\b.|#", re.I)

FOOTER = NoticeKind(
    "last-row-like-total",
    finding="The last row of {file} starts like a total or a note, and was read as data.",
    example="It starts with {cell}.",
    fix="Use {last_row} with the number of the table's last row.",
    private=("cell",),
)
NO_CENTURY = NoticeKind(
    "date-without-century",
    finding="The column {column} of {file} holds a date with no century, so it was left as text.",
    example="The first is {cell}.",
    fix="Save it with four-digit years{convert}.",
    private=("cell",),
)
COMMAS = NoticeKind(
    "decimal-commas-or-lists",
    finding="The column {column} of {file} could hold numbers with decimal commas, or lists or "
    "codes. It was read as {reading}.",
    fix="Use {numbers} for numbers, or {text} for text.",
)
CURRENCY = NoticeKind(
    "currency-read",
    finding="The column {column} of {file} was read as amounts in {currency}.",
    importance="note",
    quiet=True,
)
SEVERAL_CURRENCIES = NoticeKind(
    "several-currencies",
    finding="The column {column} of {file} has amounts in more than one currency ({currencies}), "
    "which cannot be added up, so it was left as text.",
    fix="Convert them to one currency, and write it in one way.",
)
UNCLEAR_AMOUNTS = NoticeKind(
    "amounts-with-unclear-mark",
    finding="The column {column} of {file} has amounts whose mark could set off decimals or "
    "thousands, so it was left as text.",
    example="The first is {cell}.",
    fix="Say which is the decimal mark, with {point} or {comma}.",
    private=("cell",),
)


@dataclass
class _Column:
    """What the values of one column have shown so far."""

    name: str
    wanted: bool
    """Whether it has a name or a value: a separator at the end of each line gives neither."""
    example: str | None = None
    fits: set[str] = field(default_factory=lambda: set(SPELLINGS))
    """The spellings that every value has."""
    doubtful: str | None = None
    """A value that two of those spellings read differently."""
    fractional: set[str] = field(default_factory=set)
    """The decimal marks under which some value is not written as a whole number."""
    timed: bool = False
    currencies: set[str] = field(default_factory=set)
    plain: bool = True
    """Whether every cell is empty or a number that a cast reads as it stands."""

    def see_plain(self, text: pl.Series, *, whole: bool) -> bool:
        """Take in cells that are empty or plain numbers, unless they need a closer look."""
        if self.example is None:
            self.example = next(filter(None, _first(text)), None)
            if self.example is None:
                return not text.count()
            self.fits &= {"integer", *MARKS}
        if not whole and (self.fits != {"."} or "." not in self.fractional):
            # 1.234 could be a thousand and more, but 0.5 could not.
            if all("." not in cell or _THOUSANDS.fullmatch(cell) for cell in _first(text)):
                return False
            self.fits &= {"."}
            self.fractional.add(".")
        return True

    @property
    def routine(self) -> str | None:
        """The pattern of more values that would change nothing: "" if any would, None if all."""
        if not self.fits:
            return None
        if self.example is not None and "integer" in self.fits:
            return _WHOLE
        return _FLOAT if self.fits == {"."} and "." in self.fractional else ""

    def see(self, values: pl.Series) -> None:
        if values.is_empty():
            return
        self.example = self.example or values[0]
        if "integer" in self.fits and SPELLINGS["integer"].fits(values):
            self.fits &= {"integer", *MARKS}
            return
        if self.fits & MARKS and (found := currencies(values)):
            self.currencies |= found
            self.fits &= MARKS
            values = values.to_frame().select(without_currency(pl.first())).to_series()
        first = values[0]
        parsed = {}
        for name in self.fits:
            spelling = SPELLINGS[name]
            if re.fullmatch(spelling.pattern, first) and spelling.fits(values):
                result = spelling.values(values)
                if not result.has_nulls():
                    parsed[name] = result
        self.fits = set(parsed)
        for one, other in (MARKS, _ORDERS):
            if {one, other} <= self.fits and self.doubtful is None:
                self.doubtful = next(iter(values.filter(parsed[one] != parsed[other])), None)
        for name, result in parsed.items():
            if name in MARKS and values.str.contains(f"[{name}eEf]").any():
                self.fractional.add(name)
            elif result.dtype == pl.Datetime:
                self.timed |= name == "zoned" or (result.dt.truncate("1d") != result).any()


def _first(text: pl.Series) -> list[str]:
    """The first few cells that are not null."""
    cells: list[str] = (text.drop_nulls() if text.has_nulls() else text).head(FEW).to_list()
    return cells


def _each_matches(columns: Sequence[pl.Series], pattern: str) -> list[bool]:
    """Whether each column's cells all match, in one call, since a file may have thousands."""
    if not columns:
        return []
    matches = pl.concat(columns).str.contains(f"^(?:{pattern})?$").fill_null(True)
    return [bool(each.all()) for each in matches.to_numpy().reshape(len(columns), -1)]


class ColumnTypes:
    """Show it every batch of text with `see`. Then `settle` gives the way to type any of them."""

    def __init__(self, header: Header, name: str, separator: str, options: Options) -> None:
        self.name, self.separator, self.options = name, separator, options
        plain = not any(re.fullmatch(_PLAIN, null) for null in options.null_values)
        self.columns = [
            _Column(column, bool(cell), plain=plain)
            for column, cell in zip(header.names, header.cells, strict=True)
        ]
        if options.as_text:
            for column in self.columns:
                column.plain = plain and options.keep_integers
                column.fits = {"integer"} if column.plain else set()
        self.nulls_seen: set[str] = set()
        self.last_row: tuple[str | None, ...] = ()

    def see(self, batch: pl.DataFrame) -> None:
        if not batch.height:
            return
        self.last_row, texts = batch.row(-1), batch.get_columns()
        plain = [at for at, column in enumerate(self.columns) if column.plain]
        whole = dict(zip(plain, _each_matches([texts[at] for at in plain], _WHOLE), strict=True))
        others = [at for at in plain if not whole[at]]
        while self.options.as_text and others:
            column = self.columns[others.pop()]
            column.fits, column.plain = set(), False
        for at, still in zip(
            others, _each_matches([texts[at] for at in others], _PLAIN), strict=True
        ):
            self.columns[at].plain = still
        for at, (column, text) in enumerate(zip(self.columns, texts, strict=True)):
            if text.null_count() == batch.height:
                continue
            if not column.wanted:
                column.wanted = bool((text.str.strip_chars(SPACE) != "").any())
            if self.options.as_text:
                column.example = column.example or (
                    next(filter(None, text.drop_nulls()), None) if column.plain else None
                )
            elif column.fits and not (column.plain and column.see_plain(text, whole=whole[at])):
                # The first values usually show that a column is text, and spare the rest.
                for part in (text.head(FEW), text.slice(FEW)):
                    if column.fits and len(part):
                        column.see(self._distinct(part))

    def _distinct(self, text: pl.Series) -> pl.Series:
        """The values that are not missing, trimmed, in the order in which they first appear."""
        nulls = ["", *self.options.null_values]
        if len(text) <= FEW:
            cells = dict.fromkeys(cell.strip(SPACE) for cell in _first(text))
            self.nulls_seen.update(cell for cell in cells if cell in nulls)
            return pl.Series([cell for cell in cells if cell not in nulls], dtype=pl.String)
        values = text.unique(maintain_order=True).str.strip_chars(SPACE).drop_nulls()
        null = values.is_in(nulls)
        self.nulls_seen.update(values.filter(null))
        return values.filter(~null)

    def settle(self) -> "Conversion":
        if len(self.last_row) > 1 and self.options.last_row is None:
            _warn_of_footer(self.last_row, self.name)
        reader = _Reader(self.columns, self.name, self.separator, self.options)
        kept = {at: column for at, column in enumerate(self.columns) if column.wanted}
        spellings = {at: reader.spelling(column) for at, column in kept.items()}
        alike: dict[Recipe, list[int]] = {}
        for at, column in kept.items():
            spelling = spellings[at]
            money = spelling is not None and bool(column.currencies)
            fractional = spelling in column.fractional
            recipe = Recipe(spelling, column.plain, fractional, column.timed, money)
            alike.setdefault(recipe, []).append(at)
        return Conversion(
            names={at: column.name for at, column in kept.items()},
            alike=alike,
            options=self.options,
            numbers={
                at: pl.Float64() if spellings[at] in column.fractional else pl.Int64()
                for at, column in kept.items()
                if spellings[at] in ("integer", *MARKS)
            },
        )


def _warn_of_footer(row: tuple[str | None, ...], name: str) -> None:
    first = next((text for cell in row if cell and (text := cell.strip(SPACE))), "")
    if _FOOTER.match(first):
        FOOTER.warn(file=name, cell=show(first), last_row=Advice("last_row"))


@dataclass
class _Reader:
    """Settles what one column leaves open from the options and the other columns."""

    columns: list[_Column]
    name: str
    separator: str
    options: Options

    def spelling(self, column: _Column) -> str | None:
        if column.example is None:
            return None
        if "integer" in column.fits:
            return "integer"
        if column.fits & MARKS:
            return self._money(column) if column.currencies else self._decimal(column)
        if column.fits & _ORDERS:
            return self._order(column)
        if re.fullmatch(SHORT_YEAR, column.example):
            convert = Advice("to_date", python=", or convert it with str.to_date")
            NO_CENTURY.warn(**self._about(column), cell=show(column.example), convert=convert)
        return next(iter(column.fits), None)

    @cached_property
    def _marks_shown(self) -> set[str]:
        settled = (c for c in self.columns if len(c.fits) == 1 and not c.currencies)
        return {mark for c in settled for mark in c.fits & c.fractional}

    @cached_property
    def _orders_shown(self) -> set[str]:
        return {order for c in self.columns if len(c.fits) == 1 for order in c.fits & _ORDERS}

    def _where(self, column: _Column, value: str | None) -> str:
        return f"column {show(column.name)} of {self.name} holds {private(show(value))}"

    def _about(self, column: _Column) -> dict[str, str]:
        return {"column": show(column.name), "file": self.name}

    def _money(self, column: _Column) -> str | None:
        """Amounts seldom have three decimals, but only other evidence makes them thousands."""
        about, (currency, *others) = self._about(column), sorted(column.currencies)
        if others:
            SEVERAL_CURRENCIES.warn(**about, currencies=listing([currency, *others]))
            return None
        if self.options.decimal is not None:
            marks = column.fits & {self.options.decimal}
        elif len(column.fits) == 1 or column.doubtful is None:
            marks = {max(column.fits)}
        else:
            # Pounds, dollars and yen are written with a decimal point, unless the file shows not.
            usual = {"."} if currency in ("£", "$", "US$", "¥") else set()
            shown = self._marks_shown or usual
            marks = shown - set(column.doubtful) if len(shown) == 1 else set()
            if not marks:
                cell = show(column.doubtful)
                UNCLEAR_AMOUNTS.warn(**about, cell=cell, point=_POINT, comma=_COMMA)
        if marks:
            CURRENCY.warn(**about, currency=currency)
        return next(iter(marks), None)

    def _decimal(self, column: _Column) -> str | None:
        if self.options.decimal is not None:
            if self.options.decimal in column.fits:
                return self.options.decimal
            return None
        shown = self._marks_shown
        if column.fits == {","} and self.separator == ",":
            # In such a file "1,2" is as often a list of ticked boxes as a number.
            taken = "." not in shown and "," in column.fractional
            reading = "numbers" if taken else "text"
            COMMAS.warn(**self._about(column), reading=reading, numbers=_COMMA, text=_POINT)
            return "," if taken else None
        if len(column.fits) == 1 or column.doubtful is None:
            return max(column.fits)
        usual = self.separator == "," or (self.separator != ";" and "," not in shown)
        if "." in column.doubtful and usual:
            return "."
        if len(shown) == 1:
            return min(shown)
        raise FileError(
            f"{self._where(column, column.doubtful)}, where the mark could set off decimals or "
            f"thousands. Pass the decimal mark: {_POINT} or {_COMMA}."
        )

    def _order(self, column: _Column) -> str:
        if self.options.day_first is not None:
            order = "day first" if self.options.day_first else "month first"
            if order not in column.fits:
                raise FileError(
                    f"column {show(column.name)} of {self.name} holds dates that cannot be "
                    f"{order}. Pass {Advice('day_first', not self.options.day_first)}, or mend "
                    "the dates."
                )
            return order
        if len(column.fits) == 1 or column.doubtful is None:
            return min(column.fits)
        shown = self._orders_shown
        if len(shown) == 1:
            return min(shown)
        raise FileError(
            f"{self._where(column, column.doubtful)}, and no date shows whether the day or the "
            f"month comes first. Pass {Advice('day_first', True)} or {Advice('day_first', False)}."
        )
