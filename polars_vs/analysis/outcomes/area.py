"""The area under straight lines between visits, as a weight on each visit's utility."""

import numpy as np

from polars_vs.base.types import Floats


def trapezoids(left: Floats, right: Floats, horizon: float, rate: float) -> tuple[Floats, Floats]:
    """The weights on the two ends of each line, in years from the start, cut at 0 and `horizon`.

    With d(t) = (1 + rate)^−floor(t), the right end's weight is ∫ d(t)(t − left)/(right − left) dt,
    and the two sum to ∫ d(t) dt.
    """
    start, stop = np.clip(left, 0, horizon), np.clip(right, 0, horizon)
    total, moment = np.zeros(len(left)), np.zeros(len(left))
    for year in range(int(np.ceil(horizon)) if rate else 1):
        low = np.clip(start, year, year + 1) if rate else start
        high = np.clip(stop, year, year + 1) if rate else stop
        piece = (high - low) * (1 + rate) ** -year
        total += piece
        moment += piece * ((low + high) / 2 - left)
    on_right = moment / (right - left)
    return total - on_right, on_right
