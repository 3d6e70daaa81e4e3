"""Exceptions and warnings.

Each takes one argument, its message: Polars rebuilds an exception raised inside a query from that.
"""

import sys
import warnings
from pathlib import Path
from types import FrameType


class PolarsVsError(Exception):
    """The base of every exception that this package raises."""

    def __init__(self, message: str) -> None:
        # Polars appends the expression that raised it, which is ours and would bury the fix.
        super().__init__(message.partition("\n\nThis error occurred in ")[0])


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


class PolarsVsWarning(UserWarning):
    """The base of every warning that this package gives."""


class NoUncertaintyWarning(PolarsVsWarning):
    """The value set has no published uncertainty, so a result holds sampling error only."""


def warn(message: str, category: type[PolarsVsWarning] = PolarsVsWarning) -> None:
    """Warn at the first line of the call stack that is outside this package."""
    package = str(Path(__file__).parent)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
