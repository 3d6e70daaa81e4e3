"""Columns that the analysis does not read, though they look as if it should."""

import polars as pl

from polars_vs.analysis.review import names
from polars_vs.analysis.review.study import Study
from polars_vs.analysis.review.timeline import as_numbers
from polars_vs.base.advice import Advice
from polars_vs.base.frames import Column, col
from polars_vs.base.notices import NoticeKind, silenced

_DEATHS = (
    'The column "{column}" seems to record {count:,} of the patients as dead, and is not used. '
)
_NAME_IT = "Give the time of each death, on the scale of the visits, with {death}."
DEAD_LEFT_OUT = NoticeKind(
    "deaths-not-used",
    finding=_DEATHS + "They are left out as incomplete, which overstates the QALYs.",
    fix=_NAME_IT,
    importance="conclusion",
)
DEAD_IMPUTED = NoticeKind(
    "deaths-imputed-alive",
    finding=_DEATHS + "Their later answers are imputed as if they were alive, which overstates "
    "health.",
    fix=_NAME_IT,
    importance="conclusion",
)
_AS_ZERO = "To count the dead as 0, give their times of death with {death}."
SURVIVORS = NoticeKind(
    "means-of-survivors",
    finding='The column "{column}" records deaths, so these results are of survivors.',
    fix=_AS_ZERO,
    importance="note",
    quiet=True,
)
DEAD_AS_MISSING = NoticeKind(
    "dead-counted-as-missing",
    finding='The column "{column}" records deaths, and {share:.0%} of those patients\' rows '
    "have no answer. They are counted as missing, so these results are of survivors.",
    fix=_AS_ZERO,
    importance="note",
)
START = NoticeKind(
    "start-not-used",
    finding='The column "{column}" seems to hold each patient\'s start, and is not used. Time '
    "counts from their first visit, which for {count:,} of them is over a month away from it.",
    fix="To count from that date, use {start}.",
)
CLUSTER = NoticeKind(
    "cluster-not-used",
    finding='Everyone with the same value of "{column}" is in the same arm, in all {count:,} such '
    "groups, as in a cluster trial. The intervals take the patients to be independent.",
    fix="If those groups were randomised, use {cluster}.",
    importance="note",
    quiet=True,
)
WEIGHTS = NoticeKind(
    "weights-not-used",
    finding='The column "{column}" seems to hold survey weights, and the results are not weighted.',
    fix="To weight them, use {weights}.",
    importance="note",
    quiet=True,
)
TREATMENT = NoticeKind(
    "treatment-cost-not-used",
    finding='The column "{column}" seems to hold the cost of the treatment, and is not used.',
    fix="If it falls once and is not in the other costs already, use {upfront}.",
    importance="conclusion",
)
_ALIVE = r"^(|0|n|no|f|false|alive|living|none|na|n/a|\.|-|censored|unknown)$"
_A_MONTH, _FIRST_ROWS = 31, 50_000


def candidates(study: Study) -> dict[str, Column]:
    """The unused columns that the checks must see, under working names."""
    found: dict[str, Column] = {}

    def add(option: str, name: str) -> None:
        found[f"unused_{len(found)}"] = Column(option, name, study.schema[name], col(name))

    time = study.used.get("time")
    deaths = "death" not in study.used and (study.qalys or study.imputed is not None)
    starts = study.qalys and time and "start" not in study.used and _is_date(time.dtype)
    for name in study.unused if deaths or starts else ():
        if deaths and names.DEATH.search(names.words(name)):
            add("death", name)
        elif starts and _is_date(study.schema[name]) and names.START.search(names.words(name)):
            add("start", name)
    if any(one.option == "death" for one in found.values()):
        found["answered"] = Column("answered", "", pl.Boolean(), study.scorer.index.is_not_null())
    return found


def review_overlooked(study: Study, rows: pl.DataFrame, found: dict[str, Column]) -> None:
    deaths = [
        (
            _is_a_time(study, rows[name], one),
            _dead_without_answers(study, rows, name, one),
            one.name,
        )
        for name, one in found.items()
        if one.option == "death"
    ]
    # Times of death show who died within follow-up, which a flag beside them cannot.
    is_time, count, column = max(deaths, default=(False, 0, ""))
    if count:
        kind = DEAD_LEFT_OUT if study.imputed is None else DEAD_IMPUTED
        kind.warn(column=column, count=count, death=Advice("death", column if is_time else ...))
    for name, one in found.items():
        if one.option == "start":
            days = {
                key: pl.Series(as_numbers(rows[key]), nan_to_null=True) for key in ("time", name)
            }
            firsts = pl.DataFrame({"id": rows["id"], **days}).group_by("id").min()
            if count := int(((firsts["time"] - firsts[name]).abs() > _A_MONTH).sum()):
                START.warn(column=one.name, count=count, start=Advice("start", one.name))
                break


def _is_date(dtype: pl.DataType) -> bool:
    return dtype in (pl.Date, pl.Datetime)


def _is_flag(values: pl.Series) -> bool:
    return values.dtype.is_numeric() and bool(
        values.drop_nulls().cast(float).is_in([0.0, 1.0]).all()
    )


