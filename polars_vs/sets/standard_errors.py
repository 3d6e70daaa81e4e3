"""Published standard errors, as a covariance of the coefficients.

The parameters that a paper estimated are taken as independent, in the coding that it used.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from polars_vs._types import Floats

Parameters = Mapping[str, float]
_LEVEL_TERM = re.compile("([A-Za-z]+)([2-9])")


def _cumulative(term: str, parameters: Parameters, tops: Mapping[str, int]) -> float:
    return parameters[term]


def _incremental(term: str, parameters: Parameters, tops: Mapping[str, int]) -> float:
    """Each level is measured from the level before."""
    match = _LEVEL_TERM.fullmatch(term)
    if not match or match[1] not in tops:
        return parameters[term]
    return sum(parameters[f"{match[1]}{level}"] for level in range(2, int(match[2]) + 1))


def _multiplicative(term: str, parameters: Parameters, tops: Mapping[str, int]) -> float:
    """Dimension weight × level weight, each divided by 1 + INTERCEPT where there is one."""
    match = _LEVEL_TERM.fullmatch(term)
    if not match or match[1] not in tops:
        return parameters[term]
    scale = 1 + parameters.get("INTERCEPT", 0)
    level = 1 if int(match[2]) == tops[match[1]] else parameters[f"L{match[2]}"] / scale
    return parameters[match[1]] / scale * level


CODINGS: dict[str, Callable[[str, Parameters, Mapping[str, int]], float]] = {
    "cumulative": _cumulative,
    "incremental": _incremental,
    "multiplicative": _multiplicative,
}


@dataclass(frozen=True, eq=False)
class StandardErrors:
    """`values` by parameter, each to be multiplied by `scale`.

    `estimates` are needed by the multiplicative coding alone. `tied` maps a parameter to the one
    that the model constrained it to equal.
    """

    values: Parameters
    coding: str = "cumulative"
    scale: float = 1.0
    estimates: Parameters = field(default_factory=dict)
    tied: Mapping[str, str] = field(default_factory=dict)

    def coefficients(self, terms: list[str], tops: Mapping[str, int], point: Floats) -> Floats:
        """The coefficients at the parameters `point`. Raises KeyError for one that is absent."""
        parameters = dict(zip(self.values, point, strict=True))
        parameters |= {name: parameters[other] for name, other in self.tied.items()}
        return np.array([CODINGS[self.coding](term, parameters, tops) for term in terms])

    @property
    def point(self) -> Floats:
        return np.array([self.estimates.get(name, 0.0) for name in self.values])

    def jacobian(self, terms: list[str], tops: Mapping[str, int]) -> Floats:
        """Terms × parameters, by a complex step, which is exact to rounding."""
        steps = self.point + 1e-30j * np.eye(len(self.values))
        return np.column_stack([self.coefficients(terms, tops, s).imag for s in steps]) / 1e-30

    def covariance(self, terms: list[str], tops: Mapping[str, int]) -> Floats:
        """By the delta method, which is exact for the two linear codings."""
        factor = self.jacobian(terms, tops) * np.array(list(self.values.values())) * self.scale
        return np.asarray(factor @ factor.T, dtype=float)
