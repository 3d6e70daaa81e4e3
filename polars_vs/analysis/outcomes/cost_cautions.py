"""Warnings of a column that does not seem to hold the costs that `Cost` was told to expect."""

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.clock import Clock
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.advice import Advice
from polars_vs.base.checks import show
from polars_vs.base.notices import warn
from polars_vs.base.types import Bools, Floats

_TELLING_RISES, _TELLING_PATIENTS = 30, 20
_TELLING_SUPERIORITY, _TELLING_Z = 0.97, 5


def repeats_a_total(spent: Floats, visits: Visits) -> bool:
    earlier, later = _successive(spent, visits, ~np.isnan(spent))
    return bool(later.any() and (later == earlier).all())


def warn_of_negative_costs(spent: Floats, visits: Visits) -> None:
    if (negative := spent < 0).any():
        warn(
            f"{visits.origin['cost']} holds {negative.sum():,} negative cost(s), such as "
            f"{show(float(spent[negative][0]))}, which count as savings. If that is a code for an "
            "unknown cost, make it null."
        )


def warn_if_not_by_visit(spent: Floats, visits: Visits, follow_up: Bools) -> None:
    """`follow_up` marks the rows after the start."""
    found, given, total = visits.origin["cost"], ~np.isnan(spent), Advice("total", True)
    earlier, later = _successive(spent, visits, given & follow_up)
    if repeats_a_total(spent, visits) and np.nanmin(spent) < np.nanmax(spent):
        warn(
            f"{found} holds one figure in all of each patient's rows, and they are summed. If "
            f"that is the patient's total, pass {total}."
        )
    elif spent[given].any() and not spent[given & follow_up].any():
        warn(
            f"{found} holds costs only at the start, and those are not summed. If they are the "
            f"patients' totals, pass {total}."
        )
    elif (later >= earlier).all() and len(np.unique(later - earlier)) >= _TELLING_RISES:
        warn(
            f"{found} never falls from one visit to the next, so it may be a running total. It is "
            "summed, as the cost since the previous visit. If it is one, give its differences."
        )


def warn_of_treatment_at_the_start(baseline: Floats, visits: Visits) -> None:
    """Randomised arms cost much the same before the trial, so their costs should overlap.

    The measure is Mann and Whitney's: the chance that one arm's patient costs more than another's.
    """
    if "arm" not in visits.frame:
        return
    rank = pl.Series(np.nan_to_num(baseline)).rank()
    patients = pl.DataFrame({"arm": visits.frame["arm"].gather(visits.first), "rank": rank})
    arms = patients.group_by("arm").agg(pl.len(), pl.mean("rank")).drop("arm")
    size, mean_rank = arms.filter(pl.col("len") < len(rank)).cast(pl.Float64).to_numpy().T
    others = len(rank) - size
    apart = np.abs((mean_rank - (size + 1) / 2) / others - 0.5)
    z = apart / np.sqrt((len(rank) + 1) / (12 * size * others))
    if ((apart > _TELLING_SUPERIORITY - 0.5) & (z > _TELLING_Z)).any():
        warn(
            f"at the start, {visits.origin['cost']} hardly overlaps between the arms. "
            "That cost is taken to be from before the trial, and is not summed. If it "
            "includes the treatment, move that part to the first follow-up visit."
        )


def warn_of_a_floor_at_the_start(baseline: Floats, visits: Visits) -> None:
    """A treatment's cost, added to everyone in its arm, lifts even the cheapest of them."""
    if "arm" not in visits.frame:
        return
    arms = visits.frame["arm"].gather(visits.first).rank("dense").to_numpy()
    known = ~np.isnan(baseline)
    for arm in np.unique(arms):
        own, others = baseline[known & (arms == arm)], baseline[known & (arms != arm)]
        if min(len(own), len(others)) >= _TELLING_PATIENTS and own.min() > np.median(others):
            warn(
                f"at the start, every patient in one arm has at least {own.min():,.0f} in "
                f"{visits.origin['cost']}, which is more than half of the others have. If that "
                "is the treatment's own cost, adjusting for baseline cost takes it out of the "
                "difference, in the treatment's favour. Subtract it from the cost at the start."
            )


def warn_of_total_past_the_horizon(visits: Visits, begins: Floats, clock: Clock) -> None:
    """`begins` is the time at which each row's period begins."""
    if 2 * visits.any(begins >= clock.horizon).sum() > len(visits.first):
        warn(
            f"the QALYs stop at the {Advice('horizon')}, but a cost with {Advice('total', True)} "
            "counts whole, and most patients have later visits. Give totals up to the horizon, "
            "and leave out the later rows."
        )


def warn_of_uncosted_periods(skips: Bools, visits: Visits, clock: Clock, included: Bools) -> None:
    """Where times differ between patients, and at a death, an absent row excludes nobody."""
    found = visits.origin["cost"]
    if n := int((skips & included).sum()):
        warn(
            f"{n:,} patient(s) seem to have no row for a visit, so their next figure in {found} is "
            "taken to cover the whole gap. If it does not, their costs are too low. Add the row "
            f"with a null cost, or pass {Advice('imputation')}."
        )
    closed = visits.any(clock.time >= clock.death[visits.patient])
    if n := int((clock.dies & ~closed & included).sum()):
        warn(
            f"{n:,} patient(s) who died during follow-up have no row at or after their death, so "
            "the time since their last visit costs nothing. Add a row at the time of death, with "
            f"no response and that period's figure in {found}. It may be 0, or null if unknown."
        )


def skips_a_visit(visits: Visits, clock: Clock, begins: Floats) -> Bools:
    """The patients with a period that spans a visit which others have at about that time.

    The usual times are the medians among patients with a full set of rows.
    """
    later = clock.time > 0
    rows = np.bincount(visits.patient[later], minlength=len(visits.first))
    if not len(rows) or (full := int(np.quantile(rows, 0.75, method="lower"))) < 2:
        return np.zeros(len(rows), dtype=bool)
    usual = np.median(clock.time[later & (rows == full)[visits.patient]].reshape(-1, full), axis=0)
    borders = np.append(0, (usual[1:] + usual[:-1]) / 2)
    ends = np.minimum(clock.time, clock.death[visits.patient])
    passed = np.searchsorted(borders, ends) - np.searchsorted(borders, begins)
    return visits.any((passed > 1) & (begins < clock.horizon)) & (rows < full)


def _successive(spent: Floats, visits: Visits, rows: Bools) -> tuple[Floats, Floats]:
    """Among `rows`, each cost and the same patient's next one."""
    spent, patient = spent[rows], visits.patient[rows]
    again = patient[1:] == patient[:-1]
    return spent[:-1][again], spent[1:][again]
