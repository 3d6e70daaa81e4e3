"""Reading a column for each item that SF-6D needs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import show
from polars_vs.base.frames import col
from polars_vs.base.types import Floats
from polars_vs.valuing.responses.answers import Answers, Field
from polars_vs.valuing.responses.expressions import look_up, watched
from polars_vs.valuing.responses.items.forms import Form
from polars_vs.valuing.responses.items.rules import ROLE_ITEMS, level_table, rules
from polars_vs.valuing.responses.items.versions import RoleCodes
from polars_vs.valuing.responses.level_columns import LevelColumns
from polars_vs.valuing.responses.options import Coding


@dataclass(frozen=True)
class ItemAnswers(Answers):
    """What one answer to an item means. Its "dimensions" are the items, and its "levels" codes."""

    form: Form

    def _range(self, dimension: int) -> str:
        item = self.instrument.dimensions[dimension]
        return (
            f"the codes of item {item} (question {self.form.number(item)} of the {self.form.name}) "
            f"run from 1 to {self.form.codes[item]}"
        )

    def _fix(self, number: float, dimension: int) -> str:
        fix = f"If {show(number)} means no answer, pass {self._missing(number)}."
        other = self.form.other_version
        if number in range(1, other.codes[self.instrument.dimensions[dimension]] + 1):
            return f"If these are answers to the {other.name}, pass {Advice('form', other.id)}."
        if number == 0 or number % 1 or number == 100:
            return (
                "If the items were recoded, restore the raw codes, which count from 1 in the order "
                f"printed on the form. {fix}"
            )
        return fix


@dataclass(frozen=True)
class ItemColumns:
    """`columns` are in the order of the form's needed items."""

    form: Form
    coding: Coding
    columns: Mapping[str, pl.DataType]

    @cached_property
    def answers(self) -> Answers:
        return ItemAnswers(self.form.as_instrument, self.coding, self.form)

    @cached_property
    def role_columns(self) -> list[str]:
        by_item = dict(zip(self.form.codes, self.columns, strict=True))
        return [by_item[item] for item in ROLE_ITEMS]

    def fields(self) -> list[Field]:
        return [self.answers.level_field(item) for item in range(len(self.columns))]

    def index(self) -> pl.Expr:
        """Three dimensions share each look-up, whose table is then still small."""
        instrument = self.form.instrument
        strides = dict(zip(instrument.dimensions, instrument.strides, strict=True))
        parts = []
        for group in (instrument.dimensions[:3], instrument.dimensions[3:]):
            shares = [(self._levels_or_nan(name) - 1) * strides[name] for name in group]
            parts.append(self._look_up(reduce(np.add.outer, shares), group))
        return self._watched(parts[0] + parts[1])

    def levels(self) -> list[pl.Expr]:
        names = self.form.instrument.dimensions
        levels = {name: self._look_up(self._levels_or_nan(name), [name]) for name in names}
        return list((levels | {"RL": self._watched(levels["RL"])}).values())

    def _levels_or_nan(self, dimension: str) -> Floats:
        table = level_table(self.form, dimension)
        return np.where(table > 0, table, np.nan)

    def _look_up(self, table: Floats, dimensions: Sequence[str]) -> pl.Expr:
        """The entry for each row's codes. `table` has an axis for each item of `dimensions`."""
        items = [item for name in dimensions for item in rules(self.form)[name].items]
        places = [list(self.form.codes).index(item) for item in items]
        # An item may be missing if, with its code at 0, any entry of the table is known.
        spare = [p for axis, p in enumerate(places) if not np.isnan(table.take(0, axis)).all()]
        number = LevelColumns(self.answers, self.columns).number(places, table.shape, spare)
        return look_up(pl.Series(table.ravel(), nan_to_null=True).cast(pl.Int32), number, pl.Int32)

    @cached_property
    def _roles(self) -> RoleCodes:
        return RoleCodes(self.form, self.coding)

    def _watched(self, result: pl.Expr) -> pl.Expr:
        if self.form.version == 1 and not self.coding.lenient:
            return result  # Version 2's codes are then an error.
        watch = self._roles.watch
        return watched(result, map(col, self.role_columns), lambda _, roles: watch(roles))
