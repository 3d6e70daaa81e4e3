"""The form that describes the analysis: its controls, and the library's options that they make."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from shiny import ui

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.outcomes.change import Change
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.base.advice import Advice
from polars_vs.base.errors import OptionError
from polars_vs.reporting.phrases import label
from polars_vs.reporting.request import Request

_BLANK: Any = None
"""Shiny takes None for an empty box, though its types ask for a number."""

LABELS = {
    "arm": "Arm",
    "reference": "Reference arm",
    "id": "Patient id",
    "time": "Time of visit",
    "outcome": "Outcome",
    "unit": "Unit of time",
    "first": "From visit",
    "last": "To visit",
    "death": "Time of death",
    "cost": "Cost",
    "total": "The cost is one total for each patient",
    "adjust": "Adjust for baseline utility",
    "adjust_cost": "Adjust for baseline cost",
    "thresholds": "Thresholds per QALY",
    "currency": "Currency",
    "imputation": "Impute missing data",
    "visit": "Scheduled visit",
    "covariates": "Also adjust for",
    "categories": "Also adjust for, as categories (such as a site's number)",
    "cluster": "Cluster",
    "variance": "Jackknife standard errors",
    "horizon": "Horizon",
    "discount": "Discount, % a year",
    "gaps": "Interpolate over missed visits",
    "start": "Each patient's time zero",
    "by": "Subgroups",
    "weights": "Survey weights",
    "counts": "Frequency of each row",
    "vas": "Visual analogue scale",
    "age": "Age",
    "sex": "Sex",
}
"""Each control, under the name of the option that it sets where there is one."""
COLUMNS = (
    *("arm", "id", "time", "death", "cost", "visit", "cluster", "start", "by", "weights"),
    *("counts", "vas", "age", "sex"),
)
LISTS = ("covariates", "categories")
"""The controls that choose several columns."""
VALUES = {"reference": "arm", "first": "time", "last": "time"}
"""The controls that choose among the values of another control's column."""
_LEAST_DISCOUNT = 0.2
"""In per cent. Anything less is a rate, such as 0.035, typed by mistake."""
_UNITS = {"": "Choose", **{unit: unit for unit in ("days", "weeks", "months", "years")}}


def token(value: object) -> str:
    """What stands for a column or a value in the browser, which would alter spaces and types."""
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def choices(values: Iterable[object], nothing: str | None = "None") -> dict[str, str]:
    first = {} if nothing is None else {"": nothing}
    return first | {token(value): label(value) for value in values}


def _select(name: str) -> ui.Tag:
    return ui.input_select(name, LABELS[name], {"": "None" if name in COLUMNS else "Choose"})


def _tick(name: str, ticked: bool = False) -> ui.Tag:
    return ui.input_checkbox(name, LABELS[name], ticked)


def _pair(*controls: ui.TagChild, needs: str = "") -> ui.Tag:
    """Side by side. page.css hides them until what they need has been chosen."""
    return ui.div(*controls, class_=f"pair {needs}")


def mapping_controls() -> ui.Tag:
    return _pair(_select("age"), _select("sex"), needs="for-mapping")


def controls() -> ui.TagList:
    outcomes = {"qaly": "QALYs", "change": "Change in utility"}
    more = [
        *(ui.input_selectize(name, LABELS[name], {}, multiple=True) for name in LISTS),
        _pair(_select("cluster"), _select("by")),
        _tick("variance"),
        ui.div(
            _pair(
                ui.input_numeric("horizon", LABELS["horizon"], _BLANK, min=0),
                ui.input_numeric("discount", LABELS["discount"], 0, min=0, step=0.5),
            ),
            _tick("gaps"),
            _select("start"),
            class_="for-visits for-qalys",
        ),
        ui.div(_select("visit"), class_="for-imputation"),
        _pair(_select("weights"), _select("vas")),
        _select("counts"),
    ]
    return ui.TagList(
        _pair(_select("arm"), ui.div(_select("reference"), class_="for-arms")),
        _pair(_select("id"), _select("time")),
        _pair(
            ui.input_select("outcome", LABELS["outcome"], outcomes),
            ui.div(ui.input_select("unit", LABELS["unit"], _UNITS), class_="for-qalys"),
            needs="for-visits",
        ),
        _pair(_select("first"), _select("last"), needs="for-visits for-change"),
        _pair(_select("death"), _select("cost")),
        _pair(
            ui.input_text("thresholds", LABELS["thresholds"], "20000; 30000"),
            ui.input_text("currency", LABELS["currency"], placeholder="such as GBP"),
            needs="for-costs",
        ),
        ui.div(_tick("total"), class_="for-costs"),
        ui.div(_tick("adjust", True), class_="for-visits for-arms"),
        ui.div(_tick("adjust_cost", True), class_="for-costs for-visit-costs"),
        _tick("imputation"),
        ui.tags.details(ui.tags.summary("More options"), *more),
    )


