"""Charts of an estimator's result: its intervals, and the sources of its variance."""

from itertools import accumulate
from typing import Any, TypeAlias

import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.errors import ColumnError, OptionError
from polars_vs.plot import drawing, text
from polars_vs.plot.drawing import BLUE, FIXED, GREEN, ORANGE, SERIES, SKY, WITH, WITHOUT, Chart
from polars_vs.plot.results import SCENARIO, Frame, Plottable, Rows, has

_CALL = f"pooled_mean, pooled_diff, pooled_fit or bootstrap (without {Advice('replicates', True)})"
_ERRORS = ("std_error", "std_error_sampling", "std_error_value_set")
_ENDS = ("estimate", "conf_low", "conf_high")
_UNUSED = ("resamples", "draws")
_INTERVALS = Plottable(
    "intervals", _CALL, (*_ENDS, *_ERRORS), ("p_value", "std_error_missing"), (), _UNUSED
)
_SPLIT = Plottable(
    "variance_split",
    _CALL,
    ("value_set_share", *_ERRORS),
    ("estimate", "std_error_missing", "missing_share"),
    unused=_UNUSED,
)
_PLANS = "a plan with scenarios, or of cost_effectiveness or an estimator"
_FOREST = Plottable("forest", _PLANS, _ENDS, ("p_value",), (), _UNUSED)
_ECONOMIC_FOREST = Plottable(
    "forest",
    _PLANS,
    ("net_benefit", *_ENDS[1:]),
    ("probability_cost_effective",),
    ("threshold",),
    ("icer_note", "reference"),
)
_SOURCES = {
    "patients": ("Sampling of patients", ORANGE),
    "missing_data": ("Missing data", GREEN),
    "tariff": ("Value set", BLUE),
    "tariff_sample": ("Value set's sample", SKY),
    "tariff_model": ("Value set's model", BLUE),
}
_ERROR_SOURCES = Plottable(
    "error_sources", 'a plan: its table "variance_split"', ("patients",), tuple(_SOURCES)[1:]
)
_TALLEST = 1600
_Part: TypeAlias = tuple[str, str, float, float | None, str | None]
"""A stretch of a bar: its row's label, its source, its start and end, and any words beside it."""


def intervals(
    result: Frame, *, unit: str = text.UNIT, title: str = "Estimates and confidence intervals"
) -> Chart:
    """Each estimate's interval, with and without value-set uncertainty, and its figures.

    result: from `pooled_mean`, `pooled_diff`, `pooled_fit` or `bootstrap`.
    unit: the outcome's, such as "QALYs". A result does not record it.

    The interval without is exact where the result also has the row under `.fixed()`. Otherwise it
    is the full interval narrowed by the ratio of the standard errors, and the chart says so.

    >>> uk = pvs.value_set("eq5d3l-uk")
    >>> df = pl.DataFrame({"state": [11111, 11121, 21232, 22222] * 500})
    >>> chart = pvs.plot.intervals(df.vs.pooled_mean([uk, uk.fixed()]), unit="utility")
    """
    alt, rows = drawing.altair(), _INTERVALS.read(result, pair_fixed=True)
    data = _with_and_without(rows)
    drawing.must_have(data.drop_nulls("estimate"), "intervals", '"estimate"')
    tested = rows.frame["p_value"].is_not_null().any()
    what = "Difference" if tested and "term" not in rows.key_columns else "Estimate"
    points = "differences from the reference arm" if what == "Difference" else "estimates"
    caption = [f"Points are {points}, and bars their confidence intervals.", *rows.basis()]
    if data["approximate"].any():
        caption.append("Intervals marked ≈ are approximate, from the ratio of the standard errors.")
    remark = (
        pl.when(pl.col("estimate").is_null().all())
        .then(pl.lit(" (no estimate)"))
        .when(pl.col("conf_low").is_null().all())
        .then(pl.lit(" (no interval)"))
    )
    data = data.select(
        "series",
        *_ENDS,
        label=pl.col("label").cast(pl.String) + remark.otherwise(pl.lit("")).over("label"),
        figures=_figures(data),
    )

    shown = [name for name in SERIES if name in data["series"]]
    y, height = _lines(rows, data, 14 + 14 * len(shown), caption)
    named, scale = f"{what} ({rows.unit(unit)})", {"zero": False, "padding": 10}
    x, low = (drawing.position("X", field, named, scale) for field in ("estimate", "conf_low"))
    line = drawing.layer().encode(y=y, yOffset=alt.YOffset("series:N", scale={"domain": shown}))
    base = line.encode(color=drawing.channel("Color", SERIES, shown))
    layers = [
        base.mark_rule(strokeWidth=2.5).encode(x=low, x2="conf_high:Q"),
        base.mark_point(filled=True, opacity=1, size=60).encode(
            x=x,
            shape=drawing.channel("Shape", drawing.SHAPES, shown),
            tooltip=["label:N", "figures:N"],
        ),
    ]
    if height < _TALLEST:
        layers.append(drawing.beside(line, "figures"))
    if tested or ((data["conf_low"] <= 0).any() and (data["conf_high"] >= 0).any()):
        layers.insert(0, drawing.rule_at("x"))
    return drawing.assemble(layers, data, title, caption, height=height, width=380)


