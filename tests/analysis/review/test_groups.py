import numpy as np
import polars as pl
import pytest

import polars_vs as pvs
from tests.simulated import ARMS, QALY, UK, allowing, states, trial

SMALL = {"resamples": 10, "draws": 2}
DECISION = {"outcome": QALY, "cost": pvs.Cost("cost"), **SMALL}
STATE = pl.col("state")
CLUSTERED = {
    "pooled_mean": lambda f, **o: f.vs.pooled_mean(UK, **o),
    "pooled_diff": lambda f, **o: f.vs.pooled_diff(UK, **ARMS, **o),
    "adjusted": lambda f, **o: f.vs.pooled_diff(UK, **ARMS, adjust="age", **o),
    "pooled_fit": lambda f, **o: f.vs.pooled_fit(UK, "utility ~ arm", draws=2, **o),
    "bootstrap": lambda f, **o: f.vs.bootstrap(UK, **ARMS, **SMALL, **o),
    "psa": lambda f, **o: f.vs.psa(UK, samples=5, **o),
    "cost_effectiveness": lambda f, **o: f.vs.cost_effectiveness(UK, **ARMS, **DECISION, **o),
    "compare_arms": lambda f, **o: f.vs.compare_arms(UK, arm="arm", **DECISION, **o),
    "mean expression": lambda f, **o: f.select(STATE.vs.pooled_mean(UK, **o)),
    "bootstrap expression": lambda f, **o: f.select(STATE.vs.bootstrap(UK, **SMALL, **o)),
}


@pytest.mark.parametrize("name", CLUSTERED)
def test_fewer_than_thirty_clusters_warn_unless_the_jackknife_is_used(name):
    run, few = CLUSTERED[name], trial(124, sites=29)
    with pytest.warns(pvs.PolarsVsWarning, match='only 29 clusters.*variance="jackknife"'):
        usual = run(few, cluster="site")
    assert not usual.equals(run(few, cluster="site", variance="jackknife"))
    run(trial(124, sites=31), cluster="site")


@pytest.mark.parametrize(
    "run",
    [
        lambda f, **o: f.vs.pooled_fit(UK, "utility ~ arm", draws=2, **o),
        lambda f, **o: f.vs.pooled_diff(UK, arm="arm", reference="a", adjust="age", **o),
    ],
)
def test_a_regression_warns_where_groups_differ_in_both_size_and_variance(run):
    def arms(sizes, chances):
        rng = np.random.default_rng(0)
        state = np.r_[states(rng, sizes[0], (0.9, 0.1)), states(rng, sizes[1], chances)]
        return pl.DataFrame(
            {"arm": np.repeat(["a", "b"], sizes), "state": state, "age": rng.random(len(state))}
        )

    unlike = arms([200, 50], (0.4, 0.3, 0.3))
    with pytest.warns(pvs.PolarsVsWarning, match=r'usual standard error.*variance="jackknife"'):
        run(unlike)
    run(unlike, variance="jackknife")
    run(arms([200, 50], (0.9, 0.1))), run(arms([125, 125], (0.4, 0.3, 0.3)))


@pytest.mark.parametrize(
    "names",
    [
        ("control", "CONTROL"),
        ("control", "control."),
        ("control", " control"),
        ("ab", "\uff41\uff42"),
        ("t\u00e9moin", "te\u0301moin"),
    ],
)
def test_groups_that_look_alike_stay_apart_with_a_warning_that_shows_both(names):
    data = pl.DataFrame({"arm": [*names] * 2, "state": [11111, 11121, 21232, 11111]})
    for run in (
        lambda: data.vs.pooled_mean(UK, by="arm").height == 2,
        lambda: data.vs.pooled_diff(UK, arm="arm", reference=names[0]).height == 1,
        lambda: data.vs.pooled_fit(UK, "utility ~ arm", draws=2).height == 2,
    ):
        with pytest.warns(pvs.PolarsVsWarning, match="separate groups") as caught:
            assert run()
        assert all(name in str(caught[0].message) for name in names)


def by_name(frame, c):
    """Each method, with every column's name taken from `c`."""
    outcome = pvs.QALY(id=c["id"], time=c["month"], unit="months")
    arms = {"arm": c["arm"], "reference": "control", "outcome": outcome}
    decision = {"cost": pvs.Cost(c["cost"]), "adjust_cost": c["age"], "thresholds": 0, **SMALL}
    formula = f'qaly ~ Q("{c["arm"]}") + Q("{c["age"]}")'
    return [
        frame.vs.pooled_mean([UK, UK], by=c["arm"], weights=c["age"], counts=c["month"]),
        frame.vs.pooled_diff(UK, **arms, by=c["site"], adjust=c["age"]),
        frame.vs.pooled_diff(UK, **arms, cluster=c["site"], variance="jackknife"),
        frame.vs.pooled_fit(UK, formula, outcome=outcome, draws=2).drop("term"),
        frame.vs.bootstrap(UK, **arms, **SMALL),
        frame.vs.psa(UK, by=c["arm"], samples=2),
        frame.vs.cost_effectiveness(UK, **arms, **decision, by=c["site"]),
        frame.vs.compare_arms(UK, arm=c["arm"], outcome=outcome, **decision, by=c["site"]),
        frame.vs.qaly(UK, id=c["id"], time=c["month"], unit="months"),
    ]


@allowing("looks like a patient's id")
@pytest.mark.parametrize("name", ["*", "^a$"])
def test_a_column_named_like_a_pattern_is_that_column(name):
    data = trial(60, sites=3)
    plain = {column: column for column in data.columns if column != "state"}
    expected = [result.rows() for result in by_name(data, plain)]
    for column in plain:
        found = by_name(data.rename({column: name}), plain | {column: name})
        assert [result.rows() for result in found] == expected, column


def test_text_among_weights_is_shown_with_its_row():
    data = pl.DataFrame({"state": [11111] * 3, "w": ["1", "2.5", "1.2 kg"]})
    with pytest.raises(pvs.ColumnError, match=r'row 3 of the data holds "1\.2 kg"'):
        data.vs.pooled_mean(UK, weights="w")


@allowing("looks like a patient's id")
def test_samples_and_replicates_say_when_the_uncertainty_is_borrowed():
    data = trial(20).with_columns(pl.when(id=0).then(55555).otherwise(STATE).alias("state"))
    for run in (
        lambda vs: data.vs.psa(vs, samples=5),
        lambda vs: data.vs.bootstrap(vs, **SMALL, replicates=True),
        lambda vs: data.vs.cost_effectiveness(vs, **ARMS, **DECISION, replicates=True),
        lambda vs: data.vs.compare_arms(vs, arm="arm", **DECISION, replicates=True),
    ):
        assert set(run("eq5d5l-uk-borrowed")["uncertainty"]) == {"borrowed"}
