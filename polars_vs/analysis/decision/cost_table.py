"""`cost_table`: use and cost by item, category and arm."""

from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import polars as pl

from polars_vs.analysis.estimates.closed_form import closed_form
from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.outcomes.about import about
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.analysis.units.analysis import Analysis, Variance
from polars_vs.analysis.units.arms import Contrasts, by_groups, contrasts
from polars_vs.analysis.units.datasets import Datasets, analyse
from polars_vs.analysis.units.grouped import Grouped
from polars_vs.analysis.units.layout import Layout
from polars_vs.analysis.units.reviewing import warn_of_few_clusters
from polars_vs.base.advice import Advice
from polars_vs.base.checks import must_fit
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import By, IntoColumn, Schema, lazy
from polars_vs.base.types import Floats, FrameT, Ints
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSet, for_frame
from polars_vs.valuing.sets.distribution import Distribution

_FIGURES = ("share_using", "mean_use", "mean_cost")
_DIFFERENCE = {
    "difference": "estimate",
    "difference_std_error": "std_error",
    "conf_low": "conf_low",
    "conf_high": "conf_high",
}
_RESULTS: Schema = {
    **dict.fromkeys(("item", "kind", "category"), pl.String),
    "unit_cost": pl.Float64,
    **dict.fromkeys(("n", "n_missing"), pl.Int64),
    **{f"{name}{part}": pl.Float64 for name in _FIGURES for part in ("", "_std_error")},
    **dict.fromkeys(_DIFFERENCE, pl.Float64),
}


@dataclass(frozen=True)
class _Line:
    """An item, a category or the total. It sums the working columns `parts`."""

    item: str
    kind: str
    parts: tuple[str, ...]
    category: str | None = None
    unit_cost: float | None = None


