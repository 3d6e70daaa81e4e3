"""Time the mean of a column of distinct numbers beside a plain weighted mean, which checks nothing.

    python benchmarks/numbers_speed.py [--rows 10000000] [--cpu]

The target is twice the plain time. The data are simulated.
`--cpu` compares processor time, for a machine that has other work.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import polars as pl

import polars_vs as pvs

TARGET = 2
Frame = pl.DataFrame | pl.LazyFrame
Task = Callable[[], pl.DataFrame]


def ours(data: Frame, vs: pvs.Utilities | pvs.Measured, by: list[str]) -> pl.DataFrame:
    result = pvs.pooled_mean(data, vs, by=by, weights="w")
    return result.lazy().select("estimate", "std_error").collect()


def plain(data: pl.DataFrame, column: str, by: list[str], *, error: bool) -> pl.DataFrame:
    """In one pass, by raw sums, which would lose the error of numbers that are far from 0."""
    y, w, rows = pl.col(column), pl.col("w"), data.lazy()
    rows = rows.drop_nulls(column) if data[column].has_nulls() else rows
    sums = {"w": w.sum(), "wy": (w * y).sum()}
    results = {"mean": (mean := pl.col("wy") / w)}
    if error:
        sums |= {"n": pl.len(), "ww": (w * w).sum(), "wwy": (w * y * w).sum()}
        sums["wwyy"] = ((w * y) * (w * y)).sum()
        squares = pl.col("wwyy") - 2 * mean * pl.col("wwy") + mean**2 * pl.col("ww")
        results["error"] = (squares * pl.col("n") / (pl.col("n") - 1)).sqrt() / w
    summed = rows.group_by(by).agg(**sums).sort(by) if by else rows.select(**sums)
    return summed.select(**results).collect()


def cases(rows: int) -> Iterator[tuple[str, Task, Task, Task]]:
    rng = np.random.default_rng(0)
    data = pl.DataFrame(
        {
            "u": rng.uniform(-0.5, 1, rows),
            "w": rng.uniform(0.5, 2, rows),
            "arm": rng.integers(2, size=rows),
            "site": rng.integers(10_000, size=rows),
        }
    ).with_columns(gaps=pl.when(pl.Series(rng.random(rows) > 0.1)).then("u"))
    for name, frame, vs, by in (
        ("Utilities", data, pvs.Utilities("u"), []),
        ("Measured", data, pvs.Measured("u"), []),
        ("Utilities, lazy", data.lazy(), pvs.Utilities("u"), []),
        ("Utilities, a tenth missing", data, pvs.Utilities("gaps"), []),
        ("Utilities, by arm", data, pvs.Utilities("u"), ["arm"]),
        ("Utilities, by 10,000 sites", data, pvs.Utilities("u"), ["site"]),
    ):
        both, alone = (partial(plain, data, vs.column, by, error=e) for e in (True, False))
        yield name, partial(ours, frame, vs, by), both, alone


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10**7)
    parser.add_argument("--cpu", action="store_true")
    options = parser.parse_args()
    clock = time.process_time if options.cpu else time.perf_counter

    def seconds(task: Task) -> float:
        start = clock()
        task()
        return clock() - start

    print(
        "| case | ours, s | plain mean and error, s | ratio | met | ratio to the mean alone | met |"
    )
    print("|---|---|---|---|---|---|---|")
    for name, *tasks in cases(options.rows):
        np.testing.assert_allclose(*(task() for task in tasks[:2]), rtol=1e-9)
        own, *theirs = np.median([list(map(seconds, tasks)) for _ in range(7)], axis=0)
        ratios = (f"{own / t:.2f} | {'yes' if own <= TARGET * t else '**no**'}" for t in theirs)
        print(f"| {name} | {own:.3f} | {theirs[0]:.3f} | {' | '.join(ratios)} |")


if __name__ == "__main__":
    main()
