"""Charts of `cost_effectiveness` and `compare_arms`: the plane and the acceptability curve."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import number, whole
from polars_vs.base.frames import several
from polars_vs.plot import drawing, text
from polars_vs.plot.drawing import FIXED, GREY, INK, SERIES, SKY, WITH, WITHOUT, Chart
from polars_vs.plot.results import SCENARIO, SEVERITY, Frame, Plottable, Rows, has, labels

_PLANE = Plottable(
    "plane",
    f"cost_effectiveness(..., {Advice('replicates', True)})",
    ("incremental_cost", "incremental_qaly", "incremental_qaly_fixed"),
    ("observed_cost", "observed_qaly", "replicates"),
    within=("draw", "resample"),
    unused=("reference",),
)
_CURVE = Plottable(
    "acceptability",
    f"compare_arms(...), or of cost_effectiveness(...) without {Advice('replicates', True)}",
    ("probability_cost_effective", "probability_cost_effective_fixed"),
    within=("threshold",),
    unused=("icer_note", "reference"),
)
_BEST = Plottable(
    "acceptability", _CURVE.call, ("probability_best",), (), ("threshold",), ("status",)
)
# The square root of the 95th percentile of χ² on two degrees of freedom.
_RADIUS = math.sqrt(-2 * math.log(0.05))


def plane(
    replicates: Frame,
    *,
    threshold: float | None = None,
    currency: str = text.CURRENCY,
    reference: object = None,
    points: int = 2000,
    seed: int = 0,
    unit: str | None = None,
    title: str = "Cost-effectiveness plane",
) -> Chart:
    """Incremental cost against incremental QALYs, with a panel for each arm.

    Each has the replicates, the point estimate, and 95% ellipses with and without value-set
    uncertainty. An ellipse is that of a normal distribution fitted to all the replicates.

    replicates: from `cost_effectiveness(..., replicates=True)`.
    threshold: draws that price of a QALY as a line, and gives the share of all replicates below it.
        Of a sample of them, such as a plan's table `plane`, no share is given.
    reference: the comparator's name, in place of the one in the result.
    points: the most replicates to draw in a panel. They are picked at random, with `seed`.
    unit: what the money buys, in place of "QALYs".
    """
    alt, currency = drawing.altair(), text.option("currency", currency)
    price = None if threshold is None else number("threshold", threshold, 0)
    points, seed = whole("points", points, 1), whole("seed", seed, 0)
    rows = _PLANE.read(replicates)
    known, effect = rows.frame.drop_nulls(_PLANE.numbers), rows.effect(unit)
    drawing.must_have(known, "plane", '"incremental_qaly"')
    observed = not known["observed_cost"].has_nulls() and not known["observed_qaly"].has_nulls()
    centre = ("observed_cost", "observed_qaly") if observed else _PLANE.numbers[:2]
    caption = [
        f"{_comparison(rows, reference)} The cloud holds bootstrap replicates, each ellipse is a "
        f"95% region, and the black point is {'the estimate' if observed else 'their mean'}."
    ]
    shares, parts, panels = [], [], known["label"].n_unique() > 1
    for (label,), panel in known.group_by("label", maintain_order=True):
        is_whole = _is_whole(rows.frame.filter(label=label))
        series = {WITH: "incremental_qaly", FIXED: "incremental_qaly_fixed"}
        # A value set without uncertainty leaves the two alike.
        if ((panel[series[WITH]] - panel[series[FIXED]]).abs() < 1e-12).all():
            del series[WITH]
        picked = panel.sample(min(points, panel.height), seed=seed)
        drawn = [
            picked.select(cost="incremental_cost", qaly="incremental_qaly", part=pl.lit("cloud")),
            *(
                _ellipse(panel["incremental_cost"], panel[name]).with_columns(series=pl.lit(which))
                for which, name in series.items()
            ),
            panel.select(cost=pl.mean(centre[0]), qaly=pl.mean(centre[1]), part=pl.lit("estimate")),
        ]
        parts.append(pl.concat(drawn, how="diagonal").with_columns(label=pl.lit(label)))
        if not is_whole:
            caption.append(f"A sample of {picked.height:,} replicates is drawn.")
        elif picked.height < panel.height:
            caption.append(f"A random {points:,} of {panel.height:,} replicates are drawn.")
        if price is not None and is_whole:
            shares.append(_below(panel, series, price) + f" for {rows.called(label)}" * panels)
    data = pl.concat(parts)

    across, up = _span(data["qaly"]), _span(data["cost"])
    x = drawing.position("X", "qaly", f"Incremental {effect} per patient", _exactly(across))
    y = drawing.position("Y", "cost", f"Incremental cost per patient ({currency})", _exactly(up))
    shown = data["series"].drop_nulls()
    cloud, ellipses, estimate = (
        drawing.layer(part).encode(x=x, y=y) for part in ("cloud", "ellipse", "estimate")
    )
    layers = [
        cloud.mark_circle(color=SKY, size=10, opacity=0.4),
        drawing.rule_at("x"),
        drawing.rule_at("y"),
        ellipses.mark_line().encode(order=alt.Order("step:Q"), **drawing.with_and_without(shown)),
        estimate.mark_circle(color=INK, stroke="white", opacity=1, size=90).encode(
            tooltip=["qaly:Q", "cost:Q"]
        ),
    ]
    if price is not None:
        ends = [max(across[0], up[0] / price), min(across[1], up[1] / price)] if price else across
        layers.append(drawing.segment(ends, [price * end for end in ends]))
        caption.append(f"The grey dashed line is {text.price(price, currency)} {text.per(effect)}.")
    if shares:
        caption.append(f"The share of all replicates below it is {'; '.join(shares)}.")
    caption += [*rows.basis(), *rows.not_drawn(known)]
    return drawing.assemble(layers, data, title, caption, panels=rows.keys)


def _is_whole(panel: pl.DataFrame) -> bool:
    """A sample's share below the line would differ by chance from the reported probability."""
    crossed = panel["draw"].n_unique() * panel["resample"].n_unique()
    return panel.height == (panel["replicates"][0] or crossed)


