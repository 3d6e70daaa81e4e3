"""The log likelihood of a whole study: its valuations, plus its choices in a hybrid model."""

import numpy as np

from polars_vs.base.types import Floats
from polars_vs.valuing.valuation.data.sample import Sample
from polars_vs.valuing.valuation.likelihood.estimate import FitOptions
from polars_vs.valuing.valuation.likelihood.logit import Logit
from polars_vs.valuing.valuation.likelihood.newton import Derivatives
from polars_vs.valuing.valuation.likelihood.tobit import Tobit
from polars_vs.valuing.valuation.model import Model


class JointLikelihood:
    """A point is the form's coefficients, γ, τ for a random intercept, and θ for choices."""

    def __init__(self, sample: Sample, model: Model, options: FitOptions) -> None:
        self.sample, self.model, self.form = sample, model, model.form
        candidates = np.column_stack([np.ones(len(model.design)), model.design])
        kept = _independent(candidates[sample.states]) if options.heteroskedastic else [0]
        self.z = candidates[:, kept]
        """All states × the columns of log σ = γ₀ + x′γ."""
        self.tobit = Tobit(
            sample, model.design[sample.states], self.z[sample.states], options.random_intercept
        )
        self.logit = Logit(sample.choices, sample.people, model.design) if sample.choices else None

        count = len(self.form.names)
        self.coefficients, self.gamma = slice(0, count), slice(count, count + len(kept))
        self.tau = self.gamma.stop if options.random_intercept else None
        gammas = [f"log_sd_{('intercept', *model.terms)[column]}" for column in kept]
        self.names = [
            *self.form.names,
            *(gammas if options.heteroskedastic else ["residual_sd"]),
            *(["respondent_sd"] if options.random_intercept else []),
            *(["choice_scale"] if self.logit else []),
        ]

    def start(self) -> Floats:
        """Least squares, with the variance split evenly between respondents and answers."""
        sample, point = self.sample, np.zeros(len(self.names))
        x, root_n = self.model.design[sample.states], np.sqrt(sample.n)
        point[self.coefficients] = self.form.start(x * root_n[:, None], (sample.mean - 1) * root_n)
        mean = 1 + x @ self.form.beta(point[self.coefficients])
        sd = max(float(np.sqrt(np.mean((sample.value - mean[sample.state]) ** 2))), 1e-6)
        if self.tau is not None:
            sd = point[self.tau] = sd / np.sqrt(2)
        point[self.gamma.start] = np.log(sd)
        if self.logit:
            point[-1] = 1
        return point

    def derivatives(self, point: Floats, weight: Floats, nodes: int) -> Derivatives:
        """`weight` is for each of the sample's people. Far from the maximum they may overflow."""
        coefficients, rest = np.split(point, [self.coefficients.stop])
        with np.errstate(all="ignore"):
            in_beta = self._in_beta(self.form.beta(coefficients), rest, weight, nodes)
            # The chain rule, from a β for each term to the form's coefficients.
            terms, count = len(self.model.terms), len(coefficients)
            jacobian = np.eye(terms + len(rest), len(point), count - terms)
            jacobian[:terms, :count] = self.form.jacobian(coefficients)
            hessian = jacobian.T @ in_beta.hessian @ jacobian
            hessian[:count, :count] += self.form.curvature(in_beta.gradient[:terms])
            return Derivatives(in_beta.log_likelihood, in_beta.scores @ jacobian, hessian)

    def _in_beta(self, beta: Floats, rest: Floats, weight: Floats, nodes: int) -> Derivatives:
        point = np.append(beta, rest)
        if self.logit is None:
            return self.tobit.derivatives(point, weight, nodes)
        valuations = self.tobit.derivatives(point[:-1], weight, nodes)
        choices = self.logit.derivatives(beta, float(point[-1]), weight)
        scores = np.column_stack([valuations.scores, np.zeros(len(weight))])
        hessian = np.pad(valuations.hessian, (0, 1))
        beta_and_theta = np.append(np.arange(len(beta)), -1)
        scores[:, beta_and_theta] += choices.scores
        hessian[np.ix_(beta_and_theta, beta_and_theta)] += choices.hessian
        return Derivatives(valuations.log_likelihood + choices.log_likelihood, scores, hessian)


def _independent(matrix: Floats) -> list[int]:
    """The columns that add to those before them. ANY does not, as γ₀ is in every valued state."""
    kept: list[int] = []
    basis = np.empty((len(matrix), 0))
    for index, column in enumerate(matrix.T):
        new = column - basis @ (column @ basis)
        if (length := np.linalg.norm(new)) > 1e-7 * np.linalg.norm(column):
            kept.append(index)
            basis = np.column_stack([basis, new / length])
    return kept
