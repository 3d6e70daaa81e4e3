"""`compare_arms`."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Unpack

import numpy as np
import polars as pl

from polars_vs.analysis.decision import net_benefit, tables
from polars_vs.analysis.decision.evaluation import THRESHOLDS, Evaluation
from polars_vs.analysis.decision.frontier import frontier
from polars_vs.analysis.decision.simulated import Simulated
from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.analysis.results import columns as results
from polars_vs.analysis.units.analysis import Analysis, Variance
from polars_vs.analysis.units.arms import by_groups
from polars_vs.analysis.units.datasets import Datasets, analyse
from polars_vs.analysis.units.grouped import Grouped
from polars_vs.analysis.units.reviewing import warn_of_few_clusters
from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing
from polars_vs.base.errors import DataError
from polars_vs.base.frames import By, IntoColumn, Schema, lazy
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Bools, FrameT
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSets, for_frames

_MEANS = ("mean_cost", "mean_qaly")
_REPLICATES: Schema = {
    "draw": pl.Int64,
    "resample": pl.Int64,
    **dict.fromkeys(_MEANS, pl.Float64),
    **dict.fromkeys(results.LABELS, pl.Categorical),
}
_RESULTS: Schema = {
    "threshold": pl.Float64,
    "n": pl.Int64,
    "n_missing": pl.Int64,
    **{f"{name}{part}": pl.Float64 for name in _MEANS for part in ("", "_std_error")},
    "status": pl.String,
    **dict.fromkeys(
        ("icer", "net_benefit", "probability_best", "evpi", "evppi_value_set"), pl.Float64
    ),
    **results.LABELS,
}
ARM_LEFT_OUT = NoticeKind(
    "arm-left-out",
    finding="Each arm with fewer than two complete patients or clusters is left out of the "
    "comparison: {arms}. The probabilities are among the other arms.",
    importance="conclusion",
)


def compare_arms(
    data: FrameT,
    vs: IntoValueSets,
    *,
    arm: IntoColumn,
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
    replicates: bool = False,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """All arms together: a row for each arm and `threshold`, with the chance that it is the best.

    `status` is "efficient", "dominated" or "extendedly dominated", and an efficient arm's `icer` is
    against the next cheaper efficient one. `evpi` and `evppi_value_set` are per patient, for the
    choice among all the arms. Adjusted means are at the mean covariates of all the arms.

    The options are those of `cost_effectiveness`, and each `by` group is analysed alone. See
    docs/trial-rules.md.
    """
    analysis = Analysis(
        by=by,
        arm=arm,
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
    )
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
    schema = evaluation.schema(_REPLICATES) if replicates else schema_of(evaluation)

    def evaluate(datasets: Datasets) -> pl.DataFrame:
        keys, families = datasets.first.keys, _families(datasets.first)
        warn_of_few_clusters(analysis, datasets.first.units)
        found = zip(families, evaluation.simulate(datasets, families, np.eye), strict=True)
        if replicates:
            return tables.of_replicates(
                schema,
                keys,
                evaluation,
                datasets,
                found,
                lambda one: dict(zip(_MEANS, one.drawn, strict=True)),
                {},
            )
        return table_of(datasets, evaluation).frame(found)

    return analyse(data, evaluation.layout, scorers, evaluate, schema)


def schema_of(evaluation: Evaluation) -> Schema:
    return evaluation.schema({**_RESULTS, **evaluation.if_imputed()})


def table_of(datasets: Datasets, evaluation: Evaluation) -> tables.ByThreshold:
    schema, keys = schema_of(evaluation), datasets.first.keys
    return tables.ByThreshold(schema, keys, evaluation, datasets, _figures, datasets.sizes())


def usable_arms(grouped: Grouped) -> Bools:
    """The groups that can be resampled."""
    usable = grouped.weighing().units.sampled > 1
    if not usable.all():
        names = grouped.keys.to_series(-1).alias("arm")
        ARM_LEFT_OUT.warn(arms=listing(names.filter(~usable).unique().sort()))
    return usable


def _families(grouped: Grouped) -> list[list[int]]:
    """The arms of each `by` group that can be resampled, where there are two or more."""
    arm = grouped.keys.columns[-1]
    names = grouped.keys[arm].alias("arm")
    if names.n_unique() < 2:
        raise DataError(
            f'the {Advice("arm")} column "{arm}" holds '
            f"{listing(names.unique()) or 'nothing'}. A comparison needs two or more "
            "arms."
        )
    family, usable = by_groups(grouped.keys), usable_arms(grouped)
    arms = (np.flatnonzero(usable & (family == one)).tolist() for one in np.unique(family))
    return [groups for groups in arms if len(groups) > 1]


def _figures(found: Simulated, evaluation: Evaluation) -> Iterator[Sequence[dict[str, Any]]]:
    """For each threshold, each arm's figures."""
    (cost, qalys), level = found.point, evaluation.layout.analysis.conf_level
    cost_error, qaly_error = (
        found.errors(*unit).columns(level)["std_error"] for unit in ((1, 0), (0, 1))
    )
    own = [
        {
            "mean_cost": cost[arm],
            "mean_cost_std_error": cost_error[arm],
            "mean_qaly": qalys[arm],
            "mean_qaly_std_error": qaly_error[arm],
            "status": status,
            "icer": icer,
        }
        for arm, (status, icer) in enumerate(frontier(cost, qalys))
    ]
    choices = net_benefit.among_all(*found.drawn, evaluation.prices)
    for price, (best, evpi, evppi) in zip(evaluation.prices, choices, strict=True):
        yield [
            figures
            | {"net_benefit": price * qalys[arm] - cost[arm], "probability_best": best[arm]}
            | {"evpi": evpi, "evppi_value_set": evppi}
            for arm, figures in enumerate(own)
        ]
