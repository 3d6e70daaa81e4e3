"""Charts of the descriptive tables: levels, Paretian classes and the density curve."""

import polars as pl

from polars_vs.analysis.descriptive.changes import CLASSES
from polars_vs.base.errors import DataError
from polars_vs.plot import drawing, text
from polars_vs.plot.drawing import BLUE, GREEN, INK, PALE, RED, SKY, Chart
from polars_vs.plot.results import Frame, Plottable

_LEVELS = Plottable(
    "level_frequencies", "level_frequencies(...)", ("n", "share"), (), ("dimension", "level")
)
_CLASSES = Plottable("paretian_change", "paretian_change(...)", ("n", "share"), (), ("change",))
_STATES = Plottable(
    "density_curve", "state_frequencies(...)", ("share", "cumulative_share"), (), ("state",)
)
# Ordered by lightness, so that the levels can be read in a print without colour.
_LIGHTEST, _DARKEST = (0xDC, 0xEC, 0xF7), (0x00, 0x3F, 0x73)
CLASS_COLOURS = dict(zip(map(str.capitalize, CLASSES), (BLUE, RED, GREEN, PALE, SKY), strict=True))


def level_frequencies(table: Frame, *, title: str = "Levels reported in each dimension") -> Chart:
    """A bar for each dimension and group, divided by level.

    table: from `level_frequencies`.

    >>> df = pl.DataFrame({"state": [11111, 21232, 22222]})
    >>> chart = pvs.plot.level_frequencies(df.vs.level_frequencies("eq5d3l"))
    """
    alt, rows = drawing.altair(), _LEVELS.read(table)
    known = rows.frame.drop_nulls("share")
    drawing.must_have(known, "level_frequencies", '"share"')
    names = {name: text.DIMENSIONS.get(name) or text.label(name) for name in known["dimension"]}
    dimension = pl.col("dimension").replace_strict(names)
    end = pl.col("share").cum_sum().over("label", "dimension", order_by="level")
    levels = known["level"].unique().sort().to_list()
    darkness = (pl.col("level") - levels[0]) / max(levels[-1] - levels[0], 1)
    data = known.select(
        "n",
        "share",
        label=dimension,
        bar=pl.Series([rows.called(x) for x in known["label"]]) if rows.keys else dimension,
        series=pl.format("Level {}", "level"),
        start=end - pl.col("share"),
        end=end,
        middle=end - pl.col("share") / 2,
        words=pl.when(pl.col("share") >= 0.055)
        .then(pl.format("{}%", (100 * pl.col("share")).round().cast(int)))
        .otherwise(pl.lit("")),
        ink=pl.when(darkness > 0.65).then(pl.lit("white")).otherwise(pl.lit(INK)),
    )
    caption = ["Each bar divides those who answered a dimension by level. Level 1 is the best."]
    if rows.keys:
        caption.append(f"There is a bar for each {rows.keys}.")
    caption += rows.not_drawn(known, "answers")

    bars = data["bar"].unique(maintain_order=True).to_list()
    axis = drawing.row_labels() | {"domain": False, "labelPadding": 6}
    y = alt.Y("bar:N", title=None, scale={"domain": bars, "paddingInner": 0.15}, axis=axis)
    x, middle = (
        drawing.position("X", field, "Share of answers", {"domain": [0, 1]}, format="%", grid=False)
        for field in ("start", "middle")
    )
    colours = {
        f"Level {level}": _shade((level - levels[0]) / max(levels[-1] - levels[0], 1))
        for level in levels
    }
    colour, base = drawing.channel("Color", colours, colours), drawing.layer().encode(y=y)
    layers = [
        base.mark_bar(stroke="white", strokeWidth=0.5).encode(
            x=x, x2="end:Q", color=colour, tooltip=["series:N", "n:Q", "share:Q"]
        ),
        base.mark_text(fontSize=10, color={"expr": "datum.ink"}).encode(x=middle, text="words:N"),
    ]
    return drawing.assemble(
        layers,
        data,
        title,
        caption,
        panels="dimension" if rows.keys else "",
        stacked=True,
        height=min(max(22 if rows.keys else 30, drawing.row_height(bars)) * len(bars), 1600),
        width=400,
    )


def _shade(darkness: float) -> str:
    parts = (round(a + darkness**1.4 * (b - a)) for a, b in zip(_LIGHTEST, _DARKEST, strict=True))
    return "#" + bytes(parts).hex()


