"""`utility_over_time`: a line for each arm, through its mean at each visit."""

import re
from collections.abc import Iterable
from typing import Any

import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, show
from polars_vs.base.errors import ColumnError, OptionError
from polars_vs.base.frames import several
from polars_vs.base.notices import NoticeKind
from polars_vs.plot import drawing, text
from polars_vs.plot.drawing import Chart
from polars_vs.plot.results import Frame, Plottable, labels

_ENDS = ("estimate", "conf_low", "conf_high")
_OVER_TIME = Plottable(
    "utility_over_time",
    "pooled_mean(vs, by=[arm, time])",
    _ENDS,
    ("p_value",),
    unused=("resamples", "draws"),
)
_NUMBERED = re.compile(r"(\D*)(\d+(?:\.\d+)?)(\D*)")
_ALPHABETICAL = NoticeKind(
    "times-drawn-alphabetically",
    finding="The times are text, so they are drawn in alphabetical order: {times}.",
    fix="List them from first to last in {order}.",
)


def utility_over_time(
    result: Frame,
    *,
    time: str,
    order: Iterable[object] | None = None,
    unit: str | None = None,
    title: str = "Utility over time",
) -> Chart:
    """Mean utility and its interval at each time, with a line for each arm or other group.

    result: from `pooled_mean(vs, by=[arm, time])`, or from `pooled_diff(vs, by=time, ...)`.
    time: the key that holds the times. Numbers and dates are drawn to scale.
    order: the times from first to last, which are then evenly spaced. Without it, names that differ
        only in a number follow that number, and other names the order of the result's rows.
    unit: what the means are of, in place of "utility".

    >>> df = pl.DataFrame({"month": [0, 0, 6, 6], "state": [21232, 22222, 11111, 11121]})
    >>> means = df.vs.pooled_mean("eq5d3l-uk", by="month")
    >>> chart = pvs.plot.utility_over_time(means, time="month")
    """
    alt, rows = drawing.altair(), _OVER_TIME.read(result)
    if not isinstance(time, str) or time not in rows.key_columns:
        raise ColumnError(
            f"{Advice('time')} names {show(time)}, but the result's keys are "
            f"{listing(rows.key_columns) or 'none'}. Put the time in {Advice('by')} of pooled_mean."
        )
    times, rows = rows.key_columns[time], rows.without(time)
    data = rows.frame.select(*_ENDS, "label", time=labels({time: times}), at=_places(times, order))
    data = data.filter(pl.col("at").is_finite()).sort("label", "at")
    drawing.must_have(data.drop_nulls("estimate"), "utility_over_time", '"estimate"')
    compared = rows.frame["p_value"].is_not_null().any()
    measure = " or ".join(rows.columns) or "utility" if unit is None else text.option("unit", unit)
    what = f"{'difference in ' * compared}mean {measure}"
    if title == "Utility over time" and measure != "utility":
        title = f"Mean {measure} over time"
    caption = [f"Each point is the {what}, and its bar the confidence interval.", *rows.basis()]
    caption += rows.not_drawn(data.drop_nulls("estimate"))
    if data.height < rows.frame.height:
        caption.append("Rows without a time are not drawn.")

    ticks = dict(data.sort("at")["at", "time"].rows())
    span, lines = (max(ticks) - min(ticks)) or 1, data["label"].n_unique()
    # Side by side, so that one group's bar does not hide another's.
    aside = (pl.col("label").rank("dense") - (lines + 1) / 2) * span * min(0.018, 0.06 / lines)
    data = data.select(*_ENDS, "time", series="label", at=pl.col("at") + aside)
    scale = {"domain": [min(ticks) - 0.06 * span, max(ticks) + 0.06 * span], "nice": False}
    axis: dict[str, Any] = {}
    if len(ticks) <= 24 or order is not None or not times.dtype.is_numeric():
        names = f"{text.literal(list(ticks.values()))}[indexof({list(ticks)}, datum.value)]"
        axis = {"values": list(ticks), "labelExpr": names, "tickCount": len(ticks)}
    x = drawing.position("X", "at", text.label(time), scale | {"zero": False}, grid=False, **axis)
    y, low = (
        drawing.position("Y", field, what[0].upper() + what[1:], {"zero": False})
        for field in ("estimate", "conf_low")
    )
    colour, shape = drawing.groups(data["series"], rows.keys)
    base = alt.Chart().encode(x=x, color=colour)
    layers = [
        base.mark_rule(strokeWidth=1.5).encode(y=low, y2="conf_high:Q"),
        base.mark_line().encode(y=y),
        base.mark_point(filled=True, opacity=1, size=60).encode(
            y=y, shape=shape, tooltip=["series:N", "time:N", *(f"{end}:Q" for end in _ENDS)]
        ),
    ]
    if compared:
        layers.insert(0, drawing.rule_at("y"))
    return drawing.assemble(layers, data, title, caption)


def _places(times: pl.Series, order: Iterable[object] | None) -> pl.Series:
    """Where each row stands along the axis."""
    seen = times.drop_nulls().unique(maintain_order=True).to_list()
    if order is not None:
        ordered = list(dict.fromkeys(several(order)))
        if absent := [time for time in seen if time not in ordered]:
            raise OptionError(
                f"{Advice('order')} must list every time. It lacks {listing(absent)}."
            )
    elif times.dtype.is_numeric():
        return times.cast(float)
    elif times.dtype.is_temporal():
        return times.to_physical().cast(float)
    else:
        ordered = _in_order(seen) if times.dtype in (pl.String, pl.Categorical) else seen
    return pl.Series(
        [None if time is None else ordered.index(time) for time in times], dtype=pl.Float64
    )


def _in_order(names: list[str]) -> list[str]:
    """An estimator sorts text by the alphabet, which puts month 12 before month 6."""
    if names != sorted(names) or len(names) < 2:
        return names
    found = [match for name in names if (match := _NUMBERED.fullmatch(name))]
    alike = len({(match[1], match[3].removesuffix("s")) for match in found}) == 1
    if alike and len(found) == len(names) and not found[0][1].endswith("-"):
        return [match[0] for match in sorted(found, key=lambda match: float(match[2]))]
    _ALPHABETICAL.warn(times=listing(names), order=Advice("order"))
    return names
