"""The description of an analysis, which every estimator and expression works from."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.outcomes.change import Change
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.analysis.outcomes.repeated import Repeated
from polars_vs.base.advice import Advice
from polars_vs.base.checks import choice, confidence, whole
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import By, IntoColumn

AnyOutcome: TypeAlias = QALY | Change | Repeated
Variance: TypeAlias = Literal["standard", "jackknife"]


@dataclass(frozen=True, kw_only=True, eq=False)
class Analysis:
    """The options that estimators share, as the user gave them. `pooled_mean` documents them.

    What can be checked without the data is checked here. `Layout` then finds the columns.
    """

    by: By = None
    arm: IntoColumn | None = None
    reference: object = None
    outcome: AnyOutcome | None = None
    weights: IntoColumn | None = None
    cluster: IntoColumn | None = None
    counts: IntoColumn | None = None
    adjust: By = None
    cost: Cost | IntoColumn | None = None
    adjust_cost: By = None
    imputation: Imputation | None = None
    variance: Variance = "standard"
    draws: int | None = None
    seed: int = 0
    conf_level: float = 0.95

    def __post_init__(self) -> None:
        choice("variance", self.variance, ("standard", "jackknife"))
        whole("seed", self.seed, 0)
        confidence(self.conf_level)
        if self.draws is not None:
            whole("draws", self.draws, 2)
        if self.imputation is not None and self.counts is not None:
            raise OptionError(
                f"{Advice('imputation')} needs a row for each patient and visit, so it cannot be "
                f"used with {Advice('counts')}."
            )

    @property
    def jackknife(self) -> bool:
        return self.variance == "jackknife"

    def must_pair(self, *, required: bool = True) -> None:
        """Refuse an arm without a reference, or the reverse."""
        if (self.arm is None) != (self.reference is None) or (required and self.arm is None):
            raise OptionError(
                f"a difference needs both {Advice('arm')}, a column, and {Advice('reference')}, a "
                "value in it."
            )
