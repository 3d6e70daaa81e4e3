"""A simulated trial, to try the page with. No real patient is in it."""

import numpy as np
import polars as pl

NAME = "simulated-trial.csv"
VALUE_SET = "eq5d3l-uk"
REFERENCE = "usual care"
_DIMENSIONS = ("mobility", "self_care", "usual_activities", "pain", "anxiety")
_MONTHS = (0, 3, 6, 12)


def simulated_trial(patients: int = 400) -> pl.DataFrame:
    """A row for each patient and visit, with EQ-5D-3L levels and the cost since the last visit.

    The new treatment eases every dimension, and is paid for in the first three months. A few
    visits are missed, and a few patients die.
    """
    rng = np.random.default_rng(7)
    treated = np.arange(patients) % 2 == 1
    frailty = rng.normal(size=patients)
    age = np.clip(64 + 4 * frailty + rng.normal(0, 9, patients), 30, 95).astype(int)
    death = np.where(rng.random(patients) < 0.03, rng.integers(1, 12, patients) + 0.5, np.nan)
    visits = []
    for month, before in zip(_MONTHS, (-3, *_MONTHS), strict=False):
        answers = ~(death < month) & ((month == 0) | (rng.random(patients) > 0.03))
        health = frailty + rng.normal(0, 0.4, patients) - (month > 0) * (0.15 + 0.3 * treated)
        levels = {
            name: np.where(
                answers, np.digitize(health + rng.normal(size=patients), [0, 2]) + 1, np.nan
            )
            for name in _DIMENSIONS
        }
        care = rng.gamma(2, 110 * (month - before) * np.exp(0.35 * health))
        cost = np.where(death < before, 0, care + 1500 * treated * (month == 3))
        person = {
            "patient": np.arange(1, patients + 1),
            "arm": np.where(treated, "new treatment", REFERENCE),
            "age": age,
        }
        visit = {"month": month, **levels, "cost": cost.round(), "month_of_death": death}
        visits.append(pl.DataFrame(person | visit, nan_to_null=True))
    return (
        pl.concat(visits)
        .cast(dict.fromkeys((*_DIMENSIONS, "cost"), pl.Int64))
        .sort("patient", "month")
    )
