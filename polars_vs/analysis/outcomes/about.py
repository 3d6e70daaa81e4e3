"""What a caller may ask of an outcome, so that none need know its class."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from polars_vs.base.advice import Advice, show
from polars_vs.base.errors import OptionError


@dataclass(frozen=True, kw_only=True, eq=False)
class About:
    """`id`, `time`, `death` and `start` name columns. The defaults describe no outcome at all."""

    column: str = "utility"
    """The outcome's name in a frame of units."""
    unit: Literal["patient", "visit", "response"] = "response"
    """What `n` counts."""
    id: str | None = None
    time: str | None = None
    death: str | None = None
    start: str | None = None
    times: Mapping[Any, float] | None = None
    ends: tuple[Any, Any] | None = None
    """The two times of a change."""
    has_period: bool = False
    """Whether it sums over follow-up, so that costs, a horizon and a discount go with it."""
    horizon: float | None = None
    time_unit: str | None = None
    discount: float = 0
    interpolates: bool = False
    baseline: float | None = None
    """The utility that is assumed at time zero."""

    @property
    def follows_patients(self) -> bool:
        return self.unit != "response"

    @property
    def per_patient(self) -> bool:
        return self.unit == "patient"

    @property
    def cluster(self) -> str | None:
        """The column on which errors are clustered, unless the call names another."""
        return self.id if self.unit == "visit" else None

    def noun(self, of: str = "utility") -> str:
        """What an estimate is measured in. `of` is what one row holds."""
        if not self.has_period:
            return of
        return "QALYs" if of == "utility" else f"area under the curve of {of}"

    def quantity(self, of: str = "utility", *, survivors: bool = False) -> str:
        """What is averaged. `survivors` says that patients are known to have died."""
        if self.has_period:
            return f"{self.noun(of)} per patient"
        words = f"{of} at the visits after the start" if self.follows_patients else of
        if self.ends:
            start, end = (when if isinstance(when, str) else show(when) for when in self.ends)
            words = f"change in {of} from {start} to {end}"
        if self.death:
            return f"{words}, with the dead as 0"
        return f"{words}, among survivors" if survivors else words


def about(outcome: object) -> About:
    """The description of an outcome, or of None, which is each row's utility."""
    found = About() if outcome is None else getattr(outcome, "_about", None)
    if not isinstance(found, About):
        raise OptionError(
            f"{Advice('outcome')} takes pvs.QALY(...), pvs.Change(...) or pvs.Repeated(...), "
            f"not {outcome!r:.80}. Leave it out for each row's utility."
        )
    return found