def cost_table(
    data: FrameT,
    vs: IntoValueSet,
    *,
    cost: Cost | IntoColumn,
    outcome: QALY | None = None,
    arm: IntoColumn,
    reference: object = None,
    by: By = None,
    adjust: By = None,
    adjust_cost: By = None,
    weights: IntoColumn | None = None,
    cluster: IntoColumn | None = None,
    imputation: Imputation | None = None,
    variance: Variance = "standard",
    seed: int = 0,
    conf_level: float = 0.95,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """A row for each `item` and arm, then for each category, and then for "Total".

    `kind` says which a row is. Each has `share_using`, `mean_use` and `mean_cost` per patient over
    follow-up, with their errors. Costs are discounted and use is not. With `reference`, the other
    arms have the `difference` in mean cost, with its t interval.

    The options are those of `cost_effectiveness`, and so are the patients and the imputations.
    Nothing here is adjusted: `adjust` and `adjust_cost` only leave out those who lack a covariate,
    and help to impute. So the items add up to the categories and to the total, whose difference is
    the unadjusted incremental cost.
    """
    analysis = Analysis(
        by=by,
        arm=arm,
        reference=reference,
        outcome=outcome,
        weights=weights,
        cluster=cluster,
        adjust=adjust,
        cost=cost._by_item() if isinstance(cost, Cost) else cost,
        adjust_cost=adjust_cost,
        imputation=imputation,
        variance=variance,
        seed=seed,
        conf_level=conf_level,
    )
    query = lazy(data)
    scorer = for_frame(vs, query.collect_schema(), responses)
    if not (about(outcome).has_period or (outcome is None and not scorer.basis.is_utility)):
        raise OptionError(
            f"costs are summed over follow-up, so {Advice('outcome')} must be pvs.QALY(...) here, "
            "unless each row is a patient and the value set is pvs.Measured(...)."
        )
    for option in ("arm", "cost"):
        if getattr(analysis, option) is None:
            raise OptionError(f"{Advice(option)} must name a column.")
    layout = Layout.of(query, analysis)
    lines, columns = _lines(cost, layout), layout.schema(_RESULTS)
    order = list(columns)
    order.insert(len(layout.keys) - 1, "item")  # Before the arm.
    schema = {name: columns[name] for name in order}

    def tabulate(datasets: Datasets) -> pl.DataFrame:
        groups = datasets.first.keys
        pairs = None if reference is None else contrasts(groups, reference)
        warn_of_few_clusters(analysis, datasets.first.units, pairs)
        line, group = np.indices((len(lines), groups.height)).reshape(2, -1)
        labels = pl.DataFrame(
            [(one.item, one.kind, one.category, one.unit_cost) for one in lines],
            dict(list(_RESULTS.items())[:4]),
            orient="row",
        )
        sizes = {name: n[group] for name, n in datasets.sizes().items() if name in schema}
        figures = pl.DataFrame(sizes | _figures(datasets, analysis, lines, pairs), nan_to_null=True)
        table = groups[group].hstack(labels[line]).hstack(figures)
        table = table[np.lexsort([group, line, by_groups(groups)[group]])]
        return pl.DataFrame([table[name].cast(dtype) for name, dtype in schema.items()])

    return analyse(data, layout, [scorer], tabulate, schema)


def _lines(cost: Cost | IntoColumn, layout: Layout) -> list[_Line]:
    assert layout.cost
    if not isinstance(cost, Cost):
        return [_Line("Total", "total", ())]
    items = [
        _Line(item, "item", (name,), cost._categories.get(item), cost.items[item])
        for name, item in cost._priced.items()
    ] or [_Line(layout.cost.name, "item", ("cost",))]
    categories = []
    if cost._categories:
        items = [replace(one, category=one.category or "Other") for one in items]
    if cost.upfront is not None:
        items.append(
            _Line(cost.upfront, "item", ("upfront",), "Upfront" if cost._categories else None)
        )
    for category in dict.fromkeys(one.category for one in items if one.category):
        parts = tuple(one.parts[0] for one in items if one.category == category)
        categories.append(_Line(category, "category", parts, category))
    return [*items, *categories, _Line("Total", "total", tuple(one.parts[0] for one in items))]


def _figures(
    datasets: Datasets, analysis: Analysis, lines: list[_Line], pairs: Contrasts | None
) -> dict[str, Floats]:
    """Each is lines × groups, laid end to end."""
    groups, level = datasets.first.units.groups, analysis.conf_level
    size = 24 * datasets.count * len(lines) * len(datasets.first.units.group)
    must_fit(size, f"{len(lines):,} items in {datasets.count:,} imputations", "Ask for fewer.")
    each = [np.array([_of_patients(one.frame, line) for line in lines]) for one in datasets]
    found: dict[str, Floats] = {}
    for number, name in enumerate(_FIGURES):
        stacked = _as_groups(datasets, [figures[:, number] for figures in each])
        means = closed_form(stacked, analysis).columns(level)
        found |= {name: means["estimate"], f"{name}_std_error": means["std_error"]}
    found["share_using"] = found["share_using"].round(12)  # So that everyone is exactly 1.
    for name in ("mean_use", "mean_use_std_error"):
        found[name][np.repeat([line.unit_cost is None for line in lines], groups)] = np.nan
    found |= {name: np.full(len(lines) * groups, np.nan) for name in _DIFFERENCE}
    if pairs is not None:
        first, paired = groups * np.arange(len(lines))[:, None], pairs.reference >= 0
        arm, reference = ((first + at[paired]).ravel() for at in (pairs.arm, pairs.reference))
        every = replace(pairs, arm=arm, reference=reference)
        differences = closed_form(stacked, analysis, every).columns(level)
        for name, column in _DIFFERENCE.items():
            found[name][arm] = differences[column]
    return found


def _of_patients(patients: pl.DataFrame, line: _Line) -> list[Floats]:
    """Whether each patient used it, how much, and at what cost."""
    spent = [patients[f"spent_{name}"].to_numpy() for name in line.parts]
    used = [
        patients[f"used_{name}"].to_numpy() if f"used_{name}" in patients else money
        for name, money in zip(line.parts, spent, strict=True)
    ]
    cost = patients["cost"].to_numpy() if line.kind == "total" else np.sum(spent, axis=0)
    used = used or [cost]
    return [np.any(used, axis=0).astype(float), used[0], cost]


def _as_groups(datasets: Datasets, figures: list[Floats]) -> Datasets:
    """Each line and arm as a group, so that the closed form gives all their errors at once.

    `figures` has lines × patients for each imputation. A figure is a weight on one fixed state.
    """
    from scipy.sparse import csr_array

    units, lines = datasets.first.units, len(figures[0])
    patients = len(units.group)
    at: Ints = np.tile(np.arange(patients), lines)
    repeated = replace(
        units.only(at),
        group=units.group[at] + units.groups * np.repeat(np.arange(lines), patients),
        n_missing=np.tile(units.n_missing, lines),
    )

    def imputation(m: int) -> Grouped:
        entries = (figures[m].ravel(), np.zeros(len(at), np.int64), np.arange(len(at) + 1))
        return Grouped(pl.DataFrame(), replace(repeated, rows=csr_array(entries, (len(at), 1))))

    one = Distribution(np.ones(1), "none")
    return Datasets(datasets.scorer, one, imputation(0), len(figures), imputation)
