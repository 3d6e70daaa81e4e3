"""Who gave each answer, matched between the valuations and the choices, and what they weigh."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing
from polars_vs.base.errors import DataError
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Bools, Floats, Ints
from polars_vs.valuing.valuation.data import columns

NO_SHARED_RESPONDENT = NoticeKind(
    "no-shared-respondent",
    finding="No respondent of the valuations is among those of the choices, so they are taken to "
    "be different people.",
    example="The valuations have {valued}, and the choices have {chose}.",
    fix="If they are the same, write their ids in the same way.",
    private=("valued", "chose"),
)


def number_people(ids: Sequence[pl.Series]) -> list[Ints]:
    """For each column of ids, numbers from 0 that are the same for the same person in all."""
    texts = [column.dtype == pl.String for column in ids]
    mixed = any(texts) and not all(texts)
    alike = _alike(ids) if mixed else ids
    stacked = pl.concat([column.to_frame("id") for column in alike], how="vertical_relaxed")
    numbers = stacked["id"].rank("dense").to_numpy().astype(np.int64) - 1
    people = np.split(numbers, np.cumsum([len(column) for column in ids[:-1]], dtype=int))
    if mixed and not np.isin(people[0], people[1]).any():
        NO_SHARED_RESPONDENT.warn(valued=listing(ids[0][:2]), chose=listing(ids[1][:2]))
    return people


def _alike(ids: Sequence[pl.Series]) -> list[pl.Series]:
    """Ids as numbers where that loses nothing, so that "007" is 7; and else as text."""
    numbers = [column.cast(pl.Float64, strict=False) for column in ids]
    if all(
        not new.has_nulls() and new.n_unique() == old.n_unique()
        for old, new in zip(ids, numbers, strict=True)
    ):
        return numbers
    return [
        column if column.dtype == pl.String else column.cast(pl.String).str.strip_suffix(".0")
        for column in ids
    ]


def read_weights(tables: Sequence[Mapping[str, pl.Series]], people: Sequence[Ints]) -> Floats:
    """Each person's weight, from whichever of the tables have the column."""
    option = Advice("weights", tables[0]["weights"].name)
    weights = np.full(max(person.max() for person in people) + 1, np.nan)
    for table, person in zip(tables, people, strict=True):
        if "weights" in table:
            given = columns.numbers(table["weights"])
            if (bad := given <= 0).any():
                raise DataError(
                    f"{option} is zero or negative in {columns.rows(bad)}. Weights must be above "
                    "0: filter out respondents who should not count."
                )
            weights[person] = np.where(np.isnan(weights[person]), given, weights[person])
            if (bad := ~np.isclose(weights[person], given, rtol=1e-6, atol=0)).any():
                raise DataError(
                    f"{option} differs between the rows of respondent(s) {_named(table, bad)}. "
                    "Give each respondent one weight, the same in all their rows."
                )
        elif (bad := np.isnan(weights[person])).any():
            raise DataError(
                f"{option} has no weight for respondent(s) {_named(table, bad)}, who made choices "
                "but valued no state. Add a column of the same name to the choices, or filter "
                "these respondents out of them."
            )
    return weights


def _named(table: Mapping[str, pl.Series], rows: Bools) -> str:
    return listing(table["respondent"].filter(pl.Series(rows)).unique(maintain_order=True), 5)
