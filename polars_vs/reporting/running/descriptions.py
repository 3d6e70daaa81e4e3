"""The tables that describe the patients and their responses. Each is None where it has no place."""

from collections.abc import Callable
from typing import Any

import polars as pl

from polars_vs.analysis.descriptive import changes, frequencies
from polars_vs.analysis.descriptive.patient_flow import patient_flow
from polars_vs.analysis.descriptive.summary import describe
from polars_vs.analysis.estimates.pooled_mean import pooled_mean
from polars_vs.analysis.missing.completeness import completeness as by_item
from polars_vs.analysis.missing.patterns import missing_patterns
from polars_vs.analysis.outcomes.change import Change
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.outcomes.filling import fill_patients
from polars_vs.base.frames import col, dtype_of, several
from polars_vs.reporting.running.study import Study, name_of
from polars_vs.valuing.scoring.report import check

OF_RESPONSES = ("summary", "levels", "states", "diversity")
_MOST_CATEGORIES = 12


def problems(study: Study) -> pl.DataFrame | None:
    return study.call(check, data=study.visit_rows) if study.basis.has_states else None


def flow(study: Study) -> pl.DataFrame:
    """Every patient, by what became of them.

    Where visits are analysed one by one, a patient with any complete response counts as analysed.
    """
    given, visits = study.analysis, study.plan.visits
    if given.outcome is not None or given.cost is not None or visits.id is None:
        return study.call(patient_flow)
    rows = study.visit_rows.filter(study.patient.is_not_null())
    if visits.death is not None:
        rows = fill_patients(rows, id=visits.id, columns=visits.death)
    rows = rows.sort(study.scorer.index.is_null(), maintain_order=True)
    rows = rows.filter(study.patient.is_first_distinct())
    keys = [name_of(arm) for arm in several(given.arm)]
    options = dict.fromkeys(("by", "adjust", "imputation"))
    found = study.call(patient_flow, data=rows, **options)
    if visits.death is None or (dead := rows.filter(col(visits.death).is_not_null())).is_empty():
        return found
    of_dead = study.call(patient_flow, data=dead, **options)
    counts = {row[:-2]: row[-2:] for row in of_dead[*keys, "randomised", "analysed"].rows()}
    each = [counts.get(row[:-1], (0, 0)) for row in found[*keys, "n"].rows()]
    return found.with_columns(pl.DataFrame(each, ["dead", "dead_analysed"], orient="row"))


def baseline(study: Study) -> pl.DataFrame | None:
    """Each characteristic by group: a mean and SD, or the count and share of each `category`."""
    plan, frame = study.plan, study.frame
    names = plan.description.characteristics
    if names is None:
        used = ("comparison.adjust", "cost.adjust", "imputation.covariates", "model.adjust")
        names = [name for key in used for name in plan.get(key) or () if name in frame.columns]
    names = [name for name in dict.fromkeys(names) if name not in (*study.keys, plan.visits.id)]
    if not names or study.analysis.counts is not None:
        return None
    keys = [f"key {at}" for at in range(len(study.groups))]
    groups = (group if isinstance(group, pl.Expr) else col(group) for group in study.groups)
    named = dict(zip(keys, groups, strict=True))
    parts = []
    for name in names:
        dtype = dtype_of(frame.schema, "characteristics", name)
        rows = _first_of_each_patient(study, named | {"value": col(name)})
        found = _summarised(rows.with_columns(everyone=0), [*keys, "everyone"], dtype.is_numeric())
        parts.append(found.select(*keys, pl.lit(name).alias("characteristic"), pl.exclude(keys)))
    table = pl.concat(parts, how="diagonal_relaxed").drop("everyone")
    return table.rename(dict(zip(keys, study.keys, strict=True)))


def _first_of_each_patient(study: Study, columns: dict[str, pl.Expr]) -> pl.DataFrame:
    id, time = study.plan.visits.id, study.plan.visits.time
    if id is None:
        return study.frame.select(**columns)
    rows = study.frame
    if time is not None and time == study.visit:
        place = col(time).replace_strict(study.visits, range(len(study.visits)), default=None)
        rows = rows.sort(place, nulls_last=True, maintain_order=True)
    elif time is not None:
        rows = rows.sort(col(time), nulls_last=True, maintain_order=True)
    rows = rows.select(patient=col(id), **columns).drop_nulls("patient")
    return rows.group_by("patient").agg(pl.all().drop_nulls().first()).drop("patient")


