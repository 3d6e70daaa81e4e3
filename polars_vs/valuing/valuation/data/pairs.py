"""From the discrete choices' columns to pairs of a chosen and a rejected state."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing
from polars_vs.base.errors import DataError
from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Bools, Ints
from polars_vs.valuing.valuation.data import columns
from polars_vs.valuing.valuation.data.sample import Pairs

SWAPPED = (
    f"A and B look swapped. Check {Advice('a')} and {Advice('b')}, and that {Advice('chosen')} "
    "holds the state that was preferred, not the one that was rejected."
)


def read_pairs(table: Mapping[str, pl.Series], person: Ints, instrument: Instrument) -> Pairs:
    """`table` holds the column of each option of `Choices`."""
    a, b = columns.states(table["a"], instrument), columns.states(table["b"], instrument)
    if (same := a == b).any():
        raise DataError(
            f'columns "{table["a"].name}" and "{table["b"].name}" hold the same state in '
            f"{columns.rows(same)} of the choices. Correct or filter out these rows."
        )
    chose_b = _chose_b(table["chosen"], a, b, instrument)
    chosen, rejected = np.where(chose_b, b, a), np.where(chose_b, a, b)
    # A sign test, which also holds where the milder state was always shown on the same side.
    severity = instrument.levels.sum(axis=1)
    worse = int((severity[chosen] > severity[rejected]).sum())
    milder = int((severity[chosen] < severity[rejected]).sum())
    if worse - milder > 3 * (worse + milder) ** 0.5:
        raise DataError(
            f"the choices run against severity: the state with the higher sum of levels was chosen "
            f"{worse:,} times, and the one with the lower {milder:,} times. {SWAPPED}"
        )
    return Pairs.of(person, chosen, rejected)


def _chose_b(column: pl.Series, a: Ints, b: Ints, instrument: Instrument) -> Bools:
    text = column.cast(pl.String).str.to_uppercase()
    state = columns.state_index(column, instrument)
    chose_a, chose_b = (
        (text == "A").to_numpy() | (state == a),
        (text == "B").to_numpy() | (state == b),
    )
    if (neither := ~chose_a & ~chose_b).any():
        found = listing(column.filter(pl.Series(neither)).unique(maintain_order=True), 5)
        raise DataError(
            f'column "{column.name}" holds {found} in {columns.rows(neither)}, but must hold "A", '
            '"B" or the code of one of that row\'s two states. Numbers such as 0 and 1 could mean '
            'either, so recode them, as with .replace_strict({1: "A", 0: "B"}). Filter out choices '
            "that were not made."
        )
    return np.asarray(chose_b)
