"""The errors of norms that come from the DSU's mixture model (Hernández Alava et al. 2022)."""

import numpy as np

from polars_vs.base.section import Section
from polars_vs.base.types import Floats
from polars_vs.valuing.norms.shelf import numbers_at
from polars_vs.valuing.sets.normal import symmetric_root

TERMS = (
    *(f"c{k}_{part}" for k in (1, 2, 3) for part in ("age", "age2", "const")),
    *(f"p{k}_{part}" for k in (1, 2) for part in ("age", "const")),
    *(f"ln_sigma{k}" for k in (1, 2, 3)),
)
# The UK 3L set's lowest utility, and its highest short of full health.
_FLOOR, _GAP = -0.594, 0.883


def errors(model: Section, ages: Floats) -> Floats:
    """Ages × r: a factor of the predictions' covariance, by the delta method.

    Whole draws of the coefficients would be biased low: the data hardly fix the third component's
    mean, and far from its estimate the predictions are not linear in it.
    """
    model.only(*TERMS, "covariance")
    beta, size = np.array([model.number(term) for term in TERMS]), len(TERMS)
    rows, covariance = model.array("covariance"), np.zeros((size, size))
    if [len(row) if isinstance(row, list) else 0 for row in rows] != [*range(1, size + 1)]:
        raise model.error("covariance", f"give the lower triangle, in {size} rows.")
    for i, row in enumerate(rows):
        covariance[i, : i + 1] = covariance[: i + 1, i] = numbers_at(model, "covariance", row)
    steps = 1e-6 * np.eye(size)
    slopes = [
        (predicted(beta + step, ages) - predicted(beta - step, ages)) / 2e-6 for step in steps
    ]
    return np.column_stack(slopes) @ symmetric_root(covariance)


def predicted(beta: Floats, ages: Floats) -> Floats:
    """The mean of three normal components, each held at the floor, and at 1 above the gap."""
    from scipy.special import ndtr, softmax

    z, one = ages / 10, np.ones(len(ages))
    mu, sigma = beta[:9].reshape(3, 3) @ [z, z**2, one], np.exp(beta[13:, None])
    weight = softmax(np.vstack([beta[9:13].reshape(2, 2) @ [z, one], 0 * one]), axis=0)
    a, b = (_FLOOR - mu) / sigma, (_GAP - mu) / sigma
    densities = (np.exp(-(a**2) / 2) - np.exp(-(b**2) / 2)) / np.sqrt(2 * np.pi)
    mean = 1 - ndtr(b) + _FLOOR * ndtr(a) + mu * (ndtr(b) - ndtr(a)) + sigma * densities
    return np.asarray((weight * mean).sum(axis=0))
