"""The page's worker and its folders."""

import asyncio
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from polars_vs.app.folders import Folder, sweep
from polars_vs.app.worker import Worker
from tests.windows import jobs

SECONDS = 120
"""Far more than a slow computer needs. It only turns a hang into a failure."""

DIE_DURING_A_JOB = """
import asyncio, functools, os
from polars_vs.app.folders import Folder
from polars_vs.app.worker import Worker
from tests.windows.jobs import hold_open

async def die(step):
    print(os.listdir(folder.path), flush=True)
    os._exit(1)

folder = Folder()
asyncio.run(Worker(folder.path).run(functools.partial(hold_open, folder.path / "a.csv"), die))
"""


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    return tmp_path


def test_a_job_can_load_scipy_while_the_worker_listens(scratch):
    steps = []

    async def starting(step):
        steps.append(step)

    worker = Worker(scratch)
    try:
        answer = asyncio.run(asyncio.wait_for(worker.run(jobs.solve, starting), SECONDS))
    finally:
        worker.stop()
    assert (steps, answer) == (["Loading"], 0.5)


def test_a_file_that_a_job_has_open_is_deleted_when_the_server_dies(scratch):
    server = subprocess.run(
        [sys.executable, "-c", DIE_DURING_A_JOB],
        cwd=Path(__file__).parents[2],
        stdout=subprocess.PIPE,
        timeout=SECONDS,
    )
    assert b"a.csv" in server.stdout
    deadline = time.monotonic() + SECONDS
    while left := list(scratch.glob("polars-vs-*")):
        assert time.monotonic() < deadline, left
        time.sleep(0.1)


def test_only_abandoned_folders_are_swept(scratch):
    def unlocked(name, file, days):
        (scratch / name).mkdir()
        (scratch / name / file).touch()
        os.utime(scratch / name, (time.time() - days * 86_400,) * 2)
        return scratch / name

    in_use, crashed = Folder(), Folder()
    for folder in (in_use, crashed):
        (folder.path / "a.csv").touch()
    crashed._lock.close()
    unlocked("polars-vs-old_0000", "0123456789abcdef.csv", days=2)
    recent = unlocked("polars-vs-new_0000", "0123456789abcdef.csv", days=0)
    the_users = unlocked("polars-vs-analysis", "trial.csv", days=2)
    sweep()
    assert (in_use.path / "a.csv").exists()
    in_use.remove()
    assert set(scratch.iterdir()) == {recent, the_users}
