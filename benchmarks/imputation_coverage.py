"""Bias and coverage of multiple imputation, in simulated trials with a known truth.

    python benchmarks/imputation_coverage.py [TRIALS] [CASE ...]

It prints the table of docs/methods.md. CASE is a row's number, from 1.

A latent severity drives each patient's five answers, costs and death. It has an autocorrelation of
0.75 over six months, rises by 0.25 SD for each SD of age, and falls by 0.3 SD under treatment.
Dropout is permanent, and likelier for the old and for those whose last utility was low, above all
in the treated arm. Each trial's true table is a fresh draw of the value set.

Bias is measured against the same trial's estimate before anything is deleted. That estimate is
unbiased, and the pairing removes most of the simulation's own noise.

The completed data are analysed here in NumPy, so that each trial is imputed only once. The tests
check that this analysis equals the estimators' own.
"""

import sys
import warnings
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl
from scipy import stats

import polars_vs as pvs

SETS = {3: "eq5d3l-uk", 5: "eq5d5l-nl"}
CUTS = {3: [-0.05, 1.5], 5: [-0.45, 0.4, 1.15, 1.9]}
POPULATION, DRAWS = 2_000_000, 20
QALY = pvs.QALY(id="id", time="month", unit="months", death="death")
COST = pvs.Cost("cost")
IMPUTATION = pvs.Imputation(by="arm", covariates="age", cost="cost", imputations=10, iterations=5)


@dataclass(frozen=True)
class Case:
    name: str
    levels: int = 3
    visits: int = 3
    dropout: float = -2.0
    """The log odds of leaving at a visit, for a patient of mean age with a utility of 0.6."""
    deaths: bool = False
    partial: bool = False
    per_arm: int = 150

    @cached_property
    def value_set(self) -> pvs.ValueSet:
        return pvs.value_set(SETS[self.levels])

    @cached_property
    def table(self) -> np.ndarray:
        return self.value_set.table()["utility"].to_numpy()

    @property
    def months(self) -> np.ndarray:
        return np.linspace(0, 12, self.visits)


CASES = [
    Case("3L, 3 visits"),
    Case("5L, 3 visits", levels=5),
    Case("3L, 5 visits", visits=5, dropout=-2.75),
    Case("5L, 5 visits", levels=5, visits=5, dropout=-2.75),
    Case("3L, 3 visits, deaths and partial answers", dropout=-2.55, deaths=True, partial=True),
    Case("5L, 5 visits, deaths and partial answers", 5, 5, -3.3, deaths=True, partial=True),
    Case("3L, 3 visits, heavy dropout", dropout=-0.85),
    Case("3L, 3 visits, 30 per arm", per_arm=30),
]


