"""Reading and checking a spec file. See docs/spec-format.md."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast, get_args

import numpy as np

from polars_vs.base import instruments
from polars_vs.base.checks import must_fit
from polars_vs.base.errors import OptionError, ValueSetError
from polars_vs.base.instruments import ID_PATTERN, Instrument
from polars_vs.base.section import Section
from polars_vs.valuing.registry import uncertainty
from polars_vs.valuing.registry.side_files import SideFile, stays_in
from polars_vs.valuing.registry.spec_text import parse
from polars_vs.valuing.sets.crosswalk import source_of
from polars_vs.valuing.sets.formula import FORMS, Formula
from polars_vs.valuing.sets.like_studies import references
from polars_vs.valuing.sets.spec import (
    FORMAT,
    MAX_RESPONDENTS,
    PERSPECTIVES,
    About,
    Spec,
    Study,
    can_borrow,
)
from polars_vs.valuing.sets.steps import Borrow, Crosswalk, Fix, Like, Misspecify, Step, Typical
from polars_vs.valuing.sets.terms import column
from polars_vs.valuing.sets.typical import Basis, Part, unlike

MAX_TERMS = 500
# No published set leaves -1.5 to 1. These bounds catch a slip of scale, such as VAS points.
_LOWEST, _HIGHEST = -5.0, 1.5
_FORMULA_KEYS = ("form", "start", "power", "define", "overrides", "covariance", "standard_errors")
_UNCERTAINTY_KEYS = ("draws", "covariance", "standard_errors")
_KEYS = (
    *("format", "id", "instrument", "citation", "country", "method", "doi", "pubmed", "notes"),
    *("coefficients", "table", "draws", "checks", "check_tolerance", "steps", "study"),
    *("draws_hold_model_error", *_FORMULA_KEYS),
)


@dataclass(frozen=True)
class Header:
    """What a spec says of itself, known without building its table."""

    id: str
    instrument: Instrument
    about: About
    study: Study
    uncertainty: str
    can_borrow: bool = False
    draws_hold_model_error: bool | None = None
    unlike: str = ""
    """How the set differs from the studies behind the typical error, if it does."""

    @property
    def typical_error(self) -> str:
        if self.draws_hold_model_error:
            return "included"
        return "extrapolated" if self.unlike else "calibrated"


def header(document: Section) -> Header:
    document.only(*_KEYS)
    _check_format(document)
    if not ID_PATTERN.fullmatch(id := document.text("id")):
        raise document.error("id", 'use letters, digits and hyphens, as in "eq5d5l-xx".')
    if not document.text("citation").strip():
        raise document.error("citation", "it is empty. Say where the figures come from.")
    about = About(
        **{key: document.text(key, "") for key in ("citation", "country", "method", "doi")},
        pubmed=document.text("pubmed", ""),
        notes=tuple(document.texts("notes", [])),
    )
    given = [key for key in _UNCERTAINTY_KEYS if key in document]
    if len(given) > 1:
        raise document.error(given[1], f"`{given[0]}` is given too. Keep one of them.")
    instrument, label = _instrument(document), given[0] if given else "none"
    study = _study(document.section("study", optional=True))
    borrows, differs = can_borrow(instrument, about, study), unlike(instrument, about.method)
    held, steps = _draws_hold_model_error(document, about), _steps(document)
    if held and any(isinstance(step, Typical) for step in steps):
        raise document.error("steps", 'the draws hold model error already. Remove "typical".')
    for step in steps:
        try:
            instrument, label = step.describe(instrument, label)
        except OptionError as error:
            raise document.error("steps", str(error)) from None
    borrows = borrows and label in ("none", "ignored")
    return Header(id, instrument, about, study, label, borrows, held, differs)


def _draws_hold_model_error(document: Section, about: About) -> bool | None:
    key = "draws_hold_model_error"
    if key in document:
        if "draws" not in document or not isinstance(document.data[key], bool):
            raise document.error(key, "give true or false, and only beside `draws`.")
        return bool(document.data[key])
    if "draws" not in document:
        return None
    # Before format 3, a Bayesian fit said so in its notes alone.
    lead = "Bayesian random-intercept model with "
    for note in about.notes:
        if note.startswith(lead):
            return not note.startswith(lead + "no ")
    return False if "coefficients" in document else None


def load(document: Section) -> Spec:
    """The spec, with its table built and verified."""
    head, instrument = header(document), _instrument(document)
    if "coefficients" in document and "table" in document:
        raise document.error("table", "[coefficients] is given too. Keep one of them.")
    parts: dict[str, Any] = {}
    if "coefficients" in document:
        parts["formula"] = formula = _formula(document, instrument)
        if "covariance" in document:
            parts["covariance"] = uncertainty.covariance(document.section("covariance"), formula)
        if "standard_errors" in document:
            section = document.section("standard_errors")
            format = document.integer("format", 1, FORMAT)
            parts["standard_errors"] = uncertainty.standard_errors(section, formula, format)
    elif "table" not in document and "draws" not in document:
        raise document.error("coefficients", "give [coefficients], a `table` or `draws`.")
    elif stray := [key for key in _FORMULA_KEYS if key in document]:
        raise document.error(stray[0], "this needs [coefficients]. Add them, or remove it.")
    if "table" in document:
        parts["table"] = SideFile(document, "table").table(instrument)
    if "draws" in document:
        parts["draws"] = SideFile(document, "draws").draws(instrument)
    steps = _steps(document, instrument)
    parts["draws_hold_model_error"] = head.draws_hold_model_error
    spec = Spec(head.id, instrument, head.about, steps=steps, study=head.study, **parts)
    spec = replace(
        spec,
        checks=_by_state(document.section("checks"), instrument),
        check_tolerance=document.positive("check_tolerance", spec.check_tolerance),
    )
    _verify(document, spec)
    return spec


def files_of(path: Path) -> list[Path]:
    """A spec and the files that it names. What is wrong with it is for its loading to say."""
    try:
        keys = parse(path).data
    except ValueSetError:
        return [path]
    steps = keys["steps"] if isinstance(keys.get("steps"), list) else []
    named = [(keys, "table"), (keys, "draws"), (keys.get("covariance"), "matrix")]
    named += [(step, "errors") for step in steps]
    names = [table.get(key) for table, key in named if isinstance(table, dict)]
    inside = (name for name in names if isinstance(name, str) and stays_in(path.parent, name))
    return [path, *(path.parent / name for name in inside)]


def _instrument(document: Section) -> Instrument:
    if isinstance(document.data.get("instrument"), dict):
        return instruments.declare(document.section("instrument"), instruments.built_in())
    try:
        return instruments.instrument(document.text("instrument"))
    except OptionError:
        return instruments.built_in()[document.choice("instrument", instruments.built_in())]


def _study(section: Section) -> Study:
    section.only("respondents", "protocol", "perspective")
    return Study(
        section.integer("respondents", 1, MAX_RESPONDENTS) if "respondents" in section else None,
        section.text("protocol", ""),
        section.choice("perspective", PERSPECTIVES) if "perspective" in section else "",
    )


def _steps(document: Section, instrument: Instrument | None = None) -> tuple[Step, ...]:
    """The files that steps name are read only if the spec's `instrument` is given."""
    steps: list[Step] = []
    if len(tables := document.array("steps", [])) > 100:
        raise document.error("steps", "give at most 100 steps.")
    for table in tables:
        section = document.child("steps", table)
        if section.choice("kind", [step.kind for step in get_args(Step)]) != Typical.kind:
            step = _step(section, instrument)
        elif steps:
            raise section.error("kind", '"typical" comes before all other steps. Move it first.')
        else:
            step = _typical(section, document)
        steps.append(step)
        if instrument and isinstance(step, Crosswalk):
            instrument = source_of(instrument)
    if steps.count(Crosswalk()) > 1:
        raise document.error("steps", "give at most one crosswalk.")
    return tuple(steps)


