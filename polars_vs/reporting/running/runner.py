"""Running a study: which tables there are, in what order they are made, and their notices."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeAlias, get_args

import polars as pl

from polars_vs.analysis.descriptive.data_review import review
from polars_vs.analysis.missing.sharing import reusing_imputations
from polars_vs.analysis.review.groups import FEW_CLUSTERS
from polars_vs.analysis.review.repeats import REPEATED, warn_of_repeats
from polars_vs.base.errors import OptionError, PolarsVsError
from polars_vs.base.frames import several
from polars_vs.base.notices import Importance, Notice, gathered, silence, silenced
from polars_vs.reporting.plans.fields import PlanFields
from polars_vs.reporting.running import decisions, descriptions, estimates, inputs, scenarios
from polars_vs.reporting.running.scenarios import Scenario
from polars_vs.reporting.running.study import Study
from polars_vs.valuing.responses.locating import locating

Tables: TypeAlias = Mapping[str, pl.DataFrame | None]
Starting: TypeAlias = Callable[[str, int, int], object]
"""It is told each step's name, how many are done, and how many there are."""

TABLES: dict[str, Callable[[Study], pl.DataFrame | None]] = {
    "flow": descriptions.flow,
    "problems": descriptions.problems,
    "baseline": descriptions.baseline,
    "patterns": descriptions.patterns,
    "completeness": descriptions.completeness,
    "summary": descriptions.summary,
    "levels": descriptions.levels,
    "states": descriptions.states,
    "diversity": descriptions.diversity,
    "paretian": descriptions.paretian,
    "changes": descriptions.level_changes,
    "over_time": descriptions.over_time,
    "means": estimates.means,
    "differences": estimates.differences,
    "unadjusted": estimates.unadjusted,
    "costs": decisions.costs,
    "cost_effectiveness": decisions.against_reference,
    "arms": decisions.among_all,
    "model_means": lambda study: inputs.model(study)["model_means"],
    "model_coefficients": lambda study: inputs.model(study)["model_coefficients"],
}
"""The tables that can be made alone."""


@dataclass(eq=False)
class Findings:
    """All that a study gave. `left_out` says why a table that would be expected is absent."""

    study: Study
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    left_out: dict[str, PolarsVsError] = field(default_factory=dict)
    scenarios: list[Scenario] = field(default_factory=list)

    @property
    def every_notice(self) -> list[Notice]:
        """With those that only a scenario gave, and that are more than notes."""
        known = {notice.code for notice in self.notices}
        own = (
            replace(notice, scenario=one.name)
            for one in self.scenarios
            for notice in one.notices
            if notice.code not in known and notice.importance != "note"
        )
        return in_order([*self.notices, *own])

    def add(self, tables: Tables) -> None:
        self.tables |= {name: table for name, table in tables.items() if table is not None}

    def make(self, *names: str) -> None:
        self.add({name: TABLES[name](self.study) for name in names})

    def make_if_possible(self, *names: str) -> None:
        """A table that only describes must not cost the user their results."""
        for name in names:
            try:
                self.make(name)
            except PolarsVsError as error:
                self.left_out[name] = error


@contextmanager
def noticing(plan: PlanFields) -> Iterator[list[Notice]]:
    """The block's notices, once each and the weightiest first, but for those that are silenced.

    An error in the data gives them after all, since they often explain it.
    """
    found: list[Notice] = []
    try:
        with gathered() as given, silence(*plan.silence or ()):
            yield found
    except PolarsVsError as error:
        for notice in () if isinstance(error, OptionError) else in_order(given):
            notice.give()
        raise
    found += in_order(given)


def in_order(notices: Iterable[Notice]) -> list[Notice]:
    different: dict[tuple[str, str], Notice] = {}
    for notice in notices:
        different.setdefault((notice.code, _subject(notice)), notice)
    return sorted(different.values(), key=lambda one: get_args(Importance).index(one.importance))


def _subject(notice: Notice) -> str:
    """Repeats and clusters are counted in samples of several sizes, so the counts may differ."""
    if notice.kind is FEW_CLUSTERS:
        return ""
    return str(notice.facts["column"] if notice.kind is REPEATED else notice)