@dataclass(frozen=True)
class Patients:
    """Before anything is deleted. `answers` is patients × visits × dimensions, from 0."""

    case: Case
    treated: np.ndarray
    age: np.ndarray
    answers: np.ndarray
    costs: np.ndarray
    death: np.ndarray

    @classmethod
    def simulated(cls, case: Case, rng: np.random.Generator) -> "Patients":
        size, step = 2 * case.per_arm, 12 / (case.visits - 1)
        treated, age = np.arange(size) % 2, rng.normal(size=size)
        severity, memory = rng.normal(size=(size, case.visits)), 0.75 ** (step / 6)
        for visit in range(1, case.visits):
            fresh = np.sqrt(1 - memory**2) * severity[:, visit]
            severity[:, visit] = memory * severity[:, visit - 1] + fresh
        severity += 0.25 * age[:, None]
        severity[:, 1:] -= 0.3 * treated[:, None]
        felt = 0.8 * severity[:, :, None] + 0.6 * rng.normal(size=(size, case.visits, 5))
        costs = rng.gamma(2, 50 * step * np.exp(0.4 * severity))
        costs[:, 1:] += 50 * step * treated[:, None]
        death = np.full(size, np.inf)
        for visit in range(case.visits - 1 if case.deaths else 0):
            wait = rng.exponential(150 * np.exp(-0.7 * severity[:, visit]))
            death = np.where(np.isinf(death) & (wait < step), visit * step + wait, death)
        costs[:, 1:] *= np.clip((death[:, None] - case.months[:-1]) / step, 0, 1)
        return cls(case, treated, age, np.searchsorted(CUTS[case.levels], felt), costs, death)

    @cached_property
    def states(self) -> np.ndarray:
        return self.answers @ self.case.levels ** np.arange(5)[::-1]

    @cached_property
    def years(self) -> np.ndarray:
        """Each visit's weight in the patient's QALYs. Utility falls in a line to 0 at death."""
        months, death = self.case.months, self.death[:, None]
        half = (np.clip(death, months[:-1], months[1:]) - months[:-1]) / 24
        return np.pad(half, [(0, 0), (0, 1)]) + np.pad(
            half * (death > months[1:]), [(0, 0), (1, 0)]
        )

    def before_deletion(self) -> pl.DataFrame:
        codes = self.case.value_set.instrument.codes[self.states]
        return pl.DataFrame({"state": codes.ravel(), "cost": self.costs.ravel()})

    def observed(self, rng: np.random.Generator) -> pl.DataFrame:
        """A row for each patient and visit, with dropouts and unanswered items."""
        case, shape = self.case, self.costs.shape
        answers, alive = self.answers + 1, case.months < self.death[:, None]
        slope = np.where(self.treated, 3, 1.5)[:, None]
        odds = case.dropout + slope * (0.6 - case.table[self.states]) + 0.3 * self.age[:, None]
        leaves = alive & (rng.logistic(size=shape) < odds)
        gone = np.cumsum(leaves, axis=1) - leaves > 0
        if case.partial:
            # One item is skipped, more often when the other answers are bad.
            skipped = np.eye(5, dtype=bool)[rng.integers(5, size=shape)]
            others = (self.answers * ~skipped).sum(axis=2) / (4 * (case.levels - 1))
            skips = rng.logistic(size=shape) < 3 * others - 3 - np.log(case.visits)
            answers = np.where(skipped & skips[:, :, None], 9, answers)
        by_patient = {
            "id": np.arange(shape[0]),
            "arm": np.where(self.treated, "treated", "control"),
            "age": self.age,
            "death": np.where(np.isinf(self.death), np.nan, self.death),
        }
        columns = {name: np.repeat(values, case.visits) for name, values in by_patient.items()}
        columns["month"] = np.tile(case.months, shape[0])
        columns["state"] = np.where(
            gone | ~alive, np.nan, answers @ 10 ** np.arange(5)[::-1]
        ).ravel()
        columns["cost"] = np.where(gone, np.nan, self.costs).ravel()
        return pl.DataFrame(columns, nan_to_null=True).cast({"state": pl.Int64})


