from pathlib import Path

import numpy as np
import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.base.notices import silence


@pytest.fixture(scope="session")
def cancer():
    return pl.read_csv(Path(__file__).parents[3] / "examples" / "cancer-simulated.csv")


@pytest.fixture
def skewed():
    """Utilities vary more in sicker patients, which most tests need not be told."""
    with silence("mixed-errors-differ"):
        yield


@pytest.fixture(scope="session")
def trial():
    """60 simulated patients at months 0, 3, 6 and 12, with some later visits absent."""
    rng, n = np.random.default_rng(3), 60
    month, id = np.tile([0, 3, 6, 12], n), np.repeat(np.arange(n), 4)
    burden = rng.normal(size=n)[id] + month / 12 * (id % 2) + rng.normal(size=4 * n) * 0.6
    levels = np.digitize(burden[:, None] + rng.normal(size=(4 * n, 5)) * 0.7, [0.3, 2]) + 1
    frame = pl.DataFrame(
        {
            "id": id,
            "month": month,
            "arm": np.where(id % 2, "new", "usual"),
            "age": rng.integers(40, 85, n)[id],
            "state": levels @ 10 ** np.arange(4, -1, -1),
        }
    ).filter((month == 0) | (rng.random(4 * n) < 0.85))
    return frame.with_columns(u=pvs.expr.score(pl.col("state"), "eq5d3l-uk"))
