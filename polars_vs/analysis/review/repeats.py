"""Rows that are analysed as different people, though they are one patient's."""

import math
from collections.abc import Sequence

import numpy as np
import polars as pl

from polars_vs.analysis.review.names import looks_like_patient_id
from polars_vs.analysis.review.study import Study
from polars_vs.base.advice import Advice
from polars_vs.base.frames import col
from polars_vs.base.notices import NoticeKind

REPEATED = NoticeKind(
    "patients-have-several-rows",
    finding='The column "{column}" looks like a patient\'s id, and it repeats: {rows:,} of the '
    "rows that were examined share it with another. Each row is analysed as a different person, "
    "so intervals and p-values may be much too small.",
    fix="If a patient has several rows, use {cluster}, or analyse their QALYs or their change "
    "between two visits with {outcome}.",
    importance="conclusion",
)
COUNTED_TWICE = NoticeKind(
    "patients-counted-twice",
    finding='The column "{column}" looks like a patient\'s id, and it repeats: {rows:,} of the '
    "rows that were examined share it with another. So a patient is counted more than once.",
    fix="To describe each visit apart, use {time}.",
)
PAIRED = NoticeKind(
    "patients-in-both-arms",
    finding='By the column "{column}", {rows:,} of the rows that were examined are of patients who '
    "are in more than one of the groups compared. The groups are analysed as different people, "
    "which usually makes the interval too wide.",
    fix="Use {cluster}, or analyse their change between two visits with {outcome}.",
    importance="note",
    quiet=True,
)
COPIES = NoticeKind(
    "completed-copies",
    finding='The data have the columns "imputation" and "imputed", so they seem to hold several '
    "completed copies, which would be counted as so many more patients.",
    fix='Give the incomplete data with {imputation}, or drop the column "imputation" if there is '
    "one copy.",
    importance="conclusion",
)
SAME_AT_EVERY_VISIT = NoticeKind(
    "number-same-at-every-visit",
    finding='The column "{column}" has one figure in all of each patient\'s rows, so it seems to '
    "be their total. It is read as a level at each visit, and multiplied by the years covered.",
    fix="If it holds ready QALYs, keep one row for each patient and leave out {outcome}.",
    importance="conclusion",
)
_ENOUGH_PATIENTS = 10
_FIRST_ROWS, _SAMPLED_ROWS = 50_000, 1_000_000


def review_repeats(study: Study, *, thorough: bool = False) -> None:
    """An estimator looks at a sample of a long table. `thorough` reads every row's id."""
    keys = [found for found in study.columns.values() if found.option in ("by", "arm")]
    stacked = {"imputation", "imputed"} <= set(study.schema) and "id" not in study.columns
    if stacked and all(key.name != "imputation" for key in keys):
        COPIES.warn(imputation=Advice("imputation"))
        return
    if not study.rows_are_people:
        return
    groups = {"arm" if key.option == "arm" else f"by_{i}": key.expr for i, key in enumerate(keys)}
    _warn(study.data, _ids(study), groups, REPEATED, thorough)


def review_numbers(study: Study, rows: pl.DataFrame) -> None:
    """For numbers whose area over time is taken."""
    value = pl.col("state").drop_nulls()
    each = (
        rows.head(_FIRST_ROWS)
        .group_by("id")
        .agg(visits=value.len(), values=value.n_unique(), first=value.first())
        .filter(pl.col("visits") > 1)
    )
    if each.height >= _ENOUGH_PATIENTS and each["values"].max() == 1 < each["first"].n_unique():
        SAME_AT_EVERY_VISIT.warn(column=study.scorer.basis.column, outcome=Advice("outcome"))


def warn_of_repeats(
    query: pl.LazyFrame, by: Sequence[str], arm: str | None = None, *, described: bool = False
) -> None:
    """The thorough check alone. `described` words it for a table that has no intervals."""
    schema = query.collect_schema()
    ids = [
        name
        for name, dtype in schema.items()
        if looks_like_patient_id(name) and name not in (*by, arm) and not dtype.is_object()
    ]
    groups = {f"by_{i}": col(name) for i, name in enumerate(by)} | (
        {"arm": col(arm)} if arm else {}
    )
    _warn(query, ids, groups, COUNTED_TWICE if described else REPEATED, thorough=True)


def _warn(
    data: pl.DataFrame | pl.LazyFrame,
    ids: Sequence[str],
    groups: dict[str, pl.Expr],
    kind: NoticeKind,
    thorough: bool,
) -> None:
    found = []
    for name in ids:
        rows = _sample(data, {"id": col(name), **groups}, thorough).drop_nulls("id")
        # A column of one or two values is a study's name or a flag.
        if 2 < (people := rows["id"].n_unique()) < rows.height:
            within = int(rows.is_duplicated().sum())
            count = within or int(rows.drop("arm", strict=False).is_duplicated().sum())
            found += [(people, name, count, bool(within))] if count else []
    if found:
        _, name, count, in_one_arm = max(found)
        advice = {option: Advice(option) for option in ("outcome", "time")}
        (kind if in_one_arm else PAIRED).warn(
            column=name, rows=count, cluster=Advice("cluster", name), **advice
        )


def _ids(study: Study) -> list[str]:
    if "id" in study.used:
        return [study.used["id"].name]
    return [name for name in study.unused if looks_like_patient_id(name)]


def _sample(
    data: pl.DataFrame | pl.LazyFrame, columns: dict[str, pl.Expr], thorough: bool
) -> pl.DataFrame:
    query = data.lazy().select(**columns)
    if thorough:
        one_in = query.select(pl.len()).collect().item() // _SAMPLED_ROWS + 1
        return query.filter(pl.col("id").hash() % one_in == 0).collect()
    if isinstance(data, pl.LazyFrame):
        return query.head(_FIRST_ROWS).collect()
    rows = data.select(**columns)
    if rows.height <= _FIRST_ROWS:
        return rows
    # If everyone has two rows, however far apart, 4√n rows at random hold about 8 such pairs.
    drawn = np.random.default_rng(0).integers(rows.height, size=4 * math.isqrt(rows.height))
    return rows[pl.Series(np.append(drawn, np.arange(1000))).unique().sort()]
