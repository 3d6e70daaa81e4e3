"""`check`: every problem in the responses, without stopping at the first."""

from collections.abc import Callable, Iterator
from typing import Any, Unpack

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice, worded
from polars_vs.base.frames import col, finish, lazy, unused
from polars_vs.base.types import FrameT
from polars_vs.valuing.responses.answers import Invalid, complaint
from polars_vs.valuing.responses.items.item_columns import ItemColumns
from polars_vs.valuing.responses.items.versions import RoleCodes
from polars_vs.valuing.responses.options import ResponseOptions, normalise
from polars_vs.valuing.responses.patterns import Tally, backwards
from polars_vs.valuing.responses.reader import Reader
from polars_vs.valuing.responses.versions import too_mild
from polars_vs.valuing.scoring.scorer import IntoValueSet, Scorer, for_frame

FIRST_ROWS = 5
_MISSING = "These rows get a null utility, and estimators count them in n_missing."
_SCHEMA: dict[str, Any] = {
    "column": pl.String,
    "problem": pl.String,
    "value": pl.String,
    "count": pl.Int64,
    "first_rows": pl.List(pl.Int64),
    "advice": pl.String,
}


def check(data: FrameT, vs: IntoValueSet, **responses: Unpack[ResponseOptions]) -> FrameT:
    """A row for each kind of problem in the responses; no rows if there is none.

    `problem` is "invalid", "missing", "likely 0-based coding", "likely reversed levels",
    "no level above 3" or, with `form`, "likely the other version". `value` is the answer as text,
    `first_rows` counts from 0, and `advice` says what to do.

    >>> found = pl.DataFrame({"state": [11111, 11411, None]}).vs.check("eq5d3l-uk")
    >>> found.select("problem", "value", "first_rows").rows()
    [('invalid', '11411', [1]), ('missing', None, [2])]
    """
    return findings(data, vs, responses, Advice.in_python)


def findings(
    data: FrameT, vs: IntoValueSet, responses: ResponseOptions, word: Callable[[Advice], str]
) -> FrameT:
    """`check`, with its advice as `word` says it."""
    query = lazy(data)
    schema = query.collect_schema()
    scorer: Scorer = for_frame(vs, schema, responses)
    scorer.basis.must_have_states("checking the answers")
    assert scorer.reader is not None
    reader: Reader = scorer.reader
    row = unused("row", schema)
    numbered = query.with_row_index(row)
    values: dict[str | None, pl.Expr] = {name: col(name) for name in scorer.fields}
    if reader.found.rivals or reader.found.alternatives:
        # Reading it refuses a rival column that does hold states, and sets that disagree.
        lenient: ResponseOptions = {**responses, "on_invalid": "null"}
        values[None] = Reader.of(reader.instrument, schema, lenient).index()
    tallies = pl.concat(
        numbered.select(value=value.cast(pl.String), row=pl.col(row).cast(pl.Int64))
        .group_by("value")
        .agg(count=pl.len(), first_rows=pl.col("row").bottom_k(FIRST_ROWS).sort())
        .with_columns(column=pl.lit(name, pl.String))
        for name, value in values.items()
    )

    def report(tally: pl.DataFrame) -> pl.DataFrame:
        rows: list[dict[str, Any]] = [
            {**found, "value": _tidy(found["value"], schema[name])}
            for name in scorer.fields
            for found in tally.filter(column=name).sort("value", nulls_last=True).to_dicts()
        ]
        problems: list[dict[str, Any]] = sorted(
            _answers(rows, scorer, reader), key=lambda found: found["problem"]
        )
        if reader.found.alternatives:
            # A blank in one set of columns is no problem if another set has the answer.
            blank = tally.filter(pl.col("column").is_null(), pl.col("value").is_null()).to_dicts()
            whole = {"column": ", ".join(reader.columns), "problem": "missing", "advice": _MISSING}
            problems = [found for found in problems if found["problem"] != "missing"]
            problems += [found | whole for found in blank]
        every = [*_patterns(rows, reader), *_other_form(rows, reader), *problems]
        return pl.DataFrame(
            [found | {"advice": worded(found["advice"], word)} for found in every], schema=_SCHEMA
        )

    return finish(data, tallies, report, _SCHEMA)


def _tidy(text: str | None, dtype: pl.DataType) -> str | None:
    return text.removesuffix(".0") if text and dtype.is_float() else text


def _answers(
    rows: list[dict[str, Any]], scorer: Scorer, reader: Reader
) -> Iterator[dict[str, Any]]:
    advice = _MISSING
    if isinstance(reader.source, ItemColumns):
        advice = f"{advice[:-1]}, unless the other items settle every level."
    for row in rows:
        name, value = row["column"], row["value"]
        try:
            if scorer.fields[name].parse(value) is None:
                yield {**row, "problem": "missing", "advice": advice}
        except Invalid as problem:
            number = normalise(value)
            shown = number if isinstance(number, int | float) else value
            yield {**row, "problem": "invalid", "advice": complaint(name, shown, problem)}


def _other_form(rows: list[dict[str, Any]], reader: Reader) -> Iterator[dict[str, Any]]:
    if isinstance(items := reader.source, ItemColumns):
        roles = RoleCodes(items.form, items.coding)
        for row in rows:
            if row["column"] in items.role_columns:
                roles.add(row["value"], row["count"])
        if notice := roles.doubt():
            yield {
                "column": ", ".join(items.role_columns),
                "problem": "likely the other version",
                "count": roles.counts.total(),
                "first_rows": [],
                "advice": notice.marked(),
            }


def _patterns(rows: list[dict[str, Any]], reader: Reader) -> Iterator[dict[str, Any]]:
    """What only the sample as a whole can show."""
    answers, instrument = reader.answers, reader.answers.instrument
    places = {
        name: place if len(names) > 1 else None
        for names in reader.found.sets
        for place, name in enumerate(names)
    }
    rows, codes = [row for row in rows if row["column"] in places], Tally(answers)
    zeros = [row for row in rows if codes.add(places[row["column"]], row["value"], row["count"])]
    codes.rows = sum(row["count"] for row in rows) // len(places)
    levels = np.zeros_like(codes.counts)
    for row in rows:
        place, value = places[row["column"]], row["value"]
        parts = dict(enumerate(answers.digits(value))) if place is None else {place: value}
        if len(parts) in (len(levels), place is not None):
            for d, part in parts.items():
                levels[d, answers.level_or_none(part, d) or 0] += row["count"]
    everywhere: dict[str, Any] = {"column": ", ".join(places), "first_rows": []}
    if notice := codes.from_zero():
        yield everywhere | {
            "problem": "likely 0-based coding",
            "value": "0",
            "count": sum(row["count"] for row in zeros),
            "first_rows": sorted({i for row in zeros for i in row["first_rows"]})[:FIRST_ROWS],
            "advice": notice.marked(),
        }
    levels[:, 0] = 0
    count, highest = (
        int(levels.sum(axis=1).min()),
        int(np.flatnonzero(levels.any(axis=0)).max(initial=0)),
    )
    for problem, notice in (
        ("no level above 3", too_mild(instrument, count, highest)),
        ("likely reversed levels", backwards(instrument, levels)),
    ):
        if notice:
            yield everywhere | {"problem": problem, "count": count, "advice": notice.marked()}
