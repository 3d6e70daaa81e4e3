"""The size and kind of a bootstrap."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.units.analysis import Analysis
from polars_vs.base.advice import Advice
from polars_vs.base.checks import choice, must_fit, whole
from polars_vs.base.errors import OptionError
from polars_vs.valuing.sets.distribution import SIMULATED_DRAWS, Distribution

Method: TypeAlias = Literal["crossed", "nested", "dirichlet"]
METHODS = ("crossed", "nested", "dirichlet")


@dataclass(frozen=True)
class Plan:
    """An analysis with the options of its bootstrap, checked."""

    analysis: Analysis
    resamples: int
    method: Method = "crossed"

    def __post_init__(self) -> None:
        whole("resamples", self.resamples, 2)
        choice("method", self.method, METHODS)
        analysis, crossed = self.analysis, Advice("method", "crossed")
        if self.method == "dirichlet":
            given = [
                name
                for name in ("outcome", "cluster", "imputation")
                if getattr(analysis, name) is not None
            ]
            if given or analysis.jackknife:
                raise OptionError(
                    f"{Advice('method', 'dirichlet')} draws the probabilities of single states, "
                    "so it cannot keep a patient's visits or a cluster together, nor be imputed "
                    f"or widened. Use {crossed} with {Advice(given[0] if given else 'variance')}."
                )
        imputation = analysis.imputation
        if isinstance(imputation, Imputation) and self.resamples < 2 * imputation.imputations:
            raise OptionError(
                f"each of the {imputation.imputations:,} imputations needs two or more resamples. "
                f"Pass at least {Advice('resamples', 2 * imputation.imputations)}."
            )

    def draws_of(self, table: Distribution) -> int:
        """K, the number of draws. A set without uncertainty has one table."""
        count, states = table.count(self.analysis.draws, SIMULATED_DRAWS), len(table.utility)
        count = 1 if table.is_fixed else count
        must_fit(16 * states * count, f"{count:,} draws of {states:,} states", "Ask for fewer.")
        return count


def share_of(resamples: int, imputation: int, imputations: int) -> int:
    """How many of the resamples use one imputation: resample r uses imputation r mod M."""
    return len(range(imputation, resamples, imputations))
