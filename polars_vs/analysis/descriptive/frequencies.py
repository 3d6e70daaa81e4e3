"""`level_frequencies`, `state_frequencies` and `diversity`: how responses are spread."""

import math
from typing import Unpack

import polars as pl

from polars_vs.analysis.descriptive.answers import Coded, IntoInstrument
from polars_vs.analysis.descriptive.tally import SHARES, Cells, Tally, flag, share
from polars_vs.analysis.units.given_once import filling_groups
from polars_vs.base.frames import By, IntoColumn, lazy
from polars_vs.base.instruments import Instrument
from polars_vs.base.types import FrameT
from polars_vs.valuing.responses.options import ResponseOptions

_LEVELS = {"dimension": pl.String, "level": pl.Int64, **SHARES}
_STATES = {"state": pl.Int64, **SHARES, "cumulative_share": pl.Float64}
_DIVERSITY = {
    "dimension": pl.String,
    **dict.fromkeys(("shannon", "evenness", "density_index"), pl.Float64),
}


@filling_groups
def level_frequencies(
    data: FrameT,
    instrument: IntoInstrument,
    *,
    complete: bool = False,
    by: By = None,
    weights: IntoColumn | None = None,
    counts: IntoColumn | None = None,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """The number and share of people at each `level` of each `dimension`, unseen levels included.

    instrument: an id such as "eq5d5l", or a value set.
    complete: count only those who answered every dimension. By default each dimension counts its
        own valid answers.
    weights: survey weights. They change `share`, while `n` stays a number of people.
    counts: frequencies, which give the result of the repeated rows.

    >>> df = pl.DataFrame({"state": [11111, 21232, 21291, 11121]})
    >>> df.vs.level_frequencies("eq5d3l").filter(dimension="MO").rows()
    [('MO', 1, 2, 0.5), ('MO', 2, 2, 0.5), ('MO', 3, 0, 0.0)]
    """
    query = lazy(data)
    partial = not flag("complete", complete)
    coded = Coded.of(instrument, query.collect_schema(), responses, partial=partial)
    tally = Tally.of(query, by, weights, counts)
    return coded.table(data, tally, lambda cells: _by_level(cells, coded), _LEVELS)


@filling_groups
def state_frequencies(
    data: FrameT,
    instrument: IntoInstrument,
    *,
    by: By = None,
    weights: IntoColumn | None = None,
    counts: IntoColumn | None = None,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """The states that complete responses hold, commonest first, with ties in order of state.

    The options are those of `level_frequencies`.

    >>> df = pl.DataFrame({"state": [21232, 11111, 21232, 11121]})
    >>> df.vs.state_frequencies("eq5d3l").rows()
    [(21232, 2, 0.5, 0.5), (11111, 1, 0.25, 0.75), (11121, 1, 0.25, 1.0)]
    """
    query = lazy(data)
    coded = Coded.of(instrument, query.collect_schema(), responses)

    def tabulate(cells: Cells) -> pl.DataFrame:
        running = pl.col("weight").cum_sum()
        return _by_state(cells).with_columns(
            state=coded.state("code"), cumulative_share=(running / running.last()).over("group")
        )

    return coded.table(data, Tally.of(query, by, weights, counts), tabulate, _STATES)


@filling_groups
def diversity(
    data: FrameT,
    instrument: IntoInstrument,
    *,
    by: By = None,
    weights: IntoColumn | None = None,
    counts: IntoColumn | None = None,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """How evenly complete responses spread over each dimension's levels, and over whole states.

    With p the share of each category that was seen:

    - `shannon` is H′ = −Σ p log₂ p;
    - `evenness` is J′ = H′ / log₂ C, where C categories are possible;
    - `density_index` is Σ pᵢ (2i − 1) / m, where pᵢ is the i-th largest of m shares. It is given
      for whole states, in the row whose `dimension` is "state".

    The options are those of `level_frequencies`.

    >>> df = pl.DataFrame({"state": [11111, 11111, 11111, 21232]})
    >>> df.vs.diversity("eq5d3l").select("dimension", "density_index").row(-1)
    ('state', 0.75)
    """
    query = lazy(data)
    coded = Coded.of(instrument, query.collect_schema(), responses)
    found: Instrument = coded.instrument
    categories = pl.DataFrame(
        {
            "dimension": [*found.dimensions, "state"],
            "most": [math.log2(size) for size in (*found.shape, found.size)],
        }
    )

    def tabulate(cells: Cells) -> pl.DataFrame:
        states = _by_state(cells).with_columns(dimension=pl.lit("state"))
        parts = (_by_level(cells, coded), states)
        shares = pl.concat(part.select("group", "dimension", "share") for part in parts)
        p, i, m = pl.col("share"), pl.int_range(1, pl.len() + 1), pl.len()
        indices = (
            shares.filter(p.fill_nan(0) > 0)
            .group_by("group", "dimension")
            .agg(shannon=(p * p.log(2)).sum().abs(), density_index=(p * (2 * i - 1) / m).sum())
        )
        return (
            cells.each_group(categories)
            .join(indices, on=["group", "dimension"], how="left", maintain_order="left")
            .with_columns(
                evenness=pl.col("shannon") / pl.col("most"),
                density_index=pl.when(dimension="state").then("density_index"),
            )
        )

    return coded.table(data, Tally.of(query, by, weights, counts), tabulate, _DIVERSITY)


def _by_level(cells: Cells, coded: Coded) -> pl.DataFrame:
    parts = []
    for d, name in enumerate(coded.instrument.dimensions):
        levels = pl.DataFrame({"level": range(1, coded.instrument.shape[d] + 1)})
        table = cells.totals(levels, cells.frame.with_columns(level=coded.level("code", d)))
        parts.append(table.with_columns(dimension=pl.lit(name), share=share()))
    return pl.concat(parts).sort("group", maintain_order=True)


def _by_state(cells: Cells) -> pl.DataFrame:
    states = cells.frame.drop_nulls("code").sort("group", "code").with_columns(share=share())
    # Equal sums of weights can differ in the last digit, which must not break their tie.
    return states.sort("group", -pl.col("share").round(12), "code")
