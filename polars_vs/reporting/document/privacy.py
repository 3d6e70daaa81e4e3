"""Keeping patients out of a document, which is made to be passed on.

Every table goes through `shareable` before a section, a chart or a sheet can see it.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any

import polars as pl

from polars_vs.analysis.review.names import looks_like_patient_id
from polars_vs.base.advice import Advice
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import col, several
from polars_vs.reporting.plans.fields import PlanFields
from polars_vs.reporting.running.inputs import health_states
from polars_vs.reporting.running.study import Study, name_of

MOST_GROUPS = 60
WITHHELD = "(withheld, since it names patients)"
OTHER = "Other"

_COMMONEST = 10
_DIVIDED_BY = {"levels": "level", "paretian": "change", "patterns": "pattern"}
"""The tables that divide a group among several rows, and the column that tells those apart."""
_SCENARIOS = {"scenarios", "scenario_curves"}
_ONE_A_ROW = {"summary", "over_time", "means", "means_by_error", "arms", "arms_curve", "costs"}
_ONE_A_ROW |= {"norms", "variance_split", *_SCENARIOS}
_DIFFERENCES = {"differences", "unadjusted", "differences_by_error", "costs", "variance_split"}
_DIFFERENCES |= {"cost_effectiveness", "curve", "plane", "decision_by_error", *_SCENARIOS}
_OF_EVERY_STATE = {"model_covariance", "model_cholesky", "model_draws", "model_coefficients"}
_OF_EVERY_STATE |= {"model_differences"}


def refuse_patients_as_groups(study: Study) -> None:
    """A group's name is printed, so a group must not be a patient."""
    for plan in (study.plan, *map(study.plan.scenario, study.plan.scenarios)):
        given = study.analysis if plan is study.plan else plan.comparison
        groups = {"by": given.by, "arm": given.arm, "states": plan.model.states}
        for option, name in ((key, name_of(one)) for key in groups for one in several(groups[key])):
            if _is_an_id(name, plan):
                raise OptionError(
                    f'{Advice(option)} names "{name}", which looks like a patient\'s id, and a '
                    "report holds no id. Choose a column of groups, or rename this one if it is."
                )
    if (count := _patients_by_group(study).height) > MOST_GROUPS:
        raise OptionError(
            f"{Advice('by')} and {Advice('arm')} make {count:,} groups, and a report has room for "
            f"{MOST_GROUPS}. Choose columns with fewer values."
        )


def _is_an_id(name: str, plan: PlanFields) -> bool:
    return name.casefold() == (plan.visits.id or "").casefold() or looks_like_patient_id(name)


def _patients_by_group(study: Study) -> pl.DataFrame:
    """A column for each of the study's keys, and last the number of patients."""
    keys = {f"key {at}": as_column(group) for at, group in enumerate(study.groups)}
    counts = study.analysis.counts
    people = pl.lit(1) if counts is None else as_column(counts)
    rows = study.frame.select(**keys, patient=study.patient, people=people)
    rows = rows.unique([*keys, "patient"])
    return rows.group_by(*keys).agg(pl.sum("people")) if keys else rows.select(pl.sum("people"))


def as_column(column: Any) -> pl.Expr:
    return column if isinstance(column, pl.Expr) else col(column)


def shareable(
    study: Study, tables: Mapping[str, pl.DataFrame]
) -> tuple[dict[str, pl.DataFrame], set[str]]:
    """The tables without any one patient's figures or text, and the names of those that lost rows.

    A difference from a group of one goes too, since the other arm's mean would give it away.
    """
    keys = study.keys
    lone = {row[:-1] for row in _patients_by_group(study).rows() if row[-1] == 1}
    analysed = tables.get("arms", tables.get("means"))
    alone = lone | set(_groups(analysed.filter(n=1), keys) if analysed is not None else ())
    states = tables.get("model_means")
    has_lone_state = states is not None and 1 in states["patients"]
    kept = {}
    for name, table in tables.items():
        hidden = [False] * table.height
        if set(keys) <= set(table.columns) and name not in ("states", "problems"):
            hidden = [group in lone for group in _groups(table, keys)]
            if name in _DIFFERENCES and study.analysis.reference is not None:
                reference = study.analysis.reference
                groups = _groups(table, keys)
                hidden = [one in alone or (*one[:-1], reference) in alone for one in groups]
        table = table.filter(~pl.Series(hidden, dtype=pl.Boolean))
        if has_lone_state and name in _OF_EVERY_STATE:
            table = table.clear()
        if name == "age_adjustment" and has_lone_state and states is not None:
            on = health_states(study.plan)
            table = table.join(states.filter(patients=1), on, how="anti", maintain_order="left")
        kept[name] = _without_single_rows(name, table)
    lost = {name for name, table in kept.items() if table.height < tables[name].height}
    for name, without_text in (("problems", _problems), ("baseline", _baseline)):
        if name in kept:
            kept[name] = without_text(study, kept[name])
    if "states" in kept:
        kept["states"] = kept["states"].head(_COMMONEST).filter(pl.col("n") > 1)
    return kept, lost


