"""What a set's typical error rests on. See "The typical error" in docs/methods.md."""

import re
from dataclasses import dataclass
from typing import Literal, TypeAlias

from polars_vs.base.instruments import Instrument
from polars_vs.valuing.sets.like_studies import reference_for

# A saved set names no constant, so changing one of these needs a new kind of step.
MODEL_SD = 0.06
"""σ, as a share of the highest utility minus the lowest."""
MODEL_DECAY = 1.1
SAMPLING_SD = 0.9
"""The error of the whole scale, as a share of it, times √respondents."""
ASSUMED_RESPONDENTS = 500

Part: TypeAlias = Literal["both", "sampling", "model"]

_CALIBRATED = ("eq5d3l", "eq5d5l")
_TRADE_OFF = re.compile(r"\bc?tto\b|time.trade|hybrid")
_ONLY_ANCHORED = re.compile(r"anchored|mapped|rescaled")


@dataclass(frozen=True)
class Basis:
    """The sampling error is the set's own, else the `reference` covariance's, else the scale's.

    respondents: the size that scales it, or None where it is the set's own.
    unlike: how the set differs from the studies behind the constants, if it does.
    """

    respondents: int | None
    reference: str | None
    size_is_assumed: bool
    unlike: str

    @classmethod
    def of(
        cls, instrument: Instrument, method: str, has_own: bool, respondents: int | None
    ) -> "Basis":
        if has_own:
            return cls(None, None, False, unlike(instrument, method))
        reference = reference_for(instrument, method)
        return cls(
            respondents or ASSUMED_RESPONDENTS,
            reference.name if reference else None,
            respondents is None,
            unlike(instrument, method),
        )


def unlike(instrument: Instrument, method: str) -> str:
    """Why the typical error is an extrapolation for such a set, or else an empty text."""
    if instrument.id not in _CALIBRATED:
        return f"is for the {instrument.name}"
    if not method:
        return "does not record how its states were valued"
    if _ONLY_ANCHORED.search(method.casefold()) or not _TRADE_OFF.search(method.casefold()):
        return f"was valued by another method ({method})"
    return ""
