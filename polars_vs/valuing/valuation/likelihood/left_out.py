"""Leave-one-state-out predictions of a model that is fitted by its likelihood."""

import numpy as np

from polars_vs.base.checks import listing
from polars_vs.base.errors import DataError
from polars_vs.base.notices import NoticeKind
from polars_vs.base.progress import progress
from polars_vs.base.types import Floats
from polars_vs.valuing.valuation.data.sample import Sample
from polars_vs.valuing.valuation.likelihood.estimate import Estimator, FitOptions
from polars_vs.valuing.valuation.likelihood.estimators import fit_model
from polars_vs.valuing.valuation.model import Model
from polars_vs.valuing.valuation.summaries import recorded_mean

NOT_LEFT_OUT = NoticeKind(
    "states-not-left-out",
    finding="Cross-validation has no result for {count} of the states, which cannot be left out: "
    "{states}.",
    example="For {state}: {reason}",
)


def predict_left_out(
    sample: Sample, model: Model, options: FitOptions, whole_study: Estimator
) -> dict[str, Floats]:
    """`predicted` for each valued state, and `predicted_censored` in a censored study."""
    utility, sd = np.full((2, len(sample.states)), np.nan)
    failed: dict[int, str] = {}
    with progress(len(sample.states), "Leaving out", "state") as bar:
        for position, state in enumerate(sample.states):
            try:
                if len(sample.states) == 1:
                    raise DataError("no valuation is left. Value more states.")
                refit = fit_model(sample.without(position), model, options, whole_study).estimate
            except DataError as error:
                failed[int(model.instrument.codes[state])] = error.marked
            else:
                utility[position] = 1 + model.design[state] @ model.form.beta(refit.coefficients)
                sd[position] = refit.total_sd[state]
            bar.update(1)
    if failed:
        code, reason = next(iter(failed.items()))
        NOT_LEFT_OUT.warn(
            count=len(failed), states=listing(failed), state=code, reason=f"without it, {reason}"
        )
    if sample.censored_at is None:
        return {"predicted": utility}
    return {"predicted": utility, "predicted_censored": recorded_mean(sample, utility, sd)}
