"""Charts of a value set and of its fit, with a mark for each health state."""

import polars as pl

from polars_vs.plot import drawing
from polars_vs.plot.drawing import BLUE, SKY, Chart
from polars_vs.plot.results import Frame, Plottable

_STATES = Plottable(
    "states",
    'a value set\'s .table(), as in pvs.value_set("eq5d3l-uk").table()',
    ("utility", "conf_low", "conf_high"),
    within=("state",),
)
_FIT = Plottable(
    "observed_predicted",
    "a fit's .states(), as in study.fit(...).states(), or of study.cross_validate(...)",
    ("observed", "observed_std_error", "predicted"),
    ("std_error", "predicted_censored"),
    ("state",),
    ("n_censored", "covered"),
)
_UTILITY = "1 = full health, 0 = dead"
_MOST_NAMED, _MOST_SINGLE, _RUNS = 45, 500, 200
_Z = 1.959964


def states(table: Frame, *, title: str = "Utility of each state") -> Chart:
    """A value set's states from best to worst, with their 95% intervals.

    table: from `ValueSet.table()`, whole or filtered. Joined tables get a panel for each key.

    More than 500 states would hide all but the widest intervals, so they are drawn in runs of
    neighbours, with the median and the widest interval of each run.

    >>> chart = pvs.plot.states(pvs.value_set("eq5d3l-uk").table())
    """
    alt, rows = drawing.altair(), _STATES.read(table)
    data = rows.frame.drop_nulls("utility").sort("label", -pl.col("utility"), "state")
    drawing.must_have(data, "states", '"utility"')
    data = data.select(
        "label",
        pl.col("state").cast(pl.String),
        *_STATES.numbers,
        rank=pl.int_range(1, pl.len() + 1).over("label"),
    )
    most, notes = data.select(pl.col("rank").max()).item(), []
    if left_out := rows.frame.height - data.height:
        notes.append(f"Not drawn, for want of a utility: {left_out:,} state(s).")
    if unknown := data["conf_low"].null_count():
        notes.append(
            f"No interval is known for {unknown:,} of {data.height:,} states, which does not make "
            "them exact."
        )

    ranks = {"domain": [1, most], "nice": False, "padding": 6}
    named = "State's rank, from the highest utility"
    x = drawing.position("X", "rank", named, ranks, format=",d", tickMinStep=1)
    if most <= _MOST_NAMED and not rows.keys:
        x = alt.X("state:N", title="State", sort=data["state"].to_list())
    base = alt.Chart().encode(x=x)
    utility, low, widest = (
        drawing.position("Y", field, f"Utility ({_UTILITY})", {"zero": False})
        for field in ("utility", "conf_low", "widest_low")
    )
    if most <= _MOST_SINGLE:
        base = base.encode(tooltip=["state:N", "utility:Q", "conf_low:Q", "conf_high:Q"])
        layers = [
            base.mark_rule(color=SKY, strokeWidth=1.5).encode(y=low, y2="conf_high:Q"),
            base.mark_circle(color=BLUE, opacity=1, size=8 if most > 100 else 24).encode(y=utility),
        ]
        explanation = "Each point is a state, and its bar is the 95% interval."
    else:
        size = -(-most // _RUNS)
        data = _in_runs(data, size)
        layers = [
            base.mark_area(color=SKY, opacity=0.35).encode(y=widest, y2="widest_high:Q"),
            base.mark_area(color=SKY).encode(y=low, y2="conf_high:Q"),
            base.mark_line(color=BLUE, strokeWidth=1).encode(y=utility),
        ]
        explanation = (
            f"Bands are 95% intervals: the median (dark) and the widest (light) in each run of "
            f"{size:,} states."
        )
    if data["conf_low"].is_not_null().any():
        notes.insert(0, explanation)
    return drawing.assemble(layers, data, title, [*notes, *rows.basis()], panels=rows.keys)


def _in_runs(data: pl.DataFrame, size: int) -> pl.DataFrame:
    """The first and last state of each run, with the run's margins about their own utilities."""
    rank, utility = pl.col("rank"), pl.col("utility")
    # The best and worst states stand alone: full health often has no error at all.
    alone = (rank == 1) | (rank == rank.max().over("label"))
    data = data.with_columns(run=pl.when(alone).then(-rank).otherwise((rank - 2) // size))
    below, above, run = (
        utility - pl.col("conf_low"),
        pl.col("conf_high") - utility,
        ["label", "run"],
    )
    return (
        data.with_columns(
            conf_low=utility - below.median().over(run),
            conf_high=utility + above.median().over(run),
            widest_low=utility - below.max().over(run),
            widest_high=utility + above.max().over(run),
        )
        .filter((rank == rank.min().over(run)) | (rank == rank.max().over(run)))
        .drop("run")
    )


def observed_predicted(states: Frame, *, title: str = "Observed against predicted") -> Chart:
    """Each valued state's mean against a fit's prediction. A right model keeps to the diagonal.

    states: from a fit's `.states()`, or from `ValuationStudy.cross_validate`. With censoring the
        prediction is `predicted_censored`, since the observed means are censored too.
    """
    alt, rows = drawing.altair(), _FIT.read(states)
    censored = rows.frame["predicted_censored"].is_not_null().any()
    data = rows.frame
    if censored:
        data = data.with_columns(predicted="predicted_censored", std_error=pl.lit(None, pl.Float64))
    errors = {"observed": "observed_std_error", "predicted": "std_error"}
    data = data.drop_nulls(list(errors)).select(
        "label",
        pl.col("state").cast(pl.String),
        *errors,
        **{
            f"{name}_{end}": pl.col(name) + sign * _Z * pl.col(error)
            for name, error in errors.items()
            for end, sign in (("low", -1), ("high", 1))
        },
    )
    drawing.must_have(data, "observed_predicted", '"observed" or "predicted"')
    notes = ["Each point is a state, with bars of ±1.96 standard errors."]
    notes.append("The predictions of a right model keep to the dashed line.")
    if censored:
        notes.append("Predictions are censored, as the valuations were, and have no bars.")
    if left_out := rows.frame.height - data.height:
        notes.append(f"Not drawn, for want of a prediction or a mean: {left_out:,} state(s).")

    values = data.drop("label", "state").unpivot()["value"].drop_nulls().to_numpy()
    ends = [float(values.min()) - 0.02, float(values.max()) + 0.02]
    scale = {"domain": ends, "nice": False, "zero": False}
    x, x_low, y, y_low = (
        drawing.position(kind, name + end, f"{name.capitalize()} mean utility", scale)
        for kind, name in (("X", "predicted"), ("Y", "observed"))
        for end in ("", "_low")
    )
    bars = alt.Chart().mark_rule(color=SKY)
    layers = [
        drawing.segment(ends, ends),
        bars.encode(x=x, y=y_low, y2="observed_high:Q"),
        bars.encode(x=x_low, x2="predicted_high:Q", y=y),
        alt.Chart()
        .mark_circle(color=BLUE, opacity=1, size=20)
        .encode(x=x, y=y, tooltip=["state:N", "observed:Q", "predicted:Q"]),
    ]
    return drawing.assemble(layers, data, title, notes, panels=rows.keys, width=340, height=340)