def _typical(step: Section, document: Section) -> Typical:
    step.only("kind", "respondents", "part")
    given = step.integer("respondents", 1, MAX_RESPONDENTS) if "respondents" in step else None
    has_own = any(key in document for key in _UNCERTAINTY_KEYS)
    if has_own and given:
        raise step.error("respondents", "the set has a sampling error of its own. Remove this.")
    size = given or _study(document.section("study", optional=True)).respondents
    basis = Basis.of(_instrument(document), document.text("method", ""), has_own, size)
    return Typical(basis, given, cast(Part, step.choice("part", get_args(Part), "both")))


def _step(step: Section, instrument: Instrument | None) -> Step:
    kind = step.text("kind")
    if kind == Misspecify.kind:
        step.only("kind", "sd", "decay")
        sd, decay = step.number("sd"), step.number("decay") if "decay" in step else None
        if not 0 <= sd <= 1 or (decay or 0) < 0:
            raise step.error("", "give an `sd` from 0 to 1, and a `decay` of 0 or more.")
        return Misspecify(sd, decay)
    if kind == Borrow.kind:
        step.only("kind", "reference", "respondents")
        reference = step.choice("reference", references())
        return Borrow(reference, step.integer("respondents", 1, MAX_RESPONDENTS))
    if kind == Like.kind:
        step.only("kind", "like", "errors")
        factor = SideFile(step, "errors").factor(instrument) if instrument else np.empty((0, 0))
        return Like(step.text("like"), factor)
    step.only("kind")
    return Fix() if kind == Fix.kind else Crosswalk()


