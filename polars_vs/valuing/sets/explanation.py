"""What a set's error rests on, in sentences for a reader who does not program."""

from collections.abc import Iterator

import polars as pl

from polars_vs.valuing.sets.distribution import Distribution
from polars_vs.valuing.sets.omissions import NO_SCALE_ERROR, assumptions
from polars_vs.valuing.sets.spec import Spec
from polars_vs.valuing.sets.steps import Borrow, Crosswalk, Like, Misspecify, Typical
from polars_vs.valuing.sets.typical import MODEL_SD

Sentence = tuple[str, str]
"""A topic, and what there is to say of it."""

NONE = "No uncertainty is published for this value set, so its table is taken as exact."
IGNORED = "The value set's table is taken as exact, as is conventional."
_OURS = "{} is a method of polars-vs, and has not been peer reviewed."


def frame(sentences: list[Sentence]) -> pl.DataFrame:
    return pl.DataFrame(sentences, schema=["topic", "explanation"], orient="row")


def of_error(id: str, spec: Spec, distribution: Distribution) -> list[Sentence]:
    """The topics are sampling, model, limit and status."""
    if distribution.is_fixed:
        return [("sampling", NONE if distribution.uncertainty == "none" else IGNORED)]
    found = [("sampling", text) for text in _sampling(spec)]
    found += [("model", text) for text in _model(spec)]
    limits = assumptions(id, distribution)
    limits += [NO_SCALE_ERROR(sets=id)] * distribution.omits_scale_error
    found += [("limit", notice.kind.finding.format(**notice.facts)) for notice in limits]
    if Crosswalk() in spec.steps:
        text = "The error of the mapping between the two EQ-5D versions is not included."
        found.append(("limit", text))
    if distribution.typical:
        found.append(("status", _OURS.format("The typical error")))
    elif any(isinstance(step, Borrow | Like) for step in spec.steps_in_force):
        found.append(("status", _OURS.format("Borrowing an error")))
    return found


def _sampling(spec: Spec) -> Iterator[str]:
    lead = "The error from the valuation study's sample"
    borrowed = lead + " is borrowed from like studies, and scaled to {:,} respondents."
    if spec.keeps_own_error:
        if spec.draws is not None:
            yield f"{lead} comes from {spec.draws.shape[1]:,} draws of its table."
        elif spec.covariance is not None:
            yield f"{lead} comes from the covariance of its coefficients."
        elif spec.standard_errors:
            like = spec.standard_errors.correlation
            how = "correlated as in like studies" if like else "independent"
            yield f"{lead} comes from its published standard errors, which are taken as {how}."
    for step in spec.steps_in_force:
        if isinstance(step, Borrow):
            yield borrowed.format(step.respondents)
        elif isinstance(step, Like):
            yield f"The error is assumed to be that of {step.like}, scaled to this study's size."
        elif isinstance(step, Typical) and step.basis.reference:
            yield borrowed.format(step.basis.respondents)
        elif isinstance(step, Typical) and step.basis.respondents:
            yield (
                f"{lead} is not published, so it is taken as typical of a study of "
                f"{step.basis.respondents:,} respondents."
            )


def _model(spec: Spec) -> Iterator[str]:
    steps = spec.steps_in_force
    held = spec.keeps_own_error and spec.draws is not None and spec.draws_hold_model_error
    if held:
        yield "The draws also hold the error that comes from the form of the value set's model."
    for step in steps:
        if isinstance(step, Typical):
            yield (
                "The error from the form of the value set's model is taken as typical of four "
                "European time trade-off studies of the EQ-5D. It is what the model's terms cannot "
                f"absorb of a smooth error whose standard deviation is {MODEL_SD:.0%} of the range "
                "of utilities."
            )
        elif isinstance(step, Misspecify):
            how = "alike in similar states" if step.decay is not None else "independent of others"
            yield f"Each state has an assumed error, {how}, with standard deviation {step.sd:g}."
    if not held and not any(isinstance(step, Typical | Misspecify | Like) for step in steps):
        if spec.keeps_own_error and spec.draws is not None and spec.draws_hold_model_error is None:
            yield "It is not recorded whether the draws hold the error of the model's form."
        else:
            yield "The error from the form of its model, which is often larger, is not included."
