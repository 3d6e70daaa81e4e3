"""Run or test polars-vs in a fresh clone. Needs only Python 3.11 or later.

    python run.py demo                   evaluate a simulated trial, and write its chapter in Word
    python run.py demo FILE [OPTIONS]    pooled means of your file; see `polars-vs mean --help`
    python run.py test [OPTIONS]         run the tests; the options are pytest's

The first run makes an environment in .venv and installs what the command needs.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
DEFAULT_SET = "eq5d3l-uk"


def prepare(extra: str) -> None:
    """Install the project with `extra`, unless that was done for these requirements."""
    requirements = (ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)
    done = ENVIRONMENT / f"installed-{extra}-{hashlib.sha256(requirements).hexdigest()[:12]}"
    if done.exists() and PYTHON.exists():
        return
    print(f"Installing polars-vs[{extra}] in {ENVIRONMENT}", file=sys.stderr)
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    install = [
        PYTHON,
        "-m",
        "pip",
        "install",
        "--quiet",
        "--disable-pip-version-check",
        "--editable",
    ]
    if subprocess.call([*install, f".[{extra}]"], cwd=ROOT, stdout=sys.stderr):
        sys.exit(f"The installation failed: see above. Delete {ENVIRONMENT} to start afresh.")
    done.touch()


def demo(arguments: list[str]) -> int:
    if not arguments:
        prepare("files,report")
        return subprocess.call([PYTHON, ROOT / "examples" / "trial_analysis.py"])
    prepare("files")
    named = ("--value-set", "-v", "--dsu", "--utilities", "--measured", "--country")
    if not any(argument.startswith(named) for argument in arguments):
        print(f"Using {DEFAULT_SET}. Choose another with --value-set ID.", file=sys.stderr)
        arguments = [*arguments, "--value-set", DEFAULT_SET]
    return subprocess.call([PYTHON, "-m", "polars_vs", "mean", *arguments])


def test(arguments: list[str]) -> int:
    prepare("dev")
    # Many tests start Python afresh, and each would compile the package if nothing were cached.
    subprocess.call([PYTHON, "-m", "compileall", "-q", "polars_vs"], cwd=ROOT)
    # The workers would otherwise each start a BLAS thread for every core.
    environment = {"OPENBLAS_NUM_THREADS": "1"} | os.environ
    pytest = [PYTHON, "-m", "pytest", "--numprocesses=auto", "--maxprocesses=8", "--dist=worksteal"]
    return subprocess.call([*pytest, "-ra", *arguments], cwd=ROOT, env=environment)


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("polars-vs needs Python 3.11 or later.")
    command = {"demo": demo, "test": test}.get(sys.argv[1] if sys.argv[1:] else "")
    sys.exit(command(sys.argv[2:]) if command else __doc__)
