"""What the typical error costs, in time and memory, on a million simulated rows.

python benchmarks/typical_error.py
"""

import warnings
from collections.abc import Callable

import numpy as np
import polars as pl
from measure import fastest, in_new_process, peak_gb

import polars_vs as pvs

ROWS = 1_000_000
MOST_RATIO, MOST_MB = 1.5, 500
QALY = pvs.QALY(id="id", time="month", unit="months")
ANALYSES: dict[str, Callable[[pl.DataFrame, pvs.ValueSet], pl.DataFrame]] = {
    "mean": lambda rows, vs: rows.vs.pooled_mean(vs),
    "mean by 1,000 sites": lambda rows, vs: rows.vs.pooled_mean(vs, by="site"),
    "mean QALYs": lambda rows, vs: rows.vs.pooled_mean(vs, outcome=QALY),
}


def simulated(vs: pvs.ValueSet) -> pl.DataFrame:
    """Every state is as likely as any other, which is the worst case. Patients have four visits."""
    states = np.random.default_rng(0).choice(vs.instrument.codes, ROWS)
    row = pl.int_range(pl.len())
    visits = {"id": row // 4, "month": row % 4 * 4, "site": row // 4 % 1000}
    return pl.DataFrame({"state": states}).with_columns(**visits)


def ratio(id: str, analysis: str) -> tuple[float, float]:
    """The seconds with the set's own covariance, and the ratio of the typical error's to them."""
    own = pvs.value_set(id)
    rows, run = simulated(own), ANALYSES[analysis]
    # The two take turns, so that other work on the machine slows both alike.
    sets = own, own.with_typical_error()
    times = [[fastest(lambda vs=vs: run(rows, vs), 1)[0] for vs in sets] for _ in range(9)]
    plain, typical = np.min(times, axis=0)
    return plain, typical / plain


def sf6d_peak_mb(analysis: str) -> float:
    warnings.simplefilter("ignore", pvs.PolarsVsWarning)
    vs = pvs.value_set("sf6d-uk-typical-error")
    ANALYSES[analysis](simulated(vs), vs)
    return 1000 * peak_gb()


def main() -> None:
    warnings.simplefilter("ignore", pvs.PolarsVsWarning)
    print(f"Time, as a ratio to the set's own covariance. A mean's target is {MOST_RATIO}.")
    for id in ("eq5d3l-uk", "eq5d5l-nl"):
        for analysis in ANALYSES:
            seconds, times = ratio(id, analysis)
            print(f"  {id}, {analysis}: {times:.2f} times {1000 * seconds:.0f} ms")
    print(f"Peak memory of the whole process with the SF-6D. The target is {MOST_MB} MB.")
    for analysis in ANALYSES:
        print(f"  {analysis}: {in_new_process(sf6d_peak_mb, analysis):.0f} MB")


if __name__ == "__main__":
    main()