def _ellipse(cost: pl.Series, qaly: pl.Series) -> pl.DataFrame:
    """A circle, stretched by the two standard deviations and sheared by the correlation."""
    c, q = cost.to_numpy(), qaly.to_numpy()
    spread = c.std() * q.std()
    correlation = np.clip(np.mean((c - c.mean()) * (q - q.mean())) / spread, -1, 1) if spread else 0
    angle = np.linspace(0, 2 * np.pi, 97)
    outline = {
        "cost": c.mean() + _RADIUS * c.std() * np.cos(angle),
        "qaly": q.mean() + _RADIUS * q.std() * np.cos(angle + np.arccos(correlation)),
    }
    return pl.DataFrame(outline).with_row_index("step").with_columns(part=pl.lit("ellipse"))


def _below(panel: pl.DataFrame, series: dict[str, str], price: float) -> str:
    first, *fixed = (
        text.chance(int((price * panel[name] > panel["incremental_cost"]).sum()) / panel.height)
        for name in series.values()
    )
    return first + (f" ({fixed[0]} without value-set uncertainty)" if fixed else "")


def _comparison(rows: Rows, reference: object) -> str:
    if reference is None and "reference" in rows.result and "reference" not in rows.key_columns:
        names = rows.result["reference"].drop_nulls().unique()
        reference = names[0] if len(names) == 1 else None
    named = "the reference arm" if reference is None else text.called("arm", text.label(reference))
    return f"The comparator is {named}."


def _span(values: pl.Series) -> list[float]:
    """The range of the values and the origin, with a margin."""
    array = values.to_numpy()
    low, high = min(float(array.min()), 0), max(float(array.max()), 0)
    margin = 0.05 * (high - low) or 1
    return [low - margin, high + margin]


def _exactly(domain: list[float]) -> dict[str, Any]:
    return {"domain": domain, "nice": False}


