"""What is asked of an estimator, and what it gives."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Protocol

import numpy as np

from polars_vs.base.advice import Advice
from polars_vs.base.errors import OptionError
from polars_vs.base.types import Floats


@dataclass(frozen=True)
class FitOptions:
    """The options that `.fit` and `.bootstrap` share."""

    random_intercept: bool = True
    heteroskedastic: bool = False
    hybrid: bool = False

    def __post_init__(self) -> None:
        for field in fields(self):
            if not isinstance(value := getattr(self, field.name), bool):
                raise OptionError(f"{Advice(field.name)} must be True or False, not {value!r}.")


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted model. `coefficients` and both covariances follow the names of its form."""

    coefficients: Floats
    covariance: Floats
    robust_covariance: Floats
    log_likelihood: float
    parameters: Mapping[str, list[str] | Floats]
    """The columns of `Fit.parameters`."""
    respondent_sd: float
    residual_sd: Floats
    """In each of the instrument's states."""

    @property
    def total_sd(self) -> Floats:
        """Of a new respondent's value of each state, before any censoring."""
        return np.hypot(self.respondent_sd, self.residual_sd)

    @property
    def size(self) -> int:
        """The number of parameters that were estimated."""
        return len(self.coefficients) + len(self.parameters["parameter"])


class Estimator(Protocol):
    """A model fitted to a whole sample, ready to be fitted again to part of it."""

    @property
    def estimate(self) -> Estimate: ...

    @property
    def description(self) -> str:
        """The model and the method, for a value set's notes."""

    def refit(self, times: Floats) -> Floats | None:
        """The coefficients with each person counted `times` over; None if there are none."""
