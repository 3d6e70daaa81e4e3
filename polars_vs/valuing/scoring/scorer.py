"""A value set, or whatever stands in its place, made ready to read one frame or expression."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import Schema, col, dtype_of
from polars_vs.base.instruments import Instrument
from polars_vs.base.notices import NoticeKind
from polars_vs.valuing.registry.catalogue import value_set
from polars_vs.valuing.registry.dsu import DSUMapping, distribution_of_mapping
from polars_vs.valuing.responses.answers import Answers, Field, readable
from polars_vs.valuing.responses.options import CodeOptions, ResponseOptions, coding
from polars_vs.valuing.responses.reader import Reader, by_dimension, look_up, parsed
from polars_vs.valuing.responses.state_column import levels_of
from polars_vs.valuing.responses.states import index_behind
from polars_vs.valuing.scoring import by_column, strata
from polars_vs.valuing.scoring.basis import Basis
from polars_vs.valuing.scoring.by_column import ByColumn
from polars_vs.valuing.scoring.number_column import NumberColumn
from polars_vs.valuing.scoring.number_table import Ranks, table_of, warn_of_a_poor_match
from polars_vs.valuing.scoring.numbers import Measured, Numbers, Utilities
from polars_vs.valuing.sets.distribution import Distribution
from polars_vs.valuing.sets.omissions import warn_of_omissions
from polars_vs.valuing.sets.value_set import ValueSet, distribution_of

IntoValueSet: TypeAlias = str | os.PathLike[str] | ValueSet | DSUMapping | ByColumn | Numbers
IntoValueSets: TypeAlias = IntoValueSet | Sequence[IntoValueSet]
OfStates: TypeAlias = ValueSet | DSUMapping | ByColumn

WITHOUT_ERROR = NoticeKind(
    "utilities-without-error",
    finding='The utilities in "{column}" were taken as exact, so the results leave out the error '
    "of the value set that scored them.",
    fix="To include it, name that set with {value_set}.",
    importance="note",
    quiet=True,
)


@dataclass(frozen=True, eq=False)
class Scorer:
    """`index` gives each row's position in `distribution`, from the columns in `fields`.

    It is the index of the row's state in `instrument`, plus `stratum`.

    For a column of numbers, the states are the distinct numbers, which are not known until the rows
    are read. Until then `index` is the number itself, and `bind` or `on` makes the scorer whole.
    """

    basis: Basis
    instrument: Instrument
    distribution: Distribution
    index: pl.Expr
    levels: tuple[pl.Expr, ...]
    """Each dimension's level as Int32, under its name, or null where it is not answered."""
    stratum: pl.Expr
    """0, or where the row's own set, or its age and sex, start in the table; null if unknown."""
    fields: Mapping[str, Field]
    responses: tuple[str, ...] = ()
    codes: str | None = None
    """The only column that `index` reads, if no two of its values can give the same state."""
    reader: Reader | None = None
    """The frame's responses. An expression has none."""
    numbers: NumberColumn | None = None
    is_bound: bool = True

    @property
    def id(self) -> str:
        return self.basis.id

    @property
    def uncertainty(self) -> str:
        return self.distribution.uncertainty

    def utility(self, index: pl.Expr | None = None) -> pl.Expr:
        """Of each row, or of a column that came from `index`."""
        index = self.index if index is None else index
        return look_up(self.distribution.utility, index, pl.Float64) if self.is_bound else index

    def bind(self, rows: pl.DataFrame) -> tuple["Scorer", pl.DataFrame]:
        """The scorer of `rows`, whose `state` came from `index`, and the rows as it reads them."""
        if self.is_bound:
            return self, rows
        bound = self._among(rows["state"])
        return bound, rows.with_columns(state=bound._rank(rows["state"]))

    def on(self, frame: pl.DataFrame) -> "Scorer":
        """The scorer of a frame that has the user's own columns."""
        if self.is_bound:
            return self
        return self._among(frame.select(self.index).to_series())

    def _among(self, numbers: pl.Series) -> "Scorer":
        assert self.numbers
        name, read, lender = self.numbers.name, self.numbers.read, _lender(self.basis)
        distinct, counts = np.unique(numbers.drop_nulls().to_numpy(), return_counts=True)
        if not len(distinct):
            distinct = np.ones(1)
        elif lender:
            warn_of_a_poor_match(name, distinct, counts, self.basis.sets[0].id, lender)
        table, instrument = table_of(distinct, lender), Ranks.of(name, len(distinct))
        bound = replace(self, instrument=instrument, distribution=table, is_bound=True)
        index = col(name).map_batches(lambda given: bound._rank(read(given, whole=False)), pl.Int32)
        return replace(bound, index=index, levels=((index + 1).alias(name),))

    def _rank(self, numbers: pl.Series) -> pl.Series:
        places = self.distribution.utility.searchsorted(numbers.to_numpy())
        return pl.Series(places, dtype=pl.Int32).set(numbers.is_null(), None)


