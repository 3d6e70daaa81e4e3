"""What shortens the intervals of imputed trials with small arms: few imputations, or few donors.

    python benchmarks/imputation_small_arms.py [TRIALS] [PATIENTS_IN_AN_ARM ...]

The simulated trials are those of imputation_coverage.py, with 28% of patients incomplete, and the
value set held fixed. Each is imputed 50 times, and analysed by Rubin's rules with the first 10 and
with all 50. If coverage is as low with 50, the number of imputations is not the cause.

"Error" is the intervals' typical width, as a share of that which the estimates' spread calls for.
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
from imputation_coverage import COST, IMPUTATION, QALY, Case, Patients, analysed, population

import polars_vs as pvs

METHODS = ("before deletion", "10 imputations", "50 imputations")


def simulate(per_arm: int, trials: int) -> tuple[float, np.ndarray]:
    """The mean number of donors in the scarcest step, and trials × methods × estimates × 2."""
    case = Case("small arms", dropout=-1.82, per_arm=per_arm)
    imputation, results, donors = replace(IMPUTATION, imputations=50), [], []
    for trial in range(trials):
        rng = np.random.default_rng([per_arm, trial])
        people = Patients.simulated(case, rng)
        data, everyone = people.observed(rng), np.ones(2 * per_arm, dtype=bool)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pvs.PolarsVsWarning)
            copies = pvs.complete(
                data, case.value_set, outcome=QALY, cost=COST, imputation=imputation, seed=trial
            )
        frames = people.before_deletion(), copies.head(10 * data.height), copies
        results.append([analysed(people, rows, case.table[None], everyone) for rows in frames])
        donors.append(data.drop_nulls("state").group_by("arm", "month").len()["len"].min())
    return float(np.mean(donors)), np.array(results)


def main() -> None:
    trials, sizes = int(sys.argv[1]) if sys.argv[1:] else 200, list(map(int, sys.argv[2:]))
    case = Case("truth")
    weights, cost = population(case)
    control, treated = weights @ case.table
    truth = np.array([treated, treated - control, cost])
    print("Coverage in per cent (bias in standard deviations; error).\n")
    print("| arm | donors | method | treated QALYs | adjusted difference | cost difference |")
    print("|---|---|---|---|---|---|")
    for per_arm in sizes or (45, 90):
        donors, results = simulate(per_arm, trials)
        estimate, half = np.moveaxis(results, -1, 0)
        spread = estimate.std(axis=0, ddof=1)
        coverage = 100 * (np.abs(estimate - truth) < half).mean(axis=0)
        bias = (estimate - estimate[:, :1]).mean(axis=0) / spread
        error = np.sqrt((half**2).mean(axis=0)) / 1.96 / spread
        for method, *row in zip(METHODS, coverage, bias, error, strict=True):
            cells = (f"{c:.1f} ({b:+.2f}; {e:.2f}) |" for c, b, e in zip(*row, strict=True))
            print(f"| {per_arm} | {donors:.0f} | {method} |", *cells, flush=True)


if __name__ == "__main__":
    main()
