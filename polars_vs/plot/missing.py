"""Charts of missing data: who is missing when, and how far a result depends on assumptions."""

from itertools import pairwise

import polars as pl

from polars_vs.analysis.missing.scenarios import NEUTRAL
from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, number, show
from polars_vs.base.errors import ColumnError, DataError, OptionError
from polars_vs.plot import drawing, text
from polars_vs.plot.drawing import BLUE, INK, RED, SKY, Chart
from polars_vs.plot.results import Frame, Plottable, Rows, has

_KINDS = {"o": "Observed", "p": "Partly answered", ".": "Missing", "x": "Dead"}
_COLOURS = dict(zip(_KINDS.values(), (BLUE, SKY, "#E3E3E3", INK), strict=True))
_MOST_PATTERNS = 15
_CALL = "an estimator or cost_effectiveness, under an Imputation with a list of deltas"


def missing_patterns(table: Frame, *, title: str = "Patterns of missing data") -> Chart:
    """A row of tiles for each pattern of visits, commonest first, with a panel for each group.

    table: from `missing_patterns`. Each panel shows its 15 commonest patterns.
    """
    alt = drawing.altair()
    costs = ("cost_pattern",) * has(table, "cost_pattern")
    within = ("pattern", "visits", *costs)
    rows = Plottable("missing_patterns", "missing_patterns(...)", ("n", "share"), (), within).read(
        table
    )
    ranked = rows.frame.sort("label", -pl.col("n"), maintain_order=True).with_columns(
        rank=pl.int_range(pl.len()).over("label")
    )
    shown, rest = (ranked.filter((pl.col("rank") < _MOST_PATTERNS) == k) for k in (True, False))
    tiles = []
    for row in shown.iter_rows(named=True):
        marks = row["pattern"] + (row["cost_pattern"] if costs else "")
        place = {"label": row["label"], "rank": row["rank"]}
        tiles += [
            place | {"part": "tile", "column": column, "series": _KINDS.get(mark)}
            for column, mark in enumerate(marks)
        ]
        people = f"{row['n']:,.0f} ({text.percent(row['share'])})"
        tiles.append(place | {"part": "count", "people": people})
    data = pl.DataFrame(tiles, infer_schema_length=None)
    visits = [text.label(visit) for visit in shown["visits"][0]]
    names = visits + [f"cost {visit}" for visit in visits if costs]
    caption = ["Each row is a pattern of visits, beside the number of patients who have it."]
    if rest.height:
        caption.append(
            f"{rest.height:,} rarer patterns, of {rest['n'].sum():,.0f} patients, are not drawn."
        )

    axis = {"labelExpr": f"{text.literal(names)}[datum.value]", "ticks": False, "domain": False}
    axis["labelAngle"] = 0 if max(map(len, names)) <= 7 and len(names) <= 12 else -45
    x = alt.X("column:O", title="Visit", axis=axis)
    y = alt.Y("rank:O", axis=None)
    colour = drawing.channel("Color", _COLOURS, data["series"])
    layers = [
        drawing.layer("tile")
        .mark_rect(stroke="white", strokeWidth=2)
        .encode(x=x, y=y, color=colour),
        drawing.beside(drawing.layer("count").encode(y=y), "people"),
    ]
    size = {"height": 22 * shown["rank"].n_unique(), "width": min(max(46 * len(names), 180), 560)}
    return drawing.assemble(layers, data, title, caption, panels=rows.keys, **size)  # type: ignore[arg-type]


