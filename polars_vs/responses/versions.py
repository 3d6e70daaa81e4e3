"""Noticing EQ-5D-3L answers under an EQ-5D-5L value set, where each of them is valid."""

from polars_vs._types import Ints
from polars_vs.errors import warn
from polars_vs.instruments import Instrument

LARGE_SAMPLE = 100


def too_mild(instrument: Instrument, responses: int, highest: int) -> str:
    """The message for a large 5L sample whose `highest` level is 3 or less, or else nothing."""
    if instrument.id != "eq5d5l" or responses < LARGE_SAMPLE or highest > 3:
        return ""
    return (
        f"{responses:,} responses have no level above 3, yet the value set reads EQ-5D-5L. If they "
        'are EQ-5D-3L answers, use a 3L set or a crosswalk such as "eq5d5l-england-crosswalk".'
    )


def warn_if_too_mild(instrument: Instrument, responses: int, indices: Ints) -> None:
    """`indices` are the states that occur among the complete `responses`."""
    if instrument.id == "eq5d5l":
        highest = int(instrument.levels[indices % instrument.size].max(initial=0))
        if message := too_mild(instrument, responses, highest):
            warn(message)
