"""The command `decide`."""

from functools import partial
from typing import Annotated

from typer import Option

from polars_vs.analysis.decision.compare_arms import compare_arms
from polars_vs.analysis.decision.cost_effectiveness import cost_effectiveness
from polars_vs.analysis.decision.evaluation import THRESHOLDS
from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.analysis.units.analysis import Analysis
from polars_vs.base.errors import OptionError
from polars_vs.cli.flags import values
from polars_vs.cli.flags.costs import Costs
from polars_vs.cli.flags.design import Arm, Design, DesignOptions, covariates
from polars_vs.cli.flags.imputation import Imputing, flattened
from polars_vs.cli.flags.outcome import Qalys
from polars_vs.cli.flags.sets import Uncertainty
from polars_vs.cli.flags.source import Source
from polars_vs.cli.output import decisions
from polars_vs.cli.output.destination import Output
from polars_vs.cli.output.messages import note

_ON_A_TERMINAL = (20_000, 30_000)


class Options(DesignOptions):
    """What `cost_effectiveness` and `compare_arms` both take."""

    arm: str
    outcome: QALY
    cost: Cost
    adjust_cost: list[str] | None
    imputation: Imputation | None


def decide(
    *,
    arm: Arm,
    reference: Annotated[
        str | None,
        Option(
            metavar="VALUE",
            help="The arm to set each other against. Without it, all arms are ranked together.",
        ),
    ] = None,
    costs: Costs,
    design: Design,
    qalys: Qalys,
    imputing: Imputing,
    uncertainty: Uncertainty,
    output: Output,
    source: Source,
) -> None:
    """Weigh the arms' costs against their QALYs.

    Without --thresholds, a terminal shows 20,000 and 30,000, and a pipe or file gets the whole
    curve from 0 to 50,000.
    """
    output.guard(*source.paths, *uncertainty.paths)
    if reference is None and design.conf_level != Design.conf_level:
        raise OptionError("a ranking of all arms has no intervals. --conf-level needs --reference.")
    data = source.open(uncertainty, qalys.patients.visits)
    data = design.with_categories(data, costs.adjust_cost, imputing.impute_covariates)
    query, schema = data.query, data.schema
    options = Options(
        **design.options(schema),
        arm=values.column(arm, schema),
        outcome=qalys.of(schema),
        cost=costs.of(schema),
        adjust_cost=covariates(costs.adjust_cost, schema),
        imputation=imputing.of(schema),
    )
    prices = costs.prices() or (_ON_A_TERMINAL if output.is_terminal else THRESHOLDS)
    if reference is None:
        analysis, block = Analysis(**options), decisions.among_all
        evaluate = partial(compare_arms, query, data.sets)
    else:
        value = values.like_column(reference, schema, "arm", options["arm"])
        analysis = Analysis(reference=value, conf_level=design.conf_level, **options)
        block = decisions.against_reference
        evaluate = partial(
            cost_effectiveness, query, data.sets, reference=value, conf_level=design.conf_level
        )
    found = evaluate(thresholds=prices, resamples=costs.resamples, **options, **data.responses)
    result = flattened(found.collect(engine="streaming"))
    output.send(result, partial(block, result, analysis))
    if reference is not None and result[options["arm"]].n_unique() > 1:
        note(
            "each arm is set against the reference alone, which cannot show the best of three or "
            "more. To rank them all, leave out --reference."
        )
