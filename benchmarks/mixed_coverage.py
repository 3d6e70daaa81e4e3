"""How often a mixed model's 95% intervals hold the truth, when the true tariff is drawn at random.

    python benchmarks/mixed_coverage.py [trials]

Each simulated trial has 300 patients and five visits. Patients progress at random times, the new
arm is healthier after the start, and those who answer badly are more likely to drop out. Each trial
has its own true tariff, drawn from the UK 3L set's typical error, and is analysed with the
published one.
"""

import sys
import warnings

import numpy as np
import polars as pl

import polars_vs as pvs

UK = pvs.value_set("eq5d3l-uk-typical-error")
PATIENTS, VISITS, PROGRESSION, TREATMENT = 300, 5, 0.7, -0.4
STATES, UTILITY = (UK.table()[name].to_numpy() for name in ("state", "utility"))


def answers(rng: np.random.Generator, shift: np.ndarray) -> np.ndarray:
    """Patients × visits: each answer's position among the states."""
    burden = shift + 0.8 * rng.normal(size=(len(shift), 1)) + 0.4 * rng.normal(size=shift.shape)
    levels = np.digitize(burden[..., None] + 0.7 * rng.normal(size=(*shift.shape, 5)), [0.6, 2.4])
    return levels @ 3 ** np.arange(4, -1, -1)


def trial(rng: np.random.Generator, progresses: bool) -> pl.DataFrame:
    id, visit = np.indices((PATIENTS, VISITS))
    group = visit >= rng.integers(1, 8, (PATIENTS, 1)) if progresses else id % 2 == 1
    state = answers(rng, group * (PROGRESSION if progresses else TREATMENT * (visit > 0)))
    utility = UTILITY[state]
    leaves = rng.random(state.shape) < np.where(utility < 0.5, 0.12, 0.06)
    stays = np.cumsum(leaves, axis=1) - leaves == 0
    columns = {"id": id, "visit": visit, "group": group * 1, "state": STATES[state]}
    return pl.DataFrame({name: values[stays] for name, values in columns.items()})


def coverage(trials: int, mmrm: bool = True) -> pl.DataFrame:
    rng = np.random.default_rng(0)
    well, ill, treated = (
        np.bincount(answers(rng, np.full((10**6, 1), shift)).ravel(), minlength=243) / 10**6
        for shift in (0, PROGRESSION, TREATMENT)
    )
    tariffs = UK.draws(trials, seed=1).sort("draw", "state")["utility"].to_numpy().reshape(-1, 243)
    results = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pvs.PolarsVsWarning)
        for tariff in tariffs:
            found, data = {}, trial(rng, progresses=True)
            for variance in ("standard", "jackknife"):
                fit = pvs.mixed_fit(data, UK, "group", id="id", variance=variance)
                means = fit.means("group")
                found["before progression", variance] = means[0], well
                found["after progression", variance] = means[1], ill
                found["their difference", variance] = fit.differences("group", 0), ill - well
            if mmrm:
                formula = "baseline_utility + group * C(visit)"
                options = {"id": "id", "time": "visit", "covariance": "unstructured"}
                fit = pvs.mixed_fit(trial(rng, progresses=False), UK, formula, **options)
                last = fit.differences("group", 0, by="visit")[-1]
                found["MMRM, arms at the last visit", "standard"] = last, treated - well
            for key, (result, shares) in found.items():
                row, truth = result.row(0, named=True), shares @ tariff
                alone = abs(row["estimate"] - truth) < 1.97 * row["std_error_sampling"]
                results.append((*key, row["conf_low"] < truth < row["conf_high"], bool(alone)))
    names = ["quantity", "variance", "covered", "by_sampling_error_alone"]
    table = pl.DataFrame(
        results, dict(zip(names, (str, str, bool, bool), strict=True)), orient="row"
    )
    return table.group_by("quantity", "variance", maintain_order=True).mean()


if __name__ == "__main__":
    print(coverage(int(sys.argv[1]) if sys.argv[1:] else 300))
