"""The visits that a mixed model is fitted to, in order of patient and time."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from polars_vs.analysis.mixed import time_to_death
from polars_vs.analysis.mixed.formula import Formula
from polars_vs.analysis.mixed.time_to_death import TimeToDeath
from polars_vs.analysis.outcomes.repeated import Repeated
from polars_vs.analysis.units.analysis import Analysis
from polars_vs.analysis.units.datasets import Datasets, analyse
from polars_vs.analysis.units.layout import Covariates, Layout
from polars_vs.base.advice import Advice, private, show
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.frames import column, known
from polars_vs.base.notices import silenced
from polars_vs.base.types import Bools, Ints, Sparse
from polars_vs.valuing.scoring.scorer import Scorer
from polars_vs.valuing.sets.distribution import Distribution


@dataclass(frozen=True, eq=False)
class Sample:
    """`frame` has the formula's columns, and `visits` the id and time, for each analysed visit.

    `outcome` and `baseline` are weights on the states of `table`. `first` is each patient's first
    row. `left_out` has the formula's columns for the visits that could not be analysed.
    """

    frame: pl.DataFrame
    visits: pl.DataFrame
    first: Ints
    outcome: Sparse
    baseline: Sparse | None
    scorer: Scorer
    table: Distribution
    left_out: pl.DataFrame
    n_censored: int = 0
    patients_censored: int = 0

    @property
    def patient(self) -> Ints:
        return np.repeat(np.arange(len(self.first)), np.diff(self.first, append=self.visits.height))


def gather(
    data: pl.DataFrame,
    scorer: Scorer,
    formula: Formula,
    analysis: Analysis,
    id: str,
    time: str | None,
    to_death: TimeToDeath | None,
) -> Sample:
    """The rows go through `analyse`, so they are read and checked as in every estimator."""
    column(data.lazy(), "id", id)
    if time is not None:
        column(data.lazy(), "time", time)
    if id == time:
        raise OptionError(f"{Advice('id')} and {Advice('time')} must name different columns.")
    censored = np.zeros(data.height, bool)
    if to_death is not None:
        with silenced():
            answered = data.select(scorer.index.is_not_null()).to_series().to_numpy()
        states, censored = time_to_death.states(to_death, data, id, time, answered)
        data = data.with_columns(states)
    datasets = _datasets(data, scorer, formula, analysis, id, time)
    grouped, keys = datasets.first, [id] if time is None else [id, time]
    if not len(grouped.units.group):
        raise DataError(
            "no visit has a complete response and every column of the model, so there is nothing "
            "to fit."
        )
    at = grouped.frame["row"].to_numpy()
    listed = {f"key_{i}": data[name].gather(at) for i, name in enumerate(keys)}
    ordered = pl.DataFrame(listed).with_columns(row=at).with_row_index("unit").sort(*listed, "row")
    order, at = ordered["unit"].to_numpy(), ordered["row"].to_numpy()
    visits = pl.DataFrame([data[name].gather(at) for name in keys])
    _must_be_repeated_visits(visits)
    could_count = _after_the_start(data, id, time) if formula.has_baseline else True
    lost, censored = np.ones(data.height, bool) & could_count, censored & could_count
    lost[at] = False
    columns = [grouped.frame[f"column_{name}"].alias(name) for name in formula.columns]
    sample = Sample(
        pl.DataFrame(columns)[order] if columns else pl.DataFrame(height=len(at)),
        visits,
        np.flatnonzero(np.diff(ordered["key_0"].rle_id().cast(pl.Int64).to_numpy(), prepend=-1)),
        grouped.units.rows[order],
        None if grouped.baseline is None else grouped.baseline[order],
        datasets.scorer,
        datasets.table,
        pl.DataFrame([data[name] for name in dict.fromkeys([id, *formula.columns])]).filter(lost),
        int(censored.sum()),
        data[id].filter(censored).n_unique(),
    )
    if to_death is not None:
        analysed = sample.frame[time_to_death.NAME]
        time_to_death.report(to_death, analysed, sample.n_censored, sample.patients_censored)
    return sample


def _datasets(
    data: pl.DataFrame,
    scorer: Scorer,
    formula: Formula,
    analysis: Analysis,
    id: str,
    time: str | None,
) -> Datasets:
    query, found = data.lazy(), []
    if formula.has_baseline:
        if time is None:
            raise OptionError(
                f"the baseline utility is that of the first visit, so it needs {Advice('time')}."
            )
        analysis = replace(analysis, outcome=Repeated(id=id, time=time))
    layout = Layout.of(query, analysis)
    if not formula.has_baseline:
        layout = replace(layout, design={"cluster": column(query, "id", id)})
        layout = replace(layout, analysis=replace(analysis, cluster=id))
    columns = {f"column_{name}": column(query, "formula", name) for name in formula.columns}
    columns["row"] = column(query, "formula", pl.int_range(pl.len()).alias("row"))
    categories = {f"column_{v.columns[0]}" for v in formula.variables.values() if v.category}
    model = Covariates(columns, formula.has_baseline, categories=frozenset(categories))

    def keep(datasets: Datasets) -> pl.DataFrame:
        found.append(datasets)
        return pl.DataFrame()

    analyse(data, replace(layout, model=model), [scorer], keep, {})
    return found[0]


def _after_the_start(data: pl.DataFrame, id: str, time: str | None) -> Bools:
    """The rows that `Repeated` takes for outcomes."""
    assert time is not None
    rows, times = pl.DataFrame({"id": data[id], "time": data[time]}), pl.col("time").to_physical()
    start = times.min().over("id") if data[time].dtype in (pl.Date, pl.Datetime) else times.min()
    return rows.select((times > start).fill_null(False)).to_series().to_numpy()


def _must_be_repeated_visits(visits: pl.DataFrame) -> None:
    id, *times = visits.columns
    patients = visits[id].n_unique()
    if patients == visits.height or patients < 3:
        raise DataError(
            f'a mixed model needs three or more patients, and repeated visits. By "{id}", the '
            f"{visits.height:,} analysed rows are those of {patients:,}. Check {Advice('id')}, "
            "or with one row for each patient, use an ordinary regression."
        )
    for time in times:
        for bad, problem in (
            (~known(visits[time]), f'an answered row with nothing in "{time}". Give its time'),
            (visits.is_duplicated(), f'two rows with one time in "{time}". Keep one of them'),
        ):
            if bad.any():
                raise DataError(
                    f"patient {private(show(visits[id].filter(bad)[0]))} has {problem}."
                )
