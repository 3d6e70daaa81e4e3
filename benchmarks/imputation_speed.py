"""The time that imputation takes, as ratios within one run, on a simulated trial of 300 patients.

python benchmarks/imputation_speed.py
"""

import time
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import patch

import numpy as np
from imputation_items import CASES, COSTING, PER_ARM, QALY, UK, observed, patients

import polars_vs as pvs
from polars_vs.analysis.missing.model import running
from polars_vs.analysis.missing.sharing import pinned, reusing_imputations


def seconds(work: Callable[[], object], runs: int = 2) -> float:
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def report(name: str, ours: float, baseline: str, theirs: float) -> None:
    print(f"| {name} | {ours:.2f} | {baseline} | {theirs:.2f} | {ours / theirs:.2f} |", flush=True)


def main() -> None:
    warnings.simplefilter("ignore", pvs.PolarsVsWarning)
    rng, mi = np.random.default_rng(0), pvs.Imputation(by="arm")
    full = patients(PER_ARM, rng)
    dropout, _, both = (observed(*full, case, rng).with_columns(COSTING.column) for case in CASES)

    def complete(data: object, cost: object, imputation: pvs.Imputation = mi) -> float:
        return seconds(
            lambda: pvs.complete(data, UK, outcome=QALY, cost=cost, imputation=imputation)
        )

    print("| work | seconds | against | seconds | ratio |\n|---|---|---|---|---|")
    plain = complete(dropout, "cost")
    report("60 items, missed together", complete(dropout, COSTING), "one cost", plain)
    report("60 items, also skipped singly", complete(both, COSTING), "one cost", plain)

    large = observed(*patients(2500, rng), "dropout", rng).select("id", "arm", "month", "state")
    for name, data, cost, given in (
        ("300 patients", dropout, "cost", mi),
        ("5,000 patients", large, None, replace(mi, imputations=40)),
    ):
        with patch.object(running, "_SMALL", np.inf):
            alone = complete(data, cost, given)
        report(f"{name}, on all cores", complete(data, cost, given), "one core", alone)

    shared = pinned(mi, UK, data=both, cost=COSTING)

    def scenarios(reuse: bool) -> None:
        with reusing_imputations() if reuse else nullcontext():
            for delta in (0, -0.05, -0.1):
                given = replace(shared, delta=delta)
                pvs.pooled_mean(both, UK, by="arm", outcome=QALY, imputation=given)

    times = [seconds(lambda reuse=reuse: scenarios(reuse), 1) for reuse in (True, False)]
    report("three scenarios, imputed once", times[0], "imputed each time", times[1])


if __name__ == "__main__":
    main()
