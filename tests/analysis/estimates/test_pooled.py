import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import polars_vs as pvs
from tests.simulated import ARMS, FEW_CLUSTERS, MONTHS, QALY, UK, allowing, states, trial

FIXED = pvs.value_set(UK).fixed()
RESULTS = ["n", "n_missing", "estimate", "std_error", "conf_low", "conf_high", "std_error_sampling"]
RESULTS += ["std_error_value_set", "value_set_share", "df", "value_set", "uncertainty"]


def test_intervals_cover_when_the_true_tariff_is_a_draw_and_fixed_ones_do_not():
    rng, studies, size = np.random.default_rng(1), 2000, 20_000
    codes, counts = np.unique(states(rng, 100_000), return_counts=True)
    population = pl.DataFrame({"state": codes, "p": counts / counts.sum()})
    tariffs = pvs.value_set(UK).draws(studies, seed=7).join(population, on="state")
    truth = tariffs.group_by(study="draw").agg(truth=pl.col("utility").dot("p"))
    samples = pl.DataFrame(
        {
            "study": np.repeat(np.arange(studies), len(codes)),
            "state": np.tile(codes, studies),
            "k": rng.multinomial(size, population["p"].to_numpy(), studies).ravel(),
        }
    )
    results = samples.vs.pooled_mean([UK, FIXED], by="study", counts="k").join(truth, on="study")
    covered = pl.col("truth").is_between("conf_low", "conf_high").mean()
    coverage = dict(results.group_by("uncertainty").agg(covered).rows())
    assert coverage["covariance"] == pytest.approx(0.95, abs=0.015)
    assert coverage["ignored"] < 0.6


def test_a_fixed_set_gives_welchs_t_test():
    data = trial(40)[:-7].drop("id")
    scored = data.vs.score(UK).partition_by("arm", as_dict=True)
    test = stats.ttest_ind(
        scored["treated",]["utility"], scored["control",]["utility"], equal_var=False
    )
    result = data.vs.pooled_diff(FIXED, **ARMS, conf_level=0.9)
    assert result.columns == ["arm", *RESULTS, "statistic", "p_value"]
    found = result.select("statistic", "p_value", "df", "conf_low", "conf_high").row(0)
    assert found == pytest.approx((*test, test.df, *test.confidence_interval(0.9)))


def test_a_cluster_that_spans_arms_gives_the_paired_t_test():
    data = trial(40).filter(pl.col("month") != 6)
    wide = data.vs.score(UK).pivot("month", index="id", values="utility")
    result = data.vs.pooled_diff(FIXED, arm="month", reference=0, cluster="id")
    test = stats.ttest_rel(wide["12"], wide["0"])
    assert result.select("statistic", "p_value", "df").row(0) == pytest.approx((*test, 39))


def test_a_survival_difference_keeps_its_value_set_error_and_like_arms_cancel_it():
    alike = pl.concat(
        trial(200).with_columns(pl.col("id") + 1000 * i, arm=pl.lit(arm))
        for i, arm in enumerate(["control", "treated"])
    )
    assert alike.vs.pooled_diff(UK, **ARMS, outcome=QALY)["std_error_value_set"].item() < 1e-15
    dying = alike.with_columns(died=pl.when(arm="control").then(0)).filter(
        pl.col("died").is_null() | (pl.col("month") == 0)
    )
    with pytest.warns(pvs.PolarsVsWarning, match="200 responses with the same time"):
        result = dying.vs.pooled_diff(UK, **ARMS, outcome=pvs.QALY(**MONTHS, death="died"))
    level = trial(200).vs.pooled_mean(UK, outcome=QALY)["std_error_value_set"].item()
    assert result["std_error_value_set"].item() == pytest.approx(level)
    assert level > 0.004


def test_small_and_empty_groups_give_nulls_and_keys_are_sorted():
    data = pl.DataFrame(
        {"g": ["c", "a", None, "b", "c"], "state": [11111, 21232, 11111, None, 11111]}
    )
    for result in (
        data.vs.pooled_mean(UK, by="g"),
        data.vs.bootstrap(UK, by="g", resamples=9, draws=9),
    ):
        assert result.select(
            "g", "n", "n_missing", pl.col("estimate").round(1), "std_error"
        ).rows() == [
            ("a", 1, 0, 0.1, None),
            ("b", 0, 1, None, None),
            ("c", 2, 0, 1, 0),
            (None, 1, 0, 1, None),
        ]
        assert not result.select(pl.any_horizontal(pl.col(pl.Float64).is_nan().any())).item()
    assert data.clear().vs.pooled_mean(UK).select("n", "estimate").rows() == [(0, None)]
    assert data.clear().vs.pooled_mean(UK, by="g").columns == ["g", *RESULTS]