def reviewed(study: Study) -> None:
    """Check the choices and the data without estimating, and give the notices."""
    inputs.check(study.plan)
    is_a_model = "model" in study.plan.tables() and study.analysis.outcome is None
    options = {"cluster": study.plan.visits.id} if is_a_model else {}
    for notice in study.result_of(review, **options):
        notice.give()


def some_tables(study: Study, names: Sequence[str]) -> Findings:
    """Only these tables, for a command that prints them. Notices go to whoever gathers them."""
    found, given = Findings(study), study.analysis
    with locating(study.query, study.scorer.fields):
        found.make(*names)
    takes_rows = given.outcome is None and given.cluster is None
    if takes_rows and names[0] != "flow" and "model" not in study.plan.tables():
        # A lazy estimator looks at the first rows only, which a file sorted by visit would pass.
        described = names[0] in descriptions.OF_RESPONSES
        by = [*several(given.by), *several(study.plan.visits.time if described else None)]
        warn_of_repeats(study.query, by, study.plan.comparison.arm, described=described)
    return found


def everything(study: Study, starting: Starting) -> Findings:
    """Every table that the plan allows."""
    found = Findings(study.pinned())
    steps: list[tuple[str, Callable[[Findings], None]]] = [
        ("Checking the data", lambda found: reviewed(found.study)),
        # The estimates come first, so that a mistake in their options stops the work at once.
        ("Estimating", _estimates),
        ("Describing the patients and their responses", _descriptions),
        ("Weighing the value set's error", _errors),
        *((f"Scenario: {name}", partial(_scenario, name)) for name in study.plan.scenarios),
    ]
    with reusing_imputations():
        for done, (name, step) in enumerate(steps):
            starting(name, done, len(steps))
            step(found)
    _gather_scenarios(found)
    return found


def _estimates(found: Findings) -> None:
    study = found.study
    found.add({"shortfall": inputs.shortfall(study.plan, study.vs)})
    found.add(inputs.model(study))
    found.add(decisions.evaluation(study))
    if study.analysis.cost is not None:
        # The decision has its own QALYs, and one quantity has one estimate in a document.
        found.make_if_possible("costs")
    elif study.analysis.outcome is not None or "model" not in study.plan.tables():
        found.make("means", "differences", "unadjusted")
    means = found.tables.get("model_means", found.tables.get("means"))
    found.add({"age_adjustment": inputs.age_adjustment(study, means)})
    found.add({"norms": inputs.against_norms(study)})


def _descriptions(found: Findings) -> None:
    found.make("summary")
    # What these would say of the rows, the review and the estimates have said.
    with silenced():
        found.make_if_possible("flow", "problems", "baseline", "patterns", "completeness")
        found.make_if_possible("over_time", "levels", "states", "paretian")


def _errors(found: Findings) -> None:
    study, tables = found.study, found.tables
    if "curve" in tables:
        own = decisions.at(tables["curve"], study.prices)
        found.add({"decision_by_error": estimates.by_error(study, decisions.at_prices, own)})
    elif study.analysis.cost is None:
        for name, table in (("means", estimates.means), ("differences", estimates.differences)):
            found.add({f"{name}_by_error": estimates.by_error(study, table, tables.get(name))})
    own_means = tables.get("model_means")
    found.add({"model_by_error": estimates.by_error(study, inputs.model_means, own_means)})
    if "means" in tables or "arms" in tables:
        found.add({"variance_split": estimates.variance_split(study)})


def _scenario(name: str, found: Findings) -> None:
    found.scenarios.append(scenarios.run(found.study, name))


def _gather_scenarios(found: Findings) -> None:
    study = found.study
    if not found.scenarios:
        return
    table = scenarios.together(study, found.tables[scenarios.main_table(study)], found.scenarios)
    if study.analysis.cost is None:
        found.add({"scenarios": table})
        return
    asked = pl.col("threshold").is_in(found.tables["arms"]["threshold"].implode())
    found.add({"scenarios": table.filter(asked | pl.col("threshold").is_null())})
    found.add({"scenario_curves": table})
