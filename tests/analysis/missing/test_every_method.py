"""What holds in every method that takes `imputation=`."""

import os
import pickle
import subprocess
import sys
import warnings
from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.analysis.missing.common import at, holed, options, where
from tests.simulated import ARMS, QALY, TREATED_AT_THE_START, UK, allowing, trial

pytestmark = allowing("the imputation uses each cluster", TREATED_AT_THE_START)

ID = pl.col("id")
WHOLE, DATA = (data.with_columns(site=ID % 31) for data in (trial(), holed()))
DATA = DATA.filter(~at(4, 12)).with_columns(where(at(3, 6), "state", 21931))
MI = options(covariates="age", cost="cost", imputations=2)
ADJUST = {"adjust": ["baseline_utility", "age"]}
SMALL = {"outcome": QALY, "resamples": 20, "draws": 3}
TRIAL = {**SMALL, **ADJUST, "cost": pvs.Cost("cost"), "adjust_cost": "baseline_cost"}
CALLS = {
    "pooled_mean": {"by": "arm", "outcome": QALY},
    "pooled_diff": {**ARMS, **ADJUST, "outcome": QALY, "cluster": "site"},
    "pooled_fit": {"model": "utility ~ arm + age", "outcome": pvs.Repeated(id="id", time="month")},
    "bootstrap": {**ARMS, **SMALL},
    "psa": {"by": "arm", "outcome": QALY, **ADJUST, "samples": 10},
    "cost_effectiveness": {**ARMS, **TRIAL, "thresholds": [0, 20_000]},
    "compare_arms": {"arm": "arm", **TRIAL, "thresholds": 20_000, "cluster": "site"},
}
every_method = pytest.mark.parametrize("method", CALLS)


def run(method, /, data=DATA, imputation=MI, vs=UK, **more):
    return getattr(pvs, method)(data, vs, **CALLS[method] | more, imputation=imputation)


@pytest.mark.parametrize(
    ("method", "more"),
    [
        *((method, {}) for method in CALLS),
        *((method, {"outcome": None}) for method in ("pooled_mean", "pooled_fit", "bootstrap")),
        ("psa", {"outcome": None, "adjust": "age"}),
        ("pooled_mean", {"outcome": None, "weights": "age", "cluster": "id"}),
        ("bootstrap", {"replicates": True, "variance": "jackknife"}),
        ("cost_effectiveness", {"replicates": True}),
    ],
)
@allowing("Each row is analysed as a different person")
def test_with_nothing_missing_the_result_is_that_without_imputation(method, more):
    expected = run(method, WHOLE, None, **more)
    given = replace(MI, id="id", time="month", delta=-0.1, cost_scale=2)
    result = run(method, WHOLE, given, **more)
    assert_frame_equal(result[:, : expected.width], expected, check_exact=True)
    for name in {"n_imputed", "std_error_missing", "missing_share"} & set(result.columns):
        assert (result[name] == 0).all()


@every_method
def test_row_order_chunks_and_laziness_change_nothing(method):
    shuffled, reads = DATA.sample(fraction=1, shuffle=True, seed=1), []
    chunked = pl.concat(shuffled.iter_slices(50), rechunk=False)
    source = chunked.lazy().map_batches(lambda rows: reads.append(1) or rows)
    lazy, expected = run(method, source), run(method)
    assert lazy.collect_schema() == expected.schema
    assert not reads
    assert_frame_equal(lazy.collect(), expected, check_exact=True)
    assert reads


def test_the_number_of_threads_changes_nothing():
    code = "import pickle, sys; from tests.analysis.missing.test_every_method import CALLS, run"
    code += (
        "; pickle.dump([run(method) for method in CALLS if 'fit' not in method], sys.stdout.buffer)"
    )
    threads = dict.fromkeys(
        ("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS"), str(pl.thread_pool_size() + 3)
    )
    command, root = [sys.executable, "-W", "ignore", "-c", code], __file__.rpartition("tests")[0]
    results = pickle.loads(subprocess.check_output(command, env=os.environ | threads, cwd=root))
    for result, method in zip(results, (name for name in CALLS if "fit" not in name), strict=True):
        assert_frame_equal(result, run(method), rel_tol=1e-12, abs_tol=1e-14)


@every_method
def test_a_list_of_scenarios_gives_each_one_s_own_result_under_its_key(method):
    deltas = [0, {"treated": -0.2}]
    result = run(method, DATA.lazy(), replace(MI, delta=deltas)).collect()
    assert result.columns[0] == "delta"
    parts = result.partition_by("delta")
    assert [part["delta"][0] for part in parts] == [{"treated": 0}, {"treated": -0.2}]
    assert_frame_equal(parts[0].drop("delta"), run(method))
    assert_frame_equal(parts[1].drop("delta"), run(method, imputation=replace(MI, delta=deltas[1])))
    assert not parts[0].drop("delta").equals(parts[1].drop("delta"))


