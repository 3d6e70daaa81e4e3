"""Tables that set a paper's figures beside ours."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

import polars_vs as pvs

SAME, SIMULATED = "the paper's data", "SIMULATED data, so the figures should not match"
Z = 1.959964


@dataclass(frozen=True)
class Table:
    """Each row is a figure's name and then its values, under `columns`."""

    title: str
    data: str
    rows: list[tuple[Any, ...]]
    columns: tuple[str, ...] = ("paper", "ours")

    def __getitem__(self, figure: str) -> dict[str, Any]:
        (values,) = (row[1:] for row in self.rows if row[0] == figure)
        return dict(zip(self.columns, values, strict=True))

    def __str__(self) -> str:
        cells = [["", *self.columns], *([_cell(value) for value in row] for row in self.rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        lines = ("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in cells)
        return "\n".join([f"{self.title} (ours: {self.data})", "", *lines, ""])


def printed(name: str) -> pl.DataFrame:
    """Figures transcribed from a paper's table. The file's first line credits them."""
    return pl.read_csv(Path(__file__).parent / "printed" / f"{name}.csv", comment_prefix="#")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4g}"
    return "" if value is None else f"{value:,}" if isinstance(value, int) else str(value)


def show(tables: Iterable[Table]) -> None:
    for table in tables:
        print(table, flush=True)


def largest_gap(paper: pl.Series, ours: pl.Series) -> float:
    return float(abs(paper.to_numpy() - ours.to_numpy()).max())


def uk_study(valuations: pl.DataFrame) -> pvs.ValuationStudy:
    """The MVH study, from its columns `ID`, `healthstate` and `tto`."""
    return pvs.ValuationStudy(
        valuations, instrument="eq5d3l", respondent="ID", state="healthstate", value="tto"
    )
