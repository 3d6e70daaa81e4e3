"""Life tables: the probability of dying within a year, by sex and age."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice, show
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Floats
from polars_vs.valuing.norms.life_table_files import from_file, from_frame
from polars_vs.valuing.norms.shelf import BOTH, SEXES, Shelf, floats, numbers_at

Source: TypeAlias = str | os.PathLike[str] | pl.DataFrame | pl.LazyFrame
IntoLifeTable: TypeAlias = Source | Sequence[Source]

LAST_AGE = 100
SHELF = Shelf("life-tables", "life_table", "life table")
_ABOUT = ("country", "period", "citation", "licence")

BOTH_SEXES = NoticeKind(
    "life-table-of-both-sexes",
    finding="The life table {table} does not separate women from men, so both are given its "
    "mortality.",
    importance="note",
)


@dataclass(frozen=True, eq=False)
class LifeTable:
    """For each sex, q at each age from 0. It is NaN before the table starts."""

    id: str
    qx: Mapping[str, Floats]

    def deaths(self, sex: str, age: int) -> Floats:
        """q from `age` to 100."""
        if sex not in self.qx and BOTH not in self.qx:
            raise DataError(
                f"the life table {show(self.id)} has no {sex} rows, but {Advice('female')} needs "
                f"them. Give {Advice('life_table')} a file for each sex."
            )
        q = self.qx.get(sex, self.qx.get(BOTH, np.empty(0)))
        if not (first := int(np.isnan(q).sum())) <= age < len(q):
            raise OptionError(
                f"{Advice('age')} is outside the life table {show(self.id)}, which is used from "
                f"age {first} to {len(q) - 1}."
            )
        return q[age:]


def life_tables() -> pl.DataFrame:
    """The life tables that have an id."""
    documents = {id: SHELF.open(path) for id, path in SHELF.files().items()}
    rows = [
        {"id": id, **{key: one.text(key, "") for key in _ABOUT}} for id, one in documents.items()
    ]
    return pl.DataFrame(rows).sort("id")


def life_table(
    source: IntoLifeTable, *, period: str | int | None = None, place: str | None = None
) -> pl.DataFrame:
    """A life table as `id`, `sex`, `age` and `qx`, which any `life_table=` takes.

    source: an id, a frame, or a file as the ONS, the Human Mortality Database or the UN publishes
        it. Where each sex has its own file, give a list.
    period, place: which to take, of a file that holds several. The default period is the latest.

    >>> pvs.life_table("england-2022-2024").filter(sex="male", age=100)["qx"].item()
    0.405707
    """
    found = find_life_table(source, None if period is None else str(period), place)
    rows = [
        (found.id, sex, age, q)
        for sex, qx in found.qx.items()
        for age, q in enumerate(qx.tolist())
        if not np.isnan(q)
    ]
    return pl.DataFrame(rows, ["id", "sex", "age", "qx"], orient="row")


def find_life_table(
    source: IntoLifeTable, period: str | None = None, place: str | None = None
) -> LifeTable:
    sources = list(source) if isinstance(source, list | tuple) and source else [source]
    frames, names, labels = zip(*(_read(one, period, place) for one in sources), strict=True)
    if len(chosen := sorted(set(filter(None, labels)))) > 1:
        raise DataError(
            f"the life tables are of different places or periods: {' and '.join(chosen)}. Give "
            f"each sex's table for one, or choose with {Advice('period')}."
        )
    id = " ".join(filter(None, [" and ".join(filter(None, names)), *chosen])) or "own life table"
    rows = pl.concat(frames).unique(maintain_order=True)
    if rows.is_empty():
        raise DataError(f"the life table {show(id)} has no rows.")
    qx = {
        str(sex): _checked(part, id, sex)
        for (sex,), part in rows.group_by("sex", maintain_order=True)
    }
    if BOTH in qx and not set(SEXES) <= set(qx):
        BOTH_SEXES.warn(table=show(id))
    return LifeTable(id, qx)


def _read(source: object, period: str | None, place: str | None) -> tuple[pl.DataFrame, str, str]:
    """Its rows as text, its name, and the place and period that were chosen."""
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        frame, label = from_frame(source.lazy(), "the life table", period, place)
        return frame, "", label
    if (path := SHELF.find(source)).suffix.lower() == ".toml":
        return from_frame(_of_document(path), path.stem, period, place)[0], path.stem, ""
    frame, label = from_file(path, period, place)
    return frame, path.name, label


def _of_document(path: Path) -> pl.LazyFrame:
    document = SHELF.open(path)
    document.only("format", "id", *_ABOUT, "qx")
    if document.text("id", path.stem) != path.stem:
        raise document.error("id", f'it must be the file\'s name, "{path.stem}".')
    (qx := document.section("qx")).only(*SEXES, BOTH)
    rows = [(sex, age, q) for sex in qx.data for age, q in enumerate(numbers_at(qx, sex).tolist())]
    return pl.LazyFrame(rows, ["sex", "age", "qx"], orient="row")


def _checked(rows: pl.DataFrame, id: str, sex: object) -> Floats:
    where = f"the {'' if sex == BOTH else f'{sex} '}life table {show(id)}"
    written = rows["age"].fill_null("")
    age, q = floats(written.str.replace(r"\s*(\+|and over)\s*$", "")), floats(rows["qx"])
    order = np.argsort(age, kind="stable")
    age, q = age[order], q[order]
    if (twice := np.diff(age) == 0).any():
        raise DataError(f"{where} has two rows for age {age[twice.argmax()]:g}. Keep one table.")
    unread, gaps = ~((age >= 0) & (age <= 150) & (age == age.round())), np.diff(age) != 1
    if unread.any() or gaps.any():
        found = (
            f"it has the age {show(written[int(order[unread.argmax()])])}"
            if unread.any()
            else f"age {age[gaps.argmax()]:g} is followed by {age[gaps.argmax() + 1]:g}"
        )
        raise DataError(
            f"{where} is not by single year of age: {found}. Use the complete table, which the "
            "Human Mortality Database calls 1x1, and not the abridged one."
        )
    if (bad := ~((q >= 0) & (q <= 1)) & (age <= LAST_AGE)).any():
        held = rows["qx"][int(order[bad.argmax()])]
        raise DataError(
            f"{where} has {show(held) if held else 'nothing'} at age {age[bad.argmax()]:g}. Each "
            "age needs its probability of dying within the year, from 0 to 1."
        )
    # A table that closes early would give its last, open group only half a year to live.
    if age[-1] < LAST_AGE:
        raise DataError(f"{where} ends at age {age[-1]:g}. It must run to {LAST_AGE}.")
    return np.concatenate([np.full(int(age[0]), np.nan), q])[: LAST_AGE + 1]
