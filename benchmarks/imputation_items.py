"""Bias and coverage of imputation by item, in simulated trials with 60 mostly unused items.

    python benchmarks/imputation_items.py [TRIALS] [CASE ...]

A latent severity drives each patient's answers and their use of every item. Each item also has its
own habit, which a patient keeps between visits. The rarest items cost most, so that totals are
skewed. Dropout is likelier after a low utility, above all in the treated arm.

Bias is measured against the same trial's estimate before anything is deleted, as a share of the
true cost of an arm.
"""

import sys
import time
import warnings

import numpy as np
import polars as pl
from scipy import special, stats

import polars_vs as pvs

ITEMS, PER_ARM, VISITS = 60, 150, 3
SHARE = np.geomspace(0.5, 0.005, ITEMS)
"""About the share of patients who use each item in a period."""
PRICE = 15 / SHARE**0.8 * np.tile([0.3, 1, 2], ITEMS // 3)
NAMES = [f"item_{i:02}" for i in range(ITEMS)]
COSTING = pvs.Costing(pl.DataFrame({"item": NAMES, "unit_cost": PRICE}))
QALY = pvs.QALY(id="id", time="month", unit="months")
UK = pvs.value_set("eq5d3l-uk")
CASES = {
    "dropout": (-2.0, 0.0, 0),
    "3% of items skipped": (-np.inf, 0.03, 0),
    "both, with 5 items from records": (-2.0, 0.03, 5),
}
"""The log odds of leaving, the share of items skipped, and how many items are never missing."""


def patients(per_arm: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """States as patients × visits, and use as patients × visits × items. Odd ones are treated."""
    size = 2 * per_arm
    severity = 0.85 * rng.normal(size=(size, 1)) + 0.5 * rng.normal(size=(size, VISITS))
    severity[1::2, 1:] -= 0.3
    felt = 0.8 * severity[..., None] + 0.6 * rng.normal(size=(size, VISITS, 5))
    states = np.searchsorted([-0.05, 1.5], felt) @ 3 ** np.arange(5)[::-1]
    odds = (
        special.logit(SHARE) - 0.5 + 0.7 * severity[..., None] + rng.normal(size=(size, 1, ITEMS))
    )
    return states, (rng.logistic(size=odds.shape) < odds) * rng.geometric(0.5, odds.shape)


def observed(
    states: np.ndarray, use: np.ndarray, case: str, rng: np.random.Generator
) -> pl.DataFrame:
    (leaving, skipping, recorded), size = CASES[case], len(states)
    utility = UK.table()["utility"].to_numpy()[states]
    slope = np.where(np.arange(size) % 2, 3, 1.5)[:, None]
    leaves = rng.logistic(size=states.shape) < leaving + slope * (0.6 - utility)
    gone = np.cumsum(leaves, axis=1) - leaves > 0
    # The sicker skip more.
    lost = gone[..., None] | (rng.random(use.shape) < skipping * (1.7 - utility[..., None]))
    lost[..., :recorded] = False
    items = np.where(lost, np.nan, use).reshape(-1, ITEMS)
    columns = {
        "id": np.repeat(np.arange(size), VISITS),
        "arm": np.repeat(np.arange(size) % 2, VISITS),
        "month": np.tile(6 * np.arange(VISITS), size),
        "state": np.where(gone, np.nan, UK.instrument.codes[states]).ravel(),
    }
    return pl.DataFrame(columns | dict(zip(NAMES, items.T.copy(), strict=True)), nan_to_null=True)


def totals(frame: pl.DataFrame) -> np.ndarray:
    """Copies × patients."""
    cost = frame.select(NAMES).to_numpy() @ PRICE
    return cost.reshape(-1, 2 * PER_ARM, VISITS)[..., 1:].sum(axis=2)


def intervals(total: np.ndarray) -> np.ndarray:
    """The treated arm's mean and the difference, each with half its interval by Rubin's rules."""
    arms, copies = (total[:, 0::2], total[:, 1::2]), len(total)
    sizes = [np.isfinite(arm[0]).sum() for arm in arms]
    if min(sizes) < 2:
        return np.full((2, 2), np.nan)
    control, treated = (np.nanmean(arm, axis=1) for arm in arms)
    a, b = (np.nanvar(arm, axis=1, ddof=1).mean() / n for arm, n in zip(arms, sizes, strict=True))
    found = []
    for each, within, df in (
        (treated, b, sizes[1] - 1),
        (treated - control, a + b, sum(sizes) - 2),
    ):
        between = (1 + 1 / copies) * each.var(ddof=1) if copies > 1 else 0
        if share := between / (within + between):
            df = 1 / (share**2 / (copies - 1) + (df + 3) / ((df + 1) * df * (1 - share)))
        found.append((each.mean(), stats.t.ppf(0.975, df) * np.sqrt(within + between)))
    return np.array(found)


def simulate(case: str, trials: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The bias, its standard error and the coverage, as methods × estimates.

    The methods are the data before deletion, complete cases and imputation.
    """
    rng = np.random.default_rng(0)
    many = np.hstack([(patients(5000, rng)[1][:, 1:] @ PRICE).sum(axis=1) for _ in range(12)])
    truth = np.array([many[1::2].mean(), many[1::2].mean() - many[0::2].mean()])
    imputation, results = pvs.Imputation(by="arm", imputations=20, iterations=5), []
    for trial in range(trials):
        rng = np.random.default_rng([list(CASES).index(case), trial])
        states, use = patients(PER_ARM, rng)
        data = observed(states, use, case, rng)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pvs.PolarsVsWarning)
            copies = pvs.complete(
                data, UK, outcome=QALY, cost=COSTING, imputation=imputation, seed=trial
            )
        before = (use[:, 1:] @ PRICE).sum(axis=1)[None]
        results.append([intervals(total) for total in (before, totals(data), totals(copies))])
    estimate, half = np.moveaxis(results, -1, 0)
    error = (estimate - estimate[:, :1]) / truth[0]
    # With items skipped, an arm may have no complete cases, and so no estimate.
    noise = np.nanstd(error, axis=0) / np.isfinite(error).sum(axis=0) ** 0.5
    return np.nanmean(error, axis=0), noise, (np.abs(estimate - truth) < half).mean(axis=0)


def main() -> None:
    trials, chosen = int(sys.argv[1]) if sys.argv[1:] else 50, map(int, sys.argv[2:])
    print("Coverage (bias ± its standard error), in per cent.\n")
    print("| missing | method | treated arm's cost | difference |\n|---|---|---|---|")
    for case in [list(CASES)[number - 1] for number in chosen] or CASES:
        start = time.process_time()
        rows = zip(*(100 * figure for figure in simulate(case, trials)), strict=True)
        for method, row in zip(("before deletion", "complete cases", "imputed"), rows, strict=True):
            cells = (f"{c:.1f} ({b:+.1f} ± {e:.1f}) |" for b, e, c in zip(*row, strict=True))
            print(f"| {case} | {method} |", *cells, flush=True)
        print(f"{(time.process_time() - start) / trials:.2f} s of CPU a trial", file=sys.stderr)


if __name__ == "__main__":
    main()
