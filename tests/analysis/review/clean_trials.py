"""Simulated trials with nothing wrong in them, as varied as real ones, to count false alarms."""

import numpy as np
import polars as pl

import polars_vs as pvs

SCHEDULES = [
    ("month", "months", [0, 6, 12]),
    ("time", "months", [0, 3, 6, 12]),
    ("month", "months", [0, 1, 3, 6, 9, 12]),
    ("AVISITN", "weeks", [0, 12, 24]),
    ("week", "weeks", [0, 6, 26, 52]),
    ("day", "days", [0, 30, 90, 180]),
    ("year", "years", [0, 1, 2]),
]
SETS = {3: "eq5d3l-uk", 5: "eq5d5l-no"}


def clean_trial(seed):
    """The data, a value set, and the options of a sound evaluation."""
    rng = np.random.default_rng(seed)
    n, top = int(np.exp(rng.uniform(np.log(60), np.log(800)))), int(rng.choice([3, 5]))
    time, unit, times = SCHEDULES[rng.integers(len(SCHEDULES))]
    visits, treated = len(times), rng.permutation(n) % 2
    usual = rng.uniform(0.12, 0.45)
    illness = rng.beta(5 * usual, 5 * (1 - usual), n)
    levels = 1 + rng.binomial(top - 1, illness[:, None, None] * [1, 0.5, 1, 1, 0.8], (n, visits, 5))
    state = pl.Series((levels @ 10 ** np.arange(4, -1, -1)).ravel())
    absent = rng.random((n, visits)) < rng.uniform(0, 0.2) / visits
    absent[:, 0] = False

    scale, shape = np.exp(rng.uniform(np.log(50), np.log(5000))), (n, visits)
    cost = [
        scale * rng.lognormal(0, rng.uniform(0.5, 1.8), shape),
        rng.gamma(rng.uniform(0.3, 2), scale, shape),
        rng.poisson(3, shape) * rng.choice([33, 45, 99])
        + 410 * rng.negative_binomial(0.2, 0.1, shape),
    ][rng.integers(3)]
    cost = cost * (rng.random(shape) > rng.choice([0, 0.3])) * (0.5 + 2 * illness[:, None])
    cost[:, 1] += treated * scale * rng.uniform(0, 2)
    once = {
        "id": np.arange(n),
        "arm": np.where(treated, "treated", "control"),
        "age": rng.normal(rng.uniform(40, 82), rng.uniform(5, 14), n).clip(18, 104).round(),
        "female": rng.integers(2, size=n),
        "admissions": rng.negative_binomial(1, rng.uniform(0.3, 0.8), n),
        "vas": (100 * (1 - illness) + rng.normal(0, 10, n)).clip(0, 100).round(),
    }
    data = pl.DataFrame({name: np.repeat(values, visits) for name, values in once.items()})
    data = data.with_columns(
        pl.Series(time, np.tile(times, n)),
        state=state.scatter(np.flatnonzero(absent), None),
        cost=cost.round(rng.choice([0, 2])).ravel(),
    )
    options = {
        "arm": "arm",
        "reference": "control",
        "outcome": pvs.QALY(id="id", time=time, unit=unit, discount=0.035),
        "cost": pvs.Cost("cost"),
        "adjust": ["baseline_utility", "age", "female", "vas"],
        "adjust_cost": ["baseline_cost", "admissions"],
    }
    return data, SETS[top], options


def real_analyses(folder):
    """A sound analysis of each of the reference files, by its name."""
    pbs, nhs = pvs.read(folder / "pbs-trial.csv"), pvs.read(folder / "nhs-proms-long.csv")
    hip = pvs.read(folder / "nhs-hip-2018-19-first-10000.csv")
    cancer = pvs.read(folder / "oncology-simulated.csv")
    qalys = {"outcome": pvs.QALY(id="id", time="month", unit="months"), "cost": pvs.Cost("cost")}
    trial = {"arm": "arm", "reference": "control", "adjust": ["baseline_utility", "age"], **qalys}
    change = pvs.Change(id="id", time="time", start="Pre-op", end="Post-op")
    days = {"id": "id", "time": "day", "unit": "days", "death": "death_day", "gaps": "interpolate"}
    return {
        "PBS": (pbs, SETS[3], trial),
        "PBS, imputed": (pbs, SETS[3], trial | {"imputation": pvs.Imputation()}),
        "PBS, by month": (pbs, SETS[3], {"by": ["arm", "month"]}),
        "NHS, by time": (nhs, SETS[3], {"by": ["procedure", "time"]}),
        "NHS, change": (nhs, SETS[3], {"outcome": change, "cluster": "providercode"}),
        "NHS hips": (
            hip,
            SETS[3],
            {
                "state": "Post-Op Q EQ5D Index Profile",
                "by": "Provider Code",
                "adjust": ["Pre-Op Q EQ5D Index", "Hip Replacement Pre-Op Q Score"],
            },
        ),
        "5L example": (pvs.read(folder / "eq5d5l_example.csv"), SETS[5], {"by": "Group"}),
        "cancer, by status": (cancer, SETS[5], {"by": "status", "cluster": "id", "adjust": "age"}),
        "cancer, QALYs": (
            cancer,
            SETS[5],
            {
                "outcome": pvs.QALY(**days, horizon=250),
                "by": "arm",
                "imputation": pvs.Imputation(visit="visit"),
            },
        ),
        "UK valuation": (pvs.read(folder / "mvh-tto.csv"), SETS[3], {"cluster": "ID"}),
        "5L valuation": (pvs.read(folder / "eqvt-tto.csv"), SETS[5], {"cluster": "id"}),
    }
