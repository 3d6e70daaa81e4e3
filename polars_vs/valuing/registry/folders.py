"""Where value sets are kept."""

import os
from pathlib import Path

from polars_vs.valuing.sets import bundled


def home() -> Path:
    """The user's data directory."""
    if chosen := os.environ.get("POLARS_VS_HOME"):
        return Path(chosen).expanduser()
    import platformdirs

    return platformdirs.user_data_path("polars-vs", appauthor=False)


def installed() -> Path:
    return home() / "installed"


def user_specs() -> list[Path]:
    """The spec files in the data directory and the folders of POLARS_VS_PATH, each once."""
    listed = os.environ.get("POLARS_VS_PATH", "").split(os.pathsep)
    folders = [home(), home() / "valuesets", *(Path(name).expanduser() for name in listed if name)]
    own = bundled.folder().resolve()
    files = (file for f in folders if f.resolve() != own for file in sorted(f.glob("*.toml")))
    return list({file.resolve(): file for file in files if not file.name.startswith(".")}.values())
