"""`Utilities` and `Measured`: a column of numbers, in place of a value set and its states."""

import os
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TypeAlias

from polars_vs.base.advice import Advice
from polars_vs.base.errors import OptionError
from polars_vs.valuing.registry import catalogue
from polars_vs.valuing.registry.dsu import DSUMapping
from polars_vs.valuing.scoring.basis import Basis
from polars_vs.valuing.sets.value_set import ValueSet


@dataclass(frozen=True)
class Utilities:
    """Utilities that are already scored. It is accepted wherever a value set is.

    value_set: the set that scored them. They then carry its error: each number takes the mean error
        of the states that have that utility. The estimate is always that of the numbers themselves.

    A value above 1 or below -2 is refused. Name any codes for no answer with `missing=`.

    >>> df = pl.DataFrame({"index": [1.0, 0.796, 0.088, None]})
    >>> result = df.vs.pooled_mean(pvs.Utilities("index", value_set="eq5d3l-uk"))
    >>> result.select("n", "n_missing", pl.col("estimate").round(3), "uncertainty").row(0)
    (3, 1, 0.628, 'covariance')
    """

    column: str
    _: KW_ONLY
    value_set: str | os.PathLike[str] | ValueSet | DSUMapping | None = None

    def __post_init__(self) -> None:
        _must_be_a_name("utilities", self.column)
        given = self.value_set
        if not isinstance(given, str | os.PathLike | ValueSet | DSUMapping | None):
            raise OptionError(
                f"{Advice('value_set')} takes the one value set that scored the utilities, not "
                f"{given!r:.80}."
            )

    @cached_property
    def _basis(self) -> Basis:
        if self.value_set is None:
            return Basis(self.column, "none", (), column=self.column)
        given = self.value_set
        one = given if isinstance(given, DSUMapping) else catalogue.value_set(given)
        return Basis(f"{self.column} ({one.id})", one.uncertainty, (one,), column=self.column)


@dataclass(frozen=True)
class Measured:
    """Any number, such as ready QALYs, the VAS or a cost. It is accepted wherever a value set is.

    Results are labelled by the column, and hold no value-set error. Name any codes for no answer
    with `missing=`.

    >>> df = pl.DataFrame({"vas": [80, 70, 999, 90]})
    >>> df.vs.pooled_mean(pvs.Measured("vas"), missing=999).select("estimate", "value_set").row(0)
    (80.0, 'vas')
    """

    column: str

    def __post_init__(self) -> None:
        _must_be_a_name("measured", self.column)

    @property
    def _basis(self) -> Basis:
        return Basis(self.column, "none", (), column=self.column, is_utility=False)


Numbers: TypeAlias = Utilities | Measured


def _must_be_a_name(option: str, column: object) -> None:
    if not isinstance(column, str):
        raise OptionError(
            f"{Advice(option, python=f'pvs.{option.title()}')} takes the name of a column, not "
            f"{column!r:.80}. Add an expression to the frame first, with with_columns."
        )