def basis(vs: IntoValueSet) -> Basis:
    """What any value set, or anything that stands in its place, is."""
    if isinstance(vs, Utilities | Measured):
        return vs._basis
    one = resolve(vs)
    if isinstance(one, ByColumn):
        return Basis(one.id, one.uncertainty, one.members, one.instrument, by=one.column)
    return Basis(one.id, one.uncertainty, (one,), one.instrument)


def resolve(vs: IntoValueSet) -> OfStates:
    """For a method that needs health states."""
    if isinstance(vs, Utilities | Measured):
        raise vs._basis.refusal("this")
    if isinstance(vs, list | tuple):
        raise OptionError(
            "this method takes one value set. Only the frame methods score, pooled_mean, "
            "pooled_diff, pooled_fit, cost_effectiveness, compare_arms, compare_subgroups and "
            "review take a list."
        )
    return vs if isinstance(vs, DSUMapping | ByColumn) else value_set(vs)


def for_frame(vs: IntoValueSet, schema: Schema, options: ResponseOptions) -> Scorer:
    return for_frames([vs], schema, options)[0]


def for_frames(vs: IntoValueSets, schema: Schema, options: ResponseOptions) -> list[Scorer]:
    """A scorer for each of several sets, which must read the same responses."""
    given: list[Any] = list(vs) if isinstance(vs, list | tuple | pl.Series) else [vs]
    if not given:
        raise OptionError("the list of value sets is empty. Name at least one.")
    numbers = [isinstance(one, Utilities | Measured) for one in given]
    sets = [resolve(one) for one, is_one in zip(given, numbers, strict=True) if not is_one]
    scorers = iter(_of_states(sets, schema, options) if sets else ())
    # Beside a value set, the options that say where the answers are belong to that set.
    codes = {k: v for k, v in options.items() if not sets or k in ("missing", "on_invalid")}
    return [
        _of_column(basis(one), schema, codes) if is_one else next(scorers)
        for one, is_one in zip(given, numbers, strict=True)
    ]


def _of_column(about: Basis, schema: Schema, options: Mapping[str, object]) -> Scorer:
    numbers = NumberColumn.of(about, options)
    option = "utilities" if about.is_utility else "measured"
    numbers.must_be_readable(
        dtype_of(schema, Advice(option, python=f"pvs.{option.title()}"), numbers.name)
    )
    return _of_numbers(numbers, numbers.checked(col(numbers.name)))


def _of_numbers(numbers: NumberColumn, value: pl.Expr) -> Scorer:
    name = numbers.name
    return Scorer(
        numbers.basis,
        Ranks.of(name, 1),
        table_of(np.ones(1), _lender(numbers.basis)),
        value,
        (pl.when(value.is_not_null()).then(pl.lit(1, pl.Int32)).alias(name),),
        pl.lit(0, pl.Int32),
        {name: Field(lambda _: 0, numbers.lenient)},
        responses=(name,),
        numbers=numbers,
        is_bound=False,
    )


