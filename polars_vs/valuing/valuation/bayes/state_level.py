"""The sampler's state level: the coefficients β, the misspecification δ, and δ's σ and θ.

A state's mean loss from full health is x′β + δ, with a flat prior on β. Given the respondent level,
the valuations amount to an estimate of each valued state's loss with normal noise, so σ and θ are
drawn with β and δ integrated out, and β and δ then exactly. No matrix exceeds valued × valued.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
from scipy.linalg import eigh, null_space

from polars_vs.base.types import Floats, Ints
from polars_vs.valuing.sets.normal import kronecker, level_correlation, symmetric_root
from polars_vs.valuing.valuation.bayes.lapack import backward, cholesky, forward, inverse
from polars_vs.valuing.valuation.bayes.prior import Prior

_SD_CELLS, _DECAY_CELLS = 200, 24


@lru_cache(maxsize=16)
def _root(levels: int, decay: float) -> Floats:
    """A chain often stays where it is, and dimensions share their numbers of levels."""
    return symmetric_root(level_correlation(levels, decay))


class StateLevel(Protocol):
    """One chain's current draw."""

    beta: Floats
    loss: Floats
    """Of each valued state."""

    @property
    def scales(self) -> tuple[float, ...]:
        """σ and θ, as far as the model has them."""

    def update(self, precision: Floats, linear: Floats, settled: bool) -> None:
        """Draw afresh. `settled` says that the respondent level has left its starting point."""

    def table(self) -> Floats:
        """The loss of every state."""

    def predict(self, state: int) -> tuple[float, float]:
        """The mean and variance of an unvalued state's loss, with β and δ integrated out."""


class Exact:
    """No misspecification: the terms are taken to be right."""

    beta: Floats
    loss: Floats
    scales: tuple[float, ...] = ()

    def __init__(self, design: Floats, valued: Ints, rng: np.random.Generator) -> None:
        self.design, self.x, self.rng = design, design[valued], rng

    def update(self, precision: Floats, linear: Floats, settled: bool) -> None:
        self.lower = cholesky(self.x.T @ precision @ self.x)
        self.centre = forward(self.lower, linear @ self.x)
        self.beta = backward(self.lower, self.centre + self.rng.standard_normal(len(self.centre)))
        self.loss = self.x @ self.beta

    def table(self) -> Floats:
        return self.design @ self.beta

    def predict(self, state: int) -> tuple[float, float]:
        row = forward(self.lower, self.design[state])
        return float(row @ self.centre), float(row @ row)


@dataclass(frozen=True, eq=False)
class _Regression:
    """Generalised least squares of the states' estimates on the terms, under one σ and θ."""

    lower: Floats
    """The factor of noise + Cov δ, by which `x` and `residual` are whitened."""
    x: Floats
    residual: Floats
    x_lower: Floats
    beta: Floats
    log_likelihood: float

    @classmethod
    def of(cls, covariance: Floats, x_and_estimates: Floats) -> "_Regression":
        lower = cholesky(covariance)
        white = forward(lower, x_and_estimates)
        x, y = white[:, :-1], white[:, -1]
        x_lower = cholesky(x.T @ x)
        beta = backward(x_lower, forward(x_lower, y @ x))
        residual = y - x @ beta
        log_det = np.log(lower.diagonal()).sum() + np.log(x_lower.diagonal()).sum()
        return cls(lower, x, residual, x_lower, beta, float(-log_det - residual @ residual / 2))


