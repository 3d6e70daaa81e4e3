"""How often 95% intervals hold the truth in small and unequal arms, and a notice is given.

    python benchmarks/interval_coverage.py spread|costs|imputation|subgroups [TRIALS]

All the trials are simulated, and the value set is held fixed. With 1,000 trials, a coverage has a
standard error of 0.7 points.
"""

import sys
from collections import Counter
from dataclasses import replace

import numpy as np
import polars as pl

import polars_vs as pvs
from polars_vs.analysis.decision.interaction import compare_subgroups
from polars_vs.base.notices import gathered

ARMS, QALYS = {"arm": "arm", "reference": 0}, pvs.Measured("qaly")
VARIANCES = ("standard", "jackknife")


def patients(sizes, trials, rng, spreads=(1, 1), skew=0.6):
    """The arms differ only in spread. QALYs are skewed to the left, and costs are log-normal."""
    arm, n = np.tile(np.repeat(np.arange(len(sizes)), sizes), trials), trials * sum(sizes)
    baseline, noise = rng.beta(4, 1.5, n), (3 - rng.gamma(3, 1, n)) / np.sqrt(3)
    return pl.DataFrame(
        {
            "trial": np.arange(n) // sum(sizes),
            "arm": arm,
            "baseline": baseline,
            "qaly": 0.3 + 0.5 * baseline + 0.12 * noise * np.array(spreads)[arm],
            "cost": 2000
            * rng.lognormal(-(np.array(skew) ** 2) / 2, skew, (n, np.size(skew))).T[
                arm * (np.size(skew) > 1), np.arange(n)
            ],
        }
    )


def covers(result, truth=0, low="conf_low", high="conf_high"):
    return 100 * ((result[low] <= truth) & (result[high] >= truth)).mean()


def line(case, *figures):
    print(f"| {case} |", *(f"{figure:.1f} |" for figure in figures), flush=True)


def spread(trials=2000):
    print("| adjusted difference | standard | jackknife | notice | notice, for means |")
    for sizes, spreads in (
        *(((n, m), (1, 1)) for n, m in ((30, 30), (100, 100), (60, 30), (190, 100), (150, 50))),
        *(((190, 100), (1, more)) for more in (1.5, 2, 4)),
        ((60, 30), (1, 2)),
    ):
        data, found = patients(sizes, trials, np.random.default_rng(sizes), spreads), []
        with gathered() as notices:
            for variance in VARIANCES:
                options = {"by": "trial", "adjust": "baseline", "variance": variance}
                found.append(covers(data.vs.pooled_diff(QALYS, **ARMS, **options)))
        with gathered() as of_means:
            for one in (some := data.partition_by("trial")[: trials // 5]):
                one.vs.pooled_mean(QALYS, by="arm", adjust="baseline")
        rates = [
            100 * Counter(one.code for one in given)["errors-unlike-robust"] / out_of
            for given, out_of in ((notices, trials), (of_means, len(some)))
        ]
        line(f"{sizes[0]} and {sizes[1]}, SD × {spreads[1]}", *found, *rates)


def costs(trials=1000):
    print("| cost difference | standard | jackknife | notice |")
    for sizes, skew in (
        *(((n, n), 0.6) for n in (25, 45)),
        *(((n, n), 1.0) for n in (30, 45, 100)),
        ((200, 45), 1.0),
        ((120, 40), (0.6, 1.5)),
    ):
        data, found = patients(sizes, trials, np.random.default_rng(sizes), skew=skew), []
        options = {**ARMS, "cost": "cost", "thresholds": 0}
        with gathered():
            for variance in VARIANCES:
                result = data.vs.cost_effectiveness(
                    QALYS, **options, by="trial", resamples=1000, variance=variance
                )
                found.append(covers(result))
        with gathered() as notices:
            for one in (some := data.partition_by("trial")[: trials // 4]):
                one.vs.cost_effectiveness(QALYS, **options, resamples=2)
        rate = 100 * Counter(one.code for one in notices)["skewed-costs"] / len(some)
        line(f"{sizes[0]} and {sizes[1]}, SD of log cost {skew}", *found, rate)


def imputation(trials=300):
    """The trials of `imputation_small_arms.py`: arms of 45, with 28% of patients incomplete."""
    from imputation_coverage import COST, IMPUTATION, QALY, Case, Patients, population

    from polars_vs.analysis.missing.sharing import reusing_imputations

    case = Case("small arms", dropout=-1.82, per_arm=45)
    control, treated = population(Case("truth"))[0] @ case.table
    options = {"arm": "arm", "reference": "control", "outcome": QALY, "cost": COST}
    options |= {"adjust": "baseline_utility", "imputation": replace(IMPUTATION, imputations=10)}
    found = {variance: [] for variance in VARIANCES}
    with gathered() as notices:
        for trial in range(trials):
            rng = np.random.default_rng([45, trial])
            data, own = (
                Patients.simulated(case, rng).observed(rng),
                {"seed": trial, "resamples": 2000},
            )
            with reusing_imputations():
                for variance, results in found.items():
                    results.append(
                        data.vs.cost_effectiveness(
                            case.value_set, **options, **own, thresholds=0, variance=variance
                        )
                    )
    ends = "incremental_qaly_low", "incremental_qaly_high"
    print("| adjusted QALY difference | standard | jackknife | notice, with standard |")
    line(
        "45 and 45, 10 imputations",
        *(covers(pl.concat(results), treated - control, *ends) for results in found.values()),
        100 * Counter(one.code for one in notices)["few-imputations"] / trials,
    )


def subgroups(trials=500):
    print("| no interaction | p below 0.05 |")
    for size, groups, clusters in ((60, 2, None), (90, 4, None), (150, 3, 16)):
        rng, p = np.random.default_rng(size), []
        for data in patients((size, size), trials, rng).partition_by("trial"):
            site = np.arange(2 * size) * (clusters or 1) // (2 * size)
            group = rng.integers(groups, size=2 * size)
            # Each site suits each subgroup differently, which only clustering allows for.
            shared = rng.normal(0, 0.05, (2 * size, groups))[site, group] * bool(clusters)
            data = data.with_columns(pl.col("qaly") + shared, site=site, group=group)
            options = {"cost": "cost", "thresholds": 20_000, "cluster": clusters and "site"}
            with gathered():
                p.append(compare_subgroups(data, QALYS, by="group", **ARMS, **options)["p_value"])
        case = f"{2 * size} patients, {groups} subgroups, {clusters or 'no'} clusters"
        line(case, 100 * (pl.concat(p) < 0.05).mean())


if __name__ == "__main__":
    parts = {part.__name__: part for part in (spread, costs, imputation, subgroups)}
    if not sys.argv[1:] or sys.argv[1] not in parts:
        sys.exit(__doc__)
    parts[sys.argv[1]](*map(int, sys.argv[2:]))
