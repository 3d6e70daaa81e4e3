"""The commands that print one table: `describe`, `mean`, `diff`, `decide` and `model`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from typing import Annotated, Any

import polars as pl
from typer import Option

from polars_vs.analysis.missing.scenarios import NEUTRAL
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import must_be_new
from polars_vs.cli import opening
from polars_vs.cli.flags import DESIGN, ESTIMATE, PATIENTS, QALYS, SOURCE, Flags, Takes
from polars_vs.cli.opening import SavePlan
from polars_vs.cli.output import terminal
from polars_vs.cli.output.destination import Output
from polars_vs.cli.output.messages import say
from polars_vs.reporting.running import inputs, runner
from polars_vs.reporting.running.study import PRICES, Study

_ARMS = ("comparison.arm", "comparison.reference")


class Table(StrEnum):
    SUMMARY = "summary"
    LEVELS = "levels"
    STATES = "states"
    DIVERSITY = "diversity"
    PARETIAN = "paretian"
    CHANGES = "changes"


_OF_CHANGE = (Table.PARETIAN, Table.CHANGES)


@dataclass(frozen=True, kw_only=True)
class Printing:
    """Where a command's table goes, and its plan."""

    output: Output
    save_plan: SavePlan = None

    def run(
        self,
        flags: Flags,
        tables: Sequence[str] | Callable[[Study], Sequence[str]],
        changes: Mapping[str, Any] | None = None,
    ) -> pl.DataFrame:
        """Build the plan and run it. A pipe or a file gets the first of the `tables`."""
        first = flags.plan()
        self.output.guard(*opening.inputs(first))
        opening.guard_plan(self.save_plan, first, force=self.output.force)
        with opening.telling(first) as notices:
            plan, table = opening.opened(flags)
            plan = plan.changed(changes or {})
            study = Study.on(plan, table, {}, from_file=True, streams=True)
            found = runner.some_tables(study, tables(study) if callable(tables) else tables)
        found.notices = notices
        result = _flattened(next(iter(found.tables.values())))
        self.output.send(result, partial(terminal.shown, found))
        opening.save(self.save_plan, plan)
        return result


def _flattened(result: pl.DataFrame) -> pl.DataFrame:
    """A scenario that differs by group has a column for each, since a cell holds one number."""
    for name in (name for name in NEUTRAL if result.schema.get(name) == pl.Struct):
        names = [f"{name}_{group}" for group in result[name].struct.fields]
        must_be_new(names, result.columns)
        result = result.with_columns(result[name].struct.rename_fields(names)).unnest(name)
    return result


def need_a_whole_outcome(flags: Flags) -> None:
    """Half of the flags of QALYs would otherwise give each row's mean, without a word."""
    typed = flags.typed
    has_time = "visits.time" in typed or "wide.visits" in typed
    id_has_a_use = any(key in typed for key in ("data.subjects", "long.item", "model.states"))
    asked = ["--id"] * ("visits.id" in typed and not id_has_a_use)
    asked += ["--time"] * ("visits.time" in typed and "wide.visits" not in typed)
    asked += [f"--{name}" for name in ("start", "unit") if f"visits.{name}" in typed]
    has_id = "visits.id" in typed or "wide.visits" in typed
    if "visits.death" in typed and not (has_id and has_time):
        raise OptionError("--death needs both --id and --time, to tell whose visits it ends.")
    if asked and not (has_id and has_time):
        raise OptionError(
            f"{asked[0]} asks for QALYs or a change, which need both --id and --time. For the "
            "mean utility at each time, pass --by with that column instead. For one mean of "
            "all the visits, pass --cluster with the patient's column."
        )


def mean(*, flags: Annotated[Flags, Takes(ESTIMATE)], printing: Printing) -> None:
    """Estimate the mean utility, QALYs or change.

    Standard errors and intervals hold both sampling and value-set error.
    """
    need_a_whole_outcome(flags)
    printing.run(flags, ["means"])


def diff(
    *, flags: Annotated[Flags, Takes((*ESTIMATE, *_ARMS), required=_ARMS)], printing: Printing
) -> None:
    """Estimate each arm's mean minus the reference arm's."""
    need_a_whole_outcome(flags)
    printing.run(flags, ["differences"])


_DECIDE = (*SOURCE, "uncertainty", *QALYS, "-visits.outcome", "comparison", "cost", "imputation")
_SEVERITY = ("norms", "-norms.years", "-norms.compare")


