"""Descriptive charts that need a value set, and so take the responses themselves."""

import math
from typing import Literal, Unpack

import polars as pl

from polars_vs.analysis.descriptive import valued
from polars_vs.analysis.descriptive.severity import level_frequency_scores, level_sums
from polars_vs.analysis.descriptive.tally import Tally
from polars_vs.analysis.outcomes.change import Change
from polars_vs.base.checks import choice, number
from polars_vs.base.errors import DataError
from polars_vs.base.frames import By, IntoColumn, lazy
from polars_vs.plot import drawing, text
from polars_vs.plot.drawing import BLUE, INK, SKY, Chart
from polars_vs.plot.frequencies import CLASS_COLOURS
from polars_vs.plot.results import Frame, Rows
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSet, Scorer, for_frame

_MOST_PAIRS, _MOST_BARS = 3000, 2000
_STEP, _OF_UTILITY = 0.05, "Distribution of utility"
"""Where these defaults are left, a `Measured` column gets its own."""


def utility_distribution(
    data: Frame,
    vs: IntoValueSet,
    *,
    step: float = _STEP,
    by: By = None,
    weights: IntoColumn | None = None,
    counts: IntoColumn | None = None,
    title: str = _OF_UTILITY,
    **responses: Unpack[ResponseOptions],
) -> Chart:
    """A histogram of the utilities of complete responses, with a panel for each group.

    step: the width of a bar. It is 0.05 for utilities, and suits the range of a `Measured` column.

    The other options are those of `level_frequencies`.

    >>> df = pl.DataFrame({"state": [11111, 21232, 22222]})
    >>> chart = pvs.plot.utility_distribution(df, "eq5d3l-uk")
    """
    query, scorer, tally = _prepare(data, vs, by, weights, counts, responses)
    measure, is_utility = text.label(scorer.basis.measure), scorer.basis.is_utility
    if is_utility:
        step = number("step", step, 0.001, 0.5)
    else:
        step = _step_of_numbers(query, scorer, None if step is _STEP else step)
    title = f"Distribution of {measure}" if title == _OF_UTILITY else title
    rows = _rows(valued.utility_bins(query, scorer, tally, step), tally, "utility_distribution")
    centre = pl.col("bin")
    bars = rows.frame.with_columns(
        low=centre - step / 2, high=centre + step / 2, part=pl.lit("bar")
    )
    means = rows.frame.group_by("label", maintain_order=True).agg(pl.first("mean"), pl.sum("n"))
    places = 3 if is_utility else max(1 - math.floor(math.log10(step)), 0)
    words = [f"mean {text.figure(m, places)}, n = {n:,}" for m, n in means["mean", "n"].rows()]
    means = means.select("label", "mean", words=pl.Series(words), part=pl.lit("mean"))
    caption = [
        f"Bars are {step:,.10g} wide and hold complete responses. The dashed line is the mean.",
        *_basis(scorer, tally),
    ]

    scale = {"nice": False, "zero": False, "padding": 8}
    named = "Utility" if is_utility else measure
    low, x = (drawing.position("X", f, named, scale, grid=False) for f in ("low", "mean"))
    y = drawing.position("Y", "share", "Share of responses", format="~%", tickCount=5)
    mean, alt = drawing.layer("mean").encode(x=x), drawing.altair()
    layers = [
        drawing.layer("bar")
        .mark_rect(
            color=BLUE, stroke="white", strokeWidth=0.5 if bars["bin"].n_unique() < 100 else 0
        )
        .encode(x=low, x2="high:Q", y=y, y2=alt.datum(0), tooltip=["bin:Q", "n:Q", "share:Q"]),
        mean.mark_rule(color=INK, strokeDash=[5, 4]),
        mean.mark_text(color=INK, baseline="bottom", dy=-3).encode(y=alt.value(0), text="words:N"),
    ]
    drawn = pl.concat([bars, means], how="diagonal")
    width = 320 if means.height > 1 else drawing.WIDTH
    return drawing.assemble(
        layers, drawn, title, caption, panels=rows.keys, width=width, height=220
    )


def _step_of_numbers(query: pl.LazyFrame, scorer: Scorer, step: float | None) -> float:
    """By default 1, 2 or 5 times a power of ten, for at most 30 bars."""
    values = query.select(value=scorer.index)
    span = values.select(pl.max("value") - pl.min("value")).collect().item() or 1
    if step is not None:
        return number("step", step, span / _MOST_BARS)
    power = 10.0 ** math.floor(math.log10(span / 30))
    return next(times * power for times in (1, 2, 5, 10) if times * power >= span / 30)


