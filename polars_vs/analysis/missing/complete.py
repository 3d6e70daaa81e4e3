"""`complete`: the imputed data sets themselves, for an analysis that no estimator does."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Unpack

import polars as pl

from polars_vs.analysis.missing.imputation import Imputation, own
from polars_vs.analysis.missing.imputer import Imputer
from polars_vs.analysis.missing.scenarios import departs, scenarios
from polars_vs.analysis.missing.writer import Writer
from polars_vs.analysis.outcomes.about import about
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.outcomes.filling import fill_for_scoring
from polars_vs.analysis.review.review import Review
from polars_vs.analysis.review.study import Study
from polars_vs.base.advice import Advice
from polars_vs.base.checks import must_fit
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import (
    By,
    IntoColumn,
    Schema,
    column,
    finish,
    lazy,
    must_be_new,
    several,
    unused,
)
from polars_vs.base.notices import NoticeKind, silenced
from polars_vs.base.progress import progress
from polars_vs.base.types import FrameT
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSet, for_frame

_BASELINES = ("baseline_utility", "baseline_cost")
DELTA_APART = NoticeKind(
    "delta-in-its-own-column",
    finding='The departure from missing at random is in the column "delta", and not in the '
    "completed {what}. Add it to each {measure}, or the analysis takes the data to be missing at "
    "random.",
)


def complete(
    data: FrameT,
    vs: IntoValueSet,
    *,
    imputation: Imputation,
    outcome: object = None,
    arm: IntoColumn | None = None,
    by: By = None,
    adjust: By = None,
    adjust_cost: By = None,
    cost: Cost | IntoColumn | Sequence[Cost | IntoColumn] | None = None,
    cluster: IntoColumn | None = None,
    weights: IntoColumn | None = None,
    seed: int = 0,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """A copy of the data for each imputation, with its missing responses and costs filled in.

    `imputation` numbers the copies from 0, and `imputed` marks the rows that had anything filled
    in. Each copy is sorted by patient and time, and has a row for each scheduled visit of a living
    patient. Analyse each copy apart, then combine the results with `pool(kind="missing")`.

    `arm`, `by`, `adjust`, `adjust_cost`, `cost`, `cluster`, `weights` and `seed` describe the
    analysis to come, and inform the imputation as they do in an estimator. So the same options give
    the very imputations that the estimator uses.

    Responses stay in their own columns and coding. The items of a `form`, and answers in several
    languages, give way to one column, `state`. With `pvs.Utilities` or `pvs.Measured` a missing
    number becomes the donor's, and with `pvs.Costing` each missing item does. A `delta` comes as a
    column to add to the utility.

    >>> visits = pl.DataFrame({"id": sorted([*range(30)] * 2), "month": [0, 6] * 30})
    >>> visits = visits.with_columns(state=pl.Series([21232, None] + [21232, 11211] * 29))
    >>> mi = pvs.Imputation(by=[], id="id", time="month", imputations=2)
    >>> visits.vs.complete("eq5d3l-uk", imputation=mi).filter("imputed").rows()
    [(0, 6, 11211, 0, True), (0, 6, 11211, 1, True)]
    """
    query = lazy(data)
    schema = query.collect_schema()
    scorer = for_frame(vs, schema, responses)
    adjusting = [*several(adjust), *several(adjust_cost)]
    covariates = [c for c in adjusting if not (isinstance(c, str) and c in _BASELINES)]
    for covariate in covariates:
        column(query, "adjust", covariate)
    imputer = Imputer.of(
        query,
        scorer,
        imputation,
        outcome=outcome,
        arm=arm,
        groups=several(by),
        covariates=covariates,
        cost=cost,
        strict=True,
        cluster=cluster,
        weights=weights,
        seed=seed,
    )
    if len(scenarios(imputation)) > 1:
        raise OptionError(
            f"the completed data hold one scenario. Give one {own('delta')} and one "
            f"{own('cost_scale')}, not a list. The same {Advice('seed')} gives the same "
            "imputations."
        )
    writer = Writer.of(scorer, schema, responses)
    result = _schema(schema, imputer, writer)
    if departs(imputation, "delta"):
        what = "answers, which cannot hold it" if scorer.basis.has_states else "numbers"
        DELTA_APART.warn(what=what, measure="utility" if scorer.basis.is_utility else "number")
    review = Review(Study.of(data, imputer.sources.reviewed, scorer, outcome=outcome, imputed={}))

    def copies(selected: pl.DataFrame) -> pl.DataFrame:
        completed = _copies(imputer, writer, result, selected)
        review.give_from(selected)
        return completed

    if patient := about(outcome).id or imputation.id:
        query = fill_for_scoring(query, patient, [scorer.basis])
    return finish(data, imputer.select(query, list(schema)), copies, result)


def _schema(given: Schema, imputer: Imputer, writer: Writer) -> dict[str, Any]:
    kept = {name: dtype for name, dtype in given.items() if name not in writer.dropped}
    added: dict[str, Any] = {"imputation": pl.Int64, "imputed": pl.Boolean}
    if departs(imputer.imputation, "delta"):
        added["delta"] = pl.Float64
    must_be_new([*(["state"] if writer.dropped else []), *added], kept)
    costs = imputer.sources.costs.columns.values()
    return {**kept, **writer.dtypes, **{cost.name: pl.Float64 for cost in costs}, **added}


def _copies(
    imputer: Imputer, writer: Writer, schema: Schema, selected: pl.DataFrame
) -> pl.DataFrame:
    position = unused("position", [*selected.columns, *schema])
    done, (scenario,) = (
        imputer.run(selected.with_row_index(position)),
        scenarios(imputer.imputation),
    )
    must_fit(
        done.count * (done.frame.estimated_size() + done.frame.height * (len(schema) + 8)),
        f"{done.count:,} completed copies of {done.frame.height:,} rows",
        f"Select fewer columns first, or pass {Advice('imputation')} to an estimator, which needs "
        "no such frame.",
    )
    shared = done.frame.with_columns(imputed=done.imputed)
    if departs(imputer.imputation, "delta"):
        shared = shared.with_columns(delta=done.shift(scenario))
    with silenced():
        writer = replace(writer, scorer=writer.scorer.on(selected))
    copies = []
    with progress(done.count, "completing", " copies") as bar:
        for m, responses in enumerate(writer.fill(done)):
            copy = shared.with_columns(
                *responses, *done.costs(m, scenario), imputation=pl.lit(m, pl.Int64)
            )
            copies.append(copy if "id" in imputer.sources.timing.columns else copy.sort(position))
            bar.update()
    return pl.concat(copies, rechunk=True).select(pl.selectors.by_name(*schema))
