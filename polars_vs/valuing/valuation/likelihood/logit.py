"""The log likelihood of the discrete choices, with its derivatives.

P(B is chosen) = logistic(θ (m_A − m_B)), where a state's loss is m = −x′β. So the choice that was
made has the probability logistic(θ·d′β), with d = x(chosen) − x(rejected). A respondent's random
intercept is in both losses, and cancels.
"""

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array, eye_array, hstack
from scipy.special import expit, log_expit

from polars_vs.base.types import Floats, Ints
from polars_vs.valuing.valuation.data.sample import Pairs
from polars_vs.valuing.valuation.likelihood.newton import Derivatives


class Logit:
    """The choices, counted by person and outcome. The parameters are β and then θ."""

    def __init__(self, pairs: Pairs, people: Ints, design: Floats) -> None:
        states = len(design)
        outcomes, outcome = np.unique(pairs.chosen * states + pairs.rejected, return_inverse=True)
        chosen, rejected = np.divmod(outcomes, states)
        self.d = design[chosen] - design[rejected]
        self.contested = np.isin(rejected * states + chosen, outcomes)
        """Whether someone made the opposite choice."""
        self.counts = csr_array(
            (np.ones(len(outcome)), (np.searchsorted(people, pairs.person), outcome)),
            shape=(len(people), len(outcomes)),
        )

    def derivatives(self, beta: Floats, theta: float, weight: Floats) -> Derivatives:
        n, advantage = weight @ self.counts, self.d @ beta
        other = expit(-theta * advantage)
        slopes = np.column_stack([theta * self.d, advantage])
        hessian = -(slopes.T * (n * other * (1 - other))) @ slopes
        hessian[-1, :-1] = hessian[:-1, -1] = hessian[-1, :-1] + (n * other) @ self.d
        scores = weight[:, None] * (self.counts @ (other[:, None] * slopes))
        return Derivatives(float(n @ log_expit(theta * advantage)), scores, hessian)

    def separated(self) -> int:
        """How many choices some β makes certain, while it contradicts none.

        That is the linear programme: maximise Σ t, subject to d′β ≥ t and 0 ≤ t ≤ 1.
        """
        outcomes, terms = self.d.shape
        # A pair that went both ways needs d′β = 0, and in a real study such pairs leave no β.
        if self.contested.any() and (
            np.linalg.matrix_rank(self.d[self.contested]) == np.linalg.matrix_rank(self.d)
        ):
            return 0
        n = self.counts.sum(axis=0)
        solved = linprog(
            np.append(np.zeros(terms), -n),
            A_ub=hstack([csr_array(-self.d), eye_array(outcomes)]),
            b_ub=np.zeros(outcomes),
            bounds=[(None, None)] * terms + [(0, 1)] * outcomes,
        )
        return round(-solved.fun) if solved.success else 0
