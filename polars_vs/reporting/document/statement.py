"""What was analysed and how, in brief. It needs no result, so it can be shown before a run."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.missing.scenarios import departs, entries
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.base.frames import several
from polars_vs.base.notices import Notice
from polars_vs.reporting.document import phrases
from polars_vs.reporting.document.phrases import label, names
from polars_vs.reporting.document.privacy import as_column, shareable_plan
from polars_vs.reporting.plans.fields import CHOICES, PlanFields
from polars_vs.reporting.plans.wording import in_words
from polars_vs.reporting.running.inputs import health_states
from polars_vs.reporting.running.study import Study
from polars_vs.valuing.scoring.basis import Basis
from polars_vs.valuing.scoring.scorer import basis

_BY_THEIR_LABELS = {
    "data": "codes",
    "long": "keep",
    "responses": "form missing labels on_invalid",
    "uncertainty": "like respondents misspecification decay",
    "visits": "times start death gaps baseline",
    "comparison": "categorical counts conf_level draws seed",
    "cost": "total as_given upfront repeating severity",
    "imputation": "by covariates",
    "model": "adjust formula covariance bands censored",
    "norms": "set weigh",
}
"""The other choices that shape a result, which are stated if they are not at their defaults."""
_OF_INPUTS = {
    "data": "subjects",
    "cost": "unit_costs",
    "norms": "life_table period place age female qalys rule years",
}
"""A document gives these beside their own results, but the page shows one part at a time."""
_NOT_STATED = "not stated"


@dataclass(frozen=True)
class Statement:
    """A short sentence, and the choices that shaped the result, by their labels."""

    sentence: str
    choices: Mapping[str, str]


def statement(study: Study, notices: Sequence[Notice] = ()) -> Statement:
    """After a run, the notices give it the exact period."""
    made = {
        name: text.removesuffix(f", and {_NOT_STATED}")
        for name, text in choices(study, notices).items()
        if text != _NOT_STATED
    } | _by_their_labels(shareable_plan(study.plan), _OF_INPUTS)
    arm = study.analysis.arm
    arms = [] if arm is None else study.frame.select(as_column(arm).unique()).to_series().to_list()
    return Statement(f"{subject(study, notices, arms)}.", made)


def compared(study: Study, arms: Sequence[object]) -> str:
    """The arm that is set against the reference, if there is only one."""
    others = [arm for arm in arms if arm not in (None, study.analysis.reference)]
    return phrases.named(study.analysis.arm, others[0]) if len(others) == 1 else "each arm"


def subject(study: Study, notices: Sequence[Notice], arms: Sequence[object]) -> str:
    given = study.analysis
    by = f", by {names(given.by)}" if several(given.by) else ""
    other, reference = compared(study, arms), phrases.named(given.arm, given.reference)
    if given.cost is not None:
        against = "all the arms" if given.reference is None else f"{other} against {reference}"
        return f"Cost-effectiveness of {against}{by}"
    what = quantity(study, notices)
    if "model" in study.plan.tables():
        states = names(health_states(study.plan))
        return f"A mixed model of {study.basis.measure}" + f", by {states}" * bool(states)
    if given.reference is None:
        return f"Mean {what}{by}"
    return f"Difference in mean {what}, {other} minus {reference}{by}"


def quantity(study: Study, notices: Sequence[Notice] = ()) -> str:
    """What is averaged."""
    died = any(one.code in ("means-of-survivors", "dead-counted-as-missing") for one in notices)
    survivors = died or study.plan.visits.death is not None
    return study.outcome.quantity(study.basis.measure, survivors=survivors)


def choices(study: Study, notices: Sequence[Notice] = ()) -> dict[str, str]:
    """Every choice that shaped the result, by its label."""
    plan, given = shareable_plan(study.plan), study.analysis
    is_qalys = study.outcome.has_period
    found = {
        "Data": ", ".join(filter(None, [_source(study), _kept(plan)])),
        "Period": period(study, notices) if is_qalys else None,
        **(_of_costs(study) if given.cost is not None else {}),
        "Discount rate": _discount(study) if is_qalys else None,
        "Value set": "; ".join(_valued(basis(vs)) for vs in study.sets),
        "Adjustment": _adjustment(study),
        "Missing data": _missing(study),
        "Survey weights": names(given.weights),
        "Standard errors": phrases.in_words(_errors(study)),
    }
    found |= _by_their_labels(plan, _BY_THEIR_LABELS)
    return {name: text for name, text in found.items() if text}


def _by_their_labels(plan: PlanFields, tables: Mapping[str, str]) -> dict[str, str]:
    found = {}
    keys = (f"{table}.{name}" for table, own in tables.items() for name in own.split())
    for one in (CHOICES[key] for key in keys):
        if (value := plan.get(one.key)) not in (one.default, [], "exclude"):
            of = " in imputation" * (one.key == "imputation.covariates")
            found[one.label + of] = in_words(value)
    return found


def _source(study: Study) -> str | None:
    name = study.file_name
    return name if study.from_file else name and f"a table in memory, given for {name}"


def _kept(plan: PlanFields) -> str | None:
    return plan.data.keep and f"only where {plan.data.keep}"


def period(study: Study, notices: Sequence[Notice]) -> str:
    for notice in notices:
        if notice.code == "period-covered":
            return str(notice.facts["words"])
    outcome = study.outcome
    if outcome.horizon is None:
        return "up to the last visit"
    return f"{label(outcome.horizon)} {outcome.time_unit or 'days'}"


def _of_costs(study: Study) -> dict[str, str | None]:
    cost, given = study.analysis.cost, study.plan.cost
    year = getattr(cost, "price_year", None) or given.price_year
    found: dict[str, str | None] = {
        "Costs": f"the column “{given.column}”" if given.column else "resource use at unit costs",
        "Perspective": phrases.in_words(getattr(cost, "perspectives", ())) or _NOT_STATED,
        "Price year": str(year or _NOT_STATED),
        "Currency": given.currency,
    }
    ready = dict.fromkeys(("Period", "Discount rate"), f"as in the data, and {_NOT_STATED}")
    return found if study.outcome.has_period else found | ready


def cost_discount(study: Study) -> float:
    cost = study.analysis.cost
    if not isinstance(cost, Cost) or cost.total:
        return 0
    return study.outcome.discount if cost.discount is None else cost.discount


def _discount(study: Study) -> str:
    rates = {study.outcome.noun(study.basis.measure): study.outcome.discount}
    rates |= {} if study.analysis.cost is None else {"costs": cost_discount(study)}
    if not any(rates.values()):
        return "none"
    if len(set(rates.values())) == 1:
        return f"{phrases.rate(study.outcome.discount)} a year for {phrases.in_words(rates)}"
    return phrases.in_words(f"{phrases.rate(r)} a year for {name}" for name, r in rates.items())


def _valued(one: Basis) -> str:
    if not one.sets:
        return f"none, so the numbers in “{one.column}” are taken as exact"
    return f"{one.id}, whose uncertainty rests on {phrases.BASES[one.uncertainty]}"


def _adjustment(study: Study) -> str | None:
    given = study.analysis
    if given.cost is None:
        is_compared = given.reference is not None and "model" not in study.plan.tables()
        return f"for {names(given.adjust)}" if several(given.adjust) else "none" * is_compared
    effect = study.outcome.noun(study.basis.measure)
    return ", and ".join(
        f"{what} adjusted for {names(columns)}" if several(columns) else f"{what} unadjusted"
        for what, columns in ((effect, given.adjust), ("costs", given.adjust_cost))
    )


def _missing(study: Study) -> str:
    if (imputation := study.analysis.imputation) is None:
        return "left out"
    said = [f"imputed {imputation.imputations:,} times, as missing at random"]
    if departs(imputation, "delta"):
        said.append(f"then shifted by {departure(imputation, 'delta')}")
    if departs(imputation, "cost_scale"):
        said.append(f"with imputed costs multiplied by {departure(imputation, 'cost_scale')}")
    return ", ".join(said)


def departure(imputation: Imputation, option: str) -> str:
    each = entries(imputation, option)
    if len(each) == 1:
        return label(each[0])
    said = (f"({label(one)})" if isinstance(one, Mapping) else label(one) for one in each)
    return f"{phrases.in_words(said)} in turn"


def _errors(study: Study) -> Iterator[str]:
    if (cluster := study.analysis.cluster) is not None or study.outcome.cluster:
        yield f"clustered on {names(study.outcome.cluster if cluster is None else cluster)}"
    if study.analysis.jackknife:
        yield "from the jackknife"
