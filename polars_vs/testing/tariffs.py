"""A strategy for invented value sets."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Literal

import numpy as np
from hypothesis import strategies as st

from polars_vs.base import instruments
from polars_vs.base.advice import Advice
from polars_vs.base.checks import choice
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import several
from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Floats
from polars_vs.valuing.sets.formula import FORMS, Formula
from polars_vs.valuing.sets.spec import About, Spec
from polars_vs.valuing.sets.standard_errors import StandardErrors
from polars_vs.valuing.sets.terms import main_effects
from polars_vs.valuing.sets.value_set import ValueSet

PUBLISHED = ("covariance", "standard_errors", "draws")
KINDS = ("ignored", "none", *PUBLISHED, "assumed")
_ABOUT = About("Invented by polars_vs.testing. Not for use with real data.")
_SEEDS = st.integers(0, 2**16)


def value_sets(
    instrument: str | Instrument,
    *,
    uncertainty: str | Sequence[str] = KINDS,
    form: Literal["additive", "multiplicative", "power"] = "additive",
) -> st.SearchStrategy[ValueSet]:
    """Valid, invented value sets, in which full health is 1 and each worse level loses utility.

    They shrink to small, equal losses, and to no uncertainty if `uncertainty` allows it.

    uncertainty: one or more of "covariance" (singular ones too), "standard_errors", "draws"
        (2 to 20 of them), "assumed", "ignored" and "none". Estimators warn of the last.
    form: how the terms combine.
    """
    described, kinds = instruments.instrument(instrument), several(uncertainty)
    choice("form", form, FORMS)
    if not kinds:
        raise OptionError(f'{Advice("uncertainty")} is empty. Name a kind, such as "covariance".')
    for kind in kinds:
        choice("uncertainty", kind, KINDS)

    @st.composite
    def sets(draw: st.DrawFn) -> ValueSet:
        kind, formula = draw(st.sampled_from(kinds)), draw(_formulas(described, form))
        spec = Spec(f"{described.id[:80]}-invented", described, _ABOUT, formula)
        if kind == "assumed":
            base = draw(_uncertain(spec, formula, draw(st.sampled_from(("none", *PUBLISHED)))))
            decay = draw(st.none() | st.integers(0, 200).map(lambda n: n / 100))
            return base.with_misspecification(draw(st.integers(1, 100)) / 1000, decay)
        if kind == "ignored":
            return ValueSet(spec).fixed()
        return draw(_uncertain(spec, formula, kind))

    return sets()


@st.composite
def _formulas(draw: st.DrawFn, instrument: Instrument, form: str) -> Formula:
    # In thousandths, as papers print them. The worst state loses 1.6 at most, before the form.
    step = st.integers(1, max(1400 // sum(top - 1 for top in instrument.shape), 1))
    steps = [draw(st.tuples(*[step] * (top - 1))) for top in instrument.shape]
    by_level = (loss for dimension in steps for loss in accumulate(dimension))
    losses = dict(zip(main_effects(instrument), by_level, strict=True))
    if constant := draw(st.integers(0, 200)):
        losses["ANY"] = constant
    if form == "multiplicative":
        return Formula(instrument, {t: 1000 / (1000 + loss) for t, loss in losses.items()}, form)
    power = draw(st.integers(10, 20)) / 10 if form == "power" else 1.0
    return Formula(instrument, {t: -loss / 1000 for t, loss in losses.items()}, form, power=power)


@st.composite
def _uncertain(draw: st.DrawFn, spec: Spec, formula: Formula, kind: str) -> ValueSet:
    if kind == "none":
        return ValueSet(spec)
    terms, scale = list(formula.coefficients), draw(st.integers(1, 30)) / 1000
    # A seed stands for a whole matrix, whose entries would each take a step to shrink.
    rng = np.random.default_rng(draw(_SEEDS))
    if kind == "standard_errors":
        values = dict(zip(terms, (scale * rng.uniform(0.2, 1, len(terms))).tolist(), strict=True))
        coding = draw(st.sampled_from(("cumulative", "incremental")))
        return ValueSet(replace(spec, standard_errors=StandardErrors(values, coding)))
    if kind == "covariance":
        rank = draw(st.integers(1, len(terms)))
        factor = scale / rank**0.5 * rng.standard_normal((len(terms), rank))
        return ValueSet(replace(spec, covariance=factor @ factor.T))
    noise = scale * rng.standard_normal((spec.instrument.size, draw(st.integers(2, 20))))
    return ValueSet(replace(spec, draws=_around(formula.table(), noise)))


def _around(table: Floats, noise: Floats) -> Floats:
    """Draws whose mean is `table`, with full health anchored."""
    noise[0] = 0
    return np.asarray(table[:, None] + noise - noise.mean(axis=1, keepdims=True), dtype=float)
