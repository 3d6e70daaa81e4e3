"""From the valuations' columns to a sample, refusing whatever would give a wrong value set."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, number, show
from polars_vs.base.errors import ColumnError, DataError, OptionError
from polars_vs.base.instruments import Instrument
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Bools, Floats, Ints
from polars_vs.valuing.valuation.data import columns
from polars_vs.valuing.valuation.data.sample import Sample

MARKS_ANSWERS = NoticeKind(
    "censoring-marks-answers",
    finding="The censoring column marks only values at or below the limit, so it seems to say "
    "which answers were censored, and not which could have been. The estimates are right, but the "
    "predicted means of censored values and the checks of fit are too low.",
    fix="Mark every row of the task that has the limit, in {censored}.",
)
MARKS_NONE = NoticeKind(
    "censoring-marks-none",
    finding="No value is censored: those that the censoring column marks are all above the limit "
    "of {limit:g}, and so are taken as exact.",
    fix="Check {censored_at} and {censored}.",
    importance="conclusion",
)
LIMIT_NOT_REACHED = NoticeKind(
    "censoring-limit-not-reached",
    finding="No value is censored: none is as low as the limit of {limit:g}, but {count:,} in "
    'column "{column}" are {lowest:g}.',
    fix="If the task could go no lower, use {censored_at}.",
    importance="conclusion",
)
BEYOND_SCALE = NoticeKind(
    "valuations-beyond-scale",
    finding='Column "{column}" runs from {lowest:.2f} to {highest:.2f}, beyond the usual scale of '
    "-1 to 1. The values are used as they are.",
    fix="If the task gives such values, say so with {scale}; if not, correct them.",
)

# Values that were once stored in single precision miss a bound by up to about 1e-7.
_SLACK = 1e-6
_FURTHEST = 4.0
_PILE = 10


def read_valuations(
    table: Mapping[str, pl.Series],
    person: Ints,
    instrument: Instrument,
    scale: tuple[float, float] | None,
    censored_at: float | None,
) -> Sample:
    """`table` holds the column of each option of the study that names one."""
    low, high = (-1.0, 1.0) if scale is None else _scale(scale)
    limit = None if censored_at is None else _limit(censored_at, low)
    index = columns.states(table["state"], instrument)
    name, value = table["value"].name, columns.numbers(table["value"])
    _check_direction(name, value, instrument.levels[index].sum(axis=1))
    bounds = _open_ends(name, value) if scale is None else (low, high)
    _check_scale(name, value, *bounds)
    censorable = np.full(len(value), limit is not None)
    if "censored" in table:
        censorable = _censorable(table["censored"], value, limit)
    elif limit is not None:
        _check_limit_is_reached(name, value, limit)
    if limit is not None:
        value = np.where(censorable & (value <= limit + _SLACK), limit, value)
    sample = Sample(person, index, value, censorable, limit).ordered()
    if len(sample.answers) < 2 or sample.answers.max() < 2:
        raise DataError(
            f'column "{table["respondent"].name}" has {len(sample.answers):,} respondent(s) in '
            f"{len(value):,} rows. Telling respondents' differences from error needs several "
            f"respondents, some with more than one valuation. Check {Advice('respondent')}, and "
            "give a row for each respondent and state."
        )
    return sample


def _censorable(column: pl.Series, value: Floats, limit: float | None) -> Bools:
    option = Advice("censored", column.name)
    if limit is None:
        raise OptionError(
            f"{option} says which rows the limit applies to, so the limit is needed too. For "
            f"composite time trade-off, pass {Advice('censored_at', -1)}."
        )
    if column.dtype == pl.String or not np.isin(column.cast(pl.Float64), (0, 1)).all():
        raise ColumnError(
            f"{option} must be true or false (or 1 or 0) in each row, but holds "
            f"{listing(column.unique(maintain_order=True), 5)}. Make a column such as "
            'pl.col("task") == "cTTO".'
        )
    marked: Bools = column.cast(pl.Float64).to_numpy() == 1
    low = value <= limit + _SLACK
    if marked.any() and low[marked].all():
        # The column says which answers hit the limit, as a survival model's indicator does. The
        # likelihood is the same, but a predicted mean needs the rows that could have hit it.
        if marked[low].all():
            return np.ones(len(marked), dtype=bool)
        MARKS_ANSWERS.warn(censored=option)
    if marked.any() and not low[marked].any():
        MARKS_NONE.warn(limit=limit, censored_at=Advice("censored_at"), censored=option)
    return marked


def _check_limit_is_reached(name: str, value: Floats, limit: float) -> None:
    """Answers that pile up on a floor above the limit show that the limit is the wrong one."""
    values, counts = np.unique(value.round(6), return_counts=True)
    if values[0] > limit + _SLACK and counts[0] >= max(_PILE, 2 * counts[1:2].sum()):
        lowest = float(values[0])
        LIMIT_NOT_REACHED.warn(
            limit=limit,
            count=int(counts[0]),
            column=name,
            lowest=lowest,
            censored_at=Advice("censored_at", lowest),
        )


def _scale(scale: object) -> tuple[float, float]:
    if not isinstance(scale, tuple | list) or len(scale) != 2:
        raise OptionError(
            f"{Advice('scale')} must be the lowest and highest possible values, as (-1, 1), not "
            f"{scale!r}."
        )
    return number("scale[0]", scale[0], high=0.999), number("scale[1]", scale[1], low=1)


def _limit(censored_at: float, low: float) -> float:
    limit = number("censored_at", censored_at)
    if not low <= limit < 1:
        raise OptionError(
            f"{Advice('censored_at', limit)} must be a utility from {show(low)} to below 1: the "
            "one at or under which values are censored. A disutility censored at 2 is a utility "
            f"censored at -1. For a task that reaches lower, pass {Advice('scale')} too."
        )
    return limit


def _check_direction(name: str, value: Floats, severity: Ints) -> None:
    if value.min() < -_SLACK and value.max() <= _SLACK and value.min() >= -2 - _SLACK:
        raise DataError(
            f'column "{name}" has no value above 0, so it looks like losses from full health, not '
            f'utilities. If so, convert it with 1 + pl.col("{name}").'
        )
    # Codes for no answer, such as 999, would swamp the correlation; the scale's check names them.
    plausible = np.abs(value) <= 2 + _SLACK
    if r := columns.rises_with(value[plausible], severity[plausible]):
        raise DataError(
            f'column "{name}" looks like disutilities: it rises as states get worse (correlation '
            f"{r:.2f} with the sum of levels). Values must be utilities, with full health at 1 and "
            f'dead at 0. Convert them with 1 - pl.col("{name}").'
        )


def _open_ends(name: str, value: Floats) -> tuple[float, float]:
    """The scale, where none is given: -1 to 1, but for an end that the task does not have.

    Answers pile up on a task's end, so one beyond it is a slip. Values that run past an end
    on which none lies, as rescaled VAS values can, are a tail.
    """
    ends = []
    for sign in (-1.0, 1.0):
        beyond = sign * value - 1
        tail = (beyond > _SLACK).any() and not (np.abs(beyond) <= _SLACK).any()
        ends.append(sign * _FURTHEST if tail and np.abs(value).max() <= _FURTHEST else sign)
    if ends != [-1, 1] and ends[0] - _SLACK <= value.min() and value.max() <= ends[1] + _SLACK:
        scale = Advice("scale", python="scale=(lowest, highest)")
        BEYOND_SCALE.warn(column=name, lowest=value.min(), highest=value.max(), scale=scale)
    return ends[0], ends[1]


def _check_scale(name: str, value: Floats, low: float, high: float) -> None:
    if (bad := (value < low - _SLACK) | (value > high + _SLACK)).any():
        found = listing(np.unique(value[bad].round(6)).tolist(), 5)
        raise DataError(
            f'column "{name}" holds {found} in {columns.rows(bad)}, off the scale of utilities '
            f"from {show(low)} to {show(high)}. Filter out codes for no answer; rescale years or "
            "percentages so that full health is 1 and dead is 0; turn a disutility d into 1 - d. "
            "If the task really gives such values, pass scale=(lowest, highest)."
        )
