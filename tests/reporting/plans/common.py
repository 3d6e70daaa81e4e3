import polars as pl

import polars_vs as pvs
from polars_vs.base.notices import gathered
from polars_vs.reporting.plan import results_of
from polars_vs.reporting.running import runner
from polars_vs.reporting.running.study import Study
from tests import simulated

SET = {"value_set": "eq5d3l-uk"}
QALYS = SET | {"visits.id": "id", "visits.time": "month", "visits.unit": "months"}
ARMS = QALYS | {"comparison.arm": "arm", "comparison.reference": "control"}
DECISION = ARMS | {"cost.column": "cost", "cost.thresholds": [20_000], "cost.adjust": []}
DECISION |= {"comparison.resamples": 40, "comparison.draws": 4}
IMPUTED = DECISION | {"imputation.imputations": 3, "imputation.iterations": 2}


def plan_of(*changes):
    plan = pvs.Plan.of({})
    for one in changes:
        plan = plan.changed(one)
    return plan


def trial(patients=80):
    """A simulated trial with missed visits, and a column for every use."""
    id, month = pl.col("id"), pl.col("month")
    seen = (month == 0) | ((id + month) % 11 != 0)
    return simulated.trial(patients).with_columns(
        pl.when(seen).then("state"),
        cost=pl.when(seen).then(pl.col("cost") - 400 * ((month == 0) & (id % 2 == 1))),
        sex=pl.when(id % 3 == 0).then(pl.lit("f")).otherwise(pl.lit("m")),
        w=1 + id % 4,
        fee=540 * (id % 2),
        gp=(id + month) % 5,
    )


def quietly(plan, data=None):
    """The results, whose notices are not given as warnings."""
    return results_of(plan, data)


def table(plan, name, data=None):
    with gathered():
        return runner.TABLES[name](Study.of(plan, data))
