"""Adaptive Gauss–Hermite quadrature over each respondent's random intercept.

The intercept is τ·v, with v standard normal. A respondent's likelihood is ∫ φ(v) Π f(row | v) dv.
The nodes are centred on that integrand's mode and scaled to its curvature (Liu and Pierce 1994).
"""

import math
from functools import cache

import numpy as np
from scipy.special import log_ndtr, roots_hermitenorm

from polars_vs.base.types import Bools, Floats, Ints

LOG_ROOT_2PI = math.log(2 * math.pi) / 2
EXACT_NODES = 3
"""Without censoring the integrand is normal, and three nodes give its moments up to the fifth."""


def log_density(e: Floats, censored: Bools) -> tuple[Floats, Floats, Floats]:
    """log φ(e), or log Φ(e) in the `censored` rows; and its first and second derivatives in e."""
    value, first, second = -(e**2) / 2 - LOG_ROOT_2PI, -e, np.full(e.shape, -1.0)
    if censored.any():
        tail = log_ndtr(e[censored])
        mills = np.exp(value[censored] - tail)
        value[censored], first[censored] = tail, mills
        second[censored] = -mills * (e[censored] + mills)
    return value, first, second


def place_nodes(
    count: int, respondent: Ints, residual: Floats, slope: Floats, censored: Bools
) -> tuple[Floats, Floats]:
    """Respondents × `count` values of v, and the logs of their masses under φ(v) dv.

    Given v, a row's standardised error is `residual` − `slope`·v.
    """
    mode = np.zeros(respondent[-1] + 1)
    # The integrand is log-concave and its slope convex, so Newton's method cannot go astray.
    for _ in range(50):
        _, first, second = log_density(residual - slope * mode[respondent], censored)
        precision = 1 - np.bincount(respondent, slope**2 * second)
        step = -(mode + np.bincount(respondent, slope * first)) / precision
        mode += step
        if not (np.abs(step) > 1e-6).any() or not censored.any():
            break
    standard, log_masses = _standard_nodes(count)
    spread = precision[:, None] ** -0.5
    v = mode[:, None] + spread * standard
    return v, log_masses + np.log(spread) + (standard**2 - v**2) / 2


@cache
def _standard_nodes(count: int) -> tuple[Floats, Floats]:
    nodes, masses = roots_hermitenorm(count)
    counts = masses > 1e-250
    return nodes[counts], np.log(masses[counts]) - LOG_ROOT_2PI
