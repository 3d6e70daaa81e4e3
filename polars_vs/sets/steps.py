"""What can be done to a value set to derive another. A spec lists these under [[steps]]."""

from dataclasses import dataclass, replace
from typing import ClassVar, TypeAlias

import numpy as np

from polars_vs.instruments import Instrument
from polars_vs.sets import crosswalk
from polars_vs.sets.distribution import Distribution
from polars_vs.sets.normal import Misspecification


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


Step: TypeAlias = Fix | Misspecify | Crosswalk
