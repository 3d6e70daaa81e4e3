import io
import shlex
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import polars as pl
import pytest
import typer.main

from polars_vs.cli import main
from tests import simulated
from tests.cli.samples import TRIAL
from tests.reporting.conftest import without_charts  # noqa: F401

# Typer builds its parser anew for each call, which takes a third of a small command's time.
get_command = cache(typer.main.get_command)


@dataclass(frozen=True)
class Run:
    status: int
    out: str
    err: str

    @property
    def table(self):
        assert self.status == 0, self.err
        return pl.read_csv(io.StringIO(self.out))

    @property
    def refusal(self):
        """The message of a mistake, which must be one short line and come with no result."""
        assert (self.status, self.out) == (1, "")
        assert self.err.startswith("error: ")
        assert self.err.count("\n") == 1
        assert len(self.err) < 500
        assert "unexpected" not in self.err
        return self.err


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A working folder that holds trial.csv."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("POLARS_VS_DEBUG", raising=False)
    Path("trial.csv").write_text(TRIAL)
    return tmp_path


@pytest.fixture
def visits():
    """A simulated trial with costs and missed responses, which is also in visits.csv."""
    missed = (pl.col("month") > 0) & ((pl.col("id") + pl.col("month")) % 11 == 0)
    not_yet_treated = (pl.col("month") == 0) & (pl.col("arm") == "treated")
    data = simulated.trial().with_columns(
        pl.when(~missed).then("state"), pl.col("cost") - 400 * not_yet_treated
    )
    data.write_csv("visits.csv")
    return data


@pytest.fixture
def run(capsys, monkeypatch):
    """Run a command line in this process: into a pipe, or on a terminal of so many columns."""
    monkeypatch.setattr(typer.main, "get_command", get_command)

    def command(line, terminal=None):
        with monkeypatch.context() as patch:
            if terminal:
                patch.setattr(sys.stdout, "isatty", lambda: True)
                patch.setenv("COLUMNS", str(terminal))
            status = main(
                shlex.split(line.replace("\\", "\\\\") if sys.platform == "win32" else line)
            )
        return Run(status, *capsys.readouterr())

    return command
