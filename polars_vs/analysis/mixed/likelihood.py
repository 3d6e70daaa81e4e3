"""What the two covariances share: y = Xβ + e, where a patient's e has the covariance V(θ).

V is linear in the variances θ, with slopes V_j. With Φ = (X′V⁻¹X)⁻¹ and P = V⁻¹ − V⁻¹XΦX′V⁻¹, the
restricted deviance is log|V| − log|Φ| + y′Py, and its second derivatives are

    H_jk = 2 y′P V_j P V_k P y − tr(P V_j P V_k)
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from polars_vs.base.types import Floats


@dataclass(frozen=True, eq=False)
class Solution:
    """The fit at θ. `slopes` holds each Q_j = X′V⁻¹V_jV⁻¹X. `deviance` lacks its 2π."""

    beta: Floats
    covariance: Floats
    slopes: Floats
    hessian: Floats
    deviance: float

    def degrees_of_freedom(self, contrasts: Floats) -> Floats:
        """Satterthwaite's, for each row l: 2 (l′Φl)² / g′(2H⁻¹)g, where g_j = l′ΦQ_jΦl."""
        pulled = contrasts @ self.covariance
        variance = np.einsum("cp,cp->c", pulled, contrasts)
        g = np.einsum("jcp,cp->jc", pulled @ self.slopes, pulled)
        spread = np.einsum("jc,jc->c", g, np.linalg.solve(self.hessian, g))
        return np.asarray(variance**2 / np.where(spread > 0, spread, np.nan))


class Structure(Protocol):
    """A covariance over each patient's visits, fitted by REML when it is made."""

    solution: Solution

    @property
    def parameters(self) -> int:
        """How many variances and covariances it has."""

    def variances(self) -> dict[str, float]:
        """Its standard deviations and correlations, by name."""

    def weigh(self, columns: Floats) -> Floats:
        """V⁻¹ · `columns`."""

    def scale(self, residuals: Floats) -> Floats:
        """Each residual given the patient's earlier ones, over its standard deviation."""

    def greatest_log_likelihood(self) -> float:
        """Of the full likelihood, since restricted ones do not compare across formulas."""