@dataclass(frozen=True)
class Form:
    """What the controls hold, with columns and values in place of their tokens."""

    values: Mapping[str, Any]

    @classmethod
    def of(cls, given: Mapping[str, Any], columns: Mapping[str, list[Any]]) -> "Form":
        names = {token(name): name for name in columns}
        values = {**given, **{control: names.get(given[control]) for control in COLUMNS}}
        for control, source in VALUES.items():
            known = {token(value): value for value in columns.get(values[source], ())}
            values[control] = known.get(given[control])
        for control in LISTS:
            values[control] = [names[one] for one in given[control] or () if one in names]
        return cls(values)

    def __getitem__(self, control: str) -> Any:
        return self.values[control]

    def request(self) -> Request:
        """A control that can be seen is either used or refused. A hidden one is not read."""
        if self["arm"] is not None and self["reference"] is None:
            raise OptionError(
                f"choose the {Advice('reference')}, which the others are set against."
            )
        outcome, costed = self._outcome(), self["cost"] is not None
        compared = outcome is not None and self["arm"] is not None
        covariates = list(dict.fromkeys([*self["covariates"], *self["categories"]]))
        adjust = ["baseline_utility"] * (compared and self["adjust"]) + covariates
        adjust_cost = ["baseline_cost"] * (self["adjust_cost"] and not self["total"])
        adjust_cost += covariates
        return Request(
            arm=self["arm"],
            reference=self["reference"],
            by=self["by"],
            outcome=outcome,
            cost=Cost(self["cost"], total=bool(self["total"])) if costed else None,
            adjust=adjust or None,
            adjust_cost=adjust_cost if costed and adjust_cost else None,
            imputation=self._imputation(),
            # Without times, a patient's rows can only be kept together.
            cluster=self["cluster"] or (self["id"] if outcome is None else None),
            weights=self["weights"],
            counts=self["counts"],
            variance="jackknife" if self["variance"] else "standard",
            thresholds=_prices(self["thresholds"]) if costed else None,
            vas=self["vas"],
            currency=self["currency"].strip() or None if costed else None,
        )

    def _outcome(self) -> QALY | Change | None:
        id, time = self["id"], self["time"]
        if time is not None and id is None:
            raise OptionError(
                f"a {Advice('time')} needs the {Advice('id')} too. For means at each time, of "
                f"whoever answered, choose that column under {Advice('by')} instead."
            )
        for control in ("death", "cost"):
            if self[control] is not None and (time is None or self["outcome"] != "qaly"):
                raise OptionError(
                    f"the {Advice(control)} is used with QALYs. Choose the {Advice('id')}, the "
                    f"{Advice('time')} and QALYs as the {Advice('outcome')}, or set it to None."
                )
        if time is None:
            return None
        if self["outcome"] != "qaly":
            if self["first"] is None or self["last"] is None:
                raise OptionError(f"a change needs both {Advice('first')} and {Advice('last')}.")
            return Change(id=id, time=time, start=self["first"], end=self["last"])
        if 0 < (self["discount"] or 0) < _LEAST_DISCOUNT:
            raise OptionError(
                f"the {Advice('discount')} is {self['discount']:g}%. For {self['discount']:.1%}, "
                f"type {100 * self['discount']:g}."
            )
        return QALY(
            id=id,
            time=time,
            unit=self["unit"] or None,
            discount=round(self["discount"] / 100, 12) if self["discount"] else 0,
            death=self["death"],
            horizon=self["horizon"],
            gaps="interpolate" if self["gaps"] else "exclude",
            start=self["start"],
        )

    def _imputation(self) -> Imputation | None:
        if not self["imputation"]:
            return None
        # The costs then predict the responses in the analysis of QALYs too.
        cost = None if self["total"] else self["cost"]
        by = [] if self["arm"] is None else self["arm"]
        return Imputation(by=by, cost=cost, visit=self["visit"])


def _prices(text: str) -> list[float]:
    """Whole sums, so that neither 20,000 nor 20.000 can be taken for twenty."""
    words = re.split(r"\s*;\s*|,\s+|\s+", text.strip())
    # "20 000" would otherwise be two thresholds.
    if not all(re.fullmatch(r"0|[1-9][0-9]{0,11}|[1-9][0-9]{0,2}(,[0-9]{3})+", w) for w in words):
        raise OptionError(
            f"{Advice('thresholds')} takes whole numbers with semicolons between them, as in "
            "20000; 30000."
        )
    return [int(word.replace(",", "")) for word in words]