def _summarised(rows: pl.DataFrame, keys: list[str], is_numeric: bool) -> pl.DataFrame:
    value = pl.col("value").fill_nan(None) if rows["value"].dtype.is_float() else pl.col("value")
    known = rows.group_by(keys).agg(n=value.count(), n_missing=value.null_count())
    distinct = rows.select(value.drop_nulls().n_unique()).item()
    blank = {"category": pl.String, "count": pl.Int64}
    blank_figures = dict.fromkeys(("share", "mean", "sd"), pl.Float64)
    if is_numeric and distinct > 2:
        found = rows.group_by(keys).agg(mean=value.mean(), sd=value.std())
    elif distinct <= _MOST_CATEGORIES:
        counted = rows.filter(value.is_not_null()).group_by(*keys, category=value.cast(pl.String))
        found = counted.len("count")
        found = found.with_columns(share=pl.col("count") / pl.sum("count").over(keys))
    else:
        # So many different texts could be names, so only their number is given.
        found = known.select(keys)
    layout = pl.DataFrame(schema={**blank, **blank_figures})
    found = known.join(found, on=keys, how="left", nulls_equal=True)
    found = pl.concat([layout, found], how="diagonal_relaxed")
    return found.sort("category", *keys, nulls_last=True)


def patterns(study: Study) -> pl.DataFrame | None:
    return _of_missing_visits(study, missing_patterns)


def completeness(study: Study) -> pl.DataFrame | None:
    return _of_missing_visits(study, by_item)


def _of_missing_visits(study: Study, function: Callable[..., Any]) -> pl.DataFrame | None:
    # These count ids, which are not patients where rows have frequencies.
    given = study.analysis
    if given.outcome is None or study.visit is None or given.counts is not None:
        return None
    return study.call(
        function,
        by=study.groups or None,
        cost=given.cost if isinstance(given.cost, Cost) else None,
        visit=None if study.visit == study.outcome.time else study.visit,
        death=None if study.outcome.death else study.plan.visits.death,
    )


def _by_visit(study: Study) -> dict[str, Any]:
    """A single table that streams is grouped by every time, however many there are."""
    if not study.streams:
        by = [*several(study.visit), *study.groups]
        return {"data": study.visit_rows, "by": by or None}
    time = study.plan.visits.time
    return {"by": study.groups + [time] * (time is not None and time not in study.keys)}


def summary(study: Study) -> pl.DataFrame:
    return study.call(describe, vas=study.plan.responses.vas, **_by_visit(study))


def levels(study: Study) -> pl.DataFrame:
    complete = study.plan.description.complete
    return study.call(frequencies.level_frequencies, complete=complete, **_by_visit(study))


def states(study: Study) -> pl.DataFrame:
    """A document lists the commonest states of all the rows together."""
    options = _by_visit(study) | ({} if study.streams else {"by": None})
    return study.call(frequencies.state_frequencies, **options)


def diversity(study: Study) -> pl.DataFrame:
    return study.call(frequencies.diversity, **_by_visit(study))


def change_described(study: Study) -> Change | None:
    """The plan's change, or else that from the first visit to the last."""
    outcome = study.outcome
    if outcome.id is None or outcome.time is None:
        return None
    if outcome.ends:
        return Change(id=outcome.id, time=outcome.time, start=outcome.ends[0], end=outcome.ends[1])
    times = study.plan.visits.times
    visits = [visit for visit in study.visits if not times or str(visit) in times]
    if study.visit is None or len(visits) < 2:
        return None
    return Change(id=outcome.id, time=study.visit, start=visits[0], end=visits[-1])


def paretian(study: Study) -> pl.DataFrame | None:
    no_problems = study.plan.description.no_problems
    return _of_change(study, changes.paretian_change, no_problems=no_problems)


def level_changes(study: Study) -> pl.DataFrame | None:
    return _of_change(study, changes.level_changes, complete=study.plan.description.complete)


def _of_change(study: Study, function: Callable[..., Any], **options: Any) -> pl.DataFrame | None:
    if (change := change_described(study)) is None:
        return None
    by = [group for group in study.groups if name_of(group) != change.time]
    return study.call(function, outcome=change, by=by or None, **options)


def over_time(study: Study) -> pl.DataFrame | None:
    """The mean of what was observed at each visit, among those who were alive."""
    if study.visit is None:
        return None
    as_observed = dict.fromkeys(("outcome", "adjust", "imputation"))
    return study.call(pooled_mean, **_by_visit(study), **as_observed)
