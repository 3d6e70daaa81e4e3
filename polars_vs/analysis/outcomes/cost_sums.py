"""Each patient's cost over follow-up. See docs/methods.md."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from polars_vs.analysis.outcomes.clock import Clock
from polars_vs.analysis.outcomes.cost import Cost, upfront_costs
from polars_vs.analysis.outcomes.cost_periods import (
    beginnings,
    misses_a_visit,
    shares,
    skips_a_visit,
)
from polars_vs.analysis.outcomes.losses import counted
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.advice import Advice, private
from polars_vs.base.checks import show
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.frames import Column, IntoColumn
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Bools, Floats

TOTAL_NOT_DISCOUNTED = NoticeKind(
    "total-not-discounted",
    finding="The QALYs are discounted, but the costs are not, since they are totals with no dates.",
    fix="If the totals need no more discounting, say so with {discount}.",
)
SUMMED_AS_GIVEN = NoticeKind(
    "cost-summed-as-given",
    finding='The column "{column}" is summed as given, which {faults}.',
    fix="Pass {remedy}.",
    importance="conclusion",
)
SKIPPED_VISIT = NoticeKind(
    "cost-covers-a-gap",
    finding="There seems to be no row for a visit of {patients}, so their next cost is taken to "
    "cover the whole gap. If it does not, their costs are too low.",
    fix="Add the row with a blank cost, or use {imputation}.",
)
UNCOSTED_DEATH = NoticeKind(
    "no-cost-before-death",
    finding="For {patients} who died during follow-up and had no row at or after their death, the "
    "time since their last visit costs nothing.",
    fix="Add a row at the time of death, with no response and that period's cost. It may be 0, or "
    "blank if unknown.",
)
BLANK_ITEMS = NoticeKind(
    "blank-items-count-as-zero",
    finding="The cost is a sum in which a blank item counts as 0, and that affects {rows}. Costs "
    "are too low if those items are unknown.",
    fix="Give the items and their prices as {costing}, which takes a blank for unknown and can "
    "impute it. If a blank does mean none, fill in 0 first.",
    importance="conclusion",
)
NO_UPFRONT = NoticeKind(
    "upfront-cost-blank",
    finding='The column "{column}" is blank for {patients}, whose cost is therefore unknown and '
    "left out.",
    fix="Give 0 for those who had no such cost.",
    importance="conclusion",
)
_NO_DISCOUNT = Advice("cost_discount", 0, "discount=0 in pvs.Cost")
_NO_NEGATIVE_USE = "Use cannot be negative. If that is a code for an unknown amount, make it blank."


@dataclass(frozen=True, eq=False)
class Costs:
    """A figure for each patient, or NaN where it is unknown.

    For `cost_table`, `parts` has `spent_NAME` for each working column that adds to the total, and
    `used_NAME` for each that holds use.
    """

    total: Floats
    baseline: Floats
    parts: Mapping[str, Floats] = field(default_factory=dict)

    def with_upfront(self, upfront: Floats, found: Column, included: Bools) -> "Costs":
        if (blank := np.isnan(upfront) & included & ~np.isnan(self.total)).any():
            NO_UPFRONT.warn(column=found.name, patients=counted(blank))
        parts = {**self.parts, "spent_upfront": upfront} if self.parts else {}
        return replace(self, total=self.total + upfront, parts=parts)


def costs_of(
    cost: Cost | IntoColumn,
    visits: Visits,
    clock: Clock,
    rate: float,
    included: Bools,
    *,
    every_visit: bool,
    needs_baseline: bool,
) -> Costs:
    """From the working columns of `cost`. `rate` is the QALYs', and `included` are their patients.

    `every_visit` says that no scheduled visit is absent, as after imputation.
    """
    names, prices = _priced(cost)
    rows = visits.every_row
    for name in names:
        given = rows.frame[name].to_numpy()
        rows.refuse(np.isinf(given), name, "Give a finite cost, or a blank if it is unknown.")
        if name != "cost":
            rows.refuse(given < 0, name, _NO_NEGATIVE_USE)
    amounts = visits.frame.select(names).to_numpy()
    spent, begins = (amounts * prices).sum(axis=1), beginnings(visits, clock)
    baseline, early = np.full(len(visits.first), np.nan), clock.time <= 0
    baseline[visits.patient[early]] = spent[early]  # Of several, the latest is kept.
    if "blank_items" in visits.frame:
        read = included[visits.patient] & (
            begins < np.minimum(clock.death, clock.horizon)[visits.patient]
        )
        _warn_of_blank_items(visits.frame, read & (needs_baseline | ~early))
    nobody = np.zeros_like(included)
    absent = nobody if every_visit else misses_a_visit(visits, clock)
    skips = nobody if every_visit else skips_a_visit(visits, clock, begins)
    if not isinstance(cost, Cost):
        return Costs(_summed_as_given(spent, visits, clock, included, absent | skips), baseline)
    if needs_baseline:
        _must_not_be_a_total(_observed(spent, visits, clock), visits)
    if cost.total:
        if rate and cost.discount is None and clock.horizon > clock.per_year:
            TOTAL_NOT_DISCOUNTED.warn(discount=_NO_DISCOUNT)
        fix = f"With {Advice('total', True)}, a patient has one figure."
        total = visits.once("cost", pl.Series.to_numpy, fix, " and another figure")
        costs = Costs(total, baseline, {"spent_cost": total} if cost.itemised else {})
    else:
        # Nobody is asked about a period that begins after their death.
        if (after_death := begins >= clock.death[visits.patient]).any():
            amounts = np.where(after_death[:, None] & np.isnan(amounts), 0, amounts)
            spent = (amounts * prices).sum(axis=1)
        share = shares(visits, clock, rate if cost.discount is None else cost.discount)
        total, parts = _sums(visits, share, spent), {}
        if cost.itemised:
            undiscounted = shares(visits, clock, 0)
            for name, price, amount in zip(names, prices, amounts.T, strict=True):
                parts[f"spent_{name}"] = price * _sums(visits, share, amount)
                parts[f"used_{name}"] = _sums(visits, undiscounted, amount)
        _warn_of_uncosted_periods(skips, visits, clock, included & ~absent & ~np.isnan(total))
        costs = Costs(np.where(absent, np.nan, total), baseline, parts)
    if cost.upfront is None:
        return costs
    return costs.with_upfront(upfront_costs(visits, "upfront"), visits.origin["upfront"], included)


def costs_of_rows(
    cost: Cost | IntoColumn, frame: pl.DataFrame, origin: Mapping[str, Column], included: Bools
) -> Costs:
    """Where a row is a patient, so that its cost is their total."""
    if isinstance(cost, Cost) and (cost.discount or cost.repeating_items):
        raise OptionError(
            f"{Advice('discount' if cost.discount else 'repeating')} needs a row for each visit, "
            f"and an {Advice('outcome')} that reads them. Here each row is a patient."
        )
    names, prices = _priced(cost)
    for name in (name for name in (*names, "upfront") if name in frame):
        given = frame[name].to_numpy()
        if (bad := np.isinf(given) | ((given < 0) & (name != "cost"))).any():
            raise DataError(
                f"{origin[name]} holds {private(show(float(given[bad][0])))}. Give a finite "
                "figure of 0 or more, or a blank if it is unknown."
            )
    if "blank_items" in frame:
        _warn_of_blank_items(frame, included)
    amounts, parts = frame.select(names).to_numpy(), dict[str, Floats]()
    if isinstance(cost, Cost) and cost.itemised:
        for name, price, amount in zip(names, prices, amounts.T, strict=True):
            parts |= {f"spent_{name}": price * amount, f"used_{name}": amount}
    costs = Costs((amounts * prices).sum(axis=1), np.full(frame.height, np.nan), parts)
    if "upfront" not in frame:
        return costs
    return costs.with_upfront(frame["upfront"].to_numpy(), origin["upfront"], included)


def _priced(cost: Cost | IntoColumn) -> tuple[list[str], Floats]:
    """The working columns that make up a row's cost, and the price of one unit of each."""
    if isinstance(cost, Cost) and cost._priced:
        return list(cost._priced), np.array(list(cost.items.values()))
    return ["cost"], np.ones(1)


