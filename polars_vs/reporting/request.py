"""What a report is asked to hold."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.outcomes.change import Change
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.analysis.outcomes.repeated import Repeated
from polars_vs.analysis.units.analysis import Analysis, AnyOutcome, Variance
from polars_vs.base.advice import Advice
from polars_vs.base.checks import number
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import IntoColumn, several
from polars_vs.reporting.phrases import name_of
from polars_vs.valuing.responses.options import ResponseOptions

THRESHOLDS = (20_000, 30_000)


@dataclass(frozen=True, kw_only=True, eq=False)
class Request:
    """The options of `report`, which documents them. One that would go unused is refused."""

    arm: IntoColumn | None = None
    reference: object = None
    by: IntoColumn | Sequence[IntoColumn] | None = None
    outcome: AnyOutcome | None = None
    cost: Cost | IntoColumn | None = None
    adjust: str | Sequence[str] | None = None
    adjust_cost: str | Sequence[str] | None = None
    imputation: Imputation | None = None
    cluster: IntoColumn | None = None
    weights: IntoColumn | None = None
    counts: IntoColumn | None = None
    variance: Variance = "standard"
    thresholds: Sequence[float] | None = None
    vas: str | None = None
    resamples: int = 10_000
    draws: int | None = None
    seed: int = 0
    conf_level: float = 0.95
    currency: str | None = None
    title: str | None = None
    responses: ResponseOptions = field(default_factory=ResponseOptions)

    def __post_init__(self) -> None:
        shared = {one.name: getattr(self, one.name) for one in fields(Analysis)}
        Analysis(**shared).must_pair(required=False)
        if not isinstance(self.outcome, QALY | Change | Repeated | None):
            raise OptionError(
                f"{Advice('outcome')} takes pvs.QALY(...), pvs.Change(...) or pvs.Repeated(...), "
                f"not {self.outcome!r:.80}. Leave it out for each row's utility."
            )
        if self.cost is not None and (self.arm is None or not isinstance(self.outcome, QALY)):
            raise OptionError(
                f"costs are set against QALYs, arm by arm, so {Advice('cost')} needs "
                f"{Advice('arm')}, {Advice('reference')} and QALYs as the {Advice('outcome')}."
            )
        for name in ("adjust_cost", "thresholds", "currency"):
            if self.cost is None and getattr(self, name) is not None:
                raise OptionError(
                    f"{Advice(name)} is for cost-effectiveness, which needs {Advice('cost')}."
                )
        if self.thresholds is not None and not [
            number("thresholds", p, 0) for p in self.thresholds
        ]:
            raise OptionError(f"{Advice('thresholds')} is empty. Give what a QALY is worth.")
        if self.cost is not None and self.counts is not None:
            raise OptionError(f"{Advice('counts')} cannot be used with {Advice('cost')}.")
        if not isinstance(self.imputation, Imputation | None):
            raise OptionError(
                f"{Advice('imputation')} takes pvs.Imputation(...), not {self.imputation!r:.80}."
            )
        if self.imputation and self.imputation.by is None and isinstance(self.arm, str):
            # Each arm's mean is a call that names no arm, and must be imputed as the difference is.
            object.__setattr__(self, "imputation", replace(self.imputation, by=self.arm))
        for name in ("currency", "title"):
            if not isinstance(value := getattr(self, name), str | None):
                raise OptionError(f"{Advice(name)} must be text, not {value!r:.80}.")

    @property
    def groups(self) -> list[IntoColumn]:
        """`by`, and then the arm."""
        return [*several(self.by), *several(self.arm)]

    @property
    def keys(self) -> list[str]:
        """The names of the `groups` in a result."""
        return [name_of(group) for group in self.groups]

    @property
    def imputation_of_responses(self) -> Imputation | None:
        """For the calls that have no cost, and so none to scale."""
        given = self.imputation
        if given is None or self.cost is None or several(given.cost) or given.cost_scale == 1:
            return given
        return replace(given, cost_scale=1)

    @property
    def prices(self) -> list[float]:
        """The thresholds that the tables show."""
        return sorted(set(THRESHOLDS if self.thresholds is None else self.thresholds))

    @property
    def level(self) -> str:
        """The confidence level, as in "95%"."""
        return f"{100 * self.conf_level:g}%"
