"""The page's own jobs, in its worker and with no browser, so that they can run on Windows."""

import asyncio

import polars_vs as pvs
from polars_vs.app import simulated
from polars_vs.app.jobs import Analyse, Data, Inspect
from polars_vs.app.tabs import Tab
from polars_vs.app.value_sets import Choice, offers
from polars_vs.base.notices import silenced
from polars_vs.reporting.request import Request

SECONDS = 180
"""Far more than a slow computer needs. It only turns a hang into a failure."""


def test_a_file_is_inspected_and_analysed():
    trial = simulated.simulated_trial(60)
    options = {
        "arm": "arm",
        "reference": simulated.REFERENCE,
        "outcome": pvs.QALY(id="patient", time="month", unit="months"),
    }

    async def starting(step):
        pass

    async def use(tab):
        upload = tab.place_for("Malmö.csv")
        pvs.write(trial, upload.path)
        data = Data(upload, Choice(offers()[simulated.VALUE_SET]), {})
        found = await tab.worker.run(Inspect(data), starting)
        job = Analyse(data, Request(**options, resamples=200))
        return found, await tab.worker.run(job, starting)

    tab = Tab()
    try:
        found, results = asyncio.run(asyncio.wait_for(use(tab), SECONDS))
    finally:
        tab.close()
    with silenced():
        gain = trial.vs.pooled_diff(simulated.VALUE_SET, **options)["estimate"].item()
    assert found.rows == trial.height
    assert f"{abs(gain):.3f}" in results.report
    assert not tab.folder.exists()