def paretian_change(table: Frame, *, title: str = "Paretian classification of change") -> Chart:
    """A bar for each class of change, as a share of all patients, with a panel for each group.

    table: from `paretian_change`.
    """
    alt, rows = drawing.altair(), _CLASSES.read(table)
    apart, share = pl.col("change") == "no problems", pl.col("share")
    # The table's other shares are of those who remain, and bars need one denominator.
    remaining = 1 - share.filter(apart).sum().over("label")
    known = rows.frame.filter(share.is_not_null().any().over("label"))
    known = known.with_columns(pl.when(apart).then(share).otherwise(share.fill_null(0) * remaining))
    drawing.must_have(known, "paretian_change", '"share"')
    data = known.select(
        "label",
        "share",
        series=pl.Series([text.label(change).capitalize() for change in known["change"]]),
        words=pl.Series([f"{text.percent(p)} ({n:,.0f})" for p, n in known["share", "n"].rows()]),
    )
    caption = [
        "Bars are shares of all patients with a complete response at both times. Better means "
        "better in some dimension and worse in none, worse is the reverse, and mixed is both.",
        *rows.not_drawn(known, "complete pairs"),
    ]
    classes = data["series"].unique(maintain_order=True).to_list()
    axis = {"ticks": False, "labelPadding": 6, "labelFontSize": 11}
    x = drawing.position("X", "share", "Share of patients", {"domain": [0, 1]}, format="%")
    base = drawing.layer().encode(x=x, y=alt.Y("series:N", title=None, sort=classes, axis=axis))
    layers = [
        base.mark_bar().encode(color=drawing.channel("Color", CLASS_COLOURS, classes).legend(None)),
        base.mark_text(align="left", dx=5, color=INK).encode(text="words:N"),
    ]
    size = {"height": 26 * len(classes), "width": 300 if rows.keys else 400}
    return drawing.assemble(layers, data, title, caption, panels=rows.keys, **size)  # type: ignore[arg-type]


def density_curve(table: Frame, *, title: str = "Health state density curve") -> Chart:
    """The share of the observed states that it takes to cover each share of the responses.

    table: from `state_frequencies`, whole. Each group has a curve, named with its density index.

    >>> df = pl.DataFrame({"state": [11111, 11111, 11111, 21232]})
    >>> chart = pvs.plot.density_curve(df.vs.state_frequencies("eq5d3l"))
    """
    rows = _STATES.read(table)
    share, i, m = pl.col("share"), pl.int_range(1, pl.len() + 1), pl.len()
    known = rows.frame.filter(share > 0).sort("label", -share)
    drawing.must_have(known, "density_curve", '"share"')
    if known.select(((share.sum().over("label") - 1).abs() > 1e-6).any()).item():
        raise DataError(
            "plot.density_curve needs every state, but these shares do not add up to 1. Pass the "
            "whole result of state_frequencies, or filter it by group only."
        )
    points = known.select(
        "label",
        responses=share.cum_sum().over("label"),
        states=(i / m).over("label"),
        index=(share * (2 * i - 1) / m).sum().over("label"),
        # States of equal share lie on one straight stretch.
        corner=share.ne_missing(share.shift(-1)).over("label"),
    ).filter("corner")
    origins = points.unique("label").with_columns(responses=0.0, states=0.0)
    data = pl.concat([origins, points]).sort("label", "states")
    names = [f"{label} (index {index:.3f})" for label, index in data["label", "index"].rows()]
    data = data.select("responses", "states", "index", series=pl.Series(names))
    caption = [
        "States are taken from the commonest to the rarest. The further a curve lies below the "
        "dashed line, the more the responses gather in a few states.",
        "The density index is twice the area under the curve"
        + ("." if rows.keys else f", here {data['index'][0]:.3f}."),
        *rows.not_drawn(known, "responses"),
    ]
    whole = {"domain": [0, 1]}
    x = drawing.position("X", "responses", "Cumulative share of responses", whole, format="%")
    y = drawing.position("Y", "states", "Cumulative share of observed states", whole, format="%")
    colour, _ = drawing.groups(data["series"], rows.keys)
    layers = [
        drawing.segment([0, 1], [0, 1]),
        drawing.layer().mark_line().encode(x=x, y=y, color=colour),
    ]
    return drawing.assemble(layers, data, title, caption, width=340, height=340)
