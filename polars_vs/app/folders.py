"""The private folders that hold uploads, and deleting those that a crash or a power cut left.

Beside each folder is a lock file. The system frees the lock when its process ends, however it ends.
"""

import re
import shutil
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import IO

_PREFIX, _LOCK = "polars-vs-", ".in-use"
_FOLDER = re.compile(_PREFIX + "[a-z0-9_]{8}")
_UPLOAD = re.compile(r"[0-9a-f]{16}(\.\w+)*")
_DAY = 24 * 60 * 60


class Folder:
    """A new folder that only this user can open, and that `sweep` spares while it is in use."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix=_PREFIX))
        self._lock = _lock_of(self.path).open("xb", buffering=0)
        # The text comes second, so a file with text that can be locked has lost its owner.
        if _take(self._lock):
            self._lock.write(b"polars-vs is using the folder of this name.\n")

    def remove(self) -> None:
        self._lock.close()
        remove(self.path, patience=2)


def remove(folder: Path, patience: float = 0) -> bool:
    """Whether the folder is gone. Windows deletes no open file, so try for `patience` seconds."""
    deadline = time.monotonic() + patience
    while True:
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            with suppress(OSError):
                _lock_of(folder).unlink()
            return True
        if time.monotonic() >= deadline:
            return False
        time.sleep(0.1)


def sweep() -> None:
    """Delete the folders of this user's earlier runs, and none that another run still uses."""
    for entry in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        folder = entry.with_name(entry.name.removesuffix(_LOCK))
        # Another user's folder cannot be opened, and stays.
        with suppress(OSError):
            if _FOLDER.fullmatch(folder.name) and _is_abandoned(folder):
                remove(folder)


def _is_abandoned(folder: Path) -> bool:
    if _lock_of(folder).exists():
        with _lock_of(folder).open("rb+", buffering=0) as lock:
            return _take(lock) and bool(lock.read(1))
    # Version 0.2 took no lock. Its folders are known by their uploads' names, and by their age.
    names = [file.name for file in folder.iterdir()]
    is_old = time.time() - folder.stat().st_mtime > _DAY
    return is_old and bool(names) and all(map(_UPLOAD.fullmatch, names))


def _lock_of(folder: Path) -> Path:
    return folder.with_name(folder.name + _LOCK)


def _take(lock: IO[bytes]) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True
