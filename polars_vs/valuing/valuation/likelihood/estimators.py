"""Which estimator a model takes."""

from polars_vs.valuing.valuation.data.sample import Sample
from polars_vs.valuing.valuation.likelihood.estimate import Estimator, FitOptions
from polars_vs.valuing.valuation.likelihood.maximum_likelihood import MaximumLikelihood
from polars_vs.valuing.valuation.likelihood.reml import Reml
from polars_vs.valuing.valuation.model import Model


def is_plain(sample: Sample, model: Model, options: FitOptions) -> bool:
    """Whether this is the linear random-intercept model of the UK study of 1997."""
    return options == FitOptions() and sample.censored_at is None and not model.multiplicative


def fit_model(
    sample: Sample, model: Model, options: FitOptions, near: Estimator | None = None
) -> Estimator:
    """A search may start from `near`, a fit of the same model to nearly the same sample."""
    model.check(sample)
    if is_plain(sample, model, options):
        return Reml(sample, model)
    return MaximumLikelihood(
        sample, model, options, near if isinstance(near, MaximumLikelihood) else None
    )
