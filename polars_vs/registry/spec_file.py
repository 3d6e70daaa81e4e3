"""Reading and checking a spec file. See docs/spec-format.md."""

import codecs
import re
import tomllib
import unicodedata
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from polars_vs import instruments
from polars_vs._checks import must_fit
from polars_vs._section import Section
from polars_vs.errors import OptionError, ValueSetError
from polars_vs.instruments import ID_PATTERN, Instrument
from polars_vs.registry import uncertainty
from polars_vs.registry.side_files import SideFile
from polars_vs.sets.formula import FORMS, Formula
from polars_vs.sets.spec import FORMAT, About, Spec
from polars_vs.sets.steps import Crosswalk, Fix, Misspecify, Step
from polars_vs.sets.terms import column

MAX_BYTES = 5 * 10**6
MAX_TERMS = 500
# No published set leaves -1.5 to 1. These bounds catch a slip of scale, such as VAS points.
_LOWEST, _HIGHEST = -5.0, 1.5
_FORMULA_KEYS = ("form", "start", "power", "define", "overrides", "covariance", "standard_errors")
_UNCERTAINTY_KEYS = ("draws", "covariance", "standard_errors")
_KEYS = (
    *("format", "id", "instrument", "citation", "country", "method", "doi", "pubmed", "notes"),
    *("coefficients", "table", "draws", "checks", "check_tolerance", "steps", *_FORMULA_KEYS),
)


@dataclass(frozen=True)
class Header:
    """What a spec says of itself, known without building its table."""

    id: str
    instrument: Instrument
    about: About
    uncertainty: str


def parse(path: Path) -> Section:
    text = ""
    try:
        if not path.is_file():
            raise ValueSetError(f"{path}: there is no such file. Give the path of a .toml spec.")
        if (size := path.stat().st_size) > MAX_BYTES:
            raise ValueSetError(
                f"{path}: it has {size:,} bytes, above the limit of {MAX_BYTES:,} for a spec. "
                "Put a state table or draws in a file beside it."
            )
        raw = path.read_bytes()
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = raw.decode("utf-16" if wide else "utf-8-sig")
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        document = Section(tomllib.loads(text), str(path))
    except ValueSetError:
        raise
    except OSError as error:
        raise ValueSetError(f"{path}: cannot read it: {error.strerror}.") from error
    except UnicodeError as error:
        raise ValueSetError(f"{path}: it is not UTF-8 text. Save it as UTF-8.") from error
    except (ValueError, RecursionError) as error:
        fix = _syntax_fix(text, str(error))
        raise ValueSetError(f"{path}: it is not valid TOML: {error}. {fix}") from error
    if (version := document.integer("format", 1, 10**9)) > FORMAT:
        raise document.error(
            "format",
            f"format {version} is newer than the {FORMAT} that this polars-vs reads. "
            "Upgrade polars-vs.",
        )
    return document


def _syntax_fix(text: str, error: str) -> str:
    """Name the character at fault, if it is one that pasting from a paper or a page brings."""
    if at := re.search(r"line (\d+), column (\d+)\)$", error):
        found = text.split("\n")[int(at[1]) - 1][int(at[2]) - 1 :][:1]
        if found == "`":
            return "Remove the lines of backticks that were copied with it."
        if not found.isascii():
            name = unicodedata.name(found, "unknown").lower()
            return f"The character there is U+{ord(found):04X} ({name}). Retype it in plain text."
    return "Put text in straight quotes, and write numbers with a decimal point."


def header(document: Section) -> Header:
    document.only(*_KEYS)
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
    for step in _steps(document):
        try:
            instrument, label = step.describe(instrument, label)
        except OptionError as error:
            raise document.error("steps", str(error)) from None
    return Header(id, instrument, about, label)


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
            parts["standard_errors"] = uncertainty.standard_errors(section, formula)
    elif "table" not in document and "draws" not in document:
        raise document.error("coefficients", "give [coefficients], a `table` or `draws`.")
    elif stray := [key for key in _FORMULA_KEYS if key in document]:
        raise document.error(stray[0], "this needs [coefficients]. Add them, or remove it.")
    if "table" in document:
        parts["table"] = SideFile(document, "table").table(instrument)
    if "draws" in document:
        parts["draws"] = SideFile(document, "draws").draws(instrument)
    spec = Spec(head.id, instrument, head.about, steps=_steps(document), **parts)
    spec = replace(
        spec,
        checks=_by_state(document.section("checks"), instrument),
        check_tolerance=document.positive("check_tolerance", spec.check_tolerance),
    )
    _verify(document, spec)
    return spec


def _instrument(document: Section) -> Instrument:
    if isinstance(document.data.get("instrument"), dict):
        return instruments.declare(document.section("instrument"), instruments.built_in())
    try:
        return instruments.instrument(document.text("instrument"))
    except OptionError:
        return instruments.built_in()[document.choice("instrument", instruments.built_in())]


def _steps(document: Section) -> tuple[Step, ...]:
    steps: list[Step] = []
    for table in document.array("steps", []):
        step = document.child("steps", table)
        kind = step.choice("kind", [Fix.kind, Misspecify.kind, Crosswalk.kind])
        if kind == Misspecify.kind:
            step.only("kind", "sd", "decay")
            sd, decay = step.number("sd"), step.number("decay") if "decay" in step else None
            if not 0 <= sd <= 1 or (decay or 0) < 0:
                raise step.error("", "give an `sd` from 0 to 1, and a `decay` of 0 or more.")
            steps.append(Misspecify(sd, decay))
        else:
            step.only("kind")
            steps.append(Fix() if kind == Fix.kind else Crosswalk())
    if steps.count(Crosswalk()) > 1 or len(steps) > 100:
        raise document.error("steps", "give at most one crosswalk, and at most 100 steps.")
    return tuple(steps)


def _formula(document: Section, instrument: Instrument) -> Formula:
    section, define = document.section("coefficients"), document.section("define", optional=True)
    form = document.choice("form", FORMS, "additive")
    if not 1 <= len(section.data) <= MAX_TERMS:
        raise document.error("coefficients", f"give from 1 to {MAX_TERMS} terms.")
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
