"""Progress bars: on standard error, on a terminal only, and only once a run proves long."""

import sys
from typing import Any


def progress(total: int | None, description: str, unit: str = "it") -> Any:
    """A context manager whose `update(n)` advances the bar."""
    from tqdm import tqdm

    return tqdm(
        total=total,
        desc=description,
        unit=unit,
        unit_scale=total is None or total > 9999,
        # Under pythonw there is no standard error.
        disable=None if hasattr(sys.stderr, "isatty") else True,
        delay=0.5,
        leave=False,
    )
