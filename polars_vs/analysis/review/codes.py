"""Numbers that stand for no value, such as -99, in columns that are read as amounts."""

import math
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice, show
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Floats
from polars_vs.valuing.responses.options import normalise

_BLANK = "If it means that the value is not known, make it blank with {codes}."
LISTED = NoticeKind(
    "listed-code-in-column",
    finding='The column "{column}" holds {shown} in {count:,} of its rows. That was given as a '
    "code for no answer, but such codes apply only to the questionnaire's answers, so here it is "
    "analysed as a real value.",
    fix=_BLANK,
    importance="conclusion",
)
LIKELY = NoticeKind(
    "likely-code-in-column",
    finding='The column "{column}" holds {shown} in {count:,} of its rows, which looks like a code '
    "for a missing value, but is analysed as a real one.",
    fix=_BLANK,
    importance="conclusion",
)
AMONG_VALUES = NoticeKind(
    "listed-code-among-values",
    finding='The column "{column}" holds {shown} in {count:,} of its rows. That was given as a '
    "code for no answer, but it is an ordinary value for this column, and is analysed as one.",
    fix=_BLANK,
    importance="note",
    quiet=True,
)

_NINES = [10.0**digits - 1 for digits in range(2, 13)]
_OTHERS = [n - less for n in _NINES for less in (1, 2)] + [
    n / 9 * k for n in _NINES for k in (7, 8)
]
_SHAPES = np.array([*_NINES, *_OTHERS, 99.9, 99.99, 999.9, 999.99, 9999.9, 9999.99, 99999.99])
_NEGATIVE = -np.concatenate([np.arange(1.0, 10), _SHAPES, [55, 66, 555, 666]])
_TOO_LARGE_FOR_A_PRICE = 9999
"""A unit cost of 99 or 999 recurs as a code does, so those count only above all other values."""
_BY_CHANCE = 0.001
_SAMPLE, _MOST_ROWS = 2000, 200_000


def review_column(
    column: pl.Series,
    name: str,
    listed: Collection[float | str] = (),
    *,
    patients: pl.Series | None = None,
    guess: bool = True,
    scale: bool = False,
) -> list[float | str]:
    """Give a notice for each kind of code in the column, and return the codes.

    guess: look for codes that were not `listed` too.
    scale: the column could be a short scale, on which a 9 would stand out.
    """
    column = column.alias("value")
    held = _listed_in(column, listed)
    likely = likely_codes(column, patients, scale=scale) if guess else []
    # A 0 or a 9 is too common an amount to be taken for the answers' code on its face alone.
    digits = [code for code in held if code in range(10) and code not in likely]
    ordinary = [code for code in digits if not (guess and _stands_apart(column, code, held))]
    stated = [code for code in held if code not in ordinary]
    guessed: list[float | str] = [code for code in likely if code not in held]
    for kind, codes in ((LISTED, stated), (LIKELY, guessed), (AMONG_VALUES, ordinary)):
        if codes:
            kind.warn(
                column=name,
                found=codes,
                shown=" or ".join(map(show, codes)),
                count=int(_holds(column, codes).sum()),
                codes=blank(name, codes),
            )
    return [*stated, *guessed]


def _stands_apart(column: pl.Series, digit: Any, held: Collection[float | str]) -> bool:
    rest = column.filter(~_holds(column, held))
    return bool(digit < _number(rest.min()) - 1 or digit > _number(rest.max()) + 1)


def blank(name: str, codes: Sequence[float | str]) -> Advice:
    typed = ", ".join(map(show, codes))
    python = f"df.with_columns(pl.col({show(name)}).replace([{typed}], None))"
    return Advice("codes", {name: list(codes)}, python)


