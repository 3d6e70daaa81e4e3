"""Times that do not seem to mean what the QALYs take them to mean."""

import numpy as np
import polars as pl

from polars_vs.analysis.review import names
from polars_vs.analysis.review.codes import blank, likely_codes
from polars_vs.analysis.review.study import Study
from polars_vs.analysis.review.timeline import TELLING_PATIENTS, Timeline
from polars_vs.base.advice import Advice, show
from polars_vs.base.notices import NoticeKind

CODED = NoticeKind(
    "code-among-times",
    finding='The column "{column}" holds {code} in {count:,} of its rows, which looks like a code '
    "for an unscheduled or final visit, but is read as a time. The QALYs then cover {period}.",
    fix="Give those visits their real time, or leave them out with {keep}.",
    importance="conclusion",
)
OTHER_UNIT = NoticeKind(
    "time-named-in-another-unit",
    finding='By its name the column "{column}" holds {named}, but it is read as {read}, so the '
    "QALYs cover {period}.",
    fix="If it holds {named}, use {unit}.",
    importance="conclusion",
)
NUMBERED = NoticeKind(
    "times-number-the-visits",
    finding='The column "{column}" counts from {first} to {last} in steps of 1, so it may only '
    "number the visits. It is read as {read}, so the QALYs cover {period}.",
    fix="If the numbers are not {read}, give the time of each visit with {times}.",
    importance="conclusion",
)
UNLIKELY_PERIOD = NoticeKind(
    "unlikely-follow-up",
    finding='The column "{column}" is read as {read}, so the QALYs cover {period}, which is '
    "unusual for such visits.",
    fix="If the times are in another unit, change {unit}.",
)
ODD_ORIGIN = NoticeKind(
    "times-do-not-start-at-zero",
    finding='The column "{column}" starts at {first}, so that visit is the baseline, and QALYs '
    "count from it and not from 0.",
    fix="{remedy} To confirm the start, give it in a column as {start}.",
)
SHORT_HORIZON = NoticeKind(
    "horizon-before-first-visit",
    finding="The QALYs cover {period}, which is less than halfway to the first follow-up visit.",
    fix="Check that {horizon} is counted in the same {unit} as the visits.",
    importance="conclusion",
)
NOT_DISCOUNTED = NoticeKind(
    "not-discounted",
    finding="Follow-up lasts {period}, and the QALYs are not discounted. Most guidelines discount "
    "what comes after the first year.",
    fix="For NICE's rate, use {discount}.",
    importance="note",
    quiet=True,
)
LATE_DEATHS = NoticeKind(
    "deaths-in-another-unit",
    finding='{count:,} of the times in the column "{column}" are over four times the latest in '
    '"{time}", so those patients count as alive throughout.',
    fix="Check that both columns have the same unit.",
    importance="conclusion",
)
ALL_DIED = NoticeKind(
    "everyone-died",
    finding='The column "{column}" holds a time for every patient, so all {count:,} are taken to '
    "have died.",
    fix="If it also holds the time at which the living were last seen, make those blank.",
    importance="conclusion",
)
CODED_DEATHS = NoticeKind(
    "code-among-deaths",
    finding='The column "{column}" holds {code} for {count:,} of the patients, which looks like a '
    "code for the living, but is read as their time of death.",
    fix="If they did not die, make it blank with {codes}.",
    importance="conclusion",
)
_FAR_LATER, _SHORTEST_DAYS, _LONGEST_YEARS = 4, 13, 20
_A_YEAR = 1.1
"""A final visit comes some weeks late, and that is still a year of follow-up."""


def review_times(study: Study, rows: pl.DataFrame, line: Timeline) -> None:
    """A wrong scale explains the other oddities, so only the first finding about it is given."""
    if line.horizon <= 0:
        return
    facts: dict[str, object] = {
        "column": study.columns["time"].name,
        "read": line.qalys.unit,
        "period": period(line),
        "years": line.horizon / line.per_year,
    }
    odd = line.in_numbers and (
        _coded(study, rows, line, facts)
        or _other_unit(study, line, facts)
        or _odd_origin(line, facts)
        or _numbered(study, line, facts)
        or _unlikely_period(study, line, facts)
    )
    later = line.time[line.time > 0]
    if line.patients >= TELLING_PATIENTS and len(later) and 2 * line.horizon < later.min():
        SHORT_HORIZON.warn(**facts, horizon=Advice("horizon"), unit=Advice("unit"))
    if not odd and not line.qalys.discount and line.horizon > _A_YEAR * line.per_year:
        NOT_DISCOUNTED.warn(**facts, discount=Advice("discount", 0.035))
    if "death" in line.frame:
        _odd_deaths(study, line)


def period(line: Timeline) -> str:
    unit = (line.qalys.unit or "days") if line.in_numbers else "days"
    length = round(line.horizon, 1 if line.horizon >= 1 else 3)
    return f"{length:,g} {unit.removesuffix('s') if length == 1 else unit}"


