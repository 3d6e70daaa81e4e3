"""Pairing each arm with the reference."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_vs.analysis.units.grouping import number_groups
from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, show
from polars_vs.base.errors import DataError
from polars_vs.base.types import Bools, Ints


@dataclass(frozen=True, eq=False)
class Contrasts:
    """A row for each group that is not the reference, with the group that it is compared with.

    `reference` is -1 where a `by` group lacks that arm. `family` numbers the `by` groups.
    """

    keys: pl.DataFrame
    arm: Ints
    reference: Ints
    family: Ints

    def both(self, figures: Ints) -> Ints:
        """A count for each group, summed over the two groups of each contrast."""
        return np.asarray(figures[self.arm] + np.append(figures, 0)[self.reference])

    def families(self, usable: Bools) -> Iterator[tuple[list[int], list[int]]]:
        """For each `by` group, its rows of `usable` groups, and those groups, reference first."""
        both = usable[self.arm] & np.append(usable, False)[self.reference]
        for family in np.unique(self.family[both]):
            rows = np.flatnonzero(both & (self.family == family))
            yield rows.tolist(), [int(self.reference[rows[0]]), *self.arm[rows].tolist()]


def by_groups(keys: pl.DataFrame) -> Ints:
    """The number of each row's `by` group: `keys` without its last column, which is the arm."""
    renamed = keys.rename({name: f"key_{i}" for i, name in enumerate(keys.columns)})
    return number_groups(renamed, renamed.columns[:-1])[1]


def contrasts(keys: pl.DataFrame, reference: object) -> Contrasts:
    """`keys` has a row for each group, with the arm in its last column."""
    name = keys.columns[-1]
    arms = keys[name].alias("arm").unique().sort().to_list()
    if reference not in arms:
        raise DataError(
            f'{Advice("reference", reference)} is not in the {Advice("arm")} column "{name}". '
            + (f"Choose from {listing(arms)}." if arms else "The data have no rows.")
        )
    if len(arms) == 1:
        raise DataError(
            f'the {Advice("arm")} column "{name}" holds only the reference, {show(reference)}. A '
            "difference needs another arm."
        )
    is_reference = np.array([arm == reference for arm in keys[name].to_list()])
    family = by_groups(keys)
    reference_of = np.full(family.max() + 1, -1)
    reference_of[family[is_reference]] = np.flatnonzero(is_reference)
    others = np.flatnonzero(~is_reference)
    return Contrasts(keys[others], others, reference_of[family[others]], family[others])
