"""One cycle of a chain: what is imputed in which order, from which donors and predictors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from polars_vs.analysis.missing.imputation import own
from polars_vs.analysis.missing.model.baskets import Block, blocks
from polars_vs.analysis.missing.reading.observed import CostCell, Observed
from polars_vs.base.checks import show
from polars_vs.base.errors import DataError
from polars_vs.base.types import Bools, Ints

FEWEST_DONORS = 20
DONORS_PER_PREDICTOR = 3
_NO_DONOR = f"leave that visit out of the data, or impute larger groups together with {own('by')}."

Kind: TypeAlias = Literal["item", "state", "cost", "rare", "block", "basket"]
"""One answer, a whole response or a cost; or of resource use, rare items, other items, or all."""
Omission: TypeAlias = tuple[Bools, Sequence[int]]
"""Patients, and the rows of the variables that do not predict for them."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Where things are among a group's variables. Row 0 is all ones."""

    count: int
    utilities: Ints
    costs: Ints
    levels: Ints
    block: Ints
    """For the block in hand: its cost, that of the visit's other items, and its cost elsewhere."""
    null_covariates: list[Omission] = field(compare=False)
    """They act only through the steps' models."""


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
    blocks: tuple[Block, ...] = ()

    @property
    def predictors(self) -> int:
        return max(len(model.predictors) for model in self.models)

    @property
    def closes_gaps(self) -> bool:
        """With fewer donors, the regression overfits and its residuals are too small."""
        enough = max(FEWEST_DONORS, DONORS_PER_PREDICTOR * self.predictors)
        return self.kind in ("state", "basket") and len(self.donors) >= enough


