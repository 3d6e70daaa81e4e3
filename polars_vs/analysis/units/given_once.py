"""Groups that an export gives on one row of each patient, in methods that take each row alone.

Such a method is not told which column is the patient. Left as they are, all the later visits would
be pooled in one group without a name.
"""

from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any, TypeVar, cast

import polars as pl

from polars_vs.analysis.outcomes.filling import fill_patients, given_once
from polars_vs.analysis.review.names import looks_like_patient_id
from polars_vs.base.advice import Advice, show
from polars_vs.base.checks import listing
from polars_vs.base.frames import col, finish, known, lazy, like, several
from polars_vs.base.notices import NoticeKind, silenced
from polars_vs.base.types import FrameT
from polars_vs.valuing.registry.dsu import DSUMapping
from polars_vs.valuing.scoring.scorer import basis

_Table = TypeVar("_Table", bound=Callable[..., Any])

FILLED = NoticeKind(
    "groups-given-once",
    finding="Each patient has {columns} in only one of their rows. It was taken to hold for all "
    'the rows with the same "{id}", so that later visits are not lost or pooled without a name.',
    fix="If the blank rows are a group of their own, give that group a name.",
    importance="note",
)
MOSTLY_BLANK = NoticeKind(
    "groups-mostly-blank",
    finding='The column "{column}" is blank in {count:,} of {rows:,} rows, which are pooled in one '
    "group without a name.",
    fix="If it is given on only one row of each patient, copy it to the others with {fill}.",
    importance="conclusion",
)
_FEW = 10


def with_groups_filled(
    data: FrameT, keys: list[str], run: Callable[[FrameT], FrameT], personal: Sequence[str] = ()
) -> FrameT:
    """`run(data)`, or the same of the filled data if it shows a blank group that is no true one.

    Data with no blank group are read only once, unless scoring needs `personal` columns.
    """
    query, result = lazy(data), run(data)
    schema = query.collect_schema()
    keys = [key for key in keys if key in schema]
    ids: list[str] = [name for name in schema if looks_like_patient_id(name) and name not in keys]
    if not keys and not (ids and personal):
        return result

    def mended(table: pl.DataFrame) -> pl.DataFrame:
        blank: list[str] = [key for key in keys if key in table and _blanks(table[key])]
        perhaps: list[str] = list(dict.fromkeys([*blank, *(personal if ids else ())]))
        if not perhaps:
            return table
        rows = query.select(map(col, dict.fromkeys([*ids, *perhaps]))).collect()
        if not (perhaps := [name for name in perhaps if _blanks(rows[name])]):
            return table
        # Of several ids, such as the study's and the patient's, the finest is the patient's.
        id = max(ids, key=lambda name: rows[name].n_unique(), default=None)
        if id is None or not (once := given_once(rows, id, perhaps)):
            _warn_if_mostly_blank(rows.select(map(col, blank)), has_id=id is not None)
            return table
        FILLED.warn(columns=listing(once), id=id)
        with silenced():
            return run(like(data, fill_patients(query, id=id, columns=once))).lazy().collect()

    if isinstance(result, pl.DataFrame):
        return mended(result)
    return finish(result, result, mended, result.collect_schema())


def filling_groups(table: _Table) -> _Table:
    """For a descriptive table that takes `by`."""

    @wraps(table)
    def filled(data: Any, *given: Any, **options: Any) -> Any:
        keys = [key for key in several(options.get("by")) if isinstance(key, str)]
        vs = given[0] if given else options.get("vs")
        personal = basis(vs).personal if isinstance(vs, DSUMapping) else ()
        return with_groups_filled(data, keys, lambda rows: table(rows, *given, **options), personal)

    return cast(_Table, filled)


def _warn_if_mostly_blank(rows: pl.DataFrame, *, has_id: bool) -> None:
    """An id has shown that the blanks are true ones, unless a filter has left nothing else."""
    for key in rows:
        if (count := _blanks(key)) >= max(rows.height / (1 if has_id else 2), _FEW):
            fill = Advice("id", python=f"pvs.fill_patients(data, id=..., columns={show(key.name)})")
            MOSTLY_BLANK.warn(column=key.name, count=count, rows=rows.height, fill=fill)


def _blanks(key: pl.Series) -> int:
    key = key.alias("key")
    empty = key == "" if key.dtype == pl.String else ~known(key)
    return int(empty.fill_null(True).sum())
