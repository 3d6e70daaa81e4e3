"""The NICE Decision Support Unit's mapping between the EQ-5D versions."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import choice, listing, number
from polars_vs.base.errors import OptionError
from polars_vs.base.instruments import Instrument, instrument
from polars_vs.base.notices import NoticeKind
from polars_vs.valuing.registry import downloads
from polars_vs.valuing.registry.catalogue import value_set
from polars_vs.valuing.registry.downloads import AGE_BANDS, DSU_SOURCES, SEXES
from polars_vs.valuing.sets import explanation
from polars_vs.valuing.sets.distribution import Distribution
from polars_vs.valuing.sets.normal import Combined
from polars_vs.valuing.sets.steps import Step
from polars_vs.valuing.sets.value_set import (
    BORROWED_SUFFIX,
    TYPICAL_SUFFIX,
    ValueSet,
    distribution_of,
    spec_of,
)

DSU_PREFIX = "dsu-"
YOUNGEST, OLDEST = 16, 120
FIRST_BAND = min(AGE_BANDS, key=AGE_BANDS.__getitem__)
UNDER_AGE = NoticeKind(
    "dsu-utility-under-age",
    finding=f"The DSU mapping's first age band is {FIRST_BAND}. Ages {YOUNGEST} and "
    f"{YOUNGEST + 1} are given that band, as Stata's eq5dmap does.",
    importance="note",
)


@dataclass(frozen=True, kw_only=True)
class DSUMapping:
    """Utilities by state, age band and sex (Hernández Alava, Pudney and Wailoo 2023).

    It is accepted wherever a value set is, after `pvs.install("dsu")`. The tables carry no
    uncertainty; see `with_typical_error`. A null age or sex gives a null utility.

    to: the value set to map to. A 3L set reads EQ-5D-5L responses, and a 5L set reads EQ-5D-3L.
        docs/catalogue.md lists those of the seven countries.
    age: the column of ages in years. Ages 16 and 17 take the band from 18, with a warning.
    sex: the column that holds "female" or "male" (or "f" or "m") in any case.
    sex_codes: what other codes mean, as in `{1: "male", 2: "female", 9: None}`.
    """

    to: str = "eq5d3l-uk"
    age: str = "age"
    sex: str = "sex"
    sex_codes: Mapping[Any, str | None] = field(default_factory=dict, hash=False)
    uncertainty: str = field(default="none", init=False)
    # The crosswalk whose errors the mapping has borrowed.
    _lender: ValueSet | None = field(default=None, init=False, repr=False, compare=False)
    # How it did so, which tells apart two mappings with different errors.
    _steps: tuple[Step, ...] = field(default=(), init=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.to, str) or self.to not in DSU_SOURCES:
            raise OptionError(
                f"{Advice('to')} must be one of {listing(DSU_SOURCES, len(DSU_SOURCES))}, not "
                f"{self.to!r:.80}. The DSU's tables map to no other set."
            )
        if not (isinstance(self.age, str) and isinstance(self.sex, str)) or self.age == self.sex:
            raise OptionError(
                f"{Advice('age')} and {Advice('sex')} must be the names of two columns."
            )
        if not isinstance(self.sex_codes, Mapping) or any(
            sex is not None and str(sex).lower() not in SEXES for sex in self.sex_codes.values()
        ):
            raise OptionError(
                f'{Advice("sex_codes")} must map each code to "female", "male" or None, as in '
                f'{{1: "male", 2: "female", 9: None}}, not {self.sex_codes!r}.'
            )

    @property
    def id(self) -> str:
        suffix = TYPICAL_SUFFIX if self.uncertainty == "typical" else BORROWED_SUFFIX
        return DSU_PREFIX + self.to + (suffix if self._lender else "")

    @property
    def instrument(self) -> Instrument:
        """The instrument whose responses the mapping reads."""
        return instrument(DSU_SOURCES[self.to])

    def fixed(self) -> "DSUMapping":
        """The same mapping, without any uncertainty and without the warning that it has none."""
        return self._with("ignored", None)

    def with_typical_error(self, respondents: int | None = None) -> "DSUMapping":
        """The same utilities, with the typical error of the value set that they are mapped to.

        Each state takes the error of `<to>-typical-error-crosswalk`, as in `borrowed`.
        """
        return with_errors_of(self, lender_of(self).with_typical_error(respondents))

    def explain(self) -> pl.DataFrame:
        """What the mapping's error rests on, as `topic` and `explanation`."""
        if (lender := self._lender) is None:
            text = explanation.NONE if self.uncertainty == "none" else explanation.IGNORED
            return explanation.frame([("sampling", text)])
        route = (
            f"The DSU's tables carry no uncertainty, so each state takes that of {self.to}, "
            "through van Hout's crosswalk, in every age band and sex."
        )
        rest = explanation.of_error(self.id, spec_of(lender), distribution_of(lender))
        return explanation.frame([("mapping", route), *rest])

    def borrowed(
        self,
        like: str | os.PathLike[str] | ValueSet | None = None,
        respondents: int | None = None,
    ) -> "DSUMapping":
        """The same utilities, with the uncertainty of the value set that they are mapped to.

        Each state takes the error of `<to>-borrowed-crosswalk`, in every age band and sex: van
        Hout's probabilities stand in for the DSU's, which are not public. The error of the mapping
        itself is not included. `like` and `respondents` are those of `ValueSet.borrowed`.
        """
        if self._lender and like is None and respondents is None:
            return self
        return with_errors_of(self, value_set(self.to).crosswalk().borrowed(like, respondents))

    def from_utility(self, utility: float, *, age: float, sex: str, bandwidth: float) -> float:
        """Map a published utility, such as a mean, where the responses behind it are not known.

        The result is the average of the mapped utilities of the states whose own utility is near
        `utility`, each weighted by 1 − (distance / bandwidth)². It has no standard error.

        utility: on the scale of the same country's set for the version that was answered.
        age, sex: those of the patients. For a mixed group, average the results for each sex.
        bandwidth: 0 takes only the states that have exactly this utility. For a mean, the R package
            eq5d suggests 0.2 below 0.8, 0.1 up to 0.951, and above that just enough to reach 1.
        """
        own = downloads.dsu(self.to, "answered_utility")[: self.instrument.size]
        utility = number("utility", utility, round(own.min(), 6), round(own.max(), 6))
        years, bandwidth = number("age", age, YOUNGEST, OLDEST), number("bandwidth", bandwidth, 0)
        sexes = {name: place for place, full in enumerate(SEXES) for name in (full, full[0])}
        choice("sex", sex.lower() if isinstance(sex, str) else sex, sexes)
        distance = np.abs(own - utility)
        # Utilities that are equal in print may differ in their last bits.
        weights = np.maximum(1 - (distance / max(bandwidth, 1e-7)) ** 2, 0)
        if not weights.any():
            raise OptionError(
                f"no {self.instrument.name} state has a utility within {bandwidth:g} of "
                f"{utility:g}; the nearest is {own[distance.argmin()]:g}. Pass a wider "
                f"{Advice('bandwidth')}."
            )
        if years < AGE_BANDS[FIRST_BAND]:
            UNDER_AGE.warn()
        mapped = downloads.dsu(self.to).reshape(len(AGE_BANDS), len(SEXES), -1)
        return float(np.average(mapped[age_band(years), sexes[sex.lower()]], weights=weights))

    def _with(self, uncertainty: str, lender: ValueSet | None) -> "DSUMapping":
        copy = replace(self)
        object.__setattr__(copy, "uncertainty", uncertainty)
        object.__setattr__(copy, "_lender", lender)
        object.__setattr__(copy, "_steps", spec_of(lender).steps if lender else ())
        return copy


