"""The jobs that people come with, their steps, and which choices each step shows.

A step shows whole sections of the plan. So a new choice appears under its section's "More
options", and a new section in every job's design, with no change here.
"""

from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from polars_vs.app.form import flat
from polars_vs.reporting.plan import Plan
from polars_vs.reporting.plans.fields import CHOICES, SECTIONS
from polars_vs.reporting.running.shaping import STACKED_TIME
from polars_vs.reporting.running.starting import recommended, starting_plan, still_to_choose
from polars_vs.reporting.running.study import MOST_VISITS


@dataclass(frozen=True)
class Step:
    id: str
    title: str
    sections: tuple[str, ...] = ()

    @property
    def keys(self) -> list[str]:
        return [key for section in self.sections for key in keys_in(section)]


@dataclass(frozen=True)
class Job:
    """`first` are the choices that are in view at once."""

    title: str
    about: str
    steps: tuple[Step, ...]
    first: tuple[str, ...]


DOCUMENT = "document"
_MOVED = {"title": DOCUMENT, "silence": DOCUMENT}
HEADINGS = SECTIONS | {"": "The value set", DOCUMENT: "The document"}
_OPENING = (
    Step("file", "Job and file", ("data",)),
    Step(
        "answers",
        "Answers",
        ("", "uncertainty", "responses", "wide", "long", "people", "countries"),
    ),
)
_CLOSING = (
    Step("scenarios", "Scenarios"),
    Step("review", "Review", (DOCUMENT,)),
    Step("results", "Results"),
)
_ALWAYS_FIRST = (
    *("title", "value_set", "utilities", "responses.state", "responses.vas"),
    *("uncertainty.typical_error", "visits.id", "visits.time", "comparison.variance"),
)
JOBS = {
    "survey": Job(
        "Describe a survey or registry",
        "Utilities and levels, by group, and any change over time.",
        (
            Step("design", "Groups", ("comparison", "visits", "description")),
            Step("more", "Missing data and norms", ("imputation", "norms")),
        ),
        (
            *("comparison.by", "comparison.weights", "comparison.cluster", "visits.outcome"),
            *("visits.change_from", "visits.change_to", "norms.set", "norms.compare"),
        ),
    ),
    "trial": Job(
        "Evaluate a trial",
        "QALYs by arm, with costs and cost-effectiveness if you have them.",
        (
            Step("design", "Design", ("comparison", "visits", "description")),
            Step("costs", "Costs", ("cost", "norms")),
            Step("more", "Missing data", ("imputation",)),
        ),
        (
            *("comparison.arm", "comparison.reference", "comparison.adjust", "comparison.cluster"),
            *("visits.outcome", "visits.unit", "visits.horizon", "visits.discount", "visits.death"),
            *("cost.column", "cost.unit_costs", "cost.adjust", "cost.thresholds", "cost.currency"),
            *("cost.upfront", "imputation.covariates", "imputation.imputations"),
        ),
    ),
    "model": Job(
        "Get inputs for a model",
        "The utility of each health state, age adjustment and the severity weight.",
        (
            Step("design", "Health states", ("model", "visits", "comparison", "description")),
            Step("more", "Ageing and severity", ("norms",)),
        ),
        (
            *("model.states", "model.adjust", "model.covariance", "norms.set", "norms.age"),
            *("norms.female", "norms.years", "norms.life_table", "norms.qalys", "norms.rule"),
            "visits.outcome",
        ),
    ),
}
_OF_TRIALS = (
    *("comparison.arm", "comparison.reference", "comparison.adjust", "cost.column"),
    *("cost.adjust", "visits.unit", "visits.start", "visits.death", "visits.outcome"),
)


def section_of(key: str) -> str:
    return key if key in SECTIONS else _MOVED.get(key, CHOICES[key].section)


def keys_in(section: str) -> list[str]:
    """The data file has a place of its own, and the imputation has a switch."""
    keys = [key for key in CHOICES if section_of(key) == section and key != "data.file"]
    return [section, *keys] if section == "imputation" else keys


def comes_first(job: str, key: str, plan: Plan) -> bool:
    if key == "responses.dims":
        return not (plan.wide.visits or plan.utilities or plan.measured or plan.responses.state)
    if key == "data.subjects":
        return "long" in plan.tables()
    return key in (*_ALWAYS_FIRST, *JOBS[job].first, "imputation")


def steps_of(job: str, plan: Plan) -> list[Step]:
    """Another job's section is shown too if the plan uses it, so that no choice acts unseen."""
    design, *rest = JOBS[job].steps
    placed = {name for step in (*_OPENING, *JOBS[job].steps) for name in step.sections}
    others = {name for one in JOBS.values() for step in one.steps for name in step.sections}
    more = [n for n in SECTIONS if n not in placed and (n in plan.tables() or n not in others)]
    return [*_OPENING, replace(design, sections=(*design.sections, *more)), *rest, *_CLOSING]


def job_of(plan: Plan) -> str:
    if "model" in plan.tables():
        return "model"
    if plan.comparison.arm or "cost" in plan.tables():
        return "trial"
    return "model" if plan.norms.years or plan.norms.life_table else "survey"


def chosen(plan: Plan) -> dict[str, Any]:
    """The choices that are not at their defaults, by key."""
    return flat(plan.tables())


def without_the_analysis(plan: Plan) -> Plan:
    """What is left for another job: all that says what the data are."""
    sections = {name for job in JOBS.values() for step in job.steps for name in step.sections}
    return plan.changed(dict.fromkeys([*sections, "scenarios"]))


def started(job: str, plan: Plan, table: pl.LazyFrame) -> Plan:
    """The plan, with those of the recognised columns that the job has a use for."""
    own = chosen(plan)
    plan = starting_plan(plan, table, own)
    if job == "trial":
        return plan
    changes: dict[str, Any] = dict.fromkeys(_OF_TRIALS)
    visits = plan.visits
    if job == "model":
        changes |= dict.fromkeys(["visits.change_from", "visits.change_to"])
        changes["visits.outcome"] = "utility"
    elif visits.change_to is None and (visits.time or plan.wide.visits):
        changes["visits.outcome"] = "utility"
        # A patient's rows are then either in groups of their own, or one cluster.
        if plan.wide.visits or _count(table, visits.time) <= MOST_VISITS:
            changes["comparison.by"] = [visits.time or STACKED_TIME]
        else:
            changes["comparison.cluster"] = visits.id
    return plan.changed({key: value for key, value in changes.items() if key not in own})


def _count(table: pl.LazyFrame, name: str | None) -> int:
    return table.select(pl.selectors.by_name(name or ())).unique().collect().height


def following_on(old: Plan, new: Plan) -> Plan:
    """`new`, with the recommendations that its change brings, and without those that it ends."""
    before, after = (recommended(plan.changed({"uncertainty": None})) for plan in (old, new))
    changes = {k: None for k, value in before.items() if k not in after and new.get(k) == value}
    for key in after.keys() - before.keys() - chosen(new).keys():
        if key != "uncertainty.typical_error" or "uncertainty" not in new.tables():
            changes[key] = after[key]
    return new.changed(changes)


def to_choose(job: str, plan: Plan) -> list[str]:
    """The keys without which the job cannot be done."""
    keys = still_to_choose(plan)
    if job == "trial" and plan.comparison.arm is None:
        # ADaM keeps the arm in a file of its own.
        lacks_a_file = "long" in plan.tables() and plan.data.subjects is None
        keys += ["data.subjects"] * lacks_a_file + ["comparison.arm"]
    if job == "model" and not {"model", "norms"} & set(plan.tables()):
        keys.append("model.states")
    return keys
