"""From the tables of ADaM, SDTM and Castor to one with a row for each patient and visit.

Columns are taken as series throughout, since Polars would read a name such as "^a$" as a pattern.
"""

import re
from collections.abc import Iterator, Sequence

import polars as pl

from polars_vs.base.advice import Advice, private
from polars_vs.base.checks import listing, nearest, show
from polars_vs.base.errors import ColumnError, DataError, OptionError
from polars_vs.base.notices import NoticeKind
from polars_vs.files.cells import SPELLINGS, narrowed
from polars_vs.files.labelled import Labels, labels_of, with_labels

NO_ITEM = NoticeKind(
    "answers-without-item",
    finding="The column {column} does not say which question was answered in {count:,} of the "
    "rows, so their answers were left out.",
    fix="Fill it in, or choose another column with {item}.",
)
DERIVED = NoticeKind(
    "derived-answers",
    finding="The column {column} marks {count:,} of the answers as derived, as when the last one "
    "is carried forward. They were analysed as if the patient had given them.",
    fix="To leave them out, add {keep}.",
    importance="conclusion",
)
NOT_CARRIED = NoticeKind(
    "columns-not-carried",
    finding="These columns differ between the answers of one visit, and were left out: {columns}.",
    importance="note",
    quiet=True,
)
NOT_LISTED = NoticeKind(
    "subjects-not-listed",
    finding="Of the patients who have rows, {count:,} cannot be found in {file}, so what it gives, "
    "such as the arm, is missing for them.",
    example="The first is {patient}.",
    fix="Check that both files are from the same export, and that {id} names the right column.",
    importance="conclusion",
    private=("patient",),
)
WITHOUT_ROWS = NoticeKind(
    "subjects-without-rows",
    finding="No answers were found for {count:,} of the patients in {file}. They were kept, as "
    "patients whose answers are missing.",
    importance="note",
    quiet=True,
)


def widen(
    frame: pl.DataFrame | pl.LazyFrame, *, keys: Sequence[str], item: str, value: str
) -> pl.DataFrame:
    """A row for each of the `keys`, with a column for each `item` that holds its `value`.

    Another column is kept if it has one value for each key, blanks aside.
    """
    rows = frame.lazy().collect()
    _must_have(rows, "the file", keys=keys, item=[item], value=[value])
    if not keys or len({*keys, item, value}) < len(keys) + 2:
        raise OptionError(
            f"{Advice('keys')}, {Advice('item')} and {Advice('value')} must each name different "
            "columns, such as USUBJID and AVISITN, PARAMCD, and AVAL."
        )
    working = _working(rows, keys, item)
    named = working["item"].is_not_null()
    if working.filter(named).is_duplicated().any():
        raise _repeated_answers(rows, working, keys, item)
    if count := rows[value].filter(~named).count():
        NO_ITEM.warn(column=show(item), count=count, item=Advice("item"))
    if (marks := _derivation(rows)) and (count := rows[value].filter(_filled(rows[marks])).count()):
        DERIVED.warn(column=show(marks), count=count, keep=Advice("keep", _is_blank(rows[marks])))

    others = [name for name in rows.columns if name not in (*keys, item, value)]
    carried, varying = [], []
    for name in (*keys, *others):
        given = pl.col("given").drop_nulls()
        each = working.with_columns(given=rows[name]).group_by("key", maintain_order=True)
        summary = each.agg(given.first(), different=given.n_unique())
        if (summary["different"] > 1).any():
            varying.append(name)
        else:
            carried.append(summary["given"].alias(name))
    if varying:
        NOT_CARRIED.warn(columns=listing(varying, 40))

    every_key, taken = working.select("key").unique(maintain_order=True), {*keys, *others}
    labels = {column.name: labels_of(rows.collect_schema(), column.name) for column in carried}
    answers = working.with_columns(value=rows[value]).filter(named)
    for (name,), own in answers.group_by("item", maintain_order=True):
        if name in taken:
            raise ColumnError(
                f"{show(name)} is both a column and one of the items in the column {show(item)}. "
                "Rename the column."
            )
        column = every_key.join(own, on="key", how="left", maintain_order="left")["value"]
        carried.append(_as_its_own_type(column).alias(name))
        labels[name] = labels_of(rows.collect_schema(), value)
    return _labelled(carried, labels)


def _working(rows: pl.DataFrame, keys: Sequence[str], item: str) -> pl.DataFrame:
    """Each row's key as a number, and its item as text."""
    by = pl.DataFrame([rows[name].alias(str(at)) for at, name in enumerate(keys)])
    key = pl.col("row").first().over(by.columns)
    text = pl.lit(narrowed(rows[item]).cast(pl.String)).str.strip_chars()
    return by.with_row_index("row").select(key=key, item=pl.when(text != "").then(text))


