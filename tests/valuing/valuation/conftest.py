import polars as pl
import pytest

from polars_vs.valuing.valuation.study import ValuationStudy
from tests.valuing.valuation.simulated import choices_of, simulate, study_of


@pytest.fixture(scope="session")
def frame():
    """A small simulated study in which respondents give from one to six answers."""
    rows = simulate(sd=0.04, decay=0.4).frame
    return rows.filter(pl.int_range(pl.len()).over("id") <= pl.col("id") % 8)


@pytest.fixture(scope="session")
def mvh(reference):
    rows = pl.read_csv(reference / "data" / "mvh-tto.csv")
    return ValuationStudy(
        rows, instrument="eq5d3l", respondent="ID", state="healthstate", value="tto"
    )


@pytest.fixture(scope="session")
def eqvt_rows(reference):
    return pl.read_csv(reference / "data" / "eqvt-tto.csv")


@pytest.fixture(scope="session")
def eqvt_choices(reference):
    rows = pl.read_csv(reference / "data" / "eqvt-dce.csv")
    return rows.rename({"state_a": "a", "state_b": "b"})


@pytest.fixture(scope="session")
def eqvt(eqvt_rows, eqvt_choices):
    rows = eqvt_rows.select("id", state="profile", value=1 - pl.col("value"))
    return study_of(rows, "eq5d5l", scale=None, censored_at=-1, choices=choices_of(eqvt_choices))


@pytest.fixture(scope="session")
def both():
    """Simulated valuations and choices. A sixth of the people give only one of the two kinds."""
    simulated = simulate(respondents=90, sd_per_step=0.08, seed=4)
    weight = (1 + pl.col("id") % 3).alias("weight")
    return (
        simulated.frame.filter(pl.col("id") >= 8).with_columns(
            weight, ctto=pl.int_range(pl.len()) % 5 > 0
        ),
        simulated.choices.filter(pl.col("id") < 83).with_columns(weight),
    )
