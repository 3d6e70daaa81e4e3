"""Simulated valuation studies with a known truth, built without the package's own kernels."""

import itertools
from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_vs.valuing.valuation.choices import Choices
from polars_vs.valuing.valuation.study import ValuationStudy

DIMENSIONS = {
    "eq5d3l": dict.fromkeys(["MO", "SC", "UA", "PD", "AD"], 3),
    "eq5d5l": dict.fromkeys(["MO", "SC", "UA", "PD", "AD"], 5),
    "sf6d": {"PF": 6, "RL": 4, "SF": 5, "PAIN": 6, "MH": 5, "VIT": 5},
}
# Normal errors know no bounds.
WIDE = (-5, 5)


def study_of(frame, instrument="eq5d3l", **options):
    options = {"respondent": "id", "state": "state", "value": "value", "scale": WIDE} | options
    return ValuationStudy(frame, instrument=instrument, **options)


def choices_of(frame):
    return Choices(frame, respondent="id", a="a", b="b", chosen="chosen")


@dataclass
class Simulated:
    frame: pl.DataFrame
    coefficients: dict
    utility: np.ndarray
    valued: np.ndarray
    choices: pl.DataFrame


def simulate(
    instrument="eq5d3l",
    *,
    respondents=120,
    states=30,
    each=6,
    worst=-0.5,
    respondent_sd=0.15,
    residual_sd=0.2,
    sd=0.0,
    decay=None,
    sd_per_step=0.0,
    choice_scale=3.0,
    seed=0,
):
    """Main effects plus a state-level error of `sd`, which `decay` correlates.

    The log of the residual SD rises by `sd_per_step` with each step down in any dimension. Each
    respondent also makes `each` choices, among 60 pairs.
    """
    rng = np.random.default_rng(seed)
    tops = DIMENSIONS[instrument]
    levels = np.array(list(itertools.product(*(range(1, top + 1) for top in tops.values()))))
    coefficients, utility = {}, np.ones(len(levels))
    error = rng.normal(0, sd, tuple(tops.values()))
    for axis, (name, top) in enumerate(tops.items()):
        for level in range(2, top + 1):
            coefficients[f"{name}{level}"] = (worst - 1) / len(tops) * (level - 1) / (top - 1)
            utility += coefficients[f"{name}{level}"] * (levels[:, axis] == level)
        if decay is not None:
            kernel = np.exp(-decay * np.subtract.outer(range(top), range(top)) ** 2)
            error = np.moveaxis(np.tensordot(np.linalg.cholesky(kernel), error, (1, axis)), 0, axis)
    utility[1:] += error.ravel()[1:]
    valued = np.sort(rng.choice(np.arange(1, len(levels)), states, replace=False))
    index = np.concatenate([rng.choice(valued, each, replace=False) for _ in range(respondents)])
    who = np.repeat(np.arange(respondents), each)
    spread = residual_sd * np.exp(sd_per_step * (levels[index] - 1).sum(axis=1))
    value = rng.normal(utility[index], spread) + rng.normal(0, respondent_sd, respondents)[who]
    codes = levels @ 10 ** np.arange(len(tops))[::-1]
    frame = pl.DataFrame({"id": who, "state": codes[index], "value": value})
    a, b = rng.choice(len(levels), (2, 60), replace=False)[:, rng.integers(60, size=len(who))]
    chose_b = choice_scale * (utility[b] - utility[a]) > rng.logistic(size=len(who))
    choices = {"id": who, "a": codes[a], "b": codes[b], "chosen": np.where(chose_b, "B", "A")}
    return Simulated(frame, coefficients, utility, valued, pl.DataFrame(choices))


def dummies(states, terms):
    """The EQ-5D design of `terms`, from the digits of each state."""
    digits = np.array([[int(digit) for digit in str(state)] for state in states])
    special = {"CONSTANT": digits[:, 0] > 0, "ANY": (digits > 1).any(1), "N3": (digits == 3).any(1)}
    names = list(DIMENSIONS["eq5d3l"])
    columns = [
        special[term] if term in special else digits[:, names.index(term[:2])] == int(term[2])
        for term in terms
    ]
    return np.column_stack(columns).astype(float)
