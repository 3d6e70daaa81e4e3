"""The commands `mean` and `diff`."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import polars as pl
from typer import Option

from polars_vs.analysis.estimates.pooled_diff import pooled_diff
from polars_vs.analysis.estimates.pooled_mean import pooled_mean
from polars_vs.analysis.outcomes.change import Change
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.analysis.units.analysis import Analysis
from polars_vs.base.advice import Advice
from polars_vs.base.frames import several
from polars_vs.base.notices import warn
from polars_vs.cli.flags import values
from polars_vs.cli.flags.design import Arm, Counts, Design, DesignOptions
from polars_vs.cli.flags.imputation import flattened
from polars_vs.cli.flags.outcome import Outcome, OutcomeOptions
from polars_vs.cli.flags.sets import Uncertainty
from polars_vs.cli.flags.source import Data, Source
from polars_vs.cli.output import assumptions
from polars_vs.cli.output.destination import Output
from polars_vs.cli.output.estimates import estimates
from polars_vs.reporting import phrases


class Options(DesignOptions, OutcomeOptions):
    """What `pooled_mean`, `pooled_diff` and `report` all take."""

    counts: str | None
    conf_level: float


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """The flags of their commands."""

    counts: Counts = None
    design: Design
    outcome: Outcome

    def open(
        self, source: Source, uncertainty: Uncertainty, adjust_cost: list[str] | None = None
    ) -> tuple[Data, Options]:
        data = source.open(uncertainty, self.outcome.qalys.patients.visits)
        data = self.design.with_categories(
            data, adjust_cost, self.outcome.imputing.impute_covariates
        )
        design = self.design.options(data.schema)
        options = Options(
            **design,
            **self.outcome.options(data.schema, design["by"] or []),
            counts=values.column(self.counts, data.schema),
            conf_level=self.design.conf_level,
        )
        return data, options


def mean(*, estimate: Estimate, uncertainty: Uncertainty, output: Output, source: Source) -> None:
    """Estimate the mean utility, QALYs or change.

    Standard errors and intervals hold both sampling and value-set error.
    """
    output.guard(*source.paths, *uncertainty.paths)
    data, options = estimate.open(source, uncertainty)
    query = pooled_mean(data.query, data.sets, **options, **data.responses)
    _send(query, data, Analysis(**options), output)


def diff(
    *,
    arm: Arm,
    reference: Annotated[str, Option(metavar="VALUE", help="The arm to subtract.")],
    estimate: Estimate,
    uncertainty: Uncertainty,
    output: Output,
    source: Source,
) -> None:
    """Estimate each arm's mean minus the reference arm's."""
    output.guard(*source.paths, *uncertainty.paths)
    data, options = estimate.open(source, uncertainty)
    arm = values.column(arm, data.schema)
    value = values.like_column(reference, data.schema, "arm", arm)
    query = pooled_diff(
        data.query, data.sets, arm=arm, reference=value, **options, **data.responses
    )
    _send(query, data, Analysis(arm=arm, reference=value, **options), output)


def _send(query: pl.LazyFrame, data: Data, analysis: Analysis, output: Output) -> None:
    result = flattened(query.collect(engine="streaming"))
    if analysis.outcome is None and analysis.cluster is None:
        _warn_of_repeats(data, analysis)
    shown, compared = assumptions.without_lone_arm(result, analysis)
    heading = phrases.estimand(
        analysis.outcome,
        arm=analysis.arm,
        reference=analysis.reference,
        compared=compared,
        by=analysis.by,
        adjust=analysis.adjust,
    )
    lines = [heading, assumptions.of(analysis)]
    unit = "Patients" if isinstance(analysis.outcome, QALY | Change) else "Responses"
    output.send(result, partial(estimates, shown, lines, unit, analysis.conf_level))


def _warn_of_repeats(data: Data, analysis: Analysis) -> None:
    """Stacked visits repeat their patients, whether or not a column shows it."""
    stacking, apart = data.stacking, [*several(analysis.by), *several(analysis.arm)]
    stacked = stacking is not None and len(stacking["visits"]) > 1
    if stacking and stacked and stacking["time"] not in apart:
        warn(
            "each patient has a row for each --visit, and each row is analysed as a different "
            "person, so intervals and p-values may be much too small. Pass "
            f"{Advice('by', stacking['time'])}, or the patient's column as --cluster or --id."
        )
    else:
        phrases.warn_of_repeats(data.query, analysis.by)
