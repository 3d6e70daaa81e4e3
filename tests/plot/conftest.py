import numpy as np
import polars as pl
import pytest

import polars_vs as pvs

pytest.importorskip("altair")


@pytest.fixture(autouse=True)
def visits_as_people():
    """Charts need only some result, so many tests take each visit of `trial` for a person."""
    with pvs.silence("patients-have-several-rows"):
        yield


@pytest.fixture(scope="session")
def trial():
    """Three arms of 60 simulated patients and an arm of one, under an awkward column name."""
    rng = np.random.default_rng(0)
    arms = np.array(["control", "low", "high"] * 60 + ["lone"])
    return pl.concat(
        pl.DataFrame(
            {
                "id": np.arange(len(arms)),
                "arm.name[0]": arms,
                "month": month,
                "state": (1 + rng.binomial(2, 0.3, (len(arms), 5))) @ 10 ** np.arange(5),
                "cost": rng.gamma(2, 200, len(arms)),
            }
        )
        for month in (0, 12)
    )


@pytest.fixture(scope="session")
def pbs(reference):
    return pvs.read(reference / "data" / "pbs-trial.csv")
