"""`paretian_change` and `level_changes`: how each patient's answers moved between two times."""

from typing import Unpack

import polars as pl

from polars_vs.analysis.descriptive.answers import Coded, IntoInstrument
from polars_vs.analysis.descriptive.pairs import Pairs
from polars_vs.analysis.descriptive.tally import SHARES, Cells, Tally, flag, share
from polars_vs.analysis.outcomes.change import Change
from polars_vs.base.frames import By, IntoColumn, lazy
from polars_vs.base.types import FrameT
from polars_vs.valuing.responses.options import ResponseOptions

CLASSES = ("better", "worse", "mixed", "same", "no problems")
_PARETIAN = {"change": pl.String, **SHARES}
_LEVELS = {
    "dimension": pl.String,
    "level_start": pl.Int64,
    "level_end": pl.Int64,
    **SHARES,
    "superiority": pl.Float64,
}


def paretian_change(
    data: FrameT,
    instrument: IntoInstrument,
    *,
    outcome: Change,
    no_problems: bool = False,
    by: By = None,
    weights: IntoColumn | None = None,
    counts: IntoColumn | None = None,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """The Paretian classification of the patients with a complete response at both times.

    `change` is "better" if some level fell and none rose, "worse" for the reverse, "mixed" for
    both and "same" for neither.

    no_problems: take those in full health at both times out of "same", as "no problems". Their
        `share` is of all patients, and the other four shares are of the patients who remain.

    The other options are those of `level_frequencies`.

    >>> visits = pl.DataFrame({"id": [1, 1, 2, 2], "month": [0, 6] * 2})
    >>> visits = visits.with_columns(state=pl.Series([21232, 11111, 21111, 11121]))
    >>> change = pvs.Change(id="id", time="month", start=0, end=6)
    >>> visits.vs.paretian_change("eq5d3l", outcome=change).rows()
    [('better', 1, 0.5), ('worse', 0, 0.0), ('mixed', 1, 0.5), ('same', 0, 0.0)]
    """
    query = lazy(data)
    coded = Coded.of(instrument, query.collect_schema(), responses)
    pairs = Pairs.of(query, coded, Tally.of(query, by, weights, counts), outcome)
    classes = pl.DataFrame({"change": CLASSES if flag("no_problems", no_problems) else CLASSES[:4]})

    def tabulate(cells: Cells) -> pl.DataFrame:
        paired = cells.frame.drop_nulls(["start", "end"])
        table = cells.totals(classes, paired.with_columns(change=classify(coded, no_problems)))
        apart = pl.col("change") == "no problems"
        return table.with_columns(share=pl.when(apart).then(share()).otherwise(share(apart)))

    return pairs.table(data, tabulate, _PARETIAN)


def classify(coded: Coded, no_problems: bool = False) -> pl.Expr:
    """The Paretian class of the state indices in `start` and `end`."""
    levels = list(zip(coded.levels("start"), coded.levels("end"), strict=True))
    fell = pl.any_horizontal(end < start for start, end in levels)
    rose = pl.any_horizontal(end > start for start, end in levels)
    return (
        pl.when(fell & rose)
        .then(pl.lit("mixed"))
        .when(fell)
        .then(pl.lit("better"))
        .when(rose)
        .then(pl.lit("worse"))
        .when((pl.col("start") == 0) & no_problems)
        .then(pl.lit("no problems"))
        .otherwise(pl.lit("same"))
    )


def level_changes(
    data: FrameT,
    instrument: IntoInstrument,
    *,
    outcome: Change,
    complete: bool = False,
    by: By = None,
    weights: IntoColumn | None = None,
    counts: IntoColumn | None = None,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """For each dimension, the patients who went from each `level_start` to each `level_end`.

    complete: count only those who answered every dimension at both times. By default a dimension
        counts everyone who answered it at both.

    `superiority` is the dimension's probability of superiority, (improved + ½ unchanged) / pairs,
    so above 0.5 is improvement. By its definition it is always over the complete pairs.

    The other options are those of `level_frequencies`.

    >>> visits = pl.DataFrame({"id": [1, 1, 2, 2], "month": [0, 6] * 2})
    >>> visits = visits.with_columns(state=pl.Series([21232, 11111, 21111, 21121]))
    >>> change = pvs.Change(id="id", time="month", start=0, end=6)
    >>> table = visits.vs.level_changes("eq5d3l", outcome=change)
    >>> table.filter(pl.col("n") > 0, dimension="MO").rows()
    [('MO', 2, 1, 1, 0.5, 0.75), ('MO', 2, 2, 1, 0.5, 0.75)]
    """
    query = lazy(data)
    partial = not flag("complete", complete)
    coded: Coded = Coded.of(instrument, query.collect_schema(), responses, partial=partial)
    pairs = Pairs.of(query, coded, Tally.of(query, by, weights, counts), outcome)
    start, end = pl.col("level_start"), pl.col("level_end")
    credit = (end < start) + 0.5 * (end == start)

    def tabulate(cells: Cells) -> pl.DataFrame:
        whole = pl.all_horizontal(lv > 0 for lv in [*coded.levels("start"), *coded.levels("end")])
        paired = cells.frame.drop_nulls(["start", "end"]).lazy().with_columns(whole=whole).collect()
        parts = []
        for d, name in enumerate(coded.instrument.dimensions):
            levels = pl.DataFrame({"level_start": range(1, coded.instrument.shape[d] + 1)})
            moves = levels.join(levels.select(level_end=start), how="cross")
            moves = moves.sort(start, end)
            moved = (
                paired.lazy()
                .group_by(
                    "group",
                    "whole",
                    level_start=coded.level("start", d),
                    level_end=coded.level("end", d),
                )
                .agg(pl.col("n", "weight").sum())
                .collect()
            )
            of_complete = cells.totals(moves, moved.filter("whole")).with_columns(share=share())
            superiority = of_complete.select(
                superiority=(credit * pl.col("share")).sum().over("group")
            )
            table = cells.totals(moves, moved).hstack(superiority)
            parts.append(table.with_columns(dimension=pl.lit(name), share=share()))
        return pl.concat(parts).sort("group", maintain_order=True)

    return pairs.table(data, tabulate, _LEVELS)
