"""Putting the sections in the order that a reviewer expects."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from polars_vs.reporting.document import phrases, statement
from polars_vs.reporting.document.blocks import Block, Document, Facts, Section
from polars_vs.reporting.document.material import Material
from polars_vs.reporting.document.sections import (
    appendices,
    decision,
    estimates,
    inputs,
    methods,
    patients,
    responses,
    scenarios,
    summary,
    value_set,
)
from polars_vs.reporting.document.sheets import sheets
from polars_vs.reporting.running.runner import Findings

_DESCRIPTIONS: dict[str, Callable[[Material], Iterable[Block]]] = {
    "flow": patients.flow,
    "summary": responses.summary,
    "levels": responses.levels,
    "states": responses.states,
    "diversity": responses.diversity,
    "paretian": responses.paretian,
    "changes": responses.changes,
}
_RESULTS: dict[str, Callable[[Material], Iterable[Block]]] = {
    "means": estimates.means,
    "differences": estimates.differences,
    "model_means": inputs.model_means,
    "model_coefficients": inputs.coefficients,
    "scenarios": scenarios.tables,
}


def document_of(found: Findings) -> Document:
    """The document that may be passed on. Its charts are not yet drawn."""
    m, study = Material.shared(found), found.study
    measure = phrases.capital(study.basis.measure)
    outcome = f"change in {m.effect}" if study.outcome.ends else f"mean {m.effect}"
    parts: list[tuple[str, str, Callable[[Material], Iterable[Block]]]] = [
        ("summary", "Summary", summary.section),
        ("review", "Review of the data", summary.review),
        ("patients", "Patients", patients.section),
        ("completeness", "Completeness", patients.completeness),
        ("costs", "Resource use and costs", decision.costs),
        ("responses", f"{measure} by visit" if study.visit else "Responses", responses.section),
        ("estimates", phrases.capital(outcome), estimates.section),
        ("decision", "Cost-effectiveness", decision.section),
        ("model", "Mixed model", inputs.model),
        ("scenarios", "Scenarios", scenarios.section),
        ("norms", "Population norms and severity", inputs.norms),
        ("value-set", "How much the value set matters", value_set.section),
        ("methods", "Methods", methods.section),
    ]
    sections = [Section(id, title, list(blocks(m))) for id, title, blocks in parts]
    plan = Section("plan", "Appendix: the plan", list(appendices.plan(m)))
    titles = {one.id: one.title for one in (*sections, plan) if one.blocks}
    cheers = Section("cheers", "Appendix: CHEERS 2022", list(appendices.cheers(m, titles)))
    kind = "Analysis" if study.analysis.cost is None else "Cost-effectiveness analysis"
    of = f"{study.basis.instrument.name} data" if study.basis.instrument else study.basis.measure
    return Document(
        study.plan.title or f"{kind} of {of}",
        f"Made with polars-vs {appendices.version_of('polars-vs')}.",
        [one for one in (*sections, cheers, plan) if one.blocks],
        sheets(m),
    )


def tables_of(found: Findings) -> Iterator[Block]:
    """Each table that was found, under what it assumes, for the user's own eyes.

    No small group is hidden, and every value set is shown.
    """
    m, study = Material(found, found.tables), found.study
    choices = statement.choices(study, found.notices)
    is_a_decision = "arms" in m or "cost_effectiveness" in m
    if is_a_decision or "flow" in m:
        yield m.subject
    yield Facts(choices)
    for name in (name for name in _DESCRIPTIONS if name in m):
        yield from _DESCRIPTIONS[name](m)
    yield from decision.tables(m) if is_a_decision else ()
    for name in (name for name in _RESULTS if name in m):
        yield from _RESULTS[name](m)
    yield from inputs.norms(m)


def main_tables(found: Findings) -> Iterator[Block]:
    """Those of a whole plan that give its results."""
    tables = found.tables
    names = ["arms", "cost_effectiveness", "interaction"] if "arms" in tables else []
    names = names or ["means", "differences"]
    names += ["flow", "model_means" if "model_means" in tables else "model_coefficients"]
    names += ["scenarios", "norms", "shortfall"]
    return tables_of(
        replace(found, tables={name: tables[name] for name in names if name in tables})
    )
