"""A patient's result depends neither on which row holds their baseline fields nor on blank rows."""

import numpy as np
import polars as pl
from hypothesis import given
from hypothesis import strategies as st

import polars_vs as pvs
from polars_vs.base.notices import gathered
from tests.properties.common import assert_same, effort
from tests.simulated import ARMS, MONTHS, UK, trial

ID, MONTH = pl.col("id"), pl.col("month")
FIELDS = ["arm", "site", "age", "weight", "fee", "died"]
NAMES = {"id": "id", "time": "month"}
QALY = pvs.QALY(**MONTHS, death="died")
DESIGN = {"cluster": "site", "weights": "weight", "variance": "jackknife", **ARMS}
MI = pvs.Imputation(imputations=2, iterations=1, covariates="age")


def decide(data, **options):
    cost = pvs.Cost("cost", upfront="fee")
    return data.vs.cost_effectiveness(
        UK, outcome=QALY, cost=cost, thresholds=0, resamples=4, draws=2, **options
    )


def difference(outcome):
    return lambda data: data.vs.pooled_diff(UK, outcome=outcome, adjust="age", **DESIGN)


analyses = st.sampled_from(
    [
        lambda data: data.vs.qaly(UK, **MONTHS, death="died", keep=FIELDS),
        lambda data: data.vs.qaly(UK, **MONTHS, death="died", gaps="interpolate", keep=FIELDS),
        difference(QALY),
        difference(pvs.Change(**NAMES, start=0, end=12, death="died")),
        difference(pvs.Repeated(**NAMES, death="died")),
        lambda data: decide(data, adjust_cost=["age", "baseline_cost"], **DESIGN),
        lambda data: decide(data, imputation=MI, **ARMS),
    ]
)
seeds = st.integers(0, 2**32)


def tidy(rng):
    data = trial(30, int(rng.integers(1000)), sites=5).with_columns(
        weight=1 + ID % 3, fee=540 * (ID % 2), died=pl.when(ID < 3).then(4 + 3 * ID)
    )
    seen = (pl.col("died").fill_null(99) > MONTH) & pl.Series(rng.random(data.height) > 0.08)
    return data.with_columns(pl.when(seen).then("state"))


def same_under(analyse, data, changed):
    with gathered():
        assert_same(analyse(changed), analyse(data))


@effort(0.4)
@given(analyses, seeds, st.booleans())
def test_baseline_fields_may_be_in_any_row(analyse, seed, own_row):
    data = tidy(rng := np.random.default_rng(seed))
    rows = data
    if own_row:
        rows = pl.concat([data, data.filter(month=0).select("id", *FIELDS)], how="diagonal")
    for name in FIELDS:
        rows = rows[rng.permutation(rows.height)].with_columns(
            pl.when(ID.is_first_distinct()).then(name)
        )
    same_under(analyse, data, rows)


@effort(0.4)
@given(
    analyses,
    seeds,
    st.lists(
        st.tuples(st.none() | st.integers(0, 29), st.sampled_from([None, -1, 0, 3, 6, 12, 13])),
        min_size=1,
        max_size=8,
    ),
)
def test_blank_rows_change_nothing(analyse, seed, blanks):
    data = tidy(np.random.default_rng(seed))
    blank = pl.DataFrame(blanks, {"id": pl.Int64, "month": pl.Int64}, orient="row")
    rows = pl.concat([data, blank], how="diagonal")
    same_under(analyse, data, rows.sample(fraction=1, shuffle=True, seed=seed))