def _coded(study: Study, rows: pl.DataFrame, line: Timeline, facts: dict[str, object]) -> bool:
    if line.named:
        return False
    time, name = rows["time"], study.columns["time"].name
    listed = [c for c in study.listed if not isinstance(c, str) and c not in range(10)]
    # Screening on day -1 or -7 is a time.
    codes = [code for code in likely_codes(time) if not -10 < code < 0]
    codes += [code for code in listed if code not in codes and (time == code).any()]
    real = line.time[~np.isin(line.given, codes)]
    if len(real) and real.max() >= line.horizon:
        codes = [code for code in codes if code - line.start.min() <= line.horizon]
    for code in map(show, codes):
        quoted = name.replace('"', '""')
        keep = Advice("keep", f'"{quoted}" <> {code}', f"df.filter(pl.col({show(name)}) != {code})")
        CODED.warn(**facts, code=code, count=int((time == float(code)).sum()), keep=keep)
    return bool(codes)


def _other_unit(study: Study, line: Timeline, facts: dict[str, object]) -> bool:
    named = names.unit_in(study.columns["time"].name)
    if named is None or named == line.qalys.unit or line.named:
        return False
    # A column that was converted and kept its name would make no sense in that name's unit.
    span = float(np.nan_to_num(line.time).max())
    converted = span / names.PER_YEAR[named] > _LONGEST_YEARS > span / line.per_year
    fractions = span <= 5 and bool((line.given % 1).any())
    converted |= fractions and line.per_year < names.PER_YEAR[named]
    if not converted:
        OTHER_UNIT.warn(**facts, named=named, unit=Advice("unit", named))
    return not converted


def _odd_origin(line: Timeline, facts: dict[str, object]) -> bool:
    """For numbers whose earliest is not 0. Calendar years pass in silence."""
    first = float(line.given.min())
    if "start" in line.frame or line.assumes_baseline or line.patients < TELLING_PATIENTS:
        return False
    if first == 0 or first > np.ptp(line.given):
        return False
    if first == 1 and _counts_up(line):
        remedy = "If the times only number the visits, give the time since the start instead."
    elif first < 0:
        remedy = "If that is a screening visit, leave it out."
    else:
        remedy = (
            "If the baseline rows are absent, add them, or if nobody could be asked then, assume a "
            f"utility for the start, as with {Advice('baseline', 0)}."
        )
    ODD_ORIGIN.warn(**facts, first=show(first), remedy=remedy, start=Advice("start"))
    return True


def _counts_up(line: Timeline) -> bool:
    return bool((np.diff(np.unique(line.given)) == 1).all())


def _numbered(study: Study, line: Timeline, facts: dict[str, object]) -> bool:
    name, first, last = study.columns["time"].name, line.given.min(), line.given.max()
    if line.named or names.unit_in(name) or first not in (0, 1) or not _counts_up(line):
        return False
    # Yearly visits, and a long run of monthly ones, are common enough to need the name's word.
    short = line.qalys.unit != "years" and last <= 6 and line.patients >= TELLING_PATIENTS
    if not (short or names.VISIT.search(names.words(name))):
        return False
    times = Advice("times", python="a column of times since the start")
    NUMBERED.warn(**facts, first=int(first), last=int(last), times=times)
    return True


def _unlikely_period(study: Study, line: Timeline, facts: dict[str, object]) -> bool:
    if names.unit_in(study.columns["time"].name) or line.patients < TELLING_PATIENTS:
        return False
    years = float(np.nan_to_num(line.time).max()) / line.per_year
    like_months = line.qalys.unit == "years" and years >= 12 and not (line.time % 3).any()
    usual = years * names.PER_YEAR["days"] > _SHORTEST_DAYS and years <= _LONGEST_YEARS
    if like_months or not usual:
        UNLIKELY_PERIOD.warn(**facts, unit=Advice("unit"))
    return like_months or not usual


def _odd_deaths(study: Study, line: Timeline) -> None:
    name, death = study.columns["death"].name, line.once("death")
    known, latest = death[np.isfinite(death)], line.given.max()
    times, counts = np.unique(known, return_counts=True)
    for time, count in zip(times.tolist(), counts.tolist(), strict=True):
        shared = time in (99, 999, 9999) and count > max(len(known) / 2, 2)
        if line.in_numbers and 9 < time <= latest and (shared or time in study.listed):
            code = show(time)
            CODED_DEATHS.warn(column=name, code=code, count=count, codes=blank(name, [int(time)]))
            return
    if line.patients < TELLING_PATIENTS:
        return
    # One far time, such as 999, is a code for the living and does no harm.
    far = np.zeros(len(times), bool) if line.dated else times > _FAR_LATER * latest
    if far.sum() > max(len(times) / 2, 1):
        LATE_DEATHS.warn(column=name, time=study.columns["time"].name, count=int(counts[far].sum()))
    elif len(known) == line.patients and not far.any() and (known < latest).any():
        ALL_DIED.warn(column=name, count=line.patients)
