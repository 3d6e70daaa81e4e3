"""What a command says on standard error, and the status that it ends with."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from enum import IntEnum

from polars_vs.base.advice import Advice, worded
from polars_vs.base.notices import Notice
from polars_vs.cli.output.wording import as_flag
from polars_vs.reporting.document.text import printable

_WORDINGS: list[Callable[[Advice], str]] = [as_flag]


class Status(IntEnum):
    """Typer gives 2 for a wrong command line. A shell gives 141 for death by SIGPIPE."""

    FAILED = 1
    INVALID_ANSWERS = 3
    CLOSED_PIPE = 141


def say(kind: str, message: str) -> None:
    """Print one paragraph. It is left for the terminal to fold, so that flags can be copied."""
    text = printable(f"{kind}: {worded(message, _WORDINGS[-1])}")
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)


def tell(notice: Notice) -> None:
    if not notice.kind.quiet:
        say("note" if notice.importance == "note" else "warning", notice.marked())


@contextmanager
def advising(word: Callable[[Advice], str]) -> Iterator[None]:
    """Inside the block, advice is worded otherwise than as flags."""
    _WORDINGS.append(word)
    try:
        yield
    finally:
        _WORDINGS.pop()
