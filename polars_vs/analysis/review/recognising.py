"""`recognise`: what each column seems to hold, for a user to confirm. No analysis relies on it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from polars_vs.analysis.review import answer_columns, names, visit_names
from polars_vs.base.frames import col, lazy
from polars_vs.base.notices import silenced
from polars_vs.valuing.responses.any_set import are_translations
from polars_vs.valuing.responses.finding import utility_columns

_SAMPLE = 5000
_QUESTION = r"^(paramcd|qstestcd|param|qstest|question|item|dimension|variable|domain)$"
_ANSWER = r"^(aval|qsstresn|answer|response|value|level|avalc|qsorres)$"
_ARM = (
    r"^(trt( 0?1)? ?p|trt( 0?1)? ?a|armcd|(\w+ )?(arm|group|treatment|trt|allocation|allocated)"
    r"( group| arm| name)?|tx|intervention|rand(omi[sz]ed)? to)$"
)
_NO_ARM = r"\b(age|ethnic|blood|access|income|previous|prior)\b"
_CONTROL = re.compile(r"\b(control|ctrl|usual|placebo|standard|tau|soc|comparator|waitlist|sham)\b")
_VAS = r"^(?!.*\b(predicted|pain)\b).*\b(vas|eqvas|eq 5 d 0(106|206)|health today)\b"
_NO_TIME = re.compile(
    r"\b(age|birth|dob|stay|los|costs?|bed|hospital|inpatient|icu|sick|off|work|lost|care)\b"
)


@dataclass(frozen=True, kw_only=True)
class Recognised:
    """Each field names a column, unless it says otherwise, and is empty if nothing was found."""

    instrument: str | None = None
    """The id of the questionnaire, such as "eq5d5l"."""
    dims: tuple[str, ...] | tuple[tuple[str, ...], ...] | None = None
    state: str | tuple[str, ...] | None = None
    form: str | None = None
    """The SF form whose items the data hold."""
    utilities: str | None = None
    qalys: str | None = None
    """Each patient's ready QALYs, where there are neither answers nor utilities."""
    visits: dict[str, str | tuple[str, ...]] = field(default_factory=dict)
    """For a row per patient, each visit's label and its columns, as `stack_visits` takes them."""
    visit_columns: dict[str, dict[str, str]] = field(default_factory=dict)
    question: str | None = None
    answer: str | None = None
    questions: tuple[str, ...] = ()
    """For a row per answer, the values of `question` in the order of the dimensions."""
    id: str | None = None
    time: str | None = None
    unit: str | None = None
    events: tuple[str, ...] = ()
    """The names of the visits, if `time` holds text."""
    times: dict[str, float] = field(default_factory=dict)
    """The time in `unit` of each of `events` or `visits` whose name tells it."""
    start: str | None = None
    arm: str | None = None
    reference: object = None
    """The arm that is named like a control."""
    cost: str | None = None
    death: str | None = None
    vas: str | None = None
    weights: str | None = None
    cluster: str | None = None
    age: str | None = None
    sex: str | None = None


def recognise(data: pl.DataFrame | pl.LazyFrame) -> Recognised:
    """Guess the columns from their names and the first rows.

    >>> df = pl.DataFrame({"patient": [1, 1], "visit": ["Baseline", "Week 8"], "state": 11411})
    >>> found = recognise(df)
    >>> found.instrument, found.id, found.times, found.unit
    ('eq5d5l', 'patient', {'Baseline': 0, 'Week 8': 8}, 'weeks')
    """
    query = lazy(data)
    plain = [n for n, t in query.collect_schema().items() if not (t.is_nested() or t.is_object())]
    # A Series that is named like a pattern cannot be worked on.
    plain = [name for name in plain if col(name).meta.is_column()]
    sample = query.select(plain).head(_SAMPLE).collect()
    with silenced():
        found = _answers(sample)
    taken = {name for option in ("dims", "state", "visits") for name in _flat(found.get(option))}
    rest = _Rest(sample.drop(taken))
    found["id"] = id = rest.id()
    if visits := found.get("visits"):
        found["times"], found["unit"] = visit_names.times_of(visits)
        each = {"vas": rest.every(_VAS, _is_number), "cost": rest.every(names.COST, _is_number)}
        stacked = {new: visit_names.of_each_visit(list(visits), old) for new, old in each.items()}
        found["visit_columns"] = {new: own for new, own in stacked.items() if len(own) > 1}
        rest = _Rest(rest.sample.drop(_flat(found["visit_columns"])))
    elif id:
        found |= _time(rest, id)
    return Recognised(**found, **_design(rest, found.get("time")))


def _answers(sample: pl.DataFrame) -> dict[str, Any]:
    sets, instrument = answer_columns.answer_sets(sample)
    if not sets:
        rest = _Rest(sample)
        if form := answer_columns.form_of(sample):
            return {"form": form[0], "instrument": form[1]}
        # Codes come before their wording.
        asked = sorted(rest.every(_QUESTION), key=lambda name: not name.upper().endswith("CD"))
        for question in asked if (answer := rest.first(_ANSWER)) else ():
            questions, instrument = answer_columns.questions_of(sample, question, str(answer))
            if questions:
                long = {"question": question, "answer": answer, "questions": questions}
                return long | {"instrument": instrument}
        if utilities := [n for n in utility_columns(sample.schema) if _is_number(sample[n])]:
            return {"utilities": utilities[0]}
        if qalys := rest.first(r"\bqalys?\b", _is_number):
            return {"qalys": qalys}
        sets, instrument = answer_columns.numbered_sets(sample)
    each = [one if len(one) > 1 else one[0] for one in sets]
    if len(sets) > 1 and not are_translations(sets):
        labels = visit_names.labels_of([one[0] for one in sets])
        return {"instrument": instrument, "visits": dict(zip(labels, each, strict=True))}
    if not sets:
        return {}
    option = "dims" if len(sets[0]) > 1 else "state"
    return {"instrument": instrument, option: each[0] if len(each) == 1 else tuple(each)}


