"""The tables that a decision model takes: utilities by health state, ageing and severity."""

from typing import Any

import polars as pl

from polars_vs.analysis.estimates.compare_norms import compare_norms
from polars_vs.analysis.mixed.fit import MixedFit
from polars_vs.analysis.mixed.mixed_fit import mixed_fit
from polars_vs.analysis.mixed.time_to_death import TimeToDeath
from polars_vs.base.advice import Advice
from polars_vs.base.checks import nearest, show
from polars_vs.base.errors import OptionError
from polars_vs.reporting.plans.fields import CHOICES, PlanFields, is_file
from polars_vs.reporting.running.sets import sex_codes
from polars_vs.reporting.running.study import Study
from polars_vs.valuing.norms import life_tables, norm_sets
from polars_vs.valuing.norms.expectancy import age_adjust
from polars_vs.valuing.norms.severity import shortfall as shortfall_of
from polars_vs.valuing.norms.shelf import Shelf

TIME_TO_DEATH = "time_to_death"
_NOT_IN_A_MODEL = ("weights", "cluster", "counts", "imputation")


def health_states(plan: PlanFields) -> list[str]:
    return [*(plan.model.states or ()), *[TIME_TO_DEATH] * bool(plan.model.bands)]


def check(plan: PlanFields) -> None:
    """Refuse a choice that lacks another, or that would go unused."""
    given, norms = plan.tables(), plan.norms
    if "model" in given:
        _need(plan, "a mixed model", "visits.id")
        if not (health_states(plan) or plan.model.formula):
            _need(plan, "a mixed model", "model.states")
        if plan.model.bands:
            _need(plan, "a state by time to death", "visits.death", "visits.time")
        elif {"last_seen", "censored"} & set(given["model"]):
            _need(plan, "the handling of censored visits", "model.bands")
        if plan.model.formula and plan.model.adjust:
            raise OptionError(
                f"{Advice('formula')} names every term, so it cannot be used with "
                f"{Advice('model_adjust')}."
            )
        for option in _NOT_IN_A_MODEL:
            if option in given or option in given.get("comparison", {}):
                raise OptionError(
                    f"{Advice(option)} cannot be used with a mixed model, which takes each "
                    "patient's observed visits as they are. Leave it out, or use a second plan."
                )
    if "norms" not in given:
        return
    _need(plan, "a comparison with the population", "norms.set")
    if norms.qalys is not None or norms.weigh or norms.life_table:
        _need(plan, "the shortfall", "norms.qalys", "norms.age", "norms.female", "norms.life_table")
    elif not (norms.years or norms.compare):
        raise OptionError(
            f"{Advice('norms')} is not used. Ask for the shortfall with {Advice('qalys')}, for age "
            f"adjustment with {Advice('years')}, or use {Advice('compare', True)}."
        )
    if norms.years:
        _need(plan, "age adjustment", "norms.age", "norms.female")
    if norms.weigh and (plan.cost.severity is not None or "cost" not in given):
        raise OptionError(
            f"{Advice('weigh')} needs {Advice('cost')}, and takes the place of "
            f"{Advice('severity')}."
        )


def _need(plan: PlanFields, what: str, *keys: str) -> None:
    for key in keys:
        if plan.get(key) in (None, []):
            raise OptionError(f"{what} needs {Advice(CHOICES[key].option)}.")


def _fit(study: Study, vs: Any) -> MixedFit:
    plan, given = study.plan, study.plan.model
    deaths = None
    if given.bands and plan.visits.death:
        deaths = TimeToDeath(
            death=plan.visits.death,
            bands=given.bands,
            last_seen=given.last_seen,
            censored=given.censored,
        )
    return study.result_of(
        mixed_fit,
        vs,
        data=study.visit_rows,
        formula=given.formula or [health_states(plan), *(given.adjust or ())],
        id=plan.visits.id,
        time=plan.visits.time,
        times=plan.visits.times,
        covariance=given.covariance,
        time_to_death=deaths,
    )


def model_means(study: Study, sets: Any) -> pl.DataFrame:
    return pl.concat(_fit(study, vs).means(health_states(study.plan)) for vs in sets)


