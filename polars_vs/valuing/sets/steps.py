"""What can be done to a value set to derive another. A spec lists these under [[steps]]."""

from dataclasses import dataclass, replace
from typing import ClassVar, TypeAlias

import numpy as np

from polars_vs.base.errors import OptionError
from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Floats
from polars_vs.valuing.sets import crosswalk
from polars_vs.valuing.sets.distribution import Distribution
from polars_vs.valuing.sets.like_studies import references
from polars_vs.valuing.sets.normal import Factor, Misspecification, symmetric_root
from polars_vs.valuing.sets.terms import design


@dataclass(frozen=True)
class Fix:
    kind: ClassVar[str] = "fixed"

    def describe(self, instrument: Instrument, uncertainty: str) -> tuple[Instrument, str]:
        return instrument, "ignored"

    def apply(self, instrument: Instrument, distribution: Distribution) -> Distribution:
        return Distribution(distribution.utility, "ignored")


@dataclass(frozen=True)
class Misspecify:
    kind: ClassVar[str] = "misspecification"
    sd: float
    decay: float | None = None

    def describe(self, instrument: Instrument, uncertainty: str) -> tuple[Instrument, str]:
        return instrument, "assumed"

    def apply(self, instrument: Instrument, distribution: Distribution) -> Distribution:
        sd = np.full(instrument.size, self.sd)
        if abs(distribution.utility[0] - 1) < 1e-9:
            sd[0] = 0
        error = Misspecification(instrument.shape, self.decay, np.arange(instrument.size), sd)
        return replace(distribution, uncertainty="assumed", errors=(*distribution.errors, error))


@dataclass(frozen=True)
class Crosswalk:
    kind: ClassVar[str] = "crosswalk"

    def describe(self, instrument: Instrument, uncertainty: str) -> tuple[Instrument, str]:
        return crosswalk.source_of(instrument), uncertainty

    def apply(self, instrument: Instrument, distribution: Distribution) -> Distribution:
        return distribution.mapped(crosswalk.probabilities(instrument))


@dataclass(frozen=True)
class Borrow:
    """The error x(s)′ε, with ε ~ N(0, V / respondents) and x the terms of the `reference` V."""

    kind: ClassVar[str] = "borrowed"
    reference: str
    respondents: int

    def describe(self, instrument: Instrument, uncertainty: str) -> tuple[Instrument, str]:
        if (wanted := references()[self.reference].instrument) != instrument.id:
            raise OptionError(
                f'"{self.reference}" is for {wanted}, not {instrument.id}. Remove the step.'
            )
        if uncertainty not in ("none", "ignored"):
            raise OptionError("only a set that has no uncertainty can borrow one. Remove the step.")
        return instrument, "borrowed"

    def apply(self, instrument: Instrument, distribution: Distribution) -> Distribution:
        reference = references()[self.reference]
        root = symmetric_root(reference.matrix / self.respondents)
        error = Factor(design(instrument, reference.terms) @ root)
        return Distribution(distribution.utility, "borrowed", errors=(error,))


@dataclass(frozen=True, eq=False)
class Like:
    """The errors of the set `like`, already scaled to this study, as a states × rank `factor`."""

    kind: ClassVar[str] = "like"
    like: str
    factor: Floats

    def describe(self, instrument: Instrument, uncertainty: str) -> tuple[Instrument, str]:
        return instrument, "assumed"

    def apply(self, instrument: Instrument, distribution: Distribution) -> Distribution:
        errors = (*distribution.errors, Factor(self.factor))
        return replace(distribution, uncertainty="assumed", errors=errors)


Step: TypeAlias = Fix | Misspecify | Crosswalk | Borrow | Like
