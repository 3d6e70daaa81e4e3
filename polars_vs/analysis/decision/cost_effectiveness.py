"""`cost_effectiveness`."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Unpack

import polars as pl

from polars_vs.analysis.decision import net_benefit, tables
from polars_vs.analysis.decision.evaluation import THRESHOLDS, Evaluation
from polars_vs.analysis.decision.simulated import Simulated
from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.analysis.resampling import percentiles
from polars_vs.analysis.resampling.adjusted_means import against_first
from polars_vs.analysis.results import columns as results
from polars_vs.analysis.units.analysis import Analysis, Variance
from polars_vs.analysis.units.arms import Contrasts, contrasts
from polars_vs.analysis.units.datasets import Datasets, analyse
from polars_vs.analysis.units.reviewing import warn_of_few_clusters
from polars_vs.base.frames import By, IntoColumn, Schema, lazy
from polars_vs.base.types import FrameT, Ints
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSets, for_frames

_INCREMENTS = ("incremental_cost", "incremental_qaly")
REPLICATES: Schema = {
    "draw": pl.Int64,
    "resample": pl.Int64,
    **dict.fromkeys((*_INCREMENTS, "incremental_qaly_fixed"), pl.Float64),
}
LABELLED: Schema = {
    **dict.fromkeys(("observed_cost", "observed_qaly"), pl.Float64),
    **dict.fromkeys(("reference", *results.LABELS), pl.Categorical),
}
_RESULTS: Schema = {
    "threshold": pl.Float64,
    "n": pl.Int64,
    "n_missing": pl.Int64,
    **dict.fromkeys((*_INCREMENTS, "icer"), pl.Float64),
    "icer_note": pl.String,
    **dict.fromkeys(("net_benefit", "conf_low", "conf_high"), pl.Float64),
    **dict.fromkeys(("probability_cost_effective", "probability_cost_effective_fixed"), pl.Float64),
    **dict.fromkeys(("evpi", "evppi_value_set"), pl.Float64),
    **results.LABELS,
    **{
        f"{name}_{part}": pl.Float64
        for name in _INCREMENTS
        for part in ("std_error", "low", "high")
    },
    "reference": pl.String,
}


def cost_effectiveness(
    data: FrameT,
    vs: IntoValueSets,
    *,
    arm: IntoColumn,
    reference: object,
    outcome: QALY | None = None,
    cost: Cost | IntoColumn,
    thresholds: float | Iterable[float] = THRESHOLDS,
    severity: float | None = None,
    adjust: By = None,
    adjust_cost: By = None,
    by: By = None,
    weights: IntoColumn | None = None,
    cluster: IntoColumn | None = None,
    imputation: Imputation | None = None,
    variance: Variance = "standard",
    resamples: int = 10_000,
    draws: int | None = None,
    seed: int = 0,
    conf_level: float = 0.95,
    replicates: bool = False,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """Each arm against the reference at each `threshold`, with costs and QALYs resampled together.

    outcome: a `pvs.QALY`. Leave it out if each row is a patient with QALYs already, given as
        `pvs.Measured(column)`, and a total cost.
    cost: a `pvs.Cost`. A bare column or expression is summed as given over the patient's rows up
        to the horizon, baseline included, and is not discounted.
    thresholds: what a QALY is worth, in the currency of `cost`.
    severity: a weight on QALYs, such as 1.2. Each row is then given twice, told apart by the
        column `severity`: without the weight, and with every figure of QALYs multiplied by it.
    adjust: covariates for the QALY difference, such as "baseline_utility", which is rescored
        under each draw.
    adjust_cost: covariates for the cost difference, such as "baseline_cost".
    replicates: give every replicate's incremental cost and QALYs instead of the summary.

    The other options are those of `bootstrap` and `pooled_mean`. `evpi` and `evppi_value_set` are
    per patient. `icer` is null where it has no meaning, and `icer_note` says why. To choose among
    three or more arms, use `compare_arms`. See docs/trial-rules.md.
    """
    analysis = Analysis(
        by=by,
        arm=arm,
        reference=reference,
        outcome=outcome,
        weights=weights,
        cluster=cluster,
        adjust=adjust,
        cost=cost,
        adjust_cost=adjust_cost,
        imputation=imputation,
        variance=variance,
        draws=draws,
        seed=seed,
        conf_level=conf_level,
    )
    analysis.must_pair()
    query = lazy(data)
    scorers = for_frames(vs, query.collect_schema(), responses)
    evaluation = Evaluation.of(
        query,
        scorers,
        analysis,
        thresholds=thresholds,
        severity=severity,
        resamples=resamples,
        replicates=replicates,
    )
    schema = schema_of(evaluation)
    if replicates:
        # Programs unpack the replicates of a bare cost by position, so those gain no column.
        labelled = isinstance(cost, Cost) or len(scorers) > 1 or not scorers[0].basis.has_states
        labelled = labelled or bool(results.if_borrowed(scorers[0]))
        schema = evaluation.schema({**REPLICATES, **(LABELLED if labelled else {})})

    def evaluate(datasets: Datasets) -> pl.DataFrame:
        pairs = contrasts(datasets.first.keys, reference)
        warn_of_few_clusters(analysis, datasets.first.units, pairs)
        families = list(pairs.families(datasets.first.weighing().units.sampled > 1))
        simulated = evaluation.simulate(datasets, [groups for _, groups in families], against_first)
        found = zip((rows for rows, _ in families), simulated, strict=True)
        if replicates:
            labels = {"reference": str(reference)}
            return tables.of_replicates(
                schema, pairs.keys, evaluation, datasets, found, replicates_of, labels
            )
        return table_of(datasets, evaluation, pairs).frame(found)

    return analyse(data, evaluation.layout, scorers, evaluate, schema)


def schema_of(evaluation: Evaluation) -> Schema:
    return evaluation.schema({**_RESULTS, **evaluation.if_imputed()})


def table_of(datasets: Datasets, evaluation: Evaluation, pairs: Contrasts) -> tables.ByThreshold:
    always: dict[str, Ints | str] = {
        **datasets.sizes(pairs),
        "reference": str(evaluation.layout.analysis.reference),
        "icer_note": "too few patients",
    }
    schema = schema_of(evaluation)
    return tables.ByThreshold(schema, pairs.keys, evaluation, datasets, _figures, always)


def replicates_of(found: Simulated) -> dict[str, Any]:
    (cost, qalys), (observed_cost, observed_qaly) = found.drawn, found.point
    return {
        "incremental_cost": cost,
        "incremental_qaly": qalys,
        "incremental_qaly_fixed": found.fixed[1][..., None],
        "observed_cost": observed_cost[:, None, None],
        "observed_qaly": observed_qaly[:, None, None],
    }


def _figures(found: Simulated, evaluation: Evaluation) -> Iterator[Sequence[dict[str, Any]]]:
    """For each threshold, each arm's figures."""
    curves = [_curve(found, row, evaluation) for row in range(len(found.within))]
    return zip(*curves, strict=True)


def _curve(found: Simulated, row: int, evaluation: Evaluation) -> Iterator[dict[str, Any]]:
    level = evaluation.layout.analysis.conf_level
    cost, qalys = (float(part[row]) for part in found.point)
    ratio, note = net_benefit.icer(cost, qalys)
    own = {"incremental_cost": cost, "incremental_qaly": qalys, "icer": ratio, "icer_note": note}
    drawn, fixed = ([part[row] for part in pair] for pair in (found.drawn, found.fixed))
    by_draw = [part.mean(axis=0) for part in drawn]
    cloud = net_benefit.Cloud.of(*drawn)
    intervals = (
        percentiles.of_array(drawn[0].flatten(), [(1 - level) / 2, (1 + level) / 2]),
        cloud.interval(1, level, costed=False),
    )
    for name, unit, (low, high) in zip(_INCREMENTS, ((1, 0), (0, 1)), intervals, strict=True):
        error = found.errors(*unit).columns(level)["std_error"][row]
        own |= {f"{name}_std_error": error, f"{name}_low": low, f"{name}_high": high}
    for price in evaluation.prices:
        figures = net_benefit.against_reference(cloud, by_draw, fixed, price, level)
        yield own | figures | {"net_benefit": price * qalys - cost}
