"""Chained equations for one group of patients, with several chains advancing together."""

from collections.abc import Sequence

import numpy as np

from polars_vs.analysis.missing.model.baskets import Block, damped
from polars_vs.analysis.missing.model.group import Group
from polars_vs.analysis.missing.model.matching import close_gaps, match, predict, weighted_moments
from polars_vs.analysis.missing.model.reuse import Drawn
from polars_vs.analysis.missing.model.steps import Step
from polars_vs.base.types import Floats, Ints

_APART = 100
"""In standard deviations: farther than any two predictions are from each other."""


class Chains:
    """`state` is chains × visits × patients, and `variables` chains × variables × patients.

    Each chain takes its random numbers from its own generator, and from nowhere else.
    """

    def __init__(self, group: Group, nearest: int, generators: Sequence[np.random.Generator]):
        self.group, self.nearest, self.generators = group, nearest, generators
        self.chain = np.arange(len(generators))[:, None]
        self.state = np.repeat(group.answered_state[None], len(generators), axis=0)
        self.variables = np.repeat(group.variables[None], len(generators), axis=0)
        self.spent = {
            cell: np.repeat(basket.known[None], len(generators), axis=0)
            for cell, basket in enumerate(group.baskets)
            if basket
        }
        self.copied: dict[Block, Ints] = {}
        """The donors of each block's recipients, in the order of the steps."""
        self.imputed_cost: dict[Block, Floats] = {}

    def run(self, iterations: int) -> Drawn:
        group = self.group
        self._start()
        for cycle in range(iterations):
            for step in group.steps:
                # Rare items are many, and barely move the other variables' predictions.
                if step.kind != "rare" or cycle in (0, iterations - 1):
                    self._take(step)
        for step in group.closing_steps:
            self._take(step)
        drawn: Drawn = [self.state[:, group.incomplete].astype(np.int32)]
        for cell, basket in enumerate(group.baskets):
            if basket:
                copied = [pair for pair in self.copied.items() if pair[0].cell == cell]
                drawn.append(basket.completed(copied, len(self.chain)))
            else:
                drawn.append(self.variables[:, group.rows.costs[cell], group.lacking[cell]])
        return drawn

    def _take(self, step: Step) -> None:
        if step.kind == "item":
            self._impute_item(step)
        elif step.kind == "state":
            donor = self._donors(step)
            self._set_states(step.visit, step.recipients, self.state[self.chain, step.visit, donor])
        elif step.kind == "cost":
            self._copy_costs(step, self._donors(step))
        elif step.kind == "rare":
            self._impute_rare_blocks(step)
        else:
            (block,) = step.blocks
            if step.kind == "block":
                self._describe(block)
            self._copy_block(block, self._donors(step))

    def _start(self) -> None:
        """Missing items start as those of a random complete responder, and costs likewise."""
        group, instrument = self.group, self.group.instrument
        for visit, answers in enumerate(group.levels):
            if len(who := np.flatnonzero(group.incomplete[visit])):
                donor = self._at_random(np.flatnonzero(group.complete[visit]), len(who))
                levels = np.where(answers[who] > 0, answers[who], answers[donor])
                self._set_states(visit, who, (levels - 1) @ np.array(instrument.strides))
        for step in group.steps:
            if step.kind == "cost":
                self._copy_costs(step, self._at_random(step.donors, len(step.recipients)))
            for block in step.blocks:
                self._copy_block(block, self._at_random(block.donors, len(block.recipients)))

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

    def _copy_block(self, block: Block, donor: Ints) -> None:
        spent, who = self.spent[block.cell], block.recipients
        if block.cost is None:
            spent[:, who] = spent[self.chain, donor]
        else:
            cost = self._cost(block)[self.chain, donor] if block.is_bulk else block.cost[donor]
            spent[:, who] += cost - self.imputed_cost.get(block, 0)
            self.imputed_cost[block] = cost
        self.copied[block] = donor
        row = self.group.rows.costs[block.cell]
        self.variables[:, row, who] = damped(spent[:, who], self.group.typical)

    def _cost(self, block: Block) -> Floats:
        """Its donors' and recipients' cost of a block's items, as imputed so far."""
        assert block.cost is not None
        cost, items = np.repeat(block.cost[None], len(self.chain), axis=0), set(block.items)
        for other, imputed in self.imputed_cost.items() if block.is_bulk else ():
            if other.cell == block.cell and not other.is_bulk and other.items[0] in items:
                cost[:, other.recipients] += imputed
        cost[:, block.recipients] = self.imputed_cost.get(block, 0)
        return cost

    def _describe(self, block: Block) -> None:
        """A block is also predicted by the visit's other items, and by its own use elsewhere."""
        assert block.cost is not None and block.elsewhere is not None
        target, others, elsewhere = self.group.rows.block
        cost, typical = self._cost(block), block.cost[block.donors].mean()
        self.variables[:, target] = damped(cost, typical)
        self.variables[:, others] = damped(self.spent[block.cell] - cost, self.group.typical)
        self.variables[:, elsewhere] = damped(block.elsewhere, typical)

    def _impute_rare_blocks(self, step: Step) -> None:
        """All are matched on one prediction, that of the visit's whole cost.

        Those who used a block at another visit are matched among themselves, if enough of them are
        donors. A recipient has one random number for all blocks, so that theirs tend to come from
        one donor, and to go together as real ones do.
        """
        weights, drawn, moments = self._fit(step)
        luck = np.zeros_like(weights)
        luck[:, step.recipients] = drawn
        for model in step.models:
            predicted = predict(self.variables, moments, step.target, model.predictors)
            served = np.zeros(weights.shape[1], dtype=bool)
            served[step.recipients[model.among]] = True
            for block in step.blocks:
                if not (among := served[block.recipients]).any():
                    continue
                assert block.used_elsewhere is not None
                donors, who, again = block.donors, block.recipients[among], block.used_elsewhere
                enough = self.nearest <= again[donors].sum() <= len(donors) - self.nearest
                score = predicted + _APART * again if enough else predicted
                matched = match(
                    score[:, donors], score[:, who], weights[:, donors], luck[:, who], self.nearest
                )
                unset = np.full((len(self.chain), len(among)), block.recipients)
                donor = self.copied.get(block, unset).copy()
                donor[:, among] = donors[matched]
                self._copy_block(block, donor)

    def _fit(self, step: Step) -> tuple[Floats, Floats, Floats]:
        """Everyone's weight in a Bayesian bootstrap, the recipients' luck, and the moments."""
        size = len(step.donors)
        drawn = self._uniform(size + len(step.recipients))
        weights = -np.log1p(-drawn[:, :size])
        everyone = np.zeros(self.variables.shape[::2])
        everyone[:, step.donors] = weights / weights.sum(axis=1, keepdims=True)
        if self.group.cluster is not None:
            target = self.variables[:, step.target]
            self.variables[:, -1] = cluster_means(target, step.donors, self.group.cluster)
        return everyone, drawn[:, size:], weighted_moments(self.variables, everyone)

    def _donors(self, step: Step) -> Ints:
        """The patient from whom each recipient copies, in each chain."""
        everyone, luck, moments = self._fit(step)
        weights = everyone.take(step.donors, 1)
        chosen: Ints = np.empty(luck.shape, np.int64)
        gaps = np.empty_like(luck)
        for model in step.models:
            predicted = predict(self.variables, moments, step.target, model.predictors)
            theirs = predicted.take(step.donors, 1)
            wanted = predicted.take(step.recipients[model.among], 1)
            matched = match(theirs, wanted, weights, luck[:, model.among], self.nearest)
            chosen[:, model.among] = matched
            gaps[:, model.among] = wanted - theirs[self.chain, matched]
        if step.closes_gaps:
            # The predictions are in standard deviations of the target.
            mean, square = moments[:, 0, step.target], moments[:, step.target, step.target]
            gaps *= np.sqrt(np.maximum(square - mean**2, 0))[:, None]
            values = self.variables[:, step.target].take(step.donors, 1)
            chosen = close_gaps(values, chosen, gaps, weights, luck)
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