def _check_format(document: Section) -> None:
    """A spec of an earlier format means what it always has, so it cannot hold the later keys."""
    format = document.integer("format", 1, FORMAT)
    later = ["draws_hold_model_error"] if "draws_hold_model_error" in document else []
    later += ["steps" for step in _steps(document) if isinstance(step, Typical)]
    if later and format < 3:
        raise document.error(later[0], "this is part of format 3. Write `format = 3` at the top.")
    if format > 1:
        return
    errors = document.section("standard_errors", optional=True)
    later = ["study"] if "study" in document else []
    later += [f"standard_errors.{k}" for k in ("correlation", "scale_std_error") if k in errors]
    later += ["steps" for step in _steps(document) if isinstance(step, Borrow | Like)]
    if later:
        raise document.error(later[0], "this is part of format 2. Write `format = 2` at the top.")


def _formula(document: Section, instrument: Instrument) -> Formula:
    section, define = document.section("coefficients"), document.section("define", optional=True)
    form = document.choice("form", FORMS, "additive")
    if not 1 <= len(section.data) <= MAX_TERMS:
        raise document.error("coefficients", f"give from 1 to {MAX_TERMS} terms.")
    if len(define.data) > MAX_TERMS:
        raise document.error("define", f"give at most {MAX_TERMS} terms.")
    must_fit(16 * instrument.size * len(section.data), document.file, "Use fewer terms or states.")
    if (form == "power") != ("power" in document):
        raise document.error("power", 'give `power` with form = "power", and with no other form.')
    for term in (*section.data, *define.data):
        try:
            column(instrument, term, define)
        except OptionError as error:
            raise (section if term in section else define).error(term, str(error)) from None
    for term in section.data if form == "multiplicative" else ():
        section.positive(term)
    return Formula(
        instrument,
        section.numbers(),
        form,
        document.number("start", 1.0),
        document.positive("power", 1.0),
        define.data,
        _by_state(document.section("overrides", optional=True), instrument),
    )


def _by_state(section: Section, instrument: Instrument) -> dict[int, float]:
    for key in section.data:
        try:
            instrument.index_of(key)
        except OptionError as error:
            raise section.error(key, str(error)) from None
    return {int(key): value for key, value in section.numbers().items()}


def _verify(document: Section, spec: Spec) -> None:
    key = next(key for key in ("coefficients", "table", "draws") if key in document)
    with np.errstate(all="ignore"):
        utility, codes = spec.utility(), spec.instrument.codes
    if utility[-1] >= utility[0]:
        raise document.error(
            key,
            f"the worst state, {codes[-1]}, comes out at {utility[-1]:.3f}, no worse than full "
            f"health at {utility[0]:.3f}. Check the signs: a loss is negative, and tables hold "
            "utilities, not disutilities.",
        )
    if len(off := np.flatnonzero(~((utility >= _LOWEST) & (utility <= _HIGHEST)))):
        raise document.error(
            key,
            f"state {codes[off[0]]} comes out at {utility[off[0]]:g}, off the scale on which full "
            "health is 1 and dead is 0. Check the decimal points, or rescale.",
        )
    if spec.draws is not None and key != "draws":
        # Rubin's rules centre on the draws, so they must describe the table that `score` uses.
        gap = np.abs(spec.draws.mean(axis=1) - utility) - 4 * spec.draws.std(axis=1, ddof=1)
        if gap.max() > 0.01:
            raise document.error(
                "draws",
                f"the draws of state {codes[gap.argmax()]} lie far from its utility by `{key}`. "
                f"Check that they belong to this set, or remove `{key}` to use their mean.",
            )
    if spec.check_tolerance > 0.01:
        raise document.error("check_tolerance", "give at most 0.01.")
    if not spec.checks:
        raise document.error(
            "checks", "give a few states with the utilities that the paper prints."
        )
    for state, expected in spec.checks.items():
        found = utility[spec.instrument.index_of(state)]
        if abs(found - expected) > spec.check_tolerance + 1e-12:
            raise document.error(
                f"checks.{state}",
                f"the check value is {expected:g}, but the spec gives {found:.6g}. Compare `{key}` "
                "with the paper; if the gap is rounding, raise `check_tolerance`.",
            )
