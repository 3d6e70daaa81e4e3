"""Draw the images in docs/images, from bundled value sets and simulated data.

Usage: python scripts/make_figures.py [FOLDER]
"""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import polars_vs as pvs
from polars_vs import plot

UK, MI = pvs.value_set("eq5d3l-uk"), pvs.value_set("eq5d3l-uk-mi")
DIMENSIONS = ["MO", "SC", "UA", "PD", "AD"]


def answers(rng: np.random.Generator, chance: np.ndarray) -> pl.DataFrame:
    """EQ-5D-3L levels for people who each have this `chance` of a step down in a dimension."""
    return pl.DataFrame(1 + rng.binomial(2, chance[:, None], (len(chance), 5)), schema=DIMENSIONS)


def growing_sample(rng: np.random.Generator) -> pl.DataFrame:
    """The first so many people of one survey."""
    survey = answers(rng, rng.beta(2, 5, 1_000_000))
    sizes = (1_000, 3_000, 10_000, 30_000, 100_000, 1_000_000)
    return pl.concat(survey.head(n).with_columns(patients=pl.lit(f"{n:,}")) for n in sizes)


def trial(rng: np.random.Generator, n: int = 600) -> pl.DataFrame:
    """Two arms at three visits. The frail drop out more often, and a few items are skipped."""
    treated, frailty = np.arange(n) % 2, rng.beta(4, 7, n)
    last = np.where(rng.random(n) < 0.7 * frailty, rng.choice([0, 6], n), 12)
    visits = pl.concat(
        answers(rng, frailty * (1 - 0.2 * treated * (month > 0)))
        .with_columns(
            id=np.arange(n),
            arm=np.where(treated, "treated", "control"),
            month=month,
            cost=rng.gamma(2, 1500, n) + 500 * treated,
        )
        .filter(month <= last)
        for month in (0, 6, 12)
    )
    skipped = pl.Series(rng.random(visits.height) < 0.03)
    return visits.with_columns(AD=pl.when(~skipped).then("AD"))


def valuations(rng: np.random.Generator, n: int = 1500) -> pvs.ValuationStudy:
    """Ten of 42 states each, whose true utilities depart from the UK terms."""
    truth = UK.with_misspecification(0.04).draws(1)[1:].sample(42, seed=0)
    rows = truth[np.concatenate([rng.permutation(42)[:10] for _ in range(n)])]
    person = np.repeat(np.arange(n), 10)
    value = rng.normal(rows["utility"], 0.2) + rng.normal(0, 0.15, n)[person]
    frame = rows.with_columns(id=person, tto=value)
    return pvs.ValuationStudy(
        frame, instrument="eq5d3l", respondent="id", state="state", value="tto", scale=(-3, 3)
    )


def of_the_trial(visits: pl.DataFrame) -> dict[str, Any]:
    qaly = pvs.QALY(id="id", time="month", unit="months")
    arms: dict[str, Any] = {"arm": "arm", "reference": "control", "outcome": qaly}
    costs: dict[str, Any] = {"cost": pvs.Cost("cost"), "resamples": 2000, "draws": 100, **arms}
    worse = [{"treated": delta} for delta in (0, -0.1, -0.2, -0.3, -0.4, -0.5)]
    imputation = pvs.Imputation(by="arm", imputations=20, iterations=5)
    return {
        "utility-over-time.svg": plot.utility_over_time(
            visits.vs.pooled_mean(UK, by=["arm", "month"]), time="month"
        ),
        "variance-split.svg": plot.variance_split(
            visits.vs.pooled_mean(UK, by="arm", outcome=qaly, imputation=imputation), unit="QALYs"
        ),
        "missing-patterns.svg": plot.missing_patterns(
            visits.vs.missing_patterns(UK, outcome=qaly, by="arm")
        ),
        "tipping-point.svg": plot.tipping_point(
            visits.vs.pooled_diff(UK, imputation=replace(imputation, delta=worse), **arms),
            unit="QALYs gained",
        ),
        "plane.svg": plot.plane(
            visits.vs.cost_effectiveness(MI, replicates=True, **costs),
            threshold=20_000,
            currency="GBP",
            points=500,
        ),
        "acceptability.svg": plot.acceptability(
            visits.vs.cost_effectiveness(MI, **costs), threshold=[20_000, 30_000], currency="GBP"
        ),
    }


def of_a_plan(visits: pl.DataFrame) -> dict[str, Any]:
    plan = {
        "value_set": UK.id,
        "visits": {"id": "id", "time": "month", "unit": "months"},
        "comparison": {"arm": "arm", "reference": "control", "adjust": ["baseline_utility"]},
        "cost": {"column": "cost", "thresholds": [20_000]},
        "imputation": {"imputations": 20, "iterations": 5},
        "scenarios": {
            "Complete cases": {"imputation": False},
            "Dropouts do worse": {"imputation": {"delta": -0.1}},
            "The German value set": {"value_set": "eq5d3l-de-typical-error"},
        },
    }
    tables = pvs.Plan.of(plan).run(visits).tables
    return {
        "forest.svg": plot.forest(tables["scenarios"], currency="£"),
        "error-sources.svg": plot.error_sources(tables["variance_split"]),
    }


def registry(rng: np.random.Generator, n: int = 12_000) -> pl.DataFrame:
    """The means of 80 hospitals, which differ a little. One does much worse."""
    hospital = rng.choice(80, n, p=rng.dirichlet(np.full(80, 3)))
    effect = np.r_[0.1, rng.normal(0, 0.01, 79)]
    patients = answers(rng, (rng.beta(3, 9, n) + effect[hospital]).clip(0, 1))
    named = patients.with_columns(hospital=pl.Series([f"H{one + 1}" for one in hospital]))
    return named.vs.pooled_mean(UK, by="hospital")


def of_its_responses(visits: pl.DataFrame) -> dict[str, Any]:
    change = pvs.Change(id="id", time="month", start=0, end=12)
    last = visits.filter(month=12)
    return {
        "levels.svg": plot.level_frequencies(last.vs.level_frequencies(UK, by="arm")),
        "density-curve.svg": plot.density_curve(last.vs.state_frequencies(UK, by="arm")),
        "paretian-change.svg": plot.paretian_change(
            visits.vs.paretian_change(UK, outcome=change, by="arm")
        ),
        "health-profile-grid.svg": plot.health_profile_grid(visits, UK, outcome=change),
        "utility-distribution.svg": plot.utility_distribution(last, UK),
        "severity.svg": plot.severity(last, UK),
    }


def charts() -> dict[str, Any]:
    """By file name. The README's picture is a PNG, which every viewer shows."""
    rng = np.random.default_rng(0)
    samples, visits = growing_sample(rng), trial(rng)
    simulated = {
        "intervals.png": plot.intervals(
            samples.vs.pooled_mean([UK, UK.fixed()], by="patients").sort("n"),
            unit="mean utility, with 95% interval",
            title="More patients do not shrink the value set's error",
        ),
        "observed-predicted.svg": plot.observed_predicted(valuations(rng).fit(like=UK).states()),
        **of_the_trial(visits),
        **of_its_responses(visits),
        **of_a_plan(visits),
        "funnel.svg": plot.funnel(registry(rng), overdispersion=True, unit="utility"),
    }
    for chart in simulated.values():
        chart.title["text"] += " (simulated data)"
    return simulated | {"states.svg": plot.states(MI.table(), title=f"The states of {MI.id}")}


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs" / "images"
    folder.mkdir(parents=True, exist_ok=True)
    for name, chart in charts().items():
        chart.save(folder / name, scale_factor=1.5 if name.endswith(".png") else 1)
