import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import polars_vs as pvs

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")

REFERENCE = Path(__file__).parents[2] / "shared" / "reference"


@pytest.fixture(scope="session")
def reference():
    """The folder of other people's data and results, which the project may not hold."""
    if not REFERENCE.is_dir():
        reason = "needs the reference data in ../shared/reference, which is not distributed"
        if os.environ.get("CI") and not os.environ.get("POLARS_VS_NO_REFERENCE"):
            pytest.fail(reason)
        pytest.skip(reason)
    return REFERENCE


@pytest.fixture(scope="session")
def _installed(reference, tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("POLARS_VS_HOME", str(folder))
        pvs.install("eq5d5l-ca-mi", file=reference / "canada" / "mu.pred3125.rda")
        pvs.install("dsu", file=reference / "dsu" / "sysdata.rda")
    return folder


@pytest.fixture
def installed(_installed, home):
    """The Canadian draws and the DSU tables, in this test's data directory."""
    shutil.copytree(_installed, home, dirs_exist_ok=True)


@pytest.fixture(scope="session")
def faults():
    """The folder of small made-up files, each with one ordinary slip or awkward layout."""
    return Path(__file__).parent / "faults"
