"""One `by` group made ready for its chains: its variables and its steps."""

from dataclasses import dataclass

import numpy as np

from polars_vs.analysis.missing.model.predictors import Covariate, distinct, tell_clusters_apart
from polars_vs.analysis.missing.model.steps import Cycle, Omission, Rows, Step
from polars_vs.analysis.missing.reading.observed import Observed
from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Group:
    """Every array holds the group's patients alone.

    The rows of `variables` are ones, the common predictors, the utility at each visit, the costs,
    the levels at the visit in hand if any response is partial, and the cluster's mean if there are
    clusters. The dead have a utility of 0, and a null cost of theirs is 0.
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
    ) -> "Group":
        instrument, alive = observed.instrument, observed.schedule.alive[:, who]
        levels, complete = observed.levels[:, who], observed.complete[:, who]
        state = np.where(complete, (levels - 1) @ np.array(instrument.strides), 0)
        given = [row[who] for covariate in covariates for row in covariate.rows]
        common = distinct([*given, *(~alive[1:]).astype(float)])
        if cluster is not None:
            cluster = np.unique(cluster[who], return_inverse=True)[1]
            if cluster.max() + 1 == len(who) or tell_clusters_apart(common, cluster):
                cluster = None
        partial = (observed.responded[:, who] & ~complete).any()
        blocks: list[Floats | list[Floats]] = [
            [np.ones(len(who))],
            common,
            np.where(complete, table[state + stratum[:, who]], 0),
            [np.nan_to_num(cost.values[who]) for cost in observed.costs],
            np.zeros((len(instrument.shape) if partial else 0, len(who))),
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
        rows = Rows(len(variables), places[2], places[3], places[4], nulls)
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
        )
