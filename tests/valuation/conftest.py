import polars as pl
import pytest

from polars_vs.valuation.study import ValuationStudy
from tests.valuation.simulated import simulate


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
