"""Reading the answers in columns that were kept as the file spells them."""

from collections.abc import Iterable
from functools import partial

import polars as pl

from polars_vs.base.frames import col
from polars_vs.files.cells import SPELLINGS, clean
from polars_vs.files.options import Options
from polars_vs.valuing.scoring.scorer import Scorer

_MOST_KNOWN = 100_000


def tidied(query: pl.LazyFrame, scorers: Iterable[Scorer], reading: Options) -> dict[str, pl.Expr]:
    """For each text column that `scorers` read, its answers without the file's habits."""
    schema, expressions = query.collect_schema(), {}
    for scorer in scorers:
        for name in (name for name in scorer.fields if schema[name] == pl.String):
            # 21,232 is a state with its thousands set off, and 2,000 is a level with decimals.
            marks = reading.decimal or (".," if scorer.responses == (name,) else ",")
            tidy = partial(_tidy, answer=_answer(marks, reading), known={})
            expressions[name] = col(name).map_batches(tidy, pl.String, is_elementwise=True)
    return expressions


def _answer(marks: str, reading: Options) -> pl.Expr:
    text = clean(pl.first(), reading.null_values)
    # Without --decimal, a point is a decimal point, as the library reads it.
    plain = text.str.contains(f"^-?[0-9{'' if reading.decimal == ',' else '.'}]+$")
    numbers = [
        pl.when(~plain & text.str.contains(f"^(?:{SPELLINGS[mark].pattern})$")).then(
            SPELLINGS[mark].value(text).cast(pl.String).str.strip_suffix(".0")
        )
        for mark in marks
    ]
    return pl.coalesce(*numbers, text)


def _tidy(batch: pl.Series, answer: pl.Expr, known: dict[str, str | None]) -> pl.Series:
    """`known` remembers earlier batches' answers, since compiling the patterns takes longest."""
    cells = batch.alias("cell")
    written = cells.unique().drop_nulls().to_list()
    meant = {text: known[text] for text in written if text in known}
    if new := [text for text in written if text not in meant]:
        meant.update(zip(new, pl.DataFrame({"cell": new}).select(answer).to_series(), strict=True))
        if len(known) < _MOST_KNOWN:
            known.update(meant)
    changed = {text: one for text, one in meant.items() if one != text}
    return cells.replace(changed) if changed else batch
