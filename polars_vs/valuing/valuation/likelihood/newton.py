"""Newton's method for a log likelihood whose gradient and Hessian are known exactly."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from polars_vs.base.types import Floats

_MOST_STEPS, _MOST_HALVINGS = 100, 30
# Each step squares the error, so the step after one this small would change nothing.
_LAST_STEP = 1e-5
# So near the top, the quadrature's error can exceed what a step gains.
_NEARLY_THERE = 1e-3
_FLAT = 1e-11


@dataclass(frozen=True, eq=False)
class Derivatives:
    """A log likelihood at one point, with its first and second derivatives there."""

    log_likelihood: float
    scores: Floats
    """Respondents × parameters: each one's part of the gradient, times their weight."""
    hessian: Floats

    @property
    def gradient(self) -> Floats:
        return np.asarray(self.scores.sum(axis=0))

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.log_likelihood + self.hessian.sum() + self.scores.sum()))


class NoMaximum(Exception):
    """The search failed at `point`, where the parameters were still moving in `direction`."""

    def __init__(self, point: Floats, direction: Floats) -> None:
        super().__init__()
        self.point, self.direction = point, direction


def maximise(derivatives: Callable[[Floats], Derivatives], start: Floats) -> Floats:
    """The point at which the gradient is zero and the curvature negative in every direction.

    It is the step that must vanish, not the gradient: a likelihood that rises for ever towards a
    limit has a vanishing gradient too.
    """
    point, here, step = start, derivatives(start), np.zeros(len(start))
    for _ in range(_MOST_STEPS):
        if not here.finite:
            break
        step, concave = _step(point, here)
        if concave and (np.abs(step) < _LAST_STEP * (1 + np.abs(point))).all():
            return point + step
        trusted = concave and here.gradient @ step < _NEARLY_THERE
        for halvings in range(_MOST_HALVINGS):
            proposed = point + step / 2**halvings
            there = derivatives(proposed)
            if there.finite and (trusted or there.log_likelihood > here.log_likelihood):
                point, here = proposed, there
                break
        else:
            break
    raise NoMaximum(point, step)


def _step(point: Floats, here: Derivatives) -> tuple[Floats, bool]:
    """−H⁻¹g, turned uphill where the likelihood is not concave; and whether it is concave."""
    units = np.sqrt(np.abs(here.hessian.diagonal()))
    if not units.all():
        raise NoMaximum(point, np.asarray(units == 0, dtype=float))
    curvatures, directions = np.linalg.eigh(-here.hessian / np.outer(units, units))
    flattest = np.abs(curvatures).argmin()
    if abs(curvatures[flattest]) < _FLAT:
        raise NoMaximum(point, directions[:, flattest])
    step = directions @ (here.gradient / units @ directions / np.abs(curvatures)) / units
    return step, bool(curvatures[0] > 0)