def acceptability(
    result: Frame,
    *,
    threshold: float | Iterable[float] | None = None,
    currency: str = text.CURRENCY,
    reference: object = None,
    unit: str | None = None,
    title: str = "Cost-effectiveness acceptability",
) -> Chart:
    """The probability that each arm is cost-effective, by what a QALY is worth.

    result: from `compare_arms`, for one chart of each arm's probability of being the best of all.
        Or from `cost_effectiveness`, for a panel of each arm against the reference alone.
        With a column `scenario`, as in a plan's `scenario_curves`, each scenario has a curve.
    threshold: one or more prices of a QALY to mark. The caption gives the probabilities at those
        that the result holds.
    reference: the comparator's name, in place of the one in the result.
    unit: what the money buys, in place of "QALYs".
    """
    drawing.altair()
    currency = text.option("currency", currency)
    prices = sorted({number("threshold", price, 0) for price in several(threshold)})
    all_arms = has(result, "probability_best")
    rows, key = (_BEST if all_arms else _CURVE).read(result), None
    if SCENARIO in rows.key_columns:
        rows, key = rows.brief(), SCENARIO
    elif all_arms:
        key = _arm(rows)
    if all_arms or key:
        rows, data, style = _curve_for_each(rows, key, (_BEST if all_arms else _CURVE).numbers[0])
    else:
        data, style = _with_and_without(rows)
    if all_arms:
        named = "Probability of being the most cost-effective"
        caption = ["Each curve is the probability that an arm has the highest net benefit of all."]
    else:
        named = "Probability of being cost-effective"
        caption = [
            _comparison(rows, reference),
            f"{'Each' if key else 'The'} curve is the probability of a positive incremental "
            "net benefit.",
        ]
    x = drawing.position("X", "threshold", f"Threshold ({currency} {text.per(rows.effect(unit))})")
    y = drawing.position("Y", "probability", named, {"domain": [0, 1]}, format="%")
    lines, points = (drawing.layer(part).encode(x=x, y=y) for part in ("", "main"))
    layers = [
        lines.mark_line().encode(**style["line"]),
        points.mark_point(filled=True, opacity=1, size=36).encode(
            **style["point"], tooltip=["series:N", "threshold:Q", "probability:Q"]
        ),
    ]
    for price in prices:
        marker = drawing.rule_at("x", price)
        layers.insert(0, marker.mark_rule(color=GREY, strokeDash=[2, 3]))
        words = marker.mark_text(text=f"{price:,.10g}", color=GREY, baseline="bottom", dy=-3)
        layers.append(words.encode(y=drawing.altair().value(0)))
        caption += _at_threshold(rows, data, price, currency, key)
    caption += [*rows.basis(), *rows.not_drawn(data)]
    return drawing.assemble(layers, data, title, caption, panels=rows.keys)


def _with_and_without(rows: Rows) -> tuple[pl.DataFrame, dict[str, Any]]:
    fixed = pl.col("uncertainty").is_in(["none", "ignored"]).fill_null(False)
    series = {WITH: rows.frame.filter(~fixed), FIXED if rows.imputed else WITHOUT: rows.frame}
    data = pl.concat(
        frame.select("label", "threshold", probability=name, series=pl.lit(which))
        for (which, frame), name in zip(series.items(), _CURVE.numbers, strict=True)
    )
    data = data.drop_nulls().sort("label", maintain_order=True)
    # The two curves nearly coincide, so only the first has markers.
    first = pl.col("series") == pl.first("series").over("label")
    data = data.with_columns(part=pl.when(first).then(pl.lit("main")))
    drawing.must_have(data, "acceptability", '"probability_cost_effective"')
    point = {"fill": drawing.channel("Fill", SERIES, data["series"]).legend(None)}
    return data, {"line": drawing.with_and_without(data["series"]), "point": point}


def _arm(rows: Rows) -> str | None:
    """The last key before the figures. Any added afterwards names an analysis."""
    leading = rows.result.columns[: rows.result.columns.index("probability_best")]
    keys = [key for key in rows.key_columns if key in leading and key != SEVERITY]
    return keys[-1] if keys else None


def _curve_for_each(
    rows: Rows, key: str | None, probability: str
) -> tuple[Rows, pl.DataFrame, dict[str, Any]]:
    """A curve for each value of `key`, and a panel for each of the other keys' values."""
    curves = {} if key is None else {key: rows.key_columns[key]}
    rows = rows if key is None else rows.without(key)
    data = rows.frame.select("label", "threshold", probability=probability, series=labels(curves))
    every = Rows.of(data, curves, rows.result)
    data = data.drop_nulls().sort("label", "series", "threshold").with_columns(part=pl.lit("main"))
    drawing.must_have(data, "acceptability", f'"{probability}"')
    rows = replace(rows, notes=(*rows.notes, *every.not_drawn(data.select(label="series"))))
    colour, shape = drawing.groups(data["series"], every.keys)
    return rows, data, {"line": {"color": colour}, "point": {"color": colour, "shape": shape}}


def _at_threshold(
    rows: Rows, data: pl.DataFrame, price: float, currency: str, key: str | None
) -> list[str]:
    """Nothing is interpolated, and many figures would bury the caption."""
    found, panels = data.filter(threshold=price, part="main"), data["label"].n_unique() > 1
    if not 0 < found.height <= 6 or (key and panels) or key == SCENARIO:
        return []
    names = [
        text.called(text.label(key), series) if key else rows.called(label)
        for series, label in found["series", "label"].rows()
    ]
    figures = [
        text.chance(probability) + (f" for {name}" if key or panels else "")
        for name, probability in zip(names, found["probability"], strict=True)
    ]
    between = "; " if any(", " in name for name in names) else ", "
    return [f"At {text.price(price, currency)} it is {between.join(figures)}."]
