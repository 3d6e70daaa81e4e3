"""`fill_patients`: what is given once for a patient holds for all their rows."""

from collections.abc import Iterable, Sequence

import polars as pl

from polars_vs.base.frames import col, column, lazy, like, several
from polars_vs.base.types import FrameT
from polars_vs.valuing.scoring.basis import Basis


def fill_patients(data: FrameT, *, id: str, columns: str | Sequence[str]) -> FrameT:
    """Copy each patient's value of `columns`, such as their arm, into their blank rows.

    An export often has these on the first row only. An `outcome=` reads them so already; this is
    for the methods that take each row alone. A column in which some patient has two values belongs
    to the visits, and is left as it is. Rows keep their order.

    >>> df = pl.DataFrame({"id": [1, 1, 2, 2], "arm": ["new", None, None, "usual"]})
    >>> fill_patients(df, id="id", columns="arm")["arm"].to_list()
    ['new', 'new', 'usual', 'usual']
    """
    query, filled = lazy(data), []
    patient = _value(id, column(query, "id", id).dtype)
    for name in dict.fromkeys(several(columns)):
        value = _value(name, column(query, "columns", name).dtype)
        own = pl.when(patient.is_not_null()).then(value.drop_nulls().first().over(col(id)))
        blank = value.is_null() & own.is_not_null() & (value == own).all()
        filled.append(pl.when(blank).then(own).otherwise(col(name)).alias(name))
    return like(data, query.with_columns(filled))


def fill_for_scoring(data: FrameT, id: str, bases: Sequence[Basis]) -> FrameT:
    """Fill in the country, and an age or a sex that no patient has in more than one row."""
    if countries := [one.by for one in bases if one.by]:
        data = fill_patients(data, id=id, columns=countries)
    if not (names := dict.fromkeys(name for one in bases for name in one.personal)):
        return data
    query, filled = lazy(data), []
    has_patient = _value(id, column(query, "id", id).dtype).is_not_null()
    for name in names:
        value = _value(name, column(query, "columns", name).dtype)
        once = has_patient & (~has_patient | (value.count().over(col(id)) <= 1)).all()
        own = value.drop_nulls().first().over(col(id))
        filled.append(pl.when(once).then(own).otherwise(col(name)).alias(name))
    return like(data, query.with_columns(filled))


def given_once(frame: pl.DataFrame, id: str, names: Iterable[str]) -> list[str]:
    """Those of `names` that most patients have in one row, and that none has in two.

    Where few have a value, it may mark an event at one visit.
    """
    names = [name for name in names if name != id]
    counts = (_value(name, frame.schema[name]).count().alias(name) for name in names)
    rows = frame.group_by(col(id)).agg(counts).drop_nulls()
    if rows.height == frame.height:
        return []
    return [name for name in names if rows[name].max() == 1 and 2 * rows[name].sum() > rows.height]


def _value(name: str, dtype: pl.DataType) -> pl.Expr:
    if dtype == pl.String:
        return pl.when(col(name) != "").then(col(name))
    return col(name).fill_nan(None) if dtype.is_float() else col(name)
