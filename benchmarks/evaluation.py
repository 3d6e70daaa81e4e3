"""The waits of a real evaluation, each as a ratio to the same work without its hard part.

    python benchmarks/evaluation.py path/to/pbs-trial.csv

The file is that of `trial.py`, and the other data are simulated. Peak memory needs Linux or macOS.
"""

import sys
import warnings
from functools import partial

import numpy as np
import polars as pl
from measure import fastest, in_new_process, peak_gb

import polars_vs as pvs

warnings.simplefilter("ignore", pvs.PolarsVsWarning)

UK = "eq5d3l-uk"
TRIAL = {
    "arm": "arm",
    "reference": "control",
    "outcome": pvs.QALY(id="id", time="month", unit="months"),
    "cost": pvs.Cost("cost"),
}


def simulated(patients: int, places: int, months: list[int]) -> pl.DataFrame:
    rng, rows = np.random.default_rng(0), patients * len(months)
    people = pl.DataFrame(
        {
            "id": np.arange(patients),
            "arm": rng.choice(["control", "treated"], patients),
            "place": rng.integers(places, size=patients).astype(str),
            "age": rng.integers(40, 90, patients),
            "sex": rng.choice(["female", "male"], patients),
        }
    )
    levels = rng.choice([1, 2, 3], (rows, 5), p=[0.55, 0.35, 0.1])
    return people.join(pl.DataFrame({"month": months}), how="cross").with_columns(
        state=levels @ 10 ** np.arange(5), cost=rng.gamma(2, 400, rows)
    )


def by_site(sites: int) -> tuple[float, float]:
    data = simulated(1000, sites, [0, 6, 12])
    covariates = {
        "adjust": ["baseline_utility", "place"],
        "adjust_cost": ["baseline_cost", "place"],
    }
    return fastest(lambda: data.vs.cost_effectiveness(UK, **TRIAL, **covariates), 2)[0], peak_gb()


def row(work: str, seconds: float, baseline: float, target: object = "") -> None:
    print(f"| {work} | {seconds:.3f} | {baseline:.3f} | {seconds / baseline:.1f} | {target} |")


def main(path: str) -> None:
    print("| work | seconds | baseline | ratio | target |\n|---|---|---|---|---|")
    adjusted = TRIAL | {"adjust": "baseline_utility", "adjust_cost": "baseline_cost"}
    decide, uk = partial(pvs.cost_effectiveness, pvs.read(path), **adjusted), pvs.value_set(UK)
    fixed = fastest(partial(decide, uk.fixed()), 5)[0]
    row("PBS, adjusted, to a fixed set", fastest(partial(decide, uk), 3)[0], fixed, 5)
    row(
        "the same, with the typical error",
        fastest(partial(decide, uk.with_typical_error()), 2)[0],
        fixed,
    )

    change = {"outcome": pvs.Change(id="id", time="month", start=0, end=6)}
    for what, months, options, adjust in (
        ("change, for baseline, age and sex", [0, 6], change, ["baseline_utility", "age", "sex"]),
        ("one visit, for age and sex", [0], {}, ["age", "sex"]),
    ):
        mean = partial(pvs.pooled_mean, simulated(40_000, 274, months), UK, by="place", **options)
        seconds, plain = (fastest(one, 7)[0] for one in (partial(mean, adjust=adjust), mean))
        row(f"274 providers, to unadjusted: {what}", seconds, plain, 10)

    (few, _), (many, _), (most, peak) = (in_new_process(by_site, n) for n in (10, 200, 400))
    row("200 sites, to 10 sites", many, few, 5)
    row(f"400 sites, in {peak:.2f} GB", most, few, "under 1 GB")


if __name__ == "__main__":
    main(sys.argv[1]) if sys.argv[1:] else sys.exit(__doc__)