def _sums(visits: Visits, share: Floats, figures: Floats) -> Floats:
    at = share > 0
    return np.bincount(visits.patient[at], (share * figures)[at], len(visits.first)).astype(float)


def _observed(spent: Floats, visits: Visits, clock: Clock) -> Floats:
    """Without what may have been imputed, which would hide a pattern in the user's figures."""
    if "imputed" not in visits.frame:
        return spent
    # A row that the outcome does not read is never marked as imputed.
    unread = beginnings(visits, clock) >= clock.horizon
    return np.where(visits.frame["imputed"].to_numpy() | unread, np.nan, spent)


def _repeats_a_total(spent: Floats, visits: Visits) -> bool:
    given = ~np.isnan(spent)
    spent, again = spent[given], np.diff(visits.patient[given]) == 0
    return bool(spent[1:][again].any() and (np.diff(spent)[again] == 0).all())


def _must_not_be_a_total(spent: Floats, visits: Visits) -> None:
    if _repeats_a_total(spent, visits) and np.nanmin(spent) < np.nanmax(spent):
        raise DataError(
            f"{visits.origin['cost']} holds one figure in all of each patient's rows, so it seems "
            "to be their total. The baseline cost is then that same figure, and adjusting for it "
            f"would remove the whole difference. Pass {Advice('total', True)}, and leave "
            f'"baseline_cost" out of {Advice("adjust_cost")}.'
        )


