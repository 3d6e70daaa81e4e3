"""A plan's scenarios: its main table again, under other choices."""

from dataclasses import dataclass, field, replace

import polars as pl

from polars_vs.analysis.decision.interaction import compare_subgroups
from polars_vs.base.advice import Advice
from polars_vs.base.errors import OptionError, PolarsVsError
from polars_vs.base.frames import several
from polars_vs.base.notices import Notice, gathered, silence, silenced
from polars_vs.reporting.plans import wording
from polars_vs.reporting.plans.conditions import condition
from polars_vs.reporting.plans.fields import BASE_CASE, PlanFields
from polars_vs.reporting.running import decisions, estimates, inputs
from polars_vs.reporting.running.reading import read_options
from polars_vs.reporting.running.study import Study, name_of
from polars_vs.valuing.sets.value_set import table_id

SUBGROUP = "subgroup"


@dataclass(frozen=True, eq=False)
class Scenario:
    """`result` has the whole curve of a decision. One that failed has an `error` instead."""

    name: str
    study: Study | None = None
    result: pl.DataFrame | None = None
    interaction: pl.DataFrame | None = None
    error: PolarsVsError | None = None
    notices: list[Notice] = field(default_factory=list)


def main_table(study: Study) -> str:
    """The name of the table that a plan is for, which its scenarios repeat."""
    if study.analysis.cost is not None:
        return "arms_curve" if study.analysis.reference is None else "curve"
    if inputs.health_states(study.plan):
        return "model_means"
    return "means" if study.analysis.reference is None else "differences"


def run(base: Study, name: str) -> Scenario:
    """Donors are matched on the base case's set, so that another set cannot move the costs."""
    plan = base.plan.scenario(name)
    with gathered() as notices:
        try:
            with silence(*plan.silence or ()):
                study = _study_of(plan, base).pinned(base.vs)
                inputs.check(plan)
                found = Scenario(name, study, _result(study, base), _interaction(study, base))
        except PolarsVsError as error:
            found = Scenario(name, error=error)
    return replace(found, notices=notices)


def _study_of(plan: PlanFields, base: Study) -> Study:
    if (plan.data.file, read_options(plan)) == (base.plan.data.file, read_options(base.plan)):
        return Study.on(plan, base.table, {}, from_file=base.from_file)
    return Study.of(plan)


def _result(study: Study, base: Study) -> pl.DataFrame | None:
    if (table := main_table(study)) != main_table(base):
        raise OptionError(
            "a scenario must give the same kind of result as the base case, so it cannot add or "
            f"take away {Advice('cost')}, {Advice('reference')} or {Advice('states')}."
        )
    same_numbers = study.plan.utilities is not None and study.plan.utilities == base.plan.utilities
    tables = [{table_id(one.id) for one in each.basis.sets} for each in (study, base)]
    if same_numbers and all(tables) and tables[0] != tables[1]:
        raise OptionError(
            f"{Advice('value_set')} cannot change utilities that are already scored. Another set "
            f"needs the answers, or other numbers as {Advice('utilities')}."
        )
    if table == "model_means":
        return inputs.model(study)[table]
    if study.analysis.cost is None:
        return getattr(estimates, table)(study)  # type: ignore[no-any-return]
    curve = sorted({*decisions.whole_curve(base), *decisions.whole_curve(study)})
    return decisions.whole(study, curve)


def _interaction(study: Study, base: Study) -> pl.DataFrame | None:
    """Between a scenario's subgroups, or between those that it keeps and the base case's others."""
    if study.analysis.cost is None or study.analysis.reference is None:
        return None
    plan, by = study.plan, study.analysis.by
    if plan.data.keep not in (None, base.plan.data.keep):
        with silenced():
            # The condition is still named, so that its columns are filled in for each patient.
            everyone = f"({base.plan.data.keep or 'TRUE'}) AND (({plan.data.keep}) OR TRUE)"
            study = Study.on(
                plan.changed({"data.keep": everyone}), study.table, {}, from_file=False
            )
        by = condition(plan.data.keep or "", study.frame.schema).alias(SUBGROUP)
        sides = study.frame.select(by, patient=study.patient).drop_nulls().unique()
        # A condition on visits, such as month <= 6, makes no subgroup.
        if sides[SUBGROUP].n_unique() < 2 or sides["patient"].is_duplicated().any():
            return None
        study = study.pinned(base.vs)
    elif not several(by) or several(by) == several(base.analysis.by):
        return None
    options = decisions.options_of(study, base.prices)
    del options["resamples"]
    try:
        with silenced():
            return study.call(compare_subgroups, study.sets, by=by, **options)
    except PolarsVsError:
        # The scenario stands without it, as when the other patients are too few to analyse.
        return None


def together(base: Study, own: pl.DataFrame, others: list[Scenario]) -> pl.DataFrame:
    """`scenario`, the base case's columns, and then `interaction_p_value` and `error`."""
    parts = []
    for one in [Scenario(BASE_CASE, base, own), *others]:
        if one.result is None:
            why = one.error and wording.readable(one.error, base.plan)
            parts.append(pl.DataFrame({"scenario": one.name, "error": why}))
        else:
            parts.append(_named(one.name, _with_p_value(one, one.result), own.columns))
    added = {"interaction_p_value": pl.Float64, "error": pl.String}
    found = pl.concat([*parts, pl.DataFrame(schema=added)], how="diagonal_relaxed")
    return found.select(pl.exclude(*added), *added)


def _with_p_value(one: Scenario, result: pl.DataFrame) -> pl.DataFrame:
    if one.interaction is None or one.study is None:
        return result
    tests = one.interaction
    keys = [*tests.columns[: tests.columns.index("threshold")], "threshold", "value_set"]
    keys = [key for key in keys if key in result.columns and not result[key].dtype.is_nested()]
    tests = tests.select(pl.selectors.by_name(keys), interaction_p_value="p_value").unique(keys)
    return result.join(tests, on=keys, how="left", maintain_order="left")


def _named(name: str, result: pl.DataFrame, usual: list[str]) -> pl.DataFrame:
    """Keys that the base case lacks, such as subgroups, join the scenario's name."""
    first = next(figure for figure in ("threshold", "n") if figure in result.columns)
    extra = [key for key in result.columns[: result.columns.index(first)] if key not in usual]
    varied = [key for key in extra if result[key].n_unique() > 1]
    names = [
        f"{name} ({', '.join(f'{name_of(key)}: {_said(row[key])}' for key in varied)})"
        for row in (result[varied].iter_rows(named=True) if varied else ())
    ]
    column = pl.Series("scenario", names or [name] * result.height, pl.String)
    return result.drop(pl.selectors.by_name(extra)).insert_column(0, column)


def _said(value: object) -> str:
    return "blank" if value is None else wording.in_words(value)
