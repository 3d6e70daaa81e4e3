"""A value set, or the DSU mapping, made ready to read one frame or expression."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import polars as pl

from polars_vs.base.checks import listing
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import Schema
from polars_vs.base.instruments import Instrument
from polars_vs.valuing.registry.catalogue import value_set
from polars_vs.valuing.registry.dsu import DSUMapping, distribution_of_mapping
from polars_vs.valuing.responses.answers import Answers, Field
from polars_vs.valuing.responses.options import CodeOptions, ResponseOptions, coding
from polars_vs.valuing.responses.reader import Reader, by_dimension, look_up, parsed
from polars_vs.valuing.responses.state_column import levels_of
from polars_vs.valuing.responses.states import index_behind
from polars_vs.valuing.scoring import strata
from polars_vs.valuing.sets.distribution import Distribution
from polars_vs.valuing.sets.omissions import warn_of_omissions
from polars_vs.valuing.sets.value_set import ValueSet, distribution_of

IntoValueSet: TypeAlias = str | os.PathLike[str] | ValueSet | DSUMapping
IntoValueSets: TypeAlias = IntoValueSet | Sequence[IntoValueSet]


@dataclass(frozen=True, eq=False)
class Scorer:
    """`index` gives each row's position in `distribution`, from the columns in `fields`.

    It is the index of the row's state in `instrument`, plus `stratum`.
    """

    id: str
    instrument: Instrument
    distribution: Distribution
    index: pl.Expr
    levels: tuple[pl.Expr, ...]
    """Each dimension's level as Int32, under its name, or null where it is not answered."""
    stratum: pl.Expr
    """0, or for the DSU mapping where the row's age and sex start in the table; null if unknown."""
    fields: Mapping[str, Field]
    responses: tuple[str, ...] = ()
    codes: str | None = None
    """The only column that `index` reads, if no two of its values can give the same state."""
    reader: Reader | None = None
    """The frame's responses. An expression has none."""

    @property
    def uncertainty(self) -> str:
        return self.distribution.uncertainty

    def utility(self) -> pl.Expr:
        return look_up(self.distribution.utility, self.index, pl.Float64)


def resolve(vs: IntoValueSet) -> ValueSet | DSUMapping:
    if isinstance(vs, list | tuple):
        raise OptionError(
            "this method takes one value set. Only the frame methods score, pooled_mean, "
            "pooled_diff, pooled_fit, cost_effectiveness and compare_arms take a list."
        )
    return vs if isinstance(vs, DSUMapping) else value_set(vs)


def for_frame(vs: IntoValueSet, schema: Schema, options: ResponseOptions) -> Scorer:
    return for_frames([resolve(vs)], schema, options)[0]


def for_frames(vs: IntoValueSets, schema: Schema, options: ResponseOptions) -> list[Scorer]:
    """A scorer for each of several sets, which must read the same responses."""
    given = list(vs) if isinstance(vs, list | tuple | pl.Series) else [vs]
    sets = [resolve(one) for one in given]  # type: ignore[arg-type]
    if not sets:
        raise OptionError("the list of value sets is empty. Name at least one.")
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
        scorer = _scorer(one, index, levels, lenient, schema)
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
    one = resolve(vs)
    answers = Answers(one.instrument, coding(one.instrument, options, CodeOptions))
    index = None if options else index_behind(states, one.instrument)
    if index is None:
        index = parsed([states], [answers.state_field()])
    if isinstance(one, DSUMapping) and not states.meta.is_column():
        index = index + strata.zero_if_aligned(states)
    levels = by_dimension(one.instrument, levels_of(states, answers))
    return _scorer(one, index, levels, answers.coding.lenient, None)


def _scorer(
    vs: ValueSet | DSUMapping,
    index: pl.Expr,
    levels: tuple[pl.Expr, ...],
    lenient: bool,
    schema: Schema | None,
) -> Scorer:
    if isinstance(vs, ValueSet):
        zero = pl.lit(0, pl.Int32)
        return Scorer(vs.id, vs.instrument, distribution_of(vs), index, levels, zero, {})
    fields = strata.fields(vs, lenient)
    stratum = parsed(strata.columns(vs, schema), list(fields.values()))
    distribution = distribution_of_mapping(vs)
    return Scorer(vs.id, vs.instrument, distribution, index + stratum, levels, stratum, fields)


def warn_of_uncertainty(*scorers: Scorer) -> None:
    warn_of_omissions(*((scorer.id, scorer.distribution) for scorer in scorers))