def _warn_of_blank_items(frame: pl.DataFrame, read: Bools) -> None:
    if (blank := frame["blank_items"].fill_null(False).to_numpy() & read).any():
        costing = Advice("unit_costs", python="cost=pvs.Costing(unit_costs)")
        BLANK_ITEMS.warn(rows=counted(blank, "row"), costing=costing)


def _warn_of_uncosted_periods(skips: Bools, visits: Visits, clock: Clock, included: Bools) -> None:
    """Where times differ between patients, and at a death, an absent row excludes nobody."""
    if (skips := skips & included).any():
        SKIPPED_VISIT.warn(patients=counted(skips), imputation=Advice("imputation"))
    closed = visits.any(clock.time >= clock.death[visits.patient])
    if (unclosed := clock.dies & ~closed & included).any():
        UNCOSTED_DEATH.warn(patients=counted(unclosed))


def _summed_as_given(
    spent: Floats, visits: Visits, clock: Clock, included: Bools, absent: Bools
) -> Floats:
    """A bare column: every row up to the horizon. It says where `Cost` would do otherwise."""
    time, death = clock.time, clock.death[visits.patient]
    summed = (time <= clock.horizon) & ~((time > death) & np.isnan(spent))
    total = _sums(visits, summed.astype(float), spent)
    included, paid = included & ~np.isnan(total), np.nan_to_num(spent) != 0
    straddles = (time > clock.horizon) & (beginnings(visits, clock) < clock.horizon)
    found = {
        "sums a cost at the start, from before the trial,": visits.any(paid & (time <= 0)),
        "drops a row past the horizon, which holds costs from before it,": visits.any(
            paid & straddles
        ),
        "passes over an absent visit, as if it cost nothing,": absent,
    }
    affected = {what: who & included for what, who in found.items()}
    faults = [f"{what} for {counted(who)}" for what, who in affected.items() if who.any()]
    name, options = visits.origin["cost"].name, ""
    if _repeats_a_total(_observed(spent, visits, clock), visits):
        faults = ["adds up one total that is repeated on each of a patient's rows"]
        options = ", total=True"
    if faults:
        remedy = Advice("cost_by_visit", name, f"cost=pvs.Cost({show(name)}{options})")
        SUMMED_AS_GIVEN.warn(column=name, faults=", and ".join(faults), remedy=remedy)
    return total
