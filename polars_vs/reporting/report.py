"""`report`."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Literal, Unpack

import polars as pl

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.outcomes.change import Change
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.analysis.outcomes.repeated import Repeated
from polars_vs.base.frames import IntoColumn
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSets


def report(
    data: pl.DataFrame | pl.LazyFrame | str | os.PathLike[str],
    vs: IntoValueSets,
    path: str | os.PathLike[str],
    *,
    arm: IntoColumn | None = None,
    reference: object = None,
    by: IntoColumn | Sequence[IntoColumn] | None = None,
    outcome: QALY | Change | Repeated | None = None,
    cost: Cost | IntoColumn | None = None,
    adjust: str | Sequence[str] | None = None,
    adjust_cost: str | Sequence[str] | None = None,
    imputation: Imputation | None = None,
    cluster: IntoColumn | None = None,
    weights: IntoColumn | None = None,
    counts: IntoColumn | None = None,
    variance: Literal["standard", "jackknife"] = "standard",
    thresholds: float | Iterable[float] | None = None,
    severity: float | None = None,
    vas: str | None = None,
    resamples: int = 10_000,
    draws: int | None = None,
    seed: int = 0,
    conf_level: float = 0.95,
    currency: str | None = None,
    title: str | None = None,
    source: Any = None,
    **responses: Unpack[ResponseOptions],
) -> Path:
    """Write the whole analysis as one document, which opens offline and holds no patient's id.

    It builds a `Plan` from its arguments and runs that. The report has the sections that the
    options allow: `arm` and `reference` add differences, `outcome` adds visits and QALYs or
    changes, and `cost` adds cost-effectiveness. Needs the extra "report".

    data: a frame, or the path of a file for `pvs.read`.
    vs: a value set, or a list of them. The first is reported in full, and the others beside it.
    path: where to write, ending in .html, .docx or .xlsx. A file that is there is replaced.
    thresholds: what a QALY is worth, for the tables; by default 20,000 and 30,000.
    vas: the column of the visual analogue scale, to describe it too.
    currency: the name of the costs' currency, such as "GBP".
    source: the name of the file that a frame was read from, for the report and its plan to give.

    The other options are those of `pooled_diff` and `cost_effectiveness`. Warnings are given as
    usual, and are also printed in the report without any id or cell that they quote.
    """
    arguments = dict(locals())
    from polars_vs.reporting.arguments import plan_of
    from polars_vs.reporting.plan import results_of
    from polars_vs.reporting.results import target_of

    target = target_of(path)
    plan, supplied = plan_of(arguments | arguments["responses"])
    results = results_of(plan, data, supplied, for_a_document=True)
    results.write(target)
    for notice in results.notices:
        notice.give()
    return target
