"""The page's own jobs, in its worker and with no browser, so that they can run on Windows."""

import asyncio
from functools import partial

import polars_vs as pvs
from polars_vs.app import jobs, simulated
from polars_vs.app.desk import Desk
from polars_vs.app.looking import look
from polars_vs.app.tabs import Tab
from polars_vs.base.notices import silenced

SECONDS = 180
"""Far more than a slow computer needs. It only turns a hang into a failure."""


def test_a_file_is_reviewed_analysed_and_scored():
    trial = simulated.simulated_trial(60)

    async def starting(step):
        pass

    async def use(tab):
        desk = Desk(tab.files)
        trial.write_csv(tab.upload)
        choices = {"value_set": simulated.VALUE_SET, "comparison": {"resamples": 200}}
        desk.start_on(tab.upload, "Malmö?.csv", choices)
        found = await tab.worker.run(partial(look, desk.plan, "trial", True), starting)
        outcome = await tab.worker.run(partial(jobs.analyse, found.plan), starting)
        scored = await tab.worker.run(partial(jobs.scored_rows, found.plan, ".csv"), starting)
        return found, outcome, scored

    tab = Tab()
    try:
        found, outcome, scored = asyncio.run(asyncio.wait_for(use(tab), SECONDS))
    finally:
        tab.close()
    qaly = pvs.QALY(id="patient", time="month", unit="months", death="month_of_death")
    options = {"arm": "arm", "reference": simulated.REFERENCE, "adjust": "baseline_utility"}
    with silenced():
        gain = trial.vs.pooled_diff(simulated.VALUE_SET, outcome=qaly, **options)["estimate"].item()
    assert found.rows == trial.height == len(scored.splitlines()) - 1
    assert f"{abs(gain):.3f}" in outcome.parts[0].html
    assert not tab.folder.exists()
