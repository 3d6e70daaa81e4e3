"""`level_sum` and `level_frequency`: two scores of a state's severity that need no value set."""

from typing import Unpack

import numpy as np
import polars as pl

from polars_vs.analysis.descriptive.answers import IntoInstrument, instrument_of
from polars_vs.base.instruments import Instrument
from polars_vs.valuing.responses.answers import Answers, readable
from polars_vs.valuing.responses.options import CodeOptions, coding
from polars_vs.valuing.responses.state_column import StateColumn


def level_sum(states: pl.Expr, instrument: IntoInstrument, **codes: Unpack[CodeOptions]) -> pl.Expr:
    """The level sum score: the sum of a state's levels, or null for an incomplete response.

    >>> pl.DataFrame({"state": [21232]}).select(pl.col("state").vs.level_sum("eq5d3l")).item()
    10
    """
    found = instrument_of(instrument)
    return _look_up(level_sums(found), states, found, codes)


def level_frequency(
    states: pl.Expr, instrument: IntoInstrument, **codes: Unpack[CodeOptions]
) -> pl.Expr:
    """The level frequency score: how many dimensions are at level 1, at level 2 and so on.

    It is text, since it can start with 0, and is null for an incomplete response.

    >>> df = pl.DataFrame({"state": [22222]})
    >>> df.select(pl.col("state").vs.level_frequency("eq5d5l")).item()
    '05000'
    """
    found = instrument_of(instrument)
    return _look_up(level_frequency_scores(found), states, found, codes)


def level_sums(instrument: Instrument) -> pl.Series:
    """For each state, in order of index."""
    return pl.Series(instrument.levels.sum(axis=1, dtype=np.int64))


def level_frequency_scores(instrument: Instrument) -> pl.Series:
    """For each state, in order of index. Ten or more dimensions need two digits a level."""
    width = len(str(len(instrument.shape)))
    digits = [
        pl.Series((instrument.levels == level).sum(axis=1)).cast(pl.String).str.zfill(width)
        for level in range(1, max(instrument.shape) + 1)
    ]
    return pl.select(pl.concat_str(pl.lit(part) for part in digits)).to_series()


def _look_up(
    scores: pl.Series, states: pl.Expr, instrument: Instrument, codes: CodeOptions
) -> pl.Expr:
    answers = Answers(instrument, coding(instrument, codes, CodeOptions))

    def read(batch: pl.Series) -> pl.Series:
        readable(batch.name, batch.dtype)
        index = StateColumn(answers, batch.name, batch.dtype).index()
        return batch.to_frame().select(index.cast(pl.UInt32)).to_series()

    # The strict cast keeps Polars from reading rows that an earlier filter removes.
    index = states.map_batches(read, pl.UInt32, is_elementwise=True).cast(pl.Int32)
    return index.map_batches(scores.gather, scores.dtype, is_elementwise=True)