def _lender(about: Basis) -> Distribution | None:
    return _distribution(about.sets[0]) if about.sets else None


def _distribution(vs: ValueSet | DSUMapping) -> Distribution:
    return distribution_of(vs) if isinstance(vs, ValueSet) else distribution_of_mapping(vs)


def _of_states(sets: list[OfStates], schema: Schema, options: ResponseOptions) -> list[Scorer]:
    if len({(one.instrument.dimensions, one.instrument.shape) for one in sets}) > 1:
        found = [f"{one.id} ({one.instrument.name})" for one in sets]
        raise OptionError(
            f"the value sets read different instruments: {listing(found)}. The same answers cannot "
            'be both. To compare EQ-5D versions, add "-crosswalk" to the id of the other version.'
        )
    reader = Reader.of(sets[0].instrument, schema, options)
    fields = dict(zip(reader.columns, reader.fields, strict=True))
    index, levels, lenient = reader.index(), reader.levels, reader.answers.coding.lenient
    scorers = []
    for one in sets:
        scorer = scorer_of(one, index, levels, lenient, schema)
        scorers.append(
            replace(
                scorer,
                fields={**fields, **scorer.fields},
                responses=tuple(fields),
                codes=None if scorer.fields else reader.codes,
                reader=reader,
            )
        )
    return scorers


def for_expression(vs: IntoValueSet, states: pl.Expr, options: CodeOptions) -> Scorer:
    if isinstance(vs, Utilities | Measured):
        if states.meta.is_column() and (name := states.meta.output_name()) != vs.column:
            raise OptionError(
                f'the expression reads "{name}", but {type(vs).__name__} names "{vs.column}". Name '
                "the same column in both."
            )
        numbers = NumberColumn.of(vs._basis, options)
        read = partial(numbers.read, whole=False)
        return _of_numbers(numbers, states.map_batches(read, pl.Float64, is_elementwise=True))
    one = resolve(vs)
    answers = Answers(one.instrument, coding(one.instrument, options, CodeOptions))
    index = None if options else index_behind(states, one.instrument)
    if index is None:
        index = parsed([states], [answers.state_field()])
    if not isinstance(one, ValueSet) and not states.meta.is_column():
        index = index + strata.zero_if_aligned(states)
    levels = by_dimension(one.instrument, levels_of(states, answers))
    return scorer_of(one, index, levels, answers.coding.lenient, None)


def scorer_of(
    vs: OfStates,
    index: pl.Expr,
    levels: tuple[pl.Expr, ...],
    lenient: bool,
    schema: Schema | None,
) -> Scorer:
    if isinstance(vs, ValueSet):
        zero = pl.lit(0, pl.Int32)
        return Scorer(basis(vs), vs.instrument, distribution_of(vs), index, levels, zero, {})
    if isinstance(vs, ByColumn):
        if schema is not None:
            readable(vs.column, dtype_of(schema, Advice("sets", python="ByColumn"), vs.column))
        fields = {vs.column: by_column.field(vs)}
        stratum = parsed([col(vs.column)], [fields[vs.column]])
        stratum = by_column.must_have_a_set(vs, index, stratum)
        distribution = by_column.distribution_by_column(vs)
        return Scorer(
            basis(vs), vs.instrument, distribution, index + stratum, levels, stratum, fields
        )
    fields = strata.fields(vs, lenient)
    stratum = parsed(strata.columns(vs, schema), list(fields.values()))
    distribution = distribution_of_mapping(vs)
    return Scorer(basis(vs), vs.instrument, distribution, index + stratum, levels, stratum, fields)


def warn_of_uncertainty(*scorers: Scorer) -> None:
    sets = [one for scorer in scorers for one in scorer.basis.sets]
    warn_of_omissions(
        *{(one.id, one.uncertainty): (one.id, _distribution(one)) for one in sets}.values()
    )
    for about in (scorer.basis for scorer in scorers):
        if about.is_utility and not about.sets:
            WITHOUT_ERROR.warn(column=about.column, value_set=Advice("value_set"))
