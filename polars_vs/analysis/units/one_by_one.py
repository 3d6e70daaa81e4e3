"""Collapsing rows to units that each stay apart: patients, visits, or rows with covariates."""

from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.about import about
from polars_vs.analysis.outcomes.cost import BASELINE_COST, Cost
from polars_vs.analysis.outcomes.cost_sums import Costs, costs_of, costs_of_rows
from polars_vs.analysis.outcomes.filling import given_once
from polars_vs.analysis.outcomes.follow_up import BASELINE, FollowUp
from polars_vs.analysis.outcomes.joining import given
from polars_vs.analysis.outcomes.losses import counted, warn_if_the_dead_are_favoured
from polars_vs.analysis.outcomes.measures import Measures, of_states
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.analysis.review.groups import warn_of_lacking
from polars_vs.analysis.units.grouped import FIXES, Grouped, amounts, arrange, is_bad, refuse_bad
from polars_vs.analysis.units.layout import Layout
from polars_vs.base.advice import Advice
from polars_vs.base.checks import must_fit
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.frames import IntoColumn, known
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Bools, Floats, Ints, Sparse
from polars_vs.valuing.responses.versions import warn_if_too_mild
from polars_vs.valuing.scoring.scorer import Scorer

STILL_LEFT_OUT = NoticeKind(
    "incomplete-after-imputation",
    finding="The analysis leaves out {patients} still incomplete after imputation. It fills in "
    "responses and the costs that it is given, but not a covariate of the analysis, a response "
    "after death, or the time after a last visit that falls short of the horizon.",
)


@dataclass(frozen=True, eq=False)
class Listed:
    """Every unit, complete or not. `offset` is what a departure adds to its outcome."""

    frame: pl.DataFrame
    measures: Measures
    complete: Bools
    offset: Floats | None
    visits: Visits | None = None


@dataclass(frozen=True, eq=False)
class Accounted(Grouped):
    """With the units that are left out, and the visits from which an imputation sums costs."""

    listed: Listed = field(kw_only=True)
    order: Ints = field(kw_only=True)
    """Where each unit is among those listed."""


def one_by_one(layout: Layout, scorer: Scorer, selected: pl.DataFrame) -> Accounted:
    """`selected` has the working columns and `state`; after imputation, `imputed` and `shift` too.

    With `shift`, or a baseline that is assumed and is not 0, the outcomes gain a last state, whose
    utility is the constant 1.
    """
    if layout.follow_up is None:
        listed = _rows(layout, scorer, selected)
    else:
        visits = layout.follow_up.visits(selected, layout.columns, layout.analysis.cost)
        measures = layout.follow_up.measure(visits, scorer)
        collapse = _patients if measures.visit is None else _later_visits
        listed = collapse(layout, layout.follow_up, visits, measures)
    measures, offset = listed.measures, listed.offset
    if measures.offset is not None:
        offset = measures.offset + (0 if offset is None else offset)
    frame = listed.frame.with_columns(complete=listed.complete)
    frame = frame.with_columns(amounts(layout) or [pl.lit(1.0).alias("count")])
    rows = _with_constant(measures.rows, offset)
    grouped, order = arrange(layout, frame, frame["complete"], lambda at: rows[at])
    if layout.covariates or layout.cost or layout.model is not None or "imputed" in frame:
        grouped = replace(grouped, frame=frame[order])
    if layout.covariates.baseline_utility:
        assumed = None if offset is None else np.zeros(len(offset))
        if measures.offset is not None and measures.assumed is not None:
            assumed = np.nan_to_num(measures.assumed)
        grouped = replace(grouped, baseline=_with_constant(measures.baseline_rows, assumed)[order])
    if "imputed" in frame:
        imputed = grouped.units.total(grouped.frame["imputed"].to_numpy().astype(float))
        grouped = replace(grouped, n_imputed=imputed.astype(np.int64))
    if "counts" in layout.design and layout.adjust:
        grouped = _repeated_by_count(grouped)
    return Accounted(**vars(grouped), order=order, listed=replace(listed, frame=frame))


def _rows(layout: Layout, scorer: Scorer, frame: pl.DataFrame) -> Listed:
    if (layout.adjust or layout.cost) and "imputed" not in frame:
        # So that resamples do not depend on the order of the rows.
        frame = frame.sort(frame.columns)
    state = frame["state"].fill_null(-1).to_numpy()
    warn_if_too_mild(scorer.instrument, int((state >= 0).sum()), state[state >= 0])
    rows, lacks = of_states(state, len(scorer.distribution.utility)), {"no_response": state < 0}
    if (cost := layout.analysis.cost) is not None:
        frame = frame.with_columns(
            cost_series(costs_of_rows(cost, frame, layout.columns, state >= 0))
        )
    measures = Measures(rows, state >= 0, np.full(len(state), -1), lacks=lacks)
    return _as_they_stand(layout, frame, measures)


def _later_visits(layout: Layout, _: FollowUp, visits: Visits, measures: Measures) -> Listed:
    later = measures.visit
    assert later is not None
    visits = _with_what_is_given_once(layout, visits)
    frame = visits.frame
    if "imputed" in frame and layout.covariates.baseline_utility:
        at_start = np.isin(np.arange(frame.height), later, invert=True)
        by_baseline = visits.any(at_start & frame["imputed"].to_numpy())[visits.patient]
        frame = frame.with_columns(pl.col("imputed") | pl.Series(by_baseline))
    if layout.covariates.baseline_utility:
        lacks = {"no_baseline": measures.baseline < 0, **measures.lacks}
        measures = replace(
            measures, complete=measures.complete & (measures.baseline >= 0), lacks=lacks
        )
    return replace(_as_they_stand(layout, frame[later], measures), visits=visits)