def model(study: Study) -> dict[str, pl.DataFrame | None]:
    plan, given = study.plan, study.plan.model
    if "model" not in plan.tables():
        return {}
    if len(study.sets) > 1:
        raise OptionError(
            f"a mixed model takes one {Advice('value_set')}. Put each other in a scenario."
        )
    fit, states = _fit(study, study.vs), health_states(plan)
    by, compared = states or None, plan.comparison
    tables = {
        "model_means": fit.means(states) if states else None,
        "model_covariance": fit.covariance(by),
        "model_cholesky": fit.cholesky(by),
        "model_draws": fit.psa(by, samples=given.samples, seed=compared.seed, wide=True),
        "model_coefficients": fit.coefficients(),
        "model_variances": fit.variances(),
        "model_checks": fit.checks(),
        "model_fit": fit.summary(),
    }
    terms = [*states, *(given.adjust or ())]
    if compared.arm and (compared.arm in terms or compared.arm in (given.formula or "")):
        within = [name for name in states if name != compared.arm] or None
        tables["model_differences"] = fit.differences(
            compared.arm, study.analysis.reference, within
        )
    return tables


def _population(plan: PlanFields, vs: Any) -> dict[str, Any]:
    norms = plan.norms
    people = {"age": norms.age, "female": norms.female}
    return {**people, "norms": _found(plan, norms.set), "value_set": vs}


def _found(plan: PlanFields, name: str | None, shelf: Shelf = norm_sets.SHELF) -> Any:
    """A name that is no file's must be an id, or it could open a file that is not listed."""
    if name is not None and is_file(name):
        return plan.path(name)
    if name not in (known := shelf.files()):
        raise OptionError(
            f"{Advice(shelf.option)} is {show(name)}, which is neither an id nor a file's name "
            f"with its ending. {nearest(str(name), known)}"
        )
    return name


def shortfall(plan: PlanFields, vs: Any) -> pl.DataFrame | None:
    """`vs` is the patients' value set, which the norms must share, or None if it is unknown."""
    norms = plan.norms
    if norms.qalys is None:
        return None
    sources = [_found(plan, name, life_tables.SHELF) for name in norms.life_table or ()]
    table = sources[0] if len(sources) == 1 else sources
    if norms.period or norms.place:
        table = life_tables.life_table(table, period=norms.period, place=norms.place)
    return shortfall_of(
        **_population(plan, vs), qalys=norms.qalys, life_table=table, rule=norms.rule
    )


def severity_weight(study: Study) -> float | None:
    if not study.plan.norms.weigh:
        return study.plan.cost.severity
    found = shortfall(study.plan, study.vs)
    if found is None or (weight := found["weight"].item()) is None:
        raise OptionError(
            f"{Advice('weigh')} needs a rule that gives a weight, and this one gives a threshold. "
            f"Put that in {Advice('thresholds')}."
        )
    return float(weight)


def age_adjustment(study: Study, means: pl.DataFrame | None) -> pl.DataFrame | None:
    """Each of the `means`, year by year as the patients age."""
    if not study.plan.norms.years or means is None:
        return None
    if study.outcome.per_patient and "model" not in study.plan.tables():
        raise OptionError(
            f"{Advice('years')} adjusts a mean utility, not {study.outcome.quantity()}. Use "
            f"{Advice('states')} or {Advice('outcome', 'utility')}."
        )
    means = means.filter(value_set=study.basis.id).drop_nulls("estimate")
    keys, years = means.columns[: means.columns.index("n")], range(study.plan.norms.years + 1)
    parts = []
    for row in means.iter_slices(1):
        aged = age_adjust(row["estimate"].item(), years=years, **_population(study.plan, study.vs))
        parts.append(row[keys].join(aged, how="cross", maintain_order="right") if keys else aged)
    return pl.concat(parts) if parts else None


def against_norms(study: Study) -> pl.DataFrame | None:
    plan = study.plan
    if not plan.norms.compare:
        return None
    by = [*filter(None, [study.visit]), *study.groups]
    return study.call(
        compare_norms,
        data=study.visit_rows,
        norms=_found(plan, plan.norms.set),
        age=plan.people.age or "age",
        sex=plan.people.sex or "sex",
        sex_codes=sex_codes(plan) or None,
        by=by or None,
        cluster=study.analysis.cluster or (None if study.visit else plan.visits.id),
        imputation=None if study.outcome.follows_patients else study.analysis.imputation,
    )
