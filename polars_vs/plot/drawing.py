"""The look that all charts share, and their assembly.

A chart has one table. Its field `label` names the panel, `series` the legend's entry, and `part`
the layer that draws the row, where layers draw different rows.
"""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any, TypeAlias

import polars as pl

from polars_vs.base.errors import DataError, TooLargeError
from polars_vs.base.extras import require
from polars_vs.plot import text

if TYPE_CHECKING:
    from altair import FacetChart, LayerChart

Chart: TypeAlias = "LayerChart | FacetChart"

# From Okabe and Ito's palette, which readers with each kind of colour blindness can tell apart.
BLUE, ORANGE, SKY, GREEN, RED, PINK = (
    "#0072B2", "#E69F00", "#56B4E9", "#009E73", "#D55E00", "#CC79A7",
)  # fmt: skip
INK, GREY, PALE = "#222222", "#555555", "#999999"
WITH, WITHOUT = "With value-set uncertainty", "Sampling error only"
FIXED = "Without value-set uncertainty"
"""In place of `WITHOUT`, where the error of missing data may be included."""
SERIES = {WITH: BLUE, WITHOUT: ORANGE, FIXED: ORANGE}
SHAPES = {WITH: "circle", WITHOUT: "diamond", FIXED: "diamond"}
DASHES = {WITH: [1, 0], WITHOUT: [5, 4], FIXED: [5, 4]}
WIDTH, HEIGHT = 440, 300
_LINE = 40
_COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, RED, INK)
_MARKERS = ("circle", "square", "triangle-up", "diamond", "triangle-down", "cross")
_MOST_PANELS, _MOST_SERIES = 48, len(_COLOURS) * len(_MARKERS)


def altair() -> Any:
    return require("altair", "plot", "pvs.plot")


def layer(part: str = "") -> Any:
    """A layer over all the rows, or over those of one `part`."""
    chart = altair().Chart()
    return chart.transform_filter(f"datum.part == '{part}'") if part else chart


def position(kind: str, field: str, title: str | None, scale: Any = None, **axis: Any) -> Any:
    """A quantitative "X" or "Y", with few enough ticks that their labels stay apart."""
    style: dict[str, Any] = {"tickCount": 6, "gridColor": "#EEEEEE", "titlePadding": 8}
    style |= {"labelFlush": False, "labelOverlap": True, "labelSeparation": 8}
    channel = getattr(altair(), kind)
    return channel(f"{field}:Q", title=title, scale=scale or {}, axis=style | axis)


