import os
import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.analysis.resampling import percentiles
from tests.simulated import ARMS, QALY, UK, allowing, tables, trial

pytestmark = allowing("looks like a patient's id")

# A wide error makes the value set's part large enough for a fault in it to show.
WIDE = pvs.value_set(UK).with_misspecification(0.1, decay=0.5)
FIGURES = ["estimate", "std_error", "conf_low", "conf_high"]
METHODS = ["crossed", "nested", "dirichlet"]


def test_nested_and_crossed_agree_with_grays_steps_and_with_the_exact_form():
    data, rng, m, r = trial(300), np.random.default_rng(0), 200, 1000
    arms = [
        data.filter(arm=arm)["state"].to_numpy().reshape(-1, 3) for arm in ("treated", "control")
    ]
    replicates = []
    for table in tables(WIDE, m):
        qalys = [np.vectorize(table.get)(arm) @ [0.25, 0.5, 0.25] for arm in arms]
        treated, control = (rng.choice(arm, (r, len(arm))).mean(axis=1) for arm in qalys)
        replicates += list(treated - control)
    gray = [np.mean(replicates), np.std(replicates), *np.quantile(replicates, [0.025, 0.975])]
    options = {**ARMS, "outcome": QALY, "draws": m}
    nested = data.vs.bootstrap(WIDE, method="nested", resamples=r, **options)
    assert nested.select(FIGURES).row(0) == pytest.approx(gray, abs=0.001)
    assert nested["std_error"].item() == pytest.approx(gray[1], rel=0.015)
    crossed = data.vs.bootstrap(WIDE, **options)
    assert crossed.select(FIGURES).row(0) == pytest.approx(gray, abs=0.002)
    exact = data.vs.pooled_diff(WIDE, **ARMS, outcome=QALY).select(FIGURES).row(0)
    assert exact == pytest.approx(gray, abs=4 * nested["monte_carlo_error"].item())


@pytest.mark.parametrize("method", METHODS)
def test_the_summary_is_that_of_the_replicates(method):
    data, r, m = trial(), 300, 20
    options = {"by": "arm", "method": method, "resamples": r, "draws": m, "conf_level": 0.9}
    row = data.vs.bootstrap(WIDE, **options).row(1, named=True)
    replicates = data.vs.bootstrap(WIDE, replicates=True, **options).filter(arm="treated")
    assert replicates.columns == ["arm", "draw", "resample", "estimate"]
    values = replicates["estimate"].to_numpy().reshape(m, r)
    seen = data.filter(arm="treated")["state"]
    prior = method == "dirichlet"
    original = [
        (sum(table[s] for s in seen) + prior * np.mean(list(table.values()))) / (len(seen) + prior)
        for table in tables(WIDE, m)
    ]
    w, b = values.var(axis=1, ddof=1).mean(), np.var(original, ddof=1)
    expected = [np.mean(original), (w + b) ** 0.5, *np.quantile(values, [0.05, 0.95])]
    assert [row[name] for name in FIGURES] == pytest.approx(expected)
    error = (w / (r * m if method == "nested" else r) + b / m) ** 0.5
    assert row["monte_carlo_error"] == pytest.approx(error)


@pytest.mark.parametrize("method", ["crossed", "nested"])
@pytest.mark.parametrize("vs", [UK, WIDE], ids=["sampling", "value set"])
@pytest.mark.slow
def test_the_monte_carlo_error_matches_the_spread_over_seeds(method, vs):
    data, options = trial(20), {"method": method, "resamples": 8, "draws": 8}
    means = [
        data.vs.bootstrap(vs, seed=seed, replicates=True, **options)["estimate"].mean()
        for seed in range(120)
    ]
    errors = [
        data.vs.bootstrap(vs, seed=s, **options)["monte_carlo_error"].item() for s in range(30)
    ]
    assert np.std(means) == pytest.approx(np.mean(np.square(errors)) ** 0.5, rel=0.2)


def test_dirichlet_has_the_posteriors_variance():
    data, table = trial(10), pvs.value_set(UK).table()
    alpha = np.array([(data["state"] == s).sum() + 1 / 243 for s in table["state"]])
    p, u = alpha / alpha.sum(), table["utility"].to_numpy()
    result = data.vs.bootstrap(pvs.value_set(UK).fixed(), method="dirichlet", resamples=20_000)
    assert result["estimate"].item() == pytest.approx(p @ u)
    assert result["std_error"].item() == pytest.approx((p @ (u - p @ u) ** 2 / 32) ** 0.5, rel=0.02)
    assert result["std_error_value_set"].item() is None


@pytest.mark.parametrize(
    "arms", [ARMS, {"arm": "month", "reference": 0}], ids=["within", "spanning"]
)
def test_clusters_are_resampled_whole(arms):
    data = trial(400)
    clustered = data.vs.pooled_diff(UK, cluster="id", **arms)["std_error"]
    assert abs(clustered[0] / data.vs.pooled_diff(UK, **arms)["std_error"][0] - 1) > 0.2
    result = data.vs.bootstrap(UK, cluster="id", resamples=5000, draws=50, **arms)
    assert result["std_error"].to_list() == pytest.approx(clustered.to_list(), rel=0.04)


