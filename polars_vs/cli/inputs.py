"""The flags that say what to read: the file, its responses and the value sets."""

import re
from collections.abc import Collection
from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import polars as pl
from typer import Argument, Option

from polars_vs._checks import listing, show
from polars_vs.cli import values
from polars_vs.errors import OptionError, ValueSetError
from polars_vs.files.options import NULL_VALUES
from polars_vs.files.reading import scan
from polars_vs.registry.catalogue import value_set
from polars_vs.registry.downloads import DSU_SOURCES
from polars_vs.registry.dsu import DSUMapping
from polars_vs.registry.spec_file import parse
from polars_vs.responses.options import ResponseOptions
from polars_vs.sets.value_set import ValueSet

DSU_IDS = {DSUMapping(to=to).id: to for to in DSU_SOURCES}

File = Annotated[
    Path, Argument(metavar="FILE", help="A CSV, TSV, Excel, SPSS, Stata, SAS or Parquet file.")
]


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The options of `scan`."""

    sheet: Annotated[str | None, Option(metavar="NAME", help="A workbook's sheet.")] = None
    sheet_number: Annotated[
        int | None, Option(metavar="N", min=1, help="A sheet by its position.")
    ] = None
    member: Annotated[str | None, Option(metavar="NAME", help="The file inside a zip file.")] = None
    encoding: Annotated[str | None, Option(metavar="NAME", help="Such as cp1252.")] = None
    separator: Annotated[
        str | None, Option(metavar="MARK", help="The character between fields, or tab.")
    ] = None
    decimal: Annotated[str | None, Option(metavar="MARK", help="The decimal mark: . or ,")] = None
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None
    header_row: Annotated[
        int | None, Option(metavar="N", help="The row of column names, from 1; 0 for none.")
    ] = None
    last_row: Annotated[int | None, Option(metavar="N", help="The last row to read.")] = None
    pad_rows: Annotated[bool, Option("--pad-rows", help="Fill short rows with nulls.")] = False
    null_values: Annotated[
        list[str] | None,
        Option(
            "--null-value", metavar="TEXT", help="Text for an empty cell, in place of NA and such."
        ),
    ] = None
    max_bytes: Annotated[int | None, Option(metavar="N", help="Refuse a larger file.")] = None

    @property
    def nulls(self) -> list[str]:
        return self.null_values or list(NULL_VALUES)

    def scan(self, file: Path, *, as_text: bool = False) -> pl.LazyFrame:
        options: dict[str, Any] = asdict(self)
        options |= {"null_values": self.nulls, "as_text": as_text}
        if self.separator in ("tab", "\\t"):
            options["separator"] = "\t"
        if (position := options.pop("sheet_number")) is not None:
            if self.sheet is not None:
                raise OptionError("pass --sheet or --sheet-number, not both.")
            options["sheet"] = position
        return scan(file, **options)


class OnInvalid(StrEnum):
    RAISE = "raise"
    NULL = "null"


@dataclass(frozen=True, kw_only=True)
class Responses:
    """The options of `ResponseOptions`."""

    dims: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMNS",
            help="The level columns in order, as mo,sc,ua,pd,ad; or each as DIMENSION=COLUMN.",
        ),
    ] = None
    state: Annotated[
        str | None, Option(metavar="COLUMN", help="One column of codes such as 21232.")
    ] = None
    missing: Annotated[
        list[str] | None,
        Option(metavar="CODE", help="A code for no answer, in place of 9. Can repeat."),
    ] = None
    label: Annotated[
        list[str] | None,
        Option(metavar="ANSWER=LEVEL", help="The level of an answer, or none. Can repeat."),
    ] = None
    on_invalid: Annotated[
        OnInvalid, Option(help="Stop at an invalid answer, or take it as missing.")
    ] = OnInvalid.RAISE

    def options(self, known: Collection[str]) -> ResponseOptions:
        options: ResponseOptions = {
            "state": self.state,
            "on_invalid": "null" if self.on_invalid is OnInvalid.NULL else "raise",
        }
        if self.dims:
            options["dims"] = _dims(values.columns(self.dims, known), known)
        if self.missing:
            options["missing"] = [code for text in self.missing for code in _codes(text)]
        if self.label:
            labels = values.pairs("--label", self.label, "mild=2")
            options["labels"] = {answer: _level(answer, text) for answer, text in labels.items()}
        return options


def _dims(names: list[str], known: Collection[str]) -> list[str] | dict[str, str]:
    if not any("=" in name and name not in known for name in names):
        return names
    mapping = dict(name.partition("=")[::2] for name in names)
    if len(mapping) < len(names) or not all(mapping.values()):
        raise OptionError(
            f"--dims has {listing(names)}. Give each dimension once as DIMENSION=COLUMN, or give "
            "only the columns, in order."
        )
    return mapping


def _codes(text: str) -> list[str]:
    """Whole numbers may be listed, as in 9,-99. Other text keeps its commas."""
    return text.split(",") if re.fullmatch(r"-?[0-9]+(, ?-?[0-9]+)+", text) else [text]


def _level(answer: str, text: str | None) -> int | None:
    if text is not None and not re.fullmatch("[0-9]{1,9}", text):
        raise OptionError(
            f"--label gives {show(answer)} the level {show(text)}. Write the answer first and "
            "then a whole number, as in mild=2, or none for no answer."
        )
    return None if text is None else int(text)


@dataclass(frozen=True, kw_only=True)
class Sets:
    """The value sets, and the columns that the DSU mapping needs."""

    value_set: Annotated[
        list[str],
        Option(
            "--value-set",
            "-v",
            metavar="ID",
            help=f"An id from `polars-vs list`, a spec's path, or {' or '.join(DSU_IDS)}. "
            "Can repeat, except in check.",
        ),
    ]
    age: Annotated[
        str | None, Option(metavar="COLUMN", help="For the DSU mapping; age by default.")
    ] = None
    sex: Annotated[
        str | None, Option(metavar="COLUMN", help="For the DSU mapping; sex by default.")
    ] = None
    sex_code: Annotated[
        list[str] | None,
        Option(metavar="CODE=SEX", help="What a code means: male, female or none. Can repeat."),
    ] = None

    @property
    def paths(self) -> list[Path]:
        return [path for name in self.value_set for path in spec_files(Path(name))]

    def load(self) -> list[ValueSet | DSUMapping]:
        if (self.age or self.sex or self.sex_code) and DSU_IDS.keys().isdisjoint(self.value_set):
            raise OptionError(
                "--age, --sex and --sex-code are for the DSU mapping. Leave them out, or pass "
                f"--value-set {' or '.join(DSU_IDS)}."
            )
        return [self._mapping(id) if id in DSU_IDS else one_set(id) for id in self.value_set]

    def _mapping(self, id: str) -> DSUMapping:
        codes = values.pairs("--sex-code", self.sex_code or [], "1=male")
        return DSUMapping(
            to=DSU_IDS[id], age=self.age or "age", sex=self.sex or "sex", sex_codes=codes
        )


def spec_files(spec: Path) -> list[Path]:
    """`spec` and the files that it names. What is wrong with it is for its loading to say."""
    spec = spec.expanduser()
    try:
        keys = parse(spec).data
    except ValueSetError:
        return [spec]
    covariance = keys.get("covariance")
    matrix = covariance.get("matrix") if isinstance(covariance, dict) else None
    names = (keys.get("table"), keys.get("draws"), matrix)
    return [spec, *(spec.parent / name for name in names if isinstance(name, str))]


def one_set(name: str) -> ValueSet:
    """The value set with an id or at a path."""
    if name == "dsu" or name in DSU_IDS:
        ways = (f"{id} for {DSUMapping(to=to).instrument.name}" for id, to in DSU_IDS.items())
        raise OptionError(
            "the DSU mapping has a table for each direction, age band and sex. Use it in score, "
            f"mean, diff or check, with --value-set {' responses, or '.join(ways)} responses."
        )
    return value_set(name)


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    """What to assume of the value sets' uncertainty."""

    fixed: Annotated[
        bool, Option("--fixed", help="Ignore the value set's uncertainty, as is conventional.")
    ] = False
    misspecification: Annotated[
        float | None, Option(metavar="SD", help="Add an assumed error to every state.")
    ] = None
    decay: Annotated[
        float | None, Option(metavar="RATE", help="Correlate those errors between near states.")
    ] = None

    def apply(self, vs: ValueSet | DSUMapping) -> ValueSet | DSUMapping:
        if self.misspecification is None:
            if self.decay is not None:
                raise OptionError("--decay needs --misspecification, the size of the errors.")
            return vs.fixed() if self.fixed else vs
        if self.fixed:
            raise OptionError("--fixed ignores what --misspecification adds. Pass one of them.")
        if isinstance(vs, DSUMapping):
            raise OptionError("the DSU mapping does not take --misspecification. Pass --fixed.")
        return vs.with_misspecification(self.misspecification, self.decay)