def severity(
    data: Frame,
    vs: IntoValueSet,
    *,
    score: Literal["level_sum", "level_frequency"] = "level_sum",
    by: By = None,
    weights: IntoColumn | None = None,
    counts: IntoColumn | None = None,
    title: str = "Utility by severity",
    **responses: Unpack[ResponseOptions],
) -> Chart:
    """The lowest, median and highest utility of the responses with each severity score.

    score: level sums are drawn in their own order, and level frequency scores by falling median.

    The other options are those of `level_frequencies`.

    >>> chart = pvs.plot.severity(pl.DataFrame({"state": [11111, 21232, 22222]}), "eq5d3l-uk")
    """
    query, scorer, tally = _prepare(data, vs, by, weights, counts, responses)
    scorer.basis.must_have_states("plot.severity")
    choice("score", score, ("level_sum", "level_frequency"))
    scores = (level_sums if score == "level_sum" else level_frequency_scores)(scorer.instrument)
    rows = _rows(valued.utility_by_score(query, scorer, tally, scores), tally, "severity")
    caption = [
        "Each point is the median utility of the responses with that score, and its bar runs from "
        "the lowest to the highest.",
        *_basis(scorer, tally),
    ]
    width = 320 if rows.frame["label"].n_unique() > 1 else drawing.WIDTH
    if score == "level_sum":
        scale = {"zero": False, "nice": False, "padding": 12}
        ticks = {"format": "d", "tickMinStep": 1, "tickCount": 12, "grid": False}
        x = drawing.position("X", "score", "Level sum score", scale, **ticks)
    else:
        medians = rows.frame.group_by("score").agg(pl.mean("median"))
        order = medians.sort(-pl.col("median"), "score")["score"].to_list()
        width = min(max(width, 11 * len(order)), 900)
        x = drawing.altair().X(
            "score:N",
            title="Level frequency score",
            scale={"domain": order},
            axis={"labelOverlap": True},
        )
    low, median = (drawing.position("Y", f, "Utility", {"zero": False}) for f in ("min", "median"))
    base = drawing.layer().encode(x=x, tooltip=["score:N", "n:Q", "min:Q", "median:Q", "max:Q"])
    layers = [
        base.mark_rule(color=SKY, strokeWidth=3).encode(y=low, y2="max:Q"),
        base.mark_circle(color=BLUE, opacity=1, size=45).encode(y=median),
    ]
    return drawing.assemble(layers, rows.frame, title, caption, panels=rows.keys, width=width)


def health_profile_grid(
    data: Frame,
    vs: IntoValueSet,
    *,
    outcome: Change,
    by: By = None,
    weights: IntoColumn | None = None,
    counts: IntoColumn | None = None,
    title: str = "Health profile grid",
    **responses: Unpack[ResponseOptions],
) -> Chart:
    """The rank of each patient's state at the start, upwards, against its rank at the end.

    A state's rank is 1 plus the number of the instrument's states that have a higher utility.
    Patients with the same two ranks share a mark. The options are those of `paretian_change`.
    """
    query, scorer, tally = _prepare(data, vs, by, weights, counts, responses)
    scorer.basis.must_have_states("plot.health_profile_grid")
    alt, size = drawing.altair(), scorer.instrument.size
    rows = _rows(valued.rank_pairs(query, scorer, tally, outcome), tally, "health_profile_grid")
    # Large marks come first, so that they hide no small one. Ties are in no order of rank.
    marks = rows.frame.sample(fraction=1, shuffle=True, seed=0)
    marks = marks.sort("label", -pl.col("share").round(12), maintain_order=True)
    marks = marks.filter(pl.int_range(pl.len()).over("label") < _MOST_PAIRS)
    marks = marks.with_columns(series=pl.col("change").str.to_titlecase()).drop("change")
    caption = [
        f"States are ranked from 1, the best, to {size:,}, so patients above the dashed line "
        "gained utility. A larger mark holds more patients, and its colour is their Paretian "
        "class.",
        *_basis(scorer, tally),
    ]
    if marks.height < rows.frame.height:
        caption.append(f"A panel shows at most its {_MOST_PAIRS:,} commonest pairs of ranks.")

    scale = {"domain": [1, size], "nice": False, "zero": False, "padding": 12}
    x, y = (
        drawing.position(kind, field, f"Rank at {_visit(outcome.time, when)}", scale, format=",d")
        for kind, field, when in (
            ("X", "rank_end", outcome.end),
            ("Y", "rank_start", outcome.start),
        )
    )
    shapes = dict(zip(CLASS_COLOURS, ("circle", "square", "triangle-up", "diamond"), strict=False))
    layers = [
        drawing.segment([1, size], [1, size]),
        drawing.layer()
        .mark_point(filled=True, opacity=0.9, stroke="white", strokeWidth=0.3)
        .encode(
            x=x,
            y=y,
            size=alt.Size("share:Q", scale={"range": [16, 260], "zero": False}, legend=None),
            color=drawing.channel("Color", CLASS_COLOURS, marks["series"]),
            shape=drawing.channel("Shape", shapes, marks["series"]),
            tooltip=["rank_start:Q", "rank_end:Q", "n:Q"],
        ),
    ]
    return drawing.assemble(layers, marks, title, caption, panels=rows.keys, width=380, height=380)


def _visit(time: str, when: object) -> str:
    if isinstance(when, str):
        return f'"{text.label(when)}"'
    return f"{text.label(time)} {text.label(when)}"


def _prepare(
    data: Frame,
    vs: IntoValueSet,
    by: By,
    weights: IntoColumn | None,
    counts: IntoColumn | None,
    responses: ResponseOptions,
) -> tuple[pl.LazyFrame, Scorer, Tally]:
    drawing.altair()
    query = lazy(data)
    scorer = for_frame(vs, query.collect_schema(), responses)
    return query, scorer, Tally.of(query, by, weights, counts)


def _rows(query: pl.LazyFrame, tally: Tally, plot: str) -> Rows:
    table, keys = query.collect(), len(tally.keys)
    if table.is_empty():
        raise DataError(f"plot.{plot} has nothing to draw: nobody has complete responses.")
    columns = table.get_columns()
    return Rows.of(pl.DataFrame(columns[keys:]), {key.name: key for key in columns[:keys]}, table)


def _basis(scorer: Scorer, tally: Tally) -> list[str]:
    kind = scorer.uncertainty
    lent = f", whose {kind} uncertainty is not drawn" * (kind in ("borrowed", "typical"))
    weighted = ["Responses are weighted."] if tally.weights else []
    source = [f"Utilities are from {text.label(scorer.id)}{lent}."] * scorer.basis.is_utility
    return [*source, *weighted]
