"""Draw the images in docs/images, from bundled value sets and simulated data.

Usage: python scripts/make_figures.py [FOLDER]
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import polars_vs as pvs
from polars_vs import plot

UK = pvs.value_set("eq5d3l-uk")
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
    """Two arms at three visits, with the whole cost on the last row."""
    treated, frailty = np.arange(n) % 2, rng.beta(4, 7, n)
    cost = rng.gamma(2, 3000, n) + 1500 * treated
    return pl.concat(
        answers(rng, frailty * (1 - 0.2 * treated * (month > 0))).with_columns(
            id=np.arange(n),
            arm=np.where(treated, "treated", "control"),
            month=month,
            cost=cost * (month == 12),
        )
        for month in (0, 6, 12)
    )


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


def charts() -> dict[str, Any]:
    rng = np.random.default_rng(0)
    samples, patients = growing_sample(rng), trial(rng)
    design: dict[str, Any] = {
        "arm": "arm",
        "reference": "control",
        "outcome": pvs.QALY(id="id", time="month", unit="months"),
        "cost": "cost",
        "resamples": 1000,
    }
    mi = pvs.value_set("eq5d3l-uk-mi")
    return {
        "intervals": plot.intervals(
            samples.vs.pooled_mean([UK, UK.fixed()], by="patients").sort("n"),
            unit="mean utility, with 95% interval",
            title="More patients do not shrink the value set's error (simulated survey)",
        ),
        "variance-split": plot.variance_split(
            samples.vs.pooled_mean(UK, by="patients").sort("n"),
            unit="utility",
            title="Where the variance of a mean comes from (simulated survey)",
        ),
        "states": plot.states(mi.table(), title=f"The states of {mi.id}"),
        "observed-predicted": plot.observed_predicted(
            valuations(rng).fit(like=UK).states(),
            title="Observed against predicted (simulated study)",
        ),
        "plane": plot.plane(
            patients.vs.cost_effectiveness(mi, replicates=True, **design),
            threshold=20_000,
            currency="GBP",
            points=1000,
            title="Cost-effectiveness plane (simulated trial)",
        ),
        "acceptability": plot.acceptability(
            patients.vs.cost_effectiveness(mi, **design),
            currency="GBP",
            title="Cost-effectiveness acceptability (simulated trial)",
        ),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "docs" / "images"
    folder.mkdir(parents=True, exist_ok=True)
    for name, chart in charts().items():
        chart.save(folder / f"{name}.png", scale_factor=1.5 if name == "intervals" else 1)
