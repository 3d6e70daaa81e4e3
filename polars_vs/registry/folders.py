"""Where value sets are kept."""

import os
from pathlib import Path


def bundled() -> Path:
    """Inside the package in a wheel, and beside it in a clone."""
    package = Path(__file__).parents[1]
    return package / "bundled" if (package / "bundled").is_dir() else package.parent / "valuesets"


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
    own = bundled().resolve()
    files = (file for f in folders if f.resolve() != own for file in sorted(f.glob("*.toml")))
    return list({file.resolve(): file for file in files if not file.name.startswith(".")}.values())
