"""The flags of an economic evaluation."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from typer import Option

from polars_vs.analysis.outcomes.cost import BASELINE_COST, Cost
from polars_vs.base.advice import Advice
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import Schema
from polars_vs.cli.flags import values


@dataclass(frozen=True, kw_only=True)
class Costs:
    """The options of `Cost`, and those that only a decision takes."""

    TITLE: ClassVar[str] = "Costs and the decision"

    cost: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMN",
            help=f"The cost since the previous visit. That at the start is {BASELINE_COST}, and "
            "is not summed.",
        ),
    ] = None
    cost_total: Annotated[
        bool, Option("--cost-total", help="The column holds each patient's whole cost instead.")
    ] = False
    cost_discount: Annotated[
        float | None, Option(metavar="RATE", help="The costs' rate; by default --discount.")
    ] = None
    adjust_cost: Annotated[
        list[str] | None,
        Option(metavar="COLUMNS", help=f"Covariates of the costs, as in {BASELINE_COST}; or none."),
    ] = None
    thresholds: Annotated[
        list[str] | None,
        Option(
            "--thresholds",
            "--threshold",
            metavar="SUMS",
            help="What a QALY is worth, in the currency of the costs, as in 20000,30000.",
        ),
    ] = None
    resamples: Annotated[int, Option(metavar="N", help="The bootstrap's resamples.")] = 10_000

    def of(self, schema: Schema) -> Cost:
        if not self.cost:
            raise OptionError("cost-effectiveness needs --cost, with the column of costs.")
        # A flag's last value would otherwise win, and the other costs be lost without a word.
        name, *others = values.columns(self.cost, schema)
        if others:
            raise OptionError("--cost takes one column. Add the kinds of cost up in the file.")
        try:
            return Cost(name, total=self.cost_total, discount=self.cost_discount)
        except OptionError as error:
            raise OptionError(error.worded(_of_costs)) from error

    def prices(self) -> list[float] | None:
        return values.numbers("--thresholds", self.thresholds or []) or None


def _of_costs(advice: Advice) -> str:
    """The `discount` that `Cost` names is not the QALYs'."""
    return format(Advice("cost_discount") if advice.option == "discount" else advice)
