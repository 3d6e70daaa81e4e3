"""Severity, subgroups, ready QALYs, and the one run that gives a report all its figures."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal
from scipy import stats

import polars_vs as pvs
from polars_vs.analysis.decision import net_benefit
from polars_vs.analysis.decision.decide import decide
from polars_vs.analysis.decision.interaction import compare_subgroups
from polars_vs.base.notices import KINDS
from tests.simulated import ARMS, QALY, UK, allowing, trial

WIDE = pvs.value_set(UK).with_misspecification(0.1, decay=0.3)
COSTS = {"outcome": QALY, "cost": pvs.Cost("cost")}
SMALL = {"resamples": 100, "draws": 200}
READY = {**ARMS, "cost": "cost", "thresholds": 20_000}


def three_arms(patients=150):
    third = pl.when(pl.col("id") % 3 == 0).then(pl.lit("other")).otherwise("arm")
    return trial(patients).with_columns(arm=third, old=pl.col("age") > 60)


def with_gaps(data):
    lost = (pl.col("id") % 5 == 0) & (pl.col("month") == 12)
    return data.with_columns(pl.when(~lost).then(pl.col(name)) for name in ("state", "cost"))


@pytest.mark.parametrize("cost_tables", [1, 200])
def test_the_figures_of_a_cloud_are_those_of_all_its_replicates(cost_tables):
    rng = np.random.default_rng(0)
    qalys = (rng.normal(0.02, 0.03, (3, 301, 1)) + rng.normal(0, 0.005, (3, 301, 200))).round(3)
    cost = rng.normal(400, 300, (3, 301, 1)).round(-1) + rng.integers(3, size=cost_tables) * 10
    cloud, prices = net_benefit.Cloud.of(cost[0], qalys[0].copy()), [0, 10_000, 50_000]
    for price, (best, evpi, _) in zip(
        prices, net_benefit.among_all(cost, qalys, prices), strict=True
    ):
        every = price * qalys - cost
        one = every[0]
        assert_allclose(cloud.interval(price, 0.9), np.quantile(one, [0.05, 0.95]))
        expected = (one > 0).mean(), np.maximum(one, 0).mean() - max(one.mean(), 0)
        assert_allclose(cloud.choice(price), expected)
        wins = every == every.max(axis=0)
        assert_allclose(best, (wins / wins.sum(axis=0)).mean(axis=(1, 2)))
        assert evpi == pytest.approx(every.max(axis=0).mean() - every.mean(axis=(1, 2)).max())


@pytest.mark.parametrize(
    ("method", "groups", "qalys"),
    [
        (pvs.cost_effectiveness, ARMS, "^incremental_qaly.*$"),
        (pvs.compare_arms, {"arm": "arm"}, "^mean_qaly.*$"),
    ],
)
def test_a_severity_weight_is_a_higher_threshold_shown_beside_the_plain_result(
    method, groups, qalys
):
    data, options = three_arms(), groups | COSTS | SMALL
    both = method(data.lazy(), UK, **options, thresholds=[5000, 20_000], severity=1.2).collect()
    assert both.columns[:3] == ["arm", "severity", "threshold"]
    plain, weighted = (both.filter(severity=w).drop("severity") for w in (1, 1.2))
    assert_frame_equal(plain, method(data, UK, **options, thresholds=[5000, 20_000]))
    higher = method(data, UK, **options, thresholds=[6000, 24_000])
    higher = higher.with_columns(pl.col("threshold", "icer") / 1.2, pl.col(qalys) * 1.2)
    assert_frame_equal(weighted, higher)
    replicates = method(data, UK, **options, severity=1.7, replicates=True)
    plain, weighted = (replicates.filter(severity=w).select(qalys) for w in (1, 1.7))
    assert_frame_equal(weighted, plain * 1.7)


def test_choices_that_look_like_slips_are_noticed_or_refused():
    options = ARMS | COSTS | SMALL
    with pytest.warns(pvs.PolarsVsWarning, match=r"at most 30,.*thresholds=\[20000, 30000\]"):
        trial().vs.cost_effectiveness(UK, **options, thresholds=[20, 30])
    with pytest.warns(pvs.PolarsVsWarning, match="weight of 2.1 is not one of NICE's"):
        trial().vs.cost_effectiveness(UK, **options, severity=2.1)
    with pytest.raises(pvs.OptionError, match="severity"):
        trial().vs.cost_effectiveness(UK, **options, severity=0.2)


@pytest.mark.parametrize(
    "variance", ["standard", pytest.param("jackknife", marks=pytest.mark.slow)]
)
def test_one_run_gives_what_the_separate_calls_give(variance):
    data = with_gaps(three_arms(240))
    options = COSTS | {"by": "old", "adjust": "baseline_utility", "severity": 1.2, "draws": 20}
    options["thresholds"] = [0, 20_000]
    options["imputation"] = pvs.Imputation(imputations=6, iterations=2, delta=[0, -0.1])
    run = options | {"variance": variance, "resamples": 1200}
    with pvs.silence("few-imputations"):
        found = decide(data, [UK, WIDE], **ARMS, **run, points=50)
        assert_frame_equal(found.pairs, data.vs.cost_effectiveness([UK, WIDE], **ARMS, **run))
        arms = data.vs.compare_arms([UK, WIDE], arm="arm", **run)
    exact = ["delta", "old", "arm", "severity", "n", "mean_cost", "mean_qaly", "status", "icer"]
    assert found.arms.schema == arms.schema
    assert_frame_equal(found.arms.select(exact), arms.select(exact))
    assert_allclose(found.arms["probability_best"], arms["probability_best"], atol=0.07)
    assert_allclose(found.arms["mean_qaly_std_error"], arms["mean_qaly_std_error"], rtol=0.1)
    assert_frame_equal(found.interaction, compare_subgroups(data, [UK, WIDE], **ARMS, **options))
    plain = found.pairs.filter(severity=1, threshold=0)
    for own, theirs in (("estimate", ""), ("std_error", "_std_error"), ("conf_low", "_low")):
        assert_allclose(found.qalys[own], plain[f"incremental_qaly{theirs}"])
    assert_allclose(found.qalys.select("^.*_share$").sum_horizontal(), 1)


def test_the_plane_holds_some_of_the_replicates():
    data, options = three_arms(), ARMS | COSTS | SMALL
    found = decide(data.lazy(), UK, **options, points=500)
    every = data.vs.cost_effectiveness(UK, **options, replicates=True)
    same = every.join(found.plane, on=["arm", "draw", "resample"], how="semi")
    assert found.plane["replicates"].unique().item() == every.height / 2
    assert_frame_equal(found.plane.drop("replicates"), same, check_row_order=False)
    assert (found.plane.height, found.plane["draw"].n_unique(), found.interaction) == (
        1000,
        104,
        None,
    )


def patients(n, rng, clusters=None):
    """Ready QALYs and costs, in three subgroups that the treatment suits equally."""
    site = np.arange(n) % (clusters or n)
    treated, shared = site % 2, rng.normal(0, 0.1, n)[site] * bool(clusters)
    return pl.DataFrame(
        {
            "arm": np.where(treated, "treated", "control"),
            "site": site,
            "group": rng.integers(3, size=n),
            "qaly": 0.6 + 0.05 * treated + shared + rng.normal(0, 0.15, n),
            "cost": rng.gamma(3, 500, n) + 500 * treated,
        }
    )


def test_two_subgroups_are_compared_as_by_a_regression_on_net_benefit():
    data = trial(200).with_columns(old=pl.col("age") > 60, total=pl.sum("cost").over("id"))
    options = {"outcome": QALY, "cluster": "site", "draws": 30}
    data = data.with_columns(site=pl.col("id") // 5)
    found = compare_subgroups(
        data,
        WIDE,
        by="old",
        **ARMS,
        cost=pvs.Cost("total", total=True),
        thresholds=20_000,
        **options,
    ).row(0, named=True)
    model = "I(20000 * qaly - total) ~ arm * old"
    fit = data.vs.pooled_fit(WIDE, model, **options, variance="jackknife").row(-1, named=True)
    assert found["estimate"] == pytest.approx(fit["estimate"])
    assert fit["value_set_share"] > 0.02
    assert found["std_error"] == pytest.approx(fit["std_error"], rel=0.005)
    assert found["statistic"] == pytest.approx((found["estimate"] / found["std_error"]) ** 2)
    assert found["p_value"] == pytest.approx(fit["p_value"], rel=0.01)


def test_three_large_subgroups_give_cochrans_q_and_a_null_or_tiny_one_is_left_out():
    data = patients(3000, np.random.default_rng(1))
    benefit = 20_000 * pl.col("qaly") - pl.col("cost")
    cells = data.group_by("group", "arm").agg(m=benefit.mean(), v=benefit.var() / pl.len())
    mean, variance = (cells.sort("group", "arm")[name].to_numpy().reshape(3, 2) for name in "mv")
    gain, weight = mean[:, 1] - mean[:, 0], 1 / variance.sum(axis=1)
    q = weight @ (gain - np.average(gain, weights=weight)) ** 2
    more = data.head(9).with_columns(group=pl.Series([None] * 6 + [7] * 3))
    lazy = pl.concat([data, more]).lazy()
    found = compare_subgroups(lazy, pvs.Measured("qaly"), by="group", **READY).collect()
    assert found.select("subgroups", "n", "df_subgroups", "estimate").row(0) == (3, 3000, 2, None)
    assert found["p_value"].item() == pytest.approx(stats.chi2.sf(q, 2), rel=0.02)


def test_a_row_for_each_patient_goes_straight_to_an_icer():
    data = pl.read_csv(Path(__file__).parents[2] / "faults" / "qalys_per_patient.csv")
    options = {"arm": "arm", "cost": "cost", "resamples": 100, "thresholds": 20_000}
    found = data.vs.cost_effectiveness(pvs.Measured("qaly"), reference="usual", **options)
    figures = found.select("incremental_cost", "incremental_qaly", "icer").row(0)
    assert figures == pytest.approx((677.58, 0.0800, 8465), rel=1e-3)
    icers = data.vs.compare_arms(pvs.Measured("qaly"), **options)["icer"]
    assert icers.max() == pytest.approx(figures[2])


def test_ready_qalys_are_adjusted_and_imputed():
    rng = np.random.default_rng(0)
    age = rng.normal(size=600)
    whole = patients(600, rng).with_columns(age=age, qaly=pl.col("qaly") - 0.2 * age)
    options = READY | {"adjust": "age", "adjust_cost": "age", "resamples": 200}
    found = whole.vs.cost_effectiveness(pvs.Measured("qaly"), **options)
    x = np.c_[whole["arm"] == "treated", np.ones(600), age]
    expected = np.linalg.lstsq(x, whole.select("cost", "qaly").to_numpy())[0][0]
    assert_allclose(found.select("incremental_cost", "incremental_qaly").row(0), expected)
    gaps = whole.with_columns(
        pl.when(pl.col("site") % 7 != at).then(name) for at, name in enumerate(("qaly", "cost"))
    )
    assert gaps.vs.cost_effectiveness(pvs.Measured("qaly"), **options)["n_missing"].item() == 172
    imputation = pvs.Imputation(imputations=20, iterations=3)
    found = gaps.vs.cost_effectiveness(pvs.Measured("qaly"), **options, imputation=imputation)
    assert found.select("n", "n_imputed").row(0) == (600, 172)
    assert found["incremental_qaly"].item() == pytest.approx(expected[1], abs=0.015)
    assert found["incremental_cost"].item() == pytest.approx(expected[0], abs=80)


@pytest.mark.parametrize("vs", [UK, pvs.Utilities("u")])
def test_utilities_are_never_passed_off_as_qalys(vs):
    data = trial().filter(month=0).with_columns(u=0.5)
    with pytest.raises(pvs.OptionError, match=r"a utility is not one.*pvs\.Measured"):
        data.vs.cost_effectiveness(vs, **READY)
    with pytest.raises(pvs.OptionError, match="a utility is not one"):
        data.vs.compare_arms(vs, arm="arm", cost="cost")


def test_a_small_arm_with_very_skewed_costs_is_noticed():
    data, options = patients(80, np.random.default_rng(0)), READY | {"resamples": 10}
    data.vs.cost_effectiveness(pvs.Measured("qaly"), **options)
    dear = pl.col("site").replace_strict({1: 41_234, 3: 26_543, 5: 15_678}, default=pl.col("cost"))
    with pytest.warns(pvs.PolarsVsWarning, match='"treated" has only 40 patients'):
        data.with_columns(cost=dear).vs.cost_effectiveness(pvs.Measured("qaly"), **options)


@allowing("donors")
def test_with_few_imputations_the_jackknife_has_rubins_interval_and_the_bootstrap_a_notice():
    data = patients(400, np.random.default_rng(0))
    data = data.with_columns(pl.when(pl.col("site") % 5 < 2).then("qaly"))
    imputation = pvs.Imputation(by="arm", cost="cost", imputations=6, iterations=2)
    vs, options = pvs.Measured("qaly"), {"imputation": imputation, "variance": "jackknife"}
    with pvs.silence(*(code for code in KINDS if "imputed" in code or "no-response" in code)):
        rubin = data.vs.pooled_diff(vs, **ARMS, **options).row(0, named=True)
        decided = data.vs.cost_effectiveness(vs, **READY, **options, replicates=True)
        resampled = data.vs.bootstrap(vs, **ARMS, **options, replicates=True)["estimate"]
        samples = data.vs.psa(vs, by="arm", **options, samples=6000).pivot("arm", index="sample")
        with pytest.warns(pvs.PolarsVsWarning, match=r"only 6 imputations.*imputations=100"):
            plain = data.vs.bootstrap(vs, **ARMS, imputation=imputation).row(0, named=True)
    # Rubin's interval approximates this posterior, and is a little narrower.
    rng, errors = (
        np.random.default_rng(0),
        (rubin["std_error_sampling"], rubin["std_error_missing"]),
    )
    posterior = errors @ np.array([rng.normal(size=10**5), rng.standard_t(5, 10**5)])
    width = np.ptp(np.quantile(posterior, [0.025, 0.975]))
    assert rubin["conf_high"] - rubin["conf_low"] == pytest.approx(width, rel=0.07)
    assert plain["conf_high"] - plain["conf_low"] < 0.9 * width
    for values in (decided["incremental_qaly"], resampled, samples["treated"] - samples["control"]):
        assert np.ptp(np.quantile(values, [0.025, 0.975])) == pytest.approx(width, rel=0.05)