class Misspecified:
    """Independent or spatial δ. σ and θ are held as a `point` in the prior's unit square."""

    beta: Floats
    loss: Floats

    def __init__(
        self,
        design: Floats,
        valued: Ints,
        shape: tuple[int, ...],
        prior: Prior,
        rng: np.random.Generator,
    ) -> None:
        self.design, self.valued, self.x = design, valued, design[valued]
        self.shape, self.prior, self.rng = shape, prior, rng
        self.levels = np.column_stack(np.unravel_index(valued, shape))
        self.distances = np.array([self._distances(state) for state in valued.tolist()])
        self.point = rng.uniform(0.1, 0.8), rng.random()
        self.shared = self._covariance(self.point, self.distances)
        """Cov δ among the valued states, at `point`."""
        self.chances: Floats | None = None

    @property
    def scales(self) -> tuple[float, ...]:
        sd, decay = self.prior.sd(self.point[0]), self.prior.decay(self.point[1])
        return (sd,) if decay is None else (sd, decay)

    def update(self, precision: Floats, linear: Floats, settled: bool) -> None:
        root = inverse(cholesky(precision))
        noise = root.T @ root
        estimates = noise @ linear
        data = np.column_stack([self.x, estimates])
        self.fit = _Regression.of(noise + self.shared, data)
        if settled:
            if self.chances is None:
                self.chances = self._chart(noise, estimates)
                self.cumulative = self.chances.cumsum()
            self._move(noise, data, self.chances)

        normal = self.rng.standard_normal
        self.beta = self.fit.beta + backward(self.fit.x_lower, normal(len(self.fit.beta)))
        # Matheron's rule: a draw from the prior, corrected by kriging what it fails to explain.
        self.unconditional = self._from_prior()
        miss = normal(len(root)) @ root
        gap = estimates - self.x @ self.beta - self.unconditional[self.valued] - miss
        self.weights = backward(self.fit.lower, forward(self.fit.lower, gap))
        self.loss = estimates - miss - noise @ self.weights

    def table(self) -> Floats:
        spread = np.zeros(len(self.design))
        spread[self.valued] = self.weights * self.prior.sd(self.point[0]) ** 2
        if (decay := self.prior.decay(self.point[1])) is not None:
            spread = kronecker([level_correlation(size, decay) for size in self.shape], spread)
        return self.design @ self.beta + self.unconditional + spread

    def predict(self, state: int) -> tuple[float, float]:
        shared = forward(self.fit.lower, self._covariance(self.point, self._distances(state)))
        row = forward(self.fit.x_lower, self.design[state] - shared @ self.fit.x)
        mean = self.design[state] @ self.fit.beta + shared @ self.fit.residual
        return float(mean), float(self.prior.sd(self.point[0]) ** 2 - shared @ shared + row @ row)

    def _distances(self, state: int) -> Ints:
        """Σ (difference in level)² from `state` to each valued state."""
        return np.asarray(((self.levels - np.unravel_index(state, self.shape)) ** 2).sum(axis=1))

    def _correlation(self, position: float, distances: Ints) -> Floats:
        if (decay := self.prior.decay(position)) is None:
            return np.asarray(distances == 0, dtype=float)
        steps = np.arange(sum((size - 1) ** 2 for size in self.shape) + 1)
        # Correlations below e^−40 change nothing, and their products are slow subnormal numbers.
        by_step = np.where(decay * steps < 40, np.exp(-decay * steps), 0)
        return by_step.take(distances)

    def _covariance(self, point: tuple[float, float], distances: Ints) -> Floats:
        return self.prior.sd(point[0]) ** 2 * self._correlation(point[1], distances)

    def _from_prior(self) -> Floats:
        z = self.prior.sd(self.point[0]) * self.rng.standard_normal(len(self.design))
        if (decay := self.prior.decay(self.point[1])) is None:
            return z
        return kronecker([_root(size, decay) for size in self.shape], z)

    def _chart(self, noise: Floats, estimates: Floats) -> Floats:
        """A chance for each cell of the unit square, near its posterior one, to propose from.

        σ and θ lie on a curved ridge, along which a random walk is slow. The chart is flattened
        and has a floor, since `noise` and `estimates` go on changing.
        """
        contrasts = null_space(self.x.T)
        projected, residual = contrasts.T @ noise @ contrasts, estimates @ contrasts
        middles = ((np.arange(_SD_CELLS) + 0.5) / _SD_CELLS).tolist()
        variances = np.array([self.prior.sd(middle) for middle in middles]) ** 2
        columns = _DECAY_CELLS if self.prior.misspecification == "spatial" else 1
        chart = np.empty((_SD_CELLS, columns))
        for column in range(columns):
            correlation = self._correlation((column + 0.5) / columns, self.distances)
            values, vectors = eigh(contrasts.T @ correlation @ contrasts, projected)
            spread = 1 + np.outer(variances, np.maximum(values, 0))
            chart[:, column] = -(np.log(spread) + (residual @ vectors) ** 2 / spread).sum(1) / 2
        chart += np.array([self.prior.log_density(middle) for middle in middles])[:, None]
        chances = np.exp(0.7 * (chart - chart.max()))
        return np.asarray(0.97 * chances / chances.sum() + 0.03 / chances.size, dtype=float)

    def _move(self, noise: Floats, data: Floats, chances: Floats) -> None:
        """An independence Metropolis–Hastings step, which is exact however rough the chart."""
        rows, columns = chances.shape
        pick, across, along = self.rng.random(3).tolist()
        row, column = divmod(int(self.cumulative.searchsorted(pick * self.cumulative[-1])), columns)
        point = (row + across) / rows, (column + along) / columns
        shared = self._covariance(point, self.distances)
        try:
            fit = _Regression.of(noise + shared, data)
        except np.linalg.LinAlgError:  # a σ in the thousands, which swamps the noise's digits
            return

        def log_weight(point: tuple[float, float], fit: _Regression) -> float:
            chance = chances[int(point[0] * rows), int(point[1] * columns)]
            return fit.log_likelihood + self.prior.log_density(point[0]) - math.log(chance)

        if log_weight(point, fit) - log_weight(self.point, self.fit) > -self.rng.exponential():
            self.point, self.shared, self.fit = point, shared, fit
