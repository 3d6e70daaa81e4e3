"""The commands that give back the file's rows: `score`, `qaly` and `stack`."""

from dataclasses import fields
from functools import partial
from typing import Annotated

from typer import Option

from polars_vs.analysis.outcomes import patients
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.base.errors import OptionError
from polars_vs.base.notices import silence
from polars_vs.cli import opening
from polars_vs.cli.flags import QALYS, SOURCE, Flags, Takes
from polars_vs.cli.output import terminal
from polars_vs.cli.output.destination import Output
from polars_vs.cli.parsing import names
from polars_vs.reporting.running.columns import in_any_case
from polars_vs.reporting.running.scored import scored, with_tidy_answers
from polars_vs.reporting.running.study import Study
from polars_vs.valuing.responses.locating import locating


def score(
    *,
    name: Annotated[str, Option(metavar="COLUMN", help="The new column.")] = "utility",
    std_error: Annotated[
        bool, Option("--std-error", help="Add the value set's standard error too.")
    ] = False,
    flags: Annotated[Flags, Takes((*SOURCE, "-long", "-data.subjects", "uncertainty"))],
    output: Output,
) -> None:
    """Add each row's utility to a file's columns."""
    first = flags.plan()
    output.guard(*opening.inputs(first))
    as_text = output.is_text and first.data.keep is None
    with silence(*first.silence or ()):
        study = Study.on(*opening.opened(flags, as_text=as_text), {}, from_file=True, streams=True)
        with locating(with_tidy_answers(study), study.scorer.fields):
            output.send(scored(study, name=name, std_error=std_error))


def qaly(
    *,
    keep: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMNS",
            help="The columns to keep; by default all that are constant within every patient.",
        ),
    ] = None,
    flags: Annotated[
        Flags, Takes((*SOURCE, *QALYS, "-visits.outcome"), spelt={"data.keep": "--where"})
    ],
    output: Output,
    save_plan: opening.SavePlan = None,
) -> None:
    """Give each patient's QALYs and baseline utility.

    These are the table's values, without its uncertainty. To analyse them, pass the same flags to
    mean, diff or decide.
    """
    first = flags.plan()
    output.guard(*opening.inputs(first))
    opening.guard_plan(save_plan, first, force=output.force)
    opening.need_one_set(first, "qaly")
    with opening.telling(first) as notices:
        plan, table = opening.opened(flags)
        plan = plan.changed({"visits.outcome": "qaly"})
        # Only a frame in memory can tell which of its columns are constant.
        study = Study.on(plan, table, {}, from_file=True)
        known = study.frame.columns
        kept = [in_any_case(name, known) for name in names(keep, known)]
        options = {one.name: getattr(study.analysis.outcome, one.name) for one in fields(QALY)}
        result = study.call(patients.qaly, keep=kept or None, **options)
    output.send(result, partial(terminal.of_patients, result, study, notices))
    opening.save(save_plan, plan)


def stack(
    *, flags: Annotated[Flags, Takes((*SOURCE, "visits.time", "wide"))], output: Output
) -> None:
    """Turn a row per patient into a row per visit.

    Each visit's answers become one state, in which 9 stands for an item with no answer. The other
    commands take the same flags, so this step is needed only to keep the stacked file.
    """
    first = flags.plan()
    output.guard(*opening.inputs(first))
    opening.need_one_set(first, "stack")
    if "wide.visits" not in flags.typed:
        raise OptionError("stack needs a --visit for each visit, such as --visit 0=before.")
    with silence(*first.silence or ()):
        output.send(Study.on(*opening.opened(flags), {}, from_file=True, streams=True).query)
