"""Turning a batch of text into the types that were chosen for its columns."""

from dataclasses import dataclass

import polars as pl

from polars_vs.files.cells import FEW, SPELLINGS, clean, without_currency
from polars_vs.files.options import Options

MARKS = {".", ","}
"""The spellings of numbers that may have decimals."""


@dataclass(frozen=True)
class Recipe:
    """All that decides how a column's text is converted."""

    spelling: str | None
    plain: bool
    fractional: bool
    timed: bool
    money: bool

    def expression(self, name: str, options: Options) -> pl.Expr:
        text, spelling = pl.col(name), self.spelling
        if options.as_text and spelling is None:
            return pl.when(text != "").then(text)
        if self.plain and spelling in ("integer", "."):
            return text.cast(pl.Float64 if self.fractional else pl.Int64, strict=False)
        text = clean(text, options.null_values)
        if spelling is None:
            return text
        value = SPELLINGS[spelling].value(without_currency(text) if self.money else text)
        if spelling in MARKS:
            return value if self.fractional else value.cast(pl.Int64)
        if spelling in ("integer", "boolean") or self.timed:
            return value
        return value.dt.date()


@dataclass(frozen=True)
class Conversion:
    """From a batch of text to the table. Columns are known by their position in the file."""

    names: dict[int, str]
    alike: dict[Recipe, list[int]]
    options: Options
    numbers: dict[int, pl.DataType]
    """The type of each column of numbers."""

    def __call__(self, batch: pl.DataFrame) -> pl.DataFrame:
        """A column that is no longer text is taken as it is."""
        columns, dtypes, height = batch.get_columns(), batch.dtypes, batch.height
        each = []
        for recipe, alike in self.alike.items():
            places = [at for at in alike if dtypes[at] == pl.String]
            if len(places) <= FEW:
                each += [recipe.expression(str(at), self.options).alias(str(at)) for at in places]
                continue
            # Many columns go end to end, since Polars' planning grows with the square of them.
            text = pl.concat([columns[at] for at in places], rechunk=True).to_frame("text")
            typed = text.select(recipe.expression("text", self.options)).to_series()
            for number, at in enumerate(places):
                columns[at] = typed.slice(number * height, height)
        for column in batch.select(each):
            columns[int(column.name)] = column
        return pl.DataFrame([columns[at].alias(name) for at, name in self.names.items()])
