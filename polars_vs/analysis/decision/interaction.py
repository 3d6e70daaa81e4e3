"""`compare_subgroups`: does the incremental net benefit differ between subgroups?

The subgroups' net benefits θ have the covariance T = W + A + B, as one estimate does, but each part
is a matrix. W is the jackknife's, and leaves a cluster out of all the subgroups at once. B comes
from scoring every subgroup with the same table, so the error that they share cancels. With C the k
contrasts against the first subgroup, and ν the degrees of freedom of T,

    F = (ν − k + 1) / (ν k) × (Cθ)′ (C T C′)⁻¹ Cθ,  on k and ν − k + 1 (Hotelling).

For two subgroups that is the square of the usual t.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Unpack

import numpy as np
import polars as pl

from polars_vs.analysis.decision.evaluation import THRESHOLDS, Evaluation
from polars_vs.analysis.decision.increments import Trial
from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.analysis.regression.tables import Tables
from polars_vs.analysis.resampling.adjusted_means import against_first
from polars_vs.analysis.resampling.scored import Drawn
from polars_vs.analysis.results import columns as results
from polars_vs.analysis.results.columns import Estimates
from polars_vs.analysis.units.analysis import Analysis
from polars_vs.analysis.units.arms import Contrasts, contrasts
from polars_vs.analysis.units.datasets import Datasets, analyse
from polars_vs.analysis.units.layout import Layout
from polars_vs.base.advice import Advice
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import By, IntoColumn, Schema, lazy, several
from polars_vs.base.progress import progress
from polars_vs.base.types import Floats, FrameT, Ints
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSets, for_frames

_DIFFERENCE = ("estimate", "std_error", "conf_low", "conf_high")
RESULTS: Schema = {
    "threshold": pl.Float64,
    **dict.fromkeys(("subgroups", "n", "n_missing"), pl.Int64),
    **dict.fromkeys((*_DIFFERENCE, "statistic"), pl.Float64),
    "df_subgroups": pl.Int64,
    **dict.fromkeys(("df", "p_value"), pl.Float64),
    **results.LABELS,
    "reference": pl.String,
}


def compare_subgroups(
    data: FrameT,
    vs: IntoValueSets,
    *,
    by: By,
    arm: IntoColumn,
    reference: object,
    outcome: QALY | None = None,
    cost: Cost | IntoColumn,
    thresholds: float | Iterable[float] = THRESHOLDS,
    severity: float | None = None,
    adjust: By = None,
    adjust_cost: By = None,
    weights: IntoColumn | None = None,
    cluster: IntoColumn | None = None,
    imputation: Imputation | None = None,
    draws: int | None = None,
    seed: int = 0,
    conf_level: float = 0.95,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """A test of interaction: whether an arm's incremental net benefit differs between `by` groups.

    There is a row for each arm and `threshold`, with the F `statistic` and its `p_value`. With two
    subgroups, `estimate` is the second's incremental net benefit minus the first's. A subgroup that
    is null, or has fewer than two patients or clusters in either arm, is not among the `subgroups`.

    The options are those of `cost_effectiveness`. Nothing is resampled, and the sampling error is
    always the jackknife's.
    """
    if not several(by):
        raise OptionError(f"{Advice('by')} must name the column that makes the subgroups.")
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
        variance="jackknife",
        draws=draws,
        seed=seed,
        conf_level=conf_level,
    )
    analysis.must_pair()
    query = lazy(data)
    scorers = for_frames(vs, query.collect_schema(), responses)
    fewest = 2 * getattr(imputation, "imputations", 1)
    evaluation = Evaluation.of(
        query, scorers, analysis, thresholds=thresholds, severity=severity, resamples=fewest
    )
    layout, schema = evaluation.layout, evaluation.schema(RESULTS)
    found = analyse(data, layout, scorers, lambda each: interaction(each, evaluation), schema)
    return found.drop(pl.selectors.by_name([key.name for key in layout.keys.values()][:-1]))


def interaction(datasets: Datasets, evaluation: Evaluation) -> pl.DataFrame:
    """The tests, with the `by` columns still there, as nulls."""
    layout, schema = evaluation.layout, evaluation.schema(RESULTS)
    analysis, pairs = layout.analysis, contrasts(datasets.first.keys, layout.analysis.reference)
    tables, sizes = Tables.of_analysis(datasets, analysis), datasets.sizes(pairs)
    fitted, arms = _fit(datasets, layout, pairs, tables), pairs.keys.to_series(-1)
    names = arms.alias("arm").unique().sort()
    cells: list[dict[str, Any]] = []
    for name in names:
        rows = [row for row in fitted.clusters if arms[row] == name]
        counts = {size: int(sizes[size][rows].sum()) for size in ("n", "n_missing")}
        always = {"subgroups": len(rows), "reference": str(analysis.reference), **counts}
        for severity, price in product(evaluation.severities, evaluation.prices):
            weighted, level = severity * price, analysis.conf_level
            test = _test(fitted, rows, weighted, tables, level) if rows[1:] else {}
            cells.append({"severity": severity, "threshold": price} | always | test)
    others = {name: dtype for name, dtype in schema.items() if name not in pairs.keys}
    columns = pl.DataFrame(cells, schema=others).fill_nan(None).to_dict()
    arm = names.gather(np.repeat(np.arange(len(names)), len(cells) // len(names)))
    keys = pairs.keys.clear(len(cells)).with_columns(arm.alias(arms.name))
    return results.frame(schema, keys, columns, datasets.scorer)


@dataclass(frozen=True, eq=False)
class _Fitted:
    """The incremental cost and QALYs in each row of some `Contrasts`.

    `estimates` is imputations × rows × 2 × tables, and `within` is W, as rows × rows × 2 × 2. Each
    row that can be tested has the `clusters`, or else the patients, that it rests on, and `nu`.
    """

    estimates: Floats
    within: Floats
    clusters: dict[int, Ints]
    nu: Floats


def _fit(datasets: Datasets, layout: Layout, pairs: Contrasts, tables: Tables) -> _Fitted:
    units, keys, size = datasets.first.weighing().units, datasets.first.keys, len(pairs.arm)
    named = np.all([column.is_not_null().to_numpy() for column in keys], axis=0)
    families, drawn = list(pairs.families((units.sampled > 1) & named)), Drawn(tables.matrix)
    things = np.arange(len(units.group)) if units.cluster is None else units.cluster
    clusters = [np.unique(things[units.positions(groups)]) for _, groups in families]
    estimates = np.zeros((datasets.count, size, 2, tables.matrix.shape[1]))
    within, nu = np.zeros((size, size, 2, 2)), np.zeros(size)
    with progress(datasets.count, "comparing subgroups", " imputations") as bar:
        for m, grouped in enumerate(one.weighing() for one in datasets):
            changes = []
            for rows, groups in families:
                trial = Trial.of(grouped.take(groups), layout, drawn, against_first(len(groups)))
                refits = trial.refits(None, jackknife=True)
                assert refits.jackknife
                nu[rows] = refits.jackknife.nu[0]
                estimates[m, rows, :1], estimates[m, rows, 1:] = refits.original
                both = np.stack(np.broadcast_arrays(*refits.changes), axis=1)
                changes.append(both[..., int(tables.exact or tables.own_first) :])
            for i, j in product(range(len(families)), repeat=2):
                a, b = changes[i], changes[j]
                if i != j:
                    _, in_a, in_b = np.intersect1d(clusters[i], clusters[j], return_indices=True)
                    a, b = a[:, :, in_a], b[:, :, in_b]
                products = np.einsum("augt,bvgt->abuv", a, b) / (a.shape[-1] * datasets.count)
                within[np.ix_(families[i][0], families[j][0])] += products
            bar.update()
    of_rows = {row: own for (rows, _), own in zip(families, clusters, strict=True) for row in rows}
    return _Fitted(estimates, within, of_rows, nu)


def _test(
    fitted: _Fitted, rows: list[int], price: float, tables: Tables, level: float
) -> dict[str, Any]:
    from scipy.special import fdtrc

    k, c, benefit = len(rows) - 1, against_first(len(rows)), np.array([-1, price])
    q = c @ (benefit @ fitted.estimates[:, rows])
    m, sampling = len(q), benefit @ fitted.within[np.ix_(rows, rows)] @ benefit
    w = c @ sampling @ c.T
    # Rubin's rules give variances, and 4 Cov(a, b) = Var(a + b) − Var(a − b).
    sums, gaps = ((q[:, :, None] + sign * q[:, None]).reshape(m, k * k, -1) for sign in (1, -1))
    plus, minus = (tables.pooled(part, 0 * part, np.ones(k * k)) for part in (sums, gaps))
    a = np.reshape(plus.missing - minus.missing, (k, k)) / 4
    b = 0 * w
    if plus.between is not None and minus.between is not None:
        b = np.reshape(plus.between - minus.between, (k, k)) / 4
    pooled, scale = tables.pooled(q, 0 * q, np.ones(k)), np.abs(fitted.estimates).max()
    if not np.linalg.eigvalsh(w + a + b)[0] > (1e-10 * scale) ** 2:
        return {}
    inverse, nu = np.linalg.inv(w + a + b), fitted.nu[rows]
    # Satterthwaite's rule, though subgroups that share clusters have no more than those give.
    shares = np.diag(c.T @ inverse @ c) * np.diag(sampling)
    clusters = len(np.unique(np.concatenate([fitted.clusters[row] for row in rows])))
    within = min(shares.sum() ** 2 / (shares**2 / nu).sum(), max(clusters - 2, nu.max()))
    w, a, b = (np.array([max(np.sum(inverse * part), 0)]) for part in (w, a, b))
    parts = Estimates(w, w, b, np.array([within]), pooled.draws, a, m)
    df = float(parts.columns(level)["df"][0]) - k + 1
    if not df > 0:
        return {}
    statistic = float(pooled.estimate @ inverse @ pooled.estimate) * df / ((df + k - 1) * k)
    found = {"statistic": statistic, "df_subgroups": k, "df": df}
    if k == 1:
        total = 1 / inverse[0]
        one = replace(parts, estimate=pooled.estimate, within=w * total, missing=a * total)
        columns = replace(one, between=b * total).columns(level)
        found |= {name: float(columns[name][0]) for name in _DIFFERENCE}
    return found | {"p_value": float(fdtrc(k, df, statistic))}
