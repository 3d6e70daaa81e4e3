"""`bootstrap_size`: the size of run that a target Monte Carlo error needs."""

import polars as pl

from polars_vs.analysis.resampling.plan import METHODS, Method
from polars_vs.base.advice import Advice
from polars_vs.base.checks import choice, number
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import lazy, like, must_be_new, numeric
from polars_vs.base.types import FrameT


def bootstrap_size(
    result: FrameT, *, monte_carlo_error: float, method: Method = "crossed"
) -> FrameT:
    """Add the `resamples` and `draws` that bring each row to a target Monte Carlo error.

    `result` comes from `pooled_mean`, `pooled_diff` or a small `bootstrap`. Sampling and the value
    set each get half of the squared error. `draws` is null for a set without uncertainty.

    >>> pilot = pl.DataFrame({"std_error_sampling": [0.01], "std_error_value_set": [0.005]})
    >>> pvs.bootstrap_size(pilot, monte_carlo_error=0.0002).select("resamples", "draws").row(0)
    (5000, 1250)
    """
    query = lazy(result)
    choice("method", method, METHODS)
    if (target := number("monte_carlo_error", monte_carlo_error)) < 1e-8:
        raise OptionError(
            f"{Advice('monte_carlo_error')} must be at least 1e-8, not {monte_carlo_error}."
        )
    must_be_new(["resamples", "draws"], query.collect_schema())
    w, b = (
        (numeric(query, "result", f"std_error_{part}").expr / target) ** 2
        for part in ("sampling", "value_set")
    )

    def up(size: pl.Expr) -> pl.Expr:
        return size.round(6).ceil().clip(2).cast(pl.Int64)

    draws = up(2 * b)
    resamples = pl.when(b.is_null()).then(w).otherwise(2 * w / (draws if method == "nested" else 1))
    return like(result, query.with_columns(resamples=up(resamples), draws=draws))
