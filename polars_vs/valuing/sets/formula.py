"""A scoring formula: from coefficients to the utility of every state."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Floats
from polars_vs.valuing.sets.terms import design

FORMS = ("additive", "multiplicative", "power")


@dataclass(frozen=True, eq=False)
class Formula:
    """Terms with signed coefficients. `overrides` fixes the utility of the state codes it holds."""

    instrument: Instrument
    coefficients: Mapping[str, float]
    form: str = "additive"
    start: float = 1.0
    power: float = 1.0
    define: Mapping[str, Any] = field(default_factory=dict)
    overrides: Mapping[int, float] = field(default_factory=dict)

    @cached_property
    def design(self) -> Floats:
        """States × terms. An overridden state does not depend on any coefficient."""
        matrix = design(self.instrument, self.coefficients, self.define)
        matrix[self.instrument.index(list(self.overrides))] = 0
        return matrix

    @property
    def beta(self) -> Floats:
        return np.array(list(self.coefficients.values()), dtype=float)

    def tables(self, betas: Floats) -> Floats:
        """States × tables, from terms × tables of coefficients."""
        if self.form == "multiplicative":
            # A drawn factor may fall below zero, where a product of factors has no meaning.
            tables = self.start * np.exp(self.design @ np.log(np.maximum(betas, 1e-300)))
        elif self.form == "power":
            tables = self.start - np.maximum(-self.design @ betas, 0) ** self.power
        else:
            tables = self.start + self.design @ betas
        fixed = np.array(list(self.overrides.values()), dtype=float)
        tables[self.instrument.index(list(self.overrides))] = fixed[:, None]
        return np.asarray(tables, dtype=float)

    def table(self) -> Floats:
        """The utility of every state.

        Rounding at the 14th decimal removes the noise of binary sums, so that a tariff printed
        to three decimals gives exactly the printed utilities, and the same on every machine.
        """
        return self.tables(self.beta[:, None])[:, 0].round(14) + 0.0

    def explain(self, index: int) -> list[tuple[str, float, float, float]]:
        """Rows of term, value, coefficient and contribution; the last sums to the utility."""
        code = int(self.instrument.codes[index])
        if code in self.overrides:
            return [("OVERRIDE", 1.0, self.overrides[code], self.overrides[code])]
        rows = [("START", 1.0, self.start, self.start)]
        running = self.start
        for (term, b), x in zip(self.coefficients.items(), self.design[index], strict=True):
            if x:
                step = running * (b**x - 1) if self.form == "multiplicative" else b * x
                rows.append((term, x, b, step))
                running += step
        if self.form == "power":
            rows.append(("POWER", 1.0, self.power, self.table()[index] - running))
        return rows
