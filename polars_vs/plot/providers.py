"""The funnel plot, which asks whether providers differ by more than chance.

Spiegelhalter (2005), Funnel plots for comparing institutional performance, Statistics in Medicine.
"""

from collections.abc import Iterable
from statistics import NormalDist

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, number, show
from polars_vs.base.errors import ColumnError, DataError, OptionError
from polars_vs.base.frames import several
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Floats
from polars_vs.plot import drawing, text
from polars_vs.plot.drawing import BLUE, GREY, INK, ORANGE, RED, Chart
from polars_vs.plot.results import Frame, Plottable, Rows, labels

_MEANS = Plottable(
    "funnel",
    "pooled_mean(vs, by=provider, adjust=...)",
    ("n", "estimate", "std_error_sampling"),
    ("std_error_missing", "p_value"),
)
_FIGURES = ("centre", "std_error_chance", "between_sd", "z", "beyond")
_NORMAL = NormalDist()
_WINSORISED, _FEWEST_FOR_SPREAD, _MOST_NAMED, _STEPS = 0.1, 10, 12, 30
_DASHES = ([1, 0], [5, 4], [2, 3], [8, 3, 2, 3])
_UNEQUAL = NoticeKind(
    "funnel-errors-unequal",
    finding="The funnel takes patients to vary alike everywhere, but {count} of its points have "
    "over twice the standard error that this implies, and may lie outside the limits by chance. "
    "Unequal weights, clusters or a very unusual case mix can cause this.",
)


def funnel_limits(
    result: Frame,
    *,
    limits: float | Iterable[float] = (0.95, 0.998),
    overdispersion: bool = False,
    provider: str | None = None,
) -> pl.DataFrame:
    """The table behind `funnel`, whose options it takes, with a row for each row of `result`.

    After the keys, `n` and `estimate` come `centre`, `std_error_chance`, `between_sd` (0 without
    `overdispersion`), `z`, and `beyond`: the widest of the limits that the provider is outside.

    >>> df = pl.DataFrame({"site": ["a", "b"] * 50, "state": [11111, 21232, 11121, 22222] * 25})
    >>> table = pvs.plot.funnel_limits(df.vs.pooled_mean("eq5d3l-uk", by="site"))
    >>> table.select("site", pl.col("z").round(1), "beyond").rows()
    [('a', 12.4, 0.998), ('b', -12.4, 0.998)]
    """
    rows = _MEANS.read(result)
    panels, _ = _compared(rows, _levels(limits), overdispersion, provider)
    figures = panels.frame.select(pl.col("n").cast(pl.Int64), "estimate", *_FIGURES)
    if shared := [name for name in rows.key_columns if name in _FIGURES]:
        raise ColumnError(f"the table has its own {listing(shared)}. Rename that key.")
    return pl.DataFrame([*rows.key_columns.values(), *figures.get_columns()])


