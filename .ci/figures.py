"""Print the figures of the demo, a scored file and a report, to compare between systems."""

import hashlib
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import polars as pl

import polars_vs as pvs
from polars_vs.app.simulated import simulated_trial

DEMO = Path(__file__).resolve().parents[1] / "examples" / "trial_analysis.py"


def run(*arguments: object, folder: str) -> bytes:
    """The output goes to a pipe, so it has the system's own encoding."""
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=600)
    if done.returncode:
        sys.exit(done.stderr.decode("ascii", "backslashreplace"))
    return done.stdout


def show(title: str, text: bytes) -> None:
    lines = [b" ".join(re.findall(rb"-?\d[\d,.]*", line)) for line in text.splitlines()]
    assert any(lines), f"{title} has no figures"
    print(title, *(line.decode() for line in lines if line), sep="\n")


with tempfile.TemporaryDirectory() as folder:
    show("The demo", run(DEMO, folder=folder))

    trial = simulated_trial(120).with_columns(site=pl.lit("Malmö, Łódź"))
    pvs.write(trial, Path(folder, "Malmö.csv"))
    common = ["Malmö.csv", "--value-set", "eq5d3l-uk"]
    run("-m", "polars_vs", "score", *common, "-o", "scored.csv", folder=folder)
    scored = Path(folder, "scored.csv").read_bytes()
    print("The scored file", scored.splitlines()[1], hashlib.sha256(scored).hexdigest(), sep="\n")

    analysis = "--id patient --time month --unit months --death month_of_death --arm arm"
    options = [*analysis.split(), "--reference", "usual care", "--cost", "cost"]
    run("-m", "polars_vs", "report", *common, *options, "-o", "report.html", folder=folder)
    tables = re.findall(rb"(?s)<table.*?</table>", Path(folder, "report.html").read_bytes())
    # A table of the software that was used would differ.
    results = [table for table in tables if b"Python" not in table]
    show("The report", re.sub(rb"<[^>]*>", b" ", b"\n".join(results)))
