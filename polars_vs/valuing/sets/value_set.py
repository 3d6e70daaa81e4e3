"""The public `ValueSet`."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import must_fit, number, whole
from polars_vs.base.errors import OptionError
from polars_vs.base.instruments import ID_PATTERN, Instrument
from polars_vs.base.notices import NoticeKind
from polars_vs.valuing.sets import borrowing, crosswalk, explanation, saving
from polars_vs.valuing.sets.distribution import Distribution
from polars_vs.valuing.sets.omissions import TYPICAL, warn_of_omissions
from polars_vs.valuing.sets.spec import MAX_RESPONDENTS, Spec
from polars_vs.valuing.sets.steps import Crosswalk, Fix, Like, Misspecify, Step, Typical
from polars_vs.valuing.sets.typical import Basis

CROSSWALK_SUFFIX, BORROWED_SUFFIX, TYPICAL_SUFFIX = "-crosswalk", "-borrowed", "-typical-error"

UNUSED_SIZE = NoticeKind(
    "respondents-not-used",
    finding="The value set {set} has a sampling error of its own, so the number of respondents "
    "that was given ({count:,}) changes nothing.",
    importance="note",
)
UNKNOWN_DRAWS = NoticeKind(
    "draws-of-unknown-kind",
    finding="The value set {set} does not say whether its draws hold the error of its model's "
    "form. The typical error adds that error, and so may count it twice.",
    fix="In its spec, write `format = 3`, and `draws_hold_model_error = true` or `false`.",
)

# `like=` takes an id, which only the registry can look up. It lies above this layer, and so puts
# its `value_set` here when it is imported.
FINDERS: list[Callable[[Any], "ValueSet"]] = []


@dataclass(frozen=True, eq=False, repr=False)
class ValueSet:
    """An immutable table from state to utility, and how uncertain it is.

    Get one from `pvs.value_set`, or from a fit of a `pvs.ValuationStudy`.

    >>> uk = pvs.value_set("eq5d3l-uk")
    >>> uk
    <ValueSet eq5d3l-uk: EQ-5D-3L, uncertainty "covariance">
    >>> uk.crosswalk().fixed()
    <ValueSet eq5d3l-uk-crosswalk: EQ-5D-5L, uncertainty "ignored">
    """

    _spec: Spec
    instrument: Instrument = field(init=False)
    """The instrument whose responses the set reads."""
    _distribution: Distribution = field(init=False)

    def __post_init__(self) -> None:
        _check_id(self._spec.id)
        instrument, distribution = self._spec.instrument, self._spec.distribution()
        for step in self._spec.steps:
            following, _ = step.describe(instrument, distribution.uncertainty)
            instrument, distribution = following, step.apply(instrument, distribution)
        object.__setattr__(self, "instrument", instrument)
        object.__setattr__(self, "_distribution", distribution)

    def __repr__(self) -> str:
        return f'<ValueSet {self.id}: {self.instrument.name}, uncertainty "{self.uncertainty}">'

    @property
    def id(self) -> str:
        return self._spec.id

    @property
    def uncertainty(self) -> str:
        """The kind of error that the set carries.

        It is `draws`, `covariance`, `standard_errors`, `typical`, `borrowed`, `assumed`, `none`
        or `ignored`.
        """
        return self._distribution.uncertainty

    @property
    def citation(self) -> str:
        return self._spec.about.citation

    @property
    def notes(self) -> tuple[str, ...]:
        """What is disputed, unconfirmed or easily mistaken about the set."""
        return self._spec.about.notes

    def table(self) -> pl.DataFrame:
        """Every `state` with its `utility`, `std_error` and 95% interval (null if unknown).

        If the errors are typical or borrowed, a last column `uncertainty` says so.
        """
        low, high = self._distribution.interval()
        table = pl.DataFrame(
            {
                "state": self.instrument.codes.copy(),
                "utility": self._distribution.utility.copy(),
                "std_error": self._distribution.std_error(),
                "conf_low": low,
                "conf_high": high,
            },
            nan_to_null=True,
        )
        if borrowing.has_borrowed(self._spec):
            return table.with_columns(uncertainty=pl.lit(self.uncertainty))
        return table

    def draws(self, n: int | None = None, seed: int = 0) -> pl.DataFrame:
        """The first `n` draws of the table, as `draw`, `state` and `utility`.

        Draw k depends only on the set, the seed and k. None is all stored draws, or else 100.
        Different sets under one seed share their random numbers, so give each its own seed if
        they are to be independent in one model.
        """
        count = self._distribution.count(n, 100, least=1)
        rows = count * self.instrument.size
        must_fit(32 * rows, f"a frame of {rows:,} rows", "Ask for fewer draws.")
        warn_of_omissions((self.id, self._distribution))
        drawn = self._distribution.draws(count, whole("seed", seed, 0))
        return saving.draws_frame(self.instrument.codes, drawn)

    def explain(self, state: int | str | None = None) -> pl.DataFrame:
        """The terms that make up one utility; `contribution` sums to it.

        With no `state`, it says what the set's error rests on, as `topic` and `explanation`.
        A crosswalk's terms are the target's states, with their probabilities as `value`.

        >>> pvs.value_set("eq5d3l-uk").explain(11213).select("term", "contribution").rows()
        [('START', 1.0), ('ANY', -0.081), ('UA2', -0.036), ('AD3', -0.236), ('N3', -0.269)]
        """
        if state is None:
            return explanation.frame(explanation.of_error(self.id, self._spec, self._distribution))
        index, spec = self.instrument.index_of(state), self._spec
        if Crosswalk() in spec.steps:
            chances = crosswalk.probabilities(spec.instrument)[index]
            parts = zip(spec.instrument.codes, chances, spec.utility(), strict=True)
            rows = [(str(code), p, u, p * u) for code, p, u in parts if p > 0]
        elif spec.formula:
            rows = spec.formula.explain(index)
        else:
            utility = self._distribution.utility[index]
            rows = [("TABLE", 1.0, utility, utility)]
        schema = {"term": str, "value": float, "coefficient": float, "contribution": float}
        return pl.DataFrame(rows, schema=schema, orient="row")

    def inconsistencies(self) -> pl.DataFrame:
        """The pairs in which `worse_state`, better on no dimension, has the higher utility."""
        utility, shape = self._distribution.utility, self.instrument.shape
        grid, position = utility.reshape(shape), np.arange(len(utility)).reshape(shape)
        highest = grid
        for axis in range(len(shape)):
            highest = np.flip(np.maximum.accumulate(np.flip(highest, axis), axis), axis)
        better, worse = [np.empty(0, int)], [np.empty(0, int)]
        for index in np.flatnonzero(highest.ravel() > utility + 1e-12):
            dominated = tuple(slice(level - 1, None) for level in self.instrument.levels[index])
            worse.append(position[dominated][grid[dominated] > utility[index] + 1e-12])
            better.append(np.full(len(worse[-1]), index))
        b, w = np.concatenate(better), np.concatenate(worse)
        return pl.DataFrame(
            {
                "better_state": self.instrument.codes[b],
                "worse_state": self.instrument.codes[w],
                "better_utility": utility[b],
                "worse_utility": utility[w],
            }
        )

    def fixed(self) -> "ValueSet":
        """The same table with its uncertainty ignored: the conventional analysis."""
        return self._then(Fix(), self.id)

    def with_typical_error(self, respondents: int | None = None) -> "ValueSet":
        """The same table, with sampling error and the error of its model's form.

        The sampling error is the set's own, else that of like studies, else one that is typical
        of a study of its size. The model's error is typical of four valuation studies. A set
        whose draws hold both is returned as it is. No utility changes. The method is this
        project's own, and has not been peer reviewed; `explain()` says what it rests on.

        respondents: the size of the valuation study, in place of the catalogue's, for a set with
            no error of its own. Where neither is known, 500 is assumed.

        >>> pvs.value_set("eq5d3l-de").with_typical_error()
        <ValueSet eq5d3l-de-typical-error: EQ-5D-3L, uncertainty "typical">
        """
        spec = self._spec
        if respondents is not None:
            respondents = whole("respondents", respondents, 1, MAX_RESPONDENTS)
        if any(isinstance(step, Like | Misspecify) for step in spec.steps_in_force):
            raise OptionError(
                f"{self.id} has an assumed error already, and {TYPICAL} would count the same "
                "error twice. Start from the set that has not."
            )
        if spec.has_own_error and respondents is not None:
            UNUSED_SIZE.warn(set=self.id, count=respondents)
        crossed = tuple(step for step in spec.steps if isinstance(step, Crosswalk))
        if spec.draws is not None and spec.draws_hold_model_error:
            return self if spec.steps == crossed else ValueSet(replace(spec, steps=crossed))
        given = None if spec.has_own_error else respondents or spec.given_respondents
        size = given or spec.study.respondents
        basis = Basis.of(spec.instrument, spec.about.method, spec.has_own_error, size)
        steps: tuple[Step, ...] = (Typical(basis, given), *crossed)
        if steps == spec.steps:
            return self
        if spec.draws is not None and spec.draws_hold_model_error is None:
            UNKNOWN_DRAWS.warn(set=self.id)
        return ValueSet(replace(spec, id=table_id(self.id) + TYPICAL_SUFFIX, steps=steps))

    def borrowed(
        self,
        like: "str | os.PathLike[str] | ValueSet | None" = None,
        respondents: int | None = None,
    ) -> "ValueSet":
        """The same table, with the uncertainty of like studies. No utility changes.

        It applies to EQ-5D-5L sets from a cTTO or hybrid study, and to their crosswalks. A set
        that has an uncertainty of its own is returned as it is. Borrowing is this project's own
        method, and has not been peer reviewed.

        like: take the errors of this set instead, which must have the same states. They are
            scaled by √(its respondents / this set's), and results are labelled `assumed`.
        respondents: the size of this set's study, where its spec lacks it or you know better.

        >>> pvs.value_set("eq5d5l-uk").borrowed()
        <ValueSet eq5d5l-uk-borrowed: EQ-5D-5L, uncertainty "borrowed">
        """
        spec, other = self._spec, None if like is None else FINDERS[0](like)
        if respondents is not None:
            respondents = whole("respondents", respondents, 1, MAX_RESPONDENTS)
        if spec.keeps_own_error:
            return self
        if borrowing.has_borrowed(spec):
            if other is None and respondents is None:
                return self
            has = "the typical error" if self._distribution.typical else "borrowed its uncertainty"
            raise OptionError(
                f"{self.id} has {has} already. To change {Advice('like')} or "
                f"{Advice('respondents')}, start from the set that has not."
            )
        if other is None:
            steps = borrowing.from_reference(spec, respondents)
        else:
            lender = borrowing.Lender(other._spec, other.instrument, other._distribution)
            steps = borrowing.from_other(spec, self.instrument, respondents, lender)
            warn_of_omissions((other.id, other._distribution))
        suffix = "" if BORROWED_SUFFIX in self.id else BORROWED_SUFFIX
        return ValueSet(replace(spec, id=self.id.replace(TYPICAL_SUFFIX, "") + suffix, steps=steps))

    def with_misspecification(self, sd: float, decay: float | None = None) -> "ValueSet":
        """The set plus an assumed error of standard deviation `sd` in every state.

        Errors are independent, or with `decay` correlated as exp(−decay × the sum of squared
        differences in level). Full health has none where the set anchors it at 1.

        Independent errors average away over patients, so they are no stand-in for an uncertainty
        that was never published: use `with_typical_error`. The σ of a fitted model is a prior
        scale, not the error that is left: passing it overstates the uncertainty several times.
        """
        theta = None if decay is None else number("decay", decay, 0)
        return self._then(Misspecify(number("sd", sd, 0, 1), theta), self.id)

    def crosswalk(self) -> "ValueSet":
        """The set as seen from the other EQ-5D version, by van Hout's methods.

        The set's uncertainty is carried through. The mapping's own error is not included.
        """
        if Crosswalk() in self._spec.steps:
            raise OptionError(f"{self.id} is a crosswalk already. Use the set that it maps to.")
        return self._then(Crosswalk(), self.id + CROSSWALK_SUFFIX)

    def save(
        self, folder: str | os.PathLike[str], *, id: str | None = None, overwrite: bool = False
    ) -> Path:
        """Write the set as registry files, under a new `id` if given; returns the spec's path."""
        spec = self._spec if id is None else replace(self._spec, id=_check_id(id))
        return saving.save(spec, Path(folder).expanduser(), overwrite)

    def _then(self, step: Step, id: str) -> "ValueSet":
        return ValueSet(replace(self._spec, id=id, steps=(*self._spec.steps, step)))


def spec_of(vs: ValueSet) -> Spec:
    """What a set was built from, for the rest of this package. It is not public."""
    return vs._spec


def distribution_of(vs: ValueSet) -> Distribution:
    """A set's table and uncertainty, for the rest of this package. It is not public."""
    return vs._distribution


def table_id(id: str) -> str:
    """`id` without the suffixes that name an error, since they leave the table as it is."""
    return id.replace(BORROWED_SUFFIX, "").replace(TYPICAL_SUFFIX, "")


def _check_id(id: object) -> str:
    if not isinstance(id, str) or not ID_PATTERN.fullmatch(id):
        raise OptionError(
            f"{id!r} cannot be a value set's id. Use letters, digits, hyphens, dots and "
            'underscores, as in "eq5d3l-my-study".'
        )
    return id