def funnel(
    result: Frame,
    *,
    limits: float | Iterable[float] = (0.95, 0.998),
    overdispersion: bool = False,
    provider: str | None = None,
    unit: str | None = None,
    title: str = "Funnel plot",
) -> Chart:
    """Each provider's mean against its number of patients, inside the limits of chance.

    result: from `pooled_mean(vs, by=provider, adjust=...)`. The error that all the providers
        share from the value set does not widen the limits.
    limits: the shares of alike providers that each pair of limits should hold.
    overdispersion: widen the limits by the real spread between ordinary providers.
    provider: the key that names them, by default the one with most values. Others get panels.
    unit: the estimate's, such as "utility gained".
    """
    alt, levels = drawing.altair(), _levels(limits)
    rows, key = _compared(_MEANS.read(result), levels, overdispersion, provider)
    points = rows.frame.drop_nulls("z")
    each = points.partition_by("label", maintain_order=True)
    caption = [
        f"Each point is one {text.label(key)}, and the level line is the mean of all their "
        "patients. The limits show how far one would lie from it by chance"
        + (", and by the usual spread between them (overdispersion)." if overdispersion else ".")
    ]
    if len(each) == 1:
        counts = (f"{(points['beyond'] >= p).sum():,} outside the {_named(p)}" for p in levels)
        caption.append(f"Of {points.height:,}, there are {' and '.join(counts)}.")
        if overdispersion:
            spread = text.significant(points["between_sd"][0])
            caption.append(f"That spread has a standard deviation of {spread}.")
    if left_out := rows.frame.height - points.height:
        caption.append(f"Not drawn, for want of a name or an estimate: {left_out:,}.")
    caption += rows.basis()
    if not rows.frame["uncertainty"].is_in(["none", "ignored"]).all():
        caption.append("The error that all share from the value set does not widen the limits.")

    curves = pl.concat(_curves(panel, levels) for panel in each)
    # Limits flare without end towards no patients, so the axis need only hold their narrow part.
    narrow = curves.filter(pl.col("size") >= pl.col("size").max().over("label") / 8)
    heights = np.r_[points["estimate"], narrow["estimate"]]
    kinds = ["Within the limits", *(f"Outside the {_named(level)}" for level in levels)]
    points = pl.concat(_names(panel, levels[-1], np.ptp(heights)) for panel in each).select(
        *("label", "provider", "size", "estimate", "n", "z", "words"),
        series=pl.col("beyond").replace_strict(levels, kinds[1:], default=kinds[0]),
        part=pl.lit("point"),
    )
    margin = 0.06 * np.ptp(heights)
    scale = {"domain": [heights.min() - margin, heights.max() + margin], "nice": False}
    x = drawing.position(
        "X", "size", "Effective number of patients" if rows.imputed else "Patients"
    )
    y = drawing.position("Y", "estimate", f"Mean ({rows.unit(unit)})", scale | {"zero": False})
    dots, curve, centre = (drawing.layer(p).encode(x=x, y=y) for p in ("point", "limit", "centre"))
    dashes = dict(zip(map(_named, reversed(levels)), _DASHES, strict=False))
    colours = dict(zip(kinds, [BLUE, *[ORANGE] * (len(levels) - 1), RED], strict=True))
    shapes = dict(zip(kinds, ("circle", "diamond", "square", "cross", "triangle"), strict=False))
    lines = drawing.channel("StrokeDash", dashes, dashes, lines=True)
    lines["legend"] = lines.to_dict()["legend"] | {"orient": "right", "columns": 1}
    layers = [
        centre.mark_line(color=INK, strokeWidth=1),
        curve.mark_line(color=GREY, strokeWidth=1.2, clip=True).encode(
            detail="side:N", strokeDash=lines
        ),
        dots.mark_point(filled=True, opacity=0.85, size=34).encode(
            fill=drawing.channel("Fill", colours, points["series"]),
            shape=drawing.channel("Shape", shapes, points["series"]),
            tooltip=["provider:N", "n:Q", "estimate:Q", "z:Q"],
        ),
        dots.transform_filter("isValid(datum.words)")
        .mark_text(align="left", dx=6, fontSize=9, color=INK, limit=120)
        .encode(text=alt.Text("words:N")),
    ]
    data = pl.concat([points, curves], how="diagonal")
    return drawing.assemble(layers, data, title, caption, panels=rows.keys)


def _levels(limits: float | Iterable[float]) -> list[float]:
    levels = sorted({number("limits", level) for level in several(limits)})
    if not 0 < len(levels) <= len(_DASHES) or levels[0] < 0.5 or levels[-1] >= 1:
        raise OptionError(
            f"{Advice('limits')} takes one to four shares from 0.5 to below 1, as in "
            f"{Advice('limits', (0.95, 0.998))}, not {show(levels)}."
        )
    return levels


def _named(level: float) -> str:
    return f"{100 * level:.10g}% limits"


def _reach(level: float) -> float:
    """How many standard errors a pair of limits lies from the centre."""
    return _NORMAL.inv_cdf((1 + level) / 2)


def _compared(
    rows: Rows, levels: list[float], overdispersion: bool, provider: str | None
) -> tuple[Rows, str]:
    """The rows with `_FIGURES`, labelled by their other keys, and the key of the providers."""
    keys = rows.key_columns
    if not isinstance(overdispersion, bool):
        raise OptionError(f"{Advice('overdispersion')} is True or False, not {overdispersion!r}.")
    if not keys or rows.frame["p_value"].is_not_null().any():
        raise ColumnError(f"plot.funnel takes the result of {_MEANS.call}, with a row for each.")
    key = max(keys, key=lambda name: keys[name].n_unique()) if provider is None else provider
    if not isinstance(key, str) or key not in keys:
        raise ColumnError(
            f"{Advice('provider')} names {show(key)}, but the result's keys are {listing(keys)}."
        )
    others = rows.without(key)
    every = others.frame.with_columns(provider=labels({key: keys[key]})).with_row_index()
    known = every.filter(keys[key].is_not_null(), pl.col("estimate").is_not_null(), pl.col("n") > 0)
    drawing.must_have(known, "funnel", '"estimate"')
    found = pl.concat(_against_all(panel, overdispersion) for panel in known.partition_by("label"))
    outside = (pl.when(pl.col("z").abs() > _reach(level)).then(level) for level in levels)
    frame = every.join(found, on="index", how="left", maintain_order="left")
    frame = frame.with_columns(beyond=pl.max_horizontal(outside))
    # A small provider's own error is too noisy to judge by.
    unlike = pl.col("std_error_sampling") > 2 * pl.col("std_error_chance")
    if count := frame.filter(unlike, pl.col("n") >= 30).height:
        _UNEQUAL.warn(count=count)
    return Rows(frame, others.key_columns, rows.result), key