@dataclass(frozen=True)
class _Rest:
    """The columns that hold no answers."""

    sample: pl.DataFrame

    def every(
        self, pattern: str | re.Pattern[str], fits: Callable[[pl.Series], bool] = lambda _: True
    ) -> list[str]:
        """Those whose name matches and whose values fit, the plainest name first."""
        named = [one for one in self.sample if re.search(pattern, names.words(one.name))]
        return sorted((one.name for one in named if fits(one)), key=len)

    def first(
        self, pattern: str | re.Pattern[str], fits: Callable[[pl.Series], bool] = lambda _: True
    ) -> str | None:
        return next(iter(self.every(pattern, fits)), None)

    def id(self) -> str | None:
        """Of several the finest, since STUDYID is named like an id too."""
        ids = [one for one in self.sample if names.looks_like_patient_id(one.name)]
        best = max(ids, key=lambda one: (one.n_unique(), one.name == "USUBJID"), default=None)
        return None if best is None else best.name


def _time(rest: _Rest, id: str) -> dict[str, Any]:
    """Scheduled times come before actual ones, and those before mere numbers of visits."""
    sample = rest.sample
    varying = [
        one
        for one in sample.drop(id)
        if not (names.DEATH.search(said := names.words(one.name)) or _NO_TIME.search(said))
        and (names.VISIT.search(said) or names.unit_in(said) or "time" in said or _is_date(one))
        and 2 * one.count() > len(one)
        and pl.DataFrame([sample[id], one]).drop_nulls().n_unique()
        > sample[id].filter(one.is_not_null()).n_unique()
    ]
    options: list[tuple[int, dict[str, Any]]] = []
    for one in varying:
        if one.dtype.is_numeric():
            unit = names.unit_in(one.name)
            rank = 4 if unit is None else 1 if one.n_unique() <= 20 else 2
            options.append((rank, {"time": one.name, "unit": unit}))
        elif _is_date(one):
            start = rest.first(
                names.START, lambda c: _is_date(c) and c.name not in {v.name for v in varying}
            )
            options.append((3, {"time": one.name, "unit": "days", "start": start}))
        elif len(events := one.cast(pl.String).drop_nulls().unique(maintain_order=True)) <= 100:
            times, unit = visit_names.times_of(events)
            named = {"time": one.name, "unit": unit, "times": times, "events": tuple(events)}
            options.append((1 if unit else 5, named))
    options.sort(key=lambda option: (option[0], sample[option[1]["time"]].n_unique()))
    return options[0][1] if options else {}


def _design(rest: _Rest, time: str | None) -> dict[str, Any]:
    sample = rest.sample
    arms = rest.every(_ARM, lambda one: 2 <= one.drop_nulls().n_unique() <= 10)
    arms = [name for name in arms if not re.search(_NO_ARM, names.words(name))]
    # The arm as randomised comes before the one as treated.
    arm = min(arms, key=lambda name: not re.fullmatch(r"(?i)trt\d*p", name), default=None)
    values = sample[arm].drop_nulls().unique().sort().to_list() if arm else []
    controls = [one for one in values if one == 0 or _CONTROL.search(names.words(str(one)))]
    dated = time is not None and _is_date(sample[time])

    def is_time_of_death(one: pl.Series) -> bool:
        other = re.search(r"\b(age|cause|reason|place)\b", names.words(one.name))
        times = _is_number(one) and not one.drop_nulls().cast(float).is_in([0.0, 1.0, 2.0]).all()
        return not other and (_is_date(one) if dated else times)

    costs = [
        n
        for n in rest.every(names.COST, _is_number)
        if not names.TREATMENT_COST.search(names.words(n))
    ]
    return {
        "arm": arm,
        "reference": controls[0] if len(controls) == 1 else None,
        "cost": min(costs, key=lambda name: "total" not in names.words(name), default=None),
        "death": rest.first(names.DEATH, is_time_of_death),
        "vas": rest.first(_VAS, _is_number),
        "weights": rest.first(names.SURVEY_WEIGHT, _is_number),
        "cluster": rest.first(names.CLUSTER) or rest.first(r"^redcap data access group$"),
        "age": rest.first(r"^(age|aage)( (years|yrs|at \w+|baseline))?$", _is_number),
        "sex": rest.first(r"^(sex|gender|female|male)$"),
    }


def _is_number(column: pl.Series) -> bool:
    return column.dtype.is_numeric()


def _is_date(column: pl.Series) -> bool:
    return column.dtype in (pl.Date, pl.Datetime)


def _flat(value: object) -> list[str]:
    """The names in a name, or in tuples or mappings of them."""
    if isinstance(value, dict | tuple):
        parts = value.values() if isinstance(value, dict) else value
        return [name for part in parts for name in _flat(part)]
    return [value] if isinstance(value, str) else []
