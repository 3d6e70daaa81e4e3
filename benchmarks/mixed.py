"""The time of a mixed model's fit and its means, beside statsmodels' MixedLM.

    python benchmarks/mixed.py

The data are the simulated cancer trial, and 100 copies of its patients. Ours starts from the
answers and includes the value set's error. MixedLM starts from scored utilities, and gives neither
that error nor degrees of freedom. It has no unstructured covariance. Times are of the processor.
"""

import time
import warnings
from collections.abc import Callable
from pathlib import Path

import polars as pl
import statsmodels.formula.api as smf

import polars_vs as pvs

warnings.simplefilter("ignore")

TRIAL = pl.read_csv(Path(__file__).parents[1] / "examples" / "cancer-simulated.csv")
SETS = {name: pvs.value_set(f"eq5d5l-england-{name}") for name in ("borrowed", "typical-error")}
ADJUSTED = "utility ~ status + baseline_utility + adverse_event"


def seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def beside_mixedlm(data: pl.DataFrame, formula: str, repeats: int) -> None:
    scored = pvs.score(data, SETS["borrowed"])
    if "baseline" in formula:
        start = pl.col("utility").first().over("id")
        scored = scored.with_columns(baseline_utility=start).filter(pl.col("visit") > 0)
    frame = scored.to_pandas()
    theirs = seconds(lambda: smf.mixedlm(formula, frame, groups="id").fit(), repeats)
    for name, vs in SETS.items():
        ours = seconds(
            lambda vs=vs: pvs.mixed_fit(data, vs, formula, id="id", time="visit").means("status"), 4
        )
        print(
            f"{data.height:>7,} visits, {formula}, {name}: {ours:.3f} s, MixedLM {theirs:.2f} s, "
            f"{theirs / ours:.0f} times as fast"
        )


def mmrm(data: pl.DataFrame) -> None:
    rows, formula = data.filter(pl.col("visit") <= 8), "baseline_utility + arm * C(visit)"
    options = {"id": "id", "time": "visit", "covariance": "unstructured"}
    ours = seconds(
        lambda: pvs.mixed_fit(rows, SETS["borrowed"], formula, **options).differences(
            "arm", "standard", by="visit"
        ),
        2,
    )
    print(f"{rows.height:>7,} visits, an MMRM of eight visits: {ours:.3f} s")


if __name__ == "__main__":
    large = pl.concat(TRIAL.with_columns(pl.col("id") + f"-{k}") for k in range(100))
    beside_mixedlm(TRIAL, "utility ~ status", 3)
    beside_mixedlm(TRIAL, ADJUSTED, 3)
    mmrm(TRIAL)
    beside_mixedlm(large, "utility ~ status", 1)
    mmrm(large)
