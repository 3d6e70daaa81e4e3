import importlib
from pathlib import Path

import pytest


@pytest.fixture(scope="package")
def example():
    """Import a script of `examples/papers`, with its neighbours in reach as when it is run."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[2] / "examples" / "papers")
        yield importlib.import_module


@pytest.fixture(scope="package")
def mvh_file(reference):
    return reference / "data" / "mvh-tto.csv"
