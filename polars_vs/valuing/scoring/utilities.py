"""`score` and `impute`."""

from collections.abc import Collection
from typing import Unpack

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import must_fit, whole
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import finish, lazy, like, must_be_new, unused
from polars_vs.base.notices import silenced
from polars_vs.base.types import FrameT
from polars_vs.valuing.responses.locating import locating
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.responses.patterns import warn_if_backwards
from polars_vs.valuing.responses.reader import look_up
from polars_vs.valuing.responses.versions import LARGE_SAMPLE, warn_if_too_mild
from polars_vs.valuing.scoring.scorer import (
    IntoValueSet,
    IntoValueSets,
    Scorer,
    for_frame,
    for_frames,
    warn_of_uncertainty,
)


def score(
    data: FrameT,
    vs: IntoValueSets,
    *,
    name: str = "utility",
    std_error: bool = False,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """Add each row's utility as `name`, null where the response is incomplete. Row order is kept.

    `std_error=True` adds `<name>_std_error`, the value set's error for that state, and
    `<name>_uncertainty` if that error is borrowed or typical. A list of sets adds `<name>_<id>`
    for each. A `Measured` column keeps its own name, and has nulls in place of its codes.

    In a lazy query, an invalid answer fails at `collect`. Polars applies a later filter first where
    it can, so an invalid answer in a row that such a filter removes is never seen.

    >>> pl.DataFrame({"state": [11111, 21232, 22291]}).vs.score("eq5d3l-uk")["utility"].to_list()
    [1.0, 0.088, None]
    """
    query = lazy(data)
    schema = query.collect_schema()
    if not isinstance(name, str) or not name:
        raise OptionError(f"{Advice('name')} must be the name of the new column, not {name!r}.")
    scorers = for_frames(vs, schema, responses)
    listed = isinstance(vs, list | tuple | pl.Series)
    added: list[tuple[str, pl.Expr]] = []
    for scorer in scorers:
        own = name if scorer.basis.is_utility or name != "utility" else scorer.basis.measure
        own = f"{name}_{scorer.id}" if listed and scorer.basis.is_utility else own
        added.append((own, scorer.utility()))
        if std_error:
            added.append((f"{own}_std_error", _std_error(scorer).fill_nan(None)))
            if scorer.distribution.must_be_said:
                added.append((f"{own}_uncertainty", pl.lit(scorer.uncertainty)))
    if len(dict(added)) < len(added):
        raise OptionError("two sets in the list have the same id. Score them one at a time.")
    _refuse_utilities(query, scorers[0], dict(added))
    taken = schema.keys() - ({scorers[0].basis.column} if len(scorers) == 1 else set())
    must_be_new(dict(added), taken, f", or pass {Advice('name')}")
    if std_error:
        warn_of_uncertainty(*scorers)
    with locating(query, scorers[0].fields):
        result = like(data, query.with_columns(expr.alias(own) for own, expr in added))
    if not isinstance(data, pl.LazyFrame):
        look_for_3l_answers(query, scorers[0])
    return result


def _std_error(scorer: Scorer) -> pl.Expr:
    def of_numbers(numbers: pl.Series) -> pl.Series:
        bound, rows = scorer.bind(numbers.to_frame("state"))
        return pl.Series(bound.distribution.std_error()).gather(rows["state"])

    if scorer.is_bound:
        return look_up(scorer.distribution.std_error(), scorer.index, pl.Float64)
    return scorer.index.map_batches(of_numbers, pl.Float64)


def impute(
    data: FrameT,
    vs: IntoValueSet,
    *,
    draws: int | None = None,
    seed: int = 0,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """Repeat each row for each draw of the value set, with `draw` (from 0) and `utility`.

    `draws=None` is all stored draws, or else 100. Rows keep their order, each with its draws
    together. Analyse each draw, then combine the results with `pool`. A set whose uncertainty is
    borrowed or typical adds the column `uncertainty`, which says so.

    This imputes the value set, not missing responses: an incomplete response has a null utility in
    every draw. To impute those, pass `imputation=pvs.Imputation(...)` to an estimator, or use
    `complete`, which is like that of R's mice. To pool imputations of missing data, pass
    `kind="missing"` to `pool`.

    >>> pl.DataFrame({"state": [11111, 21232]}).vs.impute("eq5d3l-uk", draws=3)["draw"].to_list()
    [0, 1, 2, 0, 1, 2]
    """
    query = lazy(data)
    schema = query.collect_schema()
    scorer = for_frame(vs, schema, responses)
    count, seed = scorer.distribution.count(draws, 100), whole("seed", seed, 0)
    borrowed: list[str] = ["uncertainty"] if scorer.distribution.must_be_said else []
    _refuse_utilities(query, scorer, ["utility"])
    name = scorer.basis.measure
    must_be_new(["draw", name, *borrowed], schema.keys() - ({name} & {scorer.basis.column}))
    if isinstance(data, pl.DataFrame):
        must_fit(
            (max(data.estimated_size(), data.height * data.width) + 20 * data.height) * count,
            f"imputing {data.height:,} rows × {count:,} draws ({data.height * count:,} rows)",
            "Use pooled_mean, pooled_diff or bootstrap, which need no such frame, or stream it "
            "with .lazy().vs.impute(...).sink_parquet(path).",
        )
    warn_of_uncertainty(scorer)
    labels = [pl.lit(scorer.uncertainty).alias(name) for name in borrowed]

    def repeated(rows: pl.LazyFrame, bound: Scorer) -> pl.LazyFrame:
        return _with_draws(rows, bound, count, seed).with_columns(labels)

    if not scorer.is_bound:
        added = {"draw": pl.Int64, name: pl.Float64} | dict.fromkeys(borrowed, pl.String)
        whole_schema = {**schema, **added}
        return finish(
            data, query, lambda rows: repeated(rows.lazy(), scorer.on(rows)).collect(), whole_schema
        )
    with locating(query, scorer.fields):
        result = like(data, repeated(query, scorer))
    if not isinstance(data, pl.LazyFrame):
        look_for_3l_answers(query, scorer)
    return result


def _with_draws(query: pl.LazyFrame, scorer: Scorer, count: int, seed: int) -> pl.LazyFrame:
    table = pl.Series(scorer.distribution.draws(count, seed).ravel())
    index = unused("index", query.collect_schema())
    position = pl.col(index).cast(pl.Int64) * count + pl.col("draw")
    numbers = pl.LazyFrame({"draw": np.arange(count, dtype=np.int64)})
    drawn = position.map_batches(table.gather, pl.Float64, is_elementwise=True)
    return (
        query.with_columns(scorer.index.alias(index))
        .join(numbers, how="cross", maintain_order="left_right")
        .with_columns(drawn.alias(scorer.basis.measure))
        .drop(index)
    )


def _refuse_utilities(query: pl.LazyFrame, scorer: Scorer, new: Collection[str]) -> None:
    """Responses that have the result's name are likely to be utilities, which reading them shows.

    The call fails anyway for the clash of names, so it may read.
    """
    if scorer.basis.has_states and any(name in new for name in scorer.responses):
        query.head(1000).select(scorer.index).collect()


def look_for_3l_answers(query: pl.LazyFrame, scorer: Scorer) -> None:
    """Warn of them under a 5L set, and of levels that run backwards. A few rows mostly tell."""
    instrument = scorer.instrument
    if scorer.reader and "SC" in instrument.dimensions:
        with silenced():
            first = query.head(5000).select(scorer.index).collect().to_series()
        warn_if_backwards(instrument, first)
    if instrument.id != "eq5d5l":
        return
    for part in (query.head(100 * LARGE_SAMPLE), query):
        tally = part.select(state=scorer.index).drop_nulls().group_by("state").len().collect()
        seen = tally["state"].to_numpy()
        if instrument.levels[seen % instrument.size].max(initial=0) > 3:
            return
    warn_if_too_mild(instrument, int(tally["len"].sum()), seen)