def channel(
    kind: str, styles: Mapping[str, Any], shown: Iterable[str], title: str = "", lines: bool = False
) -> Any:
    """Altair's `kind` of channel for the field `series`, with a legend of those that are shown.

    lines: the legend shows a stretch of each line, long enough for its dashes to be seen.
    """
    present = set(shown)
    names = [name for name in styles if name in present]
    scale = {"domain": names, "range": [styles[name] for name in names]}
    columns = max(1, 90 // (max(map(len, names), default=0) + 6))
    legend = {"title": title or None, "orient": "bottom", "columns": columns, "symbolOpacity": 1}
    legend |= {"labelLimit": 0, "titleLimit": 0, "labelFontSize": 11, "columnPadding": 14}
    if lines:
        legend |= {"symbolType": "stroke", "symbolSize": 600, "symbolStrokeWidth": 2}
    return getattr(altair(), kind)("series:N", scale=scale, legend=legend if names else None)


def with_and_without(shown: pl.Series) -> dict[str, Any]:
    """A line's channels. Where two lines coincide, the dashed one runs inside the wide one."""
    widths = {WITH: 3.5, WITHOUT: 1.5, FIXED: 1.5} if WITH in shown else dict.fromkeys(SERIES, 2)
    return {
        "color": channel("Color", SERIES, shown, lines=True),
        "strokeDash": channel("StrokeDash", DASHES, shown, lines=True),
        "strokeWidth": channel("StrokeWidth", widths, shown).legend(None),
    }


def groups(series: pl.Series, keys: str) -> tuple[Any, Any]:
    """A colour and a marker for each of the users' groups in `series`. One alone has no legend."""
    alt, names = altair(), series.unique(maintain_order=True).to_list()
    if not keys:
        return alt.value(BLUE), alt.value("circle")
    if len(names) > _MOST_SERIES:
        raise TooLargeError(
            f"the chart would have {len(names):,} lines, one for each {keys}. Filter the result "
            f"to {_MOST_SERIES} or fewer."
        )
    colours, markers = (dict(zip(names, cycle(s), strict=False)) for s in (_COLOURS, _MARKERS))
    return channel("Color", colours, names, keys), channel("Shape", markers, names, keys)


def rule_at(axis: str, value: float = 0) -> Any:
    return _once(at=value).mark_rule(color=GREY).encode(**{axis: "at:Q"})


def segment(x: Sequence[float], y: Sequence[float]) -> Any:
    """A dashed line between two points."""
    line = _once(x=x[0], x2=x[1], y=y[0], y2=y[1]).mark_rule(color=GREY, strokeDash=[5, 4])
    return line.encode(x="x:Q", x2="x2:Q", y="y:Q", y2="y2:Q")


def wrapped(value: str, letters: int) -> str:
    """A Vega expression that breaks a long label into lines, between its words."""
    return f"split(trim(replace('' + {value}, /(.{{1,{letters}}})( +|$)/g, '$1\\n')), '\\n')"


def row_labels() -> dict[str, Any]:
    """For an axis of names, which would otherwise squeeze the panel when a page is narrow."""
    lines = wrapped("datum.label", _LINE)
    axis = {"labelExpr": lines, "labelOffset": {"expr": f"6 - 6 * length({lines})"}}
    return axis | {"labelLimit": 0, "labelLineHeight": 12, "labelFontSize": 11, "ticks": False}


def row_height(names: Iterable[str]) -> int:
    """Room for the tallest of `row_labels`."""
    return 4 + 12 * max(len(textwrap.wrap(name, _LINE, break_on_hyphens=False)) for name in names)


def beside(base: Any, field: str) -> Any:
    """A column of text to the right of the panel."""
    marks = base.mark_text(align="left", dx=8, color=INK)
    return marks.encode(x=altair().value("width"), text=f"{field}:N")


def _once(**fields: float) -> Any:
    """A layer with one row in each panel."""
    one = layer().transform_aggregate(rows="count()")
    return one.transform_calculate(**{name: repr(float(value)) for name, value in fields.items()})


def must_have(drawn: pl.DataFrame, plot: str, what: str) -> None:
    if drawn.is_empty():
        raise DataError(
            f"plot.{plot} has nothing to draw: {what} is null in every row. Look in the result "
            "for groups with too few complete units."
        )


def assemble(
    layers: Sequence[Any],
    data: pl.DataFrame,
    title: str,
    caption: Iterable[str],
    *,
    panels: str = "",
    height: int = HEIGHT,
    width: int = WIDTH,
    own_y: bool = False,
    stacked: bool = False,
) -> Chart:
    """The layers over `data`, under the sentences of `caption`.

    panels: names the keys, if each `label` is to have a panel.
    own_y: each panel has its own vertical scale.
    stacked: the panels are rows that share one horizontal axis.
    """
    altair()
    from polars_vs.plot.saving import FacetChart, LayerChart

    labels = data["label"].cast(pl.String).unique(maintain_order=True).to_list() if panels else []
    if len(labels) > _MOST_PANELS:
        raise TooLargeError(
            f"the chart would have {len(labels):,} panels, one for each {panels}. Filter the "
            f"result to {_MOST_PANELS} or fewer."
        )
    if len(labels) == 1:
        caption = [f"The {panels} {'are' if ', ' in panels else 'is'} {labels[0]}.", *caption]
    wide = len(labels) > 1 and not stacked
    title, words = text.option("title", title), text.drawable(" ".join(dict.fromkeys(caption)))
    letters = max(width * (1 + wide) // 5, 92)
    heading = {
        "text": title,
        "subtitle": list(map(text.drawable, textwrap.wrap(words, letters, break_on_hyphens=False))),
        "anchor": "start",
        "offset": 12,
        "fontSize": 14,
        "subtitleFontSize": 11,
        "subtitleColor": GREY,
        "subtitlePadding": 6,
        "subtitleLineHeight": 14,
    }
    for one in layers:
        # Vega-Lite would describe each mark by an expression that holds axis titles unescaped.
        one.mark = {"type": one.mark} if isinstance(one.mark, str) else one.mark
        one.mark["aria"] = False
    panel = altair().LayerChart if len(labels) > 1 else LayerChart
    chart: Any = panel(layer=list(layers), width=width, height=height, view={"stroke": None})
    if len(labels) > 1:
        header: dict[str, Any] = {"labelFontSize": 12, "labelLimit": 0, "titlePadding": 4}
        field = {"field": "label", "type": "nominal", "sort": labels, "header": header}
        if stacked:
            header |= {"labelAngle": 0, "labelAlign": "left", "labelFontWeight": "bold"}
            chart = FacetChart(spec=chart, facet={"row": field | {"title": None}}, spacing=8)
        else:
            header["labelExpr"] = wrapped("datum.label", width // 6)
            chart = FacetChart(spec=chart, facet=field | {"title": panels}, columns=2)
            # A shared axis would be drawn under an empty place in the last row too.
            scales = {"y": "independent" if own_y else "shared"}
            chart.resolve = {"axis": {"x": "independent"}, "scale": scales}
    chart.title, chart.description = heading, title
    # Inline values are exempt from Altair's limit of 5,000 rows, which is a global setting. They
    # are attached last, since each step above would copy and validate them.
    chart.data = {"values": data.to_dicts()}
    return chart  # type: ignore[no-any-return]