def test_identical_arms_are_resampled_independently_and_cancel_the_value_set():
    twins = pl.concat(trial().with_columns(arm=pl.lit(arm)) for arm in ("control", "treated"))
    result = twins.vs.bootstrap(UK, **ARMS, resamples=4000, draws=10)
    assert result["std_error_value_set"].item() == 0
    exact = twins.vs.pooled_diff(UK, **ARMS)["std_error"].item()
    assert result["std_error"].item() == pytest.approx(exact, rel=0.04)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("patients", [1, 30])
def test_percentiles_are_exact_when_the_replicates_are_not_held(method, patients, monkeypatch):
    options = {"method": method, "resamples": 500, "draws": 11}
    held = trial(patients).vs.bootstrap(UK, **options)
    monkeypatch.setattr(percentiles, "HELD", 100)
    assert_frame_equal(trial(patients).vs.bootstrap(UK, **options), held, rel_tol=1e-13)


@pytest.mark.parametrize("decimals", [0, 2, 12])
def test_percentiles_of_many_values_are_numpys_with_or_without_ties(decimals):
    values = np.random.default_rng(0).normal(size=300_001).round(decimals)
    for data in (values, np.sort(values), np.zeros_like(values)):
        chances = [0, 1e-7, 0.025, 0.0999, 0.5, 0.975, 1 - 1e-7, 1]
        expected = np.quantile(data, chances)
        assert percentiles.of_array(data.copy(), chances) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("count", [3, 300])
def test_nested_has_the_exact_bootstrap_variance_with_few_units_a_state_or_many(count):
    data = trial(60).filter(month=0).with_columns(count=count + pl.col("id") % 3)
    options = {**ARMS, "counts": "count"}
    fixed = pvs.value_set(UK).fixed()
    nested = data.vs.bootstrap(fixed, **options, method="nested", resamples=20_000)
    exact = data.vs.pooled_diff(fixed, **options)
    assert nested["std_error"].item() == pytest.approx(exact["std_error"].item(), rel=0.02)
    middle = (nested["conf_low"] + nested["conf_high"]).item() / 2
    assert middle == pytest.approx(exact["estimate"].item(), abs=0.1 * exact["std_error"].item())


def test_memory_stays_bounded_as_resamples_grow():
    tracemalloc.start()
    trial(20).vs.bootstrap(UK, resamples=40_000, draws=1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 40_000 * 1000 / 4


def test_the_result_does_not_depend_on_the_number_of_threads():
    code = (
        "from tests.simulated import *; print(trial().vs.bootstrap("
        "UK, **ARMS, outcome=QALY, method='nested', resamples=50, draws=20).row(0))"
    )
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"POLARS_MAX_THREADS": n}
        )
        for n in ("1", "3")
    }
    assert len(outputs) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
@pytest.mark.parametrize("frame", ["trial()[:, 1:]", "trial()[:, 1:].lazy()"])
def test_a_long_run_shows_progress_on_a_terminal_and_stops_on_ctrl_c(frame):
    import termios

    code = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from tests.simulated import *\n"
        f"try: {frame}.vs.bootstrap(UK, method='nested', draws=20_000).lazy().collect()\n"
        "except KeyboardInterrupt: print('stopped')"
    )
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=terminal
    ) as run:
        os.close(terminal)
        try:
            assert b"bootstrap" in os.read(screen, 1000)
            run.send_signal(signal.SIGINT)
            assert run.communicate(timeout=60)[0].strip() == b"stopped"
        finally:
            run.kill()
            os.close(screen)


@pytest.mark.parametrize("method", ["crossed", "nested"])
def test_bootstrap_size_reaches_the_target(method):
    pilot = trial().vs.pooled_mean(UK)
    size = pvs.bootstrap_size(pilot, monte_carlo_error=0.0005, method=method)
    run = trial().vs.bootstrap(
        UK, method=method, **size.select("resamples", "draws").row(0, named=True)
    )
    assert run["monte_carlo_error"].item() == pytest.approx(0.0005, rel=0.1)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "dirichlet", "outcome": QALY}, pvs.OptionError, "dirichlet.*crossed"),
        ({"method": "dirichlet", "cluster": "site"}, pvs.OptionError, "dirichlet.*crossed"),
        ({"method": "gray"}, pvs.OptionError, '"nested"'),
        ({"arm": "arm"}, pvs.OptionError, "reference="),
        ({"resamples": 1e4}, pvs.OptionError, "whole number"),
        ({"resamples": 10**9, "replicates": True}, pvs.TooLargeError, "GB"),
    ],
)
def test_wrong_options_fail_at_the_call(options, error, message):
    with pytest.raises(error, match=message):
        trial(4).lazy().vs.bootstrap(UK, **options)