@dataclass(frozen=True, eq=False)
class Cycle:
    """The steps for the patients `who`. `name` is their group's, for a message."""

    observed: Observed
    who: Ints
    name: str
    rows: Rows

    def steps(self) -> Iterator[Step]:
        """At each visit the items, then whole responses, then costs. Those given once come last."""
        observed, rows = self.observed, self.rows
        to_come = [number for number, cost in enumerate(observed.costs) if not cost.upfront]
        for visit, responded in enumerate(observed.responded):
            lacking = observed.incomplete[visit]
            for dimension, row in enumerate(rows.levels):
                answered = observed.levels[visit, :, dimension] > 0
                people = responded & answered, lacking & responded & ~answered
                yield from self._response("item", visit, row, *people, to_come)
            people = responded, lacking & ~responded
            yield from self._response("state", visit, rows.utilities[visit], *people, to_come)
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

    def _response(
        self, kind: Kind, visit: int, target: int, giving: Bools, lacking: Bools, to_come: list[int]
    ) -> Iterator[Step]:
        who, rows = self.who, self.rows
        if not lacking[who].any():
            return
        what = self._what("response", visit)
        if not self.observed.complete[visit, who].any():
            raise DataError(
                f"{what} cannot be imputed, because no living patient has a complete one to copy. "
                f"You can {_NO_DONOR}"
            )
        same_visit = [rows.utilities[visit]] if kind == "item" else rows.levels
        people = np.flatnonzero(giving[who]), np.flatnonzero(lacking[who])
        yield self._step(kind, visit, target, *people, to_come, what, [*same_visit, *rows.block])

    def _costs(self, visit: int | None, to_come: list[int]) -> Iterator[Step]:
        for number, cost in enumerate(self.observed.costs):
            if cost.visit == visit:
                to_come[:] = [other for other in to_come if other != number]
                yield from self._cost(number, cost.living, cost.living, to_come)

    def _cost(self, number: int, giving: Bools, due: Bools, to_come: list[int]) -> Iterator[Step]:
        """Of resource use, the rare blocks, each other block, and then baskets missed whole."""
        cost, who, rows = self.observed.costs[number], self.who, self.rows
        if not (cost.missing & due)[who].any():
            return
        self._must_have_donors(cost, giving)
        row, unused = rows.costs[number], [*rows.levels, *rows.block]
        donors = np.flatnonzero((cost.given & giving)[who])
        recipients = np.flatnonzero((~cost.given & due)[who])
        if cost.prices is None:
            what = self._what(f"cost {show(cost.names[0])}", cost.visit)
            yield self._step("cost", cost.visit, row, donors, recipients, to_come, what, unused)
            return
        what = self._what("use of resources", cost.visit)
        parts = list(blocks(self.observed.costs, number, who, giving, due))
        if rare := tuple(block for block in parts if block.is_rare):
            lacking = np.unique(np.concatenate([block.recipients for block in rare]))
            # Those whose cost is mostly imputed would only blur the prediction.
            fitted = np.union1d(np.flatnonzero((cost.mostly_given & giving)[who]), _donors_of(rare))
            step = self._step("rare", cost.visit, row, fitted, lacking, to_come, what, unused)
            yield replace(step, blocks=rare)
        for block in (block for block in parts if not block.is_rare):
            named = self._what(f"use of {show(cost.names[block.items[0]])}", cost.visit)
            named = what if block.is_bulk else named
            people, unknown = (block.donors, block.recipients), [*rows.levels, row]
            step = self._step("block", cost.visit, rows.block[0], *people, to_come, named, unknown)
            yield replace(step, blocks=(block,))
        if len(recipients):
            whole = Block(number, np.arange(len(cost.names)), donors, recipients)
            step = self._step("basket", cost.visit, row, donors, recipients, to_come, what, unused)
            yield replace(step, blocks=(whole,))

    def _must_have_donors(self, cost: CostCell, giving: Bools) -> None:
        given = (~np.isnan(cost.parts) & giving)[:, self.who].any(axis=1)
        if not given.all():
            name = show(cost.names[int(given.argmin())])
            what = self._what(
                f"cost {name}" if cost.prices is None else f"use of {name}", cost.visit
            )
            otherwise = "" if cost.visit is None else f" Otherwise {_NO_DONOR}"
            raise DataError(
                f"{what} cannot be imputed, because no living patient has a figure to copy. If "
                f"they had none, enter 0 in place of the blanks.{otherwise}"
            )

    def _what(self, thing: str, visit: int | None) -> str:
        labels = self.observed.schedule.labels
        when = "" if visit is None or len(labels) == 1 else f" at {show(labels[visit])}"
        return f"the {thing}{when}{self.name}"

    def _step(
        self,
        kind: Kind,
        visit: int | None,
        target: int,
        donors: Ints,
        recipients: Ints,
        costs_to_come: list[int],
        what: str,
        unused: Sequence[int],
    ) -> Step:
        later = len(self.rows.utilities) if visit is None else visit + 1
        omissions = [
            (np.ones(len(self.who), dtype=bool), [0, target, *unused, *self._flat_upfront]),
            *self._after_dropout(later, costs_to_come),
            _missing_together(self.rows.null_covariates, donors, recipients),
        ]
        models = _models(self.rows.count, omissions, recipients)
        return Step(kind, visit or 0, int(target), donors, recipients, models, what)

    @cached_property
    def _flat_upfront(self) -> list[int]:
        """A cost that is the same for the whole group says nothing, so it must move no draw."""
        return [
            row
            for row, cost in zip(self.rows.costs, self.observed.costs, strict=True)
            if cost.upfront and np.ptp(cost.parts[0, self.who]) == 0
        ]

    def _after_dropout(self, later: int, costs_to_come: list[int]) -> list[Omission]:
        """Later visits do not predict for a patient who answered none of them. Nor do later costs.

        Those values are all imputed themselves, so they hold no information. Without them, a
        dropout's imputation does not lean on where the chain started.
        """
        observed, who = self.observed, self.who
        no_costs = np.ones(len(who), dtype=bool)
        for number in costs_to_come:
            no_costs &= ~observed.costs[number].given[who]
        return [
            (observed.responded[later:, who].sum(axis=0) == 0, list(self.rows.utilities[later:])),
            (no_costs, list(self.rows.costs[costs_to_come])),
        ]


def _donors_of(parts: Sequence[Block]) -> Ints:
    return np.concatenate([block.donors for block in parts])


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