def _repeated_answers(
    rows: pl.DataFrame, working: pl.DataFrame, keys: Sequence[str], item: str
) -> DataError:
    named = working["item"].is_not_null()
    repeated = working.is_duplicated() & named
    first = repeated.arg_true()[0]
    where = " and ".join(f"{name} is {_said(rows[name][first])}" for name in keys)
    fix = (
        f"If they belong to different visits or forms, add the column that says so to "
        f"{Advice('keys')}. If only one of them counts, choose it with {Advice('keep')}."
    )
    for condition in _usual_conditions(rows, keys):
        left = working.filter(rows.select(pl.sql_expr(condition)).to_series() & named)
        if left.height and not left.is_duplicated().any():
            fix = f"To analyse just one of each, add {Advice('keep', condition)}."
            break
    return DataError(
        f"{repeated.sum():,} rows answer the same item at the same visit as another row. The "
        f"first is {show(working['item'][first])} in the column {show(item)}, where {where}. {fix}"
    )


def _said(value: object) -> str:
    return "blank" if value is None else private(show(value))


def _usual_conditions(rows: pl.DataFrame, keys: Sequence[str]) -> Iterator[str]:
    """CDISC's ways to pick the record to analyse, from the one that leaves out least."""
    always = [_is_blank(rows[marks])] if (marks := _derivation(rows)) else []
    # An unscheduled visit often has no number.
    always += [
        f"{name} IS NOT NULL" for name in keys if rows[name].has_nulls() and name.isidentifier()
    ]
    if always:
        yield " AND ".join(always)
    texts = {name.upper(): name for name, dtype in rows.schema.items() if dtype == pl.String}
    for flag in (name for upper, name in texts.items() if re.fullmatch(r"ANL\d\dFL", upper)):
        baseline = texts.get("ABLFL")
        # Some studies flag only the visits after the baseline.
        if baseline and ((rows[baseline] == "Y") & rows[flag].ne_missing("Y")).any():
            yield " AND ".join([*always, f"({flag} = 'Y' OR {baseline} = 'Y')"])
        else:
            yield " AND ".join([*always, f"{flag} = 'Y'"])


def _derivation(rows: pl.DataFrame) -> str | None:
    """ADaM's column that marks derived records, if it marks any."""
    marks = (name for name in rows.columns if name.upper() == "DTYPE")
    return next((name for name in marks if _filled(rows[name]).any()), None)


def _filled(column: pl.Series) -> pl.Series:
    return column.cast(pl.String).fill_null("") != ""


def _is_blank(column: pl.Series) -> str:
    has_empty_text = _filled(column).sum() < column.count()
    return f"COALESCE({column.name}, '') = ''" if has_empty_text else f"{column.name} IS NULL"


def _as_its_own_type(column: pl.Series) -> pl.Series:
    """One item's words or decimals gave every item their type."""
    if column.dtype == pl.String and column.count():
        for spelling in (SPELLINGS["integer"], SPELLINGS["."]):
            # A comma could be a decimal mark.
            if spelling.fits(column.drop_nulls()) and not column.str.contains(",").any():
                return narrowed(spelling.values(column))
    return narrowed(column)


def join_subjects(
    frame: pl.DataFrame | pl.LazyFrame,
    subjects: pl.DataFrame | pl.LazyFrame,
    *,
    id: str,
    name: str = "the file of subjects",
) -> pl.DataFrame:
    """Each row of `frame` with its subject's columns, and then a row for each subject with none.

    Those were randomised too, so they count, and can be imputed.
    """
    rows, listed = frame.lazy().collect(), subjects.lazy().collect()
    _must_have(rows, "the file of answers", id=[id])
    _must_have(listed, name, id=[id])
    ours, theirs = _alike(narrowed(rows[id]), narrowed(listed[id]))
    _must_identify(theirs, name)
    found = ours.is_in(theirs.implode()).fill_null(False)
    lacking = ours.filter(~found).drop_nulls().unique(maintain_order=True)
    absent = ~theirs.is_in(ours.drop_nulls().implode())
    _must_be_written_alike(lacking, theirs.filter(absent), name, any_found=found.any())

    places = pl.DataFrame({"id": ours.rename("id").append(theirs.filter(absent))})
    places = places.with_row_index("row").join(
        pl.DataFrame({"id": theirs}).with_row_index("subject"), "id", "left", maintain_order="left"
    )
    columns = {one.name: one.extend_constant(None, int(absent.sum())) for one in rows}
    columns[id] = places["id"].alias(id)
    for column in (one for one in listed if one.name != id):
        spread = column.gather(places["subject"])
        own = columns.get(column.name)
        columns[column.name] = spread if own is None else _merged(own, spread, places["id"], name)
    if len(lacking):
        NOT_LISTED.warn(count=len(lacking), file=name, patient=show(lacking[0]), id=Advice("id"))
    if absent.any():
        WITHOUT_ROWS.warn(count=absent.sum(), file=name)
    first, second = rows.collect_schema(), listed.collect_schema()
    labels = {one: labels_of(first, one) or labels_of(second, one) for one in columns}
    return _labelled(list(columns.values()), labels)


