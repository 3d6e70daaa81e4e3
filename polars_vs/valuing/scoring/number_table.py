"""The distinct numbers in the data, as the states of a table that the estimators can use.

With a value set, a number's error is the mean error of the states whose utility equals it, to half
a unit of the column's last decimal place. A number that no state has takes the errors of the
nearest utility on each side, by interpolation. Exactly 0 is taken as death, which has no error.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing
from polars_vs.base.errors import PolarsVsError
from polars_vs.base.instruments import Instrument
from polars_vs.base.notices import NoticeKind, silenced
from polars_vs.base.section import Section
from polars_vs.base.types import Bools, Floats, Ints, Sparse
from polars_vs.valuing.registry.catalogue import value_set, value_sets
from polars_vs.valuing.scoring.mapped_errors import carried
from polars_vs.valuing.sets.distribution import Distribution
from polars_vs.valuing.sets.value_set import CROSSWALK_SUFFIX, distribution_of

_MOST_DECIMALS, _SINGLE_PRECISION = 6, 1e-7
_FEW_ROWS, _FEW_IN_100 = 3, 2

NOT_OF_THE_SET = NoticeKind(
    "utilities-not-of-the-set",
    finding='{count:,} of the {total:,} utilities in "{column}" belong to no health state under '
    "{id}, so another value set probably scored them, and the error taken from this one may be "
    "wrong. {fitting}",
    fix="Name the set that scored them with {value_set}.",
)
ROUNDED = NoticeKind(
    "utilities-rounded",
    finding='The utilities in "{column}" have only {decimals}, so many health states share each '
    "one. The value set's error may come out as little as half of what it is.",
    fix="Export them with three decimals or more, or analyse the answers themselves.",
)


class Ranks(Instrument):
    """One dimension, with a level for each distinct number."""

    @classmethod
    def of(cls, name: str, count: int) -> "Ranks":
        return cls("numbers", name, (name,), (count,), {}, (), (), Section({}, name, ""))

    @cached_property
    def levels(self) -> Ints:
        return np.arange(1, self.size + 1, dtype=np.int32)[:, None]


@dataclass(frozen=True, eq=False)
class Centred(Distribution):
    """Its draws average to its table, so that an estimate is that of the user's own numbers."""

    def draws(self, count: int, seed: int, states: Ints | None = None) -> Floats:
        drawn = super().draws(count, seed, states)
        own = self.utility[slice(None) if states is None else states, None]
        drawn -= (drawn - own).mean(axis=1, keepdims=True)
        return drawn


def table_of(numbers: Floats, lender: Distribution | None) -> Distribution:
    """`numbers` are distinct and in order. They take the errors of `lender`."""
    if lender is None or lender.is_fixed:
        return Distribution(numbers, lender.uncertainty if lender else "none")
    errors = carried(lender, _shares(numbers, lender.utility))
    return Centred(numbers, lender.uncertainty, errors=errors)


def warn_of_a_poor_match(
    column: str, numbers: Floats, counts: Ints, id: str, lender: Distribution
) -> None:
    decimals = _decimals(numbers)
    if lost := _without_a_state(numbers, counts, lender.utility):
        fitting = _sets_that_fit(numbers, counts)
        NOT_OF_THE_SET.warn(
            count=lost,
            total=int(counts.sum()),
            column=column,
            id=id,
            fitting=f"They fit {listing(fitting, 4)}." if fitting else "No bundled set fits them.",
            value_set=Advice("value_set", fitting[0] if fitting else ...),
        )
    # A handful of exact utilities can end in 0 by chance.
    elif decimals < min(3, _decimals(lender.utility)) and len(numbers) > 3 and not lender.is_fixed:
        ROUNDED.warn(column=column, decimals=("one decimal", "two decimals")[decimals - 1])


def _decimals(numbers: Floats) -> int:
    """The column's last decimal place. Whole numbers, 0 and 1, are taken as exact."""
    for decimals in range(_MOST_DECIMALS):
        if np.abs(numbers - numbers.round(decimals)).max() <= _SINGLE_PRECISION:
            return decimals or _MOST_DECIMALS
    return _MOST_DECIMALS


def _equal_to(numbers: Floats, ranked: Floats, margin: float | None = None) -> tuple[Ints, Ints]:
    """Where the run of `ranked` utilities that equal each number starts and stops."""
    if margin is None:
        margin = 0.5 * 10.0 ** -_decimals(numbers) + _SINGLE_PRECISION
    return ranked.searchsorted(numbers - margin), ranked.searchsorted(numbers + margin, "right")


def _shares(numbers: Floats, utility: Floats) -> Sparse:
    """Numbers × states: the share that each state's error has in each number's."""
    from scipy.sparse import csr_array

    order = np.argsort(utility, kind="stable")
    ranked = utility[order]

    def mean_of(start: Ints, stop: Ints, weight: Floats | Bools) -> Sparse:
        sizes = np.where(weight > 0, stop - start, 0)
        ends = np.cumsum(sizes)
        states = order[np.arange(ends[-1]) + np.repeat(start + sizes - ends, sizes)]
        shares = np.repeat(weight / np.maximum(sizes, 1), sizes)
        return csr_array((shares, states, np.append(0, ends)), (len(numbers), len(utility)))

    start, stop = _equal_to(numbers, ranked)
    found, lost = (start < stop) & (numbers != 0), (start == stop) & (numbers != 0)
    below, above = ranked[np.maximum(start - 1, 0)], ranked[np.minimum(start, len(ranked) - 1)]
    upward = np.clip((numbers - below) / np.where(above > below, above - below, 1), 0, 1)
    return (
        mean_of(start, stop, found)
        + mean_of(*_equal_to(below, ranked, 1e-9), lost * (1 - upward))
        + mean_of(*_equal_to(above, ranked, 1e-9), lost * upward)
    )


def _without_a_state(numbers: Floats, counts: Ints, utility: Floats) -> int:
    """How many rows hold a number that no state has, if more than a few do. The dead hold 0."""
    start, stop = _equal_to(numbers, np.sort(utility))
    lost = int(counts[(start == stop) & (numbers != 0)].sum())
    return lost if lost > _FEW_ROWS and 100 * lost > _FEW_IN_100 * counts.sum() else 0


def _sets_that_fit(numbers: Floats, counts: Ints) -> list[str]:
    """Those with the fewest distinct utilities first, as they are least likely to fit by chance."""
    decimals, fitting, step = _decimals(numbers), {}, len(numbers) // 5000 + 1
    numbers, counts = numbers[::step], counts[::step]
    with silenced():
        for id in value_sets()["id"]:
            # A set may not be installed, or have no crosswalk.
            with suppress(PolarsVsError):
                for name in (id, id + CROSSWALK_SUFFIX):
                    utility = distribution_of(value_set(name)).utility
                    if not _without_a_state(numbers, counts, utility):
                        fitting[name] = len(np.unique(utility.round(decimals)))
    return sorted(fitting, key=fitting.__getitem__)
