"""The dead as 0 at a visit, for the outcomes that read utilities at visits and not an area."""

from dataclasses import replace

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.clock import as_numbers, deaths, refuse_answers_after_death
from polars_vs.analysis.outcomes.joining import first_of, given
from polars_vs.analysis.outcomes.timing import kind_of
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.advice import Advice
from polars_vs.base.errors import DataError
from polars_vs.base.types import Floats


def times_and_deaths(visits: Visits) -> tuple[Floats, Floats]:
    """Each row's time and each patient's death, on the scale of the column."""
    time = as_numbers(visits.frame["time"])
    death = deaths(visits, time, kind_of(visits.origin["time"]))
    refuse_answers_after_death(visits, time, death)
    return time, death


def with_rows_for_the_dead(visits: Visits) -> Visits:
    """The dead often have no later rows. They get one at each scheduled visit.

    A new row has the patient's value of a column, or else the visit's, or else none.
    """
    (time, death), frame = times_and_deaths(visits), visits.frame
    if not np.isfinite(death).any():
        return visits
    times, visit = np.unique(time, return_inverse=True)
    living = time < death[visits.patient]
    alive = len(death) - np.searchsorted(np.sort(death), times, side="right")
    attended = np.bincount(visit[living], minlength=len(times))
    scheduled = np.flatnonzero((5 * attended >= alive) & (attended > 0))
    if 5 * attended[scheduled].sum() < 4 * living.sum():
        raise DataError(
            f"the times in {visits.origin['time']} differ between patients, so they do not say at "
            f"which visits the dead count as 0. Give the scheduled times as {Advice('time')}."
        )
    owed = times[scheduled] >= death[:, None]
    there = np.isin(visit, scheduled)
    owed[visits.patient[there], np.searchsorted(scheduled, visit[there])] = False
    who, which = np.nonzero(owed)
    added = []
    for column in frame:
        example = np.maximum(first_of(visit, given(column), len(times)), 0)
        by_visit = (column.eq_missing(column[example[visit]]).to_numpy() | ~given(column)).all()
        if column.name in ("imputed", "shift"):
            added.append(pl.zeros(len(who), column.dtype, eager=True).alias(column.name))
        elif column.name not in ("state", "time") and not visits.varies(column.name):
            added.append(visits.constant(column.name)[who])
        elif column.name != "state" and by_visit:
            added.append(column[example[scheduled[which]]])
        else:
            added.append(column.clear(len(who)))
    # A row that only records the death is no visit.
    rows = pl.concat([frame.filter(there | living), pl.DataFrame(added)]).sort("id", "time")
    return replace(visits, frame=rows, unjoined=visits.every_row)
