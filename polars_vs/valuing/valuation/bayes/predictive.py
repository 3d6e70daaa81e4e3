"""Tsui's two checks of a Bayesian fit against the states' raw means."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from polars_vs.base.types import Floats
from polars_vs.valuing.valuation.bayes.prior import Prior
from polars_vs.valuing.valuation.bayes.sampler import Posterior, Run, chains, check
from polars_vs.valuing.valuation.data.sample import Sample
from polars_vs.valuing.valuation.model import Model
from polars_vs.valuing.valuation.summaries import recorded_mean

_CENSORED_PREDICTIONS = 20_000
_BATCHES = 4


def discrepancies(sample: Sample, posterior: Posterior, replicates: int, seed: int) -> Floats:
    """Replicates × (observed, replicated): Σ n (raw mean − its expectation)² / Var(value).

    A replicate is the same design answered by new respondents, under one posterior draw.
    """
    rng = np.random.default_rng(seed)
    utilities = posterior.utilities.reshape(-1, len(sample.states))
    scales = posterior.scales.reshape(len(utilities), -1)
    result = np.empty((replicates, 2))
    for row, draw in zip(result, np.arange(replicates) * len(scales) // replicates, strict=True):
        between, within = scales[draw, :2]
        values = rng.normal(utilities[draw][sample.state], within)
        values += rng.normal(0, between, len(sample.answers))[sample.respondent]
        if sample.censored_at is not None:
            values = np.where(sample.censorable, np.maximum(values, sample.censored_at), values)
        sd = np.hypot(between, within)
        expected = recorded_mean(sample, utilities[draw], sd)
        row[:] = (
            (np.array([sample.mean, sample.mean_of(values)]) - expected) ** 2 @ sample.n / sd**2
        )
    return result


def left_out(sample: Sample, position: int, model: Model, prior: Prior, run: Run) -> Floats:
    """One state's raw mean as a refit without it predicts it.

    Returns the mean, its SD, the 95% interval and the mean's Monte Carlo error. The interval
    includes the raw mean's own sampling error, s²/n, and the SD does not.
    """
    rest, state = sample.without(position), int(sample.states[position])
    check(rest, model, prior)
    loss, variance, total_variance = np.array(
        [
            (*states.predict(state), people.variance * (1 + people.ratio))
            for _, _, states, people in chains(rest, model, prior, run, lambda: None)
        ]
    ).T
    # The prediction is a mixture of normals: a row of them for each iteration.
    means, variances = 1 + loss[:, None], np.maximum(variance, 0)[:, None]
    if sample.censored_at is not None:
        rng = np.random.default_rng([run.seed, run.chains, state])
        z = rng.standard_normal((len(loss), math.ceil(_CENSORED_PREDICTIONS / len(loss) / 2)))
        utility = means + np.sqrt(variances) * np.hstack([z, -z])
        means = recorded_mean(sample, utility, np.sqrt(total_variance)[:, None], position)
        variances = np.zeros_like(variances)
    sds = np.sqrt(variances + sample.std_error[position] ** 2) + 1e-12
    ends = (means - 3 * sds).min(), (means + 3 * sds).max()
    interval = [
        brentq(lambda end, p: ndtr((end - means) / sds).mean() - p, *ends, args=(p,), xtol=1e-9)
        for p in (0.025, 0.975)
    ]
    batches = [batch.mean() for batch in np.array_split(means, _BATCHES)]
    error = np.std(batches, ddof=1) / math.sqrt(_BATCHES)
    return np.array([means.mean(), math.sqrt(means.var() + variances.mean()), *interval, error])
