"""One cycle of a chain: what is imputed in which order, from which donors and predictors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from polars_vs.analysis.missing.imputation import own
from polars_vs.analysis.missing.reading.observed import Observed
from polars_vs.base.checks import show
from polars_vs.base.errors import DataError
from polars_vs.base.types import Bools, Ints

FEWEST_DONORS = 20
DONORS_PER_PREDICTOR = 3

Kind: TypeAlias = Literal["item", "state", "cost"]
Omission: TypeAlias = tuple[Bools, Sequence[int]]
"""Patients, and the rows of the variables that do not predict for them."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Where things are among a group's variables. Row 0 is all ones."""

    count: int
    utilities: Ints
    costs: Ints
    levels: Ints
    null_covariates: list[Omission]


@dataclass(frozen=True, eq=False)
class Model:
    """The `predictors` for some of a step's recipients, given by their place `among` them."""

    predictors: Ints
    among: Ints


@dataclass(frozen=True, eq=False)
class Step:
    """One variable's imputation. `target` is its row."""

    kind: Kind
    visit: int
    target: int
    donors: Ints
    recipients: Ints
    models: list[Model]
    what: str
    """For a message, as in `the response at 6 in the group "control"`."""

    @property
    def predictors(self) -> int:
        return max(len(model.predictors) for model in self.models)

    @property
    def well_fitted(self) -> bool:
        """With fewer donors, the regression overfits and its residuals are too small."""
        return len(self.donors) >= max(FEWEST_DONORS, DONORS_PER_PREDICTOR * self.predictors)


@dataclass(frozen=True, eq=False)
class Cycle:
    """The steps for the patients `who`. `name` is their group's, for a message."""

    observed: Observed
    who: Ints
    name: str
    rows: Rows

    def steps(self) -> Iterator[Step]:
        """At each visit the items, then whole responses, then costs. Total costs come last."""
        observed, rows = self.observed, self.rows
        to_come = list(range(len(observed.costs)))
        for visit, responded in enumerate(observed.responded):
            for dimension, row in enumerate(rows.levels):
                answered = observed.levels[visit, :, dimension] > 0
                people = responded & answered, responded & ~answered
                yield from self._step("item", visit, row, *people, to_come)
            silent = observed.schedule.alive[visit] & ~responded
            yield from self._step("state", visit, rows.utilities[visit], responded, silent, to_come)
            yield from self._costs(visit, to_come)
        yield from self._costs(None, to_come)

    def closing_steps(self) -> Iterator[Step]:
        """The cost of the period in which a patient died, which predicts nothing else.

        It is copied from the living or from others who died in it, once the chain has ended.
        """
        costs = self.observed.costs
        for number, cost in enumerate(costs):
            later = [i for i, other in enumerate(costs) if (other.visit or 0) > (cost.visit or 0)]
            yield from self._cost(number, cost.living | cost.dying, cost.dying, later)

    def _costs(self, visit: int | None, to_come: list[int]) -> Iterator[Step]:
        for number, cost in enumerate(self.observed.costs):
            if cost.visit == visit:
                to_come.remove(number)
                yield from self._cost(number, cost.living, cost.living, to_come)

    def _cost(self, number: int, donors: Bools, due: Bools, to_come: list[int]) -> Iterator[Step]:
        cost, row = self.observed.costs[number], self.rows.costs[number]
        given = ~np.isnan(cost.values)
        people = given & donors, ~given & due
        return self._step("cost", cost.visit, row, *people, to_come, cost.column.name)

    def _step(
        self,
        kind: Kind,
        visit: int | None,
        target: int,
        giving: Bools,
        lacking: Bools,
        costs_to_come: list[int],
        column: str = "",
    ) -> Iterator[Step]:
        observed, rows, who = self.observed, self.rows, self.who
        donors, recipients = np.flatnonzero(giving[who]), np.flatnonzero(lacking[who])
        if not len(recipients):
            return
        labels = observed.schedule.labels
        when = "" if visit is None or len(labels) == 1 else f" at {show(labels[visit])}"
        what = f"the {f'cost {show(column)}' if kind == 'cost' else 'response'}{when}{self.name}"
        if not (giving if kind == "cost" else observed.complete[visit])[who].any():
            raise DataError(
                f"{what} cannot be imputed, because no living patient has "
                f"{'that cost' if kind == 'cost' else 'a complete one'} to copy. Leave that visit "
                f"out of the data, or impute larger groups together with {own('by')}."
            )
        same_visit = [int(rows.utilities[visit or 0])] if kind == "item" else rows.levels.tolist()
        own_rows = [0, target, *same_visit]
        omissions = [
            (np.ones(len(who), dtype=bool), own_rows),
            *self._after_dropout(len(labels) if visit is None else visit + 1, costs_to_come),
            _missing_together(rows.null_covariates, donors, recipients),
        ]
        models = _models(rows.count, omissions, recipients)
        yield Step(kind, visit or 0, target, donors, recipients, models, what)

    def _after_dropout(self, later: int, costs_to_come: list[int]) -> list[Omission]:
        """Later visits do not predict for a patient who answered none of them. Nor do later costs.

        Those values are all imputed themselves, so they hold no information. Without them, a
        dropout's imputation does not lean on where the chain started.
        """
        observed, who = self.observed, self.who
        no_costs = np.ones(len(who), dtype=bool)
        for number in costs_to_come:
            no_costs &= np.isnan(observed.costs[number].values[who])
        return [
            (observed.responded[later:, who].sum(axis=0) == 0, list(self.rows.utilities[later:])),
            (no_costs, list(self.rows.costs[costs_to_come])),
        ]


def _missing_together(covariates: list[Omission], donors: Ints, recipients: Ints) -> Omission:
    """Covariates that are null for more recipients than donors do not predict for those recipients.

    Such a covariate goes missing with the response, as a score from the same questionnaire does.
    Its mean would send all those recipients to the same few average donors.
    """
    patients, omitted = np.zeros(recipients.max() + 1, dtype=bool), []
    for null, rows in covariates:
        if null[recipients].sum() > null[donors].sum():
            patients |= null[: len(patients)]
            omitted += list(rows)
    return patients, omitted


def _models(variables: int, omissions: list[Omission], recipients: Ints) -> list[Model]:
    """One for each combination of omissions that occurs."""
    applies = np.array([patients[recipients] & bool(len(rows)) for patients, rows in omissions])
    combination = 2 ** np.arange(len(omissions)) @ applies
    models = []
    for one in np.unique(combination):
        among, used = np.flatnonzero(combination == one), np.ones(variables, dtype=bool)
        for (_, rows), omit in zip(omissions, applies[:, among[0]], strict=True):
            used[list(rows) if omit else []] = False
        models.append(Model(np.flatnonzero(used), among))
    return models
