"""Writing a file so that it appears whole or not at all."""

import errno
import os
import secrets
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from polars_vs.base.errors import FileError

_LONGEST_PATH = 259
"""On Windows, unless an administrator has allowed more."""

_REMOVE_WHEN_CLOSED = """
import os, shutil, sys, time
for _ in range(300):
    for path in filter(os.path.exists, sys.argv[1:]):
        try:
            shutil.rmtree(path) if os.path.isdir(path) else os.unlink(path)
        except OSError:
            time.sleep(0.1)
"""

_unfinished: set[Path] = set()


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Give a scratch path beside `path`, and move it there if the block succeeds."""
    # Where a path is near the limit, the scratch name is no longer than the file's own.
    room = max(_room_beside(path), len(path.name), 4)
    try:
        with _removed_after(path.with_name(f".{secrets.token_hex(4)}.part"[:room])) as scratch:
            yield scratch
            # Or a power cut could leave the new name on content that never reached the disk.
            with scratch.open("rb+") as stream:
                os.fsync(stream.fileno())
            # A file that only its owner could read must not become public by being replaced.
            if sys.platform != "win32":
                with suppress(OSError):
                    shutil.copymode(path, scratch)
            _move(scratch, path)
    except OSError as error:
        advice = (
            "Make room, or write to another disk."
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            else "Check that the folder exists and that you may write to it."
        )
        raise FileError(f"cannot write {path}: {error.strerror or error}. {advice}") from error


@contextmanager
def scratch_folder(path: Path) -> Iterator[Path]:
    """For a library's working files, on the disk that `path` is written to if their names fit."""
    beside = path.parent if _room_beside(path) >= 30 else None
    with _removed_after(Path(tempfile.mkdtemp(".part", ".", beside))) as folder:
        yield folder


def _room_beside(path: Path) -> int:
    """The characters that a name in the same folder is sure to be allowed."""
    return _LONGEST_PATH - len(str(path.absolute().parent)) - 1


def _move(scratch: Path, path: Path) -> None:
    """Windows replaces no open file. A virus scanner lets go of one soon, and Excel does not."""
    for pause in (0.05, 0.2, 0.5, None):
        try:
            scratch.replace(path)
            return
        except PermissionError as error:
            if pause is not None:
                time.sleep(pause)
            elif path.is_file():
                program = "Word" if path.suffix.lower() == ".docx" else "Excel"
                raise FileError(
                    f"cannot write {path}: it is open in another program, or is read-only. Close "
                    f"it in {program} or wherever it is open, or choose another name."
                ) from error
            else:
                raise


@contextmanager
def _removed_after(scratch: Path) -> Iterator[Path]:
    _unfinished.add(scratch)
    try:
        yield scratch
    finally:
        _remove([scratch])
        _unfinished.discard(scratch)


def remove_unfinished() -> None:
    """Remove the scratch files, for a process that is about to end in the middle of a block."""
    _remove(list(_unfinished.copy()))


def _remove(paths: list[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    # Windows deletes no open file, so another process does it once this one has let go.
    if sys.platform == "win32" and (left := [path for path in paths if path.exists()]):
        with suppress(OSError):
            nowhere = subprocess.DEVNULL
            cleaner = subprocess.Popen(
                [sys.executable, "-I", "-c", _REMOVE_WHEN_CLOSED, *left],
                stdin=nowhere,
                stdout=nowhere,
                stderr=nowhere,
                creationflags=subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP,
            )
            # It is never waited for, and Python would warn of that.
            cleaner.returncode = 0
