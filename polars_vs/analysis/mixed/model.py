"""A fitted mixed model, and the two parts of the covariance of its linear combinations.

W comes from the fit to the set's own table. B holds the variances at that fit. β is then linear in
the outcomes, β = (X′V⁻¹X)⁻¹X′V⁻¹St for the table t and the rows' states S, so no refit is needed.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from polars_vs.analysis.estimates.spread import Spread
from polars_vs.analysis.mixed.design import Design
from polars_vs.analysis.mixed.likelihood import Structure
from polars_vs.analysis.mixed.random_intercept import RandomIntercept
from polars_vs.analysis.mixed.sample import Sample
from polars_vs.analysis.mixed.unstructured import Unstructured
from polars_vs.analysis.regression.least_squares import collinear
from polars_vs.analysis.regression.tables import Tables
from polars_vs.analysis.results.columns import Estimates
from polars_vs.analysis.units.analysis import Analysis
from polars_vs.analysis.units.units import narrow, used_states
from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, must_fit
from polars_vs.base.errors import DataError
from polars_vs.base.types import Floats, Sparse


@dataclass(frozen=True, eq=False)
class Combinations:
    """Rows l, for estimates l′β. Each is its row of `own` times `rest`, term by term.

    `rest` is the analysed rows' mean of the other variables. Baseline utility is among them, so
    `moving` gives that mean as weights on states, for each term that holds it.
    """

    own: Floats
    rest: Floats
    moving: Floats | None = None


class Model:
    """The fit is made to X·`whiten`, which is orthonormal, so that no term's scale matters."""

    def __init__(self, sample: Sample, design: Design, covariance: str, analysis: Analysis) -> None:
        self.sample, self.design, self.analysis = sample, design, analysis
        must_fit(48 * sample.visits.height * len(design.names), "the model", "Use fewer terms.")
        self.y: Floats = sample.outcome @ sample.table.utility
        self.x = design.matrix()
        if sample.baseline is not None:
            self.x[:, design.moving] *= (sample.baseline @ sample.table.utility)[:, None]
        root = np.asarray(np.linalg.qr(self.x, mode="r"), dtype=float)
        _must_identify(design.names, root, len(self.y))
        self.whiten = np.linalg.inv(root)
        self.white = self.x @ self.whiten
        least_squares = self.y @ self.white
        z = np.column_stack([self.white, self.y - self.white @ least_squares])
        if z[:, -1] @ z[:, -1] <= 1e-20 * (self.y @ self.y):
            raise DataError(
                "the terms give every visit's value exactly, as when everyone is in one state, so "
                "no variance can be estimated. Report the values themselves."
            )
        self.structure: Structure = (
            RandomIntercept(z, sample.first, sample.visits.columns[0])
            if covariance == "random_intercept"
            else Unstructured(z, sample.first, sample.visits.to_series(1))
        )
        self.solution = self.structure.solution
        self.beta: Floats = self.whiten @ (least_squares + self.solution.beta)
        self.residuals: Floats = self.y - self.x @ self.beta
        constant = (len(self.y) - len(root)) * math.log(2 * math.pi)
        deviance = self.solution.deviance + 2 * np.log(np.abs(np.diag(root))).sum() + constant
        self.reml_log_likelihood = -float(deviance) / 2

    @cached_property
    def log_likelihood(self) -> float:
        return self.structure.greatest_log_likelihood()

    def terms(self) -> Combinations:
        return Combinations(np.eye(len(self.beta)), np.ones(len(self.beta)))

    def means(self, cells: pl.DataFrame) -> Combinations:
        """The mean prediction over the analysed rows, if all were in each of `cells`."""
        own, rest = self.design.split(cells)
        mean, moving = rest.mean(axis=0), None
        if self.sample.baseline is not None:
            moving = (self.sample.baseline.T @ rest[:, self.design.moving]).T / len(rest)
            mean[self.design.moving] = moving @ self.sample.table.utility
        return Combinations(own, mean, moving)

    def estimates(self, wanted: Combinations) -> Estimates:
        rows = wanted.own * wanted.rest
        between, draws = self.between(wanted)
        return Estimates(
            rows @ self.beta,
            np.diag(self.within(wanted)),
            None if between is None else np.maximum(np.diag(between), 0),
            self.solution.degrees_of_freedom(rows @ self.whiten),
            draws,
        )

    def within(self, wanted: Combinations) -> Floats:
        """W."""
        rows = (wanted.own * wanted.rest) @ self.whiten
        covariance = self._jackknife if self.analysis.jackknife else self.solution.covariance
        return np.asarray(rows @ covariance @ rows.T)

    def error_ratios(self, wanted: Combinations) -> Floats:
        """The sandwich's standard errors, which do not rest on V, over the model's."""
        rows, phi = (wanted.own * wanted.rest) @ self.whiten, self.solution.covariance
        robust, model = (
            np.einsum("cp,cp->c", rows @ middle, rows)
            for middle in (phi @ self._scores.T @ self._scores @ phi, phi)
        )
        return np.asarray(np.sqrt(np.maximum(robust, 0) / np.where(model > 0, model, np.nan)))

    @cached_property
    def _weighted(self) -> Floats:
        return self.structure.weigh(self.white)

    @cached_property
    def _scores(self) -> Floats:
        """X′V⁻¹e for each patient."""
        return np.add.reduceat(self._weighted * self.residuals[:, None], self.sample.first)

    @cached_property
    def _jackknife(self) -> Floats:
        """Leaving out patient i moves β by (X′V⁻¹X − Xᵢ′Vᵢ⁻¹Xᵢ)⁻¹Xᵢ′Vᵢ⁻¹eᵢ, with V held."""
        first, patients = self.sample.first, len(self.sample.first)
        must_fit(32 * patients * len(self.beta) ** 2, "the jackknife", "Use fewer terms.")
        own = np.stack(
            [np.add.reduceat(self._weighted * x[:, None], first) for x in self.white.T], 1
        )
        rest = own.sum(axis=0) - own
        leverage = np.einsum("iab,ab->i", own, self.solution.covariance)
        if (np.linalg.eigvalsh(rest[leverage > 0.9]) < 1e-9 * np.trace(own.sum(axis=0))).any():
            raise DataError(
                "the jackknife cannot be used, because a term of the model rests on one patient. "
                f"Merge that category with another, or use {Advice('variance', 'standard')}."
            )
        changes = np.linalg.solve(rest, self._scores[..., None])[..., 0]
        return np.asarray((patients - 1) / patients * changes.T @ changes)

    def between(self, wanted: Combinations) -> tuple[Floats | None, float]:
        """B, or None if the set has no uncertainty, and the number of draws that it rests on."""
        if self.sample.table.is_fixed:
            return None, math.inf
        if self.sample.baseline is None:
            rows = (wanted.own * wanted.rest) @ self.whiten
            between, draws = self._between_exactly
            return rows @ between @ rows.T, draws
        tables, beta = self._under_tables
        rest = np.repeat(wanted.rest[:, None], beta.shape[1], axis=1)
        if wanted.moving is not None:
            rest[self.design.moving] = wanted.moving @ tables.matrix
        q = (wanted.own @ (rest * beta))[:, int(tables.exact) :]
        q -= q.mean(axis=1, keepdims=True)
        k = q.shape[1]
        if tables.exact:
            return q @ q.T / k, math.inf
        return (1 + 1 / k) * q @ q.T / (k - 1), k

    @cached_property
    def _between_exactly(self) -> tuple[Floats, float]:
        """MΣM′, where β = Mt."""
        from scipy.sparse import csr_array

        states = used_states(self.sample.outcome)
        spread = Spread.of(self.sample.table, self.analysis.draws, self.analysis.seed, states)
        m = self.solution.covariance @ (narrow(self.sample.outcome, states).T @ self._weighted).T
        rows, between = csr_array(m), np.empty((len(m), len(m)))
        for j in range(len(m)):
            between[j, j:] = between[j:, j] = spread.covariance(rows[[j] * (len(m) - j)], rows[j:])
        return between * (1 + 1 / spread.draws) / (1 - 1 / spread.draws), spread.draws

    @cached_property
    def _under_tables(self) -> tuple[Tables, Floats]:
        """β under each of the tables that `adjust=` uses, as terms × tables.

        A patient's baseline b is the same in all their rows, so it passes through V⁻¹. Each entry
        of the normal equations is then a sum over rows of a fixed weight times 1, b, b², y or by,
        and those sums can be taken over states.
        """
        sample, moving = self.sample, self.design.moving
        assert sample.baseline is not None
        tables = Tables.of(sample.table, self.analysis.draws, self.analysis.seed)
        states = used_states(sample.outcome, sample.baseline)
        y, b = narrow(sample.outcome, states), narrow(sample.baseline, states)
        t, x = tables.matrix[states], self.design.matrix()
        x /= (scale := np.abs(x).max(axis=0))
        weighted = self.structure.weigh(x)

        def quadratic(weights: Floats, other: Sparse) -> Floats:
            pairs = b.T @ other.multiply(weights[:, None])
            return np.asarray(np.einsum("sk,sk->k", t, pairs @ t))

        gram = np.repeat((weighted.T @ x)[None], t.shape[1], axis=0)
        right = t.T @ (y.T @ weighted)
        for j in np.flatnonzero(moving):
            row = t.T @ (b.T @ (weighted[:, [j]] * x))
            for k in np.flatnonzero(moving):
                row[:, k] = quadratic(weighted[:, j] * x[:, k], b)
            gram[:, j], gram[:, :, j], right[:, j] = row, row, quadratic(weighted[:, j], y)
        return tables, (np.linalg.solve(gram, right[..., None])[..., 0] / scale).T


def _must_identify(terms: list[str], root: Floats, visits: int) -> None:
    """`root` is the R of X's QR decomposition."""
    if not 0 < len(terms) < visits - 1:
        raise DataError(
            f"the model has {len(terms)} terms for {visits} analysed visits. It needs at least one "
            "term, and more visits than terms."
        )
    if (j := collinear(root)) is not None:
        raise DataError(
            f'the term "{terms[j]}" cannot be estimated: no analysed visit has it, or it is '
            f"constant, or it follows from {listing(terms[:j], 6)}. Leave it out of the model, or "
            "merge categories."
        )
