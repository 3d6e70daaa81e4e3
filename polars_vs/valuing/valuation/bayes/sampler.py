"""The Gibbs sampler, which alternates between the state level and the respondent level."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from polars_vs.base.advice import Advice
from polars_vs.base.checks import must_fit, whole
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.types import Floats
from polars_vs.valuing.valuation.bayes.prior import Prior
from polars_vs.valuing.valuation.bayes.respondent_level import Respondents
from polars_vs.valuing.valuation.bayes.state_level import Exact, Misspecified, StateLevel
from polars_vs.valuing.valuation.data.sample import Sample
from polars_vs.valuing.valuation.likelihood.reml import Reml
from polars_vs.valuing.valuation.model import Model

MOST_CHAINS = 1000


@dataclass(frozen=True)
class Run:
    """Each of `chains` discards `warmup` iterations and then keeps `iterations`."""

    chains: int
    iterations: int
    warmup: int
    seed: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "chains", whole("chains", self.chains, 1, MOST_CHAINS))
        for name, least in (("iterations", 4), ("warmup", 0), ("seed", 0)):
            object.__setattr__(self, name, whole(name, getattr(self, name), least))

    @property
    def steps(self) -> int:
        return self.chains * (self.warmup + self.iterations)


@dataclass(frozen=True, eq=False)
class Posterior:
    """`beta`, `scales` and `utilities` are chains × iterations × parameters."""

    beta: Floats
    scales: Floats
    """The respondents' SD and the residual SD, and then σ and θ as far as the model has them."""
    utilities: Floats
    """Of the valued states."""
    tables: Floats
    """All states × draws. Draw k is from chain k mod chains."""


def check(sample: Sample, model: Model, prior: Prior) -> None:
    """Refuse a sample whose posterior would be improper, or would say nothing about σ."""
    model.check(sample)
    Reml(sample, model)
    states, terms = len(sample.states), len(model.terms)
    if states < terms + prior.spare_states:
        raise DataError(
            f"{states} valued states and {terms} terms leave too few to show how far states depart "
            f"from the terms: with the {prior.family} prior that takes at least "
            f"{terms + prior.spare_states} states. Fit fewer terms, or value more states."
        )


def chains(
    sample: Sample, model: Model, prior: Prior, run: Run, tick: Callable[[], object]
) -> Iterator[tuple[int, int, StateLevel, Respondents]]:
    """The chain, the iteration and both levels, for each kept iteration. Levels change in place."""
    for chain in range(run.chains):
        rng = np.random.default_rng([run.seed, chain])
        people = Respondents(sample, rng)
        states: StateLevel = (
            Misspecified(model.design, sample.states, model.instrument.shape, prior, rng)
            if prior.names
            else Exact(model.design, sample.states, rng)
        )
        for iteration in range(-run.warmup, run.iterations):
            states.update(*people.evidence(), settled=iteration >= -run.warmup // 2)
            people.update(states.loss)
            tick()
            if iteration >= 0:
                yield chain, iteration, states, people


def sample_posterior(
    sample: Sample, model: Model, prior: Prior, run: Run, draws: int, tick: Callable[[], object]
) -> Posterior:
    """Run the chains, and store `draws` whole tables at even steps along them."""
    each, size = math.ceil(draws / run.chains), model.instrument.size
    if each > run.iterations:
        raise OptionError(
            f"{Advice('draws', draws)} needs at least {each} iterations of each of {run.chains} "
            f"chains. Raise {Advice('iterations')}, or leave it out."
        )
    shape = run.chains, run.iterations
    must_fit(
        8 * (size * draws + math.prod(shape) * (len(sample.states) + len(model.terms))),
        f"{draws:,} draws of {size:,} states, from {math.prod(shape):,} iterations,",
        "Ask for fewer draws or iterations.",
    )
    posterior = Posterior(
        beta=np.empty((*shape, len(model.terms))),
        scales=np.empty((*shape, 2 + len(prior.names))),
        utilities=np.empty((*shape, len(sample.states))),
        tables=np.empty((size, draws)),
    )
    turns = {(turn + 1) * run.iterations // each - 1: turn for turn in range(each)}
    for chain, iteration, states, people in chains(sample, model, prior, run, tick):
        sds = math.sqrt(people.variance * people.ratio), math.sqrt(people.variance)
        posterior.beta[chain, iteration] = states.beta
        posterior.scales[chain, iteration] = *sds, *states.scales
        posterior.utilities[chain, iteration] = 1 + states.loss
        if iteration in turns and (draw := turns[iteration] * run.chains + chain) < draws:
            posterior.tables[:, draw] = 1 + states.table()
    if model.anchored:
        posterior.tables[0] = 1
    return posterior
