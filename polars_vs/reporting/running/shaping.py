"""From a table as it was exported to the row for each patient and visit that estimators take."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from polars_vs.analysis.outcomes.filling import fill_patients, given_once
from polars_vs.analysis.review.names import looks_like_patient_id, words
from polars_vs.base.advice import Advice, with_advice
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.frames import col, dtype_of
from polars_vs.base.notices import NoticeKind
from polars_vs.files.reading import scan
from polars_vs.files.reshaping import join_subjects, widen
from polars_vs.reporting.plans.choices import NONE
from polars_vs.reporting.plans.conditions import condition
from polars_vs.reporting.plans.fields import PlanFields
from polars_vs.reporting.running.columns import PlanT, as_times, like_column, matched
from polars_vs.reporting.running.sets import Valuing
from polars_vs.valuing.scoring.scorer import basis
from polars_vs.valuing.scoring.stacking import stack_visits

STACKED_TIME, STACKED_ID = "time", "patient_number"
"""The columns that stacking adds, where the plan names none."""
_MOST_CODES = 30
_AMOUNTS = ("age", "age years", "baseline age", "age at baseline", "bmi")

CODES_BLANKED = NoticeKind(
    "codes-taken-as-blank",
    finding='In the column "{column}", {count:,} codes for no value were taken as blank.',
    importance="note",
    quiet=True,
)
KEPT = NoticeKind(
    "rows-kept",
    finding="The analysis keeps {kept:,} of the {all:,} {things}, by the condition that was set.",
    importance="note",
    quiet=True,
)
CONDITION_UNKNOWN = NoticeKind(
    "condition-unknown",
    finding="The condition on the rows to keep cannot be judged for {count:,} rows, in which a "
    "column that it names is blank. They were left out.",
    fix="To keep them, add a part such as OR {column} IS NULL to {keep}.",
)
CODES_OR_AMOUNTS = NoticeKind(
    "covariate-as-amount",
    finding='The covariate "{column}" is taken as an amount, with one slope.',
    fix="If its {count} values are codes, use {categorical}.",
    importance="note",
)


def shaped(plan: PlanT, table: pl.LazyFrame, vs: Valuing) -> tuple[PlanT, pl.LazyFrame]:
    """The rows to analyse, and the plan with each column named as those rows name it."""
    plan = matched(plan, table.collect_schema())
    coded = set(table.collect_schema()).intersection(plan.data.codes or ())
    query = _with_subjects(plan, _widened(plan, _without_codes(plan, table, coded)))
    plan, query = _stacked(plan, query, vs)
    plan = matched(plan, query.collect_schema())
    query = _without_codes(plan, query, set(plan.data.codes or ()) - coded)
    return plan, _with_categories(plan, _kept(plan, _filled(plan, query)))


def responses_of(plan: PlanFields, vs: Valuing) -> Any:
    """The options that say where the shaped rows' answers are, and how they are coded."""
    given = plan.responses
    if plan.wide.visits:
        # A stacked state has 9 for a missing level. Other codes still apply to a VAS.
        if not basis(vs).has_states:
            return _codes(plan)
        codes = [code for code in given.missing or () if not _is_level(code)]
        return {"state": "state"} | ({"missing": [9, *codes]} if codes else {})
    named: dict[str, Any] = {"dims": given.dims, "form": given.form, "items": given.items}
    named["state"] = given.state[0] if given.state and len(given.state) == 1 else given.state
    return {name: value for name, value in named.items() if value} | _codes(plan)


def _is_level(code: object) -> bool:
    return str(code).strip() in tuple("123456")


def _codes(plan: PlanFields) -> dict[str, Any]:
    given, options = plan.responses, dict[str, Any]()
    if given.missing is not None:
        options["missing"] = given.missing
    if given.labels:
        options["labels"] = {key: None if one == NONE else one for key, one in given.labels.items()}
    return options | ({"on_invalid": "null"} if given.on_invalid == "null" else {})