def lender_of(mapping: DSUMapping) -> ValueSet:
    """The crosswalk whose errors the mapping has, or would take."""
    return mapping._lender or value_set(mapping.to).crosswalk()


def with_errors_of(mapping: DSUMapping, lender: ValueSet) -> DSUMapping:
    kind = lender.uncertainty
    return mapping._with(kind if kind in ("assumed", "typical") else "borrowed", lender)


def age_band(years: float) -> int:
    """The place of an age among `AGE_BANDS`."""
    return max(sum(years >= start for start in AGE_BANDS.values()) - 1, 0)


def distribution_of_mapping(mapping: DSUMapping) -> Distribution:
    """The table by age band, then sex, then state. A state's error is the same in all of them."""
    utility = downloads.dsu(mapping.to)
    if mapping._lender is None:
        target = distribution_of(value_set(mapping.to))
        can_borrow = target.can_borrow or not target.is_fixed
        return Distribution(utility, mapping.uncertainty, can_borrow=can_borrow)
    lent = distribution_of(mapping._lender)
    assert lent.tables is None, "every target of the mapping is linear in its coefficients"
    from scipy import sparse

    rows = np.arange(len(utility) + 1)
    state = sparse.csr_array((np.ones(len(utility)), rows[:-1] % len(lent.utility), rows))
    errors = tuple(Combined(error, state) for error in lent.errors)
    return replace(lent, utility=utility, uncertainty=mapping.uncertainty, errors=errors)
