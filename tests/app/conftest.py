"""A tab with no browser, a real server in a process of its own, and real browsers to drive it."""

import os
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

from polars_vs.app.tabs import Files
from tests.app.driving import Page, started, until
from tests.app.using import Using


@pytest.fixture
def desk(tmp_path):
    return Using(Files(tmp_path))


@dataclass
class Server:
    address: str
    process: subprocess.Popen
    scratch: Path
    """Its folder for temporary files."""

    @property
    def host(self):
        return self.address.split("/")[2]

    def uploads(self):
        return sorted(path for path in self.scratch.glob("polars-vs-*/**/*") if path.is_file())


@contextmanager
def serving(folder):
    (scratch := folder / "scratch").mkdir()
    places = {"TMPDIR": str(scratch), "POLARS_VS_HOME": str(folder / "home")}
    command = [sys.executable, "-c", "from polars_vs.app.serving import serve; serve(None, False)"]
    with (folder / "log").open("w", encoding="utf-8") as log:
        process = subprocess.Popen(command, env=os.environ | places, stderr=log)
    try:
        until(lambda: "Ctrl-C" in (folder / "log").read_text("utf-8") or process.poll() is not None)
        said = (folder / "log").read_text("utf-8")
        assert process.poll() is None, said
        yield Server(said.split()[3], process, scratch)
    finally:
        process.terminate()
        process.wait()
    said = (folder / "log").read_text("utf-8")
    assert "Traceback" not in said, said


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture(
    scope="module", params=["chromium", pytest.param("firefox", marks=pytest.mark.slow)]
)
def browser(request, tmp_path_factory):
    downloads = tmp_path_factory.mktemp("downloads")
    with started(request.param, downloads) as driver:
        yield driver, downloads


@pytest.fixture
def page(browser, server):
    """A new tab, which may have no error in its script and may load nothing from elsewhere."""
    opened = Page(*browser, server.address)
    yield opened
    faults = opened.faults()
    opened.close()
    assert not faults