def _without_codes(plan: PlanFields, query: pl.LazyFrame, names: set[str]) -> pl.LazyFrame:
    for name, codes in (plan.data.codes or {}).items():
        if name not in names:
            continue
        schema = query.collect_schema()
        values = [like_column(str(code), schema, "codes", name) for code in codes]
        is_text = schema[name] == pl.String
        usable = [value for value in values if is_text or not isinstance(value, str)]
        is_code = pl.any_horizontal(pl.lit(False), *(col(name) == value for value in usable))
        blanked = pl.when(~is_code).then(col(name))
        number = blanked.cast(pl.String).str.strip_chars().cast(pl.Float64, strict=False)
        count, all_numbers = (
            query.select(is_code.sum().alias("0"), (number.count() == blanked.count()).alias("1"))
            .collect()
            .row(0)
        )
        # A column of numbers is read as text if it has a code such as "unknown".
        query = query.with_columns((number if is_text and all_numbers else blanked).alias(name))
        CODES_BLANKED.warn(column=name, count=count)
    return query


def _widened(plan: PlanFields, query: pl.LazyFrame) -> pl.LazyFrame:
    long, visits = plan.long, plan.visits
    if "long" not in plan.tables():
        return query
    if long.item is None or long.value is None or visits.id is None:
        raise OptionError(
            f"a file with a row for each answer needs {Advice('item')}, {Advice('value')} and "
            f"{Advice('id')}, and {Advice('time')} if it has several visits."
        )
    if long.keep is not None:
        query = query.filter(condition(long.keep, query.collect_schema(), "keep_answers"))
    keys = [visits.id, *filter(None, [visits.time])]

    def of_answers(advice: Advice) -> str:
        if advice.option != "keep":
            return format(advice)
        both = advice.value is not ... and long.keep
        return format(
            Advice("keep_answers", f"({long.keep}) AND {advice.value}" if both else advice.value)
        )

    try:
        return widen(query, keys=keys, item=long.item, value=long.value).lazy()
    except DataError as error:
        raise DataError(with_advice(error.marked, of_answers)) from None


def _with_subjects(plan: PlanFields, query: pl.LazyFrame) -> pl.LazyFrame:
    if plan.data.subjects is None:
        return query
    if plan.visits.id is None:
        raise OptionError(f"{Advice('subjects')} is joined by the patient. Name {Advice('id')}.")
    path, data = plan.path(plan.data.subjects), plan.data
    subjects = scan(
        path,
        encoding=data.encoding,
        decimal=data.decimal,
        day_first=data.day_first,
        max_bytes=data.max_bytes,
    )
    return join_subjects(query, subjects, id=plan.visits.id, name=path.name).lazy()


def _stacked(plan: PlanT, query: pl.LazyFrame, vs: Valuing) -> tuple[PlanT, pl.LazyFrame]:
    wide, responses = plan.wide, plan.responses
    if not wide.visits:
        if wide.columns:
            raise OptionError(f"{Advice('columns')} needs {Advice('visits')}, for each visit.")
        return plan, query
    if responses.dims or responses.state or responses.items:
        raise OptionError(
            f"{Advice('visits')} names each visit's columns of answers. Leave out "
            f"{Advice('dims')}, {Advice('state')} and {Advice('items')}."
        )
    times = dict(zip(wide.visits, as_times(list(wide.visits)), strict=True))
    if len(set(times.values())) < len(times):
        raise OptionError(f"{Advice('visits')} gives one time twice. Give each a time of its own.")

    def by_time(columns: Mapping[str, Any]) -> dict[Any, Any]:
        return {times.get(visit, visit): one for visit, one in columns.items()}

    made = {"visits.time": plan.visits.time or STACKED_TIME}
    if plan.visits.id == STACKED_ID or (plan.visits.id is None and follows_patients(plan)):
        made["visits.id"] = STACKED_ID
        if STACKED_ID not in query.collect_schema():
            query = query.with_row_index(STACKED_ID, 1)
    query = stack_visits(
        query,
        vs,
        visits=by_time(wide.visits),
        time=made["visits.time"],
        columns={name: by_time(one) for name, one in wide.columns.items()}
        if wide.columns
        else None,
        partial=True,
        form=responses.form,
        **_codes(plan),
    )
    return plan.changed(made), query


