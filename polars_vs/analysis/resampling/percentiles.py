"""Exact percentiles (type 7) of more values than are held at once."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from polars_vs.base.types import Floats

HELD = 2**24
_BINS = 2**18
_SAMPLE = 10_000


def of_array(values: Floats, probabilities: Sequence[float]) -> list[float]:
    """May reorder `values`. NumPy partitions at one rank several times faster than at many."""
    found = []
    for probability in probabilities:
        place, fraction = divmod(probability * (len(values) - 1), 1)
        tail, rank = _tail(values, int(place))
        tail.partition(rank)
        low = tail[rank]
        high = tail[rank + 1 :].min() if fraction else low
        found.append(float(low + fraction * (high - low)))
    return found


def _tail(values: Floats, rank: int) -> tuple[Floats, int]:
    """The end of the distribution that holds `rank` and the next, and `rank` within it."""
    share = rank / len(values)
    if len(values) < 20 * _SAMPLE or 0.1 < share < 0.9:
        return values, rank
    # The sample only guesses where to cut, so it has no effect on the result.
    sample = values[np.random.default_rng(0).integers(len(values), size=_SAMPLE)]
    if share < 0.5:
        tail, below = values[values <= np.quantile(sample, share + 0.01)], 0
    else:
        tail = values[values >= np.quantile(sample, share - 0.01)]
        below = len(values) - len(tail)
    return (tail, rank - below) if below <= rank < below + len(tail) - 1 else (values, rank)


class Percentiles:
    """Takes `total` values in blocks. Beyond HELD it keeps a histogram, and needs them again."""

    def __init__(self, total: int) -> None:
        self._total, self._seen = total, 0
        self._held = np.empty(total) if total <= HELD else None
        self._histogram = np.zeros(_BINS, dtype=np.int64)
        self._low = self._width = 0.0

    def add(self, block: Floats) -> None:
        if self._held is not None:
            self._held[self._seen : self._seen + block.size] = block.ravel()
        else:
            if not self._seen:
                # The end bins take whatever falls outside this guess at the range.
                margin = 10 * float(np.ptp(block)) + 0.01
                self._low, self._width = float(block.mean()) - margin, 2 * margin / _BINS
            self._histogram += np.bincount(self._bins(block), minlength=_BINS)
        self._seen += block.size

    def _bins(self, block: Floats) -> "np.ndarray[tuple[int, ...], np.dtype[np.intp]]":
        return np.clip((block.ravel() - self._low) / self._width, 0, _BINS - 1).astype(np.intp)

    def at(
        self, probabilities: Sequence[float], again: Callable[[], Iterable[Floats]]
    ) -> list[float]:
        if self._held is not None:
            return of_array(self._held, probabilities)
        places = np.array(probabilities) * (self._total - 1)
        ranks = np.concatenate([np.floor(places), np.ceil(places)])
        cumulative = np.cumsum(self._histogram)
        bins = np.searchsorted(cumulative, ranks, side="right")
        wanted = np.isin(np.arange(_BINS), bins)
        parts = [
            np.unique(block.ravel()[wanted[self._bins(block)]], return_counts=True)
            for block in again()
        ]
        values, counts = (np.concatenate(part) for part in zip(*parts, strict=True))
        order = np.argsort(values)
        passed_over = np.cumsum(np.where(wanted, 0, self._histogram))[bins]
        at = np.searchsorted(np.cumsum(counts[order]), ranks - passed_over, side="right")
        low, high = np.split(values[order][at], 2)
        return [float(value) for value in low + places % 1 * (high - low)]
