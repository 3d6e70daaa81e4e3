"""The sampler's respondent level: the two variances, and the values that censoring hides.

value − 1 = loss(state) + u(respondent) + e. The priors are Jeffreys' for Var e, and uniform for the
respondents' share of the variance, Var u / (Var u + Var e).
"""

import math

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from polars_vs.base.checks import must_fit
from polars_vs.base.types import Floats
from polars_vs.valuing.valuation.data.sample import Sample


class Respondents:
    """One chain's view of the valuations, with its current variances and imputed values."""

    def __init__(self, sample: Sample, rng: np.random.Generator) -> None:
        self.sample, self.rng = sample, rng
        self.sizes, self.size_of, people = np.unique(
            sample.answers, return_inverse=True, return_counts=True
        )
        self.classes = list(zip(self.sizes.tolist(), people.tolist(), strict=True))
        states = len(sample.states)
        must_fit(
            8 * states**2 * (len(self.sizes) + 10),
            f"a Bayesian fit to {states:,} valued states",
            "Use .fit() or .bootstrap().",
        )
        parts = (sample.counts[self.size_of == k] for k in range(len(self.sizes)))
        self.together = np.array([(part.T @ part).toarray().ravel() for part in parts])
        self.by_state = sample.counts.T.tocsr()

        loss, hidden = sample.value - 1, sample.censored
        self.hidden = sample.respondent[hidden], sample.state[hidden]
        seen = np.where(hidden, 0, loss)
        self.seen = (
            np.bincount(sample.respondent, seen),
            np.bincount(sample.state, seen),
            seen @ seen,
        )
        self._total(loss[hidden])

        # Chains start far apart, so that R-hat can show one that has not settled.
        self.share = rng.uniform(0.05, 0.95)
        self.variance = float(loss.var()) * rng.uniform(0.2, 2)

    @property
    def ratio(self) -> float:
        return self.share / (1 - self.share)

    def evidence(self) -> tuple[Floats, Floats]:
        """P and b of the states' log likelihood, b′·loss − loss′·P·loss / 2, u averaged out."""
        shrink = self.ratio / (1 + self.sizes * self.ratio)
        states = len(self.sample.states)
        precision = (-shrink / self.variance) @ self.together
        precision[:: states + 1] += self.sample.n / self.variance
        linear = self.state_sums - self.by_state @ (shrink[self.size_of] * self.sums)
        return precision.reshape(states, states), linear / self.variance

    def update(self, loss: Floats) -> None:
        """Draw the variances, and then the censored values, given each state's mean `loss`."""
        residuals = self.sums - self.sample.counts @ loss
        squares = self.squares - 2 * loss @ self.state_sums + self.sample.n @ loss**2
        between = np.bincount(self.size_of, residuals**2) / self.sizes
        self._draw_variances(float(squares - between.sum()), between.tolist())
        if len(self.hidden[0]):
            self._draw_hidden(loss, residuals)

    def _draw_variances(self, within: float, between: list[float]) -> None:
        rows = len(self.sample.value)

        def profile(share: float) -> tuple[float, float]:
            """The log density of `share` with Var e integrated out, and its sum of squares."""
            ratio, squares, log_det = share / (1 - share), within, 0.0
            for (size, people), part in zip(self.classes, between, strict=True):
                squares += part / (1 + size * ratio)
                log_det += people * math.log1p(size * ratio)
            return -(rows * math.log(squares) + log_det) / 2, squares

        # Neal's slice sampler, shrinking from the whole of (0, 1), which needs no tuning.
        height = profile(self.share)[0] - self.rng.exponential()
        low, high = 0.0, 1.0
        while True:
            share = low + (high - low) * self.rng.random()
            density, squares = profile(share)
            if density >= height:
                break
            low, high = (share, high) if share < self.share else (low, share)
        self.share, self.variance = share, squares / self.rng.chisquare(rows)

    def _draw_hidden(self, loss: Floats, residuals: Floats) -> None:
        assert self.sample.censored_at is not None
        sd = math.sqrt(self.variance)
        shrink = self.ratio / (1 + self.sample.answers * self.ratio)
        effects = shrink * residuals + sd * np.sqrt(shrink) * self.rng.standard_normal(len(shrink))
        respondent, state = self.hidden
        mean = loss[state] + effects[respondent]
        log_chance = log_ndtr((self.sample.censored_at - 1 - mean) / sd)
        self._total(mean + sd * ndtri_exp(log_chance - self.rng.exponential(size=len(mean))))

    def _total(self, imputed: Floats) -> None:
        (respondent, state), (sums, state_sums, squares) = self.hidden, self.seen
        self.sums = sums + np.bincount(respondent, imputed, len(sums))
        self.state_sums = state_sums + np.bincount(state, imputed, len(state_sums))
        self.squares = squares + imputed @ imputed
