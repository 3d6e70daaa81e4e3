"""Writing a file so that it appears whole or not at all."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from polars_vs.base.errors import FileError

_unfinished: set[Path] = set()


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Give a scratch path beside `path`, and move it there if the block succeeds."""
    scratch = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.part")
    _unfinished.add(scratch)
    try:
        yield scratch
        # Or a power cut could leave the new name on content that never reached the disk.
        with scratch.open("rb+") as stream:
            os.fsync(stream.fileno())
        # A file that only its owner could read must not become public by being replaced.
        with suppress(OSError):
            shutil.copymode(path, scratch)
        scratch.replace(path)
    except OSError as error:
        advice = (
            "Make room, or write to another disk."
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            else "Check that the folder exists and that you may write to it."
        )
        raise FileError(f"cannot write {path}: {error.strerror or error}. {advice}") from error
    finally:
        with suppress(OSError):
            scratch.unlink()
        _unfinished.discard(scratch)


def remove_unfinished() -> None:
    """Remove the scratch files, for a process that is about to end in the middle of a block."""
    for scratch in _unfinished.copy():
        with suppress(OSError):
            scratch.unlink()