def test_each_arm_is_compared_within_each_by_group():
    data = (
        trial(60)
        .with_columns(arm=pl.col("id") % 3)
        .filter((pl.col("month") < 12) | (pl.col("arm") > 0))
    )
    result = data.vs.pooled_diff(UK, arm="arm", reference=0, by="month")
    assert result.select("month", "arm").rows() == [(m, a) for m in (0, 6, 12) for a in (1, 2)]
    alone = data.filter(pl.col("arm") != 1, month=6).vs.pooled_diff(UK, arm="arm", reference=0)
    assert_frame_equal(result.filter(month=6, arm=2).drop("month"), alone)
    assert result.filter(month=12)["estimate"].null_count() == 2


def test_no_published_uncertainty_gives_nulls_and_one_warning():
    with pytest.warns(pvs.NoUncertaintyWarning, match="eq5d3l-us, eq5d3l-dk") as caught:
        result = trial().drop("id").vs.pooled_mean([UK, "eq5d3l-us", "eq5d3l-dk"], by="arm")
    assert len(caught) == 1
    assert result["value_set"].to_list() == [UK, "eq5d3l-us", "eq5d3l-dk"] * 2
    none = result.filter(uncertainty="none")
    assert none.select("std_error_value_set", "value_set_share").null_count().row(0) == (4, 4)
    assert none["std_error"].equals(none["std_error_sampling"])


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("weights", -2.0, "holds -2"),
        ("weights", None, "holds a blank"),
        ("weights", float("inf"), "holds inf"),
        ("counts", 1.5, "holds 1.5.*weights="),
        ("counts", -1.0, "holds -1"),
        ("counts", float("nan"), "holds a blank"),
        ("cluster", None, "holds a blank"),
    ],
)
def test_bad_weights_counts_and_clusters_are_refused(option, value, message):
    data = pl.DataFrame({"state": 11111, "x": [1.0, 4.0, value]})
    with pytest.raises(pvs.DataError, match=f'{option}= column "x" {message}'):
        data.vs.pooled_mean(UK, **{option: "x"})
    with pytest.raises(pvs.DataError, match=f'{option}= column "x" {message}'):
        data.select(pl.col("state").vs.pooled_mean(UK, **{option: "x"}))


@allowing(FEW_CLUSTERS)
def test_a_unit_with_no_answer_needs_no_weight_or_cluster():
    data = pl.DataFrame({"state": [11111, 21232, None], "x": [1, 3, None]})
    result = data.vs.pooled_mean(UK, weights="x", cluster="x")
    assert result.select("n", "n_missing", "estimate").row(0) == pytest.approx((2, 1, 0.316))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"draws": 1}, pvs.OptionError, "at least 2"),
        ({"draws": 1001}, pvs.OptionError, "stores 1,000"),
        ({"seed": -1}, pvs.OptionError, "seed="),
        ({"conf_level": 95}, pvs.OptionError, "0.95"),
        ({"outcome": "qaly"}, pvs.OptionError, r"pvs\.QALY"),
        ({"by": "Arm"}, pvs.ColumnError, 'Did you mean "arm"'),
        ({"by": ["arm", "arm"]}, pvs.OptionError, "twice"),
        ({"by": pl.col("arm").alias("n")}, pvs.ColumnError, '"n"'),
        ({"weights": "arm"}, pvs.ColumnError, "not numbers"),
        ({"weights": pl.col("absent")}, pvs.ColumnError, "absent"),
    ],
)
def test_wrong_options_fail_at_the_call(options, error, message):
    with pytest.raises(error, match=message):
        trial(4).lazy().vs.pooled_mean("eq5d3l-uk-mi", **options)


def test_pool_follows_rubins_rules():
    table = pl.DataFrame({"b": [1.0, 2.0, 3.0], "se": [1.0, 1.0, 2.0], "nu": [9, 10, 11]})
    w, b = 2, 4 / 3
    for df, nu in ((None, np.inf), (10, 10), ("nu", 10)):
        row = table.vs.pool(estimate="b", std_error="se", df=df).row(0, named=True)
        satterthwaite = (w + b) ** 2 / (w**2 / nu + b**2 / 2)
        assert (row["estimate"], row["std_error"] ** 2, row["df"]) == pytest.approx(
            (2, w + b, satterthwaite)
        )
        assert row["conf_high"] == pytest.approx(
            stats.t.ppf(0.975, satterthwaite, 2, (w + b) ** 0.5)
        )


def test_pool_refuses_a_table_that_is_not_a_row_per_draw():
    table = pl.DataFrame(
        {"draw": [0, 1, 0, 1], "arm": list("aabb"), "estimate": 0.5, "std_error": 0.1}
    )
    assert table.vs.pool(by="arm")["std_error"].to_list() == pytest.approx([0.1, 0.1])
    with pytest.raises(pvs.DataError, match=r'"draw" repeats.*by='):
        table.vs.pool()
    with pytest.raises(pvs.DataError, match="2 or more draws"):
        table.vs.pool(by=["arm", "draw"])
    with pytest.raises(pvs.DataError, match=r"holds -0\.1"):
        table.vs.pool(std_error=-pl.col("std_error"), by="arm")
