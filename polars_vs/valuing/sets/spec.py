"""The content of a spec, in memory: what a value set is built from and saved as."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Floats
from polars_vs.valuing.sets.distribution import Distribution, NonlinearTables, StoredTables
from polars_vs.valuing.sets.formula import Formula
from polars_vs.valuing.sets.like_studies import reference_for
from polars_vs.valuing.sets.normal import Factor, symmetric_root
from polars_vs.valuing.sets.standard_errors import StandardErrors
from polars_vs.valuing.sets.steps import Borrow, Fix, Step, Typical

FORMAT = 3
MAX_RESPONDENTS = 10**9
PERSPECTIVES = ("hypothetical", "experience")


@dataclass(frozen=True)
class About:
    """Where a value set comes from. An empty text is something not confirmed."""

    citation: str
    country: str = ""
    method: str = ""
    doi: str = ""
    pubmed: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Study:
    """The valuation study behind a set. None, or an empty text, is something not known.

    `perspective` says whether people valued `hypothetical` states, or their own `experience`.
    """

    respondents: int | None = None
    protocol: str = ""
    perspective: str = ""


def can_borrow(instrument: Instrument, about: About, study: Study) -> bool:
    """Whether the reference studies are like this one, and its size is known."""
    return study.respondents is not None and reference_for(instrument, about.method) is not None


@dataclass(frozen=True, eq=False)
class Spec:
    """Utilities come from `formula`, else `table`, else the mean of `draws` (states × draws).

    At most one of `covariance`, `standard_errors` and `draws` is given. `checks` maps state codes
    to their utilities before any of the `steps`. `draws_hold_model_error` is None where that is
    not known.
    """

    id: str
    instrument: Instrument
    about: About
    formula: Formula | None = None
    table: Floats | None = None
    covariance: Floats | None = None
    standard_errors: StandardErrors | None = None
    draws: Floats | None = None
    checks: Mapping[int, float] = field(default_factory=dict)
    check_tolerance: float = 0.0005
    steps: tuple[Step, ...] = ()
    study: Study = field(default_factory=Study)
    draws_hold_model_error: bool | None = None

    @property
    def has_own_error(self) -> bool:
        return any(p is not None for p in (self.draws, self.covariance, self.standard_errors))

    @property
    def keeps_own_error(self) -> bool:
        return self.has_own_error and Fix() not in self.steps

    @property
    def steps_in_force(self) -> tuple[Step, ...]:
        """Those after the last that discards the uncertainty."""
        fixes = (i + 1 for i, step in enumerate(self.steps) if isinstance(step, Fix))
        return self.steps[max(fixes, default=0) :]

    @property
    def given_respondents(self) -> int | None:
        """The size of study that the latest step was given, or borrowed for."""
        sizes = [step.respondents for step in self.steps if isinstance(step, Borrow | Typical)]
        return sizes[-1] if sizes else None

    def utility(self) -> Floats:
        if self.formula:
            return self.formula.table()
        if self.table is not None:
            return self.table
        assert self.draws is not None
        return np.asarray(np.ascontiguousarray(self.draws).mean(axis=1))

    def distribution(self) -> Distribution:
        """The table and its uncertainty, before any of the `steps`."""
        if self.draws is not None:
            return Distribution(self.utility(), "draws", StoredTables(self.draws))
        if self.formula and self.covariance is not None:
            return self._normal(self.formula, self.covariance, "covariance")
        if self.formula and (errors := self.standard_errors):
            tops = dict(zip(self.instrument.dimensions, self.instrument.shape, strict=True))
            covariance = errors.covariance(self.formula.coefficients, tops)
            found = self._normal(self.formula, covariance, "standard_errors")
            return replace(found, omits_scale_error=errors.scale_std_error is None)
        return Distribution(
            self.utility(), can_borrow=can_borrow(self.instrument, self.about, self.study)
        )

    def _normal(self, formula: Formula, covariance: Floats, label: str) -> Distribution:
        root = symmetric_root(covariance)
        if formula.form == "additive":
            return Distribution(self.utility(), label, errors=(Factor(formula.design @ root),))
        return Distribution(self.utility(), label, NonlinearTables(formula, root))