def _against_all(panel: pl.DataFrame, overdispersion: bool) -> pl.DataFrame:
    """Chance rests on the spread of all the patients: a provider's own could be nil by luck."""
    if panel.height < (fewest := _FEWEST_FOR_SPREAD if overdispersion else 2):
        raise DataError(
            f"a funnel needs at least {fewest} providers with an estimate"
            f"{' to allow for overdispersion' * overdispersion}, and this has {panel.height}."
        )
    n, estimate, own = (panel[name].to_numpy() for name in _MEANS.numbers)
    df = np.where(np.isnan(own), 0, n - 1)
    within = np.nansum(df * n * own**2) / df.sum() if df.any() else 0
    if not within > 0:
        raise DataError("a funnel has no limits unless some provider's patients differ in outcome.")
    variance = within / n + panel["std_error_missing"].fill_null(0).to_numpy() ** 2
    centre = np.average(estimate, weights=n)
    between = _between(estimate - centre, variance) if overdispersion else 0.0
    return panel.select(
        "index",
        centre=pl.lit(centre),
        std_error_chance=np.sqrt(variance),
        between_sd=pl.lit(np.sqrt(between)),
        z=(estimate - centre) / np.sqrt(variance + between),
        size=within / variance,
    )


def _between(departure: Floats, variance: Floats) -> float:
    """Spiegelhalter's additive τ²: DerSimonian and Laird's, from winsorised z-scores.

    Winsorising keeps outliers from widening the limits that should find them. It also shrinks the
    variance of normal scores, to 0.68, which is undone. The step is repeated with τ² in the scores,
    since one step clips mostly the large providers, and leaves the limits too narrow.
    """
    cut, count, between = _NORMAL.inv_cdf(1 - _WINSORISED), len(variance), 0.0
    shrunk = 1 + 2 * _WINSORISED * (cut**2 - 1) - 2 * cut * _NORMAL.pdf(cut)
    for _ in range(_STEPS):
        weight = 1 / (variance + between)
        z = departure * np.sqrt(weight)
        phi = np.mean(np.clip(z, *np.quantile(z, [_WINSORISED, 1 - _WINSORISED])) ** 2) / shrunk
        step = (count * phi - (count - 1)) / (weight.sum() - (weight**2).sum() / weight.sum())
        between = max(between + float(step), 0.0)
    return between


def _names(panel: pl.DataFrame, level: float, span: float) -> pl.DataFrame:
    """The panel with `words`: the names of the furthest outliers, where they do not collide."""
    across, named = 0.12 * float(panel["size"].to_numpy().max()), dict[str, tuple[float, float]]()
    outliers = panel.filter(beyond=level).sort(-pl.col("z").abs()).head(_MOST_NAMED)
    for name, x, y in outliers["provider", "size", "estimate"].rows():
        if all(abs(x - a) > across or abs(y - b) > span / 32 for a, b in named.values()):
            named[name] = x, y
    words = [name if name in named else None for name in panel["provider"]]
    return panel.with_columns(words=pl.Series(words, dtype=pl.String))


def _curves(panel: pl.DataFrame, levels: list[float]) -> pl.DataFrame:
    first, sizes = panel.row(0, named=True), panel["size"].to_numpy()
    size = np.geomspace(min(0.8 * sizes.min(), sizes.max() / 10), 1.05 * sizes.max(), 60)
    error = np.sqrt(first["std_error_chance"] ** 2 * sizes[0] / size + first["between_sd"] ** 2)
    lines = [{"size": [0, size[-1]], "estimate": first["centre"], "part": "centre"}]
    lines += [
        {"size": size, "estimate": first["centre"] + side * _reach(level) * error}
        | {"part": "limit", "side": side, "series": _named(level)}
        for level in levels
        for side in (-1, 1)
    ]
    drawn = pl.concat((pl.DataFrame(line, strict=False) for line in lines), how="diagonal")
    return drawn.with_columns(label=pl.lit(first["label"], panel["label"].dtype))