def _with_and_without(rows: Rows) -> pl.DataFrame:
    without = pl.lit(FIXED if rows.imputed else WITHOUT)
    uncertain = pl.col("std_error_value_set").is_not_null()
    conventional = pl.col("uncertainty").is_in(["none", "ignored"]).fill_null(~uncertain)
    given = rows.frame.with_columns(
        series=pl.when(conventional).then(without).otherwise(pl.lit(WITH)), approximate=False
    )
    rest = pl.col("std_error_sampling") ** 2 + pl.col("std_error_missing").fill_null(0) ** 2
    estimate, narrower = pl.col("estimate"), (rest.sqrt() / pl.col("std_error")).fill_nan(1)
    derived = given.filter(~conventional.any().over("label"), pl.col("std_error").is_not_null())
    derived = derived.with_columns(
        **{end: estimate + (pl.col(end) - estimate) * narrower for end in _ENDS[1:]},
        series=without,
        approximate=True,
    )
    return pl.concat([given, derived]).sort("label", maintain_order=True)


def _figures(data: pl.DataFrame) -> pl.Series:
    margins = (data["conf_high"] - data["conf_low"]) / 2
    places = text.decimals(min(margins.filter(margins > 1e-12), default=0))
    printed = []
    for *values, approximate in data.select(*_ENDS, "approximate").rows():
        estimate, low, high = ("" if v is None else text.figure(v, places) for v in values)
        interval = f" ({low} to {high}){' ≈' * approximate}" if low and high else ""
        printed.append(estimate + interval)
    return pl.Series(printed)


