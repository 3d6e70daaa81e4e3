"""The data with a row for each scheduled visit that a living patient lacks."""

from collections.abc import Collection

import numpy as np
import polars as pl

from polars_vs.analysis.missing.reading.schedule import Schedule
from polars_vs.analysis.missing.reading.timing import as_times
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.types import Ints


def unnamed(frame: pl.DataFrame, name: str) -> pl.Series:
    """A column to work on. Polars takes a series that is called "^a$" for a pattern."""
    return frame.get_column(name).alias("")


def with_absent_rows(
    frame: pl.DataFrame, visits: Visits, schedule: Schedule, blank: Collection[str], named: bool
) -> tuple[pl.DataFrame, Ints, Ints]:
    """The longer frame, each slot's row in it or -1, and each of its rows' patient.

    `frame` holds the user's columns, in the order of `visits`. In a new row, a column that is
    constant within every patient, or within every visit, has that value. The rest are null, and so
    are those named in `blank`. `named` says that the column of times holds the visits' names.
    """
    visit, patient = np.nonzero(schedule.alive & (schedule.row < 0))
    if not len(visit):
        return frame, schedule.row, visits.patient
    present = schedule.row >= 0
    example = np.where(schedule.alive, schedule.row, -1).max(axis=1)
    time = visits.origin["time"].name
    clocks = (time, visits.origin.get("visit", visits.origin["time"]).name)
    added = {}
    for name in frame.columns:
        values = unnamed(frame, name)
        if name == time and not named and {"visit", "start"} & set(visits.frame.columns):
            added[name] = as_times(schedule.time[visit, patient], values.dtype)
        elif name in blank or values.dtype == pl.Object:
            added[name] = pl.Series([None] * len(visit), dtype=values.dtype)
        elif name not in clocks and values.equals(values[visits.first[visits.patient]]):
            added[name] = values[visits.first[patient]]
        elif name in clocks or same_at_each_visit(values, schedule):
            added[name] = values[example[visit]]
        else:
            added[name] = values.clear(len(visit))

    # A new row comes straight after the patient's last row at an earlier time.
    earlier = np.maximum.accumulate(schedule.row, axis=0)[visit, patient]
    after = np.maximum(earlier, visits.first[patient] - 1)
    patients = np.concatenate([visits.patient, patient])
    places = np.concatenate([np.arange(frame.height), after])
    order = np.lexsort([np.concatenate([np.full(frame.height, -1), visit]), places, patients])
    moved = np.argsort(order)
    row = np.where(present, moved[schedule.row], -1)
    row[visit, patient] = moved[frame.height :]
    return pl.concat([frame, pl.DataFrame(added)])[order], row, patients[order]


def same_at_each_visit(values: pl.Series, schedule: Schedule) -> bool:
    """Whether the living all have one value at a visit, as with the visit's name."""
    row = np.where(schedule.alive, schedule.row, -1)
    visit, patient = np.nonzero(row >= 0)
    return values[row[visit, patient]].equals(values[row.max(axis=1)[visit]])
