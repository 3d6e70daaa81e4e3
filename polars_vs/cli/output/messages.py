"""What a command says on standard error, and the status that it ends with."""

import re
import sys
from contextlib import suppress
from enum import IntEnum

from polars_vs.base.errors import PolarsVsWarning
from polars_vs.base.notices import warn
from polars_vs.cli.output.wording import as_flags

# With the marks that reverse the direction of text.
_CONTROLS = re.compile("[\0-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


class Status(IntEnum):
    """Typer gives 2 for a wrong command line. A shell gives 141 for death by SIGPIPE."""

    FAILED = 1
    INVALID_ANSWERS = 3
    CLOSED_PIPE = 141


def printable(text: str) -> str:
    """`text` with its control characters spelt out, so that a file cannot drive the terminal."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def say(kind: str, message: str) -> None:
    """Print one paragraph. It is left for the terminal to fold, so that flags can be copied."""
    text = printable(f"{kind}: {as_flags(message)}")
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)


class Note(PolarsVsWarning):
    """A choice that the command made for the user. Like a warning, it is printed once."""


def note(message: str) -> None:
    warn(message, Note)
