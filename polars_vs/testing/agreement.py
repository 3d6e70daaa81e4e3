"""Checking someone's own scoring function against a value set."""

import os
from collections.abc import Callable
from decimal import Decimal
from numbers import Real
from typing import Any, Literal

import numpy as np
import polars as pl

from polars_vs.base.checks import choice, number
from polars_vs.base.errors import OptionError
from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Floats
from polars_vs.valuing.registry.catalogue import value_set
from polars_vs.valuing.sets.value_set import ValueSet

_SHOWN = 5


def assert_scores_agree(
    function: Callable[..., Any],
    vs: str | os.PathLike[str] | ValueSet,
    *,
    takes: Literal["state", "levels", "frame"] = "state",
    tolerance: float = 1e-6,
) -> None:
    """Raise an AssertionError unless `function` gives the set's utility for every state.

    takes: "state" calls `function(21232)` and "levels" `function(2, 1, 2, 3, 2)`. "frame" calls
        it once, with a DataFrame of `state` and a column for each dimension; it returns the
        utilities in that order, or a frame with `utility` (in any order, if it keeps `state`).
    tolerance: the largest difference allowed. Pass 0.0005 if `function` rounds to 3 decimals.

    None, null and NaN never agree. The message shows the worst disagreements, and the levels
    that all the wrong states share.

    >>> table = dict(pvs.value_set("eq5d3l-uk").table().select("state", "utility").rows())
    >>> assert_scores_agree(table.get, "eq5d3l-uk")
    """
    __tracebackhide__ = True
    choice("takes", takes, ("state", "levels", "frame"))
    tolerance = number("tolerance", tolerance, 0)
    if not callable(function):
        raise OptionError(f"pass the scoring function first, then the value set, not {function!r}.")
    reference = value_set(vs)
    instrument, expected = reference.instrument, reference.table()["utility"].to_numpy()
    if takes == "frame":
        results = _from_frame(function, instrument)
    else:
        results = _from_calls(function, instrument, takes)
    found = _numbers(results, instrument)
    gap = np.where(np.isnan(found), np.inf, np.abs(found - expected))
    # A utility half-way between two rounded ones is off by the tolerance, plus binary noise.
    wrong = np.flatnonzero(gap > tolerance * (1 + 1e-9))
    if not len(wrong):
        return
    worst = wrong[np.argsort(-gap[wrong].round(12), kind="stable")[:_SHOWN]]
    lines = [
        f"{getattr(function, '__name__', 'the function')} disagrees with {reference.id} on "
        f"{len(wrong):,} of {instrument.size:,} states, by more than {tolerance:g}. The worst:",
        f"{'state':>10} {'expected':>12} {'found':>12} {'difference':>12}",
        *(
            f"{instrument.codes[i]:>10} {expected[i]:>12.6f} {found[i]:>12.6f} "
            f"{found[i] - expected[i]:>+12.6g}"
            for i in worst
        ),
    ]
    if len(wrong) > 1 and (shared := _shared_levels(instrument, wrong)):
        lines.append(f"Every state that disagrees has {shared}.")
    lines.append(f"pvs.value_set(...).explain({instrument.codes[worst[0]]}) lists the terms.")
    raise AssertionError("\n".join(lines))


def _from_calls(function: Callable[..., Any], instrument: Instrument, takes: str) -> list[Any]:
    results = []
    for code, levels in zip(instrument.codes.tolist(), instrument.levels.tolist(), strict=True):
        try:
            results.append(function(code) if takes == "state" else function(*levels))
        except Exception as error:
            error.add_note(f'This was raised for state {code}, with takes="{takes}".')
            raise
    return results


def _from_frame(function: Callable[..., Any], instrument: Instrument) -> list[Any]:
    levels = dict(zip(instrument.dimensions, instrument.levels.T.astype(np.int64), strict=True))
    result = function(pl.DataFrame({"state": instrument.codes.copy(), **levels}))
    if isinstance(result, pl.DataFrame | pl.LazyFrame):
        frame = result.lazy().collect()
        if "utility" not in frame.columns:
            raise AssertionError(
                f'the function returned the columns {frame.columns}. Name its scores "utility".'
            )
        if "state" in frame.columns:
            frame = frame.sort(pl.col("state").cast(pl.String), maintain_order=True)
        result = frame["utility"]
    if np.shape(result) != (instrument.size,):
        raise AssertionError(
            f"the function returned {type(result).__name__} of shape {np.shape(result)} for "
            f"{instrument.size:,} states. Return one utility for each row."
        )
    return list(result)


def _numbers(results: list[Any], instrument: Instrument) -> Floats:
    for code, value in zip(instrument.codes, results, strict=True):
        if value is not None and not isinstance(value, Real | Decimal):
            raise AssertionError(
                f"the function gave {value!r:.80} for state {code}. Return its utility as a number."
            )
    return np.array([np.nan if value is None else float(value) for value in results])


def _shared_levels(instrument: Instrument, wrong: Any) -> str:
    columns = zip(instrument.dimensions, instrument.levels[wrong].T, strict=True)
    return " and ".join(f"{name} at level {c[0]}" for name, c in columns if (c == c[0]).all())
