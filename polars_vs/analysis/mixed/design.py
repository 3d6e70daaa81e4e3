"""The design matrix X of a formula, and the rows of it whose products with β are means."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from polars_vs.analysis.mixed.formula import MOST_TERMS, Formula, Variable
from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, show
from polars_vs.base.errors import ColumnError, DataError, OptionError
from polars_vs.base.frames import is_categorical
from polars_vs.base.types import Bools, Floats

Part: TypeAlias = tuple[Variable, int | None]
"""A variable's numbers, or the indicator of one of its categories."""


@dataclass(frozen=True, eq=False)
class Design:
    """Each column of X is the product of its `parts`. `frame` has the analysed rows.

    Baseline utility changes with the value set, so it counts as 1 here: a `moving` column is still
    to be multiplied by it.
    """

    frame: pl.DataFrame
    names: list[str]
    parts: list[tuple[Part, ...]]
    moving: Bools
    categories: Mapping[Variable, pl.Series]

    @classmethod
    def of(cls, formula: Formula, frame: pl.DataFrame) -> "Design":
        """patsy says which categories each term needs, and names them."""
        import patsy

        categories = {
            variable: frame[variable.columns[0]].alias("level").unique().sort()
            for variable in formula.variables.values()
            if _is_category(variable, frame)
        }
        _must_be_small(formula, categories)
        factors, sample = {}, {}
        for code, variable in formula.variables.items():
            if variable in categories:
                levels = _levels(variable, categories[variable])
                coding = patsy.Treatment(variable.reference)
                factors[code] = patsy.LookupFactor(code, True, coding, tuple(levels))
                sample[code] = levels[:1]
            else:
                factors[code], sample[code] = patsy.LookupFactor(code), [0.0]
        terms = [patsy.Term([factors[code] for code in term]) for term in formula.terms]
        (info,) = patsy.design_matrix_builders(
            [terms], lambda: iter([sample]), patsy.EvalEnvironment([])
        )
        parts = []
        for subterm in (one for term in info.term_codings.values() for one in term):
            options = [
                [(formula.variables[factor.name()], level) for level in _coded(subterm, factor)]
                for factor in subterm.factors
            ]
            # patsy's first factor changes fastest.
            parts += list(product(*reversed(options)))
        moving = np.array([any(variable.is_baseline for variable, _ in one) for one in parts])
        return cls(frame, list(info.column_names), parts, moving, categories)

    def matrix(self) -> Floats:
        return self._products(self.frame, self.parts)

    def split(self, cells: pl.DataFrame) -> tuple[Floats, Floats]:
        """X's two factors: the part that `cells` set, for each cell, and the rest, for each row."""
        chosen = set(cells.columns)
        for variable in {variable for one in self.parts for variable, _ in one}:
            if chosen & set(variable.columns) and not chosen >= set(variable.columns):
                raise OptionError(
                    f"the formula holds {show(variable.code)}, so {Advice('by')} needs all of "
                    f"{listing(variable.columns)}, or none of them."
                )
        own, rest = (
            [
                tuple(part for part in one if (part[0].columns[0] in chosen) == wanted)
                for one in self.parts
            ]
            for wanted in (True, False)
        )
        return self._products(cells, own), self._products(self.frame, rest)

    def _products(self, frame: pl.DataFrame, parts: list[tuple[Part, ...]]) -> Floats:
        result, values = np.ones((frame.height, len(parts)), order="F"), {}
        for j, one in enumerate(parts):
            for variable, level in (part for part in one if not part[0].is_baseline):
                if variable not in values:
                    values[variable] = self._values(variable, frame)
                result[:, j] *= values[variable] if level is None else values[variable] == level
        return result

    def _values(self, variable: Variable, frame: pl.DataFrame) -> Any:
        """Its numbers, or each row's position among its categories."""
        if variable in self.categories:
            levels = self.categories[variable]
            values = frame[variable.columns[0]].alias("level")
            return values.replace_strict(levels, np.arange(len(levels))).to_numpy()
        numbers = pl.DataFrame({name: _as_numbers(frame[name]) for name in variable.columns})
        if variable.arithmetic is not None:
            numbers = numbers.select(variable.arithmetic)
        if not np.isfinite(found := numbers.to_series().to_numpy()).all():
            raise DataError(
                f"the term {show(variable.code)} is not a finite number in "
                f"{(~np.isfinite(found)).sum():,} rows. Correct those rows, or change the term."
            )
        return found


def _is_category(variable: Variable, frame: pl.DataFrame) -> bool:
    if variable.is_baseline or variable.arithmetic is not None:
        return False
    return variable.category or is_categorical(frame.schema[variable.columns[0]])


def _as_numbers(column: pl.Series) -> Floats:
    """A duration is a number of days, and a date the days since 1970, as in `pooled_fit`."""
    values = column.alias("values")
    if values.dtype == pl.Duration:
        values = values.dt.total_microseconds() / 86_400e6
    elif values.dtype in (pl.Date, pl.Datetime):
        values = values.dt.epoch("us") / 86_400e6
    elif not (values.dtype.is_numeric() or values.dtype == pl.Boolean):
        raise ColumnError(
            f'the formula does arithmetic on "{column.name}", which holds no numbers.'
        )
    return values.cast(pl.Float64).to_numpy()


def _levels(variable: Variable, values: pl.Series) -> list[Any]:
    plain = values.dtype.is_numeric() or values.dtype == pl.Boolean
    levels = (values if plain else values.cast(pl.String)).to_list()
    if variable.reference is not None and variable.reference not in levels:
        raise DataError(
            f'the formula takes {show(variable.reference)} as the reference of "'
            f'{variable.columns[0]}", but no analysed row has it. Choose from {listing(levels)}.'
        )
    return levels


def _coded(subterm: Any, factor: Any) -> list[Any]:
    """The category that each of a factor's columns indicates."""
    coding = subterm.contrast_matrices.get(factor)
    return [None] if coding is None else [int(column.argmax()) for column in coding.matrix.T]


def _must_be_small(formula: Formula, categories: Mapping[Variable, pl.Series]) -> None:
    sizes = {variable.code: len(levels) for variable, levels in categories.items()}
    for term in formula.terms:
        if (count := math.prod(sizes.get(code, 1) for code in term)) > MOST_TERMS:
            raise DataError(
                f"the term {show(':'.join(term))} has {count:,} categories, and the limit is "
                f"{MOST_TERMS}. If it holds numbers or dates, use them as numbers. If it is the "
                "time, use the scheduled visit."
            )
