"""The data that come with the package: the top-level `valuesets/` of a clone."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any


def folder() -> Path:
    """Inside the package in a wheel, and beside it in a clone."""
    package = Path(__file__).parents[2]
    return package / "bundled" if (package / "bundled").is_dir() else package.parent / "valuesets"


@cache
def reference(name: str) -> dict[str, Any]:
    """One of the files in `valuesets/reference`, which hold facts that several sets share."""
    return tomllib.loads((folder() / "reference" / f"{name}.toml").read_text(encoding="utf-8"))