def likely_codes(
    column: pl.Series, patients: pl.Series | None = None, *, scale: bool = False
) -> list[float]:
    """The values that have the shape of a code, and do not belong with the others."""
    if not column.dtype.is_numeric():
        return []
    low, high = (round(_number(end), 2) for end in (column.min(), column.max()))
    shapes = np.concatenate([_NEGATIVE, _SHAPES, [9] if scale else []])
    possible = (shapes >= low) & (shapes <= high)
    possible &= (shapes < 0) | (shapes >= _TOO_LARGE_FOR_A_PRICE) | (high in shapes)
    if not possible.any():
        return []
    numbers = _as_floats(column).to_numpy()
    if not (held := np.isin(numbers, shapes[possible])).any():
        return []
    if len(numbers) <= _MOST_ROWS:
        # A patient's age, repeated on each of their rows, is one piece of evidence.
        patients = pl.Series(numbers).rle_id() if patients is None else patients
        numbers = pl.DataFrame({"id": patients, "value": numbers}).unique()["value"].to_numpy()
        held = np.isin(numbers, shapes[possible])
    found, times = np.unique(numbers[held], return_counts=True)
    # A sample of the rest shows where they lie. A code's count is thinned alike, but not to 0.
    step = len(numbers) // _MOST_ROWS + 1
    rest, times = numbers[::step][~held[::step]], -(-times // step)
    if len(rest := rest[np.isfinite(rest)]) < 3:
        return []
    if step > 1:
        rest = np.append(rest, [end for end in (low, high) if end not in found])
    small = found[(found > -10) & (found < 0)]
    return [
        _plain(code)
        for code, count in zip(found.tolist(), times.tolist(), strict=True)
        if (_too_low(code, small, rest) if code < 0 else _too_high(code, count, found, rest))
    ]


def _too_low(code: float, small: Floats, rest: Floats) -> bool:
    """`small` are the values from -9 to -1, a run of which belongs to a scale that is centred."""
    low, high = rest.min(), rest.max()
    if code <= -10:
        return bool((low >= 0 and len(small) <= 3) or code < low - 2 * (high - low))
    return bool(low >= 0 and len(small) <= 3 and (low - small.max() > 2 or high >= 20))


def _too_high(code: float, count: int, found: Floats, rest: Floats) -> bool:
    high = rest.max()
    if code == 9:
        steps = np.unique(rest)
        short = high <= 3 or (high <= 5 and count >= 3)
        return bool(short and len(steps) > 1 and (steps % 1 == 0).all())
    if code > (1.5 if code in _NINES else 3) * high and high > 0:
        return True
    if code < 99 or (code < _TOO_LARGE_FOR_A_PRICE and code <= high):
        return False
    # Were it a real value, it would be about as common as the whole numbers near it.
    near = int((np.abs(rest - code) <= code / 4).sum()) + int((found != code).sum())
    expected = (near + 1) / (code / 2)
    if count <= expected:
        return False
    # Chernoff's bound on the upper tail of a Poisson count.
    return count - expected + count * math.log(expected / count) < math.log(_BY_CHANCE)


def telling_rows(
    batch: pl.DataFrame,
    names: Sequence[str],
    listed: Collection[float | str],
    guessed: Collection[str],
) -> pl.DataFrame:
    """Of a large batch, a sample and every row in which one of the columns may hold a code."""
    if batch.height <= 25 * _SAMPLE:
        return batch
    sample, rest = batch.head(_SAMPLE), batch.slice(_SAMPLE)
    suspect = []
    for name in names:
        codes = [code for code in listed if code not in range(10)]
        if name in guessed:
            high = _number(rest[name].max())
            if high in _SHAPES and high > 1.5 * _number(
                sample[name].filter(sample[name] < high).max()
            ):
                codes.append(high)
        if codes:
            suspect.append(_holds(rest[name], codes))
    return pl.concat([sample, rest.filter(pl.any_horizontal(suspect))]) if suspect else sample


def _number(value: object) -> float:
    return float(value) if isinstance(value, int | float | Decimal) else math.nan


def _listed_in(column: pl.Series, listed: Collection[float | str]) -> list[float | str]:
    return [_plain(code) for code in listed if _holds(column, [code]).any()]


def _holds(column: pl.Series, codes: Collection[float | str]) -> pl.Series:
    if column.dtype.is_numeric():
        numbers = [float(code) for code in codes if not isinstance(code, str)]
        return _as_floats(column).is_in(numbers).fill_null(False)
    if column.dtype not in (pl.String, pl.Categorical, pl.Enum):
        return pl.repeat(False, len(column), eager=True)
    text = column.cast(pl.String)
    spelt = [value for value in text.unique().drop_nulls() if normalise(value) in codes]
    return text.is_in(spelt).fill_null(False)


def _as_floats(column: pl.Series) -> pl.Series:
    floats = column.cast(pl.Float64)
    return floats.round(2) if column.dtype == pl.Float32 else floats


def _plain(code: Any) -> Any:
    return int(code) if isinstance(code, float) and code.is_integer() else code
