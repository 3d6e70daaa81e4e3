"""The kinds of misspecification, and the priors on its scale σ and decay θ."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

from polars_vs.base.advice import Advice
from polars_vs.base.checks import choice, number
from polars_vs.base.errors import OptionError

Kind: TypeAlias = Literal["none", "independent", "spatial"]
Family: TypeAlias = Literal["half-normal", "inverse-gamma"]

_DEFAULT_SCALE = 0.1
_KHARROUBI = 0.001
_LOWEST_DECAY, _HIGHEST_DECAY = 0.01, 10.0
_MIDDLE_SD = 0.05


@dataclass(frozen=True)
class Prior:
    """σ and θ are each a function of a position in (0, 1), so that a grid can cover all values."""

    misspecification: Kind
    family: Family = "half-normal"
    scale: float | None = None

    def __post_init__(self) -> None:
        choice("misspecification", self.misspecification, get_args(Kind))
        choice("prior", self.family, get_args(Family))
        if self.scale is not None:
            number("prior_scale", self.scale, 0.001, 10)
            if self.family != "half-normal":
                raise OptionError(
                    f"{Advice('prior_scale')} belongs to {Advice('prior', 'half-normal')}. Leave "
                    "it out."
                )
        if self.misspecification == "none" and (self.family != "half-normal" or self.scale):
            raise OptionError(
                f"{Advice('prior')} and {Advice('prior_scale')} are for σ, which "
                f"{Advice('misspecification', 'none')} does not have. Leave them out."
            )

    @property
    def names(self) -> tuple[str, ...]:
        """Of the parameters that the misspecification adds."""
        return ("misspecification_sd", "decay")[: get_args(Kind).index(self.misspecification)]

    @property
    def spare_states(self) -> int:
        """How many more valued states than terms it takes to learn a σ of finite variance."""
        if self.misspecification == "none":
            return 0
        return 1 if self.family == "half-normal" else 3

    def sd(self, position: float) -> float:
        return _MIDDLE_SD * position / (1 - position)

    def decay(self, position: float) -> float | None:
        """θ, which is log-uniform when its position is uniform; None for independent errors."""
        if self.misspecification != "spatial":
            return None
        return _LOWEST_DECAY * math.pow(_HIGHEST_DECAY / _LOWEST_DECAY, position)

    def log_density(self, position: float) -> float:
        """Of σ's position, up to a constant."""
        sd, jacobian = self.sd(position), -2 * math.log1p(-position)
        if self.family == "half-normal":
            return jacobian - (sd / (self.scale or _DEFAULT_SCALE)) ** 2 / 2
        return jacobian - (2 * _KHARROUBI + 1) * math.log(sd) - _KHARROUBI / sd**2

    def describe(self) -> str:
        parts = [
            "flat on the coefficients",
            "Jeffreys' on the residual variance",
            "uniform on the respondents' share of the variance",
        ]
        if self.names and self.family == "half-normal":
            parts.append(f"half-normal with scale {self.scale or _DEFAULT_SCALE:g} on sigma")
        elif self.names:
            parts.append(f"inverse-gamma ({_KHARROUBI}, {_KHARROUBI}) on sigma squared")
        if self.misspecification == "spatial":
            parts.append(f"log-uniform from {_LOWEST_DECAY:g} to {_HIGHEST_DECAY:g} on theta")
        return "; ".join(parts)
