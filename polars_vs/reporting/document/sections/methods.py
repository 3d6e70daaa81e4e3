"""The methods, which say what each choice did, and the works that they cite."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import polars as pl

from polars_vs.analysis.missing.scenarios import departs
from polars_vs.analysis.outcomes.cost import Cost
from polars_vs.base.frames import several
from polars_vs.reporting.document import phrases, statement
from polars_vs.reporting.document.blocks import Block, Items, Subheading
from polars_vs.reporting.document.material import Material
from polars_vs.reporting.document.phrases import label, names, quoted
from polars_vs.reporting.document.privacy import shareable_plan
from polars_vs.reporting.document.sections import works
from polars_vs.reporting.document.sections.appendices import version_of
from polars_vs.reporting.document.sections.inputs import RULES
from polars_vs.reporting.plans.wording import in_words
from polars_vs.reporting.running.inputs import health_states, severity_weight
from polars_vs.valuing.norms.life_tables import life_tables
from polars_vs.valuing.norms.norm_sets import norms
from polars_vs.valuing.registry.catalogue import value_set
from polars_vs.valuing.registry.dsu import DSUMapping
from polars_vs.valuing.registry.variants import Tariff
from polars_vs.valuing.scoring.scorer import basis


@dataclass
class _Citations:
    """Numbers the works in the order in which they are first cited."""

    cited: list[str] = field(default_factory=list)

    def __call__(self, *cited: str) -> str:
        self.cited += [work for work in cited if work not in self.cited]
        return f"[{', '.join(str(self.cited.index(work) + 1) for work in cited)}]"


def section(m: Material) -> Iterator[Block]:
    cite = _Citations()
    paragraphs: dict[str, list[Callable[[Material, _Citations], Iterator[str]]]] = {
        "Data": [_data],
        "Outcome": [_scoring, _outcome],
        "Costs": [_costs],
        "Missing data": [_missing],
        "Analysis": [_estimates, _decision, _model, _rest],
        "Population norms": [_norms],
    }
    for heading, parts in paragraphs.items():
        if text := " ".join(sentence for part in parts for sentence in part(m, cite)):
            yield from (Subheading(heading), text)
    if cite.cited:
        yield from (Subheading("References"), Items(cite.cited, numbered=True))


def _data(m: Material, _: _Citations) -> Iterator[str]:
    plan = shareable_plan(m.study.plan)
    if plan.long.item:
        kept = f", keeping those where {plan.long.keep}" * bool(plan.long.keep)
        yield f"The file's single answers were gathered into one response for each visit{kept}."
    if plan.wide.visits:
        yield f"The file had columns for each of {len(plan.wide.visits)} visits."
    if plan.data.subjects:
        yield f"The patients' own data were joined from {plan.data.subjects}."
    if plan.data.keep:
        yield f"Only the data that met this condition were analysed: {plan.data.keep}."
    if plan.data.codes:
        yield f"These codes were taken to mean no value ({in_words(plan.data.codes)})."
    if plan.responses.missing:
        yield f"The codes for no answer were {in_words(plan.responses.missing)}."
    if plan.responses.labels:
        yield f"Some answers were recoded ({in_words(plan.responses.labels)})."
    if plan.responses.on_invalid == "null":
        yield "Invalid answers were treated as missing."


def _scoring(m: Material, cite: _Citations) -> Iterator[str]:
    own, plan = m.study.basis, m.study.plan
    if not own.is_utility:
        yield f"The numbers in “{own.column}” were analysed as they were given."
        return
    if (form := plan.responses.form) and own.instrument:
        name = f"SF-{form[2:4]} (version {form[-1]})"
        yield f"Answers to the {name} were turned into {own.instrument.name} health states."
    sets = phrases.in_words(_cited(one, cite) for one in own.sets)
    if own.instrument is None:
        source = f", with {sets}" * bool(sets)
        yield f"The utilities in “{own.column}” had been scored beforehand{source}."
    else:
        which = in_words(shareable_plan(plan).countries.sets or "as given in Python")
        chosen = f", according to “{own.by}” ({which})" * bool(own.by)
        yield f"{own.instrument.name} responses were scored with {sets}{chosen}."
    if any(isinstance(one, DSUMapping) or "-crosswalk" in one.id for one in own.sets):
        yield "The error of the mapping itself is not included."
    if others := [one for vs in m.study.sets[1:] for one in basis(vs).sets]:
        yield f"The analysis was repeated with {phrases.in_words(_cited(s, cite) for s in others)}."
    if own.uncertainty in ("none", "ignored"):
        why = ", since no uncertainty is published for them" * (own.uncertainty == "none")
        yield f"The utilities were taken as fixed{why * bool(own.sets)}."
        return
    yield (
        "Standard errors and intervals include the uncertainty of the value set "
        f"{cite(works.GRAY, works.DEVLIN)}, which rests on {phrases.BASES[own.uncertainty]}."
    )
    assumed = plan.uncertainty
    if assumed.like:
        yield f"It was borrowed from {shareable_plan(plan).uncertainty.like}."
    if assumed.respondents:
        yield f"The valuation study was taken to have had {assumed.respondents:,} respondents."
    if assumed.misspecification:
        decay = f", correlated between near states at a decay of {assumed.decay}" * bool(
            assumed.decay
        )
        yield f"Each state had an added error with an SD of {assumed.misspecification}{decay}."
    if own.uncertainty in ("borrowed", "typical"):
        yield "That error is a method of polars-vs, and has not been peer reviewed."
    if m.study.analysis.draws is not None:
        yield f"It was carried through {m.study.analysis.draws:,} draws of the value set."


def _cited(vs: Tariff, cite: _Citations) -> str:
    if isinstance(vs, DSUMapping):
        return (
            f"the value set {vs.to} {cite(value_set(vs.to).citation)}, reached by age and sex "
            f"through the mapping of the NICE Decision Support Unit {cite(works.DSU)}"
        )
    text = f"the value set {vs.id} {cite(vs.citation)}" if vs.citation else f"the value set {vs.id}"
    if "-crosswalk" not in vs.id:
        return text
    work = works.CROSSWALK if max(vs.instrument.shape) == 5 else works.REVERSE_CROSSWALK
    return f"{text}, reached through a crosswalk {cite(work)}"


def _outcome(m: Material, cite: _Citations) -> Iterator[str]:
    study, outcome, measure = m.study, m.study.outcome, m.study.basis.measure
    if times := study.plan.visits.times:
        yield f"The visits were given these times ({in_words(times)})."
    if outcome.has_period:
        start = f", counted from “{outcome.start}”" if outcome.start else ""
        if study.frame[str(outcome.time)].dtype in (pl.Date, pl.Datetime) and not outcome.start:
            start = ", counted from their first visit"
        period = statement.period(study, m.found.notices)
        end = (
            "a horizon of {}"
            if outcome.horizon is not None
            else "the latest visit in the data ({})"
        )
        what = "QALYs were" if study.basis.is_utility else "outcome was"
        values = "utilities" if study.basis.is_utility else f"values of {measure}"
        yield (
            f"Each patient's {what} the area under straight lines between their {values}{start}, "
            f"up to {end.format(period)}. The area was {_discounted(outcome.discount)}."
        )
        if outcome.baseline is not None:
            yield f"Those with no response at the start were given {label(outcome.baseline)} there."
        if outcome.death:
            yield (
                f"{phrases.capital(measure)} fell in a straight line to 0 at death, and the dead "
                "stayed in the analysis."
            )
        if outcome.interpolates and study.analysis.imputation is None:
            yield "A missed visit between two others was bridged by interpolation."
    elif outcome.follows_patients:
        clustered = ", clustered on the patient" * bool(
            outcome.cluster and study.analysis.cluster is None
        )
        yield f"The outcome was each patient's {m.quantity}{clustered}."
    if "paretian" in m:
        yield f"Changes of state were put into Paretian classes {cite(works.PARETIAN)}."


def _discounted(rate: float) -> str:
    after = f"discounted at {phrases.rate(rate)} a year after the first year"
    return after if rate else "not discounted"


def _costs(m: Material, _: _Citations) -> Iterator[str]:
    study, cost, given = m.study, m.study.analysis.cost, m.study.plan.cost
    if cost is None:
        return
    if (prices := getattr(cost, "prices", None)) is not None:
        yield f"The use of {phrases.counted(prices.height, 'item')} was valued at unit costs."
    if perspectives := getattr(cost, "perspectives", ()):
        yield f"The perspective was {quoted(perspectives)}."
    year = getattr(cost, "price_year", None) or given.price_year
    if money := [f"in {given.currency}"] * bool(given.currency) + [f"at {year} prices"] * bool(
        year
    ):
        indexed = ", to which other years' were brought by a price index" * bool(given.index)
        yield f"Costs are {', '.join(money)}{indexed}."
    if not study.outcome.has_period or (isinstance(cost, Cost) and cost.total):
        yield "Costs were one total for each patient, and were not discounted."
    elif isinstance(cost, Cost):
        yield (
            "Each visit's cost covered the time since the visit before. Costs were summed up to "
            "the horizon, without the cost at baseline, and were "
            f"{_discounted(statement.cost_discount(study))}."
        )
        if study.outcome.horizon is not None:
            yield "A period that ran past the horizon counted in proportion."
    else:
        yield (
            "Costs were summed as given over each patient's visits up to the horizon, including "
            "any at baseline, and were not discounted."
        )
    if isinstance(cost, Cost) and cost.upfront:
        yield f"The cost in “{cost.upfront}” was added once, at the start."
    if isinstance(cost, Cost) and cost.repeating_items:
        yield f"The entries of {quoted(cost.repeating_items)} at one visit were added up."


def _missing(m: Material, cite: _Citations) -> Iterator[str]:
    given, outcome, imputation = m.study.analysis, m.study.outcome, m.study.analysis.imputation
    if imputation is None:
        whole = outcome.per_patient or given.cost is not None
        if "model_fit" in m and not whole:
            yield "The model used every complete visit, and takes others to be missing at random."
            return
        units = "Patients with incomplete data" if whole else "Incomplete responses"
        yield f"{units} were left out (a complete-case analysis), and are counted in the tables."
        return
    by = given.arm if imputation.by is None else imputation.by
    apart = f", separately for each {names(by)}" if several(by) else ""
    is_an_expression = isinstance(getattr(given.cost, "column", given.cost), pl.Expr)
    costs = given.cost is not None and not (
        is_an_expression and not getattr(given.cost, "items", 0)
    )
    costs = costs or bool(m.study.plan.get("imputation.cost"))
    predictors = ["the other visits"] * (outcome.follows_patients or imputation.id is not None)
    predictors += ["the costs"] * costs + ["the variables of the analysis"]
    predictors += ["each cluster's mean"] * (given.cluster is not None)
    for key in ("imputation.cost", "imputation.covariates"):
        predictors += map(names, m.study.plan.get(key) or ())
    what = "health states" if m.study.basis.has_states else "values"
    yield (
        f"Missing {what}{' and costs' * costs} were imputed {imputation.imputations:,} times by "
        f"chained predictive mean matching {cite(works.CHAINED)}{apart} ({imputation.iterations} "
        f"cycles, {imputation.donors} donors), from {phrases.in_words(predictors)}. Whole {what} "
        "were copied from donors, with the match corrected by the regression where there were "
        "enough of them. Means and differences were pooled by Rubin's rules "
        f"{cite(works.RUBIN, works.BARNARD)}."
    )
    if imputation.visit:
        yield f"Visits were lined up by “{imputation.visit}”."
    if given.cost is not None and not costs:
        yield "Missing costs were not imputed."
    if any(m.found.tables[name]["n_missing"].sum() for name in ("flow", "means") if name in m):
        yield "Those who were still incomplete were left out, and are counted in the tables."
    shifted, scaled = (departs(imputation, option) for option in ("delta", "cost_scale"))
    if not (shifted or scaled):
        yield "The imputation takes the data to be missing at random."
    if shifted:
        yield (
            f"As a departure from missing at random {cite(works.DEPARTURES)}, the "
            f"{m.study.basis.measure} of each wholly imputed response after baseline was shifted "
            f"by {statement.departure(imputation, 'delta')}."
        )
    if scaled:
        scale = statement.departure(imputation, "cost_scale")
        yield f"Imputed costs after baseline were multiplied by {scale}."


def _estimates(m: Material, cite: _Citations) -> Iterator[str]:
    given = m.study.analysis
    within = f", within each {names(given.by)}" if several(given.by) else ""
    if given.reference is not None:
        yield f"{phrases.capital(m.compared)} was compared with {m.reference}{within}."
    elif within or given.arm is not None:
        yield f"Results were estimated for each {names(m.study.groups)}."
    if several(given.adjust):
        what = "Means of" if given.arm is None else "Differences in"
        adjusted = names(given.adjust)
        source = f" {cite(works.MANCA)}" if "baseline utility" in adjusted else ""
        yield f"{what} {m.quantity} were adjusted for {adjusted} by linear regression{source}."
    if several(given.adjust_cost):
        yield f"Costs were adjusted for {names(given.adjust_cost)} by linear regression."
    elif given.cost is not None:
        yield "Costs were not adjusted."
    if codes := m.study.plan.comparison.categorical:
        yield f"The numbers in {names(codes)} were taken as categories."
    if given.weights is not None:
        yield f"Estimates were weighted by “{names(given.weights)}”."
    if given.counts is not None:
        yield f"Each row stood for as many people as “{names(given.counts)}” gives."
    if given.cluster is not None:
        yield f"Standard errors allow for clustering by “{names(given.cluster)}”."
    if given.jackknife:
        is_a_patient = (
            m.study.outcome.follows_patients or given.cost is not None or "model_fit" in m
        )
        unit = "cluster" if given.cluster is not None else "patient" if is_a_patient else "response"
        yield (
            f"The sampling variance is the jackknife's, which leaves out one {unit} at a time "
            f"{cite(works.JACKKNIFE)}."
        )


def _decision(m: Material, cite: _Citations) -> Iterator[str]:
    study, given = m.study, m.study.analysis
    if given.cost is None:
        return
    units = "patients" if given.cluster is None else "whole clusters"
    is_drawn = study.basis.uncertainty not in ("none", "ignored")
    crossed = ", each under every draw of the value set" * is_drawn
    crossed += ", taking the imputed data sets in turn" * (given.imputation is not None)
    widened = ", widened to the jackknife's variance," * given.jackknife
    yield (
        f"Costs and {m.effect} were bootstrapped together in {study.plan.comparison.resamples:,} "
        f"resamples of {units}{crossed}. The replicates{widened} gave the intervals, the net "
        f"benefit {cite(works.NET_BENEFIT)} and the acceptability curve "
        f"{cite(works.ACCEPTABILITY)}. Net benefit is given at "
        f"{phrases.in_words(map(m.price, study.prices))}."
    )
    if (weight := severity_weight(study)) is not None:
        yield f"The decision is also given with a severity weight of {weight:g} on the {m.effect}."
    if "interaction" in m or any(one.interaction is not None for one in m.found.scenarios):
        yield (
            "Subgroups were compared by an F test of interaction on the incremental net benefit, "
            "with the jackknife's variance."
        )


def _model(m: Material, cite: _Citations) -> Iterator[str]:
    if "model_fit" not in m:
        return
    given = m.study.plan.model
    terms = names([*health_states(m.study.plan), *(given.adjust or ())])
    terms = f"the formula “{given.formula}”" if given.formula else f"terms for {terms}"
    covariance = "a random intercept for each patient"
    if given.covariance == "unstructured":
        covariance = "an unstructured covariance between a patient's visits"
    fitted = f"restricted maximum likelihood {cite(works.MIXED)}"
    if not m.study.analysis.jackknife:
        fitted += f", with Satterthwaite's degrees of freedom {cite(works.SATTERTHWAITE)}"
    yield (
        f"A linear mixed model of {m.study.basis.measure} at the observed visits had {terms}, and "
        f"{covariance}. It was fitted by {fitted}. For a probabilistic analysis, its estimates "
        f"were drawn together {given.samples:,} times."
    )
    if given.bands:
        known = f", going by “{given.last_seen}”," * bool(given.last_seen)
        fate = "left out" if given.censored == "exclude" else "made a state of their own"
        yield (
            f"Time to death was cut at {phrases.in_words(map(label, given.bands))}. The visits of "
            f"survivors whose band was unknown{known} were {fate}."
        )


def _rest(m: Material, _: _Citations) -> Iterator[str]:
    given = m.study.analysis
    if count := len(m.found.scenarios):
        yield f"The analysis was repeated under {phrases.counted(count, 'scenario')}."
    if codes := m.study.plan.silence:
        yield f"The review was told to leave out these kinds of finding: {', '.join(codes)}."
    yield (
        f"Intervals are {phrases.rate(given.conf_level)} confidence intervals. The analysis used "
        f"polars-vs {version_of('polars-vs')}, with the random seed {given.seed}."
    )


def _norms(m: Material, cite: _Citations) -> Iterator[str]:
    given = shareable_plan(m.study.plan).norms
    if given.set is None:
        return

    def sourced(name: str, catalogue: pl.DataFrame) -> str:
        return " ".join([name, *map(cite, catalogue.filter(id=name)["citation"])])

    yield f"The population norms were {sourced(given.set, norms())}."
    if given.compare:
        yield "Each response was compared with the norm for the patient's age and sex."
    if given.age is not None and given.female is not None:
        female = phrases.rate(given.female)
        yield f"The modelled patients were aged {given.age:g}, and {female} were female."
    if given.years:
        yield (
            f"Mean utilities were adjusted for {given.years} years of ageing, in proportion to the "
            f"norms {cite(works.AGEING)}."
        )
    if "shortfall" in m:
        table = sourced(m["shortfall"]["life_table"].item(), life_tables())
        table += "".join(f", for {part}" for part in (given.place, given.period) if part)
        source = f" {cite(works.NICE)}" if given.rule == "nice" else ""
        yield (
            f"Their {given.qalys:g} QALYs under current care were set against those expected from "
            f"the norms and the life table {table}, and the shortfall was judged by the rule of "
            f"{RULES[given.rule]}{source}."
        )
