"""The forms of a model: how the coefficients that are estimated give a β for each term."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Floats


class Form(Protocol):
    @property
    def names(self) -> tuple[str, ...]:
        """Of the coefficients that are estimated."""

    @property
    def generic_point(self) -> Floats:
        """Coefficients with no special relation, at which to ask what the data can identify."""

    def beta(self, coefficients: Floats) -> Floats: ...

    def jacobian(self, coefficients: Floats) -> Floats:
        """Terms × coefficients: ∂β / ∂coefficients."""

    def curvature(self, gradient: Floats) -> Floats:
        """Σ over terms of `gradient` × ∂²β / ∂coefficients², which completes a Hessian."""

    def start(self, x: Floats, y: Floats) -> Floats:
        """Coefficients for which x·β is near y."""


@dataclass(frozen=True)
class Additive:
    """Each term has its own coefficient."""

    names: tuple[str, ...]

    @property
    def generic_point(self) -> Floats:
        return np.ones(len(self.names))

    def beta(self, coefficients: Floats) -> Floats:
        return coefficients

    def jacobian(self, coefficients: Floats) -> Floats:
        return np.eye(len(self.names))

    def curvature(self, gradient: Floats) -> Floats:
        return np.zeros((len(self.names), len(self.names)))

    def start(self, x: Floats, y: Floats) -> Floats:
        return np.asarray(np.linalg.lstsq(x, y)[0], dtype=float)


class Multiplicative:
    """β(dimension, level) = the dimension's weight × the level's, which is 1 at the worst level.

    For EQ-5D-5L that is eight coefficients: MO, SC, UA, PD, AD, L2, L3 and L4. The main effects
    come first in `terms`, and any other term keeps a coefficient of its own.
    """

    def __init__(self, instrument: Instrument, terms: tuple[str, ...]) -> None:
        dimensions, top = len(instrument.dimensions), instrument.shape[0]
        self.main = dimensions * (top - 1)
        levels = [f"L{level}" for level in range(2, top)]
        self.names = (*instrument.dimensions, *levels, *terms[self.main :])
        self.dimensions = slice(0, dimensions)
        self.levels = slice(dimensions, dimensions + len(levels))
        self.others = slice(self.levels.stop, None)

    @property
    def generic_point(self) -> Floats:
        return np.asarray(np.log(np.arange(len(self.names)) + 2.5), dtype=float)

    def beta(self, coefficients: Floats) -> Floats:
        products = np.outer(coefficients[self.dimensions], np.append(coefficients[self.levels], 1))
        return np.append(products, coefficients[self.others])

    def jacobian(self, coefficients: Floats) -> Floats:
        # β is linear in each coefficient alone, so a step of 1 gives the derivative exactly.
        steps = coefficients + np.eye(len(coefficients))
        return np.column_stack([self.beta(step) - self.beta(coefficients) for step in steps])

    def curvature(self, gradient: Floats) -> Floats:
        result = np.zeros((len(self.names), len(self.names)))
        by_level = gradient[: self.main].reshape(self.dimensions.stop, -1)
        result[self.dimensions, self.levels] = by_level[:, :-1]
        return result + result.T

    def start(self, x: Floats, y: Floats) -> Floats:
        """Evenly spaced levels, and the rest by least squares."""
        point = np.zeros(len(self.names))
        steps = len(point[self.levels]) + 1
        point[self.levels] = np.arange(1, steps) / steps
        return np.asarray(point + np.linalg.lstsq(x @ self.jacobian(point), y)[0], dtype=float)
