"""One table under each of its errors, for a value set or a mapping however it was made."""

from dataclasses import replace
from typing import NamedTuple, TypeAlias

from polars_vs.valuing.registry.dsu import DSUMapping, lender_of, with_errors_of
from polars_vs.valuing.sets.steps import Crosswalk, Typical
from polars_vs.valuing.sets.typical import Part
from polars_vs.valuing.sets.value_set import ValueSet, distribution_of, spec_of, table_id

Tariff: TypeAlias = ValueSet | DSUMapping


class Variants(NamedTuple):
    """`published` has the set's own error, or else the borrowed one, if there is either."""

    exact: Tariff
    published: Tariff | None
    typical: Tariff


class ErrorParts(NamedTuple):
    """The table with each part of its typical error alone. The parts are independent."""

    sampling: Tariff
    model: Tariff


def variants(vs: Tariff) -> Variants:
    """A number of respondents that was given is kept. An assumed error is left out."""
    exact, published, typical = _variants(_source(vs))
    lent = None if published is None else _like(vs, published)
    if isinstance(vs, DSUMapping):
        return Variants(vs.fixed(), lent, _like(vs, typical))
    return Variants(exact, lent, typical)


def error_parts(vs: Tariff) -> ErrorParts | None:
    """None for a set whose own draws hold both parts, which cannot be told apart."""
    spec = spec_of(_variants(_source(vs))[2])
    if not spec.steps or not isinstance(step := spec.steps[0], Typical):
        return None

    def only(part: Part) -> Tariff:
        steps = (replace(step, part=part), *spec.steps[1:])
        return _like(vs, ValueSet(replace(spec, steps=steps)))

    return ErrorParts(only("sampling"), only("model"))


def rests_on(vs: Tariff) -> list[str]:
    """What the error of `vs` rests on, in full sentences."""
    return vs.explain()["explanation"].to_list()


def _variants(vs: ValueSet) -> tuple[ValueSet, ValueSet | None, ValueSet]:
    spec = spec_of(vs)
    steps = tuple(step for step in spec.steps if isinstance(step, Crosswalk))
    plain = ValueSet(replace(spec, id=table_id(spec.id), steps=steps))
    if plain.uncertainty != "none":
        return plain.fixed(), plain, plain.with_typical_error()
    typical = plain.with_typical_error(spec.given_respondents)
    basis = distribution_of(typical).typical
    borrows = basis and basis.reference and not basis.size_is_assumed
    published = plain.borrowed(respondents=spec.given_respondents) if borrows else None
    return plain.fixed(), published, typical


def _source(vs: Tariff) -> ValueSet:
    return lender_of(vs) if isinstance(vs, DSUMapping) else vs


def _like(vs: Tariff, errors: ValueSet) -> Tariff:
    return with_errors_of(vs, errors) if isinstance(vs, DSUMapping) else errors