def _must_identify(ids: pl.Series, file: str) -> None:
    if blank := len(ids) - _filled(ids).sum():
        raise DataError(
            f"the column {show(ids.name)} is blank in {blank:,} of the rows of {file}. Fill in "
            "each id, or delete those rows."
        )
    if len(repeated := ids.filter(ids.is_duplicated()).unique(maintain_order=True)):
        raise DataError(
            f"{file} must have one row for each patient, but it repeats {len(repeated):,} of the "
            f"ids in the column {show(ids.name)}. The first is {_said(repeated[0])}. Delete the "
            f"extra rows or, if ids restart at each site, give {Advice('id')} a column that is "
            "unique, such as USUBJID."
        )


def _must_be_written_alike(
    lacking: pl.Series, absent: pl.Series, file: str, *, any_found: bool
) -> None:
    """Otherwise one patient would count twice: once with no arm, and once with no answers."""

    def loosely(ids: pl.Series) -> dict[str, object]:
        return {re.sub(r"\s|(?<![0-9])0+(?=[0-9])", "", str(one).casefold()): one for one in ids}

    ours, theirs = loosely(lacking), loosely(absent)
    if twins := [(one, theirs[key]) for key, one in ours.items() if key in theirs]:
        problem = "the two files write some ids differently"
    elif ours and theirs and not any_found:
        problem, twins = "the two files have no id in common", [(lacking[0], absent[0])]
    else:
        return
    raise DataError(
        f"{problem} in the column {show(lacking.name)}: the answers have {_said(twins[0][0])}, "
        f"and {file} has {_said(twins[0][1])}. Write them alike, or choose another {Advice('id')}."
    )


def _merged(ours: pl.Series, theirs: pl.Series, ids: pl.Series, file: str) -> pl.Series:
    """A column that both files have. Either may fill the other's blanks."""
    ours, theirs = _alike(ours, theirs)
    if len(differing := (ours != theirs).arg_true()):
        at = differing[0]
        raise DataError(
            f"both files have a column {show(ours.name)}, and they disagree for "
            f"{ids.gather(differing).n_unique():,} of the patients. For {_said(ids[at])}, the "
            f"answers have {_said(ours[at])} and {file} has {_said(theirs[at])}. Mend the one "
            "that is wrong, or rename it if it means something else."
        )
    return ours.zip_with(ours.is_not_null(), theirs)


def _alike(one: pl.Series, other: pl.Series) -> tuple[pl.Series, pl.Series]:
    """Both in one type, since each file's reader chose its own."""
    dtype: pl.DataType = pl.String()
    if one.dtype == other.dtype or not other.count():
        dtype = one.dtype
    elif not one.count():
        dtype = other.dtype
    elif all(c.dtype.is_numeric() for c in (one, other)) or all(
        c.dtype in (pl.Date, pl.Datetime) for c in (one, other)
    ):
        empty = [column.clear().to_frame("both") for column in (one, other)]
        dtype = pl.concat(empty, how="vertical_relaxed").dtypes[0]
    else:
        one, other = narrowed(one), narrowed(other)
    return one.cast(dtype), other.cast(dtype)


def _must_have(frame: pl.DataFrame, file: str, **options: Sequence[str]) -> None:
    for option, names in options.items():
        for name in names:
            if name not in frame.columns:
                raise ColumnError(
                    f"{file} has no column {show(name)} for {Advice(option)}. "
                    f"{nearest(name, frame.columns)}"
                )


def _labelled(columns: list[pl.Series], labels: dict[str, Labels]) -> pl.DataFrame:
    kept = {name: own for name, own in labels.items() if own}
    return with_labels(pl.DataFrame(columns), kept) if kept else pl.DataFrame(columns)
