"""Several analyses on the same imputations, which are computed once."""

from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.analysis.missing.model import reuse, running
from polars_vs.analysis.missing.sharing import pinned, reusing_imputations
from polars_vs.base.notices import gathered, silenced
from polars_vs.base.threads import in_threads
from tests.analysis.missing.common import at, completed, holed, options, where
from tests.simulated import ARMS, QALY, UK

OTHER = "eq5d3l-de-typical-error"
DATA, COST = holed().with_columns(weight=60 + pl.col("id") % 37), pvs.Cost("cost")
CALL = {"cost": COST, "adjust": ["baseline_utility", "age"], "adjust_cost": ["weight"]}
MI = pinned(pvs.Imputation(imputations=3, iterations=2), UK, data=DATA, arm="arm", **CALL)


@pytest.fixture
def runs(monkeypatch):
    """An entry for each batch of chains that is run."""
    started, run = [], running.Chains.run
    monkeypatch.setattr(running.Chains, "run", lambda *given: started.append(1) or run(*given))
    return started


def decide(vs=UK, data=DATA, **given):
    call = {**ARMS, "outcome": QALY, "cost": COST, "imputation": MI, "thresholds": 20_000} | given
    return data.vs.cost_effectiveness(vs, resamples=12, draws=2, **call)


def test_pinning_changes_nothing_in_the_call_that_it_describes():
    plain = pvs.Imputation(imputations=3, iterations=2)
    assert_frame_equal(decide(**CALL), decide(**CALL, imputation=plain), check_exact=True)


def test_a_table_of_qalys_rests_on_the_decision_s_imputations():
    control, treated = DATA.vs.pooled_mean(UK, by="arm", outcome=QALY, imputation=MI)["estimate"]
    copies = DATA.vs.complete(UK, arm="arm", outcome=QALY, imputation=options(), **CALL)
    qalys = (pl.col("utility") * pl.when(month=6).then(1.5).otherwise(0.75)).mean()
    expected = copies.vs.score(UK).group_by("arm").agg(qalys).sort("arm")["utility"]
    assert [control, treated] == pytest.approx(expected.to_list())


def test_the_value_set_moves_the_cost_only_if_donors_are_matched_on_it():
    loose = replace(MI, match_on=None)
    assert decide(OTHER)["incremental_cost"][0] == decide()["incremental_cost"][0]
    assert decide(OTHER, imputation=loose)["incremental_cost"][0] != pytest.approx(
        decide()["incremental_cost"][0]
    )
    with pytest.raises(pvs.OptionError, match=r"match_on=\) must .* the same answers"):
        decide(imputation=replace(MI, match_on="eq5d5l-nl"))


def test_scenarios_impute_once_and_change_no_result(runs):
    scenarios = [
        lambda: decide(**CALL),
        lambda: decide(OTHER),
        lambda: decide(imputation=replace(MI, delta=-0.1, cost_scale=1.2)),
        lambda: decide(outcome=replace(QALY, discount=0.035), data=DATA.reverse()),
        lambda: DATA.lazy().vs.pooled_mean(UK, by="arm", outcome=QALY, imputation=MI).collect(),
    ]
    with reusing_imputations():
        shared = [scenario() for scenario in scenarios]
    assert len(runs) == 2
    for result, scenario in zip(shared, scenarios, strict=True):
        assert_frame_equal(result, scenario(), check_exact=True)
    assert len(runs) == 12


@pytest.mark.parametrize(
    "change",
    [
        {"call": {"seed": 1}},
        {"call": {"weights": "age"}},
        {"imputations": 4},
        {"iterations": 3},
        {"donors": 2},
        {"covariates": "age"},
        {"cost": "cost"},
        {"vs": OTHER},
        {"data": DATA.with_columns(where(at(1, 0), "state", 33333))},
    ],
)
def test_whatever_affects_the_imputations_is_noticed(change, runs):
    change = {"data": DATA} | change
    with reusing_imputations():
        completed(DATA)
        result = completed(**change)
    assert len(runs) > 2
    assert_frame_equal(result, completed(**change), check_exact=True)


def test_notices_come_again_with_the_imputations(runs):
    with reusing_imputations(), gathered() as found:
        completed(holed(30)), completed(holed(30))
    assert [notice.code for notice in found].count("few-donors") == 2 == len(runs)


def test_a_full_store_forgets(monkeypatch, runs):
    monkeypatch.setattr(reuse, "_MOST_BYTES", 1)
    with reusing_imputations():
        assert_frame_equal(completed(DATA), completed(DATA))
    assert len(runs) == 4


def test_threads_change_no_imputation(monkeypatch):
    alone = completed(DATA, cost="cost")
    monkeypatch.setattr(running, "_BATCH", 1)
    monkeypatch.setattr(running, "_SMALL", 1)
    assert_frame_equal(completed(DATA, cost="cost"), alone, check_exact=True)


def test_a_thread_s_notices_go_where_its_caller_s_do():
    with silenced():
        assert len(list(in_threads(completed, [holed(30)] * 2))) == 2
