"""Exceptions and warnings.

Each takes one argument, its message: Polars rebuilds an exception raised inside a query from that.
"""

import threading
from collections.abc import Callable
from typing import Any

from polars_vs.base.advice import Advice, parts, worded

# Polars rebuilds an exception from its plain text, so the latest messages' advice is kept by text.
_RECENT: dict[str, str] = {}
_MOST_RECENT = 256
_LOCK = threading.Lock()


class _Advising(Exception):
    """`str()` words the message for Python. `marked` still holds its advice as data."""

    def __init__(self, message: str) -> None:
        # After a blank line, Polars appends the expression that raised it, which buries the fix.
        marked = str(message).partition("\n\n")[0]
        text = worded(marked)
        with _LOCK:
            if text != marked:
                _RECENT.pop(text, None)
                _RECENT[text] = marked
                if len(_RECENT) > _MOST_RECENT:
                    del _RECENT[next(iter(_RECENT))]
            self.marked = _RECENT.get(text, marked)
        super().__init__(text)

    @property
    def advice(self) -> tuple[Advice, ...]:
        """Each `option` that the message names, with the `value` to pass or else `...`."""
        return tuple(part for part in parts(self.marked) if isinstance(part, Advice))

    def worded(self, word: Callable[[Advice], str], *, private: bool = True) -> str:
        """The message, with each piece of advice as `word` says it."""
        return worded(self.marked, word, private=private)


class PolarsVsError(_Advising):
    """The base of every exception that this package raises."""


class OptionError(PolarsVsError, ValueError):
    """An argument has a value that cannot be used."""


class ColumnError(PolarsVsError, ValueError):
    """A column is absent, ambiguous or of the wrong type, or would be overwritten."""


class InvalidResponseError(PolarsVsError, ValueError):
    """An answer is neither a level of the instrument nor a code for no answer."""


class DataError(PolarsVsError, ValueError):
    """The rows contradict the analysis asked for, as two rows for one visit do."""


class ValueSetError(PolarsVsError, ValueError):
    """A value set is unknown or not installed, or its spec is wrong."""


class FileError(PolarsVsError):
    """A file cannot be read, fetched or written as asked."""


class TooLargeError(PolarsVsError):
    """A request would not fit in memory."""


class MissingExtraError(PolarsVsError, ImportError):
    """A feature needs an optional extra that is not installed."""


class PolarsVsWarning(_Advising, UserWarning):
    """The base of every warning that this package gives. `notice` has its code and facts."""

    notice: Any = None


class NoUncertaintyWarning(PolarsVsWarning):
    """The value set has no published uncertainty, so a result holds sampling error only."""
