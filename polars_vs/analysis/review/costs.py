"""A column that does not seem to hold the costs that the analysis was told to expect."""

import numpy as np
import polars as pl

from polars_vs.analysis.review.codes import blank
from polars_vs.analysis.review.study import Study
from polars_vs.analysis.review.timeline import TELLING_PATIENTS, Timeline, as_numbers
from polars_vs.base.advice import Advice, show
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Bools, Floats

NEGATIVE = NoticeKind(
    "negative-costs",
    finding='The column "{column}" holds a negative cost in {count:,} of its rows. Those count as '
    "savings.",
    example="One is {first}.",
    fix="If that is a code for an unknown cost, make it blank with {codes}.",
    private=("first", "codes"),
)
ENORMOUS = NoticeKind(
    "one-enormous-cost",
    finding='One cost in the column "{column}" is more than all the other {count:,} together, and '
    "over a hundred times what 95% of them reach. It decides the difference in costs.",
    example="It is {largest}.",
    fix="Check it against the patient's record.",
    private=("largest",),
    importance="conclusion",
)
REPEATED_TOTAL = NoticeKind(
    "total-cost-repeated",
    finding='The column "{column}" holds one figure in all of each patient\'s rows, and they are '
    "summed.",
    fix="If that is the patient's total, use {total}.",
    importance="conclusion",
)
ONLY_AT_THE_START = NoticeKind(
    "costs-only-at-the-start",
    finding='The column "{column}" holds costs only at the start, and those are not summed.',
    fix="If they are the patients' totals, use {total}.",
    importance="conclusion",
)
RUNNING_TOTAL = NoticeKind(
    "running-total-of-costs",
    finding='The column "{column}" never falls from one visit to the next, in {count:,} pairs of '
    "visits, so it may be a running total. It is summed, as the cost since the previous visit.",
    fix="If it is one, give its differences.",
    importance="conclusion",
)
PAST_THE_HORIZON = NoticeKind(
    "total-cost-past-the-horizon",
    finding="The QALYs stop at the horizon, but each patient's total cost counts whole, and "
    "{share:.0%} of the patients have later visits.",
    fix="Give totals up to the {horizon}, and leave out the later rows.",
    importance="conclusion",
)
_UPFRONT = (
    "If the treatment is in the cost at the start, take it out, and give it in a column of its own "
    "with {upfront}, which counts in full."
)
ADJUSTED_AWAY = NoticeKind(
    "treatment-in-baseline-cost",
    finding="At the start, every patient in the arm {shown} has at least {least:,.0f} in the "
    'column "{column}", which is more than half of the others have. If that is the cost of the '
    "treatment, adjusting for baseline cost takes it out of the difference, in that arm's favour.",
    fix=_UPFRONT,
    importance="conclusion",
)
NOT_SUMMED = NoticeKind(
    "treatment-costed-at-the-start",
    finding='At the start, the column "{column}" hardly overlaps between the arms: the {count:,} '
    "patients in the arm {shown} cost more. That cost is taken to be from before the trial, and "
    "is not summed.",
    fix=_UPFRONT,
    importance="conclusion",
)
_TELLING_RISES, _TELLING_SUPERIORITY, _TELLING_Z = 30, 0.97, 5
_TOTAL = Advice("total", True)


def review_amounts(study: Study, rows: pl.DataFrame) -> None:
    """For a column of costs in which no code was found."""
    name, spent = study.columns["cost"].name, as_numbers(rows["cost"])
    if study.costs != "as given" and (negative := spent < 0).any():
        first = float(spent[negative][0])
        NEGATIVE.warn(
            column=name, count=int(negative.sum()), first=show(first), codes=blank(name, [first])
        )
    largest = np.fmax.reduce(spent, initial=0)
    if largest < np.inf and 2 * largest > np.nansum(spent):
        others = spent[(spent > 0) & (spent < largest)]
        if len(others) >= TELLING_PATIENTS and largest > 100 * np.quantile(others, 0.95):
            ENORMOUS.warn(column=name, count=len(others), largest=show(float(largest)))


