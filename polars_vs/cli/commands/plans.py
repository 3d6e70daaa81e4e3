"""The commands that take or make a whole plan: `run`, `plan`, `report`, `shortfall` and `app`."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from polars_vs.base.errors import OptionError, PolarsVsError
from polars_vs.base.notices import silenced
from polars_vs.cli import opening
from polars_vs.cli.commands.analyses import need_a_whole_outcome
from polars_vs.cli.flags import EVERYTHING, Flags, Takes
from polars_vs.cli.output import messages, terminal
from polars_vs.cli.output.destination import Force, Output, display, guard
from polars_vs.cli.output.messages import Status, say, tell
from polars_vs.files.reading import scan_with
from polars_vs.reporting.plan import Plan, results_of
from polars_vs.reporting.plans import wording
from polars_vs.reporting.results import ENDINGS, Results
from polars_vs.reporting.running import inputs, reading
from polars_vs.reporting.running.sets import valuings
from polars_vs.reporting.running.starting import starting_plan, still_to_choose

_DOCUMENT = "The document to write: .html, .docx or .xlsx."


@contextmanager
def in_keys(plan: Plan) -> Iterator[None]:
    """Someone who runs a plan mends it by its keys, and not by flags."""
    with messages.advising(wording.as_key):
        try:
            yield
        except PolarsVsError as error:
            say("error", wording.as_the_plans(error, plan).marked)
            raise Exit(Status.FAILED) from None


def run(
    *,
    file: Annotated[Path, Argument(metavar="PLAN", help="A plan, in TOML.")],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", readable=False, help=_DOCUMENT)
    ] = None,
    force: Force = False,
    data: Annotated[
        Path | None, Option(metavar="FILE", help="The data, in place of the plan's own file.")
    ] = None,
) -> None:
    """Run a plan, and print its main tables or write its document."""
    plan = Plan.read(file)
    guard(output, [file, *opening.inputs(plan), *filter(None, [data])], ENDINGS, force=force)
    with in_keys(plan):
        _deliver(results_of(plan, data, for_a_document=output is not None), output)


def _deliver(results: Results, output: Path | None) -> None:
    for notice in results.notices:
        tell(notice)
    if output is None:
        display(partial(terminal.whole, results))
    else:
        say("ok", f"wrote {results.write(output)}.")


def report(
    *,
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", readable=False, help=_DOCUMENT)
    ] = Path("report.html"),
    force: Force = False,
    save_plan: opening.SavePlan = None,
    flags: Annotated[Flags, Takes(EVERYTHING)],
) -> None:
    """Write the whole analysis as one document that opens offline.

    It has the sections that the flags allow: --arm and --reference add differences, --id and
    --time add QALYs or changes, and --cost adds cost-effectiveness. It holds no patient's id.
    """
    first = flags.plan()
    guard(output, opening.inputs(first), ENDINGS, force=force)
    opening.guard_plan(save_plan, first, force=force)
    need_a_whole_outcome(flags)
    with silenced():
        # The run reads the file again, so that its document holds the notices of reading.
        plan, _ = opening.opened(flags)
    _deliver(results_of(plan, for_a_document=True), output)
    opening.save(save_plan, plan)


def plan(
    *,
    output: Annotated[
        Path, Option("--output", "-o", metavar="PLAN", readable=False, help="The plan to write.")
    ] = Path("plan.toml"),
    force: Force = False,
    flags: Annotated[Flags, Takes(EVERYTHING)],
) -> None:
    """Write a commented plan to start from.

    It holds the columns that are recognised in the file, the recommended choices, and any flags.
    """
    first = flags.plan()
    guard(output, opening.inputs(first), (".toml",), force=force)
    with opening.telling(first):
        table = scan_with(reading.data_file(first), reading.read_options(first))
        made = starting_plan(Plan.of({}), table, flags.changes(table.collect_schema()))
    made.write(output)
    say("ok", f"wrote {output}. Check each column in it, and then: polars-vs run {output}")
    for key in still_to_choose(made):
        say("note", f"it cannot run until you set {key}.")


_SHORTFALL = ("norms", "-norms.weigh", "-norms.years", "-norms.compare", "value_set")
_NEEDED = ("norms.set", "norms.life_table", "norms.age", "norms.female", "norms.qalys")


def shortfall(
    *,
    flags: Annotated[
        Flags,
        Takes(_SHORTFALL, _NEEDED, {"norms.age": "--age", "norms.qalys": "--qalys"}),
    ],
    output: Output,
) -> None:
    """Give the QALY shortfall of a condition, and its severity weight.

    --value-set is the one that the patients' QALYs are in, so that other norms are refused.
    """
    given = flags.plan()
    output.guard(*opening.inputs(given))
    opening.need_one_set(given, "shortfall")
    found = inputs.shortfall(given, valuings(given)[0] if given.value_set else None)
    if found is None:
        raise OptionError("the shortfall needs --qalys.")
    output.send(found, partial(terminal.of_shortfall, found))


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
