"""The methods paragraph, which says what the options did, and the works that it cites."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.missing.scenarios import departs
from polars_vs.analysis.outcomes.change import Change
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.base.frames import several
from polars_vs.reporting import phrases
from polars_vs.reporting.blocks import Items, Section
from polars_vs.reporting.request import Request
from polars_vs.reporting.run import Run
from polars_vs.reporting.sections import layout, works
from polars_vs.valuing.registry.catalogue import value_set
from polars_vs.valuing.registry.dsu import DSUMapping


@dataclass
class _Citations:
    """Numbers the works in the order in which they are first cited."""

    cited: list[str] = field(default_factory=list)

    def __call__(self, *cited: str) -> str:
        self.cited += [work for work in cited if work not in self.cited]
        return f"[{', '.join(str(self.cited.index(work) + 1) for work in cited)}]"


def section(run: Run, version: str) -> Section:
    cite, request = _Citations(), run.request
    sentences = [
        *_scoring(run, cite),
        *_outcome(run),
        *_costs(request),
        *_missing(run, cite),
        *_estimates(run, cite),
        *_decision(run, cite),
        f"The analysis used polars-vs {version}, with the random seed {request.seed}.",
    ]
    return Section("methods", "Methods", [" ".join(sentences), Items(cite.cited, numbered=True)])


def _scoring(run: Run, cite: _Citations) -> Iterator[str]:
    vs, instrument = run.vs, run.vs.instrument
    if form := run.request.responses.get("form"):
        name = f"SF-{form[2:4]} (version {form[-1]})"
        yield f"Answers to the {name} were turned into {instrument.name} health states."
    if isinstance(vs, DSUMapping):
        yield (
            f"{instrument.name} responses were mapped by age and sex to the value set {vs.to} "
            f"{cite(value_set(vs.to).citation)}, with the tables of the NICE Decision Support "
            f"Unit {cite(works.DSU)}. The error of the mapping itself is not included."
        )
    else:
        yield (
            f"{instrument.name} responses were scored with the value set {vs.id} "
            f"{cite(vs.citation)}."
        )
        if "-crosswalk" in vs.id:
            work = works.CROSSWALK if max(instrument.shape) == 5 else works.REVERSE_CROSSWALK
            yield (
                f"They reach it through a crosswalk {cite(work)}, whose own error is not included."
            )
    if run.request.responses.get("on_invalid") == "null":
        yield "Invalid answers were treated as missing."
    if vs.uncertainty in ("none", "ignored"):
        why = ", since no uncertainty is published for them" * (vs.uncertainty == "none")
        yield f"The utilities were taken as fixed{why}."
    else:
        yield (
            "Standard errors and intervals include the uncertainty of the value set "
            f"{cite(works.GRAY, works.DEVLIN)}, which rests on {layout.basis(vs)}."
        )
        if vs.uncertainty == "borrowed":
            yield "That borrowing is a method of polars-vs, and has not been peer reviewed."
        if run.request.draws is not None:
            yield f"It was carried through {run.request.draws:,} draws of the value set."
    if "changes" in run.results:
        yield f"Changes of state were put into Paretian classes {cite(works.PARETIAN)}."


def _outcome(run: Run) -> Iterator[str]:
    outcome = run.request.outcome
    if isinstance(outcome, Change):
        yield f"The outcome was each patient's {phrases.quantity(outcome)}."
    elif isinstance(outcome, QALY):
        start = f", counted from “{outcome.start}”" if outcome.start else ""
        end = "the latest visit in the data"
        times = run.data[outcome.time]
        if times.dtype.is_numeric() and not outcome.start:
            end += f" ({phrases.label(times.max())} {outcome.unit})"
        if times.dtype in (pl.Date, pl.Datetime) and not outcome.start:
            start = ", counted from their first visit"
        if outcome.horizon is not None:
            end = f"a horizon of {phrases.label(outcome.horizon)} {outcome.unit}"
        yield (
            "Each patient's QALYs were the area under straight lines between their utilities"
            f"{start}, up to {end}. They were {_discounted(outcome.discount)}."
        )
        if outcome.death:
            yield (
                "Utility fell in a straight line to 0 at death, and the dead stayed in the "
                "analysis."
            )
        if outcome.gaps == "interpolate" and run.request.imputation is None:
            yield "A missed visit between two others was bridged by interpolation."
    elif outcome is not None:
        clustered = ", clustered on the patient" * (run.request.cluster is None)
        yield f"The outcome was utility at every visit after the first{clustered}."


def _discounted(rate: float) -> str:
    return (
        f"discounted at {100 * rate:g}% a year after the first year" if rate else "not discounted"
    )


def _costs(request: Request) -> Iterator[str]:
    cost = request.cost
    if isinstance(cost, Cost) and cost.total:
        yield "Costs were one total for each patient, and were not discounted."
    elif isinstance(cost, Cost) and isinstance(request.outcome, QALY):
        rate = request.outcome.discount if cost.discount is None else cost.discount
        yield (
            "Each visit's cost covered the time since the visit before. Costs were summed up to "
            f"the horizon, without the cost at baseline, and were {_discounted(rate)}."
        )
        if request.outcome.horizon is not None:
            yield "A period that ran past the horizon counted in proportion."
    elif cost is not None:
        yield (
            "Costs were summed as given over each patient's visits up to the horizon, including "
            "any at baseline, and were not discounted."
        )


def _missing(run: Run, cite: _Citations) -> Iterator[str]:
    request, imputation = run.request, run.request.imputation
    if imputation is None:
        whole = isinstance(request.outcome, QALY | Change)
        units = "Patients with incomplete data" if whole else "Incomplete responses"
        yield f"{units} were left out (a complete-case analysis), and are counted in the tables."
        return
    by = request.arm if imputation.by is None else imputation.by
    apart = f", separately for each {phrases.names(by)}" if several(by) else ""
    costs = several(imputation.cost)
    predictors = ["the other visits"] * (request.outcome is not None or imputation.id is not None)
    predictors += ["the costs"] * bool(costs) + ["each analysis's own variables"]
    predictors += ["each cluster's mean"] * (request.cluster is not None)
    predictors += map(phrases.name_of, several(imputation.covariates))
    yield (
        f"Missing health states{' and costs' * bool(costs)} were imputed "
        f"{imputation.imputations:,} times by chained predictive mean matching{apart} "
        f"({imputation.iterations} cycles, {imputation.donors} donors), from "
        f"{phrases.in_words(predictors)}. Whole states were copied from donors, with the match "
        "corrected by the regression where there were enough of them. Means and differences were "
        f"pooled by Rubin's rules {cite(works.RUBIN, works.BARNARD)}."
    )
    results = (
        run.results[name] for name in ("means", "differences", "arms") if name in run.results
    )
    if any(result["n_missing"].sum() for result in results):
        yield "Those who were still incomplete were left out, and are counted in the tables."
    cost = request.cost.column if isinstance(request.cost, Cost) else request.cost
    if isinstance(cost, str) and cost not in costs:
        yield "For cost-effectiveness, the costs were imputed together with the states."
    elif isinstance(cost, pl.Expr) and not costs:
        yield "Missing costs were not imputed."
    yield from _departures(imputation)


def _departures(imputation: Imputation) -> Iterator[str]:
    def said(departure: object) -> str:
        if isinstance(departure, tuple):
            return f"each of these in turn: {'; '.join(map(said, departure))}"
        return phrases.label(departure)

    shifted, scaled = (departs(imputation, option) for option in ("delta", "cost_scale"))
    if not (shifted or scaled):
        yield "The imputation takes the data to be missing at random."
    if shifted:
        yield (
            "As a departure from missing at random, the utility of each wholly imputed response "
            f"after baseline was shifted by {said(imputation.delta)}."
        )
    if scaled:
        yield f"Imputed costs after baseline were multiplied by {said(imputation.cost_scale)}."


def _estimates(run: Run, cite: _Citations) -> Iterator[str]:
    request = run.request
    if request.arm is not None:
        within = f", within each {phrases.names(request.by)}" if several(request.by) else ""
        yield f"Each arm was compared with {phrases.label(request.reference)}{within}."
    if names := several(request.adjust):
        what = "Means of" if request.arm is None else "Differences in"
        source = (
            f" {cite(works.MANCA)}" if "baseline_utility" in map(phrases.name_of, names) else ""
        )
        yield (
            f"{what} {phrases.quantity(request.outcome)} were adjusted for "
            f"{phrases.names(names)} by linear regression{source}."
        )
    if request.cost is not None:
        yield (
            f"Costs were adjusted for {phrases.names(request.adjust_cost)} by linear regression."
            if several(request.adjust_cost)
            else "Costs were not adjusted."
        )
    if run.source and (codes := run.source.categories):
        yield f"The numbers in {phrases.names(codes)} were taken as categories."
    if request.weights is not None:
        yield f"Estimates were weighted by “{phrases.name_of(request.weights)}”."
    if request.counts is not None:
        yield f"Each row stood for as many people as “{phrases.name_of(request.counts)}” gives."
    if request.cluster is not None:
        yield f"Standard errors allow for clustering by “{phrases.name_of(request.cluster)}”."
    if request.variance == "jackknife":
        unit = "one response" if request.outcome is None else "one patient"
        unit = unit if request.cluster is None else "one cluster"
        yield (
            f"The sampling variance is the jackknife's, which leaves out {unit} at a time "
            f"{cite(works.JACKKNIFE)}."
        )
    yield f"Intervals are {request.level} confidence intervals."


def _decision(run: Run, cite: _Citations) -> Iterator[str]:
    request = run.request
    if request.cost is None:
        return
    units = "patients" if request.cluster is None else "whole clusters"
    crossed = ", each under every draw of the value set" * (
        run.vs.uncertainty not in ("none", "ignored")
    )
    crossed += ", taking the imputed data sets in turn" * (request.imputation is not None)
    widened = ", widened to the jackknife's variance," * (request.variance == "jackknife")
    yield (
        f"For cost-effectiveness, costs and QALYs were bootstrapped together in "
        f"{request.resamples:,} resamples of {units}{crossed}. The replicates{widened} gave "
        f"percentile intervals, the incremental net benefit {cite(works.NET_BENEFIT)} and the "
        f"acceptability curve {cite(works.ACCEPTABILITY)}."
    )
