"""`Results`."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from polars_vs.base.errors import FileError, MissingExtraError, OptionError, PolarsVsError
from polars_vs.base.extras import require
from polars_vs.base.notices import Notice
from polars_vs.files.atomic import atomic
from polars_vs.reporting.document import excel, html, text
from polars_vs.reporting.document.blocks import Document
from polars_vs.reporting.document.composing import document_of, main_tables
from polars_vs.reporting.running.runner import Findings

ENDINGS = (".html", ".htm", ".docx", ".xlsx")
_WIDTH = 100


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """What a plan gave. See docs/plans.md for the names of its tables."""

    _findings: Findings

    @property
    def tables(self) -> Mapping[str, pl.DataFrame]:
        """The estimators' frames, by name."""
        return self._findings.tables

    @property
    def notices(self) -> list[Notice]:
        """What the review and the estimators found, with what can change the conclusion first."""
        return self._findings.every_notice

    @cached_property
    def charts(self) -> Mapping[str, Any]:
        """The document's figures as Altair charts, by name. Needs the extra "plot"."""
        found = {}
        for figure in self._document.figures:
            try:
                found[figure.name] = figure.draw()
            except MissingExtraError:
                raise
            except PolarsVsError:
                continue
        return found

    def __str__(self) -> str:
        """The main tables. Unlike a document, they hide no small group."""
        return text.rendered(main_tables(self._findings), _WIDTH)

    def __repr__(self) -> str:
        return f"<Results with the tables {', '.join(self.tables)}>"

    @cached_property
    def _document(self) -> Document:
        return document_of(self._findings)

    def write(self, path: str | os.PathLike[str]) -> Path:
        """Write the document, as the name's ending says. A file that is there is replaced."""
        target = target_of(path)
        with atomic(target) as scratch:
            _writer(target)(self._document, scratch)
        return target


def _writer(target: Path) -> Callable[[Document, Path], None]:
    """The renderer for a file's ending, once the libraries that it needs are known to be there."""
    if (ending := target.suffix.lower()) == ".xlsx":
        require("xlsxwriter", "report", "a workbook")
        return excel.write
    for module in ("altair", "vl_convert", *["docx"] * (ending == ".docx")):
        require(module, "report", "a report")
    if ending != ".docx":
        return html.write
    from polars_vs.reporting.document import word

    return word.write


def target_of(path: object) -> Path:
    """Checked before the work. Any other ending could be that of the data, given by mistake."""
    if not isinstance(path, str | os.PathLike):
        raise OptionError(f'the report needs a path, such as "report.html", not {path!r:.80}.')
    target = Path(path).expanduser()
    if target.suffix.lower() not in ENDINGS:
        raise OptionError(
            f"cannot write the report to {target}: its name must end in .html, .docx or .xlsx."
        )
    if not target.parent.is_dir():
        raise FileError(
            f"cannot write {target}: there is no folder {target.parent}. Make it first."
        )
    _writer(target)
    return target
