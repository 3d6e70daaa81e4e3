"""The public `compare_fits`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from polars_vs.base.errors import OptionError
from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Floats
from polars_vs.valuing.valuation.data.sample import Sample

if TYPE_CHECKING:
    from polars_vs.valuing.valuation.fit import Fit

_SCHEMA = {
    "model": pl.String,
    "parameters": pl.Int64,
    "likelihood_group": pl.Int64,
    "log_likelihood": pl.Float64,
    "aic": pl.Float64,
    "bic": pl.Float64,
    "mae": pl.Float64,
    "left_out_mae": pl.Float64,
    "left_out_rmse": pl.Float64,
    "inconsistencies": pl.Int64,
    "disordered_levels": pl.String,
    "worst_utility": pl.Float64,
}


def compare_fits(fits: Mapping[str, "Fit"]) -> pl.DataFrame:
    """A row for each result of `ValuationStudy.fit`, under the name that `fits` gives it.

    model, parameters: the name, and the number of parameters that were estimated.
    likelihood_group: the same number for fits of the same answers, censored and weighted alike.
    log_likelihood, aic, bic: these compare only within a `likelihood_group`.
    mae: the mean absolute error in the valued states' means, censored as the valuations were.
    left_out_mae, left_out_rmse: the same, and its root mean square, from `Fit.cross_validate`,
        which refits the model once for each state. Null if any state cannot be left out.
    inconsistencies: the pairs of states in which the logically worse has the higher utility.
    disordered_levels: the levels that are, in some state, better than the level before.
    worst_utility: of the state with every dimension at its worst level.

    >>> made_up = pl.DataFrame({
    ...     "id": [1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3, 3],
    ...     "state": [11112, 22222, 22233, 33333] * 3,
    ...     "tto": [0.9, 0.6, 0.1, -0.2, 0.8, 0.4, -0.1, -0.5, 1.0, 0.5, 0.0, -0.2],
    ... })
    >>> study = pvs.ValuationStudy(
    ...     made_up, instrument="eq5d3l", respondent="id", state="state", value="tto"
    ... )
    >>> fits = {"flat": study.fit(terms=["ANY"]), "with N3": study.fit(terms=["ANY", "N3"])}
    >>> compare_fits(fits).select("model", pl.col("left_out_mae").round(2)).rows()
    [('flat', 0.57), ('with N3', 0.35)]
    """
    from polars_vs.valuing.valuation.fit import Fit

    named = isinstance(fits, Mapping) and all(isinstance(name, str) for name in fits)
    if not named or not fits or not all(isinstance(fit, Fit) for fit in fits.values()):
        raise OptionError(
            'give a name to each result of .fit(), as in {"tobit": first, "hybrid": second}. '
            "For a bootstrap, give its .whole_study. Bayesian models are compared by "
            "ValuationStudy.cross_validate."
        )
    groups: dict[tuple[bytes, ...], int] = {}
    rows = []
    for name, fit in fits.items():
        fitted, left_out = _errors(fit.states()), _errors(fit.cross_validate())
        vs = fit.value_set("compared", robust=False)
        utility = vs.table()["utility"].to_numpy()
        rows.append(
            (
                name,
                fit.coefficients().height + fit.parameters().height,
                groups.setdefault(_answers(fit._sample), len(groups) + 1),
                fit.log_likelihood,
                fit.aic,
                fit.bic,
                np.abs(fitted).mean(),
                np.abs(left_out).mean(),
                np.sqrt((left_out**2).mean()),
                vs.inconsistencies().height,
                ", ".join(_disordered_levels(vs.instrument, utility)),
                utility[-1],
            )
        )
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row").fill_nan(None)


def _errors(states: pl.DataFrame) -> Floats:
    predicted = "predicted_censored" if "predicted_censored" in states else "predicted"
    return (states["observed"] - states[predicted]).to_numpy()


def _answers(sample: Sample) -> tuple[bytes, ...]:
    """What a likelihood is the probability of. The numbering of the people does not matter."""
    weight = sample.weight.round(9)
    own = weight[np.searchsorted(sample.people, sample.person)]
    tables = [np.column_stack([sample.index, sample.value, sample.censored, own])]
    if pairs := sample.choices:
        own = weight[np.searchsorted(sample.people, pairs.person)]
        tables.append(np.column_stack([pairs.chosen, pairs.rejected, own]))
    return tuple(table[np.lexsort(table.T)].tobytes() for table in tables)


def _disordered_levels(instrument: Instrument, utility: Floats) -> list[str]:
    grid = utility.reshape(instrument.shape)
    return [
        f"{dimension}{level}"
        for axis, dimension in enumerate(instrument.dimensions)
        for level, change in enumerate(np.diff(np.moveaxis(grid, axis, 0), axis=0), start=2)
        if (change > 1e-12).any()
    ]
