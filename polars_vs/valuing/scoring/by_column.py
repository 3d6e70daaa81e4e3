"""`ByColumn`: each row by its own value set."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice, show
from polars_vs.base.checks import listing
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.instruments import Instrument
from polars_vs.valuing.registry.catalogue import value_set
from polars_vs.valuing.responses.answers import Field, Invalid
from polars_vs.valuing.responses.expressions import watched
from polars_vs.valuing.responses.options import Answer, normalise
from polars_vs.valuing.scoring.mapped_errors import carried
from polars_vs.valuing.sets.distribution import Distribution
from polars_vs.valuing.sets.normal import NormalError
from polars_vs.valuing.sets.value_set import ValueSet, distribution_of

_WEAKEST_FIRST = ("assumed", "borrowed", "typical", "standard_errors", "covariance", "draws")


@dataclass(frozen=True, eq=False)
class ByColumn:
    """A value set for each value of a column, such as the country. It stands wherever one set does.

    The errors of different sets are independent, and values that name one set share its error.
    Case and spacing in the column are ignored. A value without a set is refused.

    >>> df = pl.DataFrame({"country": ["UK", "DE"], "state": [21232, 21232]})
    >>> own = pvs.ByColumn("country", {"UK": "eq5d3l-uk", "DE": "eq5d3l-de"})
    >>> df.vs.score(own)["utility"].round(3).to_list()
    [0.088, 0.262]
    """

    column: str
    sets: Mapping[Any, str | os.PathLike[str] | ValueSet]

    def __post_init__(self) -> None:
        if not (isinstance(self.column, str) and isinstance(self.sets, Mapping) and self.sets):
            raise OptionError(
                "ByColumn takes the name of a column, and the value set for each of its values, as "
                'in ByColumn("country", {"UK": "eq5d3l-uk", "DE": "eq5d3l-de"}).'
            )
        keys = {normalise(key) for key in self.sets} - {None}
        if len(keys) < len(self.sets):
            raise OptionError(
                f'the values of "{self.column}" must not be blank, and must differ by more than '
                f"case and spacing: {listing(self.sets)}."
            )
        if len({(one.instrument.dimensions, one.instrument.shape) for one in self.members}) > 1:
            found = [f"{one.id} ({one.instrument.name})" for one in self.members]
            raise OptionError(
                f"the value sets read different instruments: {listing(found)}. For a country with "
                'a set for the other EQ-5D version only, add "-crosswalk" to its id.'
            )

    @cached_property
    def _by_value(self) -> dict[Answer, ValueSet]:
        found: dict[Answer, ValueSet] = {}
        distinct: dict[object, ValueSet] = {}
        for key, given in self.sets.items():
            one = value_set(given)
            same = (one.id, one.uncertainty, distribution_of(one).utility.tobytes())
            found[normalise(key)] = distinct.setdefault(same, one)
        return found

    @property
    def members(self) -> tuple[ValueSet, ...]:
        """The distinct sets, in order of id, so that the order given changes no draw."""
        return tuple(sorted(dict.fromkeys(self._by_value.values()), key=lambda one: one.id))

    @property
    def id(self) -> str:
        return f"{', '.join(one.id for one in self.members)} by {self.column}"

    @property
    def instrument(self) -> Instrument:
        return self.members[0].instrument

    @property
    def uncertainty(self) -> str:
        """That of its weakest set, or `partial` if only some of them have any."""
        kinds = {one.uncertainty for one in self.members}
        if kinds <= {"none", "ignored"}:
            return max(kinds)
        if kinds & {"none", "ignored"}:
            return "partial"
        return next((kind for kind in _WEAKEST_FIRST if kind in kinds), min(kinds))


def distribution_by_column(by: ByColumn) -> Distribution:
    """The sets' tables, end to end."""
    tables, size = [distribution_of(one) for one in by.members], by.instrument.size
    utility = np.concatenate([table.utility for table in tables])
    errors: list[NormalError] = []
    for number, table in enumerate(tables):
        if not table.is_fixed:
            from scipy.sparse import eye_array

            errors += carried(table, eye_array(len(utility), size, k=-number * size, format="csr"))
    return Distribution(utility, by.uncertainty, errors=tuple(errors))


def field(by: ByColumn) -> Field:
    """Where each value's set starts in the table."""
    members, size = by.members, by.instrument.size
    starts = {key: members.index(one) * size for key, one in by._by_value.items()}

    def start(value: object) -> int | None:
        if (key := normalise(value)) is not None and key not in starts:
            raise Invalid(
                f"value sets are given only for {listing(by.sets)}. Add one for {show(value)} to "
                f"{Advice('sets', python='ByColumn')}, or leave those rows out."
            )
        return starts.get(key)

    return Field(start, lenient=False)


def must_have_a_set(by: ByColumn, index: pl.Expr, stratum: pl.Expr) -> pl.Expr:
    """`stratum`, checked. A response without a set must not pass for a missing one."""

    def watch(start: pl.Series, state: Sequence[pl.Series]) -> None:
        if start.has_nulls() and (start.is_null() & state[0].is_not_null()).any():
            raise DataError(
                f'column "{by.column}" is empty in a row that has a response, so its value set is '
                "not known. Fill it in, or leave those rows out."
            )

    return watched(stratum, [index.alias("response")], watch)