def tipping_point(
    result: Frame,
    *,
    along: str | None = None,
    threshold: float | None = None,
    against: float = 0,
    unit: str | None = None,
    title: str = "Sensitivity to the missing data",
) -> Chart:
    """A result and its interval in each scenario of an `Imputation`, and where its verdict turns.

    A tipping point is where the estimate, or an end of its interval, crosses `against`. It is
    found by a straight line between the two nearest scenarios.

    result: from an estimator or from `cost_effectiveness`, whose net benefit is drawn.
    along: "delta" or "cost_scale", or the name of the arm whose value goes on the axis. By default
        it is the one with the most values. Whatever else varies gets a panel for each value.
    threshold: which of the thresholds of `cost_effectiveness` to draw.
    unit: the estimate's, such as "QALYs", or the currency of a net benefit.
    """
    drawing.altair()
    against, economic = number("against", against), has(result, "net_benefit")
    estimate = "net_benefit" if economic else "estimate"
    if not economic and threshold is not None:
        raise OptionError(f"{Advice('threshold')} is only for the result of cost_effectiveness.")
    within, unused = ("threshold",) * economic, ("icer_note", "reference")
    numbers = (estimate, "conf_low", "conf_high")
    wanted = Plottable("tipping_point", _CALL, numbers, (), within, unused)
    rows = wanted.read(result)
    if economic:
        chosen, threshold = rows.at_threshold(threshold)
        rows = wanted.read(rows.result.filter(chosen))
    rows, named, neutral, caption = _along(rows, along)
    data = rows.frame.select("label", "at", "conf_low", "conf_high", estimate=estimate)
    data = data.drop_nulls(["at", "estimate"]).sort("label", "at")
    drawing.must_have(data, "tipping_point", f'"{estimate}"')
    caption[:0] = [
        "The line is the estimate in each scenario, and the band its interval.",
        f"A value of {neutral:g} is no departure from missing at random.",
    ]
    several, tips = data["label"].n_unique() > 1, []
    for (label,), panel in data.group_by("label", maintain_order=True):
        found = sorted(_crossings(panel, against), key=lambda crossing: abs(crossing[0] - neutral))
        tips += [{"label": label, "at": at, "words": _short(at)} for at, _ in found]
        if found and data["label"].n_unique() <= 4:
            turns = (f"{_short(at)}, where {what} crosses {against:g}" for at, what in found)
            whose = f"For {rows.called(label)}, the" if several else "The"
            caption.append(f"{whose} tipping point is {'; another is '.join(turns)}.")
    if not tips:
        caption.append(f"Nothing crosses {against:g}, so there is no tipping point in this range.")
    caption += [*rows.basis(), *rows.not_drawn(data)]
    marks = pl.DataFrame(tips, schema={"label": data["label"].dtype, "at": float, "words": str})
    parts = (data.with_columns(part=pl.lit("curve")), marks.with_columns(part=pl.lit("tip")))
    data = pl.concat(parts, how="diagonal")

    unit, per = rows.unit(unit), text.per(rows.effect(None))
    what = f"Net benefit at {threshold:,.10g} {per}" if economic else "Estimate"
    x = drawing.position("X", "at", named, {"zero": False, "nice": False, "padding": 12})
    y, low = (
        drawing.position("Y", field, f"{what} ({unit})", {"zero": False, "padding": 8})
        for field in ("estimate", "conf_low")
    )
    curve, tip = drawing.layer("curve").encode(x=x), drawing.layer("tip").encode(x=x)
    layers = [
        curve.mark_area(color=SKY, opacity=0.35).encode(y=low, y2="conf_high:Q"),
        drawing.rule_at("y", against),
        curve.mark_line(color=BLUE).encode(y=y),
        curve.mark_circle(color=BLUE, opacity=1, size=40).encode(
            y=y, tooltip=["at:Q", "estimate:Q", "conf_low:Q", "conf_high:Q"]
        ),
        tip.mark_rule(color=RED, strokeDash=[5, 4], strokeWidth=1.5),
        tip.mark_text(color=RED, baseline="bottom", dy=-3, fontWeight="bold").encode(
            y=drawing.altair().value(0), text="words:N"
        ),
    ]
    return drawing.assemble(layers, data, title, caption, panels=rows.keys, own_y=True)


def _short(value: float) -> str:
    return f"{value + 0:.3g}".replace("-", "−")


def _along(rows: Rows, along: str | None) -> tuple[Rows, str, float, list[str]]:
    """The rows with the scenario's value as `at`, the axis title, the value that means missing at
    random, and sentences on what is held constant."""
    keys = {name: values for name, values in rows.key_columns.items() if name not in NEUTRAL}
    dials: dict[tuple[str, str | None], pl.Series] = {}
    for name in (name for name in NEUTRAL if name in rows.key_columns):
        values = rows.key_columns[name]
        arms = values.struct.unnest().get_columns() if values.dtype == pl.Struct else []
        if not arms:
            dials[name, None] = values
        elif all(arm.equals(arms[0]) for arm in arms):
            dials[name, " and ".join(arm.name for arm in arms)] = arms[0]
        else:
            dials |= {(name, arm.name): arm for arm in arms}
    varying = [dial for dial, values in dials.items() if values.n_unique() > 1]
    if not varying:
        raise ColumnError(
            f"plot.tipping_point takes the result of {_CALL}, as in "
            "pvs.Imputation(delta=[0, -0.05, -0.1]). This one has a single scenario."
        )
    candidates = [dial for dial in varying if along is None or along in dial]
    if not candidates:
        names = dict.fromkeys(name for dial in varying for name in dial if name is not None)
        raise OptionError(f"{Advice('along')} must be one of {listing(names)}, not {show(along)}.")
    chosen = max(candidates, key=lambda dial: dials[dial].n_unique())

    def named(dial: tuple[str, str | None]) -> str:
        return dial[0].replace("_", " ") + ("" if dial[1] is None else f" in {text.label(dial[1])}")

    keys |= {named(dial): dials[dial] for dial in varying if dial != chosen}
    rows = Rows.of(rows.frame.with_columns(at=dials[chosen].cast(float)), keys, rows.result)
    if rows.frame["label"].is_unique().all():
        raise DataError(
            f"no two scenarios differ in {named(chosen)} alone, so there is no line to draw. Vary "
            "one thing at a time, or show the scenarios with plot.intervals."
        )
    constant = [
        f"The {named(dial)} is {text.label(values[0])} throughout."
        for dial, values in dials.items()
        if dial not in varying
    ]
    added = f"added to imputed {'values' if rows.columns else 'utilities'}"
    meaning = added if chosen[0] == "delta" else "multiplies imputed costs"
    title = f"{named(chosen)} ({meaning})"
    return rows, title[0].upper() + title[1:], NEUTRAL[chosen[0]], constant


def _crossings(panel: pl.DataFrame, against: float) -> list[tuple[float, str]]:
    found = []
    ends = {
        "conf_low": "the lower limit",
        "estimate": "the estimate",
        "conf_high": "the upper limit",
    }
    for name, what in ends.items():
        for (x0, y0), (x1, y1) in pairwise(panel["at", name].drop_nulls().rows()):
            if (y0 > against) != (y1 > against):
                found.append((x0 + (against - y0) * (x1 - x0) / (y1 - y0), what))
    return found
