"""An unstructured covariance Σ over the visits: the MMRM.

θ is Σ's lower triangle, and is found by Newton's method. Patients are laid on the full grid of
visits, with zeros at those that they lack, so that one array holds them all.
"""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_vs.analysis.mixed.likelihood import Solution
from polars_vs.base.advice import Advice, private, show
from polars_vs.base.checks import must_fit
from polars_vs.base.errors import DataError
from polars_vs.base.types import Bools, Floats, Ints

MOST_VISITS, _FEWEST_PATIENTS, _ITERATIONS = 30, 3, 100
_SIMPLER = Advice("covariance", "random_intercept")


@dataclass(frozen=True, eq=False)
class _Point:
    """The fit at Σ. `weights` is V⁻¹ for each pattern of visits, and `weighted` is V⁻¹z."""

    sigma: Floats
    weights: Floats
    weighted: Floats
    beta: Floats
    phi: Floats
    deviance: float


class Unstructured:
    """`first` is each patient's first row of z = (X, y), and `time` each row's visit."""

    def __init__(self, z: Floats, first: Ints, time: pl.Series) -> None:
        self.rows, self.name = len(z), time.name
        self.patient = np.repeat(np.arange(len(first)), np.diff(first, append=len(z)))
        time = time.alias("time")
        self.times, self.visit = time.unique().sort(), time.rank("dense").to_numpy().astype(int) - 1
        self.size = size = len(self.times)
        self.parameters = size * (size + 1) // 2
        self._must_have_a_schedule()
        seen = self._on_grid(np.ones((len(z), 1)))[..., 0]
        self.together = seen.T @ seen
        self._must_overlap()
        must_fit(32 * seen.size * z.shape[1], "the mixed model", f"Use {_SIMPLER}.")
        _, example, self.pattern, self.count = np.unique(
            seen @ 2.0 ** np.arange(size), True, True, True
        )
        self.pairs: Bools = (seen[example, :, None] * seen[example, None]) > 0
        self.z, self.z_pattern = self._condensed(self._on_grid(z))
        a, b = np.tril_indices(size)
        basis = np.zeros((len(a), size, size))
        basis[np.arange(len(a)), a, b] = basis[np.arange(len(a)), b, a] = 1
        self.basis = basis.reshape(len(a), -1)
        start = np.mean(z[:, -1] ** 2) * (np.eye(size) + 1) / 2
        self.point, self.solution = self._maximise(start, restricted=True)

    def _must_have_a_schedule(self) -> None:
        if self.size > MOST_VISITS:
            raise DataError(
                f'the visits are too irregular for an unstructured covariance: "{self.name}" '
                f"holds {self.size:,} different times, and it needs at most {MOST_VISITS} that "
                f"patients share. Give the scheduled visit as {Advice('time')}, or use {_SIMPLER}."
            )

    def _must_overlap(self) -> None:
        if (fewest := int(self.together.min())) < _FEWEST_PATIENTS:
            a, b = np.argwhere(self.together == fewest)[0]
            both = " and ".join(dict.fromkeys(self._shown(int(at)) for at in (a, b)))
            raise DataError(
                f'the visits are too irregular for an unstructured covariance: in "{self.name}", '
                f"{f'only {fewest}' if fewest else 'none'} of the patients answered at {both}. "
                f"Use {_SIMPLER}, or leave out or merge the visits that few patients have."
            )

    def _shown(self, visit: int) -> str:
        time = show(self.times[visit])
        return private(time) if self.times.dtype.is_temporal() else time

    def _on_grid(self, columns: Floats) -> Floats:
        grid = np.zeros((self.patient[-1] + 1, self.size, columns.shape[1]))
        grid[self.patient, self.visit] = columns
        return grid

    def _condensed(self, grid: Floats) -> tuple[Floats, Ints]:
        """Only the cross-products of a pattern's patients matter, and QR keeps them in few rows."""
        order = np.argsort(self.pattern, kind="stable")
        groups = np.split(grid[order].reshape(len(grid), -1), np.cumsum(self.count)[:-1])
        kept = [np.linalg.qr(g, mode="r") if len(g) > 2 * g.shape[1] else g for g in groups]
        pattern = np.repeat(np.arange(len(kept)), [len(group) for group in kept])
        return np.concatenate(kept).reshape(-1, *grid.shape[1:]), pattern

    def _padded(self, sigma: Floats) -> Floats:
        """V for each pattern, with the identity at the visits that it lacks."""
        return np.where(self.pairs, sigma, np.eye(self.size))

    def _at(self, sigma: Floats, restricted: bool) -> _Point | None:
        """None if Σ is no covariance."""
        spectrum = np.linalg.eigvalsh(sigma)
        if not spectrum[0] > 1e-9 * spectrum[-1]:
            return None
        padded, columns = self._padded(sigma), self.z.shape[2]
        weights = np.asarray(np.linalg.inv(padded) * self.pairs, dtype=float)
        weighted = weights[self.z_pattern] @ self.z
        gram = self.z.reshape(-1, columns).T @ weighted.reshape(-1, columns)
        phi = np.asarray(np.linalg.inv(gram[:-1, :-1]), dtype=float)
        beta = phi @ gram[:-1, -1]
        deviance = self.count @ np.linalg.slogdet(padded)[1] + gram[-1, -1] - beta @ gram[:-1, -1]
        deviance -= np.linalg.slogdet(phi)[1] if restricted else 0
        return _Point(sigma, weights, weighted, beta, phi, float(deviance))

    def _slopes(self, at: _Point, restricted: bool) -> tuple[Floats, Floats, Solution]:
        """The deviance's gradient in Σ and its expected Hessian, and the solution at this point."""
        t, p, basis = self.size, len(at.beta), self.basis
        u, r = at.weighted[..., :-1], at.weighted @ np.append(-at.beta, 1)
        flat, own = u.reshape(len(u), -1), at.weights[self.z_pattern]

        def traces(left: Floats, weights: Floats) -> Floats:
            """Σ tr(left V_j V⁻¹ V_k) over patients."""
            sums = (left.reshape(-1, t * t).T @ weights.reshape(-1, t * t)).reshape(t, t, t, t)
            return np.asarray(basis @ sums.transpose(0, 2, 1, 3).reshape(t * t, -1) @ basis.T)

        products = (flat.T @ flat).reshape(t, p, t, p).transpose(0, 2, 1, 3)
        q = (basis @ products.reshape(t * t, -1)).reshape(-1, p, p)
        a = basis @ (r.T @ flat).reshape(t * t, p)
        everyone, squares = self.count[:, None, None] * at.weights, r[:, :, None] * r[:, None]
        gradient = everyone.sum(axis=0) - squares.sum(axis=0)
        expected = traces(everyone, at.weights)
        if restricted:
            leverage, phi_q = u @ at.phi @ u.transpose(0, 2, 1), at.phi @ q
            gradient -= leverage.sum(axis=0)
            expected -= 2 * traces(leverage, own)
            expected += phi_q.reshape(len(q), -1) @ phi_q.transpose(0, 2, 1).reshape(len(q), -1).T
        hessian = 2 * (traces(squares, own) - a @ at.phi @ a.T) - expected
        return gradient, expected, Solution(at.beta, at.phi, q, hessian, at.deviance)

    def _maximise(self, start: Floats, restricted: bool) -> tuple[_Point, Solution]:
        """Newton's step where it helps, else Fisher's or a part of it, else the EM algorithm's."""
        point = self._at(start, restricted)
        for _ in range(_ITERATIONS):
            if point is None:
                break
            gradient, expected, solution = self._slopes(point, restricted)
            score = self.basis @ gradient.ravel()
            newton, fisher = _solved(solution.hessian, score), _solved(expected, score)
            if newton is not None and newton @ score < 1e-11 * max(self.rows / 1000, 1):
                return point, solution
            steps = [] if newton is None else [newton]
            steps += [] if fisher is None else [fisher / 2**half for half in range(4)]
            moves = [(step @ self.basis).reshape(gradient.shape) for step in steps]
            moves.append(point.sigma @ gradient @ point.sigma / self.count.sum())
            tried = (self._at(point.sigma - move, restricted) for move in moves)
            # Rounding may hide the last step's gain.
            limit = point.deviance + 1e-12 * abs(point.deviance)
            point = next((one for one in tried if one and one.deviance <= limit), None)
        fewest = int(np.diag(self.together).argmin())
        raise DataError(
            f"the mixed model did not converge. An unstructured covariance of {self.size} visits "
            f"has {self.parameters} variances and covariances, which these data do not determine. "
            f"That happens when a visit has few patients (visit {self._shown(fewest)} has "
            f"{self.together[fewest, fewest]:,.0f}), or when its values are all alike or repeat "
            f"another visit's. Use {_SIMPLER}, or leave out or merge such visits."
        )

    def variances(self) -> dict[str, float]:
        sigma, names = self.point.sigma, self.times.cast(pl.String).to_list()
        sd = np.sqrt(np.diag(sigma))
        return {f"sd {name}": float(one) for name, one in zip(names, sd, strict=True)} | {
            f"correlation {names[a]}, {names[b]}": float(sigma[a, b] / sd[a] / sd[b])
            for a, b in zip(*np.triu_indices(self.size, 1), strict=True)
        }

    def weigh(self, columns: Floats) -> Floats:
        return self._each(self.point.weights, columns)

    def scale(self, residuals: Floats) -> Floats:
        roots = np.linalg.inv(np.linalg.cholesky(self._padded(self.point.sigma)))
        return self._each(np.asarray(roots, dtype=float), residuals[:, None])[:, 0]

    def _each(self, matrices: Floats, columns: Floats) -> Floats:
        """Each patient's rows, times their pattern's matrix."""
        grid = matrices[self.pattern] @ self._on_grid(columns)
        return np.asarray(grid[self.patient, self.visit])

    def greatest_log_likelihood(self) -> float:
        with suppress(DataError):
            point, _ = self._maximise(self.point.sigma, restricted=False)
            return -(point.deviance + self.rows * math.log(2 * math.pi)) / 2
        return math.nan


def _solved(curvature: Floats, score: Floats) -> Floats | None:
    """None unless the curvature is that of a minimum."""
    from scipy.linalg import cho_factor, cho_solve

    try:
        return np.asarray(cho_solve(cho_factor(curvature), score), dtype=float)
    except np.linalg.LinAlgError:
        return None
