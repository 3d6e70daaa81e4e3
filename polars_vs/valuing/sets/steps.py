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
from polars_vs.valuing.sets.model_error import ModelError
from polars_vs.valuing.sets.normal import Factor, Misspecification, symmetric_root
from polars_vs.valuing.sets.terms import design
from polars_vs.valuing.sets.typical import MODEL_DECAY, MODEL_SD, SAMPLING_SD, Basis, Part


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


@dataclass(frozen=True)
class Typical:
    """Sampling error, and the model error that is typical of a tariff. It is a spec's first step.

    `respondents` is the user's number, if any. `basis` follows from that and from the spec.
    """

    kind: ClassVar[str] = "typical"
    basis: Basis
    respondents: int | None = None
    part: Part = "both"

    def describe(self, instrument: Instrument, uncertainty: str) -> tuple[Instrument, str]:
        return instrument, "typical"

    def apply(self, instrument: Instrument, distribution: Distribution) -> Distribution:
        utility = distribution.utility
        found = Distribution(utility)
        if self.part != "model":
            found = self._sampling(instrument, distribution)
        if self.part != "sampling":
            model = ModelError.of(instrument, MODEL_SD * float(np.ptp(utility)), MODEL_DECAY)
            found = replace(found, errors=(*found.errors, model))
        return replace(found, uncertainty="typical", typical=self.basis)

    def _sampling(self, instrument: Instrument, own: Distribution) -> Distribution:
        reference, respondents = self.basis.reference, self.basis.respondents
        if respondents is None:
            return own
        if reference:
            return Borrow(reference, respondents).apply(instrument, own)
        # e(s) = (the highest utility − u(s)) · N(0, 0.9² / respondents)
        loss = own.utility.max() - own.utility
        error = Factor(loss[:, None] * SAMPLING_SD / np.sqrt(respondents))
        return Distribution(own.utility, errors=(error,))


Step: TypeAlias = Fix | Misspecify | Crosswalk | Borrow | Like | Typical
