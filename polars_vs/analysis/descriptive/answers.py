"""Reading responses for a table, which needs an instrument but no value set."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import TypeAlias

import numpy as np
import polars as pl

from polars_vs.analysis.descriptive.tally import Cells, Tally
from polars_vs.base import instruments
from polars_vs.base.checks import listing, show
from polars_vs.base.errors import OptionError, ValueSetError
from polars_vs.base.frames import Schema, col, lazy
from polars_vs.base.instruments import Instrument
from polars_vs.base.types import FrameT
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.responses.reader import Reader, look_up
from polars_vs.valuing.responses.versions import warn_if_too_mild
from polars_vs.valuing.scoring.numbers import Measured, Utilities
from polars_vs.valuing.scoring.scorer import IntoValueSet, Scorer, basis, resolve

IntoInstrument: TypeAlias = Instrument | IntoValueSet


def instrument_of(given: IntoInstrument) -> Instrument:
    """An instrument from its id or name, or the one whose responses a value set reads."""
    if isinstance(given, Utilities | Measured):
        raise basis(given).refusal("a table or score of levels")
    try:
        return instruments.instrument(given)  # type: ignore[arg-type]
    except OptionError:
        pass
    try:
        return resolve(given).instrument  # type: ignore[arg-type]
    except ValueSetError as error:
        raise ValueSetError(
            f"{show(given)} is none of the instruments {listing(instruments.built_in())}, so it "
            f"was taken for a value set: {error.marked}"
        ) from None


@dataclass(frozen=True, eq=False)
class Coded:
    """Each row's answers as one whole number, which is quick to count.

    With `partial`, the number's digits are the levels, and 0 is no answer. Otherwise it is the
    state's index, or null for an incomplete response. `only_column` is the one column that `code`
    reads, if that can be counted first.
    """

    instrument: Instrument
    code: pl.Expr
    only_column: str | None
    partial: bool = False

    @classmethod
    def scored_by(cls, scorer: Scorer) -> "Coded":
        """For a column of numbers, the code is the number itself."""
        return cls(scorer.instrument, scorer.index, scorer.codes)

    @classmethod
    def of(
        cls,
        given: IntoInstrument,
        schema: Schema,
        responses: ResponseOptions,
        *,
        partial: bool = False,
    ) -> "Coded":
        instrument = instrument_of(given)
        reader = Reader.of(instrument, schema, responses)
        if not partial:
            return cls(instrument, reader.index(), reader.codes)
        dtype = pl.Int32 if len(instrument.shape) < 10 else pl.Int64
        digits = (
            level.fill_null(0).cast(dtype) * 10**place
            for place, level in enumerate(reversed(reader.levels))
        )
        return cls(instrument, reduce(add, digits), reader.codes, partial)

    def level(self, name: str, dimension: int) -> pl.Expr:
        """A dimension's level in a column of codes, or 0 for no answer."""
        shape, code = self.instrument.shape, pl.col(name)
        level: pl.Expr
        if self.partial:
            level = code // 10 ** (len(shape) - 1 - dimension) % 10
        else:
            level = code // self.instrument.strides[dimension] % shape[dimension] + 1
        return level.fill_null(0).cast(pl.Int64)

    def levels(self, name: str) -> list[pl.Expr]:
        return [self.level(name, dimension) for dimension in range(len(self.instrument.shape))]

    def state(self, name: str) -> pl.Expr:
        """The state, such as 21232, in a column of indices."""
        return look_up(self.instrument.codes, pl.col(name), pl.Int64)

    def answered(self, name: str) -> pl.Expr:
        return pl.col(name) > 0 if self.partial else pl.col(name).is_not_null()

    def count(self, query: pl.LazyFrame, tally: Tally) -> pl.LazyFrame:
        """A tally by `code`."""
        counted = tally.count(tally.select(query, code=self.code), "code")
        names = counted.collect_schema().names()
        if self.only_column is None or self.only_column in names:
            return counted
        # Counting first leaves only the distinct values to read.
        unread = tally.count(tally.select(query, code=col(self.only_column)), "code")
        return unread.rename({"code": self.only_column}).with_columns(code=self.code).select(names)

    def check(self, tally: Tally, counted: pl.DataFrame) -> Cells:
        cells = tally.check(counted, self.answered("code"))
        self.look_for_3l_answers(cells.frame, "code")
        return cells

    def look_for_3l_answers(self, frame: pl.DataFrame, *names: str) -> None:
        """They are valid 5L answers, but would be shown with two empty levels."""
        if self.instrument.id == "eq5d5l":
            codes = pl.concat(frame[name].unique() for name in names).drop_nulls().to_numpy()
            indices = np.maximum(self.instrument.index(codes), 0) if self.partial else codes
            responses = sum(int(frame.filter(self.answered(name))["n"].sum()) for name in names)
            warn_if_too_mild(self.instrument, responses, indices)

    def table(
        self, data: FrameT, tally: Tally, kernel: Callable[[Cells], pl.DataFrame], results: Schema
    ) -> FrameT:
        """Count the responses and apply `kernel`: now, or at `collect` if `data` is lazy."""
        counted = self.count(lazy(data), tally)
        return tally.table(data, counted, lambda rows: self.check(tally, rows), kernel, results)