@allowing("Every imputed utility after baseline is moved by 2")
def test_delta_moves_a_mean_by_the_years_that_were_imputed_and_is_not_clipped():
    data = WHOLE.with_columns(where(at(0, 0) | at(2, 6) | at(4, 12) | at(1, 6), "state"))
    data = data.with_columns(where(at(6, 6), "state", 21931))
    result = run("pooled_mean", data, replace(MI, delta=[0, 2, -2])).filter(arm="control")
    # Neither the baseline nor the partial response is moved.
    moved = result["estimate"] - result["estimate"][0]
    assert moved.to_list() == pytest.approx([0, 2 * 0.75 / 60, -2 * 0.75 / 60])
    for name in ("std_error_missing", "std_error_value_set"):
        assert result[name].to_list() == pytest.approx([result[name][0]] * 3)


def test_each_delta_is_crossed_with_each_cost_scale():
    given = replace(MI, delta=[0, -0.1], cost_scale=[1, 2, 3])
    result = run(
        "cost_effectiveness", imputation=given, adjust=None, adjust_cost=None, thresholds=0
    )
    assert result.select("delta", "cost_scale").rows() == [
        (delta, scale) for delta in (0, -0.1) for scale in (1, 2, 3)
    ]
    cost, qalys = (result[f"incremental_{name}"].to_numpy() for name in ("cost", "qaly"))
    assert cost[2] - cost[1] == pytest.approx(cost[1] - cost[0]) != 0
    assert cost[:3] == pytest.approx(cost[3:])
    assert qalys == pytest.approx([qalys[0]] * 3 + [qalys[3]] * 3)


@every_method
def test_a_warning_comes_once_however_many_imputations_and_scenarios(method):
    data = DATA.with_columns(where(ID == 8, "state"), where(ID == 9, "arm", "treated"))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        run(method, data, replace(MI, delta=[0, -0.1]), cluster="age")
    messages = [str(one.message) for one in caught]
    assert sum("no response at any visit" in message for message in messages) == 1
    assert len(messages) == len(set(messages))


@pytest.mark.parametrize(
    ("method", "more", "message"),
    [
        ("pooled_mean", {"counts": "age"}, "cannot be used with counts"),
        ("psa", {"outcome": replace(QALY, gaps="interpolate")}, "two ways to fill"),
        ("bootstrap", {"method": "dirichlet", "outcome": None}, "imputation="),
        ("cost_effectiveness", {"resamples": 3}, "resamples=4"),
        ("compare_arms", {"imputation": 100}, r"takes pvs.Imputation\("),
        ("pooled_mean", {"imputation": replace(MI, by=["arm", "month"])}, "imputed together"),
        ("pooled_fit", {"imputation": replace(MI, by=None)}, "this call names none"),
    ],
)
def test_what_cannot_be_imputed_is_refused_before_the_data_are_read(method, more, message):
    with pytest.raises(pvs.OptionError, match=message):
        run(method, DATA.lazy(), **more)


def test_a_null_covariate_of_the_analysis_is_not_imputed_and_its_patient_is_reported():
    data = DATA.with_columns(where(ID == 8, "age"))
    assert run("pooled_mean", data)["n_missing"].sum() == 0
    with pytest.warns(pvs.PolarsVsWarning, match="1 patient still incomplete"):
        assert run("pooled_diff", data).select("n", "n_missing").row(0) == (119, 1)


def test_a_model_function_s_covariate_that_the_imputation_lacks_is_reported():
    import numpy as np
    import statsmodels.formula.api as smf

    def model(units):
        formula = "qaly ~ arm + age + np.square(site) + baseline_utility"
        return smf.ols(formula, units, eval_env={"np": np}).fit()

    given = {"model": model, "outcome": QALY, "draws": 2}
    with pytest.warns(pvs.PolarsVsWarning, match=r'uses "site", but.*covariates=\["site"\]'):
        run("pooled_fit", DATA.with_columns(treated=1, square=2), **given)
    run("pooled_fit", imputation=replace(MI, covariates=["age", "site"]), **given)


def test_visits_that_would_pass_for_patients_are_reported():
    given = {"outcome": None, "imputation": replace(MI, id="id", time="month")}
    with pytest.warns(pvs.PolarsVsWarning, match='different person.*cluster="id"'):
        run("pooled_mean", **given)
    run("pooled_mean", **given, cluster="id")
    run("pooled_mean", **given, by=["arm", "month"])


def test_completed_copies_are_not_taken_for_more_patients():
    copies = DATA.vs.complete(UK, outcome=QALY, imputation=MI)
    with pytest.warns(pvs.PolarsVsWarning, match="several completed copies"):
        copies.vs.pooled_mean(UK, by="month")
    with pytest.raises(pvs.DataError, match="in two rows"):
        copies.vs.pooled_mean(UK, outcome=QALY)


@pytest.mark.parametrize("method", ["pooled_mean", "psa"])
def test_no_rows_give_no_rows(method):
    assert run(method, DATA.clear()).is_empty()


def test_partial_answers_reach_an_estimator_through_stack_visits():
    long = WHOLE.select("id", "arm", "month", "state").with_columns(where(at(3, 6), "state", 21931))
    wide = long.pivot("month", index=["id", "arm"])
    visits = {month: str(month) for month in (0, 6, 12)}
    stacked = wide.vs.stack_visits(UK, visits=visits, time="month", partial=True)
    assert_frame_equal(run("pooled_mean", stacked, options()), run("pooled_mean", long, options()))
    copies = stacked.vs.complete(UK, outcome=QALY, imputation=options(imputations=20))
    assert set(copies.filter("imputed")["state"]) <= {21131, 21231, 21331}
