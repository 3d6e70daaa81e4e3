"""`qale` and `age_adjust`: what the general population can expect, by the norms."""

import math
from collections.abc import Iterable

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice, show
from polars_vs.base.checks import number
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import several
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Floats
from polars_vs.valuing.norms.life_tables import LAST_AGE, IntoLifeTable, LifeTable, find_life_table
from polars_vs.valuing.norms.norm_sets import OLDEST, IntoNorms, Norms, find_norms
from polars_vs.valuing.norms.shelf import SEXES
from polars_vs.valuing.scoring.scorer import IntoValueSet
from polars_vs.valuing.sets.distribution import NORMAL_975

NEAREST_BAND = NoticeKind(
    "norms-nearest-band",
    finding="The norms {norms} cover the ages {covered}. Other ages take the nearest band's norm.",
    importance="note",
    quiet=True,
)
SMOOTHED = NoticeKind(
    "norms-error-of-ratio-unknown",
    finding="How the errors of the norms {norms} at different ages are correlated is not known, so "
    "the age adjustment has no standard error.",
    importance="note",
)


def qale(
    *,
    age: float | Iterable[float],
    female: float,
    norms: IntoNorms,
    life_table: IntoLifeTable,
    discount: float,
    value_set: IntoValueSet | None = None,
) -> pl.DataFrame:
    """The general population's quality-adjusted life expectancy (McNamara et al. 2023).

    age: at the start, or a list for a row each. Between whole years the result is interpolated.
    female: the share of women, from 0 to 1.
    norms, life_table: each an id, a file or a frame. See `pvs.norms` and `pvs.life_table`.
    discount: the yearly rate, such as 0.035. It applies to `life_years` too.
    value_set: that of the patients. If it is given, norms in another set are refused.

    `std_error` and the 95% interval hold the norms' sampling error, and are null if it is unknown.

    >>> pvs.qale(
    ...     age=60, female=0.5, norms="england-dsu-2022", life_table="england-2017-2019", discount=0
    ... )["qale"].round(2).item()
    18.93
    """
    ages, shares = numbers("age", age, 0), _shares(female)
    if not 0 <= (rate := number("discount", discount)) <= 0.5:
        raise OptionError(
            f"{Advice('discount')} is a yearly rate from 0 to 0.5, such as 0.035 for 3.5%, not "
            f"{show(discount)}."
        )
    found, table = find_norms(norms), find_life_table(life_table)
    found.must_match(value_set)
    years = np.array([_years_lived(table, start, shares, rate) for start in ages])
    _note_ages_outside(found, ages.min(), LAST_AGE)
    estimate, error = (years * found.mean).sum(axis=(1, 2)), found.std_error(years)
    return pl.DataFrame(
        {
            "age": ages,
            "female": shares[0],
            "discount": rate,
            "qale": estimate,
            "std_error": error,
            "conf_low": estimate - NORMAL_975 * error,
            "conf_high": estimate + NORMAL_975 * error,
            "life_years": years.sum(axis=(1, 2)),
            "norms": found.id,
            "life_table": table.id,
            "value_set": pl.Series([found.value_set] * len(ages), dtype=pl.String),
        },
        nan_to_null=True,
    )


def _years_lived(table: LifeTable, age: float, shares: Floats, rate: float) -> Floats:
    """Sexes × ages: the discounted years that one person of the mixed group lives at each age."""
    years = np.zeros((len(SEXES), OLDEST + 1))
    for start, part in ((math.floor(age), 1 - age % 1), (math.ceil(age), age % 1)):
        for i in np.flatnonzero(shares * part):
            alive = np.cumprod(np.append(1, 1 - table.deaths(SEXES[i], start)))
            lived = (alive[:-1] + alive[1:]) / 2 / (1 + rate) ** np.arange(len(alive) - 1)
            years[i, start : LAST_AGE + 1] += part * shares[i] * lived
    return years


def age_adjust(
    utility: float,
    *,
    age: float,
    female: float,
    years: float | Iterable[float],
    norms: IntoNorms,
    value_set: IntoValueSet | None = None,
) -> pl.DataFrame:
    """A utility as the patients grow older: it falls in proportion to the population's norm.

    age: at which the utility was measured. A norm is that of the completed years of age.
    years: the times since then, for a row each, such as `range(41)`.

    The other options are those of `qale`. `std_error_multiplier` is from the norms alone.

    >>> later = pvs.age_adjust(0.75, age=60, female=0.5, years=[0, 20], norms="england-dsu-2022")
    >>> later["utility"].round(3).to_list()
    [0.75, 0.675]
    """
    utility, start = number("utility", utility, -2, 1), number("age", age, 0, OLDEST)
    times, shares, found = numbers("years", years), _shares(female), find_norms(norms)
    found.must_match(value_set)
    ages = (start + times).round(9)
    if ages.min() < 0 or ages.max() >= OLDEST + 1:
        raise OptionError(
            f"{Advice('years')} counts from the {Advice('age')} of {show(start)}, and must not "
            f"lead outside the ages 0 to {OLDEST}."
        )
    _note_ages_outside(found, min(start, ages.min()), math.floor(max(start, ages.max())))
    at = np.eye(OLDEST + 1)[np.append(start, ages).astype(int), None] * shares[:, None]
    norm = (at * found.mean).sum(axis=(1, 2))
    multiplier = norm[1:] / norm[0]
    # The delta method, for a ratio.
    error = found.std_error((at[1:] - multiplier[:, None, None] * at[0]) / norm[0])
    if found.smoothed and found.uncertainty == "standard_errors":
        SMOOTHED.warn(norms=show(found.id))
        error *= np.nan
    return pl.DataFrame(
        {
            "year": times,
            "age": ages,
            "multiplier": multiplier,
            "utility": utility * multiplier,
            "std_error_multiplier": error,
            "norms": found.id,
        },
        nan_to_null=True,
    )


def numbers(name: str, given: object, low: float = -math.inf) -> Floats:
    """An option that takes one number or several."""
    if not (values := several(given)):
        raise OptionError(f"{Advice(name)} needs at least one number.")
    return np.array([number(name, value, low) for value in values])


def _shares(female: object) -> Floats:
    if not 0 <= (share := number("female", female)) <= 1:
        raise OptionError(
            f"{Advice('female')} is the share of women, from 0 to 1, such as 0.45 for 45%, not "
            f"{show(female)}."
        )
    return np.array([share, 1 - share])


def _note_ages_outside(found: Norms, youngest: float, oldest: float) -> None:
    if youngest < found.youngest or oldest > found.oldest:
        NEAREST_BAND.warn(norms=show(found.id), covered=found.ages_covered)
