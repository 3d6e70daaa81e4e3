"""Time and peak memory of streaming queries on Parquet files of 10 and 100 million rows.

    python benchmarks/scale.py [ROWS]

ROWS is the smaller size. The data are simulated, in a temporary folder of about 1 GB.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from cases import UK, responses
from measure import fastest, in_new_process, peak_gb

import polars_vs as pvs


def write(path: Path, vs: str, rows: int, copies: int) -> None:
    frame = responses(rows, vs, levels=True).with_columns(arm=np.arange(rows) % 2)
    pl.concat([frame.lazy()] * copies).sink_parquet(path)


def run(job: str, path: Path, vs: str) -> tuple[float, float, float]:
    """Seconds, peak GB and the mean utility."""
    value_set = (
        pvs.value_set(vs) if vs == UK else pvs.value_set(vs).with_misspecification(0.03, 0.3)
    )
    scan, scored = pl.scan_parquet(path), path.with_name("scored.parquet")
    if job == "pooled_mean":
        seconds, result = fastest(scan.vs.pooled_mean(value_set, by="arm").collect, 2)
        return seconds, peak_gb(), result["estimate"].mean()
    seconds, _ = fastest(lambda: scan.vs.score(value_set).sink_parquet(scored), 2)
    return seconds, peak_gb(), pl.scan_parquet(scored).select("utility").mean().collect().item()


def main() -> None:
    rows = int(sys.argv[1]) if sys.argv[1:] else 10**7
    print(f"| query | value set | {rows:,} rows, s | {10 * rows:,} rows, s | ratio | peak GB |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        paths = {copies: Path(folder) / f"{copies}.parquet" for copies in (1, 10)}
        for vs in (UK, "sf6d-uk"):
            for copies, path in paths.items():
                in_new_process(write, path, vs, rows, copies)
            means = []
            for job in ("pooled_mean", "score into sink_parquet"):
                small, large = (in_new_process(run, job, path, vs) for path in paths.values())
                means += [small[2], large[2]]
                figures = (small[0], large[0], large[0] / small[0], large[1])
                print(f"| {job} | {vs} |", *(f"{figure:.2f} |" for figure in figures), flush=True)
            np.testing.assert_allclose(means, means[0], rtol=1e-8)


if __name__ == "__main__":
    main()
