"""Running a command, so that whatever happens ends in a status and at most a short message."""

import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import polars as pl

from polars_vs.base.errors import PolarsVsError, PolarsVsWarning
from polars_vs.cli.output.messages import Status, say, tell
from polars_vs.cli.program import program
from polars_vs.cli.signals import until_stopped


def main(args: Sequence[str] | None = None) -> int:
    """Run `polars-vs` with `args`, by default those of the process, and return its status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    # The page's server takes Ctrl-C itself, on the main thread, to delete the uploads first.
    if args is None and sys.argv[1:2] != ["app"]:
        return until_stopped(partial(_run, sys.argv[1:]))
    return _run(sys.argv[1:] if args is None else args)


def _run(args: Sequence[str]) -> int:
    try:
        with _plain_warnings():
            program(args)(args, prog_name="polars-vs")
    except SystemExit as stop:
        return int(stop.code or 0)
    except (Exception, pl.exceptions.PanicException) as error:
        if os.environ.get("POLARS_VS_DEBUG"):
            raise
        say("error", _describe(error))
        return Status.FAILED
    return 0


def _describe(error: BaseException) -> str:
    if isinstance(error, PolarsVsError):
        return error.marked
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    cause = str(error).strip().partition("\n")[0][:300].rstrip(".")
    return (
        f"unexpected {type(error).__name__}: {cause}. Please report it, with the traceback that "
        "setting POLARS_VS_DEBUG=1 gives."
    )


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print each distinct warning once, without Python's file name and line of code."""
    seen: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            if isinstance(message, PolarsVsWarning) and message.notice:
                tell(message.notice)
            else:
                say("warning", str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", PolarsVsWarning)
        warnings.showwarning = show
        yield
