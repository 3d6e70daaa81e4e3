import pytest

from polars_vs.base.notices import silence


@pytest.fixture(autouse=True)
def few_imputations():
    """These tests take two or three, to be quick."""
    with silence("few-imputations"):
        yield
