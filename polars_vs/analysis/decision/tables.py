"""The result frames of `cost_effectiveness` and `compare_arms`.

`found` pairs each `by` group's simulation with the rows of `keys` that it is about. A row that it
leaves out has too few patients, and null figures.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from polars_vs.analysis.decision.evaluation import Evaluation, Simulated
from polars_vs.analysis.results import columns as results
from polars_vs.analysis.units.datasets import Datasets
from polars_vs.base.frames import Schema
from polars_vs.base.types import Floats, Ints

Found: TypeAlias = Iterable[tuple[list[int], Simulated]]


def by_threshold(
    schema: Schema,
    keys: pl.DataFrame,
    evaluation: Evaluation,
    datasets: Datasets,
    found: Found,
    figures: Callable[[Simulated, Evaluation], Iterable[Sequence[dict[str, Any]]]],
    always: Mapping[str, Ints | str],
) -> pl.DataFrame:
    """A row for each of `keys` and threshold. `always` holds counts by row, or texts for all."""
    prices, scorer = evaluation.prices, datasets.scorer
    table: list[list[dict[str, Any]]] = [
        [
            {"threshold": price}
            | {name: v if isinstance(v, str) else int(v[row]) for name, v in always.items()}
            for price in prices
        ]
        for row in range(keys.height)
    ]
    for rows, simulated in found:
        errors = [evaluation.net_benefit_errors(simulated, price) for price in prices]
        for i, (row, curve) in enumerate(zip(rows, figures(simulated, evaluation), strict=True)):
            for cell, own, parts in zip(table[row], curve, errors, strict=True):
                cell |= own | {name: values[i] for name, values in parts.items()}
                if datasets.table.is_fixed:
                    cell["evppi_value_set"] = None if scorer.uncertainty == "none" else 0.0
    own_columns = {name: dtype for name, dtype in schema.items() if name not in keys}
    frame = pl.DataFrame([cell for row in table for cell in row], schema=own_columns).fill_nan(None)
    return results.frame(
        schema, keys[np.repeat(np.arange(keys.height), len(prices))], frame.to_dict(), scorer
    )


def of_replicates(
    schema: Schema,
    keys: pl.DataFrame,
    evaluation: Evaluation,
    datasets: Datasets,
    found: Found,
    figures: Callable[[Simulated], Mapping[str, Floats]],
    labels: Mapping[str, str],
) -> pl.DataFrame:
    """A row for each of `keys`, draw and resample. `figures` are rows × resamples × draws."""
    shape = (keys.height, evaluation.plan.draws_of(datasets.table), evaluation.plan.resamples)
    evaluation.must_hold(*shape[:2])
    names = [name for name, dtype in schema.items() if dtype == pl.Float64 and name not in keys]
    values = {name: np.full(shape, np.nan) for name in names}
    for rows, simulated in found:
        for name, part in figures(simulated).items():
            if name in values:
                values[name][rows] = part.swapaxes(1, 2)
    row, draw, resample = (index.ravel() for index in np.indices(shape))
    columns: dict[str, Any] = {name: part.ravel() for name, part in values.items()}
    columns |= {name: pl.repeat(text, len(row), eager=True) for name, text in labels.items()}
    return results.frame(
        schema, keys[row], columns | {"draw": draw, "resample": resample}, datasets.scorer
    )
