"""Which step gives a set the uncertainty of like studies, and where among its steps it goes."""

from dataclasses import dataclass, replace

import numpy as np

from polars_vs.base.advice import Advice
from polars_vs.base.errors import OptionError
from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Floats
from polars_vs.valuing.sets.distribution import SIMULATED_DRAWS, Distribution
from polars_vs.valuing.sets.like_studies import reference_for
from polars_vs.valuing.sets.normal import narrow
from polars_vs.valuing.sets.omissions import TYPICAL
from polars_vs.valuing.sets.spec import Spec
from polars_vs.valuing.sets.steps import Borrow, Crosswalk, Like, Step, Typical

LIKE = Advice("like", python=".borrowed(like=...)")


@dataclass(frozen=True)
class Lender:
    """The set that `like=` names."""

    spec: Spec
    instrument: Instrument
    distribution: Distribution


def has_borrowed(spec: Spec) -> bool:
    """Whether the set has an error that is not its own study's, as a typical error is too."""
    return any(isinstance(step, Borrow | Like | Typical) for step in spec.steps_in_force)


def from_reference(spec: Spec, respondents: int | None) -> tuple[Step, ...]:
    """The set's steps, with Σ = V / respondents added to its own table."""
    reference = reference_for(spec.instrument, spec.about.method)
    if reference is None:
        method = f'"{spec.about.method}"' if spec.about.method else "not known"
        raise OptionError(
            f"{spec.id} cannot borrow from the reference studies, which valued EQ-5D-5L by cTTO or "
            f"a hybrid model. Its own study valued {spec.instrument.name}, and the method is "
            f"{method}. Use {TYPICAL}, or to assume that it is as uncertain as another set with "
            f"the same states, name that set with {LIKE}."
        )
    return _first(spec, Borrow(reference.name, _respondents(spec, respondents)))


def from_other(
    spec: Spec, instrument: Instrument, respondents: int | None, lender: Lender
) -> tuple[Step, ...]:
    """The set's steps, with the `lender`'s errors times √(its respondents / this set's).

    A crosswalk may borrow for the states that it maps to, or for those that it reads.
    """
    like, kind = Advice("like", lender.spec.id), lender.distribution.uncertainty
    for_own_table = _same_states(lender.instrument, spec.instrument)
    if not (for_own_table or _same_states(lender.instrument, instrument)):
        raise OptionError(
            f"{like} is for {lender.instrument.name}, but {spec.id} is for {instrument.name}. "
            "Name a set with the same states."
        )
    if lender.distribution.typical:
        raise OptionError(
            f"{like} has the typical error, which is not lent, since every set can have its own. "
            f"Use {TYPICAL}."
        )
    if kind in ("none", "ignored", "assumed"):
        can_borrow = kind == "none" and lender.distribution.can_borrow
        example = f', such as "{lender.spec.id}-borrowed"' if can_borrow else ""
        raise OptionError(
            f'{like} has no errors to lend: its uncertainty is "{kind}". Name a set that has its '
            f"own or a borrowed one{example}."
        )
    sizes = [step.respondents for step in lender.spec.steps_in_force if isinstance(step, Borrow)]
    if (theirs := sizes[0] if sizes else lender.spec.study.respondents) is None:
        raise OptionError(
            f"the errors of {like} cannot be scaled, since the size of its study is not known. "
            "Give `respondents` under [study] in its spec, or name another set."
        )
    scale = np.sqrt(theirs / _respondents(spec, respondents))
    step = Like(lender.spec.id, scale * _factor(lender.distribution))
    return _first(spec, step) if for_own_table else (*spec.steps, step)


def _same_states(one: Instrument, other: Instrument) -> bool:
    return (one.dimensions, one.shape) == (other.dimensions, other.shape)


def _respondents(spec: Spec, given: int | None) -> int:
    if (respondents := given or spec.study.respondents) is None:
        raise OptionError(
            f"a borrowed error depends on the size of the study, and that of {spec.id} is not "
            "known. Take the number of respondents from its paper, and pass it with "
            f"{Advice('respondents', python='.borrowed(respondents=...)')}."
        )
    return respondents


def _first(spec: Spec, step: Step) -> tuple[Step, ...]:
    """`step` goes before any crosswalk, so that the order of the calls makes no difference."""
    kept = spec.steps_in_force
    discarded = spec.steps[: len(spec.steps) - len(kept)]
    crosswalk = [earlier for earlier in discarded if isinstance(earlier, Crosswalk)]
    return (*discarded[-1:], step, *crosswalk, *kept)


def _factor(distribution: Distribution) -> Floats:
    """F, for which F·F′ is the covariance of the table."""
    parts = [error.apply(np.eye(error.rank)) for error in distribution.errors]
    if distribution.tables:
        count = distribution.count(None, SIMULATED_DRAWS)
        drawn = replace(distribution, errors=()).draws(count, 0)
        parts.append(narrow((drawn - drawn.mean(axis=1, keepdims=True)) / np.sqrt(count - 1)))
    return np.hstack(parts)