def population(case: Case) -> tuple[np.ndarray, float]:
    """Each arm's mean QALYs as weights on the states, and the difference in mean cost."""
    rng, parts = np.random.default_rng(0), 20
    weights, cost = np.zeros((2, len(case.table))), 0.0
    for _ in range(parts):
        people = Patients.simulated(replace(case, per_arm=POPULATION // parts // 2), rng)
        for arm in (0, 1):
            states, years = people.states[arm::2].ravel(), people.years[arm::2].ravel()
            weights[arm] += np.bincount(states, years, len(case.table)) / (POPULATION / 2)
        cost += (people.costs[1::2, 1:] - people.costs[::2, 1:]).sum() / (POPULATION / 2)
    return weights, cost


def pooled(estimates: np.ndarray, variances: np.ndarray, df: float) -> tuple[float, float]:
    """The estimate and half its 95% interval, from arrays of draws × imputations."""
    draws, imputations = estimates.shape
    sampling, missing, value_set = variances.mean(), 0.0, 0.0
    if imputations > 1:
        missing = (1 + 1 / imputations) * estimates.var(axis=1, ddof=1).mean()
    if missing > 0:
        share = missing / (sampling + missing)
        df = 1 / (share**2 / (imputations - 1) + (df + 3) / ((df + 1) * df * (1 - share)))
    if draws > 1:
        value_set = (1 + 1 / draws) * estimates.mean(axis=1).var(ddof=1)
    total = sampling + missing + value_set
    df = total**2 / ((sampling + missing) ** 2 / df + value_set**2 / max(draws - 1, 1))
    return estimates.mean(), stats.t.ppf(0.975, df) * np.sqrt(total)


def analysed(
    people: Patients, copies: pl.DataFrame, tables: np.ndarray, kept: np.ndarray
) -> list[tuple[float, float]]:
    """The treated arm's QALYs, the difference adjusted for baseline, and the cost difference."""
    shape, treated = (-1, *people.costs.shape), people.treated[kept] == 1
    states = people.case.value_set.instrument.index(copies["state"].fill_null(0).to_numpy())
    utility = tables[:, states.reshape(shape)[:, kept]]
    qaly = (utility * people.years[kept]).sum(axis=3)
    size, sizes = len(treated), np.array([treated.sum(), (~treated).sum()])
    mean = pooled(
        qaly[..., treated].mean(2), qaly[..., treated].var(2, ddof=1) / sizes[0], sizes[0] - 1
    )

    design = np.stack(np.broadcast_arrays(1, treated, utility[..., 0]), axis=-1)
    inverse = np.linalg.inv(design.mT @ design)
    slopes = inverse @ design.mT @ qaly[..., None]
    residual = ((qaly - (design @ slopes)[..., 0]) ** 2).sum(axis=2) / (size - 3)
    adjusted = pooled(slopes[..., 1, 0], residual * inverse[..., 1, 1], size - 3)

    cost = copies["cost"].fill_null(0).to_numpy().reshape(shape)[:, kept, 1:].sum(axis=2)
    arms = cost[:, treated], cost[:, ~treated]
    parts = np.column_stack([arm.var(axis=1, ddof=1) for arm in arms]) / sizes
    welch = (parts.sum(axis=1) ** 2 / (parts**2 / (sizes - 1)).sum(axis=1)).mean()
    return [mean, adjusted, pooled((arms[0].mean(1) - arms[1].mean(1))[None], parts.sum(1), welch)]


def drawn(case: Case, count: int, seed: int) -> np.ndarray:
    return case.value_set.draws(count, seed)["utility"].to_numpy().reshape(count, -1)


def simulate(case: Case, trials: int) -> tuple[float, np.ndarray, np.ndarray]:
    """The share of patients incomplete, and the bias and coverage as methods × estimates."""
    weights, cost = population(case)
    incomplete, bias, covered = [], [], []
    for trial in range(trials):
        rng = np.random.default_rng([CASES.index(case), trial])
        people = Patients.simulated(case, rng)
        data, tables = people.observed(rng), drawn(case, DRAWS + 1, trial)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pvs.PolarsVsWarning)
            copies = pvs.complete(
                data, case.value_set, outcome=QALY, cost=COST, imputation=IMPUTATION, seed=trial
            )
        whole = ~copies["imputed"].to_numpy().reshape(-1, *people.costs.shape)[0].any(axis=1)
        everyone = np.ones_like(whole)
        methods = (people.before_deletion(), everyone), (data, whole), (copies, everyone)
        results = np.array([analysed(people, rows, tables[:DRAWS], kept) for rows, kept in methods])
        estimate, half = results[..., 0], results[..., 1]
        control, treated = weights @ tables[DRAWS]
        incomplete.append(1 - whole.mean())
        bias.append(estimate - estimate[0])
        covered.append(np.abs(estimate - [treated, treated - control, cost]) < half)
    return float(np.mean(incomplete)), np.mean(bias, axis=0), np.mean(covered, axis=0)


def main() -> None:
    trials, chosen = int(sys.argv[1]) if sys.argv[1:] else 2000, map(int, sys.argv[2:])
    print("| trial | method | treated QALYs | adjusted difference | cost difference |")
    print("|---|---|---|---|---|")
    for case in [CASES[number - 1] for number in chosen] or CASES:
        incomplete, bias, coverage = simulate(case, trials)
        print(f"| {case.name} | before deletion |", *(f"{100 * c:.1f} |" for c in coverage[0]))
        for row, start in ((1, f"{incomplete:.0%} incomplete | complete cases"), (2, "| imputed")):
            cells = zip(bias[row], (4, 4, 0), 100 * coverage[row], strict=True)
            print("|", start, "|", *(f"{c:.1f} ({b:+.{d}f}) |" for b, d, c in cells), flush=True)


if __name__ == "__main__":
    main()
