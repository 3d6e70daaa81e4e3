"""Where a result goes: a file, a terminal or a pipe. None of them gets part of a failed result."""

import errno
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, ClassVar

import polars as pl
import typer

from polars_vs.base import unstable
from polars_vs.base.checks import listing
from polars_vs.base.errors import FileError, OptionError
from polars_vs.cli.output import table
from polars_vs.cli.output.messages import Status
from polars_vs.files.writing import FORMATS, write, write_csv_to
from polars_vs.reporting.document.text import joined

_SPOOLED_BYTES = 1 << 23
_WINDOWS = sys.platform == "win32"

Force = Annotated[bool, typer.Option("--force", help="Replace the output file if it exists.")]


@dataclass(frozen=True, kw_only=True)
class Output:
    """Call `guard` before the work, and `send` with its result."""

    TITLE: ClassVar[str] = "Where the result goes"

    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", readable=False, help=f"Write {', '.join(FORMATS)}."
        ),
    ] = None
    force: Force = False

    @property
    def is_text(self) -> bool:
        """Whether the result ends as text, in which a column has no type."""
        return self.output is None or self.output.suffix.lower() in (".csv", ".tsv")

    @property
    def is_terminal(self) -> bool:
        return self.output is None and sys.stdout.isatty()

    def guard(self, *inputs: Path) -> None:
        guard(self.output, inputs, FORMATS, force=self.force)

    def send(
        self, result: pl.DataFrame | pl.LazyFrame, block: Callable[[int], str] | None = None
    ) -> None:
        """Write `result`. A terminal gets instead what `block` makes for its width, if given."""
        if self.output is not None:
            write(result, self.output)
        elif not self.is_terminal:
            _pipe(result.lazy())
        else:
            display(block or partial(first_rows, result.lazy()))


def guard(
    output: Path | None,
    inputs: Iterable[Path],
    endings: Collection[str],
    *,
    force: bool,
    flag: str = "--output",
) -> None:
    """Refuse a destination that is one of `inputs`, is taken, or cannot be written."""
    target = output and output.expanduser()
    if target is None and sys.stdout is None:
        raise FileError("standard output is closed. Pass --output with a file's name.")
    for path in inputs:
        if _is_same_file(path.expanduser(), target):
            raise FileError(
                f"{target or 'standard output'} is the input file {path}, which is never "
                f"written over. Pass {flag} with another name."
            )
    if target is None:
        return
    if target.suffix.lower() not in endings:
        raise OptionError(f"{flag} {target} must end in one of {listing(endings)}.")
    if not target.parent.is_dir():
        raise FileError(f"cannot write {target}: there is no folder {target.parent}. Make it.")
    if target.exists() and not target.is_file():
        raise FileError(f"{target} is not an ordinary file. Pass {flag} with another name.")
    if os.path.lexists(target) and not force:
        raise FileError(f"{target} exists. Pass --force to replace it, or another name.")


def _is_same_file(path: Path, target: Path | None) -> bool:
    """By device and inode, which see through links, spellings and the shell's `>>`."""
    with suppress(OSError, ValueError):
        written = target.stat() if target else os.fstat(sys.stdout.fileno())
        return path.is_file() and os.path.samestat(path.stat(), written)
    return False


def display(block: Callable[[int], str]) -> None:
    text = block(shutil.get_terminal_size().columns)
    with _standard_output():
        print(text, flush=True)


def first_rows(query: pl.LazyFrame, width: int) -> str:
    # Every row is computed, since an invalid answer may lie below those that are shown.
    head, rows = pl.DataFrame(schema=query.collect_schema()), 0
    for batch in unstable.batches(query):
        if rows < table.MOST_ROWS:
            head = pl.concat([head, batch.head(table.MOST_ROWS - rows)])
        rows += batch.height
    return joined(table.render(head, width), table.cut_short(head.height, rows, width))


def _pipe(query: pl.LazyFrame) -> None:
    # The reader of a pipe cannot tell rows that stop early from a whole table, so they wait here.
    with tempfile.SpooledTemporaryFile(_SPOOLED_BYTES) as spool:
        try:
            write_csv_to(query, spool)
        except OSError as error:
            raise FileError(
                f"cannot hold the result in the temporary folder: {error.strerror or error}. "
                "Pass --output, or set TMPDIR to a folder with room."
            ) from error
        spool.seek(0)
        with _standard_output():
            shutil.copyfileobj(spool, sys.stdout.buffer)
            sys.stdout.buffer.flush()


@contextmanager
def _standard_output() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        # Or Python would fail again, and say so, when it flushes the stream at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        # Windows reports a pipe whose reader has gone as an invalid argument.
        if isinstance(error, BrokenPipeError) or (_WINDOWS and error.errno == errno.EINVAL):
            raise typer.Exit(Status.CLOSED_PIPE) from None
        raise FileError(
            f"cannot write to standard output: {error.strerror}. What was written is incomplete."
        ) from error
