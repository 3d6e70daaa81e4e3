"""Chained equations for one group of patients, with several chains advancing together."""

from collections.abc import Mapping, Sequence

import numpy as np

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.missing.model.group import Group
from polars_vs.analysis.missing.model.matching import close_gaps, match, predict, weighted_moments
from polars_vs.analysis.missing.model.steps import Step
from polars_vs.analysis.missing.reading.observed import Observed
from polars_vs.base.progress import progress
from polars_vs.base.types import Floats, Ints

_STREAM = 0x6D69
"""Keeps the chains' random numbers apart from those of the value set and the bootstrap."""
_BATCH = 100_000
"""The numbers in a batch of chains, few enough for the processor's cache."""


def run_chains(
    observed: Observed, group: Ints, ready: Mapping[int, Group], imputation: Imputation, seed: int
) -> tuple[Ints, list[Floats]]:
    """Imputations × incomplete responses, and for each cost imputations × patients without it.

    `ready` holds the groups in which something is missing, by their number in `group`.
    """
    count, owner = imputation.imputations, group[np.nonzero(observed.incomplete)[1]]
    states = np.empty((count, len(owner)), dtype=np.int32)
    costs = [np.empty((count, cost.missing.sum())) for cost in observed.costs]
    with progress(count * len(ready), "imputing", "chain") as bar:
        for number, one in ready.items():
            size = max(_BATCH // one.variables.size, 1)
            for first in range(0, count, size):
                batch = range(first, min(first + size, count))
                seeds = (
                    np.random.SeedSequence(seed, spawn_key=(_STREAM, number, m)) for m in batch
                )
                chains = Chains(one, imputation.donors, list(map(np.random.default_rng, seeds)))
                for _ in range(imputation.iterations):
                    chains.cycle()
                chains.close()
                done = slice(batch.start, batch.stop)
                states[done, owner == number] = chains.state[:, one.incomplete]
                for cost, drawn, row in zip(observed.costs, costs, one.rows.costs, strict=True):
                    lacking = cost.missing[group == number]
                    drawn[done, group[cost.missing] == number] = chains.variables[:, row, lacking]
                bar.update(len(batch))
    return states, costs


class Chains:
    """`state` is chains × visits × patients, and `variables` chains × variables × patients.

    Each chain takes its random numbers from its own generator, and from nowhere else.
    """

    def __init__(self, group: Group, nearest: int, generators: Sequence[np.random.Generator]):
        self.group, self.nearest, self.generators = group, nearest, generators
        self.chain = np.arange(len(generators))[:, None]
        self.state = np.repeat(group.answered_state[None], len(generators), axis=0)
        self.variables = np.repeat(group.variables[None], len(generators), axis=0)
        self._start()

    def cycle(self) -> None:
        for step in self.group.steps:
            if step.kind == "item":
                self._impute_item(step)
            elif step.kind == "state":
                donor = self._donors(step)
                self._set_states(
                    step.visit, step.recipients, self.state[self.chain, step.visit, donor]
                )
            else:
                self._copy_costs(step, self._donors(step))

    def close(self) -> None:
        for step in self.group.closing_steps:
            self._copy_costs(step, self._donors(step))

    def _start(self) -> None:
        """Missing items start as those of a random complete responder, and costs likewise."""
        group, instrument = self.group, self.group.instrument
        for visit, answers in enumerate(group.levels):
            if len(who := np.flatnonzero(group.incomplete[visit])):
                donor = self._at_random(np.flatnonzero(group.complete[visit]), len(who))
                theirs = instrument.levels[group.answered_state[visit, donor]]
                levels = np.where(answers[who] > 0, answers[who], theirs)
                self._set_states(visit, who, (levels - 1) @ np.array(instrument.strides))
        for step in group.steps:
            if step.kind == "cost":
                self._copy_costs(step, self._at_random(step.donors, len(step.recipients)))

    def _impute_item(self, step: Step) -> None:
        instrument, state = self.group.instrument, self.state[:, step.visit]
        for row, levels in zip(self.group.rows.levels, instrument.levels.T, strict=True):
            self.variables[:, row] = levels.take(state)
        level = self.variables[:, step.target]
        change = level[self.chain, self._donors(step)] - level[:, step.recipients]
        stride = instrument.strides[step.target - self.group.rows.levels[0]]
        moved = state[:, step.recipients] + stride * change.astype(np.int64)
        self._set_states(step.visit, step.recipients, moved)

    def _set_states(self, visit: int, who: Ints, states: Ints) -> None:
        group = self.group
        self.state[:, visit, who] = states
        utility = group.table[states + group.stratum[visit, who]]
        self.variables[:, group.rows.utilities[visit], who] = utility

    def _copy_costs(self, step: Step, donor: Ints) -> None:
        cost = self.variables[:, step.target]
        cost[:, step.recipients] = cost[self.chain, donor]

    def _donors(self, step: Step) -> Ints:
        """The patient from whom each recipient copies, in each chain."""
        size = len(step.donors)
        drawn = self._uniform(size + len(step.recipients))
        weights, luck = -np.log1p(-drawn[:, :size]), drawn[:, size:]
        weights /= weights.sum(axis=1, keepdims=True)
        everyone = np.zeros(self.variables.shape[::2])
        everyone[:, step.donors] = weights
        if self.group.cluster is not None:
            target = self.variables[:, step.target]
            self.variables[:, -1] = cluster_means(target, step.donors, self.group.cluster)
        moments = weighted_moments(self.variables, everyone)
        chosen: Ints = np.empty(luck.shape, np.int64)
        gaps = np.empty_like(luck)
        for model in step.models:
            predicted = predict(self.variables, moments, step.target, model.predictors)
            theirs = predicted.take(step.donors, 1)
            wanted = predicted.take(step.recipients[model.among], 1)
            matched = match(theirs, wanted, weights, luck[:, model.among], self.nearest)
            chosen[:, model.among] = matched
            gaps[:, model.among] = wanted - theirs[self.chain, matched]
        if step.kind == "state" and step.well_fitted:
            # The predictions are in standard deviations of the utility.
            mean, square = moments[:, 0, step.target], moments[:, step.target, step.target]
            gaps *= np.sqrt(np.maximum(square - mean**2, 0))[:, None]
            utilities = self.variables[:, step.target].take(step.donors, 1)
            chosen = close_gaps(utilities, chosen, gaps, weights, luck)
        return step.donors[chosen]

    def _at_random(self, donors: Ints, recipients: int) -> Ints:
        return donors[(self._uniform(recipients) * len(donors)).astype(np.int64)]

    def _uniform(self, size: int) -> Floats:
        drawn = np.empty((len(self.generators), size))
        for generator, row in zip(self.generators, drawn, strict=True):
            generator.random(out=row)
        return drawn


def cluster_means(target: Floats, donors: Ints, cluster: Ints) -> Floats:
    """The target's mean over the other donors in each patient's cluster, shrunk to that of all.

    It is (the others' sum + the mean over all donors) / (the number of others + 1).
    """
    (chains, size), clusters = target.shape, int(cluster.max()) + 1
    given = target.take(donors, 1)
    cell = cluster[donors] + clusters * np.arange(chains)[:, None]
    sums = np.bincount(cell.ravel(), given.ravel(), chains * clusters).reshape(chains, clusters)
    own = np.zeros(size)
    own[donors] = 1
    others = np.bincount(cluster[donors], minlength=clusters)[cluster] - own
    total = sums[:, cluster] - own * target + given.mean(axis=1, keepdims=True)
    means: Floats = total / (others + 1)
    return means
