"""`describe`: the spread of utilities and of the visual analogue scale (VAS)."""

from typing import Unpack

import numpy as np
import polars as pl

from polars_vs.analysis.descriptive.answers import Coded
from polars_vs.analysis.descriptive.tally import Cells, Tally
from polars_vs.analysis.review.codes import review_column
from polars_vs.analysis.units.given_once import filling_groups
from polars_vs.base.advice import Advice
from polars_vs.base.checks import show
from polars_vs.base.errors import InvalidResponseError
from polars_vs.base.frames import By, Column, IntoColumn, column, lazy, several
from polars_vs.base.types import FrameT
from polars_vs.valuing.responses.answers import readable
from polars_vs.valuing.responses.options import ResponseOptions, normalise
from polars_vs.valuing.scoring.scorer import IntoValueSet, for_frame

VAS_BEST, VAS_MISSING = 100, 999
_FIGURES = ("mean", "sd", "min", "q1", "median", "q3", "max", "skewness", "kurtosis")
_SUMMARY = {
    "measure": pl.String,
    "n": pl.Int64,
    "n_missing": pl.Int64,
    **dict.fromkeys((*_FIGURES, "ceiling_share"), pl.Float64),
}


@filling_groups
def describe(
    data: FrameT,
    vs: IntoValueSet,
    *,
    vas: IntoColumn | None = None,
    by: By = None,
    weights: IntoColumn | None = None,
    counts: IntoColumn | None = None,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """A summary of the utilities in each group, and with `vas` another of that column.

    vas: ratings from 0 to 100. 999 means no answer, as do the codes in `missing` that lie outside
        that range. Any other value is invalid.

    `kurtosis` is 3 for a normal distribution. `ceiling_share` is the share in the best state, or
    at 100 on the VAS, and is null for a `Measured` column. The utilities are those of the set's
    table: for the error of a mean, use `pooled_mean`. The other options are those of
    `level_frequencies`.

    >>> df = pl.DataFrame({"state": [11111, 11111, 21232, 99999], "vas": [90, 100, 999, 50]})
    >>> table = df.vs.describe("eq5d3l-uk", vas="vas")
    >>> table.select("measure", "n", "n_missing", "median").rows()
    [('utility', 3, 1, 1.0), ('vas', 3, 1, 90.0)]
    """
    query = lazy(data)
    scorer = for_frame(vs, query.collect_schema(), responses)
    coded = Coded.scored_by(scorer)
    tally = Tally.of(query, by, weights, counts)
    counted = coded.count(query, tally).with_columns(measure=pl.lit("own"))
    rating = None if vas is None else column(query, "vas", vas)
    if rating:
        readable(rating.name, rating.dtype)
        ratings = tally.count(tally.select(query, rating=rating.expr), "rating")
        counted = pl.concat([counted, ratings.with_columns(measure=pl.lit("vas"))], how="diagonal")

    def check(rows: pl.DataFrame) -> Cells:
        index = pl.col("code")
        value, at_ceiling = scorer.utility(index), index % scorer.instrument.size == 0
        if not scorer.basis.has_states:
            at_ceiling = index >= 1 if scorer.basis.is_utility else pl.lit(None, pl.Boolean)
        if rating:
            rows = rows.with_columns(rating=_read_vas(rows["rating"], rating, responses))
            value = pl.coalesce(value, "rating")
            at_ceiling = pl.coalesce(at_ceiling, pl.col("rating") == VAS_BEST)
        if not scorer.basis.is_utility:
            _review(rows, scorer.basis.measure)
        rows = rows.with_columns(value=value, at_ceiling=at_ceiling)
        cells = tally.check(rows, pl.col("value").is_not_null())
        coded.look_for_3l_answers(cells.frame, "code")
        return cells

    measures = {"own": scorer.basis.measure} | ({"vas": "vas"} if rating else {})
    return tally.table(data, counted, check, lambda cells: _summarise(cells, measures), _SUMMARY)


def quantile(p: float) -> pl.Expr:
    """In an aggregation of cells sorted by `value`: R's type 7 quantile, extended to weights.

    Lay the n people along a line from 0 to n in order of value, each over a length in proportion
    to their weight. The quantile is the mean value between (n − 1)p and (n − 1)p + 1. With equal
    weights that stretch covers parts of two neighbours, which is type 7's interpolation.
    """
    n, weight = pl.col("sampled").sum(), pl.col("weight")
    covered = (weight.cum_sum() * (n / weight.sum()) - (n - 1) * p).clip(0, 1)
    return (pl.col("value") * (covered - covered.shift(fill_value=0))).sum()


def _summarise(cells: Cells, measures: dict[str, str]) -> pl.DataFrame:
    keys, value, n = ["group", "measure"], pl.col("value"), pl.col("sampled").sum()
    people = cells.frame.group_by(keys).agg(
        n=pl.col("n").filter(value.is_not_null()).sum(),
        n_missing=pl.col("n").filter(value.is_null()).sum(),
    )

    def mean(x: pl.Expr) -> pl.Expr:
        return (x * pl.col("weight")).sum() / pl.col("weight").sum()

    # Rounding would leave a constant a trace of spread, and with it any skewness at all.
    deviation = (value - mean(value)) * (value.max() > value.min())
    m2, m3, m4 = (mean(pl.col("deviation") ** power) for power in (2, 3, 4))
    figures = (
        cells.frame.filter(value.is_not_null(), pl.col("weight") > 0)
        .sort(*keys, value, "weight")
        .with_columns(deviation=deviation.over(keys))
        .group_by(keys)
        .agg(
            mean=mean(value),
            sd=(m2 * n / (n - 1)).sqrt(),
            min=value.min(),
            q1=quantile(0.25),
            median=quantile(0.5),
            q3=quantile(0.75),
            max=value.max(),
            skewness=m3 / m2**1.5,
            kurtosis=m4 / m2**2,
            ceiling_share=pl.when(pl.col("at_ceiling").count() > 0).then(
                mean(pl.col("at_ceiling"))
            ),
        )
    )
    table = cells.each_group(pl.DataFrame({"measure": list(measures)}))
    for part in (people, figures):
        table = table.join(part, on=keys, how="left", maintain_order="left")
    return table.with_columns(
        pl.col("n", "n_missing").fill_null(0), pl.col("measure").replace(measures)
    )


def _review(counted: pl.DataFrame, name: str) -> None:
    """Look for codes among the numbers, as the estimators do."""
    rows = counted.select(
        "code", pl.col("n").cast(pl.Int64, strict=False).clip(0, 10**6)
    ).drop_nulls()
    review_column(pl.Series(np.repeat(rows["code"].to_numpy(), rows["n"].to_numpy())), name)


def _read_vas(ratings: pl.Series, source: Column, responses: ResponseOptions) -> pl.Series:
    """The ratings as numbers, or null."""
    if not ratings.dtype.is_numeric():
        ratings = ratings.cast(pl.String).str.strip_chars()
    numbers = ratings.cast(pl.Float64, strict=False)
    valid = numbers.is_between(0, VAS_BEST).fill_null(False)
    if responses.get("on_invalid") != "null":
        given = several(responses.get("missing", 9))
        no_answer = {None, VAS_MISSING, *map(normalise, given)}
        for value in ratings.filter(~valid).unique().sort():
            if normalise(value) not in no_answer:
                raise InvalidResponseError(
                    f"{source} holds {show(value)}, but the VAS runs from 0 to {VAS_BEST}, with "
                    f"{VAS_MISSING} for no answer. If {show(value)} means no answer too, pass "
                    f"{Advice('missing', [*given, value])}."
                )
    return pl.select(pl.when(valid).then(numbers)).to_series()
