"""A process for each tab, in which its file is read and analysed.

So work can be cancelled at once, a file that crashes a reader costs only its own tab, and no
warning can stray into another tab. When the server dies, the process deletes the tab's folder.
"""

import asyncio
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, TypeVar

from polars_vs.app import folders
from polars_vs.base.errors import PolarsVsError

T = TypeVar("T")
_START = "import sys; sys.path[:] = sys.argv[2:]; from polars_vs.app import worker; worker.{}()"


@dataclass(frozen=True)
class _Step:
    """Sent before the answer, to say how far a job has come."""

    name: str


class Worker:
    """The server's end. Only the server and its own child write to the pipes between them."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._turn = asyncio.Lock()
        self._stopped = False
        self._process = _start(work, folder, subprocess.PIPE)

    async def run(
        self, job: Callable[[Callable[[str], None]], T], starting: Callable[[str], Awaitable[None]]
    ) -> T:
        """The job's answer. To cancel this is to end the process, and to start another."""
        async with self._turn:
            process = self._process
            assert process.stdin and process.stdout
            try:
                await asyncio.to_thread(_send, job, process.stdin)
                while isinstance(
                    got := await asyncio.to_thread(pickle.load, process.stdout), _Step
                ):
                    await starting(got.name)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError) as error:
                self._restart()
                raise PolarsVsError(
                    "the work stopped without an answer. The file may be damaged, or too large "
                    "for this computer's memory."
                ) from error
            except asyncio.CancelledError:
                self._restart()
                raise
        if isinstance(got, PolarsVsError):
            raise got
        return got  # type: ignore[no-any-return]

    def stop(self) -> None:
        self._stopped = True
        self._end()

    def _restart(self) -> None:
        self._end()
        if not self._stopped:
            self._process = _start(work, self._folder, subprocess.PIPE)

    def _end(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout)):
            with suppress(OSError):
                pipe.close()


def _start(part: Callable[[], None], folder: Path, streams: int) -> "subprocess.Popen[bytes]":
    """A process that outlives Ctrl-C and the closing of the terminal, so that it can clean up."""
    command = [sys.executable, "-c", _START.format(part.__name__), str(folder), *sys.path]
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        # It gets a hidden console of its own. With none, a venv's launcher would open a window.
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        apart = {"creationflags": flags, "stderr": subprocess.DEVNULL}
    return subprocess.Popen(command, stdin=streams, stdout=streams, **apart)


def _send(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def work() -> None:
    """The child's end: answer each job in turn."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    # Whatever a library prints must not get among the answers.
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    # On Windows, a library that loads waits for any read of standard input to end.
    orders = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), sys.stdin.fileno())
    # A job that is cancelled then leaves its scratch files where they will be deleted.
    tempfile.tempdir = sys.argv[1]
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[orders, jobs], daemon=True).start()
    while True:
        try:
            answer = jobs.get()(lambda name: _send(_Step(name), answers))
        except PolarsVsError as error:
            answer = error
        except BaseException as error:  # A panic in Polars is no Exception.
            answer = PolarsVsError(f"an unexpected {type(error).__name__} occurred: {error}")
        with suppress(OSError):
            _send(answer, answers)


def _listen(orders: IO[bytes], jobs: "queue.SimpleQueue[Any]") -> None:
    """The pipe ends only when the server has died, and then nobody else will delete the folder."""
    try:
        while True:
            jobs.put(pickle.load(orders))
    finally:
        with suppress(OSError):
            if not folders.remove(Path(sys.argv[1])):
                _start(clean_up, Path(sys.argv[1]), subprocess.DEVNULL)
        os._exit(0)


def clean_up() -> None:
    """Windows deletes no file that a job has open, so this does it once the job's process ends."""
    folders.remove(Path(sys.argv[1]), patience=30)