def decide(
    *,
    flags: Annotated[Flags, Takes((*_DECIDE, "-comparison.counts", *_SEVERITY), _ARMS[:1])],
    printing: Printing,
) -> None:
    """Weigh the arms' costs against their QALYs.

    Without --reference, all the arms are ranked together. Without --thresholds, a terminal shows
    20,000 and 30,000, and a pipe or file gets the whole curve from 0 to 50,000.
    """
    plan = flags.plan()
    ranks = plan.comparison.reference is None
    if ranks and "conf_level" in plan.tables()["comparison"]:
        raise OptionError("a ranking of all arms has no intervals. --conf-level needs --reference.")
    if flags.typed.keys().isdisjoint(("cost.column", "cost.unit_costs")):
        raise OptionError("cost-effectiveness needs --cost, with the column of costs.")
    if "norms" in plan.tables() and not plan.norms.weigh:
        raise OptionError("decide uses --norms only for --weigh-severity. Pass that too.")
    inputs.check(plan.changed({"cost.column": "cost"}))
    brief = printing.output.is_terminal and plan.cost.thresholds is None
    changes: dict[str, Any] = {"cost.thresholds": PRICES} if brief else {}
    changes |= {} if plan.measured else {"visits.outcome": "qaly"}
    result = printing.run(flags, ["arms" if ranks else "cost_effectiveness"], changes)
    arms = result.columns[result.columns.index("threshold") - 1 - ("severity" in result.columns)]
    if not ranks and result[arms].n_unique() > 1:
        say(
            "note",
            "each arm is set against the reference alone, which cannot show the best of three or "
            "more. To rank them all, leave out --reference.",
        )


_MODEL = (*SOURCE, "uncertainty", *PATIENTS, "visits.death", "model", *DESIGN)
_NOT_OF_A_MODEL = ("by", "adjust", "cluster", "weights", "counts")


def model(
    *,
    flags: Annotated[Flags, Takes((*_MODEL, *(f"-comparison.{n}" for n in _NOT_OF_A_MODEL)))],
    printing: Printing,
) -> None:
    """Give each health state's mean utility, from a mixed model of the visits.

    For their covariance and draws, pass the same flags to report, with -o inputs.xlsx.
    """
    plan = flags.plan()
    if "model" not in plan.tables():
        raise OptionError("model needs --health-states, with the column of states.")
    if not plan.wide.visits:
        inputs.check(plan)
    printing.run(flags, ["model_means" if inputs.health_states(plan) else "model_coefficients"])


_SAMPLE = ("comparison.by", "comparison.weights", "comparison.counts", "responses.vas")
_CHANGE = ("visits.change_from", "visits.change_to")
_DESCRIBE = (*SOURCE, *PATIENTS, *_SAMPLE, *_CHANGE, "description", "-description.characteristics")


def describe(
    *,
    table: Annotated[
        Table | None,
        Option(
            metavar="NAME",
            help=f"One of {', '.join(Table)}. By default a terminal shows several, and a pipe or "
            "file gets summary, or paretian with --end.",
        ),
    ] = None,
    flags: Annotated[Flags, Takes(_DESCRIBE, spelt={"visits.change_from": "--start"})],
    printing: Printing,
) -> None:
    """Give the tables that describe the responses.

    With --time, each time is described apart.
    """
    plan = flags.plan()
    opening.need_one_set(plan, "describe")
    of_change = any(key in flags.typed for key in _CHANGE)
    if table:
        chosen = [table]
    elif printing.output.is_terminal and not (plan.utilities or plan.measured):
        chosen = [Table.SUMMARY, Table.LEVELS, Table.STATES, *[Table.PARETIAN] * of_change]
    else:
        chosen = [Table.PARETIAN if of_change else Table.SUMMARY]
    for flag, given, takers in (
        ("--vas", plan.responses.vas is not None, [Table.SUMMARY]),
        ("--complete", plan.description.complete, [Table.LEVELS, Table.CHANGES]),
        ("--no-problems", plan.description.no_problems, [Table.PARETIAN]),
        ("--start or --end", of_change, _OF_CHANGE),
    ):
        if given and set(takers).isdisjoint(chosen):
            raise OptionError(
                f"the table {chosen[0]} does not take {flag}. Leave that out, or pass "
                f"--table {' or '.join(takers)}."
            )
    if plan.visits.id and not (plan.visits.time or plan.wide.visits or plan.long.item):
        raise OptionError("--id needs --time, the column that tells a patient's rows apart.")
    outcome = "utility" if set(chosen).isdisjoint(_OF_CHANGE) else "change"
    printing.run(flags, chosen, {"visits.outcome": outcome})
    if table is None:
        others = [one for one in Table if one not in chosen]
        say("note", f"for another table, pass --table with one of {', '.join(others)}.")
