"""`Results`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from polars_vs.base.errors import FileError, OptionError
from polars_vs.base.notices import Notice
from polars_vs.reporting.running.runner import Findings

ENDINGS = (".html", ".htm", ".docx", ".xlsx")


@dataclass(frozen=True, eq=False)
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
        return self._findings.notices

    def write(self, path: str | os.PathLike[str]) -> Path:
        """Write the document, as the name's ending says. A file that is there is replaced."""
        raise NotImplementedError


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
    return target
