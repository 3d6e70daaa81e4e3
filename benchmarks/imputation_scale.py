"""The time and memory of multiple imputation, against statsmodels' MICEData in the same run.

    python benchmarks/imputation_scale.py [path/to/pbs-trial.csv path/to/nhs-hip-2018-19.csv.zip]

Without the files, simulated patients of the same numbers stand in. Times are CPU seconds over all
threads, and leave out imports. Peak memory needs Linux or macOS.
"""

import math
import sys
import time
import warnings
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import polars as pl
from imputation_coverage import CASES, Patients
from measure import in_new_process, peak_gb

import polars_vs as pvs

UK = "eq5d3l-uk"
CYCLES = 10
DIMENSIONS = ["Mobility", "Self-Care", "Activity", "Discomfort", "Anxiety"]


def seconds(task: Callable[[], object]) -> float:
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        task()
    return time.process_time() - start


def simulated(patients: int, visits: int) -> pl.DataFrame:
    case = replace(CASES[0], per_arm=patients // 2, visits=visits, partial=visits == 2)
    rng = np.random.default_rng(0)
    return Patients.simulated(case, rng).observed(rng)


def against_statsmodels(trial: pl.DataFrame) -> None:
    """Ours is the whole estimate, with the value set's error. Theirs is the imputation alone."""
    import pandas as pd
    from statsmodels.imputation.mice import MICEData

    qaly = pvs.QALY(id="id", time="month", unit="months")
    imputation = pvs.Imputation(by="arm", covariates="age", cost="cost", iterations=CYCLES)
    trial = trial.cast({"month": pl.Int64})

    def ours() -> None:
        trial.vs.pooled_mean(UK, by="arm", outcome=qaly, imputation=imputation)

    wide = trial.vs.score(UK).pivot("month", index=["id", "arm", "age"], values=["utility", "cost"])
    arms = [arm.drop("id", "arm").cast(pl.Float64) for arm in wide.partition_by("arm")]
    frames = [pd.DataFrame(arm.to_numpy(), columns=arm.columns) for arm in arms]

    def theirs() -> None:
        for frame in frames:
            MICEData(frame, k_pmm=imputation.donors).update_all(CYCLES)

    each = min(seconds(ours) for _ in range(5)) / imputation.imputations
    baseline = min(seconds(theirs) for _ in range(3))
    print(f"| one imputation of {wide.height} patients, {CYCLES} cycles | seconds | ratio |")
    print("|---|---|---|")
    print(
        f"| pooled_mean | {each:.4f} | 1 |\n| MICEData | {baseline:.2f} | {baseline / each:,.0f} |"
    )


def hips(path: str | None, copies: int) -> pl.DataFrame:
    if path is None:
        return simulated(41_280 * copies, 2)
    times = {0: "Pre-Op", 12: "Post-Op"}
    visits = {month: [f"{when} Q {name}" for name in DIMENSIONS] for month, when in times.items()}
    answers = [name for names in visits.values() for name in names]
    wide = pvs.scan(path).select(*answers, age="Age Band").collect()
    wide = pl.concat([wide] * copies).with_row_index("id")
    return wide.vs.stack_visits(UK, visits=visits, time="month", partial=True)


def mean_change(path: str | None, copies: int, imputations: int) -> tuple[int, float, float]:
    """Patients, seconds and peak GB."""
    data, change = hips(path, copies), pvs.Change(id="id", time="month", start=0, end=12)
    imputation = pvs.Imputation(by=[], covariates="age", imputations=imputations)
    data.head(1000).vs.pooled_mean(UK, outcome=change)
    spent = seconds(lambda: data.vs.pooled_mean(UK, outcome=change, imputation=imputation))
    return data.height // 2, spent, peak_gb()


def main() -> None:
    trial, hip = sys.argv[1:] or (None, None)
    against_statsmodels(simulated(244, 3) if trial is None else pl.read_csv(trial))
    print("\n| patients | imputations | seconds | peak GB |\n|---|---|---|---|")
    runs = []
    for copies, imputations in ((1, 100), (1, 10), (10, 10)):
        patients, spent, peak = in_new_process(mean_change, hip, copies, imputations)
        print(f"| {patients:,} | {imputations} | {spent:.1f} | {peak:.2f} |", flush=True)
        runs.append((patients * math.log(patients), spent))
    print(
        f"\nTen times the patients took {runs[2][1] / runs[1][1]:.1f} times as long; "
        f"n log n predicts {runs[2][0] / runs[1][0]:.1f}."
    )


if __name__ == "__main__":
    main()
