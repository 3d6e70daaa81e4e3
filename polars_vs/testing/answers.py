"""Strategies for states, and for responses as files hold them."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import polars as pl
from hypothesis import strategies as st

from polars_vs.base import instruments
from polars_vs.base.advice import Advice
from polars_vs.base.checks import choice, listing, whole
from polars_vs.base.errors import OptionError
from polars_vs.base.instruments import Instrument
from polars_vs.valuing.responses.items.finding import named_items
from polars_vs.valuing.responses.items.forms import Form
from polars_vs.valuing.responses.items.rules import level_table, rules
from polars_vs.valuing.responses.options import FormName, Items, Responses

DType: TypeAlias = pl.DataType | type[pl.DataType]
Levels: TypeAlias = tuple[int, ...]

NO_ANSWER = 9
# Each type with the most digits that it always holds exactly. A failure shrinks toward the first.
_DIGITS: dict[DType, int] = {
    pl.Int64: 18,
    pl.Float64: 15,
    pl.String: 18,
    pl.Categorical: 18,
    pl.Enum: 18,
    pl.Int8: 2,
    pl.UInt8: 2,
    pl.Int16: 4,
    pl.UInt16: 4,
    pl.Int32: 9,
    pl.UInt32: 9,
    pl.UInt64: 18,
    pl.Float32: 7,
}
_TEXT = (pl.String, pl.Categorical, pl.Enum)


def states(instrument: str | Instrument) -> st.SearchStrategy[int]:
    """State codes such as 21232. They shrink to full health, one dimension at a time."""
    return _levels(instruments.instrument(instrument)).map(_code)


def responses(
    instrument: str | Instrument,
    *,
    layout: Literal["levels", "state"] = "levels",
    form: FormName | None = None,
    items: Items | None = None,
    dtype: DType | None = None,
    missing: bool = True,
    truth: str | None = None,
    min_size: int = 0,
    max_size: int = 20,
) -> st.SearchStrategy[pl.DataFrame]:
    """Frames of valid responses. They shrink to few rows of full health, as Int64.

    layout: "levels" gives a column for each dimension (`MO`, `SC`, …), "state" a column `state`.
    form: give a column for each item of this form that SF-6D needs (`PF02`, `RP3`, …) instead.
        `items` names those columns, as it does in `score`. Items shrink to code 1.
    dtype: an integer or float type, String, Categorical or Enum. By default each column gets
        any that can hold it.
    missing: leave some answers out: as null, as 9 (also inside a state), as NaN or as a blank.
    truth: the name of one more column, with the state that each row stands for as Int64, and
        null where it is incomplete.
    """
    described = instruments.instrument(instrument)
    choice("layout", layout, ("levels", "state"))
    whole("max_size", max_size, whole("min_size", min_size, 0))
    asked = Responses.of(described, {"form": form, "items": items}).form
    if asked and layout == "state":
        raise OptionError(
            f"{Advice('form')} gives columns of items, so leave {Advice('layout')} out."
        )
    described = asked.as_instrument if asked else described
    names = described.dimensions if layout == "levels" else ("state",)
    names = named_items(asked, items) if asked and items is not None else names
    if truth in names:
        raise OptionError(f'truth="{truth}" is the name of a column of responses. Choose another.')
    dtypes = _dtypes(dtype, digits=1 if layout == "levels" else len(described.shape))
    # Where 9 is a level, only what is empty can mean no answer.
    coded = max(described.shape) < NO_ANSWER
    dimensions = st.integers(0, len(described.shape) - 1)
    skipped = st.sets(dimensions, max_size=len(described.shape) if missing else 0)
    rows = st.tuples(_levels(described), st.one_of(st.just(set[int]()), skipped))

    @st.composite
    def frames(draw: st.DrawFn) -> pl.DataFrame:
        drawn = draw(st.lists(rows, min_size=min_size, max_size=max_size))
        answers = [
            tuple(NO_ANSWER if d in gaps else level for d, level in enumerate(levels))
            for levels, gaps in drawn
        ]
        columns = []
        for d, name in enumerate(names):
            kind = draw(st.sampled_from(dtypes))
            cells: list[int | float | str | None] = []
            for levels, (_, gaps) in zip(answers, drawn, strict=True):
                cell, absent = (
                    (levels[d], d in gaps) if layout == "levels" else (_code(levels), gaps)
                )
                blanks = [*_empty(kind), *([cell] if coded else [])]
                cells.append(draw(st.sampled_from(blanks)) if absent else cell)
            columns.append(_column(name, cells, kind))
        if truth is not None:
            codes = [_truth(levels, gaps, asked) for levels, gaps in drawn]
            columns.append(pl.Series(truth, codes, dtype=pl.Int64))
        return pl.DataFrame(columns)

    return frames()


def _truth(answers: Levels, gaps: set[int], form: Form | None) -> int | None:
    if form is None:
        return None if gaps else _code(answers)
    codes = {item: 0 if d in gaps else answers[d] for d, item in enumerate(form.codes)}
    levels = tuple(
        int(level_table(form, name)[tuple(codes[item] for item in rules(form)[name].items)])
        for name in form.instrument.dimensions
    )
    return _code(levels) if all(levels) else None


def _levels(instrument: Instrument) -> st.SearchStrategy[Levels]:
    return st.tuples(*(st.integers(1, top) for top in instrument.shape))


def _code(levels: Levels) -> int:
    return int("".join(map(str, levels)))


def _dtypes(dtype: DType | None, digits: int) -> list[DType]:
    able = [kind for kind, most in _DIGITS.items() if most >= digits]
    chosen = [kind for kind in able if dtype is None or dtype == kind]
    if not chosen:
        raise OptionError(
            f"{Advice('dtype', dtype)} cannot hold responses of {digits} digit(s). Choose from "
            f"{listing(able, len(able))}."
        )
    return chosen


def _empty(dtype: DType) -> list[float | str | None]:
    if dtype in _TEXT:
        return [None, ""]
    return [None, float("nan")] if dtype.is_float() else [None]


def _column(name: str, cells: Sequence[float | str | None], dtype: DType) -> pl.Series:
    if dtype not in _TEXT:
        return pl.Series(name, cells, dtype=dtype)
    text = pl.Series(name, [None if cell is None else str(cell) for cell in cells], dtype=pl.String)
    # Categories in order of appearance expose code that takes their position for the level.
    categories = text.drop_nulls().unique(maintain_order=True)
    return text.cast(pl.Enum(categories) if dtype == pl.Enum else dtype)
