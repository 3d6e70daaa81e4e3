"""Departures from missing at random. Every scenario shares one set of imputations."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
import polars as pl

from polars_vs.analysis.missing.imputation import Departure, Imputation, own
from polars_vs.base.checks import listing, number, show
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.frames import unused
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Floats

NEUTRAL = {"delta": 0.0, "cost_scale": 1.0}
"""Each option's value when the data are missing at random."""
_WIDEST_DELTA = 2
_USUAL_SCALES = (0.5, 5)

LARGE_DELTA = NoticeKind(
    "large-delta",
    finding="Every imputed {measure} after baseline is moved by {value:g}, which is over half "
    "of {scale}. The figure is added, and is no multiplier or percentage.",
    fix="If you meant a small departure, use one such as {delta}.",
    importance="conclusion",
)
ODD_COST_SCALE = NoticeKind(
    "unusual-cost-scale",
    finding="Imputed costs are multiplied by {value:g}, which {verb} them by {change:,.0%}. The "
    "figure is a multiplier, and is no change or percentage.",
    fix="For costs {percent:.0%} {way}, use {cost_scale}.",
    importance="conclusion",
)


@dataclass(frozen=True)
class Scenario:
    delta: Departure = NEUTRAL["delta"]
    cost_scale: Departure = NEUTRAL["cost_scale"]

    def by_group(self, option: str, groups: pl.DataFrame) -> Floats:
        """The option's value for each row of `groups`, which holds the `by` columns."""
        given = getattr(self, option)
        if not isinstance(given, Mapping):
            return np.full(max(groups.height, 1), float(given))
        names = [_as_text(row) for row in groups.rows()]
        values = np.full(max(len(names), 1), NEUTRAL[option])
        for key, value in given.items():
            if _as_text(key) in names:
                values[names.index(_as_text(key))] = value
            elif names:
                raise DataError(
                    f"{own(option)} names the group {show(key)}, which is not in "
                    f"{listing(groups.columns)}. Choose from {listing(names)}."
                )
        return values


def entries(imputation: Imputation, option: str) -> tuple[Departure, ...]:
    given = getattr(imputation, option)
    return given if isinstance(given, tuple) else (given,)


def departs(imputation: Imputation, option: str) -> bool:
    """Whether the option changes anything in any scenario."""
    return bool(_departures(imputation, option))


def _departures(imputation: Imputation, option: str) -> list[float]:
    return [
        value
        for entry in entries(imputation, option)
        for value in (entry.values() if isinstance(entry, Mapping) else [entry])
        if value != NEUTRAL[option]
    ]


def check_delta(imputation: Imputation, measure: str | None, span: float) -> None:
    """`measure` is None for utilities, whose `span` is 1. That of other numbers is their range.

    A list that also holds a modest departure is a search for the tipping point, and no slip.
    """
    values = _departures(imputation, "delta")
    for value in values if measure is None else ():
        number("delta", value, -_WIDEST_DELTA, _WIDEST_DELTA)
    if values and abs(least := min(values, key=abs)) > span / 2 > 0:
        LARGE_DELTA.warn(
            value=least,
            measure=f'value of "{measure}"' if measure else "utility",
            scale="its observed range" if measure else "the way from full health to dead",
            delta=own("delta", -float(f"{span / 10:.1g}")),
        )


def check_cost_scale(imputation: Imputation) -> None:
    values, (low, high) = _departures(imputation, "cost_scale"), _USUAL_SCALES
    if values and not any(low <= value <= high for value in values):
        value = values[0]
        # As 0.1, 10 and 110 are all ways to write a tenth more.
        meant = 1 + value if value < 1 else 1 + value / 100 if value <= 50 else value / 100
        meant = round(meant, 6) if meant != 1 and meant <= high else 1.1
        ODD_COST_SCALE.warn(
            value=value,
            verb="raises" if value > 1 else "lowers",
            change=abs(value - 1),
            percent=abs(meant - 1),
            way="higher" if meant > 1 else "lower",
            cost_scale=own("cost_scale", meant),
        )


def scenarios(imputation: Imputation) -> list[Scenario]:
    """Each `delta` with each `cost_scale`."""
    pairs = product(entries(imputation, "delta"), entries(imputation, "cost_scale"))
    return [Scenario(delta, cost_scale) for delta, cost_scale in pairs]


def scenario_keys(imputation: Imputation) -> pl.DataFrame:
    """A row for each scenario, and a column for each option that is a list.

    The column holds numbers, or else a struct with a number for each group that is named. If a
    plain number departs in the same list, the struct also has the field "others", for the rest.
    """
    columns = []
    for option, neutral in NEUTRAL.items():
        if not isinstance(getattr(imputation, option), tuple):
            continue
        given = [getattr(scenario, option) for scenario in scenarios(imputation)]
        named = [_by_name(entry) for entry in given]
        groups = list(dict.fromkeys(name for names in named for name in names))
        others = [neutral if isinstance(entry, Mapping) else entry for entry in given]
        if groups:
            groups += [unused("others", groups)] if set(others) != {neutral} else []
            rows = [dict.fromkeys(groups, o) | own for o, own in zip(others, named, strict=True)]
            columns.append(pl.Series(option, rows, pl.Struct(dict.fromkeys(groups, pl.Float64))))
        else:
            columns.append(pl.Series(option, others, pl.Float64))
    return pl.DataFrame(columns) if columns else pl.DataFrame(height=1)


def check_mappings(imputation: Imputation, by: int) -> None:
    """`by` is the number of columns that make a group."""
    for option in NEUTRAL:
        for entry in entries(imputation, option):
            if _by_name(entry) and not by:
                raise OptionError(
                    f"{own(option)} has a value for each group, but the patients are imputed as "
                    f"one group. Name the column of groups with {own('by')}, or give one number."
                )


def _by_name(entry: Departure) -> dict[str, float]:
    return {_as_text(k): v for k, v in entry.items()} if isinstance(entry, Mapping) else {}


def _as_text(key: object) -> str:
    """A group's name. Its value and that value as text both give it, and so do 1 and 1.0."""
    parts = key if isinstance(key, tuple) else (key,)
    return ", ".join(part if isinstance(part, str) else show(part) for part in parts)
