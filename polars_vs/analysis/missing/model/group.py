"""One `by` group made ready for its chains: its variables and its steps."""

from dataclasses import dataclass

import numpy as np

from polars_vs.analysis.missing.model.baskets import Basket, damped
from polars_vs.analysis.missing.model.predictors import Covariate, distinct, tell_clusters_apart
from polars_vs.analysis.missing.model.steps import Cycle, Omission, Rows, Step
from polars_vs.analysis.missing.reading.observed import Observed
from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Group:
    """Every array holds the group's patients alone.

    The rows of `variables` are ones, the common predictors, the utility at each visit, the costs,
    the levels at the visit in hand if any response is partial, three for the block in hand if any
    basket is, and the cluster's mean if there are clusters. The dead have a utility of 0, and a
    null cost of theirs is 0.
    """

    instrument: Instrument
    table: Floats
    levels: Ints
    complete: Bools
    incomplete: Bools
    answered_state: Ints
    """The index of each complete response, and 0 for the others."""
    stratum: Ints
    cluster: Ints | None
    variables: Floats
    rows: Rows
    steps: list[Step]
    closing_steps: list[Step]
    alive: Bools
    baskets: list[Basket | None]
    """For each cost, its items if it has any."""
    typical: float
    """The mean cost of a basket."""
    lacking: list[Bools]
    """For each cost, the patients for whom it is imputed."""

    @classmethod
    def of(
        cls,
        observed: Observed,
        who: Ints,
        name: str,
        *,
        table: Floats,
        stratum: Ints,
        covariates: list[Covariate],
        cluster: Ints | None,
        assumed: float = 0,
    ) -> "Group":
        """`assumed` is the utility of those who have none at a baseline that is not imputed."""
        instrument, alive = observed.instrument, observed.schedule.alive[:, who]
        levels, complete = observed.levels[:, who], observed.complete[:, who]
        state = np.where(complete, (levels - 1) @ np.array(instrument.strides), 0)
        given = [row[who] for covariate in covariates for row in covariate.rows]
        later = observed.schedule.follow_up if observed.schedule.no_baseline else slice(1, None)
        common = distinct([*given, *(~alive[later]).astype(float)])
        if cluster is not None:
            cluster = np.unique(cluster[who], return_inverse=True)[1]
            if cluster.max() + 1 == len(who) or tell_clusters_apart(common, cluster):
                cluster = None
        partial = (observed.responded[:, who] & ~complete).any()
        baskets = [None if c.prices is None else Basket.of(c, who) for c in observed.costs]
        known = [one.known[~np.isnan(one.use).all(axis=0)] for one in baskets if one]
        typical = float(np.concatenate(known).mean()) if any(map(len, known)) else 0.0
        in_part = any((c.missing & c.given)[who].any() for c in observed.costs)
        otherwise = np.where(alive & observed.schedule.assumed[:, None], assumed, 0)
        blocks: list[Floats | list[Floats]] = [
            [np.ones(len(who))],
            common,
            np.where(complete, table[state + stratum[:, who]], otherwise),
            [
                damped(basket.known, typical) if basket else np.nan_to_num(cost.parts[0, who])
                for cost, basket in zip(observed.costs, baskets, strict=True)
            ],
            np.zeros((len(instrument.shape) if partial else 0, len(who))),
            np.zeros((3 if in_part else 0, len(who))),
            np.zeros((0 if cluster is None else 1, len(who))),
        ]
        variables = np.array([row for block in blocks for row in block])
        places = np.split(np.arange(len(variables)), np.cumsum([len(block) for block in blocks]))
        place = {variables[row].tobytes(): row for row in places[1]}
        nulls: list[Omission] = [
            (covariate.null[who], [place.get(row[who].tobytes(), 0) for row in covariate.rows])
            for covariate in covariates
            if covariate.null.any()
        ]
        rows = Rows(len(variables), places[2], places[3], places[4], places[5], nulls)
        cycle = Cycle(observed, who, name, rows)
        return cls(
            instrument=instrument,
            table=table,
            levels=levels,
            complete=complete,
            incomplete=observed.incomplete[:, who],
            answered_state=state,
            stratum=stratum[:, who],
            cluster=cluster,
            variables=variables,
            rows=rows,
            steps=list(cycle.steps()),
            closing_steps=list(cycle.closing_steps()),
            alive=alive,
            baskets=baskets,
            typical=typical,
            lacking=[cost.missing[who] for cost in observed.costs],
        )
