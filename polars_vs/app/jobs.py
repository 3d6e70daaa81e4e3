"""The work on a tab's file. Each job is sent to the tab's own process, and called there."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import polars as pl

from polars_vs.app.value_sets import Choice
from polars_vs.app.visit_costs import costs_by_visit
from polars_vs.base.errors import InvalidResponseError, PolarsVsError, PolarsVsWarning
from polars_vs.base.frames import unused
from polars_vs.files import reading
from polars_vs.files.writing import write
from polars_vs.reporting.document import build, recorded
from polars_vs.reporting.phrases import label
from polars_vs.reporting.privacy import marked
from polars_vs.reporting.request import Request
from polars_vs.reporting.script import Source
from polars_vs.valuing.responses.options import CodeOptions, ResponseOptions
from polars_vs.valuing.scoring.report import findings
from polars_vs.valuing.scoring.scorer import for_frame, resolve
from polars_vs.valuing.scoring.stacking import stack_visits
from polars_vs.valuing.scoring.utilities import score

MOST_BYTES, MOST_UNPACKED_BYTES = 200 * 10**6, 1000 * 10**6
READING = (
    *("sheet", "member", "encoding", "separator", "decimal", "day_first", "header_row"),
    *("last_row", "pad_rows", "null_values"),
)
MOST_VALUES = 60
_PREVIEW_ROWS, _PREVIEW_COLUMNS, _MOST_PROBLEMS = 5, 40, 12
Starting = Callable[[str], None]


@dataclass(frozen=True)
class Upload:
    """`name` is the file's on the user's side, and `path` is ours."""

    path: Path
    name: str
    simulated: bool = False


@dataclass(frozen=True)
class Problem:
    """`marked` is a message with its advice. An error `stops` the analysis; a warning does not."""

    marked: str
    stops: bool

    @classmethod
    def of(cls, problem: BaseException) -> "Problem":
        return cls(marked(problem), not isinstance(problem, Warning))


@dataclass(frozen=True)
class Data:
    """A file, the set to score it with, and the `fixes`: the options that the user has applied."""

    upload: Upload
    vs: Choice | None
    fixes: Mapping[str, Any]

    def among(self, names: Sequence[str] | frozenset[str]) -> dict[str, Any]:
        return {name: value for name, value in self.fixes.items() if name in names}

    @property
    def responses(self) -> Any:
        if "visits" in self.fixes:
            # A stacked state has 9 for a missing level. Other codes still apply to a VAS.
            codes = {"missing": [*dict.fromkeys([9, *self.fixes.get("missing", ())])]}
            return {"state": "state"} | (codes if "missing" in self.fixes else {})
        return self.among(ResponseOptions.__optional_keys__)

    def load(self) -> tuple[pl.DataFrame, Source]:
        options = self.among(READING)
        frame, warnings = _read(self.upload, options)
        source = Source(self.upload.name, options, warnings=warnings)
        if "visits" not in self.fixes or self.vs is None:
            return frame, source
        stack = {"visits": self.fixes["visits"], "time": unused("time", frame.columns)}
        stack |= {"partial": True, **self.among(CodeOptions.__optional_keys__ | {"form"})}
        if costs := costs_by_visit(self.fixes["visits"], frame.schema):
            stack["columns"] = costs
        # Each row is a patient, whether or not the file gives them an id.
        number = unused("patient_number", frame.columns)
        with recorded() as more:
            frame = stack_visits(frame.with_row_index(number, 1), self.vs.resolved(), **stack)
        return frame, replace(source, stack=stack, numbered=number, warnings=[*warnings, *more])


_last_read: dict[str, tuple[pl.DataFrame, list[Warning]]] = {}


def _read(upload: Upload, options: Mapping[str, Any]) -> tuple[pl.DataFrame, list[Warning]]:
    """The last frame is kept, since each change on the page looks at it again."""
    if (key := repr((upload, options))) not in _last_read:
        _last_read.clear()
        with _under_its_own_name(upload) as warnings:
            frame = reading.read(upload.path, max_bytes=MOST_UNPACKED_BYTES, **options)
        _last_read[key] = frame, warnings
    return _last_read[key]


@contextmanager
def _under_its_own_name(upload: Upload) -> Iterator[list[Warning]]:
    """Messages name the file as the user knows it. The list gets the block's warnings."""

    def renamed(problem: BaseException) -> str:
        return Problem.of(problem).marked.replace(str(upload.path), upload.name)

    warnings: list[Warning] = []
    try:
        with recorded() as given:
            yield warnings
    except PolarsVsError as error:
        raise type(error)(renamed(error)) from None
    warnings += [PolarsVsWarning(renamed(warning)) for warning in given]


@dataclass
class Findings:
    """What is in a file. `columns` gives each column's values, if it has few."""

    data: Data
    rows: int | None = None
    columns: dict[str, list[Any]] = field(default_factory=dict)
    preview: list[list[str]] = field(default_factory=list)
    parts: dict[str, list[str]] = field(default_factory=dict)
    """The file's sheets and members, where there is a choice."""
    made: Mapping[str, str] = field(default_factory=dict)
    """The columns that stacking added, under the names of their controls."""
    dimensions: Sequence[str] = ()
    levels: int = 0
    responses: Sequence[str] = ()
    incomplete: int | None = None
    """The rows with no utility. None if the responses cannot be scored yet."""
    problems: list[Problem] = field(default_factory=list)


