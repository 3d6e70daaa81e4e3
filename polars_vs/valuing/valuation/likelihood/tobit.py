"""The log likelihood of the valuations, with its derivatives.

value = 1 + x′β + τ·v + σ·e, where v (one for each respondent) and e are standard normal, and
log σ = z′γ. Given v, a row contributes log φ(e) − log σ, or log Φ(e) if it is censored.

The derivatives of a respondent's integral over v are Louis's (1982): with s and h the gradient and
Hessian given v, the gradient is E[s] and the Hessian E[h] + Cov[s], over the posterior of v.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from polars_vs.base.types import Floats, Ints
from polars_vs.valuing.valuation.data.sample import Sample
from polars_vs.valuing.valuation.likelihood.newton import Derivatives
from polars_vs.valuing.valuation.likelihood.quadrature import EXACT_NODES, log_density, place_nodes

# Rows × nodes is built for about this many rows at a time.
_BLOCK_ROWS = 4096


class Tobit:
    """`x` and `z` have a row for each valued state. The parameters are β, γ and then τ, if any."""

    def __init__(self, sample: Sample, x: Floats, z: Floats, random_intercept: bool) -> None:
        self.x, self.z, self.random_intercept = x, z, random_intercept
        self.size = x.shape[1] + z.shape[1] + random_intercept
        self.blocks = [_Block(sample, rows, x, z) for rows in _split(sample)]

    def derivatives(self, point: Floats, weight: Floats, nodes: int) -> Derivatives:
        """`weight` is for each of the sample's people, and `nodes` for each censored respondent."""
        p, q = self.x.shape[1], self.z.shape[1]
        mean, log_sd = 1 + self.x @ point[:p], self.z @ point[p : p + q]
        tau = float(point[-1]) if self.random_intercept else None
        total, scores = 0.0, np.zeros((len(weight), self.size))
        hessian = np.zeros((self.size, self.size))
        for block in self.blocks:
            part = block.derivatives(mean, log_sd, tau, weight[block.people], nodes)
            total += part.log_likelihood
            scores[block.people] = part.scores
            hessian += part.hessian
        return Derivatives(total, scores, hessian)


def _split(sample: Sample) -> Iterator[Ints]:
    """Rows of whole respondents. Those with no censored value go apart, since they cost less."""
    has_censored = np.bincount(sample.respondent, sample.censored) > 0
    for kind in (False, True):
        number = np.cumsum(sample.answers * (has_censored == kind)) // _BLOCK_ROWS
        of_row = np.where(has_censored == kind, number, -1)[sample.respondent]
        for block in np.unique(of_row[of_row >= 0]):
            yield np.flatnonzero(of_row == block)


class _Block:
    """Some respondents' rows."""

    def __init__(self, sample: Sample, rows: Ints, x: Floats, z: Floats) -> None:
        self.x, self.z = x, z
        self.state, self.value = sample.state[rows], sample.value[rows]
        self.censored = sample.censored[rows]
        persons, self.respondent = np.unique(sample.person[rows], return_inverse=True)
        self.people = np.searchsorted(sample.people, persons)
        self.total = self._adder(np.ones((len(x), 1)))
        self.total_x, self.total_z = self._adder(x), self._adder(z)

    def _adder(self, design: Floats) -> csr_array:
        """The matrix that sums a figure × each column of `design` over each respondent's rows."""
        row, column = np.nonzero(design[self.state])
        return csr_array(
            (
                design[self.state[row], column],
                (self.respondent[row] * design.shape[1] + column, row),
            ),
            shape=(len(self.people) * design.shape[1], len(self.state)),
        )

    def derivatives(
        self, mean: Floats, log_sd: Floats, tau: float | None, weight: Floats, nodes: int
    ) -> Derivatives:
        """Arrays run over rows or respondents first, and over the nodes last."""
        who, exact = self.respondent, ~self.censored[:, None]
        log_sigma = log_sd[self.state, None]
        sigma = np.exp(log_sigma)
        e = (self.value - mean[self.state])[:, None] / sigma
        v = log_mass = np.zeros((len(weight), 1))
        if tau is not None:
            count = nodes if self.censored.any() else EXACT_NODES
            v, log_mass = place_nodes(count, who, e[:, 0], tau / sigma[:, 0], self.censored)
            e = e - tau / sigma * v[who]
        log_f, first, second = log_density(e, self.censored)

        log_joint = log_mass + self.total @ (log_f - exact * log_sigma)
        peak = log_joint.max(axis=1, keepdims=True)
        joint = np.exp(log_joint - peak)
        integral = joint.sum(axis=1, keepdims=True)
        posterior = joint / integral

        by_mean, by_log_sd = -first / sigma, -first * e - exact
        parts = [self.total_x @ by_mean, self.total_z @ by_log_sd]
        if tau is not None:
            parts.append(v * (self.total @ by_mean))
        s = np.concatenate([part.reshape(len(v), -1, v.shape[1]) for part in parts], axis=1)
        scores = np.einsum("ipk,ik->ip", s, posterior)

        mass = weight[:, None] * posterior
        hessian = self._expected_hessian(mass[who], e, sigma, first, second, v[who])
        if tau is None:
            hessian = hessian[:-1, :-1]
        else:
            spread = (s - scores[..., None]) * np.sqrt(mass)[:, None]
            spread = spread.transpose(0, 2, 1).reshape(-1, len(hessian))
            hessian += spread.T @ spread
        log_likelihood = float(weight @ (peak + np.log(integral))[:, 0])
        return Derivatives(log_likelihood, weight[:, None] * scores, hessian)

    def _expected_hessian(
        self, mass: Floats, e: Floats, sigma: Floats, first: Floats, second: Floats, v: Floats
    ) -> Floats:
        """E[h] in β, γ and τ, from each row's second derivatives in its mean and its log σ."""
        x, z = self.x, self.z
        mean_mean = mass * second / sigma**2
        mean_sd = mass * (second * e + first) / sigma

        def by_state(rows: Floats, factor: Floats | None = None) -> Floats:
            sums = rows.sum(axis=1) if factor is None else np.einsum("rk,rk->r", rows, factor)
            return np.asarray(np.bincount(self.state, sums, len(x))[:, None], dtype=float)

        beta_gamma = x.T @ (by_state(mean_sd) * z)
        beta_tau, gamma_tau = x.T @ by_state(mean_mean, v), z.T @ by_state(mean_sd, v)
        return np.block(
            [
                [x.T @ (by_state(mean_mean) * x), beta_gamma, beta_tau],
                [beta_gamma.T, z.T @ (by_state(mean_sd, e * sigma) * z), gamma_tau],
                [beta_tau.T, gamma_tau.T, by_state(mean_mean, v**2).sum()],
            ]
        )
