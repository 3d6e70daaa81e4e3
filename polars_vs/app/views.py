"""The parts of the page that change. Text is always a child of a tag, and so is escaped."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from shiny import ui

from polars_vs.app import fixes
from polars_vs.app.fixes import Field, Fix
from polars_vs.app.form import Form
from polars_vs.app.jobs import Findings, Problem, Results
from polars_vs.app.value_sets import Offer
from polars_vs.base.advice import Advice, parts
from polars_vs.reporting import phrases

Register = Callable[[Fix], str]
"""Keeps a fix on the server, and gives the key by which the browser asks for it."""
_PASS = re.compile(r'"[^"]*"|\b[Pp]ass\b')


def hint(text: str) -> ui.Tag:
    return ui.p(text, class_="hint")


def about(offer: Offer) -> ui.Tag:
    """page.css reads the classes, to show the controls that this set needs."""
    text = f"Its uncertainty rests on {phrases.basis(offer.uncertainty)}."
    if offer.uncertainty == "none":
        text = "No uncertainty is published for it."
    kinds = ["can-borrow"] * offer.can_borrow + ["mapping"] * offer.is_mapping
    return ui.p(
        f"For {offer.group}. {text}", title=offer.citation, class_=" ".join(["hint", *kinds])
    )


def problems(
    found: Iterable[Problem], findings: Findings | None, chosen: Form, register: Register
) -> ui.TagList:
    return ui.TagList(
        [
            ui.div(
                ui.p(*_sentence(problem.marked)),
                *(_control(fix, register) for fix in fixes.offered(problem, findings, chosen)),
                class_=f"problem {'error' if problem.stops else 'warning'}",
                role="alert",
            )
            for problem in dict.fromkeys(found)
        ]
    )


def _sentence(marked: str) -> list[ui.TagChild]:
    """The message, for someone who chooses where a programmer would pass an argument."""
    verbs = {"pass": "choose", "Pass": "Choose"}
    pieces: list[ui.TagChild] = []
    for part in parts(marked):
        if isinstance(part, Advice) and part.option in fixes.STEPS:
            pieces.append(fixes.STEPS[part.option])
        elif isinstance(part, Advice):
            named = fixes.words(part.option, part.value)
            in_python = ui.TagList("Python's ", ui.code(part.in_python()))
            pieces.append(ui.strong(named) if named else in_python)
        else:
            text = _PASS.sub(lambda found: verbs.get(found[0], found[0]), part)
            pieces.append(text if pieces else phrases.sentence(text))
    return pieces


def _control(fix: Fix, register: Register) -> ui.Tag:
    button = ui.tags.button(
        fix.button, type="button", class_="btn btn-sm btn-outline-primary", data_fix=register(fix)
    )
    return ui.div(*map(_field, fix.fields), button, class_="fix")


def _field(field: Field) -> ui.Tag:
    if field.choices is None:
        return ui.tags.label(field.label, ui.tags.input(class_="form-control form-control-sm"))
    options = [ui.tags.option(text, value=at) for at, text in enumerate(field.choices)]
    nothing = ui.tags.option("Choose", value="")
    return ui.tags.label(
        field.label, ui.tags.select(nothing, *options, class_="form-select form-select-sm")
    )


def welcome() -> ui.Tag:
    steps = (
        "Drop in a file of EQ-5D or SF-6D responses, with a row for each patient or each visit.",
        "Choose a value set. The page finds the responses, and offers a fix for each problem.",
        "For a trial, name the arm, the patient id, the time, and any death and cost.",
        "Press Analyse. Then download the report, the scored file and the Python.",
    )
    return ui.div(
        ui.h2("From responses to utilities, QALYs and a report"),
        ui.tags.ol(*map(ui.tags.li, steps)),
        ui.p("To see it first, use the simulated trial."),
        hint(
            "Your file never leaves this computer, and its copy is deleted when you close the tab."
        ),
    )


def file(found: Findings, chosen: Form, register: Register) -> ui.TagList:
    """What was found in the file, its problems and the fixes that are in force."""
    upload, view = found.data.upload, ui.TagList()
    view.append(ui.h2(upload.name))
    if upload.simulated:
        link = ui.download_link("simulated_file", "Download it")
        view.append(ui.p("These data are simulated. No real patient is in them. ", link))
    if found.rows is not None:
        view.append(ui.p(_status(found), id="status"))
    view.append(problems(found.problems, found, chosen, register))
    view.append(_applied(found.data.fixes))
    if found.preview:
        view.append(_preview(found))
    if found.dimensions and found.columns:
        asked = not found.responses and not any(
            fixes.offered(problem, found, chosen) for problem in found.problems if problem.stops
        )
        view.append(_more("Choose the columns of responses", fixes.by_hand(found), register, asked))
    view.append(_more("Read the file in another way", fixes.reading(found), register))
    return view


def _status(found: Findings) -> str:
    text = f"{found.rows:,} rows and {len(found.columns):,} columns. "
    if not found.rows:
        return text + "There is nothing to score."
    if found.data.vs is None:
        return text + "Choose a value set next."
    if found.responses:
        text += f"The responses are in {phrases.in_words(f'“{n}”' for n in found.responses)}. "
    if found.incomplete is None:
        return text + "They cannot be scored yet."
    if found.incomplete:
        return text + f"They can be scored, except in {found.incomplete:,} incomplete row(s)."
    return text + "They can all be scored."


def _applied(applied: Mapping[str, Any]) -> ui.TagChild:
    rows = [
        ui.tags.li(
            phrases.sentence(fixes.words(option, value) or option),
            ui.tags.button("Undo", type="button", class_="btn btn-sm btn-link", data_undo=option),
        )
        for option, value in applied.items()
    ]
    return ui.div(ui.h3("Your choices"), ui.tags.ul(*rows), id="applied") if rows else None


def _preview(found: Findings) -> ui.Tag:
    names = list(found.columns)[: len(found.preview[0])]
    kinds = ["response" if name in found.responses else None for name in names]

    def row(cell: Callable[..., ui.Tag], texts: Sequence[str]) -> ui.Tag:
        return ui.tags.tr(*(cell(t, class_=kind) for t, kind in zip(texts, kinds, strict=True)))

    body = (row(ui.tags.td, texts) for texts in found.preview)
    table = ui.tags.table(ui.tags.thead(row(ui.tags.th, names)), ui.tags.tbody(*body))
    cut = f" and {len(names)} columns" * (len(names) < len(found.columns))
    return ui.div(ui.h3(f"The first rows{cut}"), ui.div(table, class_="scroll"), id="preview")


def _more(title: str, offered: Sequence[Fix], register: Register, open: bool = False) -> ui.Tag:
    controls = (_control(fix, register) for fix in offered)
    return ui.tags.details(ui.tags.summary(title), *controls, open=open)


def sections(results: Results | None, ids: Sequence[str]) -> ui.TagChild:
    """Some of the report's sections, whose templates have escaped their text already."""
    if results is None:
        return hint("Press Analyse to fill this tab.")
    shown = [(id, *results.sections[id]) for id in ids if id in results.sections]
    return ui.TagList(
        [ui.tags.section(ui.h2(title), ui.HTML(html), class_=id) for id, title, html in shown]
    )


def downloads(scored: bool, analysed: bool) -> ui.TagList:
    names = {"report": "Report", "python": "Python"} if analysed else {}
    names |= {"scored_csv": "Scored CSV", "scored_xlsx": "Scored Excel"} if scored else {}
    buttons = [ui.download_button(id, name, class_="btn-sm") for id, name in names.items()]
    return ui.TagList(ui.span("Download:") if buttons else None, *buttons)
