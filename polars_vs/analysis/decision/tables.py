"""The result frames of `cost_effectiveness` and `compare_arms`.

`found` pairs each `by` group's simulation with the rows of `keys` that it is about. A row that it
leaves out has too few patients, and null figures.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import polars as pl

from polars_vs.analysis.decision.evaluation import Evaluation
from polars_vs.analysis.decision.simulated import Simulated
from polars_vs.analysis.results import columns as results
from polars_vs.analysis.units.datasets import Datasets
from polars_vs.base.frames import Schema
from polars_vs.base.progress import progress
from polars_vs.base.types import Floats, Ints

Found: TypeAlias = Iterable[tuple[list[int], Simulated]]
Figures: TypeAlias = Callable[[Simulated, Evaluation], Iterable[Sequence[dict[str, Any]]]]
"""For each threshold, the figures of each row."""


@dataclass(frozen=True, eq=False)
class ByThreshold:
    """A row for each of `keys`, severity and threshold. `always` holds counts by row, or texts."""

    schema: Schema
    keys: pl.DataFrame
    evaluation: Evaluation
    datasets: Datasets
    figures: Figures
    always: Mapping[str, Ints | str]
    _cells: dict[tuple[int, float, float], dict[str, Any]] = field(default_factory=dict)

    def add(self, rows: list[int], simulated: Simulated) -> None:
        """This uses `simulated` up: its replicates may be left out of the order of the draws."""
        evaluation, datasets = self.evaluation, self.datasets
        known = datasets.scorer.uncertainty != "none"
        fixed = {"evppi_value_set": 0.0 if known else None} if datasets.table.is_fixed else {}
        steps = len(evaluation.severities) * len(evaluation.prices)
        with progress(steps, "deciding", " thresholds") as bar:
            # A weight makes a copy, so that comes first.
            for severity in reversed(evaluation.severities):
                found = simulated.weighted(severity)
                curve = self.figures(found, evaluation)
                for price, figures in zip(evaluation.prices, curve, strict=True):
                    errors = evaluation.net_benefit_errors(found, price)
                    for i, (row, own) in enumerate(zip(rows, figures, strict=True)):
                        parts = {name: values[i] for name, values in errors.items()}
                        self._cells[row, severity, price] = own | parts | fixed
                    bar.update()

    def frame(self, found: Found = ()) -> pl.DataFrame:
        for rows, simulated in found:
            self.add(rows, simulated)
        evaluation, keys = self.evaluation, self.keys
        every = list(product(range(keys.height), evaluation.severities, evaluation.prices))
        cells = [
            {"severity": severity, "threshold": price}
            | {name: v if isinstance(v, str) else int(v[row]) for name, v in self.always.items()}
            | self._cells.get((row, severity, price), {})
            for row, severity, price in every
        ]
        own = {name: dtype for name, dtype in self.schema.items() if name not in keys}
        columns = pl.DataFrame(cells, schema=own).fill_nan(None).to_dict()
        repeated = keys[np.array([row for row, *_ in every], dtype=np.int64)]
        return results.frame(self.schema, repeated, columns, self.datasets.scorer)


def of_replicates(
    schema: Schema,
    keys: pl.DataFrame,
    evaluation: Evaluation,
    datasets: Datasets,
    found: Found,
    figures: Callable[[Simulated], Mapping[str, Floats]],
    labels: Mapping[str, str],
) -> pl.DataFrame:
    """A row for each key, severity, draw and resample. `figures` are rows × resamples × draws."""
    draws, severities = evaluation.plan.draws_of(datasets.table), evaluation.severities
    evaluation.must_hold(keys.height, draws)
    shape = (keys.height, len(severities), draws, evaluation.plan.resamples)
    names = [name for name, dtype in schema.items() if dtype == pl.Float64 and name not in keys]
    values = {name: np.full(shape, np.nan) for name in names}
    for rows, simulated in found:
        for at, severity in enumerate(severities):
            for name, part in figures(simulated.weighted(severity)).items():
                if name in values:
                    values[name][rows, at] = part.swapaxes(1, 2)
    if "severity" in values:
        values["severity"][:] = np.array(severities)[:, None, None]
    row, _, draw, resample = np.indices(shape, sparse=True)
    row, draw, resample = (np.broadcast_to(at, shape).ravel() for at in (row, draw, resample))
    columns: dict[str, Any] = {name: part.ravel() for name, part in values.items()}
    columns |= {name: pl.repeat(text, len(row), eager=True) for name, text in labels.items()}
    return results.frame(
        schema, keys[row], columns | {"draw": draw, "resample": resample}, datasets.scorer
    )