def follows_patients(plan: PlanFields) -> bool:
    """Whether the choices ask for a patient's visits to be taken together."""
    visits = plan.visits
    asked = visits.outcome or visits.unit or visits.change_to is not None
    return bool(asked or plan.imputation or "model" in plan.tables())


def _filled(plan: PlanFields, query: pl.LazyFrame) -> pl.LazyFrame:
    """An export often gives a patient's arm, age and sex on their first row alone."""
    schema, groups, people = query.collect_schema(), plan.comparison, plan.people
    id, always = plan.visits.id, [groups.arm, groups.cluster, plan.countries.column]
    if id is None and plan.data.keep is not None:
        # The estimators would do this themselves, but by then the first rows may be gone.
        id, always = next(filter(looks_like_patient_id, schema), None), []
    if id is None or id not in schema:
        return query
    perhaps = [
        groups.arm or id,
        *(groups.by or ()),
        *(groups.adjust or ()),
        *(plan.model.adjust or ()),
    ]
    perhaps += [*(plan.description.characteristics or ()), *(plan.cost.adjust or ())]
    perhaps += [groups.weights or id, people.age or "age", people.sex or "sex"]
    if plan.data.keep is not None:
        perhaps += condition(plan.data.keep, schema).meta.root_names()
    perhaps = [name for name in dict.fromkeys(perhaps) if name in schema and name != id]
    once = given_once(query.select(map(col, [id, *perhaps])).collect(), id, perhaps)
    names = [
        name for name in dict.fromkeys([*always, *once]) if name and name in schema and name != id
    ]
    return fill_patients(query, id=id, columns=names) if names else query


def _kept(plan: PlanFields, query: pl.LazyFrame) -> pl.LazyFrame:
    if plan.data.keep is None:
        return query
    schema, id = query.collect_schema(), plan.visits.id
    wanted = condition(plan.data.keep, schema)
    counted = col(id) if id is not None and id in schema else pl.int_range(pl.len())
    try:
        counts = query.select(
            all=counted.n_unique(),
            kept=counted.filter(wanted).n_unique(),
            unknown=wanted.is_null().sum(),
        ).collect()
    except pl.exceptions.PolarsError as error:
        reason = str(error).partition("\n")[0].partition(" for ")[0]
        raise OptionError(f"{Advice('keep')} cannot be applied: {reason}.") from None
    everyone, kept, unknown = counts.row(0)
    if not kept:
        raise DataError(f"{Advice('keep')} is true of no row. Check its spelling and its case.")
    KEPT.warn(kept=kept, all=everyone, things="patients" if id in schema else "rows")
    if unknown:
        column = (wanted.meta.root_names() or ["it"])[0]
        CONDITION_UNKNOWN.warn(count=unknown, column=column, keep=Advice("keep"))
    return query.filter(wanted)


def _with_categories(plan: PlanFields, query: pl.LazyFrame) -> pl.LazyFrame:
    """Codes become text, which the estimators take as categories."""
    schema, named = query.collect_schema(), plan.comparison.categorical or []
    coded = [n for n in dict.fromkeys(named) if dtype_of(schema, "categorical", n).is_numeric()]
    if coded:
        query = query.with_columns(pl.selectors.by_name(coded).fill_nan(None).cast(pl.String))
    covariates = ("comparison.adjust", "cost.adjust", "imputation.covariates", "model.adjust")
    for name in dict.fromkeys(name for key in covariates for name in plan.get(key) or ()):
        is_settled = name in coded or words(name) in _AMOUNTS
        if name in schema and schema[name].is_numeric() and not is_settled:
            # A file cannot say whether a few whole numbers are amounts or codes. Two can be both.
            distinct = query.select(value=col(name)).unique().drop_nulls()
            found = distinct.head(_MOST_CODES + 1).collect().to_series()
            if 2 < len(found) <= _MOST_CODES and (found % 1 == 0).all():
                fix = Advice("categorical", [*named, name])
                CODES_OR_AMOUNTS.warn(column=name, count=len(found), categorical=fix)
    return query
