"""All that a report says of a decision, from one set of imputations and one of resamples."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import polars as pl

from polars_vs.analysis.decision import compare_arms, cost_effectiveness, interaction
from polars_vs.analysis.decision.evaluation import THRESHOLDS, Evaluation
from polars_vs.analysis.decision.simulated import Simulated
from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.analysis.resampling.adjusted_means import against_first
from polars_vs.analysis.results import columns as results
from polars_vs.analysis.units.analysis import Analysis, Variance
from polars_vs.analysis.units.arms import contrasts
from polars_vs.analysis.units.datasets import Datasets, analyse
from polars_vs.analysis.units.reviewing import warn_of_few_clusters
from polars_vs.base.checks import whole
from polars_vs.base.frames import By, IntoColumn, Schema, col, lazy, unused
from polars_vs.base.types import Floats
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSets, for_frames

_PARTS = ("sampling", "missing", "value_set")
_QALY_FIGURES = (
    *("estimate", "std_error"),
    *(f"std_error_{part}" for part in _PARTS),
    *(f"{part}_share" for part in _PARTS),
)
_QALYS: Schema = {
    **dict.fromkeys(("n", "n_missing"), pl.Int64),
    **dict.fromkeys((*_QALY_FIGURES[:2], "conf_low", "conf_high", *_QALY_FIGURES[2:]), pl.Float64),
    **results.LABELS,
}


@dataclass(frozen=True, eq=False)
class Decision:
    """pairs: the result of `cost_effectiveness`.
    arms: that of `compare_arms`, from the same resamples.
    plane: some of the replicates of `cost_effectiveness`, without any severity weight, and the
        number of `replicates` in all.
    qalys: the incremental QALYs of `pairs`, without any weight, and the parts of their variance.
    interaction: the result of `compare_subgroups`, if there are `by` groups.
    """

    pairs: pl.DataFrame
    arms: pl.DataFrame
    plane: pl.DataFrame
    qalys: pl.DataFrame
    interaction: pl.DataFrame | None = None


def decide(
    data: pl.DataFrame | pl.LazyFrame,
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
    points: int = 4000,
    **responses: Unpack[ResponseOptions],
) -> Decision:
    """The options are those of `cost_effectiveness`. The plane has `points` for each arm."""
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
    query, points = lazy(data), whole("points", points, 1)
    scorers = for_frames(vs, query.collect_schema(), responses)
    evaluation = Evaluation.of(
        query, scorers, analysis, thresholds=thresholds, severity=severity, resamples=resamples
    )
    layout = evaluation.layout
    plane = {**cost_effectiveness.REPLICATES, **cost_effectiveness.LABELLED, "replicates": pl.Int64}
    schemas = {
        "pairs": cost_effectiveness.schema_of(evaluation),
        "arms": compare_arms.schema_of(evaluation),
        "plane": evaluation.schema(plane, weighted=False),
        "qalys": layout.schema(_QALYS),
    }
    keys = [key.name for key in layout.keys.values()]
    if keys[1:]:
        schemas["interaction"] = evaluation.schema(interaction.RESULTS)
    # An analysis gives one frame, so each table travels as a column of structs beside the keys.
    packed = {name: unused(name, keys) for name in schemas}

    def evaluate(datasets: Datasets) -> pl.DataFrame:
        each = [
            table.select(*map(col, keys), pl.struct(*map(col, table.columns)).alias(packed[name]))
            for name, table in _tables(datasets, evaluation, schemas, points).items()
        ]
        return pl.concat(each, how="diagonal")

    schema = layout.schema({packed[name]: pl.Struct(dict(one)) for name, one in schemas.items()})
    rows = data if isinstance(data, pl.DataFrame) else query.collect()
    found = analyse(rows, layout, scorers, evaluate, schema)
    scenarios = [col(name) for name in found.columns if name not in schema]
    tables = {
        name: found.filter(col(own).is_not_null()).select(*scenarios, col(own)).unnest(own)
        for name, own in packed.items()
    }
    if keys[1:]:
        tables["interaction"] = tables["interaction"].drop(pl.selectors.by_name(keys[:-1]))
    return Decision(**tables)


def _tables(
    datasets: Datasets, evaluation: Evaluation, schemas: dict[str, Schema], points: int
) -> dict[str, pl.DataFrame]:
    analysis, first = evaluation.layout.analysis, datasets.first
    pairs = contrasts(first.keys, analysis.reference)
    warn_of_few_clusters(analysis, first.units, pairs)
    families = list(pairs.families(compare_arms.usable_arms(first)))
    each_pair = cost_effectiveness.table_of(datasets, evaluation, pairs)
    each_arm = compare_arms.table_of(datasets, evaluation)
    # Each point has a resample of its own where there are enough, and the draws are used in turn.
    draws, resamples = evaluation.plan.draws_of(datasets.table), evaluation.plan.resamples
    number = np.arange(min(points, draws * resamples))
    resample, draw = number % resamples, (number % resamples + number // resamples) % draws
    size, floats = len(pairs.arm), [k for k, v in schemas["plane"].items() if v == pl.Float64]
    plane = {name: np.full((size, len(number)), np.nan) for name in floats}
    qalys = {name: np.full(size, np.nan) for name in _QALY_FIGURES}

    simulated = evaluation.simulate(
        datasets, [groups for _, groups in families], lambda n: np.r_[against_first(n), np.eye(n)]
    )
    for (rows, groups), both in zip(families, simulated, strict=True):
        increments = both.rows(slice(len(rows)))
        for name, values in cost_effectiveness.replicates_of(increments).items():
            every = np.broadcast_to(values, (len(rows), resamples, draws))
            plane[name][rows] = every[:, resample, draw]
        for name, values in _qalys(increments, analysis.conf_level).items():
            qalys[name][rows] = values
        each_pair.add(rows, increments)
        each_arm.add(groups, both.rows(slice(len(rows), None)))

    found = {"pairs": each_pair.frame(), "arms": each_arm.frame()}
    columns: dict[str, Any] = {name: values.ravel() for name, values in plane.items()}
    columns |= {"draw": np.tile(draw, size), "resample": np.tile(resample, size)}
    columns["replicates"] = np.full(size * len(number), draws * resamples)
    columns["reference"] = pl.repeat(str(analysis.reference), size * len(number), eager=True)
    keys = pairs.keys[np.repeat(np.arange(size), len(number))]
    found["plane"] = results.frame(schemas["plane"], keys, columns, datasets.scorer)
    unweighted = found["pairs"].gather_every(found["pairs"].height // size)
    columns = {f"conf_{end}": unweighted[f"incremental_qaly_{end}"] for end in ("low", "high")}
    columns = {name: values.to_numpy() for name, values in columns.items()}
    columns |= qalys | datasets.sizes(pairs)
    found["qalys"] = results.frame(schemas["qalys"], pairs.keys, columns, datasets.scorer)
    if "interaction" in schemas:
        found["interaction"] = interaction.interaction(datasets, evaluation)
    return found


def _qalys(found: Simulated, level: float) -> dict[str, Floats]:
    columns = found.errors(0, 1).columns(level) | {"estimate": found.point[1]}
    with np.errstate(invalid="ignore"):
        columns["sampling_share"] = (columns["std_error_sampling"] / columns["std_error"]) ** 2
    return {name: columns[name] for name in _QALY_FIGURES}
