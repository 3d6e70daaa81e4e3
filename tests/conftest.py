import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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