def _with_what_is_given_once(layout: Layout, visits: Visits) -> Visits:
    """A column may change between visits, and be unknown at some, so not every blank is filled."""
    assert layout.follow_up
    others = [name for name in layout.columns if name not in layout.follow_up.columns]
    blank = [name for name in others if not given(visits.frame[name]).all()]
    frames = (visits.frame, visits.every_row.frame) if blank else ()
    names = [name for frame in frames for name in given_once(frame, "id", blank)]
    names += ["arm"] if "arm" in blank and not visits.varies("arm") else []
    names += ["cluster"] if layout.analysis.cluster is not None else []
    filled = [visits.constant(name)[visits.patient] for name in dict.fromkeys(names)]
    return replace(visits, frame=visits.frame.with_columns(filled)) if filled else visits


def _as_they_stand(layout: Layout, frame: pl.DataFrame, measures: Measures) -> Listed:
    for name, found in {**layout.adjust.columns, **layout.adjust_cost.columns}.items():
        if found.dtype.is_float() and frame[name].is_infinite().any():
            raise DataError(f"{found} holds an infinite number. Give a finite one, or a blank.")
    complete = _complete(layout, frame, measures)
    refuse_bad(layout, frame, pl.lit(pl.Series(complete)))
    return Listed(
        frame, measures, complete, frame["shift"].to_numpy() if "shift" in frame else None
    )


def _patients(layout: Layout, follow_up: FollowUp, visits: Visits, measures: Measures) -> Listed:
    for name, found in {**layout.adjust.columns, **layout.adjust_cost.columns}.items():
        if found.dtype.is_float():
            visits.refuse(visits.frame[name].is_infinite(), name, "Give a finite number.")
    _must_have_own_baselines(layout, measures)
    columns = [visits.constant(name) for name in layout.covariates.columns]
    columns += [visits.constant(name) for name in layout.carried if not visits.varies(name)]
    if (cost := layout.analysis.cost) is not None:
        columns += cost_series(patient_costs(layout, cost, visits, measures))
    complete = _complete(layout, pl.DataFrame(columns), measures)
    own = {name: visits.constant(name) for name in (*layout.keys, *layout.design)}
    patients = Visits(pl.DataFrame({"id": visits.frame["id"][visits.first], **own}), visits.origin)
    for name in (name for name in FIXES if name in own):
        bad = patients.frame.select(is_bad(layout, name, pl.lit(pl.Series(complete)))).to_series()
        patients.refuse(bad, name, FIXES[name])
    columns += own.values()
    offset = None
    if "imputed" not in visits.frame:
        warn_if_the_dead_are_favoured(measures.clock, complete)
    else:
        columns.append(pl.Series("imputed", visits.any(_bears_on_outcome(visits, measures))))
        if not complete.all():
            STILL_LEFT_OUT.warn(patients=counted(~complete))
    if "shift" in visits.frame:
        offset = follow_up.of_values(visits, visits.frame["shift"].to_numpy())
    frame = pl.DataFrame(columns) if columns else pl.DataFrame(height=len(complete))
    return Listed(frame, measures, complete, offset, visits)


def patient_costs(
    layout: Layout, cost: Cost | IntoColumn, visits: Visits, measures: Measures
) -> Costs:
    if measures.clock is None:
        raise OptionError(
            f"{Advice('cost')} is summed over follow-up, so {Advice('outcome')} must be QALYs."
        )
    return costs_of(
        cost,
        visits,
        measures.clock,
        about(layout.analysis.outcome).discount,
        measures.complete,
        every_visit=layout.analysis.imputation is not None,
        needs_baseline=layout.covariates.baseline_cost,
    )


def cost_series(costs: Costs) -> list[pl.Series]:
    figures = {"cost": costs.total, BASELINE_COST: costs.baseline, **costs.parts}
    return [pl.Series(name, values) for name, values in figures.items()]


def _must_have_own_baselines(layout: Layout, measures: Measures) -> None:
    adjusts = layout.adjust.baseline_utility or layout.adjust_cost.baseline_utility
    assumes = measures.assumed is not None and len(measures.assumed)
    if adjusts and assumes and (measures.baseline < 0).all():
        raise DataError(
            f"with {Advice('baseline')}, every patient starts at the same utility, so there is "
            f'nothing to adjust for. Leave "{BASELINE}" out of {Advice("adjust")}.'
        )


def _complete(layout: Layout, frame: pl.DataFrame, measures: Measures) -> Bools:
    """The units that have their outcome, their cost and every covariate."""
    needed, complete = (
        [*layout.covariates.names, *(["cost"] if layout.cost else [])],
        measures.complete,
    )
    warn_of_lacking(layout.columns, frame, needed, complete)
    if "cost" in needed:
        _must_not_explain_itself(layout, frame)
    for name in needed:
        complete = complete & known(frame[name]).to_numpy()
    return complete


def _must_not_explain_itself(layout: Layout, frame: pl.DataFrame) -> None:
    for name, found in layout.adjust_cost.columns.items():
        same = layout.cost and found.name == layout.cost.name and found.dtype.is_numeric()
        if same and (frame[name].cast(pl.Float64) == frame["cost"]).all():
            raise DataError(
                f"{found} is the cost itself, so adjusting for it would remove the whole "
                "difference. Leave it out."
            )


def _bears_on_outcome(visits: Visits, measures: Measures) -> Bools:
    """The imputed rows, but for those that come after the horizon has been reached."""
    imputed = visits.frame["imputed"].to_numpy()
    if measures.clock is None:
        return imputed
    before = np.roll(measures.clock.time, 1)
    before[visits.first] = -np.inf
    return np.asarray(imputed & (before < measures.clock.horizon))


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
