"""The typical error in every method, against the whole covariance matrix."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.valuing.registry.names import named
from polars_vs.valuing.registry.variants import error_parts, rests_on, variants
from polars_vs.valuing.sets.crosswalk import probabilities
from tests.simulated import ARMS, QALY, states, trial
from tests.valuing.sets.dense import model_covariance

# Small simulated trials earn cautions that are other tests' subject.
pytestmark = pytest.mark.filterwarnings("ignore::polars_vs.PolarsVsWarning")

PLAIN = pvs.value_set("eq5d3l-de")
TYPICAL = PLAIN.with_typical_error(400)
LOSS = 1 - PLAIN.table()["utility"].to_numpy()
COVARIANCE = model_covariance(PLAIN) + np.outer(LOSS, LOSS) * 0.81 / 400
TRIAL = trial().with_columns(w=1.0 + pl.col("id") % 3, x=(pl.col("id") * 7 % 11).cast(pl.Float64))
LAST = TRIAL.filter(month=12)
STATE = pl.col("state").vs


def shares(rows, weights=None, instrument=PLAIN.instrument):
    counts = np.bincount(instrument.index(rows["state"].to_numpy()), weights, instrument.size)
    return counts / counts.sum()


def sd(weights):
    return np.sqrt(weights @ COVARIANCE @ weights)


def qaly_gap(rows):
    arms = [rows.filter(arm=arm) for arm in ("treated", "control")]
    treated, control = (shares(arm, np.where(arm["month"] == 6, 2, 1)) for arm in arms)
    return treated - control


def error(result):
    assert set(result["uncertainty"]) == {"typical"}
    return result["std_error_value_set"][-1]


@pytest.mark.parametrize("options", [{}, {"cluster": "site"}, {"variance": "jackknife"}])
def test_closed_forms_are_exact(options):
    mean = LAST.vs.pooled_mean(TYPICAL, weights="w", **options)
    assert error(mean) == pytest.approx(sd(shares(LAST, LAST["w"])))
    gap = TRIAL.vs.pooled_diff(TYPICAL, outcome=QALY, **ARMS, **options)
    assert error(gap) == pytest.approx(sd(qaly_gap(TRIAL)))
    lazily = TRIAL.lazy().vs.pooled_diff(TYPICAL, outcome=QALY, **ARMS, **options)
    assert_frame_equal(lazily.collect(), gap)
    fixed = TRIAL.vs.pooled_diff(PLAIN.fixed(), outcome=QALY, **ARMS, **options)
    assert gap["estimate"].item() == fixed["estimate"].item()


def test_draws_agree_with_the_closed_forms():
    expected = pytest.approx(sd(qaly_gap(TRIAL)), rel=0.07)
    trial = {"outcome": QALY, **ARMS}
    assert error(TRIAL.vs.pooled_diff(TYPICAL, draws=1000, **trial)) == expected
    assert error(TRIAL.vs.bootstrap(TYPICAL, resamples=200, **trial)) == expected
    imputed = LAST.vs.impute(TYPICAL, draws=1000)
    means = imputed.group_by("draw").agg(pl.col("utility").mean())["utility"]
    assert means.std() == pytest.approx(sd(shares(LAST)), rel=0.07)
    samples = LAST.vs.psa(TYPICAL, samples=2000)
    whole = LAST.vs.pooled_mean(TYPICAL)["std_error"].item()
    assert samples["estimate"].std() == pytest.approx(whole, rel=0.07)
    assert set(imputed["uncertainty"]) == set(samples["uncertainty"]) == {"typical"}


def test_regressions_carry_it():
    x = np.column_stack([np.ones(LAST.height), LAST["arm"] == "treated", LAST["x"]])
    index = PLAIN.instrument.index(LAST["state"].to_numpy())
    expected = sd(np.bincount(index, np.linalg.pinv(x)[1], 243))
    adjusted = LAST.vs.pooled_diff(TYPICAL, adjust="x", **ARMS)
    assert error(adjusted) == pytest.approx(expected)
    fitted = LAST.vs.pooled_fit(TYPICAL, "utility ~ arm + x", draws=1000)
    of_arm = fitted.filter(pl.col("term").cast(pl.String).str.contains("arm"))
    assert error(of_arm) == pytest.approx(expected, rel=0.07)


def test_scores_and_expressions_carry_it():
    scored = LAST.vs.score(TYPICAL, std_error=True)
    index = PLAIN.instrument.index(LAST["state"].to_numpy())
    assert scored["utility_std_error"].to_numpy() == pytest.approx(COVARIANCE[index, index] ** 0.5)
    assert set(scored["utility_uncertainty"]) == {"typical"}
    assert LAST.select(STATE.score(TYPICAL)).to_series().equals(scored["utility"])
    mean = LAST.select(found=STATE.pooled_mean(TYPICAL)).unnest("found")
    assert error(mean) == pytest.approx(sd(shares(LAST)))
    drawn = LAST.select(found=STATE.bootstrap(TYPICAL, resamples=200)).unnest("found")
    assert error(drawn) == pytest.approx(sd(shares(LAST)), rel=0.07)


def test_decisions_carry_it():
    options = {"arm": "arm", "outcome": QALY, "cost": "cost", "resamples": 1000, "replicates": True}
    pairs = TRIAL.vs.cost_effectiveness(TYPICAL, reference="control", draws=300, **options)
    by_draw = pairs.group_by("draw").agg(qaly=pl.col("incremental_qaly").mean())["qaly"]
    assert by_draw.std() == pytest.approx(sd(qaly_gap(TRIAL)), rel=0.15)
    options |= {"replicates": False, "thresholds": [20_000], "resamples": 200}
    arms = TRIAL.vs.compare_arms(TYPICAL, **options)
    assert set(arms["uncertainty"]) == {"typical"}
    assert arms["evppi_value_set"].is_not_null().all()


@pytest.mark.parametrize("delta", [0.0, -0.05])
def test_imputation_carries_it(delta):
    lost = (pl.col("month") == 12) & (pl.col("id") < 10)
    gaps = TRIAL.with_columns(pl.when(~lost).then("state"))
    options = {"outcome": QALY, "imputation": pvs.Imputation(imputations=5, delta=delta), **ARMS}
    found = error(gaps.vs.pooled_diff(TYPICAL, **options))
    parts = [error(gaps.vs.pooled_diff(part, **options)) for part in error_parts(TYPICAL)]
    assert found == pytest.approx(np.hypot(*parts))
    assert found == pytest.approx(sd(qaly_gap(TRIAL)), rel=0.15)


FIVE = pl.DataFrame(
    {
        "state": states(np.random.default_rng(1), 200, (0.4, 0.25, 0.2, 0.1, 0.05)),
        "age": np.arange(200) % 60 + 20,
        "sex": ["f", "m"] * 100,
    }
)


def through_the_crosswalk():
    five = TYPICAL.crosswalk().instrument
    return sd(shares(FIVE, instrument=five) @ probabilities(PLAIN.instrument))


def test_a_crosswalk_carries_its_targets_error():
    assert error(FIVE.vs.pooled_mean(TYPICAL.crosswalk())) == pytest.approx(through_the_crosswalk())


@pytest.mark.usefixtures("installed")
def test_the_dsu_mapping_takes_it_from_the_crosswalk():
    plain = pvs.DSUMapping(to=PLAIN.id)
    mapping = plain.with_typical_error(400)
    found = FIVE.vs.pooled_mean(mapping)
    assert error(found) == pytest.approx(through_the_crosswalk())
    assert error(FIVE.vs.pooled_mean(mapping, draws=1000)) == pytest.approx(error(found), rel=0.07)
    assert found["value_set"].item() == "dsu-eq5d3l-de-typical-error"
    assert found["estimate"].item() == FIVE.vs.pooled_mean(plain.fixed())["estimate"].item()
    parts = [error(FIVE.vs.pooled_mean(part)) for part in error_parts(mapping)]
    assert np.hypot(*parts) == pytest.approx(error(found))
    assert variants(mapping) == (plain.fixed(), None, mapping)
    assert variants(named("dsu-eq5d3l-uk").fixed()).published == named("dsu-eq5d3l-uk-borrowed")
    assert "mapping between the two EQ-5D versions is not included" in " ".join(rests_on(mapping))
    three = LAST.with_columns(age=50, sex=pl.lit("f"))
    reverse = three.vs.pooled_mean(named("dsu-eq5d5l-england-typical-error"))
    lender = three.vs.pooled_mean("eq5d5l-england-typical-error-crosswalk")
    assert error(reverse) == pytest.approx(error(lender))


@pytest.mark.slow
def test_intervals_cover_when_the_true_table_has_such_an_error():
    """Each simulated study has a true table of its own, from the whole covariance matrix."""
    rng, studies, size = np.random.default_rng(0), 2000, 5000
    values, vectors = np.linalg.eigh(model_covariance(PLAIN) + np.outer(LOSS, LOSS) * 0.81 / 3000)
    tables = 1 - LOSS + rng.normal(size=(studies, 243)) @ (vectors * values.clip(0) ** 0.5).T
    arms = {"control": (0.5, 0.35, 0.15), "treated": (0.7, 0.25, 0.05)}
    chances = {arm: np.prod(np.take(p, PLAIN.instrument.levels - 1), 1) for arm, p in arms.items()}
    counts = np.stack([rng.multinomial(size, p, studies) for p in chances.values()], axis=1)
    study, arm, state = np.nonzero(counts)
    columns = {"study": study, "arm": np.take(list(arms), arm), "n": counts[study, arm, state]}
    rows = pl.DataFrame({**columns, "state": PLAIN.instrument.codes[state]})

    def coverage(vs):
        mean = rows.filter(arm="control").vs.pooled_mean(vs, by="study", counts="n")
        gap = rows.vs.pooled_diff(vs, by="study", counts="n", **ARMS)
        truths = tables @ chances["control"], tables @ (chances["treated"] - chances["control"])
        return [
            ((result["conf_low"] <= truth) & (result["conf_high"] >= truth)).mean()
            for result, truth in zip((mean, gap), map(pl.Series, truths), strict=True)
        ]

    typical = PLAIN.with_typical_error(3000)
    assert coverage(typical) == pytest.approx([0.95, 0.95], abs=0.015)
    assert coverage(error_parts(typical).sampling)[1] < 0.8
