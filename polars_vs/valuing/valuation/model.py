"""The terms of a model, and whether a study can estimate them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Floats
from polars_vs.valuing.registry.catalogue import value_set
from polars_vs.valuing.sets.formula import Formula
from polars_vs.valuing.sets.terms import design, main_effects
from polars_vs.valuing.sets.value_set import ValueSet, spec_of
from polars_vs.valuing.valuation.data.sample import Sample
from polars_vs.valuing.valuation.forms import Additive, Form, Multiplicative

Like: TypeAlias = str | os.PathLike[str] | ValueSet | None
Terms: TypeAlias = str | Sequence[str] | None


@dataclass(frozen=True, eq=False)
class Model:
    """The utility of a state is 1 + `design` · β, with a β for each of `terms`."""

    instrument: Instrument
    terms: tuple[str, ...]
    define: Mapping[str, Any] = field(default_factory=dict)
    """The `[define]` table of the spec that the terms came from."""
    multiplicative: bool = False
    """Whether the first terms are the main effects, held to a dimension's × a level's weight."""

    @cached_property
    def form(self) -> Form:
        """How the coefficients that are estimated give one for each term."""
        return (
            Multiplicative(self.instrument, self.terms)
            if self.multiplicative
            else Additive(self.terms)
        )

    @cached_property
    def design(self) -> Floats:
        """All states × terms."""
        return design(self.instrument, self.terms, self.define)

    @property
    def anchored(self) -> bool:
        """Whether full health is 1 whatever the coefficients."""
        return not self.design[0].any()

    def formula(self, beta: Floats) -> Formula:
        coefficients = dict(zip(self.terms, beta.tolist(), strict=True))
        return Formula(self.instrument, coefficients, define=self.define)

    def check(self, sample: Sample) -> None:
        """Refuse a sample from which some coefficient cannot be estimated."""
        if self.anchored and sample.states[0] == 0:
            raise DataError(
                f"{sample.n[0]:,} row(s) value full health ({self.instrument.codes[0]}), which "
                "these terms fix at 1. If it was the task's anchor, filter those rows out. If it "
                'was really valued, add the term "CONSTANT", which estimates its utility.'
            )
        valued = self.design[sample.states]
        compared, and_choices = valued[:0], ""
        if pairs := sample.choices:
            compared = self.design[pairs.chosen] - self.design[pairs.rejected]
            and_choices = " and the choices"
        if problem := self._unidentified(np.vstack([valued, compared])):
            raise DataError(
                f"the {len(valued)} valued states{and_choices} cannot identify every term: "
                f'{problem}. Remove or merge terms with {Advice("terms")} ("MO45" is levels 4 and '
                "5 together), or value more states."
            )
        if problem := self._unidentified(
            np.vstack([valued[sample.n_censored < sample.n], compared])
        ):
            raise DataError(
                "the states that have any uncensored value cannot identify every term: "
                f"{problem}. Check {Advice('censored_at')}, or remove or merge terms with "
                f"{Advice('terms')}."
            )

    def _unidentified(self, rows: Floats) -> str:
        rows = rows @ self.form.jacobian(self.form.generic_point)
        absent = ~rows.any(axis=0)
        names = np.array(self.form.names)
        problems = [f"none of them has {listing(names[absent].tolist())}"] if absent.any() else []
        if tangled := names[~absent][_collinear(rows[:, ~absent])].tolist():
            problems.append(f"in them {listing(tangled, 40)} are collinear")
        return "; ".join(problems)


def _collinear(matrix: Floats) -> list[int]:
    """The columns that take part in any linear dependence."""
    if not matrix.size:
        return []
    unit = matrix / np.linalg.norm(matrix, axis=0)
    values, vectors = np.linalg.eigh(unit.T @ unit)
    return np.flatnonzero((np.abs(vectors[:, values < 1e-10]) > 1e-6).any(axis=1)).tolist()


def choose(instrument: Instrument, like: Like, terms: Terms) -> Model:
    """The model that `like=` or `terms=` names."""
    if (like is None) == (terms is None):
        raise OptionError(
            f"give exactly one of {Advice('like')} (a value set whose terms to fit) and "
            f'{Advice("terms")} ("main", or a list such as ["main", "ANY", "N3"]).'
        )
    model = _listed(instrument, terms) if like is None else _like(instrument, value_set(like))
    if tangled := [model.terms[i] for i in _collinear(model.design)]:
        raise OptionError(
            f"the terms {listing(tangled, 40)} are collinear over all {instrument.name} states, "
            f"so no study can identify them. List the terms in {Advice('terms')}, leaving out one "
            "of these."
        )
    return model


def _listed(instrument: Instrument, terms: Terms) -> Model:
    names = [terms] if isinstance(terms, str) else terms
    if not isinstance(names, Sequence) or not names or not all(isinstance(n, str) for n in names):
        raise OptionError(
            f'{Advice("terms")} must be "main", "multiplicative" or a list of term names, not '
            f"{terms!r}."
        )
    main = main_effects(instrument)
    if multiplicative := "multiplicative" in names:
        if len(set(instrument.shape)) > 1 or instrument.shape[0] < 3:
            raise OptionError(
                f"{Advice('terms', 'multiplicative')} shares its level weights between "
                "dimensions, so each must have the same number of levels, at least three. Those "
                f"of {instrument.name} have {listing(instrument.shape)}. Pass "
                f"{Advice('terms', 'main')}."
            )
        names = sorted(names, key=lambda name: name != "multiplicative")
    expanded = [
        t for name in names for t in (main if name in ("main", "multiplicative") else [name])
    ]
    if twice := sorted({term for term in expanded if expanded.count(term) > 1}):
        raise OptionError(
            f"{Advice('terms')} names {listing(twice)} more than once. Give each term once."
        )
    return Model(instrument, tuple(expanded), multiplicative=multiplicative)


def _like(instrument: Instrument, other: ValueSet) -> Model:
    formula, name = spec_of(other).formula, Advice("like", other.id)
    if other.instrument != instrument:
        raise OptionError(
            f"{name} is a value set for {other.instrument.name}, but the study is of "
            f"{instrument.name}. Name a set for {instrument.name}, or pass {Advice('terms')}."
        )
    if formula is None or formula.instrument != instrument:
        raise OptionError(
            f"{name} is a table, draws or a crosswalk, and has no {instrument.name} terms to fit. "
            f"Name a set that has coefficients, or pass {Advice('terms')}."
        )
    terms = list(formula.coefficients)
    # A start other than 1 is an intercept that the set's authors estimated, so it is refitted.
    if formula.start != 1 and "CONSTANT" not in terms:
        terms.insert(0, "CONSTANT")
    instead = f"To fit its terms as a plain additive model, pass {Advice('terms', terms)}."
    if formula.form != "additive":
        raise OptionError(
            f"{name} has the {formula.form} form, and only additive models can be fitted. {instead}"
        )
    if formula.overrides:
        raise OptionError(
            f"{name} has overrides for {len(formula.overrides)} state(s), whose utilities do not "
            f"come from its terms and cannot be refitted. {instead}"
        )
    return Model(instrument, tuple(terms), formula.define)