def forest(
    scenarios: Frame,
    *,
    threshold: float | None = None,
    currency: str | None = None,
    unit: str | None = None,
    title: str | None = None,
) -> Chart:
    """Each scenario's incremental net benefit, or its estimate, with the interval.

    scenarios: a plan's table `scenarios` or `scenario_curves`, or any results joined together.
    threshold: which of the table's thresholds to draw, if it has several.
    unit: the estimate's, or what a threshold is the price of.
    """
    drawing.altair()
    if economic := has(scenarios, "net_benefit"):
        rows = _ECONOMIC_FOREST.read(scenarios).brief()
        chosen, price = rows.at_threshold(threshold)
        data = rows.frame.filter(chosen).rename({"net_benefit": "estimate"})
        currency = text.CURRENCY if currency is None else text.option("currency", currency)
        what = "incremental net benefit"
        named = f"Incremental net benefit per patient ({currency})"
        at = f" at {text.price(price, currency)} {text.per(rows.effect(unit))}"
        compared = True
    else:
        rows = _FOREST.read(scenarios).brief()
        if threshold is not None:
            raise OptionError(f"{Advice('threshold')} is only for a result that has costs.")
        data, compared = rows.frame, rows.frame["p_value"].is_not_null().any()
        what = "difference from the reference arm" if compared else "estimate"
        named, at = f"{'Difference' if compared else 'Estimate'} ({rows.unit(unit)})", ""
    data = data.drop_nulls("estimate").sort("label")
    drawing.must_have(data, "forest", '"net_benefit"' if economic else '"estimate"')
    caption = [f"Each point is the {what}{at}, and its bar the confidence interval."]
    figures = _figures(data.with_columns(approximate=False))
    if economic and not (chances := data["probability_cost_effective"]).has_nulls():
        figures += pl.Series([f"; {text.chance(chance)}" for chance in chances])
        caption.append("The percentage is the probability of being cost-effective.")
    left_out = rows.not_drawn(data)
    data = data.select(pl.col("label").cast(pl.String), *_ENDS, figures=figures)
    layers = [drawing.rule_at("x")] if compared else []
    if list(rows.key_columns) == [SCENARIO]:
        first = drawing.rule_at("x", data["estimate"][0])
        layers.append(first.mark_rule(color=drawing.PALE, strokeDash=[2, 3]))
        caption.append("The dotted line is the first row's estimate.")
    caption += [*rows.basis(), *left_out]

    y, height = _lines(rows, data, 28, caption)
    scale = {"zero": False, "padding": 10}
    x, low = (drawing.position("X", field, named, scale) for field in ("estimate", "conf_low"))
    line = drawing.layer().encode(y=y)
    layers += [
        line.mark_rule(color=BLUE, strokeWidth=2.5).encode(x=low, x2="conf_high:Q"),
        line.mark_circle(color=BLUE, opacity=1, size=70).encode(
            x=x, tooltip=["label:N", "figures:N"]
        ),
    ]
    if height < _TALLEST:
        layers.append(drawing.beside(line, "figures"))
    usual = f"{'Net benefit' if economic else 'The result'} in each scenario"
    title = usual if title is None else title
    return drawing.assemble(layers, data, title, caption, height=height, width=320)


def variance_split(
    result: Frame, *, unit: str = text.UNIT, title: str = "Where the variance comes from"
) -> Chart:
    """The shares of each estimate's variance that come from the value set, from missing data (if
    they were imputed) and from sampling.

    Takes what `intervals` takes, or the net benefit of `cost_effectiveness` with `imputation=`. A
    share that is unknown has no bar, and the row says why.
    """
    rows = _SPLIT.read(result)
    reasons = {"none": "no uncertainty published", "ignored": "value-set uncertainty ignored"}
    of_missing = ((pl.col("std_error_missing") / pl.col("std_error")) ** 2).fill_nan(None)
    frame = rows.frame.with_columns(pl.col("missing_share").fill_null(of_missing))
    parts: list[_Part] = []
    for row in frame.iter_rows(named=True):
        share, missing, error = row["value_set_share"], row["missing_share"], row["std_error"]
        remark = reasons.get(row["uncertainty"], "share unknown")
        remark = remark if share is None else f"{text.percent(share)} value set"
        remark += "" if missing is None else f", {text.percent(missing)} missing data"
        known = share is not None or missing is not None
        remark += f"; SE {text.significant(error)}" if known and error is not None else ""
        both = (share or 0) + (missing or 0)
        parts.append((row["label"], "Value set", 0.0, share, remark))
        if missing is not None:
            parts.append((row["label"], "Missing data", share or 0, both, None))
        parts.append((row["label"], "Sampling", both, 1.0 if known else None, None))
    what = "net benefit" if "net_benefit" in rows.result else "estimate"
    caption = [
        f"Each bar divides one {what}'s variance by its source.",
        f"SE is the whole standard error, in {rows.unit(unit)}.",
        *rows.basis(),
    ]
    colours = {"Value set": BLUE, "Missing data": GREEN, "Sampling": ORANGE}
    return _divided_bars(rows, parts, colours, title, caption)


