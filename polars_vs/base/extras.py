"""Late imports of optional libraries."""

import importlib
from typing import Any

from polars_vs.base.errors import MissingExtraError


def require(module: str, extra: str, purpose: str) -> Any:
    """Import `module`, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f'{purpose} needs {module}, from the extra "{extra}" (polars-vs[{extra}]). '
            f'In a clone of polars-vs, run: pip install ".[{extra}]"'
        ) from error