def _groups(table: pl.DataFrame, keys: Sequence[str]) -> list[tuple[Any, ...]]:
    return table[list(keys)].rows() if keys else [()] * table.height


def _without_single_rows(name: str, table: pl.DataFrame) -> pl.DataFrame:
    """Without the rows whose figures are those of one response, as at a visit that one attended."""
    if name == "flow":
        return table.filter(pl.col("randomised") != 1)
    if name in ("model_means", "model_by_error"):
        return table.filter(pl.col("patients") != 1)
    if name in _SCENARIOS:
        table = table.filter((pl.col("n") + pl.col("n_missing")).ne_missing(1))
    if name in _SCENARIOS and "estimate" in table.columns:
        # Only an arm of one patient gives a difference with no error.
        table = table.filter(pl.col("estimate").is_null() | pl.col("std_error").is_not_null())
    if name in _ONE_A_ROW:
        return table.filter(pl.col("n").ne_missing(1))
    if name not in _DIVIDED_BY:
        return table
    keys = table.columns[: table.columns.index(_DIVIDED_BY[name])]
    return table.filter(pl.col("n").sum().over(pl.lit(0), *map(col, keys)) != 1)


def _problems(study: Study, problems: pl.DataFrame) -> pl.DataFrame:
    """The check of the answers, with no row's number and no cell but a short code."""

    def answer(problem: str, value: str | None) -> str:
        if problem not in ("missing", "invalid"):
            return ""
        if value is None:
            return "blank"
        if len(value) > 7 or not value.removeprefix("-").replace(".", "", 1).isdecimal():
            return "other text"
        is_state = value.isdecimal() and len(value) == len(study.scorer.instrument.shape)
        # A state such as 21921 is one patient's answers.
        is_partial = problem == "missing" and is_state and len(set(value)) > 1
        return "partly answered" if is_partial else value

    answers = pl.Series(list(map(answer, problems["problem"], problems["value"])), dtype=pl.String)
    grouped = problems.with_columns(answer=answers)
    return grouped.group_by("column", "problem", "answer", maintain_order=True).agg(pl.sum("count"))


def _baseline(study: Study, table: pl.DataFrame) -> pl.DataFrame:
    """A category that one patient holds could be their name, and a mean of one is their own."""
    ids = [name for name in table["characteristic"].unique() if _is_an_id(name, study.plan)]
    is_lone = pl.col("count").sum().over("characteristic", "category") == 1
    table = table.filter(~pl.col("characteristic").is_in(ids)).with_columns(
        category=pl.when(is_lone).then(pl.lit(OTHER)).otherwise("category"),
        mean=pl.when(pl.col("n") > 1).then("mean"),
    )
    rows = [*map(col, study.keys), "characteristic", "category"]
    added = (
        pl.when(pl.col(name).count() > 0).then(pl.sum(name)).alias(name)
        for name in ("count", "share")
    )
    others = pl.col("mean", "sd", "n", "n_missing").first()
    return table.group_by(rows, maintain_order=True).agg(*added, others)


def shareable_plan(plan: PlanFields) -> PlanFields:
    """The plan without its files' folders, which can name a person, or a condition on ids."""

    def withheld(tables: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
        for name, value in tables.items():
            if name == "keep" and isinstance(value, str) and _names_patients(value, plan):
                yield name, WITHHELD
            else:
                yield name, dict(withheld(value)) if isinstance(value, Mapping) else value

    bare = plan.with_files(lambda name: PureWindowsPath(name).name)
    return bare.of(dict(withheld(bare.tables())))


def _names_patients(condition: str, plan: PlanFields) -> bool:
    try:
        columns = pl.sql_expr(condition).meta.root_names()
    except pl.exceptions.PolarsError:
        return True
    return any(_is_an_id(name, plan) for name in columns)