def error_sources(variance_split: Frame, *, title: str | None = None) -> Chart:
    """The shares of each estimate's variance that come from the sampling of patients, from missing
    data, and from the sample and the model of the valuation study.

    variance_split: a plan's table of that name, which takes the value set's typical error.
    """
    rows = _ERROR_SOURCES.read(variance_split)
    if not any(name.startswith("tariff") for name in rows.result.columns):
        raise ColumnError(
            f"plot.error_sources takes the result of {_ERROR_SOURCES.call}. This frame lacks "
            '"tariff_sample" and "tariff_model".'
        )
    known = rows.frame.drop_nulls("patients")
    drawing.must_have(known, "error_sources", '"patients"')
    sources = [name for name in _SOURCES if name == "patients" or (known[name] > 0).any()]
    parts: list[_Part] = []
    for row in known.iter_rows(named=True):
        shares = [row[name] or 0 for name in sources]
        remark: str | None = " + ".join(map(text.percent, shares))
        for name, share, end in zip(sources, shares, accumulate(shares), strict=True):
            parts.append((row["label"], _SOURCES[name][0], end - share, end, remark))
            remark = None
    caption = [
        "Each bar divides one estimate's variance by its source, and the figures are in the same "
        "order. The value set is taken to have its typical error."
    ]
    if "tariff_model" in sources:
        caption.append(
            "Part of that comes from the valuation study's sample, and part from its model, which "
            "fits no state exactly."
        )
    caption += rows.not_drawn(known, "a standard error")
    title = "Where the variance comes from" if title is None else title
    return _divided_bars(rows, parts, dict(_SOURCES[name] for name in sources), title, caption)


def _divided_bars(
    rows: Rows, parts: list[_Part], colours: dict[str, str], title: str, caption: list[str]
) -> Chart:
    schema = {"label": str, "series": str, "start": float, "end": float, "remark": str}
    data = pl.DataFrame(parts, schema=schema, orient="row")
    y, height = _lines(rows, data, 28, caption)
    x = drawing.position("X", "start", "Share of the variance", {"domain": [0, 1]}, format="%")
    colour = drawing.channel("Color", colours, data["series"])
    layers = [drawing.layer().mark_bar().encode(x=x, x2="end:Q", y=y, color=colour)]
    if height < _TALLEST:
        remarks = drawing.layer().transform_filter("isValid(datum.remark)").encode(y=y)
        layers.append(drawing.beside(remarks, "remark"))
    return drawing.assemble(layers, data, title, caption, height=height, width=340)


def _lines(rows: Rows, data: pl.DataFrame, step: int, caption: list[str]) -> tuple[Any, int]:
    """The axis of labels, in the result's order, and the height; a crowded axis adds a note."""
    names = data["label"].unique(maintain_order=True).to_list()
    axis = drawing.row_labels() | {"labelPadding": 8, "labelOverlap": len(names) * 12 > _TALLEST}
    axis |= {"labels": bool(rows.keys), "maxExtent": 600}
    step = max(step, drawing.row_height(names))
    # Above the labels, where a short chart has room for it.
    heading = {"titleAngle": 0, "titleAlign": "right", "titleX": -8, "titleY": -4}
    if len(names) * 12 > _TALLEST:
        caption.append(f"All {len(names):,} rows are drawn, but only some are labelled.")
    scale = {"domain": names, "paddingInner": 0.25, "paddingOuter": 0.15}
    y = drawing.altair().Y("label:N", title=rows.keys or None, scale=scale, axis=axis | heading)
    return y, min(step * len(names), _TALLEST)
