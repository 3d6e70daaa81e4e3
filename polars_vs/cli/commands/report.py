"""The commands `report` and `app`."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Option

from polars_vs.cli.commands.estimates import Estimate
from polars_vs.cli.flags import values
from polars_vs.cli.flags.costs import Costs
from polars_vs.cli.flags.design import covariates
from polars_vs.cli.flags.sets import Uncertainty
from polars_vs.cli.flags.source import Source
from polars_vs.cli.output.destination import Force, guard
from polars_vs.cli.output.messages import Note, say
from polars_vs.files.reading import read
from polars_vs.reporting import script
from polars_vs.reporting.report import report as write_report
from polars_vs.valuing.sets.value_set import ValueSet


def report(
    *,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", readable=False, help="The page to write.")
    ] = Path("report.html"),
    force: Force = False,
    arm: Annotated[str | None, Option(metavar="COLUMN", help="The column of arms.")] = None,
    reference: Annotated[
        str | None, Option(metavar="VALUE", help="The arm to set each other against.")
    ] = None,
    vas: Annotated[str | None, Option(metavar="COLUMN", help="The ratings from 0 to 100.")] = None,
    title: Annotated[str | None, Option(metavar="TEXT", help="The report's title.")] = None,
    currency: Annotated[
        str | None, Option(metavar="NAME", help="That of the costs, such as GBP.")
    ] = None,
    estimate: Estimate,
    costs: Costs,
    uncertainty: Uncertainty,
    source: Source,
) -> None:
    """Write the whole analysis as one page that opens offline.

    It has the sections that the flags allow: --arm and --reference add differences, --id and
    --time add QALYs or changes, and --cost adds cost-effectiveness. It holds no patient's id.
    """
    guard(output, [*source.paths, *uncertainty.paths], (".html", ".htm"), force=force)
    source.need_one_set("report")
    with _noted() as reading:
        data, options = estimate.open(source, uncertainty, costs.adjust_cost)
        frame = data.query.collect()
    schema, arm = frame.schema, values.column(arm, frame.schema)
    value: object = reference
    if arm is not None and reference is not None:
        value = values.like_column(reference, schema, "arm", arm)
    # By its id or path where that is all, so that the report's Python can name it too.
    as_named = isinstance(data.sets[0], ValueSet) and uncertainty == Uncertainty()
    origin = script.Source(
        str(source.file),
        read=script.unusual(read, data.reading.options()),
        stack=data.stacking,
        categories=data.categories,
        warnings=reading,
    )
    written = write_report(
        frame,
        source.sets.value_set[0] if as_named else data.sets[0],
        output,
        arm=arm,
        reference=value,
        cost=None if costs == Costs() else costs.of(schema),
        adjust_cost=covariates(costs.adjust_cost, schema),
        thresholds=costs.prices(),
        resamples=costs.resamples,
        vas=values.column(vas, schema),
        currency=currency,
        title=title,
        source=origin,
        **options,
        **data.responses,
    )
    say("ok", f"wrote {written}. Open it in a browser.")


@contextmanager
def _noted() -> Iterator[list[Warning]]:
    """A list of the block's warnings, which are printed as usual too."""
    given: list[Warning] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield given
    finally:
        for warning in (one.message for one in caught if isinstance(one.message, Warning)):
            warnings.warn(warning, stacklevel=1)
            given += [] if isinstance(warning, Note) else [warning]


def app(
    *,
    port: Annotated[
        int | None, Option(metavar="N", help="The port on 127.0.0.1; by default a free one.")
    ] = None,
    no_browser: Annotated[
        bool, Option("--no-browser", help="Print the address, and open no browser.")
    ] = False,
) -> None:
    """Start the web page, on this computer alone.

    No data leave the computer. Ctrl-C stops the page, and deletes what was uploaded to it.
    """
    from polars_vs.app.serving import serve

    serve(port, browser=not no_browser)
