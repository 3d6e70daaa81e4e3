"""Reading and checking a column of utilities or other numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice, private, show
from polars_vs.base.checks import choice, listing, nearest
from polars_vs.base.errors import ColumnError, InvalidResponseError, OptionError
from polars_vs.base.frames import in_words, several
from polars_vs.base.notices import NoticeKind
from polars_vs.valuing.responses.options import ResponseOptions, normalise
from polars_vs.valuing.scoring.basis import Basis

# No published value set goes below -1.5. The margin above 1 is for single precision.
LOWEST_UTILITY, HIGHEST_UTILITY = -2.0, 1 + 1e-6
_LARGEST = 1e100
"""Beyond this, sums of squares overflow."""

MINUS_ONE = NoticeKind(
    "utility-of-minus-one",
    finding='The column "{column}" holds exactly -1, which is more often a code for no answer than '
    "a utility. It was counted as a utility.",
    fix="If it means no answer, use {missing}.",
    importance="conclusion",
)


@dataclass(frozen=True, eq=False)
class NumberColumn:
    """`missing` holds the codes for no answer. With `lenient`, so is anything invalid."""

    basis: Basis
    missing: tuple[float | str, ...]
    lenient: bool
    _warned: list[bool] = field(default_factory=list)

    @classmethod
    def of(cls, basis: Basis, options: Mapping[str, Any]) -> "NumberColumn":
        for name, value in options.items():
            if name in ("missing", "on_invalid"):
                continue
            if name not in ResponseOptions.__optional_keys__:
                hint = nearest(name, ("missing", "on_invalid"), "See the method's docstring.")
                raise OptionError(f"{Advice(name)} is not an option of this method. {hint}")
            if value is not None:
                raise OptionError(
                    f"{Advice(name)} is for the answers to a questionnaire, but the numbers in "
                    f'"{basis.column}" are analysed. Leave it out.'
                )
        choice("on_invalid", on_invalid := options.get("on_invalid", "raise"), ("raise", "null"))
        codes = map(normalise, several(options.get("missing")))
        return cls(basis, tuple(code for code in codes if code is not None), on_invalid == "null")

    @property
    def name(self) -> str:
        return str(self.basis.column)

    @property
    def codes(self) -> list[float]:
        """Those of `missing` that are numbers."""
        return [float(code) for code in self.missing if not isinstance(code, str)]

    @property
    def limits(self) -> tuple[float, float]:
        return (LOWEST_UTILITY, HIGHEST_UTILITY) if self.basis.is_utility else (-_LARGEST, _LARGEST)

    def must_be_readable(self, dtype: pl.DataType) -> None:
        others = (pl.String, pl.Categorical, pl.Enum, pl.Null)
        yes_or_no = dtype == pl.Boolean and not self.basis.is_utility
        if not (dtype.is_numeric() or dtype in others or yes_or_no):
            raise ColumnError(
                f'column "{self.name}" is {in_words(dtype)}. Name a column of numbers.'
            )

    def checked(self, column: pl.Expr) -> pl.Expr:
        """`read`, of the whole column at once so that an error can give the rows."""
        return column.map_batches(self.read, pl.Float64)

    def read(self, column: pl.Series, *, whole: bool = True) -> pl.Series:
        """The numbers as Float64, or null. Rows are named only if the column is `whole`."""
        self.must_be_readable(column.dtype)
        name, column = column.name, column.alias("number")
        if column.dtype in (pl.String, pl.Categorical, pl.Enum):
            column = self._parsed(column.cast(pl.String).str.strip_chars(), whole)
        numbers = column.cast(pl.Float64)
        if self._is_plainly_good(numbers):
            return numbers.alias(name)
        numbers = numbers.fill_nan(None)
        if self.codes:
            # A code such as -9.9 is not the same number in single precision.
            codes = pl.Series(self.codes).cast(column.dtype if column.dtype.is_float() else float)
            numbers = numbers.set(numbers.is_in(codes.cast(pl.Float64).implode()), None)
        if (invalid := ~numbers.is_between(*self.limits)).any():
            # On another scale, the few values that pass for utilities are the worst of all.
            if not self.lenient or self._is_out_of_100(numbers):
                raise InvalidResponseError(self._complaint(numbers, invalid, whole))
            numbers = numbers.set(invalid, None)
        if self.basis.is_utility and not self._warned and (numbers == -1).any():
            self._warned.append(True)
            MINUS_ONE.warn(column=self.name, missing=Advice("missing", [*self.missing, -1]))
        return numbers.alias(name)

    def _is_plainly_good(self, numbers: pl.Series) -> bool:
        """A quick test of the range, which fails if there is a NaN."""
        known = numbers.drop_nulls().to_numpy()
        if not len(known):
            return True
        (lowest, highest), low, high = self.limits, known.min(), known.max()
        above = low > -1 if self.basis.is_utility else low >= lowest
        return bool(above and high <= highest) and not any(low <= c <= high for c in self.codes)

    def _parsed(self, text: pl.Series, whole: bool) -> pl.Series:
        numbers = text.cast(pl.Float64, strict=False)
        words = text.filter(numbers.is_null()).drop_nulls().unique(maintain_order=True)
        unknown = [word for word in words if normalise(word) not in (None, *self.missing)]
        if not unknown or (self.lenient and numbers.count()):
            return numbers
        rows = _rows(text.is_in(unknown), whole)
        if unknown[0].replace(",", "", 1).lstrip("-").isdigit():
            fix = f"If the comma is a decimal point, read the file with {Advice('decimal', ',')}."
        elif any(sign in unknown[0] for sign in "£$€¥%"):
            fix = "Remove the sign, and any marks between the thousands."
        elif any(word in unknown[0].casefold() for word in ("dead", "death", "died")):
            fix = (
                "Leaving the dead out overstates health: empty those cells and give the times of "
                f"death with {Advice('death')}."
            )
        else:
            advice = private(f"{Advice('missing', [*self.missing, *unknown[:3]])}")
            fix = f"Correct it or, if it means no answer, pass {advice}."
        raise InvalidResponseError(
            f'column "{self.name}" holds text{rows}: {private(listing(unknown, 3))}. {fix}'
        )

    def _is_out_of_100(self, numbers: pl.Series) -> bool:
        above = numbers.filter(numbers.is_between(2, 100))
        return self.basis.is_utility and 2 * len(above) > numbers.count() and above.n_unique() > 2

    def _complaint(self, numbers: pl.Series, invalid: pl.Series, whole: bool) -> str:
        values = numbers.filter(invalid).unique(maintain_order=True).to_numpy()
        found = f'column "{self.name}" holds {listing(values[:4].tolist(), 3)}'
        found = found.removesuffix(" and 1 more") + " and others" * (len(values) > 3)
        found += _rows(invalid, whole)
        measured = Advice("measured", self.name, f"pvs.Measured({show(self.name)})")
        if not self.basis.is_utility or np.isinf(values).all():
            return f"{found}, which cannot be analysed. Correct it, or leave the cell empty."
        if self._is_out_of_100(numbers):
            return (
                f"{found}, so it seems to run from 0 to 100, but a utility is at most 1. If these "
                f"are percentages, divide them by 100. For the VAS or another score, use "
                f"{measured}."
            )
        if 11111 <= values.min() < 77777:
            return f"{found}, which look like health states. Give a value set to score them."
        if len(values) <= 5 and (values == np.rint(values)).all():
            codes = Advice("missing", [*self.missing, *map(int, values)])
            return (
                f"{found}, which no utility can be. If that is a code for no answer, pass {codes}."
            )
        return (
            f"{found}, but utilities run from {show(LOWEST_UTILITY)} at the very least to 1 in "
            f"full health. Correct those rows. For QALYs, or predictions that may pass 1, use "
            f"{measured}."
        )


def _rows(bad: pl.Series, whole: bool) -> str:
    if not whole:
        return ""
    rows = (bad.fill_null(False).arg_true() + 1).to_list()
    return f" in row{'s' * (len(rows) > 1)} {listing(rows, 5)} of the data"
