"""Counts of states beside their values, for the charts that need a value set."""

import numpy as np
import polars as pl

from polars_vs.analysis.descriptive.answers import Coded
from polars_vs.analysis.descriptive.changes import classify
from polars_vs.analysis.descriptive.pairs import Pairs
from polars_vs.analysis.descriptive.summary import quantile
from polars_vs.analysis.descriptive.tally import SHARES, Cells, Tally, share
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import lazy
from polars_vs.base.types import FrameT
from polars_vs.valuing.responses.reader import look_up
from polars_vs.valuing.scoring.scorer import Scorer


def utility_bins(data: FrameT, scorer: Scorer, tally: Tally, step: float) -> FrameT:
    """The people whose utility is nearest to each multiple of `step`, and the group's `mean`."""

    def tabulate(cells: Cells) -> pl.DataFrame:
        utility = pl.col("utility")
        return (
            _scored(cells, scorer)
            .with_columns(mean=(utility * share()).sum().over("group"))
            .group_by("group", bin=((utility / step).round(9) + 0.5).floor() * step)
            .agg(pl.col("n", "weight").sum(), pl.first("mean"))
            .with_columns(share=share())
            .sort("group", "bin")
        )

    results = {"bin": pl.Float64, **SHARES, "mean": pl.Float64}
    return Coded.scored_by(scorer).table(data, tally, tabulate, results)


def utility_by_score(data: FrameT, scorer: Scorer, tally: Tally, scores: pl.Series) -> FrameT:
    """The lowest, median and highest utility at each `score`. `scores` has one for each state."""
    scorer.basis.must_have_states("a chart of utility against severity")

    def tabulate(cells: Cells) -> pl.DataFrame:
        scored, value = _scored(cells, scorer), pl.col("value")
        return (
            scored.with_columns(score=scores.gather(scored["code"] % len(scores)), value="utility")
            .sort(value)
            .group_by("group", "score")
            .agg(pl.sum("n"), min=value.min(), median=quantile(0.5), max=value.max())
            .sort("group", "score")
        )

    results = {"score": scores.dtype, "n": pl.Int64}
    results |= dict.fromkeys(("min", "median", "max"), pl.Float64)
    return Coded.scored_by(scorer).table(data, tally, tabulate, results)


def rank_pairs(data: FrameT, scorer: Scorer, tally: Tally, outcome: object) -> FrameT:
    """The patients with each pair of ranks and each Paretian class.

    A state's rank is 1 plus the number of the instrument's states that have a higher utility.
    """
    scorer.basis.must_have_states("the health profile grid")
    utility, coded = np.round(scorer.distribution.utility, 9), Coded.scored_by(scorer)
    if len(utility) != scorer.instrument.size:
        raise OptionError(
            "the health profile grid needs one ranking of the states, but the DSU mapping has one "
            "for each age and sex, and ByColumn one for each set. Use a value set or a crosswalk."
        )
    ranks = pl.Series(utility).rank("min", descending=True).to_numpy()

    def tabulate(cells: Cells) -> pl.DataFrame:
        where = {
            f"rank_{when}": look_up(ranks, pl.col(when), pl.Int64) for when in ("start", "end")
        }
        return (
            cells.frame.drop_nulls(["start", "end"])
            .with_columns(**where, change=classify(coded))
            .group_by("group", *where, "change")
            .agg(pl.col("n", "weight").sum())
            .with_columns(share=share())
            .sort("group", *where, "change")
        )

    results = {"rank_start": pl.Int64, "rank_end": pl.Int64, "change": pl.String, **SHARES}
    return Pairs.of(lazy(data), coded, tally, outcome).table(data, tabulate, results)


def _scored(cells: Cells, scorer: Scorer) -> pl.DataFrame:
    answered = cells.frame.filter(pl.col("code").is_not_null(), pl.col("weight") > 0)
    return answered.with_columns(utility=scorer.utility(pl.col("code")))
