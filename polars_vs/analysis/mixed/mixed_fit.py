"""`mixed_fit`."""

from typing import Literal, TypeAlias, Unpack, get_args

import polars as pl

from polars_vs.analysis.mixed.design import Design
from polars_vs.analysis.mixed.fit import MixedFit
from polars_vs.analysis.mixed.formula import Formula, IntoFormula
from polars_vs.analysis.mixed.model import Model
from polars_vs.analysis.mixed.sample import Whose, gather
from polars_vs.analysis.mixed.time_to_death import NAME, TimeToDeath
from polars_vs.analysis.mixed.wanted import warn_of_categories
from polars_vs.analysis.outcomes.follow_up import BASELINE
from polars_vs.analysis.outcomes.timing import Times
from polars_vs.analysis.units.analysis import Analysis, Variance
from polars_vs.base.advice import Advice
from polars_vs.base.checks import choice
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import lazy, must_be_new
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSet, for_frame

Covariance: TypeAlias = Literal["random_intercept", "unstructured"]

_NOT_TAKEN = {
    "imputation": "It uses every answered visit, and so allows for visits missing at random.",
    "weights": "For a weighted analysis of visits, use a regression clustered on the patient.",
    "counts": "Give every patient their own rows.",
    "cluster": "The patient is its only level. Add the site to the formula, or if whole sites "
    "were randomised, use a regression clustered on the site.",
    "outcome": "Its outcome is each visit's utility.",
    "by": "Put the column in the formula, and ask the fit for its means.",
    "adjust": "Put the columns in the formula.",
}


def mixed_fit(
    data: pl.DataFrame | pl.LazyFrame,
    vs: IntoValueSet,
    formula: IntoFormula,
    *,
    id: str,
    time: str | None = None,
    times: Times | None = None,
    covariance: Covariance = "random_intercept",
    time_to_death: TimeToDeath | None = None,
    variance: Variance = "standard",
    draws: int | None = None,
    seed: int = 0,
    conf_level: float = 0.95,
    **responses: Unpack[ResponseOptions],
) -> MixedFit:
    """A linear mixed model of repeated visits, by REML, with the value set's error.

    formula: as in "utility ~ status + baseline_utility" or "utility ~ arm * C(month)". It is never
        run as code. It may hold names, `Q("a name")`, `C(name)`, `C(name, Treatment("level"))`, and
        arithmetic in `I()`, `log()`, `sqrt()` and `exp()`. It can also be a list of columns, in
        which a nested list is categories with their interactions: `["age", ["arm", "month"]]`.
        With `baseline_utility`, the first visit is no outcome, as in `pvs.Repeated`.
    id, time: the columns of the patient and the visit.
    times: each visit's time, by its name in `time`, as in `pvs.Repeated`.
    covariance: a "random_intercept" for each patient, or "unstructured" over the visits in `time`,
        which is the MMRM.
    time_to_death: a `pvs.TimeToDeath`, which gives the formula the term `time_to_death`.
    variance: "jackknife" leaves out each patient in turn, so that the sampling errors do not rest
        on the model's variances.

    The other options are those of `pooled_mean`. A LazyFrame is collected. A visit with an
    incomplete response or a null covariate is counted in `n_missing`.

    >>> states = [11111, 11121, 11121, 21222, 21222, 21232, 11111, 11211] * 4
    >>> df = pl.DataFrame({"id": sorted([*range(16)] * 2), "ill": [0, 1] * 16, "state": states})
    >>> fit = pvs.mixed_fit(df, "eq5d3l-uk", "utility ~ ill", id="id")
    >>> fit.means("ill")["estimate"].round(3).to_list()
    [0.854, 0.597]
    """
    for option in _NOT_TAKEN.keys() & responses.keys():
        raise OptionError(f"a mixed model does not take {Advice(option)}. {_NOT_TAKEN[option]}")
    analysis = Analysis(variance=variance, draws=draws, seed=seed, conf_level=conf_level)
    choice("covariance", covariance, get_args(Covariance))
    whose = Whose(id, time, times)
    if covariance == "unstructured":
        whose.time_for("an unstructured covariance")
    query = lazy(data)
    schema = query.collect_schema()
    scorer = for_frame(vs, schema, responses)
    numbers = scorer.basis.column
    outcomes = ["utility"] if numbers is None else [numbers, "utility"]
    parsed = Formula.parse(formula, [*schema, *([] if time_to_death is None else [NAME])], outcomes)
    if numbers is None:
        must_be_new(outcomes, schema, ": it is scored from the answers")
    if parsed.has_baseline:
        must_be_new([BASELINE], schema, ": it is worked out from the first visit")
    if time_to_death is not None:
        _must_be_used(time_to_death, parsed)
        must_be_new([NAME], schema, ": it is worked out from the times of death")
    sample = gather(query.collect(), scorer, parsed, analysis, whose, time_to_death)
    # It loads SciPy.
    from polars_vs.base.blas import one_thread

    with one_thread():
        model = Model(sample, Design.of(parsed, sample.frame), covariance, analysis)
    warn_of_categories(model)
    return MixedFit(model, parsed, covariance)


def _must_be_used(rule: object, formula: Formula) -> None:
    if not isinstance(rule, TimeToDeath):
        raise OptionError(f"{Advice(NAME)} takes pvs.TimeToDeath(...), not {rule!r:.80}.")
    if NAME not in formula.columns:
        raise OptionError(
            f'{Advice(NAME)} is given, but {Advice("formula")} lacks "{NAME}". Add it.'
        )
