"""`report`."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal, Unpack

import polars as pl

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.outcomes.change import Change
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.analysis.outcomes.repeated import Repeated
from polars_vs.base.errors import FileError, OptionError
from polars_vs.base.frames import IntoColumn, lazy, several
from polars_vs.base.progress import progress
from polars_vs.files.atomic import atomic
from polars_vs.files.reading import read
from polars_vs.reporting.script import Source
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import IntoValueSet


def report(
    data: pl.DataFrame | pl.LazyFrame | str | os.PathLike[str],
    vs: IntoValueSet,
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
    vas: str | None = None,
    resamples: int = 10_000,
    draws: int | None = None,
    seed: int = 0,
    conf_level: float = 0.95,
    currency: str | None = None,
    title: str | None = None,
    source: Source | None = None,
    **responses: Unpack[ResponseOptions],
) -> Path:
    """Write the whole analysis as one HTML file, which opens offline and holds no patient's id.

    The report has the sections that the options allow: `arm` and `reference` add differences,
    `outcome` adds visits and QALYs or changes, and `cost` adds cost-effectiveness. It ends with
    the methods and the Python that reproduces it. Needs the extra "report". See docs/report.md.

    data: a frame, or the path of a file for `pvs.read`.
    path: where to write, ending in .html. A file that is there is replaced. It is also returned.
    thresholds: what a QALY is worth, for the tables; by default 20,000 and 30,000.
    vas: the column of the visual analogue scale, to describe it too.
    currency: the name of the costs' currency, such as "GBP".
    source: how a front end read the data, so that the report's Python reads them in the same way.

    The other options are those of `pooled_diff` and `cost_effectiveness`. Warnings are given as
    usual, and are also printed in the report without any id or cell that they quote.
    """
    from polars_vs.reporting.document import STEPS, build, recorded, warn_again
    from polars_vs.reporting.request import Request

    target = _target(path)
    request = Request(
        arm=arm,
        reference=reference,
        by=by,
        outcome=outcome,
        cost=cost,
        adjust=adjust,
        adjust_cost=adjust_cost,
        imputation=imputation,
        cluster=cluster,
        weights=weights,
        counts=counts,
        variance=variance,
        thresholds=None if thresholds is None else several(thresholds),
        vas=vas,
        resamples=resamples,
        draws=draws,
        seed=seed,
        conf_level=conf_level,
        currency=currency,
        title=title,
        responses=responses,
    )
    reading: list[Warning] = []
    if isinstance(data, str | os.PathLike):
        with recorded() as reading:
            frame = read(data)
        source = Source(os.fspath(data), warnings=reading)
    else:
        frame = data if isinstance(data, pl.DataFrame) else lazy(data).collect()
    with progress(len(STEPS), "report", " steps") as bar:
        document = build(frame, vs, request, source, lambda _: bar.update())
    page = document.html()
    with atomic(target) as scratch:
        scratch.write_text(page, encoding="utf-8")
    warn_again([*reading, *document.warnings])
    return target


def _target(path: object) -> Path:
    """Checked before the work. Any other ending could be that of the data, given by mistake."""
    if not isinstance(path, str | os.PathLike):
        raise OptionError(f'the report needs a path, such as "report.html", not {path!r:.80}.')
    target = Path(path).expanduser()
    if target.suffix.lower() not in (".html", ".htm"):
        raise OptionError(f"cannot write the report to {target}: its name must end in .html.")
    if not target.parent.is_dir():
        raise FileError(
            f"cannot write {target}: there is no folder {target.parent}. Make it first."
        )
    return target
