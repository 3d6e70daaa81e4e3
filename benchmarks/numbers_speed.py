"""Time the mean of a column of distinct numbers beside a plain weighted mean, which checks nothing.

    python benchmarks/numbers_speed.py [--rows 10000000] [--cpu]

The data are simulated. `--cpu` compares processor time, for a machine that has other work.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import polars as pl

import polars_vs as pvs

TARGET = 2
Task = Callable[[], pl.DataFrame]


def ours(
    data: pl.DataFrame | pl.LazyFrame, vs: pvs.Utilities | pvs.Measured, by: list[str]
) -> pl.DataFrame:
    return pvs.pooled_mean(data, vs, by=by, weights="w").lazy().select("estimate").collect()


def plain(data: pl.DataFrame, column: str, by: list[str]) -> pl.DataFrame:
    y, w = pl.col(column), pl.col("w")
    mean = (y * w).sum() / (w * y.is_not_null() if data[column].has_nulls() else w).sum()
    rows = data.lazy()
    return (rows.group_by(by).agg(mean).sort(by).drop(by) if by else rows.select(mean)).collect()


def cases(rows: int) -> Iterator[tuple[str, Task, Task]]:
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
        yield name, partial(ours, frame, vs, by), partial(plain, data, vs.column, by)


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

    print("| case | ours, s | plain, s | ratio | target | met |\n|---|---|---|---|---|---|")
    for name, *tasks in cases(options.rows):
        np.testing.assert_allclose(*(task() for task in tasks), rtol=1e-9)
        own, theirs = np.median([list(map(seconds, tasks)) for _ in range(7)], axis=0)
        met = "yes" if own <= TARGET * theirs else "**no**"
        print(f"| {name} | {own:.3f} | {theirs:.3f} | {own / theirs:.2f} | {TARGET} | {met} |")


if __name__ == "__main__":
    main()
