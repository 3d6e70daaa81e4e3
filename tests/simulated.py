"""Simulated data for the tests, and the names that most of them use."""

import numpy as np
import polars as pl
import pytest

import polars_vs as pvs

UK = "eq5d3l-uk"
DIMS = ["MO", "SC", "UA", "PD", "AD"]
MONTHS = {"id": "id", "time": "month", "unit": "months"}
QALY = pvs.QALY(**MONTHS)
ARMS = {"arm": "arm", "reference": "control"}


def allowing(*phrases):
    """For a test of something else, whose data call for these warnings. Any other still fails."""
    return pytest.mark.filterwarnings(
        *(f"ignore:.*{phrase}:polars_vs.PolarsVsWarning" for phrase in phrases)
    )


FEW_CLUSTERS, BARE_COST = "rests on only", "summed as given, which"
TREATED_AT_THE_START = "At the start, every patient in the arm"


def states(rng, size, chances=(0.55, 0.35, 0.1)):
    return (rng.choice(len(chances), (size, 5), p=chances) + 1) @ 10 ** np.arange(5)


def trial(patients=120, seed=0, sites=8):
    """Two arms seen at 0, 6 and 12 months. Half of the later answers repeat the baseline."""
    rng = np.random.default_rng(seed)
    treated = np.arange(patients) % 2
    baseline = states(rng, patients)
    visits = [baseline]
    for _ in range(2):
        fresh = np.where(treated, states(rng, patients, (0.65, 0.3, 0.05)), states(rng, patients))
        visits.append(np.where(rng.random(patients) < 0.5, baseline, fresh))
    return pl.DataFrame(
        {
            "id": np.repeat(np.arange(patients), 3),
            "arm": np.repeat(np.where(treated, "treated", "control"), 3),
            "site": np.repeat(np.arange(patients) % sites, 3),
            "age": np.repeat(rng.integers(30, 90, patients), 3),
            "month": np.tile([0, 6, 12], patients),
            "state": np.column_stack(visits).ravel(),
            "cost": rng.gamma(4, 100, 3 * patients) + 400 * np.repeat(treated, 3),
        }
    )


def tables(vs, draws, seed=0):
    """A dictionary from state to utility for each draw."""
    parts = pvs.value_set(vs).draws(draws, seed).partition_by("draw")
    return [dict(part.select("state", "utility").iter_rows()) for part in parts]
