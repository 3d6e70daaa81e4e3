"""The visits that a mixed model is fitted to, in order of patient and time."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from polars_vs.analysis.mixed import time_to_death
from polars_vs.analysis.mixed.formula import Formula
from polars_vs.analysis.mixed.time_to_death import TimeToDeath
from polars_vs.analysis.outcomes.filling import fill_for_scoring, fill_patients, given_once
from polars_vs.analysis.outcomes.joining import given
from polars_vs.analysis.outcomes.repeated import Repeated
from polars_vs.analysis.outcomes.timing import Times, check_times, visit_columns
from polars_vs.analysis.units.analysis import Analysis
from polars_vs.analysis.units.datasets import Datasets, analyse
from polars_vs.analysis.units.layout import Covariates, Layout
from polars_vs.analysis.units.one_by_one import Accounted
from polars_vs.base.advice import Advice, private, show
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.frames import Column, col, column, known
from polars_vs.base.notices import silenced
from polars_vs.base.types import Bools, Ints, Sparse
from polars_vs.valuing.scoring.scorer import Scorer
from polars_vs.valuing.sets.distribution import Distribution


@dataclass(frozen=True, eq=False)
class Whose:
    """The options that say whose visit a row is, and when it was."""

    id: str
    time: str | None
    times: Times | None

    def __post_init__(self) -> None:
        check_times(self.times)
        if self.id == self.time:
            raise OptionError(f"{Advice('id')} and {Advice('time')} must name different columns.")
        if self.times is not None:
            self.time_for(f"{Advice('times')}")

    def time_for(self, what: str) -> str:
        if self.time is None:
            raise OptionError(f"{what} needs the column of visits, as {Advice('time')}.")
        return self.time

    def columns(self, query: pl.LazyFrame) -> dict[str, Column]:
        if self.time is None:
            return {"id": column(query, "id", self.id)}
        return visit_columns(query, self.id, self.time, self.times)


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
    whose: Whose,
    to_death: TimeToDeath | None,
) -> Sample:
    carried = whose.columns(data.lazy())
    texts = [name for name in formula.columns if data.schema.get(name) == pl.String]
    data = data.with_columns(col(name).replace("", None) for name in texts)

    data = fill_for_scoring(data, whose.id, [scorer.basis])

    def answered() -> Bools:
        """`analyse` reads the answers again, and gives their notices then."""
        with silenced():
            return data.select(scorer.index.is_not_null()).to_series().to_numpy()

    if (nobodys := ~given(data[whose.id])).any() and (nobodys := nobodys & answered()).any():
        raise DataError(
            f"{carried['id']} is empty in {nobodys.sum():,} answered rows, first in row "
            f"{nobodys.argmax() + 1:,}. Give every row its patient, or leave those rows out."
        )
    blank = [name for name in formula.columns if name in data and data[name].has_nulls()]
    if blank and (once := given_once(data, whose.id, blank)):
        data = fill_patients(data, id=whose.id, columns=once)
    if to_death is not None:
        if to_death.time is None:
            whose.time_for("the time to death")
        time = column(data.lazy(), "time", to_death.time) if to_death.time else carried["time"]
        states, censored = time_to_death.states(to_death, data, whose.id, time, answered())
        data = data.with_columns(states)
        carried["censored"] = Column("censored", "censored", pl.Boolean(), pl.lit(censored))
    datasets = _datasets(data, scorer, formula, analysis, whose, carried)
    grouped = datasets.first
    assert isinstance(grouped, Accounted)
    if not len(grouped.units.group):
        raise DataError(
            "no visit has a complete response and every column of the model, so there is nothing "
            "to fit."
        )
    keys: dict[str, str] = {key: carried[key].name for key in ("id", "time") if key in carried}
    order = grouped.frame.select(pl.arg_sort_by(*keys, maintain_order=True)).to_series().to_numpy()
    analysed, every = grouped.frame[order], grouped.listed.frame
    visits = analysed.select(*keys).rename(keys)
    _must_be_repeated_visits(visits)

    def named(rows: pl.DataFrame) -> pl.DataFrame:
        columns = [rows[f"column_{name}"].alias(name) for name in formula.columns]
        return pl.DataFrame(columns) if columns else pl.DataFrame(height=rows.height)

    sample = Sample(
        named(analysed),
        visits,
        np.flatnonzero(np.diff(analysed["id"].rle_id().cast(pl.Int64).to_numpy(), prepend=-1)),
        grouped.units.rows[order],
        None if grouped.baseline is None else grouped.baseline[order],
        datasets.scorer,
        datasets.table,
        named(every.filter(~pl.col("complete"))),
    )
    if to_death is None:
        return sample
    unknown = every.filter("censored")["id"]
    counts = len(unknown), unknown.n_unique()
    time_to_death.report(to_death, sample.frame[time_to_death.NAME], *counts)
    return replace(sample, n_censored=counts[0], patients_censored=counts[1])


def _datasets(
    data: pl.DataFrame,
    scorer: Scorer,
    formula: Formula,
    analysis: Analysis,
    whose: Whose,
    carried: dict[str, Column],
) -> Datasets:
    """The rows go through `analyse`, so that they are read and checked as in every estimator."""
    query, found = data.lazy(), []
    if formula.has_baseline:
        time = whose.time_for("the baseline utility")
        outcome = Repeated(id=whose.id, time=time, times=whose.times)
        layout = Layout.of(query, replace(analysis, outcome=outcome))
        carried = {name: one for name, one in carried.items() if name not in layout.columns}
    else:
        layout = replace(Layout.of(query, analysis), design={"cluster": carried["id"]})
    columns = {f"column_{name}": column(query, "formula", name) for name in formula.columns}
    categories = {f"column_{v.columns[0]}" for v in formula.variables.values() if v.category}
    plain = frozenset(f"column_{code}" for code in formula.variables)
    model = Covariates(
        columns, formula.has_baseline, categories=frozenset(categories), as_they_are=plain
    )

    def keep(datasets: Datasets) -> pl.DataFrame:
        found.append(datasets)
        return pl.DataFrame()

    analyse(data, replace(layout, model=model, carried=carried), [scorer], keep, {})
    return found[0]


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
        ids, when = visits[id].alias("id"), visits[time].alias("time")
        twice = ids.eq_missing(ids.shift()) & when.eq_missing(when.shift())
        for bad, problem in (
            (~known(when), f'an answered row with no known time in "{time}". Give its time'),
            (twice, f'two answered rows with one time in "{time}". Keep one of them'),
        ):
            if bad.any():
                raise DataError(f"patient {private(show(ids.filter(bad)[0]))} has {problem}.")
