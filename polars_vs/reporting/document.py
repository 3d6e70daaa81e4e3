"""Putting a report together from its sections."""

import dataclasses
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import PurePath

import polars as pl

from polars_vs.base.errors import DataError, PolarsVsWarning
from polars_vs.base.extras import require
from polars_vs.base.notices import warn
from polars_vs.reporting import blocks, phrases, privacy, script
from polars_vs.reporting.blocks import Items, Listing, Section
from polars_vs.reporting.request import Request
from polars_vs.reporting.run import Run
from polars_vs.reporting.sections import data, decision, estimates, methods, responses, value_set
from polars_vs.valuing.scoring.scorer import IntoValueSet, resolve

# The estimates come first, so that a mistake in their options stops the report at once.
STEPS: dict[str, Callable[[Run], Section | None]] = {
    "Estimating": estimates.section,
    "Checking the data": data.section,
    "Describing the responses": responses.section,
    "Following utility over time": estimates.over_time,
    "Resampling costs and QALYs": decision.section,
    "Weighing the value set": value_set.section,
}
_ORDER = ("data", "responses", "time", "estimates", "decision", "value-set")


@dataclass(frozen=True)
class Document:
    """A finished report. `warnings` are whole, and may name a patient: no section does."""

    title: str
    subtitle: str
    sections: Sequence[Section]
    python: str
    warnings: Sequence[Warning]

    def html(self) -> str:
        return blocks.render("report.html", document=self, styles=blocks.styles())


def build(
    frame: pl.DataFrame,
    vs: IntoValueSet,
    request: Request,
    source: script.Source | None,
    starting: Callable[[str], object],
) -> Document:
    """Run every analysis. `starting` is told the name of each of the `STEPS`."""
    for module in ("jinja2", "great_tables", "altair", "vl_convert"):
        require(module, "report", "pvs.report")
    if frame.is_empty():
        raise DataError("the data have no rows, so there is nothing to report.")
    privacy.refuse_ids_as_groups(request)
    found = {}
    with _kept_unless_it_fails() as given:
        run = Run(frame, resolve(vs), request, source)
        privacy.refuse_many_groups(run.groups.height)
        if request.outcome is None and request.cluster is None:
            phrases.warn_of_repeats(frame.lazy(), request.by)
        for name, step in STEPS.items():
            starting(name)
            if section := step(run):
                found[section.id] = section
    python = _python(run, vs)
    every = [*(source.warnings if source else ()), *given]
    texts = list(dict.fromkeys(phrases.sentence(run.withheld(warning)) for warning in every))
    sections = [Section("summary", "Summary", [Items(run.headlines)])]
    sections += [Section("warnings", "Warnings", [Items(texts)])] if texts else []
    sections += [found[id] for id in _ORDER if id in found]
    sections.append(methods.section(run, _version("polars-vs")))
    sections.append(Section("python", "Reproducing this report", [_setting(run), Listing(python)]))
    return Document(request.title or _title(run), _subtitle(run), sections, python, given)


@contextmanager
def recorded() -> Iterator[list[Warning]]:
    """A list that holds, once the block has ended, each different warning that it gave."""
    given: list[Warning] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        # Those are for the makers of the libraries, and say nothing of the analysis.
        for category in (DeprecationWarning, PendingDeprecationWarning, ResourceWarning):
            warnings.simplefilter("ignore", category)
        try:
            yield given
        finally:
            different = {str(one.message): one.message for one in caught}
            given += [one for one in different.values() if isinstance(one, Warning)]


@contextmanager
def _kept_unless_it_fails() -> Iterator[list[Warning]]:
    """As `recorded`, but an error in the data gives the warnings after all: they may explain it."""
    try:
        with recorded() as given:
            yield given
    except DataError:
        warn_again(given)
        raise


def warn_again(given: Sequence[Warning]) -> None:
    for warning in given:
        if isinstance(warning, PolarsVsWarning):
            warn(warning.marked, type(warning))


def _title(run: Run) -> str:
    kind = "Cost-effectiveness analysis" if run.request.cost is not None else "Analysis"
    return f"{kind} of {run.vs.instrument.name} data"


def _subtitle(run: Run) -> str:
    origin = f"Data: {PurePath(run.source.name).name}. " if run.source else ""
    return f"{origin}Value set: {run.vs.id}. Made with polars-vs {_version('polars-vs')}."


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "(version unknown)"


def _setting(run: Run) -> str:
    others = phrases.in_words(f"{name} {_version(name)}" for name in ("polars", "numpy", "scipy"))
    return (
        f"This program gives the figures above, with polars-vs {_version('polars-vs')} ({others}) "
        f"and the seed {run.request.seed}. Run it in the folder that holds the data."
    )


def _python(run: Run, vs: IntoValueSet) -> str:
    fields = {f.name: getattr(run.request, f.name) for f in dataclasses.fields(Request)}
    responses = fields.pop("responses")
    options = run.named(script.unusual(Request, fields)) | responses
    arguments = script.Code("data"), script.Code("vs"), "reproduced.html"
    shown = [name for name in ("means", "differences", "decision") if name in run.results]
    lines = [*run.lines, "", *(f"print({name})" for name in shown), ""]
    lines += [script.call("pvs.report", *arguments, options=options)]
    return script.script(run.source, script.of_value_set(vs, run.vs), lines)
