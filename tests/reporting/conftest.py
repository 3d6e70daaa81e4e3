import base64
import warnings

import pytest

import polars_vs as pvs
from polars_vs.app.simulated import simulated_trial
from polars_vs.reporting.document import pictures
from polars_vs.reporting.document.blocks import Image
from tests.reporting.pages import Page

ONE_PIXEL = base64.b64decode(
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGP4DwABAQEAsTj2FAAAAABJRU5ErkJggg=="
)


@pytest.fixture(scope="session")
def trial():
    return simulated_trial(80)


@pytest.fixture
def without_charts(monkeypatch):
    """They take most of a document's time."""
    blank = {"png": ONE_PIXEL, "svg": b"<svg/>"}
    monkeypatch.setattr(pictures, "image_of", lambda _, kind: Image(blank[kind], ""))


@pytest.fixture
def report(tmp_path, request):
    """Makes a report through `pvs.report`, and reads it back."""

    def made(data, vs="eq5d3l-uk", charts=False, **options):
        if not charts:
            request.getfixturevalue("without_charts")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", pvs.PolarsVsWarning)
            path = pvs.report(data, vs, tmp_path / "report.html", **options)
        page = Page(path.read_text(encoding="utf-8"))
        page.warnings = [str(warning.message) for warning in caught]
        return page

    return made


@pytest.fixture
def written(tmp_path, without_charts):
    """Runs a plan's choices, and gives its results and its page."""

    def made(choices, data=None):
        results = run(choices, data)
        return results, Page(results.write(tmp_path / "plan.html").read_text(encoding="utf-8"))

    return made


def run(choices, data=None):
    with warnings.catch_warnings(action="ignore", category=pvs.PolarsVsWarning):
        return pvs.Plan.of({}).changed(choices).run(data)
