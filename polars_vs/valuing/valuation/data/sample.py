"""Valuation data as arrays, and the summaries of it that every fit uses."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from polars_vs.base.types import Bools, Floats, Ints, Sparse


@dataclass(frozen=True, eq=False)
class Pairs:
    """One entry per discrete choice: who made it, and the instrument's index of each state."""

    person: Ints
    chosen: Ints
    rejected: Ints

    @classmethod
    def of(cls, person: Ints, chosen: Ints, rejected: Ints) -> "Pairs":
        """The choices in one fixed order."""
        order = np.lexsort((rejected, chosen, person))
        return cls(person[order], chosen[order], rejected[order])

    def without(self, state: int) -> "Pairs":
        keep = (self.chosen != state) & (self.rejected != state)
        return Pairs(self.person[keep], self.chosen[keep], self.rejected[keep])


@dataclass(frozen=True, eq=False)
class Sample:
    """One entry per valuation, in one fixed order, so that no result depends on the rows' order.

    `person` numbers everyone in the study, whichever kind of answer they gave, and `index` is the
    instrument's index of the state. A censored `value` equals `censored_at`.
    """

    person: Ints
    index: Ints
    value: Floats
    censorable: Bools
    """Whether `censored_at` applies to the row."""
    censored_at: float | None = None
    choices: Pairs | None = None
    weights: Floats | None = None
    """For each number that `person` can hold."""

    def ordered(self) -> "Sample":
        return self._rows(np.lexsort((self.censorable, self.value, self.index, self.person)))

    def without(self, position: int) -> "Sample":
        """The sample with every valuation of one state left out, and every choice that shows it."""
        state = int(self.states[position])
        choices = self.choices and self.choices.without(state)
        return replace(self._rows(np.flatnonzero(self.index != state)), choices=choices)

    def _rows(self, rows: Ints) -> "Sample":
        return replace(
            self,
            person=self.person[rows],
            index=self.index[rows],
            value=self.value[rows],
            censorable=self.censorable[rows],
        )

    @cached_property
    def respondent(self) -> Ints:
        """For each row, a number from 0 among those who valued states."""
        return np.unique(self.person, return_inverse=True)[1]

    @cached_property
    def states(self) -> Ints:
        """The instrument's index of each valued state."""
        return np.unique(self.index)

    @cached_property
    def state(self) -> Ints:
        """For each row, a position in `states`."""
        return np.searchsorted(self.states, self.index)

    @cached_property
    def people(self) -> Ints:
        """Everyone who gave either kind of answer."""
        return np.union1d(self.person, self.choices.person if self.choices else self.person)

    @cached_property
    def weight(self) -> Floats:
        """Of each of `people`. The mean is 1, so the weights' own scale does not matter."""
        if self.weights is None:
            return np.ones(len(self.people))
        relative = self.weights[self.people] / self.weights[self.people].max()
        return np.asarray(relative / relative.mean())

    @property
    def n_choices(self) -> int:
        return len(self.choices.person) if self.choices else 0

    @cached_property
    def answers(self) -> Ints:
        """The number of valuations by each respondent."""
        return np.bincount(self.respondent)

    @cached_property
    def n(self) -> Ints:
        """The number of valuations of each state."""
        return np.bincount(self.state)

    @cached_property
    def censored(self) -> Bools:
        limit = -np.inf if self.censored_at is None else self.censored_at
        return self.censorable & (self.value <= limit)

    @cached_property
    def n_censored(self) -> Ints:
        return np.bincount(self.state[self.censored], minlength=len(self.states))

    @cached_property
    def censorable_share(self) -> Floats:
        """Of each state's rows, the share that `censored_at` applies to."""
        return self.mean_of(self.censorable)

    @cached_property
    def mean(self) -> Floats:
        return self.mean_of(self.value)

    @cached_property
    def sd(self) -> Floats:
        """Of each state's values; NaN for a state valued once."""
        squares = np.bincount(self.state, self._shares * (self.value - self.mean[self.state]) ** 2)
        return np.asarray(np.sqrt(squares / self._degrees_of_freedom), dtype=float)

    @property
    def std_error(self) -> Floats:
        """Of each state's mean."""
        squares = np.bincount(
            self.state, (self._shares * (self.value - self.mean[self.state])) ** 2
        )
        return np.asarray(
            np.sqrt(squares / self._degrees_of_freedom) / np.sqrt(self.n), dtype=float
        )

    def mean_of(self, values: Floats | Bools) -> Floats:
        """By state, from a value for each valuation, with the respondents' weights."""
        return np.asarray(np.bincount(self.state, self._shares * values) / self.n, dtype=float)

    @property
    def _degrees_of_freedom(self) -> Floats:
        return np.where(self.n > 1, self.n - 1, np.nan)

    @cached_property
    def _shares(self) -> Floats:
        """Each row's weight, scaled to a mean of 1 within its state."""
        weight = self.weight[np.searchsorted(self.people, self.person)]
        return np.asarray(weight / (np.bincount(self.state, weight) / self.n)[self.state])

    def cross_table(self, values: Floats) -> Sparse:
        """Respondents × states: the sums of a value for each valuation."""
        from scipy.sparse import csr_array

        return csr_array((values, (self.respondent, self.state)))

    @cached_property
    def counts(self) -> Sparse:
        """Respondents × states: who valued what, and how often."""
        return self.cross_table(np.ones(len(self.value)))
