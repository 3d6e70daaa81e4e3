"""`check`: every problem in the responses, without stopping at the first."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, Unpack

import polars as pl

from polars_vs.base.advice import Advice, worded
from polars_vs.base.frames import col, finish, lazy, unused
from polars_vs.base.types import FrameT
from polars_vs.valuing.responses.answers import Invalid, complaint
from polars_vs.valuing.responses.items.item_columns import ItemColumns
from polars_vs.valuing.responses.items.versions import RoleCodes
from polars_vs.valuing.responses.options import ResponseOptions, normalise
from polars_vs.valuing.responses.reader import Reader
from polars_vs.valuing.responses.versions import too_mild
from polars_vs.valuing.scoring.scorer import IntoValueSet, Scorer, for_frame

FIRST_ROWS = 5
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

    `problem` is "invalid", "missing", "likely 0-based coding", "no level above 3" or, with `form`,
    "likely the other version". `value` is the answer as text, `first_rows` counts from 0, and
    `advice` says what to do.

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
    assert scorer.reader is not None
    reader: Reader = scorer.reader
    row = unused("row", schema)
    numbered = query.with_row_index(row)
    values: dict[str | None, pl.Expr] = {name: col(name) for name in scorer.fields}
    if reader.found.rivals:
        # Its tally is not reported. Reading it refuses a rival column that does hold states.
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
    advice = "These rows get a null utility, and estimators count them in n_missing."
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
        if advice := roles.doubt():
            yield {
                "column": ", ".join(items.role_columns),
                "problem": "likely the other version",
                "count": roles.counts.total(),
                "first_rows": [],
                "advice": advice,
            }


def _patterns(rows: list[dict[str, Any]], reader: Reader) -> Iterator[dict[str, Any]]:
    """What only the sample as a whole can show."""
    answers, names = reader.answers, list(reader.columns)
    instrument = answers.instrument
    codes: Counter[tuple[int, object]] = Counter()
    zeros, highest = [], 0
    answered: Counter[str] = Counter()
    for row in (row for row in rows if row["column"] in names):
        value = row["value"]
        if len(names) > 1:
            parts = {names.index(row["column"]): value}
        else:
            digits = answers.digits(value)
            whole = digits and normalise(value) not in answers.coding.missing
            parts = dict(enumerate(digits.zfill(len(instrument.shape)))) if whole else {}
        parts = {d: part for d, part in parts.items() if d < len(instrument.shape)}
        codes.update({(d, normalise(part)): row["count"] for d, part in parts.items()})
        zeros += [row] if 0 in map(normalise, parts.values()) else []
        levels = [answers.level_or_none(part, d) or 0 for d, part in parts.items()]
        highest = max(highest, *levels, 0)
        answered[row["column"]] += row["count"] if levels and all(levels) else 0
    everywhere = {"column": ", ".join(names)}
    declared = 0 in answers.coding.missing or 0 in answers.coding.labels
    if zeros and not declared and not any(codes[top] for top in enumerate(instrument.shape)):
        recode = {level: level + 1 for level in range(max(instrument.shape))}
        yield everywhere | {
            "problem": "likely 0-based coding",
            "value": "0",
            "count": sum(row["count"] for row in zeros),
            "first_rows": sorted({i for row in zeros for i in row["first_rows"]})[:FIRST_ROWS],
            "advice": (
                "0 occurs and the top level never does. If the levels are counted from 0, pass "
                f"{Advice('labels', recode)}; if 0 means no answer, pass {Advice('missing', [0])}."
            ),
        }
    count = min(answered[name] for name in names)
    if advice := too_mild(instrument, count, highest):
        yield everywhere | {
            "problem": "no level above 3",
            "count": count,
            "first_rows": [],
            "advice": advice,
        }
