"""Expressions from response columns to the index of a state, and to its levels.

Plain numbers are read by Polars alone. Anything else, and any batch with an invalid answer, goes
to `answers`, so the two routes cannot disagree on an error.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import cast

import polars as pl

from polars_vs.base.frames import Schema, col
from polars_vs.base.instruments import Instrument
from polars_vs.files.labels import check_labels, warn_of_sorted_answers
from polars_vs.valuing.responses.answers import Answers, Field
from polars_vs.valuing.responses.any_set import AnySet
from polars_vs.valuing.responses.columns import locate
from polars_vs.valuing.responses.expressions import look_up, parsed, watched
from polars_vs.valuing.responses.finding import Found
from polars_vs.valuing.responses.items.finding import locate_items, warn_of_sorted_labels
from polars_vs.valuing.responses.items.item_columns import ItemColumns
from polars_vs.valuing.responses.level_columns import LevelColumns
from polars_vs.valuing.responses.options import ResponseOptions, Responses
from polars_vs.valuing.responses.patterns import Tally
from polars_vs.valuing.responses.state_column import StateColumn

__all__ = ["Reader", "by_dimension", "look_up", "parsed"]


@dataclass(frozen=True)
class Reader:
    """The responses of one frame."""

    instrument: Instrument
    columns: Mapping[str, pl.DataType]
    source: LevelColumns | StateColumn | ItemColumns | AnySet
    found: Found

    @classmethod
    def of(
        cls, instrument: Instrument, schema: Schema, options: ResponseOptions | Responses
    ) -> "Reader":
        responses = options if isinstance(options, Responses) else Responses.of(instrument, options)
        if responses.form:
            found = Found(locate_items(responses.form, schema, responses.items))
        else:
            found = locate(instrument, schema, responses.dims, responses.state)
        return cls.at(instrument, schema, responses, found)

    @classmethod
    def at(
        cls, instrument: Instrument, schema: Schema, responses: Responses, found: Found
    ) -> "Reader":
        """The reader of columns that have been located."""
        columns = {name: schema[name] for names in found.sets for name in names}
        answers, first = Answers(instrument, responses.coding), found.names[0]
        source: LevelColumns | StateColumn | ItemColumns
        if found.alternatives:
            each = (cls.at(instrument, schema, responses, Found(names)) for names in found.sets)
            sets = tuple(cast(LevelColumns | StateColumn, reader.source) for reader in each)
            return cls(instrument, columns, AnySet(sets, found.sets), found)
        if responses.form:
            source = ItemColumns(responses.form, responses.coding, columns)
            warn_of_sorted_labels(schema, columns)
        elif len(columns) > 1:
            source = LevelColumns(answers, columns)
        else:
            return cls(instrument, columns, StateColumn(answers, first, schema[first]), found)
        recoded = bool(responses.coding.labels)
        for d, name in enumerate(columns):
            level = partial(source.answers.level_or_none, dimension=d)
            check_labels(schema, name, source.answers.instrument, level, recoded=recoded)
        if instrument.words and not recoded:
            warn_of_sorted_answers(schema, columns, instrument)
        return cls(instrument, columns, source, found)

    @property
    def answers(self) -> Answers:
        return self.source.answers

    @property
    def fields(self) -> list[Field]:
        """How to read each of `columns`."""
        return self.source.fields()

    @property
    def codes(self) -> str | None:
        """The one column, if it can spell each state in only one way."""
        (name, dtype), *others = self.columns.items()
        more = others or self.found.rivals or self.answers.coding.labels
        return name if dtype.is_integer() and col(name).meta.is_column() and not more else None

    def index(self) -> pl.Expr:
        """The state's index as Int32, or null where the response is incomplete."""
        index = self._watched_for_zeros(self.source.index())
        if not self.found.rivals:
            return index
        check = partial(self.found.check_rivals, self.instrument)
        return watched(index, (col(name).alias("rival") for name in self.found.rivals), check)

    @property
    def levels(self) -> tuple[pl.Expr, ...]:
        """Each dimension's level as Int32, under its name, or null where it is not answered."""
        levels = self.source.levels()
        levels[0] = self._watched_for_zeros(levels[0])
        if self.found.rivals:
            levels[0] = watched(levels[0], [self.index()], lambda *_: None)
        return by_dimension(self.instrument, levels)

    def _watched_for_zeros(self, result: pl.Expr) -> pl.Expr:
        """Levels that count from 0 raise an error, unless invalid answers are made null."""
        coding = self.answers.coding
        if not coding.lenient or 0 in coding.missing or 0 in coding.labels:
            return result
        return watched(result, map(col, self.found.names), self._tally.watch)

    @cached_property
    def _tally(self) -> Tally:
        return Tally(self.answers)


def by_dimension(instrument: Instrument, levels: Iterable[pl.Expr]) -> tuple[pl.Expr, ...]:
    pairs = zip(levels, instrument.dimensions, strict=True)
    return tuple(level.alias(dimension) for level, dimension in pairs)