def review_costs(study: Study, line: Timeline) -> None:
    spent, name = as_numbers(line.frame["cost"]), study.columns["cost"].name
    if study.costs == "total":
        _total_past_the_horizon(line)
    elif study.costs == "by visit" and not _not_by_visit(name, spent, line):
        _treatment_at_the_start(study, spent, line)


def _not_by_visit(name: str, spent: Floats, line: Timeline) -> bool:
    given, follow_up = ~np.isnan(spent), line.time > 0
    earlier, later = _successive(spent, line, given)
    if later.any() and (later == earlier).all() and np.ptp(spent[given]):
        REPEATED_TOTAL.warn(column=name, total=_TOTAL)
        return True
    if spent[given].any() and not spent[given & follow_up].any():
        ONLY_AT_THE_START.warn(column=name, total=_TOTAL)
        return True
    earlier, later = _successive(spent, line, given & follow_up)
    if (later >= earlier).all() and len(np.unique(later - earlier)) >= _TELLING_RISES:
        RUNNING_TOTAL.warn(column=name, count=len(later))
    return False


def _successive(spent: Floats, line: Timeline, rows: Bools) -> tuple[Floats, Floats]:
    """Among `rows`, each cost and the same patient's next one."""
    spent, patient = spent[rows], line.patient[rows]
    again = patient[1:] == patient[:-1]
    return spent[:-1][again], spent[1:][again]


def _total_past_the_horizon(line: Timeline) -> None:
    reached = np.append(False, (line.time[:-1] >= line.horizon) & (np.diff(line.patient) == 0))
    share = len(np.unique(line.patient[reached & (line.time > line.horizon)])) / line.patients
    if share > 0.5:
        PAST_THE_HORIZON.warn(share=share, horizon=Advice("horizon"))


def _treatment_at_the_start(study: Study, spent: Floats, line: Timeline) -> None:
    """Randomised arms cost much the same before the trial, so their costs should overlap."""
    if "arm" not in line.frame:
        return
    baseline, early = np.full(line.patients, np.nan), (line.time <= 0) & ~np.isnan(spent)
    baseline[line.patient[early]] = spent[early]
    labels = line.frame["arm"]
    row, rows = np.full(line.patients, -1), labels.is_not_null().arg_true().to_numpy()
    row[line.patient[rows]] = rows
    baseline, labels = baseline[row >= 0], labels.gather(row[row >= 0])
    if not len(labels):
        return
    arms, known = labels.rank("dense").to_numpy(), ~np.isnan(baseline)
    paid = np.nan_to_num(baseline)
    # With providers for arms there are too many to be a trial's, and some would stand out.
    for arm in range(1, arms.max() + 1) if 1 < arms.max() <= 10 else ():
        mine = arms == arm
        label = labels[int(mine.argmax())]
        facts = {"column": study.columns["cost"].name, "arm": label, "shown": show(label)}
        facts |= {
            "count": int(mine.sum()),
            "upfront": Advice("upfront", ..., "upfront= in pvs.Cost"),
        }
        own, others = baseline[known & mine], baseline[known & ~mine]
        enough = min(len(own), len(others)) >= TELLING_PATIENTS
        # A treatment's cost, added to everyone in its arm, lifts even the cheapest of them.
        if study.adjusts_baseline_cost and enough and own.min() > np.median(others):
            ADJUSTED_AWAY.warn(**facts, least=float(own.min()))
        elif any(
            _nearly_always_more(paid[mine], paid[arms == other])
            for other in range(1, arms.max() + 1)
        ):
            NOT_SUMMED.warn(**facts)


def _nearly_always_more(own: Floats, others: Floats) -> bool:
    """Mann and Whitney's measure: the chance that one of these costs more than one of those."""
    m, n, others = len(own), len(others), np.sort(others)
    below = np.searchsorted(others, own, "left") + np.searchsorted(others, own, "right")
    chance = below.mean() / (2 * n)
    z = (chance - 0.5) / np.sqrt((m + n + 1) / (12 * m * n))
    return bool(chance > _TELLING_SUPERIORITY and z > _TELLING_Z)
