"""`shortfall`: the QALYs that a condition takes away, and what an agency makes of that."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import choice, number
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Floats, Ints
from polars_vs.valuing.norms.expectancy import numbers, qale
from polars_vs.valuing.norms.life_tables import IntoLifeTable
from polars_vs.valuing.norms.norm_sets import IntoNorms
from polars_vs.valuing.scoring.scorer import IntoValueSet

NO_SHORTFALL = NoticeKind(
    "shortfall-below-zero",
    finding="The patients' {qalys:g} QALYs are more than the {qale:.2f} that the general "
    "population can expect, so there is no shortfall.",
    fix="Check that {option} is for one patient's remaining life under current care, {discounted}.",
)
NEAR_A_CUT_OFF = NoticeKind(
    "shortfall-near-a-cut-off",
    finding="With {qalys:g} QALYs under current care, the shortfall is so near a cut-off that the "
    "norms' own error could put it in another band.",
    fix="Show the decision under both bands.",
    importance="conclusion",
)


@dataclass(frozen=True)
class Rule:
    """The cut-offs at which each band but the first starts, and each band's weight or threshold."""

    discount: float
    absolute: tuple[float, ...] = ()
    proportional: tuple[float, ...] = ()
    weights: tuple[float, ...] = ()
    thresholds: tuple[float, ...] = ()
    currency: str | None = None

    def band(self, expected: Floats | float, qalys: Floats) -> Ints:
        """The higher of the two measures' bands. An exact cut-off goes upward, despite rounding."""
        lost = expected - qalys
        return np.maximum(
            np.searchsorted(self.absolute, lost.round(10), "right"),
            np.searchsorted(self.proportional, (lost / expected).round(10), "right"),
        )


RULES = {
    # NICE's manual for health technology evaluations, as the QALY Shortfall Calculator has it.
    "nice": Rule(0.035, (12, 18), (0.85, 0.95), weights=(1, 1.2, 1.7)),
    # Zorginstituut Nederland; the amounts are in Versteegh et al. 2019.
    "netherlands": Rule(
        0, proportional=(0.1, 0.41, 0.71), thresholds=(0, 20_000, 50_000, 80_000), currency="EUR"
    ),
    # The Magnussen group's proposal of 2015.
    "norway": Rule(
        0,
        absolute=(4, 8, 12, 16, 20),
        weights=(1, 1.4, 1.8, 2.2, 2.6, 3),
        thresholds=(275_000, 385_000, 495_000, 605_000, 715_000, 825_000),
        currency="NOK",
    ),
}


def shortfall(
    *,
    age: float,
    female: float,
    qalys: float | Iterable[float],
    norms: IntoNorms,
    life_table: IntoLifeTable,
    rule: Literal["nice", "netherlands", "norway"] = "nice",
    value_set: IntoValueSet | None = None,
) -> pl.DataFrame:
    """The absolute and proportional QALY shortfall, and the severity weight or threshold.

    qalys: a patient's QALYs over their remaining life under current care, or a list for a row each.
        For NICE they are discounted at 3.5%, and for the others they are not discounted.
    rule: NICE gives a `weight` for incremental QALYs, and the Netherlands a `threshold`. Norway's
        threshold is its weight times the lowest threshold, so use one and not both.

    The other options are those of `qale`. The errors are from the norms alone.

    >>> england = {"norms": "england-dsu-2022", "life_table": "england-2017-2019"}
    >>> found = pvs.shortfall(age=60, female=0.5, qalys=1.5, **england)
    >>> found.select(pl.col("qale", "absolute", "proportional", "weight").round(2)).row(0)
    (12.7, 11.2, 0.88, 1.2)
    """
    choice("rule", rule, RULES)
    bands, patients = RULES[rule], numbers("qalys", qalys)
    population = qale(
        age=number("age", age),
        female=female,
        norms=norms,
        life_table=life_table,
        discount=bands.discount,
        value_set=value_set,
    )
    expected, low, high = population.select("qale", "conf_low", "conf_high").row(0)
    band = bands.band(expected, patients)
    if patients.max() > expected:
        discounted = f"discounted at {bands.discount:.1%}" if bands.discount else "not discounted"
        NO_SHORTFALL.warn(
            qalys=float(patients.max()),
            qale=expected,
            option=Advice("qalys"),
            discounted=discounted,
        )
    if low is not None and (near := bands.band(low, patients) != bands.band(high, patients)).any():
        NEAR_A_CUT_OFF.warn(qalys=float(patients[near][0]))

    def of_band(values: tuple[float, ...]) -> pl.Series:
        return pl.Series([values[at] if values else None for at in band], dtype=pl.Float64)

    lost = pl.col("qale") - pl.col("qalys")
    return population.join(
        pl.DataFrame({"qalys": patients}), how="cross", maintain_order="right"
    ).select(
        "qale",
        lost.alias("absolute"),
        (lost / pl.col("qale")).alias("proportional"),
        of_band(bands.weights).alias("weight"),
        of_band(bands.thresholds).alias("threshold"),
        pl.lit(bands.currency, pl.String).alias("currency"),
        "std_error",
        (pl.col("std_error") * pl.col("qalys").abs() / expected**2).alias("std_error_proportional"),
        *("age", "female", "qalys", "discount"),
        pl.lit(rule).alias("rule"),
        *("norms", "life_table", "value_set"),
    )
