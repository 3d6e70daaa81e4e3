"""Collapsing rows to units that each stay apart: patients, visits, or rows with covariates."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.cost import BASELINE_COST, costs_of
from polars_vs.analysis.outcomes.cost_cautions import warn_of_a_floor_at_the_start
from polars_vs.analysis.outcomes.follow_up import FollowUp
from polars_vs.analysis.outcomes.measures import Measures, of_states
from polars_vs.analysis.outcomes.qalys import QALY, warn_if_the_dead_are_favoured
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.analysis.units.cautions import warn_of_covariates
from polars_vs.analysis.units.grouped import FIXES, Grouped, amounts, arrange, is_bad, refuse_bad
from polars_vs.analysis.units.layout import Layout
from polars_vs.base.advice import Advice
from polars_vs.base.checks import must_fit
from polars_vs.base.errors import DataError
from polars_vs.base.frames import known
from polars_vs.base.notices import warn
from polars_vs.base.types import Bools, Floats, Sparse
from polars_vs.valuing.responses.versions import warn_if_too_mild
from polars_vs.valuing.scoring.scorer import Scorer


@dataclass(frozen=True, eq=False)
class _Listed:
    """Every unit, complete or not. `offset` is what a departure adds to its outcome."""

    frame: pl.DataFrame
    measures: Measures
    complete: Bools
    offset: Floats | None


def one_by_one(layout: Layout, scorer: Scorer, selected: pl.DataFrame) -> Grouped:
    """`selected` has the working columns and `state`; after imputation, `imputed` and `shift` too.

    With `shift`, the outcomes gain a last state, whose utility is the constant 1.
    """
    if layout.follow_up is None:
        listed = _rows(layout, scorer, selected)
    else:
        visits = Visits.of(selected, layout.columns)
        measures = layout.follow_up.measure(visits, scorer)
        collapse = _patients if measures.visit is None else _later_visits
        listed = collapse(layout, layout.follow_up, visits, measures)
    frame = listed.frame.with_columns(complete=listed.complete)
    frame = frame.with_columns(amounts(layout) or [pl.lit(1.0).alias("count")])
    rows = _with_constant(listed.measures.rows, listed.offset)
    grouped, order = arrange(layout, frame, frame["complete"], lambda at: rows[at])
    if layout.covariates or layout.cost or layout.model is not None or "imputed" in frame:
        grouped = replace(grouped, frame=frame[order])
    if layout.covariates.baseline_utility:
        unshifted = None if listed.offset is None else 0 * listed.offset
        baseline = _with_constant(listed.measures.baseline_rows, unshifted)
        grouped = replace(grouped, baseline=baseline[order])
    if "imputed" in frame:
        imputed = grouped.units.total(grouped.frame["imputed"].to_numpy().astype(float))
        grouped = replace(grouped, n_imputed=imputed.astype(np.int64))
    return _repeated_by_count(grouped) if "counts" in layout.design and layout.adjust else grouped


def _rows(layout: Layout, scorer: Scorer, frame: pl.DataFrame) -> _Listed:
    if layout.adjust and "imputed" not in frame:
        # So that resamples do not depend on the order of the rows.
        frame = frame.sort(frame.columns)
    state = frame["state"].fill_null(-1).to_numpy()
    warn_if_too_mild(scorer.instrument, int((state >= 0).sum()), state[state >= 0])
    rows = of_states(state, len(scorer.distribution.utility))
    return _as_they_stand(layout, frame, Measures(rows, state >= 0, np.full(len(state), -1)))


def _later_visits(layout: Layout, _: FollowUp, visits: Visits, measures: Measures) -> _Listed:
    frame, later = visits.frame, measures.visit
    assert later is not None
    if layout.analysis.cluster is not None:
        visits.constant("cluster")
    if "imputed" in frame and layout.covariates.baseline_utility:
        at_start = np.isin(np.arange(frame.height), later, invert=True)
        by_baseline = visits.any(at_start & frame["imputed"].to_numpy())[visits.patient]
        frame = frame.with_columns(pl.col("imputed") | pl.Series(by_baseline))
    if layout.covariates.baseline_utility:
        measures = replace(measures, complete=measures.complete & (measures.baseline >= 0))
    return _as_they_stand(layout, frame[later], measures)


def _as_they_stand(layout: Layout, frame: pl.DataFrame, measures: Measures) -> _Listed:
    for name, found in layout.adjust.columns.items():
        if found.dtype.is_float() and frame[name].is_infinite().any():
            raise DataError(f"{found} holds an infinite number. Give a finite one, or null.")
    complete = measures.complete & _has(frame, layout.covariates.names)
    warn_of_covariates(layout, frame, layout.covariates.names, measures.complete)
    refuse_bad(layout, frame, pl.lit(pl.Series(complete)))
    return _Listed(
        frame, measures, complete, frame["shift"].to_numpy() if "shift" in frame else None
    )


def _patients(layout: Layout, follow_up: FollowUp, visits: Visits, measures: Measures) -> _Listed:
    for name, found in {**layout.adjust.columns, **layout.adjust_cost.columns}.items():
        if found.dtype.is_float():
            visits.refuse(visits.frame[name].is_infinite(), name, "Give a finite number.")
    columns = [visits.constant(name) for name in layout.covariates.columns]
    columns += [visits.constant(name) for name in layout.carried if not visits.varies(name).any()]
    needed, clock = layout.covariates.names, measures.clock
    if (cost := layout.analysis.cost) is not None:
        assert clock and isinstance(follow_up.outcome, QALY)
        rate, imputed = follow_up.outcome.discount, layout.analysis.imputation is not None
        costs = costs_of(cost, visits, clock, rate, measures.complete, every_visit=imputed)
        columns += [pl.Series("cost", costs.total), pl.Series(BASELINE_COST, costs.baseline)]
        needed = [*needed, "cost"]
        if layout.covariates.baseline_cost:
            warn_of_a_floor_at_the_start(costs.baseline, visits)
    complete = measures.complete & _has(pl.DataFrame(columns), needed)
    warn_of_covariates(layout, pl.DataFrame(columns), needed, measures.complete)
    for name in (name for name in FIXES if name in layout.columns):
        by_visit = pl.lit(pl.Series(complete[visits.patient]))
        bad = visits.frame.select(is_bad(layout, name, by_visit)).to_series()
        visits.refuse(bad, name, FIXES[name])
    columns += [visits.constant(name) for name in (*layout.keys, *layout.design)]
    offset = None
    if "imputed" in visits.frame:
        columns.append(pl.Series("imputed", visits.any(_bears_on_outcome(visits, measures))))
        _warn_of_those_still_left_out(complete)
    else:
        warn_if_the_dead_are_favoured(clock, complete)
    if "shift" in visits.frame:
        offset = follow_up.of_values(visits, visits.frame["shift"].to_numpy())
    frame = pl.DataFrame(columns) if columns else pl.DataFrame(height=len(complete))
    return _Listed(frame, measures, complete, offset)


def _has(frame: pl.DataFrame, names: list[str]) -> Bools | bool:
    """The units that have a value in each of the columns."""
    return np.all([known(frame[name]).to_numpy() for name in names], axis=0) if names else True


def _bears_on_outcome(visits: Visits, measures: Measures) -> Bools:
    """The imputed rows, but for those that come after the horizon has been reached."""
    imputed = visits.frame["imputed"].to_numpy()
    if measures.clock is None:
        return imputed
    before = np.roll(measures.clock.time, 1)
    before[visits.first] = -np.inf
    return np.asarray(imputed & (before < measures.clock.horizon))


def _warn_of_those_still_left_out(complete: Bools) -> None:
    if lost := int((~complete).sum()):
        warn(
            f"{lost:,} patient(s) are still incomplete after {Advice('imputation')}, and are "
            "counted in n_missing. It fills in responses and the costs that it is given, but not "
            "a covariate of the analysis, a response after death, or the time after a last visit "
            "that falls short of the horizon."
        )


def _with_constant(rows: Sparse, offset: Floats | None) -> Sparse:
    from scipy.sparse import csr_array, hstack

    return rows if offset is None else hstack([rows, csr_array(offset[:, None])], format="csr")


def _repeated_by_count(grouped: Grouped) -> Grouped:
    """A regression needs a row for each unit that `counts` stands for."""
    units = grouped.units
    size = int(units.count.sum())
    fix = "Give survey weights instead, or leave out the adjustment."
    must_fit(200 * size, f"adjusting {size:,} counted units", fix)
    at = np.repeat(np.arange(len(units.count)), units.count.astype(np.int64))
    weight = (units.weight / units.count)[at]
    each = replace(units.only(at), count=np.ones(size), weight=weight, square=weight**2)
    baseline = None if grouped.baseline is None else grouped.baseline[at]
    return replace(grouped, units=each, frame=grouped.frame[at], baseline=baseline)