@dataclass(frozen=True)
class Inspect:
    data: Data

    def __call__(self, starting: Starting) -> Findings:
        starting("Reading the file")
        found = Findings(self.data)
        with recorded() as warnings:
            try:
                self._look(found)
            except PolarsVsError as error:
                found.problems.append(Problem.of(error))
        found.problems += map(Problem.of, warnings)
        found.problems.sort(key=lambda problem: not problem.stops)
        return found

    def _look(self, found: Findings) -> None:
        data, limit = self.data, MOST_UNPACKED_BYTES
        with suppress(PolarsVsError):
            found.parts["member"] = reading.members(data.upload.path, max_bytes=limit)
            member = data.fixes.get("member")
            found.parts["sheet"] = reading.sheets(data.upload.path, member=member, max_bytes=limit)
        # The file as it is comes first: it is still shown if its visits cannot be stacked.
        _describe(replace(data, vs=None).load()[0], found)
        if data.vs is not None:
            instrument = data.vs.instrument()
            found.dimensions, found.levels = instrument.dimensions, max(instrument.shape)
        frame, source = data.load()
        if source.stack and source.numbered:
            _describe(frame, found)
            found.made = {"id": source.numbered, "time": str(source.stack["time"])}
        found.problems += map(Problem.of, source.warnings)
        if data.vs is not None:
            _check(frame, data.vs, data.responses, found)


def _describe(frame: pl.DataFrame, found: Findings) -> None:
    found.rows, found.columns = frame.height, {}
    for name in frame.columns:
        # Polars would read a name such as "^a$" as a pattern.
        column = frame[name].alias("values")
        few = not column.dtype.is_nested() and column.head(1000).n_unique() <= MOST_VALUES
        values = column.unique().drop_nulls().sort() if few else column.clear()
        found.columns[name] = values.to_list() if values.len() <= MOST_VALUES else []
    head = frame[:_PREVIEW_ROWS, :_PREVIEW_COLUMNS]
    found.preview = [["" if v is None else label(v)[:60] for v in row] for row in head.rows()]


def _check(frame: pl.DataFrame, choice: Choice, responses: Any, found: Findings) -> None:
    vs = resolve(choice.resolved())
    found.responses = for_frame(vs, frame.collect_schema(), responses).responses
    try:
        name = unused("utility", frame.columns)
        found.incomplete = score(frame, vs, name=name, **responses)[name].null_count()
    except InvalidResponseError:
        # The error stops at the first answer, and the check gives them all.
        every = findings(frame, vs, responses, format).filter(pl.col("problem") != "missing")
        if every.is_empty():
            raise
        different = every.unique("value", keep="first", maintain_order=True)
        found.problems += [Problem(advice, True) for advice in different["advice"][:_MOST_PROBLEMS]]


@dataclass(frozen=True)
class Results:
    """`sections` holds the title and the HTML of each section of the `report`."""

    sections: Mapping[str, tuple[str, str]]
    report: str
    python: str
    problems: Sequence[Problem]


@dataclass(frozen=True)
class Analyse:
    data: Data
    request: Request
    categories: Sequence[str] = ()

    def __call__(self, starting: Starting) -> Results:
        assert self.data.vs is not None
        frame, source = self.data.load()
        if codes := [name for name in self.categories if frame[name].dtype.is_numeric()]:
            frame = frame.with_columns(pl.selectors.by_name(codes).fill_nan(None).cast(pl.String))
            source = replace(source, categories=codes)
        request = replace(self.request, responses=self.data.responses)
        if self.data.upload.simulated:
            request = replace(request, title="A simulated trial")
        try:
            with recorded() as earlier:
                document = build(frame, self.data.vs.resolved(), request, source, starting)
        except PolarsVsError as error:
            said = (f" There was also a warning: {marked(warning)}" for warning in earlier[:1])
            raise type(error)("".join([error.marked, *said])) from None
        sections = {one.id: (one.title, one.html()) for one in document.sections}
        problems = [Problem.of(warning) for warning in (*source.warnings, *document.warnings)]
        return Results(sections, document.html(), document.python, problems)


@dataclass(frozen=True)
class Score:
    """The file with a column of utilities, in the format of this `ending`."""

    data: Data
    ending: str

    def __call__(self, starting: Starting) -> bytes:
        assert self.data.vs is not None
        starting("Writing the scored file")
        frame, _ = self.data.load()
        name, path = unused("utility", frame.columns), self.data.upload.path
        path = path.with_name(f"scored{self.ending}")
        try:
            # The page has shown these warnings already.
            with recorded():
                scored = score(frame, self.data.vs.resolved(), name=name, **self.data.responses)
                write(scored, path, for_excel=True)
            return path.read_bytes()
        finally:
            path.unlink(missing_ok=True)