def _is_a_time(study: Study, values: pl.Series, found: Column) -> bool:
    """Whether the column could be passed as it stands."""
    if (time := study.used.get("time")) is None or _is_flag(values):
        return False
    if _is_date(time.dtype) or not time.dtype.is_numeric():
        return _is_date(time.dtype) and _is_date(found.dtype)
    unit = names.unit_in(time.name) or (study.qalys and study.qalys.unit)
    other = {"age", "cause", "reason", "place"}.intersection(names.words(found.name).split())
    return found.dtype.is_numeric() and not other and names.unit_in(found.name) in (None, unit)


def _marks_death(values: pl.Series) -> pl.Series:
    if values.dtype.is_temporal():
        return values.is_not_null()
    if values.dtype.is_numeric():
        numbers = values.cast(pl.Float64).fill_nan(None)
        dead = (numbers > 0) & ~numbers.is_in([99.0, 999.0, 9999.0, 99999.0])
    else:
        dead = ~values.cast(pl.String).str.strip_chars().str.to_lowercase().str.contains(_ALIVE)
    return dead.fill_null(False)


def review_survivors(study: Study) -> None:
    """A mean with no rule for the dead is of survivors. The first rows show whether any died."""
    if study.qalys or study.imputed is not None or "death" in study.used:
        return
    deaths = [name for name in study.unused if names.DEATH.search(names.words(name))]
    if not deaths or not study.scorer.basis.is_utility:
        return
    marks = {str(number): col(name) for number, name in enumerate(deaths)}
    with silenced():
        first = study.data.lazy().select(blank=study.scorer.index.is_null(), **marks)
        rows = first.head(_FIRST_ROWS).collect()
    for key in sorted(marks, key=lambda key: _is_flag(rows[key])):
        if (dead := _marks_death(rows[key])).any():
            name, blank = deaths[int(key)], rows["blank"]
            theirs, others = (
                int((blank & who).sum()) / (int(who.sum()) or 1) for who in (dead, ~dead)
            )
            python = "death= in pvs.Repeated or pvs.Change"
            is_time = not _is_flag(rows[key]) and rows[key].dtype not in (pl.String, pl.Boolean)
            kind = DEAD_AS_MISSING if theirs > max(0.25, 2 * others) else SURVIVORS
            death = Advice("death", name if is_time else ..., python)
            kind.warn(column=name, share=theirs, death=death)
            return


def _dead_without_answers(study: Study, rows: pl.DataFrame, name: str, found: Column) -> int:
    """How many patients the column marks as dead, and who have no answer at the end."""
    values = rows[name]
    dead = _marks_death(values)
    if not dead.any():
        return 0
    if "id" not in rows or "time" not in rows:
        return int((dead & ~rows["answered"]).sum())
    time, end = pl.col("time"), _end(study, rows)
    theirs = rows.select("id", "time", "answered", death=name).with_columns(dead=dead)
    theirs = theirs.filter(pl.col("id").is_in(theirs.filter("dead")["id"].unique().implode()))
    cut_short = ~(pl.col("answered") & (time >= end)).any()
    if _is_a_time(study, values, found):
        cut_short &= (pl.col("death") <= end).any()
    return int(theirs.group_by("id").agg(cut=cut_short)["cut"].sum())


def _end(study: Study, rows: pl.DataFrame) -> pl.Expr:
    """The time at which a patient's follow-up ends, as the visits' times are given."""
    qalys, time = study.qalys, rows["time"]
    if qalys is None or qalys.horizon is None or time.dtype == pl.Duration:
        return pl.lit(time.max(), time.dtype)
    if time.dtype.is_numeric():
        return pl.lit(qalys.horizon)
    days = qalys.horizon * names.PER_YEAR["days"] / names.PER_YEAR[qalys.unit or "days"]
    return pl.col("time").min() + pl.duration(days=int(days))


def review_treatment_cost(study: Study) -> None:
    """Without it, the treatment would seem to be free."""
    if study.costs and all(found.option != "upfront" for found in study.used.values()):
        for name in study.unused:
            if study.schema[name].is_numeric() and names.TREATMENT_COST.search(names.words(name)):
                TREATMENT.warn(column=name, upfront=Advice("upfront", name))


def review_design(study: Study) -> None:
    """Notes for a document. They read columns of their own, so no estimator waits for them."""
    options = {found.option for found in study.used.values()}
    for name in study.unused:
        said, numeric = names.words(name), study.schema[name].is_numeric()
        if numeric and "weights" not in options and names.SURVEY_WEIGHT.search(said):
            WEIGHTS.warn(column=name, weights=Advice("weights", name))
        elif "arm" in study.columns and "cluster" not in options and names.CLUSTER.search(said):
            _cluster_trial(study, name)


def _cluster_trial(study: Study, name: str) -> None:
    who = study.columns["id"].expr if "id" in study.columns else pl.int_range(pl.len())
    rows = study.data.lazy().select(place=col(name), arm=study.columns["arm"].expr, who=who)
    places = rows.drop_nulls().group_by("place").agg(pl.n_unique("arm", "who")).collect()
    if places.height >= 4 and (places["arm"] == 1).all() and places["who"].sum() >= 3 * len(places):
        CLUSTER.warn(column=name, count=places.height, cluster=Advice("cluster", name))
