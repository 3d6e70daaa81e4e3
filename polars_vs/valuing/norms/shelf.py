"""Where the registry keeps norms and life tables, and what their readers share."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice, show
from polars_vs.base.checks import nearest
from polars_vs.base.errors import DataError, OptionError, ValueSetError
from polars_vs.base.section import Section
from polars_vs.base.toml_text import read_text, tables_in
from polars_vs.base.types import Floats
from polars_vs.valuing.registry.folders import home
from polars_vs.valuing.sets import bundled

FORMAT = 1
SEXES, BOTH = ("female", "male"), "both"
_SEX_WORDS = {
    **dict.fromkeys(("female", "females", "f", "woman", "women"), "female"),
    **dict.fromkeys(("male", "males", "m", "man", "men"), "male"),
    **dict.fromkeys(("both", "both sexes", "all", "total", "persons"), BOTH),
}


@dataclass(frozen=True)
class Shelf:
    """The `folder` of each registry that holds one kind of file, which `option` asks for."""

    folder: str
    option: str
    noun: str

    def files(self) -> dict[str, Path]:
        """By id. A user's file cannot take a bundled one's id, since results are labelled by it."""
        listed = os.environ.get("POLARS_VS_PATH", "").split(os.pathsep)
        roots = [bundled.folder(), home(), *(Path(name).expanduser() for name in listed if name)]
        found: dict[str, Path] = {}
        for path in (p for root in roots for p in sorted((root / self.folder).glob("[!.]*.toml"))):
            if (other := found.setdefault(path.stem, path)).resolve() != path.resolve():
                raise ValueSetError(f"{path} has the same id as {other}. Rename it.")
        return found

    def find(self, source: object) -> Path:
        """The file that an id or a path names."""
        if not isinstance(source, str | os.PathLike):
            raise OptionError(
                f"{Advice(self.option)} takes an id, a file or a frame, not {source!r:.80}."
            )
        if isinstance(source, str) and source in (known := self.files()):
            return known[source]
        if not os.path.isfile(path := Path(source).expanduser()):  # noqa: PTH113, for long names
            raise OptionError(
                f"{Advice(self.option)} is {show(os.fspath(source))}, which is neither a file nor "
                f"the id of a {self.noun}. {nearest(os.fspath(source), self.files())}"
            )
        return path

    def open(self, path: Path) -> Section:
        text = read_text(path, self.noun, 10**6, ValueSetError)
        document = Section(tables_in(text, str(path), self.noun, ValueSetError), str(path))
        if document.integer("format", 1, 10**6) > FORMAT:
            raise document.error("format", "the file is newer than this polars-vs. Upgrade it.")
        return document


def sex_of(word: object) -> str | None:
    """ "female", "male" or "both"; None for any other word."""
    return _SEX_WORDS.get(str(word).strip().casefold())


def sexes_in(values: pl.Series, where: str) -> list[str]:
    found = {value: sex_of(value) for value in values.unique()}
    for value in (value for value, sex in found.items() if sex is None):
        raise DataError(
            f"{where} has the sex {'blank' if value is None else show(value)}. Write each as "
            '"female", "male" or "both".'
        )
    return [str(found[value]) for value in values]


def numbers_at(section: Section, key: str, values: list[Any] | None = None) -> Floats:
    given = section.array(key) if values is None else values
    return np.array([section.as_number(key, value) for value in given], dtype=float)


def named(columns: list[str], *names: str) -> str | None:
    """The column that has the first of `names` that any has, in whatever case or spacing."""
    folded = {"_".join(column.casefold().split()): column for column in reversed(columns)}
    return next((folded[name] for name in names if name in folded), None)


def floats(values: pl.Series) -> Floats:
    """What is no number becomes NaN."""
    text = values.alias("values").cast(pl.String).str.strip_chars()
    return text.cast(pl.Float64, strict=False).to_numpy()
