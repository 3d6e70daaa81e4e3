"""Published standard errors, as a covariance of the coefficients.

The parameters that a paper estimated, in the coding that it used, are either independent or
correlated as in a reference covariance.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from polars_vs.base.types import Floats
from polars_vs.valuing.sets.like_studies import references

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
    that the model constrained it to equal. `correlation` names a reference covariance, and
    `scale_std_error` is None where the scale was estimated but its error is not known.
    """

    values: Parameters
    coding: str = "cumulative"
    scale: float = 1.0
    estimates: Parameters = field(default_factory=dict)
    tied: Mapping[str, str] = field(default_factory=dict)
    correlation: str | None = None
    scale_std_error: float | None = 0.0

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

    def covariance(self, coefficients: Parameters, tops: Mapping[str, int]) -> Floats:
        """J·D·R·D·J′, with the errors on the diagonal of D and J the `jacobian`.

        That is the delta method, which is exact for the two linear codings. An estimated scale c
        multiplies all the coefficients β alike, and so adds (SE(c) / c)² β·β′.
        """
        errors = np.array(list(self.values.values()))
        factor = self.jacobian(list(coefficients), tops) * errors * self.scale
        if self.correlation:
            covariance = factor @ self._correlations(self.correlation, tops) @ factor.T
        else:
            covariance = factor @ factor.T
        if self.scale_std_error:
            beta = np.array(list(coefficients.values()))
            covariance += (self.scale_std_error / self.scale) ** 2 * np.outer(beta, beta)
        return np.asarray(covariance, dtype=float)

    def _correlations(self, name: str, tops: Mapping[str, int]) -> Floats:
        """R: the reference's correlations in this coding. A parameter that it lacks has none."""
        terms = list(references()[name].terms)
        to_coding = np.linalg.inv(
            StandardErrors(dict.fromkeys(terms, 1.0), self.coding).jacobian(terms, tops)
        )
        recoded = to_coding @ references()[name].matrix @ to_coding.T
        sd = np.sqrt(np.diag(recoded))
        here = [i for i, parameter in enumerate(self.values) if parameter in terms]
        there = [terms.index(parameter) for parameter in self.values if parameter in terms]
        correlations = np.eye(len(self.values))
        correlations[np.ix_(here, here)] = (recoded / np.outer(sd, sd))[np.ix_(there, there)]
        return correlations
