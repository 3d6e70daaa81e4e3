"""The PBS trial's report, with imputation and clusters, against that of an earlier release.

    git worktree add ../earlier b2b378d
    python benchmarks/report.py pbs-trial.csv ../earlier

The earlier release needs its own extra "report" to be installed too.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

PROGRAM = """
import sys, time, warnings
import polars_vs as pvs

warnings.simplefilter("ignore")
start = time.perf_counter()
pvs.report(
    sys.argv[1], "eq5d3l-uk", "report.html", arm="arm", reference="control", cluster="site",
    outcome=pvs.QALY(id="id", time="month", unit="months"), cost=pvs.Cost("cost"),
    adjust="baseline_utility", adjust_cost="baseline_cost", imputation=pvs.Imputation(),
)
print(time.perf_counter() - start)
"""


def seconds(data: Path, checkout: Path) -> float:
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", PROGRAM, data.resolve()]
        return float(subprocess.check_output(command, cwd=folder, env=environment))


if __name__ == "__main__":
    data, earlier = map(Path, sys.argv[1:])
    runs = [(seconds(data, Path(__file__).parents[1]), seconds(data, earlier)) for _ in range(2)]
    now, then = map(min, zip(*runs, strict=True))
    print(f"now {now:.1f} s, earlier {then:.1f} s, ratio {now / then:.2f} (target 0.35)")
