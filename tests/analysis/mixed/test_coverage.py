import runpy
from pathlib import Path

import pytest


@pytest.mark.slow
def test_the_means_cover_when_the_tariff_is_drawn_at_random():
    script = Path(__file__).parents[3] / "benchmarks" / "mixed_coverage.py"
    found = runpy.run_path(str(script))["coverage"](300, mmrm=False).filter(variance="jackknife")
    # 2.5 standard errors of the simulation, either side of 95%.
    assert found["covered"].is_between(0.918, 0.982).all(), found
    assert found["by_sampling_error_alone"].min() < 0.9
