"""Predictive mean matching under a Bayesian bootstrap, for several chains at once.

The first axis of every array is the chain. No chain's result depends on the others beside it.
"""

import numpy as np

from polars_vs.base.types import Floats, Ints

RIDGE = 1e-5
_BLOCK = 4096
"""Patients summed at a time, few enough for the processor's cache."""
_DECIMALS = 9
_FARTHEST = 2**39
"""Predictions are cut at this many units of their last decimal: 550 standard deviations."""


def weighted_moments(variables: Floats, weights: Floats) -> Floats:
    """The weighted mean of the product of each pair of variables.

    `variables` is chains × variables × patients, and its first variable is all ones. `weights`
    sum to 1 over the donors, and are 0 for everyone else.
    """
    moments = np.zeros((*variables.shape[:2], variables.shape[1]))
    for first in range(0, variables.shape[2], _BLOCK):
        block = variables[:, :, first : first + _BLOCK]
        moments += (block * weights[:, None, first : first + _BLOCK]) @ block.mT
    return moments


def predict(variables: Floats, moments: Floats, target: int, predictors: Ints) -> Floats:
    """Everyone's standardised prediction of one variable, by weighted ridge regression.

    With Z and y centred and scaled by their weighted means and SDs, b solves
    (Z′WZ + RIDGE × I) b = Z′Wy.
    """
    used = np.append(predictors, target)
    mean, products = moments[:, 0, used], moments[:, used[:, None], used]
    covariance = products - mean[:, :, None] * mean[:, None, :]
    variance = np.diagonal(covariance, axis1=1, axis2=2)
    # Rounding leaves a constant with a tiny variance. A scale of 0 drops it from the model.
    varies = variance > 1e-11 * np.diagonal(products, axis1=1, axis2=2)
    scale = varies / np.sqrt(np.where(varies, variance, 1))
    correlation = covariance * scale[:, :, None] * scale[:, None, :]
    left = correlation[:, :-1, :-1] + RIDGE * np.eye(len(predictors))
    slopes = np.linalg.solve(left, correlation[:, :-1, -1:])[:, :, 0] * scale[:, :-1]
    coefficients = np.zeros(variables.shape[:2])
    coefficients[:, predictors] = slopes
    coefficients[:, 0] = -(slopes * mean[:, :-1]).sum(axis=1)
    predicted: Floats = (coefficients[:, None, :] @ variables)[:, 0]
    return predicted


def match(donors: Floats, recipients: Floats, weights: Floats, luck: Floats, nearest: int) -> Ints:
    """Each recipient's donor, as a position among the donors.

    `donors` and `recipients` are predictions. A recipient's pool is every donor who is no farther
    away than the `nearest`-th, ties included. `luck`, uniform on [0, 1), picks one of the pool
    with probability proportional to the donors' `weights`.

    All is done in whole numbers, so that ties are exact. That also lets the chains be laid end to
    end, far apart, and searched together.
    """
    chains, size = donors.shape
    nearest, chain = min(nearest, size), np.arange(chains)[:, None]
    bits = size.bit_length()
    farthest = min(_FARTHEST, 2 ** (62 - bits))
    apart = 8 * farthest * chain
    # With its position in the low bits, tied donors keep one order on every machine.
    ranked = np.sort((_whole(donors, farthest) << bits) + np.arange(size), axis=1)
    order, line = ranked & (2**bits - 1), (ranked >> bits) + apart
    wanted = _whole(recipients, farthest) + apart

    # The nearest donors are neighbours on the line. Their window moves on for as long as the
    # donor that it would gain is nearer than the one that it would lose.
    turning = line[:, : size - nearest] + line[:, nearest:]
    first = np.searchsorted(turning.ravel(), 2 * wanted) + nearest * chain
    line = line.ravel()
    radius = np.maximum(wanted - line[first], line[first + nearest - 1] - wanted)
    low = np.searchsorted(line, wanted - radius, "left")
    high = np.searchsorted(line, wanted + radius, "right")

    shares = (weights.ravel()[order + size * chain] * 2**40).astype(np.int64) + 1
    before = np.concatenate([[0], np.cumsum(shares)])
    pool = before[high] - before[low]
    drawn = before[low] + np.minimum((luck * pool).astype(np.int64), pool - 1)
    chosen: Ints = order.ravel()[np.searchsorted(before, drawn, "right") - 1]
    return chosen


def close_gaps(values: Floats, matched: Ints, gaps: Floats, weights: Floats, luck: Floats) -> Ints:
    """The donor whose value is nearest to that of the `matched` one plus the gap in prediction.

    The sickest patients drop out most, so even their nearest donors are healthier than they are,
    and plain matching biases the mean upward. This keeps the matched donor's residual, at the
    recipient's own prediction. The matched donor stays unless another is strictly nearer.
    """
    chain = np.arange(len(values))[:, None]
    aim = values[chain, matched] + gaps
    other = match(values, aim, weights, luck, 1)
    nearer = np.abs(values[chain, other] - aim) < np.abs(gaps) - 10.0**-_DECIMALS
    return np.where(nearer, other, matched)


def _whole(predictions: Floats, farthest: int) -> Ints:
    rounded = np.clip(np.rint(predictions * 10**_DECIMALS), -farthest, farthest)
    whole: Ints = rounded.astype(np.int64)
    return whole
